//! Random sequences of commands, which find the defects that need a history. Nothing here sends a command.

mod generator;
mod mix;
mod moves;
mod shrink;
mod steering;

pub(crate) use generator::{CommandSupport, DiskFacts, Generator};
pub(crate) use mix::{CLOSE_STREAM, Chances, Content, Event, Length, Mix, OPEN_STREAM, Place, Protection, Sequence};
pub(crate) use moves::{Move, Transfer, as_suite};
pub(crate) use shrink::shrink;
pub(crate) use steering::KnownFaults;
