//! The sense codes of a disk.

pub(super) use crate::spc::codes::*;
use piconform_scsi::sense::SenseCode;

pub(super) const FORMAT_IN_PROGRESS: SenseCode = SenseCode::new(0x2, 0x04, 0x04);
pub(super) const UNRECOVERED_READ_ERROR: SenseCode = SenseCode::new(0x3, 0x11, 0x00);
pub(super) const LBA_MARKED_BAD: SenseCode = SenseCode::new(0x3, 0x11, 0x14);
pub(super) const MEDIUM_FORMAT_CORRUPTED: SenseCode = SenseCode::new(0x3, 0x31, 0x00);
pub(super) const LBA_OUT_OF_RANGE: SenseCode = SenseCode::new(0x5, 0x21, 0x00);
pub(super) const UNSUPPORTED_TOKEN_TYPE: SenseCode = SenseCode::new(0x5, 0x23, 0x01);
pub(super) const INVALID_FAST_FORMAT: SenseCode = SenseCode::new(0x5, 0x24, 0x09);
pub(super) const INVALID_RELEASE: SenseCode = SenseCode::new(0x5, 0x26, 0x04);
pub(super) const GENERATION_DOES_NOT_MATCH: SenseCode = SenseCode::new(0x5, 0x2C, 0x0C);
pub(super) const STREAM_NOT_OPEN: SenseCode = SenseCode::new(0x5, 0x2C, 0x0F);
pub(super) const INSUFFICIENT_REGISTRATION_RESOURCES: SenseCode = SenseCode::new(0x5, 0x55, 0x04);
pub(super) const TOO_MANY_STREAMS: SenseCode = SenseCode::new(0x5, 0x55, 0x10);
pub(super) const RESERVATIONS_PREEMPTED: SenseCode = SenseCode::new(0x6, 0x2A, 0x03);
pub(super) const RESERVATIONS_RELEASED: SenseCode = SenseCode::new(0x6, 0x2A, 0x04);
pub(super) const REGISTRATIONS_PREEMPTED: SenseCode = SenseCode::new(0x6, 0x2A, 0x05);
pub(super) const CAPACITY_DATA_CHANGED: SenseCode = SenseCode::new(0x6, 0x2A, 0x09);
pub(super) const SPACE_ALLOCATION_FAILED: SenseCode = SenseCode::new(0x7, 0x27, 0x07);
pub(super) const RANGES_DO_NOT_ADD_UP: SenseCode = SenseCode::new(0xB, 0x1A, 0x00);
pub(super) const MISCOMPARE: SenseCode = SenseCode::new(0xE, 0x1D, 0x00);
pub(super) const MISCOMPARE_UNMAPPED: SenseCode = SenseCode::new(0xE, 0x1D, 0x01);

/// The codes for a bad guard, application tag and reference tag, under one sense key.
pub(super) const fn check_failed(key: u8) -> [SenseCode; 3] {
    [SenseCode::new(key, 0x10, 0x01), SenseCode::new(key, 0x10, 0x02), SenseCode::new(key, 0x10, 0x03)]
}
