//! Joins saved results into one report.

use crate::{Case, Device, Error, Report, Run};
use indexmap::{IndexMap, IndexSet};
use std::collections::BTreeSet;

/// The prefix of the part of `Run::incomplete` that a later merge can remove.
const MISSING: &str = "missing shards: ";
const MOST_NAMED: usize = 8;

/// Joins the shards of each device into one run. Whole runs, and shards of different devices, stay apart.
///
/// A run that still lacks a shard is incomplete. Shards that were run with different suites or options are refused.
pub fn merge(reports: Vec<Report>) -> Result<Report, Error> {
    let cover = cover(&reports);
    let runs = reports.into_iter().flat_map(|report| report.runs).map(|run| (run, Vec::<()>::new()));
    Ok(Report { runs: join_shards(runs.collect())?.into_iter().map(|(run, _)| run).collect(), ..cover })
}

/// A report without runs, which has the versions, the titles and the notes of all these.
pub(crate) fn cover<'a>(reports: impl IntoIterator<Item = &'a Report>) -> Report {
    let (mut versions, mut titles, mut notes) = (BTreeSet::new(), IndexSet::new(), IndexSet::new());
    for report in reports {
        versions.insert(report.tool_version.as_str());
        titles.extend(report.title.as_deref());
        notes.extend(&report.notes);
    }
    Report {
        title: (!titles.is_empty()).then(|| Vec::from_iter(titles).join("; ")),
        notes: notes.into_iter().cloned().collect(),
        ..Report::new(&Vec::from_iter(versions).join(", "), Vec::new())
    }
}

/// A run, and where its parts have come from, in the order in which they were joined.
type Sourced<T> = (Run, Vec<T>);

/// Joins the shards of each device. Which runs belong together does not depend on their cases.
pub(crate) fn join_shards<T>(runs: Vec<Sourced<T>>) -> Result<Vec<Sourced<T>>, Error> {
    // Shards that share a target go first, since virtual devices may share a serial number.
    let runs = join_where(runs, |left, right| left.target == right.target && same_unit(left, right) != Some(false))?;
    let mut runs = join_where(runs, |left, right| {
        same_unit(left, right) == Some(true) && !left.shards.iter().any(|shard| right.shards.contains(shard))
    })?;
    runs.iter_mut().try_for_each(|(run, _)| check_shards(run))?;
    Ok(runs)
}

/// Whether two runs tested the same logical unit. `None` if one device never answered, or if neither has a number that
/// identifies it.
pub(crate) fn same_unit(a: &Run, b: &Run) -> Option<bool> {
    let by_target = a.is_emulated() || b.is_emulated();
    let (same_target, a, b) = (a.target == b.target, &a.device, &b.device);
    if by_target && !same_target {
        Some(false)
    } else if [a, b].contains(&&Device::default()) {
        None
    } else if (&a.vendor, &a.product, &a.serial, &a.designator) != (&b.vendor, &b.product, &b.serial, &b.designator) {
        Some(false)
    } else {
        (!a.serial.is_empty() || !a.designator.is_empty()).then_some(true)
    }
}

impl Run {
    /// An emulator is known by its target. Its serial number tells only its place on the command line.
    pub(crate) fn is_emulated(&self) -> bool {
        self.target.starts_with("emu:")
    }
}

fn join_where<T>(runs: Vec<Sourced<T>>, belong: impl Fn(&Run, &Run) -> bool) -> Result<Vec<Sourced<T>>, Error> {
    let mut joined: Vec<Sourced<T>> = Vec::new();
    for (run, sources) in runs {
        let is_partner = |other: &Run| !run.shards.is_empty() && !other.shards.is_empty() && belong(other, &run);
        match joined.iter_mut().find(|(other, _)| is_partner(other)) {
            Some((other, other_sources)) => {
                join(other, run)?;
                other_sources.extend(sources);
            }
            None => joined.push((run, sources)),
        }
    }
    Ok(joined)
}

fn refuse(run: &Run, cause: String) -> Error {
    Error::Merge { target: run.target.clone(), cause }
}

