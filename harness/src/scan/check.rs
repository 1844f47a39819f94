//! The host's check of blocks with their protection information.

use super::disk::Disk;
use super::report::{Field, Report};
use piconform_scsi::crc;
use piconform_scsi::pi::{ProtectionType, TUPLE_LEN, Tuple};
use std::ops::Range;

pub(super) struct Checker {
    protection: ProtectionType,
    intervals: usize,
    /// The length of an interval with its tuple.
    stride: usize,
    /// The application tags that are known, sorted by first block.
    app_tags: Vec<(Range<u64>, u16)>,
}

impl Checker {
    pub fn new(disk: &Disk, app_tag: Option<u16>) -> Self {
        let mut app_tags = app_tag.map_or_else(|| disk.app_tags.clone(), |tag| vec![(0..u64::MAX, tag)]);
        // If the Application Tag mode page gives FFFFh for a range, ignore the range. That is the escape value, which
        // turns the checks off.
        app_tags.retain(|(lbas, tag)| !lbas.is_empty() && (app_tag.is_some() || *tag != u16::MAX));
        app_tags.sort_by_key(|(lbas, _)| lbas.start);
        let stride = disk.block_length / disk.intervals + TUPLE_LEN;
        Self { protection: disk.protection, intervals: disk.intervals, stride, app_tags }
    }

    /// The fields whose right value the host can know.
    pub fn fields(&self) -> Vec<Field> {
        let known =
            [(Field::Guard, true), (Field::AppTag, !self.app_tags.is_empty()), (Field::RefTag, self.knows_ref_tag())];
        known.into_iter().filter_map(|(field, known)| known.then_some(field)).collect()
    }

    /// Under types 2 and 3 the writer chose the reference tags. Type 1 has no exponent, so a claim of one is not trusted.
    fn knows_ref_tag(&self) -> bool {
        self.protection == ProtectionType::Type1 && self.intervals == 1
    }

    fn app_tag(&self, lba: u64) -> Option<u16> {
        let (lbas, tag) = self.app_tags[..self.app_tags.partition_point(|(lbas, _)| lbas.start <= lba)].last()?;
        lbas.contains(&lba).then_some(*tag)
    }

    /// Checks whole blocks, of which the first is at `first`.
    pub fn check(&self, first: u64, blocks: &[u8], report: &mut Report) {
        for (block, lba) in blocks.chunks_exact(self.stride * self.intervals).zip(first..) {
            let app_tag = self.app_tag(lba);
            for (index, (data, tuple)) in
                block.chunks_exact(self.stride).filter_map(<[u8]>::split_last_chunk).enumerate()
            {
                let tuple = Tuple::from_bytes(*tuple);
                if tuple.escapes(self.protection) {
                    report.intervals.escaped += 1;
                    continue;
                }
                report.intervals.checked += 1;
                let mut compare = |field: Field, found: u32, expected: u32| {
                    if found != expected {
                        report.note(field, lba, || self.mismatch(field, index, found, expected));
                    }
                };
                compare(Field::Guard, tuple.guard.into(), crc::guard(data).into());
                if let Some(expected) = app_tag {
                    compare(Field::AppTag, tuple.app_tag.into(), expected.into());
                }
                if self.knows_ref_tag() {
                    compare(Field::RefTag, tuple.ref_tag, lba as u32);
                }
            }
        }
    }

    fn mismatch(&self, field: Field, interval: usize, found: u32, expected: u32) -> String {
        let width = if field == Field::RefTag { 8 } else { 4 };
        let place = if self.intervals > 1 { format!(" in interval {interval}") } else { String::new() };
        format!("found {found:0width$X}h{place}, expected {expected:0width$X}h")
    }
}
