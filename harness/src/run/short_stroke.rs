//! `--short-stroke`: which formats get a smaller capacity, to save time.

use super::estimate::{self, RoundedDuration};
use super::runner::Runner;
use crate::language::suite::Format;
use std::time::Duration;

/// The first LBA that a reference tag, and a CDB of 10 or 12 bytes, cannot hold.
const HIGH_LBA: u64 = 1 << 32;
/// A capacity that has room for the cases at [`HIGH_LBA`], apart from those at the last LBA.
const PAST_HIGH_LBA: u64 = HIGH_LBA + (1 << 16);
/// If a short format takes this many times its estimate, and also longer than [`NOTICEABLE`], the drive has formatted
/// its whole medium.
const SLOWER_THAN_EXPECTED: u32 = 20;
const NOTICEABLE: Duration = Duration::from_secs(600);
/// A format that takes less tells nothing about the time of the run.
const WORTH_A_NOTE: Duration = Duration::from_secs(60);

impl Runner<'_> {
    /// The blocks that the whole disk has in this format.
    pub(super) fn whole_capacity(&self, unit: usize, format: Format) -> u64 {
        let (device, state) = (&self.units[unit].device, self.units[unit].state());
        let (blocks, length) = device
            .found_geometry()
            .map_or((state.blocks(), state.capacity.block_length), |found| (found.blocks, found.block_length));
        let whole = (u128::from(blocks) * u128::from(length)).checked_div(state.block_length_of(format).into());
        whole.map_or(0, |blocks| u64::try_from(blocks).unwrap_or(u64::MAX))
    }

    /// The blocks that a disk is to have in this format, if `--short-stroke` makes them fewer.
    pub(super) fn short_capacity(&self, unit: usize, format: Format) -> Option<u64> {
        let (bytes, whole) = (self.context.options.short_stroke?, self.whole_capacity(unit, format));
        let mut blocks = bytes.checked_div(self.units[unit].state().block_length_of(format).into())?;
        if whole > HIGH_LBA && self.format_for_high_lbas(unit) == Some(format) {
            blocks = blocks.max(PAST_HIGH_LBA);
        }
        (self.units[unit].original.format != Some(format) && blocks < whole).then_some(blocks)
    }

    /// The one format that must reach past LBA 2^32, beside the original one. It is type 1 if the disk has that, because
    /// only there does the reference tag come from the LBA.
    fn format_for_high_lbas(&self, unit: usize) -> Option<Format> {
        let unit = &self.units[unit];
        let is_protected = unit.original.format.is_some_and(|original| original.protection > 0);
        let types: &[u8] = match unit.device.capabilities().max_cdb {
            _ if is_protected => &[1],
            32.. => &[1, 2, 3],
            _ => &[1, 3],
        };
        let protection = *types.iter().find(|&&protection| unit.state().supports(protection.into()))?;
        Some(Format { other_length: None, intervals: false, protection })
    }

    /// Whether a reduced capacity keeps the target's present format below LBA 2^32. An earlier run may have reduced it.
    pub(super) fn is_kept_below_high_lbas(&self) -> bool {
        let (unit, state) = (&self.units[0], self.units[0].state());
        let may_be_reduced = self.context.options.short_stroke.is_some() || unit.original.is_inherited;
        let whole = state.format().map_or(0, |format| self.whole_capacity(0, format));
        may_be_reduced && state.blocks() <= HIGH_LBA && whole > HIGH_LBA
    }

    /// Tells how long the first short format took.
    pub(super) fn time_format(&mut self, unit: usize, format: Format, took: Duration) {
        if let Some(blocks) = self.short_capacity(unit, format)
            && !std::mem::replace(&mut self.formats.has_timed_short_format, true)
        {
            let bytes = blocks.saturating_mul(self.units[unit].state().block_length_of(format).into());
            let note = verdict_on_short_format(bytes, took);
            self.context.watch.status(&note);
            if took >= WORTH_A_NOTE {
                self.notes.add(note);
            }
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
