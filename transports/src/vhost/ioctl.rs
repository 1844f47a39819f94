//! The ioctls of `<linux/vhost.h>`.
#![allow(unsafe_code)]

use super::queue::{self, Queue};
use crate::mapping::Mapping;
use nix::errno::Errno;
use std::fs::File;
use std::os::fd::AsRawFd;

const FEATURE_T10_PI: u64 = 1 << 3;
const FEATURE_VERSION_1: u64 = 1 << 32;

/// `struct vhost_memory`, with one region.
#[repr(C)]
struct MemoryTable {
    regions: u32,
    padding: u32,
    guest_address: u64,
    size: u64,
    user_address: u64,
    flags: u64,
}

/// `struct vhost_vring_state` and `struct vhost_vring_file`.
#[repr(C)]
struct RingValue {
    queue: u32,
    value: u32,
}

/// `struct vhost_vring_addr`.
#[repr(C)]
struct RingAddresses {
    queue: u32,
    flags: u32,
    descriptors: u64,
    used: u64,
    available: u64,
    log: u64,
}

/// `struct vhost_scsi_target`.
#[repr(C)]
struct Endpoint {
    abi_version: i32,
    wwpn: [u8; 224],
    port_group: u16,
    reserved: u16,
}

mod raw {
    use super::{Endpoint, MemoryTable, RingAddresses, RingValue};

    const VHOST: u8 = 0xAF;

    nix::ioctl_read!(get_features, VHOST, 0x00, u64);
    nix::ioctl_write_ptr!(set_features, VHOST, 0x00, u64);
    nix::ioctl_none!(set_owner, VHOST, 0x01);
    // The number counts the table's header alone.
    nix::ioctl_write_ptr_bad!(set_mem_table, nix::request_code_write!(VHOST, 0x03, 8), MemoryTable);
    nix::ioctl_write_ptr!(set_vring_num, VHOST, 0x10, RingValue);
    nix::ioctl_write_ptr!(set_vring_addr, VHOST, 0x11, RingAddresses);
    nix::ioctl_write_ptr!(set_vring_base, VHOST, 0x12, RingValue);
    nix::ioctl_write_ptr!(set_vring_kick, VHOST, 0x20, RingValue);
    nix::ioctl_write_ptr!(set_vring_call, VHOST, 0x21, RingValue);
    nix::ioctl_write_ptr!(set_endpoint, VHOST, 0x40, Endpoint);
}

/// An open `/dev/vhost-scsi`, and the memory that the kernel has been given.
pub(super) struct Attachment {
    // Closing the file waits for the commands in flight, so it must go before the memory.
    file: File,
    pub memory: Mapping,
}

impl Attachment {
    /// Takes the device, and shares the memory at its own addresses. EOPNOTSUPP means that it carries no PI.
    pub fn new(file: File, memory: Mapping) -> nix::Result<Self> {
        let this = Self { file, memory };
        let (descriptor, mut offered) = (this.file.as_raw_fd(), 0);
        // SAFETY: the first call has no argument, and the second writes one u64.
        unsafe { raw::set_owner(descriptor).and_then(|_| raw::get_features(descriptor, &mut offered)) }?;
        let wanted = FEATURE_T10_PI | FEATURE_VERSION_1;
        if offered & wanted != wanted {
            return Err(Errno::EOPNOTSUPP);
        }
        let (start, size) = (this.memory.address(0), this.memory.length() as u64);
        let table = MemoryTable { regions: 1, padding: 0, guest_address: start, size, user_address: start, flags: 0 };
        // SAFETY: each call reads its argument. The region stays mapped until the file has been closed.
        unsafe { raw::set_features(descriptor, &wanted).and_then(|_| raw::set_mem_table(descriptor, &table)) }?;
        Ok(this)
    }

    pub fn add_queue(&self, queue: &Queue) -> nix::Result<()> {
        let descriptor = self.file.as_raw_fd();
        let value = |value: u32| RingValue { queue: queue.number, value };
        let [descriptors, available, used] = queue.offsets().map(|offset| self.memory.address(offset));
        let addresses = RingAddresses { queue: queue.number, flags: 0, descriptors, used, available, log: 0 };
        // SAFETY: each call reads its argument. The rings lie in the shared region, and the kernel keeps its own
        // references to the two events.
        unsafe {
            raw::set_vring_num(descriptor, &value(queue::SIZE.into()))?;
            raw::set_vring_base(descriptor, &value(0))?;
            raw::set_vring_addr(descriptor, &addresses)?;
            raw::set_vring_kick(descriptor, &value(queue.kick.as_raw_fd().cast_unsigned()))?;
            raw::set_vring_call(descriptor, &value(queue.call.as_raw_fd().cast_unsigned()))?;
        }
        Ok(())
    }

    pub fn connect(&self, wwpn: &str, port_group: u8) -> nix::Result<()> {
        let mut endpoint = Endpoint { abi_version: 0, wwpn: [0; 224], port_group: port_group.into(), reserved: 0 };
        endpoint.wwpn.iter_mut().take(super::WWPN_LEN).zip(wwpn.bytes()).for_each(|(place, byte)| *place = byte);
        // SAFETY: the call reads its argument, whose name ends with a zero.
        unsafe { raw::set_endpoint(self.file.as_raw_fd(), &endpoint) }.map(drop)
    }
}
