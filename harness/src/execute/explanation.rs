//! Describes the steps of a running case, for `piconform explain`.

use super::Execution;
use crate::language::suite::Requirement;
use crate::language::suite::expect::{Expect, Lookup};
use std::collections::VecDeque;
use std::sync::Arc;

/// Like the commands themselves, only the latest remarks are kept.
const REMARKS: usize = 2000;
/// How many corrupted fields of one buffer are named.
const NAMED_CHANGES: usize = 4;

/// The remarks on a case's commands, each with the number of its command.
#[derive(Default)]
pub(super) struct Explanation(VecDeque<(usize, String)>);

/// ` [id]`, or nothing.
pub(super) fn requirement_suffix(requirement: Option<&Arc<Requirement>>) -> String {
    requirement.map(|requirement| format!(" [{}]", requirement.id)).unwrap_or_default()
}

impl Execution<'_, '_> {
    /// Adds a remark on the latest command, if the case is being explained.
    pub(super) fn explain(&mut self, remark: impl FnOnce() -> String) {
        self.explain_command(self.observations.sent, remark);
    }

    fn explain_command(&mut self, number: usize, remark: impl FnOnce() -> String) {
        if let Some(Explanation(remarks)) = &mut self.explanation {
            if remarks.len() == REMARKS {
                remarks.pop_front();
            }
            remarks.push_back((number, remark()));
        }
    }

    /// Describes what is corrupted in the data of the next command.
    pub(super) fn explain_corruption(&mut self, changes: &[String]) {
        let more = Some(changes.len().saturating_sub(NAMED_CHANGES)).filter(|&more| more > 0);
        for change in changes.iter().take(NAMED_CHANGES).cloned().chain(more.map(|more| format!("{more} more fields")))
        {
            self.explain_command(self.observations.sent + 1, || format!("corrupted: {change}"));
        }
    }

    /// Describes what an expectation has checked in addition to the status and the sense code.
    pub(super) fn explain_contents(&mut self, expect: &Expect, requirement: Option<&Arc<Requirement>>) {
        if self.explanation.is_none() {
            return;
        }
        let requirement_suffix = requirement_suffix(requirement);
        let mut parts = Vec::from_iter(expect.data.as_ref().map(|_| "the user data"));
        parts.extend(expect.pi.as_ref().filter(|_| !self.incoming.data.pi.is_empty()).map(|_| "the PI"));
        parts.extend(expect.sense_values.iter().chain(&expect.values).map(|value| value.name.as_str()));
        if !parts.is_empty() {
            self.explain(|| format!("checked: {}{requirement_suffix}", parts.join(", ")));
        }
        for condition in &expect.that {
            self.explain(|| format!("wrong if: {}{requirement_suffix}", condition.otherwise));
        }
        for alternative in &expect.any_of {
            self.explain(|| match &alternative.outcome {
                Some(Lookup::Literal(outcomes)) => {
                    format!("allowed, as one choice: {}{requirement_suffix}", outcomes.text)
                }
                Some(Lookup::Table(table, _)) => format!("allowed, as one choice: what {} says", table.id),
                None => format!("allowed, as one choice: GOOD{requirement_suffix}"),
            });
        }
    }

    /// Passes the commands so far, with their remarks, to the run's progress listener.
    pub(super) fn finish_explanation(&mut self) {
        let Some(Explanation(remarks)) = self.explanation.take() else {
            return;
        };
        let remarks_on = |number: usize| {
            remarks.iter().filter(move |(own, _)| *own == number).map(|(_, remark)| format!("     {remark}"))
        };
        let left_out = self.observations.sent - self.observations.records.len();
        let mut lines: Vec<String> = match left_out {
            0 => remarks_on(0).collect(),
            _ => vec![format!("     (the first {left_out} commands are left out)")],
        };
        for (number, record) in (left_out + 1..).zip(&self.observations.records) {
            let exchange = record.exchange(self.units);
            let via = if exchange.via.is_empty() { String::new() } else { format!(" (via {})", exchange.via) };
            lines.extend([format!("{number:>3}. {}{via}", exchange.command), format!("     CDB: {}", exchange.cdb)]);
            lines.extend(remarks_on(number));
            lines.push(format!("     got: {}", exchange.got));
        }
        self.context.watch.steps_ended(lines);
    }
}
