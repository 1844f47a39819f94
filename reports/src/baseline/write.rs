//! Makes a baseline from a result, and writes it as YAML.

use super::{Baseline, Entry, Pattern, VERSION, compact, scored};
use crate::findings::grouped;
use crate::text::{is_hidden, unwrapped};
use crate::{Case, Report, Run, Verdict};
use indexmap::IndexSet;
use std::sync::Arc;

impl Baseline {
    /// A baseline that lists every `fail` and `error` of `report`, and nothing that passed.
    ///
    /// Of `previous`, each pattern that no pass contradicts is kept, so that a filtered run loses nothing. Cases that
    /// still fail keep their reasons.
    pub fn from_report(report: &Report, previous: Option<&Baseline>) -> Self {
        let mut baseline = previous.cloned().unwrap_or_default();
        for entry in &mut baseline.entries {
            let mut patterns = std::mem::take(&mut entry.cases);
            patterns.retain(|pattern| !passes(report, entry.target.as_ref(), pattern));
            entry.cases = patterns;
        }
        for run in &report.runs {
            baseline.add_run(report, run, previous);
        }
        baseline.entries.retain(|entry| !entry.cases.is_empty());
        scored::renew(&mut baseline.scored, report);
        baseline
    }

    fn add_run(&mut self, report: &Report, run: &Run, previous: Option<&Baseline>) {
        let whole = !run.is_partial() && run.incomplete.is_none();
        for (family, cases) in grouped(&run.cases, |case| case.family()) {
            let unlisted = cases.iter().copied().filter(|case| {
                matches!(case.verdict, Verdict::Fail | Verdict::Error) && self.reason(run, case).is_none()
            });
            let by_cause = grouped(unlisted, |case| {
                let earlier = previous.and_then(|previous| previous.reason(run, case)).cloned();
                let requirement = case.requirement.clone().filter(|_| case.verdict == Verdict::Fail);
                (earlier.unwrap_or_else(|| first_reason(run, case)), requirement)
            });
            for ((reason, requirement), failed) in by_cause {
                let wanted: IndexSet<&str> = failed.iter().map(|case| case.id.as_str()).collect();
                let applicable = cases.iter().filter(|case| case.applies()).map(|case| case.id.as_str());
                let others: Vec<&str> = applicable.filter(|id| !wanted.contains(id)).collect();
                for text in compact::patterns(family, &Vec::from_iter(wanted), &others, whole) {
                    let pattern = Pattern::new(&text);
                    let target = narrowest_need(report, run, &pattern);
                    self.add(Entry {
                        reason: reason.clone(),
                        requirement: requirement.clone(),
                        target,
                        cases: vec![pattern],
                    });
                }
            }
        }
    }

    fn add(&mut self, new: Entry) {
        let alike = |old: &&mut Entry| {
            (&old.reason, &old.requirement, &old.target) == (&new.reason, &new.requirement, &new.target)
        };
        match self.entries.iter_mut().find(alike) {
            Some(old) => old.cases.extend(new.cases),
            None => self.entries.push(new),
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
        for entry in &self.entries {
            yaml += &format!("  - reason: {}\n", quoted(&entry.reason));
            if let Some(requirement) = &entry.requirement {
                yaml += &format!("    requirement: {}\n", quoted(requirement));
            }
            if let Some(target) = &entry.target {
                yaml += &format!("    target: {}\n", quoted(&target.text));
            }
            yaml += "    cases:\n";
            yaml.extend(entry.cases.iter().map(|pattern| format!("      - {}\n", quoted(&pattern.text))));
        }
        if !self.scored.is_empty() {
            yaml += "# What a run must score. Remove a line if the device may lose it.\nscored:\n";
        }
        for entry in &self.scored {
            let selection: Vec<String> = entry.selection.iter().map(|option| quoted(option)).collect();
            yaml += &format!("  - selection: [{}]\n", selection.join(", "));
            for (key, value) in [("device", &entry.device), ("target", &entry.target)] {
                yaml.extend(value.iter().map(|value| format!("    {key}: {}\n", quoted(value))));
            }
            for (key, values) in [("scope", &entry.scope), ("requirements", &entry.requirements)] {
                yaml.extend((!values.is_empty()).then(|| format!("    {key}:\n")));
                yaml.extend(values.iter().map(|value| format!("      - {}\n", quoted(value))));
            }
        }
        yaml
    }
}

/// The pattern matches a case that passed on a device that `target` names.
fn passes(report: &Report, target: Option<&Pattern>, pattern: &Pattern) -> bool {
    let runs = report.runs.iter().filter(|run| target.is_none_or(|target| target.names(run)));
    runs.flat_map(|run| &run.cases).any(|case| case.verdict == Verdict::Pass && pattern.matches(&case.id))
}

/// The `target` that keeps a pattern of `run` off the devices that pass it, if any do.
fn narrowest_need(report: &Report, run: &Run, pattern: &Pattern) -> Option<Pattern> {
    if report.runs.len() == 1 || !passes(report, None, pattern) {
        return None;
    }
    // A serial number outlasts a reboot, which `/dev/sg3` does not. But virtual devices may share one.
    let serial = Some(&run.device.serial)
        .filter(|serial| !serial.is_empty() && !run.is_emulated())
        .map(|serial| Pattern::new(serial));
    Some(serial.filter(|serial| !passes(report, Some(serial), pattern)).unwrap_or_else(|| Pattern::new(&run.target)))
}

/// Stands in until the user explains the failure.
fn first_reason(run: &Run, case: &Case) -> Arc<str> {
    let rule = case.requirement.as_ref().and_then(|id| run.requirements.get(id));
    match (case.verdict, rule) {
        (Verdict::Error, _) => "Not yet explained. The case ends in an error.".into(),
        (_, Some(rule)) => format!("Not yet explained. The rule: {}", unwrapped(&rule.rule)).trim_end().into(),
        (_, None) => "Not yet explained.".into(),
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
