//! Compiles a `sequence` step.

use super::scope::{Scope, Takes};
use super::steps::procedure;
use super::syntax::{self, Map, Text};
use crate::language::limits;
use crate::language::suite::Operation;
use crate::language::suite::mix::{CLOSE_STREAM, Event, Mix, OPEN_STREAM, Sequence};
use piconform_yaml::{Error, Kind, Located, Node};
use serde::de::DeserializeOwned;
use std::ops::RangeInclusive;

const MOST_WEIGHT: u32 = 1_000_000;
const USUAL_SPAN: u64 = 16_448;

/// Each key of a map, made into a choice, with its weight.
fn weights<T>(
    written: &Map<Located<u32>>,
    mut choice: impl FnMut(&Text) -> Result<T, Error>,
) -> Result<Vec<(T, u32)>, Error> {
    let entry = |(name, weight): (&String, &Located<u32>)| match weight.value {
        ..=MOST_WEIGHT => {
            Ok((choice(&Text(Located { place: weight.place.clone(), value: name.clone() }))?, weight.value))
        }
        _ => Err(Error::new(&weight.place, format!("a weight is at most {MOST_WEIGHT}"))),
    };
    written.iter().map(entry).collect()
}

fn decoded<T: DeserializeOwned>(name: &Text) -> Result<T, Error> {
    Node { place: name.place.clone(), kind: Kind::Scalar(name.value.as_str().into()) }.decode()
}

fn number_in(range: RangeInclusive<usize>, what: &str, name: &Text) -> Result<usize, Error> {
    let wrong = || Error::new(&name.place, format!("{what} is from {} to {}", range.start(), range.end()));
    Some(decoded(name)?).filter(|number| range.contains(number)).ok_or_else(wrong)
}

fn event(name: &Text, scope: &mut Scope<'_>) -> Result<Event, Error> {
    Ok(Event { name: name.to_ascii_lowercase().into(), steps: procedure(name, &Map::new(), scope)? })
}

pub(super) fn compile(written: &Located<syntax::Sequence>, scope: &mut Scope<'_>) -> Result<Sequence, Error> {
    let fault = |cause: &str| Error::new(&written.place, cause);
    let chances = written.chances;
    if [chances.run, chances.look, chances.flag, chances.second_nexus].iter().any(|&percent| percent > 100) {
        return Err(fault("a chance is at most 100 per cent"));
    }
    let span = written.span.unwrap_or(USUAL_SPAN);
    if !(1..=limits::SPAN).contains(&span) {
        return Err(fault(&format!("`span` is from 1 to the limit of {} blocks", limits::SPAN)));
    }
    let (length, roll) = (scope.term(&written.length, Takes::Number)?, scope.slot("roll".into()));
    let stream = scope.slot("stream".into());
    let start = written.start.as_ref().map(|name| event(name, scope)).transpose()?;
    let commands = weights(&written.commands, |name| {
        let command = scope.need("command", |library| &library.commands, name)?;
        let unknown =
            || Error::new(&name.place, format!("a sequence cannot model {}: make it an event", command.title));
        Operation::of(command).map(|_| command.clone()).ok_or_else(unknown)
    })?;
    let mix = Mix {
        commands,
        events: weights(&written.events, |name| event(name, scope))?,
        codes: weights(&written.codes, |name| number_in(0..=7, "a protect code", name).map(|code| code as u8))?,
        places: weights(&written.places, decoded)?,
        lengths: weights(&written.lengths, decoded)?,
        data: weights(&written.data, decoded)?,
        pi: weights(&written.pi, decoded)?,
        depths: weights(&written.depths, |name| number_in(1..=256, "a depth", name))?,
        chances,
    };
    if mix.commands.iter().all(|(_, weight)| *weight == 0) && mix.events.iter().all(|(_, weight)| *weight == 0) {
        return Err(fault("a sequence needs `commands` or `events` with a weight above zero"));
    }
    scope.models_medium |= !mix.commands.is_empty();
    scope.is_random = true;
    let has_streams = mix.commands.iter().any(|(command, _)| command.is("stream"));
    let mut for_streams = |name: &str| {
        let name = Text(Located { place: written.place.clone(), value: name.to_owned() });
        if has_streams { procedure(&name, &Map::new(), scope) } else { Ok(Vec::new()) }
    };
    let (open_stream, close_stream) = (for_streams(OPEN_STREAM)?, for_streams(CLOSE_STREAM)?);
    Ok(Sequence { length, span, start, roll, stream, open_stream, close_stream, mix })
}
