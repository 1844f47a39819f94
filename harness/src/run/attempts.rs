//! Runs a case again until its result is reliable. A reset restarts it. So does an answer that may report a condition
//! of the device, such as MEDIUM ERROR. Such an answer is scored only if it repeats while the control commands (plain
//! reads and writes) succeed.

use super::outcome::Obstacle;
use super::runner::Runner;
use crate::device::preflight::{self, Control};
use crate::device::{Condition, Consent, DeviceError, Incident, Nexus};
use crate::execute::{Execution, Observations, StressLeft};
use crate::language::suite::{FormatNeed, Instance};
use crate::stop::{SeenAnswer, Stop, Suspect};
use piconform_transports::Fault;

/// How often a case starts over after a reset that nobody asked for.
const RESTARTS: usize = 3;
/// The maximum number of attempts. An answer is scored when the same command gets it for the third time in a row.
const ATTEMPTS: usize = 8;

pub(super) type Outcome = (Observations, Result<(), Stop>);

/// What the earlier attempts at one case have shown.
#[derive(Default)]
struct Attempts {
    count: usize,
    resets: usize,
    /// How many of the attempts that met a reset have also broken a rule.
    breaches: usize,
    /// The latest answer that may report a condition of the device, and one that has repeated.
    last: Option<SeenAnswer>,
    confirmed: Option<SeenAnswer>,
    /// The values of the case's variables at its format, if that has been done.
    formatted: Option<Vec<Option<i64>>>,
    /// Why each was discarded, with its answer if that was the reason.
    discarded: Vec<(String, Option<SeenAnswer>)>,
    random_commands: u64,
}

impl<'a> Runner<'a> {
    /// Checks a case's preconditions, again if the device is reset or the path fails meanwhile.
    pub(super) fn preconditions(&mut self, instance: &'a Instance, subject: usize) -> Result<(), Stop> {
        for _ in 0..RESTARTS {
            match Execution::new(self.context, instance, &mut self.units, subject).preconditions() {
                Err(Stop::Reset | Stop::Fault(_)) if !self.halt.is_set() => self.clean_up(),
                end => return end,
            }
        }
        Execution::new(self.context, instance, &mut self.units, subject).preconditions()
    }

    /// `formatted` is given if an interrupted run has already done the case's format. It holds the values of the case's
    /// variables at that time.
    pub(super) fn run_with_retries(
        &mut self,
        instance: &'a Instance,
        subject: usize,
        formatted: Option<Vec<Option<i64>>>,
    ) -> Result<Outcome, Obstacle> {
        let mut attempts = Attempts { formatted, ..Attempts::default() };
        let mut outcome = self.attempt_until_reliable(instance, subject, &mut attempts);
        // An answer that has come to be scored is in the case's own result.
        let scored = attempts.confirmed.filter(|_| outcome.as_ref().is_ok_and(|(seen, _)| seen.has_breach()));
        for (reason, _) in attempts.discarded.into_iter().filter(|(_, answer)| answer.is_none() || *answer != scored) {
            self.units[subject].device.count(Incident::Discarded(reason));
        }
        outcome.iter_mut().for_each(|(observations, _)| observations.in_sequences += attempts.random_commands);
        outcome
    }

