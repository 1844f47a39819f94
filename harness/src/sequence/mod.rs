//! Random sequences of commands, which find the defects that need a history. Nothing here sends a command.

mod generator;
mod mix;
mod moves;
mod shrink;
mod steering;

pub(crate) use generator::{Generator, Offer, Terrain};
pub(crate) use mix::{Chances, Content, Event, Length, Mix, Place, Protection, Sequence};
pub(crate) use moves::{Move, Transfer, as_suite};
pub(crate) use shrink::shrink;
pub(crate) use steering::KnownFaults;
