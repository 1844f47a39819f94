//! A disk's protection type, block length and capacity, and how to change the last two with a block descriptor.

use super::modes::{self, ModePart};
use super::{Device, Format, Io, Nexus, Result, State};
use piconform_scsi::bytes;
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

    /// The `sg_format` command that gives a disk this geometry. It keeps the grown defect list.
    pub fn command_from(self, other: Option<Self>, node: &str) -> String {
        if !self.needs_format_from(other) {
            return format!("sg_format --resize --count={} {node}", self.blocks);
        }
        let protection = ["--fmtpinfo=0", "--fmtpinfo=2", "--fmtpinfo=3", "--fmtpinfo=3 --pfu=1"];
        let mut words = vec![format!("sg_format --format {}", protection[usize::from(self.format.protection & 3)])];
        words.extend((self.exponent > 0).then(|| format!("--pie={}", self.exponent)));
        words.push(format!("{node} --cmplst=0"));
        if other.is_none_or(|other| (other.block_length, other.blocks) != (self.block_length, self.blocks)) {
            words.push(format!("--size={} --count={}", self.block_length, self.blocks));
        }
        words.join(" ")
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
/// Returns whether the disk accepted the exact number. The change is not in the undo log: the end of the run reverses
/// it from the snapshot.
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
    Ok(exact)
}

/// Whether the disk has this block length, and a format would keep it.
pub(crate) fn keeps_length(device: &mut Device<'_>, block_length: u32) -> Result<bool> {
    Ok(device.state.capacity.block_length == block_length
        && next_block_length(device)?.is_none_or(|next| next == u64::from(block_length)))
}

/// Chooses the block length of the next format, with this capacity or else the maximum. Returns whether the disk has
/// taken it: some answer GOOD, and keep another length.
pub(crate) fn select_length(device: &mut Device<'_>, blocks: Option<u64>, block_length: u32) -> Result<bool> {
    let is_accepted = select_descriptor(device, blocks, block_length)?;
    device.read_state()?;
    Ok(is_accepted && next_block_length(device)?.is_none_or(|next| next == u64::from(block_length)))
}

fn select_descriptor(device: &mut Device<'_>, blocks: Option<u64>, block_length: u32) -> Result<bool> {
    let descriptor = match blocks.map_or(Ok(u32::MAX), u32::try_from) {
        Ok(short) if blocks != Some(u32::MAX.into()) => [short.to_be_bytes(), block_length.to_be_bytes()].concat(),
        _ => [blocks.unwrap_or(u64::MAX).to_be_bytes(), u64::from(block_length).to_be_bytes()].concat(),
    };
    let (cdb, data) = modes::selection(device, Nexus::First, ModePart::Header, &[vec![0], descriptor].concat())?;
    super::identity::mark_unverified(device, Nexus::First);
    device.state.is_stale = true;
    let answer = device.send_without_undo(&Io::writing(&cdb, &data))?.answer;
    if modes::falls_back(device, &answer) {
        select_descriptor(device, blocks, block_length)
    } else {
        Ok(answer.is_good())
    }
}
