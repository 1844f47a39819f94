//! What a device says of itself.

use super::Unit;
use crate::expr::{Fact, Value};
use crate::suite::{DeviceKind, Edition, Format};
use piconform_reports::Device;
use piconform_scsi::bytes;
use piconform_scsi::capacity::Capacity;
use piconform_scsi::inquiry::{Protection, Standard};
use piconform_scsi::opcode::Opcode;
use piconform_scsi::pi::{ProtectionType, TUPLE_LEN};
use piconform_transports::hazards::Setting;

/// The version descriptors of SBC-4.
const SBC4: std::ops::Range<u16> = 0x0600..0x0620;

#[derive(Debug, Default)]
pub(crate) struct Facts {
    pub kind: Option<DeviceKind>,
    pub inquiry: Standard,
    pub serial: String,
    pub unit_id: Vec<u8>,
    pub port_id: Vec<u8>,
    pub capacity: Capacity,
    /// The last format did not finish, so the disk has none.
    pub corrupt: bool,
    pub spt: u8,
    pub protection: Protection,
    /// MAXIMUM TRANSFER LENGTH in blocks. Zero if the device names none.
    pub max_transfer: u64,
    /// MAXIMUM WRITE SAME LENGTH, likewise.
    pub max_write_same: u64,
    /// What REPORT SUPPORTED OPERATION CODES lists, if it works.
    pub listed: Option<Vec<Opcode>>,
    /// What the table of hazards asks about.
    pub setting: Setting,
    /// The editions that it is scored against.
    pub editions: Vec<Edition>,
}

impl Facts {
    pub fn is_tape(&self) -> bool {
        self.kind == Some(DeviceKind::Tape)
    }

    /// Whether something that is written for `device` is for this one.
    pub fn takes(&self, device: Option<DeviceKind>) -> bool {
        device.is_none() || device == self.kind
    }

    pub fn format(&self) -> Option<Format> {
        let protection = self.capacity.protection.filter(|_| !self.corrupt)?;
        Some(Format::new(protection, protection >= ProtectionType::Type2 && self.capacity.exponent > 0))
    }

    pub fn block_length(&self) -> usize {
        self.capacity.block_length as usize
    }

    /// The protection intervals in a block.
    pub fn intervals(&self) -> usize {
        1 << self.capacity.exponent
    }

    /// The bytes of user data that each tuple protects. `None` if blocks have no tuples.
    pub fn interval(&self) -> Option<usize> {
        let length = self.block_length() >> self.capacity.exponent;
        (self.capacity.protection != Some(ProtectionType::Type0) && length > 0).then_some(length)
    }

    /// The bytes of a block with its protection information.
    pub fn protected_length(&self) -> usize {
        self.block_length() + self.interval().map_or(0, |_| self.intervals() * TUPLE_LEN)
    }

    pub fn lists(&self, opcode: Opcode) -> bool {
        let same = |it: &Opcode| {
            it.code == opcode.code && it.service_action.zip(opcode.service_action).is_none_or(|(a, b)| a == b)
        };
        self.listed.iter().flatten().any(same)
    }

    pub fn supports(&self, protection: i128) -> bool {
        protection == 0
            || (self.inquiry.protect && self.protection.types.iter().any(|it| i128::from(it.number()) == protection))
    }

    /// Whether it is scored against 03-176r4 and no ratified edition, which reports the format elsewhere.
    pub(super) fn follows_03_176(&self) -> bool {
        self.editions.contains(&Edition::Draft03_176) && self.editions.iter().all(|edition| edition.is_draft())
    }

    /// The named editions that are for this kind of device, or else the most lenient one that its claims allow.
    pub(super) fn choose_editions(&mut self, named: &[Edition]) {
        self.editions = named.iter().copied().filter(|edition| Some(edition.device()) == self.kind).collect();
        if self.editions.is_empty() {
            self.editions.extend(self.kind.map(|kind| match kind {
                DeviceKind::Tape => Edition::Ssc4,
                DeviceKind::Disk if self.inquiry.versions.iter().any(|version| SBC4.contains(version)) => Edition::Sbc4,
                DeviceKind::Disk => Edition::Sbc3,
            }));
        }
    }

    /// What tells this unit from any other, as far as it says.
    pub fn identity(&self) -> String {
        let Standard { vendor, product, revision, .. } = &self.inquiry;
        format!("{vendor} {product} {revision}, serial {}, designator {}", self.serial, self.designator())
    }

    /// Whether it names itself well enough to be recognised over another path.
    pub fn is_named(&self) -> bool {
        !self.serial.is_empty() || !self.unit_id.is_empty()
    }

    fn designator(&self) -> String {
        bytes::hex(&self.unit_id).replace(' ', "")
    }

