//! Disk protection information: the types, and the 8 bytes that follow each interval of user data.
//!
//! | Bytes | Field |
//! |---|---|
//! | 0-1 | guard |
//! | 2-3 | application tag |
//! | 4-7 | reference tag |

use std::fmt;

/// The length of one [`Tuple`] on the wire.
pub const TUPLE_LEN: usize = 8;

/// The protection type that a disk is formatted with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum ProtectionType {
    /// No protection information.
    #[default]
    Type0,
    /// The reference tag follows the LBA.
    Type1,
    /// The reference tag starts from a value in a 32-byte CDB.
    Type2,
    /// The reference tag is opaque.
    Type3,
}

impl ProtectionType {
    /// The four types, in order.
    pub const ALL: [Self; 4] = [Self::Type0, Self::Type1, Self::Type2, Self::Type3];

    /// The type with this number, 0 to 3.
    pub fn from_number(number: u64) -> Option<Self> {
        Self::ALL.get(usize::try_from(number).ok()?).copied()
    }

    /// The type's number, 0 to 3.
    pub fn number(self) -> u8 {
        self as u8
    }
}

impl fmt::Display for ProtectionType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "type {}", self.number())
    }
}

/// The protection information of one interval.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tuple {
    /// The CRC of the interval's user data.
    pub guard: u16,
    /// The logical block application tag.
    pub app_tag: u16,
    /// The logical block reference tag.
    pub ref_tag: u32,
}

impl Tuple {
    /// Whether its tags turn the checks of a read off.
    pub fn escapes(self, protection: ProtectionType) -> bool {
        self.app_tag == u16::MAX && (protection != ProtectionType::Type3 || self.ref_tag == u32::MAX)
    }

    /// Every bit set, as a format leaves it.
    pub const ALL_ONES: Self = Self { guard: u16::MAX, app_tag: u16::MAX, ref_tag: u32::MAX };

    /// Decodes the wire form.
    pub fn from_bytes(bytes: [u8; TUPLE_LEN]) -> Self {
        let all = u64::from_be_bytes(bytes);
        Self { guard: (all >> 48) as u16, app_tag: (all >> 32) as u16, ref_tag: all as u32 }
    }

    /// The wire form.
    pub fn to_bytes(self) -> [u8; TUPLE_LEN] {
        (u64::from(self.guard) << 48 | u64::from(self.app_tag) << 32 | u64::from(self.ref_tag)).to_be_bytes()
    }
}
