//! Defects that show only once the power has failed.

use super::helpers::*;
use crate::disk::recording::Cause;
use crate::disk::rules::PowerLoss;

const CACHE: &str = "write_cache=2048";

/// Gives the blocks that were last recorded for this cause their earlier PI back.
fn lose_pi(power_loss: &mut PowerLoss<'_>, cause: Cause) {
    for recording in power_loss.recent.iter().filter(|recording| recording.cause == cause) {
        for lba in recording.new.lbas() {
            let (old, new) = (recording.old.part(lba..lba + 1), recording.new.part(lba..lba + 1));
            power_loss.medium.rewrite(lba..lba + 1, |block| block.copy_pi_if(&old, block.bytes == new.bytes));
        }
    }
}

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect(
        "power-loss-tears-pi-from-data",
        "Of a cached write, the user data survives a power loss and the PI does not",
        |rules| {
            rules.power_loss(|power_loss| {
                for segment in power_loss.lost {
                    power_loss.medium.rewrite(segment.blocks.lbas(), |blocks| {
                        let old = std::mem::replace(blocks, segment.blocks.part(blocks.lbas()));
                        blocks.copy_pi_if(&old, true);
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
            rules.power_loss(|power_loss| lose_pi(power_loss, Cause::Synchronize));
        },
    )
    .breaks("sbc/pi-survives")
    .on(CACHE),
    Entry::defect("power-fua-leaves-pi-volatile", "FUA makes the user data durable, and the PI only later", |rules| {
        rules.power_loss(|power_loss| lose_pi(power_loss, Cause::Forced));
    })
    .breaks("sbc/pi-survives")
    .on(CACHE),
];
