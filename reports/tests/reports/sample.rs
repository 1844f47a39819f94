//! Results to test with.

use piconform_reports::*;
use proptest::test_runner::{Config, RngSeed};

pub const GUARD: &str = "sbc/guard";

/// A case that tests [`GUARD`], filled in as the runner would for its verdict.
pub fn case(id: &str, verdict: Verdict) -> Case {
    let broken = matches!(verdict, Verdict::Fail | Verdict::Warn);
    let proved = broken || verdict == Verdict::Error;
    let exchange = Exchange {
        command: "WRITE (10) lba=5 blocks=1 wrprotect=1".into(),
        cdb: "2a 20 00 00 00 05 00 00 01 00".into(),
        allowed: "0B/10/01".into(),
        got: "ILLEGAL REQUEST, INVALID FIELD IN CDB".into(),
        sense: "72 05 24 00 00 00 00 00".into(),
        sg_raw: Some("sg_raw -s 520 -i out.bin /dev/sg3 2a 20 00 00 00 05 00 00 01 00".into()),
        at_fault: true,
        ..Exchange::default()
    };
    Case {
        id: id.into(),
        verdict,
        title: "A bad guard is refused".into(),
        file: "disk/write.yaml:12".into(),
        tests: vec![GUARD.into()],
        requirement: (broken || verdict == Verdict::Blocked).then(|| GUARD.into()),
        reason: (verdict != Verdict::Pass).then(|| format!("why {verdict}").into()),
        skip: (verdict == Verdict::Skip).then_some(SkipKind::NotApplicable),
        blocked_by: None,
        cells: Vec::new(),
        exchanges: if proved { vec![exchange] } else { Vec::new() },
        steps: Vec::new(),
        lapse: None,
        repeat: proved.then(|| format!("piconform run /dev/sg3 --filter '{id}'")),
        replay: None,
        random_commands: 0,
        baseline: None,
        seconds: 0.25,
    }
}

/// A case that tests another requirement.
pub fn case_of(requirement: &str, id: &str, verdict: Verdict) -> Case {
    let case = case(id, verdict);
    Case { tests: vec![requirement.into()], requirement: case.requirement.as_ref().map(|_| requirement.into()), ..case }
}

pub fn listed(case: Case) -> Case {
    Case { baseline: Some("bug 17".into()), ..case }
}

pub fn run(cases: Vec<Case>) -> Run {
    let rule = Requirement {
        level: Level::Shall,
        confirmed: true,
        source: "SBC-4 table 133".into(),
        rule: "A bad guard\nends the write.\n".into(),
        ..Requirement::default()
    };
    Run {
        target: "/dev/sg3".into(),
        device: Device {
            kind: "disk".into(),
            vendor: "ACME".into(),
            product: "D1".into(),
            firmware: "0001".into(),
            serial: "S1".into(),
            ..Device::default()
        },
        standards: vec!["sbc4".into()],
        seed: 7,
        suite_hash: "ab12".into(),
        started: 1_700_000_000,
        seconds: 1.5,
        requirements: [(GUARD.into(), rule)].into(),
        cases,
        ..Run::default()
    }
}

pub fn report(cases: Vec<Case>) -> Report {
    Report::new("0.1.0", vec![run(cases)])
}

pub fn file(bytes: impl AsRef<[u8]>) -> tempfile::NamedTempFile {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), bytes).unwrap();
    file
}

pub const VERDICTS: [Verdict; 6] =
    [Verdict::Pass, Verdict::Fail, Verdict::Warn, Verdict::Skip, Verdict::Blocked, Verdict::Error];

/// The same inputs on every machine. `PROPTEST_CASES` asks for more of them.
pub fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// A report of two devices in which every free text is `text`.
pub fn made_of(text: &str) -> Report {
    let t = || text.to_owned();
    let exchange = Exchange {
        command: t(),
        cdb: t(),
        via: t(),
        allowed: text.into(),
        got: t(),
        sense: t(),
        retried: vec![t()],
        sg_raw: Some(t()),
        harm: None,
        at_fault: true,
    };
    let one = |(index, verdict): (usize, &Verdict)| Case {
        title: text.into(),
        file: text.into(),
        reason: Some(text.into()),
        cells: vec![Cell {
            table: text.into(),
            grid: text.into(),
            row: text.into(),
            column: text.into(),
            rule: 1,
            missed: true,
        }],
        exchanges: vec![exchange.clone()],
        repeat: Some(t()),
        baseline: (index >= VERDICTS.len()).then(|| text.into()),
        ..case_of(text, &format!("{text}/a[n={index},text={text}]"), *verdict)
    };
    let run = Run {
        target: t(),
        label: Some(t()),
        device: Device {
            kind: t(),
            vendor: t(),
            product: t(),
            firmware: t(),
            serial: t(),
            designator: t(),
            claims: vec![(t(), t())],
        },
        path: [(t(), t())].into(),
        standards: vec![t()],
        suite_hash: t(),
        selection: vec![t()],
        incomplete: Some(t()),
        notes: vec![t()],
        requirements: [(text.into(), Requirement { source: t(), rule: t(), ..Requirement::default() })].into(),
        tables: [(
            text.into(),
            Table {
                title: t(),
                source: t(),
                allowed: vec![format!("0B/10/01 {text}").into()],
                brief: vec!["0B/10/01".into()],
                codes: [("0B/10/01".into(), t())].into(),
            },
        )]
        .into(),
        cases: VERDICTS.iter().chain(&VERDICTS).enumerate().map(one).collect(),
        ..Run::default()
    };
    Report::new(text, vec![run.clone(), run])
}
