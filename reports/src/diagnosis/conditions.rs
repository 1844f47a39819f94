//! Finds the fewest conditions that hold for a set of failures, and for no like check that has passed.

use super::trials::{Failure, Pass, Passes, Role, Trial, value};
use crate::facts::{Aspect, Fact, Facts, Reply, Value, Word};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeSet, HashMap, HashSet};

/// With more conditions than this, nearly any failures could be set apart by chance.
const MOST_CONDITIONS: usize = 3;
/// A longer list of values says nothing.
const MOST_VALUES: usize = 6;
/// The mode bits that change what a device must do with PI. A sentence names one that all its failures had set.
const DECIDING_MODES: [&str; 6] = ["RWWP", "DPICZ", "ATMPE", "D_SENSE", "XORDIS", "RBDP"];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Test {
    OneOf(BTreeSet<Value>),
    AtLeast(i64),
    AtMost(i64),
}

/// Something that holds for a command in one role.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Condition {
    pub of: Role,
    pub fact: Fact,
    pub is: Test,
}

impl Condition {
    /// A value that is not known might be any, so it never sets a pass apart.
    pub fn admits(&self, trial: &Trial<'_>) -> bool {
        let Some(facts) = trial.of(self.of) else { return false };
        value(facts, &self.fact).is_none_or(|value| match &self.is {
            Test::OneOf(values) => values.contains(value),
            Test::AtLeast(least) => value.number() >= *least,
            Test::AtMost(most) => value.number() <= *most,
        })
    }

    /// The narrowest conditions on one fact that hold for all the commands.
    pub fn shared(commands: &[Option<&Facts>], of: Role, fact: &Fact) -> Vec<Self> {
        let values: Option<BTreeSet<&Value>> = commands.iter().map(|facts| value((*facts)?, fact)).collect();
        let Some(values) = values else { return Vec::new() };
        let numbers = || values.iter().map(|value| value.number());
        let tests = match numbers().min().zip(numbers().max()).filter(|_| is_amount(fact)) {
            Some((least, most)) => vec![Test::AtLeast(least), Test::AtMost(most)],
            None => vec![Test::OneOf(values.into_iter().cloned().collect())],
        };
        tests.into_iter().map(|is| Self { of, fact: fact.clone(), is }).collect()
    }

    /// The value, if there is just one.
    pub fn only(&self) -> Option<&Value> {
        match &self.is {
            Test::OneOf(values) if values.len() == 1 => values.first(),
            _ => None,
        }
    }

    pub fn is_success(&self) -> bool {
        self.only() == Some(&Value::Reply(Reply::Good))
    }

    /// Makes one value of two equal bounds of a length.
    fn absorb(&mut self, upper: &Self) -> bool {
        let is_length = matches!(self.fact, Fact::Blocks | Fact::BlockLength | Fact::Field(_));
        let (&Test::AtLeast(least), true) = (&self.is, is_length) else { return false };
        let is_one = (upper.of, &upper.fact, &upper.is) == (self.of, &self.fact, &Test::AtMost(least));
        if is_one {
            self.is = Test::OneOf([Value::Number(least)].into());
        }
        is_one
    }

    fn admits_zero(&self) -> bool {
        matches!(&self.is, Test::OneOf(values) if values.contains(&Value::ZERO))
    }

    /// Whether it describes the situation, and so is stated even if no pass lacks it.
    fn is_setting(&self, blamed: Role, example: &Trial<'_>) -> bool {
        let has = |fact: &Fact| example.of(blamed).and_then(|facts| facts.get(fact));
        let only_moves = has(&Fact::Effect) == Some(&Word::Moves.into());
        let is_set = self.only().is_some_and(|value| *value != Value::ZERO);
        match &self.fact {
            Fact::Command => true,
            _ if self.of != blamed => false,
            Fact::Wrong => !self.admits_zero(),
            Fact::Reply => is_set && (blamed == Role::Writer || (blamed == Role::Before && !self.is_success())),
            Fact::Mode(name) if &**name == "ATO" => self.only() == Some(&Value::ZERO),
            Fact::Mode(name) if &**name == "LBP_W" => is_set && has(&Fact::BlockLength).is_some(),
            Fact::Mode(name) if &**name == "LBP_R" => is_set && only_moves && has(&Fact::BlockLength).is_none(),
            Fact::Mode(name) => is_set && DECIDING_MODES.contains(&&**name),
            // What a command without an effect on the medium has in its fields is seldom the point.
            Fact::Field(_) if has(&Fact::Effect).is_none() => false,
            Fact::Field(name) if blamed != Role::Command && ["FOV", "DCRT", "STPF"].contains(&&**name) => false,
            Fact::Field(name) => is_set && !["APP_MASK", "PF", "FMTDATA", "IMMED", "FCS", "LCS"].contains(&&**name),
            Fact::Via | Fact::AppTagOnes | Fact::RefTagOnes | Fact::MaskedTag => is_set,
            _ => false,
        }
    }

