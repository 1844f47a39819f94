//! What the console, JUnit and HTML show. `tools/checks` puts the last two before outside programs.

use crate::sample::*;
use piconform_reports::Verdict::*;
use piconform_reports::{Case, Cell, Lot, Report, Run, SkipKind, Style, console, html, junit};
use rstest::rstest;

#[test]
fn console_proves_a_failure() {
    let report = report(vec![case("a", Pass), case("b[n=1]", Fail), case("c", Blocked), case("d", Skip)]);
    let expected = "\
/dev/sg3
  device   ACME D1, firmware 0001, serial S1
  edition  sbc4

  FAIL    WRITE (10) lba=5 blocks=1 wrprotect=1: why fail.
    breaks   sbc/guard: 1 case, which blocks 1 more
    rule     A bad guard ends the write.
    source   SBC-4 table 133 (shall)
    case     b[n=1]
    title    A bad guard is refused
    reason   why fail
    sent     WRITE (10) lba=5 blocks=1 wrprotect=1
    cdb      2a 20 00 00 00 05 00 00 01 00
    allowed  0B/10/01
    got      ILLEGAL REQUEST, INVALID FIELD IN CDB
    sense    72 05 24 00 00 00 00 00
    suite    disk/write.yaml:12
    repeat   piconform run /dev/sg3 --filter 'b[n=1]'
    by hand  # add `--data-dir .` to the `repeat` line to get the files
             sg_raw -s 520 -i out.bin /dev/sg3 2a 20 00 00 00 05 00 00 01 00  # overwrites data: WRITE (10) lba=5 blocks=1 wrprotect=1

  SKIP    1 case: why skip

  4 cases: 1 pass, 1 fail, 0 warn, 1 skip, 1 blocked, 0 error (1.5 s, 0 formats, seed 7)

/dev/sg3: fails: 1 of 1 applicable requirement scored, 1 broken, 1 case could not run
";
    assert_eq!(console::render(&report, false), expected);
    assert!(console::render(&report, true).contains("\x1b[1;31mFAIL"));
}

fn in_brief(report: &Report) -> String {
    Lot::from(report).for_terminal(Style::default()).unwrap()
}

#[test]
fn in_brief_a_finding_has_about_ten_lines() {
    let text = in_brief(&report(vec![case("b[n=1]", Fail)]));
    let finding = text.split("\n\n").nth(1).unwrap();
    let labels: Vec<&str> = finding.lines().filter_map(|line| line.split_whitespace().next()).collect();
    assert_eq!(
        labels,
        ["FAIL", "breaks", "rule", "source", "case", "reason", "sent", "cdb", "allowed", "got", "repeat"]
    );
    assert!(text.contains("Add --details"), "{text}");
}

#[rstest]
#[case(&[("no type 2", SkipKind::NotApplicable); 2], "2 cases: no type 2")]
#[case(&[("no type 2", SkipKind::NotApplicable), ("no XOR", SkipKind::NotApplicable)], "2 cases: not applicable to this device")]
#[case(
    &[("no XOR", SkipKind::NotApplicable), ("needs --allow-wear", SkipKind::OptIn), ("needs --allow-write", SkipKind::Consent)],
    "3 cases: needs --allow-write (1); needs --allow-wear (1); not applicable (1)"
)]
#[case(&["a", "b", "c", "d", "e"].map(|reason| (reason, SkipKind::Setup)), "5 cases: a (1); b (1); c (1); other reasons (2)")]
fn in_brief_all_skips_share_a_line(#[case] skips: &[(&str, SkipKind)], #[case] expected: &str) {
    let skip = |&(reason, kind): &(&str, _)| Case { reason: Some(reason.into()), skip: Some(kind), ..case("a", Skip) };
    let text = in_brief(&report(skips.iter().map(skip).collect()));
    assert!(text.lines().filter_map(|line| line.strip_prefix("  SKIP    ")).eq([expected]), "{text}");
}

#[test]
fn a_tray_proves_a_shared_finding_once_and_ends_with_a_table() {
    let device = |(serial, first): (&str, Case)| {
        let mut run = run(vec![first, case("b", Pass)]);
        (run.target, run.device.serial) = (format!("/dev/{}", serial.to_lowercase()), serial.into());
        run
    };
    let devices =
        [("A1", case("a", Fail)), ("", case("a", Pass)), ("C333333", case("a", Fail)), ("D", listed(case("a", Pass)))];
    let text = in_brief(&Report::new("", devices.map(device).into()));
    assert_eq!(
        ["  FAIL ", "    repeat ", "    as on    /dev/a1, above", "--details"].map(|it| text.matches(it).count()),
        [2, 1, 1, 1]
    );
    let table = "
2 of 4 devices fail and 2 conform:
  SERIAL   FIRMWARE  RESULT                         FINDINGS  DEVICE
  A1       0001      fails                          1 fail    /dev/a1
  -        0001      conforms                       -         /dev/
  C333333  0001      fails                          1 fail    /dev/c333333
  D        0001      conforms, unlike the baseline  -         /dev/d
";
    assert!(text.ends_with(table), "{text}");
}

fn thirty_thousand() -> Report {
    let one = |number: usize| {
        let verdict = if number.is_multiple_of(5) { VERDICTS[number % 6] } else { Pass };
        let mut case = case(&format!("disk/write/bad-field[code={},n={number}]", number % 12), verdict);
        let row = format!("code={}", 11 - number % 12).into();
        case.cells = vec![Cell { table: "t".into(), grid: "".into(), row, column: "guard".into(), ..Cell::default() }];
        case.reason = case.reason.map(|_| format!("reason {number}").into());
        case
    };
    report((0..30_000).map(one).collect())
}

