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

/// Draws `wanted` pairs of different defects of the same emulator. The same list of defects always gives the same
/// pairs.
fn pairs(defects: &[&str], wanted: usize) -> Vec<String> {
    let parts: Vec<(&str, &str)> = defects.iter().filter_map(|target| target.split_once("defect=")).collect();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut draw = || parts.get(random.next_u64() as usize % parts.len().max(1)).copied();
    let drawn = std::iter::from_fn(|| draw().zip(draw())).take(1000 * wanted);
    let fitting = drawn.filter(|(first, second)| first.0 == second.0 && first.1 != second.1);
    fitting.map(|((emulator, first), (_, second))| format!("{emulator}defect={first},{second}")).take(wanted).collect()
}

/// Prints each run whose number of findings is not `wanted`. Returns whether enough runs have the right number.
fn measure(suites: &Suites, targets: &[&str], wanted: usize, what: &str) -> Result<bool, Error> {
    let options = Options { force: true, ..Options::default() };
    let results = in_parallel(targets, |name| {
        let target = Target::parse(name).map_err(|fault| Error::Usage(fault.to_string()))?;
        let run = target.run(Job::new(suites, name, &options), (0..suites.offered).collect())?;
        let ids: Vec<&str> = run.findings().iter().map(|finding| finding.id).collect();
        if ids.len() != wanted {
            show(&format!("{} for {name}: {}\n", ids.len(), plain(&ids.join(", "))));
        }
        Ok(usize::from(ids.len() == wanted))
    });
    let right = results.into_iter().sum::<Result<usize, Error>>()?;
    show(&format!("{right} of {} {what}\n", targets.len()));
    Ok(100 * right >= TARGET * targets.len())
}

pub(super) fn run(suites: &Suites, defects: &[&str], pair_count: usize) -> Outcome {
    let pairs = pairs(defects, pair_count);
    let singles = measure(suites, defects, 1, "single defects give one finding")?;
    let pairs = measure(suites, &pairs.iter().map(String::as_str).collect::<Vec<_>>(), 2, "pairs give two")?;
    Ok(ExitCode::from(u8::from(!(singles && pairs))))
}
