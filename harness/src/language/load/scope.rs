//! What names mean at one place in a file.

use super::bytes;
use super::ledger::{Ledger, SUGGESTION_WORK, size};
use super::library::{Definitions, Library};
use super::syntax::Text;
use crate::language::expr::{self, CHECKSUMS, Fact, Function, Names, PageQuestion, Query, ReplyPart, Term, Value};
use crate::language::limits;
use crate::language::suite::layout::{Command, Structure};
use crate::language::suite::step::Via;
use crate::language::suite::{DeviceKind, Requirement};
use piconform_scsi::field::Field;
use piconform_yaml::{Error, Kind, Node, Place, unknown};
use std::sync::Arc;

/// The words of the language itself.
const WORDS: [&str; 13] =
    ["app_tag", "ref_tag", "data", "none", "first", "middle", "last", "all", "same", "any", "crc", "one", "many"];

/// Compiling a term takes about as long as evaluating this number of terms.
const COMPILING_WORK: usize = 8;

pub(super) fn is_language_word(word: &str) -> bool {
    WORDS.contains(&word) || CHECKSUMS.contains(&word)
}

/// What a place in a file can take.
#[derive(Clone, Copy)]
pub(super) enum Takes {
    Anything,
    Number,
    Length,
    Data,
    Command,
    /// One of these words.
    Word(&'static [&'static str]),
    NumberOr(&'static [&'static str]),
}

pub(super) struct Scope<'a> {
    /// The innermost comes first.
    layers: Vec<&'a Library>,
    pub ledger: &'a Ledger,
    pub device: Option<DeviceKind>,
    /// What `$name` stands for. The latest entry wins.
    pub variables: Vec<(Arc<str>, Term)>,
    /// The words that the matrix or the table has brought.
    pub words: Vec<String>,
    pub roles: Vec<Arc<str>>,
    /// The variables that steps set.
    pub slots: Vec<Arc<str>>,
    /// What the case's steps have asked for.
    pub models_medium: bool,
    pub is_random: bool,
    /// A `do` step had a fault, so the variables that it would have set are unknown.
    pub lacks_variables: bool,
    depth: usize,
    work: usize,
}

impl<'a> Scope<'a> {
    pub fn new(layers: Vec<&'a Library>, device: Option<DeviceKind>, ledger: &'a Ledger) -> Self {
        let (variables, words, roles, slots) = Default::default();
        Self {
            layers,
            ledger,
            device,
            variables,
            words,
            roles,
            slots,
            models_medium: false,
            is_random: false,
            lacks_variables: false,
            depth: 0,
            work: 0,
        }
    }

    /// Forgets the names of the case before.
    pub fn clear(&mut self) {
        (self.variables, self.words, self.roles, self.slots, self.models_medium, self.is_random) = Default::default();
        self.lacks_variables = false;
    }

