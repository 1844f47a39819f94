//! What each command that writes leaves on the medium.

use super::access::Sent;
use super::version::{Version, Versions};
use super::{Access, Setting, Shadow, Spot, Verb};
use piconform_scsi::crc;
use piconform_scsi::pi::{ProtectionType, Tuple};
use smallvec::smallvec;

/// An interval with more versions than this is taken as unknown.
const MOST_VERSIONS: usize = 4;

/// After a command that has failed, each interval is as it was or as the command would have left it.
pub(super) fn update(shadow: &mut Shadow, access: &Access<'_>, setting: Setting, has_succeeded: bool) {
    let replaces = match access.verb {
        Verb::Unmap => false,
        // Under some policies, ORWRITE (32) discards its data.
        Verb::OrWrite => has_succeeded && access.command.length != 32,
        _ => has_succeeded,
    };
    for (spot, new) in results(shadow, access, setting) {
        if replaces && new.len() <= MOST_VERSIONS {
            shadow.0.insert(spot, new);
            continue;
        }
        let versions = shadow.0.entry(spot).or_insert_with(|| smallvec![Version::ANYTHING]);
        versions.retain(|old| !(old.is_unmapped() && access.verb == Verb::Unmap));
        versions.extend(new);
        if versions.len() > MOST_VERSIONS {
            shadow.0.remove(&spot);
        }
    }
}

fn results(shadow: &Shadow, access: &Access<'_>, setting: Setting) -> Vec<(Spot, Versions)> {
    let spots = setting.spots(access.lba, access.blocks);
    match access.verb {
        Verb::Unmap => spots.map(|spot| (spot, smallvec![Version::unmapped(setting)])).collect(),
        Verb::WriteSame => {
            let block: Vec<(Version, Option<Tuple>)> =
                access.sent(setting).map(|sent| (Version::of(sent.data, sent.true_guard), sent.tuple)).collect();
            let is_blank = access.data_out.user.iter().all(|&byte| byte == 0)
                && access.data_out.pi.iter().all(|tuple| *tuple == [0xFF; 8]);
            let unmapped = (access.may_unmap && (is_blank || !setting.lbprz)).then(|| Version::unmapped(setting));
            let versions =
                |spot: Spot| [repeated(access, setting, &block, spot)].into_iter().chain(unmapped.clone()).collect();
            spots.map(|spot| (spot, versions(spot))).collect()
        }
        Verb::OrWrite => {
            let merged = |spot: Spot, data: &[u8], tuple: Option<Tuple>| -> Versions {
                shadow.versions(spot).iter().map(|old| ored(access, setting, spot, old, data, tuple)).collect()
            };
            access.sent(setting).map(|Sent { spot, data, tuple, .. }| (spot, merged(spot, data, tuple))).collect()
        }
        _ => access
            .sent(setting)
            .map(|Sent { spot, data, true_guard, tuple }| {
                (spot, smallvec![protected(access, setting, spot, Version::of(data, true_guard), tuple)])
            })
            .collect(),
    }
}

/// Gives data the protection information that came with it, or else what the disk must make (SBC-4 table 133).
fn protected(access: &Access<'_>, setting: Setting, spot: Spot, data: Version, tuple: Option<Tuple>) -> Version {
    match tuple {
        Some(tuple) => Version { guard: Some(tuple.guard), ..data }.tagged(tuple.app_tag, Some(tuple.ref_tag), setting),
        // No confirmed rule says what WRITE (6) makes.
        None if !setting.has_pi() || access.command.length == 6 => data,
        None => {
            let ref_tag = match setting.protection {
                ProtectionType::Type1 => Some(spot.lba as u32),
                ProtectionType::Type2 if access.verb == Verb::OrWrite => None,
                _ => Some(u32::MAX),
            };
            Version { guard: data.true_guard, basis: "sbc/pi-generated", ..data }.tagged(u16::MAX, ref_tag, setting)
        }
    }
}

/// What WRITE SAME makes of its block at one interval (SBC-4 5.52).
fn repeated(access: &Access<'_>, setting: Setting, block: &[(Version, Option<Tuple>)], spot: Spot) -> Version {
    let (data, tuple) = block[spot.interval].clone();
    let (Some(tuple), Some(first)) = (tuple, block[0].1) else {
        return protected(access, setting, spot, data, None);
    };
    let tuples = || block.iter().filter_map(|(_, tuple)| *tuple);
    let counts_up = tuples().zip(0..).all(|(tuple, index)| tuple.ref_tag == first.ref_tag.wrapping_add(index));
    let ref_tag = if setting.protection == ProtectionType::Type3 || tuples().all(|tuple| tuple == Tuple::ALL_ONES) {
        Some(tuple.ref_tag)
    } else {
        // No rule says how to count on from tags that do not count up themselves.
        let advance = ((spot.lba - access.lba) as u32).wrapping_mul(setting.intervals as u32);
        counts_up.then(|| tuple.ref_tag.wrapping_add(advance))
    };
    Version { guard: Some(tuple.guard), basis: "sbc/write-same", ..data }.tagged(tuple.app_tag, ref_tag, setting)
}

/// What ORWRITE makes of one version (SBC-4 4.27): the OR of the data, its guard, and the tags that were sent.
fn ored(
    access: &Access<'_>,
    setting: Setting,
    spot: Spot,
    old: &Version,
    data: &[u8],
    tuple: Option<Tuple>,
) -> Version {
    let result = old.data.as_ref().map_or(Version::ANYTHING, |old| {
        let result: Vec<u8> = old.iter().zip(data).map(|(old, new)| old | new).collect();
        Version::of(&result, crc::guard(&result))
    });
    Version { guard: result.true_guard, basis: "sbc/orwrite", ..protected(access, setting, spot, result, tuple) }
}
