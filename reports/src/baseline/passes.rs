//! Which runs passed which cases, in a bit for each.

use super::Pattern;
use crate::{Lot, Run, Verdict};
use indexmap::IndexMap;

const WORD: usize = u64::BITS as usize;

pub(super) struct Passes<'a> {
    runs: Vec<&'a Run>,
    /// For the id of each case that passed anywhere, a bit for each run.
    by_case: IndexMap<Box<str>, Vec<u64>>,
}

impl<'a> Passes<'a> {
    pub fn new(lot: &'a Lot<'_>) -> Self {
        Self { runs: lot.outlines().collect(), by_case: IndexMap::new() }
    }

    fn no_runs(&self) -> Vec<u64> {
        vec![0; self.runs.len().div_ceil(WORD)]
    }

    pub fn add(&mut self, index: usize, run: &Run) {
        for case in run.cases.iter().filter(|case| case.verdict == Verdict::Pass) {
            let known = self.by_case.get_index_of(case.id.as_str());
            let at = known.unwrap_or_else(|| self.by_case.insert_full(case.id.as_str().into(), self.no_runs()).0);
            self.by_case[at][index / WORD] |= 1 << (index % WORD);
        }
    }

    pub fn are_of_one_run(&self) -> bool {
        self.runs.len() == 1
    }

    /// One of the patterns matches a case that passed on a device that `target` names.
    pub fn contradict(&self, target: Option<&Pattern>, patterns: &[Pattern]) -> bool {
        let mut named = self.no_runs();
        for (index, _) in self.runs.iter().enumerate().filter(|(_, run)| target.is_none_or(|target| target.names(run)))
        {
            named[index / WORD] |= 1 << (index % WORD);
        }
        self.by_case.iter().any(|(id, passed)| {
            passed.iter().zip(&named).any(|(passed, named)| passed & named != 0)
                && patterns.iter().any(|pattern| pattern.matches(id))
        })
    }
}