#[test]
fn size_follows_the_causes_and_not_the_cases() {
    let report = thirty_thousand();
    let text = in_brief(&report);
    assert!(text.lines().count() < 160, "{text}");
    assert!(text.contains("992 cases for 992 other reasons"), "{text}");
    assert!(html::render(&report).len() < 4 << 20);
}

#[test]
fn console_names_what_the_baseline_excuses_and_what_it_no_longer_should() {
    let text = console::render(&report(vec![listed(case("a", Fail)), listed(case("b", Pass))]), false);
    assert!(text.contains("KNOWN   sbc/guard: 1 case\n    baseline bug 17\n"), "{text}");
    assert!(text.contains("unexpected pass of 1 case: update the baseline\n    baseline bug 17\n    case     b\n"));
    assert!(text.ends_with("(baseline: 1 known, 0 new, 1 fixed)\n"), "{text}");
}

#[rstest]
#[case(case("a/b", Pass), [0, 0, 0], r#"<testcase name="a/b" time="0.250" classname="/dev/sg3.a"/>"#)]
#[case(case("a", Warn), [0, 0, 0], "<system-out><![CDATA[warning  sbc/guard\n")]
#[case(case("a", Fail), [0, 1, 0], r#"<failure type="sbc/guard" message="sbc/guard: why fail">"#)]
#[case(case("a", Error), [1, 0, 0], r#"<error type="error" message="why error">"#)]
#[case(case("a", Skip), [0, 0, 1], r#"<skipped type="skip" message="why skip"/>"#)]
#[case(case("a", Blocked), [0, 0, 1], r#"<skipped type="blocked" message="blocked: why blocked"/>"#)]
#[case(listed(case("a", Fail)), [0, 0, 1], r#"<skipped type="known" message="known fail: bug 17">"#)]
#[case(listed(case("a", Error)), [0, 0, 1], r#"<skipped type="known" message="known error: bug 17">"#)]
#[case(listed(case("a", Pass)), [0, 1, 0], r#"<failure type="unexpected-pass""#)]
fn junit_has_an_element_for_each_verdict(#[case] case: Case, #[case] counts: [u8; 3], #[case] expected: &str) {
    let [errors, failures, skipped] = counts;
    let shard = Run { shards: vec!["1/2".into()], ..run(vec![case]) };
    let xml = junit::render(&Report::new("", vec![shard]));
    assert!(xml.contains(expected), "{xml}");
    assert!(xml.contains(&format!(r#"tests="1" errors="{errors}" failures="{failures}""#)), "{xml}");
    assert!(xml.contains(&format!(r#"timestamp="2023-11-14T22:13:20Z" skipped="{skipped}" time="0.250">"#)), "{xml}");
}

#[rstest]
#[case(vec![], "tests=\"1\" errors=\"1\"")]
#[case(vec![case("a", Pass)], "tests=\"2\" errors=\"1\"")]
#[case(vec![case("a", Error)], "tests=\"1\" errors=\"1\"")]
fn junit_of_an_incomplete_run_is_never_green(#[case] cases: Vec<Case>, #[case] expected: &str) {
    let run = Run { incomplete: Some("no connection".into()), ..run(cases) };
    assert!(junit::render(&Report::new("", vec![run])).contains(expected));
}

#[test]
fn html_says_what_was_tested_and_needs_no_other_file() {
    let page = html::render(&report(vec![case("a", Fail)]));
    for fact in ["piconform 0.1.0", ">ACME<", ">0001<", ">S1<", ">ab12<", ">7<", "2023-11-14 22:13 UTC", "table 133"] {
        assert!(page.contains(fact), "{fact}");
    }
    assert!(!["src=", "<link", "url(", "@import", "href=\"h"].iter().any(|outside| page.contains(outside)));
}

#[rstest]
#[case::excused(vec![listed(case("a", Fail))], "known failures only")]
#[case::a_new_failure(vec![listed(case("a", Fail)), case("b", Fail)], "fails")]
#[case::an_unexpected_pass(vec![listed(case("a", Fail)), listed(case("b", Pass))], "fails")]
fn only_a_run_that_fails_is_said_to_fail(#[case] cases: Vec<Case>, #[case] result: &str) {
    let report = report(cases);
    let text = console::render(&report, false);
    assert!(text.lines().last().unwrap().starts_with(&format!("/dev/sg3: {result}: ")), "{text}");
    assert!(html::render(&report).contains(&format!(r#"<p class="standing">{result}</p>"#)));
    assert_eq!(report.runs[0].summary().standing, piconform_reports::Standing::Fails);
}

#[test]
fn a_label_names_the_run_and_the_target_is_still_told() {
    let report = Report::new("", vec![Run { label: Some("slot.1".into()), ..run(vec![case("a/b", Pass)]) }]);
    let (text, xml) = (console::render(&report, false), junit::render(&report));
    assert!(text.starts_with("slot.1\n  target   /dev/sg3\n"), "{text}");
    assert!(xml.contains(r#"name="slot.1""#) && xml.contains(r#"classname="slot_1.a""#), "{xml}");
    assert!(html::render(&report).contains("sg3</span>"));
}
