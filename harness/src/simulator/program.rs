//! Starts the real runner, or the real scan, in the simulated world.

use super::path::Path;
use super::setup::{ROLES, Route, SERIAL, SUITES, SUITES_AT_LENGTHS, Task, has};
use super::world::World;
use crate::device::PowerSwitch;
use crate::device::journal::{Journal, JournalWriter};
use crate::options::Stress;
use crate::run::target::Target;
use crate::run::{Job, Role, Start, plan};
use crate::{Error, Suites, cli, scan};
use clap::Parser;
use piconform_reports::Run;
use std::cell::RefCell;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

const STRESS: Stress = Stress { duration: Duration::from_millis(300), depth: 8 };

#[derive(Parser)]
struct Line {
    #[command(flatten)]
    args: cli::run::Args,
}

/// How the program has ended.
#[derive(Debug)]
pub(super) enum End {
    Killed,
    /// With exit code 2, and this message.
    Refused(String),
    Ran(Box<Run>),
    /// The report of a scan, as text, and whether it found a bad block.
    Scanned(String, bool),
}

/// The address of the device in this bay.
pub(super) fn address(route: Route, bay: usize) -> String {
    match route {
        Route::Iscsi => format!("iscsi://localhost/iqn.2026-01.test:bay/{bay}"),
        Route::Node { .. } => format!("/dev/sg{bay}"),
    }
}

pub(super) fn start(world: &World, task: Task, flags: &[String]) -> End {
    world.state().begin();
    let end = match task {
        Task::Scan => scan(world),
        _ => run(world, task, flags).map_or_else(|error| End::Refused(error.to_string()), |run| End::Ran(run.into())),
    };
    if world.state().is_killed { End::Killed } else { end }
}

fn run(world: &World, task: Task, flags: &[String]) -> Result<Run, Error> {
    let words = flags.iter().flat_map(|flag| flag.splitn(2, ' '));
    let line = Line::try_parse_from(["piconform", "--expect-serial", SERIAL].into_iter().chain(words));
    let args = line.map_err(|error| Error::Usage(error.to_string()))?.args;
    let args = if task == Task::Stress { args.with_stress(STRESS) } else { args };
    let route = world.state().route;
    let name = address(route, 0);
    let (options, _) = args.for_target(0, &Target::parse(&name).unwrap(), &[]);
    let suites: &Suites = if has(flags, "--block-length") { &SUITES_AT_LENGTHS } else { &SUITES };
    let selected = select(suites, &options)?;
    let (journal, mut past) = match has(flags, "--resume") {
        true => open_journal(world, &args).map(|(journal, past)| (Some(journal), past))?,
        false => (None, Vec::new()),
    };
    let job = Job {
        watch: world,
        clock: world,
        journal: JournalWriter { journal: journal.as_ref(), target: 0 },
        power_switch: args.power_cycle.as_ref().map(|_| PowerSwitch::Transport),
        shard: args.shard,
        past: past.pop().unwrap_or_default(),
        ..Job::new(suites, &name, &options)
    };
    let role = |(bay, name): (usize, &str)| {
        Ok(Role { name: name.into(), address: address(route, bay), transport: Path::open(world, bay, true)? })
    };
    let opened = Path::open(world, 0, true).and_then(|transport| {
        Ok((transport, (1..).zip(ROLES).filter(|_| has(flags, "--role")).map(role).collect::<Result<_, _>>()?))
    });
    let start = match opened {
        Ok((transport, roles)) => job.prepare(selected, transport, roles)?,
        Err(fault) => job.unreachable(&fault),
    };
    Ok(match start.admit()? {
        Start::Ready(prepared) => prepared.run(),
        Start::Unreachable(run) => *run,
    })
}

/// Matching the filters takes longer than a short run, so the latest selection is kept.
fn select(suites: &Suites, options: &crate::Options) -> Result<Vec<usize>, Error> {
    thread_local!(static LATEST: RefCell<Option<(Vec<String>, Vec<usize>)>> = const { RefCell::new(None) });
    LATEST.with_borrow_mut(|latest| {
        let patterns = [&options.filter[..], &[format!("{:?}", suites.block_lengths)], &options.exclude].concat();
        let kept = latest.take().filter(|(own, _)| *own == patterns).map(|(_, selected)| selected);
        Ok(latest.insert((patterns, kept.map_or_else(|| plan::select(suites, options), Ok)?)).1.clone())
    })
}

fn open_journal(world: &World, args: &cli::run::Args) -> Result<(Journal, Vec<crate::device::journal::Past>), Error> {
    let bytes = world.state().journal.bytes.clone();
    let cut = |length: u64| {
        world.state().journal.bytes.truncate(length as usize);
        Ok(Box::new(world.clone()) as _)
    };
    Journal::carry_on(&bytes[..], &args.journal_header(&SUITES, 1), cut).map_err(Error::Usage)
}

fn scan(world: &World) -> End {
    let Ok(transport) = Path::open(world, 0, true) else {
        return End::Refused("it cannot be reached".into());
    };
    let options = scan::Options {
        first: 0,
        last: Some(2999),
        depth: 4,
        transfer: Some(64),
        app_tag: None,
        timeout: Duration::from_secs(30),
        interrupt: &AtomicBool::new(false),
        progress: indicatif::ProgressBar::hidden(),
        clock: world,
    };
    match scan::scan(transport, "disk".into(), &options) {
        Ok(report) => End::Scanned(report.to_string(), report.exit_code() == 1),
        Err(message) => End::Refused(message),
    }
}
