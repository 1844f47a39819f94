//! Defects of WRITE SAME.

use super::kit::*;

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("write-same-generates-first-block-only", "WRITE SAME generates PI for its first block only", |r| {
        r.stored(|c, s, t| set(t, Tuple::ALL_ONES, c.has(WriteSame, 0) && s.block() > 0))
    })
    .breaks("sbc/pi-generated"),
    Entry::defect("write-same-ref-tag-constant", "WRITE SAME gives every block the reference tag sent", |r| {
        r.command(|c| c.policy.repeat_counts &= c.op != WriteSame || c.protect == 0)
    })
    .breaks("sbc/write-same"),
    Entry::defect(
        "write-same-ref-tag-restarts",
        "The reference tags of WRITE SAME start again after 128 blocks",
        |r| {
            r.stored(|c, s, t| {
                if c.op == WriteSame && s.block() >= FIRST_PIECE {
                    *t = s.blocks.tuple(s.index - FIRST_PIECE as usize * c.layout.tuples());
                }
            })
        },
    )
    .breaks("sbc/write-same"),
    Entry::defect("write-same-type3-counts", "On type 3, WRITE SAME counts the reference tag up", |r| {
        r.stored(|c, s, t| {
            if c.op == WriteSame && c.protection() == 3 && t.app_tag != u16::MAX {
                t.ref_tag = t.ref_tag.wrapping_add(s.index as u32);
            }
        })
    })
    .breaks("sbc/write-same")
    .on("type=3"),
    Entry::defect("write-same-all-ones-counts", "WRITE SAME counts up from PI of all ones", |r| {
        r.stored(|c, s, t| {
            if c.op == WriteSame && c.protect != 0 && *t == Tuple::ALL_ONES {
                t.ref_tag = t.ref_tag.wrapping_add(s.index as u32);
            }
        })
    })
    .breaks("sbc/write-same"),
    Entry::defect(
        "write-same32-counts-from-lba",
        "WRITE SAME (32) counts from the LBA in place of the reference tag sent",
        |r| r.command(|c| c.policy.repeat_from_lba |= c.size == 32 && c.protect != 0),
    )
    .breaks("sbc/write-same")
    .on("type=2"),
    Entry::defect("write-same-guard-unchecked", "WRITE SAME does not check the guard", |r| {
        r.check(|c, _, k| k.on.guard &= c.op != WriteSame)
    })
    .breaks("sbc/write-guard"),
    Entry::defect("write-same10-ref-tag-unchecked", "WRITE SAME (10) does not check the reference tag", |r| {
        r.check(|c, _, k| k.on.ref_tag &= !c.is(WriteSame, 10))
    })
    .breaks("sbc/write-ref-tag"),
    Entry::defect("write-same32-unchecked", "WRITE SAME (32) checks nothing", |r| {
        r.check(|c, _, k| k.skip(c.is(WriteSame, 32)))
    })
    .breaks("sbc/write-guard")
    .on("type=2"),
    Entry::defect("write-same-loses-app-tag", "WRITE SAME keeps the application tag in its first block only", |r| {
        r.stored(|c, s, t| set(&mut t.app_tag, u16::MAX, c.op == WriteSame && s.block() > 0))
    })
    .breaks("sbc/write-same"),
    Entry::defect("write-same-repairs-guard", "WRITE SAME stores a new guard in place of the one sent", |r| {
        r.stored(|c, s, t| set(&mut t.guard, s.true_guard(), c.op == WriteSame && t.app_tag != u16::MAX))
    })
    .breaks("sbc/write-same"),
    Entry::defect(
        "write-same-unmap-drops-pi",
        "WRITE SAME unmaps zeros whose PI an unmapped block cannot return",
        |r| r.policy.unmap_heeds_pi = false,
    )
    .breaks("sbc/write-same-unmap"),
    Entry::defect("write-same-ndob-zero-pi", "With NDOB and a protect code, WRITE SAME stores PI of zeros", |r| {
        r.stored(|c, _, t| set(t, ZEROS, c.op == WriteSame && c.flag(0) && c.protect != 0))
    })
    .breaks("sbc/write-same-ndob"),
    Entry::defect("write-same-anchor-accepted", "WRITE SAME accepts ANCHOR without UNMAP", |r| {
        r.command(|c| c.overlook_flag(4, c.op == WriteSame))
    })
    .breaks("sbc/write-same-unmap"),
];
