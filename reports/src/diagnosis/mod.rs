//! Works out which failures have one cause, and says what that cause is. It goes only by the result: the matrix values
//! of the cases that fail and of those that pass, and the commands and replies. It knows no defect.

mod kinship;
mod summary;
mod symptom;

pub(crate) use summary::summary;
pub(crate) use symptom::{Passes, Symptom};

use crate::findings::grouped;
use crate::{Case, Verdict};
use std::cmp::Reverse;

/// The symptoms of each cause. The one that says most about the cause is first.
pub(crate) fn causes<'a>(cases: &'a [Case], passes: &Passes<'a>) -> Vec<Vec<Symptom<'a>>> {
    let broken = cases.iter().filter(|case| matches!(case.verdict, Verdict::Fail | Verdict::Warn));
    let mut causes: Vec<Vec<Symptom<'a>>> = Vec::new();
    for ((id, _), cases) in grouped(broken, |case| (case.cause(), case.replay.is_some())) {
        let symptom = Symptom::of(id, cases, passes);
        let is_related = |cause: &Vec<Symptom<'_>>| cause.iter().any(|other| kinship::share_a_cause(&symptom, other));
        let (related, others): (Vec<_>, Vec<_>) = causes.into_iter().partition(is_related);
        causes = others;
        causes.push(related.into_iter().flatten().chain([symptom]).collect());
    }
    for cause in &mut causes {
        cause.sort_by_key(|symptom| {
            Reverse((symptom.fails(), !symptom.is_from_sequence(), symptom.is_basic(), symptom.cases.len()))
        });
    }
    causes
}
