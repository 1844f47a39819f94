//! How blocks move between the read cache, the write cache and the medium (SBC-4 4.15).
//!
//! A block's newest content is in the write cache, or else on the medium. The read cache holds copies of that.

use super::Disk;
use super::command::Command;
use super::commands::Op;
use super::layout::Blocks;
use super::medium::State;
use super::read_cache::{Line, Origin, ReadCache};
use super::recording::Cause;
use super::rules::Loading;
use super::write_cache::{Segment, WriteCache};
use crate::spc::task::{Outcome, require};
use piconform_scsi::Status;
use std::ops::Range;

const READ_AHEAD_BLOCKS: u64 = 32;
const DPO: u8 = 4;
pub(super) const EVERY_LBA: Range<u64> = 0..u64::MAX;

impl Disk {
    /// Starts with empty caches that suit the medium's format.
    pub(super) fn empty_caches(&mut self) {
        let (read, write) = self.settings.cache_sizes(self.medium.layout);
        (self.read_cache, self.write_cache) = (ReadCache::new(read), WriteCache::new(write));
        self.recent_recordings.clear();
    }

    /// Writes cached blocks to the medium first, if the command must access the medium itself.
    pub(super) fn destage_for(&mut self, command: &Command) {
        match command.op {
            Op::GetLbaStatus | Op::Reassign | Op::FormatUnit => self.destage(EVERY_LBA, Cause::MediumAccess),
            Op::Read | Op::Verify | Op::ReadLong | Op::WriteLong if command.needs_medium() => {
                self.destage(command.lbas(), Cause::MediumAccess);
            }
            _ => {}
        }
    }

    /// Writes every segment that overlaps a range to the medium.
    pub(super) fn destage(&mut self, lbas: Range<u64>, cause: Cause) {
        for segment in self.write_cache.take_within(&lbas) {
            self.record_segment(segment, cause);
        }
    }

    pub(super) fn synchronize_cache(&mut self, command: &Command) -> Outcome {
        self.destage(command.lbas_or_rest(), Cause::Synchronize);
        Ok(())
    }

    /// PRE-FETCH ends with CONDITION MET if the cache takes all its blocks.
    pub(super) fn prefetch(&mut self, command: &Command) -> Outcome {
        let (wanted, limit) = (command.lbas_or_rest(), u64::from(self.settings.max_prefetch));
        require(limit == 0 || !self.settings.has("vpd_b0") || wanted.end - wanted.start <= limit, command.blocks_at())?;
        if !self.uses_read_cache(command) {
            return Ok(());
        }
        let fitting = wanted.start..wanted.end.min(wanted.start + self.read_cache.capacity);
        self.load_ahead(command, fitting, Origin::Prefetch);
        let all_cached = self.read_cache.within(wanted.clone()).count() as u64 == wanted.end - wanted.start;
        if all_cached { Err(Status::CONDITION_MET.into()) } else { Ok(()) }
    }

    fn uses_read_cache(&self, command: &Command) -> bool {
        self.read_cache.capacity > 0 && !command.control.rcd && !command.needs_medium()
    }

    fn newest(&self, lbas: Range<u64>) -> Outcome<Blocks> {
        let mut blocks = self.medium.read(lbas)?;
        self.write_cache.overlay(&mut blocks);
        Ok(blocks)
    }

    /// Reads the command's blocks, unchecked.
    pub(super) fn load(&mut self, command: &Command) -> Outcome<Blocks> {
        let lbas = command.lbas();
        if !self.uses_read_cache(command) {
            return self.newest(lbas);
        }
        let mut blocks = Blocks { layout: command.layout, lba: lbas.start, bytes: Vec::new() };
        let mut misses = Vec::new();
        while blocks.lbas().end < lbas.end {
            let lba = blocks.lbas().end;
            if let Some(line) = self.read_cache.hit(lba) {
                let mut block = line.block.clone();
                self.rules.hit.iter().for_each(|hook| hook(command, line, &mut block));
                blocks.bytes.extend(block.bytes);
            } else {
                let missed = self.newest(lba..self.read_cache.within(lba..lbas.end).next().unwrap_or(lbas.end))?;
                blocks.bytes.extend(&missed.bytes);
                misses.push(missed);
            }
        }
        if !command.flag(DPO) && !misses.is_empty() {
            misses.iter().for_each(|missed| self.add_to_read_cache(command, missed, Origin::Demand));
            let ahead = if command.op == Op::Read { READ_AHEAD_BLOCKS.min(self.read_cache.capacity / 4) } else { 0 };
            self.load_ahead(command, lbas.end..self.medium.capacity.min(lbas.end + ahead), Origin::ReadAhead);
        }
        Ok(blocks)
    }

