//! What a baseline expects a run to score, so that firmware which drops a claim does not pass in silence.

use super::Pattern;
use crate::findings::grouped;
use crate::{Run, Scope};
use piconform_yaml::{Error, Located, OneOrMany};
use schemars::JsonSchema;
use serde::Deserialize;
use std::collections::BTreeSet;

/// What a whole run has scored.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Scored")]
pub(super) struct WrittenScored {
    /// Apply only to devices whose label, target or serial number matches this pattern, or one of these.
    target: Option<Located<OneOrMany<String>>>,
    /// Apply only to this kind of device: `disk` or `tape`.
    device: Option<String>,
    /// Apply only to runs with the same `--suite`, `--filter` and `--exclude` options. Empty for a run without any.
    #[serde(default)]
    selection: Vec<String>,
    /// What was seen of PI, such as `type 1: guard is checked`.
    #[serde(default)]
    scope: BTreeSet<String>,
    /// The ids of the requirements.
    #[serde(default)]
    requirements: BTreeSet<String>,
}

/// An entry of the file, for one of its targets.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Scored {
    pub target: Option<String>,
    pub device: Option<String>,
    pub selection: Vec<String>,
    pub scope: BTreeSet<String>,
    pub requirements: BTreeSet<String>,
}

/// Whether the run is whole. A shard, or a run that ended early, does not show what the device can no longer do.
fn is_complete_run(run: &Run) -> bool {
    run.shards.is_empty() && run.incomplete.is_none()
}

impl Scored {
    pub fn for_each_target(written: WrittenScored) -> Result<Vec<Self>, Error> {
        let WrittenScored { target, device, selection, scope, requirements } = written;
        let entry = Self { target: None, device, selection, scope, requirements };
        match target {
            None => Ok(vec![entry]),
            Some(none) if none.is_empty() => {
                Err(Error::new(&none.place, "the list is empty: name something, or remove the key"))
            }
            Some(all) => Ok(all.iter().map(|target| Self { target: Some(target.clone()), ..entry.clone() }).collect()),
        }
    }

    pub fn differs_only_in_target(&self, other: &Self) -> bool {
        self.target.is_some()
            && other.target.is_some()
            && *self == Self { target: self.target.clone(), ..other.clone() }
    }

    pub fn of(run: &Run) -> Self {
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

/// Replaces the entries that concern these runs by what each has scored. Devices of one kind that scored the same share
/// an entry. If only some did, their entries stand side by side, so that they are written as one.
pub(super) fn renew(entries: &mut Vec<Scored>, mut runs: Vec<(&Run, Scored)>) {
    entries.retain(|entry| !runs.iter().any(|(run, _)| entry.concerns(run)));
    runs.retain(|(run, _)| is_complete_run(run));
    let alike = grouped(&runs, |(_, entry)| entry);
    for (run, entry) in alike.values().flatten() {
        let is_shared = alike.keys().all(|other| other.device != entry.device || *other == entry);
        let has_own_serial = !run.is_emulated()
            && runs.iter().filter(|(other, _)| other.device.serial == run.device.serial).count() == 1;
        let name = if has_own_serial && !run.device.serial.is_empty() { &run.device.serial } else { &run.target };
        let name = run.label.as_ref().unwrap_or(name);
        let entry = Scored { target: (!is_shared).then(|| name.clone()), ..entry.clone() };
        let is_empty = entry.scope.is_empty() && entry.requirements.is_empty();
        if !is_empty && !entries.contains(&entry) {
            entries.push(entry);
        }
    }
}
