//! The CDBs with which a host learns what a device is, and puts it in order.

use crate::mode::{Form, PageCode};
use crate::{bytes, op};

/// TEST UNIT READY.
pub const TEST_UNIT_READY: [u8; 6] = [op::TEST_UNIT_READY, 0, 0, 0, 0, 0];
/// REQUEST SENSE, for 252 bytes.
pub const REQUEST_SENSE: [u8; 6] = [op::REQUEST_SENSE, 0, 0, 0, 252, 0];
/// READ CAPACITY (10), which returns 8 bytes.
pub const READ_CAPACITY_10: [u8; 10] = [op::disk::READ_CAPACITY_10, 0, 0, 0, 0, 0, 0, 0, 0, 0];
/// READ CAPACITY (16), for 32 bytes.
pub const READ_CAPACITY_16: [u8; 16] =
    [op::disk::SERVICE_ACTION_IN_16, op::action::READ_CAPACITY_16, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 32, 0, 0];
/// START STOP UNIT that starts a disk, and ends when it is ready.
pub const START_UNIT: [u8; 6] = [op::disk::START_STOP_UNIT, 0, 0, 0, 1, 0];
/// SYNCHRONIZE CACHE (10), for the whole medium.
pub const SYNCHRONIZE_CACHE: [u8; 10] = [op::disk::SYNCHRONIZE_CACHE_10, 0, 0, 0, 0, 0, 0, 0, 0, 0];
/// READ POSITION in its short form, which returns 20 bytes.
pub const READ_POSITION_SHORT: [u8; 10] = [op::tape::READ_POSITION, 0x00, 0, 0, 0, 0, 0, 0, 0, 0];
/// READ POSITION in its long form, which returns 32 bytes.
pub const READ_POSITION_LONG: [u8; 10] = [op::tape::READ_POSITION, 0x06, 0, 0, 0, 0, 0, 0, 0, 0];
/// REWIND, which ends when the tape has arrived.
pub const REWIND: [u8; 6] = [op::tape::REWIND, 0, 0, 0, 0, 0];

/// Which values of a mode page MODE SENSE returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PageControl {
    /// Those in force.
    Current = 0b00,
    /// A mask of the bits that MODE SELECT can change.
    Changeable = 0b01,
    /// Those from the factory.
    Default = 0b10,
    /// Those that a reset puts in force.
    Saved = 0b11,
}

/// A CDB of zeros, but for its first bytes and one number.
fn with_number(length: usize, start: &[u8], field: std::ops::Range<usize>, number: u64) -> Vec<u8> {
    let mut cdb = start.to_vec();
    cdb.resize(length, 0);
    bytes::put(&mut cdb, field, number);
    cdb
}

/// INQUIRY for the standard data.
pub fn inquiry(length: u8) -> Vec<u8> {
    with_number(6, &[op::INQUIRY], 3..5, length.into())
}

/// INQUIRY for a VPD page.
pub fn inquiry_page(code: u8, length: u16) -> Vec<u8> {
    with_number(6, &[op::INQUIRY, 1, code], 3..5, length.into())
}

/// REPORT SUPPORTED OPERATION CODES, for all commands.
pub fn report_opcodes(length: u32) -> Vec<u8> {
    with_number(12, &[op::MAINTENANCE_IN, op::action::REPORT_SUPPORTED_OPERATION_CODES], 6..10, length.into())
}

/// REPORT SUPPORTED OPERATION CODES for one command without a service action.
pub fn report_opcode(opcode: u8, length: u32) -> Vec<u8> {
    with_number(
        12,
        &[op::MAINTENANCE_IN, op::action::REPORT_SUPPORTED_OPERATION_CODES, 0b001, opcode],
        6..10,
        length.into(),
    )
}

/// MODE SENSE, with or without the block descriptors.
pub fn mode_sense(form: Form, code: PageCode, control: PageControl, descriptors: bool, length: u16) -> Vec<u8> {
    let (dbd, page) = (if descriptors { 0 } else { 0x08 }, (control as u8) << 6 | code.page);
    match form {
        Form::Six => with_number(6, &[op::MODE_SENSE_6, dbd, page, code.subpage], 4..5, length.into()),
        Form::Ten => with_number(10, &[op::MODE_SENSE_10, dbd, page, code.subpage], 7..9, length.into()),
    }
}

/// MODE SELECT in the page format, without saving.
pub fn mode_select(form: Form, length: usize) -> Vec<u8> {
    match form {
        Form::Six => with_number(6, &[op::MODE_SELECT_6, 0x10], 4..5, length as u64),
        Form::Ten => with_number(10, &[op::MODE_SELECT_10, 0x10], 7..9, length as u64),
    }
}

/// A tape's READ (6) of one block of at most this many bytes.
pub fn tape_read_6(length: usize) -> Vec<u8> {
    with_number(6, &[op::tape::READ_6], 2..5, length as u64)
}

/// The same in 16 bytes, for the first block of partition 0.
pub fn tape_read_16(length: usize) -> Vec<u8> {
    with_number(16, &[op::tape::READ_16], 12..15, length as u64)
}

/// A tape's WRITE (6) of one block of this many bytes.
pub fn tape_write_6(length: usize) -> Vec<u8> {
    with_number(6, &[op::tape::WRITE_6], 2..5, length as u64)
}

/// LOCATE (10), within the present partition unless another is given.
pub fn locate_10(object: u32, partition: Option<u8>) -> Vec<u8> {
    let mut cdb = with_number(10, &[op::tape::LOCATE_10, u8::from(partition.is_some()) << 1], 3..7, object.into());
    cdb[8] = partition.unwrap_or(0);
    cdb
}

/// LOCATE (16), likewise. `explicit` is its BAM bit.
pub fn locate_16(object: u64, partition: Option<u8>, explicit: bool) -> Vec<u8> {
    let start = [op::tape::LOCATE_16, u8::from(partition.is_some()) << 1, explicit.into(), partition.unwrap_or(0)];
    with_number(16, &start, 4..12, object)
}

/// REPORT LUNS, for the ordinary logical units.
pub fn report_luns(length: u32) -> Vec<u8> {
    with_number(12, &[op::REPORT_LUNS], 6..10, length.into())
}

/// WRITE SAME (16) that may unmap the blocks.
pub fn write_same_unmap(blocks: &std::ops::Range<u64>) -> Vec<u8> {
    let mut cdb = with_number(16, &[op::disk::WRITE_SAME_16, 0x08], 2..10, blocks.start);
    bytes::put(&mut cdb, 10..14, blocks.end - blocks.start);
    cdb
}

/// STREAM CONTROL that closes a stream.
pub fn close_stream(id: u16) -> Vec<u8> {
    const CLOSE: u8 = 0b10 << 5;
    let [high, low] = id.to_be_bytes();
    with_number(16, &[op::disk::SERVICE_ACTION_IN_16, CLOSE | op::action::STREAM_CONTROL, 0, 0, high, low], 10..14, 8)
}
