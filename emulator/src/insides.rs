//! A look inside a device, which no command could give and which changes nothing. The harness's simulator uses it.

use std::ops::Range;

/// The format of a disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Geometry {
    /// The protection type.
    pub protection: u8,
    /// The protection interval exponent.
    pub exponent: u8,
    /// The logical block length.
    pub block_length: usize,
    /// The capacity.
    pub blocks: u64,
}

/// A cartridge, and where it stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cartridge {
    /// A hash of all its logical objects, those in the write buffer included.
    pub contents: u64,
    /// The active partition.
    pub partition: u8,
    /// The logical object identifier.
    pub position: u64,
}

/// All that the owner of a device could miss.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Insides {
    /// `None` for a tape drive, and for a disk that is formatting or whose format is corrupt.
    pub geometry: Option<Geometry>,
    /// A format is in progress.
    pub is_formatting: bool,
    /// The block length of the block descriptor, and a tape drive's buffered mode.
    pub header: (u32, bool),
    /// The mode pages. A page that is kept for each I_T nexus comes once for each value that it has.
    pub current_pages: Vec<Vec<u8>>,
    /// The saved values of the mode pages.
    pub saved_pages: Vec<Vec<u8>>,
    /// The blocks that cannot be read or have wrong PI, on the medium or in the write cache.
    pub bad_blocks: Vec<Range<u64>>,
    /// The blocks whose user data is not all zeros.
    pub filled_blocks: Vec<Range<u64>>,
    /// An I_T nexus holds a reservation or a registration.
    pub is_reserved: bool,
    /// How many streams are open.
    pub open_streams: usize,
    /// `None` for a disk.
    pub tape: Option<Cartridge>,
}
