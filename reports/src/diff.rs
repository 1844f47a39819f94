//! What changed between two results.

use crate::findings::grouped;
use crate::merge::same_unit;
use crate::text::counted;
use crate::{Case, Report, Run, Scope, Verdict, plain};
use std::collections::HashMap;
use std::fmt;

/// How many cases are named for each cause.
const MOST_NAMED: usize = 5;

/// The changes from one result to another. It displays as text that is safe for a terminal.
#[derive(Clone, Debug)]
pub struct Diff {
    runs: Vec<RunDiff>,
}

#[derive(Clone, Debug)]
struct RunDiff {
    title: String,
    remarks: Vec<String>,
    changes: Vec<Change>,
    /// What the old run saw of PI, and the new one did not.
    lost: Vec<String>,
}

#[derive(Clone, Debug)]
struct Change {
    kind: Kind,
    /// The requirement or the reason that it shares with others.
    cause: String,
    id: String,
    before: Option<Verdict>,
    after: Option<Verdict>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Broke,
    Warns,
    Fixed,
    Untested,
    Tested,
}

const KINDS: [(Kind, &str); 5] = [
    (Kind::Broke, "broke"),
    (Kind::Warns, "now warning"),
    (Kind::Fixed, "fixed"),
    (Kind::Untested, "no longer tested"),
    (Kind::Tested, "newly passing"),
];

/// Compares two results case by case. Baselines play no part.
///
/// Runs are paired by label, then by unit and target, then by unit, then by target. If one is left on each side,
/// those two are paired.
pub fn diff(old: &Report, new: &Report) -> Diff {
    let rules: [fn(&Run, &Run) -> bool; 4] = [
        |before, after| before.label.is_some() && before.label == after.label,
        |before, after| before.target == after.target && same_unit(before, after) == Some(true),
        |before, after| same_unit(before, after) == Some(true),
        |before, after| before.target == after.target,
    ];
    let mut left: Vec<&Run> = old.runs.iter().collect();
    let mut pairs: Vec<(Option<&Run>, &Run)> = new.runs.iter().map(|run| (None, run)).collect();
    for rule in rules {
        for (partner, run) in pairs.iter_mut().filter(|(partner, _)| partner.is_none()) {
            *partner = left.iter().position(|old| rule(old, run)).map(|index| left.remove(index));
        }
    }
    let mut single: Vec<_> = pairs.iter_mut().filter(|(partner, _)| partner.is_none()).collect();
    if let ([(partner, _)], 1) = (single.as_mut_slice(), left.len()) {
        *partner = left.pop();
    }
    let paired = pairs.into_iter().map(|(old, new)| compare(old, Some(new)));
    Diff { runs: paired.chain(left.into_iter().map(|old| compare(Some(old), None))).collect() }
}

fn compare(old: Option<&Run>, new: Option<&Run>) -> RunDiff {
    let (old_cases, new_cases) = (old.map_or(&[][..], |run| &run.cases), new.map_or(&[][..], |run| &run.cases));
    let mut before: HashMap<&str, &Case> = old_cases.iter().map(|case| (case.id.as_str(), case)).collect();
    let mut changes: Vec<Change> =
        new_cases.iter().filter_map(|case| change(before.remove(case.id.as_str()), Some(case))).collect();
    let gone = old_cases.iter().filter(|case| before.contains_key(case.id.as_str()));
    changes.extend(gone.filter_map(|case| change(Some(case), None)));

    let mut targets: Vec<&str> = old.iter().chain(&new).map(|run| run.name()).collect();
    targets.dedup();
    let facts = |run: Option<&Run>| Some(run?.scope.as_ref()?.iter().flat_map(Scope::facts).collect::<Vec<String>>());
    let lost =
        facts(old).zip(facts(new)).map(|(old, new)| old.into_iter().filter(|fact| !new.contains(fact)).collect());
    RunDiff { title: targets.join(" -> "), remarks: remarks(old, new), changes, lost: lost.unwrap_or_default() }
}

