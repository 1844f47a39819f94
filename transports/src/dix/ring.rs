//! Direct reads and writes of a block device, with io_uring's attribute for protection information.
#![allow(unsafe_code)]

use crate::Fault;
use crate::mapping::Mapping;
use io_uring::types::{Fd, SubmitArgs, Timespec};
use io_uring::{IoUring, Parameters, opcode, squeue};
use nix::errno::Errno;
use piconform_scsi::block::Direction;
use std::fs::File;
use std::os::fd::AsRawFd;
use std::time::{Duration, Instant};

/// `IORING_FEAT_RW_ATTR`. A kernel without it ignores the attribute, and reports success for any PI.
const FEATURE_RW_ATTR: u32 = 1 << 16;
/// `IORING_RW_ATTR_FLAG_PI`.
const ATTRIBUTE_PI: u64 = 1;
const PAGE: usize = 4096;

/// One read or write.
pub(super) struct Transfer {
    pub direction: Direction,
    pub lba: u64,
    pub block_length: usize,
    pub user_length: usize,
    pub pi_length: usize,
}

pub(super) struct Ring {
    uring: IoUring,
    disk: File,
    /// The attribute in the first page, then room for the PI, then as much for the user data.
    memory: Mapping,
    capacity: usize,
    in_flight: bool,
}

/// The crate has no accessor for this feature.
fn features(parameters: &Parameters) -> u32 {
    // SAFETY: `Parameters` is a transparent `struct io_uring_params`, whose sixth u32 holds the features.
    unsafe { std::ptr::from_ref(parameters).cast::<u32>().add(5).read() }
}

/// Nor has it a setter for `attr_ptr` and `attr_type_mask`.
fn with_attribute(entry: squeue::Entry, attribute: u64) -> squeue::Entry {
    // SAFETY: an `Entry` is a `struct io_uring_sqe`: 64 bytes of integers without padding, which end with those two.
    unsafe {
        let mut words = std::mem::transmute::<squeue::Entry, [u64; 8]>(entry);
        (words[6], words[7]) = (attribute, ATTRIBUTE_PI);
        std::mem::transmute::<[u64; 8], squeue::Entry>(words)
    }
}

/// A ring that honours the attribute, or why this kernel has none.
pub(super) fn create() -> Result<IoUring, String> {
    let uring = IoUring::new(1).map_err(|error| format!("io_uring is not available: {error}"))?;
    if features(uring.params()) & FEATURE_RW_ATTR == 0 {
        return Err(
            "this kernel's io_uring would ignore the protection information; Linux 6.14 or later is needed".into()
        );
    }
    Ok(uring)
}

impl Ring {
    /// `disk` is open for direct I/O, and `capacity` is the most user data in one transfer.
    pub fn new(uring: IoUring, disk: File, capacity: usize) -> Result<Self, Fault> {
        let capacity = capacity.next_multiple_of(PAGE);
        Ok(Self { uring, disk, memory: Mapping::new(PAGE + 2 * capacity)?, capacity, in_flight: false })
    }

    /// Starts a transfer. The two buffers are for a write, and empty for a read.
    pub fn start(&mut self, transfer: &Transfer, user: &[u8], pi: &[u8]) -> Result<(), Fault> {
        if self.in_flight {
            return Err(Fault::Connection("the kernel has not finished an earlier command".into()));
        }
        let (pi_at, user_at) = (PAGE, PAGE + self.capacity);
        self.memory.zero(pi_at, transfer.pi_length);
        self.memory.zero(user_at, transfer.user_length);
        self.memory.write(pi_at, pi);
        self.memory.write(user_at, user);
        // `struct io_uring_attr_pi`. With no flags the adapter checks nothing, so the disk answers. With the LBA as
        // seed, the block layer leaves the reference tags as they are.
        let (flags_and_app_tag, reserved) = ([0; 4], [0; 8]);
        let attribute = [
            &flags_and_app_tag[..],
            &(transfer.pi_length as u32).to_ne_bytes(),
            &self.memory.address(pi_at).to_ne_bytes(),
            &transfer.lba.to_ne_bytes(),
            &reserved,
        ];
        self.memory.write(0, &attribute.concat());

        let (disk, buffer) = (Fd(self.disk.as_raw_fd()), self.memory.pointer(user_at, transfer.user_length));
        let (length, offset) = (transfer.user_length as u32, transfer.lba * transfer.block_length as u64);
        let entry = match transfer.direction {
            Direction::Read => opcode::Read::new(disk, buffer, length).offset(offset).build(),
            Direction::Write => opcode::Write::new(disk, buffer, length).offset(offset).build(),
        };
        let entry = with_attribute(entry, self.memory.address(0));
        // SAFETY: the entry points only into `memory`, which is not touched again before the completion has come.
        // Should the ring be dropped earlier, `memory` stays mapped.
        unsafe { self.uring.submission().push(&entry) }.map_err(|error| Fault::Host(error.to_string()))?;
        self.in_flight = true;
        Ok(())
    }

    /// Waits for the transfer in flight, if there is one. The inner result is the kernel's.
    pub fn finish(&mut self, timeout: Duration) -> Result<Result<usize, Errno>, Fault> {
        let start = Instant::now();
        while self.in_flight {
            let left = Timespec::from(timeout.checked_sub(start.elapsed()).ok_or(Fault::Timeout(timeout))?);
            if let Err(error) = self.uring.submitter().submit_with_args(1, &SubmitArgs::new().timespec(&left))
                && !matches!(error.raw_os_error().map(Errno::from_raw), Some(Errno::ETIME | Errno::EINTR))
            {
                return Err(Fault::Host(format!("io_uring failed: {error}")));
            }
            if let Some(completion) = self.uring.completion().next() {
                self.in_flight = false;
                return Ok(usize::try_from(completion.result()).map_err(|_| Errno::from_raw(-completion.result())));
            }
        }
        Ok(Ok(0))
    }

    /// The user data and the protection information that a finished read has brought.
    pub fn buffers(&self, transfer: &Transfer) -> (Vec<u8>, Vec<u8>) {
        (self.memory.read(PAGE + self.capacity, transfer.user_length), self.memory.read(PAGE, transfer.pi_length))
    }
}

impl Drop for Ring {
    /// The kernel closes a ring in the background, and pins a request's pages only when a worker begins it. Were the
    /// addresses given to another mapping before that, the request would read or write there.
    fn drop(&mut self) {
        if self.in_flight {
            self.memory.leak();
        }
    }
}
