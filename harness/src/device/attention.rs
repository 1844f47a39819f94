//! Unit attentions: tells the resets that the run has caused from those that have cost a case its set-up.

use super::identity::{self, IdentityCheck};
use super::{Answer, Change, Consent, Device, DeviceError, Incident, Io, Nexus, Result};
use piconform_scsi::sense::{SenseCode, SenseKey};
use piconform_scsi::{asc, cdb};

const POWER_ON_OCCURRED: SenseCode = SenseCode::new(0x6, 0x29, 0x01);

/// Why an I_T nexus may have a unit attention for a reset, though nothing has befallen the device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cause {
    /// The nexus is new.
    Login,
    UnitReset,
    PowerCycle,
}

pub(super) struct Resets {
    /// For each nexus, until it has carried out a command.
    expected: [Option<Cause>; 2],
    /// The case has sent a command of unknown effect. It may reset the device at any time, as new firmware does.
    may_follow: bool,
    /// The case has done something after which the device may report a new medium.
    may_reload: bool,
    /// The device has once reported POWER ON OCCURRED after LOGICAL UNIT RESET. If it does so again, that is its habit.
    has_reported_power_on: bool,
    /// For each nexus, its latest unit attention since it has carried out a command, and whether that has come twice.
    latest: [Option<(SenseCode, bool)>; 2],
    /// The case has sent a command that changes something, so it cannot go on after a reset.
    pub is_case_at_stake: bool,
    /// How often the device may have lost its state without the run's doing.
    pub unexpected: u64,
}

impl Default for Resets {
    fn default() -> Self {
        let expected = [Some(Cause::Login); 2];
        Self {
            expected,
            may_follow: false,
            may_reload: false,
            has_reported_power_on: false,
            is_case_at_stake: false,
            latest: [None; 2],
            unexpected: 0,
        }
    }
}

impl Resets {
    pub fn expect_login(&mut self, nexus: Nexus) {
        self.expected[nexus as usize] = Some(Cause::Login);
    }

    pub fn expect(&mut self, cause: Cause) {
        (self.expected, self.may_reload) = ([Some(cause); 2], true);
    }

    /// `reloads` says that the command may load a cartridge.
    pub fn allow_for_unknown_command(&mut self, reloads: bool) {
        self.may_follow = true;
        self.may_reload |= reloads;
    }

    /// The nexus has carried out a command, so it has no unit attention left.
    pub fn calm(&mut self, nexus: Nexus) {
        (self.expected[nexus as usize], self.latest[nexus as usize]) = (None, None);
    }

    /// Whether the device has yet to come back from the run's own power cycle.
    pub fn is_powering_up(&self) -> bool {
        self.expected[Nexus::First as usize] == Some(Cause::PowerCycle)
    }

    pub fn end_case(&mut self) {
        if std::mem::take(&mut self.may_follow) {
            self.expected = [Some(Cause::Login); 2];
        }
        (self.may_reload, self.is_case_at_stake) = (false, false);
    }

    fn explains(&mut self, nexus: Nexus, answer: &Answer) -> bool {
        match self.expected[nexus as usize] {
            _ if self.may_follow => true,
            Some(Cause::UnitReset) if answer.code() == Some(POWER_ON_OCCURRED) => {
                std::mem::replace(&mut self.has_reported_power_on, true)
            }
            expected => expected.is_some(),
        }
    }
}

impl Device<'_> {
    /// Fails if the device has lost what earlier commands had set up, unless the caller has `awaited` this answer.
    pub(super) fn handle_unit_attention(&mut self, nexus: Nexus, answer: &Answer, awaited: bool) -> Result {
        self.modes.forget_current();
        let latest = &mut self.resets.latest[nexus as usize];
        *latest = answer.code().map(|code| (code, !awaited && latest.is_some_and(|(earlier, _)| earlier == code)));
        let reports = |asc: u8| answer.is(SenseKey::UNIT_ATTENTION, asc);
        if [asc::MEDIUM_MAY_HAVE_CHANGED, asc::POWER_ON_OR_RESET, asc::OPERATING_CONDITIONS_CHANGED]
            .into_iter()
            .any(reports)
        {
            identity::mark_unverified(self, nexus);
        }
        if reports(asc::MEDIUM_MAY_HAVE_CHANGED) {
            let is_new_nexus = nexus == Nexus::Second && self.resets.expected[nexus as usize].is_some();
            if self.resets.may_reload || self.state.is_stale || is_new_nexus || self.gate.consent == Consent::None {
                return Ok(());
            }
            self.has_new_tape |= self.state.is_tape() && nexus == Nexus::First;
            if self.state.is_disk() && self.identity.inquiry.removable {
                let change = format!("the medium in {} may have been changed", self.identity);
                self.identity_check = IdentityCheck::Changed(change);
            }
        } else if !reports(asc::POWER_ON_OR_RESET) || self.resets.explains(nexus, answer) {
            return Ok(());
        }
        self.incidents.count(Incident::Reset(answer.to_string()));
        self.distrust_state();
        if awaited || !self.resets.is_case_at_stake { Ok(()) } else { Err(DeviceError::Reset) }
    }

    /// Under UA_INTLCK_CTRL, only REQUEST SENSE clears a unit attention (SPC-4 7.5.8). A tape drive is not asked,
    /// since it could hand over a deferred error that a case is waiting for.
    pub(super) fn clear_lasting_attention(&mut self, nexus: Nexus) -> Result {
        let has_repeated = self.resets.latest[nexus as usize].take_if(|(_, has_repeated)| *has_repeated).is_some();
        if has_repeated && !self.state.is_tape() {
            self.send(nexus, &Io::reading(&cdb::REQUEST_SENSE, cdb::REQUEST_SENSE[4].into()))?;
        }
        Ok(())
    }

    /// Something outside the run may have reset the device, or cut its power.
    pub(super) fn distrust_state(&mut self) {
        self.resets.unexpected += 1;
        self.modes.forget_current();
        self.state.was_reset_in_format |= self.state.is_formatting;
        if self.gate.consent > Consent::None {
            self.record.observe(Change::Reset);
            self.record.distrust_cache();
            if self.record.has_ever_had(Change::TapeMotion) {
                self.record.observe(Change::TapeMotion);
            }
        }
    }
}
