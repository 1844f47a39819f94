//! The context of a command: the earlier commands, the queued commands, and which of its blocks are cached.
//!
//! No reply of a conforming disk depends on these facts. Only the hooks of seeded defects read them.

use super::Disk;
use super::command::{Command, Expected};
use super::commands::Op;
use super::pages::Control;
use crate::spc::nexus::NexusId;
use crate::spc::task::{Failure, Outcome, Task};

/// Another command that addresses blocks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Summary {
    pub(super) op: Op,
    pub(super) nexus: NexusId,
    pub(super) lba: u64,
    pub(super) blocks: u64,
    pub(super) protect: u8,
    pub(super) expected: Option<Expected>,
    pub(super) control: Control,
}

impl Summary {
    fn of(command: &Command) -> Self {
        let Command { op, nexus, lba, blocks, protect, expected, control, .. } = *command;
        Self { op, nexus, lba, blocks, protect, expected, control }
    }
}

/// What the commands that address blocks have done since the power came on.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct History {
    pub(super) previous: Option<Summary>,
    /// The previous command failed a check of protection information.
    pub(super) previous_failed: bool,
    /// How many commands in a row, up to the previous one, were of one kind and accessed sequential LBAs.
    pub(super) streak: u64,
    pub(super) failed_checks: u64,
    /// The blocks of the WRITE commands that succeeded.
    pub(super) blocks_written: u64,
    /// The logical unit has been reset since the last WRITE that succeeded.
    pub(super) reset_since_write: bool,
    /// A SANITIZE command has run since the last WRITE that succeeded.
    pub(super) sanitized_since_write: bool,
    /// The latest format did not write the medium.
    pub(super) was_format_fast: bool,
}

impl History {
    /// The length of the sequential stream that a command continues, or zero.
    pub(super) fn stream_before(&self, command: &Command) -> u64 {
        let continues = |last: Summary| last.op == command.op && last.lba + last.blocks == command.lba;
        if self.previous.is_some_and(continues) { self.streak } else { 0 }
    }

    /// Takes note of a command that has run.
    pub(super) fn note(&mut self, command: &Command, outcome: &Outcome) {
        self.sanitized_since_write |= command.op == Op::Sanitize;
        if !command.op.has_range() {
            return;
        }
        self.streak = self.stream_before(command) + 1;
        self.previous = Some(Summary::of(command));
        self.previous_failed = outcome.as_ref().err().and_then(Failure::code).is_some_and(|code| code.asc == 0x10);
        self.failed_checks += u64::from(self.previous_failed);
        if command.op == Op::Write && outcome.is_ok() {
            self.blocks_written += command.blocks;
            (self.reset_since_write, self.sanitized_since_write) = (false, false);
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Context {
    pub(super) history: History,
    /// How many commands wait in the queue of its nexus, and how many of those came before it.
    pub(super) waiting: usize,
    pub(super) overtaken: usize,
    /// The oldest waiting command, if it addresses blocks.
    pub(super) next: Option<Summary>,
    /// How many of its blocks are in the read cache, and how many in the write cache.
    pub(super) cached: u64,
    pub(super) dirty: u64,
    /// How many more blocks the write cache has room for.
    pub(super) room: u64,
}

impl Disk {
    pub(super) fn context(&self, command: &Command, task: &Task<'_>) -> Context {
        let next = task.backlog.next.map(|cdb| Task::new(task.nexus, cdb, &[]));
        let next = next.map(|task| self.parse(self.spec_of(&task), &task)).filter(|next| next.op.has_range());
        Context {
            history: self.history,
            waiting: task.backlog.waiting,
            overtaken: task.backlog.overtaken,
            next: next.as_ref().map(Summary::of),
            cached: self.read_cache.within(command.lbas()).count() as u64,
            dirty: self.write_cache.count_within(&command.lbas()),
            room: self.write_cache.capacity.saturating_sub(self.write_cache.used()),
        }
    }
}
