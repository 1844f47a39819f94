//! What a device reports of its format and its abilities. A format can change all of it.

use super::block_lengths::{self, EXTENDED_INQUIRY};
use super::recovery::TRIES;
use super::{BlockSet, Condition, Device, DeviceError, DeviceKind, Io, Nexus, Result, geometry, preflight, vpd};
use piconform_scsi::asc;
use piconform_scsi::capacity::Capacity;
use piconform_scsi::inquiry::{self, Protection};
use piconform_scsi::opcode::Opcode;
use piconform_scsi::pi::{ProtectionType, TUPLE_LEN};
use piconform_scsi::sense::{Sense, SenseCode, SenseKey};
use piconform_scsi::{bytes, cdb};
use piconform_transports::BlockFormat;
use serde::{Deserialize, Serialize};
use std::fmt;
use std::time::Duration;

pub(crate) const FORMATTING: SenseCode = SenseCode::new(0x2, 0x04, 0x04);
pub(super) const SANITIZING: SenseCode = SenseCode::new(0x2, 0x04, 0x1B);
/// piconform stops waiting for a format whose progress indication has not changed for this long.
const STALL_TIMEOUT: Duration = Duration::from_secs(3600);
/// The time-out of a format that reports no progress, or that is nearly done.
const TIMEOUT_WITHOUT_PROGRESS: Duration = Duration::from_secs(80 * 3600);
const NEARLY_DONE: u16 = 0xFD00;
const LONGEST_BLOCK: u32 = 1 << 20;
const BLOCK_LIMITS: u8 = 0xB0;

/// The properties of a disk's format that a case can ask for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Format {
    /// The block length, if it is not the one that the disk had when the run began.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub other_length: Option<u32>,
    /// A block has several protection intervals.
    pub intervals: bool,
    /// The protection type, 0 to 3.
    pub protection: u8,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "type {}{}", self.protection, if self.intervals { " with intervals" } else { "" })?;
        self.other_length.map_or(Ok(()), |length| write!(f, " at {length} bytes"))
    }
}

/// For a device that follows no ratified standard: corrects the state from the standard INQUIRY data.
pub(crate) type Dialect = fn(&[u8], &mut State);

#[derive(Debug, Default)]
pub(crate) struct State {
    pub kind: Option<DeviceKind>,
    /// The PROTECT bit of INQUIRY.
    pub protect: bool,
    pub capacity: Capacity,
    /// The last format did not finish, so the disk has none.
    pub corrupt: bool,
    /// The block length that the disk had when the run began. `None` until it has had a format.
    pub first_block_length: Option<u32>,
    /// The block lengths that VPD page B4h lists. Empty without that page.
    pub block_lengths: Vec<u32>,
    /// Whether it claims fast formats, if it has been asked.
    pub(super) has_fast_format: Option<bool>,
    pub spt: u8,
    pub protection: Protection,
    /// MAXIMUM TRANSFER LENGTH in blocks. Zero if the device names none.
    pub max_transfer: u64,
    /// MAXIMUM WRITE SAME LENGTH, likewise.
    pub max_write_same: u64,
    /// What REPORT SUPPORTED OPERATION CODES lists, if it works.
    pub listed: Option<Vec<Opcode>>,
    /// FORMAT UNIT has been accepted, and the state has not been read since.
    pub(super) is_formatting: bool,
    /// The state may be out of date: FORMAT UNIT has been sent since it was read, or reading it failed.
    pub is_stale: bool,
    /// A reset has been reported since that FORMAT UNIT, and may have cut the format off.
    pub was_reset_in_format: bool,
    /// How many times the state has been read.
    pub readings: u64,
    pub(super) dialect: Option<Dialect>,
}

impl State {
    pub fn is_tape(&self) -> bool {
        self.kind == Some(DeviceKind::Tape)
    }

    pub fn is_disk(&self) -> bool {
        self.kind == Some(DeviceKind::Disk)
    }

    /// Whether a suite or a command for `device` applies to this device. `None` stands for any kind.
    pub fn takes(&self, device: Option<DeviceKind>) -> bool {
        device.is_none() || device == self.kind
    }

