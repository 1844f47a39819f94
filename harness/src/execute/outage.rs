//! The steps that power cycle a device or end an I_T nexus.

use super::Execution;
use crate::language::suite::OptIn;
use crate::stop::Stop;
use piconform_reports::SkipKind;

impl Execution<'_, '_> {
    pub(super) fn power_cycle(&mut self) -> Result<(), Stop> {
        let switch = self.context.options.power_switch.as_ref();
        let switch = switch.ok_or_else(|| Stop::Skip(SkipKind::OptIn, OptIn::PowerCycle.lack()))?;
        self.observations.has_reset = true;
        Ok(self.unit().device.power_cycle(switch)?)
    }

    pub(super) fn lose_nexus(&mut self) -> Result<(), Stop> {
        if self.unit().node().is_some() {
            return Err(Stop::not_applicable("the host keeps its I_T nexus when a device node is closed"));
        }
        if !self.unit().device.second_is_open() {
            return Err(Stop::error("`reset: nexus` needs an earlier step with `via: second`"));
        }
        Ok(self.unit().device.lose_second_nexus()?)
    }
}
