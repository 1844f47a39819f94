//! Works out which failures have one cause, and says what that cause is. It goes only by the result: the matrix values
//! of the cases that fail and of those that pass, and the commands and replies. It knows no defect.
//!
//! The failed cases are first split into symptoms. Symptoms that resemble each other are then joined into causes.

mod clusters;
mod facts;
mod kinship;
mod summary;
mod symptom;

pub(crate) use facts::{Passes, tests_its_culprit};
pub(crate) use summary::summary;

use crate::findings::grouped;
use crate::{Case, Verdict};
use std::cmp::Reverse;
use symptom::Symptom;

/// Comparing symptoms takes cubic time. A run with more of them gets one finding for each requirement.
const MOST_SYMPTOMS: usize = 500;

/// The cases of one cause that break one requirement.
pub(crate) struct Breach<'a> {
    /// The requirement, or the family of cases that name none.
    pub id: &'a str,
    /// Never empty. Either all of them are random sequences, or none is.
    pub cases: Vec<&'a Case>,
}

impl Breach<'_> {
    fn is_from_sequence(&self) -> bool {
        facts::is_sequence(self.cases[0])
    }
}

/// The breaches of each cause. The one that says most about the cause is first.
pub(crate) fn causes<'a>(cases: &'a [Case], passes: &Passes<'a>) -> Vec<Vec<Breach<'a>>> {
    let broken = || cases.iter().filter(|case| matches!(case.verdict, Verdict::Fail | Verdict::Warn));
    let symptoms = Symptom::all(broken(), passes);
    if symptoms.len() > MOST_SYMPTOMS {
        return grouped(broken(), |case| case.cause()).into_values().map(breaches).collect();
    }
    let clusters = clusters::join(symptoms.len(), |one, other| kinship::points(&symptoms[one], &symptoms[other]));
    let cases_of = |cluster: Vec<usize>| {
        let mut members: Vec<&Case> = cluster.iter().flat_map(|&at| symptoms[at].cases.iter().copied()).collect();
        // They all lie in `cases`, so this restores the order of the suites.
        members.sort_by_key(|case| std::ptr::from_ref(*case));
        members
    };
    clusters.into_iter().map(cases_of).map(breaches).collect()
}

fn breaches(cases: Vec<&Case>) -> Vec<Breach<'_>> {
    let groups = grouped(cases, |case| (case.cause(), facts::is_sequence(case)));
    let mut breaches: Vec<Breach<'_>> = groups.into_iter().map(|((id, _), cases)| Breach { id, cases }).collect();
    breaches.sort_by_key(|breach| {
        let fails = breach.cases.iter().any(|case| case.verdict == Verdict::Fail);
        Reverse((fails, !breach.is_from_sequence(), facts::breaks_a_basic(breach.cases[0]), breach.cases.len()))
    });
    breaches
}
