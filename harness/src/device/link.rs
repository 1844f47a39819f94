//! Sending a command: through the gate, into the journal, and again if the device did not take it.

use super::{Nexus, Unit};
use crate::gate::{Effect, Kind};
use crate::journal::Entry;
use crate::options::Consent;
use crate::outcome::Answer;
use crate::stop::Stop;
use crate::suite::layout::Command;
use piconform_scsi::opcode::VARIABLE_LENGTH;
use piconform_scsi::sense::{SenseCode, SenseKey};
use piconform_scsi::{Status, bytes};
use piconform_transports::{Fault, Reply, Request, Transport, hazards};
use std::sync::Arc;
use std::thread::sleep;
use std::time::{Duration, Instant};

/// How often one command is sent again.
const RETRIES: usize = 20;
/// After so many time-outs in a row, a command is not sent any more.
const TIMEOUTS: u8 = 3;
const LOAD_UNLOAD: u8 = 0x1B;
const BECOMING_READY: SenseCode = SenseCode::new(0x2, 0x04, 0x01);

/// A command to send.
#[derive(Clone, Copy, Default)]
pub(crate) struct Order<'a> {
    pub cdb: &'a [u8],
    pub data_out: &'a [u8],
    pub data_in: usize,
    /// Without one, that of the options.
    pub timeout: Option<Duration>,
    /// Which unit attentions and the like are the answer, and no reason to send the command again.
    pub awaits: Option<&'a dyn Fn(&Answer) -> bool>,
}

impl<'a> Order<'a> {
    pub fn reading(cdb: &'a [u8], data_in: usize) -> Self {
        Self { cdb, data_in, ..Self::default() }
    }

