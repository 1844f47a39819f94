//! Generates random sequences of commands, which find the defects that show only after certain earlier commands. A
//! sequence is made of moves: each is one command, or one event such as a mode change. A burst is the moves that are
//! sent at once. Nothing here sends a command.

mod generator;
mod moves;
mod shrink;
mod steering;

pub(crate) use generator::{CommandSupport, DiskFacts, Generator};
pub(crate) use moves::{Move, Transfer, as_suite};
pub(crate) use shrink::shrink;
pub(crate) use steering::{Finder, KnownFaults};
