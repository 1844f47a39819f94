//! JUnit with a test for each requirement.

use crate::sample::*;
use piconform_reports::Verdict::*;
use piconform_reports::{Case, junit};
use proptest::prelude::*;
use rstest::rstest;

fn tests(cases: Vec<Case>) -> Vec<String> {
    let xml = junit::render_by_requirement(&report(cases));
    xml.lines().filter(|line| line.starts_with("<testcase")).map(str::to_owned).collect()
}

#[test]
fn many_failures_of_one_requirement_are_one_test() {
    let both = |number| Case { tests: vec![GUARD.into(), "sbc/tag".into()], ..case(&format!("a[n={number}]"), Fail) };
    let found = tests((0..200).map(both).collect());
    assert_eq!(found.len(), 2);
    let opening = r#"<testcase name="sbc/guard" time="25.000" classname="/dev/sg3.sbc"><failure type="sbc/guard""#;
    assert!(found[0].starts_with(opening) && found[0].contains(" (200 cases)\">"), "{found:?}");
    assert_eq!(found[1], r#"<testcase name="sbc/tag" time="25.000" classname="/dev/sg3.sbc"/>"#);
}

#[rstest]
#[case(vec![case("a", Error), case("b", Fail)], "<failure")]
#[case(vec![listed(case("a", Fail)), case("b", Fail)], "(1 case)")]
#[case(vec![listed(case("a", Fail)), case("b", Error)], "<error")]
#[case(vec![listed(case("a", Fail)), case("b", Pass)], r#"<skipped type="known""#)]
#[case(vec![case("a", Pass), case("b", Warn)], "<system-out>")]
#[case(vec![case("a", Skip), case("b", Blocked), case("c", Pass)], r#".sbc"/>"#)]
#[case(vec![case("a", Skip), case("b", Blocked)], r#"<skipped type="blocked""#)]
#[case(vec![Case { tests: Vec::new(), requirement: None, ..case("own/a[n=1]", Fail) }], r#"name="own/a""#)]
fn the_worst_case_speaks_for_a_requirement(#[case] cases: Vec<Case>, #[case] expected: &str) {
    let found = tests(cases);
    assert!(found[0].contains(expected), "{found:?}");
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn it_is_red_exactly_when_the_exit_code_is(
        picks in prop::collection::vec((prop::sample::select(&VERDICTS[..]), any::<bool>(), 0..3_u8), 0..4)
    ) {
        let one = |(at, (verdict, is_listed, requirement)): (usize, (_, bool, u8))| {
            let case = case_of(&format!("r/{requirement}"), &format!("c{at}"), verdict);
            let case = if requirement == 0 { Case { tests: Vec::new(), requirement: None, ..case } } else { case };
            if is_listed { listed(case) } else { case }
        };
        let report = report(picks.into_iter().enumerate().map(one).collect());
        let (xml, code) = (junit::render_by_requirement(&report), report.outcome().exit_code());
        prop_assert_eq!(xml.contains("<failure"), code == 1);
        prop_assert_eq!(xml.contains("<failure") || xml.contains("<error"), code != 0);
    }
}
