//! The profile keys of a disk, and what follows from them.

use super::edition::{Edition, Feature};
use super::layout::Layout;
use super::standard::{CrcOrder, Standard};
use piconform_scsi::pi::ProtectionType;
use schemars::JsonSchema;
use serde::Deserialize;

pub(super) const MAX_BLOCKS: u64 = 1 << 60;
/// No transfer is longer than this, whatever the profile says.
const MAX_TRANSFER_BYTES: u64 = 64 << 20;

/// A bit or a field of the Control mode page, or XORDIS.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum ModeBit {
    Ato,
    Dpicz,
    Rwwp,
    Atmpe,
    DSense,
    WrCrc,
    Xordis,
    Qerr,
}

/// An emulated disk.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    pub(super) standard: Standard,
    /// The logical block length in bytes, without protection information.
    pub(super) block: u32,
    /// The other block lengths that MODE SELECT and FORMAT UNIT can choose.
    pub(super) block_lengths: Vec<u32>,
    /// FORMAT UNIT takes FFMT 01b and 10b, which leave the medium unwritten.
    pub(super) fast_format: bool,
    /// The capacity in blocks of the first length. Other lengths hold as many bytes.
    pub(super) blocks: u64,
    /// The most blocks under types 1 to 3. A disk that has shrunk stays so until MODE SELECT gives it more.
    pub(super) pi_blocks: Option<u64>,
    /// The block lengths at which the disk offers no protection. VPD page B4h says so.
    pub(super) plain_lengths: Vec<u32>,
    /// The block length that an earlier MODE SELECT has left for the next format.
    pub(super) next_block: Option<u32>,
    /// What the medium holds at the start, as byte offsets with hex data: `510:55aa`.
    pub(super) holds: Vec<String>,
    /// The protection type that the disk starts with. Default: the lowest that it supports, but see `standard`.
    #[serde(rename = "type")]
    pub(super) protection: Option<u8>,
    /// The protection interval exponent that the disk starts with.
    pub(super) exponent: u8,
    /// The PROTECT bit of INQUIRY.
    pub(super) protect: bool,
    /// The SPT field. Default: 7 (all three types), or 0 if `standard` has type 1 only.
    pub(super) spt: Option<u8>,
    /// With `spt: 6`, the types that VPD page B4h lists.
    pub(super) types: Option<Vec<u8>>,
    /// GRD_CHK: the guard is checked.
    pub(super) grd_chk: bool,
    /// APP_CHK: the application tag is checked.
    pub(super) app_chk: bool,
    /// REF_CHK: the reference tag is checked.
    pub(super) ref_chk: bool,
    /// NO_PI_CHK: the escape values also apply to data-out.
    pub(super) no_pi_chk: bool,
    /// P_I_I_SUP: a block can have several protection intervals. It needs support for type 2 or 3.
    pub(super) intervals: bool,
    /// The default of ATO.
    pub(super) ato: bool,
    /// The default of DPICZ.
    pub(super) dpicz: bool,
    /// The default of RWWP.
    pub(super) rwwp: bool,
    /// The default of ATMPE.
    pub(super) atmpe: bool,
    /// The default of D_SENSE: sense data has the descriptor format.
    pub(super) d_sense: bool,
    /// The default of WR_CRC, if `standard` has that bit.
    pub(super) wr_crc: bool,
    /// The default of XORDIS.
    pub(super) xordis: bool,
    /// QERR starts at 11b: CHECK CONDITION aborts the other commands of its nexus, without status.
    pub(super) qerr: bool,
    /// UA_INTLCK_CTRL is 10b: only REQUEST SENSE clears a unit attention.
    pub(super) ua_interlock: bool,
    /// The default of PER, which asks for recovered errors to be reported.
    pub(super) per: bool,
    /// The mode bits that MODE SELECT cannot change.
    pub(super) fixed: Vec<ModeBit>,
    /// The disk is thin provisioned. Ignored if `standard` has no thin provisioning.
    pub(super) thin: bool,
    /// LBPRZ: unmapped blocks read as zeros.
    pub(super) lbprz: bool,
    /// VBULS: VERIFY compares unmapped blocks instead of failing on them.
    pub(super) vbuls: bool,
    /// The ORWRITE policy that an earlier user has chosen, with a change from generation 0 to 1: 0, 2, 3, 5 or 7.
    pub(super) orwrite_policy: Option<u8>,
    /// ATOMIC ALIGNMENT and ATOMIC TRANSFER LENGTH GRANULARITY, in blocks. 0 reports none.
    pub(super) atomic_unit: u8,
    /// The disk has SANITIZE, with overwrite, block erase and cryptographic erase.
    pub(super) sanitize: bool,
    /// The disk has WRITE USING TOKEN, for the zero token alone.
    pub(super) zero_token: bool,
    /// WSNZ: WRITE SAME of zero blocks is refused.
    pub(super) wsnz: bool,
    /// MAXIMUM TRANSFER LENGTH in blocks. 0 reports none.
    pub(super) max_transfer: u32,
    /// Where `max_transfer` is 0, a limit in blocks that the disk has all the same.
    pub(super) hidden_max_transfer: Option<u32>,
    /// INQUIRY lists version descriptors.
    pub(super) version_descriptors: bool,
    /// CRD_SUP: WRITE LONG takes the COR_DIS bit.
    pub(super) crd_sup: bool,
    /// The medium rotates, at 7,200 rpm.
    pub(super) rotates: bool,
    /// With FOV, a format demands STPF.
    pub(super) needs_stpf: bool,
    /// MAXIMUM WRITE SAME LENGTH in blocks. 0 is no limit.
    pub(super) max_write_same: u64,
    /// MAXIMUM PREFETCH LENGTH in blocks. 0 is no limit.
    pub(super) max_prefetch: u32,
    /// MAXIMUM XOR WRITE SIZE in blocks.
    pub(super) max_xor_write: u32,
    /// MAXIMUM REGENERATE SIZE in blocks.
    pub(super) max_regenerate: u32,
    /// REBUILD, REGENERATE and XDWRITE EXTENDED work. The default depends on `standard`.
    pub(super) third_party: Option<bool>,
    /// MULTIP: the disk claims a second port, so PORT CONTROL 01b is accepted.
    pub(super) multi_port: bool,
    /// Commands (`verify`, `verify12`), groups (`optional`, `xor`, `cdb32`) and features that the disk lacks.
    pub(super) without: Vec<String>,
    /// The bit order of the guard, if `standard` can be read in two ways.
    pub(super) crc_order: CrcOrder,
    /// How many commands see FORMAT IN PROGRESS after a FORMAT UNIT with IMMED, if they come within ten seconds.
    pub(super) format_polls: u16,
    /// The path drops protection information: protect codes get GOOD, plain blocks and no checks.
    pub(super) strip_pi: bool,
    /// The memory that written blocks may take, in MiB. Beyond it, writes fail as on a full thin disk.
    pub(super) memory_mb: u32,
    /// The size of the read cache in blocks. 0 is none.
    pub(super) read_cache: u32,
    /// The size of the volatile write cache in blocks. 0 is none.
    pub(super) write_cache: u32,
    /// A physical block holds 2 to this power of logical blocks.
    pub(super) physical_exponent: u8,
    /// Queued commands finish out of order.
    pub(super) reorder: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            standard: Standard::Sbc4,
            block: 512,
            block_lengths: vec![512, 520, 4096],
            fast_format: false,
            blocks: (1 << 32) + (1 << 20),
            pi_blocks: None,
            plain_lengths: Vec::new(),
            next_block: None,
            holds: Vec::new(),
            hidden_max_transfer: None,
            version_descriptors: true,
            crd_sup: false,
            needs_stpf: false,
            rotates: false,
            protection: None,
            exponent: 0,
            protect: true,
            spt: None,
            types: None,
            grd_chk: true,
            app_chk: true,
            ref_chk: true,
            no_pi_chk: false,
            intervals: true,
            ato: true,
            dpicz: false,
            rwwp: false,
            atmpe: false,
            d_sense: false,
            wr_crc: false,
            xordis: false,
            qerr: false,
            ua_interlock: false,
            per: false,
            fixed: Vec::new(),
            thin: true,
            lbprz: true,
            vbuls: true,
            orwrite_policy: None,
            atomic_unit: 0,
            sanitize: false,
            zero_token: false,
            wsnz: false,
            max_transfer: 256,
            max_write_same: 0,
            max_prefetch: 0,
            max_xor_write: 256,
            max_regenerate: 128,
            third_party: None,
            multi_port: false,
            without: Vec::new(),
            crc_order: CrcOrder::Prose,
            format_polls: 3,
            strip_pi: false,
            memory_mb: 2048,
            read_cache: 0,
            write_cache: 0,
            physical_exponent: 0,
            reorder: false,
        }
    }
}

