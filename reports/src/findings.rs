//! Cases grouped by cause, so that a thousand failures of one defect read as one.

use crate::diagnosis::{self, Breach, Passes};
use crate::{Case, Requirement, Run, Verdict};
use indexmap::{IndexMap, IndexSet};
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

impl Run {
    /// The findings: new failures, then known ones, then warnings. Among each, the farthest-reaching is first.
    pub fn findings(&self) -> Vec<Finding<'_>> {
        let passes = Passes::among(&self.cases);
        let mut findings: Vec<Finding<'_>> =
            diagnosis::causes(&self.cases, &passes).iter().map(|breaches| self.finding(breaches, &passes)).collect();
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

    fn finding<'a>(&'a self, breaches: &[Breach<'a>], passes: &Passes<'a>) -> Finding<'a> {
        let cases: Vec<&Case> = breaches.iter().flat_map(|breach| breach.cases.iter().copied()).collect();
        let families = grouped(cases.iter().copied(), |case| (case.cause(), case.family()));
        // A family in which many cases fail is about the fault itself, and not about something that merely meets it.
        let plainness = |case: &Case| {
            let siblings = families[&(case.cause(), case.family())].len();
            (diagnosis::tests_its_culprit(case), siblings, Reverse(case.exchanges.len()))
        };
        let ranked =
            breaches.iter().enumerate().flat_map(|(rank, breach)| breach.cases.iter().map(move |case| (rank, *case)));
        let best = ranked.min_by_key(|&(rank, case)| (Reverse(urgency(case)), rank, Reverse(plainness(case))));
        let (rank, example) = best.unwrap_or((0, cases[0]));
        let requirements: IndexSet<&str> =
            [example.cause()].into_iter().chain(breaches.iter().map(|breach| breach.id)).collect();
        Finding {
            id: example.cause(),
            requirement: self.requirements.get(example.cause()),
            summary: diagnosis::summary(&breaches[rank..], example, passes),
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