    /// Whether a sentence can state it in a few words.
    fn is_sayable(&self, aspect: &Aspect) -> bool {
        match (&self.fact, &self.is) {
            (Fact::Effect | Fact::ProtectField | Fact::Claim(_) | Fact::RefusedData | Fact::Other(_), _) => false,
            (Fact::Command, _) => true,
            (Fact::Mode(name), _) if &**name == "INFORMATION_LENGTH" => false,
            (Fact::Reply, _) if self.of == Role::Command && !matches!(aspect, Aspect::Value(_)) => false,
            (Fact::Protect, _) => self.only() != Some(&Value::ZERO),
            (Fact::WrongIn | Fact::WrongBlock | Fact::WrongByte | Fact::WrongValue, _) => !self.admits_zero(),
            (Fact::Wrong | Fact::Via | Fact::Reply, _) => !self.admits_zero() || self.only().is_some(),
            (_, Test::OneOf(values)) => values.len() <= MOST_VALUES,
            _ => true,
        }
    }

    /// Whether it says little: that a command lacks something, or that a mode is set which has no bearing on PI.
    pub fn is_weak(&self) -> bool {
        let is_about_pi =
            |name: &str| DECIDING_MODES.contains(&name) || ["ATO", "METHOD", "LBP_W", "LBP_R"].contains(&name);
        self.only() == Some(&Value::ZERO) || matches!(&self.fact, Fact::Mode(name) if !is_about_pi(name))
    }

    fn length(&self) -> usize {
        if let Test::OneOf(values) = &self.is { values.len() } else { 1 }
    }
}

fn is_amount(fact: &Fact) -> bool {
    match fact {
        Fact::Field(name) | Fact::Mode(name) => {
            ["COUNT", "TRANSFER LENGTH", "ALLOCATION_LENGTH", "BLOCK_LENGTH"].contains(&&**name)
        }
        _ => matches!(fact, Fact::Blocks | Fact::BlockLength | Fact::WrongOffset | Fact::WrongInterval | Fact::Crosses),
    }
}

pub(super) fn all_admit(conditions: &[Condition], trial: &Trial<'_>) -> bool {
    conditions.iter().all(|condition| condition.admits(trial))
}

/// Failures that go wrong in one way, and the command that is blamed for them. There is at least one.
#[derive(Clone, Copy)]
pub(super) struct Question<'q, 'a> {
    pub failures: &'q [Failure<'a>],
    pub blamed: Role,
    pub passes: &'q Passes<'a>,
}

/// What holds for all the failures of a [`Question`].
#[derive(Clone)]
pub(super) struct Answer {
    pub conditions: Vec<Condition>,
    /// How many like checks have passed although the conditions held.
    pub passed: usize,
}

