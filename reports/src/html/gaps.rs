//! The cases that were not scored, by reason.

use super::marks::device_numbers;
use super::store::{Cases, Link, Store, places};
use crate::findings::grouped;
use crate::{Finding, Run, Verdict};
use indexmap::IndexMap;
use serde::Serialize;
use std::cmp::Reverse;

#[derive(Serialize)]
pub(super) struct Gaps {
    /// Why cases that apply were not scored.
    applicable: Vec<Gap>,
    inapplicable: Vec<Gap>,
}

/// The cases of all devices that were not scored for one reason.
#[derive(Serialize)]
struct Gap {
    verdict: Verdict,
    reason: String,
    devices: String,
    cases: Link,
}

#[derive(PartialEq, Eq, Hash)]
struct Cause {
    verdict: Verdict,
    reason: String,
    applies: bool,
}

#[derive(Default)]
pub(super) struct Gathered(IndexMap<Cause, Cases>);

impl Gathered {
    pub fn add(&mut self, run: &Run, findings: &[Finding<'_>], store: &mut Store) {
        let cases = run.gaps(findings).into_iter().flatten();
        for ((verdict, reason, applies), cases) in grouped(cases, |case| (case.verdict, case.why(), case.applies())) {
            self.0.entry(Cause { verdict, reason: reason.into(), applies }).or_default().add(places(run, cases), store);
        }
    }

    pub fn finish(mut self, store: &mut Store) -> Gaps {
        self.0.sort_by_cached_key(|cause, cases| Reverse((cause.verdict.weight(), cases.count)));
        let (mut applicable, mut inapplicable) = (Vec::new(), Vec::new());
        for (Cause { verdict, reason, applies }, cases) in self.0 {
            let gap = Gap { verdict, reason, devices: device_numbers(&cases.runs()), cases: cases.into_link(store) };
            if applies { &mut applicable } else { &mut inapplicable }.push(gap);
        }
        Gaps { applicable, inapplicable }
    }
}
