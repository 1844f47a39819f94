//! Defects of FORMAT UNIT.

use super::helpers::*;
use crate::disk::layout::Blocks;
use piconform_scsi::pi::ProtectionType::{Type1, Type3};

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("format-accepts-fmtpinfo-01", "FMTPINFO=01b formats to type 0", |rules| {
        rules.format_request(|request| {
            if request.fmtpinfo == 0b01 {
                request.fmtpinfo = 0;
            }
        })
    })
    .breaks("sbc/format-refused"),
    Entry::defect("format-type0-ignores-usage", "With FMTPINFO=00b, PROTECTION FIELD USAGE is ignored", |rules| {
        rules.format_request(|request| set_if(&mut request.usage, 0, request.fmtpinfo == 0))
    })
    .breaks("sbc/format-refused"),
    Entry::defect("format-type1-ignores-usage", "With FMTPINFO=10b, PROTECTION FIELD USAGE is ignored", |rules| {
        rules.format_request(|request| set_if(&mut request.usage, 0, request.fmtpinfo == 0b10))
    })
    .breaks("sbc/format-refused"),
    Entry::defect(
        "format-usage-above-1-is-type3",
        "With FMTPINFO=11b, any PROTECTION FIELD USAGE but zero gives type 3",
        |rules| rules.format_request(|request| request.usage = request.usage.min(1)),
    )
    .breaks("sbc/format-refused"),
    Entry::defect("format-usage-two-bits", "The top bit of PROTECTION FIELD USAGE is ignored", |rules| {
        rules.format_request(|request| request.usage &= 0b11)
    })
    .breaks("sbc/format-refused"),
    Entry::defect("format-type3-gives-type2", "A request for type 3 formats to type 2", |rules| {
        rules.format_request(|request| {
            if (request.fmtpinfo, request.usage) == (0b11, 1) {
                request.usage = 0;
            }
        })
    })
    .breaks("sbc/format-accepted"),
    Entry::defect("format-type0-keeps-protection", "A request for type 0 leaves the type as it was", |rules| {
        rules.format_verdict(|request, verdict| {
            if verdict.is_ok() && request.fmtpinfo == 0 {
                *verdict = Ok(request.plan(request.current.protection, 0));
            }
        })
    })
    .breaks("sbc/format-accepted"),
    Entry::defect("format-refuses-claimed-type3", "Type 3 is refused although SPT lists it", |rules| {
        rules.format_verdict(|request, verdict| refuse_if(verdict, INVALID_FIELD_IN_PARAMETER_LIST, request.usage == 1))
    })
    .breaks("sbc/format-accepted"),
    Entry::defect("format-accepts-unclaimed-type3", "Type 3 is accepted although SPT=001b", |rules| {
        rules.format_verdict(|request, verdict| {
            set_if(verdict, Ok(request.plan(Type3, 0)), (request.fmtpinfo, request.usage) == (0b11, 1))
        })
    })
    .breaks("sbc/format-refused")
    .on("spt=1"),
    Entry::defect("format-accepts-unclaimed-type1", "Type 1 is accepted although SPT=010b", |rules| {
        rules.format_verdict(|request, verdict| {
            set_if(verdict, Ok(request.plan(Type1, 0)), (request.fmtpinfo, request.usage) == (0b10, 0))
        })
    })
    .breaks("sbc/format-refused")
    .on("spt=2"),
    Entry::defect("format-unprotected-ignores-fmtpinfo", "A disk with PROTECT=0 ignores FMTPINFO", |rules| {
        rules.format_request(|request| request.fmtpinfo = 0)
    })
    .breaks("sbc/format-refused")
    .on("protect=0"),
    Entry::defect("format-blames-list-for-cdb", "An illegal FMTPINFO gets INVALID FIELD IN PARAMETER LIST", |rules| {
        rules.format_verdict(|_, verdict| {
            replace_code_if(verdict, INVALID_FIELD_IN_CDB, INVALID_FIELD_IN_PARAMETER_LIST, true)
        })
    })
    .breaks("sbc/format-refused"),
    Entry::defect(
        "format-blames-cdb-for-list",
        "An illegal PROTECTION FIELD USAGE gets INVALID FIELD IN CDB",
        |rules| {
            rules.format_verdict(|request, verdict| {
                replace_code_if(verdict, INVALID_FIELD_IN_PARAMETER_LIST, INVALID_FIELD_IN_CDB, request.usage != 0)
            })
        },
    )
    .breaks("sbc/format-refused"),
    Entry::unconfirmed(
        "format-protects-without-header",
        "A request for protection is accepted with FMTDATA=0",
        |rules| rules.format_request(|request| request.needs_header = false),
    )
    .breaks("sbc/format-needs-list"),
    Entry::defect("format-ignores-fov", "The option bits are accepted with FOV=0", |rules| {
        rules.format_request(|request| request.options |= 0x80)
    })
    .breaks("sbc/format-header"),
    Entry::defect("format-ignores-p-i-information", "P_I_INFORMATION is ignored", |rules| {
        rules.format_request(|request| request.p_i_information = 0)
    })
    .breaks("sbc/format-header"),
    Entry::defect("format-refused-erases", "A refused format erases the medium all the same", |rules| {
        rules.end(|cmd, ending| {
            if cmd.op == FormatUnit
                && (ending.failed_with(INVALID_FIELD_IN_CDB) || ending.failed_with(INVALID_FIELD_IN_PARAMETER_LIST))
            {
                ending.medium.rewrite_written(|blocks| *blocks = Blocks::patterned(blocks.layout, blocks.lba, &[]));
            }
        })
    })
    .breaks("sbc/refused-unchanged"),
    Entry::defect("format-leaves-zero-pi", "A format leaves PI of zeros", |rules| {
        rules.format_verdict(|_, verdict| {
            verdict.iter_mut().for_each(|plan| plan.first.edit_tuples(|_, tuple| *tuple = ZEROS))
        })
    })
    .breaks("sbc/format-pi"),
    Entry::defect("format-leaves-true-guard", "A format leaves each block's CRC in place of FFFFh", |rules| {
        rules.format_verdict(|_, verdict| verdict.iter_mut().for_each(|plan| plan.first.recompute_guards()))
    })
    .breaks("sbc/format-pi")
    .on("thin=0"),
    Entry::defect("format-type1-leaves-lba", "A type 1 format leaves the LBA in each reference tag", |rules| {
        rules.format_verdict(|request, verdict| {
            if let (Ok(plan), 0b10) = (verdict, request.fmtpinfo) {
                plan.first.edit_tuples(|_, tuple| tuple.ref_tag = 0);
                plan.increments_ref_tag = true;
            }
        })
    })
    .breaks("sbc/format-pi"),
    Entry::defect(
        "format-pattern-gets-guard",
        "A format with a pattern leaves the pattern's CRC in place of FFFFh",
        |rules| {
            rules.format_verdict(|_, verdict| {
                verdict.iter_mut().filter(|plan| plan.patterned).for_each(|plan| plan.first.recompute_guards())
            })
        },
    )
    .breaks("sbc/format-pi"),
    Entry::defect("format-pattern-ignored", "An initialization pattern is accepted but not written", |rules| {
        rules.format_request(|request| request.pattern = None)
    })
    .breaks("sbc/format-pattern"),
    Entry::defect("format-in-progress-allows-read", "READ succeeds while a format is in progress", |rules| {
        rules.admit(|cmd, verdict| accept_if(verdict, codes::FORMAT_IN_PROGRESS, cmd.op == Read))
    })
    .breaks("sbc/format-in-progress"),
    Entry::unconfirmed(
        "format-tells-nobody",
        "A format that changes the type gives other nexuses no unit attention",
        |rules| {
            rules.format_verdict(|_, verdict| verdict.iter_mut().for_each(|plan| plan.attention_for_others = false))
        },
    )
    .breaks("sbc/format-attention"),
];
