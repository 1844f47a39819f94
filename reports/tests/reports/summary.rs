//! Exit codes, headlines and findings.

use crate::sample::*;
use piconform_reports::Verdict::*;
use piconform_reports::{Case, Report, Run, SkipKind};
use rstest::rstest;

#[rstest]
#[case(vec![case("a", Pass), case("b", Warn), case("c", Skip), case("d", Blocked)], 0)]
#[case(vec![case("a", Fail)], 1)]
#[case(vec![case("a", Error)], 3)]
#[case(vec![case("a", Error), case("b", Fail)], 1)]
#[case(vec![listed(case("a", Fail)), listed(case("b", Error)), listed(case("c", Warn))], 0)]
#[case(vec![listed(case("a", Fail)), case("b", Error)], 3)]
#[case(vec![listed(case("a", Pass))], 1)]
fn exit_code_follows_the_cases(#[case] cases: Vec<Case>, #[case] expected: u8) {
    assert_eq!(report(cases).outcome().exit_code(), expected);
}

#[test]
fn a_failure_on_one_device_outranks_an_early_end_on_another() {
    let stopped = Run { incomplete: Some("interrupted".into()), ..run(vec![case("a", Pass)]) };
    assert_eq!(Report::new("", vec![stopped.clone(), run(vec![])]).outcome().exit_code(), 3);
    assert_eq!(Report::new("", vec![stopped, run(vec![case("a", Fail)])]).outcome().exit_code(), 1);
}

fn skipped(requirement: &str, kind: SkipKind) -> Case {
    Case { skip: Some(kind), ..case_of(requirement, "b", Skip) }
}

#[rstest]
#[case(skipped("other", SkipKind::NotApplicable), "conforms: 1 of 1 applicable requirement scored")]
#[case(skipped("other", SkipKind::Consent), "no failures: 1 of 2 applicable requirements scored, 1 case could not run")]
#[case(skipped("other", SkipKind::Setup), "no failures: 1 of 2 applicable requirements scored")]
#[case(skipped(GUARD, SkipKind::Consent), "no failures: 1 of 1 applicable requirement scored, 1 case could not run")]
#[case(skipped(GUARD, SkipKind::Setup), "conforms: 1 of 1 applicable requirement scored")]
#[case(case("b", Blocked), "no failures: 1 of 1 applicable requirement scored, 1 case could not run")]
#[case(case_of("other", "b", Warn), "conforms: 2 of 2 applicable requirements scored, 1 warning")]
#[case(case("b", Error), "incomplete: 1 of 1 applicable requirement scored")]
#[case(listed(case("b", Fail)), "known failures only: 1 of 1 applicable requirement scored, 1 broken")]
#[case(
    Case { tests: vec![GUARD.into(), "upheld".into()], ..case("b", Fail) },
    "fails: 2 of 2 applicable requirements scored, 1 broken"
)]
fn headline_beside_one_pass(#[case] other: Case, #[case] expected: &str) {
    assert_eq!(run(vec![case("a", Pass), other]).summary().to_string(), expected);
}

#[rstest]
#[case(Run { shards: vec!["1/2".into()], ..run(vec![case("a", Pass)]) })]
#[case(Run { selection: vec!["--filter a".into()], ..run(vec![case("a", Pass)]) })]
#[case(run(vec![Case { tests: Vec::new(), ..case("a", Pass) }]))]
fn part_of_a_run_never_conforms(#[case] run: Run) {
    assert_eq!(run.summary().standing.to_string(), "no failures");
}

#[test]
fn one_cause_is_one_finding() {
    let sending = |command: &str, mut case: Case| {
        case.exchanges.iter_mut().for_each(|exchange| exchange.command = command.into());
        case
    };
    let unnamed = |id| sending("INQUIRY", Case { requirement: None, ..case(id, Fail) });
    let run = run(vec![
        sending("UNMAP", case_of("should", "w", Warn)),
        listed(sending("READ (10)", case_of("old", "k", Fail))),
        listed(case("a[n=1]", Fail)),
        case("a[n=2]", Fail),
        case("b", Warn),
        unnamed("mine[n=1]"),
        unnamed("mine[n=2]"),
        case("c", Blocked),
        Case { blocked_by: Some("mine[n=2]".into()), requirement: None, ..case("d", Blocked) },
    ]);
    let findings = run.findings();
    let outline: Vec<_> = findings
        .iter()
        .map(|finding| (finding.id, finding.verdict, &*finding.example.id, finding.cases.len(), finding.blocked.len()))
        .collect();
    assert_eq!(
        outline,
        [
            (GUARD, Fail, "a[n=2]", 2, 1),
            ("mine", Fail, "mine[n=1]", 2, 1),
            ("old", Fail, "k", 1, 0),
            // A new failure never joins one that the baseline lists.
            (GUARD, Fail, "a[n=1]", 1, 0),
            ("should", Warn, "w", 1, 0)
        ]
    );
    assert_eq!((findings[0].known(), findings[2].known()), (None, Some("bug 17")));
}

#[test]
fn the_example_is_the_shortest_failure() {
    let long = Case { exchanges: vec![Default::default(); 3], ..case("long", Fail) };
    assert_eq!(run(vec![long, case("short", Fail), case("later", Fail)]).findings()[0].example.id, "short");
}
