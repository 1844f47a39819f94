//! Defects in the three steps of VERIFY.

use super::kit::*;

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("verify-does-not-look", "VERIFY with BYTCHK=00b returns GOOD without checking", |r| {
        r.check(|c, _, k| k.skip(c.op == Verify && c.bytchk() == 0))
    }),
    Entry::defect("verify12-ref-tag-unchecked", "VERIFY (12) does not check the medium's reference tag", |r| {
        r.check(|c, s, k| k.on.ref_tag &= !c.is(Verify, 12) || s.side != Side::Medium)
    }),
    Entry::defect("verify16-guard-unchecked", "VERIFY (16) does not check the medium's guard", |r| {
        r.check(|c, s, k| k.on.guard &= !c.is(Verify, 16) || s.side != Side::Medium)
    }),
    Entry::defect("verify32-app-tag-unchecked", "VERIFY (32) does not check the medium's application tag", |r| {
        r.check(|c, s, k| k.on.app_tag &= !c.is(Verify, 32) || s.side != Side::Medium)
    })
    .on("type=2"),
    Entry::defect("verify-000-unchecked", "VRPROTECT=000b checks nothing although DPICZ=0", |r| {
        r.check(|c, _, k| k.skip(c.has(Verify, 0)))
    }),
    Entry::defect("verify-010-checks-guard", "VRPROTECT=010b checks the medium's guard", |r| {
        r.check(|c, _, k| k.on.guard |= c.has(Verify, 0b010) && c.bytchk() == 0)
    }),
    Entry::defect("verify-011-checks", "VRPROTECT=011b checks the medium", |r| {
        r.check(|c, _, k| set(&mut k.on, Fields::ALL, c.has(Verify, 0b011) && c.bytchk() == 0))
    }),
    Entry::defect("verify-skips-last-block", "VERIFY does not check the last of several blocks", |r| {
        r.check(|c, s, k| k.skip(c.op == Verify && s.in_last_block()))
    }),
    Entry::defect(
        "verify-bytchk-000-skips-medium",
        "A comparing VERIFY with VRPROTECT=000b does not check the medium",
        |r| r.check(|c, _, k| k.skip(c.has(Verify, 0) && c.bytchk() != 0)),
    ),
    Entry::defect("verify-bytchk-checks-medium", "A comparing VERIFY with a protect code checks the medium", |r| {
        r.check(|c, s, k| {
            set(&mut k.on, Fields::ALL, c.op == Verify && c.bytchk() != 0 && c.protect != 0 && s.side == Side::Medium)
        })
    }),
    Entry::defect("verify-data-out-unchecked", "VERIFY does not check its data-out", |r| {
        r.check(|c, s, k| k.skip(c.op == Verify && s.side == DataOut))
    }),
    Entry::defect("verify-data-out-011-checks", "VRPROTECT=011b checks the data-out", |r| {
        r.check(|c, s, k| set(&mut k.on, Fields::ALL, c.has(Verify, 0b011) && s.side == DataOut))
    }),
    Entry::defect("verify-data-not-compared", "VERIFY does not compare user data", |r| {
        r.command(|c| c.policy.compares_user_data &= c.op != Verify)
    }),
    Entry::defect("verify-pi-not-compared", "VERIFY does not compare PI", |r| {
        r.check(|_, s, k| k.skip(s.side == Compare))
    }),
    Entry::defect("verify-ref-tag-not-compared", "VERIFY does not compare the reference tag", |r| {
        r.check(|_, s, k| k.on.ref_tag &= s.side != Compare)
    }),
    Entry::defect("verify32-app-tag-not-compared", "VERIFY (32) does not compare the application tag", |r| {
        r.check(|c, s, k| k.on.app_tag &= s.side != Compare || c.size != 32)
    })
    .on("type=2"),
    Entry::defect("verify-100-guard-not-compared", "VRPROTECT=100b does not compare the guard", |r| {
        r.check(|c, s, k| k.on.guard &= s.side != Compare || c.protect != 0b100)
    }),
    Entry::defect("verify-010-compares-guard", "VRPROTECT=010b compares the guard", |r| {
        r.check(|_, s, k| k.on.guard |= s.side == Compare)
    }),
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
    .on("standard=sbc3"),
    Entry::unconfirmed(
        "unmapped-fails-checks",
        "With LBPRZ=0, an unmapped block has scrambled PI that fails a check, after a format too",
        |r| r.policy.unmapped_pi = SCRAMBLED,
    )
    .on("lbprz=0"),
    Entry::unconfirmed("verify-101-compares-ref-tag", "VRPROTECT=101b compares the reference tag", |r| {
        r.check(|c, s, k| k.on.ref_tag |= s.side == Compare && c.protection() != 3)
    }),
    Entry::unconfirmed(
        "verify-type3-ref-tag-not-compared",
        "On type 3 with ATO=1, the reference tag is not compared",
        |r| r.check(|c, s, k| k.on.ref_tag &= s.side != Compare || c.protection() != 3),
    )
    .on("type=3"),
    Entry::defect("verify-miscompare-wrong-key", "PI that differs is reported with the key ABORTED COMMAND", |r| {
        r.policy.compare_failure = codes::check_failed(0xB)
    }),
    Entry::defect("verify-miscompare-wrong-code", "PI that differs is reported as user data that differs", |r| {
        r.policy.compare_failure = [codes::MISCOMPARE; 3]
    }),
    Entry::defect("verify-repeat-ref-tag-constant", "With BYTCHK=11b, the expected reference tag does not rise", |r| {
        r.command(|c| c.policy.repeat_counts &= c.op != Verify)
    }),
    Entry::defect("verify-repeat-first-block-only", "With BYTCHK=11b, only the first block is compared", |r| {
        r.command(|c| {
            if c.op == Verify && c.bytchk() == 0b11 {
                c.blocks = c.blocks.min(1);
            }
        })
    }),
    Entry::defect("verify-unmapped-passes", "Comparing an unmapped block succeeds although VBULS=0", |r| {
        r.end(|_, e| waive(&mut e.outcome, codes::MISCOMPARE_UNMAPPED, true))
    })
    .on("vbuls=0"),
];
