//! The ways to a SCSI device. A [`Transport`] moves a CDB and its buffers, and judges nothing.

pub mod dix;
#[cfg(all(fuzzing, target_os = "linux"))]
pub mod fuzzing;
pub mod hazards;
pub mod iscsi;
#[cfg(target_os = "linux")]
mod mapping;
#[cfg(target_os = "linux")]
mod separate;
pub mod sg;
mod transport;
pub mod vhost;

pub use transport::{BlockFormat, Capabilities, Fault, LogicalUnit, PiRoute, Reply, Request, Residual, Tag, Transport};
