//! The end of a run: each disk gets its original format, and each device is compared with how it was found.

use super::runner::Runner;
use crate::device::{self, Geometry, snapshot};
use crate::execute::{Original, Unit, shell};
use crate::language::suite::Format;

/// How often the last format is tried, if the disk has not accepted it or it was cut off.
const FORMAT_TRIES: usize = 3;

fn incidents(unit: &Unit<'_>) -> Vec<String> {
    unit.device.notes().into_iter().map(|note| format!("{}: {note}", unit.address)).collect()
}

/// Settles the record of changes of one device. Returns what is left, with the device's address in each note.
fn finish(unit: &mut Unit<'_>) -> device::Differences {
    let node = unit.node().map_or_else(|| "/dev/sgN".to_owned(), |path| shell::quote(path).into_owned());
    let mut differences = device::finish(&mut unit.device, &node);
    if let Some(now) = Geometry::of(unit.state()).filter(|_| unit.original.was_corrupt) {
        differences.notes.push(format!("its format was corrupt, so it was formatted first. It is left as {now}"));
    }
    if unit.device.formats() > 0 && unit.node().is_some() {
        let advice =
            "it was formatted. Rescan it before other use: the kernel keeps the protection type that it saw first";
        differences.notes.push(advice.into());
    }
    differences.notes.iter_mut().for_each(|note| *note = format!("{}: {note}", unit.address));
    differences
}

impl Runner<'_> {
    /// Restores every device, and adds a note for each difference that remains. Returns false if one remains that the
    /// user did not ask for.
    pub(super) fn put_back(&mut self) -> bool {
        let mut is_as_found = true;
        for unit in 0..self.units.len() {
            self.restore_format(unit);
            let differences = finish(&mut self.units[unit]);
            let may_stay = self.context.options.leave_format && Geometry::of(self.units[unit].state()).is_some();
            is_as_found &= !differences.has_others && (!differences.has_other_geometry || may_stay);
            self.notes.texts.extend(differences.notes);
        }
        is_as_found
    }

    /// Ends a run that one of its devices has not been admitted to. Returns what is left on any of them.
    pub(super) fn withdraw(&mut self) -> Vec<String> {
        // A device without consent has not been touched, so the journal knows all about it.
        let admitted = self.units.iter_mut().filter(|unit| unit.device.has_consent());
        let mut notes: Vec<String> = admitted.flat_map(|unit| finish(unit).notes).collect();
        let admitted = self.units.iter().filter(|unit| unit.device.has_consent());
        notes.extend(admitted.clone().flat_map(incidents));
        notes.extend(self.job.left_behind(&admitted.map(|unit| &**unit.device.role()).collect::<Vec<_>>()));
        notes
    }

    /// Tells the user of all that was retried or discarded.
    pub(super) fn note_incidents(&mut self) {
        self.notes.texts.extend(self.units.iter().flat_map(incidents));
        self.notes.texts.extend(self.context.journal.failure().map(|failure| failure.to_string()));
    }

    /// The geometry that the disk must have at the end. If its original capacity is unknown, the present one is used.
    fn wanted_geometry(&self, unit: usize) -> Option<Geometry> {
        let (Original { format, exponent, .. }, state) = (self.units[unit].original, self.units[unit].state());
        let (block_length, blocks) = (state.capacity.block_length, state.blocks());
        let by_format =
            format.filter(|_| state.is_disk()).map(|format| Geometry { format, exponent, block_length, blocks });
        self.units[unit].device.found_geometry().or(by_format)
    }

    /// The format that a disk must still be given.
    fn format_due(&self, unit: usize) -> Option<Format> {
        let (wanted, unit) = (self.wanted_geometry(unit)?, &self.units[unit]);
        let differs = wanted.needs_format_from(Geometry::of(unit.state())) && unit.device.may_be_reshaped();
        match unit.state().format() {
            _ if unit.state().corrupt => Some(wanted.format),
            present if self.context.options.leave_format => present.filter(|_| unit.device.has_undefined_pi()),
            _ => (differs || unit.device.has_undefined_pi()).then_some(wanted.format),
        }
    }

    fn restore_format(&mut self, unit: usize) {
        let mut halt = None;
        for _ in 0..FORMAT_TRIES {
            // A disk whose format has become corrupt has stopped the run, and only a format can repair that.
            let is_repairable = self.units[unit].state().corrupt && !self.units[unit].device.is_lost();
            let lifted = self.halt.obstacle.take_if(|_| is_repairable && !self.context.watch.is_interrupted());
            halt = halt.or(lifted);
            let Some(format) = self.format_due(unit).filter(|_| !self.halt.is_set()) else { break };
            let formats = self.units[unit].device.formats();
            self.formats.obstacles.remove(&(unit, format));
            // The comparison that follows says what is left if this fails.
            let _ = self.format(unit, format);
            if self.units[unit].device.formats() > formats && !self.units[unit].state().corrupt {
                break;
            }
        }
        self.halt.obstacle = halt.or(self.halt.obstacle.take());
        if self.units[unit].device.may_be_reshaped() {
            let _ = self.record_geometry(unit);
        }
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
