//! Enforces the limits on a running case, and records the step at which an error occurred.

use super::Execution;
use crate::language::limits;
use crate::language::suite::step::Step;
use crate::stop::Stop;
use std::fmt::Write;

/// The loop rounds and the commands of a case. Its meter counts its work and its memory.
#[derive(Clone, Copy, Default)]
pub(super) struct Counts {
    rounds: usize,
    commands: usize,
}

impl Execution<'_, '_> {
    /// Starts the counts again: for each burst of a sequence, which may run for hours, and for the `finally` steps.
    pub(super) fn renew_budget(&mut self) {
        self.meter.refund(usize::MAX);
        self.counts = Counts::default();
    }

    /// Runs a sequence, whose bursts must not renew the counts of the steps around it.
    pub(super) fn with_own_counts(&mut self, run: impl FnOnce(&mut Self) -> Result<(), Stop>) -> Result<(), Stop> {
        let outer = self.counts;
        let result = run(self);
        self.counts = outer;
        result
    }

    pub(super) fn count_step(&mut self) -> Result<(), Stop> {
        self.error_location.clear();
        let cells = &mut self.observations.cells;
        if cells.len() > 2 * limits::CELLS {
            cells.sort();
            cells.dedup();
            if cells.len() > limits::CELLS {
                return Err(past_limit(limits::CELLS, "different cells of tables"));
            }
        }
        self.meter.spend(1)
    }

    pub(super) fn count_rounds(&mut self, rounds: usize) -> Result<(), Stop> {
        if rounds > limits::ROUNDS {
            return Err(Stop::Error(format!("`each` has more than the limit of {} rounds", limits::ROUNDS)));
        }
        self.counts.rounds += rounds;
        if self.counts.rounds > limits::CASE_ROUNDS {
            return Err(past_limit(limits::CASE_ROUNDS, "rounds of `each` in all"));
        }
        Ok(())
    }

    /// Counts a command that is about to be sent, and checks that there is room for its reply.
    pub(super) fn count_command(&mut self, data_in: usize) -> Result<(), Stop> {
        self.counts.commands += 1;
        if self.counts.commands > limits::CASE_COMMANDS {
            return Err(past_limit(limits::CASE_COMMANDS, "commands"));
        }
        self.meter.make_room(data_in)
    }

    /// Gives back the work budget that building and checking a command takes. So the budget limits computation, and not
    /// the number of commands.
    pub(super) fn refund_command(&mut self, bytes_moved: usize) {
        self.meter.refund(limits::COMMAND_REFUND + limits::PASSES_REFUND * bytes_moved / limits::BYTES_PER_UNIT);
    }

    /// Records where an error occurred. It is called for the step at fault first, and then for each `do` step that led
    /// to it.
    pub(super) fn note_error_location(&mut self, step: &Step) {
        let _ = match &step.procedure {
            _ if self.error_location.is_empty() => write!(self.error_location, "at {}", step.place),
            Some(name) => write!(self.error_location, ", in `{}`, called at {}", name.escape_debug(), step.place),
            None => Ok(()),
        };
    }

    /// Adds the file and the line to the message of an error.
    pub(super) fn located(&self, stop: Stop) -> Stop {
        match stop {
            Stop::Error(cause) if self.error_location.is_empty() => {
                Stop::Error(format!("{cause} (at {})", self.instance.case.place))
            }
            Stop::Error(cause) => Stop::Error(format!("{cause} ({})", self.error_location)),
            other => other,
        }
    }
}

fn past_limit(limit: usize, what: &str) -> Stop {
    Stop::Error(format!("the case has more than the limit of {limit} {what}"))
}
