//! A disk's READ and WRITE commands, and the protect field of every command that has one.

use crate::bytes;
use crate::op::{VARIABLE_LENGTH, action, disk, long};
use crate::opcode::Opcode;
use crate::pi::ProtectionType;
use std::ops::Range;

/// Which way the blocks go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// From the medium.
    Read,
    /// To the medium.
    Write,
}

/// The length of a CDB.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    /// 10 bytes.
    Ten,
    /// 16 bytes.
    Sixteen,
    /// 32 bytes, which only type 2 takes.
    ThirtyTwo,
}

impl Size {
    /// The shortest form that reaches these blocks.
    pub fn reaching(lba: u64, blocks: u64) -> Self {
        if lba.saturating_add(blocks) <= 1 << 32 && blocks <= 0xFFFF { Self::Ten } else { Self::Sixteen }
    }

    /// The form in which Linux's sd driver moves protection information.
    pub fn of_linux(protection: ProtectionType, last_lba: u64) -> Self {
        match protection {
            ProtectionType::Type2 => Self::ThirtyTwo,
            _ if last_lba >= u32::MAX.into() => Self::Sixteen,
            _ => Self::Ten,
        }
    }

    /// The places of the address and of the transfer length.
    fn fields(self) -> (Range<usize>, Range<usize>) {
        match self {
            Self::Ten => (2..6, 7..9),
            Self::Sixteen => (2..10, 10..14),
            Self::ThirtyTwo => (12..20, 28..32),
        }
    }
}

/// A READ or WRITE without options. In 32 bytes it expects the LBA as reference tag, and no application tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockCommand {
    /// READ or WRITE.
    pub direction: Direction,
    /// The form.
    pub size: Size,
    /// RDPROTECT or WRPROTECT.
    pub protect: u8,
    /// The first block.
    pub lba: u64,
    /// The transfer length.
    pub blocks: u64,
}

impl BlockCommand {
    /// The command's bytes.
    pub fn cdb(self) -> Vec<u8> {
        let (code, service_action, length) = match (self.direction, self.size) {
            (Direction::Read, Size::Ten) => (disk::READ_10, None, 10),
            (Direction::Write, Size::Ten) => (disk::WRITE_10, None, 10),
            (Direction::Read, Size::Sixteen) => (disk::READ_16, None, 16),
            (Direction::Write, Size::Sixteen) => (disk::WRITE_16, None, 16),
            (Direction::Read, Size::ThirtyTwo) => (VARIABLE_LENGTH, Some(long::READ_32), 32),
            (Direction::Write, Size::ThirtyTwo) => (VARIABLE_LENGTH, Some(long::WRITE_32), 32),
        };
        let mut cdb = Opcode { code, service_action }.blank_cdb(length);
        let (address, count) = self.size.fields();
        bytes::put(&mut cdb, address, self.lba);
        bytes::put(&mut cdb, count, self.blocks);
        if self.size == Size::ThirtyTwo {
            bytes::put(&mut cdb, 20..24, self.lba & 0xFFFF_FFFF);
        }
        cdb[if self.size == Size::ThirtyTwo { 10 } else { 1 }] = self.protect << 5;
        cdb
    }

    /// The command that has exactly these bytes, if there is one.
    pub fn parse(cdb: &[u8]) -> Option<Self> {
        let size = match cdb.len() {
            10 => Size::Ten,
            16 => Size::Sixteen,
            32 => Size::ThirtyTwo,
            _ => return None,
        };
        let (address, count) = size.fields();
        let (protect, lba, blocks) = (protect_code(cdb)?, bytes::get(cdb, address)?, bytes::get(cdb, count)?);
        [Direction::Read, Direction::Write]
            .map(|direction| Self { direction, size, protect, lba, blocks })
            .into_iter()
            .find(|command| command.cdb() == cdb)
    }
}

/// The protect field of a disk's command. `None` if the command has none.
pub fn protect_code(cdb: &[u8]) -> Option<u8> {
    use disk::*;
    let flags = match *cdb.first()? {
        READ_10 | READ_12 | READ_16 | VERIFY_10 | VERIFY_12 | VERIFY_16 => 1,
        WRITE_10 | WRITE_12 | WRITE_16 | WRITE_AND_VERIFY_10 | WRITE_AND_VERIFY_12 | WRITE_AND_VERIFY_16 => 1,
        WRITE_SAME_10 | WRITE_SAME_16 | COMPARE_AND_WRITE | ORWRITE_16 | WRITE_ATOMIC_16 | WRITE_STREAM_16 => 1,
        XDWRITE_10 | XDWRITEREAD_10 => 1,
        SERVICE_ACTION_OUT_16 if cdb.get(1)? & 0x1F == action::WRITE_SCATTERED_16 => 2,
        VARIABLE_LENGTH => match bytes::get(cdb, 8..10)? as u16 {
            long::XDWRITE_32 | long::XDWRITEREAD_32 | long::READ_32..=long::WRITE_SCATTERED_32 => 10,
            _ => return None,
        },
        _ => return None,
    };
    Some(cdb.get(flags)? >> 5)
}

/// Whether a disk's command asks for protection information in its buffer.
pub fn carries_pi(cdb: &[u8]) -> bool {
    use disk::{XDREAD_10, XPWRITE_10};
    // XORPINFO stands in for the protect field of these two.
    let xorpinfo = match (cdb.first(), bytes::get(cdb, 8..10).map(|action| action as u16)) {
        (Some(&(XDREAD_10 | XPWRITE_10)), _) => bytes::flag(cdb, 1, 0),
        (Some(&VARIABLE_LENGTH), Some(long::XDREAD_32 | long::XPWRITE_32)) => bytes::flag(cdb, 10, 0),
        _ => false,
    };
    xorpinfo || protect_code(cdb).is_some_and(|code| code != 0)
}
