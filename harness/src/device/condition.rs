//! The answers that tell of the state of a drive, its medium or its path, and not of the command that got them.

use super::Answer;
use piconform_scsi::Status;
use piconform_scsi::sense::SenseKey;

/// The ASC of a failed check of protection information, or of a tape block's CRC.
const PI_CHECK_FAILED: u8 = 0x10;

/// A state that keeps a device from being tested.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Condition {
    Busy,
    Reserved,
    Stopped,
    NotLoaded,
    BecomingReady,
    AwaitsSpinUp,
    AtWork,
    OtherPortActive,
    NoMedium,
    WrongMedium,
    NotReady,
    Corrupt,
    SanitizeFailed,
    Locked,
    Encrypted,
    WriteProtected,
    OutOfSpace,
    WriteOnce,
    AppendOnly,
    MediumError,
    HardwareError,
    Aborted,
    EndlessAttentions,
    Gone,
    /// CHECK CONDITION with a key that says nothing, or without valid sense data.
    Unexplained,
}

impl Condition {
    /// `None` for an answer about the command itself: GOOD, a refusal of its fields, a failed check or comparison, or
    /// the place at which a tape has stopped.
    pub fn of(answer: &Answer, is_tape: bool) -> Option<Self> {
        let code = match (answer.status, &answer.sense) {
            (Status::RESERVATION_CONFLICT, _) => return Some(Self::Reserved),
            (Status::BUSY | Status::TASK_SET_FULL | Status::ACA_ACTIVE | Status::TASK_ABORTED, _) => {
                return Some(Self::Busy);
            }
            (Status::CHECK_CONDITION, None) => return Some(Self::Unexplained),
            (_, None) => return None,
            (_, Some(sense)) => sense.code,
        };
        Some(match (code.key, code.asc, code.ascq) {
            (SenseKey::NO_SENSE | SenseKey::RECOVERED_ERROR, ..) | (_, PI_CHECK_FAILED, _) => return None,
            (SenseKey::UNIT_ATTENTION, ..) => Self::EndlessAttentions,
            (SenseKey::ILLEGAL_REQUEST, 0x25, 0x00) => Self::Gone,
            (SenseKey::ILLEGAL_REQUEST | SenseKey::DATA_PROTECT, 0x20, 0x02) | (_, 0x74, 0x71) => Self::Locked,
            (SenseKey::ILLEGAL_REQUEST | SenseKey::BLANK_CHECK | SenseKey::COPY_ABORTED, ..) => return None,
            (SenseKey::VOLUME_OVERFLOW | SenseKey::MISCOMPARE, ..) => return None,
            (_, 0x31, 0x03) => Self::SanitizeFailed,
            (_, 0x31, _) if !is_tape => Self::Corrupt,
            (_, 0x3A, _) => Self::NoMedium,
            (_, 0x30, 0x0C | 0x0D) => Self::WriteOnce,
            (_, 0x30, _) => Self::WrongMedium,
            (_, 0x27, 0x07) | (SenseKey::NOT_READY, 0x04, 0x14) => Self::OutOfSpace,
            (SenseKey::NOT_READY, 0x04, 0x01) => Self::BecomingReady,
            (SenseKey::NOT_READY, 0x04, 0x02) if is_tape => Self::NotLoaded,
            (SenseKey::NOT_READY, 0x04, 0x02) => Self::Stopped,
            (SenseKey::NOT_READY, 0x04, 0x04..=0x09 | 0x1A | 0x1B | 0x24) => Self::AtWork,
            (SenseKey::NOT_READY, 0x04, 0x0A..=0x0C) => Self::OtherPortActive,
            (SenseKey::NOT_READY, 0x04, 0x11) => Self::AwaitsSpinUp,
            (SenseKey::NOT_READY, ..) => Self::NotReady,
            (SenseKey::DATA_PROTECT, 0x74, _) => Self::Encrypted,
            (SenseKey::DATA_PROTECT, 0x5A, 0x02) if is_tape => Self::AppendOnly,
            (SenseKey::DATA_PROTECT, ..) => Self::WriteProtected,
            (SenseKey::MEDIUM_ERROR, ..) => Self::MediumError,
            (SenseKey::HARDWARE_ERROR, ..) => Self::HardwareError,
            (SenseKey::ABORTED_COMMAND, ..) => Self::Aborted,
            _ => Self::Unexplained,
        })
    }

