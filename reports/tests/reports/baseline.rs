//! Reading, applying and writing baselines.

use crate::sample::*;
use piconform_reports::Verdict::*;
use piconform_reports::{Baseline, Case, Report, Run, Verdict};
use proptest::prelude::*;
use rstest::rstest;

fn read(text: &str) -> Baseline {
    Baseline::read(file(text).path()).unwrap()
}

fn exit_code(baseline: &Baseline, mut report: Report) -> u8 {
    baseline.apply(&mut report);
    report.outcome().exit_code()
}

fn patterns(baseline: &Baseline) -> Vec<String> {
    baseline
        .to_yaml()
        .lines()
        .take_while(|line| *line != "scored:")
        .filter_map(|line| line.strip_prefix("      - "))
        .map(|text| text.replace('"', ""))
        .collect()
}

const KNOWN: &str = "\
baseline: 1
known:
  - reason: bug 17
    cases:
      - a[type=1,cmd=*]
      - b?
  - reason: bug 18
    requirement: sbc/guard
    cases: c
  - reason: one unit
    target: S2
    cases: d
  - reason: one path
    target: /dev/sg*
    cases: e
  - reason: one cause
    requirement: [sbc/guard, sbc/tag]
    target: [S9, S1]
    cases: f
";

#[rstest]
#[case(case("a[type=1,cmd=write16]", Fail), 0)]
#[case(case("a[type=1,cmd=write16]", Error), 0)]
#[case(case("a[type=1,cmd=write16]", Skip), 0)]
#[case(case("a[type=1,cmd=write16]", Pass), 1)]
#[case(case("a[type=2,cmd=write16]", Fail), 1)]
#[case::brackets_are_literal(case("a1", Fail), 1)]
#[case(case("b1", Fail), 0)]
#[case(case("b12", Fail), 1)]
#[case(case("c", Fail), 0)]
#[case(case("c", Pass), 1)]
#[case::another_requirement(case_of("other", "c", Fail), 1)]
#[case::an_error_hides_the_known_failure(case("c", Error), 3)]
#[case(case("d", Fail), 1)]
#[case(case("d", Pass), 0)]
#[case(case("e", Fail), 0)]
#[case(case("f", Fail), 0)]
#[case(case_of("sbc/tag", "f", Fail), 0)]
#[case(case_of("other", "f", Fail), 1)]
#[case::an_earlier_baseline_is_forgotten(listed(case("z", Fail)), 1)]
fn lists_what_its_entries_say(#[case] case: Case, #[case] expected: u8) {
    assert_eq!(exit_code(&read(KNOWN), report(vec![case, crate::sample::case("scored", Pass)])), expected);
}

#[rstest]
#[case("known: []", ":1: the key `baseline` is missing")]
#[case("# c\nbaseline: 2\nnew: key", ":2: this piconform reads baseline version 1, but the file has 2")]
#[case("baseline: 1\nknown:\n  - cases: a", ":3: the key `reason` is missing")]
#[case("baseline: 1\nknown:\n  - cases: a\n    reason: ' '", ":4: the reason is empty")]
#[case("baseline: 1\nknown:\n  - reason: r\n    cases: []", ":4: expected a case id")]
#[case("baseline: 1\nknown:\n  - reason: r\n    case: a", ":4: unknown key `case`: did you mean `cases`?")]
#[case("baseline: 1\nknown:\n  - reason: r\n    cases: */a", ":4: text that begins with `*` must be in quotes")]
#[case("baseline: 1\nknown:\n  - reason: r\n    cases: a\n    requirement: []", ":5: the list is empty")]
#[case("baseline: 1\nknown:\n  - reason: r\n    cases: a\n    target: []", ":5: the list is empty")]
#[case("- a", ":1: expected a map")]
fn a_bad_file_is_refused_with_line_and_cause(#[case] text: &str, #[case] expected: &str) {
    let message = Baseline::read(file(text).path()).unwrap_err().to_string();
    assert!(message.contains(expected), "{message}");
}

/// A family of 3 × 3 × 3 cases.
fn family(verdict: impl Fn([usize; 3]) -> Verdict) -> Vec<Case> {
    let one = |[x, y, z]: [usize; 3]| case(&format!("f[x={x},y={y},z={z}]"), verdict([x, y, z]));
    (0..27).map(|number| one([number / 9, number / 3 % 3, number % 3])).collect()
}

#[rstest]
#[case(family(|_| Fail), &["f[*]"])]
#[case(family(|[x, ..]| if x == 0 { Skip } else { Fail }), &["f[*]"])]
#[case(family(|[_, y, _]| if y == 1 { Fail } else { Pass }), &["f[x=*,y=1,z=*]"])]
#[case(family(|[x, _, z]| if x == 2 || z == 0 { Fail } else { Blocked }), &["f[x=*,y=*,z=0]", "f[x=2,y=*,z=*]"])]
#[case(family(|values| if values == [0, 1, 2] { Error } else { Warn }), &["f[x=0,y=1,z=2]"])]
#[case(family(|[x, y, z]| if z > 0 { Pass } else if x == 0 && y > 0 { Skip } else { Fail }), &["f[x=*,y=*,z=0]"])]
#[case(family(|_| Pass), &[])]
fn writes_few_patterns(#[case] cases: Vec<Case>, #[case] expected: &[&str]) {
    let baseline = Baseline::from_report(&report(cases), None);
    assert_eq!(patterns(&baseline), expected);
    assert_eq!(read(&baseline.to_yaml()), baseline);
}

#[test]
fn a_shard_claims_nothing_of_the_cases_that_it_did_not_see() {
    let shard = Run { shards: vec!["1/3".into()], ..run(family(|_| Fail)[..9].to_vec()) };
    assert_eq!(patterns(&Baseline::from_report(&Report::new("", vec![shard]), None)), ["f[x=0,y=*,z=*]"]);
}

