//! Runs each case to its verdict.

use super::attempts::Outcome;
use super::formats::Formats;
use super::outcome::{Coverage, Halt, Notes, Obstacle, Results};
use super::{Job, plan};
use crate::device::journal::{Entry, JournalWriter, WriteError};
use crate::device::{DeviceError, preflight, restore};
use crate::execute::{Context, Evidence, Observations, Unit};
use crate::language::suite::{Format, FormatNeed, Instance, OptIn};
use crate::options::Consent;
use crate::sequence::KnownFaults;
use crate::stop::Stop;
use piconform_reports::{Case, Scope, SkipKind, Verdict};

pub(super) struct Runner<'a> {
    pub context: Context<'a>,
    pub job: &'a Job<'a>,
    /// The target, then the devices that have a role.
    pub units: Vec<Unit<'a>>,
    pub results: Results,
    pub coverage: Coverage,
    pub formats: Formats,
    pub halt: Halt,
    pub notes: Notes,
}

impl<'a> Runner<'a> {
    pub fn new(context: Context<'a>, job: &'a Job<'a>, units: Vec<Unit<'a>>) -> Self {
        let (results, coverage, formats, halt, notes) = Default::default();
        Self { context, job, units, results, coverage, formats, halt, notes }
    }

    pub fn instance(&self, at: usize) -> &'a Instance {
        &self.context.suites.instances[at]
    }

    pub fn need(&self, instance: &Instance) -> FormatNeed {
        instance.need_on(self.units[0].state())
    }

    /// A case that sanitizes the disk formats it too.
    pub fn is_meant_to_format(&self, instance: &Instance) -> bool {
        matches!(instance.need, FormatNeed::Enters(_)) || instance.case.opt_in == Some(OptIn::Sanitize)
    }

    pub fn format_count(&self) -> u32 {
        self.formats.earlier + self.units[0].device.formats()
    }

    /// Runs a case unless it already has a result, and returns the result.
    pub fn ensure_result(&mut self, at: usize) -> &Case {
        if !self.results.has(at) {
            let case = self.attempt(at, 0);
            // If the run has halted, only a pass or a failure is journaled. A resumed run then repeats the cases that
            // were cut short or skipped.
            if !self.halt.is_set() || matches!(case.verdict, Verdict::Pass | Verdict::Fail) {
                self.journal(at, &case);
            }
            self.results.insert(at, case);
        }
        &self.results.cases[&at]
    }

    pub fn journal(&mut self, at: usize, case: &Case) {
        let (formats, bars_formats) = (self.format_count(), self.formats.barred_by == Some(at));
        let (suite, seen) = (&self.instance(at).case.suite.digest, self.coverage.latest.take());
        let entry =
            || Entry::Done { case: Box::new(case.clone()), formats, bars_formats, suite: Some(suite.clone()), seen };
        let written = self.context.journal.write(entry);
        self.halt_on(written);
    }

    fn halt_on(&mut self, result: Result<(), WriteError>) {
        if let Err(stop) = result {
            self.halt.obstacle.get_or_insert(Obstacle::Error(stop.to_string().into()));
        }
    }

    /// Runs a case on one of the units.
    pub fn attempt(&mut self, at: usize, subject: usize) -> Case {
        let instance = self.instance(at);
        match self.prepare(instance, subject) {
            Ok(()) => self.execute(at, subject),
            Err(obstacle) => obstacle.result(instance),
        }
    }

    pub fn check_halt(&mut self) -> Result<(), Obstacle> {
        if !self.halt.is_set() && self.context.watch.is_interrupted() {
            self.halt.obstacle = Some(Obstacle::setup(Stop::Interrupted.to_string()));
        }
        self.halt.obstacle.clone().map_or(Ok(()), Err)
    }

    fn prepare(&mut self, instance: &'a Instance, subject: usize) -> Result<(), Obstacle> {
        if let Some(reason) = plan::device_mismatch(instance, &self.units[subject]) {
            return Err(Obstacle::Skip(SkipKind::NotApplicable, reason.into()));
        }
        if let Some(reason) = plan::opt_in(instance, self.context) {
            return Err(Obstacle::Skip(SkipKind::OptIn, reason.into()));
        }
        self.check_halt()?;
        match (self.need(instance), self.units[subject].state().format()) {
            (FormatNeed::In(format), _) => self.enter(subject, format)?,
            // An erased disk must be formatted before any case.
            (FormatNeed::Any, Some(present)) => self.enter(subject, present)?,
            _ => {}
        }
        self.check_halt()
    }

    pub fn add_to_scope(&mut self, unit: usize, format: Option<Format>, mut seen: Scope) {
        if unit == 0 {
            (seen.protection_type, seen.intervals) =
                (format.map(|format| format.protection), format.is_some_and(|format| format.intervals));
            seen.other_block_length = format.and_then(|format| format.other_length);
            seen.below_lba_2p32 = seen.pi_moved && self.is_kept_below_high_lbas();
            self.coverage.latest = seen.add_to(&mut self.coverage.scope).then_some(seen);
        }
    }

    /// Checks the preconditions, and runs the steps if nothing stands in their way.
    pub fn run_steps(&mut self, instance: &'a Instance, subject: usize) -> Result<Outcome, Obstacle> {
        let context = self.context;
        if let Err(stop) = self.preconditions(instance, subject) {
            if let Stop::Suspect(suspect) = &stop {
                self.control(suspect, subject)?;
            }
            return Ok((Observations::default(), Err(stop)));
        }
        self.obstacle(instance, subject)?;
        if instance.case.is_random {
            self.units[subject].known_faults = KnownFaults::among(self.results.cases.values());
        }
        // The steps that follow a format count on a medium that no other case has touched since.
        let (was_cut_off, is_cut_off) = (self.formats.cut_off.is_some(), self.is_cut_off(instance, subject));
        let formatted = self.formats.cut_off.take().filter(|_| is_cut_off);
        let entered = if let FormatNeed::Enters(format) = self.need(instance) { Some(format) } else { None };
        self.units[subject].device.bar_formats(self.formats.barred_by.is_some() && entered.is_none());
        if context.watch.is_tracing() {
            context.watch.trace(&format!("case {}", instance.id));
        }
        // So a resumed run must not take a format for the last thing that happened, even after a power cut.
        let follows_format = std::mem::replace(&mut self.formats.has_just_entered, entered.is_some()) || was_cut_off;
        let write = if follows_format { JournalWriter::write_ahead } else { JournalWriter::write };
        let started = write(context.journal, || Entry::Start { case: instance.id.clone() });
        self.halt_on(started);
        let (start, formats) = (context.clock.now(), self.units[subject].device.formats());
        if entered.is_some() && context.options.consent == Consent::Format {
            context.watch.format_begins(formats + 1, self.formats.expected.max(formats + 1));
        }
        let before = (formats, self.units[subject].state().format());
        let outcome = self.run_with_retries(instance, subject, formatted.map(|cut_off| cut_off.numbers));
        self.clean_up();
        let after = (self.units[subject].device.formats(), self.units[subject].state().format());
        if let Some(format) = entered {
            context.watch.format_ends();
            if after.1 != Some(format) && context.options.consent == Consent::Format {
                self.withdraw_length(subject);
            }
            if after.0 > formats {
                self.time_format(subject, format, context.clock.since(start));
            }
        }
        outcome.map(|(mut observations, end)| {
            (observations.has_formatted, observations.duration) = (before != after, context.clock.since(start));
            (observations, end)
        })
    }

    fn execute(&mut self, at: usize, subject: usize) -> Case {
        let (instance, context) = (self.instance(at), self.context);
        let outcome = self.run_steps(instance, subject);
        self.clean_up();
        let (mut observations, end) = match outcome {
            Ok(outcome) => outcome,
            Err(obstacle) => return obstacle.result(instance),
        };
        match (&end, self.formats.barred_by) {
            (Err(Stop::Interrupted), _) => drop(self.check_halt()),
            (Err(Stop::FormatsBarred), Some(by)) => {
                let obstacle = self.results.cases.get(&by).and_then(Obstacle::from_result);
                return obstacle.unwrap_or_else(|| Obstacle::setup(Stop::FormatsBarred.to_string())).result(instance);
            }
            _ => {}
        }
        let evidence = Evidence {
            strict: context.options.strict,
            repeat: self.job.repeat.as_ref(),
            needs_format: match self.need(instance) {
                FormatNeed::In(format) => {
                    let may_stay = context.options.leave_format || !instance.case.roles.is_empty();
                    may_stay || self.units[subject].original.format != Some(format)
                }
                need => need != FormatNeed::Any,
            },
            data_dir: self.job.data_dir,
            default_requirement: context.suites.valid_command().map(|requirement| &*requirement.id),
        };
        let (seen, has_formatted, duration) =
            (std::mem::take(&mut observations.seen), observations.has_formatted, observations.duration);
        let may_format = observations.has_breach() && observations.may_format(&self.units);
        let (mut case, write_error) = observations.into_case(instance, end, &self.units, &evidence);
        if let Some(note) = write_error {
            self.notes.add_lost_data_file(note);
        }
        case.seconds = (duration.as_secs_f64() * 1e6).round() / 1e6;
        if has_formatted && case.verdict != Verdict::Pass && !self.is_meant_to_format(instance) {
            self.formats.barred_by = Some(at);
        }
        if subject == 0 && !may_format {
            self.try_again(instance, &mut case);
        }
        if matches!(case.verdict, Verdict::Pass | Verdict::Fail | Verdict::Warn) {
            let state = self.units[subject].state();
            self.add_to_scope(
                subject,
                self.need(instance).format().or(state.format()).filter(|_| state.is_disk()),
                seen,
            );
        }
        case
    }

    /// Undoes what the last case did to any unit.
    pub fn clean_up(&mut self) {
        for at in 0..self.units.len() {
            let unit = &mut self.units[at];
            match restore::clean_up(&mut unit.device) {
                Ok(()) | Err(DeviceError::Interrupted) => {}
                Err(DeviceError::Changed(change)) => {
                    let message = format!("{}: {change}. Nothing more was sent", unit.address);
                    self.halt.stop(message);
                    continue;
                }
                Err(stop) if unit.device.is_lost() => {
                    let lost = format!("{} is gone: {stop}", unit.address);
                    self.halt.obstacle = Some(Obstacle::Error(lost.into()));
                }
                // Without its state, nobody knows which format the disk has, or what another one would cost.
                Err(error) if unit.state().is_stale => {
                    let cause = preflight::objection_in(&unit.device, &error);
                    let cause = cause.unwrap_or_else(|| format!("its format cannot be read: {error}"));
                    self.halt.stop(format!("{}: {cause}", unit.address));
                }
                // The end of the run tries again, and says what is left.
                Err(_) => {}
            }
            if let Some(cause) = unit.device.obstruction() {
                self.halt.stop(format!("{}: {cause}", unit.address));
            }
            if let Some(message) =
                unit.device.consent_withdrawn().map(|reason| format!("refusing {}: {reason}", unit.address))
            {
                self.halt.stop(message);
            }
        }
    }
}
