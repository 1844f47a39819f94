//! The undo log: what has been changed on a device since its last clean-up. Each change is recorded here and in the
//! journal before it is made.

use super::journal::{Entry, JournalWriter};
use super::{BlockSet, ModePart, Nexus, Result};
use piconform_scsi::mode::PageCode;
use std::ops::Range;

/// Whether the commands so far have set up something that a reset would undo.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Setup {
    #[default]
    Nothing,
    /// A changed mode page, a tape's position or an XOR result. If a reset loses it, the case must start again.
    Volatile,
    /// The case itself has reset the logical unit or reloaded the tape, so the unit attention that follows is expected.
    ResetOnPurpose,
}

impl Setup {
    pub fn add_volatile(&mut self) {
        if *self == Self::Nothing {
            *self = Self::Volatile;
        }
    }

    pub fn drop_volatile(&mut self) {
        if *self == Self::Volatile {
            *self = Self::Nothing;
        }
    }
}

/// A mode page as it was.
#[derive(Clone)]
pub(super) struct OldMode {
    pub nexus: Nexus,
    pub part: ModePart,
    pub bytes: Vec<u8>,
}

pub(super) struct UndoLog<'a> {
    role: String,
    journal: JournalWriter<'a>,
    pub blocks: BlockSet,
    /// Every block that has been written since the last format, which the end of the run reads back.
    pub written: BlockSet,
    /// In the order of the changes.
    pub modes: Vec<OldMode>,
    /// The nexuses that may hold a reservation, and the operation code that releases it.
    pub reservations: Vec<(Nexus, u8)>,
    pub setup: Setup,
    /// What the journal already records. Each block and each page needs only one entry in a whole run.
    journaled_blocks: BlockSet,
    journaled_modes: Vec<ModePart>,
}

impl<'a> UndoLog<'a> {
    pub fn new(role: &str, journal: JournalWriter<'a>) -> Self {
        let (blocks, written, modes, reservations, setup, journaled_blocks, journaled_modes) = Default::default();
        Self {
            role: role.to_owned(),
            journal,
            blocks,
            written,
            modes,
            reservations,
            setup,
            journaled_blocks,
            journaled_modes,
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
        Ok(())
    }

    pub fn forget_blocks(&mut self) {
        (self.blocks, self.written) = Default::default();
    }

    pub fn has_mode(&self, nexus: Nexus, part: ModePart) -> bool {
        self.modes.iter().any(|old| (old.nexus, old.part) == (nexus, part))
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

    pub fn inherit(&mut self, entry: &Entry) {
        match entry {
            Entry::Dirty { role, blocks } if *role == self.role => {
                self.blocks.add(blocks.clone());
                self.written.add(blocks.clone());
            }
            Entry::Mode { role, page, bytes } if *role == self.role => {
                let part = page.map_or(ModePart::Header, |(page, subpage)| ModePart::Page(PageCode { page, subpage }));
                self.modes.push(OldMode { nexus: Nexus::First, part, bytes: bytes.clone() });
            }
            Entry::Clean => (self.blocks, self.modes) = Default::default(),
            _ => {}
        }
    }
}
