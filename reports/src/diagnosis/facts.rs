//! What the diagnosis reads from a single case.

use crate::findings::grouped;
use crate::{Case, Exchange, Verdict};
use indexmap::IndexMap;

/// The requirements that most other cases rely on: that PI, or a tape's data, comes back as it was written.
const BASICS: [&str; 2] = ["sbc/pi-stored", "ssc/data"];
/// The line of a matrix that names the command under test.
pub(super) const COMMAND: &str = "cmd";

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

    pub fn without_ascq(self) -> Self {
        match self {
            Self::Replies(code) => Self::Replies(code.rsplit_once('/').map_or(code, |(key_and_asc, _)| key_and_asc)),
            other => other,
        }
    }
}

pub(super) fn is_sequence(case: &Case) -> bool {
    case.replay.is_some()
}

pub(super) fn breaks_a_basic(case: &Case) -> bool {
    BASICS.contains(&case.cause()) && !is_sequence(case)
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

/// A command's name without its CDB size, such as `WRITE`.
pub(super) fn stem(command: &str) -> &str {
    command.split(" (").next().unwrap_or(command)
}

/// The names of the commands before the last one of the case, from the latest to the earliest.
pub(super) fn history(case: &Case) -> impl Iterator<Item = &str> {
    case.exchanges.iter().rev().skip(1).map(name)
}

/// The name of the latest command that has written, before the last one of the case.
pub(super) fn writer(case: &Case) -> Option<&str> {
    history(case).find(|name| name.contains("WRITE") && !name.contains("FILEMARKS"))
}

/// The command that has gone wrong. A read that shows wrong contents, or a flush that should have brought a deferred
/// error, only reveals the fault of the write before it.
pub(super) fn culprit(case: &Case) -> &str {
    let Some(last) = case.exchanges.last() else { return "" };
    let is_about_write = values(case).any(|(key, value)| key == COMMAND && value.contains("write"));
    let looks = Lapse::of(case) == Lapse::Contents && stem(name(last)) == "READ" && is_about_write;
    let flushes = last.allowed.contains("deferred") && stem(name(last)) != "WRITE";
    writer(case).filter(|_| looks || flushes).unwrap_or(name(last))
}

/// Whether the case has written blocks, and then found that the medium holds something else.
pub(super) fn finds_wrong_blocks(case: &Case) -> bool {
    let last = case.exchanges.last().map_or("", |last| stem(name(last)));
    let is_wrong = match Lapse::of(case) {
        Lapse::Accepts => false,
        Lapse::Contents => last == "READ",
        // MISCOMPARE, or a failed check of PI.
        Lapse::Replies(code) => {
            code.starts_with("0E/") || (code.starts_with("0B/10/") && ["READ", "VERIFY"].contains(&last))
        }
    };
    is_wrong && writer(case).is_some()
}

/// Whether `WRITE AND VERIFY (10)` is what a matrix calls `write_verify10`.
pub(super) fn is_title(title: &str, word: &str) -> bool {
    let letters = |text: &str| text.to_lowercase().replace("and", "").replace(|c: char| !c.is_alphanumeric(), "");
    letters(title) == letters(word)
}

/// Whether the case's matrix names the command that has gone wrong.
pub(crate) fn tests_its_culprit(case: &Case) -> bool {
    values(case).any(|(key, value)| key == COMMAND && is_title(culprit(case), value))
}
