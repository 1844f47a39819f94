//! Runs each case to its verdict. It first gives the disk the format that the case needs, and runs the case's
//! prerequisites.

use super::attempts::Outcome;
use super::{Job, plan};
use crate::device::journal::{Entry, WriteError};
use crate::device::{DeviceError, restore};
use crate::execute::{Context, Evidence, Execution, Observations, Unit, skipped, unscored};
use crate::language::suite::{Format, FormatNeed, Instance};
use crate::options::Consent;
use crate::sequence::KnownFaults;
use crate::stop::Stop;
use piconform_reports::{Case, Scope, SkipKind, Verdict};
use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;
use std::time::Instant;

/// Why a case cannot run. This decides the verdict that it gets.
#[derive(Clone)]
pub(super) enum Obstacle {
    Skip(SkipKind, Arc<str>),
    /// The id of the case that failed, and its requirement.
    Blocked(Arc<str>, Option<Arc<str>>),
    Error(Arc<str>),
}

impl Obstacle {
    /// What the result of one case means for those that need it. `None` if it passed.
    pub fn from_result(case: &Case) -> Option<Self> {
        let reason = case.reason.clone().unwrap_or_default();
        Some(match case.verdict {
            Verdict::Pass => return None,
            Verdict::Skip => Self::Skip(case.skip.unwrap_or(SkipKind::Setup), reason),
            Verdict::Error => Self::Error(format!("it needs {}, which ended in an error: {reason}", case.id).into()),
            _ => Self::Blocked(
                case.blocked_by.clone().unwrap_or_else(|| case.id.as_str().into()),
                case.requirement.clone(),
            ),
        })
    }

    pub fn setup(reason: String) -> Self {
        Self::Skip(SkipKind::Setup, reason.into())
    }

    fn result(self, instance: &Instance) -> Case {
        match self {
            Self::Skip(kind, reason) => skipped(instance, kind, &reason),
            Self::Error(reason) => unscored(instance, Verdict::Error, Some(reason)),
            Self::Blocked(by, requirement) => {
                let reason = format!("it rests on {by}, which did not pass").into();
                Case { blocked_by: Some(by), requirement, ..unscored(instance, Verdict::Blocked, Some(reason)) }
            }
        }
    }
}

/// A case in which an earlier run was interrupted, after the disk had accepted its FORMAT UNIT.
pub(super) struct CutOffFormat {
    pub unit: usize,
    pub case: String,
    /// The values of its variables at that time.
    pub numbers: Vec<Option<i64>>,
}

pub(super) struct Runner<'a> {
    pub context: Context<'a>,
    pub job: &'a Job<'a>,
    /// The target, then the devices that have a role.
    pub units: Vec<Unit<'a>>,
    /// By the index of the instance.
    pub results: BTreeMap<usize, Case>,
    /// Why a unit cannot be given a format.
    pub format_obstacles: HashMap<(usize, Format), Obstacle>,
    /// The case in which the disk carried out a FORMAT UNIT that it had to refuse. After that, only the cases that
    /// enter a format may send one.
    pub unwanted_format_case: Option<usize>,
    pub formatted: Option<CutOffFormat>,
    /// The formats of earlier runs with this journal.
    pub earlier_formats: u32,
    /// Why no more cases can run.
    pub halt: Option<Obstacle>,
    /// The message for the user, if a condition of a device has stopped the run.
    pub stopped: Option<String>,
    pub notes: Vec<String>,
    /// What the scored cases have seen of protection information.
    pub scope: Vec<Scope>,
    /// False if some results come from an old journal, which does not record the scope.
    pub has_whole_scope: bool,
    /// How many formats the run is expected to take.
    pub expected_formats: u32,
    pub has_timed_short_format: bool,
    /// What the latest case has added to the scope.
    seen: Option<Scope>,
    /// A data file could not be written. Only the first such error is reported.
    has_lost_data_file: bool,
    /// For each prerequisite that was run again after an error, the result of that second run.
    retried: HashMap<usize, Option<Obstacle>>,
    /// The texts that many results repeat. They are shared to save memory.
    texts: HashSet<Arc<str>>,
}

impl<'a> Runner<'a> {
    pub fn new(context: Context<'a>, job: &'a Job<'a>, units: Vec<Unit<'a>>) -> Self {
        let (results, format_obstacles, notes, retried, texts) = Default::default();
        Self {
            context,
            job,
            units,
            results,
            format_obstacles,
            unwanted_format_case: None,
            formatted: None,
            earlier_formats: 0,
            halt: None,
            stopped: None,
            notes,
            scope: Vec::new(),
            has_whole_scope: true,
            expected_formats: 0,
            has_timed_short_format: false,
            seen: None,
            has_lost_data_file: false,
            retried,
            texts,
        }
    }

