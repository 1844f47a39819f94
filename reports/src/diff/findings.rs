//! What has become of each finding. Findings are matched by their cases, since a sentence changes with the cases
//! around it, and from one release to the next.

use super::cases::by_id;
use crate::evidence::{self, Line};
use crate::{Case, Finding, Run, Verdict};
use serde::Serialize;
use std::collections::{HashMap, HashSet};

/// The states in the order in which they are shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum State {
    New,
    /// It was there before, and has gained cases, or fails where it warned.
    Worse,
    /// It is gone, but only because its cases are no longer scored, or now break another requirement first.
    Unseen,
    Mended,
    /// It is still there, but some of its cases pass, or only warn.
    Better,
    Unchanged,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct FindingChange {
    pub state: State,
    pub verdict: Verdict,
    /// That of the new result, if the finding is still there.
    pub summary: String,
    pub requirements: Vec<String>,
    pub example: String,
    /// Its cases in the new result, or in the old one if it is gone.
    pub cases: usize,
    /// Of its cases, those that were not as wrong before, and those of them that were not scored.
    pub new_cases: usize,
    pub unscored_before: usize,
    /// Of its old cases, those that pass, that fail no more but warn, and that can no longer show it.
    pub passing_cases: usize,
    pub warning_cases: usize,
    pub unseen_cases: usize,
    /// For one that is new or worse, the brief evidence of a new case.
    #[serde(skip)]
    pub evidence: Vec<Line>,
}

/// The case breaks the same requirement in both results.
fn persists(old: &Case, new: &Case) -> bool {
    [old, new].iter().all(|case| matches!(case.verdict, Verdict::Fail | Verdict::Warn)) && old.cause() == new.cause()
}

/// The cases that stand for a finding. A random sequence fails for any defect that it meets first, so it counts only if
/// there is nothing else.
fn telling<'a>(finding: &Finding<'a>) -> Vec<&'a Case> {
    let written: Vec<&Case> = finding.cases.iter().copied().filter(|case| case.random_commands == 0).collect();
    if written.is_empty() { finding.cases.clone() } else { written }
}

/// The cases of both results, by id.
struct Both<'a> {
    old: HashMap<&'a str, &'a Case>,
    new: HashMap<&'a str, &'a Case>,
}

/// An old finding, with those of its telling cases that persist.
struct Earlier<'a> {
    finding: Finding<'a>,
    persisting: HashSet<&'a str>,
}

pub(super) fn changes(old: Option<&Run>, new: Option<&Run>) -> Vec<FindingChange> {
    let [before, after] = [old, new].map(|run| run.map(Run::findings).unwrap_or_default());
    if before.is_empty() && after.is_empty() {
        return Vec::new();
    }
    let both = Both { old: by_id(old), new: by_id(new) };
    let earlier: Vec<Earlier<'_>> = before.into_iter().map(|finding| both.earlier(finding)).collect();
    let present = after.iter().map(|finding| both.present(finding, &earlier));
    let gone =
        earlier.iter().filter(|earlier| earlier.persisting.is_empty()).map(|earlier| both.gone(&earlier.finding));
    let mut changes: Vec<FindingChange> = present.chain(gone).collect();
    changes.sort_by_key(|change| change.state);
    changes
}

impl<'a> Both<'a> {
    fn earlier(&self, finding: Finding<'a>) -> Earlier<'a> {
        let is_still_wrong = |old: &&Case| self.new.get(old.id.as_str()).is_some_and(|new| persists(old, new));
        let persisting = telling(&finding).into_iter().filter(is_still_wrong).map(|case| case.id.as_str()).collect();
        Earlier { finding, persisting }
    }

    /// How many of these old cases have this verdict now.
    fn now(&self, verdict: Verdict, cases: &[&Case]) -> usize {
        cases.iter().filter(|case| self.new.get(case.id.as_str()).is_some_and(|new| new.verdict == verdict)).count()
    }

    fn present(&self, finding: &Finding<'_>, earlier: &[Earlier<'_>]) -> FindingChange {
        let before = |case: &Case| self.old.get(case.id.as_str());
        let persisted = |case: &Case| before(case).filter(|old| persists(old, case));
        let is_new = |case: &&Case| persisted(case).is_none_or(|old| old.verdict.weight() < case.verdict.weight());
        let new_cases: Vec<&Case> = finding.cases.iter().copied().filter(is_new).collect();
        let continues =
            |earlier: &&Earlier<'_>| finding.cases.iter().any(|case| earlier.persisting.contains(&*case.id));
        let passing_cases =
            earlier.iter().filter(continues).map(|earlier| self.now(Verdict::Pass, &telling(&earlier.finding))).sum();
        let has_softened =
            |case: &&&Case| persisted(case).is_some_and(|old| old.verdict.weight() > case.verdict.weight());
        let warning_cases = finding.cases.iter().filter(has_softened).count();
        let state = if telling(finding).iter().all(|case| persisted(case).is_none()) {
            State::New
        } else if !new_cases.is_empty() {
            State::Worse
        } else if passing_cases + warning_cases > 0 {
            State::Better
        } else {
            State::Unchanged
        };
        let example = [finding.example].into_iter().chain(new_cases.iter().copied()).find(is_new);
        FindingChange {
            example: example.unwrap_or(finding.example).id.clone(),
            new_cases: new_cases.len(),
            unscored_before: new_cases.iter().filter(|case| !before(case).is_some_and(|old| old.is_scored())).count(),
            passing_cases,
            warning_cases,
            evidence: example.map(evidence::in_brief).unwrap_or_default(),
            ..FindingChange::of(finding, state)
        }
    }

    /// A finding is called mended only if most of its cases pass. The others are counted beside it.
    fn gone(&self, finding: &Finding<'_>) -> FindingChange {
        let passing_cases = self.now(Verdict::Pass, &finding.cases);
        let telling = telling(finding);
        let state = if 2 * self.now(Verdict::Pass, &telling) > telling.len() { State::Mended } else { State::Unseen };
        let unseen_cases = finding.cases.len() - passing_cases;
        FindingChange { passing_cases, unseen_cases, ..FindingChange::of(finding, state) }
    }
}

impl FindingChange {
    fn of(finding: &Finding<'_>, state: State) -> Self {
        Self {
            state,
            verdict: finding.verdict,
            summary: finding.summary.clone(),
            requirements: finding.requirements.iter().map(|id| id.to_string()).collect(),
            example: finding.example.id.clone(),
            cases: finding.cases.len(),
            new_cases: 0,
            unscored_before: 0,
            passing_cases: 0,
            warning_cases: 0,
            unseen_cases: 0,
            evidence: Vec::new(),
        }
    }
}
