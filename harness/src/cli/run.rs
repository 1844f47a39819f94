//! `piconform run`: its options, and how they become the settings of each target.

use super::progress::Display;
use super::targets::{Done, ParallelRun};
use super::{FilterArgs, INCOMPLETE, Outcome, REFUSED, SuiteArgs, number, outputs, print_error, probe, seconds, show};
use crate::Suites;
use crate::device::journal::{Header, Journal};
use crate::execute::Repeat;
use crate::execute::shell::quote;
use crate::language::suite::{BLOCK_LENGTHS, DeviceKind, MOST_BLOCK_LENGTHS, holds_under};
use crate::options::{Consent, Options, Stress};
use crate::run::plan::{self, Shard};
use crate::run::target::{Address, Target};
use piconform_reports::Report;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

#[derive(Clone, clap::Args)]
pub(crate) struct Args {
    /// The devices to test, in parallel [default: the built-in emulated disk and tape]
    #[arg(value_name = "TARGET")]
    targets: Vec<String>,
    #[command(flatten)]
    suites: SuiteArgs,
    #[command(flatten)]
    filter: FilterArgs,
    /// The seed of the test data
    #[arg(long, value_name = "N", default_value = "0", value_parser = number::<u64>)]
    seed: u64,
    /// How long a command may take [default: 30, and longer for formats and tape motion]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// Send at most N commands in each random sequence [default: 16000 on a disk, 1200 on a tape]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    sequence_length: Option<u64>,
    #[arg(skip)]
    stress: Option<Stress>,
    /// Make each warning a failure
    #[arg(long)]
    strict: bool,
    /// Split the cases into N parts by disk format, and run only part K
    #[arg(long, value_name = "K/N")]
    pub shard: Option<Shard>,
    /// An additional device, for the cases that need one in the role NAME; repeatable
    #[arg(long, value_name = "NAME=TARGET")]
    role: Vec<String>,
    /// Over SG_IO, use this node as the second I_T nexus; it must lead to the same device through another port
    #[arg(long, value_name = "NODE")]
    second_nexus: Option<PathBuf>,
    /// Make formats faster by reducing the disk's capacity to SIZE, such as 1GiB; the last format restores the capacity
    #[arg(long, value_name = "SIZE", value_parser = size, conflicts_with = "leave_format")]
    short_stroke: Option<u64>,
    /// Also test PI at these block lengths, such as 512,4096; this needs --allow-format, and the last format restores the
    /// disk's own length
    #[arg(long, value_name = "BYTES", value_delimiter = ',', value_parser = block_length)]
    block_length: Vec<u32>,
    /// Record the run's progress in this journal file; if the file exists, continue the run that it records
    #[arg(long, value_name = "FILE")]
    resume: Option<PathBuf>,
    /// Show what would be written and how many formats it takes, and change nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Trace each command on standard error
    #[arg(short, long)]
    verbose: bool,
    /// Write the data files of each failure's sg_raw commands to this folder; implies --details
    #[arg(long, value_name = "DIR")]
    pub data_dir: Option<PathBuf>,

    /// Allow writes to the scratch ranges (see --scratch), unsaved mode page changes and resets; a tape is moved and
    /// overwritten
    #[arg(long, visible_alias = "dataloss", help_heading = "Safety")]
    allow_write: bool,
    /// Also allow FORMAT UNIT, which erases the whole disk, and commands whose effect is not known
    #[arg(long, help_heading = "Safety")]
    allow_format: bool,
    /// Also run the cases that reassign blocks or make them uncorrectable, which leaves a permanent mark in the drive's
    /// health data
    #[arg(long, help_heading = "Safety")]
    allow_wear: bool,
    /// Also run the cases that send SANITIZE, which erases the whole disk and can take as long as four more formats
    #[arg(long, requires = "allow_format", help_heading = "Safety")]
    allow_sanitize: bool,
    /// Also run the cases that cut the power; COMMAND is a shell command that turns the device off and on again
    #[arg(long, value_name = "COMMAND", help_heading = "Safety")]
    pub power_cycle: Option<String>,
    /// Continue even if the medium holds a partition table, a file system or a tape label, or if a format may erase a
    /// second logical unit
    #[arg(long, help_heading = "Safety")]
    force: bool,
    /// Refuse the device unless it has this serial number; give it once for each target, in the same order
    #[arg(long, value_name = "SERIAL", help_heading = "Safety")]
    expect_serial: Vec<String>,
    /// The blocks that may be written, both ends included; repeatable [default: see --dry-run]
    #[arg(long, value_name = "FIRST..LAST", value_parser = range, help_heading = "Safety")]
    scratch: Vec<RangeInclusive<u64>>,
    /// Do not restore the disk's original format at the end
    #[arg(long, help_heading = "Safety")]
    leave_format: bool,

