//! User data and its protection information, kept apart until they go on the wire.

use piconform_scsi::crc;
use piconform_scsi::pi::TUPLE_LEN;
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use schemars::JsonSchema;
use serde::Deserialize;
use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

/// The protection information of one interval, in wire order.
pub(crate) type RawTuple = [u8; TUPLE_LEN];

/// A data buffer.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Buffer {
    pub user: Vec<u8>,
    /// One tuple for each interval of `user`, or none at all.
    pub pi: Vec<RawTuple>,
}

impl From<Vec<u8>> for Buffer {
    fn from(user: Vec<u8>) -> Self {
        Self { user, pi: Vec::new() }
    }
}

impl Buffer {
    pub fn seeded(length: usize, seed: u64) -> Self {
        let mut user = vec![0; length];
        Xoshiro256PlusPlus::seed_from_u64(seed).fill_bytes(&mut user);
        user.into()
    }

    /// Splits interleaved data into user data and protection information. If the length is not a whole number of
    /// intervals, all of it is taken as user data.
    pub fn from_wire(wire: Vec<u8>, interval: usize) -> Self {
        if !wire.len().is_multiple_of(interval + TUPLE_LEN) {
            return wire.into();
        }
        let mut buffer = Self::from(Vec::with_capacity(wire.len()));
        for (user, tuple) in wire.chunks(interval + TUPLE_LEN).filter_map(<[u8]>::split_last_chunk) {
            buffer.user.extend(user);
            buffer.pi.push(*tuple);
        }
        buffer
    }

    /// The bytes of user data that each tuple protects.
    pub fn interval(&self) -> Option<usize> {
        self.user.len().checked_div(self.pi.len()).filter(|&length| length > 0)
    }

    pub fn wire(&self) -> Cow<'_, [u8]> {
        let Some(interval) = self.interval() else {
            return Cow::Borrowed(&self.user);
        };
        let mut wire = Vec::with_capacity(self.wire_len());
        for (user, tuple) in self.user.chunks(interval).zip(&self.pi) {
            wire.extend(user);
            wire.extend(tuple);
        }
        wire.into()
    }

    pub fn wire_len(&self) -> usize {
        self.user.len() + self.pi.len() * TUPLE_LEN
    }

    /// A range of the user data. It keeps its protection information if it is made of whole intervals.
    pub fn part(&self, range: Range<usize>) -> Option<Self> {
        let whole = self.interval().filter(|&each| range.start.is_multiple_of(each) && range.end.is_multiple_of(each));
        let pi = whole.and_then(|each| self.pi.get(range.start / each..range.end / each)).unwrap_or_default();
        Some(Self { user: self.user.get(range)?.to_vec(), pi: pi.to_vec() })
    }

    /// Concatenates buffers. The result has protection information only if all parts have it.
    pub fn join(parts: &[&Self]) -> Self {
        let filled = || parts.iter().filter(|part| !part.user.is_empty());
        let interval = filled().next().and_then(|part| part.interval());
        let protected = filled().all(|part| part.interval() == interval);
        Self {
            user: parts.iter().map(|part| part.user.as_slice()).collect::<Vec<_>>().concat(),
            pi: filled().filter(|_| protected).flat_map(|part| part.pi.iter().copied()).collect(),
        }
    }

    /// Combines two buffers of one length byte by byte, with their protection information if both have it.
    pub fn combine(&self, other: &Self, operation: fn(u8, u8) -> u8) -> Option<Self> {
        let tuples = self.pi.iter().zip(&other.pi).filter(|_| self.pi.len() == other.pi.len());
        (self.user.len() == other.user.len()).then(|| Self {
            user: self.user.iter().zip(&other.user).map(|(&left, &right)| operation(left, right)).collect(),
            pi: tuples.map(|(left, right)| std::array::from_fn(|at| operation(left[at], right[at]))).collect(),
        })
    }
}

/// A field of a tuple.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum PiField {
    Guard,
    AppTag,
    RefTag,
}

impl PiField {
    pub const ALL: [Self; 3] = [Self::Guard, Self::AppTag, Self::RefTag];

    /// The name of the field in a suite file.
    pub fn word(self) -> &'static str {
        ["guard", "app_tag", "ref_tag"][self as usize]
    }

    pub fn bits(self) -> usize {
        [16, 16, 32][self as usize]
    }
}

impl fmt::Display for PiField {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["guard", "application tag", "reference tag"][*self as usize])
    }
}

/// The order of a tuple's fields, and what its guard covers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
pub(crate) enum PiLayout {
    /// Guard, application tag, reference tag. The guard covers the user data.
    #[default]
    #[serde(rename = "ratified")]
    Ratified,
    /// The application tag comes first, and the guard covers it too.
    #[serde(rename = "03-176r4")]
    TagFirst,
    /// The same, with the bits of each byte taken in the order of that draft's CRC examples.
    #[serde(rename = "03-176r4-examples")]
    TagFirstReflected,
}

impl PiLayout {
    fn range(self, field: PiField) -> Range<usize> {
        match (field, self == Self::Ratified) {
            (PiField::Guard, true) | (PiField::AppTag, false) => 0..2,
            (PiField::AppTag, true) | (PiField::Guard, false) => 2..4,
            (PiField::RefTag, _) => 4..8,
        }
    }

    pub fn get(self, tuple: &RawTuple, field: PiField) -> u64 {
        piconform_scsi::bytes::get(tuple, self.range(field)).unwrap_or(0)
    }

    pub fn put(self, tuple: &mut RawTuple, field: PiField, value: u64) {
        piconform_scsi::bytes::put(tuple, self.range(field), value);
    }

    /// Computes the correct guard of an interval. `tuple` must already hold the application tag, which the guard of the
    /// draft covers.
    pub fn guard(self, user: &[u8], tuple: &RawTuple) -> u64 {
        let covered = || user.iter().chain(&tuple[self.range(PiField::AppTag)]).copied();
        u64::from(match self {
            Self::Ratified => crc::guard(user),
            Self::TagFirst => crc::guard(&covered().collect::<Vec<_>>()),
            Self::TagFirstReflected => crc::guard(&covered().map(u8::reverse_bits).collect::<Vec<_>>()),
        })
    }
}

/// Mixes text into a seed (FNV-1a). The result must never change, or a stored seed would give other data.
pub(crate) fn mix(seed: u64, text: &[u8]) -> u64 {
    text.iter().fold(seed ^ 0xCBF2_9CE4_8422_2325, |all, &byte| (all ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3))
}
