//! What the cases that break one requirement have in common.

use crate::findings::grouped;
use crate::{Case, Exchange, Verdict};
use indexmap::{IndexMap, IndexSet};

/// The requirements that most other cases rely on: that PI, or a tape's data, comes back as it was written.
const BASICS: [&str; 2] = ["sbc/pi-stored", "ssc/data"];

/// The cases that pass, by their family.
pub(crate) struct Passes<'a>(IndexMap<&'a str, Vec<&'a Case>>);

impl<'a> Passes<'a> {
    pub fn among(cases: &'a [Case]) -> Self {
        Self(grouped(cases.iter().filter(|case| case.verdict == Verdict::Pass), |case| case.family()))
    }

    pub(super) fn of(&self, family: &str) -> &[&'a Case] {
        self.0.get(family).map_or(&[], Vec::as_slice)
    }
}

/// How a case has gone wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Lapse<'a> {
    /// GOOD status, where the command should have failed.
    Accepts,
    /// Another reply that is not allowed: the first word of it, such as `0B/10/01`.
    Replies(&'a str),
    /// The status is allowed, but the data or a field is wrong.
    Contents,
}

impl<'a> Lapse<'a> {
    pub fn of(case: &'a Case) -> Self {
        match case.why().strip_prefix("got ").and_then(|reply| reply.split([' ', ',']).next()) {
            Some("GOOD") => Self::Accepts,
            Some(code) => Self::Replies(code),
            None => Self::Contents,
        }
    }
}

/// The values that one line of a matrix has.
#[derive(Default)]
pub(super) struct Line<'a> {
    pub failing: IndexSet<&'a str>,
    /// Those that occur only in cases of the same families that pass.
    pub spared: IndexSet<&'a str>,
}

pub(crate) struct Symptom<'a> {
    /// The requirement, or the family of cases that name none.
    pub id: &'a str,
    /// Never empty.
    pub cases: Vec<&'a Case>,
    pub(super) families: IndexSet<&'a str>,
    pub(super) lapses: IndexSet<Lapse<'a>>,
    /// The names of the commands at fault.
    pub(super) commands: IndexSet<&'a str>,
    pub(super) lines: IndexMap<&'a str, Line<'a>>,
}

/// The matrix values in a case's id.
pub(super) fn values(case: &Case) -> impl Iterator<Item = (&str, &str)> {
    let matrix = case.id.split_once('[').map_or("", |(_, rest)| rest.trim_end_matches(']'));
    matrix.split(',').filter_map(|pair| pair.split_once('='))
}

/// A command without its fields, such as `WRITE (16)`.
pub(super) fn name(exchange: &Exchange) -> &str {
    let head = exchange.command.split(['=', ',', ';']).next().unwrap_or_default();
    if exchange.command[head.len()..].starts_with('=') {
        head.rsplit_once(' ').map_or(head, |(name, _)| name)
    } else {
        head
    }
}

/// The name of the latest command that has written, before the last one of the case.
pub(super) fn writer(case: &Case) -> Option<&str> {
    let is_write = |name: &&str| name.contains("WRITE") && !name.contains("FILEMARKS");
    case.exchanges.iter().rev().skip(1).map(name).find(is_write)
}

impl<'a> Symptom<'a> {
    pub(super) fn of(id: &'a str, cases: Vec<&'a Case>, passes: &Passes<'a>) -> Self {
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
        let lapses = cases.iter().map(|case| Lapse::of(case)).collect();
        let commands = cases.iter().filter_map(|case| case.exchanges.last()).map(name).collect();
        Self { id, cases, families, lapses, commands, lines }
    }

    pub(super) fn fails(&self) -> bool {
        self.cases.iter().any(|case| case.verdict == Verdict::Fail)
    }

    pub(super) fn is_from_sequence(&self) -> bool {
        self.cases[0].replay.is_some()
    }

    pub(super) fn is_basic(&self) -> bool {
        BASICS.contains(&self.id) && !self.is_from_sequence()
    }
}
