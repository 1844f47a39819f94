//! The ways to a SCSI device. A [`Transport`] moves a CDB and its buffers, and judges nothing.

pub mod iscsi;
pub mod sg;
mod transport;

pub use transport::{BlockFormat, Capabilities, Fault, LogicalUnit, Reply, Request, Residual, Tag, Transport};
