//! The standard's tables as grids: in each cell the required reply, and whether the devices gave it.

use super::marks::{CaseVerdict, Mark, Worst, worst};
use super::store::Store;
use super::words::{self, Term};
use crate::findings::grouped;
use crate::text::unwrapped;
use crate::{Case, Cell, Run, Verdict};
use indexmap::{IndexMap, IndexSet};
use serde::Serialize;
use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

#[derive(Serialize)]
pub(super) struct Table {
    title: String,
    source: String,
    /// The worst of its cells.
    verdict: Verdict,
    /// The grids with a cell that needs attention, which are shown unfolded.
    troubled: Vec<Grid>,
    well: Vec<Grid>,
    /// The name of each sense code in its cells.
    codes: BTreeMap<String, String>,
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
    allowed: Option<&'a Arc<str>>,
}

/// For each cell, the requirements that every case which reached it scored. The cell's own is among them.
///
/// A result of release 0.1.0 does not say which cell a case missed, so this is the best guess for it.
fn requirements_by_cell(run: &Run) -> HashMap<&Cell, Vec<&Arc<str>>> {
    let mut requirements_by_cell = HashMap::<_, Vec<_>>::new();
    for case in run.cases.iter().filter(|case| case.is_scored()) {
        for cell in &case.cells {
            requirements_by_cell
                .entry(cell)
                .or_insert_with(|| case.tests.iter().collect())
                .retain(|id| case.tests.contains(id));
        }
    }
    requirements_by_cell
}

fn visits(run: &Run) -> Vec<Visit<'_>> {
    let mut old_requirements = None;
    let mut is_at_stake = |case: &Case, cell: &Cell| {
        let ids = old_requirements.get_or_insert_with(|| requirements_by_cell(run)).get(cell);
        case.requirement.as_ref().zip(ids).is_some_and(|(id, ids)| ids.contains(&id))
    };
    let mut visits = Vec::new();
    for (place, case) in run.cases.iter().enumerate() {
        for cell in &case.cells {
            let rules = run.tables.get(&cell.table).map_or(&[][..], |table| match &table.brief[..] {
                [] => &table.allowed,
                brief => brief,
            });
            // A case that fails elsewhere passes through many cells on its way, and must not mark those.
            let verdict = if cell.missed || (rules.is_empty() && is_at_stake(case, cell)) {
                case.verdict
            } else if case.is_scored() {
                Verdict::Pass
            } else {
                Verdict::Skip
            };
            let allowed = (cell.rule as usize).checked_sub(1).and_then(|rule| rules.get(rule));
            visits.push(Visit { cell, case_verdict: CaseVerdict { case: place, verdict }, allowed });
        }
    }
    visits
}

/// The tables that any case has reached so far, by id.
#[derive(Default)]
pub(super) struct Gathered(IndexMap<Arc<str>, GatheredTable>);

#[derive(Default)]
struct GatheredTable {
    described: Option<crate::Table>,
    /// By the name of the grid.
    grids: IndexMap<Arc<str>, GatheredGrid>,
}

/// By row and column.
type GatheredGrid = IndexMap<(Arc<str>, Arc<str>), GatheredPlace>;

#[derive(Default)]
struct GatheredPlace {
    worst: Worst,
    /// For each reply that the table required, how many visits had each verdict.
    replies: IndexMap<Arc<str>, BTreeMap<Verdict, usize>>,
}

impl Gathered {
    pub fn add(&mut self, run: &Run, store: &mut Store) {
        let by_place = grouped(visits(run), |&Visit { cell, .. }| (&cell.table, &cell.grid, &cell.row, &cell.column));
        for ((id, grid, row, column), visits) in by_place {
            let table = self.0.entry(id.clone()).or_default();
            table.described = table.described.take().or_else(|| run.tables.get(id).cloned());
            let place = table.grids.entry(grid.clone()).or_default().entry((row.clone(), column.clone())).or_default();
            place.worst.add(&visits.iter().map(|visit| visit.case_verdict).collect::<Vec<_>>(), store);
            for (reply, verdict) in visits.iter().filter_map(|visit| Some((visit.allowed?, visit.case_verdict.verdict)))
            {
                *place.replies.entry(reply.clone()).or_default().entry(verdict).or_default() += 1;
            }
        }
    }