    pub fn instance(&self, at: usize) -> &'a Instance {
        &self.context.suites.instances[at]
    }

    pub fn note(&mut self, note: String) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    /// Ends the run with one message, and returns what that means for each case that is left.
    pub fn stop(&mut self, message: String) -> Obstacle {
        self.stopped.get_or_insert(message);
        self.halt.get_or_insert_with(|| Obstacle::setup("the run has stopped".into())).clone()
    }

    pub fn formats(&self) -> u32 {
        self.earlier_formats + self.units[0].device.formats()
    }

    /// Runs a case unless it already has a result, and returns the result.
    pub fn ensure_result(&mut self, at: usize) -> &Case {
        if !self.results.contains_key(&at) {
            let mut case = self.attempt(at, 0);
            // If the run has halted, only a pass or a failure is journaled. A resumed run then repeats the cases that
            // were cut short or skipped.
            if self.halt.is_none() || matches!(case.verdict, Verdict::Pass | Verdict::Fail) {
                self.journal(at, &case);
            }
            let labels = case.cells.iter_mut().flat_map(|cell| [&mut cell.grid, &mut cell.row, &mut cell.column]);
            for text in labels.chain(&mut case.reason) {
                match self.texts.get(text) {
                    Some(shared) => *text = shared.clone(),
                    None => drop(self.texts.insert(text.clone())),
                }
            }
            self.results.insert(at, case);
        }
        &self.results[&at]
    }

    fn journal(&mut self, at: usize, case: &Case) {
        let (formats, bars_formats) = (self.formats(), self.unwanted_format_case == Some(at));
        let (suite, seen) = (&self.instance(at).case.suite.digest, self.seen.take());
        let entry =
            || Entry::Done { case: Box::new(case.clone()), formats, bars_formats, suite: Some(suite.clone()), seen };
        let written = self.context.journal.write(entry);
        self.halt_on(written);
    }

    fn halt_on(&mut self, result: Result<(), WriteError>) {
        if let Err(stop) = result {
            self.halt.get_or_insert(Obstacle::Error(stop.to_string().into()));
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
        if self.halt.is_none() && self.context.watch.is_interrupted() {
            self.halt = Some(Obstacle::setup(Stop::Interrupted.to_string()));
        }
        self.halt.clone().map_or(Ok(()), Err)
    }

    fn prepare(&mut self, instance: &'a Instance, subject: usize) -> Result<(), Obstacle> {
        if let Some(reason) = plan::device_mismatch(instance, &self.units[subject]) {
            return Err(Obstacle::Skip(SkipKind::NotApplicable, reason.into()));
        }
        if let Some(reason) = plan::opt_in(instance, self.context.options) {
            return Err(Obstacle::Skip(SkipKind::OptIn, reason.into()));
        }
        self.check_halt()?;
        if let FormatNeed::In(format) = instance.need {
            self.enter(subject, format)?;
        }
        self.check_halt()
    }

    /// Runs the prerequisites of a case whose preconditions hold, and prepares its roles or its capacity. Fails if the
    /// case cannot run.
    fn obstacle(&mut self, instance: &'a Instance, subject: usize) -> Result<(), Obstacle> {
        if let FormatNeed::Enters(format) = instance.need {
            if self.context.options.consent < Consent::Format {
                return Ok(());
            }
            if let Some(reason) = self.format_obstacle(subject, format) {
                // The disk claims this type, but it cannot be tested. Add it to the scope as untested, so that the
                // report does not say that the disk conforms.
                self.add_to_scope(subject, Some(format), Scope::default());
                return Err(Obstacle::setup(reason));
            }
            return if self.formatted.is_some() { Ok(()) } else { self.choose_capacity(subject, format) };
        }
        let format = self.units[subject].state().format();
        for name in &instance.case.rests_on {
            for at in self.context.suites.cases[name].clone() {
                let need = self.instance(at).need;
                if need != FormatNeed::Any && Some(need) != format.map(FormatNeed::In) {
                    continue;
                }
                let mut obstacle = Obstacle::from_result(self.ensure_result(at));
                // If a prerequisite ends in `error`, run it once more. Otherwise one fault of the path would stop every
                // case that needs it.
                if let Some(Obstacle::Error(_)) = obstacle {
                    obstacle = self.retry_once(at);
                }
                if obstacle.is_none() {
                    self.units[subject].passed.insert(name.clone());
                }
                if let Some(obstacle @ (Obstacle::Blocked(..) | Obstacle::Error(_))) = obstacle {
                    return Err(obstacle);
                }
            }
        }
        instance.case.roles.iter().try_for_each(|role| self.prepare_role(role, instance.need))?;
        self.check_halt()
    }

    fn retry_once(&mut self, at: usize) -> Option<Obstacle> {
        if let Some(known) = self.retried.get(&at) {
            return known.clone();
        }
        let obstacle = self.run_again(at);
        self.retried.insert(at, obstacle.clone());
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

    fn add_to_scope(&mut self, unit: usize, format: Option<Format>, mut seen: Scope) {
        if unit == 0 {
            (seen.protection_type, seen.intervals) =
                (format.map(|format| format.protection), format.is_some_and(|format| format.intervals));
            self.seen = seen.add_to(&mut self.scope).then_some(seen);
        }
    }

    /// Checks the preconditions, and runs the steps if nothing stands in their way.
    fn run_steps(&mut self, instance: &'a Instance, subject: usize) -> Result<Outcome, Obstacle> {
        let context = self.context;
        if let Err(stop) = Execution::new(context, instance, &mut self.units, subject).preconditions() {
            if let Stop::Suspect(suspect) = &stop {
                self.control(suspect, subject)?;
            }
            return Ok((Observations::default(), Err(stop)));
        }
        self.obstacle(instance, subject)?;
        if instance.case.is_random {
            let unit = &self.units[subject];
            let known = KnownFaults::among(self.results.values(), |cdb| unit.layout_of(cdb));
            self.units[subject].known_faults = known;
        }
        let formatted = self.formatted.take_if(|cut_off| cut_off.unit == subject && cut_off.case == instance.id);
        let entered = if let FormatNeed::Enters(format) = instance.need { Some(format) } else { None };
        self.units[subject].formats_barred = self.unwanted_format_case.is_some() && entered.is_none();
        if context.watch.is_tracing() {
            context.watch.trace(&format!("case {}", instance.id));
        }
        let started = context.journal.write(|| Entry::Start { case: instance.id.clone() });
        self.halt_on(started);
        let (start, formats) = (Instant::now(), self.units[subject].device.formats());
        if entered.is_some() && context.options.consent == Consent::Format {
            context.watch.format_begins(formats + 1, self.expected_formats.max(formats + 1));
        }
        let before = (formats, self.units[subject].state().format());
        let outcome = self.run_with_retries(instance, subject, formatted.map(|cut_off| cut_off.numbers));
        self.clean_up();
        let after = (self.units[subject].device.formats(), self.units[subject].state().format());
        if let Some(format) = entered {
            context.watch.format_ends();
            if after.0 > formats {
                self.time_format(subject, format, start.elapsed());
            }
        }
        outcome.map(|(mut observations, end)| {
            (observations.has_formatted, observations.duration) = (before != after, start.elapsed());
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
        match (&end, self.unwanted_format_case) {
            (Err(Stop::Interrupted), _) => drop(self.check_halt()),
            (Err(Stop::FormatsBarred), Some(by)) => {
                let obstacle = self.results.get(&by).and_then(Obstacle::from_result);
                return obstacle.unwrap_or_else(|| Obstacle::setup(Stop::FormatsBarred.to_string())).result(instance);
            }
            _ => {}
        }
        let evidence = Evidence {
            strict: context.options.strict,
            repeat: self.job.repeat.as_ref(),
            needs_format: match instance.need {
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
        let (mut case, write_error) = observations.into_case(instance, end, &self.units, &evidence);
        if let Some(note) = write_error.filter(|_| !std::mem::replace(&mut self.has_lost_data_file, true)) {
            self.note(note);
        }
        case.seconds = (duration.as_secs_f64() * 1e6).round() / 1e6;
        if has_formatted && case.verdict != Verdict::Pass && !matches!(instance.need, FormatNeed::Enters(_)) {
            self.unwanted_format_case = Some(at);
        }
        if matches!(case.verdict, Verdict::Pass | Verdict::Fail | Verdict::Warn) {
            let state = self.units[subject].state();
            self.add_to_scope(subject, instance.need.format().or(state.format()).filter(|_| state.is_disk()), seen);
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
                    self.stop(message);
                    continue;
                }
                Err(stop) if unit.device.is_lost() => {
                    let lost = format!("{} is gone: {stop}", unit.address);
                    self.halt = Some(Obstacle::Error(lost.into()));
                }
                // The end of the run tries again, and says what is left.
                Err(_) => {}
            }
            if let Some(message) =
                unit.device.consent_withdrawn().map(|reason| format!("refusing {}: {reason}", unit.address))
            {
                self.stop(message);
            }
        }
    }
}
