//! READ and WRITE, and the steps of moving blocks that the other commands share.

use super::command::Command;
use super::layout::Blocks;
use super::protection::{self, Side, Spot};
use super::recording::Cause;
use super::{Disk, codes};
use crate::spc::task::{Outcome, Task, require};
use piconform_scsi::pi::Tuple;
use std::ops::Range;

/// How many blocks of a long run the `stored` seam sees.
const MAX_BLOCKS_FOR_HOOKS: u64 = 4096;

/// The blocks of a data-out buffer. If they came without protection information, it is generated.
pub(super) fn unpack(command: &Command, buffer: &[u8]) -> Blocks {
    if command.carries_pi() {
        return Blocks { layout: command.layout, lba: command.lba, bytes: buffer.to_vec() };
    }
    let mut blocks = Blocks::from_user_data(command.layout, command.lba, buffer);
    protection::generate(command, &mut blocks);
    blocks
}

/// Receives the data-out of WRITE SAME or COMPARE AND WRITE, and refuses a buffer of the wrong length.
pub(super) fn receive_exactly<'a>(command: &Command, task: &mut Task<'a>, blocks: u64) -> Outcome<&'a [u8]> {
    let buffer = task.receive_up_to(command.buffer_len(blocks));
    let too_long = command.policy.exact_buffer && task.data_out.len() > buffer.len();
    require(buffer.len() == task.wanted_out && !too_long, command.blocks_at())?;
    Ok(buffer)
}

fn run_tuple_hooks(hooks: &[fn(&Command, &Spot<'_>, &mut Tuple)], command: &Command, blocks: &mut Blocks) {
    for hook in hooks {
        for index in blocks.tuples() {
            let mut tuple = blocks.tuple(index);
            hook(command, &Spot { side: Side::Medium, blocks, index }, &mut tuple);
            blocks.set_tuple(index, tuple);
        }
    }
}

impl Disk {
    pub(super) fn read(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        let blocks = self.fetch(command)?;
        if command.policy.renews_own_tags && !command.control.ato {
            self.renew_own_tags(command, blocks.clone());
        }
        self.send(command, task, blocks, command.carries_pi());
        Ok(())
    }

    /// Stores blocks again with other tags (SBC-4 4.21.3). It neither sets nor removes an escape value.
    fn renew_own_tags(&mut self, command: &Command, mut blocks: Blocks) {
        let mut is_changed = false;
        blocks.edit_tuples(|_, tuple| {
            if tuple.app_tag != u16::MAX && *tuple != command.policy.unmapped_pi {
                tuple.app_tag = tuple.app_tag.wrapping_add(0x5BFB) & 0x7FFF;
                tuple.ref_tag ^= u32::from(command.protection() == 3);
                is_changed = true;
            }
        });
        if is_changed {
            // A medium that is out of memory stays as it is.
            let _ = self.store(command, &blocks);
        }
    }

    pub(super) fn write(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        let buffer = task.receive_up_to(command.buffer_len(command.blocks));
        // A short buffer of plain blocks is an overflow for the transport to report. With a protect code, it more
        // likely lacks the protection information.
        if command.carries_pi() && buffer.len() < task.wanted_out {
            return Err(codes::INVALID_FIELD_IN_INFORMATION_UNIT.into());
        }
        let blocks = unpack(command, &buffer[..buffer.len() - buffer.len() % command.buffer_len(1)]);
        if command.carries_pi()
            && let Err(bad) = self.check(command, Side::DataOut, &blocks)
        {
            if command.policy.writes_up_to_error {
                self.store(command, &blocks.slice(0..bad.position))?;
            }
            return Err(bad.into());
        }
        self.store(command, &blocks)
    }

    /// Reads the command's blocks, and checks them as its protect code says.
    pub(super) fn fetch(&mut self, command: &Command) -> Outcome<Blocks> {
        let blocks = self.load(command)?;
        self.check(command, Side::Medium, &blocks)?;
        Ok(blocks)
    }

    /// Receives the command's blocks, and checks them as its protect code says.
    pub(super) fn receive(&self, command: &Command, task: &mut Task<'_>) -> Outcome<Blocks> {
        self.accept(command, task.receive(command.buffer_len(command.blocks))?)
    }

    /// Unpacks a data-out buffer, and checks it as the command's protect code says.
    pub(super) fn accept(&self, command: &Command, buffer: &[u8]) -> Outcome<Blocks> {
        let blocks = unpack(command, buffer);
        if command.carries_pi() {
            self.check(command, Side::DataOut, &blocks)?;
        }
        Ok(blocks)
    }

    pub(super) fn send(&self, command: &Command, task: &mut Task<'_>, mut blocks: Blocks, with_pi: bool) {
        run_tuple_hooks(&self.rules.sent, command, &mut blocks);
        task.data_in = blocks.into_wire(with_pi);
    }

    pub(super) fn store(&mut self, command: &Command, blocks: &Blocks) -> Outcome {
        if self.unmaps_by_itself(command, blocks) {
            return self.deallocate(command, blocks.lbas());
        }
        if self.fits_write_cache(command, blocks) {
            let mut blocks = blocks.clone();
            run_tuple_hooks(&self.rules.stored, command, &mut blocks);
            self.write_to_cache(command, blocks);
            return Ok(());
        }
        self.medium.reserve(blocks.lbas(), blocks.count() as usize)?;
        self.record(blocks, if command.needs_medium() { Cause::Forced } else { Cause::WriteThrough });
        self.finish_medium_write(command, blocks.lbas());
        Ok(())
    }

    /// Runs the `stored` hooks on blocks that have just reached the medium, and then updates the caches.
    pub(super) fn finish_medium_write(&mut self, command: &Command, lbas: Range<u64>) {
        if !self.rules.stored.is_empty() {
            let watched = lbas.start..lbas.end.min(lbas.start + MAX_BLOCKS_FOR_HOOKS);
            self.medium.rewrite(watched, |blocks| run_tuple_hooks(&self.rules.stored, command, blocks));
        }
        self.update_caches(command, lbas);
    }

    /// Runs the `combined` hooks on the result of a Boolean operation.
    pub(super) fn combined(&self, command: &Command, old: &Blocks, new: &Blocks, mut result: Blocks) -> Blocks {
        self.rules.combined.iter().for_each(|hook| hook(command, old, new, &mut result));
        result
    }
}
