//! Defects in how the Control and Application Tag mode pages are obeyed.

use super::kit::*;
use piconform_scsi::sense::SenseKey;

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("dpicz-ignored", "RDPROTECT=000b checks although DPICZ=1", |r| {
        r.command(|c| c.control.dpicz &= c.op != Read)
    })
    .breaks("sbc/dpicz"),
    Entry::defect("dpicz-ignored-by-verify", "VRPROTECT=000b checks although DPICZ=1", |r| {
        r.command(|c| c.control.dpicz &= c.op != Verify)
    })
    .breaks("sbc/dpicz"),
    Entry::defect("dpicz-ignored-by-orwrite", "ORPROTECT=000b checks although DPICZ=1", |r| {
        r.command(|c| c.control.dpicz &= c.op != OrWrite)
    })
    .breaks("sbc/dpicz"),
    Entry::defect("dpicz-disables-every-code", "DPICZ=1 turns off the checks of every RDPROTECT code", |r| {
        r.check(|c, _, k| k.skip(c.control.dpicz && c.op == Read))
    })
    .breaks("sbc/read-guard"),
    Entry::defect("dpicz-disables-write-checks", "DPICZ=1 turns off the checks of data-out", |r| {
        r.check(|c, s, k| k.skip(c.control.dpicz && s.side == DataOut))
    })
    .breaks("sbc/write-guard"),
    Entry::defect("rwwp-ignored", "Writes without PI run although RWWP=1", |r| r.command(|c| c.control.rwwp = false))
        .breaks("sbc/rwwp"),
    Entry::defect("rwwp-ignored-by-write-same", "WRITE SAME without PI runs although RWWP=1", |r| {
        r.command(|c| c.control.rwwp &= c.op != WriteSame)
    })
    .breaks("sbc/rwwp"),
    Entry::defect("rwwp-ignored-by-write-verify", "WRITE AND VERIFY without PI runs although RWWP=1", |r| {
        r.command(|c| c.control.rwwp &= c.op != WriteVerify)
    })
    .breaks("sbc/rwwp"),
    Entry::defect("rwwp-ignored-by-orwrite", "ORWRITE without PI runs although RWWP=1", |r| {
        r.command(|c| c.control.rwwp &= c.op != OrWrite)
    })
    .breaks("sbc/rwwp"),
    Entry::defect("rwwp-ignored-by-write32", "WRITE (32) without PI runs although RWWP=1", |r| {
        r.command(|c| c.control.rwwp &= !c.is(Write, 32))
    })
    .breaks("sbc/rwwp")
    .on("type=2"),
    Entry::defect("rwwp-wrong-sense", "RWWP=1 refuses a write with INVALID COMMAND OPERATION CODE", |r| {
        r.admit(|c, v| recode(v, INVALID_FIELD_IN_CDB, INVALID_OPCODE, c.control.rwwp && c.has(Write, 0)))
    })
    .breaks("sbc/rwwp"),
    Entry::defect("rwwp-refused-write-lands", "A WRITE that RWWP=1 refuses is written all the same", |r| {
        r.end(|c, e| e.write_anyway(c, 0, c.control.rwwp && c.has(Write, 0) && e.failed_with(INVALID_FIELD_IN_CDB)))
    })
    .breaks("sbc/refused-unchanged"),
    Entry::defect("rwwp-refuses-on-type0", "RWWP=1 refuses writes on a type 0 format", |r| {
        r.admit(|c, v| refuse(v, INVALID_FIELD_IN_CDB, c.control.rwwp && c.has(Write, 0)))
    })
    .breaks("spc/valid-command"),
    Entry::defect("rwwp-app-tag-unchecked", "WRITE (32) does not check the application tag although RWWP=1", |r| {
        r.check(|c, _, k| k.on.app_tag &= !c.is(Write, 32))
    })
    .breaks("sbc/write-app-tag")
    .on("type=2"),
    Entry::defect("ato0-read-checks-app-tag", "READ (32) uses the CDB's application tag although ATO=0", |r| {
        r.command(|c| c.control.ato |= c.is(Read, 32))
    })
    .breaks("sbc/tag-mask")
    .on("type=2"),
    Entry::defect("ato0-write-checks-app-tag", "WRITE (32) uses the CDB's application tag although ATO=0", |r| {
        r.command(|c| c.control.ato |= c.is(Write, 32))
    })
    .breaks("sbc/write-unchecked")
    .on("type=2"),
    Entry::defect("ato0-compares-app-tag", "VERIFY compares the application tag although ATO=0", |r| {
        r.check(|_, s, k| k.on.app_tag |= s.side == Compare)
    })
    .breaks("sbc/compare-pi"),
    Entry::unconfirmed("d-sense-ignored", "Sense data keeps the fixed format although D_SENSE=1", |r| {
        r.policy.heeds_d_sense = false
    })
    .breaks("sbc/sense-format"),
    Entry::defect(
        "descriptor-sense-loses-ascq",
        "In the descriptor format, failed checks have a qualifier of zero",
        |r| {
            r.end(|c, e| {
                e.edit_sense(SenseKey::ABORTED_COMMAND, |sense| set(&mut sense.code.ascq, 0, c.control.d_sense))
            })
        },
    )
    .breaks("sbc/write-guard"),
    Entry::defect("tag-page-ignored", "READ does not check the Application Tag page's tags although ATMPE=1", |r| {
        r.command(|c| c.control.atmpe &= c.op != Read)
    })
    .breaks("sbc/read-app-tag"),
    Entry::defect(
        "tag-page-ignored-by-verify",
        "VERIFY does not check the Application Tag page's tags although ATMPE=1",
        |r| r.command(|c| c.control.atmpe &= c.op != Verify),
    )
    .breaks("sbc/read-app-tag"),
    Entry::defect(
        "tag-page-ignored-by-write",
        "WRITE does not check the Application Tag page's tags although ATMPE=1 and RWWP=1",
        |r| r.command(|c| c.control.atmpe &= c.op != Write),
    )
    .breaks("sbc/write-app-tag"),
    Entry::unconfirmed(
        "tag-page-ignored-by-write-same",
        "WRITE SAME stores the application tag sent although ATMPE=1",
        |r| r.command(|c| c.control.atmpe &= !c.has(WriteSame, 0b011) && !c.has(WriteSame, 0b100)),
    )
    .breaks("sbc/write-same-tag-page"),
    Entry::defect(
        "tag-page-first-block-only",
        "The Application Tag page's tag is checked in a command's first block only",
        |r| r.check(|c, s, k| k.on.app_tag &= c.expected.is_some() || s.side == Compare || s.block() == 0),
    )
    .breaks("sbc/read-app-tag"),
    Entry::defect("tag-page-accepts-gaps", "The Application Tag page accepts ranges that are not contiguous", |r| {
        r.policy.checks_tag_ranges = false
    })
    .breaks("sbc/tag-page"),
];
