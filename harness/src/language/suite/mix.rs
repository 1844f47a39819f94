//! What a `sequence` step draws its commands from.

use crate::language::expr::Term;
use crate::language::suite::layout::Command;
use crate::language::suite::step::Step;
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

/// The procedures that open a stream for WRITE STREAM unless `$stream` names one, and that close it again.
pub(crate) const OPEN_STREAM: &str = "open-stream";
pub(crate) const CLOSE_STREAM: &str = "close-stream";

/// Choices, each with its weight.
pub(crate) type Weights<T> = Vec<(T, u32)>;

#[derive(Debug)]
pub(crate) struct Sequence {
    /// How many commands it sends.
    pub length: Term,
    /// How many blocks of each scratch range it uses.
    pub span: u64,
    /// It puts the device into the state that the sequence, and each replay of a part of it, begins in.
    pub start: Option<Event>,
    /// The variable `$roll`, which holds a new random number for each event.
    pub roll: usize,
    /// The variable `$stream`, which holds the identifier of the open stream, or zero.
    pub stream: usize,
    /// The steps that open and close a stream. They are empty if the mix has no WRITE STREAM.
    pub open_stream: Vec<Step>,
    pub close_stream: Vec<Step>,
    pub mix: Mix,
}

/// A procedure that runs with no command in flight, such as a mode change.
#[derive(Debug)]
pub(crate) struct Event {
    pub name: Arc<str>,
    pub steps: Vec<Step>,
}

#[derive(Debug)]
pub(crate) struct Mix {
    pub commands: Weights<Arc<Command>>,
    pub events: Weights<Event>,
    pub codes: Weights<u8>,
    pub places: Weights<Place>,
    pub lengths: Weights<Length>,
    pub data: Weights<Content>,
    pub pi: Weights<Protection>,
    /// How many commands are sent at once.
    pub depths: Weights<usize>,
    pub chances: Chances,
}

/// Where a command goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Place {
    /// To the very blocks of a recent command.
    Same,
    /// Straight behind the latest command's blocks.
    After,
    /// Straight before them.
    Before,
    /// Over a part of a recent command's blocks.
    Overlap,
    /// Within eight blocks of them, and so perhaps in the same physical block.
    Neighbour,
    /// To the blocks of a command long ago.
    Old,
    /// At or across a multiple of a power of two, or a power of two away from a recent command.
    Power,
    /// Among a few hundred blocks that stay the same for a while.
    Hot,
    /// Anywhere in the main scratch range.
    Anywhere,
    /// In another scratch range, such as that at LBA 2^32.
    Edge,
}

/// How many blocks a command moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Length {
    One,
    /// From 2 to 8.
    Few,
    /// Exactly 4 KiB, or one block if that is longer.
    Page,
    /// A power of two, or one more or less.
    Power,
    /// Any number up to the disk's limit.
    Any,
    Longest,
}

/// The user data that a command sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Content {
    Noise,
    Zeros,
    Ones,
    /// The same block again and again, and the same in many commands.
    Repeated,
    /// What the medium holds already.
    Present,
}

/// The protection information that a command sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Protection {
    Good,
    /// Good, with an application tag of its own.
    OtherAppTag,
    /// One interval has one wrong bit in this field.
    BadGuard,
    BadAppTag,
    BadRefTag,
    BadData,
    /// One interval has the escape values and a wrong guard.
    Escaped,
}

/// How often something happens, each in per cent.
#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Chances {
    /// A command is sent again and again, each time for the blocks that follow.
    pub run: u8,
    /// After a write, its blocks and those beside them are read.
    pub look: u8,
    /// A command has FUA, DPO, BYTCHK or UNMAP set, each by itself.
    pub flag: u8,
    /// A command goes over the second I_T nexus.
    pub second_nexus: u8,
}