    fn attempt_until_reliable(
        &mut self,
        instance: &'a Instance,
        subject: usize,
        attempts: &mut Attempts,
    ) -> Result<Outcome, Obstacle> {
        let (mut context, began) = (self.context, self.context.clock.now());
        context.stress_left =
            context.options.stress.map(|stress| StressLeft { time: stress.duration, least_commands: 0 });
        loop {
            let (formats, resets) = (self.units[subject].device.formats(), self.unexpected_resets());
            let (troubles, was_corrupt) = (self.troubles(), self.units[subject].state().corrupt);
            let execution = Execution::new(context, instance, &mut self.units, subject);
            let (observations, end) = execution.run(attempts.formatted.as_deref(), attempts.confirmed.clone());
            attempts.count += 1;
            let is_reset = match &end {
                Err(Stop::Reset | Stop::Fault(Fault::Closed(_))) => true,
                Ok(()) | Err(Stop::Broken) => {
                    // A step that allows any answer lets a trouble of the device through, and a later check then blames it.
                    let is_troubled = attempts.confirmed.is_none() && self.troubles() > troubles;
                    observations.has_breach()
                        && !self.has_strayed(instance, subject, formats)
                        && (is_troubled || self.was_reset_since(resets))
                }
                Err(_) => false,
            };
            attempts.resets += usize::from(is_reset);
            attempts.breaches += usize::from(is_reset && observations.has_breach());
            if is_reset && attempts.resets > RESTARTS {
                // A device may reset itself each time that it breaks a rule.
                let stands = !observations.has_breach() || attempts.breaches == attempts.resets;
                return Ok(if stands { (observations, end) } else { (Observations::default(), Err(Stop::Reset)) });
            }
            let suspect = if let Err(Stop::Suspect(suspect)) = &end { Some(&**suspect) } else { None };
            if suspect.is_none() && !is_reset {
                return Ok((observations, end));
            }
            self.clean_up();
            self.check_halt()?;
            let has_formatted = self.units[subject].device.formats() > formats;
            let has_entered = self.units[subject].state().format().map(FormatNeed::Enters) == Some(self.need(instance));
            if has_formatted || !has_entered {
                attempts.formatted = observations.numbers_at_format.clone().filter(|_| has_entered);
            }
            let mut repeats = false;
            if let Some(suspect) = suspect {
                // Each attempt sends one more round of control commands. A fault that occurs at every Nth command then
                // hits a different command each time.
                // No control command can work on a disk that still waits for its format.
                let rounds = if was_corrupt && !has_formatted { 0 } else { attempts.count };
                for _ in 0..rounds {
                    if let Some(cause) = self.control(suspect, subject)? {
                        return Ok((observations, Err(Stop::Error(cause))));
                    }
                }
                // A full pool may still take the zeros of the control commands, and has room again after a clean-up.
                if suspect.condition == Condition::OutOfSpace && attempts.count > 1 {
                    let address = &self.units[suspect.unit.unwrap_or(subject)].address;
                    return Err(self.halt.stop(format!("{address}: {}", suspect.condition.explain(suspect))));
                }
                // A case that has formatted the disk without reaching its format takes too long to repeat. BUSY and
                // RESERVATION CONFLICT depend on other initiators, so they are not scored here.
                let is_final = attempts.count >= ATTEMPTS || (has_formatted && !has_entered);
                repeats = attempts.last.as_ref() == Some(&suspect.seen_answer);
                let is_scorable = suspect.seen_answer.step.is_some()
                    && !matches!(suspect.condition, Condition::Busy | Condition::Reserved);
                if is_final || (!is_scorable && (repeats || suspect.condition == Condition::Busy)) {
                    return Ok((observations, end));
                }
                let last = attempts.last.replace(suspect.seen_answer.clone());
                attempts.confirmed = last.filter(|_| repeats).or(attempts.confirmed.take());
            }
            let reason = suspect
                .map_or_else(|| "the device was reset, or had a trouble of its own".to_owned(), ToString::to_string);
            attempts.discarded.push((reason, suspect.map(|suspect| suspect.seen_answer.clone())));
            if let Some(stress) = context.options.stress {
                let time = stress.duration.saturating_sub(context.clock.since(began));
                // Once the time is up, only an answer that has repeated is worth another attempt.
                if time.is_zero() && !repeats && !observations.has_breach() && observations.in_sequences > 0 {
                    return Ok((observations, Ok(())));
                }
                let least_commands = suspect.and_then(|suspect| suspect.seen_answer.step).unwrap_or(0).max(1);
                context.stress_left = Some(StressLeft { time, least_commands });
            }
            attempts.random_commands += observations.in_sequences;
            if let Err(stop) = self.prepare_again(instance, subject, attempts.formatted.is_some())? {
                return Ok((Observations::default(), Err(stop)));
            }
        }
    }

    /// A reset may have changed what a case's preconditions ask, or taken back the block length for its format.
    fn prepare_again(
        &mut self,
        instance: &'a Instance,
        subject: usize,
        is_formatted: bool,
    ) -> Result<Result<(), Stop>, Obstacle> {
        match self.need(instance) {
            FormatNeed::Enters(format) if !is_formatted && self.context.options.consent == Consent::Format => {
                self.choose_geometry(subject, format)?;
            }
            FormatNeed::In(format) => self.enter(subject, format)?,
            _ => {}
        }
        Ok(self.preconditions(instance, subject))
    }

    /// Whether the disk has carried out a format that the case expects it to refuse. `before` is its count of formats.
    fn has_strayed(&self, instance: &Instance, subject: usize, before: u32) -> bool {
        !self.is_meant_to_format(instance) && self.units[subject].device.formats() > before
    }

    fn troubles(&self) -> u64 {
        self.units.iter().map(|unit| unit.device.troubles()).sum()
    }

    fn unexpected_resets(&self) -> u64 {
        self.units.iter().map(|unit| unit.device.unexpected_resets()).sum()
    }

    /// Whether a device has been reset since [`Self::unexpected_resets`] was `before`. It may have had no chance to say so.
    fn was_reset_since(&mut self, before: u64) -> bool {
        for unit in &mut self.units {
            let _ = unit.device.persist(|device| device.test_unit_ready(Nexus::First));
        }
        self.unexpected_resets() > before
    }

    /// Sends the control commands. An error means that the run must stop. A returned message means that only this case
    /// ends, with that error.
    pub(super) fn control(&mut self, suspect: &Suspect, subject: usize) -> Result<Option<String>, Obstacle> {
        let unit = &mut self.units[suspect.unit.unwrap_or(subject)];
        let cause = match unit.device.persist(|device| preflight::control(device, &suspect.access)) {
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