    #[command(flatten)]
    outputs: outputs::Args,
}

fn range(text: &str) -> Result<RangeInclusive<u64>, String> {
    let (first, last) = text.split_once("..").ok_or("write FIRST..LAST, such as 2048..20000")?;
    Some(number(first)?..=number(last.trim_start_matches('='))?)
        .filter(|range| !range.is_empty())
        .ok_or_else(|| "FIRST is after LAST".into())
}

fn block_length(text: &str) -> Result<u32, String> {
    Some(number(text.trim())?)
        .filter(|length| BLOCK_LENGTHS.contains(length))
        .ok_or_else(|| format!("a block has {} to {} bytes", BLOCK_LENGTHS.start(), BLOCK_LENGTHS.end()))
}

fn size(text: &str) -> Result<u64, String> {
    const LEAST: u64 = 128 << 20;
    const UNITS: [(&str, u64); 6] = [
        ("MiB", 1 << 20),
        ("GiB", 1 << 30),
        ("TiB", 1 << 40),
        ("MB", 1_000_000),
        ("GB", 1_000_000_000),
        ("TB", 1_000_000_000_000),
    ];
    let (digits, unit) = text.split_at(text.find(|letter: char| !letter.is_ascii_digit()).unwrap_or(text.len()));
    let factor = UNITS.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit.trim())).map(|(_, factor)| *factor);
    match digits.parse::<u64>().ok().zip(factor).and_then(|(count, factor)| count.checked_mul(factor)) {
        None => Err("write a whole number with MiB, GiB, TiB, MB, GB or TB, such as 1GiB".into()),
        Some(..LEAST) => Err("the scratch ranges need at least 128MiB".into()),
        Some(bytes) => Ok(bytes),
    }
}

impl Args {
    pub fn with_stress(&self, stress: Stress) -> Self {
        Self { stress: Some(stress), block_length: Vec::new(), ..self.clone() }
    }

    fn options(&self) -> Options {
        let consent = if self.allow_format {
            Consent::Format
        } else if self.allow_write {
            Consent::Write
        } else {
            Consent::None
        };
        let Self {
            seed, timeout, strict, force, leave_format, allow_wear, short_stroke, sequence_length, stress, ..
        } = *self;
        Options {
            consent,
            seed,
            timeout,
            strict,
            force,
            leave_format,
            allow_wear,
            short_stroke,
            sequence_length,
            stress,
            allow_sanitize: self.allow_sanitize,
            scratch: self.scratch.clone(),
            ..self.filter.options()
        }
    }

    /// The options that decide verdicts, as they are typed. Those that give consent come only `with_consent`.
    fn settings(&self, with_consent: bool) -> Vec<String> {
        let mut words: Vec<String> =
            self.filter.standard.iter().map(|edition| format!("--standard {edition}")).collect();
        words.extend((self.seed != 0).then(|| format!("--seed {}", self.seed)));
        words.extend(self.sequence_length.map(|length| format!("--sequence-length {length}")));
        words.extend(
            self.stress.map(|stress| format!("--duration {}s --depth {}", stress.duration.as_secs_f64(), stress.depth)),
        );
        words.extend(self.strict.then(|| "--strict".to_owned()));
        let flags = [
            (self.allow_write && !self.allow_format, "--allow-write"),
            (self.allow_format, "--allow-format"),
            (self.allow_wear, "--allow-wear"),
            (self.allow_sanitize, "--allow-sanitize"),
            // The command itself may hold a password.
            (self.power_cycle.is_some(), "--power-cycle COMMAND"),
        ];
        words.extend(flags.iter().filter(|(set, _)| *set && with_consent).map(|(_, flag)| (*flag).to_owned()));
        words.extend(self.scratch.iter().map(|range| format!("--scratch {}..{}", range.start(), range.end())));
        words
    }

