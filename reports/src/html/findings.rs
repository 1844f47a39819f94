//! The findings of all devices. One that several devices have stands once.

use super::requirements::Wording;
use super::store::{Link, Store};
use crate::evidence::{self, Line};
use crate::text::unwrapped;
use crate::tray::FindingKey;
use crate::{Finding, Run, Verdict};
use indexmap::IndexMap;
use serde::Serialize;
use std::cmp::Reverse;

#[derive(Serialize)]
pub(super) struct Shared {
    summary: String,
    verdict: Verdict,
    /// Each requirement that it breaks, by id.
    #[serde(with = "indexmap::map::serde_seq")]
    rules: IndexMap<String, Wording>,
    /// The baseline's reason, if it lists the finding for every device.
    known: Option<String>,
    pub devices: Vec<Affected>,
    /// From the first of `devices`.
    evidence: Vec<Line>,
}

/// A device that has a finding.
#[derive(Serialize)]
pub(super) struct Affected {
    pub index: usize,
    is_known: bool,
    cases: Link,
    blocked: Link,
}

#[derive(Default)]
pub(super) struct Gathered(IndexMap<FindingKey, Shared>);

impl Gathered {
    pub fn add(&mut self, run: &Run, findings: &[Finding<'_>], store: &mut Store) {
        for finding in findings {
            let shared = self.0.entry(finding.into()).or_insert_with(|| Shared {
                summary: unwrapped(&finding.summary),
                verdict: finding.verdict,
                rules: IndexMap::new(),
                known: finding.known().map(unwrapped),
                devices: Vec::new(),
                evidence: evidence::of_case(finding.example),
            });
            for &id in &finding.requirements {
                shared.rules.entry(id.to_owned()).or_insert_with(|| Wording::of(run, id).unwrap_or_default());
            }
            shared.known.take_if(|_| finding.known().is_none());
            shared.devices.push(Affected {
                index: store.latest_run(),
                is_known: finding.known().is_some(),
                cases: store.link(run, finding.cases.iter().copied()),
                blocked: store.link(run, finding.blocked.iter().copied()),
            });
        }
    }

    /// New failures come first.
    pub fn finish(self) -> Vec<Shared> {
        let mut all: Vec<Shared> = self.0.into_values().collect();
        all.sort_by_key(|shared| Reverse((shared.verdict.weight(), shared.known.is_none())));
        all
    }
}
