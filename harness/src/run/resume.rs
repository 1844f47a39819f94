//! Resumes a run from its journal.

use super::admission::{Refusal, refuse};
use super::formats::CutOffFormat;
use super::runner::Runner;
use super::{Job, Role, plan};
use crate::Error;
use crate::device::journal::{Entry, Past};
use crate::device::{Change, Consent, left_in_journal};
use crate::execute::{Original, Unit};
use crate::language::suite::{Format, FormatNeed};
use std::collections::{HashMap, HashSet};

/// Refuses a journal that has left changes on a device which this run does not name.
pub(super) fn check_roles(job: &Job<'_>, named: &[Role]) -> Result<(), Error> {
    let is_forgotten = |role: &&str| {
        !role.is_empty()
            && named.iter().all(|own| own.name != *role)
            && left_in_journal(role, job.past.unfinished(role)).is_some()
    };
    job.past.roles().into_iter().find(is_forgotten).map_or(Ok(()), |role| {
        Err(Error::Refused(format!("refusing {}: its journal needs --role {role}=TARGET again", job.name)))
    })
}

/// Checks that a device is that of the journal, and gives it the record of changes that an earlier run has left.
pub(super) fn inherit(unit: &mut Unit<'_>, job: &Job<'_>) -> Result<(), Refusal> {
    let role = unit.device.role().clone();
    let known = job.past.entries.iter().rev().find_map(|entry| match entry {
        Entry::Device { role: own, identity, .. } if **own == *role => Some(identity),
        _ => None,
    });
    if let Some(identity) = known.filter(|identity| **identity != unit.device.identity().to_string()) {
        return Err(refuse(unit, &format!("the journal is that of another device: {identity}")));
    }
    let entries = job.past.unfinished(&role);
    if !entries.is_empty() {
        let could_format = (!job.past.has_every_change).then_some(job.options.consent == Consent::Format);
        unit.device.inherit(entries, could_format);
    }
    Ok(())
}

impl Job<'_> {
    /// What the journal says is left on each device whose role is not among the `settled` ones.
    pub(super) fn left_behind(&self, settled: &[&str]) -> Vec<String> {
        let note = |role: &str| {
            let left = left_in_journal(role, self.past.unfinished(role))?;
            let device =
                if role.is_empty() { self.name.to_owned() } else { format!("the device with the role `{role}`") };
            Some(format!("an earlier run has not put {device} back: {left}. A run that resumes the journal does that"))
        };
        self.past.roles().into_iter().filter(|role| !settled.contains(role)).filter_map(note).collect()
    }
}

impl Runner<'_> {
    /// Takes over the results of the journal, and the format that each disk had at first.
    ///
    /// Returns whether that run is finished and nothing more is selected. The devices are then left alone.
    pub(super) fn resume(&mut self, selected: &mut Vec<usize>) -> Result<bool, Refusal> {
        let past = &self.job.past;
        let has_begun = past.entries.iter().any(|entry| matches!(entry, Entry::Start { .. } | Entry::Done { .. }));
        let is_finished = has_begun && self.has_finished(&past.entries, selected);
        if has_begun {
            self.take_results(past, is_finished);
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
        for unit in &mut self.units {
            let role = unit.device.role().to_string();
            match past.unfinished(&role) {
                // Nothing is changed before the snapshot. The first release took none.
                [Entry::Device { format, exponent, .. }, ..]
                    if !is_finished && (unit.device.has_snapshot() || (has_begun && !past.has_every_change)) =>
                {
                    let format = format.or(unit.original.format);
                    unit.original = Original { format, exponent: *exponent, was_corrupt: false, is_inherited: true };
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
                // The steps that follow a format count on a medium that nothing has touched since.
                Entry::Restored { role } | Entry::Changing { role, change: Change::Capacity | Change::Sanitize } => {
                    let other =
                        self.formats.cut_off.take_if(|cut_off| **self.units[cut_off.unit].device.role() == **role);
                    self.formats.earlier += u32::from(other.is_some_and(|other| other.unit == 0));
                }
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
