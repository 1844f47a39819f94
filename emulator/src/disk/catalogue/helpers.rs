//! The imports and helper functions that the catalogue entries share.

pub(super) use crate::disk::codes::{self, INVALID_FIELD_IN_CDB, INVALID_FIELD_IN_PARAMETER_LIST, INVALID_OPCODE};
pub(super) use crate::disk::commands::Op::*;
pub(super) use crate::disk::protection::Fields;
pub(super) use crate::disk::protection::Side::{self, Compare, DataOut};
pub(super) use piconform_scsi::pi::Tuple;

use crate::disk::command::Command;
use crate::disk::layout::Blocks;
use crate::disk::medium::{Medium, State};
use crate::disk::protection::{Check, Spot, checked};
use crate::disk::rules::{Ending, Rules};
use crate::disk::transfer::unpack;
use crate::spc::task::{Failure, Outcome};
use piconform_scsi::bytes;
use piconform_scsi::sense::{Sense, SenseCode, SenseKey};
use std::ops::Range;

pub(super) type Entry = crate::spc::model::Entry<Rules>;

pub(super) const ZEROS: Tuple = Tuple { guard: 0, app_tag: 0, ref_tag: 0 };
pub(super) const SCRAMBLED: Tuple = Tuple { guard: 0x9C41, app_tag: 0x3E7B, ref_tag: 0xD204_6AF5 };
/// The first LBA that a reference tag cannot hold.
pub(super) const HIGH_LBA: u64 = 1 << 32;
/// The blocks of a transfer that firmware might handle in its first piece.
pub(super) const FIRST_PIECE: u64 = 128;

/// Gives `target` a value if `condition` holds.
pub(super) fn set_if<T>(target: &mut T, value: T, condition: bool) {
    if condition {
        *target = value;
    }
}

/// Inverts one bit of user data, if there is any and `condition` holds.
pub(super) fn flip_first_bit(blocks: &mut Blocks, condition: bool) {
    if let Some(byte) = blocks.bytes.first_mut() {
        *byte ^= u8::from(condition);
    }
}

fn is_refusal(outcome: &Outcome<impl Sized>, code: SenseCode) -> bool {
    outcome.as_ref().err().and_then(Failure::code) == Some(code)
}

/// Turns a failure with this code into success, if `condition` holds.
pub(super) fn accept_if(outcome: &mut Outcome, code: SenseCode, condition: bool) {
    set_if(outcome, Ok(()), condition && is_refusal(outcome, code));
}

/// Turns success into a failure with this code, if `condition` holds.
pub(super) fn refuse_if<T>(outcome: &mut Outcome<T>, code: SenseCode, condition: bool) {
    set_if(outcome, Err(code.into()), condition && outcome.is_ok());
}

/// Reports one code in place of another, if `condition` holds.
pub(super) fn replace_code_if<T>(outcome: &mut Outcome<T>, from: SenseCode, to: SenseCode, condition: bool) {
    set_if(outcome, Err(to.into()), condition && is_refusal(outcome, from));
}

impl Command {
    /// Whether this is `op` with this protect code.
    pub(super) fn has_code(&self, op: crate::disk::commands::Op, protect: u8) -> bool {
        self.op == op && self.protect == protect
    }

    /// Whether the last command to address blocks was `op`.
    pub(super) fn follows(&self, op: crate::disk::commands::Op) -> bool {
        self.context.history.previous.is_some_and(|last| last.op == op)
    }

    /// Runs the command as if its protect code were zero, on a type 0 format and if `condition` holds.
    pub(super) fn ignore_code_if(&mut self, condition: bool) {
        if condition && !self.layout.has_pi() {
            (self.protect, self.policy.exact_buffer) = (0, false);
        }
    }

    /// Runs the command as if one bit of its flags were zero, if `condition` holds.
    pub(super) fn ignore_flag_if(&mut self, bit: u8, condition: bool) {
        self.flags &= !(u8::from(condition) << bit);
    }
}

impl Spot<'_> {
    /// Its position within its block.
    pub(super) fn interval(&self) -> usize {
        self.index % self.blocks.layout.tuples()
    }

    /// Whether its block is the last of several.
    pub(super) fn in_last_block(&self) -> bool {
        self.block() > 0 && self.block() + 1 == self.blocks.count()
    }

    pub(super) fn correct_guard(&self) -> u16 {
        self.blocks.correct_guard(self.index)
    }

    /// The tuples before it in its buffer.
    pub(super) fn earlier(&self) -> impl Iterator<Item = Tuple> {
        (0..self.index).map(|index| self.blocks.tuple(index))
    }
}

impl Check {
    /// Checks the fields that another protect code would.
    pub(super) fn use_code(&mut self, command: &Command, spot: &Spot<'_>, protect: u8) {
        self.on = checked(&Command { protect, ..*command }, spot.side);
    }

