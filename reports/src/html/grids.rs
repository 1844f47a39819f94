//! The standard's tables as grids: in each cell the required reply, and whether the devices gave it.

use super::marks::{CaseVerdict, Mark, all_cases};
use super::store::Store;
use super::words::{self, Term};
use crate::findings::grouped;
use crate::text::unwrapped;
use crate::{Case, Cell, Report, Verdict};
use serde::Serialize;
use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

#[derive(Serialize)]
pub(super) struct Table<'a> {
    title: String,
    source: String,
    /// The worst of its cells.
    verdict: Verdict,
    /// The grids with a cell that needs attention, which are shown unfolded.
    troubled: Vec<Grid>,
    well: Vec<Grid>,
    /// The name of each sense code in its cells.
    codes: BTreeMap<&'a str, &'a str>,
}

#[derive(Serialize)]
struct Grid {
    name: String,
    verdict: Verdict,
    rows: Axis,
    columns: Axis,
    /// By row, then by column. `None` where no case came.
    places: Vec<Vec<Option<Place>>>,
}

#[derive(Serialize)]
struct Axis {
    /// What all labels are values of. It stands once, to keep the grid narrow.
    name: String,
    labels: Vec<String>,
}

#[derive(Serialize)]
struct Place {
    mark: Mark,
    /// What the table required of most of the cases that have the mark's verdict.
    required: String,
    /// What it required of other cases, which met other conditions.
    otherwise: Vec<String>,
}

/// One command of a case that was scored against a cell.
struct Visit<'a> {
    cell: &'a Cell,
    case_verdict: CaseVerdict,
    allowed: Option<&'a str>,
}

/// For each cell, the requirements that every case which reached it scored. The cell's own is among them.
///
/// A result of release 0.1.0 does not say which cell a case missed, so this is the best guess for it.
fn requirements_by_cell(report: &Report) -> HashMap<&Cell, Vec<&Arc<str>>> {
    let mut requirements_by_cell = HashMap::<_, Vec<_>>::new();
    for (_, case) in all_cases(report).filter(|(_, case)| case.is_scored()) {
        for cell in &case.cells {
            requirements_by_cell
                .entry(cell)
                .or_insert_with(|| case.tests.iter().collect())
                .retain(|id| case.tests.contains(id));
        }
    }
    requirements_by_cell
}

fn visits(report: &Report) -> Vec<Visit<'_>> {
    let mut old_requirements = None;
    let mut is_at_stake = |case: &Case, cell: &Cell| {
        let ids = old_requirements.get_or_insert_with(|| requirements_by_cell(report)).get(cell);
        case.requirement.as_ref().zip(ids).is_some_and(|(id, ids)| ids.contains(&id))
    };
    let mut visits = Vec::new();
    for (case_verdict, case) in all_cases(report) {
        for cell in &case.cells {
            let rules = report.runs[case_verdict.run].tables.get(&cell.table).map_or(&[][..], |table| &table.allowed);
            // A case that fails elsewhere passes through many cells on its way, and must not mark those.
            let verdict = if cell.missed || (rules.is_empty() && is_at_stake(case, cell)) {
                case.verdict
            } else if case.is_scored() {
                Verdict::Pass
            } else {
                Verdict::Skip
            };
            let allowed = (cell.rule as usize).checked_sub(1).and_then(|rule| rules.get(rule)).map(|text| &**text);
            visits.push(Visit { cell, case_verdict: CaseVerdict { verdict, ..case_verdict }, allowed });
        }
    }
    visits
}

fn worst(verdicts: impl Iterator<Item = Verdict>) -> Verdict {
    verdicts.max_by_key(|verdict| verdict.weight()).unwrap_or(Verdict::Skip)
}

