//! Defects of the ratified 16-byte commands. No ratified text confirms the rules of the explicit address mode itself.

use super::{Entry, pass_if};
use crate::tape::command::Command;
use crate::tape::commands::Op;
use crate::tape::explicit::Addressing;

/// Makes one command start wherever the tape is.
pub(super) fn ignore_address(command: &mut Command, op: Op) {
    command.start = command.start.filter(|_| command.op != op);
}

fn omit_crc(command: &mut Command, op: Op) {
    command.protection.read = command.protection.read.filter(|_| (command.op, command.size) != (op, 16));
}

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect("write16-unchecked", "WRITE (16) checks no CRC", |rules| {
        rules.check(|command, _, check| pass_if((command.op, command.size) == (Op::Write, 16), check));
    })
    .breaks("ssc/lbp-write-check"),
    Entry::defect("verify16-unchecked", "VERIFY (16) with BYTCMP ignores the CRC in data-out", |rules| {
        rules.check(|command, _, check| pass_if((command.op, command.size) == (Op::Verify, 16), check));
    })
    .breaks("ssc/lbp-verify"),
    Entry::defect("read16-omits-crc", "READ (16) sends no CRC", |rules| {
        rules.command(|command| omit_crc(command, Op::Read));
    })
    .breaks("ssc/lbp-read"),
    Entry::defect("reverse16-omits-crc", "READ REVERSE (16) sends no CRC", |rules| {
        rules.command(|command| omit_crc(command, Op::ReadReverse));
    })
    .breaks("ssc/lbp-read"),
    Entry::unconfirmed("read16-ignores-address", "READ (16) reads wherever the tape is", |rules| {
        rules.command(|command| ignore_address(command, Op::Read));
    })
    .breaks("ssc/explicit-address"),
    Entry::unconfirmed("write16-ignores-address", "A WRITE (16) that is sent again records its block twice", |rules| {
        rules.command(|command| ignore_address(command, Op::Write));
    })
    .breaks("ssc/explicit-address"),
    Entry::unconfirmed("filemarks16-ignores-address", "WRITE FILEMARKS (16) writes wherever the tape is", |rules| {
        rules.command(|command| ignore_address(command, Op::WriteFilemarks));
    })
    .breaks("ssc/explicit-address"),
    Entry::unconfirmed("space16-ignores-address", "SPACE (16) starts wherever the tape is", |rules| {
        rules.command(|command| ignore_address(command, Op::Space));
    })
    .breaks("ssc/explicit-address"),
    Entry::unconfirmed("partition-ignored", "The 16-byte commands stay in the current partition", |rules| {
        rules.command(|command| command.start.iter_mut().for_each(|start| start.partition = None));
    })
    .breaks("ssc/explicit-address"),
    Entry::unconfirmed("implicit-in-explicit-mode", "The 6-byte commands run in explicit address mode", |rules| {
        rules.command(|command| command.policy.obeys_address_mode = command.addressing != Some(Addressing::Implicit));
    })
    .breaks("ssc/address-mode"),
    Entry::unconfirmed("explicit-in-implicit-mode", "The 16-byte commands run in implicit address mode", |rules| {
        rules.command(|command| command.policy.obeys_address_mode = command.addressing != Some(Addressing::Explicit));
    })
    .breaks("ssc/address-mode"),
    Entry::unconfirmed("read-inside-sequence", "A read is allowed between FCS and LCS", |rules| {
        rules.command(|command| command.policy.obeys_sequence = command.op.writes());
    })
    .breaks("ssc/write-sequence"),
    Entry::unconfirmed("write-outside-sequence", "A write without FCS is allowed when no sequence is open", |rules| {
        rules.command(|command| command.policy.obeys_sequence = !command.op.writes());
    })
    .breaks("ssc/write-sequence"),
];
