//! The `send` step: builds a command, sends it, and hands its reply to the judge.

use super::Execution;
use super::build::Built;
use super::command::{Answered, Buffers, Incoming, Outgoing};
use super::evidence::Record;
use super::probe::{not_implemented, says_not_implemented};
use super::support::{BLOCK_LIMITS, MAXIMUM_ATOMIC_TRANSFER_LENGTH};
use crate::device::buffer::Buffer;
use crate::device::journal::Entry;
use crate::device::{ALWAYS_ACCEPTED_BLOCKS, Answer, Completion, Device, Io, vpd};
use crate::language::expr::Value;
use crate::language::suite::FormatNeed;
use crate::language::suite::expect::Expect;
use crate::language::suite::layout::Command;
use crate::language::suite::step::{Cdb, Send};
use crate::stop::Stop;
use piconform_scsi::op::disk::FORMAT_UNIT;
use piconform_scsi::sense::SenseKey;
use piconform_scsi::{asc, bytes};
use std::sync::Arc;
use std::time::Duration;

/// A command that is ready to go.
pub(super) struct Prepared {
    pub outgoing: Outgoing,
    pub buffers: Buffers,
    pub timeout: Option<Duration>,
    /// The command's layout, if the command is optional for the device.
    pub optional: Option<Arc<Command>>,
}

impl Prepared {
    /// `wire` is its data-out buffer, interleaved.
    pub fn io<'i>(&'i self, wire: &'i [u8]) -> Io<'i> {
        Io {
            cdb: &self.outgoing.cdb,
            data_out: wire,
            data_in: self.buffers.data_in,
            timeout: self.timeout,
            awaits: None,
            is_step: true,
        }
    }
}

/// Whether a disk may refuse a command for its length. A limit of zero says that the disk reports none, not that it has
/// none.
fn may_be_too_long(outgoing: &Outgoing, device: &mut Device<'_>) -> Result<bool, Stop> {
    let is = |kind: &str| outgoing.command.as_ref().is_some_and(|command| command.is(kind));
    // WRITE SCATTERED counts its list of ranges among its blocks.
    let scattered =
        outgoing.get("buffer_length").map(|all| all.saturating_sub(outgoing.get("data_offset").unwrap_or(0)));
    let blocks = outgoing.get("blocks").or(scattered).unwrap_or(0);
    if is("atomic") && blocks > 1 {
        let stated =
            vpd::page(device, BLOCK_LIMITS)?.and_then(|page| bytes::get(&page.user, MAXIMUM_ATOMIC_TRANSFER_LENGTH));
        if stated.unwrap_or(0) == 0 {
            return Ok(true);
        }
    }
    let state = device.state();
    let reported = if is("write_same") { state.max_write_same } else { state.max_transfer };
    Ok(blocks > if reported == 0 { ALWAYS_ACCEPTED_BLOCKS } else { reported }
        || (1..blocks).contains(&state.max_transfer))
}

impl Execution<'_, '_> {
    pub(super) fn send(&mut self, send: &Send) -> Result<(), Stop> {
        let prepared = self.prepare(send)?;
        let incoming = self.transmit(&prepared, &send.expect)?;
        self.conclude(send, prepared, incoming)
    }

    /// Builds the command of a step. Also returns its layout, if the step names one.
    fn build(&mut self, send: &Send) -> Result<(Option<Arc<Command>>, Built), Stop> {
        let command = match &send.cdb {
            Cdb::Named(term) => term.eval(&mut self.view())?.command()?.clone(),
            Cdb::Raw(cdb) => return Ok((None, self.builder().raw(cdb, send.payload.data.as_ref())?)),
        };
        let built = match &send.scatter {
            Some(cut) => self.builder().scattered(&command, send, cut)?,
            None => self.builder().command(&command, &send.with, &send.payload, send.compare.as_ref())?,
        };
        self.log.explain_corruption(&built.changes);
        Ok((Some(command), built))
    }

    /// Builds the command of a step, unless the device is known to lack it.
    pub(super) fn prepare(&mut self, send: &Send) -> Result<Prepared, Stop> {
        let (command, built) = self.build(send)?;
        let made = self.made_corruption.as_ref().filter(|made| made.pi == built.buffers.out.pi);
        let corruption_note = built.corruption_note().or(made.map(|made| made.note.clone())).unwrap_or_default();
        let (outgoing, mut buffers) = (built.outgoing, Buffers { corruption_note, ..built.buffers });
        let mut view = self.session.view(&outgoing, &self.latest.incoming);
        if let Some(term) = &send.data_in {
            buffers.data_in = term.eval(&mut view)?.length()?;
        }
        let optional = command.filter(|command| !command.mandatory && !send.score_absence);
        if let Some(command) = &optional {
            // A target without support for bidirectional commands may drop the connection when it gets one. So probe
            // the command first, unless REPORT SUPPORTED OPERATION CODES lists it.
            let is_bidirectional = buffers.data_in > 0 && !buffers.out.user.is_empty();
            let is_implemented = if is_bidirectional && !view.session.state().lists(command.opcode) {
                view.implements(command)?
            } else {
                view.session.unit().known_support(command)
            };
            if is_implemented == Some(false) {
                return Err(not_implemented(command));
            }
        }
        self.session.budget.count_command(buffers.data_in)?;
        self.note_format(&outgoing)?;
        let of_layout = outgoing.command.as_ref().and_then(|command| command.timeout);
        let timeout = send.timeout.or(self.session.context.options.timeout).or(of_layout);
        Ok(Prepared { outgoing, buffers, timeout, optional })
    }

