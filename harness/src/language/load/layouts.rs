//! Compiles the layouts of commands and structures.

use super::bytes;
use super::ledger::Ledger;
use super::library::{identifier, lowered};
use super::scope::{Scope, Takes};
use super::syntax::{self, Map, Text};
use crate::language::expr::Value;
use crate::language::suite::layout::{Assignments, Command, Fields, ModePart, Probe, Source, Structure, Transfer};
use piconform_scsi::field::Field;
use piconform_scsi::mode::PageCode;
use piconform_scsi::opcode::{Opcode, VARIABLE_LENGTH};
use piconform_yaml::{Error, Located, unknown};
use std::sync::Arc;
use std::time::Duration;

fn number(text: &Text) -> Result<i128, Error> {
    piconform_yaml::number(text).map_err(|cause| Error::new(&text.place, cause.to_string()))
}

fn length(text: &Text) -> Result<usize, Error> {
    Value::Number(number(text)?).length().map_err(|stop| Error::new(&text.place, stop.to_string()))
}

pub(super) fn code(text: &Text, what: &str) -> Result<u8, Error> {
    bytes::code(text, what).map_err(|cause| Error::new(&text.place, cause))
}

pub(super) fn timeout(seconds: &Option<Located<f64>>) -> Result<Option<Duration>, Error> {
    let convert = |written: &Located<f64>| {
        crate::language::limits::timeout(written.value).map_err(|cause| Error::new(&written.place, cause))
    };
    seconds.as_ref().map(convert).transpose()
}

fn fields(written: &Map<Text>, length: Option<usize>) -> Result<Fields, Error> {
    let field = |(name, text): (Arc<str>, &Text)| match text.parse::<Field>() {
        Err(cause) => Err(Error::new(&text.place, cause.to_string())),
        Ok(field) if length.is_some_and(|length| field.end() > length) => {
            Err(Error::new(&text.place, format!("`{name}` lies past the end of {} bytes", length.unwrap_or(0))))
        }
        Ok(field) => Ok((identifier(&name, &text.place)?, field)),
    };
    lowered(written, |text| &text.place)?.into_iter().map(field).collect()
}

pub(super) fn structure(name: &str, written: &Located<syntax::Structure>, ledger: &Ledger) -> Result<Structure, Error> {
    let length = written.length.as_ref().map(length).transpose()?;
    let source = match (&written.vpd_page, &written.mode_page, &written.cdb) {
        (None, None, None) => None,
        (Some(page), None, None) => Some(Source::Vpd(code(page, "a page code")?)),
        (None, Some(page), None) if page.eq_ignore_ascii_case("header") => Some(Source::Mode(ModePart::Header)),
        (None, Some(page), None) => {
            let subpage = written.subpage.as_ref().map_or(Ok(0), |subpage| code(subpage, "a subpage code"))?;
            match code(page, "a page code")? {
                0x3F.. => return Err(Error::new(&page.place, "the code of one mode page is at most 3Eh")),
                page => Some(Source::Mode(ModePart::Page(PageCode { page, subpage }))),
            }
        }
        (None, None, Some(cdb)) => {
            let length = length.ok_or_else(|| cdb.error("a structure with `cdb` needs a `length`"))?;
            Some(Source::Reply(bytes::cdb(cdb)?, length))
        }
        _ => return Err(Error::new(&written.place, "a structure has only one of `vpd_page`, `mode_page` and `cdb`")),
    };
    let fields = fields(&written.fields, length)?;
    let length = length.or_else(|| fields.values().map(|field| field.end()).max()).unwrap_or(0);
    ledger.hold_at(&written.place, length)?;
    let mut blank = vec![0; length];
    for (name, text) in lowered(&written.defaults, |text| &text.place)? {
        let known = || Error::new(&text.place, unknown("field", &name, fields.keys().map(|name| &**name)));
        let field = fields.get(&name).ok_or_else(known)?;
        let value = u64::try_from(number(text)?).ok().filter(|&value| value <= field.max());
        field.put(
            &mut blank,
            value.ok_or_else(|| Error::new(&text.place, format!("the value does not fit in `{name}`")))?,
        );
    }
    Ok(Structure { name: identifier(name, &written.place)?, source, blank, fields })
}

