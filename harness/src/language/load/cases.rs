//! Compiles a case, and spreads out its matrix.

use super::expect::{conditions, needs};
use super::ledger::{Ledger, size, size_of};
use super::library::identifier;
use super::matrix::Matrix;
use super::scope::{Scope, Takes};
use super::steps::{set, steps};
use super::syntax::{self, Text};
use crate::language::expr;
use crate::language::expr::{Picks, Term};
use crate::language::limits;
use crate::language::suite::expect::{Expect, Lookup};
use crate::language::suite::step::{Action, Step};
use crate::language::suite::{BLOCK_LENGTHS, Case, Format, FormatNeed, Instance, Suite};
use piconform_yaml::{Error, Located, Place};
use std::sync::Arc;

/// The name of a suite or a case. It must be safe in a shell, a pattern and a report.
pub(super) fn name(text: &Text) -> Result<&str, Error> {
    let allowed = |character: char| character.is_alphanumeric() || "_-./".contains(character);
    if text.is_empty() || text.len() > 200 || !text.chars().all(allowed) {
        return Err(Error::new(&text.place, "a name has 1 to 200 letters, digits and signs from `_-./`"));
    }
    Ok(text)
}

/// What is left of the limits on all suites together.
pub(super) struct Budget {
    combinations: usize,
    id_bytes: usize,
}

impl Default for Budget {
    fn default() -> Self {
        Self { combinations: limits::CASES, id_bytes: limits::ID_BYTES }
    }
}

/// A case that is compiled, but not yet spread out.
pub(super) struct Pending {
    pub case: Arc<Case>,
    pub place: Place,
    matrix: Matrix,
    keep: Vec<Term>,
    /// Whether a combination needs the cases of `partly_rests_on`.
    rests_on_all: Option<Term>,
    /// The type, the intervals and the block length.
    format: Option<(Term, Option<Term>, Option<Term>)>,
    enters: bool,
}

