//! JUnit XML for CI systems: a `testsuite` for each target, and a `testcase` for each case.

use crate::evidence::{self, aligned};
use crate::text::unwrapped;
use crate::{Case, Report, Run, Verdict, plain};
use junit_report::{Duration, TestCase, TestResult, TestSuite};

/// Renders the report. It holds a `failure` or an `error` exactly when the exit code is not 0.
pub fn render(report: &Report) -> String {
    let mut document = junit_report::Report::new();
    document.add_testsuites(report.runs.iter().zip(report.labels()).map(|(run, label)| suite(run, &plain(&label))));
    let mut bytes = Vec::new();
    document.write_xml(&mut bytes).expect("writing to memory cannot fail");
    amend(&String::from_utf8_lossy(&bytes), document.testsuites().iter().map(TestSuite::skipped))
}

fn suite(run: &Run, label: &str) -> TestSuite {
    let mut suite = TestSuite::new(label);
    suite.package = "piconform".into();
    suite.set_timestamp(run.start());
    // Jenkins splits a class name at its last dot. GitLab tells cases apart by class and name alone.
    let package = label.replace('.', "_");
    for case in &run.cases {
        let group = case.family().rsplit_once('/').map_or(case.family(), |(group, _)| group);
        suite.add_testcase(test_case(run, case, &format!("{package}.{}", plain(group).replace('.', "_"))));
    }
    // Without an error, a run that never reached its device would show as green.
    if let Some(cause) = run.shortfall().filter(|_| suite.errors() == 0) {
        let mut marker = TestCase::error("run is complete", Duration::ZERO, "incomplete", &plain(cause));
        marker.set_classname(&format!("{package}.run"));
        suite.add_testcase(marker);
    }
    if let Some(lost) = run.loss() {
        let mut marker =
            TestCase::failure("run scores what the baseline lists", Duration::ZERO, "lost-coverage", &plain(&lost));
        marker.set_classname(&format!("{package}.run"));
        suite.add_testcase(marker);
    }
    let mut lines = evidence::of_run(run);
    lines.extend([("seed", run.seed.to_string()), ("suites", run.suite_hash.clone())]);
    lines.extend(run.incomplete.iter().map(|cause| ("stopped", cause.clone())));
    lines.extend(run.notes.iter().map(|note| ("note", note.clone())));
    lines.push(("result", run.summary().to_string()));
    suite.set_system_out(&cdata(&lines));
    suite
}

fn test_case(run: &Run, case: &Case, class: &str) -> TestCase {
    // The bound keeps the sum of a suite from overflowing, whatever a saved result claims.
    let time = Duration::saturating_seconds_f64(case.seconds.clamp(0.0, 1e9));
    let mut test = TestCase::success(&plain(&case.id), time);
    test.set_classname(class);
    let proof = || {
        let requirement = case.requirement.as_ref().and_then(|id| run.requirements.get(id));
        cdata(&[evidence::of_requirement(requirement), evidence::of_case(case)].concat())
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
            test.set_system_out(&(cdata(&[("warning", case.cause().into())]) + &proof()));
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

/// `junit-report` copies text into CDATA as it is, so a `]]>` must be spread over two sections here.
fn cdata(lines: &[evidence::Line]) -> String {
    aligned(lines, "").replace("]]>", "]]]]><![CDATA[>")
}

/// Does what `junit-report` leaves undone: it counts the skips of each suite, writes times to the millisecond, and
/// begins a line for each case. Outside CDATA every `<` and `"` is markup, so plain searches are exact there.
fn amend(xml: &str, mut skipped: impl Iterator<Item = usize>) -> String {
    let mut amended = String::with_capacity(xml.len());
    for section in xml.split_inclusive("]]>") {
        let (markup, text) = section.split_at(section.find("<![CDATA[").unwrap_or(section.len()));
        for tag in markup.split_inclusive('>') {
            if tag.starts_with("<test") || tag.starts_with("</testsuite") {
                amended.push('\n');
            }
            let timed = tag.split_once("\" time=\"").and_then(|(head, rest)| Some((head, rest.split_once('"')?)));
            let Some((head, (seconds, tail))) = timed else {
                amended += tag;
                continue;
            };
            amended += head;
            if tag.starts_with("<testsuite ") {
                amended += &format!("\" skipped=\"{}", skipped.next().unwrap_or(0));
            }
            amended += &format!("\" time=\"{:.3}\"{tail}", seconds.parse().unwrap_or(0.0));
        }
        amended += text;
    }
    amended + "\n"
}
