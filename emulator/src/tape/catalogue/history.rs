//! Defects that show only after a certain command, or a run of them.

use super::{Entry, pass_if};
use crate::tape::command::Command;
use crate::tape::commands::Op;
use crate::tape::history::Motion;
use crate::tape::medium::Block;

/// Whether the command is `op`, and the last one to write or move the tape was as `before` says.
fn follows(cmd: &Command, op: Op, before: impl Fn(Motion) -> bool) -> bool {
    cmd.op == op && cmd.previous.is_some_and(before)
}

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect(
        "history-write-after-refusal-unchecked",
        "The WRITE straight after a refused one is recorded unchecked",
        |rules| {
            rules.check(|cmd, _, check| {
                pass_if(follows(cmd, Op::Write, |last| last.op == Op::Write && last.failed), check)
            });
        },
    )
    .breaks("ssc/lbp-write-check"),
    Entry::defect(
        "history-streaming-write-unchecked",
        "After six good WRITEs in a row the drive streams, and checks no CRC",
        |rules| {
            rules.check(|cmd, _, check| {
                pass_if(follows(cmd, Op::Write, |last| last.op == Op::Write && last.streak >= 6), check)
            });
        },
    )
    .breaks("ssc/lbp-write-check"),
    Entry::defect(
        "history-write-after-read-refused",
        "The CRC register is not cleared when the drive turns from reading to writing",
        |rules| {
            rules.check(|cmd, spot, check| {
                let turns = follows(cmd, Op::Write, |last| last.op == Op::Read && !last.failed);
                check.computed[0] ^= u8::from(turns && spot.index == 0);
            });
        },
    )
    .breaks("ssc/lbp-write-good"),
    Entry::defect(
        "history-short-block-keeps-stale-byte",
        "A block under half as long as the one before it is recorded with a wrong last byte",
        |rules| {
            rules.stored(|cmd, block| {
                if follows(cmd, Op::Write, |last| last.op == Op::Write && last.length / 2 > cmd.shape().length) {
                    let mut data = std::mem::take(&mut block.data);
                    data.iter_mut().rev().take(1).for_each(|byte| *byte = !*byte);
                    *block = Block::new(data, block.method);
                }
            });
        },
    )
    .breaks("ssc/data"),
    Entry::defect(
        "history-read-after-backspace-reverses-crc",
        "The first block that is read after a backward SPACE has its CRC in reverse order",
        |rules| {
            rules.sent(|cmd, spot, _, crc| {
                if spot.index == 0 && follows(cmd, Op::Read, |last| last.op == Op::Space && last.count < 0) {
                    crc.reverse();
                }
            });
        },
    )
    .breaks("ssc/lbp-read"),
    Entry::defect(
        "history-read-keeps-earlier-method",
        "A READ straight after a READ under another method sends the CRC of that method",
        |rules| {
            rules.sent(|cmd, spot, _, crc| {
                if let Some(method) =
                    cmd.previous.filter(|last| last.op == Op::Read && cmd.op == Op::Read).and_then(|last| last.method)
                {
                    *crc = method.crc(spot.data);
                }
            });
        },
    )
    .breaks("ssc/lbp-read"),
];
