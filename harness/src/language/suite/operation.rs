//! What the `kinds` of a layout say about its command.

use super::layout::Command;

/// What a command does to the medium.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    Read,
    Verify,
    Write,
    WriteSame,
    OrWrite,
    CompareAndWrite,
    Unmap,
    /// It moves blocks into or out of a cache, and changes none.
    Neutral,
}

impl Operation {
    /// By the `kinds` of a layout.
    pub fn of(command: &Command) -> Option<Self> {
        command.kinds.iter().find_map(|kind| {
            Some(match kind.as_str() {
                "read" => Self::Read,
                "verify" => Self::Verify,
                "write" | "scattered" => Self::Write,
                "write_same" => Self::WriteSame,
                "orwrite" => Self::OrWrite,
                "compare_and_write" => Self::CompareAndWrite,
                "unmap" => Self::Unmap,
                "cache" => Self::Neutral,
                _ => return None,
            })
        })
    }

    pub fn writes(self) -> bool {
        !matches!(self, Self::Read | Self::Verify | Self::Neutral)
    }
}
