//! Compiles steps. Procedures and `each` over a list are written out here.

use super::expect::{conditions, does_not_hold, expectations, needs};
use super::layouts::{assignments, timeout};
use super::ledger::{size, size_of};
use super::library::{identifier, lowered};
use super::scope::{Scope, Takes};
use super::syntax::{self, Absent, Map, Text};
use super::{bytes, matrix};
use crate::device::buffer::PiField;
use crate::language::expr::{Expr, Names, Term, Value};
use crate::language::limits;
use crate::language::suite::layout::{Command, Source, Transfer};
use crate::language::suite::step::{Action, Cdb, Corruption, Make, Payload, PiRecipe, Send, Set, Step};
use piconform_yaml::{Error, Kind, Located, Node, Place, unknown};
use std::sync::Arc;

type Written = Located<syntax::Step>;

/// Each action, and the keys that go with it beside `when` and `via`.
const ACTIONS: [(&str, &[&str]); 14] = [
    ("send", &["with", "data", "compare", "scatter", "data_in", "pi", "corrupt", "as", "timeout", "absent", "expect"]),
    ("cdb", &["data", "data_in", "as", "timeout", "expect"]),
    ("set", &["expect"]),
    ("let", &[]),
    ("make", &["with", "data", "pi", "corrupt"]),
    ("check", &["tests"]),
    ("requires", &[]),
    ("wait", &[]),
    ("reset", &[]),
    ("pi_layout", &[]),
    ("do", &["with"]),
    ("steps", &["each"]),
    ("together", &[]),
    ("sequence", &[]),
];

fn check_keys(step: &Written) -> Result<(), Error> {
    macro_rules! present {
        ($($field:ident: $key:literal),*) => { [$(step.$field.as_ref().map(|_| $key)),*] };
    }
    let keys = present!(send: "send", cdb: "cdb", set: "set", names: "let", make: "make", check: "check",
        requires: "requires", wait: "wait", reset: "reset", procedure: "do", steps: "steps", each: "each", with: "with",
        data: "data", compare: "compare", scatter: "scatter", data_in: "data_in", pi: "pi", corrupt: "corrupt", keep: "as",
        timeout: "timeout", absent: "absent", tests: "tests", expect: "expect", pi_layout: "pi_layout",
        together: "together", sequence: "sequence");
    let Some((action, companions)) = ACTIONS.iter().find(|(action, _)| keys.contains(&Some(action))) else {
        let actions = ACTIONS.map(|(action, _)| format!("`{action}`")).join(", ");
        return Err(Error::new(&step.place, format!("a step needs one of {actions}")));
    };
    match keys.into_iter().flatten().find(|key| key != action && !companions.contains(key)) {
        Some(key) => Err(Error::new(&step.place, format!("`{key}` does not go with `{action}` in one step"))),
        None => Ok(()),
    }
}

/// A faulty step is noted and left out, so that the faults of the later ones show too.
pub(super) fn steps(written: &[Written], scope: &mut Scope<'_>) -> Result<Vec<Step>, Error> {
    let mut compiled = Vec::with_capacity(written.len());
    for written in written {
        let variables = scope.variables.len();
        match scope.ledger.recover(step(written, scope))? {
            Some(step) => compiled.push(step),
            None => {
                scope.variables.truncate(variables);
                scope.lacks_variables |= written.procedure.is_some() || written.steps.is_some();
                let kept = written.keep.iter().chain(&written.make).map(|name| &name.value);
                for name in kept.chain(written.names.iter().flat_map(Map::keys)) {
                    scope.slot(name.to_ascii_lowercase().into());
                }
            }
        }
    }
    Ok(compiled)
}

fn step(written: &Written, scope: &mut Scope<'_>) -> Result<Step, Error> {
    check_keys(written)?;
    scope.spend(4).map_err(|cause| Error::new(&written.place, cause))?;
    let conditions = written.check.iter().chain(&written.requires).flat_map(|nodes| nodes.iter());
    let nodes = conditions.chain(&written.expect).chain(&written.cdb);
    let bytes = size::STEP + nodes.map(|node| size_of(node, size::COMPILED_MAP)).sum::<usize>();
    scope.ledger.hold_at(&written.place, bytes)?;
    let via = |name: &Text| scope.via(&name.to_ascii_lowercase()).map_err(|cause| Error::new(&name.place, cause));
    let via = written.via.as_ref().map(via).transpose()?;
    let (place, procedure) = (written.place.clone(), written.procedure.as_ref().map(|name| name.as_str().into()));
    Ok(Step {
        place,
        procedure,
        via,
        when: scope.optional(&written.when, Takes::Number)?,
        action: action(written, scope)?,
    })
}

