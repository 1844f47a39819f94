//! What must have happened before a case runs: the cases that it rests on, and the preparing of its roles.

use super::outcome::Obstacle;
use super::runner::Runner;
use crate::language::suite::{FormatNeed, Instance};
use crate::options::Consent;
use piconform_reports::{Scope, Verdict};

impl<'a> Runner<'a> {
    /// Runs the prerequisites of a case whose preconditions hold, and prepares its roles or its capacity. Fails if the
    /// case cannot run.
    pub fn obstacle(&mut self, instance: &'a Instance, subject: usize) -> Result<(), Obstacle> {
        if let FormatNeed::Enters(format) = self.need(instance) {
            if self.context.options.consent < Consent::Format {
                return Ok(());
            }
            if let Some(reason) = self.format_obstacle(subject, format) {
                // The disk claims this type, but it cannot be tested. Add it to the scope as untested, so that the
                // report does not say that the disk conforms.
                self.add_to_scope(subject, Some(format), Scope::default());
                return Err(Obstacle::setup(reason));
            }
            return if self.is_cut_off(instance, subject) { Ok(()) } else { self.choose_geometry(subject, format) };
        }
        let format = self.units[subject].state().format();
        for name in instance.rests_on() {
            for at in self.context.suites.cases[name].clone() {
                let (need, is_redundant) =
                    (self.need(self.instance(at)), self.instance(at).is_redundant_on(self.units[0].state()));
                if is_redundant || (need != FormatNeed::Any && Some(need) != format.map(FormatNeed::In)) {
                    continue;
                }
                let mut obstacle = Obstacle::from_result(self.ensure_result(at));
                // If a prerequisite ends in `error`, run it once more. Otherwise one fault of the path would stop every
                // case that needs it.
                if let Some(Obstacle::Error(_)) = obstacle {
                    obstacle = self.retry_once(at);
                }
                if obstacle.is_none() {
                    self.units[subject].passed.insert((name.clone(), format));
                }
                if let Some(obstacle @ (Obstacle::Blocked(..) | Obstacle::Error(_))) = obstacle {
                    return Err(obstacle);
                }
            }
        }
        instance.case.roles.iter().try_for_each(|role| self.prepare_role(role, self.need(instance)))?;
        self.check_halt()
    }

    fn retry_once(&mut self, at: usize) -> Option<Obstacle> {
        if let Some(known) = self.results.retried.get(&at) {
            return known.clone();
        }
        let obstacle = self.run_again(at);
        self.results.retried.insert(at, obstacle.clone());
        obstacle
    }

    /// Runs a prerequisite again after an `error`. Its result stays `error`, unless it now ends in `fail` or `warn`.
    pub fn run_again(&mut self, at: usize) -> Option<Obstacle> {
        let again = self.attempt(at, 0);
        let obstacle = Obstacle::from_result(&again);
        if matches!(again.verdict, Verdict::Fail | Verdict::Warn) {
            self.journal(at, &again);
            self.results.insert(at, again);
        }
        obstacle
    }
}
