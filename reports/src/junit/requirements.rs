//! A `testcase` for each requirement, so that one defect is not hundreds of failed tests.

use super::{class, marker, test_case, time};
use crate::evidence::aligned;
use crate::text::{counted, unwrapped};
use crate::{Case, Finding, Run, Verdict, plain};
use junit_report::{Duration, TestCase, TestResult};
use std::collections::{BTreeMap, BTreeSet, HashMap};

const MOST_NAMED: usize = 20;

/// What a case shows of one requirement. Of the variants that its cases show, the last in this list decides the
/// requirement's result.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Shown {
    Skipped,
    Blocked,
    Upheld,
    Warning,
    KnownError,
    KnownFailure,
    Error,
    Failure,
}

fn shown(case: &Case, requirement: &str) -> Shown {
    match (case.verdict, case.baseline.is_some()) {
        (Verdict::Skip, _) => Shown::Skipped,
        (Verdict::Blocked, _) => Shown::Blocked,
        (Verdict::Error, true) => Shown::KnownError,
        (Verdict::Error, false) => Shown::Error,
        (Verdict::Pass, _) => Shown::Upheld,
        _ if case.cause() != requirement => Shown::Upheld,
        (Verdict::Warn, _) => Shown::Warning,
        (Verdict::Fail, true) => Shown::KnownFailure,
        (Verdict::Fail, false) => Shown::Failure,
    }
}

/// The requirements that a case bears on. Where it names none, its family stands in for one.
fn requirements(case: &Case) -> BTreeSet<&str> {
    let mut ids: BTreeSet<&str> = case.tests.iter().map(|id| &**id).collect();
    if matches!(case.verdict, Verdict::Fail | Verdict::Warn) {
        ids.insert(case.cause());
    } else if ids.is_empty() {
        ids.insert(case.family());
    }
    ids
}

pub(super) fn tests(run: &Run, package: &str) -> Vec<TestCase> {
    let findings = run.findings();
    let finding_of: HashMap<&str, &Finding<'_>> =
        findings.iter().flat_map(|finding| finding.cases.iter().map(move |case| (&*case.id, finding))).collect();
    let mut groups = BTreeMap::<&str, (Duration, Vec<&Case>)>::new();
    for case in &run.cases {
        let ids = requirements(case);
        // The shares add up to the time of the run's cases.
        let share = time(case) / ids.len() as f64;
        for id in ids {
            let (total, cases) = groups.entry(id).or_default();
            *total += share;
            cases.push(case);
        }
    }
    let named = |(id, (time, cases)): (&str, (Duration, Vec<&Case>))| TestCase {
        name: plain(id),
        classname: Some(class(package, id)),
        time,
        ..test(run, id, &cases, &finding_of)
    };
    groups.into_iter().map(named).chain(unexpected_passes(run, package)).collect()
}

/// The result of one requirement, with the evidence of one of its cases.
fn test(run: &Run, id: &str, cases: &[&Case], finding_of: &HashMap<&str, &Finding<'_>>) -> TestCase {
    let worst = cases.iter().map(|case| shown(case, id)).max().unwrap_or(Shown::Skipped);
    let deciding: Vec<&Case> = cases.iter().copied().filter(|case| shown(case, id) == worst).collect();
    let is_example = |case: &Case| finding_of.get(&*case.id).is_some_and(|finding| finding.example.id == case.id);
    let example = deciding.iter().min_by_key(|case| (!is_example(case), !case.applies(), case.exchanges.len()));
    let Some(example) = example.filter(|_| worst != Shown::Upheld) else {
        return TestCase::success("", Duration::ZERO);
    };
    let mut test = test_case(run, example);
    let count = counted(deciding.len(), "case");
    match &mut test.result {
        TestResult::Failure { message, .. } => {
            let summary = finding_of.get(&*example.id).map_or(example.why(), |finding| &finding.summary);
            *message = plain(&format!("{} ({count})", unwrapped(summary)));
        }
        TestResult::Error { message, .. } => *message += &format!(" ({count})"),
        _ => {}
    }
    test
}

/// One failure for all of them, since a baseline that is out of date breaks no requirement.
fn unexpected_passes(run: &Run, package: &str) -> Option<TestCase> {
    let passes: Vec<&Case> = run.cases.iter().filter(|case| case.is_unexpected_pass()).collect();
    let mut lines: Vec<_> = passes.iter().take(MOST_NAMED).map(|case| ("case", case.id.clone())).collect();
    lines.extend((passes.len() > MOST_NAMED).then(|| ("", format!("and {} more", passes.len() - MOST_NAMED))));
    let result = TestResult::Failure {
        type_: "unexpected-pass".into(),
        message: format!("unexpected pass of {}: update the baseline", counted(passes.len(), "case")),
        cause: Some(aligned(&lines, "")),
    };
    (!passes.is_empty()).then(|| marker("no case that the baseline lists passes", package, result))
}
