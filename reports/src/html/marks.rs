//! The one mark that all devices get in a cell or for a requirement.

use super::store::Store;
use crate::{Case, Report, Verdict};
use serde::Serialize;

/// The verdict that one case contributes to a cell or a requirement.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct CaseVerdict {
    pub run: usize,
    /// The case's place in its run.
    pub case: usize,
    pub verdict: Verdict,
}

/// The worst verdict in one place. It is a button that opens the cases with that verdict.
#[derive(Serialize)]
pub(super) struct Mark {
    pub verdict: Verdict,
    /// The numbers of the devices that have the verdict. Empty if all have it.
    devices: String,
    /// How many of the cases have the verdict.
    count: usize,
    total: usize,
    set: usize,
}

impl Mark {
    pub fn new(case_verdicts: &[CaseVerdict], store: &mut Store<'_>) -> Self {
        let verdicts = case_verdicts.iter().map(|case_verdict| case_verdict.verdict);
        let verdict = verdicts.max_by_key(|verdict| verdict.weight()).unwrap_or(Verdict::Skip);
        let all = places(case_verdicts.iter());
        let deciding = places(case_verdicts.iter().filter(|case_verdict| case_verdict.verdict == verdict));
        let runs: Vec<usize> =
            deciding.chunk_by(|left, right| left.0 == right.0).map(|same_run| same_run[0].0).collect();
        let devices = if runs.len() == store.devices() { String::new() } else { device_numbers(&runs) };
        Self { verdict, devices, count: deciding.len(), total: all.len(), set: store.set(deciding) }
    }

    /// Nothing here needs the reader's attention.
    pub fn needs_no_attention(&self) -> bool {
        matches!(self.verdict, Verdict::Pass | Verdict::Skip)
    }
}

fn places<'a>(case_verdicts: impl Iterator<Item = &'a CaseVerdict>) -> Vec<(usize, usize)> {
    let mut places: Vec<_> = case_verdicts.map(|case_verdict| (case_verdict.run, case_verdict.case)).collect();
    places.dedup();
    places
}

/// The numbers of the devices at these rising indices, as `1–3, 5`.
pub(super) fn device_numbers(runs: &[usize]) -> String {
    let span = |span: &[usize]| match span {
        [first, _, .., last] => format!("{}–{}", first + 1, last + 1),
        _ => span.iter().map(|run| (run + 1).to_string()).collect::<Vec<_>>().join(", "),
    };
    runs.chunk_by(|left, right| left + 1 == *right).map(span).collect::<Vec<_>>().join(", ")
}

/// Each case of the report, with its own verdict.
pub(super) fn all_cases(report: &Report) -> impl Iterator<Item = (CaseVerdict, &Case)> {
    report.runs.iter().enumerate().flat_map(|(run, result)| {
        result
            .cases
            .iter()
            .enumerate()
            .map(move |(at, case)| (CaseVerdict { run, case: at, verdict: case.verdict }, case))
    })
}
