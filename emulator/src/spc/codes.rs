//! The sense codes that more than one kind of device reports.

use piconform_scsi::sense::SenseCode;

pub(crate) const NO_SENSE: SenseCode = SenseCode::new(0x0, 0x00, 0x00);
pub(crate) const INVALID_FIELD_IN_INFORMATION_UNIT: SenseCode = SenseCode::new(0x5, 0x0E, 0x03);
pub(crate) const PARAMETER_LIST_LENGTH_ERROR: SenseCode = SenseCode::new(0x5, 0x1A, 0x00);
pub(crate) const INVALID_OPCODE: SenseCode = SenseCode::new(0x5, 0x20, 0x00);
pub(crate) const INVALID_FIELD_IN_CDB: SenseCode = SenseCode::new(0x5, 0x24, 0x00);
pub(crate) const INVALID_FIELD_IN_PARAMETER_LIST: SenseCode = SenseCode::new(0x5, 0x26, 0x00);
pub(crate) const SAVING_NOT_SUPPORTED: SenseCode = SenseCode::new(0x5, 0x39, 0x00);
pub(crate) const POWER_ON_OCCURRED: SenseCode = SenseCode::new(0x6, 0x29, 0x01);
pub(crate) const RESET_OCCURRED: SenseCode = SenseCode::new(0x6, 0x29, 0x03);
pub(crate) const MODE_PARAMETERS_CHANGED: SenseCode = SenseCode::new(0x6, 0x2A, 0x01);
