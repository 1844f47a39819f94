//! What the drive keeps for each I_T nexus: its protection settings, and a deferred error that is not reported yet.

use super::Drive;
use super::command::Command;
use super::commands::Op;
use super::protection::ProtectionFields;
use super::settings::Timing;
use crate::spc::nexus::{Attentions, NexusId};
use crate::spc::task::{Failure, Outcome, Task};
use piconform_scsi::sense::Sense;

#[derive(Debug, Default)]
pub(super) struct Nexus {
    pub(super) fields: ProtectionFields,
    pub(super) deferred: Option<Deferred>,
    pub(super) prevents_removal: bool,
}

/// The error of a command that has already returned GOOD.
#[derive(Debug)]
pub(super) struct Deferred {
    sense: Sense,
    timing: Timing,
}

impl Deferred {
    fn is_due(&self, command: &Command) -> bool {
        let op = command.op;
        if self.timing == Timing::AtFlush {
            let streams = op == Op::Write && command.start.is_none() && command.buffered;
            return !streams && (op.writes() || op.moves_without_writing() || op.rewinds() || op == Op::Recover);
        }
        !matches!(op, Op::Inquiry | Op::ReportLuns | Op::RequestSense)
    }
}

impl Drive {
    pub(super) fn nexus(&mut self, id: NexusId) -> &mut Nexus {
        self.nexuses.entry(id).or_insert_with(|| Nexus { fields: self.initial_fields, ..Nexus::default() })
    }

    /// Ends a command with `outcome`, or with GOOD if its error is for later.
    pub(super) fn report(&mut self, id: NexusId, timing: Timing, outcome: Outcome) -> Outcome {
        match outcome {
            Err(Failure::Check(sense)) if timing != Timing::Current => {
                self.nexus(id).deferred.get_or_insert(Deferred { sense: Sense { deferred: true, ..sense }, timing });
                Ok(())
            }
            outcome => outcome,
        }
    }

    /// Ends a command with the deferred error of its nexus, in place of running it.
    pub(super) fn deliver_deferred(&mut self, id: NexusId, command: &Command) -> Outcome {
        let Some(deferred) = self.nexus(id).deferred.take_if(|deferred| deferred.is_due(command)) else {
            return Ok(());
        };
        self.address_mode.end_sequence();
        Err(deferred.sense.into())
    }

    /// A deferred error goes before a unit attention, which then stays for the next command.
    pub(super) fn request_sense(&mut self, task: &mut Task<'_>) -> Outcome {
        match self.nexus(task.nexus).deferred.take() {
            Some(deferred) => Attentions::default().request_sense(task, Some(deferred.sense)),
            None => self.attentions.request_sense(task, None),
        }
    }
}
