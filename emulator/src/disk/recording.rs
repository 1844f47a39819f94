//! The last step of a write: blocks reach the medium, a whole physical block at a time.

use super::Disk;
use super::layout::Blocks;
use super::medium::State;
use super::rules::{Destaging, PartialWrite};
use super::write_cache::Segment;
use std::ops::Range;

/// How many of the latest recordings the `power_loss` seam sees.
const MAX_RECORDINGS_FOR_HOOKS: usize = 64;

/// Why blocks go to the medium now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    /// No write cache takes them.
    WriteThrough,
    /// Their command demands it, as with FUA.
    Forced,
    Eviction,
    Synchronize,
    /// A later command needs to access them on the medium.
    MediumAccess,
    CacheDisabled,
    Reset,
}

/// A write that has reached the medium.
#[derive(Debug)]
pub(crate) struct Recording {
    pub(super) cause: Cause,
    pub(super) old: Blocks,
    pub(super) new: Blocks,
}

impl Disk {
    pub(super) fn record_segment(&mut self, mut segment: Segment, cause: Cause) {
        let destaging = Destaging { cause, writes: segment.writes, medium: &self.medium };
        self.rules.destaged.iter().for_each(|hook| hook(&destaging, &mut segment.blocks));
        self.record(&segment.blocks, cause);
    }

    /// Writes blocks for which the medium is known to have room.
    pub(super) fn record(&mut self, blocks: &Blocks, cause: Cause) {
        if !self.rules.power_loss.is_empty() {
            let old = self.medium.recorded(blocks.lbas());
            self.recent_recordings.truncate(MAX_RECORDINGS_FOR_HOOKS - 1);
            self.recent_recordings.push_front(Recording { cause, old, new: blocks.clone() });
        }
        self.medium.commit(blocks, State::Mapped);
        self.rewrite_neighbours(blocks.lbas());
    }

    /// Read-modify-write: the other blocks of a physical block that was written in part are read and written back.
    pub(super) fn rewrite_neighbours(&mut self, written: Range<u64>) {
        let physical = 1 << self.settings.physical_exponent;
        let before = written.start - written.start % physical..written.start;
        let after = written.end..written.end.next_multiple_of(physical).min(self.medium.capacity);
        for lbas in [before, after].into_iter().filter(|lbas| !lbas.is_empty() && !written.is_empty()) {
            let mut neighbours = self.medium.recorded(lbas.clone());
            let partial = PartialWrite { written: written.clone(), medium: &self.medium };
            self.rules.rewritten.iter().for_each(|hook| hook(&partial, &mut neighbours));
            self.medium.rewrite(lbas, |blocks| blocks.replace(&neighbours.part(blocks.lbas())));
        }
    }
}
