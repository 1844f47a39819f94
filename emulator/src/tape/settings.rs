//! The profile keys of a tape drive.

use super::edition::Edition;
use super::protection::{CRC_LEN, Method};
use super::standard::{METHOD_NOT_IN_EDITION, Standard};
use schemars::JsonSchema;
use serde::Deserialize;

/// The most that a 24-bit length field holds.
pub(super) const MAX_LENGTH: u32 = 0xFF_FFFF;

/// When the drive reports a bad CRC in data-out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Timing {
    /// With the command's own status.
    Current,
    /// As a deferred error on the next command.
    Deferred,
    /// As a deferred error on the next command that needs the buffer empty.
    AtFlush,
}

/// Where the cartridge is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Cartridge {
    /// In the drive, and ready.
    Loaded,
    /// In the drive, and waiting for LOAD UNLOAD.
    Unloaded,
    /// Not in the drive.
    Absent,
}

/// An emulated tape drive.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(!default)]
pub(crate) struct Settings {
    /// The edition that the drive follows.
    pub(super) standard: Standard,
    /// Logical block protection exists, if `standard` has it.
    pub(super) lbp: bool,
    /// The protection methods. The default is both of the edition's.
    pub(super) methods: Option<Vec<Method>>,
    /// The method code of CRC32C: 2, or a vendor's code from 0xF0 on.
    pub(super) crc32c_code: u8,
    /// The PAGE LENGTH of the Control Data Protection page.
    pub(super) page_length: u8,
    /// VPD page B5h exists.
    pub(super) vpd_b5: bool,
    /// The RBDP bit can be set. The default is the value of `recover`.
    pub(super) rbdp: Option<bool>,
    /// When a buffered write reports a bad CRC. Ignored if `standard` has a mode field for this.
    pub(super) write_errors: Timing,
    /// The shortest block, without its CRC.
    pub(super) min_block: u16,
    /// The longest block, without its CRC.
    pub(super) max_block: u32,
    /// While a method is set, READ BLOCK LIMITS adds the CRC's length to the maximum.
    pub(super) limit_counts_crc: bool,
    /// The BLOCK LENGTH of the block descriptor at the start. 0 is variable.
    pub(super) block: u32,
    /// VERIFY exists.
    pub(super) verify: bool,
    /// VERIFY has the BYTCMP bit.
    pub(super) bytcmp: bool,
    /// VERIFY has the IMMED bit.
    pub(super) verify_immed: bool,
    /// READ REVERSE exists.
    pub(super) reverse: bool,
    /// RECOVER BUFFERED DATA exists.
    pub(super) recover: bool,
    /// The ratified explicit address mode exists, if `standard` has it.
    pub(super) explicit: bool,
    /// REPORT SUPPORTED OPERATION CODES exists.
    pub(super) report_opcodes: bool,
    /// The number of partitions, 1 to 4.
    pub(super) partitions: u8,
    /// The bytes in each partition. The last sixteenth is past early warning.
    pub(super) capacity: u32,
    /// The bytes that the write buffer holds.
    pub(super) buffer: u32,
    /// Where the cartridge is at the start.
    pub(super) cartridge: Cartridge,
    /// The cartridge is write-protected.
    pub(super) write_protect: bool,
    /// The cartridge is write-once: nothing that it holds can be overwritten.
    pub(super) worm: bool,
    /// The drive is in append-only mode, with the same effect.
    pub(super) append_only: bool,
    /// A volume identifier of 1 to 6 characters. The tape then starts with a label and one file.
    pub(super) label: Option<String>,
    /// The logical object that a labelled tape stands at, at the start.
    pub(super) position: u8,
    /// Logical object identifiers at which a block loses a bit after the drive has accepted it.
    pub(super) damage: Vec<u64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            standard: Standard::Ssc4,
            lbp: true,
            methods: None,
            crc32c_code: 2,
            page_length: 0x1C,
            vpd_b5: true,
            rbdp: None,
            write_errors: Timing::Current,
            min_block: 1,
            max_block: MAX_LENGTH,
            limit_counts_crc: false,
            block: 0,
            verify: true,
            bytcmp: true,
            verify_immed: true,
            reverse: true,
            recover: true,
            explicit: true,
            report_opcodes: true,
            partitions: 2,
            capacity: 256 << 20,
            buffer: 4 << 20,
            cartridge: Cartridge::Loaded,
            write_protect: false,
            worm: false,
            append_only: false,
            label: None,
            position: 0,
            damage: Vec::new(),
        }
    }
}

