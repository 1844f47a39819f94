//! One command as the device server sees it, and the ways in which it can end.

use super::codes;
use super::nexus::NexusId;
use super::queue::Backlog;
use piconform_scsi::sense::{Sense, SenseCode};
use piconform_scsi::{Status, bytes};
use std::ops::Range;

/// How a command ends when it does not end with GOOD. `?` turns a [`SenseCode`] or a [`Sense`] into one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Failure {
    /// CHECK CONDITION. The transport adapter sets the sense format.
    Check(Sense),
    /// Any other status, which carries no sense data.
    Status(Status),
}

/// What a command handler returns.
pub(crate) type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    /// INVALID FIELD IN CDB, with a field pointer to this byte.
    pub(crate) fn in_cdb(byte: usize) -> Self {
        Self::pointing(codes::INVALID_FIELD_IN_CDB, 0xC0, byte)
    }

    /// INVALID FIELD IN PARAMETER LIST, with a field pointer to this byte.
    pub(crate) fn in_parameters(byte: usize) -> Self {
        Self::pointing(codes::INVALID_FIELD_IN_PARAMETER_LIST, 0x80, byte)
    }

    fn pointing(code: SenseCode, flags: u8, byte: usize) -> Self {
        let key_specific = u16::try_from(byte).ok().map(u16::to_be_bytes).map(|[high, low]| [flags, high, low]);
        Self::Check(Sense { key_specific, ..Sense::new(code) })
    }

    /// CHECK CONDITION with a valid INFORMATION field.
    pub(crate) fn with_information(code: SenseCode, information: u64) -> Self {
        Self::Check(Sense { information: Some(information), ..Sense::new(code) })
    }

    /// The sense code, if this is CHECK CONDITION.
    pub(crate) fn code(&self) -> Option<SenseCode> {
        match self {
            Self::Check(sense) => Some(sense.code),
            Self::Status(_) => None,
        }
    }
}

impl From<SenseCode> for Failure {
    fn from(code: SenseCode) -> Self {
        Self::Check(Sense::new(code))
    }
}

impl From<Sense> for Failure {
    fn from(sense: Sense) -> Self {
        Self::Check(sense)
    }
}

impl From<Status> for Failure {
    fn from(status: Status) -> Self {
        Self::Status(status)
    }
}

/// Refuses the command with INVALID FIELD IN CDB at `byte` unless `valid`.
pub(crate) fn require(valid: bool, byte: usize) -> Outcome {
    if valid { Ok(()) } else { Err(Failure::in_cdb(byte)) }
}

/// Refuses the command with INVALID FIELD IN PARAMETER LIST at `byte` unless `valid`.
pub(crate) fn require_parameter(valid: bool, byte: usize) -> Outcome {
    if valid { Ok(()) } else { Err(Failure::in_parameters(byte)) }
}

/// A command in progress. Bytes past the end of the CDB read as zero, as they do once a transport has padded it.
#[derive(Debug)]
pub(crate) struct Task<'a> {
    pub(crate) nexus: NexusId,
    pub(crate) cdb: &'a [u8],
    /// The whole data-out buffer. Take from it with [`Task::receive`], so that the residual count is correct.
    pub(crate) data_out: &'a [u8],
    /// How many data-out bytes the command asked for.
    pub(crate) wanted_out: usize,
    /// All that the command has to send, even if it fails. The adapter cuts it to the initiator's buffer.
    pub(crate) data_in: Vec<u8>,
    pub(crate) backlog: Backlog<'a>,
}

impl<'a> Task<'a> {
    pub(crate) fn new(nexus: NexusId, cdb: &'a [u8], data_out: &'a [u8]) -> Self {
        Self { nexus, cdb, data_out, wanted_out: 0, data_in: Vec::new(), backlog: Backlog::default() }
    }

    pub(crate) fn opcode(&self) -> u8 {
        self.byte(0)
    }

    pub(crate) fn byte(&self, at: usize) -> u8 {
        self.cdb.get(at).copied().unwrap_or(0)
    }

    pub(crate) fn flag(&self, byte: usize, bit: u8) -> bool {
        bytes::flag(self.cdb, byte, bit)
    }

    /// A big-endian field of at most 8 bytes.
    pub(crate) fn field(&self, range: Range<usize>) -> u64 {
        range.fold(0, |value, at| value << 8 | u64::from(self.byte(at)))
    }

    /// Asks for `length` bytes of data-out, and refuses the command if the initiator has fewer.
    pub(crate) fn receive(&mut self, length: usize) -> Outcome<&'a [u8]> {
        self.wanted_out = length;
        self.data_out.get(..length).ok_or(codes::INVALID_FIELD_IN_INFORMATION_UNIT.into())
    }

    /// Asks for `length` bytes of data-out, and accepts fewer if the initiator has fewer.
    pub(crate) fn receive_up_to(&mut self, length: usize) -> &'a [u8] {
        self.wanted_out = length;
        self.data_out.get(..length).unwrap_or(self.data_out)
    }

    /// Sends parameter data, cut to the CDB's allocation length.
    pub(crate) fn send(&mut self, mut data: Vec<u8>, allocation_length: u64) {
        data.truncate(usize::try_from(allocation_length).unwrap_or(usize::MAX));
        self.data_in = data;
    }
}
