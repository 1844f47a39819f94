//! Linux SCSI pass-through (SG_IO).

#[cfg(target_os = "linux")]
pub(crate) mod device;
#[cfg(all(test, target_os = "linux"))]
pub(crate) mod fake_host;
#[cfg(target_os = "linux")]
mod hold;
#[cfg(target_os = "linux")]
mod holders;
#[cfg(target_os = "linux")]
mod ioctl;
#[cfg(target_os = "linux")]
pub(crate) mod outcome;
#[cfg(target_os = "linux")]
pub(crate) mod sysfs;
#[cfg(target_os = "linux")]
mod workers;

use crate::{Fault, Transport};
use std::path::Path;

/// Opens `/dev/sgN`, a whole SCSI disk, `/dev/nstN`, or a link to one of them. Nothing is sent.
///
/// A disk or a tape is driven through its sg node where it has one. A partition and a tape node
/// that rewinds are refused.
pub fn open(path: &Path) -> Result<Box<dyn Transport>, Fault> {
    #[cfg(target_os = "linux")]
    return Ok(Box::new(device::Device::open(path)?));
    #[cfg(not(target_os = "linux"))]
    Err(Fault::Unsupported(format!("{}: device nodes work only on Linux; use an iscsi:// target", path.display())))
}

/// The same, with another node of the same logical unit as its second I_T nexus. That must lead through another port.
pub fn open_two(first: &Path, second: &Path) -> Result<Box<dyn Transport>, Fault> {
    #[cfg(target_os = "linux")]
    return Ok(Box::new(device::Device::open(first)?.with_second(second)?));
    #[cfg(not(target_os = "linux"))]
    open(first).and(open(second))
}
