//! The commands that a disk sends to other devices as a temporary initiator.

use crate::disk::Disk;
use crate::disk::command::Command;
use crate::disk::rules::SecondaryFields;
use crate::spc::inquiry::Identity;
use crate::spc::task::Task;
use crate::spc::unit::{self, Device};
use piconform_scsi::sense::{Sense, SenseKey};
use piconform_scsi::{Status, bytes};
use piconform_transports::Reply;

pub(super) const DESCRIPTOR_LEN: usize = 32;
const ATTEMPTS: usize = 5;

/// How a command names another device.
#[derive(Clone, Copy, Debug)]
pub(super) enum Address {
    Port(u64),
    Unit(u64),
    /// A designator of a kind that no emulated device has.
    Unknown,
}

impl Address {
    /// Reads a target descriptor of EXTENDED COPY. Only the identification descriptor, E4h, is supported.
    pub(super) fn from_descriptor(descriptor: &[u8]) -> Option<Self> {
        let name = bytes::get(descriptor, 8..16)?;
        (descriptor[0] == 0xE4).then(|| match (descriptor[5] & 0x3F, descriptor[7]) {
            (0x03, 8) => Self::Unit(name),
            (0x13, 8) => Self::Port(name),
            _ => Self::Unknown,
        })
    }

    pub(super) fn names(self, identity: &Identity) -> bool {
        match self {
            Self::Port(name) => name == identity.port_name(),
            Self::Unit(name) => name == identity.unit_name(),
            Self::Unknown => false,
        }
    }
}

/// Why a secondary command failed.
pub(super) enum SecondaryError {
    Unreachable,
    /// It ended with GOOD, but moved too little or too much.
    WrongLength,
    /// It ended with this status and sense data.
    Refused(Status, Vec<u8>),
}

/// The secondary commands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum SecondaryOp {
    Read,
    Write,
    XpWrite,
}

/// One secondary command.
pub(super) struct SecondaryCommand<'a> {
    pub(super) to: Address,
    pub(super) op: SecondaryOp,
    pub(super) flags: u8,
    pub(super) lba: u64,
    pub(super) blocks: u64,
    pub(super) data_out: &'a [u8],
    pub(super) data_in: usize,
    /// The source descriptor or the segment that it serves.
    pub(super) index: usize,
}

/// The shortest CDB that can hold the address and the length.
fn cdb(op: SecondaryOp, flags: u8, lba: u64, blocks: u64) -> Vec<u8> {
    let short = lba.saturating_add(blocks) <= u32::MAX.into() && blocks <= u16::MAX.into();
    let (mut cdb, length, lba_at, blocks_at) = match (op, short) {
        (SecondaryOp::Read, true) => (vec![0x28, flags], 10, 2..6, 7..9),
        (SecondaryOp::Write, true) => (vec![0x2A, flags], 10, 2..6, 7..9),
        (SecondaryOp::XpWrite, true) => (vec![0x51, flags], 10, 2..6, 7..9),
        (SecondaryOp::Read, false) => (vec![0x88, flags], 16, 2..10, 10..14),
        (SecondaryOp::Write, false) => (vec![0x8A, flags], 16, 2..10, 10..14),
        (SecondaryOp::XpWrite, false) => (vec![0x7F, 0, 0, 0, 0, 0, 0, 0x18, 0, 0x06, flags], 32, 12..20, 28..32),
    };
    cdb.resize(length, 0);
    bytes::put(&mut cdb, lba_at, lba);
    bytes::put(&mut cdb, blocks_at, blocks);
    cdb
}

/// Whether the command was refused before it ran, so that sending it again is safe.
fn is_transient(reply: &Reply) -> bool {
    let early = |sense: Sense| matches!(sense.code.key, SenseKey::UNIT_ATTENTION | SenseKey::NOT_READY);
    matches!(reply.status, Status::BUSY | Status::TASK_SET_FULL) || Sense::parse(&reply.sense).is_some_and(early)
}

impl Disk {
    /// Sends a secondary command on behalf of `task`, and returns its data-in.
    pub(super) fn send_secondary(
        &mut self,
        command: &Command,
        task: &Task<'_>,
        secondary: &SecondaryCommand<'_>,
    ) -> Result<Vec<u8>, SecondaryError> {
        let writes = secondary.op != SecondaryOp::Read;
        let mut fields = SecondaryFields {
            writes,
            lba: secondary.lba,
            flags: secondary.flags,
            index: secondary.index,
            failure_ends_primary: true,
        };
        self.rules.secondary.iter().for_each(|hook| hook(command, &mut fields));
        let result = self.deliver(task, &cdb(secondary.op, fields.flags, fields.lba, secondary.blocks), secondary);
        if fields.failure_ends_primary { result } else { Ok(result.unwrap_or_else(|_| vec![0; secondary.data_in])) }
    }

    fn deliver(
        &mut self,
        task: &Task<'_>,
        cdb: &[u8],
        secondary: &SecondaryCommand<'_>,
    ) -> Result<Vec<u8>, SecondaryError> {
        let peer = if secondary.to.names(&self.identity) {
            None
        } else {
            Some(self.peers.connect(|identity| secondary.to.names(identity)).ok_or(SecondaryError::Unreachable)?)
        };
        let mut reply = Reply::default();
        for _ in 0..ATTEMPTS {
            reply = match &peer {
                Some(peer) => peer.run(cdb, secondary.data_out, secondary.data_in),
                None => {
                    let mut own = Task::new(task.nexus, cdb, secondary.data_out);
                    let outcome = self.execute(&mut own);
                    unit::reply(own, outcome, self.sense_format(), secondary.data_in)
                }
            };
            if !is_transient(&reply) {
                break;
            }
        }
        match reply.status {
            Status::GOOD if (reply.residual_in, reply.residual_out) == Default::default() => Ok(reply.data),
            Status::GOOD => Err(SecondaryError::WrongLength),
            status => Err(SecondaryError::Refused(status, reply.sense)),
        }
    }
}
