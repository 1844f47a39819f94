//! Whether two symptoms have one cause. They stay apart unless something speaks for that.

use super::symptom::{Lapse, Line, Symptom, name, writer};
use indexmap::IndexSet;

/// The lines of a matrix that choose which requirement applies. Two requirements differ in them by nature.
const SELECTORS: [&str; 4] = ["type", "intervals", "code", "field"];
/// INVALID FIELD IN CDB has too many causes to link two symptoms.
const COMMONPLACE: Lapse<'static> = Lapse::Replies("05/24/00");

pub(super) fn share_a_cause(one: &Symptom<'_>, other: &Symptom<'_>) -> bool {
    // A defect of history breaks whichever rule a sequence meets first.
    let are_random = one.is_from_sequence() && other.is_from_sequence();
    are_random || one.id == other.id || explains(one, other) || explains(other, one)
}

/// The keys of the lines that both have, and for which `holds` is true.
fn lines<'a>(one: &Symptom<'a>, other: &Symptom<'a>, holds: impl Fn(&Line<'a>, &Line<'a>) -> bool) -> Vec<&'a str> {
    let both = one.lines.iter().filter(|(key, own)| other.lines.get(*key).is_some_and(|theirs| holds(own, theirs)));
    both.map(|(key, _)| *key).collect()
}

fn has_condition(keys: &[&str]) -> bool {
    keys.iter().any(|key| !SELECTORS.contains(key))
}

fn explains<'a>(main: &Symptom<'a>, side: &Symptom<'a>) -> bool {
    // Both fail for just the same values; one fails only where the other is spared; one fails there too.
    let shared = lines(main, side, |a, b| a.failing == b.failing && !a.spared.is_empty() && !b.spared.is_empty());
    let opposed = lines(main, side, |a, b| a.failing.is_subset(&b.spared) || b.failing.is_subset(&a.spared));
    let wider = lines(main, side, |a, b| !a.failing.is_disjoint(&b.spared) || !b.failing.is_disjoint(&a.spared));
    let lapses: Vec<Lapse<'_>> = main.lapses.intersection(&side.lapses).copied().collect();

    let same_case = !main.families.is_disjoint(&side.families) && !main.commands.is_disjoint(&side.commands);
    let same_condition = match (opposed.is_empty(), lapses.is_empty()) {
        (true, false) => shared.iter().any(|key| !["code", "field"].contains(key)),
        (false, true) => false,
        _ => has_condition(&shared),
    };
    let same_commands = side.commands.is_subset(&main.commands) && !has_condition(&wider);
    let same_lapse = lapses.iter().any(|&lapse| match lapse {
        Lapse::Contents => same_commands && opposed.is_empty() && side.cases.len() <= main.cases.len(),
        Lapse::Replies(_) if lapse != COMMONPLACE && opposed.is_empty() => true,
        _ => same_commands && !has_condition(&opposed),
    });
    same_case || same_condition || same_lapse || (undermines(main, side) && !has_condition(&opposed))
}

/// A command stores something else than it was given, and each case of the other symptom has relied on such a command.
fn undermines(basic: &Symptom<'_>, side: &Symptom<'_>) -> bool {
    if !basic.is_basic() {
        return false;
    }
    let writers: IndexSet<&str> = basic.cases.iter().filter_map(|case| writer(case)).collect();
    side.cases.iter().all(|case| case.exchanges.iter().rev().skip(1).any(|sent| writers.contains(name(sent))))
}
