//! Sends one command. It passes the safety gate, its effect is recorded in the undo log, and it is retried if the
//! device did not start it.

use super::gate::{Effect, Kind};
use super::identity::{self, IdentityCheck};
use super::journal::Entry;
use super::link::{Health, pause_before_retry};
use super::undo::Setup;
use super::{Answer, Completion, Condition, Consent, Device, DeviceError, Io, Nexus, Result, modes, tape};
use piconform_scsi::asc;
use piconform_scsi::sense::SenseKey;
use piconform_scsi::{Status, bytes, cdb, op};
use piconform_transports::{Fault, Reply, Request};
use std::ops::ControlFlow;
use std::time::Duration;

/// The maximum number of retries of one command.
const RETRIES: usize = 20;
/// The longest time to wait for a target that has become unreachable.
const RECOVERY_TIMEOUT: Duration = Duration::from_secs(15);
/// The maximum number of retries of an aborted command that is safe to repeat.
const REPEATS: usize = 2;

/// Whether running a command twice has the same effect as running it once.
fn can_be_repeated(cdb: &[u8], effect: &Effect) -> bool {
    let is_orwrite_32 =
        cdb.first() == Some(&op::VARIABLE_LENGTH) && bytes::get(cdb, 8..10) == Some(op::long::ORWRITE_32.into());
    matches!(effect.kind, Kind::Plain | Kind::ModeSelect(_))
        && effect.needs <= Consent::Write
        && cdb.first() != Some(&op::disk::COMPARE_AND_WRITE)
        && !is_orwrite_32
}

