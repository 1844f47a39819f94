//! READ, READ REVERSE and RECOVER BUFFERED DATA.

use super::command::{BYTORD, Command, FIXED, SILI};
use super::commands::Op;
use super::medium::{Block, Direction, Object};
use super::{Drive, codes, protection};
use crate::spc::task::{Failure, Outcome, Task};
use piconform_scsi::sense::{Sense, SenseCode};
use std::sync::Arc;

pub(super) fn filemark_error(residue: i64) -> Failure {
    Sense { filemark: true, information: Some(residue as u64), ..Sense::new(codes::FILEMARK_DETECTED) }.into()
}

/// The report of a block of `actual` bytes on the wire, after `done` blocks of the right length.
pub(super) fn wrong_length(command: &Command, done: usize, actual: usize) -> Failure {
    let residue = if command.has(FIXED) { command.residue(done) } else { command.count - actual as i64 };
    Sense { ili: true, information: Some(residue as u64), ..Sense::new(codes::NO_SENSE) }.into()
}

/// The drive always checks the CRC that it recorded, even if the nexus has turned logical block protection off.
pub(super) fn check_recorded_crc(block: Arc<Block>, failure: SenseCode, residue: i64) -> Outcome<Arc<Block>> {
    if block.is_intact() { Ok(block) } else { Err(Failure::with_information(failure, residue as u64)) }
}

impl Drive {
    pub(super) fn read(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        self.go_to_start(command)?;
        let shape = command.shape();
        for index in 0..shape.blocks {
            let residue = command.residue(index);
            let (block, method) = if command.op == Op::Recover {
                let block = self.recover_block(command, index)?;
                (check_recorded_crc(block, codes::RECOVERY_CHECK_FAILED, residue)?, command.protection.recover)
            } else {
                let direction = if command.op == Op::Read { Direction::Forward } else { Direction::Backward };
                let block = self.pass_block(command, direction, residue)?;
                (check_recorded_crc(block, codes::GUARD_CHECK_FAILED, residue)?, command.protection.read)
            };
            let mut wire = protection::outbound(&self.rules, command, index, &block, method);
            if command.op == Op::ReadReverse && !command.has(BYTORD) {
                wire.reverse();
            }
            task.data_in.extend(&wire[..wire.len().min(shape.length)]);
            let suppressed = command.has(SILI) && (wire.len() < shape.length || command.block_length == 0);
            if wire.len() != shape.length && !suppressed {
                return Err(wrong_length(command, index, wire.len()));
            }
        }
        Ok(())
    }

    /// Moves over the next object, and ends the command unless that is a block.
    pub(super) fn pass_block(&mut self, command: &Command, direction: Direction, residue: i64) -> Outcome<Arc<Block>> {
        match self.tape.step(direction) {
            Some(Object::Block(block)) => Ok(block),
            Some(Object::Filemark) => {
                if !command.policy.crosses_filemark {
                    self.tape.step(direction.opposite());
                }
                Err(filemark_error(residue))
            }
            None => Err(self.boundary_error(direction, Some(residue))),
        }
    }

    /// The report of the end of data, or of the beginning of the partition.
    pub(super) fn boundary_error(&self, direction: Direction, residue: Option<i64>) -> Failure {
        let (code, eom) = match direction {
            Direction::Forward => (codes::END_OF_DATA, self.tape.is_past_early_warning()),
            Direction::Backward => (codes::BEGINNING_OF_PARTITION, true),
        };
        Sense { eom, information: residue.map(|residue| residue as u64), ..Sense::new(code) }.into()
    }

    /// A recovery by address leaves the buffer as it is, so that it can be sent again.
    fn recover_block(&mut self, command: &Command, index: usize) -> Outcome<Arc<Block>> {
        let object = match command.start {
            Some(start) => self.tape.buffered(start.object.saturating_add(index as u64)),
            None => self.tape.unbuffer(self.mode.recovery_order()),
        };
        let residue = command.residue(index);
        match object {
            Some(Object::Block(block)) => Ok(block),
            Some(Object::Filemark) => Err(filemark_error(residue)),
            None => Err(Sense { eom: true, information: Some(residue as u64), ..Sense::new(codes::NO_SENSE) }.into()),
        }
    }
}
