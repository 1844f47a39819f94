//! What the user chooses for a run.

pub use crate::device::Consent;
use crate::language::suite::Edition;
use std::ops::RangeInclusive;
use std::time::Duration;

/// The settings of a run. Start from [`Options::default`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// What the run may do to the device.
    pub consent: Consent,
    /// Go on although the medium holds a partition table, a file system or a tape label.
    pub force: bool,
    /// Refuse a device with another serial number.
    pub expect_serial: Option<String>,
    /// The blocks that may be written. If empty, a few ranges are chosen.
    pub scratch: Vec<RangeInclusive<u64>>,
    /// Run only the cases that one of these patterns names, as `--filter` does. If empty, run all.
    pub filter: Vec<String>,
    /// Leave out the cases whose ids match one of these patterns.
    pub exclude: Vec<String>,
    /// The editions to score against. If none is for the device's kind, its INQUIRY data decides.
    pub standards: Vec<Edition>,
    /// The seed of the test data.
    pub seed: u64,
    /// How long a command may take. By default 30 seconds, or what its layout says.
    pub timeout: Option<Duration>,
    /// Make each `warn` a `fail`.
    pub strict: bool,
    /// Leave the disk in the last format that the run gave it.
    pub leave_format: bool,
    /// Run the cases that leave a permanent mark in a drive's health data, such as those that reassign a block.
    pub allow_wear: bool,
    /// With consent to format, also send SANITIZE.
    pub allow_sanitize: bool,
    /// Reduce a disk's capacity to this number of bytes for each format except its original one.
    pub short_stroke: Option<u64>,
    /// The maximum number of commands in each random sequence.
    pub sequence_length: Option<u64>,
    /// Run only the random sequences, in the present format, and for a given time in place of a given length.
    pub(crate) stress: Option<Stress>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Stress {
    pub duration: Duration,
    /// How many commands stay in flight.
    pub depth: usize,
}

impl Options {
    pub(crate) fn timeout(&self) -> Duration {
        self.timeout.unwrap_or(crate::device::TIMEOUT)
    }
}
