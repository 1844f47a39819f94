//! Disks that use a freedom of the model clauses of SBC-4, or of SPC's rules for queues and for reporting errors.

use super::helpers::*;
use crate::disk::command::Command;
use crate::disk::layout::Blocks;
use crate::disk::medium::State;
use crate::disk::rules::Ending;
use crate::spc::task::Failure;
use piconform_scsi::Status;
use piconform_scsi::sense::{Sense, SenseCode, SenseKey};

const TEMPERATURE_WARNING: SenseCode = SenseCode::new(0x0, 0x0B, 0x01);
const WRITE_REALLOCATED: SenseCode = SenseCode::new(0x1, 0x0C, 0x01);
const READ_WITH_RETRIES: SenseCode = SenseCode::new(0x1, 0x17, 0x01);
const SPACE_ALLOCATION_IN_PROGRESS: SenseCode = SenseCode::new(0x2, 0x04, 0x14);
const SOFT_THRESHOLD_REACHED: SenseCode = SenseCode::new(0x6, 0x38, 0x07);

const DISABLE_WRITE: u8 = 2;

/// Whether the command is a write, but not an atomic one, that has failed a check of protection information.
fn is_failed_write(cmd: &Command, ending: &Ending<'_>) -> bool {
    let writes = matches!(cmd.op, Write | WriteVerify | WriteSame | WriteStream | OrWrite | CompareWrite)
        || (matches!(cmd.op, XdWrite | XdWriteRead) && !cmd.flag(DISABLE_WRITE));
    let code = ending.outcome.as_ref().err().and_then(Failure::code);
    writes && code.is_some_and(|code| code.key == SenseKey::ABORTED_COMMAND && code.asc == 0x10)
}

/// Fills the first blocks of a failed write with a pattern and with this protection information.
fn spoil_failed_write(cmd: &Command, ending: &mut Ending<'_>, pattern: &[u8], pi: Tuple) {
    if is_failed_write(cmd, ending) {
        for lba in cmd.lbas().take(FIRST_PIECE as usize) {
            let mut block = Blocks::patterned(cmd.layout, lba, pattern);
            block.edit_tuples(|_, tuple| *tuple = pi);
            // A medium that is out of memory stays as it is.
            let _ = ending.medium.write(&block, State::Mapped);
        }
    }
}

pub(super) const ENTRIES: &[Entry] = &[
    // SBC-4 4.14
    Entry::variant(
        "failed-write-leaves-zeros",
        "A write that fails a check leaves zeros with PI of all ones",
        |rules| rules.end(|cmd, ending| spoil_failed_write(cmd, ending, &[], Tuple::ALL_ONES)),
    ),
    Entry::variant("failed-write-leaves-noise", "A write that fails a check leaves blocks that fail checks", |rules| {
        rules.end(|cmd, ending| spoil_failed_write(cmd, ending, b"indeterminate", SCRAMBLED))
    }),
    Entry::variant("failed-write-stores-all", "A WRITE that fails a check has stored all its blocks", |rules| {
        rules.end(|cmd, ending| {
            ending.write_anyway(cmd, 0, matches!(cmd.op, Write | WriteVerify) && is_failed_write(cmd, ending))
        })
    }),
    // SBC-4 4.7.3.4.2 and 4.7.3.5
    Entry::variant("unmaps-zeros", "Zeros whose tags are all ones are unmapped in place of being written", |rules| {
        rules.policy.unmaps_zeros = true
    })
    .on("vbuls=0"),
    Entry::variant("maps-on-read", "A short READ maps the unmapped blocks that it reads", |rules| {
        rules.end(|cmd, ending| {
            if cmd.op == Read && cmd.blocks <= 8 && ending.outcome.is_ok() {
                let unmapped = ending.medium.states(cmd.lbas()).filter(|(_, state)| *state == State::Unmapped);
                for (lbas, _) in unmapped.collect::<Vec<_>>() {
                    let _ = ending.medium.write(&ending.medium.recorded(lbas), State::Mapped);
                }
            }
        })
    })
    .on("vbuls=0"),
    Entry::variant("unmaps-in-eights", "UNMAP acts only on whole, aligned groups of 8 blocks", |rules| {
        rules.policy.unmap_granularity = 8
    }),
    // SBC-4 4.7.3.6.1 and 4.7.3.7.6
    Entry::variant(
        "pool-runs-low",
        "Some writes must wait for space, or get the soft threshold's unit attention",
        |rules| {
            rules.admit(|cmd, verdict| {
                refuse_if(verdict, SPACE_ALLOCATION_IN_PROGRESS, cmd.op == Write && cmd.number % 211 == 0);
                refuse_if(verdict, SOFT_THRESHOLD_REACHED, cmd.op == Write && cmd.number % 79 == 0);
            })
        },
    ),
    // SBC-4 4.21.3
    Entry::variant("renews-own-tags", "While ATO=0, each READ gives its blocks new tags", |rules| {
        rules.policy.renews_own_tags = true
    })
    .on("ato=0"),
    // SBC-4 6.6.4
    Entry::variant("short-prefetch", "PRE-FETCH takes at most 2 blocks", |_| {}).on("max_prefetch=2"),
    Entry::variant("atomic-limit-unstated", "MAXIMUM ATOMIC TRANSFER LENGTH is zero, which states no limit", |rules| {
        rules.end(|_, ending| ending.edit_vpd(0xB0, 44..48, |_| 0))
    }),
    // SBC-4 4.15.4, 6.5.8 and 6.5.10
    Entry::variant("recovered-errors", "With PER=1, some reads end with RECOVERED ERROR", |rules| {
        rules.end(|cmd, ending| {
            refuse_if(&mut ending.outcome, READ_WITH_RETRIES, cmd.op == Read && cmd.number % 53 == 0)
        })
    })
    .on("per=true"),
    Entry::variant(
        "deferred-recovered-errors",
        "Some cached writes are reallocated later, and the next command reports that in place of running",
        |rules| {
            rules.admit(|cmd, verdict| {
                let can_report = verdict.is_ok() && !matches!(cmd.op, Inquiry | ReportLuns | RequestSense);
                let is_due = cmd.control.wce && cmd.follows(Write) && cmd.number % 47 == 0;
                let deferred = Sense { deferred: true, ..Sense::new(WRITE_REALLOCATED) };
                set_if(verdict, Err(deferred.into()), can_report && is_due);
            })
        },
    )
    .on("per=true&write_cache=512"),
    Entry::variant("warns-with-no-sense", "As with MRIE=5h, some commands that succeed report a warning", |rules| {
        rules.end(|cmd, ending| {
            refuse_if(&mut ending.outcome, TEMPERATURE_WARNING, cmd.op.has_range() && cmd.number % 71 == 0)
        })
    }),
    // SPC-4 7.5.8
    Entry::variant("error-aborts-queue", "QERR starts at 11b", |_| {}).on("qerr=true"),
    Entry::variant("error-always-aborts-queue", "QERR is fixed at 11b", |_| {}).on("qerr=true&fixed=qerr"),
    Entry::variant("small-task-set", "While over 4 commands wait, one in three gets TASK SET FULL", |rules| {
        rules.admit(|cmd, verdict| {
            set_if(verdict, Err(Status::TASK_SET_FULL.into()), cmd.context.waiting > 4 && cmd.number % 3 == 0)
        })
    })
    .on("reorder=true"),
];
