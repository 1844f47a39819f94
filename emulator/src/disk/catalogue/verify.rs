//! Defects in the three steps of VERIFY.

use super::kit::*;

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("verify-does-not-look", "VERIFY with BYTCHK=00b returns GOOD without checking", |r| {
        r.check(|c, _, k| k.skip(c.op == Verify && c.bytchk() == 0))
    })
    .breaks("sbc/read-guard"),
    Entry::defect("verify12-ref-tag-unchecked", "VERIFY (12) does not check the medium's reference tag", |r| {
        r.check(|c, s, k| k.on.ref_tag &= !c.is(Verify, 12) || s.side != Side::Medium)
    })
    .breaks("sbc/read-ref-tag"),
    Entry::defect("verify16-guard-unchecked", "VERIFY (16) does not check the medium's guard", |r| {
        r.check(|c, s, k| k.on.guard &= !c.is(Verify, 16) || s.side != Side::Medium)
    })
    .breaks("sbc/read-guard"),
    Entry::defect("verify32-app-tag-unchecked", "VERIFY (32) does not check the medium's application tag", |r| {
        r.check(|c, s, k| k.on.app_tag &= !c.is(Verify, 32) || s.side != Side::Medium)
    })
    .breaks("sbc/read-app-tag")
    .on("type=2"),
    Entry::defect("verify-000-unchecked", "VRPROTECT=000b checks nothing although DPICZ=0", |r| {
        r.check(|c, _, k| k.skip(c.has(Verify, 0)))
    })
    .breaks("sbc/read-guard"),
    Entry::defect("verify-010-checks-guard", "VRPROTECT=010b checks the medium's guard", |r| {
        r.check(|c, _, k| k.on.guard |= c.has(Verify, 0b010) && c.bytchk() == 0)
    })
    .breaks("sbc/read-unchecked"),
    Entry::defect("verify-011-checks", "VRPROTECT=011b checks the medium", |r| {
        r.check(|c, _, k| set(&mut k.on, Fields::ALL, c.has(Verify, 0b011) && c.bytchk() == 0))
    })
    .breaks("sbc/read-unchecked"),
    Entry::defect("verify-skips-last-block", "VERIFY does not check the last of several blocks", |r| {
        r.check(|c, s, k| k.skip(c.op == Verify && s.in_last_block()))
    })
    .breaks("sbc/read-guard"),
    Entry::defect(
        "verify-bytchk-000-skips-medium",
        "A comparing VERIFY with VRPROTECT=000b does not check the medium",
        |r| r.check(|c, _, k| k.skip(c.has(Verify, 0) && c.bytchk() != 0)),
    )
    .breaks("sbc/read-guard"),
    Entry::defect("verify-bytchk-checks-medium", "A comparing VERIFY with a protect code checks the medium", |r| {
        r.check(|c, s, k| {
            set(&mut k.on, Fields::ALL, c.op == Verify && c.bytchk() != 0 && c.protect != 0 && s.side == Side::Medium)
        })
    })
    .breaks("sbc/compare-pi"),
    Entry::defect("verify-data-out-unchecked", "VERIFY does not check its data-out", |r| {
        r.check(|c, s, k| k.skip(c.op == Verify && s.side == DataOut))
    })
    .breaks("sbc/write-guard"),
    Entry::defect("verify-data-out-011-checks", "VRPROTECT=011b checks the data-out", |r| {
        r.check(|c, s, k| set(&mut k.on, Fields::ALL, c.has(Verify, 0b011) && s.side == DataOut))
    })
    .breaks("sbc/write-unchecked"),
    Entry::defect("verify-data-not-compared", "VERIFY does not compare user data", |r| {
        r.command(|c| c.policy.compares_user_data &= c.op != Verify)
    })
    .breaks("sbc/compare-data"),
    Entry::defect("verify-pi-not-compared", "VERIFY does not compare PI", |r| {
        r.check(|_, s, k| k.skip(s.side == Compare))
    })
    .breaks("sbc/compare-pi"),
    Entry::defect("verify-ref-tag-not-compared", "VERIFY does not compare the reference tag", |r| {
        r.check(|_, s, k| k.on.ref_tag &= s.side != Compare)
    })
    .breaks("sbc/compare-pi"),
    Entry::defect("verify32-app-tag-not-compared", "VERIFY (32) does not compare the application tag", |r| {
        r.check(|c, s, k| k.on.app_tag &= s.side != Compare || c.size != 32)
    })
    .breaks("sbc/compare-pi")
    .on("type=2"),
    Entry::defect("verify-100-guard-not-compared", "VRPROTECT=100b does not compare the guard", |r| {
        r.check(|c, s, k| k.on.guard &= s.side != Compare || c.protect != 0b100)
    })
    .breaks("sbc/compare-pi"),
    Entry::defect("verify-010-compares-guard", "VRPROTECT=010b compares the guard", |r| {
        r.check(|_, s, k| k.on.guard |= s.side == Compare)
    })
    .breaks("sbc/compare-pi"),
    Entry::unconfirmed(
        "verify-compares-checked-fields-only",
        "On an SBC-3 disk, VERIFY compares only the fields that its code would check",
        |r| {
            r.check(|c, s, k| {
                if s.side == Compare {
                    k.on.guard &= c.protect != 0b011;
                    k.on.app_tag &= c.protect <= 0b010 && c.expected.is_some();
                    k.on.ref_tag &= c.protect <= 0b010;
                }
            })
        },
    )
    .breaks("sbc/compare-pi")
    .on("standard=sbc3"),
    Entry::unconfirmed(
        "unmapped-fails-checks",
        "With LBPRZ=0, an unmapped block has scrambled PI that fails a check, after a format too",
        |r| r.policy.unmapped_pi = SCRAMBLED,
    )
    .breaks("sbc/unmapped-pi-unspecified")
    .on("lbprz=0"),
    Entry::unconfirmed("verify-101-compares-ref-tag", "VRPROTECT=101b compares the reference tag", |r| {
        r.check(|c, s, k| k.on.ref_tag |= s.side == Compare && c.protection() != 3)
    })
    .breaks("sbc/compare-disputed"),
    Entry::unconfirmed(
        "verify-type3-ref-tag-not-compared",
        "On type 3 with ATO=1, the reference tag is not compared",
        |r| r.check(|c, s, k| k.on.ref_tag &= s.side != Compare || c.protection() != 3),
    )
    .breaks("sbc/compare-disputed")
    .on("type=3"),
    Entry::defect("verify-miscompare-wrong-key", "PI that differs is reported with the key ABORTED COMMAND", |r| {
        r.policy.compare_failure = codes::check_failed(0xB)
    })
    .breaks("sbc/compare-pi"),
    Entry::defect("verify-miscompare-wrong-code", "PI that differs is reported as user data that differs", |r| {
        r.policy.compare_failure = [codes::MISCOMPARE; 3]
    })
    .breaks("sbc/compare-pi"),
    Entry::defect("verify-repeat-ref-tag-constant", "With BYTCHK=11b, the expected reference tag does not rise", |r| {
        r.command(|c| c.policy.repeat_counts &= c.op != Verify)
    })
    .breaks("sbc/bytchk"),
    Entry::defect("verify-repeat-first-block-only", "With BYTCHK=11b, only the first block is compared", |r| {
        r.command(|c| {
            if c.op == Verify && c.bytchk() == 0b11 {
                c.blocks = c.blocks.min(1);
            }
        })
    })
    .breaks("sbc/compare-data"),
    Entry::defect("verify-unmapped-passes", "Comparing an unmapped block succeeds although VBULS=0", |r| {
        r.end(|_, e| waive(&mut e.outcome, codes::MISCOMPARE_UNMAPPED, true))
    })
    .breaks("sbc/compare-unmapped")
    .on("vbuls=0"),
];
