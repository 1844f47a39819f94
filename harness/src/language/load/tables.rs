//! Compiles tables.

use super::expect::{instead, outcomes};
use super::library::{identifier, lowered};
use super::scope::{Scope, Takes};
use super::syntax::{self, Text};
use crate::language::expr::{Query, Term};
use crate::language::limits;
use crate::language::suite::expect::{Row, Table};
use piconform_reports::model;
use piconform_yaml::{Error, Located, Place, unknown};
use std::sync::Arc;

fn input(inputs: &[(Arc<str>, Term)], name: &str, place: &Place) -> Result<usize, Error> {
    let found = inputs.iter().position(|(known, _)| known.eq_ignore_ascii_case(name));
    found.ok_or_else(|| Error::new(place, unknown("input", name, inputs.iter().map(|(known, _)| &**known))))
}

pub(super) fn table(id: &str, written: &syntax::Table, scope: &mut Scope<'_>) -> Result<Table, Error> {
    scope.words = written.words.iter().map(|word| word.to_ascii_lowercase()).collect();
    let mut inputs = Vec::new();
    for (name, text) in lowered(&written.inputs, |text| &text.place)? {
        let default = scope.term(text, Takes::Anything)?;
        scope.variables.push((identifier(&name, &text.place)?, Query::Input(inputs.len()).into()));
        inputs.push((name, default));
    }
    let axis = |names: &[Text]| names.iter().map(|name| input(&inputs, name, &name.place)).collect::<Result<_, _>>();
    let first =
        written.first.as_ref().map(|id| scope.need("table", |library| &library.tables, id).cloned()).transpose()?;
    let chain = std::iter::successors(first.as_deref(), |table| table.first.as_deref());
    if let Some(id) = written.first.as_ref().filter(|_| chain.count() >= limits::DEPTH) {
        return Err(Error::new(
            &id.place,
            format!("`first` goes through more than the limit of {} tables", limits::DEPTH),
        ));
    }
    let ledger = scope.ledger;
    let rows =
        written.rows.iter().filter_map(|written_row| ledger.recover(row(written_row, &inputs, scope)).transpose());
    let rows: Vec<Row> = rows.collect::<Result<_, _>>()?;
    let allowed = rows.iter().map(|row| row.allow.text.clone()).collect();
    let brief = rows.iter().map(|row| row.allow.brief().into()).collect();
    let codes = rows.iter().flat_map(|row| row.allow.codes()).collect();
    Ok(Table {
        id: id.to_ascii_lowercase().into(),
        about: model::Table { title: written.title.clone(), source: written.source.clone(), allowed, brief, codes },
        first,
        rests_on: written.rests_on.iter().map(|name| name.as_str().into()).collect(),
        words: scope.words.clone(),
        axes: [axis(&written.grid.each)?, axis(&written.grid.row)?, axis(&written.grid.column)?],
        rows,
        instead: instead(&written.instead, scope)?,
        inputs,
    })
}

fn row(written: &Located<syntax::Row>, inputs: &[(Arc<str>, Term)], scope: &mut Scope<'_>) -> Result<Row, Error> {
    let (mut when, mut text) = (Vec::new(), Vec::new());
    for (name, values) in &written.when {
        let ledger = scope.ledger;
        let constant = |term: &Term| {
            let value =
                term.constant(&mut ledger.meter()).map_err(|stop| Error::new(&written.place, stop.to_string()))?;
            ledger.hold_at(&written.place, value.data().map_or(0, |data| data.wire_len())).map(|()| value)
        };
        let values = scope.terms(values, Takes::Anything)?.iter().map(constant).collect::<Result<Vec<_>, _>>()?;
        text.push(format!("{name}={}", values.iter().map(ToString::to_string).collect::<Vec<_>>().join("|")));
        when.push((input(inputs, name, &written.place)?, values));
    }
    text.extend(written.condition.iter().map(|condition| condition.value.clone()));
    if written.allow.is_empty() {
        return Err(Error::new(&written.place, "the row allows nothing"));
    }
    Ok(Row {
        when,
        condition: scope.optional(&written.condition, Takes::Number)?,
        allow: outcomes(&written.allow, &written.except)?,
        tests: scope.requirement(&written.tests)?,
        text: if text.is_empty() { "otherwise".into() } else { text.join(", ") },
    })
}
