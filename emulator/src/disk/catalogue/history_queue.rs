//! Defects that need several commands in flight.

use super::helpers::*;

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect(
        "history-checked-by-next-code",
        "A command is checked by the protect code of the next one in the queue",
        |rules| {
            rules.check(|cmd, spot, check| {
                if let Some(next) = cmd.context.next.filter(|_| spot.side != Compare) {
                    check.use_code(cmd, spot, next.protect);
                }
            });
        },
    )
    .breaks("sbc/write-guard"),
    Entry::defect(
        "history-deep-queue-guard-unchecked",
        "With 16 or more commands waiting, no CRC engine is free and a READ checks no guard",
        |rules| {
            rules.check(|cmd, _, check| check.on.guard &= !(cmd.op == Read && cmd.context.waiting >= 16));
        },
    )
    .breaks("sbc/read-guard"),
    Entry::defect(
        "history-overtaking-write-takes-ref-tag",
        "A WRITE without PI that overtakes a WRITE gets reference tags from that one's LBA",
        |rules| {
            rules.stored(|cmd, spot, tuple| {
                if let Some(next) = cmd.context.next.filter(|next| next.op == Write && cmd.context.overtaken > 0) {
                    set_if(&mut tuple.ref_tag, next.lba.wrapping_add(spot.block()) as u32, cmd.has_code(Write, 0));
                }
            });
        },
    )
    .breaks("sbc/pi-stored")
    .on("reorder=true"),
    Entry::defect(
        "history-error-spills-into-queue",
        "While commands wait, the READ after a WRITE that failed a check fails too",
        |rules| {
            rules.end(|cmd, ending| {
                let spills = cmd.context.waiting > 0 && cmd.follows(Write) && cmd.context.history.previous_failed;
                refuse_if(&mut ending.outcome, cmd.policy.medium_failure[0], spills && cmd.op == Read);
            });
        },
    )
    .breaks("sbc/read-good-pi"),
    Entry::defect(
        "history-waiting-write-clips-read-pi",
        "A READ's last PI is sent as zeros if a longer WRITE with PI waits next",
        |rules| {
            rules.sent(|cmd, spot, tuple| {
                let displaced = cmd
                    .context
                    .next
                    .is_some_and(|next| next.op == Write && next.protect != 0 && next.blocks > cmd.blocks);
                set_if(tuple, ZEROS, cmd.op == Read && displaced && spot.in_last_block());
            });
        },
    )
    .breaks("sbc/pi-stored"),
];
