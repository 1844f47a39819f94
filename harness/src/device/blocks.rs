//! The device layer's own reads and writes of a disk.

use super::{Answer, Device, DeviceError, Io, Nexus, Result};
use crate::buffer::Buffer;
use piconform_scsi::block::{BlockCommand, Direction, Size};
use piconform_scsi::pi::{ProtectionType, TUPLE_LEN};
use piconform_scsi::sense::SenseKey;
use std::ops::Range;

const INVALID_FIELD_IN_CDB: u8 = 0x24;
const PI_CHECK_FAILED: u8 = 0x10;

/// A READ or WRITE of user data alone.
fn plain(direction: Direction, range: &Range<u64>) -> BlockCommand {
    let (lba, blocks) = (range.start, range.end - range.start);
    BlockCommand { direction, size: Size::reaching(lba, blocks), protect: 0, lba, blocks }
}

/// The same with protect code 011b, which moves protection information and checks none.
fn unchecked(device: &Device<'_>, direction: Direction, range: &Range<u64>) -> BlockCommand {
    let command = BlockCommand { protect: 0b011, ..plain(direction, range) };
    let is_type_2 = device.state.capacity.protection == Some(ProtectionType::Type2);
    BlockCommand { size: if is_type_2 { Size::ThirtyTwo } else { command.size }, ..command }
}

fn write(device: &mut Device<'_>, command: BlockCommand, data: &[u8]) -> Result<Answer> {
    Ok(device.send(Nexus::First, &Io::writing(&command.cdb(), data))?.answer)
}

/// The device makes the protection information, or else gets what a format would leave.
pub(super) fn write_zeros(device: &mut Device<'_>, range: Range<u64>) -> Result {
    let blocks = (range.end - range.start) as usize;
    let mut zeros = Buffer::from(vec![0; blocks * device.state.block_length()]);
    let mut answer = write(device, plain(Direction::Write, &range), &zeros.user)?;
    if answer.is(SenseKey::ILLEGAL_REQUEST, INVALID_FIELD_IN_CDB) && device.state.interval().is_some() {
        zeros.pi = vec![[0xFF; TUPLE_LEN]; blocks * device.state.intervals()];
        answer = write(device, unchecked(device, Direction::Write, &range), &zeros.wire())?;
    }
    // What is write-protected was not written before, either.
    if answer.is_good() || answer.has_key(SenseKey::DATA_PROTECT) {
        return Ok(());
    }
    let dirty = &device.undo.blocks;
    Err(DeviceError::Failed(format!("blocks {dirty} may hold test data and bad PI: rewriting them gave {answer}")))
}

/// Reads user data, unchecked if the protection information is in the way. The error is the device's answer.
pub(super) fn read(device: &mut Device<'_>, range: Range<u64>) -> Result<std::result::Result<Vec<u8>, Answer>> {
    let blocks = (range.end - range.start) as usize;
    let cdb = plain(Direction::Read, &range).cdb();
    let mut done = device.send(Nexus::First, &Io::reading(&cdb, blocks * device.state.block_length()))?;
    if let Some(interval) =
        device.state.interval().filter(|_| done.answer.is(SenseKey::ABORTED_COMMAND, PI_CHECK_FAILED))
    {
        let cdb = unchecked(device, Direction::Read, &range).cdb();
        done = device.send(Nexus::First, &Io::reading(&cdb, blocks * device.state.protected_length()))?;
        done.reply.data = Buffer::from_wire(done.reply.data, interval).user;
    }
    Ok(if done.answer.is_good() { Ok(done.reply.data) } else { Err(done.answer) })
}
