//! How much speaks for two symptoms having one cause.
//!
//! Each sign gives points. The numbers were fitted to the seeded defects and to LIO's deviations, and
//! `selftest --findings` measures them. No sign names a defect.

use super::facts::{self, COMMAND, Lapse};
use super::symptom::{Line, Symptom};

/// Symptoms stay apart unless the signs give more than this.
const THRESHOLD: i32 = 5;
/// The lines of a matrix that choose which requirement applies. Unrelated symptoms often agree in them by chance.
const SELECTORS: [&str; 4] = ["type", "intervals", "code", "field"];
/// INVALID FIELD IN CDB has too many causes to link two symptoms.
const COMMONPLACE: Lapse<'static> = Lapse::Replies("05/24/00");

/// More than zero if the symptoms seem to have one cause.
pub(super) fn points<'a>(one: &Symptom<'a>, other: &Symptom<'a>) -> i32 {
    let either = |holds: fn(&Symptom<'a>, &Symptom<'a>) -> bool| holds(one, other) || holds(other, one);
    let matrices = Matrices::compare(one, other);
    let signs = [
        // A defect of history breaks whichever rule a sequence meets first.
        (11, one.is_from_sequence() && other.is_from_sequence()),
        (7, either(covers)),
        (5, either(undermines)),
        (4, either(|main, side| facts::breaks_a_basic(main.cases[0]) && relies_on_writers(side, main))),
        (4, one.id == other.id),
        (2, topics(one).any(|word| topics(other).any(|theirs| word == theirs))),
        (4, !one.complaints.is_disjoint(&other.complaints)),
        (3, one.lapses.intersection(&other.lapses).any(is_telling_reply)),
        (3, one.finds_wrong_blocks && other.is_from_sequence() || other.finds_wrong_blocks && one.is_from_sequence()),
        (5, matrices.shared.iter().any(|key| !SELECTORS.contains(key))),
        (4, matrices.shared.iter().any(|key| SELECTORS.contains(key))),
        (-1, matrices.opposed.iter().any(|key| [COMMAND, "type", "intervals", "code"].contains(key))),
        (-2, matrices.wider.iter().any(|key| *key != "field")),
    ];
    signs.iter().filter(|(_, holds)| *holds).map(|(points, _)| points).sum::<i32>() - THRESHOLD
}

/// The keys of the matrix lines that two symptoms both have, by how their values compare.
#[derive(Default)]
struct Matrices<'a> {
    /// Both fail for just the same values, and pass for others.
    shared: Vec<&'a str>,
    /// One fails only where the other passes.
    opposed: Vec<&'a str>,
    /// One fails where the other fails, and also where it passes.
    wider: Vec<&'a str>,
}

impl<'a> Matrices<'a> {
    fn compare(one: &Symptom<'a>, other: &Symptom<'a>) -> Self {
        let mut matrices = Self::default();
        for (key, own) in &one.lines {
            let Some(theirs) = other.lines.get(key) else { continue };
            let either = |holds: fn(&Line<'a>, &Line<'a>) -> bool| holds(own, theirs) || holds(theirs, own);
            if own.failing == theirs.failing && !own.spared.is_empty() && !theirs.spared.is_empty() {
                matrices.shared.push(key);
            } else if either(|first, second| first.failing.is_subset(&second.spared)) {
                matrices.opposed.push(key);
            } else if either(|first, second| !first.failing.is_disjoint(&second.spared)) {
                matrices.wider.push(key);
            }
        }
        matrices
    }
}

/// Each command of `side` is also at fault in `main`, and they go wrong in the same way.
fn covers<'a>(main: &Symptom<'a>, side: &Symptom<'a>) -> bool {
    !side.commands.is_empty() && side.commands.is_subset(&main.commands) && !side.lapses.is_disjoint(&main.lapses)
}

/// `main` has found wrong contents after a write, and each case of `side` has relied on such a write.
fn undermines<'a>(main: &Symptom<'a>, side: &Symptom<'a>) -> bool {
    main.lapses.contains(&Lapse::Contents) && relies_on_writers(side, main)
}

fn relies_on_writers<'a>(side: &Symptom<'a>, main: &Symptom<'a>) -> bool {
    side.histories.iter().all(|history| history.iter().any(|name| main.writers.contains(name)))
}

fn is_telling_reply(lapse: &Lapse<'_>) -> bool {
    matches!(lapse, Lapse::Replies(_)) && *lapse != COMMONPLACE
}

/// The words of a requirement's id, such as `write` and `guard`. The standard's name and `pi` say nothing.
fn topics<'a>(symptom: &Symptom<'a>) -> impl Iterator<Item = &'a str> {
    symptom.id.split(['/', '-']).skip(1).filter(|word| *word != "pi")
}
