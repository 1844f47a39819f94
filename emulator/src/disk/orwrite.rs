//! ORWRITE and its generation codes (SBC-4 4.27).

use super::command::Command;
use super::{Disk, codes};
use crate::spc::task::{Outcome, Task, require};

const SET: u8 = 0b000;
const CHANGE_GENERATION_AND_CLEAR: u8 = 0b001;

/// The generation codes, which outlast a logical unit reset.
#[derive(Debug)]
pub(super) struct Generations {
    current: u32,
    previous: u32,
    policy: u8,
}

impl Default for Generations {
    fn default() -> Self {
        Self { current: 0, previous: 0, policy: 0x7 }
    }
}

impl Generations {
    /// The codes of a new disk. With a policy, an earlier user has changed the generation from 0 to 1.
    pub(super) fn with_policy(policy: Option<u8>) -> Self {
        policy.map_or_else(Self::default, |policy| Self { current: 1, previous: 0, policy })
    }

    /// Whether a set operation is performed, or else discarded (SBC-4 table 29).
    fn performs(&self, expected: u32) -> Outcome<bool> {
        match (self.policy, expected == self.previous) {
            _ if expected == self.current => Ok(true),
            (0x0, true) | (0x3, _) => Ok(true),
            (0x2, true) | (0x5, _) => Ok(false),
            _ => Err(codes::GENERATION_DOES_NOT_MATCH.into()),
        }
    }
}

impl Disk {
    pub(super) fn orwrite(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        let (operation, expected) =
            if command.size == 32 { (task.byte(2) & 0x07, task.field(20..24) as u32) } else { (SET, 0) };
        require(operation <= CHANGE_GENERATION_AND_CLEAR, 2)?;
        if operation == SET {
            if self.generations.performs(expected)? {
                return self.update_bitmap(command, task, |old, new| old | new);
            }
            return task.receive(command.buffer_len(command.blocks)).map(drop);
        }
        let policy = task.byte(3) & 0x0F;
        require(matches!(policy, 0x0 | 0x2 | 0x3 | 0x5 | 0x7), 3)?;
        if expected != self.generations.current {
            return Err(codes::GENERATION_DOES_NOT_MATCH.into());
        }
        self.update_bitmap(command, task, |old, new| old & new)?;
        self.generations = Generations { current: task.field(24..28) as u32, previous: expected, policy };
        Ok(())
    }

    fn update_bitmap(&mut self, command: &Command, task: &mut Task<'_>, function: fn(u8, u8) -> u8) -> Outcome {
        let (old, new) = (self.fetch(command), self.receive(command, task));
        let (old, new) =
            if command.policy.reports_last_error { new.and_then(|new| Ok((old?, new)))? } else { (old?, new?) };
        let mut result = old.merged(&new, function);
        result.edit_tuples(|index, tuple| *tuple = new.tuple(index));
        result.recompute_guards();
        self.store(command, &self.combined(command, &old, &new, result))
    }
}
