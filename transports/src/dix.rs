//! A Linux disk whose protection information travels in the block layer's separate integrity buffer (DIX).
//!
//! The one protected READ and WRITE that the sd driver builds go through io_uring, and tracefs tells their true CDB
//! and sense. Commands without protection information go through SG_IO.

#[cfg(target_os = "linux")]
pub(crate) mod adapter;
#[cfg(target_os = "linux")]
mod device;
#[cfg(target_os = "linux")]
pub(crate) mod event;
#[cfg(target_os = "linux")]
mod ring;
#[cfg(target_os = "linux")]
mod trace;

use crate::{Fault, Transport};
use std::path::Path;

/// Opens a whole SCSI disk, or its sg node. Nothing is sent. It needs root, and Linux 6.14 or later.
pub fn open(path: &Path) -> Result<Box<dyn Transport>, Fault> {
    #[cfg(target_os = "linux")]
    return Ok(Box::new(device::Device::open(path)?));
    #[cfg(not(target_os = "linux"))]
    Err(Fault::Unsupported(format!("dix:{}: this transport exists only on Linux", path.display())))
}
