//! Choosing a disk's capacity before a format: a small one to save time, or the original one for the last.

use super::estimate::{self, RoundedDuration};
use super::outcome::Obstacle;
use super::runner::Runner;
use crate::device::geometry;
use crate::language::suite::Format;
use std::time::Duration;

/// If a short format takes this many times its estimate, and also longer than [`NOTICEABLE`], the drive has formatted
/// its whole medium.
const SLOWER_THAN_EXPECTED: u32 = 20;
const NOTICEABLE: Duration = Duration::from_secs(600);

impl Runner<'_> {
    /// The blocks that a disk is to have in this format, if `--short-stroke` makes them fewer.
    pub(super) fn short_capacity(&self, unit: usize, format: Format) -> Option<u64> {
        let (unit, bytes) = (&self.units[unit], self.context.options.short_stroke?);
        let whole = unit.device.found_geometry().map_or(unit.state().blocks(), |found| found.blocks);
        let blocks = bytes.checked_div(unit.state().block_length() as u64)?;
        (unit.original.format != Some(format) && blocks < whole).then_some(blocks)
    }

    /// Sets the block descriptor for the format that comes next.
    pub(super) fn choose_capacity(&mut self, unit: usize, format: Format) -> Result<(), Obstacle> {
        let (short, is_original) =
            (self.short_capacity(unit, format), self.units[unit].original.format == Some(format));
        if short.is_some() {
            // The whole capacity must be on record before it is reduced.
            self.record_geometry(unit).map_err(|error| Obstacle::Error(error.to_string().into()))?;
        }
        let device = &mut self.units[unit].device;
        let (blocks, length) = match (short, device.found_geometry()) {
            (Some(blocks), _) => (blocks, device.state().capacity.block_length),
            (None, Some(found)) if is_original && !device.state().corrupt => (found.blocks, found.block_length),
            _ => return Ok(()),
        };
        match device.with_second_try(|device| geometry::select(device, blocks, length)) {
            Ok(false) if short.is_some() => {
                Err(Obstacle::setup("the disk does not accept the smaller capacity of --short-stroke".into()))
            }
            Err(error) if short.is_some() => Err(Obstacle::Error(error.to_string().into())),
            // Restore the format even if the capacity could not be set. The end of the run tries the capacity again.
            _ => Ok(()),
        }
    }

    /// Tells how long the first short format took.
    pub(super) fn time_format(&mut self, unit: usize, format: Format, took: Duration) {
        if let Some(bytes) = self.context.options.short_stroke.filter(|_| self.short_capacity(unit, format).is_some())
            && !std::mem::replace(&mut self.formats.has_timed_short_format, true)
        {
            let note = verdict_on_short_format(bytes, took);
            self.context.watch.status(&note);
            self.notes.add(note);
        }
    }
}

fn verdict_on_short_format(bytes: u64, took: Duration) -> String {
    let gains_nothing = took > NOTICEABLE && took > estimate::rotating_format(bytes) * SLOWER_THAN_EXPECTED;
    let verdict = if gains_nothing {
        ": the drive formats all of its medium anyway, so --short-stroke gains nothing"
    } else {
        ""
    };
    format!("the first short format took {}{verdict}", RoundedDuration(took))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_drive_that_formats_everything_anyway_is_named() {
        assert_eq!(verdict_on_short_format(1 << 30, Duration::from_secs(150)), "the first short format took 3 min");
        assert!(verdict_on_short_format(1 << 30, Duration::from_secs(26 * 3600)).ends_with("gains nothing"));
        assert!(!verdict_on_short_format(1 << 40, Duration::from_secs(2 * 3600)).contains("gains nothing"));
    }
}