#[test]
fn rewriting_keeps_reasons_and_what_was_not_run() {
    let previous =
        read("baseline: 1\nknown:\n- {reason: bug 17, cases: ['f[*]', unrun]}\n- {reason: gone, cases: fixed}");
    let mut cases = family(|[x, ..]| if x == 1 { Fail } else { Pass });
    cases.extend([case("fixed", Pass), case("new", Fail)]);
    let report = report(cases);
    let yaml = Baseline::from_report(&report, Some(&previous)).to_yaml();
    let expected = r#"baseline: 1
known:
  - reason: "bug 17"
    cases:
      - "unrun"
  - reason: "bug 17"
    requirement: "sbc/guard"
    cases:
      - "f[x=1,y=*,z=*]"
  - reason: "Not yet explained. "#;
    assert!(yaml.contains(expected), "{yaml}");
    assert!(yaml.contains("\n    requirement: \"sbc/guard\"\n    cases:\n      - \"new\"\n# What a run"), "{yaml}");
}

#[test]
fn a_finding_is_one_entry_with_its_summary_for_all_devices_that_have_it() {
    let device = |label: &str, verdict| {
        let mut cases = family(|[x, ..]| if x == 1 { verdict } else { Pass });
        cases.push(case("g", verdict));
        Run { label: Some(label.into()), ..run(cases) }
    };
    let report = Report::new("", vec![device("left", Fail), device("middle", Pass), device("right", Fail)]);
    let summary = report.runs[0].findings()[0].summary.split_whitespace().collect::<Vec<_>>().join(" ");
    let yaml = Baseline::from_report(&report, None).to_yaml();
    let expected = format!(
        r#"known:
  - reason: "Not yet explained. {summary}"
    requirement: "sbc/guard"
    target: ["left", "right"]
    cases:
      - "f[x=1,y=*,z=*]"
      - "g"
# What a run"#
    );
    assert!(yaml.contains(&expected), "{yaml}");
    assert_eq!(exit_code(&read(&yaml), report), 0);

    // A run of one device that is mended says nothing of the other.
    let renewed = Baseline::from_report(&Report::new("", vec![device("left", Pass)]), Some(&read(&yaml)));
    assert!(renewed.to_yaml().contains("    target: \"right\"\n    cases:\n"), "{}", renewed.to_yaml());
    assert_eq!(exit_code(&renewed, Report::new("", vec![device("left", Fail)])), 1);
}

#[test]
fn a_finding_that_breaks_two_requirements_is_one_entry() {
    let family = |requirement: &'static str, name: &'static str| {
        ["write10", "write12", "write16"].into_iter().flat_map(move |cmd| {
            let verdict = if cmd == "write16" { Fail } else { Pass };
            (0..4).map(move |number| case_of(requirement, &format!("{name}[cmd={cmd},n={number}]"), verdict))
        })
    };
    let mut report = report(family(GUARD, "f").chain(family("sbc/tag", "g")).collect());
    for case in report.runs[0].cases.iter_mut().filter(|case| case.verdict == Fail) {
        case.steps = serde_json::from_str(r#"[{"facts": {"command": "WRITE (16)", "reply": "GOOD"}}]"#).unwrap();
        case.lapse = serde_json::from_str(r#"{"aspect": "status"}"#).unwrap();
    }
    report.runs[0].diagnose();
    assert_eq!(report.runs[0].findings().len(), 1);
    let yaml = Baseline::from_report(&report, None).to_yaml();
    assert_eq!(yaml.matches("- reason:").count(), 1, "{yaml}");
    assert!(yaml.contains("    requirement: [\"sbc/guard\", \"sbc/tag\"]\n"), "{yaml}");
    assert_eq!(exit_code(&read(&yaml), report), 0);
}

#[test]
fn the_schema_names_the_keys_that_must_stand() {
    let schema = Baseline::schema().to_value();
    assert_eq!(schema["required"], serde_json::json!(["baseline"]));
    assert_eq!(schema["$defs"]["Known"]["required"], serde_json::json!(["reason", "cases"]));
}

/// Three devices, two of which share a serial number.
fn tray() -> impl Strategy<Value = Report> {
    let verdict = prop_oneof![4 => Just(Fail), 2 => Just(Pass), 1 => prop::sample::select(&VERDICTS[..])];
    prop::collection::vec(verdict, 81).prop_map(|verdicts| {
        let device = |(number, (target, serial)): (usize, (&str, &str))| {
            let mut run = run(family(|[x, y, z]| verdicts[27 * number + 9 * x + 3 * y + z]));
            (run.target, run.device.serial) = (target.into(), serial.into());
            run
        };
        Report::new("", [("a", "S1"), ("b", "S2"), ("c", "S2")].into_iter().enumerate().map(device).collect())
    })
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_written_baseline_excuses_its_run_and_is_stable(earlier in tray(), report in tray()) {
        let earlier = Baseline::from_report(&earlier, None);
        for previous in [None, Some(&earlier)] {
            let baseline = read(&Baseline::from_report(&report, previous).to_yaml());
            prop_assert_eq!(exit_code(&baseline, report.clone()), 0);
            prop_assert_eq!(&Baseline::from_report(&report, Some(&baseline)), &baseline);
        }
    }

    #[test]
    fn a_new_failure_is_not_excused(mut report in tray(), at in 0..27_usize) {
        report.runs.truncate(1);
        let id = report.runs[0].cases[at].id.clone();
        report.runs[0].cases[at] = case(&id, Blocked);
        let baseline = Baseline::from_report(&report, None);
        report.runs[0].cases[at] = case(&id, Fail);
        prop_assert_eq!(exit_code(&baseline, report), 1);
    }
}
