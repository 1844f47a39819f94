//! Admitting devices to a run: the target, and those that play a part beside it.

use super::AwaitTurn;
use super::runner::{Obstacle, Runner};
use crate::Error;
use crate::device::{Context, Unit};
use crate::options::Consent;
use crate::stop::Stop;
use crate::suite::FormatNeed;
use piconform_transports::{Fault, Transport};

/// Why a device is not admitted.
pub(super) enum Refusal {
    /// It cannot be reached, or does not say what it is.
    Unreachable(Stop),
    Error(Error),
}

impl From<Stop> for Refusal {
    fn from(stop: Stop) -> Self {
        Self::Unreachable(stop)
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
    let mut unit = Unit::new(role, address, transport, context);
    twice(&mut unit, Unit::introduce)?;
    if let Some(turn) = turn.filter(|_| unit.facts.is_named()) {
        turn(unit.facts.identity());
    }
    twice(&mut unit, Unit::discover)?;
    unit.check_scratch()?;
    unit.objection(context.options.consent).map_or(Ok(()), |reason| Err(refuse(&unit, &reason)))?;
    Ok(unit)
}

/// A fault of the path gets a second try, but a device that never answers does not hold the run up for long.
fn twice<'a, T>(unit: &mut Unit<'a>, action: fn(&mut Unit<'a>) -> Result<T, Stop>) -> Result<T, Stop> {
    match action(unit) {
        Err(stop @ Stop::Fault(Fault::Permanent(_))) => Err(stop),
        Err(stop @ Stop::Fault(_)) => unit.recover().map_err(|_| stop).and_then(|()| action(unit)),
        result => result,
    }
}

/// Opens the gate as far as the user has consented, if the medium holds nothing that looks valuable.
pub(super) fn admit(unit: &mut Unit<'_>, context: Context<'_>) -> Result<(), Refusal> {
    unit.gate.consent = context.options.consent;
    if unit.gate.consent > Consent::None
        && !context.options.force
        && let Some(reason) = twice(unit, Unit::contents)?
    {
        unit.gate.consent = Consent::None;
        return Err(refuse(unit, &format!("{reason}. --force overwrites it")));
    }
    Ok(())
}

impl Runner<'_> {
    /// Makes sure that a device has this role, and is formatted as the target is.
    pub(super) fn prepare_role(&mut self, role: &str, need: FormatNeed) -> Result<(), Obstacle> {
        let unit = match self.units.iter().position(|unit| *unit.role == *role) {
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
        let (own, other) = (&self.units[0].facts, &self.units[unit].facts);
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
            if self.units[0].facts.intervals() != self.units[unit].facts.intervals() {
                return Err(Obstacle::setup(format!(
                    "the role `{role}` has other protection intervals than the target"
                )));
            }
        }
        Ok(())
    }
}
