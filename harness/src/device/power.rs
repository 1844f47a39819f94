//! Power cycles a device and waits until the same device is back. It also ends the second I_T nexus on request.

use super::attention::Cause;
use super::link::Health;
use super::{Answer, Change, Consent, Device, DeviceError, Io, Nexus, Result, identity, preflight, script};
use piconform_scsi::asc;
use piconform_scsi::cdb;
use piconform_scsi::sense::SenseKey;
use piconform_transports::{Fault, Transport};
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

/// How long a device may take to come back and spin up.
const RETURN_TIME: Duration = Duration::from_secs(300);
const PAUSE: Duration = Duration::from_millis(500);

/// Opens the target's address again, because a host removes the node of a device that has lost power.
pub(crate) type Reopen = Arc<dyn Fn() -> std::result::Result<Box<dyn Transport>, Fault> + Send + Sync>;

/// What turns a device off and on again.
#[derive(Clone)]
pub(crate) enum PowerSwitch {
    /// The transport switches the power. The transport of an emulator can do that.
    Transport,
    /// The shell command of `--power-cycle` switches the power.
    Script { command: String, reopen: Reopen },
}

impl fmt::Debug for PowerSwitch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // A command for a power strip may hold its password.
        f.write_str(if matches!(self, Self::Transport) { "Transport" } else { "Script" })
    }
}

impl Device<'_> {
    /// Turns the device off and on, and waits until it is ready. That puts the saved mode values in force.
    pub fn power_cycle(&mut self, switch: &PowerSwitch) -> Result {
        self.gate.allow(Consent::Write)?;
        if !self.role.is_empty() && matches!(switch, PowerSwitch::Script { .. }) {
            return Err(DeviceError::NotSent("--power-cycle switches only the target".into()));
        }
        self.drain()?;
        self.prepare_for(Cause::PowerCycle, Nexus::First)?;
        self.record.enter(Change::Power)?;
        self.link.second = None;
        self.settings.watch.trace("power cycle");
        let (switched, reopen) = match switch {
            PowerSwitch::Transport => (self.link.first.power_cycle().map_err(DeviceError::from), None),
            PowerSwitch::Script { command, reopen } => {
                (script::run(command, &self.identity.serial, script::time_limit(self.timeout(&[]))), Some(reopen))
            }
        };
        // A script that has failed may have cut the power all the same.
        identity::mark_unverified(self, Nexus::First);
        let was_off = self.await_return(reopen);
        self.record.distrust_cache();
        switched?;
        if !was_off? {
            return Err(DeviceError::NotSent(
                "after the command of --power-cycle, the device showed no sign that it had been off".into(),
            ));
        }
        self.record
            .settle_all(|change| matches!(change, Change::Task(_) | Change::Reservation(..) | Change::OpeningStream));
        self.read_state()
    }

    /// Waits until the device is ready. Returns whether it has shown that it was off: the path failed, or a unit
    /// attention reported a power-on. Ctrl-C does not end the wait, because the case has yet to be undone.
    fn await_return(&mut self, reopen: Option<&Reopen>) -> Result<bool> {
        let (start, mut was_off) = (self.settings.clock.now(), false);
        loop {
            let error = match self.poll_after_power_cycle(&mut was_off) {
                Ok(None) => return Ok(was_off),
                Ok(Some(objection)) => DeviceError::Failed(format!("after the power cycle {objection}")),
                Err(DeviceError::Fault(fault)) => {
                    was_off = true;
                    if let (Fault::Permanent(_), Some(reopen)) = (&fault, reopen) {
                        self.take_new_path(reopen)?;
                    }
                    DeviceError::Fault(fault)
                }
                Err(change @ DeviceError::Changed(_)) => return Err(change),
                Err(other) => other,
            };
            if self.settings.clock.since(start) > RETURN_TIME {
                return Err(error);
            }
            self.settings.watch.status("waiting for the device to come back from its power cycle");
            self.settings.clock.sleep(PAUSE);
        }
    }

    fn poll_after_power_cycle(&mut self, was_off: &mut bool) -> Result<preflight::Objection> {
        self.recover()?;
        let is_power_on = |answer: &Answer| answer.is(SenseKey::UNIT_ATTENTION, asc::POWER_ON_OR_RESET);
        let io = Io { awaits: Some(&is_power_on), ..Io::without_data(&cdb::TEST_UNIT_READY) };
        // `send` verifies the identity first. That takes only INQUIRY commands, which leave a unit attention pending.
        *was_off |= is_power_on(&self.send(Nexus::First, &io)?.answer);
        preflight::readiness(self, self.gate.consent)
    }

    /// Replaces a path that has failed permanently, if the address can be opened again. The identity is marked as
    /// unverified, so only INQUIRY reaches a different device that has taken the address.
    fn take_new_path(&mut self, reopen: &Reopen) -> Result {
        let Ok(transport) = reopen() else {
            return Ok(());
        };
        (self.link.first, self.link.health, self.state.is_stale) = (transport, Health::Faulted, true);
        identity::mark_unverified(self, Nexus::First);
        self.hold().map_err(|user| {
            let change = format!("after the power cycle {user}");
            self.identity_check = identity::IdentityCheck::Changed(change.clone());
            DeviceError::Changed(change)
        })
    }

    /// Ends the second nexus. The next command for it opens a new one.
    pub fn lose_second_nexus(&mut self) -> Result {
        self.drain()?;
        self.settings.watch.trace("loss of the second I_T nexus");
        self.link.second = None;
        self.modes.forget_current();
        Ok(())
    }
}
