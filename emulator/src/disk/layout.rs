//! How a formatted block is laid out, and buffers of such blocks.

use piconform_scsi::crc;
use piconform_scsi::pi::{ProtectionType, TUPLE_LEN, Tuple};
use std::ops::Range;

/// How the guard is computed, and how the fields of protection information are ordered in a buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Codec {
    /// As in SBC-3 and SBC-4. It is a variant of its own so that the usual path makes no indirect call.
    Standard,
    Custom(&'static CustomCodec),
}

/// The codec of an edition that differs from SBC-3. Declare each as a `static`, because they are compared by address.
#[derive(Debug)]
pub(crate) struct CustomCodec {
    /// Computes the guard from the user data and the application tag.
    pub(super) guard: fn(&[u8], u16) -> u16,
    /// Converts between the field order in a buffer and the standard one, in either direction.
    pub(super) reorder: fn(Tuple) -> Tuple,
}

impl PartialEq for CustomCodec {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for CustomCodec {}

impl Codec {
    fn guard(self, data: &[u8], app_tag: u16) -> u16 {
        match self {
            Self::Standard => crc::guard(data),
            Self::Custom(codec) => (codec.guard)(data, app_tag),
        }
    }

    fn reorder(self, tuple: Tuple) -> Tuple {
        match self {
            Self::Standard => tuple,
            Self::Custom(codec) => (codec.reorder)(tuple),
        }
    }
}

/// What FORMAT UNIT sets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Layout {
    /// The bytes of user data in a block.
    pub(super) block: usize,
    pub(super) protection: ProtectionType,
    pub(super) exponent: u8,
    pub(super) codec: Codec,
}

impl Layout {
    pub(super) fn has_pi(self) -> bool {
        self.protection != ProtectionType::Type0
    }

    /// Whether the exponent suits the type and the block length.
    pub(super) fn is_legal(self) -> bool {
        self.exponent == 0
            || (self.protection >= ProtectionType::Type2 && self.block.trailing_zeros() > self.exponent.into())
    }

    /// The tuples in one block.
    pub(super) fn tuples(self) -> usize {
        usize::from(self.has_pi()) << self.exponent
    }

    fn interval(self) -> usize {
        self.block >> self.exponent
    }

    /// The length of a block with its protection information.
    pub(super) fn stored_len(self) -> usize {
        self.block + self.tuples() * TUPLE_LEN
    }

    /// The length of a block in a buffer.
    pub(super) fn wire_len(self, with_pi: bool) -> usize {
        if with_pi { self.stored_len() } else { self.block }
    }
}

/// Consecutive whole blocks, each interval followed by its protection information if the format has any.
#[derive(Clone, Debug)]
pub(crate) struct Blocks {
    pub(super) layout: Layout,
    /// The LBA of the first block.
    pub(super) lba: u64,
    pub(super) bytes: Vec<u8>,
}

impl Blocks {
    /// Blocks of this user data, with every bit of their protection information set.
    pub(super) fn from_user_data(layout: Layout, lba: u64, data: &[u8]) -> Self {
        if !layout.has_pi() {
            return Self { layout, lba, bytes: data.to_vec() };
        }
        let mut bytes = Vec::with_capacity(data.len() / layout.block * layout.stored_len());
        for interval in data.chunks_exact(layout.interval()) {
            bytes.extend_from_slice(interval);
            bytes.extend_from_slice(&[0xFF; TUPLE_LEN]);
        }
        Self { layout, lba, bytes }
    }

    /// One block that repeats a pattern, or is zero if the pattern is empty.
    pub(super) fn patterned(layout: Layout, lba: u64, pattern: &[u8]) -> Self {
        let mut data: Vec<u8> = pattern.iter().copied().cycle().take(layout.block).collect();
        data.resize(layout.block, 0);
        Self::from_user_data(layout, lba, &data)
    }

    pub(super) fn count(&self) -> u64 {
        (self.bytes.len() / self.layout.stored_len()) as u64
    }

    pub(super) fn lbas(&self) -> Range<u64> {
        self.lba..self.lba + self.count()
    }

    /// The blocks at these addresses.
    pub(super) fn part(&self, lbas: Range<u64>) -> Self {
        self.slice(lbas.start - self.lba..lbas.end - self.lba)
    }

