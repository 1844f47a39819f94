//! Makes a baseline from a result, and writes it as YAML.

use super::passes::Passes;
use super::{Baseline, Entry, Pattern, Scored, VERSION, compact, scored};
use crate::findings::grouped;
use crate::text::{is_hidden, unwrapped};
use crate::{Case, Error, Finding, Lot, Report, Run, Verdict};
use indexmap::IndexSet;
use std::collections::HashMap;
use std::sync::Arc;

impl Baseline {
    /// A baseline that lists every `fail` and `error` of `report`, and nothing that passed. Each finding is one entry.
    ///
    /// Of `previous`, each pattern that no pass contradicts is kept, so that a filtered run loses nothing. Cases that
    /// still fail keep their reasons.
    pub fn from_report(report: &Report, previous: Option<&Baseline>) -> Self {
        Self::from_lot(&report.into(), previous).expect("a report in memory is not read")
    }

    /// The same for runs that may be saved. Those with a `fail` or an `error` are read twice.
    pub fn from_lot(lot: &Lot<'_>, previous: Option<&Baseline>) -> Result<Self, Error> {
        let (mut passes, mut scored, mut troubled) = (Passes::new(lot), Vec::new(), Vec::new());
        lot.each(|index, run| {
            passes.add(index, run);
            scored.push(Scored::of(run));
            troubled.extend(run.cases.iter().any(needs_entry).then_some(index));
            Ok::<_, Error>(())
        })?;
        let mut baseline = previous.cloned().unwrap_or_default();
        for Entry { target, cases, .. } in &mut baseline.entries {
            cases.retain(|pattern| !passes.contradict(target.as_ref(), std::slice::from_ref(pattern)));
        }
        for index in troubled {
            baseline.add_run(&passes, &*lot.load(index)?, previous);
        }
        baseline.entries.retain(|entry| !entry.cases.is_empty());
        scored::renew(&mut baseline.scored, lot.outlines().zip(scored).collect());
        Ok(baseline)
    }

    /// Adds an entry for each finding that has unlisted cases, and one for the errors.
    fn add_run(&mut self, passes: &Passes<'_>, run: &Run, previous: Option<&Baseline>) {
        let whole = !run.is_partial() && run.incomplete.is_none();
        let (findings, families) = (run.findings(), grouped(&run.cases, |case| case.family()));
        let finding_of: HashMap<&str, &Finding<'_>> =
            findings.iter().flat_map(|finding| finding.cases.iter().map(move |case| (&*case.id, finding))).collect();
        let (listed, previous) = (self.listing(run), previous.map(|previous| previous.listing(run)));
        let unlisted = run.cases.iter().filter(|case| needs_entry(case) && listed.reason(case).is_none());
        let by_cause = grouped(unlisted, |case| {
            let finding = finding_of.get(&*case.id).copied();
            let earlier = previous.as_ref().and_then(|previous| previous.reason(case)).cloned();
            let reason = earlier.unwrap_or_else(|| first_reason(case, finding));
            // An entry that names requirements excuses no case that has broken none.
            (reason, finding.map(|finding| finding.id), broken(case).is_some())
        });
        for ((reason, ..), failed) in by_cause {
            let requirements = failed.iter().filter_map(|case| broken(case)).cloned().collect();
            let mut cases = Vec::new();
            for (family, failed) in grouped(failed, |case| case.family()) {
                let wanted: IndexSet<&str> = failed.iter().map(|case| case.id.as_str()).collect();
                let applicable = families[family].iter().filter(|case| case.applies()).map(|case| case.id.as_str());
                let others: Vec<&str> = applicable.filter(|id| !wanted.contains(id)).collect();
                let texts = compact::patterns(family, &Vec::from_iter(wanted), &others, whole);
                cases.extend(texts.iter().map(|text| Pattern::new(text)));
            }
            self.add(Entry { reason, requirements, target: narrowest_need(passes, run, &cases), cases });
        }
    }

    /// Entries of one cause stay side by side, so that those which differ only in their target are written as one.
    fn add(&mut self, new: Entry) {
        if let Some(old) = self.entries.iter_mut().find(|old| old.has_cause_of(&new) && old.target == new.target) {
            old.cases.extend(new.cases);
        } else {
            let last = self.entries.iter().rposition(|old| old.has_cause_of(&new));
            self.entries.insert(last.map_or(self.entries.len(), |at| at + 1), new);
        }
    }

