//! Runs a failed case again, and once more at another LBA, to learn whether its own commands decide that it fails.

use super::runner::Runner;
use crate::language::suite::{FormatNeed, Instance};
use piconform_reports::Case;
use piconform_reports::facts::{Aspect, Recurrence};
use std::collections::HashSet;
use std::sync::Arc;

/// How far the blocks of a case are moved. They keep their place in any physical block.
const SHIFT: u64 = 1024;

/// The name of a case without its matrix, a requirement, a command and the part of its reply that was wrong.
type Kind = (Arc<str>, Option<Arc<str>>, String, Aspect);

/// The kinds of failure of which one case has failed again. The others of that kind are not repeated.
#[derive(Default)]
pub(super) struct Repeated(HashSet<Kind>);

/// A second try must cost no format, no spare block and no power cycle. A sequence repeats its own failure.
fn is_cheap(instance: &Instance) -> bool {
    let case = &instance.case;
    !case.is_random && case.wear.is_none() && case.opt_in.is_none() && !matches!(instance.need, FormatNeed::Enters(_))
}

impl<'a> Runner<'a> {
    /// Records in a case that has just failed whether it does so again.
    pub(super) fn try_again(&mut self, instance: &'a Instance, case: &mut Case) {
        let Some(lapse) = &mut case.lapse else { return };
        let command = case.steps.last().map(|step| step.facts.command().to_owned()).unwrap_or_default();
        let kind = (instance.case.name.clone(), case.requirement.clone(), command, lapse.aspect.clone());
        if !is_cheap(instance) || self.results.repeated.0.contains(&kind) {
            return;
        }
        lapse.recurrence = self.passes(instance, 0).map(|has_passed| match has_passed {
            true => Recurrence::PassedAgain,
            false if self.can_move() && self.passes(instance, SHIFT) == Some(true) => Recurrence::PassedElsewhere,
            false => Recurrence::Repeats,
        });
        self.results.repeated.0.extend((lapse.recurrence == Some(Recurrence::Repeats)).then_some(kind));
    }

    /// Whether the scratch range has room for a case further on.
    fn can_move(&self) -> bool {
        let main = self.units[0].device.scratch().main();
        self.units[0].state().is_disk() && main.end - main.start >= 2 * SHIFT
    }

    /// Whether a case passes with its blocks moved. `None` if it does not come to a verdict.
    fn passes(&mut self, instance: &'a Instance, shift: u64) -> Option<bool> {
        self.check_halt().ok()?;
        self.units.iter_mut().for_each(|unit| unit.scratch_shift = shift);
        let outcome = self.run_steps(instance, 0);
        self.units.iter_mut().for_each(|unit| unit.scratch_shift = 0);
        self.clean_up();
        let (observations, end) = outcome.ok()?;
        if observations.has_breach() { Some(false) } else { end.ok().map(|()| true) }
    }
}