    pub fn describe(&self) -> Device {
        let Standard { vendor, product, revision, device_type, protect, .. } = &self.inquiry;
        let bit = |set: bool| u8::from(set).to_string();
        let mut claims = vec![("PROTECT", bit(*protect))];
        claims.extend(protect.then(|| ("SPT", format!("{:03b}b", self.spt))));
        if self.kind == Some(DeviceKind::Disk) {
            let Protection { types, grd_chk, app_chk, ref_chk, no_pi_chk, p_i_i_sup } = &self.protection;
            let format = self.format().map_or_else(|| "none that is known".into(), |format| format.to_string());
            let blocks = format!("{} of {} bytes", u128::from(self.capacity.last_lba) + 1, self.block_length());
            claims.splice(0..0, [("format", format), ("blocks", blocks)]);
            if *protect {
                claims.push(("types", types.iter().map(|it| it.number().to_string()).collect::<Vec<_>>().join(", ")));
                let bits = [
                    ("GRD_CHK", grd_chk),
                    ("APP_CHK", app_chk),
                    ("REF_CHK", ref_chk),
                    ("NO_PI_CHK", no_pi_chk),
                    ("P_I_I_SUP", p_i_i_sup),
                ];
                claims.extend(bits.map(|(name, set)| (name, bit(*set))));
                claims.push(("P_I_EXPONENT", self.capacity.exponent.to_string()));
            }
        }
        Device {
            kind: self.kind.map_or_else(|| format!("{device_type:02X}h"), |kind| kind.to_string()),
            vendor: vendor.clone(),
            product: product.clone(),
            firmware: revision.clone(),
            serial: self.serial.clone(),
            designator: self.designator(),
            claims: claims.into_iter().map(|(name, value)| (name.to_owned(), value)).collect(),
        }
    }
}

impl Unit<'_> {
    pub fn fact(&self, fact: Fact) -> Value {
        let facts = &self.facts;
        let id = |bytes: &[u8]| bytes::get(bytes, 0..bytes.len().min(8)).unwrap_or(0).into();
        match fact {
            // No type has this number, so a reserved P_TYPE matches nothing.
            Fact::Type => facts.capacity.protection.map_or(8, ProtectionType::number).into(),
            Fact::Exponent => facts.capacity.exponent.into(),
            Fact::Intervals => facts.intervals().into(),
            Fact::WantedExponent => self.wanted_exponent().into(),
            Fact::BlockLength => facts.block_length().into(),
            Fact::LastLba => facts.capacity.last_lba.into(),
            Fact::Protect => facts.inquiry.protect.into(),
            Fact::Spt => facts.spt.into(),
            Fact::GrdChk => facts.protection.grd_chk.into(),
            Fact::AppChk => facts.protection.app_chk.into(),
            Fact::RefChk => facts.protection.ref_chk.into(),
            Fact::NoPiChk => facts.protection.no_pi_chk.into(),
            Fact::PiISup => facts.protection.p_i_i_sup.into(),
            Fact::Longest => {
                // Cases start a little way into the range.
                let main = self.gate.scratch.main();
                self.longest().min((main.end - main.start).saturating_sub(32).max(1)).into()
            }
            Fact::Scratch => self.gate.scratch.main().start.into(),
            Fact::Sbc4 => facts.editions.contains(&Edition::Sbc4).into(),
            Fact::ListsCommands => facts.listed.is_some().into(),
            Fact::PortId => id(&facts.port_id),
            Fact::UnitId => id(&facts.unit_id),
            Fact::SecondNexus => self.capabilities.second_nexus.into(),
            Fact::SecondIsOpen => self.second.is_some().into(),
            Fact::PathTransfer => self.capabilities.max_transfer.into(),
        }
    }

    /// The most blocks that one command may move. A device that names no limit is not asked for more than 1 MiB.
    pub(super) fn longest(&self) -> u64 {
        let blocks = |bytes: usize| (bytes / self.facts.protected_length().max(1)) as u64;
        let own = if self.facts.max_transfer == 0 { blocks(1 << 20) } else { self.facts.max_transfer };
        own.min(blocks(self.capabilities.max_transfer.min(8 << 20))).max(1)
    }

    /// The exponent to format with: the one that the disk came with, or one that gives intervals of 512 bytes, which
    /// is what drives offer, or else the first that gives several even intervals.
    fn wanted_exponent(&self) -> u8 {
        let length = self.facts.block_length();
        match self.original.1 {
            0 if length > 512 && length.is_power_of_two() => (length / 512).ilog2() as u8,
            0 if length.is_multiple_of(8) => 2,
            0 => 1,
            original => original,
        }
    }
}
