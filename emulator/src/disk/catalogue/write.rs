//! Defects in how WRITE and WRITE AND VERIFY check, keep and generate protection information.

use super::helpers::*;

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("write-guard-unchecked", "WRITE never checks the guard", |rules| {
        rules.check(|cmd, _, check| check.on.guard &= cmd.op != Write)
    })
    .breaks("sbc/write-guard"),
    Entry::defect("write-ref-tag-unchecked", "WRITE never checks the reference tag", |rules| {
        rules.check(|cmd, _, check| check.on.ref_tag &= cmd.op != Write)
    })
    .breaks("sbc/write-ref-tag"),
    Entry::defect("write12-ref-tag-unchecked", "WRITE (12) does not check the reference tag", |rules| {
        rules.check(|cmd, _, check| check.on.ref_tag &= !cmd.is(Write, 12))
    })
    .breaks("sbc/write-ref-tag"),
    Entry::defect("write16-guard-unchecked", "WRITE (16) does not check the guard", |rules| {
        rules.check(|cmd, _, check| check.on.guard &= !cmd.is(Write, 16))
    })
    .breaks("sbc/write-guard"),
    Entry::defect("write32-ref-tag-unchecked", "WRITE (32) does not check the reference tag", |rules| {
        rules.check(|cmd, _, check| check.on.ref_tag &= !cmd.is(Write, 32))
    })
    .breaks("sbc/write-ref-tag")
    .on("type=2"),
    Entry::defect("write-010-checks-guard", "WRPROTECT=010b checks the guard", |rules| {
        rules.check(|cmd, _, check| check.on.guard |= cmd.has_code(Write, 0b010))
    })
    .breaks("sbc/write-unchecked"),
    Entry::defect("write-011-checks", "WRPROTECT=011b checks as 001b does", |rules| {
        rules.check(|cmd, _, check| set_if(&mut check.on, Fields::ALL, cmd.has_code(Write, 0b011)))
    })
    .breaks("sbc/write-unchecked"),
    Entry::defect("write-100-skips-guard", "WRPROTECT=100b does not check the guard", |rules| {
        rules.check(|cmd, _, check| check.on.guard &= !cmd.has_code(Write, 0b100))
    })
    .breaks("sbc/write-guard"),
    Entry::defect("write-100-checks-ref-tag", "WRPROTECT=100b checks the reference tag", |rules| {
        rules.check(|cmd, _, check| check.on.ref_tag |= cmd.has_code(Write, 0b100))
    })
    .breaks("sbc/write-unchecked"),
    Entry::defect("write-100-checks-app-tag", "WRPROTECT=100b checks the application tag", |rules| {
        rules.check(|cmd, _, check| check.on.app_tag |= cmd.has_code(Write, 0b100))
    })
    .breaks("sbc/write-unchecked")
    .on("type=2"),
    Entry::defect("write-101-skips-guard", "WRPROTECT=101b does not check the guard", |rules| {
        rules.check(|cmd, _, check| check.on.guard &= !cmd.has_code(Write, 0b101))
    })
    .breaks("sbc/write-guard"),
    Entry::defect("write-skips-first-block", "WRITE does not check the first of several blocks", |rules| {
        rules.check(|cmd, spot, check| check.skip_if(cmd.op == Write && spot.block() == 0 && cmd.blocks > 1))
    })
    .breaks("sbc/write-guard"),
    Entry::defect("write-skips-last-block", "WRITE does not check the last of several blocks", |rules| {
        rules.check(|cmd, spot, check| check.skip_if(cmd.op == Write && spot.in_last_block()))
    })
    .breaks("sbc/write-guard"),
    Entry::defect("write-skips-middle-blocks", "WRITE checks only its first and last block", |rules| {
        rules.check(|cmd, spot, check| check.skip_if(cmd.op == Write && spot.block() > 0 && !spot.in_last_block()))
    })
    .breaks("sbc/write-guard"),
    Entry::defect("write-single-block-unchecked", "A WRITE of one block checks nothing", |rules| {
        rules.check(|cmd, _, check| check.skip_if(cmd.op == Write && cmd.blocks == 1))
    })
    .breaks("sbc/write-guard"),
    Entry::defect("write-long-transfer-unchecked", "WRITE checks only its first 128 blocks", |rules| {
        rules.check(|cmd, spot, check| check.skip_if(cmd.op == Write && spot.block() >= FIRST_PIECE))
    })
    .breaks("sbc/write-guard"),
    Entry::defect(
        "write-high-lba-ref-tag-unchecked",
        "WRITE does not check reference tags from LBA 2^32 on",
        |rules| rules.check(|cmd, spot, check| check.on.ref_tag &= cmd.op != Write || spot.lba() < HIGH_LBA),
    )
    .breaks("sbc/write-ref-tag"),
    Entry::defect("write-fua-unchecked", "A WRITE with FUA checks nothing", |rules| {
        rules.check(|cmd, _, check| check.skip_if(cmd.op == Write && cmd.flag(3)))
    })
    .breaks("sbc/write-guard"),
    Entry::defect("write-type3-guard-unchecked", "On type 3, WRITE does not check the guard", |rules| {
        rules.check(|cmd, _, check| check.on.guard &= cmd.op != Write || cmd.protection() != 3)
    })
    .breaks("sbc/write-guard")
    .on("type=3"),
    Entry::defect("write-520-guard-unchecked", "With 520-byte blocks, WRITE does not check the guard", |rules| {
        rules.check(|cmd, _, check| check.on.guard &= cmd.op != Write || cmd.layout.block != 520)
    })
    .breaks("sbc/write-guard")
    .on("block=520"),
    Entry::defect("write-guard-low-byte-only", "WRITE compares only the low byte of the guard", |rules| {
        rules.check(|cmd, _, check| set_if(&mut check.mask.guard, 0x00FF, cmd.op == Write))
    })
    .breaks("sbc/write-guard"),
    Entry::defect("write-guard-zero-unchecked", "WRITE takes a guard of zero for no guard", |rules| {
        rules.check(|cmd, _, check| check.on.guard &= cmd.op != Write || check.found.guard != 0)
    })
    .breaks("sbc/write-guard"),
    Entry::defect(
        "write-error-is-illegal-request",
        "A failed check of data-out has the key ILLEGAL REQUEST",
        |rules| rules.policy.data_out_failure = codes::check_failed(0x5),
    )
    .breaks("sbc/check-sense"),
    Entry::defect("write-errors-all-guard", "Every failed check of data-out is reported as the guard's", |rules| {
        rules.policy.data_out_failure = [rules.policy.data_out_failure[0]; 3]
    })
    .breaks("sbc/write-ref-tag"),
    Entry::defect("write-replaces-app-tag", "WRITE stores its own application tag although ATO=1", |rules| {
        rules.stored(|cmd, _, tuple| {
            set_if(tuple, Tuple { app_tag: 0, ..*tuple }, cmd.op == Write && tuple.app_tag != u16::MAX)
        })
    })
    .breaks("sbc/pi-stored"),
    Entry::defect("write-repairs-guard", "WRITE stores a new guard in place of the one sent", |rules| {
        rules.stored(|cmd, spot, tuple| set_if(&mut tuple.guard, spot.correct_guard(), cmd.op == Write))
    })
    .breaks("sbc/pi-stored"),
    Entry::defect(
        "write-type2-stores-lba",
        "On type 2, WRITE (32) stores the LBA in place of the reference tag sent",
        |rules| {
            rules.stored(|cmd, spot, tuple| {
                set_if(&mut tuple.ref_tag, spot.lba() as u32, cmd.is(Write, 32) && cmd.protect != 0)
            })
        },
    )
    .breaks("sbc/pi-stored")
    .on("type=2"),
    Entry::defect(
        "write-type3-replaces-ref-tag",
        "On type 3, WRITE stores its own reference tag although ATO=1",
        |rules| {
            rules.stored(|cmd, spot, tuple| {
                set_if(
                    &mut tuple.ref_tag,
                    spot.lba() as u32,
                    cmd.op == Write && cmd.protect != 0 && cmd.protection() == 3,
                )
            })
        },
    )
    .breaks("sbc/pi-stored")
    .on("type=3"),
    Entry::defect("write-long-transfer-loses-pi", "WRITE keeps the PI of only its first 128 blocks", |rules| {
        rules.stored(|cmd, spot, tuple| set_if(tuple, Tuple::ALL_ONES, cmd.op == Write && spot.block() >= FIRST_PIECE))
    })
    .breaks("sbc/pi-stored"),
    Entry::defect("generated-guard-missing", "WRPROTECT=000b stores a guard of FFFFh", |rules| {
        rules.stored(|cmd, _, tuple| set_if(&mut tuple.guard, u16::MAX, cmd.has_code(Write, 0)))
    })
    .breaks("sbc/pi-generated"),
    Entry::defect(
        "generated-guard-covers-512-bytes",
        "With 4096-byte blocks, a generated guard covers only 512 bytes",
        |rules| {
            rules.stored(|cmd, spot, tuple| {
                let covered = spot.blocks.data(spot.index).chunks(512).next().unwrap_or_default();
                set_if(&mut tuple.guard, piconform_scsi::crc::guard(covered), cmd.has_code(Write, 0));
            })
        },
    )
    .breaks("sbc/pi-generated")
    .on("block=4096"),
    Entry::defect(
        "generated-app-tag-zero",
        "WRPROTECT=000b stores an application tag of zero although ATO=1",
        |rules| rules.policy.generated_app_tag = 0,
    )
    .breaks("sbc/pi-generated"),
    Entry::defect(
        "generated-ref-tag-constant",
        "On type 1, WRPROTECT=000b gives every block the first one's reference tag",
        |rules| {
            rules.stored(|cmd, _, tuple| {
                set_if(&mut tuple.ref_tag, cmd.lba as u32, cmd.has_code(Write, 0) && cmd.protection() == 1)
            })
        },
    )
    .breaks("sbc/pi-generated"),
    Entry::defect(
        "generated-ref-tag-high-lba",
        "On type 1, WRPROTECT=000b stores FFFFFFFFh from LBA 2^32 on",
        |rules| {
            rules.stored(|cmd, spot, tuple| {
                set_if(&mut tuple.ref_tag, u32::MAX, cmd.has_code(Write, 0) && spot.lba() >= HIGH_LBA)
            })
        },
    )
    .breaks("sbc/pi-generated"),
    Entry::defect(
        "generated-ref-tag-type2",
        "On type 2, WRPROTECT=000b stores the LBA in place of FFFFFFFFh",
        |rules| {
            rules.stored(|cmd, spot, tuple| {
                set_if(&mut tuple.ref_tag, spot.lba() as u32, cmd.has_code(Write, 0) && cmd.protection() == 2)
            })
        },
    )
    .breaks("sbc/pi-generated")
    .on("type=2"),
    Entry::defect("generated-ref-tag-type3", "On type 3, WRPROTECT=000b stores a reference tag of zero", |rules| {
        rules.stored(|cmd, _, tuple| set_if(&mut tuple.ref_tag, 0, cmd.has_code(Write, 0) && cmd.protection() == 3))
    })
    .breaks("sbc/pi-generated")
    .on("type=3"),
    Entry::unconfirmed("write6-generates-nothing", "WRITE (6) stores PI of all ones", |rules| {
        rules.stored(|cmd, _, tuple| set_if(tuple, Tuple::ALL_ONES, cmd.is(Write, 6)))
    })
    .breaks("sbc/write6-generated"),
    Entry::defect("write-verify-guard-unchecked", "WRITE AND VERIFY does not check the guard", |rules| {
        rules.check(|cmd, _, check| check.on.guard &= cmd.op != WriteVerify)
    })
    .breaks("sbc/write-guard"),
    Entry::defect(
        "write-verify16-ref-tag-unchecked",
        "WRITE AND VERIFY (16) does not check the reference tag",
        |rules| rules.check(|cmd, _, check| check.on.ref_tag &= !cmd.is(WriteVerify, 16)),
    )
    .breaks("sbc/write-ref-tag"),
    Entry::defect("write-verify32-unchecked", "WRITE AND VERIFY (32) checks nothing", |rules| {
        rules.check(|cmd, _, check| check.skip_if(cmd.is(WriteVerify, 32)))
    })
    .breaks("sbc/write-guard")
    .on("type=2"),
    Entry::defect("write-verify-bytchk-unchecked", "WRITE AND VERIFY with BYTCHK=01b checks nothing", |rules| {
        rules.check(|cmd, _, check| check.skip_if(cmd.op == WriteVerify && cmd.bytchk() == 1))
    })
    .breaks("sbc/write-guard"),
    Entry::defect(
        "write-verify12-loses-app-tag",
        "WRITE AND VERIFY (12) stores FFFFh in place of the application tag sent",
        |rules| rules.stored(|cmd, _, tuple| set_if(&mut tuple.app_tag, u16::MAX, cmd.is(WriteVerify, 12))),
    )
    .breaks("sbc/pi-stored"),
    Entry::defect(
        "write-verify-generates-nothing",
        "WRITE AND VERIFY with WRPROTECT=000b stores PI of all ones",
        |rules| rules.stored(|cmd, _, tuple| set_if(tuple, Tuple::ALL_ONES, cmd.has_code(WriteVerify, 0))),
    )
    .breaks("sbc/pi-generated"),
];
