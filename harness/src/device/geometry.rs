//! A disk's protection type, block length and capacity, and how to change the last two with a block descriptor.

use super::modes::{self, ModePart};
use super::recovery::TRIES;
use super::{Change, Condition, Device, Format, Nexus, Result, State};
use piconform_scsi::mode::{Form, Parameters};
use piconform_scsi::{bytes, cdb};
use serde::{Deserialize, Serialize};
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Geometry {
    pub format: Format,
    pub exponent: u8,
    pub block_length: u32,
    pub blocks: u64,
}

impl Geometry {
    /// `None` for a tape, and for a disk whose format is corrupt or not known.
    pub fn of(state: &State) -> Option<Self> {
        let (format, capacity) = (state.format().filter(|_| state.is_disk() && !state.is_stale)?, state.capacity);
        Some(Self { format, exponent: capacity.exponent, block_length: capacity.block_length, blocks: state.blocks() })
    }

    /// Whether a disk with the `other` geometry needs FORMAT UNIT to get this one.
    pub fn needs_format_from(self, other: Option<Self>) -> bool {
        other.is_none_or(|other| Self { blocks: self.blocks, ..other } != self)
    }

    /// The commands that format a disk with this geometry. They keep the grown defect list. `now` is its present
    /// geometry, if that is known and no other block length has been chosen.
    pub(super) fn format_commands(self, now: Option<Self>, node: &str) -> String {
        let protection = ["--fmtpinfo=0", "--fmtpinfo=2", "--fmtpinfo=3", "--fmtpinfo=3 --pfu=1"];
        let mut words = vec![format!("sg_format --format {}", protection[usize::from(self.format.protection & 3)])];
        words.extend((self.exponent > 0).then(|| format!("--pie={}", self.exponent)));
        words.push(format!("{node} --cmplst=0"));
        // The present format may have no room for so many blocks. So ask for the most, and reduce them afterwards.
        if now.is_none_or(|now| (now.block_length, now.blocks) != (self.block_length, self.blocks)) {
            words.push(format!("--size={} --count=-1; {}", self.block_length, self.resize_command(node)));
        }
        words.join(" ")
    }

    /// The command that gives a disk of this format this capacity.
    pub(super) fn resize_command(self, node: &str) -> String {
        format!("sg_format --resize --count={} {node}", self.blocks)
    }

    /// The command that also takes back another block length, which `sg_format` does only with a format.
    pub(super) fn descriptor_command(self, node: &str) -> String {
        let list =
            Parameters { descriptors: descriptor(Some(self.blocks), self.block_length), ..Parameters::default() };
        let list = list.to_bytes(Form::Ten);
        let data: String = list.iter().map(|byte| format!("\\{byte:03o}")).collect();
        let cdb = bytes::hex(&cdb::mode_select(Form::Ten, list.len()));
        format!("printf '{data}' | sg_raw -s {} {node} {cdb}", list.len())
    }
}

impl fmt::Display for Geometry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "type {}", self.format.protection)?;
        if self.exponent > 0 {
            write!(f, " with {} intervals in a block", 1_u32 << self.exponent)?;
        }
        write!(f, ", {} blocks of {} bytes", self.blocks, self.block_length)
    }
}

/// The block length in the block descriptor, which the next format will have.
pub(super) fn next_block_length(device: &mut Device<'_>) -> Result<Option<u64>> {
    let header = modes::current(device, Nexus::First, ModePart::Header)?.unwrap_or_default();
    Ok(bytes::get(&header.user, 6..9).filter(|&length| length > 0))
}

/// Requests this capacity and block length with MODE SELECT. If the block length stays the same, the capacity changes
/// at once. Otherwise it changes with the next format. If the present format has no room for this number of blocks, the
/// maximum capacity is requested instead.
///
/// Returns whether the disk has taken the exact number. One that cannot change its capacity answers GOOD all the same
/// (SBC-4 6.5.2.2).
pub(crate) fn select(device: &mut Device<'_>, blocks: u64, block_length: u32) -> Result<bool> {
    let is_in_force = (device.state.blocks(), device.state.capacity.block_length) == (blocks, block_length);
    if is_in_force && next_block_length(device)?.is_none_or(|next| next == u64::from(block_length)) {
        return Ok(true);
    }
    let exact = select_descriptor(device, Some(blocks), block_length)?;
    if !exact && blocks > device.state.blocks() {
        select_descriptor(device, None, block_length)?;
    }
    device.read_state()?;
    if !exact || device.state.blocks() == blocks {
        return Ok(exact);
    }
    // A disk may show the number only in its block descriptor until it is formatted.
    let header = modes::current(device, Nexus::First, ModePart::Header)?.unwrap_or_default();
    Ok(bytes::get(&header.user, 1..5) == Some(blocks))
}

/// Whether the disk has this block length, and a format would keep it.
pub(crate) fn keeps_length(device: &mut Device<'_>, block_length: u32) -> Result<bool> {
    // Some disks count the PI in the descriptor's length, so it matters only if the run has chosen a length.
    let may_be_pending = device.record.is_open(Change::BlockLength);
    Ok(device.state.capacity.block_length == block_length
        && (!may_be_pending || next_block_length(device)?.is_none_or(|next| next == u64::from(block_length))))
}

/// Chooses the block length of the next format, with this capacity or else the maximum. Returns whether the disk has
/// taken it: some answer GOOD, and keep another length.
pub(crate) fn select_length(device: &mut Device<'_>, blocks: Option<u64>, block_length: u32) -> Result<bool> {
    let is_accepted = select_descriptor(device, blocks, block_length)?;
    device.read_state()?;
    Ok(is_accepted && next_block_length(device)?.is_none_or(|next| next == u64::from(block_length)))
}

/// A block descriptor. Without a number of blocks, it asks for the most.
fn descriptor(blocks: Option<u64>, block_length: u32) -> Vec<u8> {
    match blocks.map_or(Ok(u32::MAX), u32::try_from) {
        Ok(short) if blocks != Some(u32::MAX.into()) => [short.to_be_bytes(), block_length.to_be_bytes()].concat(),
        _ => [blocks.unwrap_or(u64::MAX).to_be_bytes(), u64::from(block_length).to_be_bytes()].concat(),
    }
}

/// Returns whether the disk accepts the descriptor.
fn select_descriptor(device: &mut Device<'_>, blocks: Option<u64>, block_length: u32) -> Result<bool> {
    let header = [vec![0], descriptor(blocks, block_length)].concat();
    for _ in 0..TRIES {
        match modes::select(device, Nexus::First, ModePart::Header, &header, false)? {
            Some(answer) if device.condition(&answer) == Some(Condition::HardwareError) => {}
            refusal => return Ok(refusal.is_none()),
        }
    }
    Ok(false)
}

/// Compares the geometry that has just been read with the original one, and updates the record of changes.
pub(super) fn compare(device: &mut Device<'_>) -> Result {
    device.record.settle(Change::Sanitize);
    let Some(found) = device.found_geometry().filter(|_| device.record.may_have_reshaped()) else {
        return Ok(());
    };
    if found.needs_format_from(Geometry::of(&device.state)) {
        device.record.observe(Change::Format);
        return Ok(());
    }
    if device.state.blocks() == found.blocks {
        device.record.settle(Change::Capacity);
    } else {
        device.record.observe(Change::Capacity);
    }
    device.record.settle(Change::Format);
    if device.record.is_open(Change::BlockLength) && keeps_length(device, found.block_length)? {
        device.record.settle(Change::BlockLength);
    }
    Ok(())
}
