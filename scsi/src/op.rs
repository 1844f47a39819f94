//! Operation codes and service actions, under the standards' names.
#![allow(missing_docs)]

pub use crate::opcode::VARIABLE_LENGTH;

pub const TEST_UNIT_READY: u8 = 0x00;
pub const REQUEST_SENSE: u8 = 0x03;
pub const INQUIRY: u8 = 0x12;
pub const MODE_SELECT_6: u8 = 0x15;
pub const RESERVE_6: u8 = 0x16;
pub const RELEASE_6: u8 = 0x17;
pub const MODE_SENSE_6: u8 = 0x1A;
pub const RECEIVE_DIAGNOSTIC_RESULTS: u8 = 0x1C;
pub const LOG_SENSE: u8 = 0x4D;
pub const MODE_SELECT_10: u8 = 0x55;
pub const RESERVE_10: u8 = 0x56;
pub const RELEASE_10: u8 = 0x57;
pub const MODE_SENSE_10: u8 = 0x5A;
pub const PERSISTENT_RESERVE_IN: u8 = 0x5E;
pub const PERSISTENT_RESERVE_OUT: u8 = 0x5F;
pub const THIRD_PARTY_COPY_OUT: u8 = 0x83;
pub const THIRD_PARTY_COPY_IN: u8 = 0x84;
pub const REPORT_LUNS: u8 = 0xA0;
pub const MAINTENANCE_IN: u8 = 0xA3;

/// The service actions that stand in byte 1, each under its operation code.
pub mod action {
    // THIRD-PARTY COPY IN
    pub const RECEIVE_COPY_OPERATING_PARAMETERS: u8 = 0x03;
    // MAINTENANCE IN
    pub const REPORT_IDENTIFYING_INFORMATION: u8 = 0x05;
    pub const REPORT_TARGET_PORT_GROUPS: u8 = 0x0A;
    pub const REPORT_SUPPORTED_OPERATION_CODES: u8 = 0x0C;
    pub const REPORT_SUPPORTED_TASK_MANAGEMENT_FUNCTIONS: u8 = 0x0D;
    pub const REPORT_TIMESTAMP: u8 = 0x0F;
    // SERVICE ACTION IN (16)
    pub const READ_CAPACITY_16: u8 = 0x10;
    pub const READ_LONG_16: u8 = 0x11;
    pub const GET_LBA_STATUS: u8 = 0x12;
    pub const STREAM_CONTROL: u8 = 0x14;
    // SERVICE ACTION OUT (16)
    pub const WRITE_LONG_16: u8 = 0x11;
    pub const WRITE_SCATTERED_16: u8 = 0x12;
    // THIRD-PARTY COPY OUT
    pub const WRITE_USING_TOKEN: u8 = 0x11;
    // ZBC IN
    pub const REPORT_ZONES: u8 = 0x00;
}

