//! Memory that is shared with the kernel while a command is in flight.
#![allow(unsafe_code)]

use crate::Fault;
use nix::sys::mman::{MapFlags, ProtFlags, mmap_anonymous, munmap};
use std::ffi::c_void;
use std::num::NonZeroUsize;
use std::ptr::{self, NonNull};
use std::sync::atomic::AtomicU16;

/// Zeroed pages. The kernel may write to them, so they are only ever copied, and never borrowed as a slice.
pub(crate) struct Mapping {
    start: NonNull<c_void>,
    length: usize,
    is_leaked: bool,
}

// SAFETY: the pages belong to this value alone, and nothing about them is tied to a thread.
unsafe impl Send for Mapping {}

impl Mapping {
    pub fn new(length: usize) -> Result<Self, Fault> {
        let length = NonZeroUsize::new(length).unwrap_or(NonZeroUsize::MIN);
        // SAFETY: without an address, the new mapping replaces nothing.
        let start = unsafe {
            mmap_anonymous(None, length, ProtFlags::PROT_READ | ProtFlags::PROT_WRITE, MapFlags::MAP_PRIVATE)
        }
        .map_err(|errno| Fault::Host(format!("cannot allocate {length} bytes for transfers: {errno}")))?;
        Ok(Self { start, length: length.get(), is_leaked: false })
    }

    /// Leaves the pages mapped when this is dropped, because the kernel may still use their addresses.
    pub fn leak(&mut self) {
        self.is_leaked = true;
    }

    pub fn length(&self) -> usize {
        self.length
    }

    /// The first of `length` bytes at `offset`. The transports' own limits keep every range inside.
    pub fn pointer(&self, offset: usize, length: usize) -> *mut u8 {
        assert!(offset <= self.length && length <= self.length - offset);
        self.start.as_ptr().cast::<u8>().wrapping_add(offset)
    }

    /// The number by which the kernel finds a byte.
    pub fn address(&self, offset: usize) -> u64 {
        self.pointer(offset, 0).expose_provenance() as u64
    }

    pub fn write(&mut self, offset: usize, bytes: &[u8]) {
        // SAFETY: `pointer` checks the range, and no slice can overlap the mapping.
        unsafe { ptr::copy_nonoverlapping(bytes.as_ptr(), self.pointer(offset, bytes.len()), bytes.len()) }
    }

    pub fn zero(&mut self, offset: usize, length: usize) {
        // SAFETY: `pointer` checks the range.
        unsafe { ptr::write_bytes(self.pointer(offset, length), 0, length) }
    }

    pub fn read(&self, offset: usize, length: usize) -> Vec<u8> {
        let mut bytes = vec![0; length];
        // SAFETY: `pointer` checks the range, and the new vector lies elsewhere.
        unsafe { ptr::copy_nonoverlapping(self.pointer(offset, length), bytes.as_mut_ptr(), length) };
        bytes
    }

    /// An index that one side raises while the other watches it.
    pub fn index(&self, offset: usize) -> &AtomicU16 {
        assert!(offset.is_multiple_of(align_of::<AtomicU16>()));
        // SAFETY: the two bytes are inside, aligned and initialised, and `write` cannot run while they are borrowed.
        unsafe { AtomicU16::from_ptr(self.pointer(offset, 2).cast()) }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        if !self.is_leaked {
            // SAFETY: nothing borrows the pages any more.
            let _ = unsafe { munmap(self.start, self.length) };
        }
    }
}
