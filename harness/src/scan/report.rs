//! What a scan found. Serialized it is the JSON, and displayed it is the text for the console.

use super::check::Checker;
use super::disk::Disk;
use indicatif::{BinaryBytes, HumanCount};
use piconform_reports::plain;
use serde::Serialize;
use std::fmt;
use std::ops::Range;
use std::time::Duration;

/// The exit code of a scan that found no bad block, but did not see them all.
const INCOMPLETE: u8 = 3;
const SCHEMA: u32 = 1;
/// Ranges past this many are only counted, so that memory does not grow with the medium.
const MAX_RANGES: usize = 10_000;
const SHOWN_RANGES: usize = 40;

/// What can be wrong with a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Field {
    Guard,
    AppTag,
    RefTag,
    Unreadable,
}

impl Field {
    fn name(self) -> &'static str {
        ["guard", "application tag", "reference tag", "unreadable"][self as usize]
    }
}

/// The disk, and how it was read.
#[derive(Serialize)]
pub(super) struct Medium {
    device: String,
    protection_type: u8,
    block_length: usize,
    intervals_per_block: usize,
    first_lba: u64,
    last_lba: u64,
    checked_fields: Vec<Field>,
    transfer_blocks: u64,
    depth: usize,
}

impl Medium {
    pub fn new(disk: &Disk, checker: &Checker, lbas: &Range<u64>, transfer_blocks: u64, depth: usize) -> Self {
        Self {
            device: plain(&disk.name),
            protection_type: disk.protection.number(),
            block_length: disk.block_length,
            intervals_per_block: disk.intervals,
            first_lba: lbas.start,
            last_lba: lbas.end - 1,
            checked_fields: checker.fields(),
            transfer_blocks,
            depth,
        }
    }
}

#[derive(Default, Serialize)]
pub(super) struct Intervals {
    pub checked: u64,
    pub escaped: u64,
}

/// A count of blocks for each [`Field`].
#[derive(Default, Serialize)]
struct BadBlocks {
    guard: u64,
    app_tag: u64,
    ref_tag: u64,
    unreadable: u64,
}

/// Consecutive blocks with the same thing wrong.
#[derive(Serialize)]
struct BadRange {
    field: Field,
    first_lba: u64,
    last_lba: u64,
    /// What is wrong with the first block.
    detail: String,
}

/// The newest range of one field: its last block, and its index if it is listed.
type Newest = Option<(u64, Option<usize>)>;

#[derive(Default, Serialize)]
pub(crate) struct Report {
    scan_schema: u32,
    target: String,
    /// `None` if the scan never got as far as reading.
    medium: Option<Medium>,
    complete: bool,
    /// Why the scan ended early.
    stopped: Option<String>,
    /// What was retried, and what else the user should know.
    pub(super) notes: Vec<String>,
    pub(super) blocks_done: u64,
    seconds: f64,
    pub(super) intervals: Intervals,
    bad_blocks: BadBlocks,
    ranges: Vec<BadRange>,
    ranges_omitted: u64,
    #[serde(skip)]
    newest: [Newest; 4],
}

impl Report {
    pub(super) fn new(target: String, medium: Medium) -> Self {
        Self { scan_schema: SCHEMA, target, medium: Some(medium), ..Self::default() }
    }

    /// The report of a scan that could not begin.
    pub fn unreached(target: String, reason: String) -> Self {
        Self { scan_schema: SCHEMA, target, stopped: Some(reason), ..Self::default() }
    }

    pub(super) fn finish(self, elapsed: Duration, stopped: Option<String>) -> Self {
        let complete = stopped.is_none() && self.bad_blocks.unreadable == 0;
        Self { complete, stopped, seconds: elapsed.as_secs_f64(), ..self }
    }