impl Device<'_> {
    /// Checks a command against the safety gate and the limits of the path, and returns what it would do. Nothing is
    /// sent.
    pub fn admit(&self, io: &Io<'_>) -> Result<Effect> {
        let effect = self.gate.admit(io.cdb, io.data_out)?;
        self.link.check(io).map(|()| effect)
    }

    /// Fails unless the user has given this consent.
    pub fn require(&self, consent: Consent) -> Result {
        self.gate.allow(consent)
    }

    /// Why the path would not carry a command, whatever the user allows.
    pub fn path_obstacle(&self, io: &Io<'_>) -> Option<String> {
        if let Err(DeviceError::NotSent(reason)) = self.link.check(io) { Some(reason) } else { None }
    }

    pub fn send(&mut self, nexus: Nexus, io: &Io<'_>) -> Result<Completion> {
        let effect = self.admit(io)?;
        self.drain()?;
        if matches!(effect.kind, Kind::FormatUnit | Kind::Sanitize) {
            identity::mark_unverified(self, nexus);
        }
        self.open(nexus)?;
        identity::verify(self, nexus)?;
        tape::check_hazards(self, nexus, io.cdb)?;
        // The first use of a command may crash the host. Sync the journal, so that it then names the case.
        if !self.link.has_carried(io.cdb) {
            self.settings.journal.sync()?;
        }
        let adds_blocks = effect.writes.iter().any(|range| !self.undo.blocks.covers(range));
        let before = adds_blocks.then(|| (self.undo.blocks.clone(), self.undo.written.clone()));
        self.note_undo(nexus, &effect)?;
        if self.state.is_tape() && io.cdb.first() == Some(&op::tape::LOAD_UNLOAD) {
            self.undo.setup = Setup::ResetOnPurpose;
        }
        let completion = self.exchange(nexus, io, &effect);
        self.link.note(io.cdb, completion.as_ref().err());
        let answer = completion.as_ref().ok().map(|done| &done.answer);
        if let Some(blocks) =
            before.filter(|_| answer.and_then(|answer| self.condition(answer)).is_some_and(Condition::precedes_access))
        {
            (self.undo.blocks, self.undo.written) = blocks;
        }
        match effect.kind {
            Kind::FormatUnit if answer.is_some_and(Answer::is_good) => {
                (self.formats, self.state.is_formatting) = (self.formats + 1, true)
            }
            Kind::ModeSelect(_) => self.modes.forget_current(),
            _ => {}
        }
        if matches!(effect.kind, Kind::ModeSelect(_) | Kind::Stateful | Kind::Records) {
            self.undo.setup.add_volatile();
        }
        completion
    }

    /// Sends a MODE SELECT without recording it in the undo log, so that the next clean-up does not reverse it.
    pub(super) fn send_without_undo(&mut self, io: &Io<'_>) -> Result<Completion> {
        let completion = self.admit(io).and_then(|effect| self.exchange(Nexus::First, io, &effect));
        self.link.note(io.cdb, completion.as_ref().err());
        self.modes.forget_current();
        completion
    }

    /// Notes how to undo a command, before it is sent.
    fn note_undo(&mut self, nexus: Nexus, effect: &Effect) -> Result {
        effect.writes.iter().try_for_each(|range| self.undo.add_blocks(range))?;
        match &effect.kind {
            Kind::FormatUnit | Kind::Sanitize => self.state.is_stale = true,
            Kind::ModeSelect(list) => modes::remember_list(self, nexus, list)?,
            Kind::Records if !self.tape.overwritten => {
                self.settings.journal.write_ahead(|| Entry::Overwriting { role: self.role.to_string() })?;
                (self.tape.overwritten, self.tape.moved) = (true, true);
            }
            Kind::Stateful | Kind::Records => self.tape.moved |= self.state.is_tape(),
            Kind::Reserve(release) => self.undo.reservations.push((nexus, *release)),
            // A command that the gate does not know may move a tape, as LOAD UNLOAD does.
            Kind::Plain => self.tape.moved |= self.state.is_tape() && effect.needs == Consent::Format,
            Kind::Wears | Kind::Never(_) => {}
        }
        Ok(())
    }

    /// Sends commands that only read, with up to `depth` in flight. See [`piconform_transports::Transport::read_many`].
    pub fn read_many(
        &mut self,
        reads: &[Io<'_>],
        depth: usize,
        each: &mut dyn FnMut(usize, Reply) -> ControlFlow<()>,
    ) -> Result {
        for io in reads {
            if self.admit(io)?.needs != Consent::None {
                return Err(DeviceError::NotSent("only commands that change nothing are sent in this way".into()));
            }
        }
        identity::verify(self, Nexus::First)?;
        let request = |io: &Io<'_>| io.timeout.unwrap_or_else(|| self.timeout(io.cdb));
        let requests: Vec<Request<'_>> = reads
            .iter()
            .map(|io| Request { cdb: io.cdb, data_out: &[], data_in: io.data_in, timeout: request(io) })
            .collect();
        let mut has_unit_attention = false;
        let result = self.link.first.read_many(&requests, depth, &mut |index, reply| {
            has_unit_attention |= reply.status != Status::GOOD
                && Answer::new(reply.status, &reply.sense).has_key(SenseKey::UNIT_ATTENTION);
            each(index, reply)
        });
        if has_unit_attention {
            identity::mark_unverified(self, Nexus::First);
        }
        let result = result.map_err(DeviceError::from);
        if matches!(result, Err(DeviceError::Fault(_))) {
            self.link.health = Health::Faulted;
        }
        result
    }

    fn exchange(&mut self, nexus: Nexus, io: &Io<'_>, effect: &Effect) -> Result<Completion> {
        let timeout = io.timeout.unwrap_or_else(|| self.timeout(io.cdb));
        let request = Request { cdb: io.cdb, data_out: io.data_out, data_in: io.data_in, timeout };
        let (start, mut retried) = (self.settings.clock.now(), Vec::new());
        loop {
            if self.tape.is_new
                && (matches!(effect.kind, Kind::Stateful | Kind::Records) || effect.needs == Consent::Format)
            {
                return Err(DeviceError::Reset);
            }
            identity::verify(self, nexus)?;
            let result = self.link.transport(nexus).execute(&request);
            self.trace(nexus, io, &result);
            let reply = result?;
            let answer = Answer::new(reply.status, &reply.sense);
            let awaited = io.awaits.is_some_and(|awaits| awaits(&answer));
            if answer.has_key(SenseKey::UNIT_ATTENTION) {
                self.handle_unit_attention(nexus, &answer, awaited)?;
            }
            // REQUEST SENSE returns a pending unit attention as its parameter data, with GOOD status.
            if io.cdb.first() == Some(&op::REQUEST_SENSE) && answer.is_good() {
                let collected = Answer::new(Status::CHECK_CONDITION, &reply.data);
                if collected.has_key(SenseKey::UNIT_ATTENTION) {
                    self.handle_unit_attention(nexus, &collected, true)?;
                }
            }
            let may_retry = !awaited && retried.len() < RETRIES;
            let is_aborted =
                self.condition(&answer) == Some(Condition::Aborted) || answer.status == Status::TASK_ABORTED;
            let repeats = is_aborted && retried.len() < REPEATS && can_be_repeated(io.cdb, effect);
            match pause_before_retry(&answer, retried.len())
                .or(repeats.then_some(Duration::ZERO))
                .filter(|pause| may_retry && (pause.is_zero() || self.settings.clock.since(start) < timeout))
            {
                Some(pause) => self.settings.clock.sleep(pause),
                None => return Ok(Completion { reply, answer, retried }),
            }
            retried.push(answer.to_string());
        }
    }

    pub(super) fn handle_unit_attention(&mut self, nexus: Nexus, answer: &Answer, awaited: bool) -> Result {
        self.modes.forget_current();
        let new_medium = answer.is(SenseKey::UNIT_ATTENTION, asc::MEDIUM_MAY_HAVE_CHANGED);
        let is_expected =
            self.undo.setup == Setup::ResetOnPurpose || self.state.is_stale || self.gate.consent == Consent::None;
        if new_medium && nexus == Nexus::First && !is_expected {
            self.tape.is_new |= self.state.is_tape();
            if self.state.is_disk() && self.identity.inquiry.removable {
                self.identity_check =
                    IdentityCheck::Changed(format!("the medium in {} may have been changed", self.identity));
            }
        }
        self.state.was_reset_in_format |= self.state.is_formatting
            && nexus == Nexus::First
            && self.undo.setup != Setup::ResetOnPurpose
            && answer.is(SenseKey::UNIT_ATTENTION, asc::POWER_ON_OR_RESET);
        let was_reset = new_medium || answer.is(SenseKey::UNIT_ATTENTION, asc::POWER_ON_OR_RESET);
        if was_reset || answer.is(SenseKey::UNIT_ATTENTION, asc::OPERATING_CONDITIONS_CHANGED) {
            identity::mark_unverified(self, nexus);
        }
        if was_reset && self.undo.setup == Setup::Volatile && !awaited { Err(DeviceError::Reset) } else { Ok(()) }
    }

    fn open(&mut self, nexus: Nexus) -> Result {
        if nexus == Nexus::First || self.link.second.is_some() {
            return Ok(());
        }
        self.link.open_second()?;
        identity::mark_unverified(self, Nexus::Second);
        // A new I_T nexus starts with a unit attention for a reset. That does not mean that the case has lost its
        // set-up.
        let setup = self.undo.setup;
        self.undo.setup.drop_volatile();
        let ready = self.test_unit_ready(Nexus::Second);
        self.undo.setup = setup;
        ready.map(drop)
    }

    pub fn test_unit_ready(&mut self, nexus: Nexus) -> Result<Answer> {
        Ok(self.send(nexus, &Io::without_data(&cdb::TEST_UNIT_READY))?.answer)
    }

    /// Sends LOGICAL UNIT RESET. It puts the saved mode values in force, so the current ones are noted first.
    pub fn reset(&mut self, nexus: Nexus) -> Result {
        self.gate.allow(Consent::Write)?;
        self.drain()?;
        if !self.link.capabilities.reset {
            return Err(DeviceError::NotSent("the path cannot reset a logical unit".into()));
        }
        modes::remember_all(self, nexus)?;
        self.undo.setup = Setup::ResetOnPurpose;
        self.modes.forget_current();
        self.settings.watch.trace("LOGICAL UNIT RESET");
        self.open(nexus)?;
        identity::verify(self, nexus)?;
        self.tape.moved |= self.state.is_tape();
        let timeout = self.timeout(&[]);
        let result = self.link.transport(nexus).reset_unit(timeout).map_err(DeviceError::from);
        if matches!(result, Err(DeviceError::Fault(_))) {
            self.link.health = Health::Faulted;
        }
        result
    }

    /// Makes the path usable again, if it has failed.
    pub fn recover(&mut self) -> Result {
        let (start, timeout) = (self.settings.clock.now(), self.timeout(&[]));
        let mut has_tried = false;
        while self.link.health == Health::Faulted {
            (self.link.second, self.link.health) = (None, Health::Up);
            self.modes.forget_current();
            self.undo.setup.drop_volatile();
            identity::mark_unverified(self, Nexus::First);
            let back = self.link.first.recover(timeout).map_err(DeviceError::Fault);
            if let Err(error) = back.and_then(|()| self.test_unit_ready(Nexus::First)) {
                self.link.health = Health::Faulted;
                let is_late = self.settings.clock.since(start) > timeout.min(RECOVERY_TIMEOUT)
                    || self.settings.watch.is_interrupted();
                if matches!(error, DeviceError::Fault(Fault::Permanent(_)) | DeviceError::Changed(_))
                    || (has_tried && is_late)
                {
                    return Err(error);
                }
                if !std::mem::replace(&mut has_tried, true) {
                    self.settings.watch.status("waiting for the target to come back");
                }
                self.settings.clock.sleep(Duration::from_millis(100));
            }
        }
        Ok(())
    }

    /// Runs `job`, and runs it once more after a reset, or after the path has failed and has been recovered.
    pub fn with_second_try<T>(&mut self, mut job: impl FnMut(&mut Self) -> Result<T>) -> Result<T> {
        match job(self) {
            Err(error @ DeviceError::Fault(Fault::Permanent(_))) => Err(error),
            Err(error @ DeviceError::Fault(_)) => match self.recover() {
                Ok(()) => job(self),
                Err(change @ DeviceError::Changed(_)) => Err(change),
                Err(_) => Err(error),
            },
            Err(DeviceError::Reset) => {
                self.undo.setup.drop_volatile();
                job(self)
            }
            result => result,
        }
    }

    pub(super) fn trace(&self, nexus: Nexus, io: &Io<'_>, result: &std::result::Result<Reply, Fault>) {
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
