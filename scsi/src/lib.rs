//! SCSI vocabulary: status, sense data, pages, protection information and CRCs. No I/O and no verdicts.
#![forbid(unsafe_code)]

pub mod asc;
pub mod block;
pub mod bytes;
pub mod capacity;
pub mod cdb;
pub mod crc;
pub mod field;
pub mod inquiry;
pub mod mode;
pub mod op;
pub mod opcode;
pub mod pi;
pub mod sense;
mod status;

pub use status::Status;
