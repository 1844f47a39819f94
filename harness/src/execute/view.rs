//! What expressions can learn from a running case.

use super::command::{Incoming, Outgoing};
use super::payload::block_bytes;
use super::session::Session;
use crate::device::buffer::{Buffer, mix};
use crate::device::modes;
use crate::language::expr::{Env, Function, Meter, PageQuestion, Query, ReplyPart, Term, Value};
use crate::language::limits;
use crate::language::suite::layout::{Source, Structure};
use crate::language::suite::step::{Condition, Via};
use crate::stop::Stop;
use piconform_scsi::field::Field;
use piconform_scsi::sense::{Sense, SenseFormat};
use piconform_transports::Residual;
use std::sync::Arc;

/// A running case, with the command and the reply that an expression is about.
pub(super) struct View<'v, 'r, 'a> {
    pub session: &'v mut Session<'r, 'a>,
    pub outgoing: &'v Outgoing,
    pub incoming: &'v Incoming,
    /// The inputs of the table that the expression stands in.
    pub inputs: &'v [Value],
}

impl Env for View<'_, '_, '_> {
    type Error = Stop;

    fn pick(&self, axis: usize) -> Option<usize> {
        self.session.instance.picks.get(axis).map(|&pick| pick as usize)
    }

    fn meter(&mut self) -> &mut Meter {
        &mut self.session.budget.meter
    }

    fn ask(&mut self, query: &Query) -> Result<Value, Stop> {
        Ok(match query {
            Query::Variable(slot, name) => {
                let value = self.session.variables.get(*slot).cloned().flatten();
                value.ok_or_else(|| Stop::Error(format!("no step has set `${name}` yet")))?
            }
            Query::Input(at) => {
                self.inputs.get(*at).cloned().ok_or_else(|| Stop::error("a table's input is used too early"))?
            }
            Query::Fact(fact) => {
                let next = self.session.next_format()?;
                self.session.unit().fact(*fact, &next)
            }
            Query::Cdb(name) => self.outgoing.get(name).unwrap_or(0).into(),
            Query::Command => self.outgoing.command.clone().map_or_else(|| Value::word("none"), Value::Command),
            Query::Corrupted => self.outgoing.corrupted.clone().unwrap_or_else(|| Value::word("none")),
            Query::Reply(part) => self.reply(*part),
            Query::Page(question, structure, field) => self.page(*question, structure, *field)?,
        })
    }

    fn call(&mut self, function: Function, arguments: &[Value]) -> Result<Value, Stop> {
        Ok(match (function, arguments) {
            (Function::Implements, [command]) => (self.implements(command.command()?)? != Some(false)).into(),
            (Function::Listed, [command]) => self.session.state().lists(command.command()?.opcode).into(),
            (Function::Supports, [protection]) => self.session.supports(protection.number()?)?.into(),
            (Function::Verdict, [name]) => {
                let (name, case) = (name.to_string(), &self.session.instance.case);
                Value::word(match case.rests_on.iter().find(|prerequisite| ***prerequisite == name) {
                    Some(name) if self.session.units[self.session.subject].has_passed(name) => "pass",
                    Some(_) => "skip",
                    None => "none",
                })
            }
            (Function::Noise, [length, salt]) => Buffer::seeded(length.length()?, salt.number()? as u64).into(),
            (Function::Held, [lba, blocks]) => {
                let (settings, first) =
                    (self.session.settings()?, u64::try_from(lba.number()?).map_err(|_| lba.is_not("an LBA"))?);
                let length = block_bytes(blocks.length()? as i128, self.session.state().block_length())?;
                self.session.budget.meter.make_room(length)?;
                self.session.budget.meter.spend_on_bytes(length)?;
                self.session.model.shadow.held(first, blocks.length()? as u64, settings).into()
            }
            (_, [length, salt @ ..]) => {
                let salt = salt.first().map_or(Ok(0), Value::number)?;
                Buffer::seeded(length.length()?, mix(self.session.dice.seed, &salt.to_be_bytes())).into()
            }
            (_, []) => return Err(Stop::Error(format!("`{}` needs a value", function.word()))),
        })
    }

    fn evaluate_via(&mut self, via: &Via, term: &Term) -> Result<Value, Stop> {
        let before = self.session.reroute(via)?;
        let value = term.eval(self);
        self.session.route = before;
        value
    }
}

