//! Suites as they are once loaded: every name resolved, every expression parsed.

pub(crate) mod expect;
pub(crate) mod layout;
pub(crate) mod mix;
mod operation;
pub(crate) mod outcome;
pub(crate) mod step;

pub(crate) use operation::Operation;

use crate::device::State;
use crate::device::buffer::PiLayout;
pub(crate) use crate::device::{DeviceKind, Format};
use piconform_reports::model;
use schemars::JsonSchema;
use serde::Deserialize;
use std::fmt;
use std::sync::Arc;
use step::{Condition, Step};

/// An edition of a standard, or a draft.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, JsonSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Edition {
    /// SBC-3, for disks
    Sbc3,
    /// SBC-4, for disks
    Sbc4,
    /// SSC-4 with the additions of SSC-5, for tape drives
    Ssc4,
    /// The first draft of disk protection information
    #[serde(rename = "03-176r4")]
    #[value(name = "03-176r4")]
    Draft03_176,
    /// The third-party XOR commands of SBC-2 revision 11
    Sbc2r11,
    /// The draft of logical block protection for tape
    #[serde(rename = "07-374r2")]
    #[value(name = "07-374r2")]
    Draft07_374,
    /// The draft of tape commands that carry their own address
    #[serde(rename = "00-318r0")]
    #[value(name = "00-318r0")]
    Draft00_318,
}

impl Edition {
    pub(crate) fn device(self) -> DeviceKind {
        match self {
            Self::Sbc3 | Self::Sbc4 | Self::Draft03_176 | Self::Sbc2r11 => DeviceKind::Disk,
            Self::Ssc4 | Self::Draft07_374 | Self::Draft00_318 => DeviceKind::Tape,
        }
    }

    pub(crate) fn is_draft(self) -> bool {
        !matches!(self, Self::Sbc3 | Self::Sbc4 | Self::Ssc4)
    }
}

impl fmt::Display for Edition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        clap::ValueEnum::to_possible_value(self).map_or(Ok(()), |value| f.write_str(value.get_name()))
    }
}

/// Whether something that is written for `editions` holds under one of `chosen`. No editions means all.
pub(crate) fn holds_under(editions: &[Edition], chosen: &[Edition]) -> bool {
    editions.is_empty() || editions.iter().any(|edition| chosen.contains(edition))
}

/// One rule of a standard.
#[derive(Debug)]
pub(crate) struct Requirement {
    pub id: Arc<str>,
    pub editions: Vec<Edition>,
    pub about: model::Requirement,
}

impl Requirement {
    /// What a result says of it, for a device that is scored against `chosen`.
    pub fn as_scored_under(&self, chosen: &[Edition]) -> model::Requirement {
        let only_in = self.editions.iter().filter(|_| !holds_under(&self.editions, chosen));
        model::Requirement { only_in: only_in.map(Edition::to_string).collect(), ..self.about.clone() }
    }
}

/// What the cases of one file share.
#[derive(Debug)]
pub(crate) struct Suite {
    pub name: Arc<str>,
    pub device: Option<DeviceKind>,
    pub editions: Vec<Edition>,
    pub builtin: bool,
    /// A hash of its file and of the libraries, which tells a journal whether a stored result still holds.
    pub digest: String,
}

/// An action of a case that the user must allow with a separate option.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum OptIn {
    /// It cuts the power, which needs `--power-cycle`.
    PowerCycle,
    /// It sends SANITIZE, which needs `--allow-sanitize`.
    Sanitize,
}

impl OptIn {
    /// The reason of the skip without the flag.
    pub fn lack(self) -> String {
        let flag = match self {
            Self::PowerCycle => "--power-cycle",
            Self::Sanitize => "--allow-sanitize",
        };
        format!("needs {flag}")
    }
}

/// A case before its matrix is spread out.
#[derive(Debug)]
pub(crate) struct Case {
    pub suite: Arc<Suite>,
    /// `suite/id`.
    pub name: Arc<str>,
    pub title: Arc<str>,
    /// `file:line`.
    pub place: Arc<str>,
    /// The requirements that it names. The first is that of each expectation which names none.
    pub tests: Vec<Arc<Requirement>>,
    /// The names of the cases that must not have failed.
    pub rests_on: Vec<Arc<str>>,
    /// How many of them, from the first on, every combination of the matrix needs.
    pub common_prerequisites: usize,
    pub roles: Vec<Arc<str>>,
    /// The lasting mark that it leaves in a drive's health data.
    pub wear: Option<String>,
    pub opt_in: Option<OptIn>,
    /// Its steps need a shadow of the medium.
    pub models_medium: bool,
    /// It has a random sequence, so it runs after the other cases of its format.
    pub is_random: bool,
    pub pi_layout: PiLayout,
    pub requires: Vec<Condition>,
    pub steps: Vec<Step>,
    /// In a case that enters a format, what follows once FORMAT UNIT is accepted.
    pub afterwards: Vec<Step>,
    pub finally: Vec<Step>,
    /// How many variables its steps set.
    pub slots: usize,
}

/// What a case asks of the disk's format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FormatNeed {
    Any,
    /// It runs in this format.
    In(Format),
    /// It gives the disk this format.
    Enters(Format),
}

impl FormatNeed {
    pub fn map(self, change: impl FnOnce(Format) -> Format) -> Self {
        match self {
            Self::Any => Self::Any,
            Self::In(format) => Self::In(change(format)),
            Self::Enters(format) => Self::Enters(change(format)),
        }
    }

    pub fn format(self) -> Option<Format> {
        match self {
            Self::Any => None,
            Self::In(format) | Self::Enters(format) => Some(format),
        }
    }
}

/// A case with one value from each line of its matrix. It gets one verdict.
#[derive(Clone, Debug)]
pub(crate) struct Instance {
    pub id: String,
    pub case: Arc<Case>,
    /// For each line of the matrix, which of its values.
    pub picks: Box<[u32]>,
    /// A block length in it may be the one that a disk has anyway. [`Instance::need_on`] accounts for that.
    pub need: FormatNeed,
    /// It also needs the prerequisites that only a part of the matrix has.
    pub rests_on_all: bool,
    /// It repeats another instance at another block length.
    pub is_copy: bool,
}

impl Instance {
    pub fn rests_on(&self) -> &[Arc<str>] {
        if self.rests_on_all { &self.case.rests_on } else { &self.case.rests_on[..self.case.common_prerequisites] }
    }

    pub fn need_on(&self, disk: &State) -> FormatNeed {
        let other = |length: &u32| disk.is_other_length(*length);
        self.need.map(|format| Format { other_length: format.other_length.filter(other), ..format })
    }

    /// It is a copy for the block length at which its original runs on this disk.
    pub fn is_redundant_on(&self, disk: &State) -> bool {
        self.is_copy && self.need_on(disk) != self.need
    }
}

/// The block lengths that a format can be asked for. A block descriptor can state longer ones, but no disk has them.
pub(crate) const BLOCK_LENGTHS: std::ops::RangeInclusive<u32> = 32..=1 << 20;
/// How many block lengths the suites, and `--block-length`, may each name.
pub(crate) const MOST_BLOCK_LENGTHS: usize = 8;
