//! Puts the steps of a running case into words, for `explain`.

use super::Execution;
use crate::language::suite::Requirement;
use crate::language::suite::expect::{Expect, Lookup};
use std::collections::VecDeque;
use std::sync::Arc;

/// Like the commands themselves, only the latest remarks are kept.
const REMARKS: usize = 2000;
/// How many spoilt fields of one buffer are named.
const NAMED_CHANGES: usize = 4;

/// The remarks on a case's commands, each with the number of its command.
#[derive(Default)]
pub(super) struct Story(VecDeque<(usize, String)>);

/// ` [id]`, or nothing.
pub(super) fn under(requirement: Option<&Arc<Requirement>>) -> String {
    requirement.map(|requirement| format!(" [{}]", requirement.id)).unwrap_or_default()
}

impl Execution<'_, '_> {
    /// Adds a remark on the latest command, if the case is being explained.
    pub(super) fn tell(&mut self, remark: impl FnOnce() -> String) {
        self.tell_of(self.findings.sent, remark);
    }

    fn tell_of(&mut self, number: usize, remark: impl FnOnce() -> String) {
        if let Some(Story(remarks)) = &mut self.story {
            if remarks.len() == REMARKS {
                remarks.pop_front();
            }
            remarks.push_back((number, remark()));
        }
    }

    /// Tells what is spoilt in the data of the next command.
    pub(super) fn tell_spoilt(&mut self, changes: &[String]) {
        let more = Some(changes.len().saturating_sub(NAMED_CHANGES)).filter(|&more| more > 0);
        for change in changes.iter().take(NAMED_CHANGES).cloned().chain(more.map(|more| format!("{more} more fields")))
        {
            self.tell_of(self.findings.sent + 1, || format!("spoilt: {change}"));
        }
    }

    /// Tells what an expectation has checked beside the outcome.
    pub(super) fn tell_contents(&mut self, expect: &Expect, requirement: Option<&Arc<Requirement>>) {
        if self.story.is_none() {
            return;
        }
        let under = under(requirement);
        let mut parts = Vec::from_iter(expect.data.as_ref().map(|_| "the user data"));
        parts.extend(expect.pi.as_ref().filter(|_| !self.incoming.data.pi.is_empty()).map(|_| "the PI"));
        parts.extend(expect.sense_values.iter().chain(&expect.values).map(|value| value.name.as_str()));
        if !parts.is_empty() {
            self.tell(|| format!("checked: {}{under}", parts.join(", ")));
        }
        for condition in &expect.that {
            self.tell(|| format!("wrong if: {}{under}", condition.otherwise));
        }
        for alternative in &expect.any_of {
            self.tell(|| match &alternative.outcome {
                Some(Lookup::Literal(outcomes)) => format!("allowed, as one choice: {}{under}", outcomes.text),
                Some(Lookup::Table(table, _)) => format!("allowed, as one choice: what {} says", table.id),
                None => format!("allowed, as one choice: GOOD{under}"),
            });
        }
    }

    /// Hands the commands so far, with their remarks, to whoever has asked for them.
    pub(super) fn finish_story(&mut self) {
        let Some(Story(remarks)) = self.story.take() else {
            return;
        };
        let remarks_on = |number: usize| {
            remarks.iter().filter(move |(own, _)| *own == number).map(|(_, remark)| format!("     {remark}"))
        };
        let left_out = self.findings.sent - self.findings.records.len();
        let mut lines: Vec<String> = match left_out {
            0 => remarks_on(0).collect(),
            _ => vec![format!("     (the first {left_out} commands are left out)")],
        };
        for (number, record) in (left_out + 1..).zip(&self.findings.records) {
            let exchange = record.exchange(self.units);
            let via = if exchange.via.is_empty() { String::new() } else { format!(" (via {})", exchange.via) };
            lines.extend([format!("{number:>3}. {}{via}", exchange.command), format!("     CDB: {}", exchange.cdb)]);
            lines.extend(remarks_on(number));
            lines.push(format!("     got: {}", exchange.got));
        }
        self.context.watch.steps_ended(lines);
    }
}
