//! Prepares the additional devices that a case names under `roles`.

use super::admission::{admit, identify};
use super::outcome::Obstacle;
use super::runner::Runner;
use crate::language::suite::FormatNeed;

impl Runner<'_> {
    /// Makes sure that a device has this role, and is formatted as the target is.
    pub(super) fn prepare_role(&mut self, role: &str, need: FormatNeed) -> Result<(), Obstacle> {
        let unit = match self.units.iter().position(|unit| **unit.device.role() == *role) {
            Some(unit) => unit,
            None => {
                let sibling = self.job.sibling.ok_or_else(|| Obstacle::setup(format!("needs --role {role}=TARGET")))?;
                let failed = |_| Obstacle::Error(format!("no emulator could be made for the role `{role}`").into());
                let mut unit = identify(role, &format!("the emulated {role}"), sibling(), self.context, self.job, &[])
                    .map_err(failed)?;
                admit(&mut unit, self.context.options.consent).map_err(failed)?;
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
                    "the role `{role}` has a different number of protection intervals than the target"
                )));
            }
        }
        Ok(())
    }
}
