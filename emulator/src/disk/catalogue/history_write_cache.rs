//! Defects of the write cache: in merging writes, in overwriting them, and in destaging them.

use super::helpers::*;
use crate::disk::recording::Cause;

const CACHE: &str = "write_cache=2048";
const SMALL_CACHE: &str = "write_cache=256";

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect(
        "history-merge-takes-first-app-tag",
        "Two adjacent WRITEs are merged, and the second is stored with the first one's application tag",
        |rules| {
            rules.merged(|cmd, segment, new| {
                new.edit_tuples(|_, tuple| {
                    set_if(&mut tuple.app_tag, segment.blocks.last_tuple().app_tag, cmd.op == Write)
                });
            });
        },
    )
    .breaks("sbc/pi-stored")
    .on(CACHE),
    Entry::defect(
        "history-merge-renumbers-ref-tags",
        "The reference tags of a merged write count on from those of the write before it",
        |rules| {
            rules.merged(|_, segment, new| {
                new.edit_tuples(|index, tuple| {
                    tuple.ref_tag = segment.blocks.last_tuple().ref_tag.wrapping_add(index as u32 + 1)
                });
            });
        },
    )
    .breaks("sbc/pi-stored")
    .on(CACHE),
    Entry::defect(
        "history-third-merge-loses-guard",
        "The first block of the third write in a segment gets the guard of the block before it",
        |rules| {
            rules.merged(|_, segment, new| {
                new.edit_tuples(|index, tuple| {
                    set_if(&mut tuple.guard, segment.blocks.last_tuple().guard, segment.writes == 2 && index == 0)
                });
            });
        },
    )
    .breaks("sbc/pi-stored")
    .on(CACHE),
    Entry::defect(
        "history-split-segment-shifts-pi",
        "A write into the middle of a cached one leaves the tail with the PI of the head",
        |rules| {
            rules.trimmed(|_, segment, rest| {
                if let [_, tail] = &mut rest[..] {
                    tail.blocks.copy_pi_if(&segment.blocks, true);
                }
            });
        },
    )
    .breaks("sbc/pi-stored")
    .on(CACHE),
    Entry::defect(
        "history-write-same-loses-to-cached-write",
        "WRITE SAME spares a cached write that it covers only in part, which later overwrites it",
        |rules| {
            rules.trimmed(|cmd, segment, rest| {
                if cmd.op == WriteSame && !rest.is_empty() {
                    *rest = vec![segment.clone()];
                }
            });
        },
    )
    .breaks("sbc/pi-stored")
    .on(CACHE),
    Entry::defect(
        "history-forced-write-drops-segment-tail",
        "A write with FUA into a cached write discards the blocks of that write behind it",
        |rules| {
            rules.trimmed(|cmd, _, rest| {
                rest.retain(|part| !(cmd.op == Write && cmd.needs_medium()) || part.blocks.lba < cmd.lba);
            });
        },
    )
    .breaks("sbc/pi-stored")
    .on(CACHE),
    Entry::defect(
        "history-eviction-seals",
        "Blocks that are evicted from the write cache get new guards, which hides bad ones",
        |rules| {
            rules.destaged(|destaging, blocks| {
                if destaging.cause == Cause::Eviction {
                    blocks.recompute_guards();
                }
            });
        },
    )
    .breaks("sbc/pi-stored")
    .on(SMALL_CACHE),
    Entry::defect(
        "history-merged-segment-keeps-old-last-pi",
        "The last block of a merged segment reaches the medium without its PI",
        |rules| {
            rules.destaged(|destaging, blocks| {
                let (old, end) = (destaging.medium.recorded(blocks.lbas()), blocks.tuples().end);
                blocks.edit_tuples(|index, tuple| {
                    set_if(tuple, old.tuple(index), destaging.writes > 1 && index + 1 == end)
                });
            });
        },
    )
    .breaks("sbc/pi-stored")
    .on(CACHE),
    Entry::defect(
        "history-clearing-wce-escapes-pi",
        "The blocks that are destaged when WCE is cleared get application tags of FFFFh",
        |rules| {
            rules.destaged(|destaging, blocks| {
                blocks.edit_tuples(|_, tuple| {
                    set_if(&mut tuple.app_tag, u16::MAX, destaging.cause == Cause::CacheDisabled)
                });
            });
        },
    )
    .breaks("sbc/pi-stored")
    .on(CACHE),
    Entry::defect(
        "history-reset-destages-data-only",
        "A reset destages the user data of cached writes, and not their PI",
        |rules| {
            rules.destaged(|destaging, blocks| {
                blocks.copy_pi_if(&destaging.medium.recorded(blocks.lbas()), destaging.cause == Cause::Reset);
            });
        },
    )
    .breaks("sbc/pi-stored")
    .on(CACHE),
    Entry::defect(
        "history-urgent-destage-repeats-app-tag",
        "A merged segment that VERIFY or FUA forces out gets its last application tag throughout",
        |rules| {
            rules.destaged(|destaging, blocks| {
                if destaging.cause == Cause::MediumAccess && destaging.writes > 1 && blocks.layout.has_pi() {
                    let app_tag = blocks.last_tuple().app_tag;
                    blocks.edit_tuples(|_, tuple| tuple.app_tag = app_tag);
                }
            });
        },
    )
    .breaks("sbc/pi-stored")
    .on(CACHE),
    Entry::defect(
        "history-dirty-read-ref-tag-unchecked",
        "A READ that meets a cached write checks no reference tag",
        |rules| {
            rules.check(|cmd, _, check| check.on.ref_tag &= !(cmd.op == Read && cmd.context.dirty > 0));
        },
    )
    .breaks("sbc/read-ref-tag")
    .on(CACHE),
    Entry::defect(
        "history-overflow-unchecked",
        "The blocks of a WRITE for which the write cache must first make room go unchecked",
        |rules| {
            rules.check(|cmd, spot, check| check.skip_if(cmd.op == Write && spot.block() >= cmd.context.room));
        },
    )
    .breaks("sbc/write-guard")
    .on(SMALL_CACHE),
];
