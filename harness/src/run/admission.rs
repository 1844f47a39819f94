//! The checks before a run: which device this is, whether it is free and ready, and whether its medium holds data.

use super::{Job, resume};
use crate::Error;
use crate::device::journal::WriteError;
use crate::device::{self, DeviceError, preflight, restore, snapshot};
use crate::execute::{Context, Unit};
use crate::options::{Consent, Options};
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

/// Runs a check, again after a fault. A query that meets a condition of the device counts as an objection.
fn run_check(
    unit: &mut Unit<'_>,
    check: impl FnMut(&mut device::Device<'_>) -> device::Result<preflight::Objection>,
) -> device::Result<preflight::Objection> {
    unit.device.persist(check).or_else(|error| preflight::objection_in(&unit.device, &error).map(Some).ok_or(error))
}

fn refuse_if(unit: &Unit<'_>, objection: preflight::Objection) -> Result<(), Refusal> {
    objection.map_or(Ok(()), |reason| Err(refuse(unit, &reason)))
}

/// Identifies a device, and locks out the host's other users if the run may write. Nothing on the device changes,
/// except that such a run starts a disk that is spun down.
pub(super) fn identify<'a>(
    role: &str,
    address: &str,
    transport: Box<dyn Transport>,
    context: Context<'a>,
    job: &Job<'_>,
    earlier: &[Unit<'_>],
) -> Result<Unit<'a>, Refusal> {
    let (mut unit, options) = (Unit::identify(role, address, transport, context)?, context.options);
    let own = &unit.device.identity().serial;
    if let Some(serial) =
        options.expect_serial.as_deref().map(str::trim).filter(|serial| role.is_empty() && serial != own)
    {
        return Err(refuse(&unit, &format!("its serial number is `{own}`, not `{serial}`")));
    }
    resume::inherit(&mut unit, job)?;
    if let Some(turn) = job.turn.filter(|_| role.is_empty() && unit.device.identity().is_named()) {
        turn(unit.device.identity().to_string());
    }
    if let Some(same_unit) = earlier.iter().find(|other| {
        unit.device.identity().is_named() && other.device.identity().to_string() == unit.device.identity().to_string()
    }) {
        return Err(refuse(&unit, &format!("it is the same unit as {}", same_unit.address)));
    }
    let consent = if job.is_dry_run { Consent::None } else { options.consent };
    let user = match consent {
        Consent::None if options.consent == Consent::None && !unit.state().is_tape() => None,
        // Even a query could consume a deferred error or a unit attention that a backup program is waiting for.
        Consent::None => unit.device.path().in_use(),
        _ => unit.device.hold().err(),
    };
    refuse_if(&unit, user)?;
    let not_ready = run_check(&mut unit, |device| preflight::readiness(device, consent))?;
    refuse_if(&unit, not_ready)?;
    let unknown = run_check(&mut unit, |device| device.read_state().map(|()| None))?;
    refuse_if(&unit, unknown)?;
    unit.note_original();
    check_scratch(&unit, options)?;
    Ok(unit)
}

/// Refuses scratch ranges that cannot have been meant for this disk.
fn check_scratch(unit: &Unit<'_>, options: &Options) -> Result<(), Error> {
    let last_lba = unit.state().capacity.last_lba;
    let outside = |range: &&RangeInclusive<u64>| range.is_empty() || *range.end() > last_lba;
    // An interrupted run with `--short-stroke` may have left the disk with a reduced capacity.
    match options
        .scratch
        .iter()
        .find(outside)
        .filter(|_| unit.state().block_length() > 0 && options.short_stroke.is_none())
    {
        Some(range) => Err(Error::Usage(format!(
            "{}: the scratch range {}..{} does not lie within the disk, 0..{last_lba}",
            unit.address,
            range.start(),
            range.end()
        ))),
        None => Ok(()),
    }
}

/// Why a run with this consent cannot use the medium, as far as that shows without moving a tape.
pub(super) fn objection(unit: &mut Unit<'_>, consent: Consent) -> device::Result<preflight::Objection> {
    let is_resumed = unit.original.is_inherited;
    run_check(unit, |device| {
        let mut objection = preflight::medium(device, consent)?;
        if objection.is_none() && consent == Consent::Format {
            objection = preflight::formats(device, is_resumed)?;
        }
        if objection.is_none() && consent > Consent::None && !device.state().is_tape() {
            objection = preflight::contents(device)?;
        }
        Ok(objection)
    })
}

/// Checks the medium, takes the snapshot, and gives the user's consent to the safety gate.
pub(super) fn admit(unit: &mut Unit<'_>, consent: Consent) -> Result<(), Refusal> {
    let unfit = objection(unit, consent)?;
    refuse_if(unit, unfit)?;
    unit.note_corruption();
    if consent == Consent::None {
        unit.device.begin(consent);
        return Ok(());
    }
    // A journal of the first release tells the original format, but not its capacity.
    let with_geometry = !unit.original.is_inherited || unit.original.format == unit.state().format();
    let unknown = run_check(unit, |device| snapshot::take(device, with_geometry).map(|()| None))?;
    refuse_if(unit, unknown)?;
    unit.device.begin(consent);
    if !unit.state().is_tape() {
        return Ok(());
    }
    // The modes that an interrupted run has left could make the first block unreadable. The end of the run tries again.
    let _ = restore::clean_up(&mut unit.device);
    let held = run_check(unit, preflight::contents)?;
    refuse_if(unit, held)
}