fn action(written: &Written, scope: &mut Scope<'_>) -> Result<Action, Error> {
    let none = Map::new();
    let with = written.with.as_ref().unwrap_or(&none);
    Ok(match &written.value {
        syntax::Step { send: Some(name), .. } => send(Cdb::Named(command(name, scope)?), written, with, scope)?,
        syntax::Step { cdb: Some(node), .. } => send(Cdb::Raw(bytes::cdb(node)?), written, with, scope)?,
        syntax::Step { set: Some(fields), .. } => set(fields, written.expect.as_ref(), &written.place, scope)?,
        syntax::Step { names: Some(names), .. } => {
            let bind = |(name, text): (&String, &Text)| {
                let term = scope.term(text, Takes::Anything)?;
                Ok((scope.slot(identifier(name, &text.place)?), term))
            };
            Action::Let(names.iter().map(bind).collect::<Result<_, _>>()?)
        }
        syntax::Step { make: Some(name), .. } => make(name, written, with, scope)?,
        syntax::Step { check: Some(nodes), .. } if nodes.is_empty() => {
            return Err(Error::new(&written.place, "this step checks nothing"));
        }
        syntax::Step { check: Some(nodes), .. } => {
            let tests = written.tests.as_ref().map(|id| scope.requirement(id)).transpose()?;
            Action::Check(conditions(nodes, does_not_hold, scope)?, tests)
        }
        syntax::Step { requires: Some(nodes), .. } => Action::Require(conditions(nodes, needs, scope)?),
        syntax::Step { wait: Some(_), .. } => Action::Wait,
        syntax::Step { pi_layout: Some(layout), .. } => Action::PiLayout(*layout),
        syntax::Step { procedure: Some(name), .. } => Action::Group(procedure(name, with, scope)?),
        syntax::Step { steps: Some(inner), each: None, .. } => Action::Group(steps(inner, scope)?),
        syntax::Step { steps: Some(inner), each: Some(each), .. } => repeat(each, inner, &written.place, scope)?,
        syntax::Step { together: Some(inner), .. } => {
            Action::Together(inner.iter().map(|written| lone_send(written, scope)).collect::<Result<_, _>>()?)
        }
        syntax::Step { sequence: Some(mix), .. } => Action::Sequence(Box::new(super::sequence::compile(mix, scope)?)),
        syntax::Step { reset: Some(syntax::Reset::Power), .. } => Action::PowerCycle,
        syntax::Step { reset: Some(syntax::Reset::Nexus), .. } => Action::LoseNexus,
        _ => Action::Reset,
    })
}

fn lone_send(written: &Written, scope: &mut Scope<'_>) -> Result<Send, Error> {
    match step(written, scope)? {
        Step { when: None, via: None, action: Action::Send(send), .. } => Ok(*send),
        _ => Err(Error::new(&written.place, "`together` holds only `send` and `cdb` steps, without `when` or `via`")),
    }
}

/// A command by name, also as the standards spell it: `READ (10)`, `Write Same(16)`.
fn command(name: &Text, scope: &mut Scope<'_>) -> Result<Term, Error> {
    if !name.contains(['$', ',']) && scope.find(|library| &library.defines, &name.to_ascii_lowercase()).is_none() {
        let folded =
            |text: &str| text.chars().filter(char::is_ascii_alphanumeric).collect::<String>().to_ascii_lowercase();
        let exact = scope.find(|library| &library.commands, &name.to_ascii_lowercase());
        let spelled =
            || scope.commands().find(|command| [&*command.name, &command.title].map(folded).contains(&folded(name)));
        if let Some(command) = exact.or_else(spelled) {
            return Ok(Value::Command(command.clone()).into());
        }
        if crate::language::expr::is_identifier(name) && !scope.knows(&name.to_ascii_lowercase()) {
            scope.need("command", |library| &library.commands, name)?;
        }
    }
    scope.term(name, Takes::Command)
}