pub(super) fn compile(
    suite: &Arc<Suite>,
    file: &syntax::File,
    written: &Located<syntax::Case>,
    scope: &mut Scope<'_>,
    budget: &mut Budget,
) -> Result<Pending, Error> {
    let fault = |cause: &str| Error::new(&written.place, cause);
    let (defaults, both) = (&file.defaults, [&file.defaults, &written.value]);
    let id = name(written.id.as_ref().ok_or_else(|| fault("the key `id` is missing"))?)?;
    if written.steps.is_empty() {
        return Err(fault("the case has no `steps`"));
    }
    if written.enters.is_some() && written.format.is_some() {
        return Err(fault("a case has `format` or `enters`, not both"));
    }
    if written.enters.is_none() && !written.afterwards.is_empty() {
        return Err(fault("`afterwards` needs `enters`"));
    }

    let (ledger, title) = (scope.ledger, written.title.as_deref().or(file.title.as_deref()).unwrap_or(id));
    ledger.hold_at(&written.place, size::CASE + title.len() + inherited_size(defaults))?;
    scope.clear();
    let mut matrix = Matrix::default();
    let mut lines = defaults.matrix.clone();
    lines.extend(written.matrix.clone());
    matrix.extend(&lines, scope)?;
    let too_many =
        || fault(&ledger.past_limit(format!("the suites have more than the limit of {} cases", limits::CASES)));
    budget.combinations = budget.combinations.checked_sub(matrix.size()).ok_or_else(too_many)?;
    let roles = both.iter().flat_map(|part| &part.roles).map(|role| identifier(role, &role.place));
    scope.roles = roles.collect::<Result<_, _>>()?;
    for (variable, text) in both.iter().flat_map(|part| &part.names) {
        let term = scope.term(text, Takes::Anything)?;
        scope.variables.push((identifier(variable, &text.place)?, term));
    }
    let keep = both.iter().flat_map(|part| &part.keep).map(|text| scope.term(text, Takes::Number));
    let keep: Option<Vec<Term>> = ledger.recover(keep.collect())?;
    let partial = written.partly_rests_on.as_ref().or(defaults.partly_rests_on.as_ref());
    let rests_on_all = partial.map(|partial| scope.term(&partial.condition, Takes::Number)).transpose();
    let rests_on_all = ledger.recover(rests_on_all)?.flatten();
    let format = |format: &Located<syntax::Format>| {
        Ok((
            scope.term(&format.protection, Takes::Number)?,
            scope.optional(&format.intervals, Takes::Word(&["one", "many"]))?,
            scope.optional(&format.block_length, Takes::Number)?,
        ))
    };
    let format =
        written.enters.as_ref().or(written.format.as_ref()).or(defaults.format.as_ref()).map(format).transpose();
    // Without its `where`, a case may seem to ask for a format that does not exist.
    let format = ledger.recover(format)?.flatten().filter(|_| keep.is_some());
    let requires = conditions(&[&defaults.requires[..], &written.requires].concat(), needs, scope);
    let requires = ledger.recover(requires)?.unwrap_or_default();

    let mut mode = defaults.mode.clone();
    mode.extend(written.mode.clone());
    let set_modes = ledger.recover(set(&mode, None, &written.place, scope))?;
    let mut all = Vec::from_iter(set_modes.map(|action| Step::plain(&written.place, action)));
    for part in both {
        all.extend(steps(&part.steps, scope)?);
    }
    let afterwards = steps(&written.afterwards, scope)?;
    let mut finally = steps(&written.finally, scope)?;
    finally.extend(steps(&defaults.finally, scope)?);

    let mut rests_on: Vec<Arc<str>> =
        both.iter().flat_map(|part| &part.rests_on).map(|name| name.as_str().into()).collect();
    table_prerequisites(&all, &mut rests_on);
    let name: Arc<str> = format!("{}/{id}", suite.name).into();
    let mut seen = std::collections::HashSet::from([name.clone()]);
    rests_on.retain(|other| seen.insert(other.clone()));
    let common_prerequisites = rests_on.len();
    let partial = partial.iter().flat_map(|partial| &partial.cases).map(|name| Arc::<str>::from(name.as_str()));
    rests_on.extend(partial.filter(|other| seen.insert(other.clone())));
    let tests = if written.tests.is_empty() { &defaults.tests } else { &written.tests };
    let case = Case {
        suite: suite.clone(),
        name,
        title: title.trim().into(),
        place: written.place.to_string().into(),
        tests: tests
            .iter()
            .filter_map(|id| ledger.recover(scope.requirement(id)).transpose())
            .collect::<Result<_, _>>()?,
        rests_on,
        common_prerequisites,
        roles: scope.roles.clone(),
        wear: written.wear.clone().or_else(|| defaults.wear.clone()),
        opt_in: written.opt_in.or(defaults.opt_in),
        models_medium: scope.models_medium,
        is_random: scope.is_random,
        pi_layout: written.pi_layout.or(defaults.pi_layout).unwrap_or_default(),
        requires,
        steps: all,
        afterwards,
        finally,
        slots: scope.slots.len(),
    };
    Ok(Pending {
        case: Arc::new(case),
        place: written.place.clone(),
        matrix,
        keep: keep.unwrap_or_default(),
        rests_on_all,
        format,
        enters: written.enters.is_some(),
    })
}

/// About how many bytes each case copies of its file's defaults, beside their steps and terms.
fn inherited_size(defaults: &syntax::Case) -> usize {
    let names = defaults.rests_on.iter().chain(defaults.roles.iter()).chain(defaults.tests.iter());
    let names = names.chain(defaults.partly_rests_on.iter().flat_map(|partial| &partial.cases));
    let nodes = defaults.requires.iter().chain(defaults.matrix.values());
    names.map(|name| size::SCALAR + name.len()).chain(nodes.map(|node| size_of(node, size::SCALAR))).sum::<usize>()
        + defaults.wear.as_ref().map_or(0, String::len)
}

