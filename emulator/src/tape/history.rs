//! What the drive did before a command. Only the hooks of seeded defects read it.

use super::command::Command;
use super::commands::Op;
use super::protection::Method;
use crate::spc::task::Outcome;

/// A command that wrote or moved the tape, or tried to.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Motion {
    pub(super) op: Op,
    pub(super) count: i64,
    /// The length of its blocks on the wire.
    pub(super) length: usize,
    pub(super) method: Option<Method>,
    pub(super) failed: bool,
    /// How many commands of its kind have succeeded in a row, itself included.
    pub(super) streak: u64,
}

impl Motion {
    /// The latest motion, once this command has run.
    pub(super) fn after(command: &Command, outcome: &Outcome) -> Option<Self> {
        let Command { op, count, previous, .. } = *command;
        if !(op.writes() || op.moves_without_writing() || op.rewinds()) {
            return previous;
        }
        let (failed, earlier) = (outcome.is_err(), previous.filter(|last| last.op == op).map_or(0, |last| last.streak));
        let (length, method) = (command.shape().length, command.protection.method);
        Some(Self { op, count, length, method, failed, streak: if failed { 0 } else { earlier + 1 } })
    }
}
