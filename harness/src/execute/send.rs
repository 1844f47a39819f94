//! Building a command from its layout, sending it, and learning whether a device implements it.

use super::evidence::Record;
use super::payload::Tags;
use super::scatter::PlainWrite;
use super::{Execution, Incoming, Outgoing};
use crate::device::buffer::Buffer;
use crate::device::journal::Entry;
use crate::device::{Answer, Completion, Io};
use crate::language::expr::{Term, Value};
use crate::language::suite::expect::Expect;
use crate::language::suite::layout::{Command, Transfer};
use crate::language::suite::step::{Cdb, Payload, Send};
use crate::language::suite::{DeviceKind, FormatNeed};
use crate::stop::Stop;
use piconform_scsi::asc;
use piconform_scsi::op::disk::FORMAT_UNIT;
use piconform_scsi::sense::SenseKey;
use std::sync::Arc;
use std::time::Duration;

/// Every disk is assumed to accept a transfer of this many blocks, unless it reports a lower limit.
const ALWAYS_ACCEPTED_BLOCKS: u64 = 128;

impl Outgoing {
    /// The command with all its fields at zero.
    pub(super) fn blank(command: &Arc<Command>) -> Self {
        let parameters = command.parameters().map(|structure| structure.blank.clone()).unwrap_or_default();
        Self { command: Some(command.clone()), cdb: command.opcode.blank_cdb(command.length), parameters }
    }

    pub(super) fn get(&self, name: &str) -> Option<u64> {
        let command = self.command.as_ref()?;
        let parameter = || command.parameters()?.fields.get(name)?.get(&self.parameters);
        command.field(name).map_or_else(parameter, |field| field.get(&self.cdb))
    }

    /// Sets a field of the CDB or of the parameter list. If the command lacks the field or the value does not fit, the
    /// case is skipped as not applicable.
    pub(super) fn put(&mut self, name: &str, value: i128) -> Result<(), Stop> {
        let Some(command) = &self.command else {
            return Ok(());
        };
        let parameter = || Some(*command.parameters()?.fields.get(name)?);
        let in_cdb = command.field(name).map(|field| (field, &mut self.cdb));
        match in_cdb.or_else(|| parameter().map(|field| (field, &mut self.parameters))) {
            Some((field, bytes)) if (-(1 << (field.width() - 1))..1 << field.width()).contains(&value) => {
                field.put(bytes, value as u64)
            }
            None if value == 0 => {}
            _ => return Err(Stop::not_applicable(format!("{} cannot carry this `{name}`", command.title))),
        }
        Ok(())
    }
}

/// The buffers of the command in [`Execution::outgoing`].
#[derive(Default)]
pub(super) struct Buffers {
    /// Describes what was corrupted in the data, for the report.
    corruption_note: String,
    pub out: Arc<Buffer>,
    /// The part of the data that the step's `as` key stores in a variable.
    kept: Arc<Buffer>,
    pub data_in: usize,
    /// For a command that reads blocks, whether they come with protection information.
    blocks_in: Option<bool>,
    /// For a step with `scatter`, the equivalent WRITE, with which the shadow of the medium is updated.
    pub plain_write: Option<Box<PlainWrite>>,
}

impl From<Vec<u8>> for Buffers {
    fn from(data: Vec<u8>) -> Self {
        Self { out: Arc::new(data.into()), ..Self::default() }
    }
}

/// A command that is ready to go.
pub(super) struct Prepared {
    /// The command's layout, if the command is optional for the device.
    optional: Option<Arc<Command>>,
    pub buffers: Buffers,
    pub timeout: Option<Duration>,
    /// While several commands are in flight, each keeps these two fields here. They move back into the [`Execution`]
    /// when its reply is scored.
    pub outgoing: Outgoing,
    pub corrupted: Option<Value>,
}

/// Whether this is the answer that a device gives to an operation code or a service action that it does not implement.
fn says_not_implemented(command: &Command, answer: &Answer) -> bool {
    let refused = |asc: u8| {
        answer.code().is_some_and(|code| (code.key, code.asc, code.ascq) == (SenseKey::ILLEGAL_REQUEST, asc, 0))
    };
    refused(asc::INVALID_COMMAND_OPERATION_CODE)
        || (command.opcode.service_action.is_some() && refused(asc::INVALID_FIELD_IN_CDB))
}

fn not_implemented(command: &Command) -> Stop {
    Stop::not_applicable(format!("the device does not implement {}", command.title))
}

impl Execution<'_, '_> {
    pub(super) fn send(&mut self, send: &Send) -> Result<(), Stop> {
        let prepared = self.prepare(send)?;
        self.transmit(&prepared.buffers, prepared.timeout, &send.expect)?;
        self.conclude(send, prepared)
    }

