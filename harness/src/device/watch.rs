//! How a run reports its progress, and learns that the user has interrupted it.

use piconform_reports::Case;

/// Receives the progress of the run of one target.
pub(crate) trait Watch: Sync {
    /// The run has selected this number of cases.
    fn planned(&self, _cases: usize) {}

    fn finished(&self, _case: &Case) {}

    /// A case is about to format the disk, as the run's format `number` of an expected `count`.
    fn format_begins(&self, _number: u32, _count: u32) {}

    /// The disk is formatting. `done` is its progress from 0 to 1, if it reports that.
    fn formatting(&self, _done: Option<f64>) {}

    fn format_ends(&self) {}

    /// A random sequence has sent this number of commands. `done` is its progress from 0 to 1.
    fn sequence_has_sent(&self, _commands: u64, _done: f64) {}

    /// What else the run is busy with.
    fn status(&self, _text: &str) {}

    /// Whether to call [`Watch::trace`], whose lines are costly to make.
    fn is_tracing(&self) -> bool {
        false
    }

    fn trace(&self, _line: &str) {}

    /// The steps of a case begin. Returns whether to call [`Watch::steps_ended`] for it.
    fn wants_steps_of(&self, _id: &str) -> bool {
        false
    }

    /// Receives a description of what those steps have sent and checked. The case's clean-up follows.
    fn steps_ended(&self, _lines: Vec<String>) {}

    /// Whether the run should end at the next step, and clean up.
    fn is_interrupted(&self) -> bool {
        false
    }
}

/// Ignores all progress.
pub(crate) struct Unwatched;

impl Watch for Unwatched {}
