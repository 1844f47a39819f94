//! What differs between editions of the standard, and the values of SBC-3 to SBC-5.

use super::commands::Spec;
use super::layout::Codec;
use super::rules::Rules;
use super::settings::Settings;
use crate::spc::mode::ModePage;

/// A part of SBC-4 that an older edition may lack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Feature {
    /// VPD page 86h.
    ExtendedInquiryPage,
    /// The fields of VPD page B0h besides the transfer lengths, such as WSNZ and MAXIMUM WRITE SAME LENGTH.
    LongBlockLimitsPage,
    /// VPD page B1h.
    CharacteristicsPage,
    /// VPD page B4h.
    BlockLengthsPage,
    /// The Application Tag mode page, and the ATMPE bit that enables it.
    ApplicationTagPage,
    ThinProvisioning,
    Dpicz,
    Rwwp,
    Ndob,
    NoPiChk,
    WuSup,
    /// The FFMT field of FORMAT UNIT.
    Ffmt,
    /// FORMAT UNIT needs a parameter list if FMTPINFO asks for protection information.
    FmtpinfoNeedsList,
}

/// One edition of the standard, as its differences from SBC-4.
pub(super) struct Edition {
    /// The VERSION field of INQUIRY.
    pub(super) version: u8,
    /// The version descriptors of SAM, SPC and SBC. They claim no particular revision.
    pub(super) version_descriptors: &'static [u16],
    pub(super) has_feature: fn(Feature) -> bool,
    /// Whether the edition defines this CDB of the general command table.
    pub(super) has_command: fn(&Spec) -> bool,
    /// The default of the `spt` key.
    pub(super) default_spt: u8,
    /// The default of the `third_party` key.
    pub(super) default_third_party: bool,
    /// Without a `type` key, the disk starts with its lowest protection type. If this is false, it starts with type 0.
    pub(super) starts_with_pi: bool,
    /// The `block` key must be a multiple of this.
    pub(super) block_multiple: u32,
    /// Says why the profile's keys do not suit the edition.
    pub(super) check_keys: fn(&Settings) -> Result<(), String>,
    pub(super) codec: fn(&Settings) -> Codec,
    /// Adds the edition's own bits to the Control mode page.
    pub(super) extend_control_page: fn(ModePage, &Settings) -> ModePage,
    /// Sets the edition's rule values and hooks. Catalogue entries are applied after it.
    pub(super) install: fn(&mut Rules, &Settings),
}

impl Edition {
    pub(super) fn has(&self, feature: Feature) -> bool {
        (self.has_feature)(feature)
    }
}

pub(super) const SBC4: Edition = Edition {
    version: 7,
    // SBC-3 is listed too, because initiators that are older than SBC-4 look for it.
    version_descriptors: &[0x00A0, 0x05C0, 0x0600, 0x0460, 0x04C0],
    has_feature: |_| true,
    has_command: |_| true,
    default_spt: 0b111,
    default_third_party: false,
    starts_with_pi: true,
    block_multiple: 2,
    check_keys: |_| Ok(()),
    codec: |_| Codec::Standard,
    extend_control_page: |page, _| page,
    install: |_, _| {},
};

/// What SBC-5 adds does not touch protection information, so only the claims differ.
pub(super) const SBC5: Edition = Edition { version_descriptors: &[0x00C0, 0x06E0, 0x06C0], ..SBC4 };

pub(super) const SBC3: Edition = Edition {
    version: 6,
    version_descriptors: &[0x00A0, 0x0460, 0x04C0],
    has_feature: |feature| {
        !matches!(feature, Feature::BlockLengthsPage | Feature::NoPiChk | Feature::Ffmt | Feature::FmtpinfoNeedsList)
    },
    has_command: |spec| !spec.op.is_new_in_sbc4(),
    ..SBC4
};
