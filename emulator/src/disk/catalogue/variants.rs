//! Disks that conform, and differ from the default one wherever the standard leaves a choice.

use super::helpers::*;
use crate::disk::rules::Retention;
use piconform_scsi::Status;
use piconform_scsi::sense::SenseKey;

pub(super) const ENTRIES: &[Entry] = &[
    Entry::variant("sbc3", "An SBC-3 disk", |_| {})
        .lacks("sbc/atomic sbc/scattered* sbc/format-needs-list sbc/write-same-ndob")
        .on("standard=sbc3"),
    Entry::variant("newest-version-only", "Only the newest version descriptors are listed", |rules| {
        rules.end(|_, ending| ending.edit_inquiry(64..68, |_| 0))
    }),
    Entry::variant("unprotected", "PROTECT=0", |_| {}).lacks("sbc/* xor/*").on("protect=0"),
    Entry::variant("unprotected-with-spt", "PROTECT=0, with a value in SPT, where it means nothing", |rules| {
        rules.end(|_, ending| ending.edit_vpd(0x86, 4..5, |byte| byte | 0x18))
    })
    .lacks("sbc/* xor/*")
    .on("protect=0"),
    Entry::variant("protection-off", "PROTECT=1 on a type 0 format", |_| {}).on("type=0"),
    Entry::variant("type1-only", "SPT=000b, and no 32-byte commands", |_| {})
        .lacks("sbc/orwrite-generation sbc/tag-mask sbc/type-2-short sbc/verify-tag-mask xor/type-2")
        .on("spt=0&without=cdb32"),
    Entry::variant("types-1-and-2", "SPT=001b", |_| {}).on("spt=1"),
    Entry::variant("type2-only", "SPT=010b", |_| {})
        .lacks("sbc/orwrite-generation sbc/miscompare-offset sbc/write-same-tag-page xor/wrprotect")
        .on("spt=2"),
    Entry::variant("types-1-and-3", "SPT=011b", |_| {})
        .lacks("sbc/tag-mask sbc/type-2-short sbc/verify-tag-mask xor/type-2")
        .on("spt=3"),
    Entry::variant("type3-only", "SPT=100b", |_| {})
        .lacks("sbc/tag-mask sbc/type-2-short sbc/verify-tag-mask sbc/write-same-tag-page xor/type-2")
        .on("spt=4"),
    Entry::variant("types-2-and-3", "SPT=101b", |_| {}).lacks("sbc/write-same-tag-page").on("spt=5"),
    Entry::variant("types-by-page", "SPT=110b, with types 1 and 3 in page B4h", |_| {})
        .lacks("sbc/tag-mask sbc/type-2-short sbc/verify-tag-mask xor/type-2")
        .on("spt=6&types=1,3"),
    Entry::variant("block-520", "Blocks hold 520 bytes of user data", |_| {}).on("block=520"),
    Entry::variant("block-528", "Blocks hold 528 bytes of user data, and no other length is offered", |_| {})
        .on("block=528&block_lengths="),
    Entry::variant("eight-intervals", "Blocks of 4096 bytes have eight intervals", |_| {})
        .on("type=2&block=4096&exponent=3"),
    Entry::variant("no-intervals", "P_I_I_SUP=0", |_| {}).on("intervals=0"),
    Entry::variant("small", "65,536 blocks, and transfers of at most 8", |_| {})
        .lacks("sbc/unmapped-pi sbc/verify-unmapped sbc/write-same-ndob sbc/write-same-unmap")
        .on("blocks=65536&max_transfer=8"),
    Entry::variant("no-transfer-limit", "No MAXIMUM TRANSFER LENGTH is reported", |_| {}).on("max_transfer=0"),
    Entry::variant("mandatory-commands-only", "Every optional command is missing", |_| {})
        .lacks(
            "sbc/atomic sbc/claims-commands sbc/orwrite-generation sbc/scattered* \
         xor/* sbc/compare-* sbc/write-same* sbc/bytchk sbc/dpicz sbc/long-block sbc/miscompare-offset \
         sbc/mode-bits sbc/orwrite sbc/reassigned-pi sbc/rwwp sbc/tag-mask sbc/tag-page sbc/type-2-short \
         sbc/uncorrectable sbc/unmapped-pi sbc/verify-tag-mask sbc/verify-unmapped sbc/write-app-tag \
         sbc/write6-generated",
        )
        .on("spt=0&thin=0&without=optional"),
    Entry::variant(
        "no-opcode-report",
        "REPORT SUPPORTED OPERATION CODES and some optional commands are missing",
        |_| {},
    )
    .lacks("sbc/claims-commands sbc/orwrite-generation xor/* sbc/orwrite sbc/write6-generated")
    .on("without=report_opcodes,read6,write6,read12,write12,orwrite,xor"),
    Entry::variant("few-pages", "Optional pages, saved values, NDOB and format patterns are missing", |_| {})
        .lacks("sbc/format-pattern sbc/tag-page sbc/write-same-ndob sbc/write-same-tag-page xor/page xor/xordis")
        .on("without=vpd_b1,vpd_b4,app_tag_page,xor_page,caching_page,saved_pages,init_pattern,ndob"),
    Entry::variant(
        "unknown-action-is-unknown-opcode",
        "A missing service action gets INVALID COMMAND OPERATION CODE",
        |rules| {
            rules.end(|cmd, ending| {
                replace_code_if(&mut ending.outcome, INVALID_FIELD_IN_CDB, INVALID_OPCODE, cmd.op == Unsupported)
            })
        },
    )
    .lacks("sbc/orwrite-generation xor/*")
    .on("without=orwrite32,write_same32,xor"),
    Entry::variant("cdb6-needs-type0", "READ (6) and WRITE (6) are refused on a protected format", |rules| {
        rules.admit(|cmd, verdict| {
            refuse_if(verdict, INVALID_OPCODE, cmd.op.has_range() && cmd.size == 6 && cmd.layout.has_pi())
        })
    })
    .lacks("sbc/write6-generated"),
    Entry::variant(
        "type0-blames-code-first",
        "On type 0, a 32-byte CDB with a protect code gets INVALID FIELD IN CDB",
        |rules| {
            rules.admit(|cmd, verdict| {
                replace_code_if(
                    verdict,
                    INVALID_OPCODE,
                    INVALID_FIELD_IN_CDB,
                    cmd.protection() == 0 && cmd.protect != 0 && cmd.expected.is_some(),
                )
            })
        },
    )
    .on("type=0"),
    Entry::variant("checks-nothing", "GRD_CHK, APP_CHK and REF_CHK are zero", |_| {})
        .lacks("sbc/atomic sbc/bad-block-not-stored sbc/read-app-tag sbc/read-guard sbc/read-ref-tag sbc/sense-format")
        .on("grd_chk=0&app_chk=0&ref_chk=0"),
    Entry::variant("checks-guard-only", "APP_CHK and REF_CHK are zero", |_| {})
        .lacks("sbc/read-app-tag sbc/read-ref-tag")
        .on("app_chk=0&ref_chk=0"),
    Entry::variant(
        "checks-data-out-regardless",
        "The _CHK bits are zero, and data-out is checked all the same",
        |rules| {
            rules.command(|cmd| {
                set_if(
                    &mut cmd.policy.checks,
                    Fields::ALL,
                    matches!(cmd.op, Write | WriteVerify | WriteSame | CompareWrite),
                )
            })
        },
    )
    .lacks("sbc/atomic sbc/read-app-tag sbc/read-guard sbc/read-ref-tag")
    .on("grd_chk=0&app_chk=0&ref_chk=0"),
    Entry::variant("skips-optional-checks", "Data-out gets only the checks that are required", |rules| {
        rules.check(|cmd, spot, check| {
            if spot.side == DataOut {
                check.on.app_tag &= cmd.control.rwwp && cmd.op != Verify;
                check.on.ref_tag &= cmd.protect == 0b001;
            }
        })
    }),
    Entry::variant(
        "compares-known-app-tags-only",
        "VERIFY compares the application tag only if it knows what to expect",
        |rules| {
            rules.check(|cmd, spot, check| {
                check.on.app_tag &= spot.side != Compare || cmd.expected.is_some() || cmd.control.atmpe
            })
        },
    ),
    Entry::variant("escapes-data-out", "NO_PI_CHK=1", |_| {}).on("no_pi_chk=1"),
    Entry::variant("reports-last-error", "Of several bad fields and blocks, the last is reported", |rules| {
        rules.policy.reports_last_error = true
    }),
    Entry::variant("compares-before-checking", "VERIFY compares before it checks its data-out", |rules| {
        rules.policy.compares_before_checking = true
    }),
    Entry::variant("writes-up-to-error", "A write that fails a check stores the blocks before the bad one", |rules| {
        rules.policy.writes_up_to_error = true
    }),
    Entry::variant("terse-sense", "Failed checks have no INFORMATION, and refusals no field pointer", |rules| {
        rules.end(|_, ending| {
            ending.edit_sense(SenseKey::ABORTED_COMMAND, |sense| sense.information = None);
            ending.edit_sense(SenseKey::ILLEGAL_REQUEST, |sense| sense.key_specific = None);
        })
    }),
    Entry::variant("descriptor-sense", "D_SENSE is fixed at one", |_| {}).on("d_sense=1&fixed=d_sense"),
    Entry::variant("fixed-mode-bits", "No mode bit can be changed", |_| {})
        .lacks("sbc/dpicz sbc/mode-bits sbc/rwwp sbc/tag-mask sbc/verify-tag-mask sbc/write-same-tag-page xor/xordis")
        .on("fixed=ato,dpicz,rwwp,atmpe,d_sense,xordis"),
    Entry::variant("dpicz-set", "DPICZ is fixed at one", |_| {}).on("dpicz=1&fixed=dpicz"),
    Entry::variant("rwwp-set", "RWWP is fixed at one", |_| {})
        .lacks("sbc/pi-generated sbc/write6-generated xor/type-2 xor/xpwrite-needs-pi")
        .on("rwwp=1&fixed=rwwp"),
    Entry::variant("atmpe-set", "ATMPE starts at one", |_| {}).on("atmpe=1"),
    Entry::variant(
        "owns-tags",
        "ATO is fixed at zero, and the disk stores its own tags in all but escaped blocks",
        |rules| {
            rules.stored(|cmd, _, tuple| {
                if !cmd.control.ato && tuple.app_tag != u16::MAX {
                    tuple.app_tag = 0x5A5A;
                    set_if(&mut tuple.ref_tag, 0x5A5A_5A5A, cmd.protection() == 3);
                }
            })
        },
    )
    .lacks("sbc/compare-escape sbc/escape sbc/write-app-tag sbc/write-same-tag-page")
    .on("ato=0&fixed=ato"),
    Entry::variant("generates-own-app-tag", "With ATO=0, a generated application tag is zero", |rules| {
        rules.command(|cmd| set_if(&mut cmd.policy.generated_app_tag, 0, !cmd.control.ato))
    })
    .on("ato=0"),
    Entry::variant(
        "tag-page-ends-at-last-lba",
        "The Application Tag page's ranges must end at the last LBA, as the text has it",
        |rules| rules.policy.tag_ranges_may_reach_capacity = false,
    ),
    Entry::variant("fully-provisioned", "There is no thin provisioning", |_| {})
        .lacks("sbc/unmapped-pi sbc/verify-unmapped sbc/write-same-unmap")
        .on("thin=0"),
    Entry::variant("unmap-does-nothing", "Requests to unmap return GOOD and leave the blocks mapped", |rules| {
        rules.policy.unmaps = false
    }),
    Entry::variant("unmapped-guard-zero", "An unmapped block has a guard of zero", |rules| {
        rules.policy.unmapped_pi.guard = 0
    }),
    Entry::variant("unmapped-not-zero", "LBPRZ=0 and VBULS=0", |_| {})
        .lacks("sbc/unmapped-pi sbc/verify-unmapped")
        .on("lbprz=0&vbuls=0"),
    Entry::variant("unmapped-scrambled", "With LBPRZ=0, an unmapped block returns scrambled PI, unchecked", |rules| {
        rules.policy.unmapped_pi = SCRAMBLED;
        rules.check(|_, spot, check| check.escaped |= spot.side == Side::Medium && check.found == SCRAMBLED);
    })
    .lacks("sbc/unmapped-pi sbc/verify-unmapped")
    .on("lbprz=0"),
    Entry::variant("short-write-same", "WRITE SAME takes 1 to 16 blocks", |_| {}).on("wsnz=1&max_write_same=16"),
    Entry::variant("marked-bad-is-unrecovered", "A block marked by WR_UNCOR gives UNRECOVERED READ ERROR", |rules| {
        rules.policy.marked_bad = codes::UNRECOVERED_READ_ERROR
    }),
    Entry::variant("instant-format", "A format with IMMED is over before the next command", |_| {})
        .on("format_polls=0"),
    Entry::variant("slow-format", "A format with IMMED reports progress twenty times", |_| {}).on("format_polls=20"),
    Entry::variant("format-tells-sender", "The nexus that sent a format gets a unit attention too", |rules| {
        rules.format_verdict(|_, verdict| verdict.iter_mut().for_each(|plan| plan.attention_for_sender = true))
    }),
    Entry::variant("busy-at-times", "Every 61st command gets BUSY", |rules| {
        rules.admit(|cmd, verdict| set_if(verdict, Err(Status::BUSY.into()), cmd.number % 61 == 60 && verdict.is_ok()))
    }),
    Entry::variant("read-cache", "A read cache of 1,024 blocks, with read-ahead", |_| {}).on("read_cache=1024"),
    Entry::variant("write-cache", "A volatile write cache of 512 blocks", |_| {}).on("write_cache=512"),
    Entry::variant("physical-blocks", "Eight logical blocks share a physical one", |_| {}).on("physical_exponent=3"),
    Entry::variant("reordering", "Queued commands finish out of order", |_| {}).on("reorder=true"),
    Entry::variant("caches-and-reordering", "Both caches, physical blocks and reordering together", |_| {})
        .on("read_cache=1024&write_cache=512&physical_exponent=3&reorder=true"),
    Entry::variant("xor-result-read-once", "An XOR result is gone once any part of it has been read", |rules| {
        rules.policy.xor_retention = Retention::AnyRead
    }),
    Entry::variant("xor-result-kept", "An XOR result can be read again", |rules| {
        rules.policy.xor_retention = Retention::Replaced
    }),
    Entry::variant("third-party-xor-kept", "The obsolete third-party XOR commands still work", |_| {})
        .lacks("xor/obsolete-refused")
        .on("third_party=1"),
    Entry::variant("sbc2r11-short-xor-writes", "An SBC-2 r11 disk that takes 64 blocks in an XOR write", |_| {})
        .on("standard=sbc2r11&max_xor_write=64"),
    Entry::variant("sbc2r11-two-ports", "An SBC-2 r11 disk with two ports", |_| {}).on("standard=sbc2r11&multi_port=1"),
    Entry::variant("176-crc-as-examples", "A 03-176r4 disk whose CRC follows the draft's test cases", |_| {})
        .on("standard=03-176r4&crc_order=examples"),
    Entry::variant("176-reads-unchecked", "A 03-176r4 disk that checks nothing on the medium", |rules| {
        rules.check(|_, spot, check| check.skip_if(spot.side == Side::Medium))
    })
    .on("standard=03-176r4"),
    Entry::variant(
        "176-unformatted-read-runs",
        "A 03-176r4 disk that ignores RDPROTECT on a medium without PI",
        |rules| rules.command(|cmd| cmd.ignore_code_if(matches!(cmd.op, Read | Verify) && cmd.bytchk() == 0)),
    )
    .on("standard=03-176r4"),
    Entry::variant("orwrite-takes-any-generation", "An earlier user has chosen ORWRITE policy 3h", |_| {})
        .lacks("sbc/orwrite-generation")
        .on("orwrite_policy=3"),
    Entry::variant(
        "176-cannot-insert-pi",
        "A 03-176r4 disk that refuses to make PI for a write that has none",
        |rules| {
            rules.admit(|cmd, verdict| {
                let is_bare = cmd.op.is_protected_write() && cmd.protect == 0 && cmd.layout.has_pi();
                refuse_if(verdict, crate::disk::drafts::t10_03_176::UNKNOWN_FORMAT, is_bare);
            });
        },
    )
    .lacks("03-176r4/third-party")
    .on("standard=03-176r4"),
    Entry::variant("orwrite-drops-old-generation", "An earlier user has chosen ORWRITE policy 5h", |_| {})
        .lacks("sbc/orwrite sbc/orwrite-generation")
        .on("orwrite_policy=5"),
];
