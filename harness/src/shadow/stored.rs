//! What each command that writes leaves on the medium.

use super::access::Sent;
use super::version::{Version, Versions};
use super::{Access, DiskSettings, Location, Shadow};
use crate::language::suite::Operation;
use piconform_scsi::crc;
use piconform_scsi::pi::{ProtectionType, Tuple};
use smallvec::smallvec;

/// An interval with more versions than this is taken as unknown.
const MOST_VERSIONS: usize = 4;

/// After a command that has failed, each interval is as it was or as the command would have left it.
pub(super) fn update(shadow: &mut Shadow, access: &Access<'_>, settings: DiskSettings, has_succeeded: bool) {
    if has_succeeded && access.operation == Operation::Write {
        return overwrite(shadow, access, settings);
    }
    let replaces = match access.operation {
        Operation::Unmap => false,
        // Under some policies, ORWRITE (32) discards its data.
        Operation::OrWrite => has_succeeded && access.command.length != 32,
        _ => has_succeeded,
    };
    for (location, new) in results(shadow, access, settings) {
        if replaces && new.len() <= MOST_VERSIONS {
            shadow.0.insert(location, new);
            continue;
        }
        let versions = shadow.0.entry(location).or_insert_with(|| smallvec![Version::ANYTHING]);
        versions.retain(|old| !(old.is_unmapped() && access.operation == Operation::Unmap));
        versions.extend(new);
        if versions.len() > MOST_VERSIONS {
            shadow.0.remove(&location);
        }
    }
}

/// The most common update. It uses the memory of the old data again, which makes `stress` faster.
fn overwrite(shadow: &mut Shadow, access: &Access<'_>, settings: DiskSettings) {
    for Sent { location, data, true_guard, tuple } in access.sent(settings) {
        let versions = shadow.0.entry(location).or_default();
        let new = match versions.pop() {
            Some(old) => old.recycled(data, true_guard),
            None => Version::of(data, true_guard),
        };
        *versions = smallvec![protected(access, settings, location, new, tuple)];
    }
}

fn results(shadow: &Shadow, access: &Access<'_>, settings: DiskSettings) -> Vec<(Location, Versions)> {
    let locations = settings.locations(access.lba, access.blocks);
    match access.operation {
        Operation::Unmap => locations.map(|location| (location, smallvec![Version::unmapped(settings)])).collect(),
        Operation::WriteSame => {
            let block: Vec<(Version, Option<Tuple>)> =
                access.sent(settings).map(|sent| (Version::of(sent.data, sent.true_guard), sent.tuple)).collect();
            let is_blank = access.data_out.user.iter().all(|&byte| byte == 0)
                && access.data_out.pi.iter().all(|tuple| *tuple == [0xFF; 8]);
            let unmapped = (access.may_unmap && (is_blank || !settings.lbprz)).then(|| Version::unmapped(settings));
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
    Version { guard: Some(tuple.guard), basis: "sbc/write-same", ..data }.tagged(tuple.app_tag, ref_tag, settings)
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
    Version { guard: result.true_guard, basis: "sbc/orwrite", ..protected(access, settings, location, result, tuple) }
}
