//! The steps of a case.

use super::Requirement;
use super::expect::Expect;
use super::layout::{Assignments, Structure};
use crate::language::expr::Term;
use piconform_reports::model::SkipKind;
use piconform_scsi::field::Field;
use piconform_yaml::Place;
use std::sync::Arc;
use std::time::Duration;

/// An expression that must hold, and what to say if it does not.
#[derive(Debug)]
pub(crate) struct Condition {
    pub holds: Term,
    pub otherwise: String,
    /// As a precondition, the kind of skip that it gives.
    pub skip: SkipKind,
}

/// Where a step's commands go.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Via {
    /// The target, over its first I_T nexus.
    First,
    /// The target, over a second I_T nexus.
    Second,
    Role(Arc<str>),
}

#[derive(Debug)]
pub(crate) struct Step {
    pub place: Place,
    /// The procedure that it runs, if it is a `do`.
    pub procedure: Option<Arc<str>>,
    pub when: Option<Term>,
    pub via: Option<Via>,
    pub action: Action,
}

impl Step {
    /// A step that the loader adds for what stands at `place`.
    pub fn plain(place: &Place, action: Action) -> Self {
        Self { place: place.clone(), procedure: None, when: None, via: None, action }
    }
}

#[derive(Debug)]
pub(crate) enum Action {
    Send(Box<Send>),
    /// Sends these without waiting for one another.
    Together(Vec<Send>),
    Sequence(Box<super::mix::Sequence>),
    /// Changes fields of one mode page.
    Set(Set),
    Let(Vec<(usize, Term)>),
    Make(Box<Make>),
    Check(Vec<Condition>, Option<Arc<Requirement>>),
    Require(Vec<Condition>),
    /// Waits until the device is ready, and reads its format again.
    Wait,
    Reset,
    PowerCycle,
    /// Ends the second I_T nexus.
    LoseNexus,
    PiLayout(crate::device::buffer::PiLayout),
    Group(Vec<Step>),
    /// Runs the steps this many times, counting from 0 in a variable.
    Repeat(usize, Term, Vec<Step>),
}

#[derive(Debug)]
pub(crate) enum Cdb {
    Named(Term),
    Raw(Vec<u8>),
}

#[derive(Debug)]
pub(crate) struct Send {
    pub cdb: Cdb,
    pub with: Assignments,
    pub payload: Payload,
    /// The blocks that COMPARE AND WRITE is to find.
    pub compare: Option<Term>,
    /// For WRITE SCATTERED, after how many blocks the second LBA range begins.
    pub scatter: Option<Term>,
    pub data_in: Option<Term>,
    /// The variable that keeps the data.
    pub keep: Option<usize>,
    pub timeout: Option<Duration>,
    /// "Not implemented" is an answer to score, and no reason to skip.
    pub score_absence: bool,
    /// The shadow of the medium scores the reply, after `expect` has.
    pub is_modelled: bool,
    pub expect: Vec<Expect>,
}

/// How a data-out buffer is made.
#[derive(Debug, Default)]
pub(crate) struct Payload {
    pub data: Option<Term>,
    pub pi: Option<PiRecipe>,
    pub corrupt: Vec<Corruption>,
}

#[derive(Debug, Default)]
pub(crate) struct PiRecipe {
    pub guard: Option<Term>,
    pub app_tag: Option<Term>,
    pub ref_tag: Option<Term>,
    pub ref_step: Option<Term>,
}

/// A change to one block, after its protection information is made.
#[derive(Debug)]
pub(crate) struct Corruption {
    pub block: Option<Term>,
    pub interval: Option<Term>,
    /// The field in which one bit is flipped.
    pub field: Option<Term>,
    pub bit: Option<Term>,
    /// Values for the guard, the application tag and the reference tag.
    pub set: [Option<Term>; 3],
}

/// Builds protected blocks without sending them.
#[derive(Debug)]
pub(crate) struct Make {
    pub slot: usize,
    pub lba: Term,
    pub blocks: Option<Term>,
    pub payload: Payload,
}

#[derive(Debug)]
pub(crate) struct Set {
    pub page: Arc<Structure>,
    /// New bytes for the whole page.
    pub whole: Option<Term>,
    pub fields: Vec<(Arc<str>, Field, Term)>,
    /// Without one, the change only prepares the case, which is skipped if it cannot be made.
    pub expect: Vec<Expect>,
}
