//! One logical unit during a run: the only way to send it a command, what is known of it, and what must be undone.

mod cleanup;
mod contents;
mod discover;
mod facts;
mod link;
mod pages;
mod signatures;

pub(crate) use facts::Facts;
pub(crate) use link::{Order, Response};

use crate::gate::{Gate, Scratch};
use crate::journal::Pen;
use crate::load::Suites;
use crate::options::Options;
use crate::suite::Format;
use crate::suite::layout::ModePart;
use crate::watch::Watch;
use piconform_scsi::mode::Form;
use piconform_transports::{Capabilities, Transport};
use std::collections::HashMap;
use std::sync::Arc;

/// What all devices of one target's run share.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub suites: &'a Suites,
    pub options: &'a Options,
    pub watch: &'a dyn Watch,
    pub pen: Pen<'a>,
}

/// One of the I_T nexuses to a unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Nexus {
    First,
    Second,
}

/// What the running case has done to the unit.
#[derive(Default)]
struct Changes {
    blocks: Scratch,
    /// Each mode page as it was, in the order of the changes.
    modes: Vec<(Nexus, ModePart, Vec<u8>)>,
    /// The nexuses that may hold a reservation, and the operation code that releases it.
    reservations: Vec<(Nexus, u8)>,
    /// An unasked reset would spoil the case.
    fragile: bool,
    /// The case has reset the unit, or reloaded its tape, itself.
    reset: bool,
    /// FORMAT UNIT was sent, and the format has not been read since.
    unsettled: bool,
    /// The path has failed, and has not been recovered since.
    faulted: bool,
}

/// What the journal has been told of, once for the whole run.
#[derive(Default)]
struct Journaled {
    blocks: Scratch,
    modes: Vec<ModePart>,
}

pub(crate) struct Unit<'a> {
    /// Its role. Empty for the target itself.
    pub role: Arc<str>,
    /// Its address, without a secret.
    pub address: String,
    pub facts: Facts,
    pub gate: Gate,
    pub capabilities: Capabilities,
    /// The format that it had when the run began, and the exponent of that format.
    pub original: (Option<Format>, u8),
    /// It had no format when the run began.
    pub began_corrupt: bool,
    /// How many formats it has accepted.
    pub formats: u32,
    /// FORMAT UNIT is not to be sent.
    pub formats_barred: bool,
    /// Whether it implements a command in its current format.
    pub support: HashMap<Arc<str>, bool>,
    context: Context<'a>,
    first: Box<dyn Transport>,
    second: Option<Box<dyn Transport>>,
    pages: pages::Cache,
    /// A device may have the 10-byte form of only one of MODE SENSE and MODE SELECT.
    mode_form: Form,
    select_form: Form,
    changes: Changes,
    journaled: Journaled,
    /// For each command that has been sent, how often in a row it has timed out.
    timeouts: HashMap<(u8, u64), u8>,
    tape_moved: bool,
    /// The drive has reported a new cartridge, which has not been looked at.
    tape_changed: bool,
    /// Why the gate was shut in the middle of the run.
    pub withdrawn: Option<String>,
}

impl<'a> Unit<'a> {
    /// A unit of which nothing is known yet. Its gate is shut.
    pub fn new(role: &str, address: &str, transport: Box<dyn Transport>, context: Context<'a>) -> Self {
        Self {
            role: role.into(),
            address: address.to_owned(),
            facts: Facts::default(),
            gate: Gate::default(),
            capabilities: transport.capabilities(),
            original: (None, 0),
            began_corrupt: false,
            formats: 0,
            formats_barred: false,
            support: HashMap::new(),
            context,
            first: transport,
            second: None,
            pages: pages::Cache::default(),
            mode_form: Form::Ten,
            select_form: Form::Ten,
            changes: Changes::default(),
            journaled: Journaled::default(),
            timeouts: HashMap::new(),
            tape_moved: false,
            tape_changed: false,
            withdrawn: None,
        }
    }

    /// Facts about the path, for the report.
    pub fn path(&self) -> Vec<(String, String)> {
        self.first.describe()
    }

    pub fn route_with_pi(&self) -> Option<String> {
        self.first.route_with_pi()
    }

    /// Whether a format may be under way.
    pub fn is_unsettled(&self) -> bool {
        self.changes.unsettled
    }

    /// Whether the running case has changed a mode page.
    pub fn has_changed_modes(&self) -> bool {
        !self.changes.modes.is_empty()
    }
}

impl Drop for Unit<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let _ = self.clean_up();
        }
    }
}