    /// Fills in [`Execution::outgoing`], unless the device is known to lack the command.
    pub(super) fn prepare(&mut self, send: &Send) -> Result<Prepared, Stop> {
        self.corruption_note = None;
        let (command, mut buffers) = match &send.cdb {
            Cdb::Named(term) => {
                let command = term.eval(self)?.command()?.clone();
                let buffers = match &send.scatter {
                    Some(cut) => self.build_scattered(&command, send, cut)?,
                    None => self.build(&command, &send.with, &send.payload, send.compare.as_ref())?,
                };
                (Some(command), buffers)
            }
            Cdb::Raw(cdb) => {
                let out = send.payload.data.as_ref().map(|term| term.data(self)).transpose()?.unwrap_or_default();
                self.outgoing =
                    Outgoing { command: self.unit().layout_of(cdb).cloned(), cdb: cdb.clone(), parameters: Vec::new() };
                (None, Buffers { kept: out.clone(), out, ..Buffers::default() })
            }
        };
        let made_corruption =
            self.made_corruption.as_ref().filter(|made| made.pi == buffers.out.pi).map(|made| made.note.clone());
        buffers.corruption_note = self.corruption_note.take().or(made_corruption).unwrap_or_default();
        if let Some(term) = &send.data_in {
            buffers.data_in = term.eval(self)?.length()?;
        }
        let optional = command.as_ref().filter(|command| !command.mandatory && !send.score_absence);
        if let Some(command) = optional.filter(|command| self.unit().known_support(command) == Some(false)) {
            return Err(not_implemented(command));
        }
        // A target without support for bidirectional commands may drop the connection when it gets one. So probe the
        // command first, unless REPORT SUPPORTED OPERATION CODES lists it.
        let bidirectional = buffers.data_in > 0 && !buffers.out.user.is_empty();
        if let Some(command) = optional.filter(|command| bidirectional && !self.state().lists(command.opcode))
            && self.implements(command)? == Some(false)
        {
            return Err(not_implemented(command));
        }
        self.count_command(buffers.data_in)?;
        self.note_format()?;
        let timeout = send.timeout.or(self.context.options.timeout).or(self
            .outgoing
            .command
            .as_ref()
            .and_then(|command| command.timeout));
        Ok(Prepared { optional: optional.cloned(), buffers, timeout, outgoing: Outgoing::default(), corrupted: None })
    }

    /// Scores the reply to a command.
    pub(super) fn conclude(&mut self, send: &Send, prepared: Prepared) -> Result<(), Stop> {
        let (optional, buffers) = (prepared.optional.as_ref(), prepared.buffers);
        if let Some(slot) = send.keep {
            let sent = Some(buffers.kept.clone()).filter(|sent| !sent.user.is_empty());
            self.variables[slot] = Some(Value::Data(sent.unwrap_or_else(|| self.incoming.data.clone())));
        }

        let mut if_refused = None;
        if let Some(command) = optional.filter(|command| says_not_implemented(command, &self.incoming.response.answer))
        {
            let bad_opcode =
                self.incoming.response.answer.is(SenseKey::ILLEGAL_REQUEST, asc::INVALID_COMMAND_OPERATION_CODE);
            match self.implements(command)? {
                Some(false) => return Err(not_implemented(command)),
                None if command.probe.is_none() && (bad_opcode || !self.state().lists(command.opcode)) => {
                    if_refused = Some(not_implemented(command))
                }
                _ => {}
            }
        }
        if self.incoming.response.answer.is(SenseKey::ILLEGAL_REQUEST, asc::INVALID_FIELD_IN_CDB)
            && self.may_be_too_long()
        {
            if_refused.get_or_insert_with(|| Stop::not_applicable("the disk takes no transfer of this length"));
        }
        if !send.is_modelled || !send.expect.is_empty() {
            self.judge(&send.expect, if_refused.clone())?;
        }
        if send.is_modelled {
            self.explain(|| "allowed: what the tables allow, given all that the case has written".into());
        }
        if self.instance.case.models_medium { self.observe(&buffers, send.is_modelled, if_refused) } else { Ok(()) }
    }

    /// Whether a disk may refuse the latest command for its length. A limit of zero says that the disk reports none,
    /// not that it has none.
    fn may_be_too_long(&self) -> bool {
        let is_write_same = self.outgoing.command.as_ref().is_some_and(|command| command.is("write_same"));
        let reported = if is_write_same { self.state().max_write_same } else { self.state().max_transfer };
        let blocks = self.outgoing.get("blocks").unwrap_or(0);
        blocks > if reported == 0 { ALWAYS_ACCEPTED_BLOCKS } else { reported }
            || (1..blocks).contains(&self.state().max_transfer)
    }

