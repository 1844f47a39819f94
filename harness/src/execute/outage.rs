//! The steps that reset a device, cut its power or end an I_T nexus.

use super::Execution;
use crate::language::suite::OptIn;
use crate::stop::Stop;
use piconform_reports::SkipKind;

impl Execution<'_, '_> {
    fn note_reset(&mut self, name: &'static str) {
        self.session.unit().modes.revert();
        self.log.observations.note_event(name);
    }

    pub(super) fn reset(&mut self) -> Result<(), Stop> {
        let nexus = self.session.route.nexus;
        self.session.unit().device.reset(nexus)?;
        self.log.observations.has_reset = true;
        self.note_reset("LOGICAL UNIT RESET");
        self.log.explain(|| "then: LOGICAL UNIT RESET".into());
        Ok(())
    }

    pub(super) fn power_cycle(&mut self) -> Result<(), Stop> {
        let switch = self.session.context.power_switch;
        let switch = switch.ok_or_else(|| Stop::Skip(SkipKind::OptIn, OptIn::PowerCycle.lack()))?;
        self.log.observations.has_reset = true;
        self.note_reset("a power cycle");
        Ok(self.session.unit().device.power_cycle(switch)?)
    }

    pub(super) fn lose_nexus(&mut self) -> Result<(), Stop> {
        let unit = self.session.unit();
        if unit.node().is_some() {
            return Err(Stop::not_applicable("the host keeps its I_T nexus when a device node is closed"));
        }
        if !unit.device.second_is_open() {
            return Err(Stop::error("`reset: nexus` needs an earlier step with `via: second`"));
        }
        self.log.observations.note_event("the loss of an I_T nexus");
        Ok(unit.device.lose_second_nexus()?)
    }
}
