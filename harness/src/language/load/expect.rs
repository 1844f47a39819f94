//! Compiles expectations and conditions.

use super::layouts::code;
use super::library::lowered;
use super::scope::{Scope, Takes, is_language_word};
use super::syntax::{self, Text};
use crate::language::expr::{Expr, Function, Names, Query, ReplyPart, Term, Value};
use crate::language::suite::expect::{Expect, Instead, Lookup, PiExpect, Table, ValueExpect};
use crate::language::suite::outcome::{Outcomes, Pattern, key_named};
use crate::language::suite::step::Condition;
use piconform_reports::facts::Aspect;
use piconform_reports::model::SkipKind;
use piconform_scsi::Status;
use piconform_scsi::field::Field;
use piconform_yaml::{Error, Kind, Located, Node, OneOrMany, Place, unknown};
use std::sync::Arc;

fn patterns(texts: &[Text]) -> Result<Vec<Pattern>, Error> {
    texts.iter().map(|text| text.parse().map_err(|cause: String| Error::new(&text.place, cause))).collect()
}

pub(super) fn outcomes(allow: &[Text], except: &[Text]) -> Result<Outcomes, Error> {
    Ok(Outcomes::new(patterns(allow)?, patterns(except)?))
}

pub(super) fn instead(written: &[syntax::Instead], scope: &mut Scope<'_>) -> Result<Vec<Instead>, Error> {
    let compile = |written: &syntax::Instead| {
        let condition = scope.optional(&written.condition, Takes::Number)?;
        Ok(Instead { condition, outcomes: outcomes(&written.reply, &[])?, tests: scope.requirement(&written.breaks)? })
    };
    written.iter().map(compile).collect()
}

/// Compiles conditions. `wording` makes the message for a false expression that has no `else` text.
pub(super) fn conditions(
    nodes: &[Node],
    wording: fn(&str) -> String,
    scope: &mut Scope<'_>,
) -> Result<Vec<Condition>, Error> {
    let compile = |node: &Node| {
        let written = match node.kind {
            Kind::Map(_) => node.decode()?,
            _ => syntax::Condition { that: node.decode()?, otherwise: None, setup: false },
        };
        Ok(Condition {
            holds: scope.term(&written.that, Takes::Number)?,
            otherwise: written.otherwise.unwrap_or_else(|| wording(written.that.trim())),
            skip: if written.setup { SkipKind::Setup } else { SkipKind::NotApplicable },
        })
    };
    nodes.iter().map(compile).collect()
}

pub(super) fn needs(expression: &str) -> String {
    format!("needs `{expression}`")
}

pub(super) fn does_not_hold(expression: &str) -> String {
    format!("`{expression}` does not hold")
}

/// The value of a step's `expect`.
pub(super) fn expectations(node: &Node, scope: &mut Scope<'_>) -> Result<Vec<Expect>, Error> {
    let is_map = |node: &Node| matches!(node.kind, Kind::Map(_));
    let written: Vec<Located<syntax::Expect>> = match &node.kind {
        Kind::List(items) if items.iter().any(is_map) => node.decode()?,
        Kind::Map(_) => vec![node.decode()?],
        _ => vec![Located {
            place: node.place.clone(),
            value: syntax::Expect { allow: node.decode()?, ..Default::default() },
        }],
    };
    // Most steps have one, and `collect` would make room for four.
    let mut compiled = Vec::with_capacity(written.len());
    for expectation in &written {
        compiled.push(expect(expectation, scope)?);
    }
    Ok(compiled)
}

fn expect(written: &Located<syntax::Expect>, scope: &mut Scope<'_>) -> Result<Expect, Error> {
    let expect = Expect {
        when: scope.optional(&written.when, Takes::Number)?,
        tests: written.tests.as_ref().map(|id| scope.requirement(id)).transpose()?,
        outcome: lookup(written, scope)?,
        instead: instead(&written.instead, scope)?,
        or_skip: (!written.or_skip.is_empty()).then(|| outcomes(&written.or_skip, &[])).transpose()?,
        data: super::steps::data(&written.data, scope)?,
        pi: written.pi.as_ref().map(|node| pi(node, written.data.is_some(), scope)).transpose()?,
        values: data_values(written, scope)?,
        sense_values: sense_values(written, scope)?,
        that: conditions(&written.that, does_not_hold, scope)?,
        any_of: written.any_of.iter().map(|alternative| expect(alternative, scope)).collect::<Result<_, _>>()?,
    };
    let values = expect.values.len() + expect.sense_values.len() + expect.that.len() + expect.any_of.len();
    if values == 0
        && expect.outcome.is_none()
        && expect.or_skip.is_none()
        && expect.data.is_none()
        && expect.pi.is_none()
    {
        return Err(Error::new(&written.place, "this expectation checks nothing"));
    }
    Ok(expect)
}