    pub fn find<T>(&self, definitions: fn(&Library) -> &Definitions<T>, name: &str) -> Option<&'a T> {
        self.layers.iter().find_map(|layer| definitions(layer).get(self.device, name))
    }

    fn names<T: 'a>(&self, definitions: fn(&Library) -> &Definitions<T>) -> impl Iterator<Item = &'a str> {
        self.layers.iter().flat_map(move |layer| definitions(layer).names(self.device))
    }

    /// The definition that `name` names, or an error that suggests one.
    pub fn need<T>(
        &self,
        what: &str,
        definitions: fn(&Library) -> &Definitions<T>,
        name: &Text,
    ) -> Result<&'a T, Error> {
        let found = self.find(definitions, &name.to_ascii_lowercase());
        found.ok_or_else(|| Error::new(&name.place, self.unknown(what, name, self.names(definitions))))
    }

    /// The message for an unknown name. Where it cannot list all that are known, it says what does.
    fn unknown<'k>(&self, what: &str, name: &str, known: impl Iterator<Item = &'k str>) -> String {
        let known: Vec<&str> = known.collect();
        // If this passes the limit, the fault that is being worded is the last one.
        let _ = self.ledger.spend(known.len() * SUGGESTION_WORK);
        let (message, listed) = (unknown(what, name, known), if what == "structure" { "page" } else { what });
        if message.ends_with(" more") && what != "variable" {
            return format!("{message} (`piconform list --{listed}s` shows all)");
        }
        message
    }

    pub fn commands(&self) -> impl Iterator<Item = &'a Arc<Command>> {
        self.names(|library| &library.commands).filter_map(|name| self.find(|library| &library.commands, name))
    }

    /// Whether any command has a field of this name.
    pub fn has_field(&self, name: &str) -> bool {
        self.layers.iter().any(|layer| layer.fields.contains(name))
    }

    pub fn requirement(&self, id: &Text) -> Result<Arc<Requirement>, Error> {
        self.need("requirement", |library| &library.requirements, id).cloned()
    }

    /// Counts work against the file's limit, so that definitions which multiply one another end soon.
    pub fn spend(&mut self, amount: usize) -> Result<(), String> {
        self.work += amount;
        if self.work > limits::WORK {
            return Err(self.ledger.past_limit(format!(
                "the file grows past the limit of {} terms once its definitions are written out",
                limits::WORK
            )));
        }
        self.ledger.spend(amount * COMPILING_WORK)
    }

    /// Compiles the body of a definition or a procedure.
    pub fn nested<T, E>(
        &mut self,
        fault: impl FnOnce(String) -> E,
        body: impl FnOnce(&mut Self) -> Result<T, E>,
    ) -> Result<T, E> {
        // Each level takes much more stack than a level of brackets does.
        if self.depth >= limits::DEPTH / 4 {
            return Err(fault(self.ledger.past_limit(format!(
                "definitions refer to themselves, or nest deeper than the limit of {}",
                self.depth
            ))));
        }
        self.depth += 1;
        let result = body(self);
        self.depth -= 1;
        result
    }

    fn parse(&mut self, text: &str) -> Result<Term, String> {
        self.spend(1 + text.len() / 8)?;
        // Each operator or comma adds about one term, and each name may be searched for among all variables and words.
        let terms = 1 + text.bytes().filter(|byte| b",(+-*/%<>=|^&".contains(byte)).count();
        self.ledger.hold(terms * size::TERM + text.len())?;
        self.ledger.spend(terms * (self.variables.len() + self.words.len()) / 8)?;
        expr::parse(text, self)
    }

    pub fn term_at(&mut self, text: &str, place: &Place, takes: Takes) -> Result<Term, Error> {
        let term = self.parse(text).map_err(|cause| Error::new(place, cause))?;
        for value in term.constants() {
            self.check(value, takes).map_err(|cause| Error::new(place, cause))?;
        }
        Ok(term)
    }

    fn check(&self, value: &Value, takes: Takes) -> Result<(), String> {
        let checked = match (takes, value) {
            (Takes::Anything, _) | (Takes::NumberOr(_), Value::Number(_)) => Ok(()),
            (Takes::Word(words) | Takes::NumberOr(words), _) => {
                let known = words.iter().any(|word| value.is_word(word));
                return if known { Ok(()) } else { Err(unknown("value", &value.to_string(), words.iter().copied())) };
            }
            (Takes::Command, Value::Word(word)) => {
                return Err(self.unknown("command", word, self.names(|library| &library.commands)));
            }
            (Takes::Command, _) => value.command().map(drop),
            (Takes::Number, _) => value.number().map(drop),
            (Takes::Length, _) => value.length().map(drop),
            (Takes::Data, _) => value.data().map(drop),
        };
        checked.map_err(|stop| stop.to_string())
    }

    pub fn term(&mut self, text: &Text, takes: Takes) -> Result<Term, Error> {
        self.term_at(text, &text.place, takes)
    }

    pub fn optional(&mut self, text: &Option<Text>, takes: Takes) -> Result<Option<Term>, Error> {
        text.as_ref().map(|text| self.term(text, takes)).transpose()
    }

    /// The values of a list, in which the name of a defined list stands for its values.
    pub fn terms(&mut self, texts: &[Text], takes: Takes) -> Result<Vec<Term>, Error> {
        let mut terms = Vec::new();
        for text in texts {
            let node = Node { place: text.place.clone(), kind: Kind::Scalar(text.value.clone()) };
            for item in self.flatten(&node)? {
                terms.push(self.term_at(item.text()?, &text.place, takes)?);
            }
        }
        Ok(terms)
    }

    /// The defined list or map that `node` names, if it names one.
    pub fn collection(&self, node: &Node) -> Option<&'a Node> {
        let defined = self.find(|library| &library.defines, &node.text().ok()?.to_ascii_lowercase())?;
        matches!(defined.kind, Kind::List(_) | Kind::Map(_)).then_some(defined)
    }

    /// The items of a list or of a single value, with named lists written out.
    pub fn flatten(&mut self, node: &Node) -> Result<Vec<Node>, Error> {
        self.spend(1).map_err(|cause| node.error(cause))?;
        match &self.collection(node).unwrap_or(node).kind {
            Kind::List(items) => self.nested(
                |cause| node.error(cause),
                |scope| Ok(items.iter().map(|item| scope.flatten(item)).collect::<Result<Vec<_>, _>>()?.concat()),
            ),
            _ => {
                self.ledger.hold_at(&node.place, super::ledger::size_of(node, size::SCALAR))?;
                Ok(vec![node.clone()])
            }
        }
    }

    /// A variable for a step to set, which later steps can read.
    pub fn slot(&mut self, name: Arc<str>) -> usize {
        let slot = self.slots.iter().position(|known| *known == name).unwrap_or_else(|| {
            self.slots.push(name.clone());
            self.slots.len() - 1
        });
        self.variables.push((name.clone(), Query::Variable(slot, name).into()));
        slot
    }

    fn dotted(&self, name: &str, owner: &str, part: &str) -> Result<Term, String> {
        let query = match (owner, part) {
            ("cdb", "command") => Query::Command,
            ("cdb", _) => self.about_commands(Function::Most, part).map(|()| Query::Cdb(part.into()))?,
            ("corrupt", "field") => Query::Corrupted,
            ("reply", _) => Query::Reply(
                ReplyPart::named(part).ok_or_else(|| unknown("part of a reply", part, ReplyPart::words()))?,
            ),
            _ => return self.page(name),
        };
        Ok(query.into())
    }

    fn page(&self, name: &str) -> Result<Term, String> {
        match self.structure(name)? {
            (structure, _) if structure.source.is_none() => {
                Err(format!("a device cannot be asked for `{}`", structure.name))
            }
            (structure, field) => Ok(Query::Page(PageQuestion::Value, structure, field).into()),
        }
    }

    /// Whether a bare name already means something.
    pub fn knows(&self, name: &str) -> bool {
        self.find(|library| &library.defines, name).is_some() || self.meaning(name).is_some()
    }

    fn meaning(&self, name: &str) -> Option<Term> {
        let word =
            || (is_language_word(name) || self.words.iter().any(|word| word == name)).then(|| Value::word(name).into());
        match name {
            "true" | "false" => Some(Value::from(name == "true").into()),
            _ => (Fact::named(name).map(|fact| Query::Fact(fact).into()))
                .or_else(|| {
                    self.find(|library| &library.commands, name).map(|command| Value::Command(command.clone()).into())
                })
                .or_else(word)
                .or_else(|| self.find(|library| &library.structures, name).and_then(|_| self.page(name).ok())),
        }
    }
}

