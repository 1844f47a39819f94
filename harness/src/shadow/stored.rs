//! What each command that writes leaves on the medium.

use super::access::Sent;
use super::version::{Version, Versions};
use super::{Access, DiskSettings, Location, STORED, Shadow, UnmappedData};
use crate::language::suite::Operation;
use piconform_scsi::crc;
use piconform_scsi::pi::{ProtectionType, Tuple};
use smallvec::smallvec;

/// An interval with more versions than this is taken as unknown.
const MOST_VERSIONS: usize = 4;
const ATOMIC: &str = "sbc/atomic";

/// Stores what a command that has succeeded leaves.
pub(super) fn update(shadow: &mut Shadow, access: &Access<'_>, settings: DiskSettings) {
    if access.operation == Operation::Write {
        return overwrite(shadow, access, settings);
    }
    let replaces = match access.operation {
        Operation::Unmap => false,
        // Under some policies, ORWRITE (32) discards its data.
        Operation::OrWrite => access.command.length != 32,
        _ => true,
    };
    for (location, new) in results(shadow, access, settings) {
        let versions = shadow.intervals.entry(location).or_insert_with(|| smallvec![Version::ANYTHING]);
        versions.retain(|old| !(replaces || (old.is_unmapped && access.operation == Operation::Unmap)));
        versions.extend(new);
        allow_unmapping(versions, settings);
        if versions.len() > MOST_VERSIONS {
            shadow.intervals.remove(&location);
        }
    }
}

/// A write that fails may leave anything in its blocks (SBC-4 4.14). Only an atomic one changes nothing (4.29.2).
pub(super) fn update_after_failure(shadow: &mut Shadow, access: &Access<'_>, settings: DiskSettings) {
    for location in settings.locations(access.lba, access.blocks) {
        if !access.command.is("atomic") {
            shadow.intervals.remove(&location);
        } else if let Some(versions) = shadow.intervals.get_mut(&location) {
            versions.iter_mut().filter(|old| old.basis == STORED).for_each(|old| old.basis = ATOMIC);
        }
    }
}

/// The most common update. It uses the memory of the old data again, which makes `stress` faster.
fn overwrite(shadow: &mut Shadow, access: &Access<'_>, settings: DiskSettings) {
    for Sent { location, data, true_guard, tuple } in access.sent(settings) {
        let versions = shadow.intervals.entry(location).or_default();
        let new = match versions.pop() {
            Some(old) => old.recycled(data, true_guard),
            None => Version::of(data, true_guard),
        };
        *versions = smallvec![protected(access, settings, location, new, tuple)];
        allow_unmapping(versions, settings);
    }
}

/// Adds the unmapped version, if the disk may choose it unasked. It goes first, since wrong contents are held against
/// the last.
fn allow_unmapping(versions: &mut Versions, settings: DiskSettings) {
    if versions.iter().any(|version| version.may_become_unmapped(settings))
        && !versions.iter().any(|version| version.is_unmapped)
    {
        versions.insert(0, Version::unmapped(settings));
    }
}

fn results(shadow: &Shadow, access: &Access<'_>, settings: DiskSettings) -> Vec<(Location, Versions)> {
    let locations = settings.locations(access.lba, access.blocks);
    match access.operation {
        Operation::Unmap => locations.map(|location| (location, smallvec![Version::unmapped(settings)])).collect(),
        Operation::WriteSame => {
            let block: Vec<(Version, Option<Tuple>)> =
                access.sent(settings).map(|sent| (Version::of(sent.data, sent.true_guard), sent.tuple)).collect();
            let reads_zeros = settings.unmapped_data == UnmappedData::Zeros;
            // Without PI in the buffer, only the user data decides whether the disk may unmap (SBC-4 4.7.3.4.4).
            let is_blank = access.code == 0 && access.data_out.user.iter().all(|&byte| byte == 0);
            let unmapped = (access.may_unmap && (is_blank || !reads_zeros)).then(|| Version::unmapped(settings));
            let versions = |location: Location| {
                [repeated(access, settings, &block, location)].into_iter().chain(unmapped.clone()).collect()
            };
            locations.map(|location| (location, versions(location))).collect()
        }
        Operation::OrWrite => {
            let merged = |location: Location, data: &[u8], tuple: Option<Tuple>| -> Versions {
                shadow.versions(location).iter().map(|old| ored(access, settings, location, old, data, tuple)).collect()
            };
            access
                .sent(settings)
                .map(|Sent { location, data, tuple, .. }| (location, merged(location, data, tuple)))
                .collect()
        }
        _ => access
            .sent(settings)
            .map(|Sent { location, data, true_guard, tuple }| {
                (location, smallvec![protected(access, settings, location, Version::of(data, true_guard), tuple)])
            })
            .collect(),
    }
}

