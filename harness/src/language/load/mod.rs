//! Loads YAML files into cases. Every fault of a suite is found here, before anything is sent.

mod bytes;
mod cases;
mod expect;
#[cfg(fuzzing)]
mod fuzzing;
mod layouts;
mod ledger;
mod lengths;
mod library;
mod matrix;
mod opened;
mod salvage;
mod scope;
mod sequence;
mod sources;
mod steps;
mod syntax;
mod tables;
mod vocabulary;

pub(crate) use vocabulary::{Category, Entry};

use crate::language::limits;
use crate::language::suite::expect::Table;
use crate::language::suite::layout::Command;
use crate::language::suite::{Instance, MOST_BLOCK_LENGTHS, Requirement};
use cases::{Budget, Pending};
use indexmap::IndexMap;
use ledger::Ledger;
use library::Library;
use opened::{Opened, add_needed, compile};
use piconform_yaml::{Error, Place, unknown};
use sha2::{Digest, Sha256};
use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use syntax::File;

/// The requirement of a step without an expectation.
const VALID_COMMAND: &str = "spc/valid-command";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Depth {
    Whole,
    Outline { drafts: bool },
}

/// Loaded suites, ready to run against any number of devices.
#[derive(Debug)]
pub struct Suites {
    /// The built-in cases, or else the user's and then the built-in ones that those can need.
    pub(crate) instances: Vec<Instance>,
    /// How many of the instances a run selects from. The rest serve only as prerequisites and to enter formats.
    pub(crate) offered: usize,
    /// For each `suite/id`, its instances.
    pub(crate) cases: HashMap<Arc<str>, Range<usize>>,
    pub(crate) requirements: IndexMap<Arc<str>, Arc<Requirement>>,
    pub(crate) tables: IndexMap<Arc<str>, Arc<Table>>,
    pub(crate) commands: Vec<Arc<Command>>,
    /// What [`Suites::with_block_lengths`] was given.
    pub(crate) block_lengths: BTreeSet<u32>,
    pub(crate) hash: String,
    /// The hash of the user's files alone.
    pub(crate) own_hash: String,
}

impl Suites {
    /// The suites that are inside piconform.
    pub fn builtin() -> Result<Self, crate::Error> {
        Self::assemble(&[], Depth::Whole, |_| ()).map(|(suites, ())| suites).map_err(first)
    }

    /// The suites in these files and folders. They can use the built-in commands, tables and requirements.
    pub fn load(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self, crate::Error> {
        let paths: Vec<PathBuf> = paths.into_iter().map(|path| path.as_ref().to_owned()).collect();
        Self::check(&paths).map_err(first)
    }

    /// Like [`Suites::load`], but returns every fault of the files and not only the first.
    pub(crate) fn check(paths: &[PathBuf]) -> Result<Self, Vec<Error>> {
        Self::assemble(paths, Depth::Whole, |_| ()).map(|(suites, ())| suites)
    }

    /// The suites, and all that their files define. The user's definitions come before the built-in ones.
    pub(crate) fn with_vocabulary(paths: &[PathBuf]) -> Result<(Self, Vec<Entry>), crate::Error> {
        Self::assemble(paths, Depth::Whole, |files| vocabulary::of(files.into_iter().flatten())).map_err(first)
    }

    /// Like [`Suites::load`], but the built-in cases have no steps. Compiling steps takes most of the time, and a plan
    /// needs none. The drafts are left out, unless `drafts` is set or the user's files could use them.
    pub(crate) fn outline(paths: &[PathBuf], drafts: bool) -> Result<Self, crate::Error> {
        let depth = Depth::Outline { drafts: drafts || !paths.is_empty() };
        Self::assemble(paths, depth, |_| ()).map(|(suites, ())| suites).map_err(first)
    }

    /// The id of each case.
    pub fn ids(&self) -> impl Iterator<Item = &str> {
        self.offered().iter().map(|instance| instance.id.as_str())
    }

    pub(crate) fn offered(&self) -> &[Instance] {
        &self.instances[..self.offered]
    }

    pub(crate) fn valid_command(&self) -> Option<&Arc<Requirement>> {
        self.requirements.get(VALID_COMMAND)
    }

    pub(crate) fn schema() -> schemars::Schema {
        schemars::schema_for!(File)
    }

    /// `look` is shown the user's files and the built-in ones.
    fn assemble<T>(
        paths: &[PathBuf],
        depth: Depth,
        look: impl FnOnce([&[File]; 2]) -> T,
    ) -> Result<(Self, T), Vec<Error>> {
        let ledger = Rc::new(Ledger::default());
        let load = || {
            let variable = Place { file: limits::FACTOR_NAME.into(), line: 0 };
            limits::check_factor().map_err(|cause| Error::new(&variable, cause))?;
            let (mut hash, mut own) = (Sha256::new(), Vec::new());
            for path in sources::find(paths)? {
                own.extend(salvage::read(&path, &mut hash, &ledger)?);
            }
            let mut builtin = sources::builtin(depth != Depth::Outline { drafts: false }, &mut hash)?;
            if depth != Depth::Whole {
                builtin.iter_mut().for_each(sources::remove_steps);
            }
            let base = Library::build(&libraries(&builtin), &[], &ledger)?;
            Ok((Self::link(&own, &builtin, &base, hash, &ledger)?, look([&own, &builtin])))
        };
        ledger.close(load())
    }

    /// `base` holds the definitions of the built-in libraries. The result is whole only if `ledger` has no fault.
    fn link(own: &[File], builtin: &[File], base: &Library, hash: Sha256, ledger: &Rc<Ledger>) -> Result<Self, Error> {
        let has_own = !own.is_empty() || ledger.fault_count() > 0;
        let shared = Library::build(&libraries(own), &[base], ledger)?;
        let mut suites = Self {
            instances: Vec::new(),
            offered: 0,
            cases: HashMap::new(),
            requirements: IndexMap::new(),
            tables: IndexMap::new(),
            commands: Vec::new(),
            block_lengths: BTreeSet::new(),
            hash: hex(&hash.finalize()),
            own_hash: hex(&digest_of(own.iter()).finalize()),
        };
        suites.adopt(&shared);
        suites.adopt(base);
        let mut budget = Budget::default();
        let shared_digest = digest_of(libraries(own).into_iter().chain(libraries(builtin)));
        let (own, builtin) = (
            suites.open(own, &[&shared, base], &shared_digest, ledger)?,
            suites.open(builtin, &[base], &shared_digest, ledger)?,
        );
        let mut pending = compile(&own, &mut budget, |_| true)?;
        if has_own {
            add_needed(&builtin, &mut pending, &mut budget)?;
        } else {
            pending = compile(&builtin, &mut budget, |_| true)?;
        }
        suites.spread(&pending, &mut budget, ledger)?;
        suites.offered = suites.instances.iter().take_while(|instance| instance.case.suite.builtin != has_own).count();
        suites.check_prerequisites(&pending, &builtin, ledger)?;
        match pending.first().filter(|_| suites.stated_lengths().len() > MOST_BLOCK_LENGTHS) {
            Some(first) => {
                let cause = format!("the suites name more than the limit of {MOST_BLOCK_LENGTHS} block lengths");
                return Err(Error::new(&first.place, cause));
            }
            None => suites.serve_stated_lengths(),
        }
        Ok(suites)
    }

    /// Keeps what reports and the runner need of a library.
    fn adopt(&mut self, library: &Library) {
        for requirement in library.requirements.items() {
            self.requirements.entry(requirement.id.clone()).or_insert_with(|| requirement.clone());
        }
        for table in library.tables.items() {
            self.tables.entry(table.id.clone()).or_insert_with(|| table.clone());
        }
        self.commands.extend(library.commands.items().cloned());
    }

    /// Compiles the definitions of each file that is a suite.
    fn open<'a>(
        &mut self,
        files: &'a [File],
        below: &[&'a Library],
        libraries: &Sha256,
        ledger: &Rc<Ledger>,
    ) -> Result<Vec<Opened<'a>>, Error> {
        let mut opened = Vec::new();
        for (file, name) in files.iter().filter_map(|file| Some((file, file.suite.as_ref()?))) {
            opened.extend(ledger.recover(Opened::new(file, name, below, libraries, ledger))?);
        }
        opened.iter().for_each(|suite| self.adopt(&suite.library));
        Ok(opened)
    }

