//! The one mark that all devices get in a cell or for a requirement.

use super::store::{Cases, Store};
use crate::Verdict;
use serde::Serialize;

/// The verdict that one case contributes to a cell or a requirement.
#[derive(Clone, Copy)]
pub(super) struct CaseVerdict {
    /// The case's place in its run.
    pub case: usize,
    pub verdict: Verdict,
}

/// The worst verdict so far in one place, and the cases that have it.
pub(super) struct Worst {
    pub verdict: Verdict,
    cases: Cases,
    total: usize,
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

impl Default for Worst {
    fn default() -> Self {
        Self { verdict: Verdict::Skip, cases: Cases::default(), total: 0 }
    }
}

impl Worst {
    /// Adds all that the store's latest run has for this place, in the order of its cases.
    pub fn add(&mut self, case_verdicts: &[CaseVerdict], store: &mut Store) {
        self.total += case_verdicts.chunk_by(|left, right| left.case == right.case).count();
        let verdict = worst(case_verdicts.iter().map(|case_verdict| case_verdict.verdict));
        if verdict.weight() > self.verdict.weight() {
            (self.verdict, self.cases) = (verdict, Cases::default());
        }
        let deciding = case_verdicts.iter().filter(|case_verdict| case_verdict.verdict == self.verdict);
        self.cases.add(deciding.map(|case_verdict| case_verdict.case).collect(), store);
    }

    pub fn into_mark(self, store: &mut Store) -> Mark {
        let runs = self.cases.runs();
        let devices = if runs.len() == store.run_count() { String::new() } else { device_numbers(&runs) };
        let link = self.cases.into_link(store);
        Mark { verdict: self.verdict, devices, count: link.count, total: self.total, set: link.set }
    }
}

impl Mark {
    /// Nothing here needs the reader's attention.
    pub fn needs_no_attention(&self) -> bool {
        matches!(self.verdict, Verdict::Pass | Verdict::Skip)
    }
}

pub(super) fn worst(verdicts: impl Iterator<Item = Verdict>) -> Verdict {
    verdicts.max_by_key(|verdict| verdict.weight()).unwrap_or(Verdict::Skip)
}

/// The numbers of the devices at these rising indices, as `1–3, 5`. A list too long for a cell ends with a count.
pub(super) fn device_numbers(runs: &[usize]) -> String {
    const MOST_SPANS: usize = 8;
    let span = |span: &[usize]| match span {
        [first, _, .., last] => format!("{}–{}", first + 1, last + 1),
        _ => span.iter().map(|run| (run + 1).to_string()).collect::<Vec<_>>().join(", "),
    };
    let mut spans = runs.chunk_by(|left, right| left + 1 == *right);
    let named = spans.by_ref().take(MOST_SPANS).map(span).collect::<Vec<_>>().join(", ");
    match spans.map(<[_]>::len).sum() {
        0 => named,
        more => format!("{named} and {more} more"),
    }
}
