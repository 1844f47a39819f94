//! The READ and WRITE commands that piconform sends to a disk outside the cases, to inspect it and to clean it up.

use super::buffer::Buffer;
use super::{Answer, Completion, Condition, Device, DeviceError, Io, Nexus, Result};
use piconform_scsi::asc;
use piconform_scsi::block::{BlockCommand, Direction, Size};
use piconform_scsi::pi::{ProtectionType, Tuple};
use piconform_scsi::sense::{SenseCode, SenseKey};
use piconform_scsi::{cdb, crc};
use piconform_transports::PiRoute;
use std::ops::Range;

const CANNOT_WRITE_MEDIUM: SenseCode = SenseCode::new(0x3, 0x30, 0x04);

fn count(range: &Range<u64>) -> usize {
    (range.end - range.start) as usize
}

/// A READ or WRITE of user data alone.
fn plain(direction: Direction, range: &Range<u64>) -> BlockCommand {
    let (lba, blocks) = (range.start, range.end - range.start);
    BlockCommand { direction, size: Size::reaching(lba, blocks), protect: 0, lba, blocks }
}

/// A READ or WRITE with protection information. Its protect code is 011b (no checks), or 001b on a path that carries
/// only that code.
pub(crate) fn protected(device: &Device<'_>, direction: Direction, range: &Range<u64>) -> BlockCommand {
    let (command, capacity) = (plain(direction, range), device.state.capacity);
    let (size, protect) = match (device.link.capabilities.pi, capacity.protection.unwrap_or_default()) {
        (PiRoute::Code001b, protection) => {
            (device.link.capabilities.size_for_001b(protection, capacity.last_lba), 0b001)
        }
        (_, ProtectionType::Type2) => (Size::ThirtyTwo, 0b011),
        _ => (command.size, 0b011),
    };
    BlockCommand { size, protect, ..command }
}

/// Sends a READ, or a WRITE of zeros. If the WRITE has protection information, that is all ones, as a format leaves it.
/// With code 001b or under a draft, it has the correct guard and reference tag instead.
fn transfer(device: &mut Device<'_>, mut command: BlockCommand) -> Result<Completion> {
    // A disk that never answers one size of the command may answer another.
    if command.size == Size::Ten && device.link.is_failing(&command.cdb()) {
        command.size = Size::Sixteen;
    }
    let (state, blocks) = (&device.state, command.blocks as usize);
    if command.direction == Direction::Read {
        let length = blocks * if command.protect == 0 { state.block_length() } else { state.protected_length() };
        return device.send(Nexus::First, &Io::reading(&command.cdb(), length));
    }
    let mut zeros = Buffer::from(vec![0; blocks * state.block_length()]);
    let tuple = |index: usize| match command.protect {
        0b001 => Tuple { guard: 0, app_tag: 0xFFFF, ref_tag: (command.lba + index as u64) as u32 },
        // A draft has no escape values. Zeros have a guard of zero, wherever it stands and whatever it covers.
        _ if state.dialect.is_some() => Tuple { guard: 0, app_tag: 0, ref_tag: (command.lba + index as u64) as u32 },
        _ => Tuple::ALL_ONES,
    };
    let tuples = if command.protect == 0 { 0 } else { blocks * state.intervals() };
    zeros.pi = (0..tuples).map(|index| tuple(index).to_bytes()).collect();
    device.send(Nexus::First, &Io::writing(&command.cdb(), &zeros.wire()))
}

/// Reads blocks, or writes zeros, with protection information. Returns `None` if the disk has none, or if the path does
/// not carry it.
fn transfer_protected(device: &mut Device<'_>, direction: Direction, range: &Range<u64>) -> Result<Option<Completion>> {
    if device.state.interval().is_none() {
        return Ok(None);
    }
    match transfer(device, protected(device, direction, range)) {
        Err(DeviceError::NotSent(_)) => Ok(None),
        result => result.map(Some),
    }
}

/// Overwrites blocks with zeros, so that no bad protection information is left. If the disk refuses a plain WRITE,
/// other ways are tried.
pub(super) fn write_zeros(device: &mut Device<'_>, range: Range<u64>) -> Result {
    let mut answer = transfer(device, plain(Direction::Write, &range))?.answer;
    let is_refused = |answer: &Answer| answer.is(SenseKey::ILLEGAL_REQUEST, asc::INVALID_FIELD_IN_CDB);
    // With RWWP set, the disk refuses a WRITE without protection information. A disk that follows a draft may be unable
    // to generate it.
    if is_refused(&answer) || answer.code() == Some(CANNOT_WRITE_MEDIUM) {
        answer = transfer_protected(device, Direction::Write, &range)?.map_or(answer, |done| done.answer);
    }
    // The disk may have a maximum transfer length that it does not report, so try each half.
    if is_refused(&answer) && count(&range) > 1 {
        let middle = range.start + (range.end - range.start) / 2;
        return write_zeros(device, range.start..middle).and_then(|()| write_zeros(device, middle..range.end));
    }
    if device.condition(&answer) == Some(Condition::OutOfSpace) {
        let (cdb, zeros) = (cdb::write_same_unmap(&range), vec![0; device.state.block_length()]);
        answer = Some(device.send(Nexus::First, &Io::writing(&cdb, &zeros))?.answer)
            .filter(Answer::is_good)
            .unwrap_or(answer);
    }
    if answer.is_good() {
        Ok(())
    } else {
        Err(DeviceError::refused("the WRITE that overwrites them with zeros", answer))
    }
}

