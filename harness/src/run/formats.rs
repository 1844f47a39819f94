//! Giving a disk the format that a case needs.

use super::outcome::Obstacle;
use super::plan;
use super::runner::Runner;
use crate::device::{Condition, Io};
use crate::language::suite::{Format, FormatNeed, Instance};
use crate::stop::Stop;
use piconform_reports::{Case, SkipKind, Verdict};
use piconform_scsi::op::disk::FORMAT_UNIT;
use piconform_transports::PiRoute;
use std::collections::HashMap;

/// A case in which an earlier run was interrupted, after the disk had accepted its FORMAT UNIT.
pub(super) struct CutOffFormat {
    pub unit: usize,
    pub case: String,
    /// The values of its variables at that time.
    pub numbers: Vec<Option<i64>>,
}

/// What the run knows of the formats that it has tried.
#[derive(Default)]
pub(super) struct Formats {
    /// Why a unit cannot be given a format.
    pub obstacles: HashMap<(usize, Format), Obstacle>,
    /// The case in which the disk carried out a FORMAT UNIT that it had to refuse. After that, only the cases that
    /// enter a format may send one.
    pub barred_by: Option<usize>,
    pub cut_off: Option<CutOffFormat>,
    /// The formats of earlier runs with this journal.
    pub earlier: u32,
    /// How many formats the run is expected to take.
    pub expected: u32,
    pub has_timed_short_format: bool,
    /// The case that ran last was one that enters a format.
    pub has_just_entered: bool,
}

impl Runner<'_> {
    /// The case that gives a unit this format.
    pub(super) fn entering_case(&self, unit: usize, format: Format) -> Option<usize> {
        let fits = |instance: &Instance| {
            instance.need_on(self.units[unit].state()) == FormatNeed::Enters(format)
                && plan::device_mismatch(instance, &self.units[unit]).is_none()
        };
        self.context.suites.instances.iter().position(fits)
    }

    /// Whether the preconditions of a case hold on a unit.
    pub(super) fn applies(&mut self, at: usize, unit: usize) -> Result<(), Stop> {
        self.preconditions(self.instance(at), unit)
    }

    /// Whether a disk has this format, with the PI that belongs to it.
    fn has_format(&self, unit: usize, format: Format) -> bool {
        self.units[unit].state().format() == Some(format) && !self.units[unit].device.is_erased()
    }

    pub(super) fn enter(&mut self, unit: usize, format: Format) -> Result<(), Obstacle> {
        if self.has_format(unit, format) {
            return Ok(());
        }
        self.format(unit, format)
    }

    /// Runs the case that enters a format.
    pub(super) fn format(&mut self, unit: usize, format: Format) -> Result<(), Obstacle> {
        if let Some(known_obstacle) = self.formats.obstacles.get(&(unit, format)) {
            return Err(known_obstacle.clone());
        }
        let obstacle = match self.entering_case(unit, format) {
            None => {
                Some(Obstacle::Skip(SkipKind::NotApplicable, format!("this edition has no {format} format").into()))
            }
            Some(at) if unit == 0 && !self.results.has(at) => match Obstacle::from_result(self.ensure_result(at)) {
                Some(Obstacle::Error(_)) if !self.has_format(0, format) => self.run_again(at),
                obstacle => obstacle,
            },
            // The case keeps its first result. One that was skipped would be skipped again.
            Some(at) => {
                let earlier = self.results.cases.get(&at).filter(|_| unit == 0).and_then(Obstacle::from_result);
                match earlier {
                    Some(skip @ Obstacle::Skip(..)) => Some(skip),
                    Some(Obstacle::Error(_)) => self.run_again(at),
                    Some(failure) if !self.was_in(format) => Some(failure),
                    _ => Obstacle::from_result(&self.attempt(at, unit)),
                }
            }
        };
        if self.has_format(unit, format) {
            return Ok(());
        }
        let obstacle = obstacle.unwrap_or_else(|| Obstacle::Error(format!("the disk did not become {format}").into()));
        self.formats.obstacles.insert((unit, format), obstacle.clone());
        Err(obstacle)
    }

    /// Whether an earlier run has done this case's format on this unit, and only the steps after it are left.
    pub(super) fn is_cut_off(&self, instance: &Instance, unit: usize) -> bool {
        self.formats.cut_off.as_ref().is_some_and(|cut_off| (cut_off.unit, &cut_off.case) == (unit, &instance.id))
    }

    /// Whether the target is known to have had this format.
    fn was_in(&self, format: Format) -> bool {
        let ran = |(&at, case): (&usize, &Case)| {
            self.need(self.instance(at)) == FormatNeed::In(format) && case.verdict == Verdict::Pass
        };
        self.units[0].original.format == Some(format) || self.results.cases.iter().any(ran)
    }

    /// Why the run does not give a disk this format, although the disk supports it.
    pub(super) fn format_obstacle(&mut self, unit: usize, format: Format) -> Option<String> {
        let (device, original) = (&self.units[unit].device, self.units[unit].original.format);
        let is_needed = original == Some(format);
        if let Some(reason) = device.path_obstacle(&Io::without_data(&[FORMAT_UNIT, 0, 0, 0, 0, 0])) {
            return Some(reason);
        }
        if device.capabilities().pi == PiRoute::Code001b {
            return Some("this path cannot format: the kernel would keep using the old protection type".into());
        }
        if format.protection == 2 && device.capabilities().max_cdb < 32 && !is_needed {
            return Some("type 2 needs 32-byte CDBs, which this path does not carry".into());
        }
        let can_return = original
            .and_then(|original| self.entering_case(unit, original))
            .is_some_and(|at| self.applies(at, unit).is_ok());
        (!is_needed && !can_return && !self.context.options.leave_format).then(|| {
            "the disk does not claim its present format, so piconform could not restore it: add --leave-format \
             to format the disk anyway"
                .into()
        })
    }

    /// Formats each disk whose format is corrupt. It tries the format that the first case needs, and then the disk's
    /// original one.
    pub(super) fn repair_corrupt_formats(&mut self, first_needed: Option<Format>) {
        for unit in 0..self.units.len() {
            for format in first_needed
                .filter(|format| format.other_length.is_none())
                .into_iter()
                .chain(self.units[unit].original.format)
            {
                if self.units[unit].state().corrupt {
                    let _ = self.enter(unit, format);
                }
            }
            if self.units[unit].state().corrupt && !self.halt.is_set() {
                let cause = Condition::Corrupt.cause();
                self.halt.stop(format!("{}: {cause}, and FORMAT UNIT has not repaired it", self.units[unit].address));
            }
        }
    }
}
