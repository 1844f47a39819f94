//! Decides which command is to blame for each failure, and joins the failures that one condition describes.

use super::conditions::{Answer, Condition, Question, all_admit};
use super::trials::{Failure, Passes, Role, Trial, stem};
use crate::facts::{Aspect, Fact, Reply, Word};
use crate::findings::grouped;
use std::collections::BTreeSet;

/// Failures that go wrong in one way, with what they share.
pub(super) struct Group<'a> {
    /// Never empty.
    pub failures: Vec<Failure<'a>>,
    pub blame: Blame,
    pub answer: Answer,
    /// The conditions that set it apart from the passes, but for its commands and for what was wrong in the blocks.
    pub deciding: Vec<Condition>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Blame {
    pub role: Role,
    /// The command in another role explains the failures no better.
    pub is_certain: bool,
}

impl<'a> Group<'a> {
    fn new(failures: Vec<Failure<'a>>, blame: Blame, passes: &Passes<'a>) -> Self {
        let answer = Question { failures: &failures, blamed: blame.role, passes }.answer();
        Self { failures, blame, answer, deciding: Vec::new() }
    }

    pub fn question<'q>(&'q self, passes: &'q Passes<'a>) -> Question<'q, 'a> {
        Question { failures: &self.failures, blamed: self.blame.role, passes }
    }

    pub fn commands(&self) -> BTreeSet<&'a str> {
        self.failures.iter().map(|failure| failure.trial.command(self.blame.role)).collect()
    }

    pub fn stems(&self) -> BTreeSet<&'a str> {
        self.commands().into_iter().map(stem).collect()
    }

    pub fn requirements(&self) -> BTreeSet<&'a str> {
        self.failures.iter().map(|failure| failure.case.cause()).collect()
    }

    pub fn parts(&self) -> BTreeSet<Word> {
        self.failures.iter().flat_map(Failure::parts).collect()
    }

    pub fn is_exact(&self) -> bool {
        self.answer.passed == 0
    }

    /// If no condition holds for the whole group, each of its parts may have one. That must be so for all of them, or
    /// else a small part would get a condition by chance.
    fn split(self, passes: &Passes<'a>) -> Vec<Self> {
        let each = || self.failures.iter().copied();
        let exact = |parts: Vec<Vec<Failure<'a>>>| {
            let groups = parts.into_iter().map(|failures| Self::new(failures, self.blame, passes));
            groups.map(|group| group.is_exact().then_some(group)).collect::<Option<Vec<Self>>>()
        };
        if self.is_exact() {
            return vec![self];
        }
        let by_requirement = grouped(each(), |failure| failure.case.cause()).into_values().collect();
        let by_part = grouped(each(), |failure| failure.parts().next()).into_values().collect();
        let parts = [by_part, by_requirement].into_iter().filter(|parts: &Vec<_>| parts.len() > 1).find_map(exact);
        parts.unwrap_or_else(|| vec![self])
    }

    /// The commands whose replies were wrong.
    pub fn witnesses(&self) -> BTreeSet<&'a str> {
        self.failures.iter().map(|failure| failure.trial.command(Role::Command)).collect()
    }

    /// The two as one, if that says nothing less exact than they do.
    fn with(&self, other: &Self, passes: &Passes<'a>) -> Option<Self> {
        let has_stem = !self.stems().is_disjoint(&other.stems());
        let has_requirement = !self.requirements().is_disjoint(&other.requirements());
        let is_statement = matches!(self.failures[0].lapse.aspect, Aspect::Statement(_));
        if self.is_exact() != other.is_exact() || !(has_stem || has_requirement && (self.is_exact() || is_statement)) {
            return None;
        }
        let blame = Blame { is_certain: self.blame.is_certain || other.blame.is_certain, ..self.blame };
        let both = Self::new([&self.failures[..], &other.failures].concat(), blame, passes);
        (both.is_exact() || !self.is_exact()).then_some(both)
    }

    /// The other sizes of its commands that have passed under its conditions, and have failed nowhere in this way.
    pub fn spared(&self, conditions: &[Condition], passes: &Passes<'a>, all: &[Failure<'a>]) -> Vec<String> {
        let role = self.blame.role;
        let mut conditions = conditions.to_vec();
        conditions.retain(|condition| (condition.of, &condition.fact) != (role, &Fact::Command));
        let (stems, way) = (self.stems(), self.failures[0].way());
        let like = self.question(passes).like(|command| role != Role::Command || stems.contains(stem(command)));
        let passed = like.filter(|pass| all_admit(&conditions, &pass.trial)).map(|pass| pass.trial.command(role));
        let mut spared: BTreeSet<&str> = passed.filter(|command| stems.contains(stem(command))).collect();
        for failure in all.iter().filter(|failure| failure.way() == way) {
            spared.remove(failure.trial.command(role));
        }
        spared.into_iter().map(str::to_owned).collect()
    }
}

