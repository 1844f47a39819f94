//! What a comparison says of findings and of scope.

use crate::sample::*;
use piconform_reports::Verdict::*;
use piconform_reports::{Case, Diff, ProtectedField, Report, Run, Scope, Style, Verdict, diff};
use rstest::rstest;
use serde_json::{Value, json};

fn with(verdicts: &[Verdict]) -> Report {
    report(verdicts.iter().enumerate().map(|(number, verdict)| case(&format!("a[n={number}]"), *verdict)).collect())
}

fn as_json(changes: &Diff) -> Value {
    let mut bytes = Vec::new();
    changes.write_json(&mut bytes).unwrap();
    serde_json::from_slice(&bytes).unwrap()
}

fn states(changes: &Diff) -> Vec<String> {
    let json = as_json(changes);
    json["devices"][0]["findings"].as_array().unwrap().iter().map(|it| it["state"].as_str().unwrap().into()).collect()
}

#[rstest]
#[case(&[Pass, Pass], &[Fail, Fail], "new", "2 cases\n")]
#[case(&[Warn], &[Fail], "worse", "1 case; 1 new\n")]
#[case(&[Blocked, Pass], &[Fail, Fail], "new", "2 cases; 1 not scored before\n")]
#[case(&[Fail, Pass], &[Fail, Fail], "worse", "2 cases; 1 new\n    case     a[n=1]\n")]
#[case(&[Fail, Fail], &[Fail, Fail], "unchanged", "2 cases\n")]
#[case(&[Fail, Fail], &[Fail, Pass], "better", "1 case; 1 passing now\n")]
#[case(&[Fail], &[Warn], "better", "1 case; 1 only warning now\n")]
#[case(&[Fail, Fail], &[Pass, Pass], "mended", "2 cases\n")]
#[case(&[Fail, Fail, Fail], &[Pass, Pass, Skip], "mended", "3 cases; 2 passing now; 1 no longer scored")]
#[case(&[Fail, Fail, Fail], &[Pass, Skip, Skip], "unseen", "3 cases; 1 passing now; 2 no longer scored")]
fn a_finding_is(#[case] old: &[Verdict], #[case] new: &[Verdict], #[case] state: &str, #[case] extent: &str) {
    let changes = diff(&with(old), &with(new));
    let text = changes.for_terminal(Style::default());
    assert_eq!(states(&changes), [state], "{text}");
    assert!(
        text.contains(&format!("  {} ", state.to_uppercase())) && text.contains(&format!("in       {extent}")),
        "{text}"
    );
    assert!(text.lines().last().unwrap().contains(&format!("1 {state}")), "{text}");
    assert_eq!(changes.broke(), ["new", "worse"].contains(&state));
}

#[test]
fn a_random_sequence_that_still_fails_does_not_keep_a_finding_from_being_mended() {
    let random = || Case { random_commands: 9, ..case("a[n=9]", Fail) };
    let [mut old, mut new] = [with(&[Fail, Fail]), with(&[Pass, Pass])];
    old.runs[0].cases.push(random());
    new.runs[0].cases.push(random());
    assert_eq!(states(&diff(&old, &new)), ["mended", "unchanged"]);
}

#[test]
fn a_lot_is_told_by_its_findings_and_by_what_each_device_no_longer_tests() {
    let device = |serial: &str, firmware: &str, first, checks_tag: bool| {
        let mut run = run(vec![case("a", first), case_of("sbc/tag", "b", if checks_tag { Pass } else { Skip })]);
        let checked = [ProtectedField::Guard].into_iter().chain(checks_tag.then_some(ProtectedField::RefTag)).collect();
        run.scope = Some(vec![Scope { protection_type: Some(1), checked, ..Scope::default() }]);
        run.device.claims = vec![("REF_CHK".into(), u8::from(checks_tag).to_string())];
        (run.device.serial, run.device.firmware) = (serial.into(), firmware.into());
        Run { target: format!("/dev/{serial}"), ..run }
    };
    let old = Report::new(
        "",
        vec![device("S1", "1", Fail, true), device("S2", "1", Fail, true), device("S3", "1", Pass, true)],
    );
    let new = Report::new(
        "",
        vec![device("S1", "2", Pass, true), device("S2", "2", Pass, true), device("S3", "2", Pass, false)],
    );
    let changes = diff(&old, &new);
    let expected = format!(
        "\
3 devices
  firmware: 1 -> 2 (all devices)
  REF_CHK: 1 -> 0 (S3)

  MENDED    {}
    breaks   sbc/guard
    in       1 case (S1, S2)

  LOST      no longer seen: type 1: reference tag is checked (S3)
  LOST      no longer scored: sbc/tag (S3)
  LOST      1 case: why skip (S3)

  SERIAL  FIRMWARE  RESULT                FINDINGS    DEVICE
  S1      1 -> 2    fails -> no failures  1 mended    /dev/S1
  S2      1 -> 2    fails -> no failures  1 mended    /dev/S2
  S3      1 -> 2    no failures           tests less  /dev/S3

Cases: 0 broke, 0 now warning, 2 fixed, 1 no longer tested, 0 newly passing.
Findings: 0 new, 1 mended, 0 unchanged. Less is tested than before on 1 of 3 devices; no longer seen: type 1: reference tag is checked.
",
        old.runs[0].findings()[0].summary
    );
    assert_eq!(changes.for_terminal(Style::default()), expected);

    let json = as_json(&changes);
    assert_eq!((&json["broke"], &json["lost"]), (&json!(false), &json!(true)));
    assert_eq!(json["devices"][2]["lost_scope"], json!(["type 1: reference tag is checked"]));
    let untested =
        json!([{"change": "untested", "cause": "why skip", "cases": [{"id": "b", "old": "pass", "new": "skip"}]}]);
    assert_eq!(json["devices"][2]["cases"], untested);

    let mut page = Vec::new();
    changes.write_html(&mut page).unwrap();
    let page = String::from_utf8(page).unwrap();
    assert!(
        [">mended</span>", "(S1, S2)", "reference tag is checked", "REF_CHK"].iter().all(|text| page.contains(text))
    );
}
