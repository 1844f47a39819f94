//! Many commands in flight on the first nexus. Any other command waits until all of them have ended.

use super::gate::Kind;
use super::link::Strike;
use super::passage::Ticket;
use super::patience::is_passing;
use super::{Change, Completion, Consent, Device, DeviceError, Io, ModePart, Nexus, Result, modes};
use piconform_scsi::Status;
use piconform_scsi::mode::PageCode;
use piconform_transports::{Fault, Reply, Request, Tag};
use std::collections::{BTreeMap, VecDeque};
use std::ops::{ControlFlow, Range};

struct InFlight {
    cdb: Vec<u8>,
    is_step: bool,
    ticket: Ticket,
}

#[derive(Default)]
pub(super) struct Queue {
    in_flight: BTreeMap<Tag, InFlight>,
    /// The commands that have ended, and that the client has yet to collect.
    ended: VecDeque<(Tag, Option<Completion>)>,
}

impl Device<'_> {
    /// Whether several commands may be in flight. They may not if QERR has CHECK CONDITION abort the others, which then
    /// never end (SPC-4 7.5.8).
    pub fn may_queue(&mut self) -> Result<bool> {
        const QERR: u8 = 0b110;
        let control = modes::current(self, Nexus::First, ModePart::Page(PageCode { page: 0x0A, subpage: 0 }))?;
        let is_set = control.is_some_and(|page| page.user.get(3).is_some_and(|byte| byte & QERR != 0));
        if is_set {
            self.note("QERR is set, so commands were sent one at a time".into());
        }
        Ok(!is_set)
    }

    /// Starts a command. One that does more than read or write blocks runs alone.
    pub fn submit(&mut self, tag: Tag, io: &Io<'_>) -> Result {
        let effect = self.admit(io)?;
        let is_plain = effect.kind == Kind::Plain && effect.changes.is_empty();
        if !is_plain || !self.state.is_disk() || !self.link.has_carried(io.cdb) {
            return self.run_alone(tag, io);
        }
        let (ticket, request) = (self.clear(Nexus::First, io, false)?, self.request(io));
        match self.link.first.submit(tag, &request) {
            Ok(()) => {
                drop(self.queue.in_flight.insert(tag, InFlight { cdb: io.cdb.to_vec(), is_step: io.is_step, ticket }))
            }
            // A transport that wraps another may report the inner queue depth, and yet not implement `submit`.
            Err(Fault::Unsupported(_)) => return self.run_alone(tag, io),
            Err(fault) => {
                self.give_up_queue();
                return Err(self.conclude_fault(Nexus::First, io, ticket, fault));
            }
        }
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
        ranges.iter().try_for_each(|range| self.record.journal_blocks(range))
    }

    fn collect(&mut self) -> Result {
        let ended = self.link.first.complete().and_then(|(tag, reply)| match self.queue.in_flight.remove(&tag) {
            Some(command) => Ok((tag, command, reply)),
            None => Err(Fault::Protocol("the transport has completed a command that was never submitted".into())),
        });
        let (tag, InFlight { cdb, is_step, ticket }, reply) = ended.map_err(|fault| self.lose_queue(fault))?;
        let io = Io { is_step, ..Io::without_data(&cdb) };
        let completion = self.conclude(Nexus::First, &io, ticket, Ok(reply))?;
        let has_run = !is_passing(&completion.answer);
        self.count_answer(&io, &completion.answer, !has_run);
        self.queue.ended.push_back((tag, has_run.then_some(completion)));
        Ok(())
    }

    /// The path has failed while commands were in flight.
    fn lose_queue(&mut self, fault: Fault) -> DeviceError {
        if !matches!(fault, Fault::Unsupported(_)) {
            // If only one command is left, it is the one that has timed out.
            if let (Fault::Timeout(_), [only]) = (&fault, &self.queue.in_flight.values().collect::<Vec<_>>()[..]) {
                self.link.strike(&Io { is_step: only.is_step, ..Io::without_data(&only.cdb) }, Strike::Timeout);
            }
            self.give_up_queue();
        }
        self.lose_path("a queued command", fault)
    }

    fn give_up_queue(&mut self) {
        let given_up = std::mem::take(&mut self.queue.in_flight);
        if given_up.values().any(|command| command.ticket.effect.needs > Consent::None) {
            self.record.observe(Change::Task(Nexus::First));
        }
    }

    /// Sends commands that only read, with up to `depth` in flight. See [`piconform_transports::Transport::read_many`].
    /// The caller sends a command again if its reply is not GOOD.
    pub fn read_many(
        &mut self,
        reads: &[Io<'_>],
        depth: usize,
        each: &mut dyn FnMut(usize, &Reply) -> ControlFlow<()>,
    ) -> Result {
        if reads.iter().any(|io| self.admit(io).is_ok_and(|effect| effect.needs != Consent::None)) {
            return Err(DeviceError::NotSent("only commands that change nothing are sent in this way".into()));
        }
        let tickets = reads.iter().map(|io| self.clear(Nexus::First, io, true).map(Some));
        let mut tickets: Vec<Option<Ticket>> = tickets.collect::<Result<_>>()?;
        let requests: Vec<Request<'_>> = reads.iter().map(|io| self.request(io)).collect();
        // A read with GOOD status has nothing to tell but its data.
        let mut others: Vec<(usize, Reply)> = Vec::new();
        let result = self.link.first.read_many(&requests, depth, &mut |index, reply| {
            let flow = each(index, &reply);
            others.extend((reply.status != Status::GOOD).then_some((index, reply)));
            flow
        });
        for (index, reply) in others {
            let Some(ticket) = tickets[index].take() else { continue };
            match self.conclude(Nexus::First, &reads[index], ticket, Ok(reply)) {
                Ok(Completion { answer, .. }) if self.condition(&answer).is_some() => {
                    self.count_answer(&reads[index], &answer, true);
                }
                Ok(_) | Err(DeviceError::Reset) => {}
                Err(error) => return Err(error),
            }
        }
        result.map_err(|fault| self.lose_path("a queued command", fault))
    }
}