fn check(a: &Run, b: &Run) -> Result<(), Error> {
    let mut settings = vec![
        ("suites", a.suite_hash.clone(), b.suite_hash.clone()),
        ("seeds", a.seed.to_string(), b.seed.to_string()),
        ("--strict settings", a.strict.to_string(), b.strict.to_string()),
        ("selections", a.selection.join(" "), b.selection.join(" ")),
    ];
    if ![a, b].iter().any(|run| run.device == Device::default()) {
        settings.push(("firmware", a.device.firmware.clone(), b.device.firmware.clone()));
        settings.push(("editions", a.standards.join(" "), b.standards.join(" ")));
    }
    if let Some((what, ours, theirs)) = settings.iter().find(|(_, ours, theirs)| ours != theirs) {
        let (first, second) = (a.shards.join(", "), b.shards.join(", "));
        return Err(refuse(a, format!("{first} and {second} ran with different {what}: `{ours}` and `{theirs}`")));
    }
    match a.shards.iter().find(|shard| b.shards.contains(shard)) {
        Some(shard) => Err(refuse(a, format!("shard {shard} is given twice"))),
        None => Ok(()),
    }
}

pub(crate) fn join(run: &mut Run, other: Run) -> Result<(), Error> {
    check(run, &other)?;
    let causes: Vec<&str> = [&*run, &other].into_iter().filter_map(own_cause).collect();
    run.incomplete = (!causes.is_empty()).then(|| causes.join("; "));
    run.join_scope(&other);
    if run.device == Device::default() {
        (run.device, run.path, run.standards) = (other.device, other.path, other.standards);
    }
    run.label = run.label.take().or(other.label);
    run.shards.extend(other.shards);
    // The findings of one shard need not hold for the cases of another.
    (run.diagnosis, run.saved_findings) = (run.diagnosis.take().or(other.diagnosis), Default::default());
    run.started = run.started.min(other.started);
    run.seconds = (run.seconds + other.seconds).clamp(0.0, f64::MAX);
    run.formats = run.formats.saturating_add(other.formats);
    run.requirements.extend(other.requirements);
    run.tables.extend(other.tables);
    for note in other.notes {
        if !run.notes.contains(&note) {
            run.notes.push(note);
        }
    }
    // Each shard runs the prerequisites that it needs. If they disagree, the worse result must not be lost.
    let mut cases = IndexMap::<String, Case>::new();
    for case in run.cases.drain(..).chain(other.cases) {
        // A case that enters a format scores more when it changes the type.
        let rank = |case: &Case| (case.verdict.weight(), case.tests.len());
        if cases.get(&case.id).is_none_or(|kept| rank(&case) > rank(kept)) {
            cases.insert(case.id.clone(), case);
        }
    }
    run.cases = cases.into_values().collect();
    Ok(())
}

/// Why the run ended early, apart from shards that an earlier merge missed.
fn own_cause(run: &Run) -> Option<&str> {
    let cause = run.incomplete.as_deref()?;
    match cause.split_once(MISSING) {
        Some((before, _)) => Some(before.trim_end_matches("; ")).filter(|before| !before.is_empty()),
        None => Some(cause),
    }
}

/// Turns a full set of shards into a whole run, and marks any other as incomplete. Works out the findings anew.
pub(crate) fn check_shards(run: &mut Run) -> Result<(), Error> {
    let mut held = BTreeSet::new();
    for shard in &run.shards {
        let numbers = shard
            .split_once('/')
            .and_then(|(number, count)| Some((number.parse::<u32>().ok()?, count.parse::<u32>().ok()?)));
        let numbers = numbers.filter(|(number, count)| (1..=*count).contains(number));
        held.insert(numbers.ok_or_else(|| refuse(run, format!("`{shard}` is not a shard of the form K/N")))?);
    }
    let Some(&(_, total)) = held.first() else { return Ok(()) };
    if let Some((_, other)) = held.iter().find(|(_, count)| *count != total) {
        return Err(refuse(run, format!("some are of a split in {total}, and some of a split in {other}")));
    }
    let name = |&(number, count): &(u32, u32)| format!("{number}/{count}");
    let missing = (1..=total).map(|number| (number, total)).filter(|shard| !held.contains(shard));
    let mut missing: Vec<String> = missing.take(MOST_NAMED + 1).map(|shard| name(&shard)).collect();
    if let Some(last) = missing.get_mut(MOST_NAMED) {
        *last = "and more".into();
    }
    let gap = (!missing.is_empty()).then(|| format!("{MISSING}{}", missing.join(", ")));
    let causes: Vec<&str> = own_cause(run).into_iter().chain(gap.as_deref()).collect();
    run.incomplete = (!causes.is_empty()).then(|| causes.join("; "));
    run.shards = if missing.is_empty() { Vec::new() } else { held.iter().map(name).collect() };
    if run.diagnosis.is_some() {
        run.diagnose();
    }
    Ok(())
}