    /// Scores the reply to a command, and makes both the latest.
    pub(super) fn conclude(&mut self, send: &Send, prepared: Prepared, incoming: Incoming) -> Result<(), Stop> {
        let Prepared { outgoing, buffers, optional, .. } = prepared;
        if let Some(slot) = send.keep {
            let sent = Some(buffers.kept.clone()).filter(|sent| !sent.user.is_empty());
            self.session.variables[slot] = Some(Value::Data(sent.unwrap_or_else(|| incoming.data.clone())));
        }
        self.latest = Answered { outgoing, incoming };
        let if_refused = self.excuse(send, optional.as_ref())?;
        let models_medium = self.session.instance.case.models_medium;
        let mut judge = self.judge();
        if !send.is_modelled || !send.expect.is_empty() {
            judge.judge(&send.expect, if_refused.clone())?;
        }
        if models_medium { judge.observe(&buffers, send.is_modelled, if_refused) } else { Ok(()) }
    }

    /// The skip that the case ends with if the latest answer is not allowed, because the device may lack the command or
    /// refuse its length. Fails if the device is known to lack the command.
    fn excuse(&mut self, send: &Send, optional: Option<&Arc<Command>>) -> Result<Option<Stop>, Stop> {
        let Answered { outgoing, incoming } = &self.latest;
        let is_refused_with = |asc: u8| incoming.answer().is(SenseKey::ILLEGAL_REQUEST, asc);
        if let Some(command) = optional.filter(|command| says_not_implemented(command, incoming.answer())) {
            let is_unlisted = !self.session.state().lists(command.opcode);
            match self.session.view(outgoing, incoming).implements(command)? {
                Some(false) => return Err(not_implemented(command)),
                None if command.probe.is_none()
                    && (is_unlisted || is_refused_with(asc::INVALID_COMMAND_OPERATION_CODE)) =>
                {
                    return Ok(Some(not_implemented(command)));
                }
                _ => {}
            }
        }
        if !is_refused_with(asc::INVALID_FIELD_IN_CDB) {
            return Ok(None);
        }
        if !send.score_absence && self.session.view(outgoing, incoming).lacks_comparison()? {
            return Ok(Some(Stop::not_applicable("the disk's VERIFY does not compare: it refuses BYTCHK=01b")));
        }
        let is_too_long = may_be_too_long(outgoing, &mut self.session.unit().device)?;
        Ok(is_too_long.then(|| Stop::not_applicable("the disk takes no transfer of this length")))
    }

    /// Records FORMAT UNIT in the journal before it is sent, so that a run that is interrupted during the format can
    /// resume without repeating it.
    fn note_format(&mut self, outgoing: &Outgoing) -> Result<(), Stop> {
        let session = &self.session;
        let formats = session.state().is_disk() && outgoing.cdb.first() == Some(&FORMAT_UNIT);
        if !formats || !matches!(session.instance.need, FormatNeed::Enters(_)) {
            return Ok(());
        }
        let number = |value: &Option<Value>| i64::try_from(value.as_ref()?.number().ok()?).ok();
        let numbers: Vec<Option<i64>> = session.variables.iter().map(number).collect();
        self.log.observations.numbers_at_format = Some(numbers.clone());
        let (role, case) = (session.units[session.route.unit].device.role().to_string(), session.instance.id.clone());
        let before = session.state().format();
        Ok(session.context.journal.write_ahead(|| Entry::Formatting { role, case, before, numbers })?)
    }

    /// Sends a command, and waits for its reply.
    pub(super) fn transmit(&mut self, prepared: &Prepared, expect: &[Expect]) -> Result<Incoming, Stop> {
        let (wire, nexus) = (prepared.buffers.out.wire(), self.session.route.nexus);
        let awaits = |answer: &Answer| expect.iter().any(|expect| expect.awaits(answer));
        let result = self.session.unit().device.send(nexus, &Io { awaits: Some(&awaits), ..prepared.io(&wire) });
        self.receive(prepared, result.map_err(Stop::from))
    }

    /// Logs a command that has ended, and splits the data of its reply.
    pub(super) fn receive(&mut self, prepared: &Prepared, result: Result<Completion, Stop>) -> Result<Incoming, Stop> {
        let Prepared { outgoing, buffers, .. } = prepared;
        if let Ok(_) | Err(Stop::Fault(_)) = &result {
            let (is_good, data_in) =
                result.as_ref().map_or((false, &[][..]), |own| (own.answer.is_good(), &own.reply.data));
            let mut notes = self.session.notes(&outgoing.cdb, &buffers.out.user, is_good, data_in);
            notes.plain_write.clone_from(&buffers.plain_write);
            let mut record =
                Record::new(self.session.route, outgoing, buffers.out.clone(), buffers.data_in, &result, notes);
            record.remark.clone_from(&buffers.corruption_note);
            self.log.observations.record(record);
        }
        let mut response = result?;
        let data = std::mem::take(&mut response.reply.data);
        let length = data.len();
        let is_protected = buffers.blocks_in == Some(true) && length == buffers.data_in;
        let data = Arc::new(match self.session.state().interval().filter(|_| is_protected) {
            Some(interval) => Buffer::from_wire(data, interval),
            None => data.into(),
        });
        // The new reply takes the place of the one before, also in the count of memory.
        self.latest.incoming.data = data.clone();
        self.session.budget.refund_command(length + buffers.out.wire_len());
        if length > 0 {
            self.session.budget.meter.track(&data)?;
        }
        Ok(Incoming { response, data, length, block_bytes: buffers.blocks_in.map(|_| buffers.data_in) })
    }
}
