//! The way of a command: through the gate, into the undo log, and again if the device did not take it.

use super::gate::{Effect, Kind};
use super::link::{Health, pause_before_retry};
use super::undo::Setup;
use super::{Answer, Completion, Consent, Device, DeviceError, Io, Nexus, Result, modes};
use piconform_scsi::sense::SenseKey;
use piconform_scsi::{bytes, cdb, op};
use piconform_transports::{Fault, Reply, Request};
use std::thread::sleep;
use std::time::{Duration, Instant};

/// How often one command is sent again.
const RETRIES: usize = 20;
/// How long a target that has gone is waited for, at most.
const PATIENCE: Duration = Duration::from_secs(15);
const MEDIUM_MAY_HAVE_CHANGED: u8 = 0x28;
const RESET_OCCURRED: u8 = 0x29;

impl Device<'_> {
    /// What a command would do, if the gate and the path take it. Nothing is sent.
    pub fn admit(&self, io: &Io<'_>) -> Result<Effect> {
        let effect = self.gate.admit(io.cdb, io.data_out)?;
        self.link.check(io).map(|()| effect)
    }

    pub fn send(&mut self, nexus: Nexus, io: &Io<'_>) -> Result<Completion> {
        let effect = self.admit(io)?;
        // A command that a host has never carried may bring it down, and the journal should then name the case.
        if !self.link.has_carried(io.cdb) {
            self.settings.journal.sync()?;
        }
        self.note_undo(nexus, &effect)?;
        if self.state.is_tape() && io.cdb.first() == Some(&op::tape::LOAD_UNLOAD) {
            self.undo.setup = Setup::ResetOnPurpose;
        }
        let completion = self.exchange(nexus, io, &effect);
        self.link.note(io.cdb, completion.as_ref().err());
        match effect.kind {
            Kind::FormatUnit if completion.as_ref().is_ok_and(|done| done.answer.is_good()) => self.formats += 1,
            Kind::ModeSelect(_) => self.modes.forget_current(),
            _ => {}
        }
        if matches!(effect.kind, Kind::ModeSelect(_) | Kind::Stateful) {
            self.undo.setup.add_volatile();
        }
        completion
    }

    /// Notes how to undo a command, before it is sent.
    fn note_undo(&mut self, nexus: Nexus, effect: &Effect) -> Result {
        effect.writes.iter().try_for_each(|range| self.undo.add_blocks(range))?;
        match &effect.kind {
            Kind::FormatUnit => self.state.is_stale = true,
            Kind::ModeSelect(list) => modes::remember_list(self, nexus, list)?,
            Kind::Stateful => self.tape.moved |= self.state.is_tape(),
            Kind::Reserve(release) => self.undo.reservations.push((nexus, *release)),
            Kind::Plain | Kind::Never(_) => {}
        }
        Ok(())
    }

    fn exchange(&mut self, nexus: Nexus, io: &Io<'_>, effect: &Effect) -> Result<Completion> {
        let timeout = io.timeout.unwrap_or_else(|| self.settings.timeout());
        let request = Request { cdb: io.cdb, data_out: io.data_out, data_in: io.data_in, timeout };
        let (start, mut retried) = (Instant::now(), Vec::new());
        loop {
            if self.tape.is_new && (effect.kind == Kind::Stateful || effect.needs == Consent::Format) {
                return Err(DeviceError::Reset);
            }
            self.open(nexus)?;
            let result = self.link.transport(nexus).execute(&request);
            self.trace(nexus, io, &result);
            let reply = result?;
            let answer = Answer::new(reply.status, &reply.sense);
            let awaited = io.awaits.is_some_and(|awaits| awaits(&answer));
            if answer.has_key(SenseKey::UNIT_ATTENTION) {
                self.heed_attention(nexus, &answer, awaited)?;
            }
            let patient = !awaited && retried.len() < RETRIES;
            match pause_before_retry(&answer, retried.len())
                .filter(|pause| patient && (pause.is_zero() || start.elapsed() < timeout))
            {
                Some(pause) => sleep(pause),
                None => return Ok(Completion { reply, answer, retried }),
            }
            retried.push(answer.to_string());
        }
    }

    fn heed_attention(&mut self, nexus: Nexus, answer: &Answer, awaited: bool) -> Result {
        self.modes.forget_current();
        let new_medium = answer.is(SenseKey::UNIT_ATTENTION, MEDIUM_MAY_HAVE_CHANGED);
        self.tape.is_new |= new_medium && nexus == Nexus::First && self.guards_tape();
        let was_reset = new_medium || answer.is(SenseKey::UNIT_ATTENTION, RESET_OCCURRED);
        if was_reset && self.undo.setup == Setup::Volatile && !awaited { Err(DeviceError::Reset) } else { Ok(()) }
    }

    /// Whether another cartridge would have to be looked at before it is written.
    fn guards_tape(&self) -> bool {
        self.state.is_tape()
            && self.gate.consent > Consent::None
            && !self.settings.force
            && self.undo.setup != Setup::ResetOnPurpose
    }

    fn open(&mut self, nexus: Nexus) -> Result {
        if nexus == Nexus::First || self.link.second.is_some() {
            return Ok(());
        }
        self.link.open_second()?;
        // A new nexus starts with the unit attention of a reset. That is no news, and has undone nothing.
        let setup = self.undo.setup;
        self.undo.setup.drop_volatile();
        let greeted = self.test_unit_ready(Nexus::Second);
        self.undo.setup = setup;
        greeted.map(drop)
    }

    pub fn test_unit_ready(&mut self, nexus: Nexus) -> Result<Answer> {
        Ok(self.send(nexus, &Io::without_data(&cdb::TEST_UNIT_READY))?.answer)
    }

    /// Sends LOGICAL UNIT RESET. It puts the saved mode values in force, so the current ones are noted first.
    pub fn reset(&mut self, nexus: Nexus, pages: &[super::ModePart]) -> Result {
        self.gate.allow(Consent::Write)?;
        if !self.link.capabilities.reset {
            return Err(DeviceError::NotSent("the path cannot reset a logical unit".into()));
        }
        modes::remember_all(self, nexus, pages)?;
        self.undo.setup = Setup::ResetOnPurpose;
        self.modes.forget_current();
        self.settings.watch.trace("LOGICAL UNIT RESET");
        self.open(nexus)?;
        let result = self.link.transport(nexus).reset_unit(self.settings.timeout()).map_err(DeviceError::from);
        if matches!(result, Err(DeviceError::Fault(_))) {
            self.link.health = Health::Faulted;
        }
        result
    }

    /// Makes the path usable again, if it has failed.
    pub fn recover(&mut self) -> Result {
        let (start, timeout) = (Instant::now(), self.settings.timeout());
        let mut has_tried = false;
        while self.link.health == Health::Faulted {
            (self.link.second, self.link.health) = (None, Health::Up);
            self.modes.forget_current();
            self.undo.setup.drop_volatile();
            let back = self.link.first.recover(timeout).map_err(DeviceError::Fault);
            if let Err(error) = back.and_then(|()| self.test_unit_ready(Nexus::First)) {
                self.link.health = Health::Faulted;
                let is_late = start.elapsed() > timeout.min(PATIENCE) || self.settings.watch.is_interrupted();
                if matches!(error, DeviceError::Fault(Fault::Permanent(_))) || (has_tried && is_late) {
                    return Err(error);
                }
                has_tried = true;
                self.settings.watch.status("waiting for the target to come back");
                sleep(Duration::from_millis(100));
            }
        }
        Ok(())
    }

    /// Does a job, and once more if the path fails and comes back.
    pub fn with_second_try<T>(&mut self, mut job: impl FnMut(&mut Self) -> Result<T>) -> Result<T> {
        match job(self) {
            Err(error @ DeviceError::Fault(Fault::Permanent(_))) => Err(error),
            Err(error @ DeviceError::Fault(_)) => self.recover().map_err(|_| error).and_then(|()| job(self)),
            result => result,
        }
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
