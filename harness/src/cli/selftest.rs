//! `piconform selftest`: the suites against every seeded defect and legal variant.

use super::parallel::in_parallel;
use super::{Outcome, SuiteArgs, show};
use crate::device::watch::Watch;
use crate::run::Job;
use crate::run::target::Target;
use crate::{Error, Options, Suites};
use indicatif::ProgressBar;
use piconform_emulator::{Kind, catalogue};
use piconform_reports::{Case, Run, Verdict, plain};
use std::collections::{BTreeSet, HashMap};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use wildmatch::WildMatch;

/// The emulators as they come, which must get neither a failure nor a warning.
const HEALTHY: [&str; 6] = [
    "disk",
    "disk?standard=sbc2r11",
    "disk?standard=03-176r4",
    "tape",
    "tape?standard=07-374r2",
    "tape?standard=00-318r0",
];
/// Most defects show in many cases. So every 61st case is tried first, then every 7th, and then all of them.
const STRIDES: [usize; 3] = [61, 7, 1];
/// The length of the random sequences, except for the defects that only a sequence can catch.
const SHORT_SEQUENCE: u64 = 600;
const OTHER_LENGTH: u32 = 4096;

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    suites: SuiteArgs,
    /// Test only the emulators that match, such as 'emu:tape*' or '*guard*'; repeatable
    #[arg(long, value_name = "GLOB")]
    filter: Vec<String>,
    /// List the emulated defects and legal variants, and run nothing
    #[arg(long)]
    list: bool,
    /// Check that a whole run reports one finding for each defect, and separate ones for each of PAIRS random pairs of defects
    #[arg(long, value_name = "PAIRS", num_args = 0..=1, default_missing_value = "100")]
    findings: Option<u16>,
}

#[derive(Clone)]
struct Entry {
    target: String,
    summary: &'static str,
    /// `None` for a healthy emulator.
    kind: Option<Kind>,
    /// For a defect, the requirement under which it must be caught.
    breaks: &'static str,
    /// For a variant, patterns of the requirements that it may leave unscored.
    lacks: &'static str,
}

impl Entry {
    /// Such a defect must be caught by the random sequences alone. Which rule it breaks first depends on the seed.
    fn needs_history(&self) -> bool {
        self.target.contains("defect=history-")
    }

    /// It shows only in a run with `--block-length`.
    fn needs_other_length(&self) -> bool {
        ["=fast-format-", "=block-length-change-"].iter().any(|name| self.target.contains(name))
    }

    /// The cases to try, one selection after the other.
    fn selections(&self, suites: &Suites) -> Vec<Vec<usize>> {
        let all = 0..suites.offered;
        let is_random = |at: &usize| suites.instances[*at].case.is_random;
        match self.kind {
            Some(Kind::Defect) if self.needs_history() => vec![all.filter(is_random).collect()],
            Some(Kind::Defect) => {
                STRIDES.map(|stride| all.clone().step_by(stride).filter(|at| !is_random(at)).collect()).into()
            }
            _ => vec![all.collect()],
        }
    }

    fn label(&self) -> &'static str {
        match self.kind {
            Some(Kind::Defect) => "defect",
            Some(Kind::UnconfirmedDefect) => "unconfirmed defect",
            Some(_) => "legal variant",
            None => "healthy emulator",
        }
    }
}