fn lookup(written: &Located<syntax::Expect>, scope: &mut Scope<'_>) -> Result<Option<Lookup>, Error> {
    let mut allow = [patterns(&written.allow)?, patterns(&written.sense)?].concat();
    if [&written.key, &written.asc, &written.ascq].iter().any(|part| part.is_some()) {
        if !written.sense.is_empty() {
            return Err(Error::new(&written.place, "write either `sense`, or `key`, `asc` and `ascq`"));
        }
        let key = |text: &Text| match key_named(text).map_or_else(|| code(text, "a sense key"), Ok)? {
            16.. => Err(Error::new(&text.place, "a sense key is at most Fh")),
            key => Ok(key),
        };
        allow.push(Pattern::Sense {
            deferred: false,
            key: written.key.as_ref().map(key).transpose()?,
            asc: written.asc.as_ref().map(|text| code(text, "an ASC")).transpose()?,
            ascq: written.ascq.as_ref().map(|text| code(text, "an ASCQ")).transpose()?,
        });
    }
    // If a sense code is given too, `status: check condition` is dropped. Otherwise it would allow every other sense
    // code.
    let with_sense = allow.iter().any(|pattern| matches!(pattern, Pattern::Sense { .. }));
    for text in &written.status {
        let number = code(text, "a status").map(|status| Pattern::Status(Status(status)));
        match text.parse().or_else(|cause: String| number.map_err(|_| Error::new(&text.place, cause)))? {
            Pattern::Status(Status::CHECK_CONDITION) if with_sense => {}
            status => allow.push(status),
        }
    }
    let except = patterns(&written.except)?;
    match &written.table {
        Some(id) if allow.is_empty() && except.is_empty() => {
            let table = scope.need("table", |library| &library.tables, id)?.clone();
            // The case takes over what the table rests on.
            let chain = std::iter::successors(Some(&*table), |table| table.first.as_deref());
            scope.ledger.hold_at(&id.place, chain.map(|table| size_of_val(&table.rests_on[..])).sum())?;
            let given = lowered(&written.given, |text| &text.place)?;
            let given =
                given.into_iter().map(|(name, text)| input(&table, name, text, scope)).collect::<Result<_, _>>()?;
            Ok(Some(Lookup::Table(table, given)))
        }
        Some(id) => Err(Error::new(&id.place, "an expectation has a table or its own outcomes, not both")),
        None if !written.given.is_empty() => Err(Error::new(&written.place, "`given` needs a `table`")),
        None if allow.is_empty() && except.is_empty() => Ok(None),
        None => {
            Ok(Some(Lookup::Literal(Outcomes::new(if allow.is_empty() { vec![Pattern::Any] } else { allow }, except))))
        }
    }
}

/// A step's own value for an input of a table.
fn input(table: &Table, name: Arc<str>, text: &Text, scope: &mut Scope<'_>) -> Result<(Arc<str>, Term), Error> {
    let chain = || std::iter::successors(Some(table), |table| table.first.as_deref());
    let inputs = || chain().flat_map(|table| &table.inputs).map(|(known, _)| &**known);
    if inputs().all(|known| *known != *name) {
        return Err(Error::new(&text.place, unknown("input", &name, inputs())));
    }
    let words: Vec<&str> = chain().flat_map(|table| &table.words).map(String::as_str).collect();
    let own = scope.words.len();
    scope.words.extend(words.iter().map(|&word| word.to_owned()));
    let term = scope.term(text, Takes::Anything)?;
    scope.words.truncate(own);
    let strange =
        |value: &&Value| matches!(value, Value::Word(word) if !is_language_word(word) && !words.contains(&&**word));
    match term.constants().into_iter().find(strange) {
        Some(word) => Err(Error::new(&text.place, unknown("word", &word.to_string(), words))),
        None => Ok((name, term)),
    }
}

