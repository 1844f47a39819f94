//! Defects of ORWRITE and COMPARE AND WRITE.

use super::helpers::*;
use piconform_scsi::sense::SenseKey;

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("orwrite-medium-unchecked", "ORWRITE does not check the blocks that it reads", |rules| {
        rules.check(|cmd, spot, check| check.skip_if(cmd.op == OrWrite && spot.side == Side::Medium))
    })
    .breaks("sbc/read-guard"),
    Entry::defect("orwrite-data-out-unchecked", "ORWRITE does not check its data-out", |rules| {
        rules.check(|cmd, spot, check| check.skip_if(cmd.op == OrWrite && spot.side == DataOut))
    })
    .breaks("sbc/write-guard"),
    Entry::defect("orwrite32-ref-tag-unchecked", "ORWRITE (32) does not check reference tags", |rules| {
        rules.check(|cmd, _, check| check.on.ref_tag &= !cmd.is(OrWrite, 32))
    })
    .breaks("sbc/write-ref-tag"),
    Entry::defect("orwrite-011-checks", "ORPROTECT=011b checks as 001b does", |rules| {
        rules.check(|cmd, _, check| set_if(&mut check.on, Fields::ALL, cmd.has_code(OrWrite, 0b011)))
    })
    .breaks("sbc/write-unchecked"),
    Entry::defect("orwrite-keeps-sent-guard", "ORWRITE stores the guard sent, not that of the result", |rules| {
        rules.combined(|cmd, _, new, result| result.copy_pi_if(new, cmd.op == OrWrite))
    })
    .breaks("sbc/orwrite"),
    Entry::defect("orwrite-ors-app-tag", "ORWRITE combines the application tags too", |rules| {
        rules.combined(|cmd, old, _, result| {
            if cmd.op == OrWrite {
                result.edit_tuples(|index, tuple| tuple.app_tag |= old.tuple(index).app_tag);
            }
        })
    })
    .breaks("sbc/orwrite"),
    Entry::defect("orwrite-overwrites", "ORWRITE (16) stores its data-out as WRITE would", |rules| {
        rules.combined(|cmd, _, new, result| set_if(result, new.clone(), cmd.is(OrWrite, 16)))
    })
    .breaks("sbc/orwrite"),
    Entry::defect("orwrite-generation-ignored", "ORWRITE (32) returns GOOD for the wrong generation", |rules| {
        rules.end(|_, ending| accept_if(&mut ending.outcome, codes::GENERATION_DOES_NOT_MATCH, true))
    })
    .breaks("sbc/orwrite-generation"),
    Entry::defect("orwrite-does-nothing", "ORWRITE returns GOOD and leaves the blocks as they were", |rules| {
        rules.combined(|cmd, old, _, result| result.replace_if(old, cmd.op == OrWrite));
    })
    .breaks("sbc/orwrite"),
    Entry::defect("compare-write-unchecked", "COMPARE AND WRITE does not check the blocks that it writes", |rules| {
        rules.check(|cmd, _, check| check.skip_if(cmd.op == CompareWrite))
    })
    .breaks("sbc/write-guard"),
    Entry::defect(
        "compare-write-checks-compare-half",
        "COMPARE AND WRITE checks the PI of the blocks that it compares",
        |rules| rules.policy.checks_compare_half = true,
    )
    .breaks("sbc/compare-and-write"),
    Entry::defect(
        "compare-write-never-compares",
        "With a protect code, COMPARE AND WRITE writes without comparing",
        |rules| rules.command(|cmd| cmd.policy.compares_user_data &= cmd.op != CompareWrite || cmd.protect == 0),
    )
    .breaks("sbc/compare-and-write"),
    Entry::defect("compare-write-miscompare-lands", "COMPARE AND WRITE reports a miscompare but writes", |rules| {
        rules.end(|cmd, ending| {
            ending.write_anyway(cmd, cmd.blocks, cmd.op == CompareWrite && ending.failed_with(codes::MISCOMPARE))
        })
    })
    .breaks("sbc/compare-and-write"),
    Entry::defect(
        "compare-write-loses-app-tag",
        "COMPARE AND WRITE stores FFFFh in place of the application tag sent",
        |rules| rules.stored(|cmd, _, tuple| set_if(&mut tuple.app_tag, u16::MAX, cmd.op == CompareWrite)),
    )
    .breaks("sbc/pi-stored"),
    Entry::defect("compare-write-offset-zero", "COMPARE AND WRITE reports every miscompare at offset zero", |rules| {
        rules.end(|cmd, ending| {
            ending.edit_sense(SenseKey::MISCOMPARE, |sense| {
                set_if(&mut sense.information, Some(0), cmd.op == CompareWrite)
            });
        })
    })
    .breaks("sbc/compare-and-write"),
    Entry::unconfirmed("compare-write-offset-omits-pi", "The offset of a miscompare does not count PI", |rules| {
        rules.command(|cmd| cmd.policy.offset_counts_pi &= cmd.op != CompareWrite)
    })
    .breaks("sbc/miscompare-offset"),
];