    /// Checks nothing, if `condition` holds.
    pub(super) fn skip_if(&mut self, condition: bool) {
        set_if(&mut self.on, Fields::NONE, condition);
    }
}

impl Blocks {
    /// The last tuple, of blocks that have any.
    pub(super) fn last_tuple(&self) -> Tuple {
        self.tuple(self.tuples().end - 1)
    }

    /// Replaces the blocks with a copy of others, if `condition` holds.
    pub(super) fn replace_if(&mut self, old: &Self, condition: bool) {
        if condition {
            self.clone_from(old);
        }
    }

    /// Takes the protection information of other blocks, if `condition` holds.
    pub(super) fn copy_pi_if(&mut self, other: &Self, condition: bool) {
        self.edit_tuples(|index, tuple| set_if(tuple, other.tuple(index), condition));
    }
}

impl Medium {
    /// Changes every block that has been written.
    pub(super) fn rewrite_written(&mut self, edit: fn(&mut Blocks)) {
        self.written().into_iter().for_each(|lba| self.rewrite(lba..lba + 1, edit));
    }
}

impl Ending<'_> {
    /// Changes a field of the data-in of the commands whose CDB begins with `prefix`.
    fn edit(&mut self, prefix: &[u8], field: Range<usize>, edit: impl Fn(u64) -> u64) {
        if let Some(value) = bytes::get(self.data_in, field.clone()).filter(|_| self.cdb.starts_with(prefix)) {
            bytes::put(self.data_in, field, edit(value));
        }
    }

    pub(super) fn edit_inquiry(&mut self, field: Range<usize>, edit: impl Fn(u64) -> u64) {
        self.edit(&[0x12, 0], field, edit);
    }

    pub(super) fn edit_vpd(&mut self, page: u8, field: Range<usize>, edit: impl Fn(u64) -> u64) {
        self.edit(&[0x12, 1, page], field, edit);
    }

    /// Changes a field of each descriptor of VPD page B4h.
    pub(super) fn edit_block_lengths(&mut self, field: Range<usize>, edit: impl Fn(u64) -> u64) {
        for at in (4..self.data_in.len().min(1024)).step_by(8) {
            self.edit_vpd(0xB4, at + field.start..at + field.end, &edit);
        }
    }

    pub(super) fn edit_capacity_10(&mut self, field: Range<usize>, edit: impl Fn(u64) -> u64) {
        self.edit(&[0x25], field, edit);
    }

    pub(super) fn edit_capacity_16(&mut self, field: Range<usize>, edit: impl Fn(u64) -> u64) {
        self.edit(&[0x9E, 0x10], field, edit);
    }

    /// Changes the block length in the block descriptor of MODE SENSE.
    pub(super) fn edit_block_descriptor(&mut self, edit: impl Fn(u64) -> u64) {
        for (opcode, header) in [(0x1A, 4), (0x5A, 8)] {
            if let Some(&length @ (8 | 16)) = self.data_in.get(header - 1) {
                let end = header + usize::from(length);
                self.edit(&[opcode], end - 3..end, &edit);
            }
        }
    }

    /// Changes the sense data, if there are any with this key.
    pub(super) fn edit_sense(&mut self, key: SenseKey, edit: impl FnOnce(&mut Sense)) {
        if let Err(Failure::Check(sense)) = &mut self.outcome
            && sense.code.key == key
        {
            edit(sense);
        }
    }

    pub(super) fn failed_with(&self, code: SenseCode) -> bool {
        is_refusal(&self.outcome, code)
    }

    /// Writes the command's blocks from the data-out buffer, less its first `skipped`, if `condition` holds.
    pub(super) fn write_anyway(&mut self, command: &Command, skipped: u64, condition: bool) {
        if condition
            && command.lbas().end <= command.capacity
            && let Some(buffer) = self.data_out.get(command.buffer_len(skipped)..)
            && let Some(buffer) = buffer.get(..command.buffer_len(command.blocks))
        {
            // The command has already failed, so an error from a full medium is ignored.
            let _ = self.medium.write(&unpack(command, buffer), State::Mapped);
        }
    }

    /// Changes the tuples of the written blocks in the command's range, if it succeeded and `condition` holds.
    pub(super) fn edit_medium(&mut self, command: &Command, condition: bool, edit: fn(&mut Tuple)) {
        if condition && self.outcome.is_ok() {
            // A count of zero reaches to the end of the medium.
            let end = if command.blocks == 0 { command.capacity } else { command.lbas().end };
            for lba in self.medium.written().into_iter().filter(|lba| (command.lba..end).contains(lba)) {
                self.medium.rewrite(lba..lba + 1, |blocks| blocks.edit_tuples(|_, tuple| edit(tuple)));
            }
        }
    }
}
