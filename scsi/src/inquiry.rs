//! Standard INQUIRY data, and the VPD pages that say who a device is and what protection it offers.

use crate::bytes;
use crate::pi::ProtectionType;
use std::ops::RangeInclusive;

/// Standard INQUIRY data.
///
/// | Bytes | Field |
/// |---|---|
/// | 0 | qualifier (7-5), device type (4-0) |
/// | 5 | PROTECT (0) |
/// | 8-15, 16-31, 32-35 | vendor, product, revision |
/// | 58-73 | version descriptors |
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Standard {
    /// Zero if a device is attached to this logical unit.
    pub qualifier: u8,
    /// 00h for a disk, 01h for a tape.
    pub device_type: u8,
    /// Protection information is supported.
    pub protect: bool,
    /// RMB: the medium can be removed.
    pub removable: bool,
    /// The vendor identification.
    pub vendor: String,
    /// The product identification.
    pub product: String,
    /// The product revision level.
    pub revision: String,
    /// The version descriptors that are not zero.
    pub versions: Vec<u16>,
}

/// The version descriptors of SBC-4, SBC-5 and SBC-6, and the codes for command sets that are not yet assigned. T10
/// gives each new standard the next 32 codes, so those of SBC do not lie together.
const SBC4_OR_NEWER: [RangeInclusive<u16>; 3] = [0x0600..=0x061F, 0x06C0..=0x06DF, 0x0720..=0x07FF];

impl Standard {
    /// Whether a disk claims SBC-4, or a command set that is newer.
    pub fn claims_sbc4_or_newer(&self) -> bool {
        self.versions.iter().any(|version| SBC4_OR_NEWER.iter().any(|codes| codes.contains(version)))
    }

    /// Decodes the data. Fields past its stated or its real end are empty.
    pub fn parse(data: &[u8]) -> Option<Self> {
        let data = data.get(..usize::from(*data.get(4)?) + 5).unwrap_or(data);
        let field = |from: usize, to: usize| data.get(from..to.min(data.len())).unwrap_or_default();
        let versions = field(58, 74).as_chunks().0.iter().map(|pair| u16::from_be_bytes(*pair));
        Some(Self {
            qualifier: data[0] >> 5,
            device_type: data[0] & 0x1F,
            removable: bytes::flag(data, 1, 7),
            protect: bytes::flag(data, 5, 0),
            vendor: text(field(8, 16)),
            product: text(field(16, 32)),
            revision: text(field(32, 36)),
            versions: versions.filter(|&version| version != 0).collect(),
        })
    }
}

/// An ASCII field without its padding. Bytes that are not UTF-8 become U+FFFD.
pub fn text(field: &[u8]) -> String {
    String::from_utf8_lossy(field).trim_matches([' ', '\0']).to_owned()
}

/// What follows the four-byte header of a VPD page, as far as its length field goes.
pub fn vpd_body(page: &[u8]) -> &[u8] {
    let body = page.get(4..).unwrap_or_default();
    body.get(..bytes::get(page, 2..4).unwrap_or(0) as usize).unwrap_or(body)
}

/// The first designator of VPD page 83h with this association (0 unit, 1 port) and type (3 is NAA).
pub fn designator(page: &[u8], association: u8, kind: u8) -> Option<&[u8]> {
    let mut rest = vpd_body(page);
    loop {
        let (&[_, about, _, length], after) = rest.split_first_chunk()?;
        let (value, after) = after.split_at_checked(length.into())?;
        if (about >> 4 & 3, about & 0x0F) == (association, kind) {
            return Some(value);
        }
        rest = after;
    }
}

/// The protection that a disk offers, from VPD page 86h or from one descriptor of page B4h.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Protection {
    /// The types above 0 that it can be formatted with.
    pub types: Vec<ProtectionType>,
    /// It checks the guard.
    pub grd_chk: bool,
    /// It checks the application tag.
    pub app_chk: bool,
    /// It checks the reference tag.
    pub ref_chk: bool,
    /// The escape values also turn off the checks of a write.
    pub no_pi_chk: bool,
    /// A block can have several protection intervals.
    pub p_i_i_sup: bool,
}

/// The SPT value that refers to VPD page B4h.
pub const SPT_SEE_LENGTHS: u8 = 0b110;

/// The SPT field of VPD page 86h.
pub fn spt(page: &[u8]) -> u8 {
    page.get(4).map_or(0, |byte| byte >> 3 & 7)
}

impl Protection {
    /// From page 86h: SPT and the three _CHK bits in byte 4, NO_PI_CHK and P_I_I_SUP in byte 7.
    pub fn from_extended(page: &[u8]) -> Self {
        use ProtectionType::{Type1, Type2, Type3};
        let types: [&[ProtectionType]; 8] = [
            &[Type1],
            &[Type1, Type2],
            &[Type2],
            &[Type1, Type3],
            &[Type3],
            &[Type2, Type3],
            &[],
            &[Type1, Type2, Type3],
        ];
        Self {
            types: types[usize::from(spt(page))].to_vec(),
            no_pi_chk: bytes::flag(page, 7, 5),
            p_i_i_sup: bytes::flag(page, 7, 4),
            ..Self::checks(page)
        }
    }

    /// From an 8-byte descriptor of page B4h: the flags in byte 4, the types in byte 5.
    pub fn from_descriptor(descriptor: &[u8]) -> Self {
        let offered = |kind: &ProtectionType| bytes::flag(descriptor, 5, kind.number());
        Self {
            types: ProtectionType::ALL.into_iter().skip(1).filter(offered).collect(),
            no_pi_chk: bytes::flag(descriptor, 4, 3),
            p_i_i_sup: bytes::flag(descriptor, 4, 6),
            ..Self::checks(descriptor)
        }
    }

    fn checks(data: &[u8]) -> Self {
        let [ref_chk, app_chk, grd_chk] = [0, 1, 2].map(|bit| bytes::flag(data, 4, bit));
        Self { grd_chk, app_chk, ref_chk, ..Self::default() }
    }
}

/// The block lengths that VPD page B4h lists.
pub fn block_lengths(page: &[u8]) -> impl Iterator<Item = u32> {
    vpd_body(page).as_chunks::<8>().0.iter().map(|&[a, b, c, d, ..]| u32::from_be_bytes([a, b, c, d]))
}

/// The descriptor of VPD page B4h for one block length.
pub fn length_descriptor(page: &[u8], block_length: u32) -> Option<&[u8; 8]> {
    vpd_body(page).as_chunks().0.iter().find(|descriptor| descriptor.starts_with(&block_length.to_be_bytes()))
}
