//! The sparse store. Extents cover the whole medium; each is one written block, or a run that repeats one block.

use super::codes;
use super::layout::{Blocks, Layout};
use crate::spc::task::{Failure, Outcome};
use piconform_scsi::pi::TUPLE_LEN;
use piconform_scsi::sense::SenseCode;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

/// About what an extent costs besides its block.
const EXTENT_OVERHEAD: usize = 96;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum State {
    Mapped,
    Unmapped,
    /// Reading fails with this code.
    Unreadable(SenseCode),
}

/// One block, to be repeated.
#[derive(Debug)]
pub(crate) struct Run {
    /// The first block, with the reference tag for its own LBA.
    pub(super) first: Blocks,
    /// The reference tag rises by one for each interval.
    pub(super) increments_ref_tag: bool,
}

impl Run {
    /// Appends the blocks that this run has at `lbas`.
    pub(super) fn expand(&self, lbas: Range<u64>, bytes: &mut Vec<u8>) {
        let tuples = self.first.layout.tuples();
        for lba in lbas {
            let start = bytes.len();
            bytes.extend_from_slice(&self.first.bytes);
            if self.increments_ref_tag && tuples > 0 {
                let advance = (lba.wrapping_sub(self.first.lba) as u32).wrapping_mul(tuples as u32);
                for (index, interval) in bytes[start..].chunks_exact_mut(self.first.bytes.len() / tuples).enumerate() {
                    let ref_tag = self.first.tuple(index).ref_tag.wrapping_add(advance);
                    let at = interval.len() - TUPLE_LEN / 2;
                    interval[at..].copy_from_slice(&ref_tag.to_be_bytes());
                }
            }
        }
    }
}

#[derive(Clone, Debug)]
enum Content {
    Block(Box<[u8]>),
    Run(Arc<Run>),
}

#[derive(Clone, Debug)]
struct Extent {
    end: u64,
    state: State,
    content: Content,
}

impl Extent {
    fn continues(&self, other: &Self) -> bool {
        let same_run = match (&self.content, &other.content) {
            (Content::Run(ours), Content::Run(theirs)) => Arc::ptr_eq(ours, theirs),
            _ => false,
        };
        same_run && self.state == other.state
    }
}

/// A formatted medium. Callers keep their ranges within its capacity.
#[derive(Debug)]
pub(crate) struct Medium {
    pub(super) layout: Layout,
    pub(super) capacity: u64,
    extents: BTreeMap<u64, Extent>,
    max_extents: usize,
}

impl Medium {
    /// A medium that `run` fills, and whose written blocks may take `memory` bytes.
    pub(super) fn new(capacity: u64, run: Arc<Run>, state: State, memory: usize) -> Self {
        let layout = run.first.layout;
        let extents = BTreeMap::from([(0, Extent { end: capacity, state, content: Content::Run(run) })]);
        Self { layout, capacity, extents, max_extents: memory / (layout.stored_len() + EXTENT_OVERHEAD) }
    }

    /// The extents that overlap a range, each with the part of the range that it holds.
    fn within(&self, lbas: Range<u64>) -> impl Iterator<Item = (Range<u64>, &Extent)> {
        let first = self.extents.range(..=lbas.start).next_back().map_or(0, |(&start, _)| start);
        let parts = self.extents.range(first..lbas.end);
        let parts = parts.map(move |(&start, extent)| (start.max(lbas.start)..extent.end.min(lbas.end), extent));
        parts.filter(|(part, _)| !part.is_empty())
    }

    pub(super) fn states(&self, lbas: Range<u64>) -> impl Iterator<Item = (Range<u64>, State)> {
        self.within(lbas).map(|(part, extent)| (part, extent.state))
    }

    /// Reads blocks, and fails on the first that is unreadable.
    pub(super) fn read(&self, lbas: Range<u64>) -> Outcome<Blocks> {
        let mut blocks = self.buffer_for(&lbas);
        for (part, extent) in self.within(lbas) {
            if let State::Unreadable(code) = extent.state {
                return Err(Failure::with_information(code, part.start));
            }
            append(part, extent, &mut blocks);
        }
        Ok(blocks)
    }

    /// What is recorded, readable or not.
    pub(super) fn recorded(&self, lbas: Range<u64>) -> Blocks {
        let mut blocks = self.buffer_for(&lbas);
        self.within(lbas).for_each(|(part, extent)| append(part, extent, &mut blocks));
        blocks
    }

