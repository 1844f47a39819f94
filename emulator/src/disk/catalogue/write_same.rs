//! Defects of WRITE SAME.

use super::helpers::*;

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect(
        "write-same-generates-first-block-only",
        "WRITE SAME generates PI for its first block only",
        |rules| {
            rules.stored(|cmd, spot, tuple| {
                set_if(tuple, Tuple::ALL_ONES, cmd.has_code(WriteSame, 0) && spot.block() > 0)
            })
        },
    )
    .breaks("sbc/pi-generated"),
    Entry::defect("write-same-ref-tag-constant", "WRITE SAME gives every block the reference tag sent", |rules| {
        rules.command(|cmd| cmd.policy.repeat_increments_ref_tag &= cmd.op != WriteSame || cmd.protect == 0)
    })
    .breaks("sbc/write-same"),
    Entry::defect(
        "write-same-ref-tag-restarts",
        "The reference tags of WRITE SAME start again after 128 blocks",
        |rules| {
            rules.stored(|cmd, spot, tuple| {
                if cmd.op == WriteSame && spot.block() >= FIRST_PIECE {
                    *tuple = spot.blocks.tuple(spot.index - FIRST_PIECE as usize * cmd.layout.tuples());
                }
            })
        },
    )
    .breaks("sbc/write-same"),
    Entry::defect("write-same-type3-counts", "On type 3, WRITE SAME counts the reference tag up", |rules| {
        rules.stored(|cmd, spot, tuple| {
            if cmd.op == WriteSame && cmd.protection() == 3 && tuple.app_tag != u16::MAX {
                tuple.ref_tag = tuple.ref_tag.wrapping_add(spot.index as u32);
            }
        })
    })
    .breaks("sbc/write-same")
    .on("type=3"),
    Entry::defect("write-same-all-ones-counts", "WRITE SAME counts up from PI of all ones", |rules| {
        rules.stored(|cmd, spot, tuple| {
            if cmd.op == WriteSame && cmd.protect != 0 && *tuple == Tuple::ALL_ONES {
                tuple.ref_tag = tuple.ref_tag.wrapping_add(spot.index as u32);
            }
        })
    })
    .breaks("sbc/write-same"),
    Entry::defect(
        "write-same32-counts-from-lba",
        "WRITE SAME (32) counts from the LBA in place of the reference tag sent",
        |rules| rules.command(|cmd| cmd.policy.repeat_from_lba |= cmd.size == 32 && cmd.protect != 0),
    )
    .breaks("sbc/write-same")
    .on("type=2"),
    Entry::defect("write-same-guard-unchecked", "WRITE SAME does not check the guard", |rules| {
        rules.check(|cmd, _, check| check.on.guard &= cmd.op != WriteSame)
    })
    .breaks("sbc/write-guard"),
    Entry::defect("write-same10-ref-tag-unchecked", "WRITE SAME (10) does not check the reference tag", |rules| {
        rules.check(|cmd, _, check| check.on.ref_tag &= !cmd.is(WriteSame, 10))
    })
    .breaks("sbc/write-ref-tag"),
    Entry::defect("write-same32-unchecked", "WRITE SAME (32) checks nothing", |rules| {
        rules.check(|cmd, _, check| check.skip_if(cmd.is(WriteSame, 32)))
    })
    .breaks("sbc/write-guard")
    .on("type=2"),
    Entry::defect(
        "write-same-loses-app-tag",
        "WRITE SAME keeps the application tag in its first block only",
        |rules| {
            rules.stored(|cmd, spot, tuple| {
                set_if(&mut tuple.app_tag, u16::MAX, cmd.op == WriteSame && spot.block() > 0)
            })
        },
    )
    .breaks("sbc/write-same"),
    Entry::defect("write-same-repairs-guard", "WRITE SAME stores a new guard in place of the one sent", |rules| {
        rules.stored(|cmd, spot, tuple| {
            set_if(&mut tuple.guard, spot.correct_guard(), cmd.op == WriteSame && tuple.app_tag != u16::MAX)
        })
    })
    .breaks("sbc/write-same"),
    Entry::defect(
        "write-same-unmap-drops-pi",
        "WRITE SAME unmaps zeros whose PI an unmapped block cannot return",
        |rules| rules.policy.unmap_checks_pi = false,
    )
    .breaks("sbc/write-same-unmap"),
    Entry::defect("write-same-ndob-zero-pi", "With NDOB and a protect code, WRITE SAME stores PI of zeros", |rules| {
        rules.stored(|cmd, _, tuple| set_if(tuple, ZEROS, cmd.op == WriteSame && cmd.flag(0) && cmd.protect != 0))
    })
    .breaks("sbc/write-same-ndob"),
    Entry::defect("write-same-anchor-accepted", "WRITE SAME accepts ANCHOR without UNMAP", |rules| {
        rules.command(|cmd| cmd.ignore_flag_if(4, cmd.op == WriteSame))
    })
    .breaks("sbc/write-same-unmap"),
];
