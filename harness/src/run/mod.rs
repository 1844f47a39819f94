//! The run of one target, from its discovery to its result.

mod admission;
mod attempts;
mod estimate;
pub(crate) mod filter;
mod forecast;
mod formats;
mod geometry;
mod omissions;
mod outcome;
pub(crate) mod plan;
mod prerequisites;
mod recurrence;
mod restore;
mod resume;
mod roles;
mod runner;
mod short_stroke;
pub(crate) mod target;
pub(crate) mod trials;

pub(crate) use estimate::RoundedDuration;
pub(crate) use forecast::{Forecast, Group};

use crate::Error;
use crate::device::journal::{Entry, JournalWriter, Past};
use crate::device::watch::{Unwatched, Watch};
use crate::device::{Clock, PowerSwitch, WallClock};
use crate::execute::Context;
use crate::language::load::Suites;
use crate::language::suite::FormatNeed;
use crate::options::Options;
use admission::Refusal;
use piconform_reports::{Run, Verdict};
use piconform_transports::Transport;
use plan::Shard;
use runner::Runner;
use std::collections::BTreeSet;
use std::path::Path;
use std::time::SystemTime;

/// Runs suites against a device. `name` is what the result calls the device.
///
/// A device that cannot be reached, or goes away, gives a result whose `incomplete` says so.
pub fn run(suites: &Suites, name: &str, transport: Box<dyn Transport>, options: &Options) -> Result<Run, Error> {
    Job::new(suites, name, options).run(plan::select(suites, options)?, transport)
}

/// Takes the identity of a logical unit, and waits until no other target of the run is using that unit.
pub(crate) type AwaitTurn<'a> = &'a (dyn Fn(String) + Sync);

/// All that the run of one target is given.
pub(crate) struct Job<'a> {
    pub suites: &'a Suites,
    pub name: &'a str,
    pub options: &'a Options,
    pub watch: &'a dyn Watch,
    pub journal: JournalWriter<'a>,
    /// What the journal holds of earlier runs.
    pub past: Past,
    pub clock: &'a dyn Clock,
    /// What cuts the power, for the cases that need that.
    pub power_switch: Option<PowerSwitch>,
    pub shard: Option<Shard>,
    /// Creates an emulated device for a role that the user has not assigned with `--role`.
    pub sibling: Option<&'a (dyn Fn() -> Box<dyn Transport> + Sync)>,
    pub turn: Option<AwaitTurn<'a>>,
    pub repeat: Option<crate::execute::Repeat>,
    pub data_dir: Option<&'a Path>,
    /// Only a forecast is wanted, so no device is held or started.
    pub is_dry_run: bool,
}

/// An additional device that cases use under a role name, as given with `--role`.
pub(crate) struct Role {
    pub name: String,
    pub address: String,
    pub transport: Box<dyn Transport>,
}

/// A run that is ready to start, or the result of one that cannot reach its device.
pub(crate) enum Start<'a> {
    Ready(Box<Prepared<'a>>),
    Unreachable(Box<Run>),
}

pub(crate) struct Prepared<'a> {
    runner: Runner<'a>,
    selected: Vec<usize>,
    /// The cases that a shard reports if it runs them, although they belong to another. The case for the original format
    /// scores a change of the type only in a shard that has to restore the disk with it.
    shared: Vec<usize>,
    run: Run,
    /// The journal holds every result, so the device is left alone.
    is_finished: bool,
}

impl<'a> Job<'a> {
    pub fn new(suites: &'a Suites, name: &'a str, options: &'a Options) -> Self {
        Self {
            suites,
            name,
            options,
            watch: &Unwatched,
            journal: JournalWriter::default(),
            past: Past::default(),
            clock: &WallClock,
            power_switch: None,
            shard: None,
            sibling: None,
            turn: None,
            repeat: None,
            data_dir: None,
            is_dry_run: false,
        }
    }

    /// Runs all stages, without devices from `--role`.
    pub fn run(&self, selected: Vec<usize>, transport: Box<dyn Transport>) -> Result<Run, Error> {
        match self.prepare(selected, transport, Vec::new())?.admit()? {
            Start::Ready(prepared) => Ok(prepared.run()),
            Start::Unreachable(run) => Ok(*run),
        }
    }

