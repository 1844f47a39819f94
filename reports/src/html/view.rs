//! What the template shows, in the order and the words in which it shows it.

use super::facts::{self, Facts};
use super::grids::{self, Table};
use super::marks::device_numbers;
use super::requirements::{self, Requirements};
use super::store::Store;
use super::words;
use crate::evidence::{self, Line};
use crate::findings::grouped;
use crate::text::{counted, listed, unwrapped};
use crate::{Case, Finding, Report, Run, Standing, Summary, Verdict};
use serde::Serialize;
use std::cmp::Reverse;

#[derive(Serialize)]
pub(super) struct Page<'a> {
    version: &'a str,
    /// The day of the runs, or the first and the last.
    date: String,
    /// The worst of the devices.
    standing: Standing,
    result: String,
    devices: Vec<DeviceView<'a>>,
    findings: Vec<FindingView<'a>>,
    tables: Vec<Table<'a>>,
    requirements: Requirements<'a>,
    /// Why cases that apply were not scored.
    gaps: Vec<Gap<'a>>,
    inapplicable: Vec<Gap<'a>>,
    facts: Facts,
    documents: Vec<(&'static str, &'static str)>,
}

#[derive(Serialize)]
struct DeviceView<'a> {
    label: String,
    description: String,
    model: String,
    firmware: &'a str,
    serial: &'a str,
    standing: Standing,
    headline: String,
    extent: String,
    scope: Option<String>,
    /// The numbers of its findings.
    findings: Vec<usize>,
    counts: Vec<(Verdict, Link)>,
    incomplete: Option<&'a str>,
    loss: Option<String>,
    notes: &'a [String],
    fixed: Link,
}

/// Cases that a button opens.
#[derive(Serialize)]
struct Link {
    count: usize,
    text: String,
    set: usize,
}

#[derive(Serialize)]
struct FindingView<'a> {
    summary: String,
    verdict: Verdict,
    /// The id, the rule and the citation of each requirement that it breaks.
    rules: Vec<(&'a str, String, String)>,
    /// The baseline's reason, if it lists the finding for every device.
    known: Option<String>,
    devices: Vec<Affected>,
    /// From the first of `devices`.
    evidence: Vec<Line>,
}

/// A device that has a finding.
#[derive(Serialize)]
struct Affected {
    index: usize,
    is_known: bool,
    cases: Link,
    blocked: Link,
}

/// The cases of all devices that were not scored for one reason.
#[derive(Serialize)]
struct Gap<'a> {
    verdict: Verdict,
    reason: &'a str,
    devices: String,
    cases: Link,
}

/// One finding on each device that has it, with the device's index.
type Shared<'a, 'f> = Vec<(usize, &'f Finding<'a>)>;

impl<'a> Page<'a> {
    pub fn new(report: &'a Report, store: &mut Store<'_>) -> Self {
        let mut links = Links { report, store };
        let findings: Vec<_> = report.runs.iter().map(Run::findings).collect();
        let summaries: Vec<_> = report.runs.iter().map(Run::summary).collect();
        let shared = shared(&findings);
        let labels = report.labels().into_iter().enumerate();
        let devices = labels.map(|(at, label)| device(at, label, &summaries[at], &shared, &mut links)).collect();
        let (gaps, inapplicable) = gaps(&findings, &mut links);
        let (standing, result) = result(&summaries);
        Self {
            version: &report.tool_version,
            date: date(&report.runs),
            standing,
            result,
            devices,
            findings: shared.iter().map(|same| finding(same, &mut links)).collect(),
            tables: grids::tables(report, store),
            requirements: requirements::requirements(report, store),
            gaps,
            inapplicable,
            facts: facts::facts(&report.runs),
            documents: words::documents(report),
        }
    }
}

struct Links<'a, 'b, 'c> {
    report: &'a Report,
    store: &'b mut Store<'c>,
}

impl<'a> Links<'a, '_, '_> {
    fn to(&mut self, run: usize, cases: impl IntoIterator<Item = &'a Case>) -> Link {
        self.across(cases.into_iter().map(|case| (run, case)))
    }