/// Writes zeros with protection information from the host, or without it if that fails. The caller reads the blocks
/// back to check the result.
pub(super) fn write_protected_zeros(device: &mut Device<'_>, range: &Range<u64>) -> Result {
    if !transfer_protected(device, Direction::Write, range)?.is_some_and(|done| done.answer.is_good()) {
        transfer(device, plain(Direction::Write, range))?;
    }
    Ok(())
}

/// Whether the blocks can be read, and their protection information is correct. That is checked only if the path
/// carries it.
pub(super) fn is_clean(device: &mut Device<'_>, range: &Range<u64>) -> Result<bool> {
    let answer = transfer(device, plain(Direction::Read, range))?.answer;
    if answer.is(SenseKey::ILLEGAL_REQUEST, asc::INVALID_FIELD_IN_CDB) && count(range) > 1 {
        let middle = range.start + (range.end - range.start) / 2;
        return Ok(is_clean(device, &(range.start..middle))? && is_clean(device, &(middle..range.end))?);
    }
    if device.condition(&answer).is_some_and(|condition| condition != Condition::MediumError) {
        return Err(DeviceError::refused("the READ that checks them", answer));
    }
    // A disk that follows a draft may order the fields differently, so its protection information is not checked.
    let Some(interval) = device.state.interval().filter(|_| answer.is_good() && device.state.dialect.is_none()) else {
        return Ok(answer.is_good());
    };
    let Some(Completion { answer, reply, .. }) = transfer_protected(device, Direction::Read, range)? else {
        return Ok(true);
    };
    let is_whole = reply.data.len() == count(range) * device.state.protected_length();
    // A path that silently drops the PI returns only zeros, which say nothing about the blocks.
    if !answer.is_good() || !is_whole || reply.data.iter().all(|&byte| byte == 0) {
        return Ok(!answer.is(SenseKey::ABORTED_COMMAND, asc::PI_CHECK_FAILED));
    }
    let (data, protection) = (Buffer::from_wire(reply.data, interval), device.state.capacity.protection);
    Ok(data.user.chunks(interval).zip(&data.pi).zip(range.start..).all(|((user, tuple), lba)| {
        let tuple = Tuple::from_bytes(*tuple);
        let has_right_tag = protection != Some(ProtectionType::Type1) || tuple.ref_tag == lba as u32;
        tuple.escapes(protection.unwrap_or_default()) || (tuple.guard == crc::guard(user) && has_right_tag)
    }))
}

/// Reads user data. If a check of the protection information fails, it reads again with the checks off. The inner error
/// is the disk's answer to a read that failed.
pub(super) fn read(device: &mut Device<'_>, range: Range<u64>) -> Result<std::result::Result<Vec<u8>, Answer>> {
    let mut done = transfer(device, plain(Direction::Read, &range))?;
    // The disk may have a maximum transfer length that it does not report, so try each half.
    if done.answer.is(SenseKey::ILLEGAL_REQUEST, asc::INVALID_FIELD_IN_CDB) && count(&range) > 1 {
        let middle = range.start + (range.end - range.start) / 2;
        let (first, second) = (read(device, range.start..middle)?, read(device, middle..range.end)?);
        return Ok(first.and_then(|first| Ok([first, second?].concat())));
    }
    if let Some(interval) =
        device.state.interval().filter(|_| done.answer.is(SenseKey::ABORTED_COMMAND, asc::PI_CHECK_FAILED))
        && let Some(unchecked) = transfer_protected(device, Direction::Read, &range)?
    {
        done = unchecked;
        done.reply.data = Buffer::from_wire(done.reply.data, interval).user;
    }
    Ok(if done.answer.is_good() { Ok(done.reply.data) } else { Err(done.answer) })
}

/// Sends a control command: a plain READ or WRITE that shows whether the disk works at all. If the 10-byte form fails,
/// the 16-byte form is tried, so that a defect in one command is not taken for a condition of the disk.
pub(super) fn control(device: &mut Device<'_>, direction: Direction, range: &Range<u64>) -> Result<Answer> {
    let command = plain(direction, range);
    let first = transfer(device, command)?.answer;
    if device.condition(&first).is_none() || command.size == Size::Sixteen {
        return Ok(first);
    }
    let second = transfer(device, BlockCommand { size: Size::Sixteen, ..command })?.answer;
    Ok(if second.is_good() { second } else { first })
}
