//! Defects in the values that turn the checks of an interval off.

use super::helpers::*;

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("escape-ignored", "READ checks blocks whose application tag is FFFFh", |rules| {
        rules.check(|cmd, _, check| check.escaped &= cmd.op != Read || check.found == Tuple::ALL_ONES)
    })
    .breaks("sbc/escape"),
    Entry::defect(
        "escape-ignored-by-verify",
        "VERIFY checks blocks on the medium whose application tag is FFFFh",
        |rules| rules.check(|cmd, spot, check| check.escaped &= cmd.op != Verify || spot.side != Side::Medium),
    )
    .breaks("sbc/escape"),
    Entry::defect("escape-spares-tags-only", "The guard of an escaped block is still checked", |rules| {
        rules.check(|_, spot, check| {
            if check.escaped && spot.side == Side::Medium && check.found != Tuple::ALL_ONES {
                (check.escaped, check.on.app_tag, check.on.ref_tag) = (false, false, false);
            }
        })
    })
    .breaks("sbc/escape"),
    Entry::defect(
        "escape-stalls-ref-tag",
        "The expected reference tag does not advance over an escaped block",
        |rules| {
            rules.check(|_, spot, check| {
                if spot.side == Side::Medium {
                    let escaped = spot.earlier().filter(|tuple| tuple.app_tag == u16::MAX).count();
                    check.expected.ref_tag = check.expected.ref_tag.wrapping_sub(escaped as u32);
                }
            })
        },
    )
    .breaks("sbc/escape"),
    Entry::defect("escape-ends-checking", "Nothing after an escaped block is checked", |rules| {
        rules.check(|_, spot, check| {
            check.escaped |= spot.side == Side::Medium && spot.earlier().any(|tuple| tuple.app_tag == u16::MAX)
        })
    })
    .breaks("sbc/read-guard"),
    Entry::defect(
        "escape-type2-needs-ref-tag",
        "On type 2, an escape needs a reference tag of FFFFFFFFh too",
        |rules| rules.check(|cmd, _, check| check.escaped &= cmd.protection() != 2 || check.found.ref_tag == u32::MAX),
    )
    .breaks("sbc/escape")
    .on("type=2"),
    Entry::defect("escape-type3-app-tag-alone", "On type 3, an application tag of FFFFh alone is an escape", |rules| {
        rules.check(|_, spot, check| check.escaped |= spot.side == Side::Medium && check.found.app_tag == u16::MAX)
    })
    .breaks("sbc/read-guard")
    .on("type=3"),
    Entry::defect(
        "escape-type3-ref-tag-alone",
        "On type 3, a reference tag of FFFFFFFFh alone is an escape",
        |rules| {
            rules.check(|cmd, spot, check| {
                check.escaped |= spot.side == Side::Medium && cmd.protection() == 3 && check.found.ref_tag == u32::MAX
            })
        },
    )
    .breaks("sbc/read-guard")
    .on("type=3"),
    Entry::defect("escape-applies-to-writes", "Escaped data-out goes unchecked although NO_PI_CHK=0", |rules| {
        rules.policy.escapes_data_out = true
    })
    .breaks("sbc/write-escape"),
    Entry::defect("no-pi-chk-ignored", "Escaped data-out is checked although NO_PI_CHK=1", |rules| {
        rules.policy.escapes_data_out = false
    })
    .breaks("sbc/write-escape")
    .on("no_pi_chk=1"),
    Entry::defect("no-pi-chk-ignored-by-verify", "VERIFY checks escaped data-out although NO_PI_CHK=1", |rules| {
        rules.command(|cmd| cmd.policy.escapes_data_out &= cmd.op != Verify)
    })
    .breaks("sbc/write-escape")
    .on("no_pi_chk=1"),
    Entry::unconfirmed("escape-ignored-in-comparison", "VERIFY compares the PI of escaped blocks", |rules| {
        rules.check(|_, spot, check| check.escaped &= spot.side != Compare)
    })
    .breaks("sbc/compare-escape"),
];
