//! A decoded CDB, with the state and the rule values under which it runs.

use super::commands::Op;
use super::context::Context;
use super::layout::Layout;
use super::pages::Control;
use super::rules::Policy;
use crate::spc::nexus::NexusId;
use crate::spc::task::Task;
use std::ops::Range;

const FUA: u8 = 3;

/// The expected tags of a 32-byte CDB.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Expected {
    pub(super) ref_tag: u32,
    pub(super) app_tag: u16,
    pub(super) mask: u16,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Command {
    pub(super) op: Op,
    pub(super) nexus: NexusId,
    /// The length of the CDB.
    pub(super) size: usize,
    /// How many commands the disk has had before this one.
    pub(super) number: u64,
    /// The number of blocks on the medium.
    pub(super) capacity: u64,
    pub(super) lba: u64,
    pub(super) blocks: u64,
    /// The byte with the protect field: mostly byte 1, or byte 10 of a variable-length CDB.
    pub(super) flags: u8,
    /// RDPROTECT, WRPROTECT, VRPROTECT or ORPROTECT.
    pub(super) protect: u8,
    pub(super) xorpinfo: bool,
    pub(super) expected: Option<Expected>,
    pub(super) layout: Layout,
    pub(super) control: Control,
    pub(super) policy: Policy,
    pub(super) context: Context,
}

impl Command {
    /// Fills in the fields that the CDB gives.
    pub(super) fn decode(&mut self, task: &Task<'_>) {
        let op = self.op;
        self.flags = task.byte(self.flags_at());
        if !op.has_range() {
            return;
        }
        let (lba, blocks) = self.range_fields();
        (self.lba, self.blocks) = (task.field(lba), task.field(blocks));
        if self.size == 6 {
            self.lba &= 0x1F_FFFF;
            self.blocks = if self.blocks == 0 { 256 } else { self.blocks };
            self.flags = 0;
        }
        if matches!(op, Op::ReadLong | Op::WriteLong) {
            self.blocks = 1;
        }
        if matches!(op, Op::Read | Op::Verify) || op.is_protected_write() {
            self.protect = self.flags >> 5;
        }
        self.xorpinfo = matches!(op, Op::XdRead | Op::XdWriteRead | Op::XpWrite) && self.flag(0);
        self.expected = (self.size == 32 && op.has_type_2_form()).then(|| Expected {
            ref_tag: task.field(20..24) as u32,
            app_tag: task.field(24..26) as u16,
            mask: task.field(26..28) as u16,
        });
    }

    /// Where the CDB has its LBA and its number of blocks.
    fn range_fields(&self) -> (Range<usize>, Range<usize>) {
        match (self.op, self.size) {
            (Op::CompareWrite, _) => (2..10, 13..14),
            (Op::WriteAtomic | Op::WriteStream, 16) => (2..10, 12..14),
            // WRITE SCATTERED has its LBA ranges in the data-out buffer.
            (Op::WriteScattered, _) => (0..0, 0..0),
            (Op::Rebuild | Op::Regenerate, 16) => (2..6, 6..10),
            (Op::Rebuild | Op::Regenerate, _) => (12..20, 24..28),
            (Op::XdWriteExtended, 16) => (2..6, 10..14),
            (_, 6) => (1..4, 4..5),
            (_, 10) => (2..6, 7..9),
            (_, 12) => (2..6, 6..10),
            (_, 16) => (2..10, 10..14),
            (_, 32) => (12..20, 28..32),
            _ => (44..52, 60..64),
        }
    }

    /// The byte of the CDB that holds the flags.
    pub(super) fn flags_at(&self) -> usize {
        match self.size {
            32.. => 10,
            _ if self.op == Op::WriteScattered => 2,
            _ => 1,
        }
    }

    /// The first byte of the number of blocks.
    pub(super) fn blocks_at(&self) -> usize {
        self.range_fields().1.start
    }

    pub(super) fn flag(&self, bit: u8) -> bool {
        self.flags >> bit & 1 == 1
    }

    pub(super) fn bytchk(&self) -> u8 {
        self.flags >> 1 & 0b11
    }

    pub(super) fn lbas(&self) -> Range<u64> {
        self.lba..self.lba.saturating_add(self.blocks)
    }

    /// The range of a command for which a count of zero reaches to the end of the medium.
    pub(super) fn lbas_or_rest(&self) -> Range<u64> {
        if self.blocks == 0 { self.lba..self.capacity } else { self.lbas() }
    }

    /// Whether the command must access the medium and not only a cache, because FUA is set or implied.
    pub(super) fn needs_medium(&self) -> bool {
        match self.op {
            // The write cache could lose a part of an atomic write.
            Op::Verify | Op::WriteVerify | Op::ReadLong | Op::WriteLong | Op::WriteAtomic => true,
            Op::WriteSame | Op::Prefetch => false,
            _ => self.flag(FUA),
        }
    }

    /// Whether the protect code puts protection information in the buffers.
    pub(super) fn carries_pi(&self) -> bool {
        self.protect != 0 && self.layout.has_pi()
    }

    /// The length of a data-out buffer of this many blocks.
    pub(super) fn buffer_len(&self, blocks: u64) -> usize {
        blocks as usize * self.layout.wire_len(self.carries_pi())
    }

    pub(super) fn is(&self, op: Op, size: usize) -> bool {
        self.op == op && self.size == size
    }

    /// The number of the protection type.
    pub(super) fn protection(&self) -> u8 {
        self.layout.protection.number()
    }
}