    /// Overwrites some of the blocks with others that have the same addresses.
    pub(super) fn replace(&mut self, part: &Self) {
        let start = (part.lba - self.lba) as usize * self.layout.stored_len();
        self.bytes[start..][..part.bytes.len()].copy_from_slice(&part.bytes);
    }

    /// The blocks at these positions.
    pub(super) fn slice(&self, blocks: Range<u64>) -> Self {
        let length = self.layout.stored_len();
        let bytes = self.bytes[blocks.start as usize * length..blocks.end as usize * length].to_vec();
        Self { layout: self.layout, lba: self.lba + blocks.start, bytes }
    }

    /// The indexes of the tuples.
    pub(super) fn tuples(&self) -> Range<usize> {
        0..self.count() as usize * self.layout.tuples()
    }

    fn stride(&self) -> usize {
        self.layout.interval() + if self.layout.has_pi() { TUPLE_LEN } else { 0 }
    }

    /// The user data of one interval.
    pub(super) fn data(&self, index: usize) -> &[u8] {
        &self.bytes[index * self.stride()..][..self.layout.interval()]
    }

    /// The user data of each interval.
    pub(super) fn user_data(&self) -> impl Iterator<Item = &[u8]> {
        self.bytes.chunks_exact(self.stride()).map(|chunk| &chunk[..self.layout.interval()])
    }

    fn tuple_range(&self, index: usize) -> Range<usize> {
        let end = (index + 1) * self.stride();
        end - TUPLE_LEN..end
    }

    pub(super) fn tuple(&self, index: usize) -> Tuple {
        let mut wire = [0; TUPLE_LEN];
        wire.copy_from_slice(&self.bytes[self.tuple_range(index)]);
        self.layout.codec.reorder(Tuple::from_bytes(wire))
    }

    pub(super) fn set_tuple(&mut self, index: usize, tuple: Tuple) {
        let range = self.tuple_range(index);
        self.bytes[range].copy_from_slice(&self.layout.codec.reorder(tuple).to_bytes());
    }

    /// Changes each tuple, given its index.
    pub(super) fn edit_tuples(&mut self, mut edit: impl FnMut(usize, &mut Tuple)) {
        for index in self.tuples() {
            let mut tuple = self.tuple(index);
            edit(index, &mut tuple);
            self.set_tuple(index, tuple);
        }
    }

    /// The guard that an interval should have.
    pub(super) fn correct_guard(&self, index: usize) -> u16 {
        self.layout.codec.guard(self.data(index), self.tuple(index).app_tag)
    }

    /// Sets the guard of each interval to the CRC of its data.
    pub(super) fn recompute_guards(&mut self) {
        for index in self.tuples() {
            self.set_tuple(index, Tuple { guard: self.correct_guard(index), ..self.tuple(index) });
        }
    }

    /// Applies a Boolean function to every byte of two buffers, protection information included.
    pub(super) fn merged(&self, other: &Self, function: impl Fn(u8, u8) -> u8) -> Self {
        let bytes = self.bytes.iter().zip(&other.bytes).map(|(&ours, &theirs)| function(ours, theirs)).collect();
        Self { bytes, ..*self }
    }

    /// Where the user data first differs, as an offset into a buffer with or without protection information.
    pub(super) fn first_difference(&self, other: &Self, with_pi: bool) -> Option<usize> {
        let stride = if with_pi { self.stride() } else { self.layout.interval() };
        let mut intervals = self.user_data().zip(other.user_data()).enumerate();
        let (index, (ours, theirs)) = intervals.find(|(_, (ours, theirs))| ours != theirs)?;
        Some(index * stride + ours.iter().zip(theirs).position(|(ours, theirs)| ours != theirs)?)
    }

    /// The content of a data buffer.
    pub(super) fn into_wire(mut self, with_pi: bool) -> Vec<u8> {
        if self.layout.has_pi() && !with_pi {
            let (interval, stride, intervals) = (self.layout.interval(), self.stride(), self.tuples().end);
            for index in 1..intervals {
                self.bytes.copy_within(index * stride..index * stride + interval, index * interval);
            }
            self.bytes.truncate(intervals * interval);
        }
        self.bytes
    }
}
