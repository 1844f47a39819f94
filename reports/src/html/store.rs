//! The cases as data for the page's script. Each text, row and list is stored once, and named by its index, so devices
//! that answer alike add next to nothing.

use crate::text::counted;
use crate::{Case, Exchange, Run, plain};
use indexmap::{Equivalent, IndexSet};
use serde::{Serialize, Serializer};
use serde_json::ser::Formatter;
use std::hash::Hash;
use std::io::{self, Write};

/// Once the texts and rows take this many bytes of memory, the cases of further runs get no new commands. The page
/// then has about half that size, which a browser still opens.
const MOST_BYTES: usize = 128 << 20;
/// About what an entry of a set takes beside its contents.
const BYTES_PER_ENTRY: usize = 64;
/// The fields of a case before its exchanges, and those of an exchange.
const FIXED_FIELDS: usize = 9;
const LEFT_OUT: &str = "The details are left out, to keep the page small.";

/// The orders of the fields in `rows` and `exchanges` are known to `report.js`.
#[derive(Serialize)]
pub(super) struct Store {
    /// For each run, the list of its cases' rows, and its name.
    runs: Vec<(usize, String)>,
    /// A case's texts, then its exchanges.
    rows: IndexSet<Box<[usize]>>,
    exchanges: IndexSet<Box<[usize]>>,
    /// The cases behind each button.
    sets: IndexSet<Vec<Part>>,
    /// Lists of numbers. Each stretch of consecutive ones is its distance from the end of the last, and its length.
    lists: IndexSet<Box<[(isize, usize)]>>,
    #[serde(serialize_with = "as_plain")]
    texts: IndexSet<Box<str>>,
    #[serde(skip)]
    bytes: usize,
    #[serde(skip)]
    most_bytes: usize,
    #[serde(skip)]
    abridged_runs: Vec<usize>,
}

/// The same places in some consecutive runs: the first run, the number of runs, and the list of the places.
type Part = (usize, usize, usize);

fn as_plain<S: Serializer>(texts: &IndexSet<Box<str>>, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(texts.iter().map(|text| plain(text)))
}

/// Some cases of several runs.
#[derive(Default)]
pub(super) struct Cases {
    pub count: usize,
    parts: Vec<Part>,
}

/// Cases that a button opens.
#[derive(Serialize)]
pub(super) struct Link {
    pub count: usize,
    text: String,
    pub set: usize,
}

impl Cases {
    /// Adds the cases at these places in the store's latest run.
    pub fn add(&mut self, mut places: Vec<usize>, store: &mut Store) {
        places.sort_unstable();
        places.dedup();
        if places.is_empty() {
            return;
        }
        self.count += places.len();
        let (run, list) = (store.latest_run(), store.list(&places));
        match self.parts.last_mut() {
            Some((first, runs, same)) if *same == list && *first + *runs == run => *runs += 1,
            _ => self.parts.push((run, 1, list)),
        }
    }

    /// The indices of the runs that have any of the cases.
    pub fn runs(&self) -> Vec<usize> {
        self.parts.iter().flat_map(|&(first, runs, _)| first..first + runs).collect()
    }

    pub fn into_link(self, store: &mut Store) -> Link {
        Link { count: self.count, text: counted(self.count, "case"), set: store.sets.insert_full(self.parts).0 }
    }
}

/// The places of `cases` in `run`, which holds them.
pub(super) fn places<'a>(run: &Run, cases: impl IntoIterator<Item = &'a Case>) -> Vec<usize> {
    cases.into_iter().filter_map(|case| run.cases.element_offset(case)).collect()
}

/// Whether something that is not stored yet may be added.
#[derive(Clone, Copy, PartialEq)]
enum Room {
    Left,
    Spent,
}

impl Default for Store {
    fn default() -> Self {
        let (runs, rows, exchanges, sets, lists, abridged_runs) = Default::default();
        let texts = IndexSet::from([Box::from("")]);
        Self { runs, rows, exchanges, sets, lists, texts, bytes: 0, most_bytes: MOST_BYTES, abridged_runs }
    }
}

impl Store {
    /// Stores the cases of the next run, which is the latest from now on.
    pub fn begin_run(&mut self, run: &Run, label: &str) {
        let room = if self.bytes < self.most_bytes { Room::Left } else { Room::Spent };
        let (mut rows, mut is_abridged) = (Vec::new(), false);
        for case in &run.cases {
            let whole = self.case(case, room);
            is_abridged |= whole.is_none();
            rows.extend(whole.or_else(|| self.case(&abridged(case), Room::Left)));
        }
        self.abridged_runs.extend(is_abridged.then_some(self.runs.len()));
        let list = self.list(&rows);
        self.runs.push((list, plain(label)));
    }

    pub fn latest_run(&self) -> usize {
        self.runs.len() - 1
    }

    pub fn run_count(&self) -> usize {
        self.runs.len()
    }

