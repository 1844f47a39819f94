//! The layouts of commands, pages and parameter lists, as suites declare them.

use super::{DeviceKind, Requirement};
pub(crate) use crate::device::ModePart;
use crate::language::expr::Term;
use indexmap::IndexMap;
use piconform_scsi::field::Field;
use piconform_scsi::opcode::Opcode;
use std::fmt::Write;
use std::sync::Arc;
use std::time::Duration;

/// The name that stands for whichever protect field a command has.
pub(crate) const PROTECT: &str = "protect";

pub(crate) type Fields = IndexMap<Arc<str>, Field, foldhash::fast::RandomState>;
/// Values for fields, by name.
pub(crate) type Assignments = Vec<(Arc<str>, Term)>;

/// A named command.
#[derive(Debug)]
pub(crate) struct Command {
    pub name: Arc<str>,
    /// Its name in the standard, such as `WRITE (16)`.
    pub title: String,
    pub device: Option<DeviceKind>,
    pub opcode: Opcode,
    pub length: usize,
    pub fields: Fields,
    pub defaults: Assignments,
    pub data_out: Option<Transfer>,
    pub data_in: Option<Transfer>,
    pub kinds: Vec<String>,
    /// Every device of its kind implements it.
    pub mandatory: bool,
    pub probe: Option<Probe>,
    pub timeout: Option<Duration>,
    /// The requirement that a step without an expectation is held to.
    pub tests: Option<Arc<Requirement>>,
}

/// A harmless form of a command, which shows whether a device implements it.
#[derive(Debug)]
pub(crate) struct Probe {
    pub when: Option<Term>,
    pub with: Assignments,
}

/// How much a command moves in one direction.
#[derive(Debug)]
pub(crate) enum Transfer {
    Blocks {
        count: Term,
        /// Protection information is interleaved.
        pi: Option<Term>,
        /// As many blocks to compare come first.
        compare: bool,
    },
    Bytes(Term),
    Structure(Arc<Structure>),
}

impl Command {
    /// The field of this name in the CDB. `protect` also finds `wrprotect` and its kin.
    pub fn field(&self, name: &str) -> Option<Field> {
        let alias = || self.fields.iter().find(|(known, _)| name == PROTECT && known.ends_with(PROTECT));
        self.fields.get(name).or_else(|| alias().map(|(_, field)| field)).copied()
    }

    /// Whether its `kinds` has this one.
    pub fn is(&self, kind: &str) -> bool {
        self.kinds.iter().any(|own| own == kind)
    }

    /// Whether it states the tags to expect, as the 32-byte commands of type 2 do.
    pub fn is_tagged(&self) -> bool {
        self.is("tagged") || self.field("app_mask").is_some()
    }

    /// The layout of its parameter list.
    pub fn parameters(&self) -> Option<&Structure> {
        match &self.data_out {
            Some(Transfer::Structure(structure)) => Some(structure),
            _ => None,
        }
    }

    /// The names that a step's `with` can set.
    pub fn settable(&self) -> impl Iterator<Item = &str> {
        let parameters = self.parameters().into_iter().flat_map(|structure| structure.fields.keys());
        self.fields.keys().chain(parameters).map(|name| &**name).chain(self.field(PROTECT).map(|_| PROTECT))
    }

    /// The title, then the address, the length and each other field that is not zero.
    pub fn describe(&self, cdb: &[u8], data_out: &[u8]) -> String {
        let mut text = self.title.clone();
        let parameters = self.parameters().map(|structure| (&structure.fields, data_out));
        for (fields, bytes) in [(&self.fields, cdb)].into_iter().chain(parameters) {
            for (name, field) in fields {
                let _ = match field.get(bytes).unwrap_or(0) {
                    0 if !matches!(&**name, "lba" | "blocks") && !name.ends_with(PROTECT) => Ok(()),
                    value if name.ends_with("_tag") || name.ends_with("_mask") => write!(text, " {name}={value:X}h"),
                    value if &**name == "count" => write!(text, " {name}={}", field.signed(value)),
                    value => write!(text, " {name}={value}"),
                };
            }
        }
        text
    }
}

/// A page, a reply or a parameter list.
#[derive(Debug)]
pub(crate) struct Structure {
    pub name: Arc<str>,
    pub source: Option<Source>,
    /// As a parameter list, its bytes before any field is set.
    pub blank: Vec<u8>,
    pub fields: Fields,
}

/// Where a device keeps a structure.
#[derive(Clone, Debug)]
pub(crate) enum Source {
    Vpd(u8),
    Mode(ModePart),
    /// The reply to this CDB, of at most this many bytes.
    Reply(Vec<u8>, usize),
}