/// The commands of SBC.
pub mod disk {
    pub const FORMAT_UNIT: u8 = 0x04;
    pub const REASSIGN_BLOCKS: u8 = 0x07;
    pub const READ_6: u8 = 0x08;
    pub const WRITE_6: u8 = 0x0A;
    pub const START_STOP_UNIT: u8 = 0x1B;
    pub const READ_CAPACITY_10: u8 = 0x25;
    pub const READ_10: u8 = 0x28;
    pub const WRITE_10: u8 = 0x2A;
    pub const WRITE_AND_VERIFY_10: u8 = 0x2E;
    pub const VERIFY_10: u8 = 0x2F;
    pub const PRE_FETCH_10: u8 = 0x34;
    pub const SYNCHRONIZE_CACHE_10: u8 = 0x35;
    pub const READ_DEFECT_DATA_10: u8 = 0x37;
    pub const READ_LONG_10: u8 = 0x3E;
    pub const WRITE_LONG_10: u8 = 0x3F;
    pub const WRITE_SAME_10: u8 = 0x41;
    pub const UNMAP: u8 = 0x42;
    pub const SANITIZE: u8 = 0x48;
    pub const XDWRITE_10: u8 = 0x50;
    pub const XPWRITE_10: u8 = 0x51;
    pub const XDREAD_10: u8 = 0x52;
    pub const XDWRITEREAD_10: u8 = 0x53;
    pub const XDWRITE_EXTENDED_16: u8 = 0x80;
    pub const REBUILD_16: u8 = 0x81;
    pub const REGENERATE_16: u8 = 0x82;
    pub const READ_16: u8 = 0x88;
    pub const COMPARE_AND_WRITE: u8 = 0x89;
    pub const WRITE_16: u8 = 0x8A;
    pub const ORWRITE_16: u8 = 0x8B;
    pub const WRITE_AND_VERIFY_16: u8 = 0x8E;
    pub const VERIFY_16: u8 = 0x8F;
    pub const PRE_FETCH_16: u8 = 0x90;
    pub const SYNCHRONIZE_CACHE_16: u8 = 0x91;
    pub const WRITE_SAME_16: u8 = 0x93;
    pub const ZBC_IN: u8 = 0x95;
    pub const WRITE_STREAM_16: u8 = 0x9A;
    pub const WRITE_ATOMIC_16: u8 = 0x9C;
    pub const SERVICE_ACTION_IN_16: u8 = 0x9E;
    pub const SERVICE_ACTION_OUT_16: u8 = 0x9F;
    pub const READ_12: u8 = 0xA8;
    pub const WRITE_12: u8 = 0xAA;
    pub const WRITE_AND_VERIFY_12: u8 = 0xAE;
    pub const VERIFY_12: u8 = 0xAF;
    pub const READ_DEFECT_DATA_12: u8 = 0xB7;
}

/// The service actions of a disk's variable-length CDBs.
pub mod long {
    pub const REBUILD_32: u16 = 0x0001;
    pub const REGENERATE_32: u16 = 0x0002;
    pub const XDREAD_32: u16 = 0x0003;
    pub const XDWRITE_32: u16 = 0x0004;
    pub const XDWRITE_EXTENDED_32: u16 = 0x0005;
    pub const XPWRITE_32: u16 = 0x0006;
    pub const XDWRITEREAD_32: u16 = 0x0007;
    pub const XDWRITE_EXTENDED_64: u16 = 0x0008;
    pub const READ_32: u16 = 0x0009;
    pub const VERIFY_32: u16 = 0x000A;
    pub const WRITE_32: u16 = 0x000B;
    pub const WRITE_AND_VERIFY_32: u16 = 0x000C;
    pub const WRITE_SAME_32: u16 = 0x000D;
    pub const ORWRITE_32: u16 = 0x000E;
    pub const WRITE_ATOMIC_32: u16 = 0x000F;
    pub const WRITE_STREAM_32: u16 = 0x0010;
    pub const WRITE_SCATTERED_32: u16 = 0x0011;
}

/// The commands of SSC.
pub mod tape {
    pub const REWIND: u8 = 0x01;
    pub const READ_BLOCK_LIMITS: u8 = 0x05;
    pub const READ_6: u8 = 0x08;
    pub const WRITE_6: u8 = 0x0A;
    pub const READ_REVERSE_6: u8 = 0x0F;
    pub const WRITE_FILEMARKS_6: u8 = 0x10;
    pub const SPACE_6: u8 = 0x11;
    pub const VERIFY_6: u8 = 0x13;
    pub const RECOVER_BUFFERED_DATA: u8 = 0x14;
    pub const ERASE_6: u8 = 0x19;
    pub const LOAD_UNLOAD: u8 = 0x1B;
    pub const LOCATE_10: u8 = 0x2B;
    pub const READ_POSITION: u8 = 0x34;
    pub const REPORT_DENSITY_SUPPORT: u8 = 0x44;
    pub const WRITE_FILEMARKS_16: u8 = 0x80;
    pub const READ_REVERSE_16: u8 = 0x81;
    pub const READ_16: u8 = 0x88;
    pub const WRITE_16: u8 = 0x8A;
    pub const VERIFY_16: u8 = 0x8F;
    pub const SPACE_16: u8 = 0x91;
    pub const LOCATE_16: u8 = 0x92;
    pub const ERASE_16: u8 = 0x93;
}
