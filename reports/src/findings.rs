//! Cases grouped by cause, so that a thousand failures of one rule read as one.

use crate::{Case, Requirement, Run, Verdict};
use indexmap::IndexMap;
use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::hash::Hash;

/// One broken requirement, with all that follows from it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding<'a> {
    /// The id of the requirement. For cases that name none, the id that they share up to the `[`.
    pub id: &'a str,
    /// The requirement, if the run describes it.
    pub requirement: Option<&'a Requirement>,
    /// What is wrong, in a sentence or two.
    pub summary: String,
    /// The ids of all the requirements that its cases break, beginning with `id`.
    pub requirements: Vec<&'a str>,
    /// `fail` if any of its cases failed, otherwise `warn`.
    pub verdict: Verdict,
    /// The case to show: of those that fail the run, or else of those with the finding's verdict, the one that
    /// takes the fewest commands.
    pub example: &'a Case,
    /// The cases that broke it.
    pub cases: Vec<&'a Case>,
    /// The cases that could not be scored because of it.
    pub blocked: Vec<&'a Case>,
}

impl Finding<'_> {
    /// The baseline's reason, if it lists every case that has the finding's verdict.
    pub fn known(&self) -> Option<&str> {
        self.example.baseline.as_deref()
    }
}

impl Run {
    /// The findings: new failures, then known ones, then warnings. Among each, the farthest-reaching is first.
    pub fn findings(&self) -> Vec<Finding<'_>> {
        let mut findings: IndexMap<&str, Finding<'_>> = IndexMap::new();
        let mut cause_of = HashMap::new();
        let urgency = |case: &Case| (case.verdict.weight(), case.baseline.is_none());
        for case in self.cases.iter().filter(|case| matches!(case.verdict, Verdict::Fail | Verdict::Warn)) {
            let id = case.cause();
            cause_of.insert(case.id.as_str(), id);
            let finding = findings.entry(id).or_insert_with(|| Finding {
                id,
                requirement: self.requirements.get(id),
                summary: self.requirements.get(id).map_or(&*case.title, |it| &it.rule).to_owned(),
                requirements: vec![id],
                verdict: case.verdict,
                example: case,
                cases: Vec::new(),
                blocked: Vec::new(),
            });
            finding.cases.push(case);
            let merit = |case: &Case| (urgency(case), Reverse(case.exchanges.len()));
            if merit(case) > merit(finding.example) {
                (finding.example, finding.verdict) = (case, case.verdict);
            }
        }
        for case in self.cases.iter().filter(|case| case.verdict == Verdict::Blocked) {
            let by_case = case.blocked_by.as_deref().and_then(|id| cause_of.get(id).copied());
            if let Some(finding) = by_case.or(case.requirement.as_deref()).and_then(|id| findings.get_mut(id)) {
                finding.blocked.push(case);
            }
        }
        let mut findings: Vec<_> = findings.into_values().collect();
        findings
            .sort_by_key(|finding| Reverse((urgency(finding.example), finding.cases.len() + finding.blocked.len())));
        findings
    }

    /// The cases that were not scored and that none of `findings` accounts for, by reason. No group is empty.
    ///
    /// Errors come first, and what does not apply comes last.
    pub(crate) fn gaps(&self, findings: &[Finding<'_>]) -> Vec<Vec<&Case>> {
        let explained: HashSet<&str> =
            findings.iter().flat_map(|finding| &finding.blocked).map(|case| case.id.as_str()).collect();
        let rest = self.cases.iter().filter(|case| !case.is_scored() && !explained.contains(case.id.as_str()));
        let mut gaps: Vec<_> =
            grouped(rest, |case| (case.verdict, case.why(), case.baseline.is_some())).into_values().collect();
        gaps.sort_by_key(|gap| Reverse((gap[0].verdict.weight(), gap[0].applies(), gap.len())));
        gaps
    }
}

/// Groups items by key, in the order in which the keys first appear.
pub(crate) fn grouped<T, K: Eq + Hash>(
    items: impl IntoIterator<Item = T>,
    key: impl Fn(&T) -> K,
) -> IndexMap<K, Vec<T>> {
    let mut groups = IndexMap::<K, Vec<T>>::new();
    for item in items {
        groups.entry(key(&item)).or_default().push(item);
    }
    groups
}