    /// A result without cases.
    pub fn blank_run(&self) -> Run {
        let option = |flag: &str, patterns: &[String]| {
            patterns.iter().map(|pattern| format!("{flag} {pattern}")).collect::<Vec<_>>()
        };
        let own_suites = Vec::from_iter(
            self.suites.offered().first().filter(|instance| !instance.case.suite.builtin).map(|_| "--suite".to_owned()),
        );
        Run {
            target: self.name.to_owned(),
            seed: self.options.seed,
            suite_hash: self.suites.hash.clone(),
            strict: self.options.strict,
            shards: self.shard.iter().map(Shard::to_string).collect(),
            selection: [
                Vec::from_iter(self.options.stress.map(|_| "stress".to_owned())),
                own_suites,
                option("--filter", &self.options.filter),
                option("--exclude", &self.options.exclude),
            ]
            .concat(),
            started: SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs()),
            ..Run::default()
        }
    }

    /// The result of a run whose devices cannot be opened.
    pub fn unreachable(&self, cause: &dyn std::fmt::Display) -> Start<'a> {
        self.unreachable_with(cause, self.left_behind(&[]))
    }

    fn unreachable_with(&self, cause: &dyn std::fmt::Display, notes: Vec<String>) -> Start<'a> {
        Start::Unreachable(Box::new(Run { incomplete: Some(cause.to_string()), notes, ..self.blank_run() }))
    }

    /// Ends a run before its first case. `left` says what differs on its devices.
    fn turn_away(&self, refusal: Refusal, left: Vec<String>) -> Result<Start<'a>, Error> {
        let with_left = |message: String| [vec![message], left.clone()].concat().join(". Also, ");
        match refusal {
            Refusal::Unreachable(stop) => Ok(self.unreachable_with(&stop, left)),
            Refusal::Error(Error::Refused(message)) => Err(Error::Refused(with_left(message))),
            Refusal::Error(Error::Usage(message)) => Err(Error::Usage(with_left(message))),
            Refusal::Error(error) => Err(error),
        }
    }

    /// Discovers the devices, and takes over what the journal holds. Nothing on any of them changes.
    pub fn prepare(
        &'a self,
        selected: Vec<usize>,
        transport: Box<dyn Transport>,
        roles: Vec<Role>,
    ) -> Result<Start<'a>, Error> {
        let Self { suites, options, watch, journal, clock, .. } = *self;
        let context = Context {
            suites,
            options,
            watch,
            journal,
            clock,
            power_switch: self.power_switch.as_ref(),
            stress_left: None,
        };
        if self.options.short_stroke.is_some() && self.options.leave_format {
            return Err(Error::Usage(
                "--short-stroke ends with a format of the whole disk, which --leave-format forbids".into(),
            ));
        }
        let prepare = || {
            resume::check_roles(self, &roles)?;
            let mut units = vec![admission::identify("", self.name, transport, context, self, &[])?];
            for Role { name, address, transport } in roles {
                units.push(admission::identify(&name, &address, transport, context, self, &units)?);
            }
            let target = &units[0];
            let mut selected = plan::for_device(self.suites, selected, target);
            let enters =
                |&at: &usize| self.shard.is_some() && matches!(self.suites.instances[at].need, FormatNeed::Enters(_));
            let shared = selected.iter().copied().filter(enters).collect();
            selected.retain(|&at| self.shard.is_none_or(|shard| shard.holds(&self.suites.instances[at])));
            if self.options.stress.is_some() {
                let fits = |need: FormatNeed| {
                    need == FormatNeed::Any || Some(need) == target.state().format().map(FormatNeed::In)
                };
                selected.retain(|&at| {
                    self.suites.instances[at].case.is_random && fits(self.suites.instances[at].need_on(target.state()))
                });
            }
            let standards = target.editions.iter().map(ToString::to_string).collect();
            let run = Run {
                device: target.describe(),
                path: units[0].device.path().describe().into_iter().collect(),
                standards,
                ..self.blank_run()
            };
            let mut runner = Runner::new(context, self, units);
            let is_finished = runner.resume(&mut selected)?;
            Ok(Prepared { runner, selected, shared, run, is_finished })
        };
        prepare().map_or_else(
            |refusal| self.turn_away(refusal, self.left_behind(&[])),
            |prepared| Ok(Start::Ready(Box::new(prepared))),
        )
    }
}

