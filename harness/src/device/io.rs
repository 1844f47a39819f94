//! A command to send, and its result.

use piconform_scsi::Status;
use piconform_scsi::sense::{Sense, SenseCode, SenseKey};
use piconform_transports::Reply;
use std::fmt;
use std::time::Duration;

/// The additional sense codes WARNING and FAILURE PREDICTION THRESHOLD EXCEEDED.
const INFORMATIONAL_EXCEPTIONS: [u8; 2] = [0x0B, 0x5D];

/// A command with its buffers. Protection information is interleaved.
#[derive(Clone, Copy, Default)]
pub(crate) struct Io<'a> {
    pub cdb: &'a [u8],
    pub data_out: &'a [u8],
    pub data_in: usize,
    /// `None` selects the device's default time-out.
    pub timeout: Option<Duration>,
    /// Recognises the answers that the caller expects, such as a certain unit attention. These are returned, although
    /// they would otherwise cause a retry.
    pub awaits: Option<&'a dyn Fn(&Answer) -> bool>,
    /// A case asks for the command. Otherwise it is piconform's own: it asks something, or sets or restores what the
    /// record of changes holds.
    pub is_step: bool,
}

impl<'a> Io<'a> {
    pub fn reading(cdb: &'a [u8], data_in: usize) -> Self {
        Self { cdb, data_in, ..Self::default() }
    }

    pub fn writing(cdb: &'a [u8], data_out: &'a [u8]) -> Self {
        Self { cdb, data_out, ..Self::default() }
    }

    pub fn without_data(cdb: &'a [u8]) -> Self {
        Self::reading(cdb, 0)
    }

    pub(super) fn awaits(&self, answer: &Answer) -> bool {
        self.awaits.is_some_and(|awaits| awaits(answer))
    }
}

/// A command that the device has answered.
#[derive(Debug, Default)]
pub(crate) struct Completion {
    pub reply: Reply,
    pub answer: Answer,
    /// The replies after which the command was sent again.
    pub retried: Vec<String>,
}

/// The status of a reply, and its sense data if that can be decoded.
#[derive(Clone, Debug, Default)]
pub(crate) struct Answer {
    pub status: Status,
    pub sense: Option<Sense>,
}

impl Answer {
    pub fn new(status: Status, raw_sense: &[u8]) -> Self {
        Self { status, sense: Sense::parse(raw_sense).filter(|_| status == Status::CHECK_CONDITION) }
    }

    /// The sense code, unless it is that of a deferred error.
    pub fn code(&self) -> Option<SenseCode> {
        self.sense.as_ref().filter(|sense| !sense.deferred).map(|sense| sense.code)
    }

    pub fn is(&self, key: SenseKey, asc: u8) -> bool {
        self.code().is_some_and(|code| code.key == key && code.asc == asc)
    }

    pub fn has_key(&self, key: SenseKey) -> bool {
        self.code().is_some_and(|code| code.key == key)
    }

    /// The command did its work. A recovered error counts, since any healthy drive may report one. So does an
    /// informational exception with NO SENSE (SBC-4 6.5.8).
    pub fn is_good(&self) -> bool {
        let is_exception = || INFORMATIONAL_EXCEPTIONS.into_iter().any(|asc| self.is(SenseKey::NO_SENSE, asc));
        self.status == Status::GOOD || self.has_key(SenseKey::RECOVERED_ERROR) || is_exception()
    }

    /// The command has not run, because an earlier one had an error from which the device has recovered.
    pub fn is_deferred_recovery(&self) -> bool {
        self.sense.as_ref().is_some_and(|sense| sense.deferred && sense.code.key == SenseKey::RECOVERED_ERROR)
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.sense {
            Some(sense) => sense.fmt(f),
            None if self.status == Status::CHECK_CONDITION => f.write_str("CHECK CONDITION without valid sense data"),
            None => self.status.fmt(f),
        }
    }
}
