//! Cases grouped by cause, so that a thousand failures of one defect read as one.

use crate::diagnosis::sentence;
use crate::{Case, Requirement, Run, Verdict};
use indexmap::{IndexMap, IndexSet};
use serde::Deserialize;
use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::hash::Hash;

/// One cause, with all that follows from it. It may break several requirements.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding<'a> {
    /// The id of the example's requirement. For cases that name none, the id that they share up to the `[`.
    pub id: &'a str,
    /// The requirement, if the run describes it.
    pub requirement: Option<&'a Requirement>,
    /// What is wrong, in a sentence or two.
    pub summary: String,
    /// The ids of all the requirements that its cases break, beginning with `id`.
    pub requirements: Vec<&'a str>,
    /// `fail` if any of its cases failed, otherwise `warn`.
    pub verdict: Verdict,
    /// The case to show: of those that fail the run, or else of those with the finding's verdict, the plainest
    /// of those that say most about the cause.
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

fn urgency(case: &Case) -> (u8, bool) {
    (case.verdict.weight(), case.baseline.is_none())
}

/// The findings that a result was saved with. They count only in an older result, which has no diagnosis.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(transparent)]
#[non_exhaustive]
pub struct SavedFindings(Vec<SavedFinding>);

/// They only restate the cases, so a run stays equal to itself when it is saved and read again.
impl PartialEq for SavedFindings {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
struct SavedFinding {
    summary: String,
    example: String,
    cases: Vec<String>,
}

/// What is wrong, the id of the best example, and the cases that show it. There is at least one.
type Told<'a> = (String, &'a str, Vec<&'a Case>);

fn by_id<'a>(cases: impl IntoIterator<Item = &'a Case>) -> HashMap<&'a str, &'a Case> {
    cases.into_iter().map(|case| (case.id.as_str(), case)).collect()
}

/// Whether a baseline lists some of the cases, and another of them fails the run.
fn hides_new_failure(cases: &[&Case]) -> bool {
    let is_new = |case: &&Case| case.baseline.is_none() && case.verdict == Verdict::Fail;
    cases.iter().any(is_new) && cases.iter().any(|case| case.baseline.is_some())
}

/// Cases without typed facts are grouped by their requirement.
fn by_requirement<'a>(cases: Vec<&'a Case>) -> Vec<Told<'a>> {
    let apart = |cases: Vec<_>| {
        let is_mixed = hides_new_failure(&cases);
        grouped(cases, |case: &&Case| is_mixed && case.baseline.is_some()).into_values()
    };
    let tell = |cases: Vec<&'a Case>| {
        let plainest = cases.iter().min_by_key(|case| (Reverse(urgency(case)), case.exchanges.len()));
        let example = *plainest.unwrap_or(&cases[0]);
        let command = example.exchanges.last().map(|last| format!("{}: ", last.command)).unwrap_or_default();
        let count = (cases.len() > 1).then(|| format!("{} cases go wrong. For example, ", cases.len()));
        (sentence(&format!("{}{command}{}", count.unwrap_or_default(), example.why())), example.id.as_str(), cases)
    };
    grouped(cases, |case| case.cause()).into_values().flat_map(apart).map(tell).collect()
}

impl Run {
    /// The findings that the run was saved with or has worked out, without those of cases that have no facts.
    fn causes<'a>(&'a self, broken: &[&'a Case]) -> Vec<Told<'a>> {
        if let Some(diagnosis) = &self.diagnosis {
            // What a baseline lists and what it does not are told apart, so that nothing new hides in a known finding.
            let parts = grouped(broken.iter().copied(), |case| case.baseline.is_some()).into_values();
            let causes = parts.flat_map(|part| diagnosis.tell(&by_id(part)));
            return causes.map(|(summary, cases)| (summary, cases[0].id.as_str(), cases)).collect();
        }
        let mut left = by_id(broken.iter().copied());
        let saved = self.saved_findings.0.iter().map(|SavedFinding { summary, example, cases }| {
            (summary.clone(), example.as_str(), Vec::from_iter(cases.iter().filter_map(|id| left.remove(id.as_str()))))
        });
        saved.filter(|(.., cases)| !cases.is_empty() && !hides_new_failure(cases)).collect()
    }

    /// The findings: new failures, then known ones, then warnings. Among each, the farthest-reaching is first.
    pub fn findings(&self) -> Vec<Finding<'_>> {
        let mut broken =
            Vec::from_iter(self.cases.iter().filter(|own| matches!(own.verdict, Verdict::Fail | Verdict::Warn)));
        let causes = self.causes(&broken);
        let told = by_id(causes.iter().flat_map(|(.., cases)| cases.iter().copied()));
        broken.retain(|case| !told.contains_key(case.id.as_str()));
        let all = causes.into_iter().chain(by_requirement(broken));
        let mut findings: Vec<Finding<'_>> = all.map(|told| self.finding(told)).collect();
        let (mut of_case, mut of_requirement) = (HashMap::new(), HashMap::new());
        for (at, finding) in findings.iter().enumerate() {
            of_case.extend(finding.cases.iter().map(|case| (case.id.as_str(), at)));
            of_requirement.extend(finding.requirements.iter().map(|id| (*id, at)));
        }
        for case in self.cases.iter().filter(|case| case.verdict == Verdict::Blocked) {
            let by_case = case.blocked_by.as_deref().and_then(|id| of_case.get(id));
            if let Some(&at) = by_case.or_else(|| of_requirement.get(case.requirement.as_deref()?)) {
                findings[at].blocked.push(case);
            }
        }
        findings
            .sort_by_key(|finding| Reverse((urgency(finding.example), finding.cases.len() + finding.blocked.len())));
        findings
    }

    fn finding<'a>(&'a self, (summary, example, cases): Told<'a>) -> Finding<'a> {
        let example = cases.iter().copied().min_by_key(|case| (Reverse(urgency(case)), case.id != example));
        let example = example.unwrap_or(cases[0]);
        let requirements: IndexSet<&str> = [example].iter().chain(&cases).map(|case| case.cause()).collect();
        Finding {
            id: example.cause(),
            requirement: self.requirements.get(example.cause()),
            summary,
            requirements: requirements.into_iter().collect(),
            verdict: example.verdict,
            example,
            cases,
            blocked: Vec::new(),
        }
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
