//! WRITE, WRITE FILEMARKS and ERASE.

use super::command::{Command, IMMED};
use super::medium::{Block, Full, Object};
use super::protection;
use super::rules::BadBlock;
use super::{Drive, codes};
use crate::spc::task::{Failure, Outcome, Task, require};
use piconform_scsi::sense::Sense;

impl Drive {
    /// Receives the blocks of a WRITE or of a VERIFY that compares, if their length is one that the drive takes.
    pub(super) fn receive_blocks<'a>(&self, command: &Command, task: &mut Task<'a>) -> Outcome<&'a [u8]> {
        let shape = command.shape();
        let data_length = shape.length.saturating_sub(protection::overhead(command.protection.write));
        let fits = (self.settings.min_block.into()..=self.settings.max_block as usize).contains(&data_length);
        require(
            shape.blocks == 0 || fits || (data_length == 0 && !command.policy.refuses_crc_without_data),
            command.count_at(),
        )?;
        task.receive(shape.blocks.saturating_mul(shape.length))
    }

    pub(super) fn write(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        let data_out = self.receive_blocks(command, task)?;
        self.go_to_start(command)?;
        // No block may be recorded after a refused block, even while the deferred error is not reported yet.
        if data_out.is_empty() || self.nexus(task.nexus).deferred.is_some() {
            return Ok(());
        }
        let blocks = data_out.chunks(command.shape().length).enumerate();
        let bad =
            blocks.clone().position(|(index, wire)| !protection::has_valid_crc(&self.rules, command, index, wire));
        let recorded = |index: &usize| {
            bad.is_none_or(|bad| match command.policy.bad_block {
                BadBlock::Stop => *index < bad,
                BadBlock::RefuseAll => false,
                BadBlock::Skip => *index != bad,
                BadBlock::Record => *index <= bad,
            })
        };
        let mut done = 0;
        for (_, wire) in blocks.filter(|(index, _)| recorded(index)) {
            let block = self.accept(command, protection::user_data(command, wire));
            self.put(command, block.into(), done)?;
            done += 1;
        }
        if bad.is_some() {
            let failure = Failure::with_information(command.policy.bad_crc, command.residue(done) as u64);
            return self.report(task.nexus, command.policy.timing, Err(failure));
        }
        self.warn_near_end()
    }

    fn accept(&self, command: &Command, data: &[u8]) -> Block {
        let mut block = Block::new(data.to_vec(), command.protection.write);
        self.rules.stored.iter().for_each(|hook| hook(command, &mut block));
        if let Some(first) = block.data.first_mut().filter(|_| self.settings.damage.contains(&self.tape.position())) {
            *first ^= 1;
        }
        block
    }

    /// Records one logical object. `done` is how many the command has recorded before it.
    fn put(&mut self, command: &Command, object: Object, done: usize) -> Outcome {
        let result = self.tape.write(object);
        if !command.buffered {
            self.tape.flush();
        }
        let information = Some(command.residue(done) as u64);
        result.map_err(|Full| Sense { eom: true, information, ..Sense::new(codes::VOLUME_OVERFLOW) }.into())
    }

    fn warn_near_end(&mut self) -> Outcome {
        if !self.tape.is_past_early_warning() {
            return Ok(());
        }
        self.tape.flush();
        Err(Sense { eom: true, information: Some(0), ..Sense::new(codes::EARLY_WARNING) }.into())
    }

    pub(super) fn write_filemarks(&mut self, command: &Command) -> Outcome {
        self.go_to_start(command)?;
        let outcome = (0..command.count as usize).try_for_each(|done| self.put(command, Object::Filemark, done));
        if !command.has(IMMED) {
            self.tape.flush();
        }
        outcome?;
        if command.count == 0 { Ok(()) } else { self.warn_near_end() }
    }

    /// A short and a long erase leave the same tape, as far as a host can see.
    pub(super) fn erase(&mut self, command: &Command) -> Outcome {
        self.go_to_start(command)?;
        self.tape.flush();
        if command.policy.erases {
            self.tape.erase();
        }
        Ok(())
    }
}
