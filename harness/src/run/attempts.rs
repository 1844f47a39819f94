//! Runs a case again until its result is reliable. A reset restarts it. So does an answer that may report a condition
//! of the device, such as MEDIUM ERROR. Such an answer is scored only if it repeats while the control commands (plain
//! reads and writes) succeed.

use super::outcome::Obstacle;
use super::runner::Runner;
use crate::device::preflight::{self, Control};
use crate::device::{Condition, DeviceError};
use crate::execute::{Execution, Observations};
use crate::language::suite::{FormatNeed, Instance};
use crate::stop::{SeenAnswer, Stop, Suspect};
use piconform_transports::Fault;

/// How often a case starts over after a reset that nobody asked for.
const RESTARTS: usize = 3;
/// The maximum number of attempts. An answer is scored when the same command gets it for the third time in a row.
const ATTEMPTS: usize = 8;

pub(super) type Outcome = (Observations, Result<(), Stop>);

impl<'a> Runner<'a> {
    /// `formatted` is given if an interrupted run has already done the case's format. It holds the values of the case's
    /// variables at that time.
    pub(super) fn run_with_retries(
        &mut self,
        instance: &'a Instance,
        subject: usize,
        mut formatted: Option<Vec<Option<i64>>>,
    ) -> Result<Outcome, Obstacle> {
        let (mut attempts, mut resets) = (0, 0);
        let (mut last, mut confirmed): (Option<SeenAnswer>, Option<SeenAnswer>) = (None, None);
        loop {
            let formats = self.units[subject].device.formats();
            let execution = Execution::new(self.context, instance, &mut self.units, subject);
            let (observations, end) = execution.run(formatted.as_deref(), confirmed.clone());
            attempts += 1;
            let is_reset = matches!(end, Err(Stop::Reset | Stop::Fault(Fault::Closed(_))));
            resets += usize::from(is_reset);
            if !matches!(end, Err(Stop::Suspect(_))) && (!is_reset || resets == RESTARTS) {
                return Ok((observations, end));
            }
            self.clean_up();
            self.check_halt()?;
            let has_formatted = self.units[subject].device.formats() > formats;
            let has_entered = self.units[subject].state().format().map(FormatNeed::Enters) == Some(self.need(instance));
            if has_formatted && has_entered {
                formatted.clone_from(&observations.numbers_at_format);
            }
            if let Err(Stop::Suspect(suspect)) = &end {
                // Each attempt sends one more round of control commands. A fault that occurs at every Nth command then
                // hits a different command each time.
                for _ in 0..attempts {
                    if let Some(cause) = self.control(suspect, subject)? {
                        return Ok((observations, Err(Stop::Error(cause))));
                    }
                }
                // A case that has formatted the disk without reaching its format takes too long to repeat. BUSY and
                // RESERVATION CONFLICT depend on other initiators, so they are not scored here.
                let is_final = attempts == ATTEMPTS || (has_formatted && !has_entered);
                let repeats = last.as_ref() == Some(&suspect.seen_answer);
                let is_scorable = suspect.seen_answer.step.is_some()
                    && !matches!(suspect.condition, Condition::Busy | Condition::Reserved);
                if is_final || (!is_scorable && (repeats || suspect.condition == Condition::Busy)) {
                    return Ok((observations, end));
                }
                confirmed = last.replace(suspect.seen_answer.clone()).filter(|_| repeats).or(confirmed);
            }
        }
    }

    /// Sends the control commands. An error means that the run must stop. A returned message means that only this case
    /// ends, with that error.
    pub(super) fn control(&mut self, suspect: &Suspect, subject: usize) -> Result<Option<String>, Obstacle> {
        let unit = &mut self.units[suspect.unit.unwrap_or(subject)];
        let cause = match unit.device.with_second_try(|device| preflight::control(device, &suspect.access)) {
            Ok(Control::Works) => return Ok(None),
            Ok(Control::BadBlocks(cause)) => return Ok(Some(cause)),
            Ok(Control::Fails(cause)) => cause,
            Err(DeviceError::Changed(change)) => change,
            Err(error) => match preflight::objection_in(&unit.device, &error) {
                Some(cause) => cause,
                None => {
                    return Ok(Some(format!(
                        "{suspect}, and the plain command that checks the device then failed: {error}"
                    )));
                }
            },
        };
        let message = format!("{}: {cause}", unit.address);
        Err(self.halt.stop(message))
    }
}
