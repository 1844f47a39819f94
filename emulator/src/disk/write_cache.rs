//! The write cache: segments of blocks that are newer than the medium.

use super::layout::Blocks;
use std::collections::VecDeque;
use std::ops::Range;

const MAX_SEGMENTS: usize = 256;

/// The blocks that two ranges share.
fn common(first: &Range<u64>, second: &Range<u64>) -> Option<Range<u64>> {
    Some(first.start.max(second.start)..first.end.min(second.end)).filter(|shared| !shared.is_empty())
}

/// Consecutive blocks that wait for the medium.
#[derive(Clone, Debug)]
pub(crate) struct Segment {
    pub(super) blocks: Blocks,
    /// How many writes have been merged to make it.
    pub(super) writes: u64,
}

impl Segment {
    /// The parts of the segment before and after a range that overlaps it.
    pub(super) fn outside(&self, lbas: &Range<u64>) -> Vec<Self> {
        let own = self.blocks.lbas();
        let parts = [own.start..lbas.start, lbas.end..own.end].into_iter().filter(|part| !part.is_empty());
        parts.map(|part| Self { blocks: self.blocks.part(part), writes: self.writes }).collect()
    }
}

#[derive(Debug, Default)]
pub(super) struct WriteCache {
    /// In blocks. Zero if the disk has no write cache.
    pub(super) capacity: u64,
    /// Oldest first.
    pub(super) segments: VecDeque<Segment>,
}

impl WriteCache {
    pub(super) fn new(capacity: u64) -> Self {
        Self { capacity, segments: VecDeque::new() }
    }

    /// How many blocks it holds.
    pub(super) fn used(&self) -> u64 {
        self.segments.iter().map(|segment| segment.blocks.count()).sum()
    }

    /// How many blocks of a range it holds.
    pub(super) fn count_within(&self, lbas: &Range<u64>) -> u64 {
        let shared = self.segments.iter().filter_map(|segment| common(&segment.blocks.lbas(), lbas));
        shared.map(|shared| shared.end - shared.start).sum()
    }

    /// Brings blocks that were read from the medium up to date.
    pub(super) fn overlay(&self, blocks: &mut Blocks) {
        for segment in &self.segments {
            if let Some(shared) = common(&segment.blocks.lbas(), &blocks.lbas()) {
                blocks.replace(&segment.blocks.part(shared));
            }
        }
    }

    /// Removes the segments that overlap a range.
    pub(super) fn take_within(&mut self, lbas: &Range<u64>) -> Vec<Segment> {
        let meets = |segment: &Segment| common(&segment.blocks.lbas(), lbas).is_some();
        let (taken, kept): (Vec<_>, Vec<_>) = self.segments.drain(..).partition(meets);
        self.segments = kept.into();
        taken
    }

    /// Replaces each segment that overlaps a range with the segments that `rest` returns, at the same place in the
    /// eviction order.
    pub(super) fn trim(&mut self, lbas: &Range<u64>, rest: impl Fn(&Segment) -> Vec<Segment>) {
        for segment in std::mem::take(&mut self.segments) {
            match common(&segment.blocks.lbas(), lbas) {
                Some(_) => self.segments.extend(rest(&segment)),
                None => self.segments.push_back(segment),
            }
        }
    }

    /// The segment that a write at this address would continue.
    pub(super) fn ending_at(&mut self, lba: u64) -> Option<&mut Segment> {
        self.segments.iter_mut().find(|segment| segment.blocks.lbas().end == lba)
    }

    /// Removes the oldest segment, if the cache holds more than it has room for.
    pub(super) fn take_excess(&mut self) -> Option<Segment> {
        let too_full = self.segments.len() > MAX_SEGMENTS || self.used() > self.capacity;
        if too_full { self.segments.pop_front() } else { None }
    }
}
