//! Works out which failures have one cause, and what can truly be said of it. It goes by the facts of the checks that
//! have failed and of those that have passed, and knows no defect.
//!
//! 1. Failures form a *pattern* if they go wrong in one way, share a command or a requirement, and meet a condition
//!    that no like pass meets (`patterns`, `conditions`).
//! 2. Patterns are one *cause* if a command mishandles one thing in several ways, or if each failure of one comes after
//!    the damage that the other describes (`causes`).
//! 3. Failures that depend on history get no pattern. They join a cause that they have met, or else one another.

mod causes;
mod conditions;
mod patterns;
mod phrases;
mod sentence;
mod trials;

pub(crate) use sentence::sentence;

use crate::facts::{Aspect, Fact};
use crate::findings::grouped;
use crate::{Case, Run, Verdict};
use causes::Member;
use conditions::Condition;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use trials::{Failure, Passes, Role};

/// Each group of failures is compared with each other. Beyond this many kinds, a run gets a finding for each requirement.
const MOST_KINDS: usize = 2000;

/// The causes of a run's failures, as [`Run::diagnose`] has worked them out.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
#[non_exhaustive]
pub struct Diagnosis(Vec<Cause>);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Cause {
    patterns: Vec<Pattern>,
    /// The ids of the cases that depend on history.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    histories: Vec<String>,
}

/// What a sentence claims.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Pattern {
    blamed: Role,
    /// No other command explains the failures as well.
    certain: bool,
    /// Each holds for all the cases.
    conditions: Vec<Condition>,
    /// How many like checks have passed although all the conditions held.
    passed: usize,
    /// The other sizes of the blamed commands that pass under these conditions.
    spared: Vec<String>,
    /// Each of the cases has first sent a command that another pattern of the cause describes.
    follows: bool,
    cases: Vec<String>,
}

fn ids<'a>(failures: impl IntoIterator<Item = &'a Failure<'a>>) -> Vec<String> {
    failures.into_iter().map(|failure| failure.case.id.clone()).collect()
}

impl Pattern {
    fn of<'a>(Member { group, follows }: &Member<'a>, passes: &Passes<'a>, all: &[Failure<'a>]) -> Self {
        // If no PI was wrong, only the command's fields and the modes can tell why another reply was due.
        let has_wrong_pi = group.answer.conditions.iter().any(|condition| condition.fact == Fact::Wrong);
        let is_about_fields = group.failures[0].lapse.aspect == Aspect::Status && !has_wrong_pi;
        let full = is_about_fields.then(|| group.question(passes).full_answer()).flatten();
        let answer = full.as_ref().unwrap_or(&group.answer);
        Self {
            blamed: group.blame.role,
            certain: group.blame.is_certain,
            conditions: answer.conditions.clone(),
            passed: answer.passed,
            spared: if answer.passed == 0 { group.spared(&answer.conditions, passes, all) } else { Vec::new() },
            follows: *follows,
            cases: ids(&group.failures),
        }
    }
}

impl Diagnosis {
    fn of(cases: &[Case]) -> Self {
        let broken = cases.iter().filter(|case| matches!(case.verdict, Verdict::Fail | Verdict::Warn));
        let all: Vec<Failure<'_>> = broken.filter_map(Failure::of).collect();
        let kinds =
            grouped(&all, |failure| (failure.way(), failure.case.cause(), failure.trial.command(Role::Command)));
        if all.is_empty() || kinds.len() > MOST_KINDS {
            return Self::default();
        }
        let (histories, plain): (Vec<_>, Vec<_>) = all.iter().partition(|failure| failure.case.depends_on_history());
        let passes = Passes::among(cases);
        let members = causes::causes(patterns::groups(&plain, &passes), &passes);
        let pattern = |member| Pattern::of(member, &passes, &all);
        let mut causes: Vec<Cause> = (members.iter())
            .map(|members| Cause { patterns: members.iter().map(pattern).collect(), histories: Vec::new() })
            .collect();
        let has_met = |failure: &Failure<'_>| {
            members.iter().position(|cause| cause.iter().any(|member| member.group.takes_in(failure)))
        };
        for (cause, failures) in grouped(histories, has_met) {
            match cause {
                Some(at) => causes[at].histories = ids(&failures),
                None => causes.push(Cause { patterns: Vec::new(), histories: ids(&failures) }),
            }
        }
        Self(causes)
    }

    /// For each cause that has any of `cases`: its sentences, and those cases with the example first.
    pub(crate) fn tell<'a>(&self, cases: &HashMap<&str, &'a Case>) -> Vec<(String, Vec<&'a Case>)> {
        self.0.iter().filter_map(|cause| sentence::tell(cause, cases)).collect()
    }
}

impl Run {
    /// Works out the causes of the failures, for [`Run::findings`]. A run and a merge of shards do this at their end.
    ///
    /// A whole run then drops the steps of the cases that have passed. A shard keeps them for its merge.
    pub fn diagnose(&mut self) {
        self.diagnosis = Some(Diagnosis::of(&self.cases));
        self.saved_findings = Default::default();
        if self.shards.is_empty() {
            self.cases.iter_mut().filter(|case| case.verdict == Verdict::Pass).for_each(|case| case.steps = Vec::new());
        }
    }
}
