//! The end of a run: each disk gets its original format, and each device is compared with how it was found.

use super::runner::Runner;
use crate::device::{self, Geometry, snapshot};
use crate::execute::Original;
use crate::execute::shell;

impl Runner<'_> {
    /// Restores every device, and adds a note for each difference that remains. Returns false if one remains that the
    /// user did not ask for.
    pub(super) fn put_back(&mut self) -> bool {
        let mut is_as_found = true;
        for unit in 0..self.units.len() {
            self.restore_format(unit);
            let unit = &mut self.units[unit];
            let node = unit.node().map_or_else(|| "/dev/sgN".to_owned(), |path| shell::quote(path).into_owned());
            let differences = device::finish(&mut unit.device, &node);
            is_as_found &=
                differences.others.is_empty() && (differences.geometry.is_none() || self.context.options.leave_format);
            let mut notes: Vec<String> = differences.geometry.into_iter().chain(differences.others).collect();
            if let Some(now) = Geometry::of(unit.state()).filter(|_| unit.original.was_corrupt) {
                notes.push(format!("its format was corrupt, so it was formatted first. It is left as {now}"));
            }
            if unit.device.formats() > 0 && unit.node().is_some() {
                notes.push("it was formatted. Rescan it before other use: the kernel keeps the protection type that it saw first".into());
            }
            notes.extend_from_slice(unit.device.notes());
            self.notes.texts.extend(notes.into_iter().map(|note| format!("{}: {note}", unit.address)));
        }
        is_as_found
    }

    /// The geometry that the disk must have at the end. If its original capacity is unknown, the present one is used.
    fn wanted_geometry(&self, unit: usize) -> Option<Geometry> {
        let (Original { format, exponent, .. }, state) = (self.units[unit].original, self.units[unit].state());
        let (block_length, blocks) = (state.capacity.block_length, state.blocks());
        let by_format =
            format.filter(|_| state.is_disk()).map(|format| Geometry { format, exponent, block_length, blocks });
        self.units[unit].device.found_geometry().or(by_format)
    }

    fn restore_format(&mut self, unit: usize) {
        let Some(wanted) = self.wanted_geometry(unit) else {
            return;
        };
        // A disk whose format has become corrupt has stopped the run, and only a format can repair that.
        let is_repairable = self.units[unit].state().corrupt && !self.units[unit].device.is_lost();
        let halt = self.halt.obstacle.take_if(|_| is_repairable && !self.context.watch.is_interrupted());
        let differs = wanted.needs_format_from(Geometry::of(self.units[unit].state()));
        if differs && !self.halt.is_set() && !self.context.options.leave_format {
            self.formats.obstacles.remove(&(unit, wanted.format));
            // The comparison that follows says what is left if this fails.
            let _ = self.format(unit, wanted.format);
        }
        self.halt.obstacle = halt.or(self.halt.obstacle.take());
        let _ = self.record_geometry(unit);
    }

    /// Adds the wanted geometry to a snapshot that has none, such as that of a disk whose format was corrupt.
    pub(super) fn record_geometry(&mut self, unit: usize) -> device::Result {
        match self.wanted_geometry(unit) {
            Some(wanted) if self.units[unit].device.found_geometry().is_none() => {
                snapshot::set_geometry(&mut self.units[unit].device, wanted)
            }
            _ => Ok(()),
        }
    }
}
