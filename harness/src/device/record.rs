//! The record of changes: all that may differ on a device from how the run found it.
//!
//! A change is entered here and in the journal before its command is sent. It is settled once it is known to be undone.
//! The clean-up, a resumed run, the final comparison and every printed remedy work from this record alone.

use super::journal::{Entry, JournalWriter};
use super::snapshot::{APPLICATION_TAG_PAGE, CACHING_PAGE};
use super::{BlockSet, Change, ModePart, Nexus, Result, Snapshot};
use piconform_scsi::bytes;
use piconform_scsi::mode::PageCode;
use std::collections::BTreeSet;
use std::ops::Range;

/// A mode page as it was.
#[derive(Clone)]
pub(super) struct OldMode {
    pub nexus: Nexus,
    pub part: ModePart,
    pub bytes: Vec<u8>,
}

pub(super) struct Record<'a> {
    role: String,
    journal: JournalWriter<'a>,
    /// The device as the run found it. `None` until the run is allowed to change it.
    found: Option<Snapshot>,
    /// The changes that are not settled.
    open: BTreeSet<Change>,
    /// Every change that has been entered.
    ever: BTreeSet<Change>,
    /// The blocks that may hold test data now.
    pub blocks: BlockSet,
    /// Every block that has been written since the last format, and has not been read back after a flush.
    pub written: BlockSet,
    /// The cache has been flushed since the last write.
    pub is_flushed: bool,
    /// The mode pages that may differ now, in the order of their changes.
    pub modes: Vec<OldMode>,
    /// What the journal already holds. Each block and each page needs only one entry in a whole run.
    journaled_blocks: BlockSet,
    journaled_modes: Vec<ModePart>,
}

impl<'a> Record<'a> {
    pub fn new(role: &str, journal: JournalWriter<'a>) -> Self {
        let (found, open, ever, blocks, written, modes, journaled_blocks, journaled_modes) = Default::default();
        Self {
            role: role.to_owned(),
            journal,
            found,
            open,
            ever,
            blocks,
            written,
            is_flushed: false,
            modes,
            journaled_blocks,
            journaled_modes,
        }
    }

    pub fn found(&self) -> Option<&Snapshot> {
        self.found.as_ref()
    }

    pub fn set_found(&mut self, snapshot: Snapshot) -> Result {
        self.journal.write_ahead(|| Entry::Found { role: self.role.clone(), snapshot: Box::new(snapshot.clone()) })?;
        self.found = Some(snapshot);
        Ok(())
    }

    /// Enters a change that is about to be made. Returns whether it is new.
    pub fn enter(&mut self, change: Change) -> Result<bool> {
        if self.is_open(change) {
            return Ok(false);
        }
        self.journal.write_ahead(|| Entry::Changing { role: self.role.clone(), change })?;
        self.ever.insert(change);
        Ok(self.open.insert(change))
    }

    /// Enters a change that has been made already. If the journal fails, the next entry before a command says so.
    pub fn observe(&mut self, change: Change) {
        if self.enter(change).is_err() {
            self.ever.insert(change);
            self.open.insert(change);
        }
    }

    /// The change has been undone, or was never made.
    pub fn settle(&mut self, change: Change) {
        if self.open.remove(&change) {
            // Without this entry, a resumed run only looks at the change once more.
            let _ = self.journal.write(|| Entry::Settled { role: self.role.clone(), change });
        }
    }

    pub fn settle_all(&mut self, is_undone: impl Fn(Change) -> bool) {
        self.open().into_iter().filter(|&change| is_undone(change)).for_each(|change| self.settle(change));
    }

    pub fn open(&self) -> Vec<Change> {
        self.open.iter().copied().collect()
    }

    pub fn is_open(&self, change: Change) -> bool {
        self.open.contains(&change)
    }

    /// Whether the run has sent any command that could have altered the geometry.
    pub fn may_have_reshaped(&self) -> bool {
        self.ever.iter().any(|change| change.can_reshape())
    }

    /// Whether the run has done anything that could have altered a mode page.
    pub fn may_have_changed_modes(&self) -> bool {
        !self.journaled_modes.is_empty() || self.may_have_reshaped() || self.ever.contains(&Change::Reset)
    }

    pub fn has_ever_had(&self, change: Change) -> bool {
        self.ever.contains(&change)
    }

    /// The cartridge has been taken out, and its changes with it.
    pub fn forget_tape(&mut self) {
        let is_of_tape = |change: Change| matches!(change, Change::TapeMotion | Change::TapeOverwrite);
        self.settle_all(is_of_tape);
        self.ever.retain(|&change| !is_of_tape(change));
    }

    pub fn is_empty(&self) -> bool {
        self.open.is_empty() && self.written.is_empty() && self.modes.is_empty()
    }

    /// Tells the journal that the device is as it was found. A later run then starts from what it finds itself.
    pub fn close(&mut self) {
        if self.found.is_some() {
            let _ = self.journal.write_ahead(|| Entry::Restored { role: self.role.clone() });
        }
    }

