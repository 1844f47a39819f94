//! A split virtqueue that holds one request at a time.

use crate::Fault;
use crate::mapping::Mapping;
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::eventfd::{EfdFlags, EventFd};
use std::os::fd::AsFd;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

/// The descriptors of a queue. A request needs at most four.
pub(super) const SIZE: u16 = 16;
/// The memory that the three parts of a queue take.
pub(super) const BYTES: usize = 4096;
const DESCRIPTOR_LEN: usize = 16;
const FLAG_NEXT: u16 = 1;
const FLAG_WRITE: u16 = 2;

/// A buffer in the shared memory.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    pub offset: usize,
    pub length: usize,
}

pub(super) struct Queue {
    pub number: u32,
    /// We signal this when a request is available.
    pub kick: EventFd,
    /// The kernel signals this when it has used one.
    pub call: EventFd,
    start: usize,
    /// How many requests have been made available, modulo 2^16.
    sent: u16,
}

impl Queue {
    pub fn new(number: u32, start: usize) -> nix::Result<Self> {
        let event = || EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK);
        Ok(Self { number, kick: event()?, call: event()?, start, sent: 0 })
    }

    /// Where the descriptor table, the available ring and the used ring stand.
    pub fn offsets(&self) -> [usize; 3] {
        [self.start, self.start + 1024, self.start + 2048]
    }

    /// Hands over a request: the buffers that the kernel reads, then those that it writes. Empty ones are left out.
    pub fn send(&mut self, memory: &mut Mapping, read: &[Segment], written: &[Segment]) -> Result<(), Fault> {
        let [table, available, _] = self.offsets();
        let all = read.iter().map(|segment| (segment, 0)).chain(written.iter().map(|segment| (segment, FLAG_WRITE)));
        let chain: Vec<(&Segment, u16)> = all.filter(|(segment, _)| segment.length > 0).collect();
        for (at, (segment, direction)) in chain.iter().enumerate() {
            let flags = if at + 1 < chain.len() { direction | FLAG_NEXT } else { *direction };
            let descriptor = [
                &memory.address(segment.offset).to_le_bytes()[..],
                &(segment.length as u32).to_le_bytes(),
                &flags.to_le_bytes(),
                &(at as u16 + 1).to_le_bytes(),
            ];
            memory.write(table + at * DESCRIPTOR_LEN, &descriptor.concat());
        }
        // Every chain starts at descriptor 0, which is what each entry of the zeroed available ring says.
        self.sent = self.sent.wrapping_add(1);
        memory.index(available + 2).store(self.sent.to_le(), Ordering::SeqCst);
        self.kick.write(1).map(drop).map_err(|errno| Fault::Host(format!("cannot signal vhost-scsi: {errno}")))
    }

    /// Whether the kernel is done with every request.
    pub fn is_idle(&self, memory: &Mapping) -> bool {
        let [_, _, used] = self.offsets();
        u16::from_le(memory.index(used + 2).load(Ordering::Acquire)) == self.sent
    }

    pub fn wait(&self, memory: &Mapping, timeout: Duration) -> Result<(), Fault> {
        let start = Instant::now();
        while !self.is_idle(memory) {
            let left = timeout.checked_sub(start.elapsed()).ok_or(Fault::Timeout(timeout))?;
            let left = PollTimeout::try_from(left + Duration::from_millis(1)).unwrap_or(PollTimeout::MAX);
            match poll(&mut [PollFd::new(self.call.as_fd(), PollFlags::POLLIN)], left) {
                // Reading only resets the event.
                Ok(_) | Err(Errno::EINTR) => drop(self.call.read()),
                Err(errno) => return Err(Fault::Host(format!("cannot wait for vhost-scsi: {errno}"))),
            }
        }
        Ok(())
    }
}
