//! Separates an answer that can be scored from one that may report a condition of the drive, its medium or its path.

use super::evidence::Record;
use super::judge::Judge;
use crate::device::preflight::Access;
use crate::device::{Condition, EffectKind, FORMATTING, Io};
use crate::stop::{SeenAnswer, Stop, Suspect};

impl Judge<'_, '_, '_> {
    /// Call this when the answer was not allowed. If it may report a condition of the device, returns the stop
    /// that makes the runner check the device. Returns `None` if the answer can be scored.
    pub(super) fn stop_for_device_condition(&mut self) -> Option<Stop> {
        let (answer, device) = (&self.incoming.response.answer, &self.session.units[self.session.route.unit].device);
        let condition = device.condition(answer)?;
        // FORMAT IN PROGRESS after the case's own FORMAT UNIT is scored. The format would be over before another
        // attempt.
        if device.state().is_stale && answer.code() == Some(FORMATTING) {
            return None;
        }
        // RESERVATION CONFLICT under the case's own reservation is scored too, since no other initiator can hold one
        // then.
        if condition == Condition::Reserved && self.log.observations.records.iter().any(Record::has_reserved) {
            return None;
        }
        if device.state().was_reset_in_format {
            return Some(Stop::Reset);
        }
        let seen_answer = SeenAnswer::of(answer, Some(self.log.observations.sent));
        // After the confirmed answer, the same one at a later command is scored too.
        if let Some(confirmed) = &mut self.log.confirmed
            && (confirmed.status, confirmed.code) == (seen_answer.status, seen_answer.code)
            && confirmed.step.is_none_or(|step| Some(step) == seen_answer.step)
        {
            confirmed.step = None;
            return None;
        }
        let command = self.outgoing.command.as_ref().map_or("the command", |command| &command.title);
        let text =
            format!("{command} was answered with {answer}, which reports the state of the device, so it is not scored");
        Some(Stop::Suspect(Box::new(Suspect {
            seen_answer,
            condition,
            unit: Some(self.session.route.unit),
            access: self.access(),
            text,
        })))
    }

    /// What the command was doing to the medium.
    fn access(&self) -> Access {
        let effect = self.session.units[self.session.route.unit]
            .device
            .admit(&Io::without_data(&self.outgoing.cdb))
            .unwrap_or_default();
        let named =
            self.outgoing.get("lba").map(|lba| lba..lba.saturating_add(self.outgoing.get("blocks").unwrap_or(1)));
        Access {
            writes: !effect.writes.is_empty()
                || matches!(effect.kind, EffectKind::Records | EffectKind::ErasesTape | EffectKind::FormatUnit),
            moves: matches!(effect.kind, EffectKind::Records | EffectKind::ErasesTape | EffectKind::Stateful),
            blocks: effect.writes.into_iter().next().or(named),
        }
    }
}
