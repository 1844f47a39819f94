//! Parses text into a [`Term`]. Every name is resolved here, so a typing error is found before anything is sent.

use super::functions::{CHECKSUMS, Wanted};
use super::{Expr, Function, Meter, PageQuestion, Query, Term, Value};
use crate::language::limits;
use crate::language::suite::layout::Structure;
use crate::language::suite::step::Via;
use piconform_scsi::field::Field;
use piconform_yaml::unknown;
use std::sync::Arc;

/// What the names in an expression stand for. Each name comes in lower case.
pub(crate) trait Names {
    /// `$name`.
    fn variable(&mut self, name: &str) -> Result<Term, String>;
    /// A bare name, perhaps with a dot in it.
    fn word(&mut self, name: &str) -> Result<Term, String>;
    /// The values of a named list.
    fn list(&mut self, name: &str) -> Result<Option<Vec<Term>>, String>;
    /// `page` or `page.field`.
    fn structure(&self, name: &str) -> Result<(Arc<Structure>, Option<Field>), String>;
    fn via(&self, name: &str) -> Result<Via, String>;
    /// Checks the name of a kind of command (for `is`) or of a CDB field (for `most`).
    fn about_commands(&self, function: Function, name: &str) -> Result<(), String>;
    /// The bytes of `hex('…')`.
    fn hex(&self, text: &str) -> Result<Vec<u8>, String>;
}

/// The binary operators, from the loosest binding to the tightest.
const LEVELS: [&[&str]; 9] = [
    &["or"],
    &["and"],
    &["==", "!=", "<=", ">=", "<", ">", "in"],
    &["|"],
    &["^"],
    &["&"],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];
const COMPARISONS: usize = 2;
/// The functions whose arguments are names, not values.
const SPECIAL: [&str; 5] = ["has", "changeable", "field", "of", "hex"];

fn in_name(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_' || character == '.'
}

pub(crate) fn is_identifier(text: &str) -> bool {
    text.starts_with(|character: char| character.is_ascii_alphabetic())
        && text.chars().all(|character| character.is_ascii_alphanumeric() || character == '_')
}

pub(crate) fn parse(text: &str, names: &mut dyn Names) -> Result<Term, String> {
    let mut parser = Parser { rest: text, names, depth: 0 };
    let term = parser.binary(0)?;
    match parser.peek() {
        "" => within_limits(term),
        token => Err(format!("`{}` is out of place in this expression", token.escape_debug())),
    }
}

struct Parser<'a> {
    rest: &'a str,
    names: &'a mut dyn Names,
    depth: usize,
}

