//! Each requirement, with the worst verdict that any device has for it.

use super::marks::{CaseVerdict, Mark, Worst};
use super::store::Store;
use crate::text::unwrapped;
use crate::{Run, Verdict};
use serde::Serialize;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

#[derive(Serialize)]
pub(super) struct Requirements {
    /// Those that were broken, or that a blocked case or an error left in doubt. The worst is first.
    troubled: Vec<Row>,
    upheld: Vec<Row>,
    skipped: Vec<Row>,
}

#[derive(Serialize)]
struct Row {
    id: Arc<str>,
    #[serde(flatten)]
    wording: Wording,
    mark: Mark,
}

/// What a run says of a requirement. Both texts are empty if it says nothing.
#[derive(Default, Serialize)]
pub(super) struct Wording {
    rule: String,
    citation: String,
}

impl Wording {
    pub fn of(run: &Run, id: &str) -> Option<Self> {
        let requirement = run.requirements.get(id)?;
        Some(Self { rule: unwrapped(&requirement.rule), citation: requirement.citation() })
    }
}

#[derive(Default)]
pub(super) struct Gathered(BTreeMap<Arc<str>, (Option<Wording>, Worst)>);

impl Gathered {
    pub fn add(&mut self, run: &Run, store: &mut Store) {
        let mut case_verdicts = BTreeMap::<&Arc<str>, Vec<CaseVerdict>>::new();
        for (place, case) in run.cases.iter().enumerate() {
            let broken = case.requirement.as_ref().filter(|_| case.is_scored());
            for id in case.tests.iter().chain(broken) {
                let verdict = if case.is_scored() && broken != Some(id) { Verdict::Pass } else { case.verdict };
                case_verdicts.entry(id).or_default().push(CaseVerdict { case: place, verdict });
            }
        }
        for (id, case_verdicts) in case_verdicts {
            let (wording, worst) = self.0.entry(id.clone()).or_default();
            let before = worst.verdict;
            worst.add(&case_verdicts, store);
            // The citation says why a rule only warns, so it comes from a device that has the mark's verdict.
            if wording.is_none() || worst.verdict != before {
                *wording = Wording::of(run, id).or(wording.take());
            }
        }
    }

    pub fn finish(self, store: &mut Store) -> Requirements {
        let row = |(id, (wording, worst)): (Arc<str>, (Option<Wording>, Worst))| Row {
            id,
            wording: wording.unwrap_or_default(),
            mark: worst.into_mark(store),
        };
        let (well, mut troubled): (Vec<_>, Vec<_>) =
            self.0.into_iter().map(row).partition(|row| row.mark.needs_no_attention());
        troubled.sort_by_key(|row| Reverse(row.mark.verdict.weight()));
        let (upheld, skipped) = well.into_iter().partition(|row| row.mark.verdict == Verdict::Pass);
        Requirements { troubled, upheld, skipped }
    }
}
