//! The one way to the device. Every command is cleared before it goes to the transport, and concluded when it has ended,
//! whether it is sent alone, in a queue or in a batch of reads.

use super::gate::{Effect, Kind};
use super::link::{Health, Strike};
use super::patience::is_passing;
use super::{
    Answer, BlockSet, Change, Completion, Condition, Consent, Device, DeviceError, Incident, Io, Nexus, Result,
};
use super::{identity, modes, tape};
use piconform_scsi::asc;
use piconform_scsi::sense::SenseKey;
use piconform_scsi::{Status, bytes, cdb, op};
use piconform_transports::{Fault, Reply};

/// A command that may go to the transport, with what it has added to the record of changes.
pub(super) struct Ticket {
    pub effect: Effect,
    changes: Vec<Change>,
    /// The record's blocks before the command, if it adds some and nothing else is in flight.
    blocks: Option<(BlockSet, BlockSet)>,
}

/// Whether the command gets through although the device has a unit attention for it.
fn passes_attention(cdb: &[u8]) -> bool {
    matches!(cdb.first(), Some(&(op::INQUIRY | op::REPORT_LUNS | op::REQUEST_SENSE)))
}

/// Whether the run's own commands on another nexus, or its formats, raise this unit attention in the normal course.
fn is_routine(attention: &Answer) -> bool {
    attention.code().is_some_and(|code| {
        matches!((code.asc, code.ascq), (asc::MEDIUM_MAY_HAVE_CHANGED | asc::POWER_ON_OR_RESET, _))
            || matches!((code.asc, code.ascq), (asc::PARAMETERS_CHANGED, 0x00..=0x05 | 0x09))
    })
}