/// Ends a run at its first failure of one requirement.
struct UntilFailure(AtomicBool, &'static str);

impl Watch for UntilFailure {
    fn finished(&self, case: &Case) {
        self.0.fetch_or(is_breach(case, Verdict::Fail, self.1), Ordering::Relaxed);
    }

    fn is_interrupted(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

fn is_breach(case: &Case, verdict: Verdict, requirement: &str) -> bool {
    case.verdict == verdict && (case.requirement.as_deref() == Some(requirement) || case.replay.is_some())
}

fn scored(run: &Run) -> impl Iterator<Item = &Case> {
    run.cases.iter().filter(|case| matches!(case.verdict, Verdict::Pass | Verdict::Fail | Verdict::Warn))
}

/// The requirements, and the rows of tables, that some run has scored. Row 0 stands for a requirement.
type Exercised = BTreeSet<(Arc<str>, u32)>;

fn run_entry(suites: &Suites, entry: &Entry, exercised: &Mutex<Exercised>) -> Result<Run, Error> {
    let target = Target::parse(&entry.target).map_err(|fault| Error::Usage(fault.to_string()))?;
    let sequence_length = (!entry.needs_history()).then_some(SHORT_SEQUENCE);
    let (options, mut run) = (Options { force: true, sequence_length, ..Options::default() }, Run::default());
    for selection in entry.selections(suites) {
        let watch = UntilFailure(AtomicBool::new(false), entry.breaks);
        run = target.run(Job { watch: &watch, ..Job::new(suites, &entry.target, &options) }, selection)?;
        let mut exercised = exercised.lock().unwrap_or_else(PoisonError::into_inner);
        for case in scored(&run) {
            exercised.extend(
                case.tests
                    .iter()
                    .map(|id| (id.clone(), 0))
                    .chain(case.cells.iter().map(|cell| (cell.table.clone(), cell.rule))),
            );
        }
        if watch.is_interrupted() {
            break;
        }
    }
    Ok(run)
}

/// What each healthy emulator scores, by its edition.
type Coverage = HashMap<Vec<String>, BTreeSet<Arc<str>>>;

fn requirements(run: &Run) -> BTreeSet<Arc<str>> {
    scored(run).flat_map(|case| case.tests.iter().cloned()).collect()
}

/// The requirements that the healthy emulator scores and a variant does not, unless its entry says that it lacks them.
fn lost_coverage(entry: &Entry, run: &Run, healthy: &Coverage) -> Vec<String> {
    let is_excused = |id: &str| entry.lacks.split_whitespace().any(|pattern| WildMatch::new(pattern).matches(id));
    // No healthy emulator follows SBC-3.
    let all =
        healthy.get(&run.standards).or_else(|| healthy.get(&["sbc4".to_owned()][..])).cloned().unwrap_or_default();
    all.difference(&requirements(run)).filter(|id| !is_excused(id)).map(ToString::to_string).collect()
}

/// Returns `Ok` if the run has the result that the entry must get, and `Err` if not. Both hold the text to print.
fn judge(entry: &Entry, run: &Run, healthy: &Coverage) -> Result<String, String> {
    let first = |verdict: Verdict| run.cases.iter().find(|case| case.verdict == verdict);
    let named = |verdict: Verdict| run.cases.iter().find(|case| is_breach(case, verdict, entry.breaks));
    let by = |case: &Case| format!("{} {} in {}", case.verdict, case.requirement.as_deref().unwrap_or("-"), case.id);
    let caught = match entry.kind {
        Some(Kind::Defect) => named(Verdict::Fail),
        Some(Kind::UnconfirmedDefect) => named(Verdict::Warn).filter(|_| first(Verdict::Fail).is_none()),
        _ => None,
    };
    let warning = first(Verdict::Warn).filter(|_| entry.kind != Some(Kind::Variant));
    match (caught, first(Verdict::Fail).or(first(Verdict::Error)).or(warning), &run.incomplete) {
        (Some(case), ..) => Ok(by(case)),
        (_, Some(case), _) => {
            let wanted = if entry.breaks.is_empty() {
                String::new()
            } else {
                format!("not caught under {}, but ", entry.breaks)
            };
            Err(format!("{wanted}{}: {}", by(case), case.reason.as_deref().unwrap_or_default()))
        }
        (.., Some(cause)) => Err(cause.clone()),
        _ if matches!(entry.kind, Some(Kind::Defect | Kind::UnconfirmedDefect)) => {
            Err(format!("not caught: {}", entry.summary))
        }
        _ => match lost_coverage(entry, run, healthy) {
            lost if !lost.is_empty() => Err(format!("no longer scored: {}", lost.join(", "))),
            _ if first(Verdict::Pass).is_none() => Err("no case passes".into()),
            _ => Ok(format!("{} pass, {} warn, 0 fail", run.summary().pass, run.summary().warn)),
        },
    }
}

fn unexercised(suites: &Suites, exercised: &Exercised) -> (usize, Vec<String>) {
    let rows =
        suites.tables.values().flat_map(|table| (1..=table.rows.len() as u32).map(|row| (table.id.clone(), row)));
    let all: Vec<_> = suites.requirements.keys().map(|id| (id.clone(), 0)).chain(rows).collect();
    let name = |(id, row): &(Arc<str>, u32)| if *row == 0 { id.to_string() } else { format!("row {row} of {id}") };
    (all.len(), all.iter().filter(|item| !exercised.contains(item)).map(name).collect())
}

pub(super) fn run(args: &Args) -> Outcome {
    let healthy = HEALTHY.map(|spec| Entry {
        target: format!("emu:{spec}"),
        summary: "No defect.",
        kind: None,
        breaks: "",
        lacks: "",
    });
    let seeded = catalogue().map(|seeded| Entry {
        target: format!("emu:{}", seeded.spec),
        summary: seeded.summary,
        kind: Some(seeded.kind),
        breaks: seeded.breaks,
        lacks: seeded.lacks,
    });
    let patterns: Vec<WildMatch> = args.filter.iter().map(|pattern| WildMatch::new(pattern)).collect();
    let wanted = |entry: &Entry| patterns.is_empty() || patterns.iter().any(|pattern| pattern.matches(&entry.target));
    let entries: Vec<Entry> = healthy.iter().cloned().chain(seeded).filter(wanted).collect();
    if entries.is_empty() {
        return Err("the filter matches no entry: `piconform selftest --list` shows them".into());
    }
    if args.list {
        show(
            &entries
                .iter()
                .map(|entry| format!("{}\t{}\t{}\n", entry.target, entry.label(), entry.summary))
                .collect::<String>(),
        );
        return Ok(ExitCode::SUCCESS);
    }

    let (suites, exercised) = (args.suites.load()?, Mutex::default());
    if let Some(pairs) = args.findings {
        let defects = entries.iter().filter(|entry| entry.kind == Some(Kind::Defect) && !entry.needs_other_length());
        return super::causes::run(
            &suites,
            &defects.map(|entry| entry.target.as_str()).collect::<Vec<_>>(),
            pairs.into(),
        );
    }
    let mut coverage = Coverage::new();
    for entry in healthy.iter().filter(|_| entries.iter().any(|entry| entry.kind == Some(Kind::Variant))) {
        let run = run_entry(&suites, entry, &Mutex::default())?;
        coverage.insert(run.standards.clone(), requirements(&run));
    }
    let at_other_length = entries.iter().any(Entry::needs_other_length).then(|| args.suites.load()).transpose()?;
    let at_other_length = at_other_length.map(|suites| suites.with_block_lengths(&[OTHER_LENGTH]));
    let bar = ProgressBar::new(entries.len() as u64);
    let verdicts = in_parallel(&entries, |entry| {
        let suites = at_other_length.as_ref().filter(|_| entry.needs_other_length()).unwrap_or(&suites);
        let judged = run_entry(suites, entry, &exercised).map_err(|error| error.to_string());
        let judged = judged.and_then(|run| judge(entry, &run, &coverage));
        let (right, text) = (judged.is_ok(), judged.unwrap_or_else(|text| text));
        bar.suspend(|| {
            show(&format!("{:<5} {}: {}\n", if right { "ok" } else { "WRONG" }, entry.target, plain(&text)))
        });
        bar.inc(1);
        (entry, right)
    });
    bar.finish_and_clear();

    let mut text = String::from("\n");
    for device in ["disk", "tape"] {
        for (label, outcome) in [
            ("defect", "failed"),
            ("unconfirmed defect", "warned of"),
            ("legal variant", "not failed"),
            ("healthy emulator", "passed"),
        ] {
            let own = verdicts
                .iter()
                .filter(|(entry, _)| entry.label() == label && entry.target["emu:".len()..].starts_with(device));
            if let all @ 1.. = own.clone().count() {
                text += &format!("{device}: {} of {all} {label}s {outcome}\n", own.filter(|(_, right)| *right).count());
            }
        }
    }
    let mut passed = verdicts.iter().all(|(_, right)| *right);
    if args.filter.is_empty() {
        let (all, idle) = unexercised(&suites, &exercised.into_inner().unwrap_or_else(PoisonError::into_inner));
        text += &format!("{} of {all} requirements and table rows exercised\n", all - idle.len());
        text.extend(idle.iter().map(|name| format!("WRONG never exercised: {}\n", plain(name))));
        passed &= idle.is_empty();
    }
    show(&text);
    Ok(ExitCode::from(u8::from(!passed)))
}