fn remarks(old: Option<&Run>, new: Option<&Run>) -> Vec<String> {
    let (Some(old), Some(new)) = (old, new) else {
        return vec![format!("only in the {} result", if old.is_some() { "old" } else { "new" })];
    };
    let facts = |run: &Run| {
        [
            ("device", run.device.description()),
            ("kernel", run.path.get("kernel").cloned().unwrap_or_default()),
            ("edition", run.standards.join(", ")),
            ("suites", run.suite_hash.chars().take(12).collect()),
            ("seed", run.seed.to_string()),
            ("strict", run.strict.to_string()),
        ]
    };
    let changed = facts(old).into_iter().zip(facts(new)).filter(|(old, new)| old != new);
    let changed = changed.map(|((what, old), (_, new))| format!("{what}: {old} -> {new}"));
    changed.chain(new.incomplete.iter().map(|cause| format!("the new run is incomplete: {cause}"))).collect()
}

fn change(old: Option<&Case>, new: Option<&Case>) -> Option<Change> {
    use Verdict::{Fail, Pass, Warn};
    let (kind, cause) = match (old.filter(|case| case.is_scored()), new.filter(|case| case.is_scored())) {
        (None, None) => return None,
        (Some(_), None) => (Kind::Untested, new.map_or("not in the new result".into(), why_not_scored)),
        (Some(old), Some(new)) if old.verdict == new.verdict && old.cause() == new.cause() => return None,
        (_, Some(new)) if new.verdict == Fail => (Kind::Broke, new.cause().into()),
        (_, Some(new)) if new.verdict == Warn => (Kind::Warns, new.cause().into()),
        (Some(old), Some(_)) if old.verdict == Pass => return None,
        (Some(old), Some(_)) => (Kind::Fixed, old.cause().into()),
        (None, Some(_)) => (Kind::Tested, old.map_or("not in the old result".into(), why_not_scored)),
    };
    let (before, after) = (old.map(|case| case.verdict), new.map(|case| case.verdict));
    Some(Change { kind, cause, id: new.or(old)?.id.clone(), before, after })
}

/// Why a case was not scored. Cases that one requirement blocks share it, whichever case they rest on.
fn why_not_scored(case: &Case) -> String {
    match (case.verdict, &case.requirement) {
        (Verdict::Blocked, Some(requirement)) => format!("blocked by {requirement}"),
        _ => case.why().to_owned(),
    }
}

impl Diff {
    /// A case fails that did not fail before, or that broke another requirement before.
    pub fn broke(&self) -> bool {
        self.count(Kind::Broke) > 0
    }

    /// The old result scored a case, or saw a field checked, and the new one does not.
    pub fn lost(&self) -> bool {
        self.count(Kind::Untested) > 0 || self.runs.iter().any(|run| !run.lost.is_empty())
    }

    fn count(&self, kind: Kind) -> usize {
        self.runs.iter().flat_map(|run| &run.changes).filter(|change| change.kind == kind).count()
    }
}

impl fmt::Display for Diff {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for run in &self.runs {
            writeln!(f, "{run}")?;
        }
        writeln!(f, "{}", KINDS.map(|(kind, name)| format!("{} {name}", self.count(kind))).join(", "))
    }
}

impl fmt::Display for RunDiff {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", plain(&self.title))?;
        self.remarks.iter().try_for_each(|remark| writeln!(f, "  {}", plain(remark)))?;
        self.lost.iter().try_for_each(|fact| writeln!(f, "  no longer seen: {fact}"))?;
        if self.changes.is_empty() {
            writeln!(f, "  no case changed")?;
        }
        let name = |verdict: Option<Verdict>| verdict.map_or("absent".into(), |verdict| verdict.to_string());
        for (kind, heading) in KINDS {
            let of_kind = self.changes.iter().filter(|change| change.kind == kind);
            for (cause, changes) in grouped(of_kind, |change| change.cause.as_str()) {
                writeln!(f, "  {heading}: {} ({})", plain(cause), counted(changes.len(), "case"))?;
                for change in changes.iter().take(MOST_NAMED) {
                    writeln!(f, "    {}  {} -> {}", plain(&change.id), name(change.before), name(change.after))?;
                }
                if changes.len() > MOST_NAMED {
                    writeln!(f, "    and {} more", changes.len() - MOST_NAMED)?;
                }
            }
        }
        Ok(())
    }
}
