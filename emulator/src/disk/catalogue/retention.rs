//! Defects in what becomes of protection information after UNMAP, REASSIGN BLOCKS, cache commands and resets.

use super::helpers::*;

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("unmap-leaves-stale-pi", "UNMAP zeroes the user data and keeps the old PI", |rules| {
        rules.combined(|cmd, old, _, result| result.copy_pi_if(old, cmd.op == Unmap))
    })
    .breaks("sbc/unmapped-pi"),
    Entry::defect("unmap-leaves-zero-pi", "An unmapped block has PI of zeros", |rules| {
        rules.policy.unmapped_pi = ZEROS
    })
    .breaks("sbc/unmapped-pi"),
    Entry::defect("unmap-leaves-zero-ref-tag", "An unmapped block has a reference tag of zero", |rules| {
        rules.policy.unmapped_pi.ref_tag = 0
    })
    .breaks("sbc/unmapped-pi"),
    Entry::defect("unmap-clears-first-pi-only", "UNMAP keeps the old PI of all its blocks but the first", |rules| {
        rules.combined(|cmd, old, _, result| {
            result.edit_tuples(|index, tuple| set_if(tuple, old.tuple(index), cmd.op == Unmap && index > 0));
        })
    })
    .breaks("sbc/unmapped-pi"),
    Entry::defect(
        "write-same-unmap-leaves-stale-pi",
        "WRITE SAME with UNMAP zeroes the user data and keeps the old PI",
        |rules| rules.combined(|cmd, old, _, result| result.copy_pi_if(old, cmd.op == WriteSame)),
    )
    .breaks("sbc/write-same-unmap"),
    Entry::defect("reassign-loses-tags", "REASSIGN BLOCKS carries over the user data with tags of zero", |rules| {
        rules.stored(|cmd, _, tuple| {
            set_if(tuple, Tuple { guard: tuple.guard, ..ZEROS }, cmd.op == Reassign && *tuple != Tuple::ALL_ONES)
        })
    })
    .breaks("sbc/pi-survives"),
    Entry::defect("reassign-leaves-zero-pi", "REASSIGN BLOCKS gives an unreadable block PI of zeros", |rules| {
        rules.stored(|cmd, _, tuple| set_if(tuple, ZEROS, cmd.op == Reassign && *tuple == Tuple::ALL_ONES))
    })
    .breaks("sbc/reassigned-pi"),
    Entry::defect("sync-cache-loses-pi", "SYNCHRONIZE CACHE writes blocks back without their PI", |rules| {
        rules.end(|cmd, ending| ending.edit_medium(cmd, cmd.op == SyncCache, |tuple| *tuple = Tuple::ALL_ONES))
    })
    .breaks("sbc/pi-survives"),
    Entry::defect("prefetch-loses-app-tag", "Blocks that PRE-FETCH has loaded lose their application tag", |rules| {
        rules.end(|cmd, ending| ending.edit_medium(cmd, cmd.op == Prefetch, |tuple| tuple.app_tag = u16::MAX))
    })
    .breaks("sbc/pi-survives"),
    Entry::defect("reset-loses-pi", "A logical unit reset loses the PI of written blocks", |rules| {
        rules.reset(|medium| medium.rewrite_written(|blocks| blocks.edit_tuples(|_, tuple| *tuple = Tuple::ALL_ONES)))
    })
    .breaks("sbc/pi-survives"),
    Entry::defect("reset-drops-write-cache", "A logical unit reset loses the blocks in the write cache", |rules| {
        rules.policy.reset_keeps_cached_writes = false
    })
    .breaks("sbc/pi-survives")
    .on("write_cache=512"),
    Entry::defect("nexus-loss-loses-pi", "The loss of an I_T nexus loses the PI of written blocks", |rules| {
        rules.nexus_loss(|medium| {
            medium.rewrite_written(|blocks| blocks.edit_tuples(|_, tuple| *tuple = Tuple::ALL_ONES));
        });
    })
    .breaks("sbc/pi-survives"),
];
