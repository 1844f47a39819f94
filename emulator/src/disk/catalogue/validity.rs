//! Defects in which commands and protect codes each type accepts.

use super::helpers::*;

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("type0-read12-ignores-code", "On type 0, READ (12) ignores RDPROTECT", |rules| {
        rules.command(|cmd| cmd.ignore_code_if(cmd.is(Read, 12)))
    })
    .breaks("sbc/type-0-code")
    .on("type=0"),
    Entry::defect("type0-write16-ignores-code", "On type 0, WRITE (16) ignores WRPROTECT", |rules| {
        rules.command(|cmd| cmd.ignore_code_if(cmd.is(Write, 16)))
    })
    .breaks("sbc/type-0-code")
    .on("type=0"),
    Entry::defect("type0-verify-ignores-code", "On type 0, VERIFY ignores VRPROTECT", |rules| {
        rules.command(|cmd| cmd.ignore_code_if(cmd.op == Verify))
    })
    .breaks("sbc/type-0-code")
    .on("type=0"),
    Entry::defect("type0-write-verify10-ignores-code", "On type 0, WRITE AND VERIFY (10) ignores WRPROTECT", |rules| {
        rules.command(|cmd| cmd.ignore_code_if(cmd.is(WriteVerify, 10)))
    })
    .breaks("sbc/type-0-code")
    .on("type=0"),
    Entry::defect("type0-write-same16-ignores-code", "On type 0, WRITE SAME (16) ignores WRPROTECT", |rules| {
        rules.command(|cmd| cmd.ignore_code_if(cmd.is(WriteSame, 16)))
    })
    .breaks("sbc/type-0-code")
    .on("type=0"),
    Entry::defect("type0-orwrite-ignores-code", "On type 0, ORWRITE ignores ORPROTECT", |rules| {
        rules.command(|cmd| cmd.ignore_code_if(cmd.op == OrWrite))
    })
    .breaks("sbc/type-0-code")
    .on("type=0"),
    Entry::defect("type0-compare-write-ignores-code", "On type 0, COMPARE AND WRITE ignores WRPROTECT", |rules| {
        rules.command(|cmd| cmd.ignore_code_if(cmd.op == CompareWrite))
    })
    .breaks("sbc/type-0-code")
    .on("type=0"),
    Entry::defect(
        "type0-ignores-code-100",
        "On type 0, only the low two bits of a protect code are looked at",
        |rules| rules.command(|cmd| cmd.ignore_code_if(cmd.protect == 0b100)),
    )
    .breaks("sbc/type-0-code")
    .on("type=0"),
    Entry::defect(
        "type0-wrong-sense",
        "On type 0, a protect code in a short CDB gets INVALID COMMAND OPERATION CODE",
        |rules| {
            rules.admit(|cmd, verdict| {
                replace_code_if(
                    verdict,
                    INVALID_FIELD_IN_CDB,
                    INVALID_OPCODE,
                    cmd.protection() == 0 && cmd.protect != 0,
                )
            })
        },
    )
    .breaks("sbc/type-0-code")
    .on("type=0"),
    Entry::defect(
        "type0-refused-write-lands",
        "On type 0, a WRITE with a protect code is refused but written",
        |rules| {
            rules.end(|cmd, ending| {
                let refused = cmd.op == Write && cmd.protection() == 0 && cmd.protect != 0;
                ending.write_anyway(cmd, 0, refused && ending.failed_with(INVALID_FIELD_IN_CDB));
            })
        },
    )
    .breaks("sbc/refused-unchanged")
    .on("type=0"),
    Entry::unconfirmed("unprotected-disk-ignores-codes", "A disk with PROTECT=0 ignores protect codes", |rules| {
        rules.command(|cmd| cmd.ignore_code_if(true))
    })
    .breaks("sbc/unprotected-code")
    .on("protect=0"),
    Entry::defect("type0-accepts-verify32", "On type 0, VERIFY (32) runs", |rules| {
        rules.admit(|cmd, verdict| accept_if(verdict, INVALID_OPCODE, cmd.is(Verify, 32) && cmd.protection() == 0))
    })
    .breaks("sbc/32-byte-needs-type-2")
    .on("type=0"),
    Entry::defect("type1-accepts-read32", "On type 1, READ (32) runs", |rules| {
        rules.admit(|cmd, verdict| accept_if(verdict, INVALID_OPCODE, cmd.is(Read, 32) && cmd.protection() == 1))
    })
    .breaks("sbc/32-byte-needs-type-2"),
    Entry::defect("type1-accepts-write-same32", "On type 1, WRITE SAME (32) runs", |rules| {
        rules.admit(|cmd, verdict| accept_if(verdict, INVALID_OPCODE, cmd.is(WriteSame, 32) && cmd.protection() == 1))
    })
    .breaks("sbc/32-byte-needs-type-2"),
    Entry::defect("type3-accepts-write32", "On type 3, WRITE (32) runs", |rules| {
        rules.admit(|cmd, verdict| accept_if(verdict, INVALID_OPCODE, cmd.is(Write, 32) && cmd.protection() == 3))
    })
    .breaks("sbc/32-byte-needs-type-2")
    .on("type=3"),
    Entry::defect("type3-accepts-write-verify32", "On type 3, WRITE AND VERIFY (32) runs", |rules| {
        rules.admit(|cmd, verdict| accept_if(verdict, INVALID_OPCODE, cmd.is(WriteVerify, 32) && cmd.protection() == 3))
    })
    .breaks("sbc/32-byte-needs-type-2")
    .on("type=3"),
    Entry::defect(
        "type1-cdb32-wrong-sense",
        "On type 1, the 32-byte commands of type 2 get INVALID FIELD IN CDB",
        |rules| {
            rules.admit(|cmd, verdict| {
                replace_code_if(
                    verdict,
                    INVALID_OPCODE,
                    INVALID_FIELD_IN_CDB,
                    cmd.expected.is_some() && cmd.protection() == 1,
                )
            })
        },
    )
    .breaks("sbc/32-byte-needs-type-2"),
    Entry::defect("type1-refused-write32-lands", "On type 1, WRITE (32) is refused but written", |rules| {
        rules.end(|cmd, ending| {
            ending.write_anyway(
                cmd,
                0,
                cmd.is(Write, 32) && cmd.protection() == 1 && ending.failed_with(INVALID_OPCODE),
            )
        })
    })
    .breaks("sbc/refused-unchanged"),
    Entry::defect("type2-accepts-read16", "On type 2, READ (16) runs with a protect code", |rules| {
        rules.admit(|cmd, verdict| accept_if(verdict, INVALID_OPCODE, cmd.is(Read, 16)))
    })
    .breaks("sbc/type-2-short")
    .on("type=2"),
    Entry::defect("type2-accepts-write10", "On type 2, WRITE (10) runs with a protect code", |rules| {
        rules.admit(|cmd, verdict| accept_if(verdict, INVALID_OPCODE, cmd.is(Write, 10)))
    })
    .breaks("sbc/type-2-short")
    .on("type=2"),
    Entry::defect("type2-accepts-verify12", "On type 2, VERIFY (12) runs with a protect code", |rules| {
        rules.admit(|cmd, verdict| accept_if(verdict, INVALID_OPCODE, cmd.is(Verify, 12)))
    })
    .breaks("sbc/type-2-short")
    .on("type=2"),
    Entry::defect("type2-accepts-write-same10", "On type 2, WRITE SAME (10) runs with a protect code", |rules| {
        rules.admit(|cmd, verdict| accept_if(verdict, INVALID_OPCODE, cmd.is(WriteSame, 10)))
    })
    .breaks("sbc/type-2-short")
    .on("type=2"),
    Entry::defect("type2-accepts-orwrite32", "On type 2, ORWRITE (32) runs with a protect code", |rules| {
        rules.admit(|cmd, verdict| accept_if(verdict, INVALID_OPCODE, cmd.is(OrWrite, 32)))
    })
    .breaks("sbc/type-2-short")
    .on("type=2"),
    Entry::defect("type2-accepts-compare-write", "On type 2, COMPARE AND WRITE runs with a protect code", |rules| {
        rules.admit(|cmd, verdict| accept_if(verdict, INVALID_OPCODE, cmd.op == CompareWrite))
    })
    .breaks("sbc/type-2-short")
    .on("type=2"),
    Entry::defect("type2-wrong-sense", "On type 2, a protect code in a short CDB gets INVALID FIELD IN CDB", |rules| {
        rules.admit(|cmd, verdict| {
            replace_code_if(verdict, INVALID_OPCODE, INVALID_FIELD_IN_CDB, cmd.protection() == 2 && cmd.protect != 0)
        })
    })
    .breaks("sbc/type-2-short")
    .on("type=2"),
    Entry::defect("type2-refuses-plain-read10", "On type 2, READ (10) is refused even with RDPROTECT=000b", |rules| {
        rules.admit(|cmd, verdict| refuse_if(verdict, INVALID_OPCODE, cmd.is(Read, 10) && cmd.protection() == 2))
    })
    .breaks("sbc/zero-code")
    .on("type=2"),
    Entry::defect("type2-refuses-plain-read32", "READ (32) is refused with RDPROTECT=000b", |rules| {
        rules.admit(|cmd, verdict| refuse_if(verdict, INVALID_FIELD_IN_CDB, cmd.is(Read, 32) && cmd.protect == 0))
    })
    .breaks("sbc/zero-code")
    .on("type=2"),
    Entry::defect("read-accepts-code-111", "READ takes the reserved code 111b for 011b", |rules| {
        rules.command(|cmd| {
            let reserved = cmd.has_code(Read, 0b111);
            set_if(&mut cmd.protect, 0b011, reserved);
        })
    })
    .breaks("sbc/reserved-code"),
    Entry::defect("write16-accepts-code-110", "WRITE (16) takes the reserved code 110b for 010b", |rules| {
        rules.command(|cmd| {
            let reserved = cmd.has_code(Write, 0b110) && cmd.size == 16;
            set_if(&mut cmd.protect, 0b010, reserved);
        })
    })
    .breaks("sbc/reserved-code"),
    Entry::defect("verify32-accepts-reserved-codes", "VERIFY (32) runs with the codes 110b and 111b", |rules| {
        rules.admit(|cmd, verdict| accept_if(verdict, INVALID_FIELD_IN_CDB, cmd.is(Verify, 32)))
    })
    .breaks("sbc/reserved-code")
    .on("type=2"),
    Entry::defect("write12-refuses-code-100", "WRITE (12) takes the code 100b for reserved", |rules| {
        rules.admit(|cmd, verdict| {
            refuse_if(verdict, INVALID_FIELD_IN_CDB, cmd.has_code(Write, 0b100) && cmd.size == 12)
        })
    })
    .breaks("sbc/valid-code"),
    Entry::unconfirmed("refuses-code-101", "The code 101b is taken for reserved, as on older drives", |rules| {
        rules.admit(|cmd, verdict| refuse_if(verdict, INVALID_FIELD_IN_CDB, cmd.protect == 0b101))
    })
    .breaks("sbc/code-101b"),
    Entry::unconfirmed("verify-refuses-101b", "VERIFY takes the code 101b for reserved", |rules| {
        rules.admit(|cmd, verdict| refuse_if(verdict, INVALID_FIELD_IN_CDB, cmd.has_code(Verify, 0b101)))
    })
    .breaks("sbc/code-101b"),
    Entry::unconfirmed("write-refuses-101b", "Every command that writes takes the code 101b for reserved", |rules| {
        rules.admit(|cmd, verdict| {
            refuse_if(verdict, INVALID_FIELD_IN_CDB, cmd.op.is_protected_write() && cmd.protect == 0b101)
        })
    })
    .breaks("sbc/code-101b"),
    Entry::defect("verify-accepts-bytchk-10", "VERIFY takes the reserved BYTCHK=10b for 00b", |rules| {
        rules.command(|cmd| cmd.ignore_flag_if(2, cmd.op == Verify && cmd.bytchk() == 0b10))
    })
    .breaks("sbc/bytchk"),
    Entry::defect(
        "write-verify-accepts-bytchk-11",
        "WRITE AND VERIFY takes the reserved BYTCHK=11b for 01b",
        |rules| rules.command(|cmd| cmd.ignore_flag_if(2, cmd.op == WriteVerify && cmd.bytchk() == 0b11)),
    )
    .breaks("sbc/bytchk"),
];
