//! Explicit addressing: the address mode, tagged write sequences, and the move to a command's own address.

use super::command::{Command, FCS, LCS};
use super::commands::Op;
use super::rules::Mismatch;
use super::{Drive, codes};
use crate::spc::task::{Outcome, require};
use piconform_scsi::sense::SenseKey;

/// An address mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Addressing {
    Implicit,
    Explicit,
}

/// All I_T nexuses share the address mode, so that a write sequence can continue over another path.
#[derive(Debug, Default)]
pub(super) struct AddressMode {
    /// The mode that the commands since the beginning of partition 0 have chosen.
    chosen: Option<Addressing>,
    /// The write capable state.
    in_sequence: bool,
}

impl AddressMode {
    /// Refuses a command of the other mode, or one that is out of sequence. `locked` is BAM, if BAML is set.
    pub(super) fn admit(&mut self, command: &Command, locked: Option<Addressing>) -> Outcome {
        let Some(wanted) = command.addressing else {
            return Ok(());
        };
        match locked.or(self.chosen).filter(|&mode| mode != wanted && command.policy.obeys_address_mode) {
            Some(Addressing::Explicit) => return Err(codes::ILLEGAL_IN_EXPLICIT_MODE.into()),
            Some(Addressing::Implicit) => return Err(codes::ILLEGAL_IN_IMPLICIT_MODE.into()),
            None => {}
        }
        if command.policy.obeys_sequence {
            if self.in_sequence && command.op.moves_without_writing() {
                return Err(codes::ILLEGAL_WHILE_WRITE_CAPABLE.into());
            }
            if !self.in_sequence && is_tagged(command) && !command.has(FCS) {
                return Err(codes::SEQUENTIAL_POSITIONING_ERROR.into());
            }
        }
        self.chosen = Some(wanted);
        Ok(())
    }

    /// Notes how an admitted command ended, and whether it left the tape at the beginning of partition 0.
    pub(super) fn follow(&mut self, command: &Command, outcome: &Outcome, at_start: bool) {
        if is_tagged(command) {
            let code = outcome.as_ref().err().and_then(|failure| failure.code());
            self.in_sequence = !command.has(LCS) && code.is_none_or(|code| code.key == SenseKey::NO_SENSE);
        } else if command.op.rewinds() && outcome.is_ok() {
            self.end_sequence();
        }
        if at_start && !self.in_sequence {
            self.chosen = None;
        }
    }

    pub(super) fn end_sequence(&mut self) {
        self.in_sequence = false;
    }
}

fn is_tagged(command: &Command) -> bool {
    command.op.writes() && command.addressing == Some(Addressing::Explicit)
}

impl Drive {
    /// Brings the tape to where a command is to start.
    pub(super) fn go_to_start(&mut self, command: &Command) -> Outcome {
        // The address of RECOVER BUFFERED DATA points into the buffer, and moving the tape would flush the buffer.
        let Some(start) = command.start.filter(|_| command.op != Op::Recover) else {
            return Ok(());
        };
        let partition = start.partition.unwrap_or(self.tape.partition());
        if (partition, start.object) == (self.tape.partition(), self.tape.position()) {
            return Ok(());
        }
        match command.policy.mismatch {
            Mismatch::Refuse(code) => Err(code.into()),
            Mismatch::Locate(code) => {
                require(self.tape.enter(partition), 3)?;
                if self.tape.seek(start.object) { Ok(()) } else { Err(code.into()) }
            }
        }
    }
}
