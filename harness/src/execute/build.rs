//! Builds a command from its layout.

use super::command::{Buffers, Incoming, Outgoing};
use super::payload::{Tags, block_bytes};
use super::session::Session;
use super::view::View;
use crate::device::buffer::Buffer;
use crate::language::expr::Term;
use crate::language::suite::layout::{Command, Transfer};
use crate::language::suite::step::Payload;
use crate::stop::Stop;
use std::borrow::Cow;
use std::sync::Arc;

/// A command with its buffers.
pub(super) struct Built {
    pub outgoing: Outgoing,
    pub buffers: Buffers,
    /// What was corrupted in its data, as text.
    pub changes: Vec<String>,
}

impl Built {
    /// What the report adds to the command, if its data was corrupted.
    pub fn corruption_note(&self) -> Option<String> {
        self.changes.first().map(|change| format!("; {change}"))
    }
}

/// Builds one command.
pub(super) struct Builder<'b, 'r, 'a> {
    pub session: &'b mut Session<'r, 'a>,
    /// What `cdb` means in an expression: the command before, until the new one is begun.
    pub outgoing: Cow<'b, Outgoing>,
    /// The reply to the command before.
    incoming: &'b Incoming,
    pub changes: Vec<String>,
    /// Every corrupted field is described, and not only the first.
    pub describes_all: bool,
}

impl<'b, 'r, 'a> Builder<'b, 'r, 'a> {
    pub fn after(previous: View<'b, 'r, 'a>, describes_all: bool) -> Self {
        let View { session, outgoing, incoming, .. } = previous;
        Self { session, outgoing: Cow::Borrowed(outgoing), incoming, changes: Vec::new(), describes_all }
    }

    pub fn view(&mut self) -> View<'_, 'r, 'a> {
        self.session.view(&self.outgoing, self.incoming)
    }

    pub fn finish(self, buffers: Buffers) -> Built {
        Built { outgoing: self.outgoing.into_owned(), buffers, changes: self.changes }
    }

    pub fn command(
        mut self,
        command: &Arc<Command>,
        with: &[(Arc<str>, Term)],
        payload: &Payload,
        compare: Option<&Term>,
    ) -> Result<Built, Stop> {
        let buffers = self.fill_in(command, with, payload, compare)?;
        Ok(self.finish(buffers))
    }

    /// A CDB that the step gives byte by byte.
    pub fn raw(mut self, cdb: &[u8], data: Option<&Term>) -> Result<Built, Stop> {
        let out = data.map(|term| term.data(&mut self.view())).transpose()?.unwrap_or_default();
        self.outgoing = Cow::Owned(Outgoing::raw(self.session.unit().layout_of(cdb), cdb.to_vec(), &self.outgoing));
        Ok(self.finish(Buffers { kept: out.clone(), out, ..Buffers::default() }))
    }

    /// Fills in the CDB, and makes the buffers that go with it.
    pub(super) fn fill_in(
        &mut self,
        command: &Arc<Command>,
        with: &[(Arc<str>, Term)],
        payload: &Payload,
        compare: Option<&Term>,
    ) -> Result<Buffers, Stop> {
        if let Some(device) = command.device.filter(|_| !self.session.state().takes(command.device)) {
            return Err(Stop::not_applicable(format!("{} is a command for a {device}", command.title)));
        }
        // Evaluate the values before `outgoing` is replaced, because `cdb.FIELD` in them refers to the previous
        // command.
        let given = with
            .iter()
            .map(|(name, term)| Ok((name, term.number(&mut self.view())?)))
            .collect::<Result<Vec<_>, Stop>>()?;
        self.outgoing = Cow::Owned(Outgoing::blank(command, &self.outgoing));
        given.iter().try_for_each(|(name, value)| self.outgoing.to_mut().put(name, *value))?;
        let is_given = |name: &str| {
            with.iter().any(|(own, _)| {
                **own == *name || command.field(own).is_some_and(|field| Some(field) == command.field(name))
            })
        };
        for (name, term) in command.defaults.iter().filter(|(name, _)| !is_given(name)) {
            let value = term.number(&mut self.view())?;
            self.outgoing.to_mut().put(name, value)?;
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
                Some(_) if command.field(name).is_some() => self.outgoing.to_mut().put(name, asked)?,
                _ => {}
            }
        }

        let mut buffers = self.data_out(command, payload, compare, tags)?;
        if command.field("parameter_list_length").is_some() && !is_given("parameter_list_length") {
            self.outgoing.to_mut().put("parameter_list_length", buffers.out.wire_len() as i128)?;
        }
        match &command.data_in {
            Some(Transfer::Blocks { count, pi, .. }) => {
                let protected = self.view().optional(pi.as_ref())?.is_some_and(|pi| pi != 0);
                let each = if protected {
                    self.session.state().protected_length()
                } else {
                    self.session.state().block_length()
                };
                let count = count.number(&mut self.view())?;
                (buffers.data_in, buffers.blocks_in) = (block_bytes(count, each)?, Some(protected));
            }
            Some(Transfer::Bytes(length)) => buffers.data_in = length.eval(&mut self.view())?.length()?,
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
                let count = count.number(&mut self.view())?;
                let length = block_bytes(count, self.session.state().block_length())?;
                if length == 0 {
                    return Ok(Buffers::default());
                }
                let tags = self.view().optional(pi.as_ref())?.is_some_and(|pi| pi != 0).then_some(tags);
                let first_half = match compare {
                    _ if !compares => None,
                    Some(term) => Some(term.data(&mut self.view())?),
                    None => Some(Arc::new(vec![0; length].into())),
                };
                let first_half = first_half.map(|data| self.protect(data, None, tags)).transpose()?;
                (self.payload(payload, length, tags)?, first_half)
            }
            Some(Transfer::Bytes(length)) => {
                let length = if payload.data.is_some() { 0 } else { length.eval(&mut self.view())?.length()? };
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
}
