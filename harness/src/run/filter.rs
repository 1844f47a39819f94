//! What the patterns of `--filter` and `--exclude` name: cases, a part of their matrix, or a requirement.

use super::plan::names;
use crate::Error;
use crate::language::load::Suites;
use crate::language::suite::expect::{Expect, Lookup};
use crate::language::suite::step::{Action, Step};
use crate::language::suite::{Case, Instance, Requirement};
use std::path::PathBuf;
use std::sync::Arc;
use wildmatch::WildMatch;

/// For each of `instances`, whether the pattern names it: by its id, or else by a part of its matrix.
pub(super) fn cases(pattern: &str, instances: &[Instance]) -> Vec<bool> {
    let whole = WildMatch::new(pattern);
    let by_id: Vec<bool> = instances.iter().map(|instance| names(&whole, instance)).collect();
    let part = Part::new(pattern);
    if by_id.contains(&true) || part.values.is_empty() {
        return by_id;
    }
    instances.iter().map(|instance| names(&part.head, instance) && part.has_values(&instance.id)).collect()
}

/// The same, but a pattern that names no case is tried on the requirements that each case can score.
pub(super) fn cases_or_requirements(pattern: &str, instances: &[Instance]) -> Vec<bool> {
    let named = cases(pattern, instances);
    if named.contains(&true) {
        return named;
    }
    let part = Part::new(&pattern.to_ascii_lowercase());
    let families = instances.chunk_by(|left, right| Arc::ptr_eq(&left.case, &right.case));
    families
        .flat_map(|family| {
            let (is_wanted, part) = (Search(&part.head).in_case(&family[0].case), &part);
            family.iter().map(move |instance| is_wanted && part.has_values(&instance.id))
        })
        .collect()
}

/// [`Suites::outline`], unless a filter may name a requirement, which only the steps of a case reveal.
pub(crate) fn outline_for(filters: &[String], paths: &[PathBuf]) -> Result<Suites, Error> {
    let outline = Suites::outline(paths, true)?;
    let names_cases = |pattern: &String| cases(pattern, outline.offered()).contains(&true);
    if filters.iter().all(names_cases) { Ok(outline) } else { Suites::load(paths) }
}

/// A pattern of the form `HEAD[NAME=VALUE,…]`. The head or the brackets may be missing.
struct Part {
    head: WildMatch,
    values: Vec<WildMatch>,
}

impl Part {
    fn new(pattern: &str) -> Self {
        let Some((head, values)) = pattern.strip_suffix(']').and_then(|rest| rest.split_once('[')) else {
            return Self { head: WildMatch::new(pattern), values: Vec::new() };
        };
        let value = |text: &str| WildMatch::new(&text.to_ascii_lowercase().replace(' ', ""));
        Self {
            head: WildMatch::new(if head.is_empty() { "*" } else { head }),
            values: values.split(',').map(value).collect(),
        }
    }

    fn has_values(&self, id: &str) -> bool {
        let own = id.strip_suffix(']').and_then(|rest| rest.split_once('[')).map(|(_, values)| values);
        self.values.iter().all(|wanted| own.is_some_and(|own| own.split(',').any(|value| wanted.matches(value))))
    }
}

/// Looks for a requirement whose id matches, wherever a case can name one.
struct Search<'a>(&'a WildMatch);

impl Search<'_> {
    fn among<'r>(&self, requirements: impl IntoIterator<Item = &'r Arc<Requirement>>) -> bool {
        requirements.into_iter().any(|requirement| self.0.matches(&requirement.id))
    }

    fn in_case(&self, case: &Case) -> bool {
        self.among(&case.tests)
            || [&case.steps, &case.afterwards, &case.finally].iter().any(|steps| self.in_steps(steps))
    }

    fn in_steps(&self, steps: &[Step]) -> bool {
        steps.iter().any(|step| match &step.action {
            Action::Send(send) => self.in_expectations(&send.expect),
            Action::Together(sends) => sends.iter().any(|send| self.in_expectations(&send.expect)),
            Action::Set(set) => self.in_expectations(&set.expect),
            Action::Check(_, tests) => self.among(tests),
            Action::Group(inner) | Action::Repeat(_, _, inner) => self.in_steps(inner),
            _ => false,
        })
    }

    fn in_expectations(&self, expectations: &[Expect]) -> bool {
        expectations.iter().any(|expect| {
            let table = match &expect.outcome {
                Some(Lookup::Table(table, _)) => Some(&**table),
                _ => None,
            };
            let mut tables = std::iter::successors(table, |table| table.first.as_deref());
            self.among(&expect.tests)
                || self.among(expect.instead.iter().map(|instead| &instead.tests))
                || self.in_expectations(&expect.any_of)
                || tables.any(|table| {
                    self.among(table.rows.iter().map(|row| &row.tests))
                        || self.among(table.instead.iter().map(|instead| &instead.tests))
                })
        })
    }
}
