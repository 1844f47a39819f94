//! Which answers pass by themselves, and how long a command is sent again after them. After each of these answers the
//! device has not started the command. So a retry is safe even for a command that moves a tape or does an XOR.

use super::Answer;
use piconform_scsi::Status;
use piconform_scsi::asc::{self, not_ready::*};
use piconform_scsi::sense::SenseKey;
use std::time::Duration;

/// The most retries after BUSY and after unit attentions.
const RETRIES: usize = 20;
/// Linux gives a change of the asymmetric access state 60 s.
const TRANSITION: Duration = Duration::from_secs(120);
/// A state is waited for no longer than so many time-outs of a command, so that `--timeout` shortens these waits too.
const TIMEOUTS: u32 = 20;

/// How long a state of LOGICAL UNIT NOT READY may last. `None` for one that needs somebody's help, or takes hours:
/// standby, a stopped unit, manual intervention, a format, a sanitize operation or a depopulation.
fn longest(ascq: u8) -> Option<Duration> {
    Some(Duration::from_secs(match ascq {
        // A large disk spins up in half a minute. A tape drive may have to rewind and load after a loss of power.
        BECOMING_READY => 600,
        // The range also holds a recalculation and a long write. A short self-test takes up to two minutes.
        REBUILD_IN_PROGRESS..=SELF_TEST_IN_PROGRESS | CONFIGURATION_IN_PROGRESS | SPACE_ALLOCATION_IN_PROGRESS => 150,
        // An expander lets its disks spin up in turns.
        NOTIFY_ENABLE_SPINUP_REQUIRED | START_STOP_UNIT_IN_PROGRESS | POWER_USE_NOT_YET_GRANTED => 150,
        _ => return None,
    }))
}

/// The ASCQ of an answer that reports LOGICAL UNIT NOT READY.
fn not_ready(answer: &Answer) -> Option<u8> {
    answer.code().filter(|_| answer.is(SenseKey::NOT_READY, asc::LOGICAL_UNIT_NOT_READY)).map(|code| code.ascq)
}

fn is_busy(answer: &Answer) -> bool {
    matches!(answer.status, Status::BUSY | Status::TASK_SET_FULL)
}

/// Whether the device reports this once, in place of running a command.
fn is_notice(answer: &Answer) -> bool {
    answer.has_key(SenseKey::UNIT_ATTENTION) || answer.is_deferred_recovery()
}

/// Whether the answer reports a state that ends by itself.
pub(super) fn is_passing(answer: &Answer) -> bool {
    let is_waited_for = |ascq: u8| ascq == ASYMMETRIC_ACCESS_STATE_TRANSITION || longest(ascq).is_some();
    is_busy(answer) || is_notice(answer) || not_ready(answer).is_some_and(is_waited_for)
}

/// The retries of one command.
pub(super) struct Patience {
    /// The command's time-out.
    timeout: Duration,
    /// The run has begun to test the device. Before that, the user is better served by a prompt refusal.
    has_begun: bool,
    retries: usize,
    polls: usize,
    /// For how long it has had to wait for BUSY, and for NOT READY.
    busy: Duration,
    not_ready: Duration,
}

impl Patience {
    pub fn new(timeout: Duration, has_begun: bool) -> Self {
        Self { timeout, has_begun, retries: 0, polls: 0, busy: Duration::ZERO, not_ready: Duration::ZERO }
    }

    /// How long to wait before the command is sent again, or `None` if this answer is final. `took` is the time that the
    /// answer took to come.
    pub fn pause_after(&mut self, answer: &Answer, took: Duration) -> Option<Duration> {
        let Some(ascq) = not_ready(answer) else {
            self.retries += 1;
            let pause = Duration::from_millis(1 << (self.retries - 1).min(11));
            return match self.retries <= RETRIES {
                true if is_busy(answer) => spend(&mut self.busy, took, pause, self.timeout),
                may_retry => (may_retry && is_notice(answer)).then_some(Duration::ZERO),
            };
        };
        let limit = match ascq {
            ASYMMETRIC_ACCESS_STATE_TRANSITION => TRANSITION,
            _ if self.has_begun => longest(ascq)?.min(self.timeout * TIMEOUTS),
            BECOMING_READY => self.timeout,
            _ => return None,
        };
        self.polls += 1;
        spend(&mut self.not_ready, took, Duration::from_millis(2 << self.polls.min(9)), limit)
    }
}

/// Adds a pause to the time that has been `spent`, unless that is past its limit.
fn spend(spent: &mut Duration, took: Duration, pause: Duration, limit: Duration) -> Option<Duration> {
    let has_time = *spent + took < limit;
    *spent += took + pause;
    has_time.then_some(pause)
}
