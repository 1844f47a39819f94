//! The read cache: copies of single blocks. The least recently used block is evicted first.

use super::layout::Blocks;
use crate::spc::nexus::NexusId;
use std::collections::BTreeMap;
use std::ops::Range;

/// Why a block was loaded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    Demand,
    ReadAhead,
    Prefetch,
}

/// One cached block.
#[derive(Debug)]
pub(crate) struct Line {
    pub(super) block: Blocks,
    pub(super) origin: Origin,
    /// The nexus whose command loaded it.
    pub(super) nexus: NexusId,
    pub(super) hits: u64,
    last_use: u64,
}

impl Line {
    pub(super) fn new(block: Blocks, origin: Origin, nexus: NexusId) -> Self {
        Self { block, origin, nexus, hits: 0, last_use: 0 }
    }
}

#[derive(Debug, Default)]
pub(super) struct ReadCache {
    /// In blocks. Zero if the disk has no read cache.
    pub(super) capacity: u64,
    lines: BTreeMap<u64, Line>,
    /// The address of each line, by the time of its last use.
    by_age: BTreeMap<u64, u64>,
    clock: u64,
}

impl ReadCache {
    pub(super) fn new(capacity: u64) -> Self {
        Self { capacity, ..Self::default() }
    }

    /// The addresses in a range that are cached.
    pub(super) fn within(&self, lbas: Range<u64>) -> impl Iterator<Item = u64> {
        self.lines.range(lbas).map(|(&lba, _)| lba)
    }

    /// Looks a block up, which counts as a use.
    pub(super) fn hit(&mut self, lba: u64) -> Option<&Line> {
        let line = self.lines.get_mut(&lba)?;
        self.clock += 1;
        self.by_age.remove(&line.last_use);
        self.by_age.insert(self.clock, lba);
        (line.last_use, line.hits) = (self.clock, line.hits + 1);
        Some(line)
    }

    pub(super) fn line_mut(&mut self, lba: u64) -> Option<&mut Line> {
        self.lines.get_mut(&lba)
    }

    /// Frees a line if all are taken, and returns what it held.
    pub(super) fn make_room(&mut self) -> Option<Line> {
        let (_, &oldest) = self.by_age.first_key_value().filter(|_| self.lines.len() as u64 >= self.capacity)?;
        self.remove(oldest)
    }

    /// Adds a block that is not cached yet.
    pub(super) fn insert(&mut self, line: Line) {
        self.clock += 1;
        self.by_age.insert(self.clock, line.block.lba);
        self.lines.insert(line.block.lba, Line { last_use: self.clock, ..line });
    }

    pub(super) fn remove(&mut self, lba: u64) -> Option<Line> {
        let line = self.lines.remove(&lba)?;
        self.by_age.remove(&line.last_use);
        Some(line)
    }
}