/// The tables that any case reached. The worst is first.
pub(super) fn tables<'a>(report: &'a Report, store: &mut Store<'_>) -> Vec<Table<'a>> {
    let table = |(id, visits): (&'a str, Vec<Visit<'a>>)| {
        let described = report.runs.iter().find_map(|run| run.tables.get(id)).cloned().unwrap_or_default();
        let replies = grouped(visits.iter().filter_map(|visit| visit.allowed), |text| *text).into_keys();
        let codes = replies.flat_map(|text| words::replies(text).1).collect();
        let mut grids = grouped(visits, |visit| &*visit.cell.grid);
        grids.sort_by_cached_key(|name, _| natural(name));
        let grids: Vec<Grid> = grids.into_iter().map(|(name, visits)| grid(id, name, &visits, store)).collect();
        let verdict = worst(grids.iter().map(|grid| grid.verdict));
        let (well, troubled) = grids
            .into_iter()
            .partition(|grid| grid.places.iter().flatten().flatten().all(|place| place.mark.needs_no_attention()));
        let title = unwrapped(if described.title.is_empty() { id } else { &described.title });
        Table { title, source: unwrapped(&described.source), verdict, troubled, well, codes }
    };
    let mut tables: Vec<_> = grouped(visits(report), |visit| &*visit.cell.table).into_iter().map(table).collect();
    tables.sort_by_key(|table| Reverse(table.verdict.weight()));
    tables
}

fn grid<'a>(table: &str, name: &str, visits: &[Visit<'a>], store: &mut Store<'_>) -> Grid {
    let labels = |label: fn(&'a Cell) -> &'a str| {
        let mut labels: Vec<&str> = grouped(visits, |visit| label(visit.cell)).into_keys().collect();
        // The fields of PI go in their order on the wire.
        labels.sort_by_cached_key(|label| (!label.ends_with("=none"), !label.ends_with("=guard"), natural(label)));
        labels
    };
    let (rows, columns) = (labels(|cell| &cell.row), labels(|cell| &cell.column));
    let cells = grouped(visits, |visit| (&*visit.cell.row, &*visit.cell.column));
    let mut row = |row| columns.iter().map(|&column| cells.get(&(row, column)).map(|all| place(all, store))).collect();
    Grid {
        name: words::phrase(&words::terms(table, name)),
        verdict: worst(visits.iter().map(|visit| visit.case_verdict.verdict)),
        places: rows.iter().map(|&label| row(label)).collect(),
        rows: axis(table, &rows),
        columns: axis(table, &columns),
    }
}

fn axis(table: &str, labels: &[&str]) -> Axis {
    let all: Vec<Vec<Term>> = labels.iter().map(|label| words::terms(table, label)).collect();
    let name = all.first().and_then(|terms| terms.first()).map(|term| term.name.clone()).unwrap_or_default();
    if all.iter().all(|terms| matches!(&terms[..], [only] if only.name == name)) {
        Axis { name, labels: all.into_iter().flatten().map(|term| term.value).collect() }
    } else {
        Axis { name: String::new(), labels: all.iter().map(|terms| words::phrase(terms)).collect() }
    }
}

fn place(visits: &[&Visit<'_>], store: &mut Store<'_>) -> Place {
    let mark = Mark::new(&visits.iter().map(|visit| visit.case_verdict).collect::<Vec<_>>(), store);
    let mut replies = grouped(visits, |visit| visit.allowed);
    let deciding =
        |visits: &[&&Visit<'_>]| visits.iter().filter(|visit| visit.case_verdict.verdict == mark.verdict).count();
    replies.sort_by_cached_key(|_, visits| Reverse(deciding(visits)));
    let mut replies = replies.into_keys().flatten().map(|text| words::replies(text).0);
    Place { required: replies.next().unwrap_or_default(), otherwise: replies.collect(), mark }
}

/// A key under which `code=2` sorts before `code=10`.
fn natural(label: &str) -> Vec<(usize, Vec<u8>)> {
    let pieces = label.as_bytes().chunk_by(|left, right| left.is_ascii_digit() == right.is_ascii_digit());
    pieces.map(|piece| (if piece[0].is_ascii_digit() { piece.len() } else { usize::MAX }, piece.to_vec())).collect()
}