impl Names for Scope<'_> {
    fn variable(&mut self, name: &str) -> Result<Term, String> {
        let found = self.variables.iter().rev().find(|(known, _)| **known == *name).map(|(_, term)| term.clone());
        let found = found.or_else(|| self.lacks_variables.then(|| Query::Variable(0, name.into()).into()));
        let term =
            found.ok_or_else(|| self.unknown("variable", name, self.variables.iter().map(|(known, _)| &**known)))?;
        self.ledger.spend(term.breadth() * term.depth()).map(|()| term)
    }

    fn word(&mut self, name: &str) -> Result<Term, String> {
        if let Some((owner, part)) = name.split_once('.') {
            return self.dotted(name, owner, part);
        }
        if let Some(defined) = self.find(|library| &library.defines, name) {
            let text = defined.text().map_err(|_| format!("`{name}` is a list, not a single value"))?;
            let term = self.nested(|cause| cause, |scope| scope.parse(text));
            return term.map_err(|cause| {
                if self.depth == 0 { format!("in `{name}` ({}): {cause}", defined.place) } else { cause }
            });
        }
        // FFFFh starts like a name.
        let number = || piconform_yaml::number(name).ok().map(|number| Value::Number(number).into());
        self.meaning(name).or_else(number).ok_or_else(|| {
            if self.variables.iter().any(|(known, _)| **known == *name) {
                return format!("unknown name `{name}`: did you mean `${name}`?");
            }
            let defined = self.names(|library| &library.defines).chain(self.names(|library| &library.commands));
            let words = WORDS.into_iter().chain(CHECKSUMS).chain(self.words.iter().map(String::as_str));
            self.unknown("name", name, Fact::words().chain(defined).chain(words))
        })
    }

    fn list(&mut self, name: &str) -> Result<Option<Vec<Term>>, String> {
        let node = Node { place: Place::default(), kind: Kind::Scalar(name.into()) };
        if self.collection(&node).is_none() {
            return Ok(None);
        }
        let items = self.flatten(&node).map_err(|error| error.message)?;
        let parse = |scope: &mut Self| {
            items.iter().map(|item| scope.parse(item.text().map_err(|error| error.message)?)).collect()
        };
        self.nested(|cause| cause, parse).map(Some)
    }

    fn structure(&self, name: &str) -> Result<(Arc<Structure>, Option<Field>), String> {
        let (page, field) = name.split_once('.').map_or((name, None), |(page, field)| (page, Some(field)));
        let structure = self.find(|library| &library.structures, page);
        let structure =
            structure.ok_or_else(|| self.unknown("page", page, self.names(|library| &library.structures)))?;
        let find = |field: &str| {
            let known = structure.fields.keys().map(|name| &**name);
            structure.fields.get(field).copied().ok_or_else(|| unknown("field", field, known))
        };
        Ok((structure.clone(), field.map(find).transpose()?))
    }

    fn via(&self, name: &str) -> Result<Via, String> {
        match (name, self.roles.iter().find(|role| ***role == *name)) {
            (_, Some(role)) => Ok(Via::Role(role.clone())),
            ("first", _) => Ok(Via::First),
            ("second", _) => Ok(Via::Second),
            _ => {
                Err(unknown("role", name, ["first", "second"].into_iter().chain(self.roles.iter().map(|role| &**role))))
            }
        }
    }

    fn about_commands(&self, function: Function, name: &str) -> Result<(), String> {
        let of_kinds = function == Function::Is;
        let sets = || self.layers.iter().map(|layer| if of_kinds { &layer.kinds } else { &layer.fields });
        if sets().any(|set| set.contains(name)) {
            return Ok(());
        }
        Err(unknown(if of_kinds { "kind of command" } else { "field" }, name, sets().flatten().map(String::as_str)))
    }

    fn hex(&self, text: &str) -> Result<Vec<u8>, String> {
        bytes::hex(text)
    }
}