    /// Fills in [`Execution::outgoing`], and makes the buffers that go with it.
    pub(super) fn build(
        &mut self,
        command: &Arc<Command>,
        with: &[(Arc<str>, Term)],
        payload: &Payload,
        compare: Option<&Term>,
    ) -> Result<Buffers, Stop> {
        if let Some(device) = command.device.filter(|_| !self.state().takes(command.device)) {
            return Err(Stop::not_applicable(format!("{} is a command for a {device}", command.title)));
        }
        // Evaluate the values before `outgoing` is replaced, because `cdb.FIELD` in them refers to the previous
        // command.
        let given = with.iter().map(|(name, term)| Ok((name, term.number(self)?))).collect::<Result<Vec<_>, Stop>>()?;
        self.outgoing = Outgoing::blank(command);
        given.iter().try_for_each(|(name, value)| self.outgoing.put(name, *value))?;
        let is_given = |name: &str| {
            with.iter().any(|(own, _)| {
                **own == *name || command.field(own).is_some_and(|field| Some(field) == command.field(name))
            })
        };
        for (name, term) in command.defaults.iter().filter(|(name, _)| !is_given(name)) {
            let value = term.number(self)?;
            self.outgoing.put(name, value)?;
        }

        // The expected tags in a 32-byte CDB are made to match the tags in the data, unless the step gives both
        // separately.
        let mut tags = self.tags_at(self.outgoing.get("lba").unwrap_or(0).into());
        let asked = self.tags(payload.pi.as_ref(), tags)?;
        for (name, tag, asked) in
            [("app_tag", &mut tags.app, asked.app), ("ref_tag", &mut tags.reference, asked.reference)]
        {
            match self.outgoing.get(name) {
                Some(stated) if is_given(name) => *tag = stated.into(),
                Some(_) if command.field(name).is_some() => self.outgoing.put(name, asked)?,
                _ => {}
            }
        }

        let mut buffers = self.data_out(command, payload, compare, tags)?;
        if command.field("parameter_list_length").is_some() && !is_given("parameter_list_length") {
            self.outgoing.put("parameter_list_length", buffers.out.wire_len() as i128)?;
        }
        match &command.data_in {
            Some(Transfer::Blocks { count, pi, .. }) => {
                let protected = self.optional(pi.as_ref())?.is_some_and(|pi| pi != 0);
                let each = if protected { self.state().protected_length() } else { self.state().block_length() };
                let count = count.number(self)?;
                (buffers.data_in, buffers.blocks_in) = (self.block_bytes(count, each)?, Some(protected));
            }
            Some(Transfer::Bytes(length)) => buffers.data_in = length.eval(self)?.length()?,
            Some(Transfer::Structure(structure)) => buffers.data_in = structure.blank.len(),
            None => {}
        }
        Ok(buffers)
    }

    fn data_out(
        &mut self,
        command: &Command,
        payload: &Payload,
        compare: Option<&Term>,
        tags: Tags,
    ) -> Result<Buffers, Stop> {
        let (kept, before) = match &command.data_out {
            Some(Transfer::Blocks { count, pi, compare: compares }) => {
                let count = count.number(self)?;
                let length = self.block_bytes(count, self.state().block_length())?;
                if length == 0 {
                    return Ok(Buffers::default());
                }
                let tags = self.optional(pi.as_ref())?.is_some_and(|pi| pi != 0).then_some(tags);
                let first_half = match compare {
                    _ if !compares => None,
                    Some(term) => Some(term.data(self)?),
                    None => Some(Arc::new(vec![0; length].into())),
                };
                let first_half = first_half.map(|data| self.protect(data, None, tags)).transpose()?;
                (self.payload(payload, length, tags)?, first_half)
            }
            Some(Transfer::Bytes(length)) => {
                let length = if payload.data.is_some() { 0 } else { length.eval(self)?.length()? };
                (self.payload(payload, length, None)?, None)
            }
            Some(Transfer::Structure(_)) => {
                (self.payload(payload, 0, None)?, Some(Arc::new(self.outgoing.parameters.clone().into())))
            }
            None if payload.data.is_some() && command.data_in.is_none() => (self.payload(payload, 0, None)?, None),
            None => return Ok(Buffers::default()),
        };
        let out = before.map_or_else(|| kept.clone(), |before| Arc::new(Buffer::join(&[&before, &kept])));
        Ok(Buffers { out, kept, ..Buffers::default() })
    }

