//! The commands that compare: VERIFY, WRITE AND VERIFY, and COMPARE AND WRITE.

use super::command::Command;
use super::layout::Blocks;
use super::medium::{Run, State};
use super::protection::Side;
use super::transfer::{receive_exactly, unpack};
use super::{Disk, codes};
use crate::spc::task::{Failure, Outcome, Task, require};
use piconform_scsi::pi::ProtectionType::Type3;

fn compare_user_data(command: &Command, stored: &Blocks, sent: &Blocks) -> Outcome {
    let policy = &command.policy;
    let offset = stored.first_difference(sent, command.carries_pi() && policy.offset_counts_pi);
    match offset.filter(|_| policy.compares_user_data) {
        Some(offset) => Err(Failure::with_information(codes::MISCOMPARE, offset as u64)),
        None => Ok(()),
    }
}

impl Disk {
    pub(super) fn verify(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        let bytchk = command.bytchk();
        require(bytchk != 0b10, command.flags_at())?;
        if bytchk == 0 || command.blocks == 0 {
            return self.fetch(command).map(drop);
        }
        let single = bytchk == 0b11;
        let sent = unpack(command, task.receive(command.buffer_len(if single { 1 } else { command.blocks }))?);
        let checked = if command.carries_pi() { self.check(command, Side::DataOut, &sent) } else { Ok(()) };
        let checked = checked.map_err(Failure::from);
        let compared = self.compare(command, &if single { repeated(command, sent) } else { sent });
        if command.policy.compares_before_checking { compared.and(checked) } else { checked.and(compared) }
    }

    fn compare(&mut self, command: &Command, sent: &Blocks) -> Outcome {
        if !self.settings.vbuls && self.medium.states(command.lbas()).any(|(_, state)| state == State::Unmapped) {
            return Err(codes::MISCOMPARE_UNMAPPED.into());
        }
        let stored = self.fetch(command)?;
        let data = compare_user_data(command, &stored, sent);
        let pi = if command.carries_pi() { self.compare_pi(command, &stored, sent) } else { Ok(()) };
        let pi = pi.map_err(Failure::from);
        if command.policy.reports_last_error { pi.and(data) } else { data.and(pi) }
    }

    /// The verify step is left out, because the emulated medium always holds what was just written.
    pub(super) fn write_and_verify(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        require(command.bytchk() <= 0b01, command.flags_at())?;
        self.write(command, task)
    }

    pub(super) fn compare_and_write(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        require(command.blocks <= self.compare_and_write_limit(), command.blocks_at())?;
        let buffer = receive_exactly(command, task, 2 * command.blocks)?;
        let (expected, new) = buffer.split_at(buffer.len() / 2);
        let expected = unpack(command, expected);
        if command.policy.checks_compare_half && command.carries_pi() {
            self.check(command, Side::DataOut, &expected)?;
        }
        compare_user_data(command, &self.load(command)?, &expected)?;
        let blocks = self.accept(command, new)?;
        self.store(command, &blocks)
    }

    /// MAXIMUM COMPARE AND WRITE LENGTH. Both halves must fit in one transfer.
    pub(super) fn compare_and_write_limit(&self) -> u64 {
        (self.settings.transfer_limit(self.medium.layout) / 2).clamp(1, 255)
    }
}

/// With BYTCHK 11b, the one block of data-out is compared with every block of the range. This makes its copies.
fn repeated(command: &Command, first: Blocks) -> Blocks {
    let mut all = Blocks { bytes: Vec::new(), ..first };
    let increments_ref_tag = command.policy.repeat_increments_ref_tag && command.layout.protection != Type3;
    Run { first, increments_ref_tag }.expand(command.lbas(), &mut all.bytes);
    all
}
