//! A command as the shadow sees it.

use super::{DiskSettings, Location, USUAL_APP_TAG};
use crate::device::buffer::Buffer;
use crate::language::suite::Operation;
use crate::language::suite::layout::Command;
use piconform_scsi::crc;
use piconform_scsi::pi::Tuple;
use std::cell::OnceCell;

pub(crate) struct Access<'a> {
    pub operation: Operation,
    pub command: &'a Command,
    pub lba: u64,
    pub blocks: u64,
    /// The protect code.
    pub code: u8,
    pub bytchk: u8,
    /// The UNMAP bit of WRITE SAME.
    pub may_unmap: bool,
    /// The tags that a 32-byte CDB expects in its first interval, and its mask.
    stated: Option<(Tuple, u16)>,
    pub data_out: &'a Buffer,
    /// The true guard of each interval in `data_out`, once it is needed.
    guards: OnceCell<Vec<u16>>,
}

/// An interval of the data-out buffer.
#[derive(Clone, Copy)]
pub(super) struct Sent<'a> {
    pub location: Location,
    pub data: &'a [u8],
    pub true_guard: u16,
    pub tuple: Option<Tuple>,
}

impl<'a> Access<'a> {
    /// `field` gives a field of the CDB or of its parameter list. `None` for a command that the shadow does not know.
    pub fn decode(command: &'a Command, field: impl Fn(&str) -> Option<u64>, data_out: &'a Buffer) -> Option<Self> {
        let (operation, number) = (Operation::of(command)?, |name: &str| field(name).unwrap_or(0));
        let blocks = match field("blocks")? {
            0 if command.length == 6 => 256,
            blocks => blocks,
        };
        let tags = |mask: u64| {
            (Tuple { guard: 0, app_tag: number("app_tag") as u16, ref_tag: number("ref_tag") as u32 }, mask as u16)
        };
        let (code, bytchk, may_unmap) = (number("protect") as u8, number("bytchk") as u8, number("unmap") == 1);
        let stated = field("app_mask").map(tags);
        (bytchk <= 1).then_some(Self {
            operation,
            command,
            lba: field("lba")?,
            blocks,
            code,
            bytchk,
            may_unmap,
            stated,
            data_out,
            guards: OnceCell::new(),
        })
    }

    /// Whether it compares its data-out buffer with the medium, before it writes anything.
    pub(super) fn compares(&self) -> bool {
        self.operation == Operation::CompareAndWrite || (self.operation == Operation::Verify && self.bytchk == 1)
    }

    /// How many blocks of the data-out buffer are to be written or verified, and how many stand before them.
    fn sent_blocks(&self) -> (u64, u64) {
        match self.operation {
            Operation::Write | Operation::OrWrite => (self.blocks, 0),
            Operation::Verify => (self.blocks * u64::from(self.bytchk), 0),
            Operation::WriteSame => (1, 0),
            Operation::CompareAndWrite => (self.blocks, self.blocks),
            Operation::Read | Operation::Unmap | Operation::Neutral => (0, 0),
        }
    }

    /// Whether the data-out buffer has all that the command needs.
    pub(super) fn is_whole(&self, settings: DiskSettings) -> bool {
        let (blocks, before) = self.sent_blocks();
        let intervals = (blocks + before) as usize * settings.intervals;
        let tuples = if self.code != 0 && settings.has_pi() { intervals } else { 0 };
        intervals == 0
            || (self.data_out.user.len(), self.data_out.pi.len()) == (intervals * settings.interval_length, tuples)
    }

    /// Each interval that is to be written or verified.
    pub(super) fn sent(&self, settings: DiskSettings) -> impl Iterator<Item = Sent<'a>> {
        let ((blocks, before), data_out) = (self.sent_blocks(), self.data_out);
        let pieces = || data_out.user.chunks(settings.interval_length);
        let guards = self.guards.get_or_init(|| pieces().map(crc::guard).collect());
        let pieces = pieces().enumerate().skip(before as usize * settings.intervals);
        settings.locations(self.lba, blocks).zip(pieces).map(move |(location, (index, data))| Sent {
            location,
            data,
            true_guard: guards[index],
            tuple: data_out.pi.get(index).copied().map(Tuple::from_bytes),
        })
    }

    /// The expected application tag, its mask, and the expected reference tag of an interval. Only a 32-byte CDB states
    /// them. With a shorter CDB, a disk may know the default tags in a way of its own.
    pub(super) fn expected(&self, location: Location, settings: DiskSettings) -> (u16, u16, u32) {
        let index = ((location.lba - self.lba) as u32)
            .wrapping_mul(settings.intervals as u32)
            .wrapping_add(location.interval as u32);
        match self.stated {
            Some((tags, mask)) => (tags.app_tag, mask, tags.ref_tag.wrapping_add(index)),
            None => (USUAL_APP_TAG, u16::MAX, settings.usual_ref_tag(location)),
        }
    }
}
