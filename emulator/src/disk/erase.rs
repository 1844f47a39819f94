//! The commands that rewrite blocks with no data from the initiator: SANITIZE (SBC-4 5.30), which ends at once, and
//! WRITE USING TOKEN with the zero token (SBC-4 4.28.4).

use super::command::Command;
use super::layout::Blocks;
use super::medium::{Medium, Run, State};
use super::{Disk, codes};
use crate::spc::task::{Outcome, Task, require, require_parameter};
use piconform_scsi::bytes;
use piconform_scsi::pi::Tuple;
use std::sync::Arc;

pub(super) const OVERWRITE: u8 = 0x01;
/// What an erase leaves of user data and of protection information.
const ERASED_DATA: &[u8] = b"erased";
const ERASED_PI: Tuple = Tuple { guard: 0x71C3, app_tag: 0x0E5D, ref_tag: 0xB6A4_2F19 };

const ZERO_TOKEN: u64 = 0xFFFF_0001;
const TOKEN_AT: usize = 16;
const RANGES_AT: usize = 536;

impl Disk {
    pub(super) fn sanitize(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        let (layout, length) = (command.layout, task.field(7..9) as usize);
        let first = if command.flags & 0x1F == OVERWRITE {
            require((5..layout.block + 5).contains(&length), 7)?;
            let list = task.receive(length)?;
            require_parameter(list[0] & 0x1F != 0, 0)?;
            let pattern = list.get(4..4 + bytes::get(list, 2..4).unwrap_or(0) as usize).unwrap_or_default();
            require_parameter(!pattern.is_empty(), 2)?;
            // With INVERT too, the last pass writes the pattern as it was sent.
            Blocks::patterned(layout, 0, pattern)
        } else {
            require(length == 0, 7)?;
            let mut erased = Blocks::patterned(layout, 0, ERASED_DATA);
            erased.edit_tuples(|_, tuple| *tuple = ERASED_PI);
            erased
        };
        let (run, capacity) = (self.run_of(command, task, first), self.medium.capacity);
        self.medium = Medium::new(self.settings.most_blocks(layout), run, State::Mapped, self.settings.memory());
        self.resize(capacity);
        self.empty_caches();
        self.xor_results.clear();
        self.streams.clear();
        Ok(())
    }

    pub(super) fn write_using_token(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        let list = task.receive(task.field(10..14) as usize)?;
        if list.is_empty() {
            return Ok(());
        }
        let stated = bytes::get(list, RANGES_AT - 2..RANGES_AT).ok_or(codes::PARAMETER_LIST_LENGTH_ERROR)?;
        let descriptors = list.get(RANGES_AT..RANGES_AT + stated as usize).ok_or(codes::PARAMETER_LIST_LENGTH_ERROR)?;
        if bytes::get(list, TOKEN_AT..TOKEN_AT + 4) != Some(ZERO_TOKEN) {
            return Err(codes::UNSUPPORTED_TOKEN_TYPE.into());
        }
        let run = self.run_of(command, task, Blocks::patterned(command.layout, 0, &[]));
        for descriptor in descriptors.chunks_exact(16) {
            let [lba, blocks] = [0..8, 8..12].map(|field| bytes::get(descriptor, field).unwrap_or(0));
            let end = lba.checked_add(blocks).filter(|&end| end <= command.capacity).ok_or(codes::LBA_OUT_OF_RANGE)?;
            self.medium.fill(lba..end, &run, State::Mapped)?;
            self.update_caches(command, lba..end);
        }
        Ok(())
    }

    /// Makes the run that fills a range with copies of `first`, after the `filled` hooks have seen that block.
    fn run_of(&self, command: &Command, task: &Task<'_>, mut first: Blocks) -> Arc<Run> {
        self.rules.filled.iter().for_each(|hook| hook(command, task.data_out, &mut first));
        Arc::new(Run { first, increments_ref_tag: false })
    }
}
