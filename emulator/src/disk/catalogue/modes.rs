//! Defects in how the Control and Application Tag mode pages are obeyed.

use super::helpers::*;
use piconform_scsi::sense::SenseKey;

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("dpicz-ignored", "RDPROTECT=000b checks although DPICZ=1", |rules| {
        rules.command(|cmd| cmd.control.dpicz &= cmd.op != Read)
    })
    .breaks("sbc/dpicz"),
    Entry::defect("dpicz-ignored-by-verify", "VRPROTECT=000b checks although DPICZ=1", |rules| {
        rules.command(|cmd| cmd.control.dpicz &= cmd.op != Verify)
    })
    .breaks("sbc/dpicz"),
    Entry::defect("dpicz-ignored-by-orwrite", "ORPROTECT=000b checks although DPICZ=1", |rules| {
        rules.command(|cmd| cmd.control.dpicz &= cmd.op != OrWrite)
    })
    .breaks("sbc/dpicz"),
    Entry::defect("dpicz-disables-every-code", "DPICZ=1 turns off the checks of every RDPROTECT code", |rules| {
        rules.check(|cmd, _, check| check.skip_if(cmd.control.dpicz && cmd.op == Read))
    })
    .breaks("sbc/read-guard"),
    Entry::defect("dpicz-disables-write-checks", "DPICZ=1 turns off the checks of data-out", |rules| {
        rules.check(|cmd, spot, check| check.skip_if(cmd.control.dpicz && spot.side == DataOut))
    })
    .breaks("sbc/write-guard"),
    Entry::defect("rwwp-ignored", "Writes without PI run although RWWP=1", |rules| {
        rules.command(|cmd| cmd.control.rwwp = false)
    })
    .breaks("sbc/rwwp"),
    Entry::defect("rwwp-ignored-by-write-same", "WRITE SAME without PI runs although RWWP=1", |rules| {
        rules.command(|cmd| cmd.control.rwwp &= cmd.op != WriteSame)
    })
    .breaks("sbc/rwwp"),
    Entry::defect("rwwp-ignored-by-write-verify", "WRITE AND VERIFY without PI runs although RWWP=1", |rules| {
        rules.command(|cmd| cmd.control.rwwp &= cmd.op != WriteVerify)
    })
    .breaks("sbc/rwwp"),
    Entry::defect("rwwp-ignored-by-orwrite", "ORWRITE without PI runs although RWWP=1", |rules| {
        rules.command(|cmd| cmd.control.rwwp &= cmd.op != OrWrite)
    })
    .breaks("sbc/rwwp"),
    Entry::defect("rwwp-ignored-by-write32", "WRITE (32) without PI runs although RWWP=1", |rules| {
        rules.command(|cmd| cmd.control.rwwp &= !cmd.is(Write, 32))
    })
    .breaks("sbc/rwwp")
    .on("type=2"),
    Entry::defect("rwwp-wrong-sense", "RWWP=1 refuses a write with INVALID COMMAND OPERATION CODE", |rules| {
        rules.admit(|cmd, verdict| {
            replace_code_if(verdict, INVALID_FIELD_IN_CDB, INVALID_OPCODE, cmd.control.rwwp && cmd.has_code(Write, 0))
        })
    })
    .breaks("sbc/rwwp"),
    Entry::defect("rwwp-refused-write-lands", "A WRITE that RWWP=1 refuses is written all the same", |rules| {
        rules.end(|cmd, ending| {
            ending.write_anyway(
                cmd,
                0,
                cmd.control.rwwp && cmd.has_code(Write, 0) && ending.failed_with(INVALID_FIELD_IN_CDB),
            )
        })
    })
    .breaks("sbc/refused-unchanged"),
    Entry::defect("rwwp-refuses-on-type0", "RWWP=1 refuses writes on a type 0 format", |rules| {
        rules.admit(|cmd, verdict| refuse_if(verdict, INVALID_FIELD_IN_CDB, cmd.control.rwwp && cmd.has_code(Write, 0)))
    })
    .breaks("spc/valid-command"),
    Entry::defect("rwwp-app-tag-unchecked", "WRITE (32) does not check the application tag although RWWP=1", |rules| {
        rules.check(|cmd, _, check| check.on.app_tag &= !cmd.is(Write, 32))
    })
    .breaks("sbc/write-app-tag")
    .on("type=2"),
    Entry::defect("ato0-read-checks-app-tag", "READ (32) uses the CDB's application tag although ATO=0", |rules| {
        rules.command(|cmd| cmd.control.ato |= cmd.is(Read, 32))
    })
    .breaks("sbc/tag-mask")
    .on("type=2"),
    Entry::defect("ato0-write-checks-app-tag", "WRITE (32) uses the CDB's application tag although ATO=0", |rules| {
        rules.command(|cmd| cmd.control.ato |= cmd.is(Write, 32))
    })
    .breaks("sbc/write-unchecked")
    .on("type=2"),
    Entry::defect("ato0-compares-app-tag", "VERIFY compares the application tag although ATO=0", |rules| {
        rules.check(|_, spot, check| check.on.app_tag |= spot.side == Compare)
    })
    .breaks("sbc/compare-pi"),
    Entry::unconfirmed("d-sense-ignored", "Sense data keeps the fixed format although D_SENSE=1", |rules| {
        rules.policy.obeys_d_sense = false
    })
    .breaks("sbc/sense-format"),
    Entry::defect(
        "descriptor-sense-loses-ascq",
        "In the descriptor format, failed checks have a qualifier of zero",
        |rules| {
            rules.end(|cmd, ending| {
                ending
                    .edit_sense(SenseKey::ABORTED_COMMAND, |sense| set_if(&mut sense.code.ascq, 0, cmd.control.d_sense))
            })
        },
    )
    .breaks("sbc/write-guard"),
    Entry::defect(
        "tag-page-ignored",
        "READ does not check the Application Tag page's tags although ATMPE=1",
        |rules| rules.command(|cmd| cmd.control.atmpe &= cmd.op != Read),
    )
    .breaks("sbc/read-app-tag"),
    Entry::defect(
        "tag-page-ignored-by-verify",
        "VERIFY does not check the Application Tag page's tags although ATMPE=1",
        |rules| rules.command(|cmd| cmd.control.atmpe &= cmd.op != Verify),
    )
    .breaks("sbc/read-app-tag"),
    Entry::defect(
        "tag-page-ignored-by-write",
        "WRITE does not check the Application Tag page's tags although ATMPE=1 and RWWP=1",
        |rules| rules.command(|cmd| cmd.control.atmpe &= cmd.op != Write),
    )
    .breaks("sbc/write-app-tag"),
    Entry::unconfirmed(
        "tag-page-ignored-by-write-same",
        "WRITE SAME stores the application tag sent although ATMPE=1",
        |rules| {
            rules.command(|cmd| cmd.control.atmpe &= !cmd.has_code(WriteSame, 0b011) && !cmd.has_code(WriteSame, 0b100))
        },
    )
    .breaks("sbc/write-same-tag-page"),
    Entry::defect(
        "tag-page-first-block-only",
        "The Application Tag page's tag is checked in a command's first block only",
        |rules| {
            rules.check(|cmd, spot, check| {
                check.on.app_tag &= cmd.expected.is_some() || spot.side == Compare || spot.block() == 0
            })
        },
    )
    .breaks("sbc/read-app-tag"),
    Entry::defect(
        "tag-page-accepts-gaps",
        "The Application Tag page accepts ranges that are not contiguous",
        |rules| rules.policy.checks_tag_ranges = false,
    )
    .breaks("sbc/tag-page"),
];