impl<'q, 'a> Question<'q, 'a> {
    fn aspect(self) -> &'a Aspect {
        &self.failures[0].lapse.aspect
    }

    fn roles(self) -> impl Iterator<Item = Role> {
        [self.blamed].into_iter().chain((self.blamed != Role::Command).then_some(Role::Command))
    }

    /// The passes that have checked the same aspect. One that rightly got the same status does not show whether the
    /// device would have given another, and so is no like check.
    pub fn like(self, is_wanted: impl Fn(&str) -> bool) -> impl Iterator<Item = &'q Pass<'a>> {
        let is_status = *self.aspect() == Aspect::Status;
        let replies: BTreeSet<_> =
            self.failures.iter().filter(|_| is_status).map(|failure| failure.trial.reply()).collect();
        self.passes.of(self.aspect(), is_wanted).filter(move |pass| !replies.contains(&pass.trial.reply()))
    }

    fn has_command(self) -> impl Fn(&str) -> bool {
        let commands: BTreeSet<&str> = self.failures.iter().map(|one| one.trial.command(Role::Command)).collect();
        move |command| commands.contains(command)
    }

    /// The conditions that hold for all the failures, on each fact that one of the trials has.
    fn shared(self, trials: impl Iterator<Item = &'q Trial<'a>> + Clone) -> Vec<Condition> {
        let of_role = |role: Role| {
            let own = distinct(self.failures.iter().map(|failure| failure.trial.of(role)));
            let named = distinct(trials.clone().map(|trial| trial.of(role))).into_iter().flatten();
            let facts: HashSet<&Fact> = named.flat_map(Facts::iter).map(|(fact, _)| fact).collect();
            BTreeSet::from_iter(facts).into_iter().flat_map(move |fact| Condition::shared(&own, role, fact))
        };
        self.roles().flat_map(of_role).filter(|condition| condition.is_sayable(self.aspect())).collect()
    }

    /// The conditions that describe the situation of the failures.
    pub fn setting(self) -> Vec<Condition> {
        let mut conditions = self.shared([&self.failures[0].trial].into_iter());
        conditions.retain(|condition| condition.is_setting(self.blamed, &self.failures[0].trial));
        conditions
    }

    pub fn answer(self) -> Answer {
        self.against(self.like(self.has_command()))
    }

    /// The same, with what also sets the failures apart from the passes that rightly got the same status.
    pub fn full_answer(self) -> Option<Answer> {
        Some(self.against(self.passes.of(self.aspect(), self.has_command()))).filter(|answer| answer.passed == 0)
    }

    fn against(self, passes: impl Iterator<Item = &'q Pass<'a>>) -> Answer {
        let mut conditions = self.setting();
        let passes: Vec<&Pass<'_>> = passes.filter(|pass| all_admit(&conditions, &pass.trial)).collect();
        if passes.is_empty() {
            return Answer { conditions, passed: 0 };
        }
        let own = self.failures.iter().map(|failure| &failure.trial);
        let mut candidates = self.shared(own.chain(passes.iter().map(|pass| &pass.trial)));
        candidates.truncate(u128::BITS as usize);
        // For each pass, the candidates that it does not meet.
        let mut known = HashMap::new();
        let mut unmet = |role: Role, trial: &Trial<'_>| {
            *known.entry((role, trial.of(role).map(std::ptr::from_ref))).or_insert_with(|| {
                let own = candidates.iter().enumerate().filter(|(_, own)| own.of == role && !own.admits(trial));
                own.fold(0, |bits, (index, _)| bits | 1 << index)
            })
        };
        let sets: BTreeSet<u128> =
            passes.iter().map(|pass| self.roles().fold(0, |bits, role| bits | unmet(role, &pass.trial))).collect();
        let chosen = (1..=MOST_CONDITIONS).find_map(|size| {
            let mut found = Vec::new();
            hitting_sets(&sets, 0, size, &mut found);
            found.into_iter().min_by_key(|&bits| {
                let of_others = members(bits).filter(|&at| candidates[at].of != self.blamed).count();
                let is_long = members(bits).any(|at| candidates[at].length() > 2);
                let weak = members(bits).filter(|&at| candidates[at].is_weak()).count();
                (of_others, weak, is_long, bits)
            })
        });
        if let Some(chosen) = chosen {
            conditions.extend(members(chosen).map(|at| candidates[at].clone()));
            conditions.dedup_by(|upper, lower| lower.absorb(upper));
            return Answer { conditions, passed: 0 };
        }
        // The count is of the checks with the same protect code, if the failures have just one.
        let is_code = |own: &Condition| (own.of, &own.fact) == (self.blamed, &Fact::Protect) && own.only().is_some();
        conditions.extend(candidates.into_iter().filter(is_code));
        let like = passes.iter().filter(|pass| all_admit(&conditions, &pass.trial));
        Answer { passed: like.map(|pass| pass.times).sum(), conditions }
    }

    /// Those of the conditions without which a like pass would meet the rest. The last are dropped first.
    pub fn needed(self, conditions: &[Condition]) -> Vec<Condition> {
        let (mut needed, has_command) = (conditions.to_vec(), self.has_command());
        // The replies of different commands cannot be compared, but the blocks that they return can.
        let is_comparable = |command: &str| *self.aspect() != Aspect::Status || has_command(command);
        let passes: Vec<&Pass<'_>> = self.like(is_comparable).collect();
        for index in (0..needed.len()).rev() {
            let condition = needed.remove(index);
            if passes.iter().any(|pass| all_admit(&needed, &pass.trial)) {
                needed.insert(index, condition);
            }
        }
        needed
    }
}

/// Equal facts are mostly one in memory, which is much quicker to compare.
fn distinct<'a>(all: impl Iterator<Item = Option<&'a Facts>>) -> Vec<Option<&'a Facts>> {
    let mut seen = HashSet::new();
    all.filter(|facts| seen.insert(facts.map(std::ptr::from_ref))).collect()
}

fn members(bits: u128) -> impl Iterator<Item = usize> {
    (0..u128::BITS as usize).filter(move |at| bits >> at & 1 == 1)
}

/// Collects each way to add at most `room` members to `chosen` so that it has a member of every one of `sets`.
fn hitting_sets(sets: &BTreeSet<u128>, chosen: u128, room: usize, found: &mut Vec<u128>) {
    match sets.iter().filter(|&set| set & chosen == 0).min_by_key(|set| set.count_ones()) {
        None => found.push(chosen),
        Some(_) if room == 0 => {}
        Some(&missed) => members(missed).for_each(|at| hitting_sets(sets, chosen | 1 << at, room - 1, found)),
    }
}
