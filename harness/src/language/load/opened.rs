//! Suite files whose definitions are compiled, and whose cases are compiled as they are needed.

use super::cases::{self, Budget, Pending};
use super::ledger::Ledger;
use super::library::Library;
use super::syntax::{self, File, Text};
use crate::language::suite::Suite;
use piconform_yaml::Error;
use sha2::{Digest, Sha256};
use std::collections::HashSet;
use std::rc::Rc;
use std::sync::Arc;

pub(super) struct Opened<'a> {
    pub library: Library,
    suite: Arc<Suite>,
    file: &'a File,
    below: Vec<&'a Library>,
}

/// What is known of a case before it is compiled.
pub(super) struct Outline {
    /// `suite/id`.
    name: String,
    enters_format: bool,
}

impl<'a> Opened<'a> {
    pub fn new(
        file: &'a File,
        name: &Text,
        below: &[&'a Library],
        libraries: &Sha256,
        ledger: &Rc<Ledger>,
    ) -> Result<Self, Error> {
        let (name, editions) = (cases::name(name)?.into(), file.standard.to_vec());
        let digest = super::hex(&libraries.clone().chain_update(file.digest).finalize()[..8]);
        let suite = Arc::new(Suite { name, device: file.device, editions, builtin: file.builtin, digest });
        Ok(Self { library: Library::build(&[file], below, ledger)?, suite, file, below: below.to_vec() })
    }

    fn outline(&self, case: &syntax::Case) -> Outline {
        let name = format!("{}/{}", self.suite.name, case.id.as_ref().map_or("", |id| id.as_str()));
        Outline { name, enters_format: case.enters.is_some() }
    }

    pub fn case_names(&self) -> impl Iterator<Item = String> {
        self.file.cases.iter().map(|case| self.outline(case).name)
    }
}

pub(super) fn compile(
    suites: &[Opened<'_>],
    budget: &mut Budget,
    wanted: impl Fn(Outline) -> bool,
) -> Result<Vec<Pending>, Error> {
    let mut pending = Vec::new();
    for opened in suites {
        let mut scope = opened.library.scope(&opened.below, opened.file);
        for case in opened.file.cases.iter().filter(|case| wanted(opened.outline(case))) {
            let compiled = cases::compile(&opened.suite, opened.file, case, &mut scope, budget);
            pending.extend(scope.ledger.recover_named(&opened.outline(case).name, compiled)?);
        }
    }
    Ok(pending)
}

/// Adds the built-in cases that enter a format, and those that any case rests on. A user's case of the same name
/// takes the place of one.
pub(super) fn add_needed(builtin: &[Opened<'_>], pending: &mut Vec<Pending>, budget: &mut Budget) -> Result<(), Error> {
    loop {
        let have: HashSet<&str> = pending.iter().map(|compiled| &*compiled.case.name).collect();
        let named: HashSet<&str> =
            pending.iter().flat_map(|compiled| &compiled.case.rests_on).map(|name| &**name).collect();
        let more = compile(builtin, budget, |Outline { name, enters_format }| {
            !have.contains(&*name) && (enters_format || named.contains(&*name))
        })?;
        if more.is_empty() {
            return Ok(());
        }
        pending.extend(more);
    }
}
