//! Finds out which commands of a random sequence a disk supports, and the maximum transfer length of each.

use super::sequence::Sequencer;
use crate::device::vpd;
use crate::language::suite::Operation;
use crate::language::suite::layout::Command;
use crate::sequence::{CommandSupport, Transfer};
use crate::stop::Stop;
use piconform_scsi::bytes;
use piconform_scsi::op::disk::{PRE_FETCH_10, PRE_FETCH_16};
use piconform_scsi::pi::ProtectionType;
use std::ops::Range;
use std::sync::Arc;

/// No command of a sequence moves more bytes than this.
const LONGEST_BYTES: u64 = 1 << 20;
pub(super) const BLOCK_LIMITS: u8 = 0xB0;
const BLOCK_LIMITS_EXTENSION: u8 = 0xB7;

// Fields of the Block Limits VPD page.
const MAXIMUM_COMPARE_AND_WRITE_LENGTH: Range<usize> = 5..6;
const MAXIMUM_PREFETCH_LENGTH: Range<usize> = 16..20;
const MAXIMUM_UNMAP_LBA_COUNT: Range<usize> = 20..24;
pub(super) const MAXIMUM_ATOMIC_TRANSFER_LENGTH: Range<usize> = 44..48;
const ATOMIC_ALIGNMENT: Range<usize> = 48..52;
const ATOMIC_TRANSFER_LENGTH_GRANULARITY: Range<usize> = 52..56;
// Fields of the Block Limits Extension VPD page.
const MAXIMUM_NUMBER_OF_STREAMS: Range<usize> = 6..8;
const MAXIMUM_SCATTERED_LBA_RANGE_TRANSFER_LENGTH: Range<usize> = 16..20;
const MAXIMUM_SCATTERED_TRANSFER_LENGTH: Range<usize> = 24..28;

/// The longest atomic write for a disk that states no limit.
const UNSTATED_ATOMIC_BLOCKS: u64 = 16;
/// The length of a WRITE SCATTERED parameter list with two LBA ranges. It must fit in one logical block.
const RANGE_LIST_LEN: usize = 96;

/// `blocks`, or a lower limit. A limit of zero says that the disk reports none.
fn within(blocks: u64, limit: u64) -> u64 {
    if limit == 0 { blocks } else { blocks.min(limit) }
}

impl Sequencer<'_, '_, '_> {
    pub(super) fn support(&mut self, command: &Arc<Command>) -> Result<CommandSupport, Stop> {
        let needs_type_2 =
            command.is_tagged() && self.execution.session.state().capacity.protection != Some(ProtectionType::Type2);
        if needs_type_2
            || !self.execution.session.state().is_disk()
            || self.execution.view().implements(command)? == Some(false)
        {
            return Ok(CommandSupport::default());
        }
        let longest = self.longest(command)?.min(command.field("blocks").map_or(u64::MAX, |field| field.max()));
        if command.is("scattered") && !(longest > 1 && self.takes_scattered(command)?) {
            return Ok(CommandSupport::default());
        }
        let known = &self.execution.session.unit().known_faults;
        Ok(CommandSupport { longest, codes: std::array::from_fn(|code| !known.has_command(command, code as u8)) })
    }

    fn limit(&mut self, page: u8, field: Range<usize>) -> Result<u64, Stop> {
        Ok(vpd::page(&mut self.execution.session.unit().device, page)?
            .and_then(|page| bytes::get(&page.user, field))
            .unwrap_or(0))
    }

    /// The most blocks in one such command, or zero if it is not to be sent.
    fn longest(&mut self, command: &Arc<Command>) -> Result<u64, Stop> {
        let block_length = self.execution.session.state().block_length();
        let longest = self
            .execution
            .session
            .unit()
            .device
            .max_transfer_blocks()
            .min((LONGEST_BYTES / block_length.max(1) as u64).max(1));
        Ok(match Operation::of(command) {
            _ if command.is("atomic") => {
                // The generator ignores atomic alignment and granularity, so a disk that requires either gets no WRITE
                // ATOMIC.
                let alignment = self.limit(BLOCK_LIMITS, ATOMIC_ALIGNMENT)?;
                let is_free = alignment.max(self.limit(BLOCK_LIMITS, ATOMIC_TRANSFER_LENGTH_GRANULARITY)?) <= 1;
                match self.limit(BLOCK_LIMITS, MAXIMUM_ATOMIC_TRANSFER_LENGTH)? {
                    _ if !is_free => 0,
                    // Zero states no limit, but it is also what a disk without the command reports.
                    0 if self.execution.view().implements(command)? == Some(true)
                        || self.execution.session.state().lists(command.opcode) =>
                    {
                        UNSTATED_ATOMIC_BLOCKS.min(longest)
                    }
                    limit => limit.min(longest),
                }
            }
            _ if matches!(command.opcode.code, PRE_FETCH_10 | PRE_FETCH_16) => {
                within(longest, self.limit(BLOCK_LIMITS, MAXIMUM_PREFETCH_LENGTH)?)
            }
            _ if command.is("stream") && self.limit(BLOCK_LIMITS_EXTENSION, MAXIMUM_NUMBER_OF_STREAMS)? == 0 => 0,
            _ if command.is("scattered") && block_length < RANGE_LIST_LEN => 0,
            _ if command.is("scattered") => {
                let with_list = within(longest, self.limit(BLOCK_LIMITS_EXTENSION, MAXIMUM_SCATTERED_TRANSFER_LENGTH)?);
                let range_limit = self.limit(BLOCK_LIMITS_EXTENSION, MAXIMUM_SCATTERED_LBA_RANGE_TRANSFER_LENGTH)?;
                within(with_list.saturating_sub(1), range_limit)
            }
            Some(Operation::CompareAndWrite) => {
                self.limit(BLOCK_LIMITS, MAXIMUM_COMPARE_AND_WRITE_LENGTH)?.min(longest / 2)
            }
            Some(Operation::Unmap) => self.limit(BLOCK_LIMITS, MAXIMUM_UNMAP_LBA_COUNT)?.min(longest),
            Some(Operation::WriteSame) => within(longest, self.execution.session.state().max_write_same),
            _ => longest,
        })
    }

    /// Tries a WRITE SCATTERED of two ranges. A disk may accept only one range, or may count the buffer length
    /// differently from SBC-4. The suite `disk/newer-writes` scores that, so a sequence just leaves the command out.
    fn takes_scattered(&mut self, command: &Arc<Command>) -> Result<bool, Stop> {
        let protection = self.execution.session.state().capacity.protection.unwrap_or_default();
        if protection == ProtectionType::Type2 && !command.is_tagged() {
            return Ok(false);
        }
        let code = if protection == ProtectionType::Type0 { 0 } else { 0b011 };
        let lba = self.execution.session.unit().device.scratch().main().start;
        let trial = Transfer::scattered_pair(command, lba, code)
            .to_send(self.execution.session.state().block_length() as u64, 0);
        let sent = self.execution.prepare(&trial).and_then(|prepared| self.execution.transmit(&prepared, &[]));
        match sent {
            Err(Stop::Skip(..)) => Ok(false),
            sent => sent.map(|incoming| incoming.answer().is_good()),
        }
    }
}
