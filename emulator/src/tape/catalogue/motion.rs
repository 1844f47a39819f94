//! Defects of the plain tape: filemarks, the end of data, lengths and positions.

use super::{Entry, edit_residue, edit_sense, replace_with_good, sense_with};
use crate::tape::codes::{BEGINNING_OF_PARTITION, EARLY_WARNING, END_OF_DATA, FILEMARK_DETECTED, NO_SENSE};
use crate::tape::command::{FIXED, SILI};
use crate::tape::commands::Op;
use crate::tape::medium::Direction;
use piconform_scsi::bytes;
use piconform_scsi::sense::SenseKey;

/// A tape whose end a run reaches.
pub(super) const SHORT_TAPE: &str = "capacity=0x600000";

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("read-stops-before-filemark", "READ (6) stays in front of a filemark", |rules| {
        rules.command(|command| command.policy.crosses_filemark &= (command.op, command.size) != (Op::Read, 6));
    })
    .breaks("ssc/filemark"),
    Entry::defect("space-stops-before-filemark", "SPACE over blocks stays in front of a filemark", |rules| {
        rules.command(|command| command.policy.crosses_filemark &= command.op != Op::Space);
    })
    .breaks("ssc/space-stops"),
    Entry::defect("filemark-bit-clear", "A filemark is reported without the FILEMARK bit", |rules| {
        rules.end(|_, ending| edit_sense(ending, FILEMARK_DETECTED, |sense| sense.filemark = false));
    })
    .breaks("ssc/filemark"),
    Entry::defect("eod-medium-error", "A READ at the end of data gives MEDIUM ERROR", |rules| {
        rules.end(|command, ending| {
            if command.op == Op::Read {
                edit_sense(ending, END_OF_DATA, |sense| sense.code.key = SenseKey::MEDIUM_ERROR);
            }
        });
    })
    .breaks("ssc/end-of-data"),
    Entry::defect("no-early-warning", "Writes are GOOD up to the physical end", |rules| {
        rules.end(|_, ending| replace_with_good(ending, EARLY_WARNING));
    })
    .breaks("ssc/end-of-medium")
    .on(SHORT_TAPE),
    Entry::defect("early-warning-without-eom", "Early warning is reported without the EOM bit", |rules| {
        rules.end(|_, ending| edit_sense(ending, EARLY_WARNING, |sense| sense.eom = false));
    })
    .breaks("ssc/early-warning")
    .on(SHORT_TAPE),
    Entry::defect(
        "short-block-unreported",
        "A block that is shorter than asked for gives GOOD without SILI",
        |rules| {
            rules.end(|command, ending| {
                let short = sense_with(ending, NO_SENSE).is_some_and(|sense| sense.ili && sense.residue() > Some(0));
                if command.op == Op::Read && !command.has(FIXED) && short {
                    ending.outcome = Ok(());
                }
            });
        },
    )
    .breaks("ssc/wrong-length"),
    Entry::defect("long-block-residue-positive", "The residue of a block that is too long has no sign", |rules| {
        rules.end(|_, ending| edit_residue(ending, NO_SENSE, i64::abs));
    })
    .breaks("ssc/wrong-length"),
    Entry::defect(
        "fixed-residue-counts-bad-block",
        "A fixed read counts a block of the wrong length as read",
        |rules| {
            rules.end(|command, ending| {
                if command.op == Op::Read && command.has(FIXED) {
                    edit_residue(ending, NO_SENSE, |residue| residue - 1);
                }
            });
        },
    )
    .breaks("ssc/wrong-length"),
    Entry::defect("sili-ignored", "SILI does not keep a wrong length from being reported", |rules| {
        rules.command(|command| {
            if command.op == Op::Read && !command.has(FIXED) {
                command.flags &= !SILI;
            }
        });
    })
    .breaks("ssc/sili"),
    Entry::defect("fixed-with-sili-accepted", "READ accepts FIXED together with SILI", |rules| {
        rules.command(|command| {
            if command.op == Op::Read && command.has(FIXED) {
                command.flags &= !SILI;
            }
        });
    })
    .breaks("ssc/fixed-bit"),
    Entry::defect("space-residue-off-by-one", "SPACE counts the filemark that stops it as a block", |rules| {
        rules.end(|command, ending| {
            if command.op == Op::Space {
                edit_residue(ending, FILEMARK_DETECTED, |residue| residue - 1);
            }
        });
    })
    .breaks("ssc/space-stops"),
    Entry::defect("space-misses-bop", "SPACE is GOOD when it runs into the beginning of the partition", |rules| {
        rules.end(|command, ending| {
            if command.op == Op::Space {
                replace_with_good(ending, BEGINNING_OF_PARTITION);
            }
        });
    })
    .breaks("ssc/space-stops"),
    Entry::defect("space-misses-eod", "SPACE is GOOD when it runs into the end of data", |rules| {
        rules.end(|command, ending| {
            if command.op == Op::Space {
                replace_with_good(ending, END_OF_DATA);
            }
        });
    })
    .breaks("ssc/space-stops"),
    Entry::defect("locate-stops-short", "LOCATE (10) stops one object before its goal", |rules| {
        rules.end(|command, ending| {
            if (command.op, command.size) == (Op::Locate, 10) && ending.outcome.is_ok() {
                ending.tape.step(Direction::Backward);
            }
        });
    })
    .breaks("ssc/locate"),
    Entry::defect("erase-takes-block-before", "ERASE (6) also erases the object before the position", |rules| {
        rules.end(|command, ending| {
            if (command.op, command.size) == (Op::Erase, 6) && ending.outcome.is_ok() {
                ending.tape.step(Direction::Backward);
                ending.tape.erase();
            }
        });
    })
    .breaks("ssc/write-ends-data"),
    Entry::defect("fixed-write-repeats-block", "A fixed-length WRITE repeats its first block, as in mhvtl", |rules| {
        rules.end(|command, ending| {
            let blocks = command.shape().blocks as u64;
            if command.op == Op::Write && blocks > 1 && ending.outcome.is_ok() {
                ending.tape.seek(ending.tape.position().saturating_sub(blocks));
                if let Some(first) = ending.tape.step(Direction::Forward) {
                    let _ = (1..blocks).try_for_each(|_| ending.tape.write(first.clone()));
                }
            }
        });
    })
    .breaks("ssc/data"),
    Entry::defect("locate-misses-eod", "LOCATE beyond the end of data is GOOD", |rules| {
        rules.end(|command, ending| {
            if command.op == Op::Locate {
                replace_with_good(ending, END_OF_DATA);
            }
        });
    })
    .breaks("ssc/locate"),
    Entry::defect("position-skips-filemarks", "The short form of READ POSITION does not count filemarks", |rules| {
        rules.end(|command, ending| {
            if command.op == Op::ReadPosition && command.flags <= 1 {
                bytes::put(ending.data_in, 4..8, ending.tape.position() - ending.tape.file());
            }
        });
    })
    .breaks("ssc/position"),
];