    pub fn format(&self) -> Option<Format> {
        let protection = self.capacity.protection.filter(|_| !self.corrupt)?;
        let intervals = protection >= ProtectionType::Type2 && self.capacity.exponent > 0;
        let length = self.capacity.block_length;
        let other_length = self.first_block_length.filter(|&first| first != length).map(|_| length);
        Some(Format { other_length, intervals, protection: protection.number() })
    }

    pub fn is_other_length(&self, length: u32) -> bool {
        self.first_block_length.unwrap_or(self.capacity.block_length) != length
    }

    pub fn block_length_of(&self, format: Format) -> u32 {
        format.other_length.or(self.first_block_length).unwrap_or(self.capacity.block_length)
    }

    pub fn block_length(&self) -> usize {
        self.capacity.block_length as usize
    }

    /// The number of blocks. Zero if the device has reported none.
    pub fn blocks(&self) -> u64 {
        if self.block_length() == 0 { 0 } else { self.capacity.last_lba.saturating_add(1) }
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
        let same = |entry: &Opcode| {
            entry.code == opcode.code
                && entry.service_action.zip(opcode.service_action).is_none_or(|(left, right)| left == right)
        };
        self.listed.iter().flatten().any(same)
    }

    pub fn supports(&self, protection: i128) -> bool {
        let is_wanted = |claimed: &ProtectionType| i128::from(claimed.number()) == protection;
        protection == 0 || (self.protect && self.protection.types.iter().any(is_wanted))
    }
}

pub(super) fn read(device: &mut Device<'_>) -> Result {
    device.state.is_stale = true;
    let before = device.state.format();
    wait_until_ready(device)?;
    device.vpd.clear();
    device.modes.forget_all();
    let capacity = read_capacity(device)?;
    device.state.readings += 1;
    device.state.capacity =
        capacity.unwrap_or(Capacity { protection: Some(ProtectionType::Type0), ..Capacity::default() });
    if let Some(capacity) = capacity.filter(|_| !device.state.corrupt) {
        device.state.first_block_length.get_or_insert(capacity.block_length);
    }
    let dialect = device.state.dialect.map(|amend| Ok::<_, DeviceError>((amend, inquiry_data(device)?))).transpose()?;
    let amend = |state: &mut State| dialect.iter().for_each(|(amend, data)| amend(data, state));
    amend(&mut device.state);
    // The first reading has nothing to compare with, and the blocks in the record are then those of an earlier run.
    if device.state.format() != before && device.state.readings > 1 {
        device.record.forget_blocks();
    }
    if device.state.is_disk() {
        read_limits(device)?;
    }
    read_protection(device)?;
    amend(&mut device.state);
    let list = vpd::query_optional(
        device,
        "REPORT SUPPORTED OPERATION CODES",
        Nexus::First,
        &cdb::report_opcodes(0x2000),
        0x2000,
    );
    device.state.listed = match list {
        Err(DeviceError::Refused { .. }) => None,
        list => list?.as_deref().and_then(Opcode::parse_list),
    };
    (device.state.is_stale, device.state.is_formatting) = (false, false);
    geometry::compare(device)?;
    let is_unformatted = device.state.corrupt || device.state.format() == before;
    if std::mem::take(&mut device.state.was_reset_in_format) && is_unformatted {
        Err(DeviceError::Reset)
    } else {
        Ok(())
    }
}

fn inquiry_data(device: &mut Device<'_>) -> Result<Vec<u8>> {
    let done = device.send(Nexus::First, &Io::reading(&cdb::inquiry(36), 36))?;
    let is_whole = done.answer.is_good() && done.reply.data.len() > 5;
    if is_whole {
        Ok(done.reply.data)
    } else {
        Err(DeviceError::Failed(format!("INQUIRY gave no data: {}", done.answer)))
    }
}

fn read_limits(device: &mut Device<'_>) -> Result {
    let state = &device.state;
    device.link.first.set_block_format(BlockFormat { block_length: state.block_length(), interval: state.interval() });
    // Many drives have fewer blocks with protection information than without.
    device.gate.scratch = BlockSet::scratch(device.settings.scratch, state.blocks());
    let limits = vpd::page(device, BLOCK_LIMITS)?.unwrap_or_default();
    device.state.max_transfer = bytes::get(&limits.user, 8..12).unwrap_or(0);
    device.state.max_write_same = bytes::get(&limits.user, 36..44).unwrap_or(0);
    Ok(())
}

