//! The ways in which a device can differ from how the run found it, apart from its blocks and single mode pages.

use super::Nexus;
use serde::{Deserialize, Serialize};

/// The journal stores these names. Their order is the one in which a user must deal with them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Change {
    /// Its power may be off.
    Power,
    /// A command that changes it has got no answer on this nexus, and may still be carried out.
    Task(Nexus),
    /// This nexus may hold a reservation, which the command with this operation code releases.
    Reservation(Nexus, u8),
    /// A sanitize operation may be in progress.
    Sanitize,
    /// It has been erased, so its PI is undefined until it is formatted.
    Erase,
    /// Its latest format may be a fast one, which need not initialize the PI.
    FastFormat,
    /// It may have another format, or none.
    Format,
    /// It may have another capacity.
    Capacity,
    /// It may be set to get another block length from its next format.
    BlockLength,
    /// The saved values of its mode pages may differ.
    SavedPages,
    /// Any mode page may have fallen back to its saved values, as after a reset.
    Reset,
    /// A stream may be open, whose identifier is not known.
    OpeningStream,
    Stream(u16),
    /// The tape may stand elsewhere.
    TapeMotion,
    /// What the cartridge held is lost, and with it the position that the tape had.
    TapeOverwrite,
    /// A case has sent a command whose effect is not known, and has not come to its end.
    Unknown,
}

impl Change {
    /// Whether ILLEGAL REQUEST shows that the command has not made this change. A tape may move before that answer.
    pub(super) fn is_prevented_by_refusal(self) -> bool {
        !matches!(self, Self::TapeMotion | Self::TapeOverwrite)
    }

    /// Whether it can alter a disk's geometry. A faulty disk may do so even though it refuses the command.
    pub(super) fn can_reshape(self) -> bool {
        matches!(self, Self::Format | Self::Sanitize | Self::Capacity | Self::BlockLength | Self::Unknown)
    }
}
