//! Defects that show only once the power has failed.

use super::kit::*;
use crate::disk::recording::Cause;
use crate::disk::rules::Outage;

const CACHE: &str = "write_cache=2048";

/// Gives the blocks that were last recorded for this cause their earlier PI back.
fn lose_pi(outage: &mut Outage<'_>, cause: Cause) {
    for recording in outage.recent.iter().filter(|recording| recording.cause == cause) {
        for lba in recording.new.lbas() {
            let (old, new) = (recording.old.part(lba..lba + 1), recording.new.part(lba..lba + 1));
            outage.medium.rewrite(lba..lba + 1, |block| block.take_pi(&old, block.bytes == new.bytes));
        }
    }
}

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect(
        "power-loss-tears-pi-from-data",
        "Of a cached write, the user data survives a power loss and the PI does not",
        |rules| {
            rules.outage(|outage| {
                for segment in outage.lost {
                    outage.medium.rewrite(segment.blocks.lbas(), |blocks| {
                        let old = std::mem::replace(blocks, segment.blocks.part(blocks.lbas()));
                        blocks.take_pi(&old, true);
                    });
                }
            });
        },
    )
    .breaks("sbc/pi-survives")
    .on(CACHE),
    Entry::defect(
        "power-sync-leaves-pi-volatile",
        "SYNCHRONIZE CACHE makes the user data durable, and the PI only later",
        |rules| {
            rules.outage(|outage| lose_pi(outage, Cause::Synchronize));
        },
    )
    .breaks("sbc/pi-survives")
    .on(CACHE),
    Entry::defect("power-fua-leaves-pi-volatile", "FUA makes the user data durable, and the PI only later", |rules| {
        rules.outage(|outage| lose_pi(outage, Cause::Forced));
    })
    .breaks("sbc/pi-survives")
    .on(CACHE),
];
