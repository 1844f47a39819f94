//! Matrices: their lines, and every combination of the lines' values.

use super::library::{identifier, lowered};
use super::scope::{Scope, Takes};
use super::syntax::Map;
use crate::language::expr::{Expr, Term, Value, is_identifier};
use crate::language::limits;
use piconform_yaml::{Error, Kind, Node};
use std::collections::HashSet;
use std::sync::Arc;

/// One value of a line: its label in a case id, and the variables that it sets.
pub(super) struct Choice {
    label: String,
    pub bindings: Vec<(Arc<str>, Term)>,
}

/// The lines of a matrix: for each, its name and its labels.
#[derive(Default)]
pub(super) struct Matrix(Vec<(Arc<str>, Vec<String>)>);

/// A value, which may be a word of the case's own.
fn value(node: &Node, scope: &mut Scope<'_>) -> Result<Term, Error> {
    let text = node.text()?;
    let word = text.to_ascii_lowercase();
    if is_identifier(&word) && !scope.knows(&word) && piconform_yaml::number(&word).is_err() {
        scope.words.push(word);
    }
    scope.term_at(text, &node.place, Takes::Anything)
}

fn label(text: &str, node: &Node) -> Result<String, Error> {
    let label: String = text.to_ascii_lowercase().split_whitespace().collect();
    if label.len() > 64
        || !label.chars().all(|character| character.is_ascii_alphanumeric() || "_-+.".contains(character))
    {
        return Err(node.error("this value cannot be part of a case id: write the line as a map from labels to values"));
    }
    Ok(piconform_yaml::number(&label).map_or(label, |number| number.to_string()))
}

/// The values of one line: a list, or a map from labels to values or to rows of variables.
pub(super) fn choices(name: &Arc<str>, node: &Node, scope: &mut Scope<'_>) -> Result<Vec<Choice>, Error> {
    let mut choices = Vec::new();
    if let Kind::Map(entries) = &scope.collection(node).unwrap_or(node).kind {
        for (key, row) in entries {
            let label = label(key.text()?, key)?;
            let mut bindings = Vec::new();
            if let Kind::Map(cells) = &row.kind {
                let own = label.parse().map_or_else(|_| Value::word(&label), Value::Number);
                scope.words.push(label.clone());
                bindings.push((name.clone(), own.into()));
                for (variable, cell) in cells {
                    bindings.push((identifier(variable.text()?, &variable.place)?, value(cell, scope)?));
                }
            } else {
                bindings.push((name.clone(), value(row, scope)?));
            }
            choices.push(Choice { label, bindings });
        }
    } else {
        for item in scope.flatten(node)? {
            choices.push(Choice {
                label: label(item.text()?, &item)?,
                bindings: vec![(name.clone(), value(&item, scope)?)],
            });
        }
    }
    let mut seen = HashSet::new();
    match choices.iter().find(|choice| !seen.insert(&choice.label)) {
        Some(twice) => Err(node.error(format!("`{name}` has the value `{}` twice", twice.label))),
        None if choices.is_empty() => Err(node.error(format!("`{name}` has no values"))),
        None => Ok(choices),
    }
}

impl Matrix {
    /// Adds lines, and puts their variables into `scope`.
    pub fn extend(&mut self, lines: &Map<Node>, scope: &mut Scope<'_>) -> Result<(), Error> {
        for (name, node) in lowered(lines, |node| &node.place)? {
            let name = identifier(&name, &node.place)?;
            let choices = choices(&name, node, scope)?;
            let variables = choices.iter().map(|choice| &choice.bindings).max_by_key(|bindings| bindings.len());
            for (variable, _) in variables.into_iter().flatten() {
                let cells = choices.iter().map(|choice| choice.bindings.len()).sum();
                scope.ledger.spend(cells).map_err(|cause| node.error(cause))?;
                let of = |choice: &Choice| {
                    let found =
                        choice.bindings.iter().rev().find(|(own, _)| own == variable).map(|(_, term)| term.clone());
                    found.ok_or_else(|| node.error(format!("the row `{}` lacks `{variable}`", choice.label)))
                };
                let terms = choices.iter().map(of).collect::<Result<_, _>>()?;
                scope.variables.push((variable.clone(), Expr::Axis(self.0.len(), terms).into()));
            }
            self.0.push((name, choices.into_iter().map(|choice| choice.label).collect()));
            scope.ledger.spend(self.0.len()).map_err(|cause| node.error(cause))?;
            if self.size() > limits::MATRIX {
                return Err(
                    node.error(format!("the matrix has more than the limit of {} combinations", limits::MATRIX))
                );
            }
        }
        Ok(())
    }

    pub fn size(&self) -> usize {
        self.0.iter().fold(1, |size, (_, labels)| size.saturating_mul(labels.len()))
    }

    /// The combination with this number. The last line changes fastest.
    pub fn picks(&self, mut number: usize, picks: &mut Vec<u32>) {
        picks.resize(self.0.len(), 0);
        for (pick, (_, labels)) in picks.iter_mut().zip(&self.0).rev() {
            *pick = (number % labels.len()) as u32;
            number /= labels.len();
        }
    }

    /// `case[line=label,…]`.
    pub fn id(&self, case: &str, picks: &[u32]) -> String {
        let parts =
            self.0.iter().zip(picks).map(|((name, labels), &pick)| name.len() + labels[pick as usize].len() + 2);
        let mut id = String::with_capacity(case.len() + parts.sum::<usize>() + 1);
        id.push_str(case);
        for (at, ((name, labels), &pick)) in self.0.iter().zip(picks).enumerate() {
            id.extend([if at == 0 { "[" } else { "," }, name, "=", &labels[pick as usize]]);
        }
        id.push_str(if picks.is_empty() { "" } else { "]" });
        id
    }
}
