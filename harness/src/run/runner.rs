//! Takes cases to their verdicts, each after the format and the cases that it needs.

use super::{Job, plan};
use crate::device::{DeviceError, restore};
use crate::execute::{Context, Evidence, Execution, Findings, Unit, skipped, unscored};
use crate::journal::{Entry, WriteError};
use crate::stop::Stop;
use crate::suite::{Format, FormatNeed, Instance};
use piconform_reports::{Case, SkipKind, Verdict};
use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;
use std::time::Instant;

/// How often a case starts over after a reset that nobody asked for.
const RESTARTS: usize = 3;

/// Why a case cannot run, as the result that it gets.
#[derive(Clone)]
pub(super) enum Obstacle {
    Skip(SkipKind, Arc<str>),
    /// The id of the case that failed, and its requirement.
    Blocked(Arc<str>, Option<Arc<str>>),
    Error(Arc<str>),
}

impl Obstacle {
    /// What the result of one case means for those that need it. `None` if it passed.
    pub fn behind(case: &Case) -> Option<Self> {
        let reason = case.reason.clone().unwrap_or_default();
        Some(match case.verdict {
            Verdict::Pass => return None,
            Verdict::Skip => Self::Skip(case.skip.unwrap_or(SkipKind::Setup), reason),
            Verdict::Error => Self::Error(format!("it needs {}, which ended so: {reason}", case.id).into()),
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

pub(super) struct Runner<'a> {
    pub context: Context<'a>,
    pub job: &'a Job<'a>,
    /// The target, then the devices that have a role.
    pub units: Vec<Unit<'a>>,
    /// By the index of the instance.
    pub results: BTreeMap<usize, Case>,
    /// Why a unit cannot be given a format.
    pub barriers: HashMap<(usize, Format), Obstacle>,
    /// The case that was answered with a format that nobody wanted.
    pub stray_format: Option<usize>,
    /// A case that an earlier run was cut off in after its format, and the numbers that its variables held.
    pub formatted: Option<(usize, String, Vec<Option<i64>>)>,
    /// The formats of earlier runs with this journal.
    pub earlier_formats: u32,
    /// Why no more cases can run.
    pub halt: Option<Obstacle>,
    pub notes: Vec<String>,
    /// What came of running a prerequisite again after an error.
    retried: HashMap<usize, Option<Obstacle>>,
    /// The texts that many results repeat.
    texts: HashSet<Arc<str>>,
}

impl<'a> Runner<'a> {
    pub fn new(context: Context<'a>, job: &'a Job<'a>, units: Vec<Unit<'a>>) -> Self {
        let (results, barriers, notes, retried, texts) = Default::default();
        Self {
            context,
            job,
            units,
            results,
            barriers,
            stray_format: None,
            formatted: None,
            earlier_formats: 0,
            halt: None,
            notes,
            retried,
            texts,
        }
    }

    pub fn instance(&self, at: usize) -> &'a Instance {
        &self.context.suites.instances[at]
    }

    pub fn note(&mut self, note: String) {
        if !self.notes.contains(&note) && self.notes.len() < 20 {
            self.notes.push(note);
        }
    }

    pub fn formats(&self) -> u32 {
        self.earlier_formats + self.units[0].device.formats()
    }

    /// Gives a case its result, unless it has one.
    pub fn settle(&mut self, at: usize) -> &Case {
        if !self.results.contains_key(&at) {
            let mut case = self.attempt(at, 0);
            // What the end of the run has kept from a case is for the next run to do.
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
        let (formats, bars_formats) = (self.formats(), self.stray_format == Some(at));
        let written =
            self.context.journal.write(|| Entry::Done { case: Box::new(case.clone()), formats, bars_formats });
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

    fn check_halt(&mut self) -> Result<(), Obstacle> {
        if self.halt.is_none() && self.context.watch.is_interrupted() {
            self.halt = Some(Obstacle::setup(Stop::Interrupted.to_string()));
        }
        self.halt.clone().map_or(Ok(()), Err)
    }

    fn prepare(&mut self, instance: &'a Instance, subject: usize) -> Result<(), Obstacle> {
        if let Some(reason) = plan::foreign(instance, &self.units[subject]) {
            return Err(Obstacle::Skip(SkipKind::NotApplicable, reason.into()));
        }
        self.check_halt()?;
        if let FormatNeed::In(format) = instance.need {
            self.enter(subject, format)?;
        }
        self.check_halt()
    }

    /// What stands in the way of a case whose own preconditions hold.
    fn obstacle(&mut self, instance: &'a Instance, subject: usize) -> Result<(), Obstacle> {
        if let FormatNeed::Enters(format) = instance.need {
            let stuck =
                "the disk does not claim its present format, so that could not be restored: --leave-format goes on";
            return if self.may_leave_for(subject, format) { Ok(()) } else { Err(Obstacle::setup(stuck.into())) };
        }
        let format = self.units[subject].state().format();
        for name in &instance.case.rests_on {
            for at in self.context.suites.cases[name].clone() {
                let need = self.instance(at).need;
                if need != FormatNeed::Any && Some(need) != format.map(FormatNeed::In) {
                    continue;
                }
                let mut obstacle = Obstacle::behind(self.settle(at));
                // One fault of the path should not cost every case that rests on this one.
                if let Some(Obstacle::Error(_)) = obstacle {
                    obstacle = self.second_chance(at);
                }
                if let Some(obstacle @ (Obstacle::Blocked(..) | Obstacle::Error(_))) = obstacle {
                    return Err(obstacle);
                }
            }
        }
        instance.case.roles.iter().try_for_each(|role| self.prepare_role(role, instance.need))?;
        self.check_halt()
    }

    fn second_chance(&mut self, at: usize) -> Option<Obstacle> {
        if let Some(known) = self.retried.get(&at) {
            return known.clone();
        }
        let obstacle = self.try_again(at);
        self.retried.insert(at, obstacle.clone());
        obstacle
    }

    /// Runs a case that others need once more. It keeps its `error`, unless it now shows a fault of the device.
    pub fn try_again(&mut self, at: usize) -> Option<Obstacle> {
        let again = self.attempt(at, 0);
        let obstacle = Obstacle::behind(&again);
        if matches!(again.verdict, Verdict::Fail | Verdict::Warn) {
            self.journal(at, &again);
            self.results.insert(at, again);
        }
        obstacle
    }

    fn execute(&mut self, at: usize, subject: usize) -> Case {
        let (instance, context) = (self.instance(at), self.context);
        let enters = matches!(instance.need, FormatNeed::Enters(_));
        let mut outcome =
            (Findings::default(), Execution::new(context, instance, &mut self.units, subject).preconditions());
        if outcome.1.is_ok()
            && let Err(obstacle) = self.obstacle(instance, subject)
        {
            self.clean_up();
            return obstacle.result(instance);
        }
        let (start, before) =
            (Instant::now(), (self.units[subject].device.formats(), self.units[subject].state().format()));
        let formatted = self.formatted.take_if(|(unit, id, _)| *unit == subject && *id == instance.id).map(|it| it.2);
        self.units[subject].formats_barred = self.stray_format.is_some() && !enters;
        if outcome.1.is_ok() {
            if context.watch.is_tracing() {
                context.watch.trace(&format!("case {}", instance.id));
            }
            let started = context.journal.write(|| Entry::Start { case: instance.id.clone() });
            self.halt_on(started);
            for _ in 0..RESTARTS {
                outcome = Execution::new(context, instance, &mut self.units, subject).run(formatted.as_deref());
                if !matches!(outcome.1, Err(Stop::Reset)) {
                    break;
                }
                self.clean_up();
                if let Some(halt) = self.halt.clone() {
                    return halt.result(instance);
                }
            }
        }
        self.clean_up();
        let (findings, end) = outcome;
        match (&end, self.stray_format) {
            (Err(Stop::Interrupted), _) => drop(self.check_halt()),
            (Err(Stop::FormatsBarred), Some(by)) => {
                let obstacle = self.results.get(&by).and_then(Obstacle::behind);
                return obstacle.unwrap_or_else(|| Obstacle::setup(Stop::FormatsBarred.to_string())).result(instance);
            }
            _ => {}
        }
        let evidence = Evidence {
            strict: context.options.strict,
            repeat: self.job.repeat.as_deref(),
            data_dir: self.job.data_dir,
            incidental: context.suites.valid_command().map(|it| &*it.id),
        };
        let (mut case, trouble) = findings.into_case(instance, end, &self.units, &evidence);
        trouble.into_iter().for_each(|note| self.note(note));
        case.seconds = (start.elapsed().as_secs_f64() * 1e6).round() / 1e6;
        if !enters
            && case.verdict != Verdict::Pass
            && before != (self.units[subject].device.formats(), self.units[subject].state().format())
        {
            self.stray_format = Some(at);
        }
        case
    }

    /// Undoes what the last case did to any unit.
    pub fn clean_up(&mut self) {
        for at in 0..self.units.len() {
            let unit = &mut self.units[at];
            match restore::clean_up(&mut unit.device) {
                Ok(()) | Err(DeviceError::Interrupted) => {}
                Err(stop) if unit.device.is_lost() => {
                    let lost = format!("{} is gone: {stop}", unit.address);
                    self.halt = Some(Obstacle::Error(lost.into()));
                }
                // The end of the run tries again, and says what is left.
                Err(_) => {}
            }
            if let Some(reason) = unit.device.withdrawn() {
                self.halt.get_or_insert_with(|| Obstacle::setup(format!("refusing {}: {reason}", unit.address)));
            }
        }
    }
}
