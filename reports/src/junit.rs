//! JUnit XML for CI systems: a `testsuite` for each target, and a `testcase` for each case or each requirement.

mod requirements;
mod xml;

use crate::evidence::{self, aligned};
use crate::lot::rendered;
use crate::text::unwrapped;
use crate::{Case, Lot, Report, Run, Verdict, plain};
use junit_report::{Duration, TestCase, TestResult, TestSuite};
use std::io::{self, Write};

/// Makes the tests of a run, given the first part of their class names.
type Tests = fn(&Run, &str) -> Vec<TestCase>;

/// Renders the report with a test for each case. It holds a `failure` or an `error` exactly when the exit code is not 0.
pub fn render(report: &Report) -> String {
    rendered(report, Lot::write_junit)
}

/// The same, with a test for each requirement. A case that names none is counted under its id without matrix values.
pub fn render_by_requirement(report: &Report) -> String {
    rendered(report, Lot::write_junit_by_requirement)
}

impl Lot<'_> {
    /// Writes what [`render`] returns.
    pub fn write_junit(&self, out: &mut dyn Write) -> io::Result<()> {
        document(self, out, |run, package| {
            let test =
                |case: &Case| TestCase { classname: Some(class(package, case.family())), ..test_case(run, case) };
            run.cases.iter().map(test).collect()
        })
    }

    /// Writes what [`render_by_requirement`] returns.
    pub fn write_junit_by_requirement(&self, out: &mut dyn Write) -> io::Result<()> {
        document(self, out, requirements::tests)
    }
}

fn document(lot: &Lot<'_>, out: &mut dyn Write, tests: Tests) -> io::Result<()> {
    let labels = lot.labels();
    out.write_all(xml::OPENING.as_bytes())?;
    lot.each(|index, run| out.write_all(&xml::suite(index, &suite(&lot.cover, run, &plain(&labels[index]), tests))))?;
    out.write_all(xml::CLOSING.as_bytes())
}

/// The package, and the id up to its last slash.
fn class(package: &str, id: &str) -> String {
    let group = id.rsplit_once('/').map_or(id, |(group, _)| group);
    format!("{package}.{}", plain(group).replace('.', "_"))
}

/// A test that stands for the run as a whole.
fn marker(name: &str, package: &str, result: TestResult) -> TestCase {
    TestCase { classname: Some(format!("{package}.run")), result, ..TestCase::success(name, Duration::ZERO) }
}

/// The bound keeps the sum of a suite from overflowing, whatever a saved result claims.
fn time(case: &Case) -> Duration {
    Duration::saturating_seconds_f64(case.seconds.clamp(0.0, 1e9))
}

fn suite(cover: &Report, run: &Run, label: &str, tests: Tests) -> TestSuite {
    let mut suite = TestSuite::new(label);
    suite.package = "piconform".into();
    suite.set_timestamp(run.start());
    // Jenkins splits a class name at its last dot. GitLab tells cases apart by class and name alone.
    let package = label.replace('.', "_");
    suite.add_testcases(tests(run, &package));
    // Without an error, a run that never reached its device would show as green.
    if let Some(cause) = run.shortfall().filter(|_| suite.errors() == 0) {
        let result = TestResult::Error { type_: "incomplete".into(), message: plain(cause), cause: None };
        suite.add_testcase(marker("run is complete", &package, result));
    }
    if let Some(lost) = run.loss() {
        let result = TestResult::Failure { type_: "lost-coverage".into(), message: plain(&lost), cause: None };
        suite.add_testcase(marker("run scores what the baseline lists", &package, result));
    }
    if let Some(message) = crate::require::unmet_text(run.unmet()) {
        let result = TestResult::Failure { type_: "required-feature".into(), message, cause: None };
        suite.add_testcase(marker("device has the required features", &package, result));
    }
    let mut lines: Vec<_> = cover.title.iter().map(|title| ("title", title.clone())).collect();
    lines.extend(cover.notes.iter().map(|note| ("note", note.clone())));
    lines.extend(evidence::of_run(run));
    lines.extend([("seed", run.seed.to_string()), ("suites", run.suite_hash.clone())]);
    lines.extend(run.incomplete.iter().map(|cause| ("stopped", cause.clone())));
    lines.extend(run.notes.iter().map(|note| ("note", note.clone())));
    lines.push(("result", run.summary().to_string()));
    suite.set_system_out(&aligned(&lines, ""));
    suite
}

fn test_case(run: &Run, case: &Case) -> TestCase {
    let mut test = TestCase::success(&plain(&case.id), time(case));
    let proof = || {
        let requirement = case.requirement.as_ref().and_then(|id| run.requirements.get(id));
        aligned(&[evidence::of_requirement(requirement), evidence::of_case(case)].concat(), "")
    };
    let why = plain(case.why());
    let skipped = |kind: &str, message, cause| TestResult::SkippedWithCause { type_: kind.into(), message, cause };
    test.result = match (case.verdict, case.baseline.as_deref().map(|reason| plain(&unwrapped(reason)))) {
        (Verdict::Pass, None) => TestResult::Success,
        (Verdict::Pass, Some(reason)) => TestResult::Failure {
            type_: "unexpected-pass".into(),
            message: format!("passed, but the baseline lists it: {reason}"),
            cause: None,
        },
        (Verdict::Warn, _) => {
            test.set_system_out(&(aligned(&[("warning", case.cause().into())], "") + &proof()));
            TestResult::Success
        }
        (Verdict::Fail, None) => {
            let type_ = plain(case.cause());
            TestResult::Failure { message: format!("{type_}: {why}"), type_, cause: Some(proof()) }
        }
        (Verdict::Error, None) => TestResult::Error { type_: "error".into(), message: why, cause: Some(proof()) },
        (Verdict::Fail | Verdict::Error, Some(reason)) => {
            skipped("known", format!("known {}: {reason}", case.verdict), Some(proof()))
        }
        (Verdict::Skip, _) => skipped("skip", why, None),
        (Verdict::Blocked, _) => skipped("blocked", format!("blocked: {why}"), None),
    };
    test
}