    /// The worst table is first.
    pub fn finish(self, store: &mut Store) -> Vec<Table> {
        let mut tables: Vec<Table> = self.0.into_iter().map(|(id, gathered)| table(&id, gathered, store)).collect();
        tables.sort_by_key(|table| Reverse(table.verdict.weight()));
        tables
    }
}

fn table(id: &str, GatheredTable { described, mut grids }: GatheredTable, store: &mut Store) -> Table {
    let described = described.unwrap_or_default();
    let places = || grids.values().flat_map(IndexMap::values);
    let mut codes = described.codes;
    codes.retain(|code, _| places().any(|place| place.replies.keys().any(|reply| reply.contains(code.as_str()))));
    grids.sort_by_cached_key(|name, _| natural(name));
    let grids: Vec<Grid> = grids.into_iter().map(|(name, places)| grid(id, &name, places, store)).collect();
    let verdict = worst(grids.iter().map(|grid| grid.verdict));
    let (well, troubled) = grids
        .into_iter()
        .partition(|grid| grid.places.iter().flatten().flatten().all(|place| place.mark.needs_no_attention()));
    let title = unwrapped(if described.title.is_empty() { id } else { &described.title });
    Table { title, source: unwrapped(&described.source), verdict, troubled, well, codes }
}

fn grid(table: &str, name: &str, mut places: GatheredGrid, store: &mut Store) -> Grid {
    let (mut rows, mut columns): (IndexSet<_>, IndexSet<_>) = places.keys().cloned().unzip();
    for labels in [&mut rows, &mut columns] {
        // The fields of PI go in their order on the wire.
        labels.sort_by_cached_key(|label| (!label.ends_with("=none"), !label.ends_with("=guard"), natural(label)));
    }
    let verdict = worst(places.values().map(|place| place.worst.verdict));
    let mut at =
        |row: &Arc<str>, column: &Arc<str>| Some(place(places.swap_remove(&(row.clone(), column.clone()))?, store));
    Grid {
        name: words::phrase(&words::terms(table, name)),
        verdict,
        places: rows.iter().map(|row| columns.iter().map(|column| at(row, column)).collect()).collect(),
        rows: axis(table, &rows),
        columns: axis(table, &columns),
    }
}

fn axis(table: &str, labels: &IndexSet<Arc<str>>) -> Axis {
    let all: Vec<Vec<Term>> = labels.iter().map(|label| words::terms(table, label)).collect();
    let name = all.first().and_then(|terms| terms.first()).map(|term| term.name.clone()).unwrap_or_default();
    if all.iter().all(|terms| matches!(&terms[..], [only] if only.name == name)) {
        Axis { name, labels: all.into_iter().flatten().map(|term| term.value).collect() }
    } else {
        Axis { name: String::new(), labels: all.iter().map(|terms| words::phrase(terms)).collect() }
    }
}

fn place(GatheredPlace { worst, mut replies }: GatheredPlace, store: &mut Store) -> Place {
    let mark = worst.into_mark(store);
    replies.sort_by_cached_key(|_, visits| Reverse(visits.get(&mark.verdict).copied()));
    let mut replies = replies.keys().map(ToString::to_string);
    Place { required: replies.next().unwrap_or_default(), otherwise: replies.collect(), mark }
}

/// A key under which `code=2` sorts before `code=10`.
fn natural(label: &str) -> Vec<(usize, Vec<u8>)> {
    let pieces = label.as_bytes().chunk_by(|left, right| left.is_ascii_digit() == right.is_ascii_digit());
    pieces.map(|piece| (if piece[0].is_ascii_digit() { piece.len() } else { usize::MAX }, piece.to_vec())).collect()
}