    pub fn journal_blocks(&mut self, range: &Range<u64>) -> Result {
        if !self.journaled_blocks.covers(range) {
            self.journal.write_ahead(|| Entry::Dirty { role: self.role.clone(), blocks: range.clone() })?;
            self.journaled_blocks.add(range.clone());
        }
        Ok(())
    }

    pub fn add_blocks(&mut self, range: &Range<u64>) -> Result {
        self.journal_blocks(range)?;
        self.blocks.add(range.clone());
        self.written.add(range.clone());
        self.is_flushed = false;
        Ok(())
    }

    pub fn forget_blocks(&mut self) {
        (self.blocks, self.written) = Default::default();
    }

    /// The blocks that may hold test data if the device has lost its write cache, with the zeros of earlier clean-ups.
    pub fn doubtful_blocks(&self) -> BlockSet {
        let (part, has_wce) = (ModePart::Page(CACHING_PAGE), |page: &[u8]| bytes::flag(page, 2, 2));
        let has_cache = self.journaled_modes.contains(&part)
            || self.found.as_ref().is_none_or(|found| {
                found.current(part).is_none_or(has_wce) || found.saved(CACHING_PAGE).is_some_and(has_wce)
            });
        if has_cache && !self.is_flushed { self.written.clone() } else { self.blocks.clone() }
    }

    pub fn distrust_cache(&mut self) {
        self.blocks = self.doubtful_blocks();
    }

    pub fn has_mode(&self, nexus: Nexus, part: ModePart) -> bool {
        self.modes.iter().any(|old| (old.nexus, old.part) == (nexus, part))
    }

    pub fn has_ever_had_mode(&self, part: ModePart) -> bool {
        self.journaled_modes.contains(&part)
    }

    pub fn add_mode(&mut self, nexus: Nexus, part: ModePart, bytes: &[u8]) -> Result {
        if !self.journaled_modes.contains(&part) {
            let page = if let ModePart::Page(code) = part { Some((code.page, code.subpage)) } else { None };
            self.journal.write_ahead(|| Entry::Mode { role: self.role.clone(), page, bytes: bytes.to_vec() })?;
            self.journaled_modes.push(part);
        }
        self.modes.push(OldMode { nexus, part, bytes: bytes.to_vec() });
        Ok(())
    }

    /// Takes over what an earlier run has entered for this device.
    pub fn inherit(&mut self, entries: &[Entry]) {
        let role = self.role.clone();
        for entry in entries.iter().filter(|entry| entry.role().is_none_or(|own| own == role)) {
            match entry {
                Entry::Found { snapshot, .. } => self.found = Some((**snapshot).clone()),
                Entry::Changing { change, .. } => self.inherit_change(*change),
                Entry::Settled { change, .. } => drop(self.open.remove(change)),
                Entry::Overwriting { .. } => self.inherit_change(Change::TapeOverwrite),
                Entry::Formatting { .. } => drop(self.ever.insert(Change::Format)),
                Entry::Dirty { blocks, .. } => {
                    [&mut self.blocks, &mut self.written, &mut self.journaled_blocks]
                        .into_iter()
                        .for_each(|set| set.add(blocks.clone()));
                }
                Entry::Mode { page, bytes, .. } => {
                    let code = page.map(|(page, subpage)| PageCode { page, subpage });
                    self.inherit_mode(code.map_or(ModePart::Header, ModePart::Page), bytes);
                }
                Entry::Clean => (self.blocks, self.written, self.modes) = Default::default(),
                _ => {}
            }
        }
        // The LBA ranges of this page may be those of another capacity. The comparison of all pages allows for that.
        let part = ModePart::Page(APPLICATION_TAG_PAGE);
        let is_known = self.found.as_ref().is_some_and(|found| found.current(part).is_some());
        if is_known && self.may_have_reshaped() && self.has_mode(Nexus::First, part) {
            self.modes.retain(|old| old.part != part);
            self.inherit_change(Change::Reset);
        }
    }

    /// Earlier releases did not enter each change. So take it that such a run has made those that it could.
    pub fn assume_unrecorded_changes(&mut self, could_format: bool) {
        self.ever.extend(could_format.then_some(Change::Unknown));
        if self.found.as_ref().is_some_and(|found| found.position.is_some()) {
            self.inherit_change(Change::TapeMotion);
        }
    }

    fn inherit_change(&mut self, change: Change) {
        self.ever.insert(change);
        self.open.insert(change);
    }

    fn inherit_mode(&mut self, part: ModePart, bytes: &[u8]) {
        self.journaled_modes.push(part);
        let found = self.found.as_ref().and_then(|found| found.current(part));
        self.modes.push(OldMode { nexus: Nexus::First, part, bytes: found.unwrap_or(bytes).to_vec() });
    }
}
