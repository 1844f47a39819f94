//! The XOR commands that involve one disk: XDWRITE, XDREAD, XDWRITEREAD and XPWRITE.

use super::command::Command;
use super::layout::Blocks;
use super::rules::Retention;
use super::{Disk, protection};
use crate::spc::nexus::NexusId;
use crate::spc::task::{Failure, Outcome, Task, require};
use std::collections::VecDeque;

const DISABLE_WRITE: u8 = 2;
/// The limits for XOR results that no XDREAD has fetched. Beyond them, the oldest results are discarded.
const BUFFER_BYTES: usize = 64 << 20;
const BUFFER_RESULTS: usize = 1024;

/// The XOR results that wait for an XDREAD, newest first.
#[derive(Debug, Default)]
pub(super) struct Results(VecDeque<(NexusId, Blocks)>);

impl Results {
    pub(super) fn keep(&mut self, nexus: NexusId, result: Blocks) {
        if result.count() == 0 {
            return;
        }
        let mut room = BUFFER_BYTES.saturating_sub(result.bytes.len());
        self.0.truncate(BUFFER_RESULTS - 1);
        self.0.retain(|(owner, old)| {
            let replaced = *owner == nexus && (old.lba, old.count()) == (result.lba, result.count());
            room = room.saturating_sub(old.bytes.len());
            !replaced && room > 0
        });
        self.0.push_front((nexus, result));
    }

    fn fetch(&mut self, nexus: NexusId, command: &Command) -> Option<Blocks> {
        let wanted = command.lbas();
        let position = self.0.iter().position(|(owner, result)| {
            let holds = result.lba <= wanted.start && wanted.end <= result.lba + result.count();
            *owner == nexus && holds && (command.policy.xdread_subsets || result.count() == command.blocks)
        })?;
        let result = &self.0[position].1;
        let part = result.slice(wanted.start - result.lba..wanted.end - result.lba);
        let done = match command.policy.xor_retention {
            Retention::AllRead => part.count() == result.count(),
            Retention::AnyRead => true,
            Retention::Replaced => false,
        };
        if done {
            self.0.remove(position);
        }
        Some(part)
    }

    pub(super) fn forget(&mut self, nexus: NexusId) {
        self.0.retain(|(owner, _)| *owner != nexus);
    }

    pub(super) fn clear(&mut self) {
        self.0.clear();
    }
}

impl Disk {
    pub(super) fn xdwrite(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        let result = self.write_and_xor(command, task)?;
        self.xor_results.keep(task.nexus, result);
        Ok(())
    }

    pub(super) fn xdread(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        if command.blocks != 0 {
            let result = self.xor_results.fetch(task.nexus, command).ok_or(Failure::in_cdb(command.blocks_at()))?;
            self.send(command, task, result, command.xorpinfo);
        }
        Ok(())
    }

    pub(super) fn xdwriteread(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        let result = self.write_and_xor(command, task)?;
        self.send(command, task, result, command.xorpinfo);
        Ok(())
    }

    pub(super) fn xpwrite(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        // XORPINFO brings protection information that nothing checks, as code 011b does.
        let command = &Command { protect: if command.xorpinfo { 0b011 } else { command.protect }, ..*command };
        let (old, new) = self.xor_operands(command, task)?;
        let mut result = old.merged(&new, |old, new| old ^ new);
        if !command.carries_pi() {
            protection::generate(command, &mut result);
        }
        self.store(command, &self.combined(command, &old, &new, result))
    }

    /// Writes the initiator's blocks unless DISABLE WRITE is set, and returns their XOR with the old ones.
    pub(super) fn write_and_xor(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome<Blocks> {
        let (old, new) = self.xor_operands(command, task)?;
        if !command.flag(DISABLE_WRITE) {
            self.store(command, &new)?;
        }
        Ok(self.xor(command, &old, &new))
    }

    pub(super) fn xor(&self, command: &Command, old: &Blocks, new: &Blocks) -> Blocks {
        self.combined(command, old, new, old.merged(new, |old, new| old ^ new))
    }

    /// The old blocks are not checked, because the tags of a parity block are an XOR of other tags.
    fn xor_operands(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome<(Blocks, Blocks)> {
        require(command.blocks <= command.policy.xor_write_limit || !self.pages.has_xor_page(), command.blocks_at())?;
        let new = self.receive(command, task)?;
        Ok((self.load(command)?, new))
    }
}