fn transfer(written: &Located<syntax::Transfer>, scope: &mut Scope<'_>) -> Result<Transfer, Error> {
    let plain = written.pi.is_none() && !written.compare;
    Ok(match (&written.blocks, &written.bytes, &written.structure) {
        (Some(count), None, None) => Transfer::Blocks {
            count: scope.term(count, Takes::Length)?,
            pi: scope.optional(&written.pi, Takes::Number)?,
            compare: written.compare,
        },
        (None, Some(bytes), None) if plain => Transfer::Bytes(scope.term(bytes, Takes::Length)?),
        (None, None, Some(name)) if plain => {
            Transfer::Structure(scope.need("structure", |library| &library.structures, name)?.clone())
        }
        _ => {
            return Err(Error::new(
                &written.place,
                "write `blocks` (perhaps with `pi` and `compare`), `bytes` or `structure`",
            ));
        }
    })
}

fn opcode(written: &syntax::Command) -> Result<Opcode, Error> {
    let code = self::code(&written.opcode, "an operation code")?;
    let action = |text: &Text| {
        let action = match piconform_yaml::number(text) {
            Ok(wide) if wide > 0xFF && !text.chars().all(|character| character.is_ascii_digit()) => wide,
            _ => self::code(text, "a service action")?.into(),
        };
        let fitting = u16::try_from(action).ok().filter(|&action| code == VARIABLE_LENGTH || action < 0x20);
        fitting.ok_or_else(|| Error::new(&text.place, "the service action does not fit in its field"))
    };
    Ok(Opcode { code, service_action: written.service_action.as_ref().map(action).transpose()? })
}

pub(super) fn command(name: &str, written: &Located<syntax::Command>, scope: &mut Scope<'_>) -> Result<Command, Error> {
    let (opcode, length) = (opcode(written)?, length(&written.length)?);
    bytes::check_length(opcode.code, length).map_err(|cause| Error::new(&written.length.place, cause))?;
    let mut command = Command {
        name: identifier(name, &written.place)?,
        title: written.title.clone().unwrap_or_else(|| name.to_ascii_uppercase()),
        device: scope.device,
        opcode,
        length,
        fields: fields(&written.fields, Some(length))?,
        defaults: Vec::new(),
        data_out: written.data_out.as_ref().map(|data_out| transfer(data_out, scope)).transpose()?,
        data_in: written.data_in.as_ref().map(|data_in| transfer(data_in, scope)).transpose()?,
        kinds: written.kinds.iter().map(|kind| kind.to_ascii_lowercase()).collect(),
        mandatory: written.mandatory,
        probe: None,
        timeout: timeout(&written.timeout)?,
        tests: written.tests.as_ref().map(|id| scope.requirement(id)).transpose()?,
    };
    command.defaults = assignments(&written.defaults, &[&command], scope)?;
    if let Some(probe) = &written.probe {
        let with = assignments(&probe.with, &[&command], scope)?;
        command.probe = Some(Probe { when: scope.optional(&probe.when, Takes::Number)?, with });
    }
    Ok(command)
}

/// Values for fields. Each field must be one of some command among `commands`, and each constant must fit in one.
pub(super) fn assignments(
    written: &Map<Text>,
    commands: &[&Command],
    scope: &mut Scope<'_>,
) -> Result<Assignments, Error> {
    let assign = |(name, text): (Arc<str>, &Text)| {
        let term = scope.term(text, Takes::Number)?;
        let field =
            |command: &&Command| command.field(&name).or_else(|| command.parameters()?.fields.get(&name).copied());
        let constants = || term.constants().into_iter().filter_map(|value| value.number().ok());
        match commands.iter().filter_map(field).map(Field::width).max() {
            // A negative number is stored as its two's complement.
            Some(bits) => match constants().find(|value| !(-(1 << (bits - 1))..1 << bits).contains(value)) {
                Some(value) => {
                    Err(Error::new(&text.place, format!("{value} does not fit in the {bits} bits of `{name}`")))
                }
                None => Ok((name, term)),
            },
            // A procedure may pass a zero for a field that only other commands have.
            None if commands.is_empty() || (text.starts_with('$') && scope.has_field(&name)) => Ok((name, term)),
            None => Err(Error::new(
                &text.place,
                unknown("field", &name, commands.iter().flat_map(|command| command.settable())),
            )),
        }
    };
    lowered(written, |text| &text.place)?.into_iter().map(assign).collect()
}
