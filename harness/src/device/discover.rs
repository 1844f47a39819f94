//! The second stage: asking a device what it is, with commands that change nothing.

use super::{Nexus, Order, Unit};
use crate::Error;
use crate::gate::Scratch;
use crate::options::Consent;
use crate::stop::Stop;
use crate::suite::DeviceKind;
use piconform_scsi::bytes;
use piconform_scsi::capacity::Capacity;
use piconform_scsi::inquiry::{self, Protection, SPT_SEE_LENGTHS, Standard};
use piconform_scsi::opcode::Opcode;
use piconform_scsi::pi::ProtectionType;
use piconform_scsi::sense::{SenseCode, SenseKey};
use piconform_transports::BlockFormat;
use piconform_transports::hazards::Setting;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

const FORMATTING: SenseCode = SenseCode::new(0x2, 0x04, 0x04);
/// A format is given up when its progress has stood still for so long,
const STALLED: Duration = Duration::from_secs(3600);
/// or after so long if the device reports none.
const BLIND: Duration = Duration::from_secs(72 * 3600);
const LONGEST_BLOCK: u32 = 1 << 20;
const NAA: u8 = 3;

impl Unit<'_> {
    /// Learns the device's kind and names. A device answers this even while another initiator is using it.
    pub fn introduce(&mut self) -> Result<(), Stop> {
        let response = self.send(Nexus::First, &Order::reading(&[0x12, 0, 0, 0, 96, 0], 96))?;
        let standard = Standard::parse(&response.reply.data).filter(|_| response.answer.is_good());
        self.facts.inquiry =
            standard.ok_or_else(|| Stop::Error(format!("INQUIRY gave no data: {}", response.answer)))?;
        if self.facts.inquiry.qualifier != 0 {
            return Err(Stop::error("the target has no device at this LUN"));
        }
        self.facts.kind =
            [DeviceKind::Disk, DeviceKind::Tape].get(usize::from(self.facts.inquiry.device_type)).copied();
        self.gate.device = self.facts.kind;
        self.facts.choose_editions(&self.context.options.standards);
        let path = self.path();
        let fact = |wanted: &str| path.iter().find(|(name, _)| name == wanted).cloned().unwrap_or_default().1;
        let (vendor, product) = (self.facts.inquiry.vendor.clone(), self.facts.inquiry.product.clone());
        // This host's kernel says nothing of a scsi_debug disk behind another driver.
        let is_remote = product == "scsi_debug" && fact("driver") != "scsi_debug";
        let kernel = if is_remote { String::new() } else { fact("kernel") };
        self.facts.setting = Setting { driver: fact("driver"), kernel, vendor, product, is_tape: self.facts.is_tape() };
        self.facts.serial =
            self.vpd(0x80)?.map(|page| inquiry::text(inquiry::vpd_body(&page.user))).unwrap_or_default();
        if let Some(page) = self.vpd(0x83)? {
            let designator = |association, kinds: &[u8]| {
                kinds
                    .iter()
                    .find_map(|&kind| inquiry::designator(&page.user, association, kind))
                    .unwrap_or_default()
                    .to_vec()
            };
            (self.facts.unit_id, self.facts.port_id) = (designator(0, &[NAA, 2, 8, 1]), designator(1, &[NAA]));
        }
        Ok(())
    }

    /// Learns the state in which the run finds the device.
    pub fn discover(&mut self) -> Result<(), Stop> {
        self.settle()?;
        self.original = (self.facts.format(), self.facts.capacity.exponent);
        self.began_corrupt = self.facts.corrupt;
        Ok(())
    }

    /// Waits until the unit is ready, and reads again all that a format can change.
    pub fn settle(&mut self) -> Result<(), Stop> {
        // If this is cut short, the facts are a mixture of old and new, and must be read once more.
        self.changes.unsettled = true;
        self.wait_until_ready()?;
        self.pages = Default::default();
        self.support.clear();
        let (before, capacity) = (self.facts.format(), self.read_capacity()?);
        self.facts.capacity =
            capacity.unwrap_or(Capacity { protection: Some(ProtectionType::Type0), ..Capacity::default() });
        if self.facts.follows_03_176() {
            self.read_protect_field()?;
        }
        if self.facts.format() != before {
            self.forget_blocks();
        }
        if self.facts.kind == Some(DeviceKind::Disk) {
            let format = BlockFormat { block_length: self.facts.block_length(), interval: self.facts.interval() };
            self.first.set_block_format(format);
            // Many drives have fewer blocks with protection information than without.
            let blocks =
                if self.facts.block_length() == 0 { 0 } else { self.facts.capacity.last_lba.saturating_add(1) };
            self.gate.scratch = Scratch::on_disk(&self.context.options.scratch, blocks);
            let limits = self.vpd(0xB0)?.unwrap_or_default();
            self.facts.max_transfer = bytes::get(&limits.user, 8..12).unwrap_or(0);
            self.facts.max_write_same = bytes::get(&limits.user, 36..44).unwrap_or(0);
        }
        let extended = self.vpd(0x86)?.unwrap_or_default();
        self.facts.spt = inquiry::spt(&extended.user);
        self.facts.protection = Protection::from_extended(&extended.user);
        if self.facts.follows_03_176() {
            self.facts.protection.types = vec![ProtectionType::Type1];
        } else if extended.user.is_empty() {
            // Without the page, only the format that the disk has is known to be supported.
            self.facts.protection.types =
                self.facts.capacity.protection.into_iter().filter(|it| it.number() > 0).collect();
        } else if self.facts.spt == SPT_SEE_LENGTHS
            && let Some(page) = self.vpd(0xB4)?
            && let Some(descriptor) = inquiry::length_descriptor(&page.user, self.facts.capacity.block_length)
        {
            self.facts.protection = Protection::from_descriptor(descriptor);
        }
        let list = self.send(Nexus::First, &Order::reading(&[0xA3, 0x0C, 0, 0, 0, 0, 0, 0, 0x20, 0, 0, 0], 0x2000));
        self.facts.listed = match list {
            Err(Stop::Skip(..)) => None,
            list => list.map(|it| Opcode::parse_list(&it.reply.data).filter(|_| it.answer.is_good()))?,
        };
        self.changes.unsettled = false;
        Ok(())
    }

    /// Lets a format run for as long as it makes progress.
    fn wait_until_ready(&mut self) -> Result<(), Stop> {
        let (mut progress, mut since) = (None, Instant::now());
        for round in 0_u32.. {
            let answer = self.test_unit_ready(Nexus::First)?;
            if answer.code() != Some(FORMATTING) {
                self.facts.corrupt = answer.code().is_some_and(|code| code.asc == 0x31);
                break;
            }
            let now = answer.sense.and_then(|sense| sense.progress());
            if now != progress {
                (progress, since) = (now, Instant::now());
            }
            if since.elapsed() > if progress.is_some() { STALLED } else { BLIND } {
                return Err(Stop::error("the format makes no progress"));
            }
            if self.context.watch.is_interrupted() && round > 16 {
                return Err(Stop::Interrupted);
            }
            if round > 8 {
                self.context
                    .watch
                    .status(&format!("formatting, {}%", u32::from(progress.unwrap_or(0)) * 100 / 0x1_0000));
                std::thread::sleep(Duration::from_millis(u64::from(round).min(1000)));
            }
        }
        Ok(())
    }

    /// `None` if the device has no blocks of its own.
    fn read_capacity(&mut self) -> Result<Option<Capacity>, Stop> {
        if self.facts.kind != Some(DeviceKind::Disk) {
            return Ok(None);
        }
        let long =
            self.send(Nexus::First, &Order::reading(&[0x9E, 0x10, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 32, 0, 0], 32))?;
        let (answer, capacity) = if long.answer.has_key(SenseKey::ILLEGAL_REQUEST) {
            let short = self.send(Nexus::First, &Order::reading(&[0x25, 0, 0, 0, 0, 0, 0, 0, 0, 0], 8))?;
            (short.answer, Capacity::parse10(&short.reply.data))
        } else {
            (long.answer, Capacity::parse16(&long.reply.data))
        };
        self.facts.corrupt |= answer.code().is_some_and(|code| code.asc == 0x31);
        match capacity.filter(|_| answer.is_good()) {
            Some(capacity) if (1..=LONGEST_BLOCK).contains(&capacity.block_length) => Ok(Some(capacity)),
            // Such a disk can still be formatted, which is how a run goes on after a power cut.
            _ if self.facts.corrupt => Ok(None),
            Some(capacity) => Err(Stop::Error(format!("the disk reports blocks of {} bytes", capacity.block_length))),
            None => Err(Stop::Error(format!("READ CAPACITY gave no data: {answer}"))),
        }
    }

    /// In 03-176r4, INQUIRY's PROTECT field has two bits and tells the format. Its one kind of PI counts as type 1.
    fn read_protect_field(&mut self) -> Result<(), Stop> {
        let response = self.send(Nexus::First, &Order::reading(&[0x12, 0, 0, 0, 36, 0], 36))?;
        let field = response.reply.data.get(5).filter(|_| response.answer.is_good()).map(|byte| byte & 0b11);
        let field = field.ok_or_else(|| Stop::Error(format!("INQUIRY gave no data: {}", response.answer)))?;
        self.facts.inquiry.protect = field != 0;
        self.facts.capacity.protection = ProtectionType::from_number((field == 0b11).into());
        self.facts.capacity.exponent = 0;
        Ok(())
    }

    /// Refuses scratch ranges that cannot have been meant for this disk.
    pub fn check_scratch(&self) -> Result<(), Error> {
        let last_lba = self.facts.capacity.last_lba;
        let outside = |range: &&RangeInclusive<u64>| range.is_empty() || *range.end() > last_lba;
        match self.context.options.scratch.iter().find(outside).filter(|_| self.facts.block_length() > 0) {
            Some(range) => Err(Error::Usage(format!(
                "{}: the scratch range {}..{} does not lie within the disk, 0..{last_lba}",
                self.address,
                range.start(),
                range.end()
            ))),
            None => Ok(()),
        }
    }

    /// Why the device must not be touched, going by its name and its users. Nothing is sent.
    pub fn objection(&self, consent: Consent) -> Option<String> {
        let expected = self.context.options.expect_serial.as_deref().filter(|_| self.role.is_empty());
        match expected.map(str::trim) {
            Some(serial) if serial != self.facts.serial => {
                Some(format!("its serial number is `{}`, not `{serial}`", self.facts.serial))
            }
            _ => self.first.in_use().filter(|_| consent > Consent::None),
        }
    }
}
