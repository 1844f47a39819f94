//! Brings a failed path back, and ends the tasks that it has left behind.

use super::attention::Cause;
use super::link::Health;
use super::{Change, Consent, Device, DeviceError, Nexus, Result, identity};
use piconform_transports::Fault;
use std::time::Duration;

/// The longest time to wait for a target that has become unreachable.
const RECOVERY_TIMEOUT: Duration = Duration::from_secs(15);
/// How often a job is tried, if the path fails or the device is reset each time.
pub(super) const TRIES: usize = 5;

impl Device<'_> {
    /// Sends LOGICAL UNIT RESET, which puts the saved mode values in force.
    pub fn reset(&mut self, nexus: Nexus) -> Result {
        self.gate.allow(Consent::Write)?;
        self.drain()?;
        if !self.link.capabilities.reset {
            return Err(DeviceError::NotSent("the path cannot reset a logical unit".into()));
        }
        self.open(nexus)?;
        self.prepare_for(Cause::UnitReset, nexus)?;
        self.settings.watch.trace("LOGICAL UNIT RESET");
        let timeout = self.timeout(&[]);
        self.link.transport(nexus).reset_unit(timeout).map_err(|fault| self.lose_path("LOGICAL UNIT RESET", fault))?;
        self.record.settle_all(|change| matches!(change, Change::Task(_) | Change::Reservation(..)));
        Ok(())
    }

    /// Enters in the record what a reset or a power cycle changes.
    pub(super) fn prepare_for(&mut self, cause: Cause, nexus: Nexus) -> Result {
        // An earlier reset that has yet to be reported would hide behind this one.
        self.test_unit_ready(nexus)?;
        identity::verify(self, nexus)?;
        self.record.enter(Change::Reset)?;
        if self.state.is_tape() {
            self.record.enter(Change::TapeMotion)?;
        }
        self.resets.expect(cause);
        self.modes.forget_current();
        Ok(())
    }

    /// Makes the path usable again, if it has failed.
    pub fn recover(&mut self) -> Result {
        let (clock, timeout) = (self.settings.clock, self.timeout(&[]));
        let (start, mut tries) = (clock.now(), 0);
        while self.link.health == Health::Faulted {
            self.link.health = Health::Up;
            tries += 1;
            let Err(error) = self.log_in_again(timeout) else {
                break;
            };
            self.link.health = Health::Faulted;
            // A run that has something to undo holds out even after Ctrl-C.
            let is_late = clock.since(start) > timeout.min(RECOVERY_TIMEOUT)
                || (self.settings.watch.is_interrupted() && self.record.is_empty());
            let is_final = matches!(error, DeviceError::Fault(Fault::Permanent(_)) | DeviceError::Changed(_));
            // A try that has timed out may have used all of the time by itself.
            let least = if matches!(error, DeviceError::Fault(Fault::Timeout(_))) { 3 } else { 2 };
            if is_final || (tries >= least && is_late) {
                return Err(error);
            }
            if tries == 1 {
                self.settings.watch.status("waiting for the target to come back");
            }
            clock.sleep(Duration::from_millis(100));
        }
        Ok(())
    }

    fn log_in_again(&mut self, timeout: Duration) -> Result {
        // Merely closing the second nexus would leave its task to land later. A login in its name ends the task.
        if let Some(mut second) = self.link.second.take()
            && self.record.is_open(Change::Task(Nexus::Second))
            && second.recover(timeout).is_ok()
        {
            self.record.settle(Change::Task(Nexus::Second));
        }
        identity::mark_unverified(self, Nexus::First);
        // The unit attention of the login would hide one of a reset.
        if !self.resets.is_powering_up() {
            self.resets.expect_login(Nexus::First);
            self.distrust_state();
        }
        self.link.first.recover(timeout).map_err(DeviceError::Fault)?;
        identity::verify(self, Nexus::First)?;
        self.record.settle(Change::Task(Nexus::First));
        match self.test_unit_ready(Nexus::First) {
            Ok(_) | Err(DeviceError::Reset) => Ok(()),
            Err(error) => Err(error),
        }
    }

    /// Runs `job`, and runs it again after a reset, or after the path has failed and has been recovered.
    pub fn persist<T>(&mut self, mut job: impl FnMut(&mut Self) -> Result<T>) -> Result<T> {
        for _ in 1..TRIES {
            match job(self) {
                Err(error @ DeviceError::Fault(Fault::Permanent(_))) => return Err(error),
                Err(error @ DeviceError::Fault(_)) => match self.recover() {
                    Ok(()) if self.link.unanswered().is_none() => {}
                    Err(change @ DeviceError::Changed(_)) => return Err(change),
                    _ => return Err(error),
                },
                Err(DeviceError::Reset) => {}
                result => return result,
            }
        }
        job(self)
    }
}