    /// Whether a command with such an answer has certainly not touched the medium.
    pub(super) fn precedes_access(self) -> bool {
        use Condition::*;
        matches!(self, Reserved | Stopped | NoMedium | OtherPortActive | Locked | WriteProtected)
    }

    /// What is the matter, and what the user can do about it.
    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Busy => ("it does not run commands", "Stop its other users, or reset it"),
            Self::Reserved => (
                "another initiator has reserved it",
                "Release the reservation on that host; `sg_persist --read-reservation` shows a persistent one",
            ),
            Self::Stopped => {
                ("it is spun down", "Start it with `sg_start --start`; a run with --allow-write does that itself")
            }
            Self::NotLoaded => ("its cartridge is not loaded", "Load it with `mt load`"),
            Self::BecomingReady => (
                "it is still becoming ready",
                "Wait until `sg_turs` succeeds; the first load of an LTO-9 cartridge takes up to two hours",
            ),
            Self::AwaitsSpinUp => {
                ("it waits for its adapter or expander to let it spin up", "Check their spin-up settings")
            }
            Self::AtWork => (
                "it is busy with a long operation, such as a sanitize or a self-test",
                "Wait until that has ended; `sg_requests --progress` shows how far it is",
            ),
            Self::OtherPortActive => {
                ("this port is on standby or unavailable", "Name a path through an active port; `sg_rtpg` lists them")
            }
            Self::NoMedium => ("it has no medium", "Load one that may be overwritten"),
            Self::WrongMedium => (
                "it cannot use its medium, which may be a cleaning cartridge or one of another generation",
                "Load a data cartridge that it can write",
            ),
            Self::NotReady => ("it is not ready", "Check its power and its cables, and then power it off and on"),
            Self::Corrupt => (
                "its format is corrupt, as after a format that was cut off",
                "Give --allow-format, and piconform formats it first",
            ),
            Self::SanitizeFailed => ("a sanitize operation has failed on it", "Repeat that with `sg_sanitize`"),
            Self::Locked => (
                "it is locked",
                "Unlock it with its key, or erase it with the PSID on its label, for example with `sedutil-cli`",
            ),
            Self::Encrypted => {
                ("its encryption settings bar the access", "Turn encryption off, or load a blank cartridge")
            }
            Self::WriteProtected => {
                ("it is write-protected", "Lift the protection, or run without --allow-write and --allow-format")
            }
            Self::OutOfSpace => ("it is thin provisioned, and its pool has no space left", "Give the pool more space"),
            Self::WriteOnce => {
                ("its cartridge is write-once (WORM), which a test would use up", "Load a rewritable cartridge")
            }
            Self::AppendOnly => (
                "it is in append-only mode, and overwrites nothing",
                "Unload the cartridge, and set WRITE MODE to 0 in the Device Configuration Extension mode page",
            ),
            Self::MediumError => (
                "its medium is damaged",
                "On a disk, choose other blocks with --scratch; on a tape drive, clean it or load another cartridge",
            ),
            Self::HardwareError => {
                ("it reports a failure of its hardware", "Power it off and on, and read its logs with `sg_logs`")
            }
            Self::Aborted => ("it aborts plain commands", "Check its cables, its expander and its adapter"),
            Self::EndlessAttentions => {
                ("its unit attentions do not end", "Find what keeps resetting it or changing its settings")
            }
            Self::Gone => ("the target no longer has this logical unit", "Check the target's LUN mapping"),
            Self::Unexplained => ("it fails plain commands without saying why", "Check its adapter and its logs"),
        }
    }

    pub fn cause(self) -> &'static str {
        self.words().0
    }

    /// The one message for the user. `sign` is what showed the condition.
    pub fn explain(self, sign: &dyn std::fmt::Display) -> String {
        let (cause, cure) = self.words();
        format!("{cause} ({sign}). {cure}")
    }
}
