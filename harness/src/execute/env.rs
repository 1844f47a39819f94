//! What expressions can learn from a running case.

use super::Execution;
use crate::device::buffer::{Buffer, mix};
use crate::device::modes;
use crate::language::expr::{Env, Function, Meter, PageQuestion, Query, ReplyPart, Term, Value};
use crate::language::limits;
use crate::language::suite::layout::{Source, Structure};
use crate::language::suite::step::Via;
use crate::stop::Stop;
use piconform_scsi::field::Field;
use piconform_scsi::sense::{Sense, SenseFormat};
use piconform_transports::Residual;

impl Env for Execution<'_, '_> {
    fn pick(&self, axis: usize) -> Option<usize> {
        self.instance.picks.get(axis).map(|&pick| pick as usize)
    }

    fn meter(&mut self) -> &mut Meter {
        &mut self.meter
    }

    fn ask(&mut self, query: &Query) -> Result<Value, Stop> {
        Ok(match query {
            Query::Variable(slot, name) => {
                let value = self.variables.get(*slot).cloned().flatten();
                value.ok_or_else(|| Stop::Error(format!("no step has set `${name}` yet")))?
            }
            Query::Input(at) => {
                self.inputs.get(*at).cloned().ok_or_else(|| Stop::error("a table's input is used too early"))?
            }
            Query::Fact(fact) => self.unit().fact(*fact),
            Query::Cdb(name) => self.outgoing.get(name).unwrap_or(0).into(),
            Query::Command => self.outgoing.command.clone().map_or_else(|| Value::word("none"), Value::Command),
            Query::Corrupted => self.corrupted.clone().unwrap_or_else(|| Value::word("none")),
            Query::Reply(part) => self.reply(*part),
            Query::Page(question, structure, field) => self.page(*question, structure, *field)?,
        })
    }

    fn call(&mut self, function: Function, arguments: &[Value]) -> Result<Value, Stop> {
        Ok(match (function, arguments) {
            (Function::Implements, [command]) => (self.implements(command.command()?)? != Some(false)).into(),
            (Function::Listed, [command]) => self.state().lists(command.command()?.opcode).into(),
            (Function::Supports, [protection]) => self.state().supports(protection.number()?).into(),
            (Function::Verdict, [name]) => {
                let (name, case) = (name.to_string(), &self.instance.case);
                Value::word(match case.rests_on.iter().find(|prerequisite| ***prerequisite == name) {
                    Some(name) if self.units[self.subject].passed.contains(name) => "pass",
                    Some(_) => "skip",
                    None => "none",
                })
            }
            (Function::Noise, [length, salt]) => Buffer::seeded(length.length()?, salt.number()? as u64).into(),
            (Function::Held, [lba, blocks]) => {
                let (settings, first) =
                    (self.settings()?, u64::try_from(lba.number()?).map_err(|_| lba.is_not("an LBA"))?);
                let length = self.block_bytes(blocks.length()? as i128, self.state().block_length())?;
                self.meter.make_room(length)?;
                self.meter.spend_on_bytes(length)?;
                self.model.shadow.held(first, blocks.length()? as u64, settings).into()
            }
            (_, [length, salt @ ..]) => {
                let salt = salt.first().map_or(Ok(0), Value::number)?;
                Buffer::seeded(length.length()?, mix(self.seed, &salt.to_be_bytes())).into()
            }
            (_, []) => return Err(Stop::Error(format!("`{}` needs a value", function.word()))),
        })
    }

    fn evaluate_via(&mut self, via: &Via, term: &Term) -> Result<Value, Stop> {
        self.via(via, |this| term.eval(this))
    }
}

impl Execution<'_, '_> {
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
    fn page(&mut self, question: PageQuestion, structure: &Structure, field: Option<Field>) -> Result<Value, Stop> {
        let nexus = self.route.nexus;
        self.meter.spend(limits::PAGE_WORK + structure.blank.len() / limits::BYTES_PER_UNIT)?;
        let page = match (question, &structure.source) {
            (PageQuestion::Changeable, Some(Source::Mode(part))) => modes::changeable(&mut self.unit().device, *part)?,
            (PageQuestion::Changeable, _) | (_, None) => None,
            (_, Some(source)) => self.unit().page(nexus, source)?,
        };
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
