//! WRITE ATOMIC (SBC-4 4.29), without atomic boundaries.

use super::Disk;
use super::command::Command;
use crate::spc::task::{Outcome, Task, require};

const MAX_ATOMIC_BLOCKS: u64 = 64;

impl Disk {
    /// MAXIMUM ATOMIC TRANSFER LENGTH.
    pub(super) fn atomic_limit(&self) -> u64 {
        self.settings.transfer_limit(self.medium.layout).min(MAX_ATOMIC_BLOCKS)
    }

    pub(super) fn write_atomic(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        let (boundary, lba_at) = if command.size == 16 { (10..12, 2) } else { (4..6, 12) };
        let unit = u64::from(self.settings.atomic_unit.max(1));
        require(task.field(boundary.clone()) == 0, boundary.start)?;
        require(command.lba.is_multiple_of(unit), lba_at)?;
        require(command.blocks <= self.atomic_limit() && command.blocks.is_multiple_of(unit), command.blocks_at())?;
        // Nothing is stored before the whole buffer has come.
        task.receive(command.buffer_len(command.blocks))?;
        let mut command = *command;
        command.policy.writes_up_to_error = !command.policy.atomic_is_all_or_nothing;
        self.write(&command, task)
    }
}