    /// Records a bad block. Blocks come in ascending order, and one may come again for another of its intervals.
    #[cold]
    pub(super) fn note(&mut self, field: Field, lba: u64, detail: impl FnOnce() -> String) {
        let index = match self.newest[field as usize] {
            Some((last, _)) if last == lba => return,
            Some((last, index)) if last + 1 == lba => index,
            _ if self.ranges.len() == MAX_RANGES => {
                self.ranges_omitted += 1;
                None
            }
            _ => {
                self.ranges.push(BadRange { field, first_lba: lba, last_lba: lba, detail: detail() });
                Some(self.ranges.len() - 1)
            }
        };
        if let Some(index) = index {
            self.ranges[index].last_lba = lba;
        }
        self.newest[field as usize] = Some((lba, index));
        let BadBlocks { guard, app_tag, ref_tag, unreadable } = &mut self.bad_blocks;
        *[guard, app_tag, ref_tag, unreadable][field as usize] += 1;
    }

    fn bad_fields(&self) -> impl Iterator<Item = (Field, u64)> {
        let BadBlocks { guard, app_tag, ref_tag, .. } = self.bad_blocks;
        [(Field::Guard, guard), (Field::AppTag, app_tag), (Field::RefTag, ref_tag)].into_iter().filter(|bad| bad.1 > 0)
    }

    pub fn exit_code(&self) -> u8 {
        match (self.bad_fields().next(), self.complete) {
            (Some(_), _) => 1,
            (None, true) => 0,
            (None, false) => INCOMPLETE,
        }
    }

    fn write_findings(&self, f: &mut fmt::Formatter<'_>, medium: &Medium) -> fmt::Result {
        let Medium { device, protection_type, block_length, intervals_per_block, first_lba, last_lba, .. } = medium;
        write!(f, "{device}: type {protection_type}, {block_length}-byte blocks")?;
        if *intervals_per_block > 1 {
            write!(f, " of {intervals_per_block} intervals")?;
        }
        let fields: Vec<_> = medium.checked_fields.iter().map(|field| field.name()).collect();
        writeln!(f, "\nBlocks {first_lba}..{last_lba}, checking: {}", fields.join(", "))?;
        for BadRange { field, first_lba, last_lba, detail } in self.ranges.iter().take(SHOWN_RANGES) {
            let lbas = if first_lba == last_lba { first_lba.to_string() } else { format!("{first_lba}..{last_lba}") };
            writeln!(f, "  {:<16} {lbas:<22} {detail}", field.name())?;
        }
        let more = self.ranges.len().saturating_sub(SHOWN_RANGES) as u64 + self.ranges_omitted;
        if more > 0 {
            writeln!(f, "  and {} more; --json lists the first {}", HumanCount(more), HumanCount(MAX_RANGES as u64))?;
        }
        let bytes = self.blocks_done.saturating_mul(*block_length as u64);
        writeln!(
            f,
            "Read {} in {:.1} s ({}/s). Intervals: {} checked, {} skipped for the escape value",
            BinaryBytes(bytes),
            self.seconds,
            BinaryBytes((bytes as f64 / self.seconds) as u64),
            HumanCount(self.intervals.checked),
            HumanCount(self.intervals.escaped),
        )
    }
}

fn blocks(count: u64) -> String {
    format!("{} block{}", HumanCount(count), if count == 1 { "" } else { "s" })
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", plain(&self.target))?;
        if let Some(medium) = &self.medium {
            self.write_findings(f, medium)?;
        }
        for (field, count) in self.bad_fields() {
            writeln!(f, "Bad {}: {}", field.name(), blocks(count))?;
        }
        for note in &self.notes {
            writeln!(f, "Note: {}", plain(note))?;
        }
        if self.bad_blocks.unreadable > 0 {
            writeln!(f, "Incomplete: {} could not be read", blocks(self.bad_blocks.unreadable))?;
        }
        if let Some(reason) = &self.stopped {
            writeln!(f, "Incomplete: {}", plain(reason))?;
            if let Some(Medium { first_lba, last_lba, .. }) = &self.medium {
                writeln!(f, "To go on: --range {}..{last_lba}", first_lba + self.blocks_done)?;
            }
        }
        match (self.exit_code(), self.intervals.checked) {
            (0, 0) => writeln!(f, "Nothing to check: every interval has the escape value, as after a format"),
            (0, _) => writeln!(f, "No bad protection information"),
            _ => Ok(()),
        }
    }
}
