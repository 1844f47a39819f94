//! What the template shows, in the order and the words in which it shows it.

use super::grids::{self, RequirementRow, Table};
use super::store::Store;
use crate::evidence::{self, Line};
use crate::findings::grouped;
use crate::text::{counted, unwrapped};
use crate::{Case, Finding, Report, Run, Standing, Verdict};
use indexmap::IndexMap;
use serde::Serialize;
use std::cmp::Reverse;

/// More columns of facts than this do not fit a printed page.
const SIDE_BY_SIDE: usize = 4;

#[derive(Serialize)]
pub(super) struct Page<'a> {
    version: &'a str,
    devices: Vec<DeviceView<'a>>,
    facts: Vec<Facts>,
    findings: Vec<FindingView<'a>>,
    tables: Vec<Table<'a>>,
    requirements: Vec<RequirementRow<'a>>,
}

#[derive(Serialize)]
struct DeviceView<'a> {
    label: String,
    description: String,
    standing: Standing,
    headline: String,
    coverage: String,
    counts: Vec<(Verdict, Link)>,
    incomplete: Option<&'a str>,
    loss: Option<String>,
    notes: &'a [String],
    fixed: Link,
    /// Why cases were not scored.
    gaps: Vec<(Verdict, &'a str, Link)>,
}

/// Cases that a button opens.
#[derive(Serialize)]
struct Link {
    count: usize,
    text: String,
    set: usize,
}

/// A few devices side by side.
#[derive(Serialize)]
struct Facts {
    /// The index of the first.
    first: usize,
    width: usize,
    rows: Vec<(String, Vec<String>)>,
}

#[derive(Serialize)]
struct FindingView<'a> {
    id: &'a str,
    verdict: Verdict,
    rule: String,
    citation: String,
    known: Option<String>,
    /// The index of each device that has it, with its broken and its blocked cases.
    devices: Vec<(usize, Link, Link)>,
    evidence: Vec<Line>,
}

impl<'a> Page<'a> {
    pub fn new(report: &'a Report, store: &mut Store<'_>) -> Self {
        let mut links = Links { report, store };
        let findings: Vec<_> = report.runs.iter().map(Run::findings).collect();
        let labels = report.labels().into_iter().enumerate();
        let devices = labels.map(|(index, label)| device(index, label, &findings[index], &mut links)).collect();

        let mut all: Vec<_> =
            findings.iter().enumerate().flat_map(|(index, found)| found.iter().map(move |it| (index, it))).collect();
        all.sort_by_key(|(_, finding)| Reverse((finding.verdict.weight(), finding.known().is_none())));
        let findings = grouped(all, |(_, it)| it.id).into_values().map(|same| finding(&same, &mut links)).collect();
        Self {
            version: &report.tool_version,
            devices,
            facts: report
                .runs
                .chunks(SIDE_BY_SIDE)
                .enumerate()
                .map(|(n, runs)| facts(n * SIDE_BY_SIDE, runs))
                .collect(),
            findings,
            tables: grids::tables(report, store),
            requirements: grids::requirements(report, store),
        }
    }
}

struct Links<'a, 'b, 'c> {
    report: &'a Report,
    store: &'b mut Store<'c>,
}

impl<'a> Links<'a, '_, '_> {
    fn to(&mut self, run: usize, cases: impl IntoIterator<Item = &'a Case>) -> Link {
        let all = &self.report.runs[run].cases;
        let places: Vec<_> = cases.into_iter().filter_map(|case| Some((run, all.element_offset(case)?))).collect();
        Link { count: places.len(), text: counted(places.len(), "case"), set: self.store.set(places) }
    }
}

fn device<'a>(index: usize, label: String, findings: &[Finding<'a>], links: &mut Links<'a, '_, '_>) -> DeviceView<'a> {
    let run = &links.report.runs[index];
    let summary = run.summary();
    let count = |(verdict, _)| (verdict, links.to(index, run.cases.iter().filter(|case| case.verdict == verdict)));
    DeviceView {
        label,
        description: run.device.description(),
        standing: summary.standing,
        headline: summary.standing.to_string(),
        coverage: summary.coverage(),
        counts: summary.counts().map(count).into(),
        incomplete: run.shortfall(),
        loss: run.loss(),
        notes: &run.notes,
        fixed: links.to(index, run.cases.iter().filter(|case| case.is_unexpected_pass())),
        gaps: run.gaps(findings).into_iter().map(|gap| (gap[0].verdict, gap[0].why(), links.to(index, gap))).collect(),
    }
}

/// One requirement's findings on all devices. The first supplies the evidence.
fn finding<'a>(same: &[(usize, &Finding<'a>)], links: &mut Links<'a, '_, '_>) -> FindingView<'a> {
    let first = same[0].1;
    let (rule, citation) = first.requirement.map(|it| (unwrapped(&it.rule), it.citation())).unwrap_or_default();
    let device = |&(index, it): &(usize, &Finding<'a>)| {
        (index, links.to(index, it.cases.iter().copied()), links.to(index, it.blocked.iter().copied()))
    };
    FindingView {
        id: first.id,
        verdict: first.verdict,
        rule,
        citation,
        known: first.known().map(unwrapped),
        devices: same.iter().map(device).collect(),
        evidence: evidence::of_case(first.example),
    }
}

fn facts(first: usize, runs: &[Run]) -> Facts {
    // The sections keep a fact that only a later device has among its kind.
    let mut sections: [IndexMap<String, Vec<String>>; 4] = Default::default();
    for (column, run) in runs.iter().enumerate() {
        for (section, facts) in sections.iter_mut().zip(facts_of(run)) {
            for (name, value) in facts.into_iter().filter(|(_, value)| !value.is_empty()) {
                section.entry(name.to_owned()).or_insert_with(|| vec![String::new(); runs.len()])[column] = value;
            }
        }
    }
    Facts { first, width: runs.len(), rows: sections.into_iter().flatten().collect() }
}

fn facts_of(run: &Run) -> [Vec<(&str, String)>; 4] {
    let (device, start) = (&run.device, run.start());
    let identity = [
        ("kind", &device.kind),
        ("vendor", &device.vendor),
        ("product", &device.product),
        ("firmware", &device.firmware),
        ("serial number", &device.serial),
        ("designator", &device.designator),
    ];
    let conditions = vec![
        ("scored against", run.standards.join(", ") + if run.strict { " (strict)" } else { "" }),
        ("only", run.selection.join(" ")),
        ("shard", run.shards.join(", ")),
        ("suite hash", run.suite_hash.clone()),
        ("seed", run.seed.to_string()),
        ("started", format!("{} {:02}:{:02} UTC", start.date(), start.hour(), start.minute())),
        ("took", format!("{}, {}", run.duration(), counted(run.formats as usize, "format"))),
    ];
    [
        identity.map(|(name, value)| (name, value.clone())).into(),
        run.path.iter().map(|(name, value)| (name.as_str(), value.clone())).collect(),
        conditions,
        device.claims.iter().map(|(name, value)| (name.as_str(), value.clone())).collect(),
    ]
}