    fn buffer_for(&self, lbas: &Range<u64>) -> Blocks {
        let bytes = Vec::with_capacity((lbas.end - lbas.start) as usize * self.layout.stored_len());
        Blocks { layout: self.layout, lba: lbas.start, bytes }
    }

    pub(super) fn write(&mut self, blocks: &Blocks, state: State) -> Outcome {
        self.reserve(blocks.lbas(), blocks.count() as usize)?;
        self.commit(blocks, state);
        Ok(())
    }

    /// Writes blocks that the caller has found room for.
    pub(super) fn commit(&mut self, blocks: &Blocks, state: State) {
        let lbas = blocks.lbas();
        self.split_at(lbas.start);
        self.split_at(lbas.end);
        for (lba, block) in lbas.zip(blocks.bytes.chunks_exact(self.layout.stored_len())) {
            self.extents.insert(lba, Extent { end: lba + 1, state, content: Content::Block(block.into()) });
        }
    }

    /// Covers a range with a run, at a cost that does not grow with its length.
    pub(super) fn fill(&mut self, lbas: Range<u64>, run: &Arc<Run>, state: State) -> Outcome {
        if lbas.is_empty() {
            return Ok(());
        }
        // Unmapping must work on a full medium, because it frees space. So it may exceed the limit on extents.
        if state != State::Unmapped || self.extents.len() >= 2 * self.max_extents {
            self.reserve(lbas.clone(), 1)?;
        }
        self.split_at(lbas.start);
        self.split_at(lbas.end);
        self.extents.extract_if(lbas.clone(), |_, _| true).for_each(drop);
        self.extents.insert(lbas.start, Extent { end: lbas.end, state, content: Content::Run(Arc::clone(run)) });
        self.join_at(lbas.end);
        self.join_at(lbas.start);
        Ok(())
    }

    /// Changes what is recorded in a range, and leaves each block's state alone.
    pub(super) fn rewrite(&mut self, lbas: Range<u64>, edit: impl FnOnce(&mut Blocks)) {
        let lbas = lbas.start.min(self.capacity)..lbas.end.min(self.capacity);
        if lbas.is_empty() {
            return;
        }
        let states: Vec<_> = self.states(lbas.clone()).collect();
        let before = self.recorded(lbas.clone());
        let mut after = before.clone();
        edit(&mut after);
        if after.bytes != before.bytes {
            for (part, state) in states {
                // A medium that is out of memory stays as it is.
                let _ = self.write(&after.slice(part.start - lbas.start..part.end - lbas.start), state);
            }
        }
    }

    /// The addresses of the blocks that were written one by one.
    pub(super) fn written(&self) -> Vec<u64> {
        let single = self.extents.iter().filter(|(_, extent)| matches!(extent.content, Content::Block(_)));
        single.map(|(&lba, _)| lba).collect()
    }

    /// Whether so many more blocks can be written, wherever they are.
    pub(super) fn has_room(&self, blocks: u64) -> bool {
        self.extents.len() + blocks as usize <= self.max_extents
    }

    /// Fails unless there is room for a range to become so many extents.
    pub(super) fn reserve(&self, lbas: Range<u64>, extents: usize) -> Outcome {
        let replaced = || self.extents.range(lbas.clone()).filter(|(_, extent)| extent.end <= lbas.end).count();
        let fits = self.has_room(extents as u64) || replaced() >= extents;
        if fits { Ok(()) } else { Err(codes::SPACE_ALLOCATION_FAILED.into()) }
    }

    fn split_at(&mut self, lba: u64) {
        if let Some((_, extent)) = self.extents.range_mut(..lba).next_back().filter(|(_, extent)| extent.end > lba) {
            let tail = extent.clone();
            extent.end = lba;
            self.extents.insert(lba, tail);
        }
    }

    fn join_at(&mut self, lba: u64) {
        let mut pair = self.extents.range_mut(..=lba).rev();
        if let (Some((&start, later)), Some((_, earlier))) = (pair.next(), pair.next())
            && start == lba
            && later.continues(earlier)
        {
            earlier.end = later.end;
            self.extents.remove(&lba);
        }
    }
}

fn append(part: Range<u64>, extent: &Extent, blocks: &mut Blocks) {
    match &extent.content {
        Content::Block(block) => blocks.bytes.extend_from_slice(block),
        Content::Run(run) => run.expand(part, &mut blocks.bytes),
    }
}
