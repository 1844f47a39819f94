//! The cases as data for the page's script. Each text is stored once, and named by its index.

use crate::{Case, Exchange, Report, plain};
use indexmap::IndexSet;
use serde::Serialize;
use std::collections::HashMap;

/// A case as its run and its place in that run.
pub(super) type CaseRef = (usize, usize);

/// The orders of the fields in `rows` and `exchanges` are known to `report.js`.
#[derive(Serialize)]
pub(super) struct Store<'a> {
    /// The row of each case. Devices that answer alike share rows.
    cases: Vec<usize>,
    /// A case's texts, then its exchanges, each by index.
    rows: IndexSet<Vec<usize>>,
    exchanges: IndexSet<Vec<usize>>,
    /// The cases behind each button, as runs and their parts.
    sets: IndexSet<Vec<(usize, usize)>>,
    /// Some cases of a run, as differences between their places in it.
    parts: IndexSet<Vec<usize>>,
    texts: IndexSet<String>,
    /// The index of each run's first case, and its name.
    runs: Vec<(usize, String)>,
    #[serde(skip)]
    seen: HashMap<&'a str, usize>,
}

impl<'a> Store<'a> {
    pub fn new(report: &'a Report) -> Self {
        let mut store = Self {
            cases: Vec::new(),
            rows: IndexSet::new(),
            parts: IndexSet::new(),
            exchanges: IndexSet::new(),
            sets: IndexSet::new(),
            texts: IndexSet::from([String::new()]),
            runs: Vec::new(),
            seen: HashMap::new(),
        };
        for (run, label) in report.runs.iter().zip(report.labels()) {
            store.runs.push((store.cases.len(), plain(&label)));
            run.cases.iter().for_each(|case| store.add_case(case));
        }
        store
    }

    pub fn devices(&self) -> usize {
        self.runs.len()
    }

    fn text(&mut self, text: &'a str) -> usize {
        *self.seen.entry(text).or_insert_with(|| self.texts.insert_full(plain(text.trim_end())).0)
    }

    fn add_case(&mut self, case: &'a Case) {
        let (family, values) = case.id.split_at(case.family().len());
        let texts = [
            family,
            values,
            &case.title,
            &case.file,
            case.requirement.as_deref().unwrap_or(""),
            case.reason.as_deref().unwrap_or(""),
            case.baseline.as_deref().unwrap_or(""),
            case.repeat.as_deref().unwrap_or(""),
        ];
        let mut row = vec![self.texts.insert_full(case.verdict.to_string()).0];
        row.extend(texts.map(|text| self.text(text)));
        row.extend(case.exchanges.iter().map(|exchange| self.exchange(exchange)));
        self.cases.push(self.rows.insert_full(trimmed(row, 9)).0);
    }

    fn exchange(&mut self, exchange: &'a Exchange) -> usize {
        let Exchange { command, cdb, via, allowed, got, sense, retried, sg_raw, at_fault } = exchange;
        let texts = [command, cdb, &**allowed, got, sense, via, sg_raw.as_deref().unwrap_or("")];
        let mut row = texts.map(|text| self.text(text)).to_vec();
        row.extend([self.texts.insert_full(plain(&retried.join("; "))).0, usize::from(*at_fault)]);
        self.exchanges.insert_full(trimmed(row, 9)).0
    }

    /// Stores a set of cases, and returns the number that a button names it by.
    pub fn set(&mut self, cases: impl IntoIterator<Item = CaseRef>) -> usize {
        let mut cases: Vec<CaseRef> = cases.into_iter().collect();
        cases.sort_unstable();
        cases.dedup();
        let part = |same_run: &[CaseRef]| {
            let steps = same_run.iter().scan(0, |last, &(_, case)| Some(case - std::mem::replace(last, case)));
            (same_run[0].0, self.parts.insert_full(steps.collect()).0)
        };
        let set = cases.chunk_by(|left, right| left.0 == right.0).map(part).collect();
        self.sets.insert_full(set).0
    }

    /// JSON without a `<`, so that no text can end the element that holds it.
    pub fn into_script_text(self) -> String {
        serde_json::to_string(&self).expect("the store holds only lists").replace('<', "\\u003c")
    }
}

/// Drops the zeros at the end of a row that has only its `fixed` fields. The script takes a missing field as zero.
fn trimmed(mut row: Vec<usize>, fixed: usize) -> Vec<usize> {
    while row.len() <= fixed && row.last() == Some(&0) {
        row.pop();
    }
    row
}
