//! Additional sense codes (ASC) and their qualifiers (ASCQ), under the standards' names.
//!
//! An ASC is named after its meaning with an ASCQ of zero, unless a comment says otherwise.
#![allow(missing_docs)]

pub const LOGICAL_UNIT_NOT_READY: u8 = 0x04;
/// A failed check of a disk's protection information, or of the CRC of a tape block.
pub const PI_CHECK_FAILED: u8 = 0x10;
pub const RECORDED_ENTITY_NOT_FOUND: u8 = 0x14;
pub const MISCOMPARE_DURING_VERIFY: u8 = 0x1D;
pub const INVALID_COMMAND_OPERATION_CODE: u8 = 0x20;
pub const INVALID_FIELD_IN_CDB: u8 = 0x24;
pub const INVALID_FIELD_IN_PARAMETER_LIST: u8 = 0x26;
pub const MEDIUM_MAY_HAVE_CHANGED: u8 = 0x28;
pub const POWER_ON_OR_RESET: u8 = 0x29;
pub const PARAMETERS_CHANGED: u8 = 0x2A;
pub const INCOMPATIBLE_MEDIUM_INSTALLED: u8 = 0x30;
pub const MEDIUM_FORMAT_CORRUPTED: u8 = 0x31;
pub const MEDIUM_NOT_PRESENT: u8 = 0x3A;
/// Its qualifiers report new firmware, new INQUIRY data, a new list of LUNs and similar changes.
pub const OPERATING_CONDITIONS_CHANGED: u8 = 0x3F;
pub const SECURITY_ERROR: u8 = 0x74;

/// The qualifiers of [`LOGICAL_UNIT_NOT_READY`].
pub mod not_ready {
    pub const BECOMING_READY: u8 = 0x01;
    pub const INITIALIZING_COMMAND_REQUIRED: u8 = 0x02;
    pub const FORMAT_IN_PROGRESS: u8 = 0x04;
    pub const REBUILD_IN_PROGRESS: u8 = 0x05;
    pub const SELF_TEST_IN_PROGRESS: u8 = 0x09;
    pub const ASYMMETRIC_ACCESS_STATE_TRANSITION: u8 = 0x0A;
    pub const TARGET_PORT_IN_STANDBY_STATE: u8 = 0x0B;
    pub const TARGET_PORT_IN_UNAVAILABLE_STATE: u8 = 0x0C;
    pub const NOTIFY_ENABLE_SPINUP_REQUIRED: u8 = 0x11;
    pub const SPACE_ALLOCATION_IN_PROGRESS: u8 = 0x14;
    pub const START_STOP_UNIT_IN_PROGRESS: u8 = 0x1A;
    pub const SANITIZE_IN_PROGRESS: u8 = 0x1B;
    pub const POWER_USE_NOT_YET_GRANTED: u8 = 0x1C;
    pub const CONFIGURATION_IN_PROGRESS: u8 = 0x1D;
    pub const DEPOPULATION_IN_PROGRESS: u8 = 0x24;
}

/// Codes with their qualifier, as `(asc, ascq)`.
pub mod qualified {
    pub const GUARD_CHECK_FAILED: (u8, u8) = (0x10, 0x01);
    pub const APPLICATION_TAG_CHECK_FAILED: (u8, u8) = (0x10, 0x02);
    pub const REFERENCE_TAG_CHECK_FAILED: (u8, u8) = (0x10, 0x03);
    pub const NO_ACCESS_RIGHTS: (u8, u8) = (0x20, 0x02);
    pub const ILLEGAL_IN_EXPLICIT_ADDRESS_MODE: (u8, u8) = (0x20, 0x06);
    pub const LOGICAL_UNIT_NOT_SUPPORTED: (u8, u8) = (0x25, 0x00);
    pub const SPACE_ALLOCATION_FAILED: (u8, u8) = (0x27, 0x07);
    pub const ORWRITE_GENERATION_DOES_NOT_MATCH: (u8, u8) = (0x2C, 0x0C);
    pub const WORM_OVERWRITE_ATTEMPTED: (u8, u8) = (0x30, 0x0C);
    pub const WORM_INTEGRITY_CHECK: (u8, u8) = (0x30, 0x0D);
    pub const SANITIZE_COMMAND_FAILED: (u8, u8) = (0x31, 0x03);
    pub const OPERATOR_SELECTED_WRITE_PROTECT: (u8, u8) = (0x5A, 0x02);
    pub const ACCESS_NOT_AUTHORIZED: (u8, u8) = (0x74, 0x71);
}