impl Device<'_> {
    /// Checks a command against the safety gate and the limits of the path, and returns what it would do. Nothing is
    /// sent.
    pub fn admit(&self, io: &Io<'_>) -> Result<Effect> {
        let effect = self.gate.admit(io.cdb, io.data_out)?;
        self.link.check(io).map(|()| effect)
    }

    /// Lets a command go: it passes the gate, the identity is confirmed, and its effect is entered in the record.
    pub(super) fn clear(&mut self, nexus: Nexus, io: &Io<'_>, is_alone: bool) -> Result<Ticket> {
        let effect = self.admit(io)?;
        if let Some(strike) = self.link.ban_on(io.cdb).filter(|_| io.is_step) {
            let reason = format!("{} {strike}, so it is no longer sent", self.title(io.cdb));
            self.incidents.count(Incident::NotSent(reason.clone()));
            return Err(DeviceError::Failed(reason));
        }
        if is_alone {
            self.drain()?;
        }
        if matches!(effect.kind, Kind::FormatUnit | Kind::Sanitize) || effect.changes.contains(&Change::Capacity) {
            identity::mark_unverified(self, nexus);
        }
        self.open(nexus)?;
        identity::verify(self, nexus)?;
        tape::check_hazards(self, nexus, io.cdb)?;
        if let Kind::ModeSelect(list) = &effect.kind
            && io.is_step
        {
            modes::remember_list(self, nexus, list)?;
        }
        if self.has_new_tape && (effect.changes.contains(&Change::TapeMotion) || effect.needs == Consent::Format) {
            return Err(DeviceError::Reset);
        }
        // The first use of a command may crash the host. Flush the journal, so that it then names the case.
        if !self.link.has_carried(io.cdb) {
            let _ = self.settings.journal.sync();
        }
        self.enter(nexus, io, effect, is_alone)
    }

    fn enter(&mut self, nexus: Nexus, io: &Io<'_>, mut effect: Effect, is_alone: bool) -> Result<Ticket> {
        // A block descriptor with the original length chooses no other.
        if let Kind::ModeSelect(list) = &effect.kind
            && list.pages.is_empty()
            && let Some((_, length)) = list.descriptors.split_last_chunk::<3>()
            && bytes::get(length, 0..3) == self.state.first_block_length.map(u64::from)
        {
            effect.changes.retain(|&change| change != Change::BlockLength);
        }
        let record = &mut self.record;
        let adds_blocks = is_alone && effect.writes.iter().any(|range| !record.blocks.covers(range));
        let blocks = adds_blocks.then(|| (record.blocks.clone(), record.written.clone()));
        let reservation =
            if let Kind::Reserve(release) = effect.kind { Some(Change::Reservation(nexus, release)) } else { None };
        let mut changes = Vec::new();
        let mut enter_all = || {
            for &change in effect.changes.iter().chain(&reservation) {
                changes.extend(record.enter(change)?.then_some(change));
            }
            effect.writes.iter().try_for_each(|range| record.add_blocks(range))
        };
        if let Err(error) = enter_all() {
            changes.into_iter().for_each(|change| record.settle(change));
            return Err(error);
        }
        if effect.changes.contains(&Change::Unknown) {
            self.resets
                .allow_for_unknown_command(self.state.is_tape() && io.cdb.first() == Some(&op::tape::LOAD_UNLOAD));
        } else if effect.changes.iter().any(|change| change.can_reshape()) {
            self.state.is_stale = true;
        }
        Ok(Ticket { effect, changes, blocks })
    }

    /// Learns what there is to learn from the end of a command. Fails if the path has, or if the device was reset.
    pub(super) fn conclude(
        &mut self,
        nexus: Nexus,
        io: &Io<'_>,
        ticket: Ticket,
        result: std::result::Result<Reply, Fault>,
    ) -> Result<Completion> {
        self.trace(nexus, io, &result);
        if matches!(ticket.effect.kind, Kind::ModeSelect(_)) {
            self.modes.forget_current();
        }
        let reply = match result {
            Ok(reply) => reply,
            Err(fault) => return Err(self.conclude_fault(nexus, io, ticket, fault)),
        };
        let answer = Answer::new(reply.status, &reply.sense);
        self.record.settle(Change::Power);
        let changes_something = ticket.effect.needs > Consent::None;
        if answer.is_good() {
            self.conclude_success(nexus, io, &ticket, &reply);
        } else if is_passing(&answer) || self.condition(&answer).is_some_and(Condition::precedes_access) {
            self.withdraw(ticket);
        } else if answer.has_key(SenseKey::ILLEGAL_REQUEST) {
            let prevented = ticket.changes.into_iter().filter(|change| change.is_prevented_by_refusal());
            prevented.chain(closed_stream(&ticket.effect)).for_each(|change| self.record.settle(change));
        }
        if !is_passing(&answer) {
            self.resets.is_case_at_stake |= changes_something;
            self.link.note_answer(io.cdb);
        }
        if answer.has_key(SenseKey::UNIT_ATTENTION) {
            self.handle_unit_attention(nexus, &answer, io.awaits(&answer))?;
        }
        // REQUEST SENSE returns a pending unit attention as its parameter data, with GOOD status.
        if io.cdb.first() == Some(&op::REQUEST_SENSE) && answer.is_good() {
            let collected = Answer::new(Status::CHECK_CONDITION, &reply.data);
            if collected.has_key(SenseKey::UNIT_ATTENTION) {
                self.handle_unit_attention(nexus, &collected, true)?;
            }
        }
        Ok(Completion { reply, answer, retried: Vec::new() })
    }

    fn conclude_success(&mut self, nexus: Nexus, io: &Io<'_>, ticket: &Ticket, reply: &Reply) {
        let effect = &ticket.effect;
        if !passes_attention(io.cdb) {
            self.resets.calm(nexus);
        }
        self.record.is_flushed |= !io.is_step && io.cdb == cdb::SYNCHRONIZE_CACHE;
        if effect.kind == Kind::FormatUnit {
            (self.formats, self.state.is_formatting) = (self.formats + 1, true);
            // The disk will now have a format or be corrupt, and either shows in its state.
            self.record.settle_all(|change| matches!(change, Change::Erase | Change::OpeningStream));
            if !effect.changes.contains(&Change::FastFormat) {
                self.record.settle(Change::FastFormat);
            }
        }
        if let Some(id) = bytes::get(&reply.data, 4..6).filter(|_| effect.changes.contains(&Change::OpeningStream)) {
            self.record.observe(Change::Stream(id as u16));
            ticket.changes.iter().for_each(|&change| self.record.settle(change));
        }
        closed_stream(effect).into_iter().for_each(|change| self.record.settle(change));
    }

    /// The command has not run.
    fn withdraw(&mut self, ticket: Ticket) {
        ticket.changes.into_iter().for_each(|change| self.record.settle(change));
        if let Some(blocks) = ticket.blocks {
            (self.record.blocks, self.record.written) = blocks;
        }
    }

    /// The path has failed at this command.
    pub(super) fn conclude_fault(&mut self, nexus: Nexus, io: &Io<'_>, ticket: Ticket, fault: Fault) -> DeviceError {
        match fault {
            Fault::Unsupported(_) | Fault::Closed(_) => self.withdraw(ticket),
            _ if ticket.effect.needs > Consent::None => self.record.observe(Change::Task(nexus)),
            _ => {}
        }
        match fault {
            Fault::Timeout(_) => self.link.strike(io, Strike::Timeout),
            _ => self.link.note_use(io.cdb),
        }
        self.lose_path(&self.title(io.cdb), fault)
    }

    /// Marks the path as failed, unless the fault only says that it cannot do something.
    pub(super) fn lose_path(&mut self, command: &str, fault: Fault) -> DeviceError {
        if !matches!(fault, Fault::Unsupported(_)) {
            self.link.health = Health::Faulted;
            if !self.resets.is_powering_up() {
                self.incidents.count(Incident::Fault { command: command.to_owned(), fault: fault.to_string() });
            }
        }
        fault.into()
    }

    /// Counts an answer for the report, if it shows trouble of the device or its path.
    pub(super) fn count_answer(&mut self, io: &Io<'_>, answer: &Answer, is_retried: bool) {
        let is_trouble = match self.condition(answer) {
            Some(Condition::EndlessUnitAttentions) => !is_routine(answer) && !io.awaits(answer),
            Some(Condition::BecomingReady) if self.resets.is_powering_up() => false,
            Some(Condition::Busy | Condition::HardwareError | Condition::OtherPortActive) => true,
            _ => is_retried || is_passing(answer),
        };
        if is_trouble {
            self.incidents.count(if is_retried { Incident::Retried } else { Incident::Answered }(answer.to_string()));
        }
    }

    /// The name of a command, for a message.
    pub(super) fn title(&self, cdb: &[u8]) -> String {
        let known = self.settings.names.and_then(|names| names.title(self.state.kind, cdb));
        known.unwrap_or_else(|| format!("the command {:02X}h", cdb.first().copied().unwrap_or(0)))
    }

    fn trace(&self, nexus: Nexus, io: &Io<'_>, result: &std::result::Result<Reply, Fault>) {
        if !self.settings.watch.is_tracing() {
            return;
        }
        let via = if nexus == Nexus::Second { "second" } else { &self.role };
        let via = if via.is_empty() { String::new() } else { format!("via {via}: ") };
        let command = self.settings.names.and_then(|names| names.describe(self.state.kind, io.cdb, io.data_out));
        let outcome = match result {
            Ok(reply) if reply.data.is_empty() => Answer::new(reply.status, &reply.sense).to_string(),
            Ok(reply) => format!("{}, {} bytes", Answer::new(reply.status, &reply.sense), reply.data.len()),
            Err(fault) => fault.to_string(),
        };
        let command = command.as_deref().unwrap_or("CDB");
        self.settings.watch.trace(&format!("{via}{command} [{}] -> {outcome}", bytes::hex(io.cdb)));
    }
}

fn closed_stream(effect: &Effect) -> Option<Change> {
    if let Kind::ClosesStream(id) = effect.kind { Some(Change::Stream(id)) } else { None }
}
