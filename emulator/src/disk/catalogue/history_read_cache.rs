//! Defects of the read cache, which show only on blocks that an earlier command has loaded.

use super::helpers::*;
use crate::disk::read_cache::Origin;

const CACHE: &str = "read_cache=4096";
const SMALL_CACHE: &str = "read_cache=1024";

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect(
        "history-write-same-keeps-cached-pi",
        "A block that was read earlier keeps its old PI in the cache after WRITE SAME",
        |rules| {
            rules.refreshed(|cmd, line, new| new.copy_pi_if(&line.block, cmd.op == WriteSame));
        },
    )
    .breaks("sbc/pi-stored")
    .on(CACHE),
    Entry::defect(
        "history-unmap-keeps-cached-pi",
        "UNMAP zeroes a cached block and leaves its PI in the cache",
        |rules| {
            rules.refreshed(|cmd, line, new| new.copy_pi_if(&line.block, cmd.op == Unmap));
        },
    )
    .breaks("sbc/pi-stored")
    .on(CACHE),
    Entry::defect(
        "history-plain-write-keeps-cached-app-tag",
        "A WRITE without PI leaves a cached block's old application tag",
        |rules| {
            rules.refreshed(|cmd, line, new| {
                new.edit_tuples(|index, tuple| {
                    set_if(&mut tuple.app_tag, line.block.tuple(index).app_tag, cmd.has_code(Write, 0))
                });
            });
        },
    )
    .breaks("sbc/pi-stored")
    .on(CACHE),
    Entry::defect(
        "history-long-write-misses-last-line",
        "A WRITE of more than 32 blocks leaves the old copy of its last block in the cache",
        |rules| {
            rules.refreshed(|cmd, line, new| {
                let is_last = new.lbas().end == cmd.lbas().end;
                new.replace_if(&line.block, cmd.op == Write && cmd.blocks > 32 && is_last);
            });
        },
    )
    .breaks("sbc/pi-stored")
    .on(CACHE),
    Entry::defect(
        "history-cache-stale-across-nexuses",
        "A write does not update the blocks that another nexus has loaded",
        |rules| {
            rules.refreshed(|cmd, line, new| new.replace_if(&line.block, cmd.op == Write && cmd.nexus != line.nexus));
        },
    )
    .breaks("sbc/pi-stored")
    .on(CACHE),
    Entry::defect(
        "history-cache-stale-after-rcd",
        "Writes under RCD=1 pass the cache by, and its old blocks return with RCD=0",
        |rules| {
            rules.refreshed(|cmd, line, new| new.replace_if(&line.block, cmd.control.rcd));
        },
    )
    .breaks("sbc/pi-stored")
    .on(CACHE),
    Entry::defect(
        "history-fua-write-misses-read-ahead",
        "A WRITE with FUA does not update blocks that were read ahead",
        |rules| {
            rules.refreshed(|cmd, line, new| {
                new.replace_if(&line.block, cmd.op == Write && cmd.needs_medium() && line.origin == Origin::ReadAhead);
            });
        },
    )
    .breaks("sbc/pi-stored")
    .on(CACHE),
    Entry::defect(
        "history-update-keeps-cached-guard",
        "ORWRITE and COMPARE AND WRITE leave the old guard on a cached block",
        |rules| {
            rules.refreshed(|cmd, line, new| {
                let in_place = matches!(cmd.op, OrWrite | CompareWrite);
                new.edit_tuples(|index, tuple| set_if(&mut tuple.guard, line.block.tuple(index).guard, in_place));
            });
        },
    )
    .breaks("sbc/pi-stored")
    .on(CACHE),
    Entry::defect(
        "history-read-ahead-ref-tag-slips",
        "Read-ahead that crosses a multiple of 256 blocks lowers the later reference tags by one",
        |rules| {
            rules.loaded(|cmd, _, line| {
                if line.origin == Origin::ReadAhead && line.block.lba / 256 != cmd.lbas().end / 256 {
                    line.block.edit_tuples(|_, tuple| tuple.ref_tag = tuple.ref_tag.wrapping_sub(1));
                }
            });
        },
    )
    .breaks("sbc/pi-stored")
    .on(CACHE),
    Entry::defect(
        "history-read-ahead-ignores-write-cache",
        "Read-ahead takes blocks from the medium although the write cache has newer ones",
        |rules| {
            rules.loaded(|_, loading, line| {
                if line.origin == Origin::ReadAhead {
                    line.block = loading.medium.recorded(line.block.lbas());
                }
            });
        },
    )
    .breaks("sbc/pi-stored")
    .on("read_cache=4096&write_cache=2048"),
    Entry::defect(
        "history-plain-read-caches-no-pi",
        "A READ without PI caches user data alone, and later hits get PI of all ones",
        |rules| {
            rules.loaded(|cmd, _, line| {
                let bare = cmd.has_code(Read, 0) && line.origin == Origin::Demand;
                line.block.edit_tuples(|_, tuple| set_if(tuple, Tuple::ALL_ONES, bare));
            });
        },
    )
    .breaks("sbc/pi-stored")
    .on(CACHE),
    Entry::defect(
        "history-reused-line-keeps-app-tag",
        "A block takes the application tag of the one that it evicts, if that one had a hit",
        |rules| {
            rules.loaded(|_, loading, line| {
                if let Some(evicted) = loading.evicted.filter(|evicted| evicted.hits > 0) {
                    line.block.edit_tuples(|index, tuple| tuple.app_tag = evicted.block.tuple(index).app_tag);
                }
            });
        },
    )
    .breaks("sbc/pi-stored")
    .on(SMALL_CACHE),
    Entry::defect(
        "history-prefetch-into-full-cache-seals",
        "PRE-FETCH into a full cache computes new guards, which hides bad ones",
        |rules| {
            rules.loaded(|_, loading, line| {
                if line.origin == Origin::Prefetch && loading.evicted.is_some() {
                    line.block.recompute_guards();
                }
            });
        },
    )
    .breaks("sbc/pi-stored")
    .on(SMALL_CACHE),
    Entry::defect(
        "history-hot-line-loses-app-tag-byte",
        "From its third hit on, a cached block lacks the high byte of its application tag",
        |rules| {
            rules.hit(|_, line, block| {
                block.edit_tuples(|_, tuple| tuple.app_tag &= if line.hits >= 3 { 0x00FF } else { 0xFFFF });
            });
        },
    )
    .breaks("sbc/pi-stored")
    .on(CACHE),
    Entry::defect("history-full-hit-guard-unchecked", "A READ whose blocks are all cached checks no guard", |rules| {
        rules.check(|cmd, _, check| check.on.guard &= !(cmd.op == Read && cmd.context.cached == cmd.blocks));
    })
    .breaks("sbc/read-guard")
    .on(CACHE),
    Entry::defect(
        "history-partial-hit-restarts-ref-tag",
        "A READ of which a part is cached counts its expected reference tag anew after that many blocks",
        |rules| {
            rules.check(|cmd, spot, check| {
                if cmd.op == Read && spot.block() >= cmd.context.cached {
                    check.expected.ref_tag = check.expected.ref_tag.wrapping_sub(cmd.context.cached as u32);
                }
            });
        },
    )
    .breaks("sbc/read-good-pi")
    .on(CACHE),
];
