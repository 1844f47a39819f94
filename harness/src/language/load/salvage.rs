//! Reads a user's file. If parts of it cannot be read, each is noted as a fault and left out, so that the faults of the
//! rest show in the same go.

use super::ledger::{Ledger, size, size_of};
use super::sources;
use super::syntax::{Case, File, Step};
use piconform_yaml::{Error, Kind, Node, Place};
use serde::de::DeserializeOwned;
use sha2::Sha256;
use std::path::Path;

const DEFINITIONS: [&str; 6] = ["define", "requirements", "structures", "commands", "tables", "procedures"];
const STEP_LISTS: [&str; 4] = ["steps", "afterwards", "finally", "together"];

/// `None` if nothing of the file can be used.
pub(super) fn read(path: &Path, hash: &mut Sha256, ledger: &Ledger) -> Result<Option<File>, Error> {
    let start = Place { file: path.display().to_string().into(), line: 1 };
    let length = path.metadata().map_or(0, |about| about.len() as usize).min(piconform_yaml::limits::FILE_BYTES);
    ledger.admit_file(length).map_err(|cause| Error::new(&start, cause))?;
    let document = piconform_yaml::read(path).and_then(|document| sources::check_version(&document).map(|()| document));
    let Some(mut document) = ledger.recover(document)? else {
        // Any key or value of the file may be a name that other files use.
        let text = sources::text(path).unwrap_or_default();
        let words = text.split(|character: char| !character.is_alphanumeric() && !"_-./".contains(character));
        words.take(piconform_yaml::limits::NODES).for_each(|word| ledger.lose(word));
        return Ok(None);
    };
    ledger.hold_at(&start, size_of(&document, size::WRITTEN_MAP))?;
    if let Some(file) = ledger.recover(sources::decode(&document, hash))? {
        return Ok(Some(file));
    }
    prune_file(&mut document, ledger)?;
    let file = sources::decode(&document, hash).ok();
    if file.is_none() {
        lose_all(&document, ledger);
    }
    Ok(file)
}

fn is_one_of(key: &Node, names: &[&str]) -> bool {
    key.text().is_ok_and(|key| names.iter().any(|name| key.eq_ignore_ascii_case(name)))
}

fn entries(node: &mut Node) -> &mut [(Node, Node)] {
    if let Kind::Map(entries) = &mut node.kind { entries } else { &mut [] }
}

fn map_of(key: &Node, value: Node) -> Node {
    Node { place: key.place.clone(), kind: Kind::Map(vec![(key.clone(), value)]) }
}

fn lose_all(node: &Node, ledger: &Ledger) {
    match &node.kind {
        Kind::Null => {}
        Kind::Scalar(text) => ledger.lose(text),
        Kind::List(items) => items.iter().for_each(|item| lose_all(item, ledger)),
        Kind::Map(entries) => {
            entries.iter().flat_map(|(key, value)| [key, value]).for_each(|child| lose_all(child, ledger))
        }
    }
}

fn decodes<T: DeserializeOwned>(node: &Node) -> Result<(), Error> {
    node.decode::<T>().map(drop)
}

/// Removes each entry that `check` refuses as a map of its own. Returns whether all have stayed.
fn prune_map(node: &mut Node, ledger: &Ledger, check: impl Fn(&Node) -> Result<(), Error>) -> Result<bool, Error> {
    let Kind::Map(entries) = &mut node.kind else {
        return Ok(true);
    };
    let count = entries.len();
    for (key, value) in std::mem::take(entries) {
        let alone = map_of(&key, value.clone());
        match ledger.recover(check(&alone))? {
            Some(()) => entries.push((key, value)),
            None => lose_all(&alone, ledger),
        }
    }
    Ok(entries.len() == count)
}

fn prune_file(document: &mut Node, ledger: &Ledger) -> Result<(), Error> {
    for (key, value) in entries(document) {
        if is_one_of(key, &["procedures"]) {
            entries(value).iter_mut().try_for_each(|(_, procedure)| prune_steps(procedure, ledger))?;
        }
        if is_one_of(key, &DEFINITIONS) {
            prune_map(value, ledger, |definition| decodes::<File>(&map_of(key, definition.clone())))?;
        } else if is_one_of(key, &["defaults"]) {
            prune_case(value, ledger)?;
        } else if let Kind::List(cases) = &mut value.kind
            && is_one_of(key, &["cases"])
        {
            for mut case in std::mem::take(cases) {
                if prune_case(&mut case, ledger)? {
                    cases.push(case);
                } else {
                    lose_all(&case, ledger);
                }
            }
        }
    }
    prune_map(document, ledger, decodes::<File>).map(drop)
}

/// Returns whether enough of the case is left to compile it.
fn prune_case(case: &mut Node, ledger: &Ledger) -> Result<bool, Error> {
    prune_steps(case, ledger)?;
    let is_whole = prune_map(case, ledger, decodes::<Case>)?;
    let rest = ledger.recover(case.decode::<Case>())?;
    Ok(rest.is_some_and(|rest| is_whole || (rest.id.is_some() && !rest.steps.is_empty())))
}

/// Puts a step that does nothing in the place of each one that cannot be read.
fn prune_steps(owner: &mut Node, ledger: &Ledger) -> Result<(), Error> {
    let check = |step: &Node| sources::refuse_blanks(step, true).and_then(|()| decodes::<Step>(step));
    for (_, list) in entries(owner).iter_mut().filter(|(key, _)| is_one_of(key, &STEP_LISTS)) {
        let Kind::List(steps) = &mut list.kind else { continue };
        for step in steps {
            prune_steps(step, ledger)?;
            if prune_map(step, ledger, check)? && ledger.recover(check(step))?.is_some() {
                continue;
            }
            let setters = entries(step).iter().filter(|(key, _)| is_one_of(key, &["as", "let", "make", "steps"]));
            setters.for_each(|(_, names)| lose_all(names, ledger));
            // A `cdb` step may stand wherever a step may. A load with faults never runs.
            let scalar = |text: &str| Node { place: step.place.clone(), kind: Kind::Scalar(text.into()) };
            *step = map_of(&scalar("cdb"), scalar("00 00 00 00 00 00"));
        }
    }
    Ok(())
}
