//! Expectations, and the tables that supply them.

use super::Requirement;
use super::step::Condition;
use crate::device::Answer;
use crate::language::expr::{Term, Value};
use crate::language::suite::outcome::Outcomes;
use piconform_reports::facts::Aspect;
use piconform_reports::model;
use std::sync::Arc;

/// What one requirement asks of a reply.
#[derive(Debug, Default)]
pub(crate) struct Expect {
    pub when: Option<Term>,
    pub tests: Option<Arc<Requirement>>,
    pub outcome: Option<Lookup>,
    pub instead: Vec<Instead>,
    /// Replies that show that the case does not apply.
    pub or_skip: Option<Outcomes>,
    pub data: Option<Term>,
    pub pi: Option<PiExpect>,
    /// Numbers in the returned data.
    pub values: Vec<ValueExpect>,
    /// Numbers in the sense data.
    pub sense_values: Vec<ValueExpect>,
    pub that: Vec<Condition>,
    pub any_of: Vec<Expect>,
}

impl Expect {
    /// Whether the step is about this reply, which would otherwise be retried.
    pub fn awaits(&self, answer: &Answer) -> bool {
        matches!(&self.outcome, Some(Lookup::Literal(outcomes)) if outcomes.names_transient() && outcomes.contains(answer))
            || self.any_of.iter().any(|expect| expect.awaits(answer))
    }
}

#[derive(Debug)]
pub(crate) enum Lookup {
    Literal(Outcomes),
    /// A table, and the step's own values for its inputs.
    Table(Arc<Table>, Vec<(Arc<str>, Term)>),
}

/// Wrong replies that break another requirement than the one under test.
#[derive(Debug)]
pub(crate) struct Instead {
    pub condition: Option<Term>,
    pub outcomes: Outcomes,
    pub tests: Arc<Requirement>,
}

/// For each field, the values that are allowed: numbers, `same`, `crc` or `any`.
#[derive(Debug)]
pub(crate) struct PiExpect {
    pub fields: [Vec<Term>; 3],
    pub ref_step: Option<Term>,
}

#[derive(Debug)]
pub(crate) struct ValueExpect {
    pub name: String,
    /// What the diagnosis calls it.
    pub aspect: Aspect,
    pub actual: Term,
    pub allowed: Vec<Term>,
}

/// A table of a standard. The first row that matches gives the allowed outcomes.
#[derive(Debug)]
pub(crate) struct Table {
    pub id: Arc<str>,
    pub about: model::Table,
    /// A table that is asked before this one, and has the last word unless it allows nothing but GOOD.
    pub first: Option<Arc<Table>>,
    pub rests_on: Vec<Arc<str>>,
    /// Each input, with its value where the step gives none.
    pub inputs: Vec<(Arc<str>, Term)>,
    /// The words that its inputs can be, beyond those of the language.
    pub words: Vec<String>,
    /// The inputs that label a cell's grid, row and column.
    pub axes: [Vec<usize>; 3],
    pub rows: Vec<Row>,
    pub instead: Vec<Instead>,
}

#[derive(Debug)]
pub(crate) struct Row {
    /// For some of the inputs, the values that match.
    pub when: Vec<(usize, Vec<Value>)>,
    pub condition: Option<Term>,
    pub allow: Outcomes,
    pub tests: Arc<Requirement>,
    /// The conditions as they were written, for `explain`.
    pub text: String,
}