/// Whether an `expect` is or lists the word `modelled`, and what else it holds.
fn without_modelled(expect: Option<&Node>) -> (bool, Option<Node>) {
    let is_word = |node: &Node| node.text().is_ok_and(|text| text.eq_ignore_ascii_case("modelled"));
    match expect {
        Some(node) if is_word(node) => (true, None),
        Some(Node { kind: Kind::List(items), place }) if items.iter().any(is_word) => {
            let others: Vec<Node> = items.iter().filter(|item| !is_word(item)).cloned().collect();
            (true, (!others.is_empty()).then(|| Node { place: place.clone(), kind: Kind::List(others) }))
        }
        _ => (false, expect.cloned()),
    }
}

fn send(cdb: Cdb, written: &Written, with: &Map<Text>, scope: &mut Scope<'_>) -> Result<Action, Error> {
    let commands: Vec<&Command> = match &cdb {
        Cdb::Named(term) => term.commands().map(|command| &**command).collect(),
        Cdb::Raw(_) => Vec::new(),
    };
    let all = |holds: fn(&Command) -> bool| !commands.is_empty() && commands.iter().all(|command| holds(command));
    // Such a key would have no effect, and the case would pass without testing what its author meant.
    let idle = [
        (
            written.corrupt.is_some() && all(|command| command.data_out.is_none()),
            "`corrupt` needs a command that sends data",
        ),
        (
            written.data.is_some() && all(|command| command.data_out.is_none() && command.data_in.is_some()),
            "this command sends no data: what it must return goes under `expect`",
        ),
        (
            written.compare.is_some()
                && all(|command| !matches!(command.data_out, Some(Transfer::Blocks { compare: true, .. }))),
            "`compare` needs a command that compares and writes",
        ),
        (written.scatter.is_some() && all(|command| !command.is("scattered")), "`scatter` needs WRITE SCATTERED"),
    ];
    if let Some((_, cause)) = idle.into_iter().find(|&(idle, _)| idle) {
        return Err(Error::new(&written.place, cause));
    }
    let (is_modelled, expect) = without_modelled(written.expect.as_ref());
    let mut send = Send {
        with: assignments(with, if written.scatter.is_some() { &[] } else { &commands }, scope)?,
        scatter: scope.optional(&written.scatter, Takes::Length)?,
        payload: payload(written, scope)?,
        compare: scope.optional(&written.compare, Takes::Data)?,
        data_in: scope.optional(&written.data_in, Takes::Length)?,
        keep: None,
        timeout: timeout(&written.timeout)?,
        score_absence: written.absent == Some(Absent::Score),
        is_modelled,
        expect: Vec::new(),
        cdb,
    };
    if let Some(name) = &written.keep {
        send.keep = Some(scope.slot(identifier(name, &name.place)?));
    }
    scope.models_medium |= send.is_modelled;
    if let Some(node) = &expect {
        send.expect = expectations(node, scope)?;
    }
    Ok(Action::Send(Box::new(send)))
}

/// Compiles a `data` value, which is an expression or hex bytes. Hex needs at least two bytes, so that it cannot be
/// taken for a number.
pub(super) fn data(text: &Option<Text>, scope: &mut Scope<'_>) -> Result<Option<Term>, Error> {
    match text.as_ref().filter(|text| text.trim().contains(' ')).map(|text| bytes::hex(text)) {
        Some(Ok(bytes)) => {
            text.iter().try_for_each(|text| scope.ledger.hold_at(&text.place, text.len()))?;
            Ok(Some(Value::from(bytes).into()))
        }
        _ => scope.optional(text, Takes::Data),
    }
}

