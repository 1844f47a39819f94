//! WRITE SAME.

use super::Disk;
use super::command::Command;
use super::edition::Feature;
use super::layout::Blocks;
use super::medium::{Run, State};
use super::transfer::{receive_exactly, unpack};
use crate::spc::task::{Outcome, Task, require};
use piconform_scsi::pi::ProtectionType::{Type1, Type3};
use piconform_scsi::pi::Tuple;
use std::ops::Range;
use std::sync::Arc;

const ANCHOR: u8 = 4;
const UNMAP: u8 = 3;
const NDOB: u8 = 0;

fn is_all_ones(block: &Blocks) -> bool {
    block.tuples().all(|index| block.tuple(index) == Tuple::ALL_ONES)
}

impl Disk {
    pub(super) fn write_same(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        let lbas = self.write_same_range(command)?;
        let ndob = command.flag(NDOB);
        let has_ndob = command.size != 10 && self.settings.has("ndob") && self.settings.edition().has(Feature::Ndob);
        // Bits 2 and 1 were PBDATA and LBDATA. Neither they nor anchoring are implemented.
        let unsupported = command.flags & 0b110 != 0 || command.flag(ANCHOR) || (ndob && !has_ndob);
        require(!unsupported && (!command.flag(UNMAP) || self.settings.is_thin()), command.flags_at())?;
        let block = match (ndob, command.carries_pi()) {
            (true, true) => Blocks::patterned(command.layout, command.lba, &[]),
            (true, false) => unpack(command, &vec![0; command.layout.block]),
            (false, _) => self.accept(command, receive_exactly(command, task, 1)?)?,
        };
        let is_asked = command.flag(UNMAP) && command.policy.unmaps;
        if (is_asked || self.unmaps_by_itself(command, &block)) && self.reads_as_unmapped(command, &block) {
            return self.deallocate(command, lbas);
        }
        self.repeat(command, block, lbas)
    }

    fn write_same_range(&self, command: &Command) -> Outcome<Range<u64>> {
        let reported = self.settings.has("vpd_b0") && self.settings.edition().has(Feature::LongBlockLimitsPage);
        require(command.blocks != 0 || !(reported && self.settings.wsnz), command.blocks_at())?;
        let lbas = command.lbas_or_rest();
        let limit = self.settings.max_write_same;
        require(!reported || limit == 0 || lbas.end - lbas.start <= limit, command.blocks_at())?;
        Ok(lbas)
    }

    /// Whether an unmapped block would read back as this one. Only then may the disk unmap (SBC-4 4.7.3.4.4).
    fn reads_as_unmapped(&self, command: &Command, block: &Blocks) -> bool {
        let pi_matches = !command.carries_pi() || !command.policy.unmap_checks_pi || is_all_ones(block);
        self.settings.lbprz && pi_matches && block.user_data().flatten().all(|&byte| byte == 0)
    }

    fn repeat(&mut self, command: &Command, mut block: Blocks, lbas: Range<u64>) -> Outcome {
        let protection = command.layout.protection;
        if command.policy.repeat_from_lba {
            block.edit_tuples(|_, tuple| tuple.ref_tag = command.lba as u32);
        }
        let sent_tags = command.carries_pi() && protection != Type3 && !is_all_ones(&block);
        let increments_ref_tag =
            command.policy.repeat_increments_ref_tag && (sent_tags || (protection == Type1 && !command.carries_pi()));
        if sent_tags && increments_ref_tag {
            let first = block.tuple(0).ref_tag;
            block.edit_tuples(|index, tuple| tuple.ref_tag = first.wrapping_add(index as u32));
        }
        let tags_from_page = sent_tags && command.control.ato && command.control.atmpe;
        let mut start = lbas.start;
        while start < lbas.end {
            let (mut first, mut end) = (block.clone(), lbas.end);
            if let Some((app_tag, range_end)) = self.pages.app_tag(start).filter(|_| tags_from_page) {
                first.edit_tuples(|_, tuple| tuple.app_tag = app_tag);
                end = end.min(range_end);
            }
            self.medium.fill(start..end, &Arc::new(Run { first, increments_ref_tag }), State::Mapped)?;
            self.rewrite_neighbours(start..end);
            self.finish_medium_write(command, start..end);
            start = end;
        }
        Ok(())
    }
}
