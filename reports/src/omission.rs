//! What the options of a run kept from being tested, and how the headline says so.

use crate::text::{counted, joined, listed};
use serde::{Deserialize, Serialize};

/// A test that a run has left out, because of an option that was given or lacking.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Omission {
    /// The cases that write need `--allow-write`.
    Writes,
    /// The other formats need `--allow-format`.
    Formats,
    /// `--scratch` leaves out places that the default ranges cover.
    Places,
    /// `--sequence-length` has cut the random sequences short.
    LongSequences,
    /// `--standard` names another edition than the one that the device claims.
    ClaimedEdition,
    /// `--block-length` names this length, but the disk could not be given it.
    BlockLength(u32),
    /// Some cases need `--allow-wear`.
    Wear,
    /// Some cases need `--allow-sanitize`.
    Sanitize,
    /// Some cases need `--power-cycle`.
    PowerLoss,
}

impl Omission {
    /// Whether the run can miss a defect that it would find with the default options.
    pub(crate) fn narrows(self) -> bool {
        matches!(self, Self::Writes | Self::Formats | Self::Places | Self::LongSequences | Self::ClaimedEdition)
    }

    fn opt_in_flag(self) -> Option<String> {
        let flag = match self {
            Self::Wear => "--allow-wear",
            Self::Sanitize => "--allow-sanitize",
            Self::PowerLoss => "--power-cycle",
            _ => return None,
        };
        Some(flag.to_owned())
    }

    fn words(self) -> Option<String> {
        Some(match self {
            Self::Writes => "writes (no --allow-write)".into(),
            Self::Formats => "other formats (no --allow-format)".into(),
            Self::Places => "the usual places on the medium (--scratch)".into(),
            Self::LongSequences => "long sequences (--sequence-length)".into(),
            Self::ClaimedEdition => "the edition that the device claims (--standard)".into(),
            Self::BlockLength(length) => format!("{length}-byte blocks"),
            Self::Wear | Self::Sanitize | Self::PowerLoss => return None,
        })
    }
}

/// The clauses of the headline. `short_stroke` is what that option has left out, and `opt_in` counts the cases that need
/// a flag of their own.
pub(crate) fn clauses(omitted: &[Omission], short_stroke: Option<String>, opt_in: usize) -> Vec<String> {
    let untested: Vec<String> = omitted.iter().filter_map(|omission| omission.words()).chain(short_stroke).collect();
    let flags: Vec<String> = omitted.iter().filter_map(|omission| omission.opt_in_flag()).collect();
    let flags = if flags.is_empty() { String::new() } else { format!(" (no {})", joined(&flags, "or")) };
    let untested = (!untested.is_empty()).then(|| format!("not tested: {}", listed(&untested)));
    untested
        .into_iter()
        .chain((opt_in > 0).then(|| format!("{} left out{flags}", counted(opt_in, "opt-in case"))))
        .collect()
}