impl<'a> Parser<'a> {
    /// The next token, which is empty at the end.
    fn peek(&mut self) -> &'a str {
        self.rest = self.rest.trim_start();
        let rest = self.rest;
        let length = match rest.chars().next() {
            None => 0,
            Some('\'') => rest[1..].find('\'').map_or(1, |end| end + 2),
            Some(first) if first == '$' || in_name(first) => {
                rest[1..].find(|character| !in_name(character)).map_or(rest.len(), |end| end + 1)
            }
            Some(_) if ["==", "!=", "<=", ">=", "<<", ">>"].iter().any(|pair| rest.starts_with(pair)) => 2,
            Some(first) => first.len_utf8(),
        };
        &rest[..length]
    }

    fn next(&mut self) -> &'a str {
        let token = self.peek();
        self.rest = &self.rest[token.len()..];
        token
    }

    fn take(&mut self, token: &str) -> bool {
        self.peek().eq_ignore_ascii_case(token) && !self.next().is_empty()
    }

    fn need(&mut self, token: &str) -> Result<(), String> {
        match self.peek() {
            _ if self.take(token) => Ok(()),
            // YAML ends a plain value at a comma inside { } or [ ].
            "" => Err(format!("the expression ends before its `{token}`: inside {{ }} or [ ], put it in quotes")),
            found => Err(format!("expected `{token}`, but found `{}`", found.escape_debug())),
        }
    }

    fn nested(&mut self, parse: impl FnOnce(&mut Self) -> Result<Term, String>) -> Result<Term, String> {
        self.depth += 1;
        let term = if self.depth > limits::DEPTH { Err(too_deep()) } else { parse(self) };
        self.depth -= 1;
        term
    }

    fn binary(&mut self, level: usize) -> Result<Term, String> {
        let Some(operators) = LEVELS.get(level) else {
            return self.nested(Self::operand);
        };
        if level == COMPARISONS && self.take("not") {
            return call(Function::Not, vec![self.nested(|parser| parser.binary(level))?]);
        }
        let mut left = self.binary(level + 1)?;
        while let Some(function) =
            operators.iter().find(|operator| self.take(operator)).and_then(|operator| Function::named(operator))
        {
            let right = if function == Function::In { self.list()? } else { vec![self.binary(level + 1)?] };
            left = call(function, [left].into_iter().chain(right).collect())?;
            if level == COMPARISONS {
                break;
            }
        }
        Ok(left)
    }

    fn list(&mut self) -> Result<Vec<Term>, String> {
        if self.take("[") {
            return self.arguments("]");
        }
        let name = self.name();
        self.names.list(&name)?.ok_or_else(|| "`in` needs a list, such as [1, 2]".to_owned())
    }

    fn arguments(&mut self, close: &str) -> Result<Vec<Term>, String> {
        let mut terms = vec![self.binary(0)?];
        while self.take(",") {
            terms.push(self.binary(0)?);
        }
        self.need(close).map(|()| terms)
    }

    fn name(&mut self) -> String {
        self.next().to_ascii_lowercase()
    }

    fn operand(&mut self) -> Result<Term, String> {
        let token = self.next();
        let number = || piconform_yaml::number(token).map(|number| Term::from(Value::Number(number)));
        match token.chars().next() {
            None => Err("the expression ends where a value is expected".to_owned()),
            Some('(') => self.binary(0).and_then(|term| self.need(")").map(|()| term)),
            Some('-') => call(Function::Subtract, vec![Value::Number(0).into(), self.nested(Self::operand)?]),
            Some('$') => self.names.variable(&token[1..].to_ascii_lowercase()),
            Some('\'') if token.len() > 1 => Ok(Value::word(&token.trim_matches('\'').to_ascii_lowercase()).into()),
            Some(first) if first.is_ascii_digit() => number().map_err(|error| error.to_string()),
            Some(first) if in_name(first) => {
                let name = token.to_ascii_lowercase();
                if self.take("(") { self.function(&name) } else { self.names.word(&name) }
            }
            Some(_) => Err(format!("expected a value, but found `{}`", token.escape_debug())),
        }
    }

    fn function(&mut self, name: &str) -> Result<Term, String> {
        let term = match (name, Function::named(name)) {
            ("has" | "changeable", _) => {
                let page = self.name();
                let (structure, field) = self.names.structure(&page)?;
                let question = if name == "has" { PageQuestion::Present } else { PageQuestion::Changeable };
                Query::Page(question, structure, field).into()
            }
            ("field", _) => self.field()?,
            ("of", _) => {
                let via = self.name();
                let via = self.names.via(&via)?;
                self.need(",")?;
                Expr::Of(via, self.binary(0)?).into()
            }
            ("hex", _) => {
                let quoted = self.next().strip_prefix('\'').and_then(|text| text.strip_suffix('\''));
                Value::from(self.names.hex(quoted.ok_or("write the bytes in single quotes: hex('00 ff')")?)?).into()
            }
            (_, Some(function @ (Function::Is | Function::Most))) => {
                let command = self.binary(0)?;
                self.need(",")?;
                let word = self.name();
                self.names.about_commands(function, &word)?;
                call(function, vec![command, Value::word(&word).into()])?
            }
            (_, Some(function)) => return call(function, self.arguments(")")?),
            (_, None) => {
                let known = Function::words().skip(Function::If as usize).chain(SPECIAL);
                return Err(unknown("function", name, known));
            }
        };
        self.need(")").map(|()| term)
    }

    /// `field(data, page.field)`.
    fn field(&mut self) -> Result<Term, String> {
        let data = self.binary(0)?;
        self.need(",")?;
        let name = self.name();
        let field = self.names.structure(&name)?.1.ok_or_else(|| format!("name a field of `{name}`"))?;
        Ok(Expr::Field(field, name.rsplit('.').next().unwrap_or(&name).into(), data).into())
    }
}

fn too_deep() -> String {
    format!("the expression nests deeper than the limit of {} levels", limits::DEPTH)
}

fn within_limits(term: Term) -> Result<Term, String> {
    if term.depth() > limits::DEPTH {
        return Err(too_deep());
    }
    if term.size() > limits::TERMS {
        return Err(format!("the expression has more than the limit of {} terms", limits::TERMS));
    }
    let most = limits::CONSTANTS.get();
    if term.breadth() > most {
        return Err(format!(
            "the expression can evaluate to more than the limit of {most} constants{}",
            limits::HOW_TO_RAISE
        ));
    }
    Ok(term)
}

fn call(function: Function, terms: Vec<Term>) -> Result<Term, String> {
    let (count, kinds) = function.signature();
    if !count.contains(&terms.len()) {
        return Err(format!("`{}` cannot take {} values", function.word(), terms.len()));
    }
    let term = within_limits(Expr::Call(function, terms.clone()).into())?;
    let kinds = kinds.iter().chain(kinds.last().into_iter().cycle());
    for (argument, kind) in terms.iter().zip(kinds).filter(|(_, kind)| **kind != Wanted::Anything) {
        for value in argument.constants() {
            let checked = match kind {
                Wanted::NumberOrData if value.data().is_ok() => Ok(()),
                Wanted::Anything | Wanted::Number | Wanted::NumberOrData => value.number().map(drop),
                Wanted::Length => value.length().map(drop),
                Wanted::Data => value.data().map(drop),
                Wanted::Command => value.command().map(drop),
                Wanted::Checksum if CHECKSUMS.iter().any(|name| value.is_word(name)) => Ok(()),
                Wanted::Checksum => return Err(unknown("checksum", &value.to_string(), CHECKSUMS)),
            };
            checked.map_err(|stop| format!("{stop}, which `{}` needs", function.word()))?;
        }
    }
    // Evaluate constants now, so that loading can already refuse a transfer length such as `1 << 40`.
    let plain = terms.iter().all(|term| matches!(term.expr(), Expr::Const(Value::Number(_))));
    if plain && (function as usize) <= Function::Max as usize {
        return term.constant(&mut Meter::for_load()).map(Term::from).map_err(|stop| stop.to_string());
    }
    Ok(term)
}
