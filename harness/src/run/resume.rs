//! Resumes a run from its journal.

use super::admission::{Refusal, refuse};
use super::formats::CutOffFormat;
use super::plan;
use super::runner::Runner;
use crate::device::journal::{Entry, Past};
use crate::execute::Original;
use crate::language::suite::{Format, FormatNeed};
use std::collections::{HashMap, HashSet};

impl Runner<'_> {
    /// Checks that the devices are those of the journal, and takes over its results and what it has left to undo.
    ///
    /// Returns whether that run is finished and nothing more is selected. The devices are then left alone.
    pub(super) fn resume(&mut self, past: Past, selected: &mut Vec<usize>) -> Result<bool, Refusal> {
        let has_begun = past.entries.iter().any(|entry| matches!(entry, Entry::Start { .. } | Entry::Done { .. }));
        let is_finished = has_begun && self.has_finished(&past.entries, selected);
        for unit in &self.units {
            let known = past.entries.iter().rev().find_map(|entry| match entry {
                Entry::Device { role, identity, .. } if role == &**unit.device.role() => Some(identity),
                _ => None,
            });
            if let Some(identity) = known.filter(|identity| **identity != unit.device.identity().to_string()) {
                return Err(refuse(unit, &format!("the journal is that of another device: {identity}")));
            }
        }
        if has_begun && !is_finished {
            self.take_block_lengths(&past.entries);
        }
        if has_begun {
            self.take_results(&past, is_finished);
        }
        if is_finished && !past.has_same_suites {
            selected.retain(|at| self.results.has(*at));
            self.notes.add(
                "the journal is finished, and was made with other built-in suites: start a new journal to run those \
                 of this release"
                    .into(),
            );
        }
        if is_finished && selected.iter().all(|at| self.results.has(*at)) {
            return Ok(true);
        }
        // A change to a device after a finished run was made by its owner, so it is not undone.
        for unit in &mut self.units {
            let role = unit.device.role().to_string();
            let start =
                past.entries.iter().rposition(|entry| matches!(entry, Entry::Device { role: own, .. } if *own == role));
            match start.filter(|_| has_begun && !is_finished).map(|start| &past.entries[start..]) {
                Some([Entry::Device { format, exponent, .. }, rest @ ..]) => {
                    let format = format.or(unit.original.format);
                    unit.original = Original { format, exponent: *exponent, was_corrupt: false, is_inherited: true };
                    rest.iter().for_each(|entry| unit.device.inherit(entry));
                }
                _ => {
                    let (identity, Original { format, exponent, .. }) =
                        (unit.device.identity().to_string(), unit.original);
                    self.context.journal.write_ahead(|| Entry::Device { role, identity, format, exponent })?;
                }
            }
        }
        if let Some(CutOffFormat { unit, .. }) = self.formats.cut_off {
            self.formats.earlier += u32::from(unit == 0);
            self.units[unit].device.forget_blocks();
        }
        Ok(false)
    }

    /// The earlier run may have left a disk with another block length than its first.
    fn take_block_lengths(&mut self, entries: &[Entry]) {
        for unit in &mut self.units {
            let found = entries.iter().rev().find_map(|entry| match entry {
                Entry::Found { role, snapshot } if role == &**unit.device.role() => Some(snapshot.geometry),
                _ => None,
            });
            if let Some(geometry) = found.flatten() {
                unit.device.set_first_block_length(geometry.block_length);
            }
        }
    }

    fn indexes_by_id(&self) -> HashMap<&str, usize> {
        self.context.suites.instances.iter().enumerate().map(|(at, instance)| (instance.id.as_str(), at)).collect()
    }

    /// Whether the run came to its last case, and left nothing to undo.
    fn has_finished(&self, entries: &[Entry], selected: &[usize]) -> bool {
        if let Some(Entry::Finished) = entries.last() {
            return true;
        }
        // The first release wrote no such entry. It ended each run, an interrupted one too, with `Clean`.
        let (mut original, mut entered, mut done): (Option<Format>, _, HashSet<&str>) = (None, None, HashSet::new());
        for entry in entries {
            match entry {
                Entry::Found { .. } => return false,
                Entry::Device { role, format, .. } if role.is_empty() => original = *format,
                Entry::Formatting { role, case, .. } if role.is_empty() => entered = Some(case.as_str()),
                Entry::Done { case, .. } => drop(done.insert(&case.id)),
                _ => {}
            }
        }
        let (suites, by_id) = (self.context.suites, self.indexes_by_id());
        let is_restored =
            entered.is_none_or(|id| by_id.get(id).is_some_and(|&at| suites.instances[at].need.format() == original));
        let known: HashSet<&str> =
            done.iter().filter_map(|id| Some(&*suites.instances[*by_id.get(id)?].case.name)).collect();
        let order = plan::order(suites, selected, self.units[0].state(), original).concat();
        let last = order.iter().rev().map(|&at| &suites.instances[at]).find(|instance| {
            known.contains(&*instance.case.name)
                || matches!(instance.need, FormatNeed::Enters(_))
                || !instance.case.suite.builtin
        });
        matches!(entries.last(), Some(Entry::Clean))
            && (is_restored || self.context.options.leave_format)
            && last.is_some_and(|last| done.contains(&*last.id))
    }

    /// A result counts if its suite is unchanged. Those of a finished run count in any case.
    fn take_results(&mut self, past: &Past, is_finished: bool) {
        let instances = &self.context.suites.instances;
        let by_id: HashMap<&str, usize> =
            instances.iter().enumerate().map(|(at, instance)| (instance.id.as_str(), at)).collect();
        let (mut cut_off, mut outdated) = (None, HashSet::new());
        for entry in &past.entries {
            match entry {
                Entry::Start { case } => {
                    let other = self.formats.cut_off.take_if(|formatted| formatted.case != *case);
                    self.formats.earlier += u32::from(other.is_some_and(|other| other.unit == 0));
                    cut_off = Some(case);
                }
                Entry::Clean | Entry::Finished => cut_off = None,
                Entry::Formatting { role, case, before, numbers } => {
                    let unit = self.units.iter().position(|unit| **unit.device.role() == *role);
                    let now =
                        unit.and_then(|unit| self.units[unit].state().format()).filter(|&now| Some(now) != *before);
                    let is_done = now.is_some_and(|now| {
                        by_id.get(&**case).is_some_and(|&at| self.need(&instances[at]) == FormatNeed::Enters(now))
                    });
                    // `numbers` holds the case's variables by position, and another release may order them differently.
                    let usable = unit.filter(|_| is_done && past.has_same_suites);
                    self.formats.cut_off =
                        usable.map(|unit| CutOffFormat { unit, case: case.clone(), numbers: numbers.clone() });
                }
                Entry::Done { case, formats, bars_formats, suite, seen } => {
                    (cut_off, self.formats.earlier, self.formats.cut_off) = (None, *formats, None);
                    let Some(&at) = by_id.get(&*case.id) else { continue };
                    self.formats.barred_by = bars_formats.then_some(at).or(self.formats.barred_by);
                    if is_finished
                        || suite
                            .as_ref()
                            .map_or(past.has_same_suites, |digest| *digest == instances[at].case.suite.digest)
                    {
                        self.coverage.has_gaps |= suite.is_none();
                        self.results.insert(at, (**case).clone());
                        if let Some(seen) = seen {
                            seen.add_to(&mut self.coverage.scope);
                        }
                        outdated.remove(&at);
                    } else {
                        outdated.insert(at);
                    }
                }
                _ => {}
            }
        }
        let cut_off = cut_off.map(|case| format!(", which was cut off in {case}")).unwrap_or_default();
        self.notes.add(format!("{} results are from an earlier run{cut_off}", self.results.cases.len()));
        if !outdated.is_empty() {
            self.notes.add(format!(
                "{} results in the journal are from suites that have changed, so those cases ran again",
                outdated.len()
            ));
        }
    }
}