    fn spread(&mut self, pending: &[Pending], budget: &mut Budget, ledger: &Ledger) -> Result<(), Error> {
        for next in pending {
            let start = self.instances.len();
            let spread = match self.cases.get(&next.case.name).map(|range| &self.instances[range.start].case) {
                Some(earlier) => Err(Error::new(
                    &next.place,
                    format!("the case `{}` is already defined at {}", earlier.name, earlier.place),
                )),
                None => next.spread(&mut self.instances, budget, ledger),
            };
            if ledger.recover_named(&next.case.name, spread)?.is_some() {
                self.cases.insert(next.case.name.clone(), start..self.instances.len());
            }
        }
        Ok(())
    }

    fn check_prerequisites(&self, pending: &[Pending], builtin: &[Opened<'_>], ledger: &Ledger) -> Result<(), Error> {
        let mut depths: HashMap<&str, usize> = HashMap::new();
        for next in pending {
            for missing in next.case.rests_on.iter().filter(|name| !self.cases.contains_key(*name)) {
                let own = pending.iter().map(|other| other.case.name.to_string());
                let known: Vec<String> = own.chain(builtin.iter().flat_map(Opened::case_names)).collect();
                let cause = unknown("case", missing, known.iter().map(String::as_str));
                ledger.recover::<()>(Err(Error::new(&next.place, cause)))?;
                ledger.spend(known.len() * ledger::SUGGESTION_WORK).map_err(|cause| Error::new(&next.place, cause))?;
            }
        }
        // Compute the depth of each case's chain of prerequisites. Unless there is a cycle, the depths stop growing.
        for round in 0.. {
            let mut grown = None;
            for next in pending.iter().filter(|next| !next.case.rests_on.is_empty()) {
                ledger.spend(4 * next.case.rests_on.len()).map_err(|cause| Error::new(&next.place, cause))?;
                let below =
                    next.case.rests_on.iter().map(|name| depths.get(&**name).map_or(1, |depth| depth + 1)).max();
                if below > depths.get(&*next.case.name).copied() {
                    depths.insert(&next.case.name, below.unwrap_or(0));
                    grown = grown.or(Some(next));
                }
            }
            match grown {
                None => break,
                Some(next) if round >= limits::DEPTH || depths.values().any(|&depth| depth > limits::DEPTH) => {
                    return Err(Error::new(&next.place, "`rests_on` goes in a circle, or through too many cases"));
                }
                Some(_) => {}
            }
        }
        Ok(())
    }
}

fn first(faults: Vec<Error>) -> crate::Error {
    crate::Error::Suite(faults.first().map(Error::to_string).unwrap_or_default())
}

fn digest_of<'a>(files: impl Iterator<Item = &'a File>) -> Sha256 {
    files.fold(Sha256::new(), |hash, file| hash.chain_update(file.digest))
}

fn hex(digest: &[u8]) -> String {
    digest.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn libraries(files: &[File]) -> Vec<&File> {
    files.iter().filter(|file| file.suite.is_none()).collect()
}