/// A guard and two tags. A constant that is too wide for its field would lose its upper bits.
fn tuple(texts: [&Option<Text>; 3], takes: Takes, scope: &mut Scope<'_>) -> Result<[Option<Term>; 3], Error> {
    let mut terms: [Option<Term>; 3] = Default::default();
    for ((slot, text), field) in terms.iter_mut().zip(texts).zip(PiField::ALL) {
        let Some(text) = text else { continue };
        let term = slot.insert(scope.term(text, takes)?);
        // A reference tag wraps, as the address that it follows does.
        let wide = |value: &i128| field != PiField::RefTag && value >> field.bits() != 0;
        if let Some(value) = term.constants().into_iter().filter_map(|value| value.number().ok()).find(wide) {
            return Err(Error::new(
                &text.place,
                format!("{value} does not fit in the {} bits of `{}`", field.bits(), field.word()),
            ));
        }
    }
    Ok(terms)
}

fn payload(written: &Written, scope: &mut Scope<'_>) -> Result<Payload, Error> {
    let data = data(&written.data, scope)?;
    let recipe = |pi: &syntax::Pi| {
        let [guard, app_tag, ref_tag] = tuple([&pi.guard, &pi.app_tag, &pi.ref_tag], Takes::Number, scope)?;
        Ok::<_, Error>(PiRecipe { guard, app_tag, ref_tag, ref_step: scope.optional(&pi.ref_step, Takes::Number)? })
    };
    let pi = written.pi.as_ref().map(recipe).transpose()?;
    let corruption = |change: &syntax::Corruption| {
        let position = Takes::NumberOr(&["first", "middle", "last", "all"]);
        let set = tuple([&change.guard, &change.app_tag, &change.ref_tag], Takes::NumberOr(&["same"]), scope)?;
        if change.field.is_none() && set.iter().all(Option::is_none) {
            return Err(Error::new(&written.place, "`corrupt` changes nothing: name a `field`, or give a tag"));
        }
        Ok(Corruption {
            block: scope.optional(&change.block, position)?,
            interval: scope.optional(&change.interval, position)?,
            field: scope.optional(&change.field, Takes::Word(&["guard", "app_tag", "ref_tag", "data", "none"]))?,
            bit: scope.optional(&change.bit, Takes::Length)?,
            set,
        })
    };
    Ok(Payload { data, pi, corrupt: written.corrupt.iter().flatten().map(corruption).collect::<Result<_, _>>()? })
}

fn make(name: &Text, written: &Written, with: &Map<Text>, scope: &mut Scope<'_>) -> Result<Action, Error> {
    let (mut lba, mut blocks) = (None, None);
    for (key, text) in lowered(with, |text| &text.place)? {
        match &*key {
            "lba" => lba = Some(scope.term(text, Takes::Number)?),
            "blocks" => blocks = Some(scope.term(text, Takes::Length)?),
            _ => return Err(Error::new(&text.place, unknown("key", &key, ["lba", "blocks"]))),
        }
    }
    let lba = lba.filter(|_| blocks.is_some() || written.data.is_some());
    let lba =
        lba.ok_or_else(|| Error::new(&written.place, "`make` needs `with: {lba, blocks}`, or an `lba` and `data`"))?;
    let payload = payload(written, scope)?;
    Ok(Action::Make(Box::new(Make { slot: scope.slot(identifier(name, &name.place)?), lba, blocks, payload })))
}

/// One MODE SELECT for each page, in the order in which the pages are first named.
pub(super) fn set(
    fields: &Map<Text>,
    expect: Option<&Node>,
    place: &Place,
    scope: &mut Scope<'_>,
) -> Result<Action, Error> {
    let mut sets: Vec<Set> = Vec::new();
    for (name, text) in lowered(fields, |text| &text.place)? {
        let (page, field) = scope.structure(&name).map_err(|cause| Error::new(&text.place, cause))?;
        if !matches!(page.source, Some(Source::Mode(_))) {
            return Err(Error::new(&text.place, format!("`{}` is not a mode page", page.name)));
        }
        let at = sets.iter().position(|set| Arc::ptr_eq(&set.page, &page)).unwrap_or_else(|| {
            sets.push(Set { page, whole: None, fields: Vec::new(), expect: Vec::new() });
            sets.len() - 1
        });
        match field {
            Some(field) => sets[at].fields.push((name, field, scope.term(text, Takes::Number)?)),
            None => sets[at].whole = Some(scope.term(text, Takes::Data)?),
        }
    }
    match (expect, sets.as_mut_slice()) {
        (Some(node), [only]) => only.expect = expectations(node, scope)?,
        (Some(_), _) => return Err(Error::new(place, "with `expect`, `set` changes exactly one page")),
        (None, _) => {}
    }
    Ok(Action::Group(sets.into_iter().map(|set| Step::plain(place, Action::Set(set))).collect()))
}

