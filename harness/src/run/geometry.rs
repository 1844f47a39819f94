//! Chooses the block length and the capacity that the next format gives a disk.

use super::outcome::Obstacle;
use super::runner::Runner;
use crate::device::{DeviceError, block_lengths, geometry};
use crate::language::suite::Format;
use piconform_reports::SkipKind;

fn failed(error: DeviceError) -> Obstacle {
    Obstacle::Error(error.to_string().into())
}

impl Runner<'_> {
    /// Sets the block descriptor for the format that comes next.
    pub(super) fn choose_geometry(&mut self, unit: usize, format: Format) -> Result<(), Obstacle> {
        let (short, options) = (self.short_capacity(unit, format), self.context.options);
        if short.is_some() || format.other_length.is_some() {
            // The original geometry must be on record before it changes.
            self.record_geometry(unit).map_err(failed)?;
        }
        let is_original = self.units[unit].original.format == Some(format);
        // Ask now, because a disk may answer few commands once it has been given another block length.
        let device = &mut self.units[unit].device;
        block_lengths::tries_fast_format(device, format, options.leave_format).map_err(failed)?;
        let Some(found) = device.found_geometry() else {
            return Ok(());
        };
        let length = device.state().block_length_of(format);
        let whole = format.other_length.is_none().then_some(found.blocks);
        if !device.persist(|device| geometry::keeps_length(device, length)).map_err(failed)? {
            return self.choose_length(unit, length, short, whole);
        }
        let may_be_reduced = (is_original || options.short_stroke.is_some()) && !device.state().corrupt;
        let Some(blocks) = short.or(whole.filter(|_| may_be_reduced)) else {
            return Ok(());
        };
        let shrinks = short.is_some_and(|short| short < device.state().blocks());
        match device.persist(|device| geometry::select(device, blocks, length)) {
            Ok(false) if shrinks => {
                Err(Obstacle::setup("the disk does not accept the smaller capacity of --short-stroke".into()))
            }
            Err(error) if short.is_some() => Err(failed(error)),
            // Restore the format even if the capacity could not be set. The end of the run tries the capacity again.
            _ => Ok(()),
        }
    }

    /// `whole` is the original capacity, if `length` is the original length.
    fn choose_length(
        &mut self,
        unit: usize,
        length: u32,
        short: Option<u64>,
        whole: Option<u64>,
    ) -> Result<(), Obstacle> {
        let device = &mut self.units[unit].device;
        let mut select =
            |blocks| device.persist(|device| geometry::select_length(device, blocks, length)).map_err(failed);
        // The end of the run tries the original capacity again.
        if select(short.or(whole))? || (short.is_none() && whole.is_some() && select(None)?) {
            return Ok(());
        }
        self.withdraw_length(unit);
        let capacity = if short.is_some() { " with the capacity of --short-stroke" } else { "" };
        let reason = format!("the disk refuses {length}-byte blocks{capacity}").into();
        Err(if whole.is_some() { Obstacle::Error(reason) } else { Obstacle::Skip(SkipKind::NotApplicable, reason) })
    }

    /// Takes back a block length that was chosen for a format which has not come about.
    pub(super) fn withdraw_length(&mut self, unit: usize) {
        let device = &mut self.units[unit].device;
        let (blocks, length) = (device.state().blocks(), device.state().capacity.block_length);
        if length > 0 && !device.state().is_stale && geometry::keeps_length(device, length).is_ok_and(|keeps| !keeps) {
            // The end of the run tries again, and says what is left.
            let _ = geometry::select_length(device, Some(blocks), length);
        }
    }
}