    pub fn abridged_runs(&self) -> &[usize] {
        &self.abridged_runs
    }

    /// A link to some cases of the latest run.
    pub fn link<'a>(&mut self, run: &Run, cases: impl IntoIterator<Item = &'a Case>) -> Link {
        let mut all = Cases::default();
        all.add(places(run, cases), self);
        all.into_link(self)
    }

    fn list(&mut self, numbers: &[usize]) -> usize {
        let mut end = 0;
        let stretch = |stretch: &[usize]| {
            let distance = stretch[0] as isize - end as isize;
            end = stretch[0] + stretch.len();
            (distance, stretch.len())
        };
        self.lists.insert_full(numbers.chunk_by(|left, right| left + 1 == *right).map(stretch).collect()).0
    }

    fn texts(&mut self, texts: &[&str], room: Room) -> Option<Vec<usize>> {
        let index = |text: &&str| match text.trim_end() {
            "" => Some(0),
            text => index_in(&mut self.texts, text, room, &mut self.bytes),
        };
        texts.iter().map(index).collect()
    }

    fn case(&mut self, case: &Case, room: Room) -> Option<usize> {
        let (family, values) = case.id.split_at(case.family().len());
        let texts: [&str; FIXED_FIELDS] = [
            &case.verdict.to_string(),
            family,
            values,
            &case.title,
            &case.file,
            case.requirement.as_deref().unwrap_or(""),
            case.reason.as_deref().unwrap_or(""),
            case.baseline.as_deref().unwrap_or(""),
            case.repeat.as_deref().unwrap_or(""),
        ];
        let mut row = self.texts(&texts, room)?;
        for exchange in &case.exchanges {
            row.push(self.exchange(exchange, room)?);
        }
        index_in(&mut self.rows, trimmed(&row), room, &mut self.bytes)
    }

    fn exchange(&mut self, exchange: &Exchange, room: Room) -> Option<usize> {
        let Exchange { command, cdb, via, allowed, got, sense, retried, sg_raw, at_fault, .. } = exchange;
        let (sg_raw, retried) = (sg_raw.as_deref().unwrap_or(""), retried.join("; "));
        let mut row = self.texts(&[command, cdb, allowed, got, sense, via, sg_raw, &retried], room)?;
        row.push(usize::from(*at_fault));
        index_in(&mut self.exchanges, trimmed(&row), room, &mut self.bytes)
    }

    /// Writes JSON without a `<`, so that no text can end the element that holds it.
    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        Ok(self.serialize(&mut serde_json::Serializer::with_formatter(out, WithoutTags))?)
    }
}

/// The case without what differs from one device to the next.
fn abridged(case: &Case) -> Case {
    Case { reason: Some(LEFT_OUT.into()), repeat: None, exchanges: Vec::new(), ..case.clone() }
}

/// The index of `item`, which is added to the set and to `bytes` if it is new and there is room.
fn index_in<T>(set: &mut IndexSet<Box<T>>, item: &T, room: Room, bytes: &mut usize) -> Option<usize>
where
    T: ?Sized + Hash + Eq + Equivalent<Box<T>>,
    Box<T>: for<'a> From<&'a T>,
{
    set.get_index_of(item).or_else(|| {
        (room == Room::Left).then(|| {
            *bytes += size_of_val(item) + BYTES_PER_ENTRY;
            set.insert_full(item.into()).0
        })
    })
}

/// Drops the zeros at the end of a row that has only its fixed fields. The script takes a missing field as zero.
fn trimmed(mut row: &[usize]) -> &[usize] {
    while let [rest @ .., 0] = row
        && row.len() <= FIXED_FIELDS
    {
        row = rest;
    }
    row
}

struct WithoutTags;

impl Formatter for WithoutTags {
    fn write_string_fragment<W: ?Sized + Write>(&mut self, writer: &mut W, fragment: &str) -> io::Result<()> {
        writer.write_all(fragment.replace('<', "\\u003c").as_bytes())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(command: &str) -> Run {
        let case = |id: &str, command: &str| serde_json::json!({"id": id, "verdict": "pass", "exchanges": [{"command": command}]});
        serde_json::from_value(serde_json::json!({"cases": [case("a", "shared"), case("b", command)]})).unwrap()
    }

    #[test]
    fn a_full_store_keeps_each_case_and_takes_no_new_commands() {
        let mut store = Store { most_bytes: 1, ..Store::default() };
        ["first", "first", "third"].into_iter().for_each(|command| store.begin_run(&run(command), ""));
        assert_eq!(store.abridged_runs(), [2]);
        assert!(store.texts.contains("first") && store.texts.contains(LEFT_OUT) && !store.texts.contains("third"));
        let rows: Vec<_> = store.runs.iter().map(|(list, _)| &*store.lists[*list]).collect();
        assert_eq!(rows, [&[(0, 2)][..], &[(0, 2)], &[(0, 1), (1, 1)]]);
    }
}