    /// Loads blocks for read-ahead or PRE-FETCH. If one is unreadable, none is loaded and no error is reported.
    fn load_ahead(&mut self, command: &Command, lbas: Range<u64>, origin: Origin) {
        if !lbas.is_empty()
            && let Ok(blocks) = self.newest(lbas)
        {
            self.add_to_read_cache(command, &blocks, origin);
        }
    }

    fn add_to_read_cache(&mut self, command: &Command, blocks: &Blocks, origin: Origin) {
        for lba in blocks.lbas() {
            if self.read_cache.line_mut(lba).is_none() {
                let evicted = self.read_cache.make_room();
                let mut line = Line::new(blocks.part(lba..lba + 1), origin, command.nexus);
                let loading = Loading { evicted: evicted.as_ref(), medium: &self.medium };
                self.rules.loaded.iter().for_each(|hook| hook(command, &loading, &mut line));
                self.read_cache.insert(line);
            }
        }
    }

    /// Whether these blocks may wait in the write cache. They may not if writing them to the medium could fail later.
    pub(super) fn fits_write_cache(&self, command: &Command, blocks: &Blocks) -> bool {
        (1..=self.write_cache.capacity).contains(&blocks.count())
            && command.control.wce
            && !command.needs_medium()
            && self.medium.has_room(self.write_cache.used() + blocks.count())
            && self.medium.states(blocks.lbas()).all(|(_, state)| !matches!(state, State::Unreadable(_)))
    }

    /// Takes blocks into the write cache.
    pub(super) fn write_to_cache(&mut self, command: &Command, mut blocks: Blocks) {
        let lbas = blocks.lbas();
        self.discard_cached_writes(command, &lbas);
        if let Some(segment) = self.write_cache.ending_at(lbas.start) {
            self.rules.merged.iter().for_each(|hook| hook(command, segment, &mut blocks));
            segment.blocks.bytes.extend(blocks.bytes);
            segment.writes += 1;
        } else {
            self.write_cache.segments.push_back(Segment { blocks, writes: 1 });
        }
        self.refresh(command, lbas);
        while let Some(segment) = self.write_cache.take_excess() {
            self.record_segment(segment, Cause::Eviction);
        }
    }

    /// Tells the caches that a range has new content on the medium.
    pub(super) fn update_caches(&mut self, command: &Command, lbas: Range<u64>) {
        self.discard_cached_writes(command, &lbas);
        self.refresh(command, lbas);
    }

    fn discard_cached_writes(&mut self, command: &Command, lbas: &Range<u64>) {
        self.write_cache.trim(lbas, |segment| {
            let mut rest = segment.outside(lbas);
            self.rules.trimmed.iter().for_each(|hook| hook(command, segment, &mut rest));
            rest
        });
    }

    /// Brings the read cache's copies of a range up to date.
    fn refresh(&mut self, command: &Command, lbas: Range<u64>) {
        for lba in self.read_cache.within(lbas).collect::<Vec<_>>() {
            match (self.newest(lba..lba + 1), self.read_cache.line_mut(lba)) {
                (Ok(mut block), Some(line)) => {
                    self.rules.refreshed.iter().for_each(|hook| hook(command, line, &mut block));
                    line.block = block;
                }
                _ => drop(self.read_cache.remove(lba)),
            }
        }
    }
}
