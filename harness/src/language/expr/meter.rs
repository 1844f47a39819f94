//! Counts the work and the memory that expressions and steps take, and refuses what is past the limits.

use super::Error;
use crate::device::buffer::Buffer;
use crate::language::limits::{self, HOW_TO_RAISE};
use std::sync::{Arc, Weak};

/// What even an empty buffer takes.
const OVERHEAD: usize = 128;
/// The list of buffers is first swept at this length, and then each time that it has doubled.
const FIRST_SWEEP: usize = 256;

/// The budget of one case, or of one load.
pub(crate) struct Meter {
    /// `case` or `load`, for messages.
    owner: &'static str,
    most_work: usize,
    work: usize,
    /// Each buffer that was made, with its size. A weak reference shows whether anything still holds it.
    buffers: Vec<(Weak<Buffer>, usize)>,
    /// The sum of those sizes.
    bytes: usize,
    next_sweep: usize,
}

impl Meter {
    pub fn for_case() -> Self {
        Self::new("case", limits::CASE_WORK.get())
    }

    pub fn for_load() -> Self {
        Self::new("load", limits::LOAD_WORK.get())
    }

    fn new(owner: &'static str, most_work: usize) -> Self {
        Self { owner, most_work, work: 0, buffers: Vec::new(), bytes: 0, next_sweep: FIRST_SWEEP }
    }

    pub fn set_most_work(&mut self, units: usize) {
        self.most_work = units;
    }

    pub fn is_spent(&self) -> bool {
        self.work > self.most_work
    }

    #[inline]
    pub fn spend(&mut self, units: usize) -> Result<(), Error> {
        self.work = self.work.saturating_add(units);
        if self.is_spent() { Err(self.too_much_work()) } else { Ok(()) }
    }

    #[cold]
    fn too_much_work(&self) -> Error {
        Error(format!("the {} takes more than the limit of {} units of work{HOW_TO_RAISE}", self.owner, self.most_work))
    }

    /// Counts one pass over this many bytes.
    pub fn spend_on_bytes(&mut self, bytes: usize) -> Result<(), Error> {
        self.spend(bytes / limits::BYTES_PER_UNIT)
    }

    /// Gives back some of the budget. The work that is counted never goes below zero.
    pub fn refund(&mut self, units: usize) {
        self.work = self.work.saturating_sub(units);
    }

    /// Checks, before a buffer is made, that there is room for it.
    pub fn make_room(&mut self, bytes: usize) -> Result<(), Error> {
        let fits = |meter: &Self| meter.bytes.saturating_add(bytes) <= limits::HELD_DATA.get();
        if !fits(self) || self.buffers.len() >= self.next_sweep {
            self.spend(self.buffers.len())?;
            self.buffers.retain(|(buffer, _)| buffer.strong_count() > 0);
            self.bytes = self.buffers.iter().map(|(_, size)| size).sum();
            self.next_sweep = FIRST_SWEEP.max(2 * self.buffers.len());
        }
        if fits(self) {
            return Ok(());
        }
        let limit = limits::HELD_DATA.get() >> 20;
        Err(Error(format!("the {} holds more than the limit of {limit} MiB of data at once{HOW_TO_RAISE}", self.owner)))
    }

    /// Counts a buffer for as long as anything holds it, unless it is counted already.
    pub fn track(&mut self, buffer: &Arc<Buffer>) -> Result<(), Error> {
        if Arc::weak_count(buffer) > 0 {
            return Ok(());
        }
        let size = buffer.wire_len() + OVERHEAD;
        self.buffers.push((Arc::downgrade(buffer), size));
        self.bytes += size;
        self.make_room(0)
    }
}
