//! Sends one command and waits for it. It is sent again if the device did not start it.

use super::gate::{Effect, Kind};
use super::link::Strike;
use super::patience::{Patience, is_passing};
use super::{Answer, Completion, Condition, Consent, Device, DeviceError, Io, Nexus, Result, identity};
use piconform_scsi::sense::SenseKey;
use piconform_scsi::{Status, bytes, cdb, op};
use piconform_transports::Request;
use std::time::Duration;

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
    /// Fails unless the user has given this consent.
    pub fn require(&self, consent: Consent) -> Result {
        self.gate.allow(consent)
    }

    /// Why the path would not carry a command, whatever the user allows.
    pub fn path_obstacle(&self, io: &Io<'_>) -> Option<String> {
        if let Err(DeviceError::NotSent(reason)) = self.link.check(io) { Some(reason) } else { None }
    }

    pub(super) fn request<'i>(&self, io: &Io<'i>) -> Request<'i> {
        let timeout = io.timeout.unwrap_or_else(|| self.timeout(io.cdb));
        Request { cdb: io.cdb, data_out: io.data_out, data_in: io.data_in, timeout }
    }

    pub fn send(&mut self, nexus: Nexus, io: &Io<'_>) -> Result<Completion> {
        let (request, clock) = (self.request(io), self.settings.clock);
        let (mut patience, mut retried) = (Patience::new(request.timeout, self.has_begun), Vec::new());
        loop {
            self.clear_lasting_attention(nexus)?;
            let ticket = self.clear(nexus, io, true)?;
            let (may_repeat, start) = (retried.len() < REPEATS && can_be_repeated(io.cdb, &ticket.effect), clock.now());
            let result = self.link.transport(nexus).execute(&request);
            let completion = self.conclude(nexus, io, ticket, result)?;
            let answer = &completion.answer;
            if answer.is_good() {
                return Ok(Completion { retried, ..completion });
            }
            let is_aborted =
                self.condition(answer) == Some(Condition::Aborted) || answer.status == Status::TASK_ABORTED;
            let pause = match is_passing(answer) {
                _ if io.awaits(answer) || self.link.has_waited_out(answer) => None,
                true => patience.pause_after(answer, clock.since(start)).or_else(|| self.give_up_waiting(io, answer)),
                false => (is_aborted && may_repeat).then_some(Duration::ZERO),
            };
            self.count_answer(io, answer, pause.is_some());
            let Some(pause) = pause else {
                return Ok(Completion { retried, ..completion });
            };
            if pause >= Duration::from_secs(1) {
                self.settings.watch.status(&format!("waiting while the device answers with {answer}"));
            }
            clock.wait_for_device(pause);
            // A long wait must not fill the report.
            if retried.len() < 20 {
                retried.push(answer.to_string());
            }
        }
    }

    /// Makes sure that the commands that follow do not each wait as long.
    fn give_up_waiting(&mut self, io: &Io<'_>, answer: &Answer) -> Option<Duration> {
        if answer.has_key(SenseKey::NOT_READY) {
            self.link.wait_no_more(io.cdb, answer);
        } else if !answer.has_key(SenseKey::UNIT_ATTENTION) {
            self.link.strike(io, Strike::Busy);
        }
        None
    }

    pub(super) fn open(&mut self, nexus: Nexus) -> Result {
        if nexus == Nexus::First || self.link.second.is_some() {
            return Ok(());
        }
        self.link.open_second()?;
        identity::mark_unverified(self, Nexus::Second);
        self.resets.expect_login(Nexus::Second);
        self.test_unit_ready(Nexus::Second).map(drop)
    }

    pub fn test_unit_ready(&mut self, nexus: Nexus) -> Result<Answer> {
        Ok(self.send(nexus, &Io::without_data(&cdb::TEST_UNIT_READY))?.answer)
    }
}
