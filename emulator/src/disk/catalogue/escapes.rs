//! Defects in the values that turn the checks of an interval off.

use super::kit::*;

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("escape-ignored", "READ checks blocks whose application tag is FFFFh", |r| {
        r.check(|c, _, k| k.escaped &= c.op != Read || k.found == Tuple::ALL_ONES)
    })
    .breaks("sbc/escape"),
    Entry::defect(
        "escape-ignored-by-verify",
        "VERIFY checks blocks on the medium whose application tag is FFFFh",
        |r| r.check(|c, s, k| k.escaped &= c.op != Verify || s.side != Side::Medium),
    )
    .breaks("sbc/escape"),
    Entry::defect("escape-spares-tags-only", "The guard of an escaped block is still checked", |r| {
        r.check(|_, s, k| {
            if k.escaped && s.side == Side::Medium && k.found != Tuple::ALL_ONES {
                (k.escaped, k.on.app_tag, k.on.ref_tag) = (false, false, false);
            }
        })
    })
    .breaks("sbc/escape"),
    Entry::defect("escape-stalls-ref-tag", "The expected reference tag does not advance over an escaped block", |r| {
        r.check(|_, s, k| {
            if s.side == Side::Medium {
                let escaped = s.earlier().filter(|tuple| tuple.app_tag == u16::MAX).count();
                k.expected.ref_tag = k.expected.ref_tag.wrapping_sub(escaped as u32);
            }
        })
    })
    .breaks("sbc/escape"),
    Entry::defect("escape-ends-checking", "Nothing after an escaped block is checked", |r| {
        r.check(|_, s, k| k.escaped |= s.side == Side::Medium && s.earlier().any(|tuple| tuple.app_tag == u16::MAX))
    })
    .breaks("sbc/read-guard"),
    Entry::defect("escape-type2-needs-ref-tag", "On type 2, an escape needs a reference tag of FFFFFFFFh too", |r| {
        r.check(|c, _, k| k.escaped &= c.protection() != 2 || k.found.ref_tag == u32::MAX)
    })
    .breaks("sbc/escape")
    .on("type=2"),
    Entry::defect("escape-type3-app-tag-alone", "On type 3, an application tag of FFFFh alone is an escape", |r| {
        r.check(|_, s, k| k.escaped |= s.side == Side::Medium && k.found.app_tag == u16::MAX)
    })
    .breaks("sbc/read-guard")
    .on("type=3"),
    Entry::defect("escape-type3-ref-tag-alone", "On type 3, a reference tag of FFFFFFFFh alone is an escape", |r| {
        r.check(|c, s, k| k.escaped |= s.side == Side::Medium && c.protection() == 3 && k.found.ref_tag == u32::MAX)
    })
    .breaks("sbc/read-guard")
    .on("type=3"),
    Entry::defect("escape-applies-to-writes", "Escaped data-out goes unchecked although NO_PI_CHK=0", |r| {
        r.policy.escapes_data_out = true
    })
    .breaks("sbc/write-escape"),
    Entry::defect("no-pi-chk-ignored", "Escaped data-out is checked although NO_PI_CHK=1", |r| {
        r.policy.escapes_data_out = false
    })
    .breaks("sbc/write-escape")
    .on("no_pi_chk=1"),
    Entry::defect("no-pi-chk-ignored-by-verify", "VERIFY checks escaped data-out although NO_PI_CHK=1", |r| {
        r.command(|c| c.policy.escapes_data_out &= c.op != Verify)
    })
    .breaks("sbc/write-escape")
    .on("no_pi_chk=1"),
    Entry::unconfirmed("escape-ignored-in-comparison", "VERIFY compares the PI of escaped blocks", |r| {
        r.check(|_, s, k| k.escaped &= s.side != Compare)
    })
    .breaks("sbc/compare-escape"),
];
