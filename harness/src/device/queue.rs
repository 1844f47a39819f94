//! Many commands in flight on the first nexus. Any other command waits until all of them have ended.

use super::gate::Kind;
use super::link::{Health, pause_before_retry};
use super::{Answer, Completion, Device, DeviceError, Io, Nexus, Result, identity};
use piconform_scsi::sense::SenseKey;
use piconform_transports::{Fault, Reply, Request, Tag};
use std::collections::{HashMap, VecDeque};
use std::ops::Range;

#[derive(Default)]
pub(super) struct Queue {
    /// The CDB of each command in flight.
    in_flight: HashMap<Tag, Vec<u8>>,
    /// The commands that have ended, and that the client has yet to collect.
    ended: VecDeque<(Tag, Option<Completion>)>,
}

impl Device<'_> {
    /// Starts a command. One that does more than read or write blocks runs alone.
    pub fn submit(&mut self, tag: Tag, io: &Io<'_>) -> Result {
        let effect = self.admit(io)?;
        if effect.kind != Kind::Plain || !self.state.is_disk() || !self.link.has_carried(io.cdb) {
            return self.run_alone(tag, io);
        }
        identity::verify(self, Nexus::First)?;
        effect.writes.iter().try_for_each(|range| self.undo.add_blocks(range))?;
        let timeout = io.timeout.unwrap_or_else(|| self.timeout(io.cdb));
        let request = Request { cdb: io.cdb, data_out: io.data_out, data_in: io.data_in, timeout };
        match self.link.first.submit(tag, &request) {
            // A transport that wraps another may report the inner queue depth, and yet not implement `submit`.
            Err(Fault::Unsupported(_)) => return self.run_alone(tag, io),
            result => result.map_err(|fault| self.lose_queue(fault))?,
        }
        self.queue.in_flight.insert(tag, io.cdb.to_vec());
        Ok(())
    }

    fn run_alone(&mut self, tag: Tag, io: &Io<'_>) -> Result {
        let completion = self.send(Nexus::First, io)?;
        self.queue.ended.push_back((tag, Some(completion)));
        Ok(())
    }

    /// Waits until a command has ended. If there is no completion, the device has not started the command, and the
    /// caller must send it again.
    pub fn complete(&mut self) -> Result<(Tag, Option<Completion>)> {
        if self.queue.ended.is_empty() {
            self.collect()?;
        }
        self.queue.ended.pop_front().ok_or_else(|| DeviceError::Failed("no command is in flight".into()))
    }

    /// Waits until no command is in flight.
    pub(super) fn drain(&mut self) -> Result {
        while !self.queue.in_flight.is_empty() {
            self.collect()?;
        }
        Ok(())
    }

    /// Waits for the commands that the caller has not collected, and discards their results.
    pub(super) fn abandon_queue(&mut self) {
        for _ in 0..self.queue.in_flight.len() {
            if self.drain().is_ok() {
                break;
            }
        }
        self.queue = Queue::default();
    }

    /// Tells the journal of blocks that are about to be written, so that it need not be flushed for each command.
    pub fn announce_writes(&mut self, ranges: &[Range<u64>]) -> Result {
        ranges.iter().try_for_each(|range| self.undo.journal_blocks(range))
    }

    fn collect(&mut self) -> Result {
        let (tag, reply): (Tag, Reply) = self.link.first.complete().map_err(|fault| self.lose_queue(fault))?;
        let Some(cdb) = self.queue.in_flight.remove(&tag) else {
            return Err(self
                .lose_queue(Fault::Protocol("the transport has completed a command that was never submitted".into())));
        };
        let (answer, result) = (Answer::new(reply.status, &reply.sense), Ok(reply));
        self.trace(Nexus::First, &Io::without_data(&cdb), &result);
        let has_run = pause_before_retry(&answer, 0).is_none();
        let attention = answer.has_key(SenseKey::UNIT_ATTENTION).then(|| answer.clone());
        self.queue.ended.push_back((
            tag,
            result.ok().filter(|_| has_run).map(|reply| Completion { reply, answer, retried: Vec::new() }),
        ));
        attention.map_or(Ok(()), |answer| self.handle_unit_attention(Nexus::First, &answer, false))
    }

    /// Gives up all commands in flight, unless the fault only says that one command is unsupported.
    fn lose_queue(&mut self, fault: Fault) -> DeviceError {
        if !matches!(fault, Fault::Unsupported(_)) {
            self.queue.in_flight.clear();
            self.link.health = Health::Faulted;
        }
        fault.into()
    }
}