/// Compiles `body` with some more variables. Those that its steps set stay afterwards.
fn with_variables(
    variables: Vec<(Arc<str>, Term)>,
    body: &[Written],
    place: &Place,
    scope: &mut Scope<'_>,
) -> Result<Vec<Step>, Error> {
    let added = scope.variables.len()..scope.variables.len() + variables.len();
    scope.variables.extend(variables);
    let compiled = scope.nested(|cause| Error::new(place, cause), |scope| steps(body, scope))?;
    scope.variables.drain(added);
    Ok(compiled)
}

pub(super) fn procedure(name: &Text, with: &Map<Text>, scope: &mut Scope<'_>) -> Result<Vec<Step>, Error> {
    let procedure = scope.need("procedure", |library| &library.procedures, name)?;
    let mut arguments = Vec::new();
    for (key, text) in lowered(with, |text| &text.place)? {
        if !procedure.params.keys().any(|known| known.eq_ignore_ascii_case(&key)) {
            return Err(Error::new(
                &text.place,
                unknown("parameter", &key, procedure.params.keys().map(String::as_str)),
            ));
        }
        arguments.push((key, scope.term(text, Takes::Anything)?));
    }
    for (key, default) in &procedure.params {
        if arguments.iter().all(|(given, _)| !given.eq_ignore_ascii_case(key)) {
            let missing = || Error::new(&name.place, format!("the parameter `{}` is missing", key.escape_debug()));
            // A default can use the parameters that are known so far.
            let before = scope.variables.len();
            scope.variables.extend(arguments.iter().cloned());
            let term = scope.term(default.as_ref().ok_or_else(missing)?, Takes::Anything);
            scope.variables.truncate(before);
            arguments.push((identifier(key, &name.place)?, term?));
        }
    }
    // The fault may lie in an argument, so the message starts at the call.
    let at_call = |error: &Error| {
        Error::new(&name.place, format!("{} (in `{}`, {})", error.message, name.escape_debug(), error.place))
    };
    let earlier_faults = scope.ledger.fault_count();
    let compiled = with_variables(arguments, &procedure.steps, &name.place, scope);
    scope.ledger.reword_after(earlier_faults, at_call);
    compiled.map_err(|error| at_call(&error))
}

/// The number of `each` rounds that an action certainly runs, including those of the loops inside it.
fn sure_rounds(action: &Action) -> usize {
    let inside = |steps: &[Step]| {
        steps
            .iter()
            .filter(|step| step.when.is_none())
            .map(|step| sure_rounds(&step.action))
            .fold(0, usize::saturating_add)
    };
    match action {
        Action::Group(steps) => inside(steps),
        Action::Repeat(_, count, steps) => match count.expr() {
            Expr::Const(count) => count.length().unwrap_or(0).saturating_mul(inside(steps).saturating_add(1)),
            _ => 0,
        },
        _ => 0,
    }
}

fn repeat(each: &Map<Node>, body: &[Written], place: &Place, scope: &mut Scope<'_>) -> Result<Action, Error> {
    let Some((name, node)) = each.first().filter(|_| each.len() == 1) else {
        return Err(Error::new(place, "`each` has exactly one variable"));
    };
    let name = identifier(name, &node.place)?;
    if let (Kind::Scalar(count), None) = (&node.kind, scope.collection(node)) {
        let count = scope.term_at(count, &node.place, Takes::Length)?;
        let repeat = Action::Repeat(scope.slot(name), count, steps(body, scope)?);
        let most = limits::CASE_ROUNDS.get();
        if sure_rounds(&repeat) > most {
            let cause = format!(
                "with the loops inside it, `each` has more than the limit of {most} rounds{}",
                limits::HOW_TO_RAISE
            );
            return Err(Error::new(place, cause));
        }
        return Ok(repeat);
    }
    let mut all = Vec::new();
    for choice in matrix::choices(&name, node, scope)? {
        all.extend(with_variables(choice.bindings, body, place, scope)?);
    }
    Ok(Action::Group(all))
}