    /// What a journal must have been begun with, for this run to resume it.
    pub fn journal_header(&self, suites: &Suites, targets: usize) -> Header {
        Header::new(&suites.hash, &suites.own_hash, targets, self.settings(true).join(" "))
    }

    /// The options for the target at this position, and the command that runs one of its cases again.
    pub fn for_target(&self, at: usize, target: &Target, roles: &[(String, Target)]) -> (Options, Repeat) {
        let chosen = self.options();
        let options = Options { expect_serial: self.expect_serial.get(at).cloned(), ..target.options(&chosen) };
        let mut words = vec![format!(
            "piconform {} {}",
            if self.stress.is_some() { "stress" } else { "run" },
            quote(&target.to_string())
        )];
        words.extend(self.suites.suite.iter().map(|path| format!("--suite {}", quote(&path.to_string_lossy()))));
        words.extend(self.settings(false));
        words.extend(self.second_nexus.iter().map(|node| format!("--second-nexus {}", quote(&node.to_string_lossy()))));
        words.extend(self.force.then(|| "--force".to_owned()));
        words.extend(options.expect_serial.iter().map(|serial| format!("--expect-serial={}", quote(serial))));
        words.extend(self.timeout.map(|timeout| format!("--timeout {}", timeout.as_secs_f64())));
        words.extend(roles.iter().map(|(name, target)| format!("--role {}", quote(&format!("{name}={target}")))));
        let Options { consent, allow_wear, allow_sanitize, short_stroke, .. } = chosen;
        let has_power_cycle = self.power_cycle.is_some();
        (
            options,
            Repeat { command: words.join(" "), consent, allow_wear, allow_sanitize, has_power_cycle, short_stroke },
        )
    }

    /// The named targets, or the emulators that the selected cases are for.
    fn targets(&self, suites: &Suites, selected: &[usize]) -> Result<Vec<Target>, Box<dyn std::error::Error>> {
        let editions = &self.filter.standard;
        let mut names = self.targets.clone();
        for device in [DeviceKind::Disk, DeviceKind::Tape].into_iter().filter(|_| self.targets.is_empty()) {
            let of_device = |at: &&usize| {
                let instance = &suites.instances[**at];
                instance
                    .case
                    .suite
                    .device
                    .or(instance.need.format().map(|_| DeviceKind::Disk))
                    .is_none_or(|wanted| wanted == device)
            };
            let mut own = selected.iter().filter(of_device).map(|&at| &suites.instances[at].case.suite.editions);
            let named = editions.iter().any(|edition| edition.device() == device);
            if named
                || (editions.is_empty()
                    && own.clone().any(|own_editions| {
                        own_editions.is_empty() || own_editions.iter().any(|edition| !edition.is_draft())
                    }))
            {
                names.extend(
                    own.any(|own_editions| !named || holds_under(own_editions, editions))
                        .then(|| format!("emu:{device}")),
                );
            }
        }
        if names.is_empty() {
            return Err("the selected cases belong to another edition: name it with --standard".into());
        }
        let mut targets: Vec<Target> =
            names.iter().map(|name| Target::parse_under(name, editions)).collect::<Result<_, _>>()?;
        if !self.block_length.is_empty()
            && !self.allow_format
            && targets.iter().any(|target| target.profile().is_none())
        {
            return Err("--block-length formats the disk, so it needs --allow-format".into());
        }
        if self.power_cycle.is_some() && targets.len() > 1 {
            return Err("--power-cycle goes with exactly one target".into());
        }
        match (&self.second_nexus, &mut targets[..]) {
            (None, _) => {}
            (Some(node), [Target { address: Address::Node(_, second), .. }]) => *second = Some(node.clone()),
            _ => return Err("--second-nexus goes with exactly one target, which is a device node".into()),
        }
        Ok(targets)
    }

