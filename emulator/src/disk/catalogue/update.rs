//! Defects of ORWRITE and COMPARE AND WRITE.

use super::kit::*;
use piconform_scsi::sense::SenseKey;

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("orwrite-medium-unchecked", "ORWRITE does not check the blocks that it reads", |r| {
        r.check(|c, s, k| k.skip(c.op == OrWrite && s.side == Side::Medium))
    })
    .breaks("sbc/read-guard"),
    Entry::defect("orwrite-data-out-unchecked", "ORWRITE does not check its data-out", |r| {
        r.check(|c, s, k| k.skip(c.op == OrWrite && s.side == DataOut))
    })
    .breaks("sbc/write-guard"),
    Entry::defect("orwrite32-ref-tag-unchecked", "ORWRITE (32) does not check reference tags", |r| {
        r.check(|c, _, k| k.on.ref_tag &= !c.is(OrWrite, 32))
    })
    .breaks("sbc/write-ref-tag"),
    Entry::defect("orwrite-011-checks", "ORPROTECT=011b checks as 001b does", |r| {
        r.check(|c, _, k| set(&mut k.on, Fields::ALL, c.has(OrWrite, 0b011)))
    })
    .breaks("sbc/write-unchecked"),
    Entry::defect("orwrite-keeps-sent-guard", "ORWRITE stores the guard sent, not that of the result", |r| {
        r.combined(|c, _, new, result| result.take_pi(new, c.op == OrWrite))
    })
    .breaks("sbc/orwrite"),
    Entry::defect("orwrite-ors-app-tag", "ORWRITE combines the application tags too", |r| {
        r.combined(|c, old, _, result| {
            if c.op == OrWrite {
                result.edit_tuples(|index, t| t.app_tag |= old.tuple(index).app_tag);
            }
        })
    })
    .breaks("sbc/orwrite"),
    Entry::defect("orwrite-overwrites", "ORWRITE (16) stores its data-out as WRITE would", |r| {
        r.combined(|c, _, new, result| set(result, new.clone(), c.is(OrWrite, 16)))
    })
    .breaks("sbc/orwrite"),
    Entry::defect("orwrite-generation-ignored", "ORWRITE (32) returns GOOD for the wrong generation", |r| {
        r.end(|_, e| waive(&mut e.outcome, codes::GENERATION_DOES_NOT_MATCH, true))
    })
    .breaks("sbc/orwrite-generation"),
    Entry::defect("orwrite-does-nothing", "ORWRITE returns GOOD and leaves the blocks as they were", |rules| {
        rules.combined(|cmd, old, _, result| result.revert(old, cmd.op == OrWrite));
    })
    .breaks("sbc/orwrite"),
    Entry::defect("compare-write-unchecked", "COMPARE AND WRITE does not check the blocks that it writes", |r| {
        r.check(|c, _, k| k.skip(c.op == CompareWrite))
    })
    .breaks("sbc/write-guard"),
    Entry::defect(
        "compare-write-checks-compare-half",
        "COMPARE AND WRITE checks the PI of the blocks that it compares",
        |r| r.policy.checks_compare_half = true,
    )
    .breaks("sbc/compare-and-write"),
    Entry::defect(
        "compare-write-never-compares",
        "With a protect code, COMPARE AND WRITE writes without comparing",
        |r| r.command(|c| c.policy.compares_user_data &= c.op != CompareWrite || c.protect == 0),
    )
    .breaks("sbc/compare-and-write"),
    Entry::defect("compare-write-miscompare-lands", "COMPARE AND WRITE reports a miscompare but writes", |r| {
        r.end(|c, e| e.write_anyway(c, c.blocks, c.op == CompareWrite && e.failed_with(codes::MISCOMPARE)))
    })
    .breaks("sbc/compare-and-write"),
    Entry::defect(
        "compare-write-loses-app-tag",
        "COMPARE AND WRITE stores FFFFh in place of the application tag sent",
        |r| r.stored(|c, _, t| set(&mut t.app_tag, u16::MAX, c.op == CompareWrite)),
    )
    .breaks("sbc/pi-stored"),
    Entry::defect("compare-write-offset-zero", "COMPARE AND WRITE reports every miscompare at offset zero", |r| {
        r.end(|c, e| {
            e.edit_sense(SenseKey::MISCOMPARE, |sense| set(&mut sense.information, Some(0), c.op == CompareWrite));
        })
    })
    .breaks("sbc/compare-and-write"),
    Entry::unconfirmed("compare-write-offset-omits-pi", "The offset of a miscompare does not count PI", |r| {
        r.command(|c| c.policy.offset_counts_pi &= c.op != CompareWrite)
    })
    .breaks("sbc/miscompare-offset"),
];
