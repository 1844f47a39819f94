//! The limits on a running case.

use crate::language::expr::Meter;
use crate::language::limits::{self, HOW_TO_RAISE, Raisable};
use crate::stop::Stop;

/// The loop rounds and the commands of a case.
#[derive(Clone, Copy, Default)]
pub(super) struct Counts {
    rounds: usize,
    commands: usize,
}

pub(super) struct Budget {
    /// It counts the work and the memory.
    pub meter: Meter,
    pub counts: Counts,
}

impl Default for Budget {
    fn default() -> Self {
        Self { meter: Meter::for_case(), counts: Counts::default() }
    }
}

impl Budget {
    /// Starts the counts again: for each burst of a sequence, which may run for hours, and for the `finally` steps.
    pub fn renew(&mut self) {
        self.meter.refund(usize::MAX);
        self.counts = Counts::default();
    }

    pub fn count_rounds(&mut self, rounds: usize) -> Result<(), Stop> {
        if rounds > limits::ROUNDS {
            return Err(Stop::Error(format!("`each` has more than the limit of {} rounds", limits::ROUNDS)));
        }
        self.counts.rounds += rounds;
        if self.counts.rounds > limits::CASE_ROUNDS.get() {
            return Err(past_limit(limits::CASE_ROUNDS, "rounds of `each` in all"));
        }
        Ok(())
    }

    /// Counts a command that is about to be sent, and checks that there is room for its reply.
    pub fn count_command(&mut self, data_in: usize) -> Result<(), Stop> {
        self.counts.commands += 1;
        if self.counts.commands > limits::CASE_COMMANDS.get() {
            return Err(past_limit(limits::CASE_COMMANDS, "commands"));
        }
        Ok(self.meter.make_room(data_in)?)
    }

    /// Gives back the work that building and checking a command takes. So the budget limits computation, and not the
    /// number of commands.
    pub fn refund_command(&mut self, bytes_moved: usize) {
        self.meter.refund(limits::COMMAND_REFUND + limits::PASSES_REFUND * bytes_moved / limits::BYTES_PER_UNIT);
    }
}

pub(super) fn past_limit(limit: Raisable, what: &str) -> Stop {
    Stop::Error(format!("the case has more than the limit of {} {what}{HOW_TO_RAISE}", limit.get()))
}
