//! The `standard` key, which selects an edition. No other general file of the drive refers to the drafts.

use super::drafts::{t10_00_318, t10_07_374};
use super::edition::{Edition, SSC4};
use schemars::JsonSchema;
use serde::Deserialize;

/// The message for a `methods` key that names a method which the edition lacks.
pub(super) const METHOD_NOT_IN_EDITION: &str =
    "`methods`: ssc4 has rs and crc32c, 07-374r2 has rs and fc, and 00-318r0 has none";

/// The edition that the drive follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
pub(crate) enum Standard {
    /// SSC-4, with SSC-5's additions.
    #[serde(rename = "ssc4")]
    Ssc4,
    /// The proposal for logical block protection. Its methods are rs and fc, and its WDPR field replaces
    /// `write_errors`.
    #[serde(rename = "07-374r2")]
    Draft374,
    /// The proposal for commands that carry their address. It has no protection and no explicit address mode.
    #[serde(rename = "00-318r0")]
    Draft318,
}

impl Standard {
    pub(super) fn edition(self) -> &'static Edition {
        match self {
            Self::Ssc4 => &SSC4,
            Self::Draft374 => &t10_07_374::EDITION,
            Self::Draft318 => &t10_00_318::EDITION,
        }
    }

    /// The value of the key, if it names a draft.
    pub(super) fn proposal_name(self) -> Option<&'static str> {
        match self {
            Self::Ssc4 => None,
            Self::Draft374 => Some("07-374r2"),
            Self::Draft318 => Some("00-318r0"),
        }
    }
}