fn pi(node: &Node, has_data: bool, scope: &mut Scope<'_>) -> Result<PiExpect, Error> {
    let written: syntax::PiExpect = match node.kind {
        Kind::Map(_) => node.decode()?,
        _ => {
            syntax::PiExpect { guard: node.decode()?, app_tag: node.decode()?, ref_tag: node.decode()?, ref_step: None }
        }
    };
    let tag = Takes::NumberOr(&["same", "any"]);
    let guard = scope.terms(&written.guard, Takes::NumberOr(&["same", "any", "crc"]))?;
    let fields = [guard, scope.terms(&written.app_tag, tag)?, scope.terms(&written.ref_tag, tag)?];
    if !has_data && fields.iter().flatten().flat_map(Term::constants).any(|value| value.is_word("same")) {
        return Err(node.error("`same` needs `data` to compare with"));
    }
    Ok(PiExpect { fields, ref_step: scope.optional(&written.ref_step, Takes::Number)? })
}

fn reply(part: ReplyPart) -> Term {
    Query::Reply(part).into()
}

fn values<'a>(
    all: impl IntoIterator<Item = (String, Aspect, Term, &'a OneOrMany<Text>)>,
    scope: &mut Scope<'_>,
) -> Result<Vec<ValueExpect>, Error> {
    let compile = |(name, aspect, actual, texts): (_, _, _, &OneOrMany<Text>)| {
        Ok(ValueExpect { name, aspect, actual, allowed: scope.terms(texts, Takes::Number)? })
    };
    all.into_iter().filter(|(.., texts)| !texts.is_empty()).map(compile).collect()
}

fn data_values(written: &Located<syntax::Expect>, scope: &mut Scope<'_>) -> Result<Vec<ValueExpect>, Error> {
    let mut all = vec![
        ("the length".to_owned(), Aspect::Length, reply(ReplyPart::Length), &written.length),
        (
            "the residual".to_owned(),
            Aspect::Value("the residual".into()),
            reply(ReplyPart::Residual),
            &written.residual,
        ),
    ];
    for (name, texts) in &written.fields {
        let place: &Place = texts.first().map_or(&written.place, |text| &text.place);
        let named =
            || scope.structure(&name.to_ascii_lowercase())?.1.ok_or_else(|| format!("name a field of `{name}`"));
        let field = name.parse::<Field>().or_else(|_| named()).map_err(|cause: String| Error::new(place, cause))?;
        if texts.is_empty() {
            return Err(Error::new(place, format!("`{name}` has no value")));
        }
        // A field that did not come back has no value at all, so it must not pass for a zero.
        let long_enough =
            Expr::Call(Function::AtLeast, vec![reply(ReplyPart::Length), Value::from(field.end()).into()]);
        let value = Expr::Field(field, name.as_str().into(), reply(ReplyPart::Data));
        let actual = Expr::Call(Function::If, vec![long_enough.into(), value.into(), Value::word("missing").into()]);
        let named = name.rsplit('.').next().filter(|own| own.starts_with(char::is_alphabetic));
        let aspect = Aspect::Value(named.map_or_else(|| format!("the data at {name}"), str::to_ascii_uppercase).into());
        all.push((format!("field {name}"), aspect, actual.into(), texts));
    }
    values(all, scope)
}

fn sense_values(written: &syntax::Expect, scope: &mut Scope<'_>) -> Result<Vec<ValueExpect>, Error> {
    let valid = |part| {
        Expr::Call(Function::If, vec![reply(ReplyPart::Valid), reply(part), Value::word("not valid").into()]).into()
    };
    let all = [
        ("FILEMARK", reply(ReplyPart::Filemark), &written.filemark),
        ("EOM", reply(ReplyPart::Eom), &written.eom),
        ("ILI", reply(ReplyPart::Ili), &written.ili),
        ("INFORMATION", valid(ReplyPart::Information), &written.information),
        ("INFORMATION", valid(ReplyPart::Residue), &written.residue),
    ];
    values(all.map(|(name, actual, texts)| (name.to_owned(), Aspect::Value(name.into()), actual, texts)), scope)
}
