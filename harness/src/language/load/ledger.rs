//! What one load has spent of its budget, and the faults that it has found so far.

use crate::language::expr::Meter;
use crate::language::limits::{self, HOW_TO_RAISE, Raisable};
use piconform_yaml::{Error, Kind, Node, Place};
use std::cell::{Cell, RefCell, RefMut};
use std::collections::HashSet;

/// The work of comparing an unknown name with one that is known.
pub(super) const SUGGESTION_WORK: usize = 50;

/// About how many bytes of memory the parts of a loaded suite take.
pub(super) mod size {
    pub const TERM: usize = 128;
    pub const STEP: usize = 384;
    pub const CASE: usize = 1024;
    pub const INSTANCE: usize = 128;
    pub const SCALAR: usize = 64;
    /// A map of a file, most of which are steps with room for every key.
    pub const WRITTEN_MAP: usize = 1280;
    /// A map under a step, most of which are expectations.
    pub const COMPILED_MAP: usize = 384;
}

/// About how many bytes a node takes once it is read, if each map takes `map` bytes.
pub(super) fn size_of(node: &Node, map: usize) -> usize {
    match &node.kind {
        Kind::Null => size::SCALAR,
        Kind::Scalar(text) => size::SCALAR + text.len(),
        Kind::List(items) => size::SCALAR + items.iter().map(|item| size_of(item, map)).sum::<usize>(),
        Kind::Map(entries) => {
            map + entries.iter().map(|(key, value)| size_of(key, map) + size_of(value, map)).sum::<usize>()
        }
    }
}

pub(super) struct Ledger {
    meter: RefCell<Meter>,
    bytes: Cell<usize>,
    /// The bytes of the user's files by which the limits have grown.
    text: Cell<usize>,
    faults: RefCell<Vec<Error>>,
    /// The names that faulty parts would have defined. A use of such a name is not reported as another fault.
    lost: RefCell<HashSet<String>>,
    /// A limit is passed, so the next fault ends the load.
    is_over: Cell<bool>,
}

impl Default for Ledger {
    fn default() -> Self {
        let (bytes, text, faults, lost, is_over) = Default::default();
        Self { meter: Meter::for_load().into(), bytes, text, faults, lost, is_over }
    }
}

impl Ledger {
    pub fn meter(&self) -> RefMut<'_, Meter> {
        self.meter.borrow_mut()
    }

    pub fn spend(&self, units: usize) -> Result<(), String> {
        self.meter().spend(units).map_err(|stop| stop.to_string())
    }

    /// Lets the limits grow with a file of this length, and counts the work of reading it.
    pub fn admit_file(&self, length: usize) -> Result<(), String> {
        let most = (limits::MOST_GROWTH - 1) * limits::GROWTH_TEXT;
        self.text.set(most.min(self.text.get() + length.min(limits::GROWTH_PER_FILE)));
        self.meter().set_most_work(self.grown(limits::LOAD_WORK));
        self.spend(length)
    }

    fn grown(&self, limit: Raisable) -> usize {
        limit.get().saturating_add((limit.get() / limits::GROWTH_TEXT).saturating_mul(self.text.get()))
    }

    /// Counts memory that the load is about to take.
    pub fn hold(&self, bytes: usize) -> Result<(), String> {
        self.bytes.set(self.bytes.get().saturating_add(bytes));
        let most = self.grown(limits::LOAD_BYTES);
        if self.bytes.get() > most {
            let cause = format!("the suites take more than the limit of {} MiB once loaded{HOW_TO_RAISE}", most >> 20);
            return Err(self.past_limit(cause));
        }
        Ok(())
    }

    pub fn hold_at(&self, place: &Place, bytes: usize) -> Result<(), Error> {
        self.hold(bytes).map_err(|cause| Error::new(place, cause))
    }

    /// Makes `cause` the last fault of the load.
    pub fn past_limit(&self, cause: String) -> String {
        self.is_over.set(true);
        cause
    }

    /// Notes the fault of one part, so that the load can go on to the next. Returns it if the load cannot.
    pub fn recover<T>(&self, result: Result<T, Error>) -> Result<Option<T>, Error> {
        let fault = match result {
            Ok(value) => return Ok(Some(value)),
            Err(fault) if self.is_over.get() || self.meter().is_spent() => return Err(fault),
            Err(fault) => fault,
        };
        // Searching for a name to suggest is the expensive part of a fault. Count it even if the fault is not shown.
        self.spend(self.grown(limits::LOAD_WORK) / limits::FAULTS).map_err(|_| {
            let cause = format!("{} (the load ends here, at its limit of faults and work)", fault.message);
            Error::new(&fault.place, cause)
        })?;
        if !self.follows_from_another(&fault) {
            self.faults.borrow_mut().push(fault);
        }
        Ok(None)
    }

    /// The same for a part that defines `name`.
    pub fn recover_named<T>(&self, name: &str, result: Result<T, Error>) -> Result<Option<T>, Error> {
        let value = self.recover(result)?;
        if value.is_none() {
            self.lose(name);
        }
        Ok(value)
    }

    /// Notes a name that a fault has kept from being defined.
    pub fn lose(&self, name: &str) {
        self.lost.borrow_mut().insert(name.to_ascii_lowercase());
    }

    fn follows_from_another(&self, fault: &Error) -> bool {
        let name = fault.message.split_once("unknown ").and_then(|(_, rest)| rest.split('`').nth(1));
        let (name, lost) = (name.unwrap_or_default().to_ascii_lowercase(), self.lost.borrow());
        // A faulty case may be recorded under its id alone, but other cases name it as `suite/id`.
        let is_lost = lost.contains(&name) || name.rsplit_once('/').is_some_and(|(_, id)| lost.contains(id));
        is_lost && !name.is_empty() && self.fault_count() > 0
    }

    pub fn fault_count(&self) -> usize {
        self.faults.borrow().len()
    }

    /// Rewords the faults that were noted after the first `count`.
    pub fn reword_after(&self, count: usize, reword: impl Fn(&Error) -> Error) {
        self.faults.borrow_mut().iter_mut().skip(count).for_each(|fault| *fault = reword(fault));
    }

    /// What the load has made, or else its faults in the order in which they were found.
    pub fn close<T>(&self, result: Result<T, Error>) -> Result<T, Vec<Error>> {
        let mut faults = self.faults.take();
        match result {
            Ok(value) if faults.is_empty() => return Ok(value),
            result => faults.extend(result.err()),
        }
        let mut seen = HashSet::new();
        faults.retain(|fault| seen.insert(fault.to_string()));
        Err(faults)
    }
}
