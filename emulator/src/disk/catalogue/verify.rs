//! Defects in the three steps of VERIFY.

use super::helpers::*;

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("verify-does-not-look", "VERIFY with BYTCHK=00b returns GOOD without checking", |rules| {
        rules.check(|cmd, _, check| check.skip_if(cmd.op == Verify && cmd.bytchk() == 0))
    })
    .breaks("sbc/read-guard"),
    Entry::defect("verify12-ref-tag-unchecked", "VERIFY (12) does not check the medium's reference tag", |rules| {
        rules.check(|cmd, spot, check| check.on.ref_tag &= !cmd.is(Verify, 12) || spot.side != Side::Medium)
    })
    .breaks("sbc/read-ref-tag"),
    Entry::defect("verify16-guard-unchecked", "VERIFY (16) does not check the medium's guard", |rules| {
        rules.check(|cmd, spot, check| check.on.guard &= !cmd.is(Verify, 16) || spot.side != Side::Medium)
    })
    .breaks("sbc/read-guard"),
    Entry::defect("verify32-app-tag-unchecked", "VERIFY (32) does not check the medium's application tag", |rules| {
        rules.check(|cmd, spot, check| check.on.app_tag &= !cmd.is(Verify, 32) || spot.side != Side::Medium)
    })
    .breaks("sbc/read-app-tag")
    .on("type=2"),
    Entry::defect("verify-000-unchecked", "VRPROTECT=000b checks nothing although DPICZ=0", |rules| {
        rules.check(|cmd, _, check| check.skip_if(cmd.has_code(Verify, 0)))
    })
    .breaks("sbc/read-guard"),
    Entry::defect("verify-010-checks-guard", "VRPROTECT=010b checks the medium's guard", |rules| {
        rules.check(|cmd, _, check| check.on.guard |= cmd.has_code(Verify, 0b010) && cmd.bytchk() == 0)
    })
    .breaks("sbc/read-unchecked"),
    Entry::defect("verify-011-checks", "VRPROTECT=011b checks the medium", |rules| {
        rules
            .check(|cmd, _, check| set_if(&mut check.on, Fields::ALL, cmd.has_code(Verify, 0b011) && cmd.bytchk() == 0))
    })
    .breaks("sbc/read-unchecked"),
    Entry::defect("verify-skips-last-block", "VERIFY does not check the last of several blocks", |rules| {
        rules.check(|cmd, spot, check| check.skip_if(cmd.op == Verify && spot.in_last_block()))
    })
    .breaks("sbc/read-guard"),
    Entry::defect(
        "verify-bytchk-000-skips-medium",
        "A comparing VERIFY with VRPROTECT=000b does not check the medium",
        |rules| rules.check(|cmd, _, check| check.skip_if(cmd.has_code(Verify, 0) && cmd.bytchk() != 0)),
    )
    .breaks("sbc/read-guard"),
    Entry::defect("verify-bytchk-checks-medium", "A comparing VERIFY with a protect code checks the medium", |rules| {
        rules.check(|cmd, spot, check| {
            set_if(
                &mut check.on,
                Fields::ALL,
                cmd.op == Verify && cmd.bytchk() != 0 && cmd.protect != 0 && spot.side == Side::Medium,
            )
        })
    })
    .breaks("sbc/compare-pi"),
    Entry::defect("verify-data-out-unchecked", "VERIFY does not check its data-out", |rules| {
        rules.check(|cmd, spot, check| check.skip_if(cmd.op == Verify && spot.side == DataOut))
    })
    .breaks("sbc/write-guard"),
    Entry::defect("verify-data-out-011-checks", "VRPROTECT=011b checks the data-out", |rules| {
        rules.check(|cmd, spot, check| {
            set_if(&mut check.on, Fields::ALL, cmd.has_code(Verify, 0b011) && spot.side == DataOut)
        })
    })
    .breaks("sbc/write-unchecked"),
    Entry::defect("verify-data-not-compared", "VERIFY does not compare user data", |rules| {
        rules.command(|cmd| cmd.policy.compares_user_data &= cmd.op != Verify)
    })
    .breaks("sbc/compare-data"),
    Entry::defect("verify-pi-not-compared", "VERIFY does not compare PI", |rules| {
        rules.check(|_, spot, check| check.skip_if(spot.side == Compare))
    })
    .breaks("sbc/compare-pi"),
    Entry::defect("verify-sbc3-guard-not-compared", "On an SBC-3 disk, VERIFY does not compare the guard", |rules| {
        rules.check(|_, spot, check| check.on.guard &= spot.side != Compare)
    })
    .breaks("sbc/compare-checked")
    .on("standard=sbc3"),
    Entry::defect("verify-ref-tag-not-compared", "VERIFY does not compare the reference tag", |rules| {
        rules.check(|_, spot, check| check.on.ref_tag &= spot.side != Compare)
    })
    .breaks("sbc/compare-pi"),
    Entry::defect("verify32-app-tag-not-compared", "VERIFY (32) does not compare the application tag", |rules| {
        rules.check(|cmd, spot, check| check.on.app_tag &= spot.side != Compare || cmd.size != 32)
    })
    .breaks("sbc/compare-pi")
    .on("type=2"),
    Entry::defect("verify-100-guard-not-compared", "VRPROTECT=100b does not compare the guard", |rules| {
        rules.check(|cmd, spot, check| check.on.guard &= spot.side != Compare || cmd.protect != 0b100)
    })
    .breaks("sbc/compare-pi"),
    Entry::defect("verify-010-compares-guard", "VRPROTECT=010b compares the guard", |rules| {
        rules.check(|_, spot, check| check.on.guard |= spot.side == Compare)
    })
    .breaks("sbc/compare-pi"),
    Entry::unconfirmed(
        "verify-compares-checked-fields-only",
        "On an SBC-3 disk, VERIFY compares only the fields that its code would check",
        |rules| {
            rules.check(|cmd, spot, check| {
                if spot.side == Compare {
                    check.on.guard &= cmd.protect != 0b011;
                    check.on.app_tag &= cmd.protect <= 0b010 && cmd.expected.is_some();
                    check.on.ref_tag &= cmd.protect <= 0b010;
                }
            })
        },
    )
    .breaks("sbc/compare-pi")
    .on("standard=sbc3"),
    Entry::unconfirmed(
        "unmapped-fails-checks",
        "With LBPRZ=0, an unmapped block has scrambled PI that fails a check, after a format too",
        |rules| rules.policy.unmapped_pi = SCRAMBLED,
    )
    .breaks("sbc/unmapped-pi-unspecified")
    .on("lbprz=0"),
    Entry::unconfirmed("verify-101-compares-ref-tag", "VRPROTECT=101b compares the reference tag", |rules| {
        rules.check(|cmd, spot, check| check.on.ref_tag |= spot.side == Compare && cmd.protection() != 3)
    })
    .breaks("sbc/compare-disputed"),
    Entry::unconfirmed(
        "verify-type3-ref-tag-not-compared",
        "On type 3 with ATO=1, the reference tag is not compared",
        |rules| rules.check(|cmd, spot, check| check.on.ref_tag &= spot.side != Compare || cmd.protection() != 3),
    )
    .breaks("sbc/compare-disputed")
    .on("type=3"),
    Entry::defect("verify-miscompare-wrong-key", "PI that differs is reported with the key ABORTED COMMAND", |rules| {
        rules.policy.compare_failure = codes::check_failed(0xB)
    })
    .breaks("sbc/compare-pi"),
    Entry::defect("verify-miscompare-wrong-code", "PI that differs is reported as user data that differs", |rules| {
        rules.policy.compare_failure = [codes::MISCOMPARE; 3]
    })
    .breaks("sbc/compare-pi"),
    Entry::defect(
        "verify-repeat-ref-tag-constant",
        "With BYTCHK=11b, the expected reference tag does not rise",
        |rules| rules.command(|cmd| cmd.policy.repeat_increments_ref_tag &= cmd.op != Verify),
    )
    .breaks("sbc/bytchk"),
    Entry::defect("verify-repeat-first-block-only", "With BYTCHK=11b, only the first block is compared", |rules| {
        rules.command(|cmd| {
            if cmd.op == Verify && cmd.bytchk() == 0b11 {
                cmd.blocks = cmd.blocks.min(1);
            }
        })
    })
    .breaks("sbc/compare-data"),
    Entry::unconfirmed("verify-cannot-compare", "VERIFY refuses every BYTCHK but 00b", |rules| {
        rules.admit(|cmd, verdict| refuse_if(verdict, INVALID_FIELD_IN_CDB, cmd.op == Verify && cmd.bytchk() != 0))
    })
    .breaks("sbc/verify-compares"),
    Entry::defect("verify-unmapped-passes", "Comparing an unmapped block succeeds although VBULS=0", |rules| {
        rules.end(|_, ending| accept_if(&mut ending.outcome, codes::MISCOMPARE_UNMAPPED, true))
    })
    .breaks("sbc/compare-unmapped")
    .on("vbuls=0"),
];
