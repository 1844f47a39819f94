//! Puts the steps of a running case into words, for `explain`.

use super::Execution;
use crate::device::buffer::{Buffer, PiField};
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

    /// Tells how the data for the next command differs from what it was before `corrupt`.
    pub(super) fn tell_spoilt(&mut self, right: &Buffer, spoilt: &Buffer) {
        let block = Some(self.state().block_length()).filter(|&length| length > 0).unwrap_or(right.user.len()).max(1);
        let (each, layout) = (right.interval().unwrap_or(block), self.pi_layout);
        let position = |byte: usize| {
            let block_name = format!("block {} of {}", byte / block + 1, right.user.len().div_ceil(block));
            if each < block { format!("interval {} of {block_name}", byte % block / each + 1) } else { block_name }
        };
        let tuples = right.pi.iter().zip(&spoilt.pi).enumerate();
        let in_pi = tuples.flat_map(|tuple| PiField::ALL.map(|field| (tuple, field))).filter_map(
            |((index, (old, new)), field)| {
                let (old, new, digits) = (layout.get(old, field), layout.get(new, field), field.bits() / 4);
                (old != new).then(|| {
                    format!("the {field} of {} is {new:0digits$X}h, not {old:0digits$X}h", position(index * each))
                })
            },
        );
        let bytes = right.user.iter().zip(&spoilt.user).enumerate().filter(|(_, (old, new))| old != new);
        let in_data = bytes.map(|(at, (old, new))| {
            format!("the byte at offset {} of {} is {new:02X}h, not {old:02X}h", at % each, position(at))
        });
        let mut changes = in_pi.chain(in_data);
        let mut remarks: Vec<String> = changes.by_ref().take(NAMED_CHANGES).collect();
        remarks.extend(Some(changes.count()).filter(|&more| more > 0).map(|more| format!("{more} more fields")));
        for remark in remarks {
            self.tell_of(self.findings.sent + 1, || format!("spoilt: {remark}"));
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
