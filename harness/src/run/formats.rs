//! Giving a disk the format that a case needs, and its original one at the end.

use super::plan;
use super::runner::{Obstacle, Runner};
use crate::execute::{Execution, Original};
use crate::stop::Stop;
use crate::suite::{Format, FormatNeed};
use piconform_reports::SkipKind;

impl Runner<'_> {
    /// The case that gives a unit this format.
    pub(super) fn entrance(&self, unit: usize, format: Format) -> Option<usize> {
        let fits = |it: &crate::suite::Instance| {
            it.need == FormatNeed::Enters(format) && plan::foreign(it, &self.units[unit]).is_none()
        };
        self.context.suites.instances.iter().position(fits)
    }

    /// Whether the preconditions of a case hold on a unit.
    pub(super) fn applies(&mut self, at: usize, unit: usize) -> Result<(), Stop> {
        Execution::new(self.context, self.instance(at), &mut self.units, unit).preconditions()
    }

    pub(super) fn enter(&mut self, unit: usize, format: Format) -> Result<(), Obstacle> {
        if self.units[unit].state().format() == Some(format) {
            return Ok(());
        }
        if let Some(barrier) = self.barriers.get(&(unit, format)) {
            return Err(barrier.clone());
        }
        let obstacle = match self.entrance(unit, format) {
            None => {
                Some(Obstacle::Skip(SkipKind::NotApplicable, format!("this edition has no {format} format").into()))
            }
            Some(at) if unit == 0 && !self.results.contains_key(&at) => match Obstacle::behind(self.settle(at)) {
                Some(Obstacle::Error(_)) if self.units[0].state().format() != Some(format) => self.try_again(at),
                obstacle => obstacle,
            },
            // The case keeps its first result. One that was skipped would be skipped again.
            Some(at) => {
                let earlier = self.results.get(&at).filter(|_| unit == 0).and_then(Obstacle::behind);
                match earlier {
                    Some(skip @ Obstacle::Skip(..)) => Some(skip),
                    Some(Obstacle::Error(_)) => self.try_again(at),
                    Some(failure) if !self.was_in(format) => Some(failure),
                    _ => Obstacle::behind(&self.attempt(at, unit)),
                }
            }
        };
        if self.units[unit].state().format() == Some(format) {
            return Ok(());
        }
        let obstacle = obstacle.unwrap_or_else(|| Obstacle::Error(format!("the disk did not become {format}").into()));
        self.barriers.insert((unit, format), obstacle.clone());
        Err(obstacle)
    }

    /// Whether the target is known to have had this format.
    fn was_in(&self, format: Format) -> bool {
        let ran = |(&at, case): (&usize, &piconform_reports::Case)| {
            self.instance(at).need == FormatNeed::In(format) && case.verdict == piconform_reports::Verdict::Pass
        };
        self.units[0].original.format == Some(format) || self.results.iter().any(ran)
    }

    /// A disk is not taken out of a format that it could not be given again.
    pub(super) fn may_leave_for(&mut self, unit: usize, format: Format) -> bool {
        match self.units[unit].original.format {
            _ if self.context.options.leave_format => true,
            Some(original) => {
                original == format || self.entrance(unit, original).is_some_and(|at| self.applies(at, unit).is_ok())
            }
            None => self.units[unit].original.was_corrupt,
        }
    }

    /// Gives each disk its original format, or says how to. False if one that should have it does not.
    pub(super) fn restore_formats(&mut self) -> bool {
        let mut restored = true;
        for unit in 0..self.units.len() {
            let Original { format: Some(original), exponent, .. } = self.units[unit].original else {
                continue;
            };
            if self.halt.is_none() && !self.context.options.leave_format {
                self.barriers.remove(&(unit, original));
                let _ = self.enter(unit, original);
            }
            let disk = &self.units[unit];
            let (address, formats) = (disk.address.clone(), disk.device.formats());
            if disk.state().format() != Some(original) || disk.state().is_stale {
                restored &= self.context.options.leave_format;
                let now = disk.state().format().filter(|_| !disk.state().is_stale);
                let now = now.map_or_else(
                    || "may still be formatting, or have no format".into(),
                    |now| format!("is left as {now}"),
                );
                let options = ["--fmtpinfo=0", "--fmtpinfo=2", "--fmtpinfo=3", "--fmtpinfo=3 --pfu=1"]
                    [usize::from(original.protection & 3)];
                let exponent = if original.intervals { format!(" --pie={exponent}") } else { String::new() };
                let node = if address.starts_with('/') { crate::shell::quote(&address) } else { "/dev/sgN".into() };
                self.note(format!(
                    "{address} {now}. This makes it {original} again: sg_format --format {options}{exponent} {node}"
                ));
            }
            if formats > 0 && address.starts_with('/') {
                self.note(format!("{address} was formatted. Rescan it before other use: the kernel keeps the protection type that it saw first"));
            }
        }
        restored
    }
}
