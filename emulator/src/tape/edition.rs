//! What differs between editions of the standard, and the values of SSC-4.

use super::command::{VBF, VLBPM, VTE};
use super::commands::{self, Spec};
use super::protection::Method;
use super::rules::Rules;
use super::settings::Settings;

/// One edition of the standard, as its differences from SSC-4.
pub(super) struct Edition {
    /// The VERSION field of INQUIRY.
    pub(super) version: u8,
    /// The version descriptors of SAM, SPC and SSC. They claim no particular revision.
    pub(super) version_descriptors: &'static [u16],
    /// The methods of logical block protection.
    pub(super) methods: &'static [Method],
    /// INQUIRY reports logical block protection, with PROTECT, SPT and VPD page B5h.
    pub(super) reports_protection: bool,
    pub(super) has_explicit_mode: bool,
    /// The flags of VERIFY besides FIXED, BYTCMP and IMMED.
    pub(super) extra_verify_flags: u8,
    /// The commands that a drive has besides the basic ones, given the flags that its VERIFY accepts.
    pub(super) long_commands: fn(&Settings, usize) -> Vec<Spec>,
    /// Sets the edition's rule values and hooks. Catalogue entries are applied after it.
    pub(super) install: fn(&mut Rules),
}

pub(super) const SSC4: Edition = Edition {
    version: 6,
    version_descriptors: &[0x00A0, 0x0460, 0x0520],
    methods: &[Method::ReedSolomon, Method::Crc32c],
    reports_protection: true,
    has_explicit_mode: true,
    extra_verify_flags: VTE | VLBPM | VBF,
    long_commands: commands::sixteen_byte_commands,
    install: |_| {},
};