impl Settings {
    pub(super) fn edition(&self) -> &'static Edition {
        self.standard.edition()
    }

    /// Whether `without` leaves this command, group or feature in.
    pub(super) fn has(&self, name: &str) -> bool {
        self.without.iter().all(|lacking| !lacking.eq_ignore_ascii_case(name))
    }

    pub(super) fn spt(&self) -> u8 {
        self.spt.unwrap_or(self.edition().default_spt)
    }

    pub(super) fn supports(&self, protection: ProtectionType) -> bool {
        const BY_SPT: [&[u8]; 8] = [&[1], &[1, 2], &[2], &[1, 3], &[3], &[2, 3], &[1, 2, 3], &[1, 2, 3]];
        let types = self.types.as_deref().unwrap_or(BY_SPT[usize::from(self.spt() & 0b111)]);
        protection == ProtectionType::Type0 || (self.protect && types.contains(&protection.number()))
    }

    pub(super) fn has_intervals(&self) -> bool {
        let divisible = self.supports(ProtectionType::Type2) || self.supports(ProtectionType::Type3);
        self.intervals && divisible
    }

    pub(super) fn is_thin(&self) -> bool {
        self.thin && self.edition().has(Feature::ThinProvisioning)
    }

    pub(super) fn has_block_lengths_page(&self) -> bool {
        self.has("vpd_b4") && self.edition().has(Feature::BlockLengthsPage)
    }

    pub(super) fn has_app_tag_page(&self) -> bool {
        self.has("app_tag_page") && self.edition().has(Feature::ApplicationTagPage)
    }

    pub(super) fn has_third_party(&self) -> bool {
        self.third_party.unwrap_or(self.edition().default_third_party)
    }

    pub(super) fn offers_block_length(&self, length: u32) -> bool {
        length == self.block || self.block_lengths.contains(&length)
    }

    /// The MAXIMUM TRANSFER LENGTH to report, or 0 for none.
    pub(super) fn reported_transfer_limit(&self, layout: Layout) -> u64 {
        if self.has("vpd_b0") { u64::from(self.max_transfer).min(buffer_limit(layout)) } else { 0 }
    }

    /// The longest transfer, in blocks.
    pub(super) fn transfer_limit(&self, layout: Layout) -> u64 {
        let hidden = self.hidden_max_transfer.map_or(u64::MAX, u64::from);
        Some(self.reported_transfer_limit(layout))
            .filter(|&limit| limit != 0)
            .unwrap_or(hidden.min(buffer_limit(layout)))
    }

    /// The blocks that the read cache and the write cache hold. Neither is larger than the longest buffer.
    pub(super) fn cache_sizes(&self, layout: Layout) -> (u64, u64) {
        [self.read_cache, self.write_cache].map(|blocks| buffer_limit(layout).min(blocks.into())).into()
    }

    /// The bytes that written blocks may take.
    pub(super) fn memory(&self) -> usize {
        (self.memory_mb as usize).saturating_mul(1 << 20)
    }

    /// The most blocks that a format of this type and block length has room for.
    pub(super) fn most_blocks(&self, layout: Layout) -> u64 {
        self.blocks_of_length(self.pi_blocks.filter(|_| layout.has_pi()).unwrap_or(self.blocks), layout.block)
    }

    /// The blocks of `length` bytes that fit where `blocks` of the first length do.
    pub(super) fn blocks_of_length(&self, blocks: u64, length: usize) -> u64 {
        (u128::from(blocks) * u128::from(self.block) / length as u128).clamp(1, MAX_BLOCKS.into()) as u64
    }

    /// Whether the disk offers this type with blocks of this length.
    pub(super) fn supports_at(&self, protection: ProtectionType, length: u32) -> bool {
        self.supports(protection) && (protection == ProtectionType::Type0 || !self.plain_lengths.contains(&length))
    }

    /// The bytes of `holds`, each run with its offset.
    pub(super) fn contents(&self) -> Result<Vec<(u64, Vec<u8>)>, String> {
        let parse = |text: &String| {
            let (offset, hex) = text.split_once(':').filter(|(_, hex)| hex.len().is_multiple_of(2))?;
            let byte = |at: usize| u8::from_str_radix(hex.get(at..at + 2)?, 16).ok();
            let (offset, bytes) =
                (offset.parse::<u64>().ok()?, (0..hex.len()).step_by(2).map(byte).collect::<Option<Vec<u8>>>()?);
            let last = offset.checked_add(bytes.len() as u64)?.checked_sub(1)?;
            (last / u64::from(self.block) < self.most_blocks(self.layout())).then_some((offset, bytes))
        };
        let wrong = |text: &String| format!("`holds`: `{}` is not OFFSET:HEX within the medium", text.escape_debug());
        self.holds.iter().map(|text| parse(text).ok_or_else(|| wrong(text))).collect()
    }

    /// The format that the disk starts with.
    pub(super) fn layout(&self) -> Layout {
        let lowest =
            ProtectionType::ALL.into_iter().skip(1).find(|&protection| self.supports_at(protection, self.block));
        let default = lowest.filter(|_| self.edition().starts_with_pi);
        let protection = self.protection.map_or(default, |number| ProtectionType::from_number(number.into()));
        let codec = (self.edition().codec)(self);
        Layout {
            block: self.block as usize,
            protection: protection.unwrap_or_default(),
            exponent: self.exponent,
            codec,
        }
    }
}

fn buffer_limit(layout: Layout) -> u64 {
    MAX_TRANSFER_BYTES / layout.stored_len() as u64
}