impl View<'_, '_, '_> {
    pub(super) fn optional(&mut self, term: Option<&Term>) -> Result<Option<i128>, Stop> {
        term.map(|term| term.number(self)).transpose()
    }

    pub(super) fn first_unmet<'c>(&mut self, conditions: &'c [Condition]) -> Result<Option<&'c Condition>, Stop> {
        for condition in conditions {
            if !condition.holds.holds(self)? {
                return Ok(Some(condition));
            }
        }
        Ok(None)
    }

    fn reply(&self, part: ReplyPart) -> Value {
        let (answer, reply) = (&self.incoming.response.answer, &self.incoming.response.reply);
        let none = Sense::default();
        let sense = answer.sense.as_ref().unwrap_or(&none);
        match part {
            ReplyPart::Good => answer.is_good().into(),
            ReplyPart::Status => answer.status.0.into(),
            ReplyPart::Key => sense.code.key.0.into(),
            ReplyPart::Asc => sense.code.asc.into(),
            ReplyPart::Ascq => sense.code.ascq.into(),
            ReplyPart::Deferred => sense.deferred.into(),
            ReplyPart::Descriptor => (sense.format == SenseFormat::Descriptor).into(),
            ReplyPart::Filemark => sense.filemark.into(),
            ReplyPart::Eom => sense.eom.into(),
            ReplyPart::Ili => sense.ili.into(),
            ReplyPart::Valid => sense.information.is_some().into(),
            ReplyPart::Information => sense.information.unwrap_or(0).into(),
            ReplyPart::Residue => sense.residue().unwrap_or(0).into(),
            ReplyPart::CommandSpecific => sense.command_specific.into(),
            ReplyPart::Sense => reply.sense.clone().into(),
            ReplyPart::Data => Value::Data(self.incoming.data.clone()),
            ReplyPart::Length => self.incoming.length.into(),
            ReplyPart::Residual => match (reply.residual_in, reply.residual_out) {
                (Residual::None, Residual::None) => 0_u8.into(),
                (Residual::Under(bytes), _) | (Residual::None, Residual::Under(bytes)) => bytes.into(),
                (Residual::Over(bytes), _) | (Residual::None, Residual::Over(bytes)) => Value::Number(-(bytes as i128)),
            },
        }
    }

    /// A page or a field that the device lacks reads as empty or as zero.
    fn page(
        &mut self,
        question: PageQuestion,
        structure: &Arc<Structure>,
        field: Option<Field>,
    ) -> Result<Value, Stop> {
        let nexus = self.session.route.nexus;
        self.session.budget.meter.spend(limits::PAGE_WORK + structure.blank.len() / limits::BYTES_PER_UNIT)?;
        let page = match (question, &structure.source) {
            (PageQuestion::Changeable, Some(Source::Mode(part))) => {
                modes::changeable(&mut self.session.unit().device, *part)?
            }
            (PageQuestion::Changeable, _) | (_, None) => None,
            (_, Some(source)) => self.session.unit().page(nexus, source)?,
        };
        if let (PageQuestion::Value, Some(page)) = (question, &page) {
            self.session.note_page(structure, page);
        }
        let value = field.zip(page.as_ref()).and_then(|(field, page)| field.get(&page.user));
        Ok(match (question, field) {
            (PageQuestion::Value, Some(_)) => value.unwrap_or(0).into(),
            (PageQuestion::Value, None) => Value::Data(page.unwrap_or_default()),
            (PageQuestion::Present, Some(_)) => value.is_some().into(),
            (PageQuestion::Changeable, Some(_)) => value.is_some_and(|mask| mask != 0).into(),
            (_, None) => page.is_some().into(),
        })
    }
}
