//! The definitions of some files, by name.

use super::ledger::Ledger;
use super::scope::Scope;
use super::syntax::{self, File, Map};
use super::{layouts, tables};
use crate::language::expr::is_identifier;
use crate::language::suite::expect::Table;
use crate::language::suite::layout::{Command, PROTECT, Structure};
use crate::language::suite::{DeviceKind, Requirement};
use indexmap::IndexMap;
use piconform_reports::model;
use piconform_yaml::{Error, Node, Place};
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

/// Definitions of one kind. A disk and a tape can each have their own under one name.
pub(super) struct Definitions<T>(IndexMap<String, Vec<Definition<T>>>);

struct Definition<T> {
    device: Option<DeviceKind>,
    place: Place,
    item: T,
}

impl<T> Default for Definitions<T> {
    fn default() -> Self {
        Self(IndexMap::new())
    }
}

impl<T> Definitions<T> {
    fn add(&mut self, device: Option<DeviceKind>, name: &str, place: &Place, item: T) -> Result<(), Error> {
        let entries = self.0.entry(name.to_ascii_lowercase()).or_default();
        if let Some(Definition { place: earlier, .. }) = entries.iter().find(|entry| entry.device == device) {
            return Err(Error::new(place, format!("`{}` is already defined at {earlier}", name.escape_debug())));
        }
        entries.push(Definition { device, place: place.clone(), item });
        Ok(())
    }

    /// A file for any device prefers a disk's definition to a tape's.
    pub fn get(&self, device: Option<DeviceKind>, name: &str) -> Option<&T> {
        let entries = self.0.get(name)?;
        let find = |device| entries.iter().find(|entry| entry.device == device).map(|entry| &entry.item);
        match device {
            Some(_) => find(device).or_else(|| find(None)),
            None => [None, Some(DeviceKind::Disk), Some(DeviceKind::Tape)].into_iter().find_map(find),
        }
    }

    pub fn names(&self, device: Option<DeviceKind>) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str).filter(move |name| self.get(device, name).is_some())
    }

    pub fn items(&self) -> impl Iterator<Item = &T> {
        self.0.values().flatten().map(|entry| &entry.item)
    }
}

/// One layer of definitions: a suite's own, the user's libraries, or the built-in ones.
#[derive(Default)]
pub(super) struct Library {
    pub defines: Definitions<Node>,
    pub requirements: Definitions<Arc<Requirement>>,
    pub structures: Definitions<Arc<Structure>>,
    pub commands: Definitions<Arc<Command>>,
    pub tables: Definitions<Arc<Table>>,
    pub procedures: Definitions<syntax::Procedure>,
    /// The names of all fields of commands and structures.
    pub fields: BTreeSet<String>,
    pub kinds: BTreeSet<String>,
    ledger: Rc<Ledger>,
}

pub(super) fn identifier(name: &str, place: &Place) -> Result<Arc<str>, Error> {
    if !is_identifier(name) {
        let rule = "a name has letters, digits and underscores, and starts with a letter";
        return Err(Error::new(place, format!("`{}` cannot be a name: {rule}", name.escape_debug())));
    }
    Ok(name.to_ascii_lowercase().into())
}

/// The entries of a map whose keys are the same in any letter case.
pub(super) fn lowered<T>(map: &Map<T>, place: impl Fn(&T) -> &Place) -> Result<Vec<(Arc<str>, &T)>, Error> {
    let mut seen = BTreeSet::new();
    let lower = |(key, value)| {
        let key: Arc<str> = String::as_str(key).to_ascii_lowercase().into();
        if seen.insert(key.clone()) {
            Ok((key, value))
        } else {
            Err(Error::new(place(value), format!("the key `{}` stands twice", key.escape_debug())))
        }
    };
    map.iter().map(lower).collect()
}

impl Library {
    /// Compiles what `files` define. They can use one another, and the layers `below`.
    pub fn build(files: &[&File], below: &[&Self], ledger: &Rc<Ledger>) -> Result<Self, Error> {
        let mut library = Self { ledger: ledger.clone(), ..Self::default() };
        for file in files {
            library.add_plain(file, ledger)?;
        }
        for file in files {
            for (name, command) in &file.commands {
                let compiled = layouts::command(name, command, &mut library.scope(below, file));
                let added = compiled
                    .and_then(|layout| library.commands.add(file.device, name, &command.place, Arc::new(layout)));
                ledger.recover_named(name, added)?;
            }
        }
        let mut all: Vec<_> =
            files.iter().flat_map(|file| file.tables.iter().map(move |table| (file, table))).collect();
        all.sort_by_key(|(_, (_, table))| table.first.is_some());
        for (file, (name, table)) in all {
            let compiled = tables::table(name, table, &mut library.scope(below, file));
            let added =
                compiled.and_then(|compiled| library.tables.add(file.device, name, &table.place, Arc::new(compiled)));
            ledger.recover_named(name, added)?;
        }
        Ok(library)
    }

    pub fn scope<'a>(&'a self, below: &[&'a Self], file: &File) -> Scope<'a> {
        Scope::new([self].into_iter().chain(below.iter().copied()).collect(), file.device, &self.ledger)
    }

    /// Adds what refers to no other definition, or is compiled only where it is used.
    fn add_plain(&mut self, file: &File, ledger: &Ledger) -> Result<(), Error> {
        for (name, node) in &file.define {
            let add = |name: Arc<str>| self.defines.add(file.device, &name, &node.place, node.clone());
            ledger.recover(identifier(name, &node.place).and_then(add))?;
        }
        for (name, procedure) in &file.procedures {
            ledger.recover(self.procedures.add(file.device, name, &procedure.place, procedure.value.clone()))?;
        }
        for (id, written) in &file.requirements {
            let about = model::Requirement {
                level: written.level,
                confirmed: written.confirmed.unwrap_or(true),
                only_in: Vec::new(),
                source: written.source.clone(),
                rule: written.rule.trim().to_owned(),
            };
            let requirement =
                Requirement { id: id.to_ascii_lowercase().into(), editions: written.editions.to_vec(), about };
            ledger.recover(self.requirements.add(None, id, &written.place, Arc::new(requirement)))?;
        }
        for (name, structure) in &file.structures {
            let add = |compiled| self.structures.add(file.device, name, &structure.place, Arc::new(compiled));
            ledger.recover_named(name, layouts::structure(name, structure, ledger).and_then(add))?;
            self.fields.extend(structure.fields.keys().map(|field| field.to_ascii_lowercase()));
        }
        for command in file.commands.values() {
            self.fields.extend(command.fields.keys().map(|field| field.to_ascii_lowercase()).chain([PROTECT.into()]));
            self.kinds.extend(command.kinds.iter().map(|kind| kind.to_ascii_lowercase()));
        }
        Ok(())
    }
}