    pub fn writing(cdb: &'a [u8], data_out: &'a [u8]) -> Self {
        Self { cdb, data_out, ..Self::default() }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Response {
    pub reply: Reply,
    pub answer: Answer,
    /// The replies after which the command was sent again.
    pub retried: Vec<String>,
}

/// How long to wait before sending a command again. In each of these cases the device has not started it, so that
/// is safe even for one that moves a tape or XORs.
fn pause_before_retry(answer: &Answer, attempt: usize) -> Option<Duration> {
    let backoff = Duration::from_millis(1 << attempt.min(11));
    match answer.status {
        Status::BUSY | Status::TASK_SET_FULL => Some(backoff),
        _ if answer.code() == Some(BECOMING_READY) => Some(backoff * 4),
        _ => answer.has_key(SenseKey::UNIT_ATTENTION).then_some(Duration::ZERO),
    }
}

impl Unit<'_> {
    pub fn send(&mut self, nexus: Nexus, order: &Order<'_>) -> Result<Response, Stop> {
        let effect = self.gate.admit(order.cdb, order.data_out)?;
        self.check_path(order)?;
        let name = command_name(order.cdb);
        match self.timeouts.get(&name).copied() {
            Some(TIMEOUTS..) => {
                return Err(Stop::Error(format!("not sent: this command has timed out {TIMEOUTS} times in a row")));
            }
            Some(_) => {}
            // A command that a host has never carried may bring it down, and the journal should then name the case.
            None => self.context.pen.sync()?,
        }
        self.prepare(nexus, &effect)?;
        self.changes.reset |= self.facts.is_tape() && name.0 == LOAD_UNLOAD;
        let response = self.exchange(nexus, order, &effect);
        let timeouts = self.timeouts.entry(name).or_default();
        *timeouts = if matches!(response, Err(Stop::Fault(Fault::Timeout(_)))) { *timeouts + 1 } else { 0 };
        self.changes.faulted |= matches!(response, Err(Stop::Fault(_)));
        match effect.kind {
            Kind::FormatUnit if response.as_ref().is_ok_and(|it| it.answer.is_good()) => self.formats += 1,
            Kind::ModeSelect(_) => self.pages.forget_modes(),
            _ => {}
        }
        self.changes.fragile |= matches!(effect.kind, Kind::ModeSelect(_) | Kind::Stateful);
        response
    }

    fn check_path(&self, order: &Order<'_>) -> Result<(), Stop> {
        if let Some(reason) = hazards::objection(&self.facts.setting, order.cdb) {
            return Err(Stop::setup(reason));
        }
        let can = self.capabilities;
        Err(Stop::setup(match order {
            _ if order.cdb.len() > can.max_cdb => format!("the path carries no CDB longer than {} bytes", can.max_cdb),
            _ if order.data_in.max(order.data_out.len()) > can.max_transfer => {
                format!("the path carries at most {} bytes in one command", can.max_transfer)
            }
            _ if order.data_in > 0 && !order.data_out.is_empty() && !can.bidirectional => {
                "the path carries no bidirectional commands".to_owned()
            }
            _ => return Ok(()),
        }))
    }

    /// Notes how to undo a command, before it is sent.
    fn prepare(&mut self, nexus: Nexus, effect: &Effect) -> Result<(), Stop> {
        for range in &effect.writes {
            if !self.journaled.blocks.covers(range) {
                self.context.pen.write_ahead(|| Entry::Dirty { role: self.role.to_string(), blocks: range.clone() })?;
                self.journaled.blocks.add(range.clone());
            }
            self.changes.blocks.add(range.clone());
        }
        match &effect.kind {
            Kind::FormatUnit if self.formats_barred => return Err(Stop::FormatsBarred),
            Kind::FormatUnit => self.changes.unsettled = true,
            Kind::ModeSelect(list) => self.remember_list(nexus, list)?,
            Kind::Stateful => self.tape_moved |= self.facts.is_tape(),
            Kind::Reserve(release) => self.changes.reservations.push((nexus, *release)),
            Kind::Plain | Kind::Never(_) => {}
        }
        Ok(())
    }

    fn exchange(&mut self, nexus: Nexus, order: &Order<'_>, effect: &Effect) -> Result<Response, Stop> {
        let timeout = order.timeout.unwrap_or_else(|| self.context.options.timeout());
        let request = Request { cdb: order.cdb, data_out: order.data_out, data_in: order.data_in, timeout };
        let (start, mut retried) = (Instant::now(), Vec::new());
        loop {
            if self.tape_changed && (effect.kind == Kind::Stateful || effect.needs == Consent::Format) {
                return Err(Stop::Reset);
            }
            let result = self.transport(nexus)?.execute(&request);
            self.trace(nexus, order, &result);
            let reply = result?;
            let answer = Answer::new(reply.status, &reply.sense);
            let awaited = order.awaits.is_some_and(|awaits| awaits(&answer));
            if answer.has_key(SenseKey::UNIT_ATTENTION) {
                self.pages.forget_modes();
                self.tape_changed |=
                    answer.is(SenseKey::UNIT_ATTENTION, 0x28) && nexus == Nexus::First && self.guards_tape();
                let was_reset = [0x28, 0x29].iter().any(|&asc| answer.is(SenseKey::UNIT_ATTENTION, asc));
                if was_reset && self.changes.fragile && !self.changes.reset && !awaited {
                    return Err(Stop::Reset);
                }
            }
            let patient = !awaited && retried.len() < RETRIES;
            match pause_before_retry(&answer, retried.len())
                .filter(|it| patient && (it.is_zero() || start.elapsed() < timeout))
            {
                Some(pause) => sleep(pause),
                None => return Ok(Response { reply, answer, retried }),
            }
            retried.push(answer.to_string());
        }
    }

    /// Whether another cartridge would have to be looked at before it is written.
    fn guards_tape(&self) -> bool {
        self.facts.is_tape() && self.gate.consent > Consent::None && !self.context.options.force && !self.changes.reset
    }

    fn transport(&mut self, nexus: Nexus) -> Result<&mut dyn Transport, Stop> {
        if nexus == Nexus::Second && self.second.is_none() {
            if !self.capabilities.second_nexus {
                return Err(Stop::setup("the path cannot open a second I_T nexus"));
            }
            self.second = Some(self.first.open_nexus()?);
            // A new nexus hears of a reset that it has not lived through.
            let fragile = std::mem::take(&mut self.changes.fragile);
            let greeted = self.test_unit_ready(Nexus::Second);
            self.changes.fragile = fragile;
            greeted?;
        }
        Ok(self.second.as_deref_mut().filter(|_| nexus == Nexus::Second).unwrap_or(&mut *self.first))
    }

    pub(super) fn test_unit_ready(&mut self, nexus: Nexus) -> Result<Answer, Stop> {
        Ok(self.send(nexus, &Order::reading(&[0; 6], 0))?.answer)
    }

    /// Sends LOGICAL UNIT RESET. It puts the saved mode values in force, so the current ones are noted first.
    pub fn reset(&mut self, nexus: Nexus) -> Result<(), Stop> {
        self.gate.allow(Consent::Write)?;
        if !self.capabilities.reset {
            return Err(Stop::setup("the path cannot reset a logical unit"));
        }
        self.remember_all(nexus)?;
        self.changes.reset = true;
        self.pages.forget_modes();
        self.context.watch.trace("LOGICAL UNIT RESET");
        let timeout = self.context.options.timeout();
        let result = self.transport(nexus)?.reset_unit(timeout).map_err(Stop::from);
        self.changes.faulted |= matches!(result, Err(Stop::Fault(_)));
        result
    }

    /// The layout that a CDB has on this kind of device, if one is known.
    pub fn layout_of(&self, cdb: &[u8]) -> Option<&Arc<Command>> {
        let fits = |it: &&Arc<Command>| it.length == cdb.len() && it.opcode.matches(cdb) && self.facts.takes(it.device);
        self.context.suites.commands.iter().find(fits)
    }

    fn trace(&self, nexus: Nexus, order: &Order<'_>, result: &Result<Reply, Fault>) {
        if !self.context.watch.is_tracing() {
            return;
        }
        let via = if nexus == Nexus::Second { "second" } else { &self.role };
        let via = if via.is_empty() { String::new() } else { format!("via {via}: ") };
        let command =
            self.layout_of(order.cdb).map_or_else(|| "CDB".into(), |it| it.describe(order.cdb, order.data_out));
        let outcome = match result {
            Ok(reply) if reply.data.is_empty() => Answer::new(reply.status, &reply.sense).to_string(),
            Ok(reply) => format!("{}, {} bytes", Answer::new(reply.status, &reply.sense), reply.data.len()),
            Err(fault) => fault.to_string(),
        };
        self.context.watch.trace(&format!("{via}{command} [{}] -> {outcome}", bytes::hex(order.cdb)));
    }
}

fn command_name(cdb: &[u8]) -> (u8, u64) {
    match cdb.first() {
        Some(&VARIABLE_LENGTH) => (VARIABLE_LENGTH, bytes::get(cdb, 8..10).unwrap_or(0)),
        opcode => (opcode.copied().unwrap_or(0), 0),
    }
}
