//! A symptom: the cases in which one command breaks one requirement in one way, and what they have in common.

use super::facts::{self, COMMAND, Lapse, Passes, values};
use crate::Case;
use crate::findings::grouped;
use indexmap::{IndexMap, IndexSet};

/// Two reasons count as the same if they begin with this many equal words.
const WORDS_COMPARED: usize = 9;

/// The values that one line of a matrix has.
#[derive(Default)]
pub(super) struct Line<'a> {
    pub failing: IndexSet<&'a str>,
    /// Those that occur only in cases of the same families that pass.
    pub spared: IndexSet<&'a str>,
}

pub(super) struct Symptom<'a> {
    /// The requirement, or the family of cases that name none.
    pub id: &'a str,
    /// Never empty.
    pub cases: Vec<&'a Case>,
    pub lapses: IndexSet<Lapse<'a>>,
    /// The names of the commands at fault.
    pub commands: IndexSet<&'a str>,
    /// The names of the commands that wrote last before the fault.
    pub writers: IndexSet<&'a str>,
    /// For each case, the names of its commands before the fault. Equal lists stand once.
    pub histories: IndexSet<Vec<&'a str>>,
    /// What is wrong with the contents, without the numbers.
    pub complaints: IndexSet<Vec<&'a str>>,
    pub finds_wrong_blocks: bool,
    pub lines: IndexMap<&'a str, Line<'a>>,
}

impl<'a> Symptom<'a> {
    pub fn all(broken: impl Iterator<Item = &'a Case>, passes: &Passes<'a>) -> Vec<Self> {
        let mut symptoms = Vec::new();
        for ((id, is_sequence), cases) in grouped(broken, |case| (case.cause(), facts::is_sequence(case))) {
            let tested = cases.iter().flat_map(|case| values(case)).filter(|(key, _)| *key == COMMAND);
            let failing_commands: IndexSet<&str> = tested.map(|(_, value)| value).collect();
            // The command at which a sequence fails is a matter of chance.
            let manner = |case: &&'a Case| {
                (!is_sequence).then(|| (Lapse::of(case).without_ascq(), facts::stem(facts::culprit(case))))
            };
            for alike in grouped(cases, manner).into_values() {
                let mut symptom = Self::of(id, alike, passes);
                if let Some(line) = symptom.lines.get_mut(COMMAND) {
                    line.spared.retain(|command| !failing_commands.contains(command));
                }
                symptoms.push(symptom);
            }
        }
        symptoms
    }

    fn of(id: &'a str, cases: Vec<&'a Case>, passes: &Passes<'a>) -> Self {
        let each = || cases.iter().copied();
        let distinct = |case: &'a Case| facts::history(case).collect::<IndexSet<_>>().into_iter().collect();
        Self {
            id,
            lapses: each().map(Lapse::of).collect(),
            commands: each().map(facts::culprit).filter(|name| !name.is_empty()).collect(),
            writers: each().filter_map(facts::writer).collect(),
            histories: each().map(distinct).collect(),
            complaints: each().filter(|case| Lapse::of(case) == Lapse::Contents).map(complaint).collect(),
            finds_wrong_blocks: each().any(facts::finds_wrong_blocks),
            lines: lines(&cases, passes),
            cases,
        }
    }

    pub fn is_from_sequence(&self) -> bool {
        facts::is_sequence(self.cases[0])
    }
}

fn lines<'a>(cases: &[&'a Case], passes: &Passes<'a>) -> IndexMap<&'a str, Line<'a>> {
    let families: IndexSet<&str> = cases.iter().map(|case| case.family()).collect();
    let mut lines: IndexMap<&str, Line<'_>> = IndexMap::new();
    for (key, value) in cases.iter().flat_map(|case| values(case)) {
        lines.entry(key).or_default().failing.insert(value);
    }
    for (key, value) in families.iter().flat_map(|family| passes.of(family)).flat_map(|case| values(case)) {
        if let Some(line) = lines.get_mut(key).filter(|line| !line.failing.contains(value)) {
            line.spared.insert(value);
        }
    }
    lines
}

fn complaint(case: &Case) -> Vec<&str> {
    let is_number = |word: &str| word.trim_end_matches('h').chars().all(|c| matches!(c, '0'..='9' | 'A'..='F'));
    case.why().split([' ', ',', '.', ':']).filter(|word| !is_number(word)).take(WORDS_COMPARED).collect()
}
