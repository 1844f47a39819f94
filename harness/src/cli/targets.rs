//! Runs several targets side by side. None waits for another, unless both are paths to one unit.

use super::progress::Display;
use super::run::Args;
use crate::device::journal::{Journal, JournalWriter, Past};
use crate::device::watch::Watch;
use crate::run::target::Target;
use crate::run::{Forecast, Job, Role, Start};
use crate::{Error, Options, Suites};
use piconform_emulator::Domain;
use piconform_reports::Run;
use piconform_transports::{Fault, Transport};
use std::collections::HashMap;
use std::sync::{Condvar, Mutex, OnceLock, PoisonError};

/// How the run of one target has ended.
pub(super) enum Done {
    Ran(Box<Run>),
    DryRun(Box<Forecast>),
    /// It did not start. The result says so, for a report that also holds other targets.
    Refused(Error, Box<Run>),
}

/// Lets the paths to one unit take turns.
#[derive(Default)]
struct Turns {
    /// The latest use of each logical unit, by its identity.
    units: Mutex<HashMap<String, LastUse>>,
    freed: Condvar,
}

struct LastUse {
    path: String,
    /// That path is still using the logical unit.
    is_busy: bool,
}

/// One path's use of a unit, which ends when this is dropped.
struct Turn<'a> {
    turns: &'a Turns,
    identity: String,
    /// The path that had the unit before.
    earlier_path: Option<String>,
}

impl Turns {
    fn take(&self, identity: String, path: &str) -> Turn<'_> {
        let units = self.units.lock().unwrap_or_else(PoisonError::into_inner);
        let free = self.freed.wait_while(units, |units| units.get(&identity).is_some_and(|last| last.is_busy));
        let earlier = free
            .unwrap_or_else(PoisonError::into_inner)
            .insert(identity.clone(), LastUse { path: path.to_owned(), is_busy: true });
        Turn { turns: self, identity, earlier_path: earlier.map(|last| last.path) }
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        if let Some(last) = self.turns.units.lock().unwrap_or_else(PoisonError::into_inner).get_mut(&self.identity) {
            last.is_busy = false;
        }
        self.turns.freed.notify_all();
    }
}

pub(super) struct ParallelRun<'a> {
    args: &'a Args,
    suites: &'a Suites,
    selected: &'a [usize],
    roles: &'a [(String, Target)],
    journal: Option<&'a Journal>,
    display: &'a Display,
    domain: Domain,
    turns: Turns,
}

impl<'a> ParallelRun<'a> {
    pub fn new(
        args: &'a Args,
        suites: &'a Suites,
        selected: &'a [usize],
        roles: &'a [(String, Target)],
        journal: Option<&'a Journal>,
        display: &'a Display,
    ) -> Self {
        Self { args, suites, selected, roles, journal, display, domain: Domain::new(), turns: Turns::default() }
    }

    /// `past` is what the journal holds for each target.
    pub fn run(&self, targets: &[Target], mut past: Vec<Past>) -> Vec<Done> {
        past.resize_with(targets.len(), Past::default);
        // An emulator's serial number follows from its place in the domain, which must not depend on the threads.
        let build = |target: &Target| target.profile().map(|profile| self.domain.add(profile).connect());
        let built: Vec<_> = targets.iter().map(build).collect();
        std::thread::scope(|scope| {
            let start = |(at, ((target, built), past))| {
                let progress = self.display.add(&Target::to_string(target));
                scope.spawn(move || self.run_one(at, target, built, past, &progress))
            };
            let threads: Vec<_> = targets.iter().zip(built).zip(past).enumerate().map(start).collect();
            threads
                .into_iter()
                .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
                .collect()
        })
    }

    fn run_one(
        &self,
        at: usize,
        target: &Target,
        built: Option<Box<dyn Transport>>,
        past: Past,
        watch: &dyn Watch,
    ) -> Done {
        let (name, (mut options, repeat)) = (target.to_string(), self.args.for_target(at, target, self.roles));
        // An emulator needs no consent. But if a real device has a role in the run, the user's consent applies.
        let real_role = self.roles.iter().map(|(_, role)| role).find(|role| role.profile().is_none());
        if let Some(real) = real_role {
            let Options { consent, allow_wear, allow_sanitize, .. } = self.args.for_target(at, real, &[]).0;
            (options.consent, options.allow_wear, options.allow_sanitize) = (consent, allow_wear, allow_sanitize);
        }
        let siblings = target.siblings(&self.domain);
        let turn = OnceLock::new();
        let await_turn = |identity| {
            turn.get_or_init(|| self.turns.take(identity, &name));
        };
        let job = Job {
            // An emulator in this process never shares its logical unit with another target, even if their identities
            // are equal.
            turn: target.profile().is_none().then_some(&await_turn),
            watch,
            journal: JournalWriter { journal: self.journal, target: at },
            power_switch: target.power_switch(self.args.power_cycle.as_deref(), options.timeout()),
            past,
            clock: real_role.unwrap_or(target).clock(),
            shard: self.args.shard,
            sibling: siblings.as_ref().map(|make_sibling| make_sibling as _),
            repeat: Some(repeat),
            data_dir: self.args.data_dir.as_deref(),
            is_dry_run: self.args.dry_run,
            ..Job::new(self.suites, &name, &options)
        };
        let stages = || {
            let start = match self.open(target, built, &options) {
                Ok((transport, roles)) => job.prepare(self.selected.to_vec(), transport, roles)?,
                Err(Fault::Address(cause)) => return Err(Error::Usage(cause)),
                Err(fault) => job.unreachable(&fault),
            };
            Ok(match if self.args.dry_run { start } else { start.admit()? } {
                Start::Unreachable(run) => Done::Ran(run),
                Start::Ready(prepared) if self.args.dry_run => {
                    Done::DryRun(Box::new(prepared.forecast(options.consent)))
                }
                Start::Ready(prepared) => {
                    let (mut run, earlier_path) =
                        (prepared.run(), turn.get().and_then(|turn| turn.earlier_path.as_ref()));
                    run.notes.extend(earlier_path.map(|other_path| {
                        format!("this is the same unit as {other_path}, so the two paths took turns")
                    }));
                    Done::Ran(Box::new(run))
                }
            })
        };
        stages().unwrap_or_else(|error| {
            let run = Run { incomplete: Some(error.to_string()), ..job.blank_run() };
            Done::Refused(error, Box::new(run))
        })
    }

    fn open(
        &self,
        target: &Target,
        built: Option<Box<dyn Transport>>,
        options: &Options,
    ) -> Result<(Box<dyn Transport>, Vec<Role>), Fault> {
        let open = |target: &Target| target.open(&self.domain, options.timeout());
        let role = |(name, target): &(String, Target)| {
            Ok(Role { name: name.clone(), address: target.to_string(), transport: open(target)? })
        };
        Ok((built.map_or_else(|| open(target), Ok)?, self.roles.iter().map(role).collect::<Result<_, Fault>>()?))
    }
}
