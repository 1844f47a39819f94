//! A decoded command, with the state and the rule values that it runs under.

use super::commands::Op;
use super::explicit::Addressing;
use super::history::Motion;
use super::protection::Protection;
use super::rules::Policy;
use crate::spc::task::{Outcome, Task, require};
use piconform_scsi::bytes;

pub(super) const FIXED: u8 = 0x01;
pub(super) const SILI: u8 = 0x02;
pub(super) const BYTORD: u8 = 0x04;
pub(super) const BYTCMP: u8 = 0x02;
pub(super) const VERIFY_IMMED: u8 = 0x04;
pub(super) const VBF: u8 = 0x08;
pub(super) const VLBPM: u8 = 0x10;
pub(super) const VTE: u8 = 0x20;
pub(super) const IMMED: u8 = 0x01;
pub(super) const LONG: u8 = 0x01;
pub(super) const CP: u8 = 0x02;
pub(super) const LCS: u8 = 0x04;
pub(super) const FCS: u8 = 0x08;
pub(super) const SPACE_CODE: u8 = 0x0F;

/// A place on the tape.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Address {
    /// `None` for the current partition.
    pub(super) partition: Option<u8>,
    pub(super) object: u64,
}

impl Address {
    /// The layout that the 16-byte CDBs and the parameter data of SPACE (16) share.
    fn parse(data: &[u8]) -> Option<Self> {
        Some(Self { partition: Some(*data.get(3)?), object: bytes::get(data, 4..12)? })
    }
}

/// The blocks that a command moves.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    pub(super) blocks: usize,
    /// The length of each on the wire.
    pub(super) length: usize,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Command {
    pub(super) op: Op,
    /// The length of the CDB.
    pub(super) size: usize,
    /// Byte 1.
    pub(super) flags: u8,
    /// The transfer length or the count. Only SPACE's can be negative.
    pub(super) count: i64,
    /// Where the command is to start, if it says so.
    pub(super) start: Option<Address>,
    /// The address mode that the command belongs to, if it belongs to only one.
    pub(super) addressing: Option<Addressing>,
    /// The block descriptor's BLOCK LENGTH.
    pub(super) block_length: u32,
    /// The buffered mode is on.
    pub(super) buffered: bool,
    pub(super) protection: Protection,
    pub(super) policy: Policy,
    pub(super) previous: Option<Motion>,
}

impl Command {
    /// Fills in the fields that a ratified CDB holds.
    pub(super) fn decode(&mut self, task: &mut Task<'_>) -> Outcome {
        let explicit = match (self.op, self.size) {
            (Op::Locate, 16) => task.flag(2, 0),
            (Op::Space, 16) => {
                self.count = task.field(4..12) as i64;
                let length = task.field(12..14) as usize;
                require(matches!(length, 0 | 16), 12)?;
                self.start = Address::parse(task.receive(length)?);
                self.start.is_some()
            }
            (_, 16) => {
                self.set_count(task.field(12..15));
                self.start = Some(Address { partition: Some(task.byte(3)), object: task.field(4..12) });
                true
            }
            _ => {
                self.set_count(task.field(2..5));
                false
            }
        };
        if self.op.writes() || self.op.moves_without_writing() {
            self.addressing = Some(if explicit { Addressing::Explicit } else { Addressing::Implicit });
        }
        Ok(())
    }

    /// Takes the count from a 24-bit field.
    pub(super) fn set_count(&mut self, field: u64) {
        self.count = if self.op == Op::Space { (field as i64) << 40 >> 40 } else { field as i64 };
    }

    /// The byte of the CDB at which the transfer length starts.
    pub(super) fn count_at(&self) -> usize {
        if self.size == 6 { 2 } else { self.size - 4 }
    }

    pub(super) fn has(&self, flag: u8) -> bool {
        self.flags & flag != 0
    }

    pub(super) fn shape(&self) -> Shape {
        let count = self.count as usize;
        match self.has(FIXED) {
            true => Shape { blocks: count, length: self.block_length as usize },
            false => Shape { blocks: count.min(1), length: count },
        }
    }

    /// What is left of the transfer length after `done` blocks. A variable-length transfer has only one.
    pub(super) fn residue(&self, done: usize) -> i64 {
        self.count - done as i64
    }

    /// Refuses flags that exclude one another, or that the block descriptor rules out.
    pub(super) fn check_flags(&self) -> Outcome {
        let has_length = !self.has(FIXED) || self.block_length != 0;
        let at_most_one = |flags: u8| (self.flags & flags).count_ones() <= 1;
        let valid = match self.op {
            Op::Read | Op::ReadReverse | Op::Recover => has_length && at_most_one(FIXED | SILI),
            Op::Verify => has_length && at_most_one(VTE | VBF | BYTCMP) && at_most_one(VERIFY_IMMED | BYTCMP),
            Op::Write => has_length,
            Op::Space => self.flags & SPACE_CODE <= 3,
            _ => true,
        };
        require(valid, 1)
    }
}
