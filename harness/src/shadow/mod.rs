//! The shadow: a model, kept on the host, of what a disk's medium may hold. For each protection interval it holds the
//! versions (user data and PI) that the standard allows after the commands so far. It takes the allowed replies from
//! the suites' tables, and shares no logic with the emulator.

mod access;
mod outcome;
mod stored;
mod version;

pub(crate) use access::Access;
pub(crate) use outcome::{Oddity, Rule, Rules, Side, Situation};

use crate::device::Answer;
use crate::device::buffer::{Buffer, PiField};
use crate::language::suite::Operation;
use crate::score::Wrong;
use crate::stop::Stop;
use foldhash::HashMap;
use piconform_reports::facts::Aspect;
use piconform_scsi::pi::{ProtectionType, Tuple};
use piconform_scsi::sense::SenseKey;
use std::sync::Arc;
use version::{Version, Versions};

/// The application tag that commands send unless they are told otherwise. It is neither zero nor the escape value.
pub(crate) const USUAL_APP_TAG: u16 = 0x12AB;
/// A command that writes more blocks than this leaves them unknown.
const MOST_BLOCKS: u64 = 1 << 16;
/// The requirement that a block breaks if it holds something else than was last written.
pub(crate) const STORED: &str = "sbc/pi-stored";

/// The format and the mode settings that decide what a disk stores, apart from the inputs of the tables.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DiskSettings {
    pub protection: ProtectionType,
    /// The intervals in a block, and the bytes of each.
    pub intervals: usize,
    pub interval_length: usize,
    /// The ATO bit: the application client owns the application tag, and under type 3 the reference tag too.
    pub ato: bool,
    pub unmapped_data: UnmappedData,
}

/// What the LBPRZ field says of the user data of an unmapped block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum UnmappedData {
    Unspecified,
    Zeros,
    /// The provisioning initialization pattern.
    Pattern,
}

impl DiskSettings {
    fn has_pi(self) -> bool {
        self.protection != ProtectionType::Type0
    }

    /// The reference tag that commands send for an interval unless they are told otherwise.
    fn usual_ref_tag(self, location: Location) -> u32 {
        (location.lba as u32).wrapping_mul(self.intervals as u32).wrapping_add(location.interval as u32)
    }

    /// The intervals of some blocks, in order.
    fn locations(self, lba: u64, blocks: u64) -> impl Iterator<Item = Location> {
        (lba..lba.saturating_add(blocks))
            .flat_map(move |lba| (0..self.intervals).map(move |interval| Location { lba, interval }))
    }

    fn describe(self, location: Location) -> String {
        match self.intervals {
            1 => format!("LBA {}", location.lba),
            _ => format!("interval {} of LBA {}", location.interval, location.lba),
        }
    }
}

/// One interval of the medium.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Location {
    lba: u64,
    interval: usize,
}

/// A reply that the standard does not allow.
#[derive(Debug)]
pub(crate) struct Violation {
    /// The id of the requirement.
    pub requirement: Arc<str>,
    pub wrong: Wrong,
    /// What was allowed, if it is the status or the sense that is wrong.
    pub allowed: Option<Arc<str>>,
    /// The block at which it shows.
    pub lba: u64,
}

/// The possible contents of each interval. An interval without an entry may hold anything.
#[derive(Default)]
pub(crate) struct Shadow {
    intervals: HashMap<Location, Versions>,
    /// The protection type, if a command has run under ATO=1 since the disk last owned the tags.
    holds_tags_of: Option<ProtectionType>,
}

impl Shadow {
    /// Checks a reply against what the medium may hold, and returns the first thing that is wrong with it.
    pub fn judge(
        &mut self,
        access: &Access<'_>,
        settings: DiskSettings,
        rules: &mut dyn Rules,
        answer: &Answer,
        data_in: &Buffer,
    ) -> Result<Option<Violation>, Stop> {
        self.follow_ato(settings);
        let violation = outcome::judge(self, access, settings, rules, answer)?;
        let has_data = access.operation == Operation::Read && answer.is_good();
        Ok(violation.or_else(|| has_data.then(|| self.compare(access, settings, data_in))?))
    }

    /// Takes note of what a command has done to the medium, or may have done.
    pub fn update(&mut self, access: &Access<'_>, settings: DiskSettings, answer: &Answer) {
        self.follow_ato(settings);
        let is_untouched =
            answer.has_key(SenseKey::ILLEGAL_REQUEST) || (access.compares() && answer.has_key(SenseKey::MISCOMPARE));
        match access.operation {
            Operation::Read | Operation::Verify | Operation::Neutral => {}
            _ if is_untouched => {}
            _ if access.blocks > MOST_BLOCKS || !access.is_whole(settings) => self.forget(access.lba, access.blocks),
            // An UNMAP that fails may have unmapped any of its blocks, just as one that succeeds.
            _ if answer.is_good() || access.operation == Operation::Unmap => stored::update(self, access, settings),
            _ => stored::update_after_failure(self, access, settings),
        }
    }

