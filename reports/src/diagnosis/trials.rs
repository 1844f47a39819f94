//! The checks of a run, each with the facts of its command, of the last writer and of the command before it.

use crate::Case;
use crate::facts::{Aspect, Fact, Facts, Lapse, Reply, Step, Value, Word};
use crate::findings::grouped;
use indexmap::{IndexMap, IndexSet};
use serde::{Deserialize, Serialize};

/// The additional sense code of a failed check of PI. Its qualifier names the field.
const PI_CHECK_FAILED: u8 = 0x10;

/// The part that a command has in a check.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Role {
    /// Its reply is checked.
    Command,
    /// It wrote the blocks last.
    Writer,
    /// It came just before.
    Before,
}

/// One check of one reply.
#[derive(Clone, Copy)]
pub(super) struct Trial<'a>([Option<&'a Facts>; 3]);

impl<'a> Trial<'a> {
    fn at(steps: &'a [Step], step: &'a Step) -> Self {
        let facts = |index: Option<usize>| Some(&*steps.get(index?)?.facts);
        Self([Some(&step.facts), facts(step.writer), facts(step.before)])
    }

    /// The trial in which a command has the one role.
    pub fn only(role: Role, facts: &'a Facts) -> Self {
        let mut all = [None; 3];
        all[role as usize] = Some(facts);
        Self(all)
    }

    pub fn of(&self, role: Role) -> Option<&'a Facts> {
        self.0[role as usize]
    }

    /// The name of the command in a role. It is empty if there is none.
    pub fn command(&self, role: Role) -> &'a str {
        self.of(role).map_or("", Facts::command)
    }

    pub fn reply(&self) -> Option<Reply> {
        self.of(Role::Command)?.reply()
    }
}

/// How a reply is wrong: its aspect and, for a wrong status, the reply without its ASCQ.
pub(super) type Way<'a> = (&'a Aspect, Option<Reply>);

/// The check at which a case has failed.
#[derive(Clone, Copy)]
pub(super) struct Failure<'a> {
    pub case: &'a Case,
    pub lapse: &'a Lapse,
    pub trial: Trial<'a>,
}

impl<'a> Failure<'a> {
    pub fn of(case: &'a Case) -> Option<Self> {
        let trial = case.steps.last().map_or(Trial([None; 3]), |last| Trial::at(&case.steps, last));
        Some(Self { case, lapse: case.lapse.as_deref()?, trial })
    }

    pub fn way(&self) -> Way<'a> {
        let reply = self.trial.reply().filter(|_| self.lapse.aspect == Aspect::Status).map(|reply| match reply {
            Reply::Sense([key, PI_CHECK_FAILED, _]) => Reply::Sense([key, PI_CHECK_FAILED, 0]),
            other => other,
        });
        (&self.lapse.aspect, reply)
    }

    /// The parts of a block that the failure is about: what came back wrong, was sent wrong, or was said to be wrong.
    pub fn parts(&self) -> impl Iterator<Item = Word> {
        let returned = match self.lapse.aspect {
            Aspect::Data => Some(Word::Data),
            Aspect::Pi(field) => Some(field.into()),
            Aspect::Crc => Some(Word::Crc),
            _ => None,
        };
        let is_status = self.lapse.aspect == Aspect::Status;
        let reported = match self.trial.reply().filter(|_| is_status) {
            Some(Reply::Sense([_, PI_CHECK_FAILED, 1])) => Some(Word::Guard),
            Some(Reply::Sense([_, PI_CHECK_FAILED, 2])) => Some(Word::AppTag),
            Some(Reply::Sense([_, PI_CHECK_FAILED, 3])) => Some(Word::RefTag),
            _ => None,
        };
        let sent = self.trial.of(Role::Command).and_then(|facts| facts.word(&Fact::Wrong));
        returned.or(reported).or(sent).into_iter()
    }

    /// The facts of each command and event before the one that has failed.
    pub fn earlier(&self) -> impl Iterator<Item = &'a Facts> {
        self.case.steps.iter().rev().skip(1).map(|step| &*step.facts)
    }
}

/// A check that has passed, and how often.
pub(super) struct Pass<'a> {
    pub trial: Trial<'a>,
    pub times: usize,
}

/// The checks that have passed, by what they checked and by their command. Those of random sequences are not kept.
pub(super) struct Passes<'a>(IndexMap<&'a Aspect, IndexMap<&'a str, Vec<Pass<'a>>>>);

impl<'a> Passes<'a> {
    pub fn among(cases: &'a [Case]) -> Self {
        let (mut distinct, mut all) = (IndexSet::new(), IndexMap::new());
        for case in cases.iter().filter(|case| case.is_scored() && case.replay.is_none()) {
            let ids: Vec<usize> = case.steps.iter().map(|step| distinct.insert_full(&*step.facts).0).collect();
            for (step, id) in case.steps.iter().zip(&ids) {
                let others = [step.writer, step.before].map(|index| ids.get(index?).copied());
                for aspect in &step.upheld {
                    let shared = [Some(*id), others[0], others[1]].map(|id| Some(distinct[id?]));
                    let new = || Pass { trial: Trial(shared), times: 0 };
                    all.entry((aspect, *id, others)).or_insert_with(new).times += 1;
                }
            }
        }
        let by_command = |passes: Vec<((&Aspect, _, _), Pass<'a>)>| {
            grouped(passes.into_iter().map(|(_, pass)| pass), |pass| pass.trial.command(Role::Command))
        };
        let by_aspect = grouped(all, |((aspect, ..), _)| *aspect);
        Self(by_aspect.into_iter().map(|(aspect, passes)| (aspect, by_command(passes))).collect())
    }

    /// The passes that have checked an aspect of one of the commands that `is_wanted`.
    pub fn of(&self, aspect: &Aspect, is_wanted: impl Fn(&str) -> bool) -> impl Iterator<Item = &Pass<'a>> {
        let commands = self.0.get(aspect).into_iter().flatten();
        commands.filter(move |(command, _)| is_wanted(command)).flat_map(|(_, passes)| passes)
    }
}

/// A command's name without its CDB size, such as `WRITE`.
pub(super) fn stem(command: &str) -> &str {
    command.split(" (").next().unwrap_or(command)
}

/// The value of a fact. `None` if it is not known.
pub(super) fn value<'a>(facts: &'a Facts, fact: &Fact) -> Option<&'a Value> {
    facts.get(fact).or((!matches!(fact, Fact::Mode(_))).then_some(&Value::ZERO))
}