    /// Records FORMAT UNIT in the journal before it is sent, so that a run that is interrupted during the format can
    /// resume without repeating it.
    fn note_format(&mut self) -> Result<(), Stop> {
        let formats = self.state().kind == Some(DeviceKind::Disk) && self.outgoing.cdb.first() == Some(&FORMAT_UNIT);
        if !formats || !matches!(self.instance.need, FormatNeed::Enters(_)) {
            return Ok(());
        }
        let number = |value: &Option<Value>| i64::try_from(value.as_ref()?.number().ok()?).ok();
        let numbers: Vec<Option<i64>> = self.variables.iter().map(number).collect();
        self.observations.numbers_at_format = Some(numbers.clone());
        let (role, case) = (self.units[self.route.unit].device.role().to_string(), self.instance.id.clone());
        Ok(self.context.journal.write_ahead(|| Entry::Formatting {
            role,
            case,
            before: self.state().format(),
            numbers,
        })?)
    }

    /// Sends [`Execution::outgoing`], and keeps a record of it.
    pub(super) fn transmit(
        &mut self,
        buffers: &Buffers,
        timeout: Option<Duration>,
        expect: &[Expect],
    ) -> Result<(), Stop> {
        let wire = buffers.out.wire();
        let awaits = |answer: &Answer| expect.iter().any(|expect| expect.awaits(answer));
        let io =
            Io { cdb: &self.outgoing.cdb, data_out: &wire, data_in: buffers.data_in, timeout, awaits: Some(&awaits) };
        let result = self.units[self.route.unit].send(self.route.nexus, &io);
        self.receive(buffers, result)
    }

    /// Keeps a record of [`Execution::outgoing`], and makes its reply the latest.
    pub(super) fn receive(&mut self, buffers: &Buffers, result: Result<Completion, Stop>) -> Result<(), Stop> {
        if let Ok(_) | Err(Stop::Fault(_)) = &result {
            let mut record = Record::new(self.route, &self.outgoing, buffers.out.clone(), buffers.data_in, &result);
            record.remark.clone_from(&buffers.corruption_note);
            self.observations.record(record);
        }
        let mut response = result?;
        let data = std::mem::take(&mut response.reply.data);
        let length = data.len();
        let data =
            match self.state().interval().filter(|_| buffers.blocks_in == Some(true) && length == buffers.data_in) {
                Some(interval) => Buffer::from_wire(data, interval),
                None => data.into(),
            };
        self.incoming = Incoming {
            response,
            data: Arc::new(data),
            length,
            block_bytes: buffers.blocks_in.map(|_| buffers.data_in),
        };
        self.refund_command(length + buffers.out.wire_len());
        if length > 0 { self.meter.track(&self.incoming.data) } else { Ok(()) }
    }

    /// Whether the device implements a command, if that can be told.
    ///
    /// A probe is trusted over REPORT SUPPORTED OPERATION CODES, whose list is wrong on real devices.
    pub(super) fn implements(&mut self, command: &Arc<Command>) -> Result<Option<bool>, Stop> {
        if let Some(known) = self.unit().known_support(command) {
            return Ok(Some(known));
        }
        let listed = self.state().listed.is_some().then(|| self.state().lists(command.opcode));
        let Some(probe) = command.probe.as_ref().filter(|_| !command.mandatory) else {
            return Ok(if command.mandatory { Some(true) } else { listed.filter(|&listed| !listed) });
        };
        if self.optional(probe.when.as_ref())? == Some(0) {
            return Ok(None);
        }
        let (outgoing, corrupted, draws) = (self.outgoing.clone(), self.corrupted.clone(), self.draws);
        let response = self.build(command, &probe.with, &Payload::default(), None).and_then(|buffers| {
            let wire = buffers.out.wire();
            let timeout = self.context.options.timeout.or(command.timeout);
            let io = Io { cdb: &self.outgoing.cdb, data_out: &wire, data_in: buffers.data_in, timeout, awaits: None };
            self.units[self.route.unit].send(self.route.nexus, &io)
        });
        // A probe may write.
        if let Some((lba, blocks)) = self.outgoing.get("lba").zip(self.outgoing.get("blocks")) {
            self.model.shadow.forget(lba, blocks);
            self.model.probed.push((lba, blocks));
        }
        (self.outgoing, self.corrupted, self.draws) = (outgoing, corrupted, draws);
        let answer = match response {
            Err(Stop::Skip(..)) => return Ok(listed),
            response => response?.answer,
        };
        // INVALID FIELD IN CDB may be about the service action or about the probe's fields.
        let known = !says_not_implemented(command, &answer)
            || (answer.is(SenseKey::ILLEGAL_REQUEST, asc::INVALID_FIELD_IN_CDB) && listed == Some(true));
        // Do not cache the result if a mode page has been changed, since that can disable a command. Nor if the answer
        // reports a condition of the device, which may come before the CDB is checked.
        if !self.unit().device.has_changed_modes() && self.unit().device.condition(&answer).is_none() {
            self.unit().note_support(command, known);
        }
        Ok(Some(known))
    }
}
