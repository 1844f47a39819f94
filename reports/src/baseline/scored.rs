//! What a baseline expects a run to score, so that firmware which drops a claim does not pass in silence.

use super::Pattern;
use crate::{Report, Run, Scope};
use schemars::JsonSchema;
use serde::Deserialize;
use std::collections::BTreeSet;

/// What a whole run has scored.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Scored {
    /// Apply only to devices whose label, target or serial number matches this pattern.
    pub target: Option<String>,
    /// Apply only to this kind of device: `disk` or `tape`.
    pub device: Option<String>,
    /// Apply only to runs with the same `--suite`, `--filter` and `--exclude` options. Empty for a run without any.
    #[serde(default)]
    pub selection: Vec<String>,
    /// What was seen of PI, such as `type 1: guard is checked`.
    #[serde(default)]
    pub scope: BTreeSet<String>,
    /// The ids of the requirements.
    #[serde(default)]
    pub requirements: BTreeSet<String>,
}

/// Whether the run is whole. A shard, or a run that ended early, does not show what the device can no longer do.
fn is_complete_run(run: &Run) -> bool {
    run.shards.is_empty() && run.incomplete.is_none()
}

impl Scored {
    fn of(run: &Run) -> Self {
        let cases = run.cases.iter().filter(|case| case.is_scored());
        Self {
            target: None,
            device: Some(run.device.kind.clone()).filter(|kind| !kind.is_empty()),
            selection: run.selection.clone(),
            scope: run.scope.iter().flatten().flat_map(Scope::facts).collect(),
            requirements: cases
                .flat_map(|case| case.tests.iter().chain(&case.requirement))
                .map(|id| id.to_string())
                .collect(),
        }
    }

    fn concerns(&self, run: &Run) -> bool {
        is_complete_run(run)
            && self.selection == run.selection
            && self.device.as_ref().is_none_or(|kind| kind.trim().eq_ignore_ascii_case(&run.device.kind))
            && self.target.as_deref().is_none_or(|target| Pattern::new(target).names(run))
    }
}

/// What `expected` lists for this run, and the run has not scored.
pub(super) fn lost(expected: &[Scored], run: &Run) -> Vec<String> {
    let (now, mut lost) = (Scored::of(run), Vec::new());
    for entry in expected.iter().filter(|entry| entry.concerns(run)) {
        lost.extend(entry.scope.difference(&now.scope).filter(|_| run.scope.is_some()).cloned());
        lost.extend(entry.requirements.difference(&now.requirements).cloned());
    }
    lost
}

/// Replaces the entries that concern the runs of `report`. Devices of one kind that scored the same share an entry.
pub(super) fn renew(entries: &mut Vec<Scored>, report: &Report) {
    entries.retain(|entry| !report.runs.iter().any(|run| entry.concerns(run)));
    let new: Vec<(&Run, Scored)> =
        report.runs.iter().filter(|run| is_complete_run(run)).map(|run| (run, Scored::of(run))).collect();
    for (run, entry) in &new {
        let is_shared = new.iter().all(|(_, other)| other.device != entry.device || other == entry);
        let has_own_serial =
            !run.is_emulated() && new.iter().filter(|(other, _)| other.device.serial == run.device.serial).count() == 1;
        let name = if has_own_serial && !run.device.serial.is_empty() { &run.device.serial } else { &run.target };
        let name = run.label.as_ref().unwrap_or(name);
        let entry = Scored { target: (!is_shared).then(|| name.clone()), ..entry.clone() };
        let is_empty = entry.scope.is_empty() && entry.requirements.is_empty();
        if !is_empty && !entries.contains(&entry) {
            entries.push(entry);
        }
    }
}
