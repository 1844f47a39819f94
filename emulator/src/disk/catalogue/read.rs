//! Defects in how READ checks and returns protection information.

use super::helpers::*;

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("read-guard-unchecked", "READ never checks the guard", |rules| {
        rules.check(|cmd, _, check| check.on.guard &= cmd.op != Read)
    })
    .breaks("sbc/read-guard"),
    Entry::defect("read-ref-tag-unchecked", "READ never checks the reference tag", |rules| {
        rules.check(|cmd, _, check| check.on.ref_tag &= cmd.op != Read)
    })
    .breaks("sbc/read-ref-tag"),
    Entry::defect("read6-unchecked", "READ (6) checks nothing", |rules| {
        rules.check(|cmd, _, check| check.skip_if(cmd.is(Read, 6)))
    })
    .breaks("sbc/read-guard"),
    Entry::defect("read12-guard-unchecked", "READ (12) does not check the guard", |rules| {
        rules.check(|cmd, _, check| check.on.guard &= !cmd.is(Read, 12))
    })
    .breaks("sbc/read-guard"),
    Entry::defect("read16-ref-tag-unchecked", "READ (16) does not check the reference tag", |rules| {
        rules.check(|cmd, _, check| check.on.ref_tag &= !cmd.is(Read, 16))
    })
    .breaks("sbc/read-ref-tag"),
    Entry::defect("read32-ref-tag-unchecked", "READ (32) does not check the reference tag", |rules| {
        rules.check(|cmd, _, check| check.on.ref_tag &= !cmd.is(Read, 32))
    })
    .breaks("sbc/read-ref-tag")
    .on("type=2"),
    Entry::defect("read32-app-tag-unchecked", "READ (32) does not check the application tag", |rules| {
        rules.check(|cmd, _, check| check.on.app_tag &= !cmd.is(Read, 32))
    })
    .breaks("sbc/read-app-tag")
    .on("type=2"),
    Entry::defect("read-000-unchecked", "RDPROTECT=000b checks nothing although DPICZ=0", |rules| {
        rules.check(|cmd, _, check| check.skip_if(cmd.has_code(Read, 0)))
    })
    .breaks("sbc/read-guard"),
    Entry::defect("read-010-checks-guard", "RDPROTECT=010b checks the guard", |rules| {
        rules.check(|cmd, _, check| check.on.guard |= cmd.has_code(Read, 0b010))
    })
    .breaks("sbc/read-unchecked"),
    Entry::defect("read-010-skips-ref-tag", "RDPROTECT=010b does not check the reference tag", |rules| {
        rules.check(|cmd, _, check| check.on.ref_tag &= !cmd.has_code(Read, 0b010))
    })
    .breaks("sbc/read-ref-tag"),
    Entry::defect("read-011-checks", "RDPROTECT=011b checks as 001b does", |rules| {
        rules.check(|cmd, _, check| set_if(&mut check.on, Fields::ALL, cmd.has_code(Read, 0b011)))
    })
    .breaks("sbc/read-unchecked"),
    Entry::defect("read-100-skips-guard", "RDPROTECT=100b does not check the guard", |rules| {
        rules.check(|cmd, _, check| check.on.guard &= !cmd.has_code(Read, 0b100))
    })
    .breaks("sbc/read-guard"),
    Entry::defect("read-100-checks-ref-tag", "RDPROTECT=100b checks the reference tag", |rules| {
        rules.check(|cmd, _, check| check.on.ref_tag |= cmd.has_code(Read, 0b100))
    })
    .breaks("sbc/read-unchecked"),
    Entry::defect("read-100-checks-app-tag", "RDPROTECT=100b checks the application tag", |rules| {
        rules.check(|cmd, _, check| check.on.app_tag |= cmd.has_code(Read, 0b100))
    })
    .breaks("sbc/read-unchecked")
    .on("type=2"),
    Entry::defect("read-101-skips-ref-tag", "RDPROTECT=101b does not check the reference tag", |rules| {
        rules.check(|cmd, _, check| check.on.ref_tag &= !cmd.has_code(Read, 0b101))
    })
    .breaks("sbc/read-ref-tag"),
    Entry::defect("read-checks-first-block-only", "READ checks only its first block", |rules| {
        rules.check(|cmd, spot, check| check.skip_if(cmd.op == Read && spot.block() > 0))
    })
    .breaks("sbc/read-guard"),
    Entry::defect("read-skips-last-block", "READ does not check the last of several blocks", |rules| {
        rules.check(|cmd, spot, check| check.skip_if(cmd.op == Read && spot.in_last_block()))
    })
    .breaks("sbc/read-guard"),
    Entry::defect("read-long-transfer-unchecked", "READ checks only its first 128 blocks", |rules| {
        rules.check(|cmd, spot, check| check.skip_if(cmd.op == Read && spot.block() >= FIRST_PIECE))
    })
    .breaks("sbc/read-guard"),
    Entry::defect("read-high-lba-ref-tag-unchecked", "READ does not check reference tags from LBA 2^32 on", |rules| {
        rules.check(|cmd, spot, check| check.on.ref_tag &= cmd.op != Read || spot.lba() < HIGH_LBA)
    })
    .breaks("sbc/read-ref-tag"),
    Entry::defect("read-last-lba-unchecked", "READ does not check the last block of the medium", |rules| {
        rules.check(|cmd, spot, check| check.skip_if(cmd.op == Read && spot.lba() + 1 == cmd.capacity))
    })
    .breaks("sbc/read-guard"),
    Entry::defect("read-type3-guard-unchecked", "On type 3, READ does not check the guard", |rules| {
        rules.check(|cmd, _, check| check.on.guard &= cmd.op != Read || cmd.protection() != 3)
    })
    .breaks("sbc/read-guard")
    .on("type=3"),
    Entry::defect("read-type2-short-cdb-unchecked", "On type 2, a READ with a short CDB checks nothing", |rules| {
        rules.check(|cmd, _, check| check.skip_if(cmd.op == Read && cmd.protection() == 2 && cmd.size < 32))
    })
    .breaks("sbc/read-guard")
    .on("type=2"),
    Entry::defect("read-4096-guard-unchecked", "With 4096-byte blocks, READ does not check the guard", |rules| {
        rules.check(|cmd, _, check| check.on.guard &= cmd.op != Read || cmd.layout.block != 4096)
    })
    .breaks("sbc/read-guard")
    .on("block=4096"),
    Entry::defect("read-ref-tag-16-bits", "READ compares only the low half of the reference tag", |rules| {
        rules.check(|cmd, _, check| set_if(&mut check.mask.ref_tag, 0xFFFF, cmd.op == Read && cmd.protection() == 1))
    })
    .breaks("sbc/read-ref-tag"),
    Entry::defect("read32-expects-lba", "READ (32) expects the LBA in place of the CDB's reference tag", |rules| {
        rules.check(|cmd, spot, check| set_if(&mut check.expected.ref_tag, spot.lba() as u32, cmd.is(Read, 32)))
    })
    .breaks("sbc/read-good-pi")
    .on("type=2"),
    Entry::defect("ref-tag-does-not-wrap", "The expected reference tag stops at FFFFFFFFh", |rules| {
        rules.check(|_, spot, check| {
            let wrapped = spot.side != Compare && (check.expected.ref_tag as usize) < spot.index;
            set_if(&mut check.expected.ref_tag, u32::MAX, wrapped);
        })
    })
    .breaks("sbc/read-good-pi"),
    Entry::defect("type2-ref-tag-does-not-wrap", "On type 2, the expected reference tag stops at FFFFFFFFh", |rules| {
        rules.check(|cmd, spot, check| {
            if let Some(expected) = cmd.expected.filter(|_| spot.side != Compare) {
                check.expected.ref_tag = expected.ref_tag.saturating_add(spot.index as u32);
            }
        })
    })
    .breaks("sbc/read-good-pi")
    .on("type=2"),
    Entry::defect(
        "app-tag-mask-one-sided",
        "The mask is applied to the stored application tag but not to the expected one",
        |rules| {
            rules.check(|cmd, spot, check| {
                if cmd.expected.is_some() && cmd.control.ato && spot.side != Compare && check.mask.app_tag != 0 {
                    check.found.app_tag &= check.mask.app_tag;
                    check.mask.app_tag = u16::MAX;
                }
            })
        },
    )
    .breaks("sbc/tag-mask")
    .on("type=2"),
    Entry::defect("app-tag-mask-ignored", "Any mask but zero checks the whole application tag", |rules| {
        rules.check(|_, _, check| {
            let partial = check.mask.app_tag != 0;
            set_if(&mut check.mask.app_tag, u16::MAX, partial);
        })
    })
    .breaks("sbc/tag-mask")
    .on("type=2"),
    Entry::defect("app-tag-mask-zero-checks-all", "A mask of zero checks the whole application tag", |rules| {
        rules.command(|cmd| cmd.expected.iter_mut().filter(|tags| tags.mask == 0).for_each(|tags| tags.mask = u16::MAX))
    })
    .breaks("sbc/tag-mask")
    .on("type=2"),
    Entry::defect("app-tag-low-byte-only", "Only the low byte of the application tag is checked", |rules| {
        rules.command(|cmd| cmd.expected.iter_mut().for_each(|tags| tags.mask &= 0x00FF))
    })
    .breaks("sbc/read-app-tag")
    .on("type=2"),
    Entry::defect("read-recomputes-guard", "READ returns a new guard in place of the stored one", |rules| {
        rules.sent(|cmd, spot, tuple| {
            set_if(&mut tuple.guard, spot.correct_guard(), cmd.op == Read && tuple.app_tag != u16::MAX)
        })
    })
    .breaks("sbc/pi-stored"),
    Entry::defect("read12-zeroes-app-tag", "READ (12) returns an application tag of zero", |rules| {
        rules.sent(|cmd, _, tuple| set_if(&mut tuple.app_tag, 0, cmd.is(Read, 12)))
    })
    .breaks("sbc/pi-stored"),
    Entry::defect("read-error-is-medium-error", "A failed check of the medium has the key MEDIUM ERROR", |rules| {
        rules.policy.medium_failure = codes::check_failed(0x3)
    })
    .breaks("sbc/check-sense"),
    Entry::defect("read-tag-errors-swapped", "On reads, the codes for the two tags are swapped", |rules| {
        rules.policy.medium_failure.swap(1, 2)
    })
    .breaks("sbc/read-ref-tag"),
];
