//! Admitting devices to a run: the target, and those that play a part beside it.

use super::AwaitTurn;
use super::runner::{Obstacle, Runner};
use crate::Error;
use crate::device::{DeviceError, contents};
use crate::execute::{Context, Unit};
use crate::journal::WriteError;
use crate::options::{Consent, Options};
use crate::suite::FormatNeed;
use piconform_transports::Transport;
use std::ops::RangeInclusive;

/// Why a device is not admitted.
pub(super) enum Refusal {
    /// It cannot be reached, or does not say what it is.
    Unreachable(DeviceError),
    Error(Error),
}

impl From<DeviceError> for Refusal {
    fn from(error: DeviceError) -> Self {
        Self::Unreachable(error)
    }
}

impl From<WriteError> for Refusal {
    fn from(error: WriteError) -> Self {
        Self::Unreachable(error.into())
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

pub(super) fn refuse(unit: &Unit<'_>, reason: &str) -> Refusal {
    Error::Refused(format!("refusing {}: {reason}", unit.address)).into()
}

/// Learns what a device is, and whether it may be touched. Nothing on it changes.
pub(super) fn identify<'a>(
    role: &str,
    address: &str,
    transport: Box<dyn Transport>,
    context: Context<'a>,
    turn: Option<AwaitTurn<'_>>,
) -> Result<Unit<'a>, Refusal> {
    let mut unit = Unit::identify(role, address, transport, context)?;
    if let Some(turn) = turn.filter(|_| unit.device.identity().is_named()) {
        turn(unit.device.identity().to_string());
    }
    unit.discover()?;
    check_scratch(&unit, context.options)?;
    objection(&unit, context.options, context.options.consent).map_or(Ok(()), |reason| Err(refuse(&unit, &reason)))?;
    Ok(unit)
}

/// Refuses scratch ranges that cannot have been meant for this disk.
fn check_scratch(unit: &Unit<'_>, options: &Options) -> Result<(), Error> {
    let last_lba = unit.state().capacity.last_lba;
    let outside = |range: &&RangeInclusive<u64>| range.is_empty() || *range.end() > last_lba;
    match options.scratch.iter().find(outside).filter(|_| unit.state().block_length() > 0) {
        Some(range) => Err(Error::Usage(format!(
            "{}: the scratch range {}..{} does not lie within the disk, 0..{last_lba}",
            unit.address,
            range.start(),
            range.end()
        ))),
        None => Ok(()),
    }
}

/// Why the device must not be touched, going by its name and its users. Nothing is sent.
pub(super) fn objection(unit: &Unit<'_>, options: &Options, consent: Consent) -> Option<String> {
    let (expected, own) = (options.expect_serial.as_deref(), &unit.device.identity().serial);
    match expected.filter(|_| unit.device.role().is_empty()).map(str::trim) {
        Some(serial) if serial != own => Some(format!("its serial number is `{own}`, not `{serial}`")),
        _ => unit.device.path().in_use().filter(|_| consent > Consent::None),
    }
}

/// Opens the gate as far as the user has consented, if the medium holds nothing that looks valuable.
pub(super) fn admit(unit: &mut Unit<'_>, context: Context<'_>) -> Result<(), Refusal> {
    unit.device.set_consent(context.options.consent);
    if context.options.consent > Consent::None
        && !context.options.force
        && let Some(reason) = unit.device.with_second_try(contents::look)?
    {
        unit.device.set_consent(Consent::None);
        return Err(refuse(unit, &format!("{reason}. --force overwrites it")));
    }
    Ok(())
}

impl Runner<'_> {
    /// Makes sure that a device has this role, and is formatted as the target is.
    pub(super) fn prepare_role(&mut self, role: &str, need: FormatNeed) -> Result<(), Obstacle> {
        let unit = match self.units.iter().position(|unit| **unit.device.role() == *role) {
            Some(unit) => unit,
            None => {
                let sibling = self.job.sibling.ok_or_else(|| Obstacle::setup(format!("needs --role {role}=TARGET")))?;
                let failed = |_| Obstacle::Error(format!("no emulator could be made for the role `{role}`").into());
                let mut unit =
                    identify(role, &format!("the emulated {role}"), sibling(), self.context, None).map_err(failed)?;
                admit(&mut unit, self.context).map_err(failed)?;
                self.units.push(unit);
                self.units.len() - 1
            }
        };
        let (own, other) = (self.units[0].state(), self.units[unit].state());
        if own.kind != other.kind || own.block_length() != other.block_length() {
            return Err(Obstacle::setup(format!(
                "the role `{role}` needs a device like the target, with blocks of the same length"
            )));
        }
        if let FormatNeed::In(format) = need {
            self.enter(unit, format).map_err(|obstacle| match obstacle {
                Obstacle::Skip(kind @ piconform_reports::SkipKind::Consent, reason) => Obstacle::Skip(kind, reason),
                _ => Obstacle::setup(format!("the role `{role}` cannot be formatted as {format}")),
            })?;
            if self.units[0].state().intervals() != self.units[unit].state().intervals() {
                return Err(Obstacle::setup(format!(
                    "the role `{role}` has other protection intervals than the target"
                )));
            }
        }
        Ok(())
    }
}
