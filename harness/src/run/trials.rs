//! Cases as tests, for `cargo test` and cargo-nextest.

use super::target::Target;
use super::{Job, plan};
use crate::{Error, Options, Suites};
use libtest_mimic::{Arguments, Completion, Failed, FormatSetting, Trial};
use piconform_reports::{Report, Run, Verdict, console};
use piconform_transports::{Fault, Transport};
use std::process::ExitCode;
use std::sync::{Arc, Mutex, PoisonError};

/// A test binary in which each case is one test. Declare it with `harness = false`.
///
/// A skipped case is an ignored test. `fail`, `blocked` and `error` fail it, and `warn` does so only with
/// [`Options::strict`]. Each test opens its device anew, and leaves it as it found it. If
/// [`Options::standards`] names editions, the cases of other editions are left out.
#[derive(Debug, Default)]
pub struct Tests(Vec<Trial>);

impl Tests {
    /// No tests yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the cases that `options` select, for a target as the command line names it, such as `emu:disk`.
    pub fn target(self, suites: &Arc<Suites>, target: &str, options: &Options) -> Result<Self, Error> {
        let target =
            Target::parse_under(target, &options.standards).map_err(|fault| Error::Usage(fault.to_string()))?;
        self.add(suites, &target.to_string(), options, target.profile().is_none(), move |job, selected| {
            target.run(job, selected)
        })
    }

    /// Adds the cases that `options` select, for a device behind a transport of your own.
    pub fn transport(
        self,
        suites: &Arc<Suites>,
        name: &str,
        options: &Options,
        open: impl Fn() -> Result<Box<dyn Transport>, Fault> + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        self.add(suites, name, options, true, move |job, selected| {
            job.run(selected, open().map_err(|fault| Error::Usage(fault.to_string()))?)
        })
    }

    /// With `one_at_a_time`, the tests take turns, since they may share one device.
    fn add(
        mut self,
        suites: &Arc<Suites>,
        name: &str,
        options: &Options,
        one_at_a_time: bool,
        run: impl Fn(Job<'_>, Vec<usize>) -> Result<Run, Error> + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        let shared =
            Arc::new((suites.clone(), name.to_owned(), options.clone(), run, one_at_a_time.then(|| Mutex::new(()))));
        for at in plan::select_under_named(suites, options)? {
            let shared = shared.clone();
            self.0.push(Trial::ignorable_test(format!("{name}::{}", suites.instances[at].id), move || {
                let (suites, name, options, run, turn) = &*shared;
                let _turn = turn.as_ref().map(|turn| turn.lock().unwrap_or_else(PoisonError::into_inner));
                completion(run(Job::new(suites, name, options), vec![at])?, &suites.instances[at].id)
            }));
        }
        Ok(self)
    }

    /// The name of each test: the target, `::` and the case's id.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(Trial::name)
    }

    /// Reads the command line as a test binary does, and runs the tests. Return the result from `main`.
    pub fn main(self) -> ExitCode {
        let mut arguments = Arguments::from_args();
        // A line for each of thousands of cases would bury the failures.
        if self.0.len() > 1000 && !arguments.list {
            arguments.format.get_or_insert(FormatSetting::Terse);
        }
        libtest_mimic::run(&arguments, self.0).exit_code()
    }
}

fn completion(run: Run, id: &str) -> Result<Completion, Failed> {
    match run.cases.iter().find(|case| case.id == id).filter(|_| run.incomplete.is_none()) {
        Some(case) if matches!(case.verdict, Verdict::Pass | Verdict::Warn) => Ok(Completion::Completed),
        Some(case) if case.verdict == Verdict::Skip => {
            Ok(Completion::ignored_with(piconform_reports::plain(case.reason.as_deref().unwrap_or(""))))
        }
        _ => Err(console::render(&Report::new(env!("CARGO_PKG_VERSION"), vec![run]), false).into()),
    }
}