    fn follow_ato(&mut self, settings: DiskSettings) {
        if settings.ato {
            self.holds_tags_of = Some(settings.protection);
        } else {
            self.forget_disks_tags();
        }
    }

    /// Call this whenever ATO is zero, or may have been, however briefly.
    pub fn forget_disks_tags(&mut self) {
        if let Some(protection) = self.holds_tags_of.take() {
            self.intervals.values_mut().flatten().for_each(|version| version.forget_disks_tags(protection));
        }
    }

    pub fn forget(&mut self, lba: u64, blocks: u64) {
        self.intervals.retain(|location, _| !(lba..lba.saturating_add(blocks)).contains(&location.lba));
    }

    /// One possible content of these blocks. Unknown parts are given as zeros with the default tags.
    pub fn held(&self, lba: u64, blocks: u64, settings: DiskSettings) -> Buffer {
        let (mut buffer, zeros) = (Buffer::default(), vec![0; settings.interval_length]);
        for location in settings.locations(lba, blocks) {
            let versions = self.versions(location);
            let version = versions.iter().find(|version| !version.is_unmapped).unwrap_or(&versions[0]);
            buffer.user.extend_from_slice(version.data.as_deref().unwrap_or(&zeros));
            let tuple = Tuple {
                guard: version.guard.or(version.true_guard).unwrap_or(0),
                app_tag: version.app_tag.unwrap_or(USUAL_APP_TAG),
                ref_tag: version.ref_tag.unwrap_or(settings.usual_ref_tag(location)),
            };
            buffer.pi.extend(settings.has_pi().then(|| tuple.to_bytes()));
        }
        buffer
    }

    /// The possible contents of an interval. The list is never empty.
    fn versions(&self, location: Location) -> &[Version] {
        self.intervals.get(&location).map_or(version::UNKNOWN, Versions::as_slice)
    }

    /// Whether another interval of the same block may hold the escape values.
    fn is_beside_escape(&self, location: Location, settings: DiskSettings) -> bool {
        let others = settings.locations(location.lba, 1).filter(|other| *other != location);
        let mut versions = others.flat_map(|other| self.versions(other));
        versions.any(|version| !version.is_unmapped && version.escapes(settings.protection) != Some(false))
    }

    /// Compares the data of a READ with the versions, and keeps only the versions that match it.
    fn compare(&mut self, access: &Access<'_>, settings: DiskSettings, data_in: &Buffer) -> Option<Violation> {
        let intervals = access.blocks as usize * settings.intervals;
        let wanted = (intervals * settings.interval_length, if access.code == 0 { 0 } else { intervals });
        if (data_in.user.len(), data_in.pi.len()) != wanted {
            let reason = format!("{} bytes came back, not {}", data_in.wire_len(), wanted.0 + 8 * wanted.1);
            let wrong = Wrong::contents(Aspect::Length, reason);
            return Some(Violation { requirement: "sbc/pi-transfer".into(), wrong, allowed: None, lba: access.lba });
        }
        let pieces = settings.locations(access.lba, access.blocks).zip(data_in.user.chunks(settings.interval_length));
        for (index, (location, data)) in pieces.enumerate() {
            let Some(versions) = self.intervals.get_mut(&location) else { continue };
            let tuple = data_in.pi.get(index).copied().map(Tuple::from_bytes);
            if versions.iter().all(|version| version.difference(data, tuple, settings).is_some()) {
                let latest = versions.last()?;
                let (aspect, difference) = latest.difference(data, tuple, settings)?;
                let reason = format!("{} is not as it was left: {difference}", settings.describe(location));
                let wrong = Wrong::contents(aspect, reason);
                return Some(Violation { requirement: latest.basis.into(), wrong, allowed: None, lba: location.lba });
            }
            // A disk may delay the unmapping of a block, so an unmapped version stays possible.
            if versions.len() > 1 {
                versions.retain(|version| version.is_unmapped || version.difference(data, tuple, settings).is_none());
            }
            if let ([only], Some(tuple)) = (versions.as_mut_slice(), tuple) {
                only.confirm(tuple, settings);
            }
        }
        None
    }
}

/// The value of one field.
fn field_of(tuple: Tuple, field: PiField) -> u32 {
    match field {
        PiField::Guard => tuple.guard.into(),
        PiField::AppTag => tuple.app_tag.into(),
        PiField::RefTag => tuple.ref_tag,
    }
}
