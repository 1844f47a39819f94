//! Defects of a disk that follows 03-176r4.

use super::helpers::*;
use crate::disk::drafts::copy::UNSUPPORTED_SEGMENT;
use crate::disk::drafts::t10_03_176::UNKNOWN_FORMAT;
use piconform_scsi::pi::ProtectionType;

const DRAFT: &str = "standard=03-176r4";

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("176-protect-field-never-enabled", "PROTECT stays 01b after a format with PI", |rules| {
        rules.end(|_, ending| ending.edit_inquiry(5..6, |byte| byte & !0b10))
    })
    .breaks("03-176r4/protect-field")
    .on(DRAFT),
    Entry::defect("176-write-guard-unchecked", "WRITE does not check the guard", |rules| {
        rules.check(|cmd, _, check| check.on.guard &= cmd.op != Write)
    })
    .breaks("03-176r4/write-check")
    .on(DRAFT),
    Entry::defect(
        "176-write16-ref-tag-unchecked",
        "WRITE (16) with code 01b does not check the reference tag",
        |rules| rules.check(|cmd, _, check| check.on.ref_tag &= !cmd.is(Write, 16)),
    )
    .breaks("03-176r4/write-check")
    .on(DRAFT),
    Entry::defect("176-write-10-checks-guard", "WRPROTECT=10b checks the guard", |rules| {
        rules.check(|cmd, _, check| check.on.guard |= cmd.has_code(Write, 0b10))
    })
    .breaks("03-176r4/write-check")
    .on(DRAFT),
    Entry::defect("176-read-11-checks", "RDPROTECT=11b checks", |rules| {
        rules.check(|cmd, _, check| set_if(&mut check.on, Fields::ALL, cmd.has_code(Read, 0b11)))
    })
    .breaks("03-176r4/read-check")
    .on(DRAFT),
    Entry::defect(
        "176-write-honours-escape",
        "An application tag of FFFFh turns off the checks of data-out",
        |rules| rules.check(|_, spot, check| check.escaped |= spot.side == DataOut && check.found.app_tag == u16::MAX),
    )
    .breaks("03-176r4/write-check")
    .on(DRAFT),
    Entry::defect("176-read-error-ratified", "A failed check of the medium has the ratified sense", |rules| {
        rules.policy.medium_failure = codes::check_failed(0xB)
    })
    .breaks("03-176r4/read-check")
    .on(DRAFT),
    Entry::defect("176-write-error-ratified", "A failed check of data-out has the ratified sense", |rules| {
        rules.policy.data_out_failure = codes::check_failed(0xB)
    })
    .breaks("03-176r4/write-check")
    .on(DRAFT),
    Entry::defect(
        "176-unformatted-write-ratified",
        "A write with PI to a medium without any gets INVALID FIELD IN CDB",
        |rules| rules.admit(|_, verdict| replace_code_if(verdict, UNKNOWN_FORMAT, INVALID_FIELD_IN_CDB, true)),
    )
    .breaks("03-176r4/unformatted")
    .on(DRAFT),
    Entry::defect("176-generated-app-tag-ones", "WRPROTECT=00b stores an application tag of FFFFh", |rules| {
        rules.policy.generated_app_tag = u16::MAX
    })
    .breaks("03-176r4/generated")
    .on(DRAFT),
    Entry::defect("176-generated-guard-omits-app-tag", "A generated guard covers the user data alone", |rules| {
        rules.stored(|cmd, spot, tuple| {
            set_if(&mut tuple.guard, piconform_scsi::crc::guard(spot.blocks.data(spot.index)), cmd.has_code(Write, 0))
        })
    })
    .breaks("03-176r4/generated")
    .on(DRAFT),
    Entry::defect("176-verify-pi-not-compared", "VERIFY does not compare PI", |rules| {
        rules.check(|_, spot, check| check.skip_if(spot.side == Compare))
    })
    .breaks("03-176r4/compare")
    .on(DRAFT),
    Entry::defect(
        "176-write-same-counts-from-sent-tag",
        "WRITE SAME counts from the reference tag sent in place of the LBA",
        |rules| rules.policy.repeat_from_lba = false,
    )
    .breaks("03-176r4/write-same")
    .on(DRAFT),
    Entry::defect("176-format-leaves-all-ones", "A format with a pattern leaves PI of all ones", |rules| {
        rules.format_verdict(|_, verdict| {
            if let Some(plan) = verdict.as_mut().ok().filter(|plan| plan.patterned) {
                plan.first.edit_tuples(|_, tuple| *tuple = Tuple::ALL_ONES);
                plan.increments_ref_tag = false;
            }
        })
    })
    .breaks("03-176r4/format-pattern")
    .on(DRAFT),
    Entry::defect(
        "176-format-ignores-tag-pattern",
        "The application tag pattern is ignored although APP_TAG_OWN=1",
        |rules| rules.format_request(|request| request.app_tag = None),
    )
    .breaks("03-176r4/format-pattern")
    .on(DRAFT),
    Entry::defect("176-xdwrite-result-omits-pi", "XDWRITE's result has the PI sent in place of the XOR", |rules| {
        rules.combined(|cmd, _, new, result| result.copy_pi_if(new, cmd.op == XdWrite))
    })
    .breaks("03-176r4/xor")
    .on(DRAFT),
    Entry::defect("176-xdread-ignores-xorpinfo", "XDREAD never sends PI", |rules| {
        rules.command(|cmd| cmd.xorpinfo &= cmd.op != XdRead)
    })
    .breaks("03-176r4/xor")
    .on(DRAFT),
    Entry::defect("176-xdread-unmatched-succeeds", "XDREAD of a range that no XDWRITE had returns GOOD", |rules| {
        rules.end(|cmd, ending| accept_if(&mut ending.outcome, INVALID_FIELD_IN_CDB, cmd.op == XdRead))
    })
    .breaks("03-176r4/xor-range")
    .on(DRAFT),
    Entry::defect("176-xpwrite-unchecked", "XPWRITE does not check its data-out", |rules| {
        rules.check(|cmd, _, check| check.skip_if(cmd.op == XpWrite))
    })
    .breaks("03-176r4/write-check")
    .on(DRAFT),
    Entry::defect("176-copy-never-checks", "EXTENDED COPY ignores CK_PROTECT=1", |rules| {
        rules.secondary(|cmd, secondary| {
            if cmd.op == ExtendedCopy && secondary.flags != 0 {
                secondary.flags = 0b11 << 5;
            }
        })
    })
    .breaks("03-176r4/copy")
    .on(DRAFT),
    Entry::defect("176-copy-always-checks", "EXTENDED COPY has its writes checked although CK_PROTECT=0", |rules| {
        rules.secondary(|cmd, secondary| {
            if cmd.op == ExtendedCopy && secondary.writes && secondary.flags != 0 {
                secondary.flags = 0b01 << 5;
            }
        })
    })
    .breaks("03-176r4/copy")
    .on(DRAFT),
    Entry::defect(
        "176-copy-accepts-variable-stream",
        "EXTENDED COPY returns GOOD for a protected stream of variable records",
        |rules| {
            rules.end(|cmd, ending| {
                accept_if(&mut ending.outcome, INVALID_FIELD_IN_PARAMETER_LIST, cmd.op == ExtendedCopy)
            })
        },
    )
    .breaks("03-176r4/copy-stream")
    .on(DRAFT),
    Entry::defect(
        "176-formats-odd-length",
        "A format with PI takes a block length that is no multiple of 4",
        |rules| {
            rules.format_verdict(|request, verdict| {
                if request.fmtpinfo != 0 && !request.block.is_multiple_of(4) {
                    *verdict = Ok(request.plan(ProtectionType::Type1, 0));
                }
            });
        },
    )
    .breaks("03-176r4/format-length")
    .on("standard=03-176r4&block_lengths=514"),
    Entry::defect("176-empty-verify-refused", "VERIFY of no blocks is refused if it has a code", |rules| {
        rules
            .admit(|cmd, verdict| refuse_if(verdict, INVALID_FIELD_IN_CDB, cmd.has_code(Verify, 1) && cmd.blocks == 0));
    })
    .breaks("03-176r4/zero-length")
    .on(DRAFT),
    Entry::unconfirmed("176-long-verify-passes", "VERIFY returns GOOD beyond MAXIMUM TRANSFER LENGTH", |rules| {
        rules.end(|cmd, ending| {
            accept_if(&mut ending.outcome, INVALID_FIELD_IN_CDB, cmd.op == Verify && cmd.blocks > 128)
        });
    })
    .breaks("03-176r4/transfer-limit")
    .on("standard=03-176r4&max_transfer=128"),
    Entry::defect("176-xdwriteread-generates-no-ref-tag", "XDWRITEREAD with code 00b stores a zero tag", |rules| {
        rules.stored(|cmd, _, tuple| set_if(&mut tuple.ref_tag, 0, cmd.has_code(XdWriteRead, 0)));
    })
    .breaks("03-176r4/generated")
    .on(DRAFT),
    Entry::defect(
        "176-plain-xpwrite-overwrites",
        "XPWRITE with code 00b stores its data in place of the XOR",
        |rules| {
            rules.combined(|cmd, _, new, result| {
                result.replace_if(new, cmd.has_code(XpWrite, 0) && cmd.layout.has_pi())
            });
        },
    )
    .breaks("03-176r4/xor")
    .on(DRAFT),
    Entry::defect("176-xdwrite-extended-unchecked", "XDWRITE EXTENDED does not check its data-out", |rules| {
        rules.check(|cmd, _, check| check.skip_if(cmd.op == XdWriteExtended));
    })
    .breaks("03-176r4/write-check")
    .on(DRAFT),
    Entry::defect(
        "176-copy-skips-unknown-segment",
        "EXTENDED COPY returns GOOD for type 0Dh, and checks nothing",
        |rules| {
            rules.end(|_, ending| {
                accept_if(&mut ending.outcome, UNSUPPORTED_SEGMENT, ending.data_out.get(80) == Some(&0x0D))
            });
        },
    )
    .breaks("03-176r4/copy")
    .on(DRAFT),
    Entry::defect("176-copy-segment-wrong-sense", "An unsupported segment type is called an invalid field", |rules| {
        rules.end(|_, ending| {
            replace_code_if(&mut ending.outcome, UNSUPPORTED_SEGMENT, INVALID_FIELD_IN_PARAMETER_LIST, true)
        });
    })
    .breaks("03-176r4/copy-segment")
    .on(DRAFT),
];