    /// The text of the file.
    pub fn to_yaml(&self) -> String {
        let mut yaml = format!(
            "# Known failures, for piconform's --baseline. A listed case may fail, and must not pass.\n\
             # In a case id, * stands for any text and ? for one character.\n\
             baseline: {VERSION}\nknown:{}\n",
            if self.entries.is_empty() { " []" } else { "" }
        );
        let differ_in_target = |left: &Entry, right: &Entry| {
            left.has_cause_of(right) && left.cases == right.cases && left.target.is_some() && right.target.is_some()
        };
        for alike in self.entries.chunk_by(differ_in_target) {
            let entry = &alike[0];
            yaml += &format!("  - reason: {}\n", quoted(&entry.reason));
            yaml += &one_or_many("requirement", entry.requirements.iter().map(|id| &**id));
            yaml += &one_or_many("target", alike.iter().filter_map(|entry| Some(&*entry.target.as_ref()?.text)));
            yaml += "    cases:\n";
            yaml.extend(entry.cases.iter().map(|pattern| format!("      - {}\n", quoted(&pattern.text))));
        }
        if !self.scored.is_empty() {
            yaml += "# What a run must score. Remove a line if the device may lose it.\nscored:\n";
        }
        for alike in self.scored.chunk_by(Scored::differs_only_in_target) {
            let entry = &alike[0];
            let selection: Vec<String> = entry.selection.iter().map(|option| quoted(option)).collect();
            yaml += &format!("  - selection: [{}]\n", selection.join(", "));
            yaml += &one_or_many("device", entry.device.as_deref().into_iter());
            yaml += &one_or_many("target", alike.iter().filter_map(|entry| entry.target.as_deref()));
            for (key, values) in [("scope", &entry.scope), ("requirements", &entry.requirements)] {
                yaml.extend((!values.is_empty()).then(|| format!("    {key}:\n")));
                yaml.extend(values.iter().map(|value| format!("      - {}\n", quoted(value))));
            }
        }
        yaml
    }
}

impl Entry {
    fn has_cause_of(&self, other: &Self) -> bool {
        self.reason == other.reason && self.requirements == other.requirements
    }
}

fn needs_entry(case: &Case) -> bool {
    matches!(case.verdict, Verdict::Fail | Verdict::Error)
}

/// If another device passes these patterns, returns a `target` that limits them to the device of `run`.
fn narrowest_need(passes: &Passes<'_>, run: &Run, patterns: &[Pattern]) -> Option<Pattern> {
    let is_contradicted = |target: Option<&Pattern>| passes.contradict(target, patterns);
    if passes.are_of_one_run() || !is_contradicted(None) {
        return None;
    }
    // A label or a serial number outlasts a reboot, which `/dev/sg3` does not. But virtual devices may share a number.
    let serial = Some(&run.device.serial).filter(|serial| !serial.is_empty() && !run.is_emulated());
    let mut lasting = run.label.iter().chain(serial).map(|name| Pattern::new(name));
    Some(lasting.find(|name| !is_contradicted(Some(name))).unwrap_or_else(|| Pattern::new(&run.target)))
}

fn broken(case: &Case) -> Option<&Arc<str>> {
    case.requirement.as_ref().filter(|_| case.verdict == Verdict::Fail)
}

/// The reason that an entry has until the user writes one.
fn first_reason(case: &Case, finding: Option<&Finding<'_>>) -> Arc<str> {
    let summary = match finding {
        _ if case.verdict == Verdict::Error => "The case ends in an error.",
        Some(finding) => &finding.summary,
        None => "",
    };
    format!("Not yet explained. {}", unwrapped(summary)).trim_end().into()
}

/// A key of an entry with its value, or with a list of them. Nothing, if there is no value.
fn one_or_many<'a>(key: &str, values: impl Iterator<Item = &'a str>) -> String {
    match &values.map(quoted).collect::<Vec<_>>()[..] {
        [] => String::new(),
        [only] => format!("    {key}: {only}\n"),
        all => format!("    {key}: [{}]\n", all.join(", ")),
    }
}

/// A YAML scalar in double quotes.
fn quoted(text: &str) -> String {
    let mut scalar = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => scalar.extend(['\\', c]),
            '\n' => scalar += "\\n",
            _ if is_hidden(c) => scalar += &format!("\\U{:08x}", u32::from(c)),
            _ => scalar.push(c),
        }
    }
    scalar + "\""
}
