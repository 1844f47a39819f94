//! The `standard` key, which selects an edition. No other general file of the disk refers to the drafts.

use super::commands::CommandSet;
use super::drafts::{copy, sbc2r11, t10_03_176};
use super::edition::{Edition, SBC3, SBC4, SBC5};
use schemars::JsonSchema;
use serde::Deserialize;

pub(super) use t10_03_176::{CrcOrder, refuse_keys_in_other_editions};

/// The commands that are not in the general command table.
pub(super) const ADDED_COMMANDS: [CommandSet; 2] = [sbc2r11::COMMANDS, copy::COMMANDS];

/// The edition or draft that the disk follows. The drafts 03-176r4 and sbc2r11 have type 1 only and no thin
/// provisioning, and `third_party` is on by default. An sbc2r11 disk starts with type 0. Only 03-176r4 has the keys
/// `wr_crc` and `crc_order`, and it calls the ATO bit APP_TAG_OWN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Standard {
    #[serde(rename = "03-176r4")]
    Draft176,
    Sbc2r11,
    Sbc3,
    Sbc4,
    Sbc5,
}

impl Standard {
    pub(super) fn edition(self) -> &'static Edition {
        match self {
            Self::Draft176 => &t10_03_176::EDITION,
            Self::Sbc2r11 => &sbc2r11::EDITION,
            Self::Sbc3 => &SBC3,
            Self::Sbc4 => &SBC4,
            Self::Sbc5 => &SBC5,
        }
    }

    /// The value of the key, if it names a draft.
    pub(super) fn proposal_name(self) -> Option<&'static str> {
        match self {
            Self::Draft176 => Some("03-176r4"),
            Self::Sbc2r11 => Some("sbc2r11"),
            Self::Sbc3 | Self::Sbc4 | Self::Sbc5 => None,
        }
    }
}
