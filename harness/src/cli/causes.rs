//! `piconform selftest --findings`: how often one seeded defect gives one finding, and two give two.

use super::parallel::in_parallel;
use super::{Outcome, show};
use crate::run::Job;
use crate::run::target::Target;
use crate::{Error, Options, Suites};
use piconform_reports::plain;
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use std::process::ExitCode;

/// The share of the runs that should get the right number of findings, in per cent.
const TARGET: usize = 90;

/// What a whole run has found on one target.
struct Found<'a> {
    target: &'a str,
    /// The editions that it was scored against.
    standards: Vec<String>,
    findings: usize,
}

/// Two different defects of the same edition, as often as wanted. Under another edition a defect has no effect. The same
/// defects always give the same pairs.
fn pairs(singles: &[Found<'_>], wanted: usize) -> Vec<String> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut draw = || singles.get(random.next_u64() as usize % singles.len().max(1));
    let drawn = std::iter::from_fn(|| draw().zip(draw())).take(1000 * wanted);
    let fitting = drawn.filter(|(first, second)| first.standards == second.standards && first.target != second.target);
    let targets = fitting
        .filter_map(|(first, second)| Some(format!("{},{}", first.target, second.target.split_once("defect=")?.1)));
    // Two defects may need settings that exclude one another.
    targets.filter(|target| Target::parse(target).is_ok()).take(wanted).collect()
}

/// Runs each target, and prints those that have not `wanted` findings.
fn run_all<'a>(suites: &Suites, targets: &[&'a str], wanted: usize) -> Result<Vec<Found<'a>>, Error> {
    let options = Options { force: true, ..Options::default() };
    let results = in_parallel(targets, |&name| {
        let target = Target::parse(name).map_err(|fault| Error::Usage(fault.to_string()))?;
        let run = target.run(Job::new(suites, name, &options), (0..suites.offered).collect())?;
        let ids: Vec<&str> = run.findings().iter().map(|finding| finding.id).collect();
        if ids.len() != wanted {
            show(&format!("{} for {name}: {}\n", ids.len(), plain(&ids.join(", "))));
        }
        Ok(Found { target: name, findings: ids.len(), standards: run.standards.clone() })
    });
    let mut found = results.into_iter().collect::<Result<Vec<Found<'a>>, Error>>()?;
    found.sort_by_key(|found| found.target);
    Ok(found)
}

/// Prints how many runs have `wanted` findings, and says whether that is enough.
fn meets_target(found: &[Found<'_>], wanted: usize, what: &str) -> bool {
    let right = found.iter().filter(|found| found.findings == wanted).count();
    show(&format!("{right} of {} {what}\n", found.len()));
    100 * right >= TARGET * found.len()
}

pub(super) fn run(suites: &Suites, defects: &[&str], pair_count: usize) -> Outcome {
    let singles = run_all(suites, defects, 1)?;
    let pairs = pairs(&singles, pair_count);
    let pairs = run_all(suites, &pairs.iter().map(String::as_str).collect::<Vec<_>>(), 2)?;
    let is_enough =
        meets_target(&singles, 1, "single defects give one finding") & meets_target(&pairs, 2, "pairs give two");
    Ok(ExitCode::from(u8::from(!is_enough)))
}
