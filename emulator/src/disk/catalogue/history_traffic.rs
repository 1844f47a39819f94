//! Defects that need a long transfer, a count to be reached, or a certain command before.

use super::helpers::*;

const LONG: &str = "max_transfer=2048";

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect(
        "history-later-pieces-first-unchecked",
        "The first block of each later 128 KiB of a transfer goes unchecked",
        |rules| {
            rules.check(|cmd, spot, check| {
                let offset = spot.block() * cmd.layout.block as u64;
                check.skip_if(spot.side != Compare && offset > 0 && offset.is_multiple_of(128 << 10));
            });
        },
    )
    .breaks("sbc/write-guard")
    .on(LONG),
    Entry::defect(
        "history-ref-tag-counter-has-nine-bits",
        "A READ's expected reference tag starts again after 512 blocks",
        |rules| {
            rules.check(|cmd, spot, check| {
                if cmd.op == Read {
                    check.expected.ref_tag = check.expected.ref_tag.wrapping_sub(spot.index as u32 & !0x1FF);
                }
            });
        },
    )
    .breaks("sbc/read-good-pi")
    .on(LONG),
    Entry::defect(
        "history-pi-buffer-wraps",
        "The PI buffer of a WRITE holds 8 KiB, so blocks from the 1,025th on get the guards of earlier ones",
        |rules| {
            rules.stored(|cmd, spot, tuple| {
                set_if(&mut tuple.guard, spot.blocks.tuple(spot.index % 1024).guard, cmd.op == Write);
            });
        },
    )
    .breaks("sbc/pi-stored")
    .on(LONG),
    Entry::defect(
        "history-write-same-restarts-at-zone",
        "WRITE SAME starts its reference tag again at each multiple of 2,048 blocks that it crosses",
        |rules| {
            rules.stored(|cmd, spot, tuple| {
                let zone = spot.lba() - spot.lba() % 2048;
                if cmd.op == WriteSame && zone > cmd.lba {
                    tuple.ref_tag = spot.blocks.tuple((spot.lba() - zone) as usize).ref_tag;
                }
            });
        },
    )
    .breaks("sbc/pi-stored"),
    Entry::defect(
        "history-retry-unchecked",
        "A READ that overlaps the READ that has just failed a check counts as a retry, and goes unchecked",
        |rules| {
            rules.check(|cmd, spot, check| {
                let failed =
                    cmd.context.history.previous.filter(|last| last.op == Read && cmd.context.history.previous_failed);
                check.skip_if(
                    cmd.op == Read
                        && failed.is_some_and(|last| (last.lba..last.lba + last.blocks).contains(&spot.lba())),
                );
            });
        },
    )
    .breaks("sbc/read-guard"),
    Entry::defect(
        "history-crc-not-cleared-after-error",
        "After a WRITE that failed a check, the next WRITE without PI gets a wrong first guard",
        |rules| {
            rules.stored(|cmd, spot, tuple| {
                let after_error = cmd.follows(Write) && cmd.context.history.previous_failed;
                set_if(
                    &mut tuple.guard,
                    spot.correct_guard() ^ SCRAMBLED.guard,
                    after_error && cmd.has_code(Write, 0) && spot.index == 0,
                );
            });
        },
    )
    .breaks("sbc/pi-stored"),
    Entry::defect(
        "history-stream-ref-tag-unchecked",
        "From the third WRITE of a sequential stream on, no reference tag is checked",
        |rules| {
            rules.check(|cmd, _, check| {
                check.on.ref_tag &= !(cmd.op == Write && cmd.context.history.stream_before(cmd) >= 2)
            });
        },
    )
    .breaks("sbc/write-ref-tag"),
    Entry::defect(
        "history-error-log-fills",
        "After 128 failed checks the error log is full, and bad guards on the medium pass",
        |rules| {
            rules.check(|cmd, spot, check| {
                check.on.guard &= spot.side != Side::Medium || cmd.context.history.failed_checks < 128
            });
        },
    )
    .breaks("sbc/read-guard"),
    Entry::defect(
        "history-pi-ring-loses-slot",
        "Every 4,096th block that WRITE commands store gets PI of zeros",
        |rules| {
            rules.stored(|cmd, spot, tuple| {
                let slot = (cmd.context.history.blocks_written + spot.block()) % 4096;
                set_if(tuple, ZEROS, cmd.op == Write && slot == 4095);
            });
        },
    )
    .breaks("sbc/pi-stored"),
    Entry::defect(
        "history-reset-disarms-write-check",
        "After a reset, no WRITE is checked until one has succeeded",
        |rules| {
            rules.check(|cmd, _, check| check.skip_if(cmd.op == Write && cmd.context.history.reset_since_write));
        },
    )
    .breaks("sbc/write-guard"),
    Entry::defect(
        "history-nexus-switch-keeps-checks",
        "A READ straight after another nexus's READ is checked by that one's protect code",
        |rules| {
            rules.check(|cmd, spot, check| {
                if let Some(last) = cmd.context.history.previous.filter(|last| last.nexus != cmd.nexus)
                    && cmd.op == Read
                    && cmd.follows(Read)
                {
                    check.use_code(cmd, spot, last.protect);
                }
            });
        },
    )
    .breaks("sbc/read-guard"),
    Entry::defect(
        "history-dpicz-cleared-late",
        "The first command after DPICZ is cleared still runs as if it were set",
        |rules| {
            rules.command(|cmd| {
                cmd.control.dpicz |= cmd.context.history.previous.is_some_and(|last| last.control.dpicz)
            });
        },
    )
    .breaks("sbc/read-guard"),
    Entry::defect(
        "history-tag-mask-sticks",
        "A READ (32) straight after a WRITE (32) checks only the application tag bits that both masks set",
        |rules| {
            rules.check(|cmd, _, check| {
                if cmd.op == Read
                    && cmd.follows(Write)
                    && let Some(earlier) = cmd.context.history.previous.and_then(|last| last.expected)
                {
                    check.mask.app_tag &= earlier.mask;
                }
            });
        },
    )
    .breaks("sbc/read-app-tag")
    .on("type=2"),
];