/// The failures by the kind of their command in a role, and by whether that has succeeded.
fn by_kind<'a>(failures: &[Failure<'a>], role: Role) -> Vec<Vec<Failure<'a>>> {
    let has_succeeded = |failure: &Failure<'_>| failure.trial.of(role).map(|own| own.reply() == Some(Reply::Good));
    let kind = |failure: &Failure<'a>| {
        (stem(failure.trial.command(role)), has_succeeded(failure).filter(|_| role != Role::Command))
    };
    grouped(failures.iter().copied(), kind).into_values().collect()
}

/// How many conditions it takes to blame the command in a role: without those that name a command, and with them. Another
/// command than the one whose reply was wrong can be blamed only if one of them is about it.
fn cost(failures: &[Failure<'_>], role: Role, passes: &Passes<'_>) -> Option<(usize, usize)> {
    failures[0].trial.of(role)?;
    let question = Question { failures, blamed: role, passes };
    let answer = Some(question.answer()).filter(|answer| answer.passed == 0)?;
    let needed = question.needed(&answer.conditions);
    let is_own = |condition: &Condition| {
        let is_of_device = matches!(condition.fact, Fact::ProtectionType | Fact::Intervals);
        condition.of == role && !is_of_device && !(role == Role::Before && condition.is_weak())
    };
    let is_about_it = role == Role::Command || needed.is_empty() || needed.iter().any(is_own);
    let counts = |condition: &&Condition| condition.fact != Fact::Command && !condition.is_success();
    is_about_it.then(|| (needed.iter().filter(counts).count(), needed.len()))
}

/// Whether the same reads, in the same setting, return what other kinds of command have written as they should.
fn spares_other_writers(failures: &[Failure<'_>], passes: &Passes<'_>) -> bool {
    let question = Question { failures, blamed: Role::Command, passes };
    let writers: BTreeSet<&str> = failures.iter().map(|failure| stem(failure.trial.command(Role::Writer))).collect();
    let (setting, mut like) = (question.setting(), question.like(|_| true));
    let has_other_writer =
        |trial: &Trial<'_>| trial.of(Role::Writer).is_some_and(|own| !writers.contains(stem(own.command())));
    like.any(|pass| has_other_writer(&pass.trial) && all_admit(&setting, &pass.trial))
}

/// Blames the command that it takes the fewest conditions to blame.
fn blame<'a>(failures: Vec<Failure<'a>>, passes: &Passes<'a>) -> Vec<(Blame, Vec<Failure<'a>>)> {
    let has_flaw =
        |failure: &Failure<'_>| failure.trial.of(Role::Command).is_some_and(|own| own.word(&Fact::Wrong).is_some());
    // A command that has wrong blocks to find answers for its own status, if a condition on it alone can be found.
    let is_own_status = failures[0].lapse.aspect == Aspect::Status && failures.iter().any(has_flaw);
    let follows_writer = |failure: &Failure<'_>| failure.trial.of(Role::Before) == failure.trial.of(Role::Writer);
    let whole_cost = |role: Role| {
        if role == Role::Before && failures.iter().all(follows_writer) {
            return None;
        }
        let kinds = by_kind(&failures, role);
        // If commands of several kinds came before, then the failure does not depend on them.
        if (role == Role::Before && kinds.len() > 1) || (role == Role::Writer && is_own_status) {
            return None;
        }
        let costs: Option<Vec<_>> = kinds.iter().map(|kind| cost(kind, role, passes)).collect();
        costs.map(|costs| (costs.iter().copied().max(), costs.len()))
    };
    let has_written = matches!(failures[0].lapse.aspect, Aspect::Data | Aspect::Pi(_))
        && failures[0].trial.of(Role::Writer).is_some();
    let costs = [Role::Command, Role::Writer, Role::Before].map(|role| Some((whole_cost(role)?, role)));
    let cheapest = costs.iter().flatten().min().copied();
    // Among the many facts of an earlier command, some set a few failures apart by chance. So a command that has
    // conditions of its own keeps the blame for its status, and is not relieved of it by the one before.
    let only_asks = failures[0].trial.of(Role::Command).is_none_or(|own| own.get(&Fact::Effect).is_none());
    let is_chance = cheapest.is_some_and(|((most, _), role)| {
        let is_in_doubt = failures[0].lapse.aspect == Aspect::Status || (role == Role::Before && !only_asks);
        is_in_doubt && most.is_some_and(|(conditions, _)| conditions > 0)
    });
    let least = costs[0].filter(|_| is_own_status || is_chance).or(cheapest);
    let is_tie = costs[..2].iter().all(|own| own.map(|(cost, _)| cost) == least.map(|(cost, _)| cost));
    if has_written && is_tie {
        return vec![(Blame { role: Role::Writer, is_certain: spares_other_writers(&failures, passes) }, failures)];
    }
    let certain = |role| Blame { role, is_certain: true };
    if let Some((_, role)) = least {
        return vec![(certain(role), failures)];
    }
    // No role explains them all. A write that was refused is still worth naming.
    let follows_refusal = |failure: &Failure<'_>| {
        !is_own_status && failure.trial.of(Role::Writer).is_some_and(|writer| writer.reply() != Some(Reply::Good))
    };
    let doubted = Blame { role: Role::Writer, is_certain: false };
    let parts = grouped(failures, follows_refusal).into_iter();
    parts.map(|(is_named, own)| (if is_named { doubted } else { certain(Role::Command) }, own)).collect()
}