    fn across(&mut self, cases: impl Iterator<Item = (usize, &'a Case)>) -> Link {
        let runs = &self.report.runs;
        let places: Vec<_> =
            cases.filter_map(|(run, case)| Some((run, runs[run].cases.element_offset(case)?))).collect();
        Link { count: places.len(), text: counted(places.len(), "case"), set: self.store.set(places) }
    }
}

fn date(runs: &[Run]) -> String {
    let days = runs.iter().map(|run| run.start().date());
    match days.clone().min().zip(days.max()) {
        Some((first, last)) if first != last => format!("{first} to {last}"),
        days => days.map(|(day, _)| day.to_string()).unwrap_or_default(),
    }
}

/// The worst standing, and a sentence such as `4 of 8 devices fail, and 4 conform`.
fn result(summaries: &[Summary]) -> (Standing, String) {
    // A standing, whether a baseline excuses it, and its words for one device and for several.
    const WORST_FIRST: [(Standing, bool, &str, &str); 5] = [
        (Standing::Fails, false, "fails", "fail"),
        (Standing::Incomplete, false, "has an incomplete run", "have an incomplete run"),
        (Standing::Fails, true, "has known failures only", "have known failures only"),
        (Standing::NoFailures, false, "shows no failure in what was tested", "show no failure in what was tested"),
        (Standing::Conforms, false, "conforms", "conform"),
    ];
    let (total, mut worst, mut phrases) = (summaries.len(), None, Vec::new());
    for (standing, is_excused, one, several) in WORST_FIRST {
        let count =
            summaries.iter().filter(|summary| summary.standing == standing && summary.is_excused == is_excused).count();
        let subject = match count {
            0 => continue,
            1 if total == 1 => "The device".to_owned(),
            _ if count == total => format!("All {total} devices"),
            _ if phrases.is_empty() => format!("{count} of {total} devices"),
            _ => count.to_string(),
        };
        worst.get_or_insert(standing);
        phrases.push(format!("{subject} {}", if count == 1 { one } else { several }));
    }
    (worst.unwrap_or_default(), listed(&phrases))
}

/// Devices share a finding if its verdict, its id and its summary agree. New failures come first.
fn shared<'a, 'f>(findings: &'f [Vec<Finding<'a>>]) -> Vec<Shared<'a, 'f>> {
    let all = findings.iter().enumerate().flat_map(|(run, found)| found.iter().map(move |finding| (run, finding)));
    let mut shared: Vec<Shared<'a, 'f>> =
        grouped(all, |&(_, finding)| (finding.verdict, finding.id, &finding.summary)).into_values().collect();
    shared.sort_by_key(|same| {
        Reverse((same[0].1.verdict.weight(), same.iter().any(|(_, finding)| finding.known().is_none())))
    });
    shared
}

fn device<'a>(
    index: usize,
    label: String,
    summary: &Summary,
    findings: &[Shared<'a, '_>],
    links: &mut Links<'a, '_, '_>,
) -> DeviceView<'a> {
    let run = &links.report.runs[index];
    let count = |(verdict, _)| (verdict, links.to(index, run.cases.iter().filter(|case| case.verdict == verdict)));
    let own = (1..).zip(findings).filter(|(_, same)| same.iter().any(|(run, _)| *run == index));
    DeviceView {
        label,
        description: run.device.description(),
        model: format!("{} {}", run.device.vendor.trim(), run.device.product.trim()).trim().to_owned(),
        firmware: run.device.firmware.trim(),
        serial: run.device.serial.trim(),
        standing: summary.standing,
        headline: summary.result(),
        extent: summary.extent(),
        scope: summary.scope_text(),
        findings: own.map(|(number, _)| number).collect(),
        counts: summary.counts().map(count).into(),
        incomplete: run.shortfall(),
        loss: run.loss(),
        notes: &run.notes,
        fixed: links.to(index, run.cases.iter().filter(|case| case.is_unexpected_pass())),
    }
}

fn finding<'a>(same: &Shared<'a, '_>, links: &mut Links<'a, '_, '_>) -> FindingView<'a> {
    let (first, runs) = (same[0].1, &links.report.runs);
    let ids = same.iter().flat_map(|(run, finding)| finding.requirements.iter().map(move |id| (*id, *run)));
    let rule = |(id, named): (&'a str, Vec<(&str, usize)>)| {
        let described = runs[named[0].1].requirements.get(id);
        let (rule, citation) =
            described.map(|requirement| (unwrapped(&requirement.rule), requirement.citation())).unwrap_or_default();
        (id, rule, citation)
    };
    let affected = |&(index, finding): &(usize, &Finding<'a>)| Affected {
        index,
        is_known: finding.known().is_some(),
        cases: links.to(index, finding.cases.iter().copied()),
        blocked: links.to(index, finding.blocked.iter().copied()),
    };
    FindingView {
        summary: unwrapped(&first.summary),
        verdict: first.verdict,
        rules: grouped(ids, |(id, _)| *id).into_iter().map(rule).collect(),
        known: first.known().filter(|_| same.iter().all(|(_, finding)| finding.known().is_some())).map(unwrapped),
        devices: same.iter().map(affected).collect(),
        evidence: evidence::of_case(first.example),
    }
}

/// The reasons for which cases that apply were not scored, and the reasons for which others do not apply.
fn gaps<'a>(findings: &[Vec<Finding<'a>>], links: &mut Links<'a, '_, '_>) -> (Vec<Gap<'a>>, Vec<Gap<'a>>) {
    let runs = links.report.runs.iter().zip(findings).enumerate();
    let cases = runs.flat_map(|(at, (run, found))| run.gaps(found).into_iter().flatten().map(move |case| (at, case)));
    let mut groups = grouped(cases, |&(_, case)| (case.verdict, case.why(), case.applies()));
    groups.sort_by_cached_key(|(verdict, ..), cases| Reverse((verdict.weight(), cases.len())));
    let (mut gaps, mut inapplicable) = (Vec::new(), Vec::new());
    for ((verdict, reason, applies), cases) in groups {
        let mut runs: Vec<usize> = cases.iter().map(|(run, _)| *run).collect();
        runs.dedup();
        let gap = Gap { verdict, reason, devices: device_numbers(&runs), cases: links.across(cases.into_iter()) };
        if applies { &mut gaps } else { &mut inapplicable }.push(gap);
    }
    (gaps, inapplicable)
}