    fn roles(&self, suites: &Suites, targets: &[Target]) -> Result<Vec<(String, Target)>, Box<dyn std::error::Error>> {
        let mut roles: Vec<(String, Target)> = Vec::new();
        for text in &self.role {
            let parts = text.split_once('=').filter(|(name, _)| crate::language::expr::is_identifier(name));
            let (name, target) =
                parts.map(|(name, target)| (name.to_ascii_lowercase(), target)).ok_or("write --role NAME=TARGET")?;
            let known: std::collections::BTreeSet<&str> =
                suites.offered().iter().flat_map(|instance| &instance.case.roles).map(|role| &**role).collect();
            if !known.contains(&*name) {
                return Err(piconform_yaml::unknown("role", &name, known).into());
            }
            if roles.iter().any(|(earlier, _)| *earlier == name) {
                return Err(format!("the role `{name}` is given twice").into());
            }
            roles.push((name, Target::parse_under(target, &self.filter.standard)?));
        }
        if !roles.is_empty() && targets.len() > 1 {
            return Err("--role goes with exactly one target".into());
        }
        Ok(roles)
    }
}

pub(super) fn run(args: &Args) -> Outcome {
    if args.block_length.len() > MOST_BLOCK_LENGTHS {
        return Err(format!("--block-length takes at most {MOST_BLOCK_LENGTHS} lengths").into());
    }
    let suites = args.suites.load()?.with_block_lengths(&args.block_length);
    let selected = plan::select(&suites, &args.options())?;
    let targets = args.targets(&suites, &selected)?;
    let roles = args.roles(&suites, &targets)?;
    if !args.expect_serial.is_empty() && args.expect_serial.len() != targets.len() {
        return Err(format!("give --expect-serial once for each of the {} targets", targets.len()).into());
    }
    let mut outputs =
        args.outputs.check(&args.resume.iter().chain(&args.suites.suite).map(PathBuf::as_path).collect::<Vec<_>>())?;
    outputs.check_labels(targets.len())?;
    if let Some(dir) = args.data_dir.as_ref().filter(|_| !args.dry_run) {
        std::fs::create_dir_all(dir).map_err(|cause| format!("cannot make the folder {}: {cause}", dir.display()))?;
        piconform_reports::Output::check(&dir.join("data.bin"))?;
        outputs.show_details();
    }
    let header = args.journal_header(&suites, targets.len());
    let (journal, past) = match &args.resume {
        Some(path) if args.dry_run && path.exists() => (None, Journal::peek(path, &header)?),
        Some(path) if !args.dry_run => Journal::open(path, &header).map(|(journal, past)| (Some(journal), past))?,
        _ => (None, Vec::new()),
    };
    let display = Display::new(args.verbose)?;
    let parallel_run = ParallelRun::new(args, &suites, &selected, &roles, journal.as_ref(), &display);
    let ends = parallel_run.run(&targets, past);

    let (mut runs, mut code, mut started) = (Vec::new(), None, false);
    for (target, end) in targets.iter().zip(ends) {
        match end {
            Done::Ran(run) if args.dry_run => {
                print_error(&format!("{target}: {}", run.incomplete.unwrap_or_default()));
                code = code.or(Some(INCOMPLETE));
            }
            Done::Ran(run) => {
                runs.push(*run);
                started = true;
            }
            Done::DryRun(forecast) => {
                show(&probe::text(&target.to_string(), &forecast, "this run"));
                code = forecast.objection.map(|_| REFUSED).or(code);
            }
            Done::Refused(error, run) => {
                print_error(&error);
                runs.push(*run);
                code = Some(REFUSED);
            }
        }
    }
    let delivered =
        started.then(|| outputs.deliver(Report::new(env!("CARGO_PKG_VERSION"), runs).into())).transpose()?;
    Ok(code.map(ExitCode::from).or(delivered).unwrap_or(ExitCode::SUCCESS))
}