/// Starts with a group for each command, or smaller ones if it has no condition, and joins two wherever one condition holds for both.
pub(super) fn groups<'a>(failures: &[Failure<'a>], passes: &Passes<'a>) -> Vec<Group<'a>> {
    let symptom = |failure: &Failure<'a>| {
        (failure.way(), stem(failure.trial.command(Role::Command)), failure.trial.of(Role::Writer).is_some())
    };
    let mut smallest = Vec::new();
    for (blame, failures) in grouped(failures.iter().copied(), symptom).into_values().flat_map(|own| blame(own, passes))
    {
        let by_command = grouped(failures, |failure| failure.trial.command(blame.role));
        smallest
            .extend(by_command.into_values().flat_map(|failures| Group::new(failures, blame, passes).split(passes)));
    }
    let kinds = grouped(smallest, |group| (group.failures[0].way(), group.blame.role));
    let mut groups: Vec<Group<'a>> = kinds.into_values().flat_map(|kind| join(kind, passes)).collect();
    for group in groups.iter_mut().filter(|group| group.is_exact()) {
        group.deciding = group.question(passes).needed(&group.answer.conditions);
        group.deciding.retain(|condition| !matches!(condition.fact, Fact::Command | Fact::Wrong));
    }
    groups
}

fn join<'a>(mut groups: Vec<Group<'a>>, passes: &Passes<'a>) -> Vec<Group<'a>> {
    loop {
        let count = groups.len();
        let mut joined: Vec<Group<'a>> = Vec::new();
        for group in groups {
            match joined.iter().enumerate().find_map(|(at, other)| Some((at, other.with(&group, passes)?))) {
                Some((at, both)) => joined[at] = both,
                None => joined.push(group),
            }
        }
        if joined.len() == count {
            return joined;
        }
        groups = joined;
    }
}
