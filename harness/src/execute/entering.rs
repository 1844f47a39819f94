//! What a case that enters a format knows of that format, while the disk still has another.

use super::session::Session;
use crate::device::block_lengths;
use crate::language::suite::{Format, FormatNeed};
use crate::stop::Stop;

/// The format that a case enters. For any other case, it is the present one.
pub(crate) struct NextFormat {
    pub block_length: u32,
    /// The disk claims protection intervals at that length.
    pub p_i_i_sup: bool,
    /// It is to be tried as a fast format first.
    pub is_fast: bool,
}

impl Session<'_, '_> {
    fn entered_format(&self) -> Option<Format> {
        match self.instance.need_on(self.state()) {
            FormatNeed::Enters(format) => Some(format),
            _ => None,
        }
    }

    /// The block length that the case is about to give the disk in place of its present one.
    fn new_block_length(&self) -> Option<u32> {
        let length = self.state().block_length_of(self.entered_format()?);
        (length != self.state().capacity.block_length).then_some(length)
    }

    pub(super) fn next_format(&mut self) -> Result<NextFormat, Stop> {
        let (entered, length, may_stay) =
            (self.entered_format(), self.new_block_length(), self.context.options.leave_format);
        let device = &mut self.unit().device;
        Ok(NextFormat {
            block_length: length.unwrap_or(device.state().capacity.block_length),
            p_i_i_sup: match length {
                Some(length) => block_lengths::protection_at(device, length)?.p_i_i_sup,
                None => device.state().protection.p_i_i_sup,
            },
            is_fast: entered.map_or(Ok(false), |format| block_lengths::tries_fast_format(device, format, may_stay))?,
        })
    }

    /// Whether the disk claims this protection type at the block length of the next format.
    pub(super) fn supports(&mut self, protection: i128) -> Result<bool, Stop> {
        let Some(length) = self.new_block_length().filter(|_| protection != 0 && self.state().protect) else {
            return Ok(self.state().supports(protection));
        };
        let claimed = block_lengths::protection_at(&mut self.unit().device, length)?.types;
        Ok(claimed.iter().any(|claimed| i128::from(claimed.number()) == protection))
    }
}