/// Adds what the tables of these steps rest on.
fn table_prerequisites(steps: &[Step], names: &mut Vec<Arc<str>>) {
    fn of_expectations(all: &[Expect], names: &mut Vec<Arc<str>>) {
        for expect in all {
            if let Some(Lookup::Table(table, _)) = &expect.outcome {
                let chain = std::iter::successors(Some(&**table), |table| table.first.as_deref());
                names.extend(chain.flat_map(|table| &table.rests_on).cloned());
            }
            of_expectations(&expect.any_of, names);
        }
    }
    for step in steps {
        match &step.action {
            Action::Send(send) => of_expectations(&send.expect, names),
            Action::Together(sends) => sends.iter().for_each(|send| of_expectations(&send.expect, names)),
            Action::Set(set) => of_expectations(&set.expect, names),
            Action::Group(inner) | Action::Repeat(_, _, inner) => table_prerequisites(inner, names),
            _ => {}
        }
    }
}

impl Pending {
    pub fn spread(&self, instances: &mut Vec<Instance>, budget: &mut Budget, ledger: &Ledger) -> Result<(), Error> {
        let fault = |cause: String| Error::new(&self.place, cause);
        let before = instances.len();
        let mut picks = Vec::new();
        for number in 0..self.matrix.size() {
            self.matrix.picks(number, &mut picks);
            ledger.spend(picks.len()).map_err(fault)?;
            let need = self.need(Picks { picks: &picks, meter: &mut ledger.meter() });
            if let Some(need) = need.map_err(|stop| fault(format!("in `where` or `format`: {stop}")))? {
                let id = self.matrix.id(&self.case.name, &picks);
                let too_long =
                    || {
                        fault(ledger.past_limit(format!(
                            "the case ids take more than the limit of {} MiB",
                            limits::ID_BYTES >> 20
                        )))
                    };
                budget.id_bytes = budget.id_bytes.checked_sub(id.len()).ok_or_else(too_long)?;
                ledger.hold(size::INSTANCE + id.capacity() + size_of_val(&picks[..])).map_err(fault)?;
                let rests_on_all = (self.rests_on_all.as_ref())
                    .map_or(Ok(true), |condition| {
                        condition.holds(&mut Picks { picks: &picks, meter: &mut ledger.meter() })
                    })
                    .map_err(|stop| fault(format!("in `partly_rests_on`: {stop}")))?;
                instances.push(Instance {
                    id,
                    case: self.case.clone(),
                    picks: picks.as_slice().into(),
                    need,
                    rests_on_all,
                    is_copy: false,
                });
            }
        }
        if instances.len() == before {
            return Err(fault("no combination of the matrix is left".into()));
        }
        Ok(())
    }

    /// `None` if the combination is dropped, by `where` or because types 0 and 1 have no intervals.
    fn need(&self, mut picks: Picks<'_>) -> Result<Option<FormatNeed>, expr::Error> {
        for condition in &self.keep {
            if !condition.holds(&mut picks)? {
                return Ok(None);
            }
        }
        let Some((protection, intervals, block_length)) = &self.format else {
            return Ok(Some(FormatNeed::Any));
        };
        let value = protection.eval(&mut picks)?;
        let protection = u8::try_from(value.number()?).ok().filter(|&number| number <= 3);
        let protection = protection.ok_or_else(|| value.is_not("a protection type"))?;
        let intervals = intervals
            .as_ref()
            .map(|term| term.eval(&mut picks))
            .transpose()?
            .is_some_and(|value| value.is_word("many"));
        let length = |value: expr::Value| {
            let length = u32::try_from(value.number()?).ok().filter(|length| BLOCK_LENGTHS.contains(length));
            length.ok_or_else(|| value.is_not("a block length"))
        };
        let other_length = block_length.as_ref().map(|term| term.eval(&mut picks).and_then(length)).transpose()?;
        let format = Format { other_length, intervals, protection };
        Ok((protection >= 2 || !intervals).then_some(if self.enters {
            FormatNeed::Enters(format)
        } else {
            FormatNeed::In(format)
        }))
    }
}
