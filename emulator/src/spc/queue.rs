//! The commands that one nexus has in flight. Each runs when the initiator asks for a completion.

use piconform_transports::{Fault, Request, Tag};
use std::collections::VecDeque;
use std::time::Duration;

pub(super) const DEPTH: usize = 64;

/// The commands that still wait in the queue when a command starts.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Backlog<'a> {
    /// How many commands still wait.
    pub(crate) waiting: usize,
    /// How many of those came before this one.
    pub(crate) overtaken: usize,
    /// The CDB of the oldest.
    pub(crate) next: Option<&'a [u8]>,
}

/// A command that has not run yet.
pub(super) struct Queued {
    pub(super) tag: Tag,
    cdb: Vec<u8>,
    data_out: Vec<u8>,
    data_in: usize,
    timeout: Duration,
}

impl Queued {
    pub(super) fn request(&self) -> Request<'_> {
        Request { cdb: &self.cdb, data_out: &self.data_out, data_in: self.data_in, timeout: self.timeout }
    }
}

#[derive(Default)]
pub(super) struct Queue {
    commands: VecDeque<Queued>,
    /// The time-out of a command that was aborted without status, and that the initiator still waits for.
    aborted: Option<Duration>,
    /// The state of the generator that chooses the order. It is the same in every run.
    random_state: u64,
}

impl Queue {
    pub(super) fn push(&mut self, tag: Tag, request: &Request<'_>) -> Result<(), Fault> {
        if self.commands.len() == DEPTH {
            return Err(Fault::Unsupported(format!("the emulator takes at most {DEPTH} commands in flight")));
        }
        if self.commands.iter().any(|queued| queued.tag == tag) {
            return Err(Fault::Unsupported(format!("a command with tag {} is in flight already", tag.0)));
        }
        let Request { cdb, data_out, data_in, timeout } = *request;
        self.commands.push_back(Queued { tag, cdb: cdb.to_vec(), data_out: data_out.to_vec(), data_in, timeout });
        Ok(())
    }

    /// Takes the oldest command, or any with `reorders`. Also returns how many it overtakes. If only aborted commands
    /// are left, the initiator's wait times out.
    pub(super) fn pop(&mut self, reorders: bool) -> Result<(Queued, usize), Fault> {
        // Knuth's linear congruential generator, whose high bits are the good ones.
        self.random_state =
            self.random_state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        let position = if reorders { (self.random_state >> 33) as usize % self.commands.len().max(1) } else { 0 };
        match self.commands.remove(position) {
            Some(queued) => Ok((queued, position)),
            None => Err(self
                .aborted
                .take()
                .map_or_else(|| Fault::Unsupported("no command is in flight".into()), Fault::Timeout)),
        }
    }

    pub(super) fn backlog(&self, overtaken: usize) -> Backlog<'_> {
        Backlog { waiting: self.commands.len(), overtaken, next: self.commands.front().map(|queued| &queued.cdb[..]) }
    }

    /// Drops the waiting commands, and does not tell the initiator.
    pub(super) fn abort(&mut self) {
        self.aborted = self.commands.drain(..).map(|queued| queued.timeout).chain(self.aborted).min();
    }

    pub(super) fn clear(&mut self) {
        self.commands.clear();
        self.aborted = None;
    }
}
