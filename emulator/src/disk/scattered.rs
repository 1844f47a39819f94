//! WRITE SCATTERED (SBC-4 5.55 and 5.56): each LBA range is a write of its own, with its own expected tags.

use super::command::{Command, Expected};
use super::{Disk, codes};
use crate::spc::task::{Outcome, Task, require};
use piconform_scsi::bytes;

pub(super) const MAX_RANGES: u64 = 15;
/// The header of the list is as long as a descriptor.
const DESCRIPTOR_LEN: usize = 32;

impl Disk {
    pub(super) fn write_scattered(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        let [offset_at, count_at, total_at] =
            if command.size == 16 { [4..6, 8..10, 10..14] } else { [12..14, 16..18, 28..32] };
        let [offset, count, stated] = [&offset_at, &count_at, &total_at].map(|field| task.field(field.clone()));
        if count == 0 || stated == 0 {
            return Ok(());
        }
        let total = if command.policy.scattered_length_counts_list { stated } else { stated + offset };
        let list_len = (count as usize + 1) * DESCRIPTOR_LEN;
        require(count <= MAX_RANGES, count_at.start)?;
        require(list_len <= command.buffer_len(offset), offset_at.start)?;
        require(total <= self.settings.transfer_limit(command.layout), total_at.start)?;
        let buffer = task.receive(command.buffer_len(total))?;
        let (list, mut data) =
            buffer.split_at_checked(command.buffer_len(offset)).ok_or(codes::RANGES_DO_NOT_ADD_UP)?;
        let ranges = self.ranges(command, &list[DESCRIPTOR_LEN..list_len])?;
        if ranges.iter().map(|range| range.blocks).sum::<u64>() != total - offset {
            return Err(codes::RANGES_DO_NOT_ADD_UP.into());
        }
        for range in &ranges {
            let (own, rest) = data.split_at(command.buffer_len(range.blocks));
            self.store(range, &self.accept(range, own)?)?;
            data = rest;
        }
        Ok(())
    }

    /// Makes one write command from each LBA range descriptor.
    fn ranges(&self, command: &Command, descriptors: &[u8]) -> Outcome<Vec<Command>> {
        let mut ranges: Vec<Command> = Vec::new();
        for descriptor in descriptors.chunks_exact(DESCRIPTOR_LEN) {
            let field = |range| bytes::get(descriptor, range).unwrap_or(0);
            let expected = command.expected.map(|_| Expected {
                ref_tag: field(12..16) as u32,
                app_tag: field(16..18) as u16,
                mask: field(18..20) as u16,
            });
            let mut range = Command { lba: field(0..8), blocks: field(8..12), expected, ..*command };
            if range.lbas().end > command.capacity {
                return Err(codes::LBA_OUT_OF_RANGE.into());
            }
            if let Some(earlier) = ranges.last() {
                self.rules.later_range.iter().for_each(|hook| hook(earlier, &mut range));
            }
            ranges.push(range);
        }
        Ok(ranges)
    }
}
