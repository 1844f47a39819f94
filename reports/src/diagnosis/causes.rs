//! Decides which groups of failures have one cause.

use super::conditions::all_admit;
use super::patterns::Group;
use super::trials::{Failure, Passes, Role, Trial, stem};
use crate::facts::{Aspect, Facts, Word};
use std::cmp::Reverse;

impl Group<'_> {
    /// Whether the conditions on the blamed command hold for this command.
    fn describes(&self, facts: &Facts) -> bool {
        let role = self.blame.role;
        let mut own = self.answer.conditions.iter().filter(|condition| condition.of == role);
        own.all(|condition| condition.admits(&Trial::only(role, facts)))
    }

    /// Whether it leaves something wrong behind, on which later commands can stumble.
    fn does_damage(&self) -> bool {
        self.blame.role == Role::Writer || self.failures[0].lapse.aspect != Aspect::Status
    }

    /// Whether each failure of `later` came after a command of this group, and can be put down to it.
    fn explains(&self, later: &Self, passes: &Passes<'_>) -> bool {
        let role = if self.blame.role == Role::Command { Role::Before } else { self.blame.role };
        let is_after = |trial: &Trial<'_>| trial.of(role).is_some_and(|facts| self.describes(facts));
        let has_met = |failure: &Failure<'_>| failure.earlier().any(|facts| self.describes(facts));
        let all = |holds: &dyn Fn(&Failure<'_>) -> bool| later.failures.iter().all(holds);
        let (spoilt, parts) = (self.parts(), later.parts());
        if !self.does_damage() || !all(&has_met) {
            return false;
        }
        // Spoilt PI explains a wrong reply about the same field of the same blocks.
        let spoils_pi = matches!(self.failures[0].lapse.aspect, Aspect::Pi(_) | Aspect::Crc);
        if spoils_pi && parts.is_subset(&spoilt) && (role == Role::Before || all(&|one| is_after(&one.trial))) {
            return true;
        }
        // Nearly every case writes and moves, so for any other damage it is not enough to have come later.
        let witnesses = later.witnesses();
        let like = || passes.of(&later.failures[0].lapse.aspect, |command| witnesses.contains(command));
        let is_direct = parts.is_empty() || spoilt.contains(&Word::Data) || later.does_damage();
        !self.requirements().is_disjoint(&later.requirements())
            || (is_direct
                && all(&|one| is_after(&one.trial))
                && like().next().is_some()
                && !like().any(|pass| is_after(&pass.trial)))
    }

    /// Whether two groups show one fault: one command breaks one requirement, or mishandles one part of the blocks in two
    /// ways, or the same condition decides for the same parts.
    fn is_twin_of(&self, other: &Self) -> bool {
        let has_command = !self.commands().is_disjoint(&other.commands());
        let is_same_way = self.failures[0].way() == other.failures[0].way();
        let is_same_role = self.blame.role == other.blame.role;
        let has_witness = is_same_way && !is_same_role && !self.witnesses().is_disjoint(&other.witnesses());
        let has_requirement = !self.requirements().is_disjoint(&other.requirements());
        let is_another_way = !(is_same_way && is_same_role && self.is_exact() && other.is_exact());
        let has_part = !self.parts().is_disjoint(&other.parts());
        let covers = |one: &Self, other: &Self| {
            !one.deciding.is_empty() && other.failures.iter().all(|failure| all_admit(&one.deciding, &failure.trial))
        };
        let has_condition = self.deciding.iter().any(|condition| other.deciding.contains(condition));
        let has_stem = is_same_role && !self.stems().is_disjoint(&other.stems());
        let has_count = !self.is_exact() || !other.is_exact();
        (has_requirement && (has_command || has_witness || (has_stem && has_count)))
            || (has_command && is_another_way && (has_part || covers(self, other) || covers(other, self)))
            || (has_condition
                && (has_stem || (self.parts() == other.parts() && covers(self, other) && covers(other, self))))
    }

    /// Whether a failure that depends on history has met this group's fault on its way.
    pub fn takes_in(&self, failure: &Failure<'_>) -> bool {
        let (parts, stems) = (self.parts(), self.stems());
        let is_alike = stems.contains(stem(failure.trial.command(self.blame.role)))
            && failure.parts().all(|part| parts.contains(&part));
        is_alike || failure.case.steps.iter().any(|step| self.describes(&step.facts))
    }
}

/// A group, and whether its failures only follow from those of another group of the same cause.
pub(super) struct Member<'a> {
    pub group: Group<'a>,
    pub follows: bool,
}

/// The groups of each cause. The one that says most about it is first.
pub(super) fn causes<'a>(mut groups: Vec<Group<'a>>, passes: &Passes<'a>) -> Vec<Vec<Member<'a>>> {
    groups.sort_by_key(|group| {
        let shows_blocks = matches!(group.failures[0].lapse.aspect, Aspect::Data | Aspect::Pi(_) | Aspect::Crc);
        Reverse((shows_blocks, group.failures.len()))
    });
    let follows = |later: &Group<'a>, earlier: &Group<'a>| earlier.explains(later, passes);
    let mut cause_of: Vec<usize> = (0..groups.len()).collect();
    let mut has_source = vec![false; groups.len()];
    for (at, group) in groups.iter().enumerate() {
        let is_source = |&other: &usize| {
            other != at && follows(group, &groups[other]) && (other < at || !follows(&groups[other], group))
        };
        let source = (0..groups.len()).find(is_source);
        has_source[at] = source.is_some();
        if let Some(other) = source.or_else(|| (0..at).find(|&other| group.is_twin_of(&groups[other]))) {
            let (own, theirs) = (cause_of[at], cause_of[other]);
            cause_of.iter_mut().filter(|cause| **cause == own).for_each(|cause| *cause = theirs);
        }
    }
    let members = groups.into_iter().zip(has_source).map(|(group, follows)| Member { group, follows });
    let causes = crate::findings::grouped(members.zip(cause_of), |(_, cause)| *cause).into_values();
    let ordered = |cause: Vec<_>| {
        let mut members: Vec<Member<'_>> = cause.into_iter().map(|(member, _)| member).collect();
        members.sort_by_key(|member| member.follows);
        members
    };
    causes.map(ordered).collect()
}