impl Settings {
    /// Says why these keys cannot describe a drive.
    pub(super) fn check(&self) -> Result<(), String> {
        let foreign = |method: &Method| !self.edition().methods.contains(method);
        let printable =
            |label: &String| (1..=6).contains(&label.len()) && label.bytes().all(|byte| byte.is_ascii_graphic());
        let faults = [
            (self.methods.as_ref().is_some_and(Vec::is_empty), "`methods` is empty; write `lbp=false` for none"),
            (self.methods.iter().flatten().any(foreign), METHOD_NOT_IN_EDITION),
            (self.crc32c_code != 2 && self.crc32c_code < 0xF0, "`crc32c_code` must be 2, or 0xF0 to 0xFF"),
            (!(4..=128).contains(&self.page_length), "`page_length` must be 4 to 128"),
            (self.min_block == 0, "`min_block` must be at least 1"),
            (
                !(self.min_block.into()..=MAX_LENGTH).contains(&self.max_block),
                "`max_block` must be from `min_block` to 0xFFFFFF",
            ),
            (!self.allows_block_length(self.block), "`block` must be 0, or within `min_block` and `max_block`"),
            (!(1..=4).contains(&self.partitions), "`partitions` must be 1 to 4"),
            (self.capacity < 4096, "`capacity` must be at least 4096"),
            (!self.label.iter().all(printable), "`label` must be 1 to 6 ASCII characters without spaces"),
            (self.position > if self.label.is_some() { 4 } else { 0 }, "`position` needs a `label`, and is at most 4"),
        ];
        faults.iter().find(|(faulty, _)| *faulty).map_or(Ok(()), |(_, cause)| Err((*cause).into()))
    }

    pub(super) fn edition(&self) -> &'static Edition {
        self.standard.edition()
    }

    /// The drive's protection methods, each with its method code.
    pub(super) fn methods(&self) -> impl Iterator<Item = (u8, Method)> {
        let offered = |method: &&Method| self.lbp && self.methods.as_ref().is_none_or(|all| all.contains(method));
        self.edition().methods.iter().filter(offered).map(|&method| match method {
            Method::ReedSolomon => (1, method),
            Method::Crc32c => (self.crc32c_code, method),
            Method::FibreChannel => (2, method),
        })
    }

    pub(super) fn method(&self, code: u8) -> Option<Method> {
        self.methods().find(|(offered, _)| *offered == code).map(|(_, method)| method)
    }

    pub(super) fn has_lbp(&self) -> bool {
        self.methods().next().is_some()
    }

    pub(super) fn has_explicit_mode(&self) -> bool {
        self.explicit && self.edition().has_explicit_mode
    }

    /// LBP_W, LBP_R and RBDP, as far as they can be set.
    pub(super) fn protection_flags(&self) -> u8 {
        0xC0 | u8::from(self.rbdp.unwrap_or(self.recover)) << 5
    }

    /// The descriptor is shared by nexuses with and without protection, so it may always leave room for a CRC.
    pub(super) fn allows_block_length(&self, length: u32) -> bool {
        let crc = if self.has_lbp() { CRC_LEN as u32 } else { 0 };
        length == 0 || (self.min_block.into()..=MAX_LENGTH.min(self.max_block.saturating_add(crc))).contains(&length)
    }
}