fn read_protection(device: &mut Device<'_>) -> Result {
    let extended = vpd::page(device, EXTENDED_INQUIRY)?.unwrap_or_default();
    device.state.spt = inquiry::spt(&extended.user);
    device.state.protection = block_lengths::protection_at(device, device.state.capacity.block_length)?;
    Ok(())
}

/// Waits for a format or a sanitize operation to end, for as long as it makes progress.
fn wait_until_ready(device: &mut Device<'_>) -> Result {
    let (mut progress, mut since, watch) = (None, device.settings.clock.now(), device.settings.watch);
    let mut troubles = 0;
    for round in 0_u32.. {
        let answer = device.test_unit_ready(Nexus::First)?;
        // Without `--allow-sanitize`, this run has not started the sanitize operation. It is then reported, and not
        // waited for.
        let may_be_ours = answer.code() == Some(SANITIZING) && device.settings.allow_sanitize;
        if answer.code() != Some(FORMATTING) && !may_be_ours {
            // Such an answer does not say whether a disk has a format.
            let is_troubled = device.condition(&answer).is_some_and(|condition| condition != Condition::Corrupt);
            if is_troubled && device.state.is_disk() {
                troubles += 1;
                if troubles == TRIES || preflight::readiness(device, device.gate.consent)?.is_some() {
                    return Err(DeviceError::refused("TEST UNIT READY", answer));
                }
                continue;
            }
            device.state.corrupt = answer.code().is_some_and(|code| code.asc == asc::MEDIUM_FORMAT_CORRUPTED);
            break;
        }
        // The standard requires the progress indication only in the data of REQUEST SENSE.
        let now = match answer.sense.and_then(|sense| sense.progress()) {
            None => requested_progress(device)?,
            reported => reported,
        };
        if now != progress {
            (progress, since) = (now, device.settings.clock.now());
        }
        // The progress may stand still near the end of a format, while the drive certifies the medium.
        if device.settings.clock.since(since)
            > if progress.is_some_and(|done| done < NEARLY_DONE) { STALL_TIMEOUT } else { TIMEOUT_WITHOUT_PROGRESS }
        {
            return Err(DeviceError::Failed("the format makes no progress".into()));
        }
        if watch.is_interrupted() && round > 16 {
            return Err(DeviceError::Interrupted);
        }
        if round > 8 {
            watch.formatting(progress.map(|done| f64::from(done) / 65536.0));
            device.settings.clock.sleep(Duration::from_millis(u64::from(round).min(1000)));
        }
    }
    Ok(())
}

fn requested_progress(device: &mut Device<'_>) -> Result<Option<u16>> {
    let done = device.send(Nexus::First, &Io::reading(&cdb::REQUEST_SENSE, 252))?;
    Ok(Sense::parse(&done.reply.data).and_then(|sense| sense.progress()))
}

/// Returns `None` if the device is not a disk, or if its format is corrupt and it reports no usable capacity.
fn read_capacity(device: &mut Device<'_>) -> Result<Option<Capacity>> {
    if !device.state.is_disk() {
        return Ok(None);
    }
    let long = device.send(Nexus::First, &Io::reading(&cdb::READ_CAPACITY_16, 32))?;
    let (answer, capacity) = if long.answer.has_key(SenseKey::ILLEGAL_REQUEST) {
        let short = device.send(Nexus::First, &Io::reading(&cdb::READ_CAPACITY_10, 8))?;
        (short.answer, Capacity::parse10(&short.reply.data))
    } else {
        (long.answer, Capacity::parse16(&long.reply.data))
    };
    device.state.corrupt |= answer.code().is_some_and(|code| code.asc == asc::MEDIUM_FORMAT_CORRUPTED);
    match capacity.filter(|_| answer.is_good()) {
        Some(capacity) if (1..=LONGEST_BLOCK).contains(&capacity.block_length) => Ok(Some(capacity)),
        // A disk with a corrupt format can still be formatted. That is how a run resumes after a power cut.
        _ if device.state.corrupt => Ok(None),
        Some(capacity) => {
            Err(DeviceError::Failed(format!("the disk reports blocks of {} bytes", capacity.block_length)))
        }
        None if !answer.is_good() => Err(DeviceError::refused("READ CAPACITY", answer)),
        None => Err(DeviceError::Failed("READ CAPACITY gave no data".into())),
    }
}
