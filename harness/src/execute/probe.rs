//! Finds out whether a device implements a command.

use super::build::{Builder, Built};
use super::view::View;
use crate::device::{Answer, Io};
use crate::language::expr::{Term, Value};
use crate::language::suite::layout::Command;
use crate::language::suite::step::Payload;
use crate::stop::Stop;
use piconform_scsi::asc;
use piconform_scsi::sense::SenseKey;
use piconform_transports::Fault;
use std::sync::Arc;

/// Whether this is the answer that a device gives to an operation code or a service action that it does not implement.
pub(super) fn says_not_implemented(command: &Command, answer: &Answer) -> bool {
    let refused = |asc: u8| {
        answer.code().is_some_and(|code| (code.key, code.asc, code.ascq) == (SenseKey::ILLEGAL_REQUEST, asc, 0))
    };
    refused(asc::INVALID_COMMAND_OPERATION_CODE)
        || (command.opcode.service_action.is_some() && refused(asc::INVALID_FIELD_IN_CDB))
}

pub(super) fn not_implemented(command: &Command) -> Stop {
    Stop::not_applicable(format!("the device does not implement {}", command.title))
}

impl View<'_, '_, '_> {
    /// Whether the device implements a command, if that can be told.
    ///
    /// A probe is trusted over REPORT SUPPORTED OPERATION CODES, whose list is wrong on real devices.
    pub(super) fn implements(&mut self, command: &Arc<Command>) -> Result<Option<bool>, Stop> {
        if let Some(known) = self.session.unit().known_support(command) {
            return Ok(Some(known));
        }
        let state = self.session.state();
        let listed = state.listed.is_some().then(|| state.lists(command.opcode));
        let Some(probe) = command.probe.as_ref().filter(|_| !command.mandatory) else {
            return Ok(if command.mandatory { Some(true) } else { listed.filter(|&listed| !listed) });
        };
        if self.optional(probe.when.as_ref())? == Some(0) {
            return Ok(None);
        }
        let answer = match self.probe(command, &probe.with) {
            Err(Stop::Skip(..)) => return Ok(listed),
            // This answer is not cached, so a case that sends the command still reports the fault.
            Err(Stop::Fault(Fault::Host(_))) if listed != Some(true) && self.fails_again(command, &probe.with)? => {
                return Ok(Some(false));
            }
            answer => answer?,
        };
        // INVALID FIELD IN CDB may be about the service action or about the probe's fields.
        let known = !says_not_implemented(command, &answer)
            || (answer.is(SenseKey::ILLEGAL_REQUEST, asc::INVALID_FIELD_IN_CDB) && listed == Some(true));
        // Do not cache the result if a mode page has been changed, since that can disable a command. Nor if the answer
        // reports a condition of the device, which may come before the CDB is checked.
        let unit = self.session.unit();
        if !unit.device.has_changed_modes() && unit.device.condition(&answer).is_none() {
            unit.note_support(command, known);
        }
        Ok(Some(known))
    }

    /// Whether the latest command is a VERIFY that compares, and the disk refuses the plainest such command too. That
    /// one has no protect code, so the refusal says nothing of protection information.
    pub(super) fn lacks_comparison(&mut self) -> Result<bool, Stop> {
        let compares = |command: &Arc<Command>| command.is("verify") && self.outgoing.get("bytchk").unwrap_or(0) != 0;
        let Some(command) = self.outgoing.command.clone().filter(compares) else { return Ok(false) };
        let with = [("lba", self.outgoing.get("lba").unwrap_or(0)), ("blocks", 1), ("bytchk", 1)]
            .map(|(name, value)| (name.into(), Value::from(value).into()));
        match self.probe(&command, &with) {
            Err(Stop::Skip(..)) => Ok(false),
            answer => Ok(answer?.is(SenseKey::ILLEGAL_REQUEST, asc::INVALID_FIELD_IN_CDB)),
        }
    }

    fn probe(&mut self, command: &Arc<Command>, with: &[(Arc<str>, Term)]) -> Result<Answer, Stop> {
        // The case's data must not depend on whether an earlier case has already sent the probe.
        let dice = self.session.dice;
        let builder = Builder::after(self.session.view(self.outgoing, self.incoming), false);
        let built = builder.command(command, with, &Payload::default(), None);
        self.session.dice = dice;
        self.send_probe(command, &built?)
    }

    /// Whether the adapter fails a probe once more, on a path that works. QEMU's adapters do so with each command that
    /// has data-out and that its disk lacks.
    fn fails_again(&mut self, command: &Arc<Command>, with: &[(Arc<str>, Term)]) -> Result<bool, Stop> {
        self.session.unit().device.recover()?;
        let again = self.probe(command, with);
        self.session.unit().device.recover()?;
        Ok(matches!(again, Err(Stop::Fault(Fault::Host(_)))))
    }

    fn send_probe(&mut self, command: &Command, Built { outgoing, buffers, .. }: &Built) -> Result<Answer, Stop> {
        let session = &mut *self.session;
        // A probe may write.
        if let Some((lba, blocks)) = outgoing.get("lba").zip(outgoing.get("blocks")).filter(|_| !command.is("verify")) {
            session.model.shadow.forget(lba, blocks);
            session.model.probed.push((lba, blocks));
        }
        let (timeout, nexus) = (session.context.options.timeout.or(command.timeout), session.route.nexus);
        let wire = buffers.out.wire();
        let io =
            Io { cdb: &outgoing.cdb, data_out: &wire, data_in: buffers.data_in, timeout, awaits: None, is_step: true };
        Ok(session.unit().device.send(nexus, &io)?.answer)
    }
}
