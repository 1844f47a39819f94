//! The cases whose verdicts differ. They decide the exit code.

use crate::findings::grouped;
use crate::{Case, Run, Verdict};
use serde::Serialize;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Kind {
    Broke,
    Warns,
    Fixed,
    Untested,
    Tested,
}

impl Kind {
    pub const ALL: [Self; 5] = [Self::Broke, Self::Warns, Self::Fixed, Self::Untested, Self::Tested];

    pub fn name(self) -> &'static str {
        match self {
            Self::Broke => "broke",
            Self::Warns => "now warning",
            Self::Fixed => "fixed",
            Self::Untested => "no longer tested",
            Self::Tested => "newly passing",
        }
    }
}

/// The cases of one device that changed in one way.
#[derive(Clone, Debug, Serialize)]
pub(super) struct CaseGroup {
    pub change: Kind,
    /// The requirement or the reason that they share.
    pub cause: String,
    pub cases: Box<[CaseChange]>,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct CaseChange {
    pub id: Arc<str>,
    pub old: Option<Verdict>,
    pub new: Option<Verdict>,
}

/// The case ids of a comparison, each held once for all devices.
#[derive(Default)]
pub(super) struct Ids(HashSet<Arc<str>>);

impl Ids {
    fn shared(&mut self, id: &str) -> Arc<str> {
        self.0.get(id).cloned().unwrap_or_else(|| {
            let id = Arc::<str>::from(id);
            self.0.insert(id.clone());
            id
        })
    }
}

pub(super) fn by_id(run: Option<&Run>) -> HashMap<&str, &Case> {
    run.into_iter().flat_map(|run| &run.cases).map(|case| (case.id.as_str(), case)).collect()
}

/// The groups, in the order of [`Kind`].
pub(super) fn changes(old: Option<&Run>, new: Option<&Run>, ids: &mut Ids) -> Vec<CaseGroup> {
    let [old_cases, new_cases] = [old, new].map(|run| run.map_or(&[][..], |run| &run.cases));
    let mut before = by_id(old);
    let mut pairs: Vec<_> = new_cases.iter().map(|case| (before.remove(case.id.as_str()), Some(case))).collect();
    pairs.extend(old_cases.iter().filter(|case| before.contains_key(case.id.as_str())).map(|case| (Some(case), None)));
    let changed = pairs.into_iter().filter_map(|(old, new)| {
        let [old_verdict, new_verdict] = [old, new].map(|case| case.map(|case| case.verdict));
        Some((change(old, new)?, CaseChange { id: ids.shared(&new.or(old)?.id), old: old_verdict, new: new_verdict }))
    });
    let group = |((change, cause), cases): (_, Vec<(_, CaseChange)>)| CaseGroup {
        change,
        cause,
        cases: cases.into_iter().map(|(_, case)| case).collect(),
    };
    let mut groups: Vec<CaseGroup> = grouped(changed, |(key, _)| key.clone()).into_iter().map(group).collect();
    groups.sort_by_key(|group| group.change);
    groups
}

/// How a case has changed, with the cause that it shares with others.
fn change(old: Option<&Case>, new: Option<&Case>) -> Option<(Kind, String)> {
    use Verdict::{Fail, Pass, Warn};
    Some(match (old.filter(|case| case.is_scored()), new.filter(|case| case.is_scored())) {
        (None, None) => return None,
        (Some(_), None) => (Kind::Untested, new.map_or("not in the new result".into(), why_not_scored)),
        (Some(old), Some(new)) if old.verdict == new.verdict && old.cause() == new.cause() => return None,
        (_, Some(new)) if new.verdict == Fail => (Kind::Broke, new.cause().into()),
        (_, Some(new)) if new.verdict == Warn => (Kind::Warns, new.cause().into()),
        (Some(old), Some(_)) if old.verdict == Pass => return None,
        (Some(old), Some(_)) => (Kind::Fixed, old.cause().into()),
        (None, Some(_)) => (Kind::Tested, old.map_or("not in the old result".into(), why_not_scored)),
    })
}

/// Why a case was not scored. Cases that one requirement blocks share it, whichever case they rest on.
fn why_not_scored(case: &Case) -> String {
    match (case.verdict, &case.requirement) {
        (Verdict::Blocked, Some(requirement)) => format!("blocked by {requirement}"),
        _ => case.why().to_owned(),
    }
}
