//! The expressions of the suite language.

mod eval;
mod functions;
mod glossary;
mod meter;
mod names;
mod parse;
mod readings;
mod value;

pub(crate) use eval::{Env, Picks};
pub(crate) use functions::{CHECKSUMS, Function};
pub(crate) use glossary::glossary;
pub(crate) use meter::Meter;
pub(crate) use names::{Fact, ReplyPart};
pub(crate) use parse::{Names, is_identifier, parse};
pub(crate) use value::Value;

use crate::language::suite::layout::{Command, Structure};
use crate::language::suite::step::Via;
use piconform_scsi::field::Field;
use std::sync::Arc;

/// An expression has no value, or has gone past a limit.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Error(pub String);

/// An expression. Definitions and parameters are shared, not copied.
#[derive(Clone, Debug)]
pub(crate) struct Term(Arc<Measured>);

#[derive(Debug)]
struct Measured {
    expr: Expr,
    size: usize,
    depth: usize,
    breadth: usize,
}

#[derive(Debug)]
pub(crate) enum Expr {
    Const(Value),
    /// A line of the matrix, and its values.
    Axis(usize, Vec<Term>),
    Ask(Query),
    Call(Function, Vec<Term>),
    /// A field of some data, with its name.
    Field(Field, Arc<str>, Term),
    /// Evaluated for another device or nexus.
    Of(Via, Term),
}

/// What only the running case can tell.
#[derive(Debug)]
pub(crate) enum Query {
    /// A variable that a step has set.
    Variable(usize, Arc<str>),
    /// An input of the table that is being looked up.
    Input(usize),
    Fact(Fact),
    /// A field of the current CDB or its parameter list.
    Cdb(Arc<str>),
    /// The current command.
    Command,
    /// The field that the latest data-out buffer had a bit flipped in.
    Corrupted,
    Reply(ReplyPart),
    Page(PageQuestion, Arc<Structure>, Option<Field>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PageQuestion {
    Value,
    Present,
    Changeable,
}

impl From<Expr> for Term {
    fn from(expr: Expr) -> Self {
        let children = match &expr {
            Expr::Axis(_, terms) | Expr::Call(_, terms) => terms.as_slice(),
            Expr::Field(_, _, term) | Expr::Of(_, term) => std::slice::from_ref(term),
            Expr::Const(_) | Expr::Ask(_) => &[],
        };
        let sizes = children.iter().map(Term::size);
        // Only one value of a matrix line is ever evaluated.
        let size = if matches!(expr, Expr::Axis(..)) { sizes.max().unwrap_or(0) } else { sizes.sum() } + 1;
        let depth = children.iter().map(Term::depth).max().unwrap_or(0) + 1;
        let breadth = match &expr {
            Expr::Axis(..) | Expr::Call(Function::If, _) => {
                children.iter().map(Term::breadth).fold(1, usize::saturating_add)
            }
            _ => 1,
        };
        Self(Arc::new(Measured { expr, size, depth, breadth }))
    }
}

impl From<Value> for Term {
    fn from(value: Value) -> Self {
        Expr::Const(value).into()
    }
}

impl From<Query> for Term {
    fn from(query: Query) -> Self {
        Expr::Ask(query).into()
    }
}

impl Term {
    pub fn expr(&self) -> &Expr {
        &self.0.expr
    }

    /// How many terms an evaluation visits at most.
    pub fn size(&self) -> usize {
        self.0.size
    }

    pub fn depth(&self) -> usize {
        self.0.depth
    }

    /// How many terms [`Term::constants`] visits at most.
    pub fn breadth(&self) -> usize {
        self.0.breadth
    }

    /// The constants that it can come to, as far as that shows before a run.
    pub fn constants(&self) -> Vec<&Value> {
        match self.expr() {
            Expr::Const(value) => vec![value],
            Expr::Axis(_, terms) => terms.iter().flat_map(Self::constants).collect(),
            Expr::Call(Function::If, terms) => terms.iter().skip(1).flat_map(Self::constants).collect(),
            _ => Vec::new(),
        }
    }

    /// The commands among [`Term::constants`].
    pub fn commands(&self) -> impl Iterator<Item = &Arc<Command>> {
        self.constants().into_iter().filter_map(|value| value.command().ok())
    }
}