/// Gives data the protection information that came with it, or else what the disk must make (SBC-4 table 133).
fn protected(
    access: &Access<'_>,
    settings: DiskSettings,
    location: Location,
    data: Version,
    tuple: Option<Tuple>,
) -> Version {
    match tuple {
        Some(tuple) => {
            Version { guard: Some(tuple.guard), ..data }.tagged(tuple.app_tag, Some(tuple.ref_tag), settings)
        }
        // No confirmed rule says what WRITE (6) makes.
        None if !settings.has_pi() || access.command.length == 6 => data,
        None => {
            let ref_tag = match settings.protection {
                ProtectionType::Type1 => Some(location.lba as u32),
                ProtectionType::Type2 if access.operation == Operation::OrWrite => None,
                _ => Some(u32::MAX),
            };
            Version { guard: data.true_guard, basis: "sbc/pi-generated", ..data }.tagged(u16::MAX, ref_tag, settings)
        }
    }
}

/// What WRITE SAME makes of its block at one interval (SBC-4 5.52).
fn repeated(
    access: &Access<'_>,
    settings: DiskSettings,
    block: &[(Version, Option<Tuple>)],
    location: Location,
) -> Version {
    let (data, tuple) = block[location.interval].clone();
    let (Some(tuple), Some(first)) = (tuple, block[0].1) else {
        return protected(access, settings, location, data, None);
    };
    let tuples = || block.iter().filter_map(|(_, tuple)| *tuple);
    let counts_up = tuples().zip(0..).all(|(tuple, index)| tuple.ref_tag == first.ref_tag.wrapping_add(index));
    let ref_tag = if settings.protection == ProtectionType::Type3 || tuples().all(|tuple| tuple == Tuple::ALL_ONES) {
        Some(tuple.ref_tag)
    } else {
        // No rule says how to count on from tags that do not count up themselves.
        let advance = ((location.lba - access.lba) as u32).wrapping_mul(settings.intervals as u32);
        counts_up.then(|| tuple.ref_tag.wrapping_add(advance))
    };
    let basis = if access.may_unmap { "sbc/write-same-unmap" } else { "sbc/write-same" };
    Version { guard: Some(tuple.guard), basis, ..data }.tagged(tuple.app_tag, ref_tag, settings)
}

/// What ORWRITE makes of one version (SBC-4 4.27): the OR of the data, its guard, and the tags that were sent.
fn ored(
    access: &Access<'_>,
    settings: DiskSettings,
    location: Location,
    old: &Version,
    data: &[u8],
    tuple: Option<Tuple>,
) -> Version {
    let result = old.data.as_ref().map_or(Version::ANYTHING, |old| {
        let result: Vec<u8> = old.iter().zip(data).map(|(old, new)| old | new).collect();
        Version::of(&result, crc::guard(&result))
    });
    // If the old data rests on a rule of its own, and no read has confirmed it, so does the result.
    let basis = if old.is_unmapped || old.basis == ATOMIC { old.basis } else { "sbc/orwrite" };
    Version { guard: result.true_guard, basis, ..protected(access, settings, location, result, tuple) }
}
