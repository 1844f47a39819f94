//! VERIFY: of the medium alone, against data-out, by filemarks, and to the end of data.

use super::command::{BYTCMP, Command, FIXED, VBF, VERIFY_IMMED, VLBPM, VTE};
use super::medium::{Block, Direction, Object};
use super::protection::{self, Method};
use super::read::{check_recorded_crc, wrong_length};
use super::settings::Timing;
use super::{Drive, codes};
use crate::spc::task::{Failure, Outcome, Task};
use std::sync::Arc;

/// Checks a block's recorded CRC, and its method if the command asks for that.
fn verify_protection(command: &Command, block: Arc<Block>, residue: i64) -> Outcome<Arc<Block>> {
    if command.has(VLBPM) && block.method != command.protection.method {
        return Err(Failure::with_information(codes::METHOD_ERROR, residue as u64));
    }
    check_recorded_crc(block, codes::GUARD_CHECK_FAILED, residue)
}

/// Checks that a block, with a CRC of `method`, is as long as the command says.
fn verify_length(command: &Command, block: &Block, method: Option<Method>, done: usize) -> Outcome {
    let actual = block.data.len() + protection::overhead(method);
    if actual == command.shape().length { Ok(()) } else { Err(wrong_length(command, done, actual)) }
}

/// The method whose CRC the verification length includes when BYTCMP is zero.
fn counted_method(command: &Command) -> Option<Method> {
    command.protection.read.filter(|_| command.policy.verify_counts_crc)
}

impl Drive {
    pub(super) fn verify(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        if command.has(BYTCMP) {
            return self.compare(command, task);
        }
        self.go_to_start(command)?;
        let outcome = if command.has(VTE | VBF) { self.verify_files(command) } else { self.verify_blocks(command) };
        let timing = if command.has(VERIFY_IMMED) { Timing::Deferred } else { Timing::Current };
        self.report(task.nexus, timing, outcome)
    }

    fn verify_next_block(&mut self, command: &Command, done: usize) -> Outcome<Arc<Block>> {
        let residue = command.residue(done);
        verify_protection(command, self.pass_block(command, Direction::Forward, residue)?, residue)
    }

    fn verify_blocks(&mut self, command: &Command) -> Outcome {
        for done in 0..command.shape().blocks {
            let block = self.verify_next_block(command, done)?;
            verify_length(command, &block, counted_method(command), done)?;
        }
        Ok(())
    }

    fn verify_files(&mut self, command: &Command) -> Outcome {
        let mut files = 0;
        while command.has(VTE) || command.residue(files) > 0 {
            let done = if command.has(VTE) { command.count as usize } else { files };
            match self.tape.step(Direction::Forward) {
                Some(Object::Filemark) => files += 1,
                Some(Object::Block(block)) => {
                    let block = verify_protection(command, block, command.residue(done))?;
                    if command.has(FIXED) {
                        verify_length(command, &block, counted_method(command), done)?;
                    }
                }
                None if command.has(VTE) => break,
                None => return Err(self.boundary_error(Direction::Forward, Some(command.residue(files)))),
            }
        }
        Ok(())
    }

    /// Both CRCs have been checked by the time that the data is compared, so equal data means equal CRCs.
    fn compare(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        let data_out = self.receive_blocks(command, task)?;
        self.go_to_start(command)?;
        for (done, wire) in data_out.chunks(command.shape().length.max(1)).enumerate() {
            let failure = |code| Err(Failure::with_information(code, command.residue(done) as u64));
            if !protection::has_valid_crc(&self.rules, command, done, wire) {
                return self.report(task.nexus, command.policy.timing, failure(command.policy.bad_crc));
            }
            let block = self.verify_next_block(command, done)?;
            verify_length(command, &block, command.protection.write, done)?;
            if block.data != protection::user_data(command, wire) {
                return failure(codes::MISCOMPARE);
            }
        }
        Ok(())
    }
}
