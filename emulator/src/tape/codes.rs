//! The sense codes of a tape drive.

pub(super) use crate::spc::codes::*;
use piconform_scsi::sense::SenseCode;

pub(super) const FILEMARK_DETECTED: SenseCode = SenseCode::new(0x0, 0x00, 0x01);
pub(super) const EARLY_WARNING: SenseCode = SenseCode::new(0x0, 0x00, 0x02);
pub(super) const BEGINNING_OF_PARTITION: SenseCode = SenseCode::new(0x0, 0x00, 0x04);
pub(super) const LOAD_REQUIRED: SenseCode = SenseCode::new(0x2, 0x04, 0x02);
pub(super) const MEDIUM_NOT_PRESENT: SenseCode = SenseCode::new(0x2, 0x3A, 0x00);
pub(super) const LOCATE_FAILURE: SenseCode = SenseCode::new(0x3, 0x14, 0x07);
pub(super) const GUARD_CHECK_FAILED: SenseCode = SenseCode::new(0x4, 0x10, 0x01);
pub(super) const RECOVERY_CHECK_FAILED: SenseCode = SenseCode::new(0x4, 0x10, 0x04);
pub(super) const METHOD_ERROR: SenseCode = SenseCode::new(0x5, 0x10, 0x05);
pub(super) const ILLEGAL_WHILE_WRITE_CAPABLE: SenseCode = SenseCode::new(0x5, 0x20, 0x04);
pub(super) const ILLEGAL_IN_EXPLICIT_MODE: SenseCode = SenseCode::new(0x5, 0x20, 0x06);
pub(super) const ILLEGAL_IN_IMPLICIT_MODE: SenseCode = SenseCode::new(0x5, 0x20, 0x07);
pub(super) const SEQUENTIAL_POSITIONING_ERROR: SenseCode = SenseCode::new(0x5, 0x3B, 0x00);
pub(super) const REMOVAL_PREVENTED: SenseCode = SenseCode::new(0x5, 0x53, 0x02);
pub(super) const MEDIUM_MAY_HAVE_CHANGED: SenseCode = SenseCode::new(0x6, 0x28, 0x00);
pub(super) const WRITE_PROTECTED: SenseCode = SenseCode::new(0x7, 0x27, 0x00);
pub(super) const WORM_OVERWRITE_ATTEMPTED: SenseCode = SenseCode::new(0x7, 0x30, 0x0C);
pub(super) const OPERATOR_SELECTED_WRITE_PROTECT: SenseCode = SenseCode::new(0x7, 0x5A, 0x02);
pub(super) const END_OF_DATA: SenseCode = SenseCode::new(0x8, 0x00, 0x05);
pub(super) const VOLUME_OVERFLOW: SenseCode = SenseCode::new(0xD, 0x00, 0x02);
pub(super) const MISCOMPARE: SenseCode = SenseCode::new(0xE, 0x1D, 0x00);
