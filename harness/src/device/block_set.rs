//! Sets of blocks: those that a run may write, and those that it has written.

use std::fmt;
use std::ops::{Range, RangeInclusive};

/// Disjoint ranges of blocks, in order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct BlockSet(Vec<Range<u64>>);

fn usual_start(blocks: u64) -> u64 {
    if blocks >= 4096 { 2048 } else { 1 }
}

impl BlockSet {
    /// The scratch ranges of a disk with this number of blocks: the user's ranges, cut off at the capacity. If the user
    /// names none, they are a long range near the start, and short ones around LBA 2^32 and at the end.
    pub fn scratch(chosen: &[RangeInclusive<u64>], blocks: u64) -> Self {
        const EDGE: u64 = 64;
        let start = usual_start(blocks);
        let usual = [
            start..start + 16384 + EDGE,
            (1 << 32) - EDGE..(1 << 32) + EDGE,
            blocks.saturating_sub(EDGE).max(1)..blocks,
        ];
        let own = chosen.iter().map(|range| *range.start()..range.end().saturating_add(1));
        let mut scratch = Self::default();
        for range in own.chain(usual.into_iter().filter(|_| chosen.is_empty())) {
            scratch.add(range.start..range.end.min(blocks));
        }
        scratch
    }

    /// Whether the set holds the default scratch ranges of every format, some of which may have fewer blocks.
    pub fn has_usual(&self, blocks: u64) -> bool {
        self.covers(&(usual_start(blocks)..blocks))
    }

    /// The blocks that are in both sets.
    pub fn shared_with(&self, other: &Self) -> Self {
        let overlaps = self
            .0
            .iter()
            .flat_map(|left| other.0.iter().map(move |right| left.start.max(right.start)..left.end.min(right.end)));
        Self(overlaps.filter(|range| !range.is_empty()).collect())
    }

    pub fn add(&mut self, new: Range<u64>) {
        if new.is_empty() {
            return;
        }
        let touched = self.0.partition_point(|range| range.end < new.start)
            ..self.0.partition_point(|range| range.start <= new.end);
        let whole =
            self.0[touched.clone()].iter().fold(new, |all, range| all.start.min(range.start)..all.end.max(range.end));
        self.0.splice(touched, [whole]);
    }

    pub fn covers(&self, range: &Range<u64>) -> bool {
        !range.is_empty() && self.0.iter().any(|own| own.start <= range.start && range.end <= own.end)
    }

    /// Whether any block of `range` is in the set.
    pub fn meets(&self, range: &Range<u64>) -> bool {
        let first = self.0.partition_point(|own| own.end <= range.start);
        self.0.get(first).is_some_and(|own| own.start < range.end)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Splits the set into ranges of at most `longest` blocks, in ascending order.
    pub fn pieces(&self, longest: u64) -> Vec<Range<u64>> {
        let split = |range: &Range<u64>| {
            let end = range.end;
            range.clone().step_by(longest as usize).map(move |lba| lba..end.min(lba.saturating_add(longest)))
        };
        self.0.iter().flat_map(split).collect()
    }

    pub fn ranges(&self) -> &[Range<u64>] {
        &self.0
    }

    /// The range that most cases use. It is the longest one, or the lowest of several that are equally long.
    pub fn main(&self) -> Range<u64> {
        self.0.iter().rev().max_by_key(|range| range.end - range.start).cloned().unwrap_or(0..0)
    }
}

impl From<Range<u64>> for BlockSet {
    fn from(range: Range<u64>) -> Self {
        let mut set = Self::default();
        set.add(range);
        set
    }
}

impl fmt::Display for BlockSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ranges: Vec<String> = self.0.iter().map(|range| format!("{}..{}", range.start, range.end - 1)).collect();
        f.write_str(&ranges.join(", "))
    }
}
