//! A command of a step, from its building to its reply.

use super::scatter::PlainWrite;
use crate::device::buffer::Buffer;
use crate::device::{Answer, Completion};
use crate::language::expr::Value;
use crate::language::suite::layout::Command;
use crate::stop::Stop;
use std::sync::Arc;

/// A CDB, with its layout if that is known.
#[derive(Clone, Default)]
pub(super) struct Outgoing {
    pub command: Option<Arc<Command>>,
    pub cdb: Vec<u8>,
    /// Its parameter list, if that has a layout.
    pub parameters: Vec<u8>,
    /// The field that had a bit flipped in its data-out buffer. Without a buffer, that of the command before it.
    pub corrupted: Option<Value>,
}

impl Outgoing {
    /// The command with all its fields at zero.
    pub fn blank(command: &Arc<Command>, previous: &Self) -> Self {
        let parameters = command.parameters().map(|structure| structure.blank.clone()).unwrap_or_default();
        Self { parameters, ..Self::raw(Some(command), command.opcode.blank_cdb(command.length), previous) }
    }

    pub fn raw(command: Option<&Arc<Command>>, cdb: Vec<u8>, previous: &Self) -> Self {
        Self { command: command.cloned(), cdb, parameters: Vec::new(), corrupted: previous.corrupted.clone() }
    }

    pub fn get(&self, name: &str) -> Option<u64> {
        let command = self.command.as_ref()?;
        let parameter = || command.parameters()?.fields.get(name)?.get(&self.parameters);
        command.field(name).map_or_else(parameter, |field| field.get(&self.cdb))
    }

    /// Sets a field of the CDB or of the parameter list. If the command lacks the field or the value does not fit, the
    /// case is skipped as not applicable.
    pub fn put(&mut self, name: &str, value: i128) -> Result<(), Stop> {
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

/// The buffers of a command.
#[derive(Default)]
pub(super) struct Buffers {
    /// Describes what was corrupted in the data, for the report.
    pub corruption_note: String,
    pub out: Arc<Buffer>,
    /// The part of the data that the step's `as` key stores in a variable.
    pub kept: Arc<Buffer>,
    pub data_in: usize,
    /// For a command that reads blocks, whether they come with protection information.
    pub blocks_in: Option<bool>,
    /// For a step with `scatter`, the equivalent WRITE, with which the shadow of the medium is updated.
    pub plain_write: Option<Arc<PlainWrite>>,
}

impl From<Vec<u8>> for Buffers {
    fn from(data: Vec<u8>) -> Self {
        Self { out: Arc::new(data.into()), ..Self::default() }
    }
}

/// A reply, as expressions and expectations see it.
#[derive(Default)]
pub(super) struct Incoming {
    pub response: Completion,
    pub data: Arc<Buffer>,
    /// The bytes that came in.
    pub length: usize,
    /// For a command that reads blocks, the bytes that it asked for.
    pub block_bytes: Option<usize>,
}

impl Incoming {
    pub fn answer(&self) -> &Answer {
        &self.response.answer
    }
}

/// A command with its reply.
#[derive(Default)]
pub(super) struct Answered {
    pub outgoing: Outgoing,
    pub incoming: Incoming,
}
