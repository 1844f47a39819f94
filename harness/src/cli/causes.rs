//! `piconform selftest --findings`: how often one seeded defect gives one finding, and two give separate ones.

use super::parallel::in_parallel;
use super::{Outcome, show};
use crate::run::Job;
use crate::run::target::Target;
use crate::{Error, Options, Suites};
use piconform_reports::plain;
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use std::collections::HashSet;
use std::process::ExitCode;

/// The share of the runs that should come out right, in per cent.
const TARGET: usize = 85;

/// What a whole run has found on one target.
struct Found<'a> {
    target: &'a str,
    /// The editions that it was scored against.
    standards: Vec<String>,
    /// For each finding, the ids of its cases.
    findings: Vec<HashSet<String>>,
}

impl Found<'_> {
    fn has(&self, case: &str) -> bool {
        self.findings.iter().any(|cases| cases.contains(case))
    }

    /// Whether each of two defects has a finding, and none holds cases of both. A case is a defect's if only that one
    /// fails it when it is alone.
    fn separates(&self, defects: [&Self; 2]) -> bool {
        let shows = |cases: &HashSet<String>, own: usize| {
            cases.iter().any(|case| defects[own].has(case) && !defects[1 - own].has(case))
        };
        let shown: HashSet<[bool; 2]> = self.findings.iter().map(|cases| [0, 1].map(|own| shows(cases, own))).collect();
        shown.contains(&[true, false]) && shown.contains(&[false, true]) && !shown.contains(&[true, true])
    }
}

/// Two different defects of the same edition, as often as wanted. Under another edition a defect has no effect. The same
/// defects always give the same pairs.
fn pairs<'f, 'a>(singles: &'f [Found<'a>], wanted: usize) -> Vec<(String, [&'f Found<'a>; 2])> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut draw = || singles.get(random.next_u64() as usize % singles.len().max(1));
    let drawn = std::iter::from_fn(|| draw().zip(draw())).take(1000 * wanted);
    let fitting = drawn.filter(|(first, second)| first.standards == second.standards && first.target != second.target);
    let targets = fitting.filter_map(|(first, second)| {
        Some((format!("{},{}", first.target, second.target.split_once("defect=")?.1), [first, second]))
    });
    // Two defects may need settings that exclude one another.
    targets.filter(|(target, _)| Target::parse(target).is_ok()).take(wanted).collect()
}

/// Runs each target, and prints those that have not `wanted` findings.
fn run_all<'a>(suites: &Suites, targets: &[&'a str], wanted: usize) -> Result<Vec<Found<'a>>, Error> {
    let options = Options { force: true, ..Options::default() };
    let results = in_parallel(targets, |&name| {
        let target = Target::parse(name).map_err(|fault| Error::Usage(fault.to_string()))?;
        let run = target.run(Job::new(suites, name, &options), (0..suites.offered).collect())?;
        let findings = run.findings();
        let ids: Vec<&str> = findings.iter().map(|finding| finding.id).collect();
        if ids.len() != wanted {
            show(&format!("{} for {name}: {}\n", ids.len(), plain(&ids.join(", "))));
        }
        let cases = findings.iter().map(|finding| finding.cases.iter().map(|case| case.id.clone()).collect());
        Ok(Found { target: name, findings: cases.collect(), standards: run.standards.clone() })
    });
    let mut found = results.into_iter().collect::<Result<Vec<Found<'a>>, Error>>()?;
    found.sort_by_key(|found| found.target);
    Ok(found)
}

/// Prints how many of the runs have come out right, and says whether that is enough.
fn meets_target(right: usize, all: usize, what: &str) -> bool {
    show(&format!("{right} of {all} {what}\n"));
    100 * right >= TARGET * all
}

pub(super) fn run(suites: &Suites, defects: &[&str], pair_count: usize) -> Outcome {
    let singles = run_all(suites, defects, 1)?;
    let pairs = pairs(&singles, pair_count);
    let both = run_all(suites, &pairs.iter().map(|(target, _)| target.as_str()).collect::<Vec<_>>(), 2)?;
    let is_separate =
        |(target, defects): &&(String, _)| both.iter().any(|found| found.target == target && found.separates(*defects));
    let with_one = singles.iter().filter(|found| found.findings.len() == 1).count();
    let is_enough = meets_target(with_one, singles.len(), "single defects give one finding")
        & meets_target(pairs.iter().filter(is_separate).count(), pairs.len(), "pairs give separate findings");
    Ok(ExitCode::from(u8::from(!is_enough)))
}