impl<'a> Start<'a> {
    /// Checks the media, takes the snapshots, and gives the user's consent to the safety gates. This moves a tape if
    /// the user has allowed writing.
    pub fn admit(self) -> Result<Self, Error> {
        let Self::Ready(mut prepared) = self else {
            return Ok(self);
        };
        let Prepared { runner, is_finished, .. } = &mut *prepared;
        let consent = runner.context.options.consent;
        match runner.units.iter_mut().filter(|_| !*is_finished).try_for_each(|unit| admission::admit(unit, consent)) {
            Ok(()) => Ok(Self::Ready(prepared)),
            Err(refusal) => runner.job.turn_away(refusal, runner.withdraw()),
        }
    }
}

impl Runner<'_> {
    /// Runs the cases and puts the devices back. Returns why the run is incomplete, if it is.
    fn run_all(&mut self, selected: &[usize]) -> Option<String> {
        let context = self.context;
        self.clean_up();
        let groups = plan::order(context.suites, selected, self.units[0].state(), self.units[0].original.format);
        self.formats.expected = self.schedule(selected, context.options.consent).formats.len() as u32;
        let mut pending = groups.iter().flatten().filter(|&&at| !self.results.has(at));
        let first_needed = pending.find_map(|&at| self.need(self.instance(at)).format());
        self.repair_corrupt_formats(first_needed);
        if let Some(&at) = selected.iter().find(|&&at| self.is_cut_off(self.instance(at), 0)) {
            self.ensure_result(at);
        }
        for at in groups.into_iter().flatten() {
            context.watch.finished(self.ensure_result(at));
        }
        let is_as_found = self.put_back();
        let change = self.units.iter().find_map(|unit| Some(format!("{}: {}", unit.address, unit.device.change()?)));
        let incomplete = self.halt.reason(change);
        if incomplete.is_none() && is_as_found {
            let _ = context.journal.write_ahead(|| Entry::Finished);
        }
        incomplete.or_else(|| (!is_as_found).then(|| "the device could not be put back as it was".into()))
    }
}

impl Prepared<'_> {
    pub fn run(self) -> Run {
        let Self { mut runner, selected, shared, mut run, is_finished } = self;
        let (start, context) = (runner.context.clock.now(), runner.context);
        context.watch.planned(selected.len());
        if !is_finished {
            run.incomplete = runner.run_all(&selected);
        }
        runner.note_incidents();
        (run.formats, run.seconds) = (runner.format_count(), context.clock.since(start).as_secs_f64());
        (run.block_length, run.omitted) = (runner.units[0].state().first_block_length, runner.omissions(&selected));
        run.scope = (!runner.coverage.has_gaps).then_some(runner.coverage.scope);
        // A prerequisite that was not selected is reported only if it failed or warned, because it then blocks the
        // selected cases.
        let selected: BTreeSet<usize> = selected.into_iter().collect();
        runner.results.cases.retain(|at, case| match case.verdict {
            Verdict::Fail | Verdict::Warn => true,
            Verdict::Pass => selected.contains(at) || shared.contains(at),
            _ => selected.contains(at),
        });
        (run.cases, run.notes) = (runner.results.cases.into_values().collect(), runner.notes.texts);
        for case in &run.cases {
            for id in case
                .tests
                .iter()
                .chain(&case.requirement)
                .filter(|id| !run.requirements.contains_key(*id))
                .collect::<Vec<_>>()
            {
                run.requirements.extend(
                    context
                        .suites
                        .requirements
                        .get(id)
                        .map(|requirement| (id.clone(), requirement.as_scored_under(&runner.units[0].editions))),
                );
            }
            for id in
                case.cells.iter().map(|cell| &cell.table).filter(|id| !run.tables.contains_key(*id)).collect::<Vec<_>>()
            {
                run.tables.extend(context.suites.tables.get(id).map(|table| (id.clone(), table.about.clone())));
            }
        }
        run.diagnose();
        run
    }
}
