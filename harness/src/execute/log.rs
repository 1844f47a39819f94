//! What a running case has sent and seen, and the description of it for `piconform explain`.

use super::budget::past_limit;
use super::{Observations, Unit};
use crate::language::limits;
use crate::language::suite::Requirement;
use crate::stop::{SeenAnswer, Stop};
use std::collections::VecDeque;
use std::sync::Arc;

/// Like the commands themselves, only the latest remarks are kept.
const REMARKS: usize = 2000;
/// How many corrupted fields of one buffer are named.
const NAMED_CHANGES: usize = 4;

/// The remarks on a case's commands, each with the number of its command.
#[derive(Default)]
struct Explanation(VecDeque<(usize, String)>);

/// ` [id]`, or nothing.
pub(super) fn requirement_suffix(requirement: Option<&Arc<Requirement>>) -> String {
    requirement.map(|requirement| format!(" [{}]", requirement.id)).unwrap_or_default()
}

#[derive(Default)]
pub(super) struct Log {
    pub observations: Observations,
    /// An answer that could report a condition of the device, but has repeated in the earlier attempts of this case.
    /// This attempt scores it.
    pub confirmed: Option<SeenAnswer>,
    /// Present while the case is being explained.
    explanation: Option<Explanation>,
}

impl Log {
    pub fn new(confirmed: Option<SeenAnswer>, is_explaining: bool) -> Self {
        Self { confirmed, explanation: is_explaining.then(Explanation::default), ..Self::default() }
    }

    pub fn is_explaining(&self) -> bool {
        self.explanation.is_some()
    }

    /// Fails if the case has looked up too many different cells of tables.
    pub fn limit_cells(&mut self) -> Result<(), Stop> {
        let cells = &mut self.observations.cells;
        if cells.len() > 2 * limits::CELLS.get() {
            cells.sort();
            cells.dedup();
            if cells.len() > limits::CELLS.get() {
                return Err(past_limit(limits::CELLS, "different cells of tables"));
            }
        }
        Ok(())
    }

    /// Adds a remark on the latest command, if the case is being explained.
    pub fn explain(&mut self, remark: impl FnOnce() -> String) {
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
    pub fn explain_corruption(&mut self, changes: &[String]) {
        let more = Some(changes.len().saturating_sub(NAMED_CHANGES)).filter(|&more| more > 0);
        for change in changes.iter().take(NAMED_CHANGES).cloned().chain(more.map(|more| format!("{more} more fields")))
        {
            self.explain_command(self.observations.sent + 1, || format!("corrupted: {change}"));
        }
    }

    /// The commands so far with their remarks, if the case is being explained. That ends the explaining.
    pub fn take_explanation(&mut self, units: &[Unit<'_>]) -> Option<Vec<String>> {
        let Explanation(remarks) = self.explanation.take()?;
        let remarks_on = |number: usize| {
            remarks.iter().filter(move |(own, _)| *own == number).map(|(_, remark)| format!("     {remark}"))
        };
        let left_out = self.observations.sent - self.observations.records.len();
        let mut lines: Vec<String> = match left_out {
            0 => remarks_on(0).collect(),
            _ => vec![format!("     (the first {left_out} commands are left out)")],
        };
        for (number, record) in (left_out + 1..).zip(&self.observations.records) {
            let exchange = record.exchange(units);
            let via = if exchange.via.is_empty() { String::new() } else { format!(" (via {})", exchange.via) };
            lines.extend([format!("{number:>3}. {}{via}", exchange.command), format!("     CDB: {}", exchange.cdb)]);
            lines.extend(remarks_on(number));
            lines.push(format!("     got: {}", exchange.got));
        }
        Some(lines)
    }
}
