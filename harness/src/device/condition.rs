//! Recognises a status or a sense code that reports the state of a drive, its medium or its path, such as NOT READY.
//! Such an answer says nothing about the command that received it.

use super::Answer;
use piconform_scsi::Status;
use piconform_scsi::asc::{self, not_ready, qualified};
use piconform_scsi::sense::SenseKey;

/// A state that keeps a device from being tested.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Condition {
    Busy,
    Reserved,
    Stopped,
    NotLoaded,
    BecomingReady,
    AwaitsSpinUp,
    OperationInProgress,
    Transitioning,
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
    EndlessUnitAttentions,
    LunNotSupported,
    /// CHECK CONDITION with a sense key that names no cause, or without valid sense data.
    Unexplained,
}

impl Condition {
    /// Returns `None` if the answer is about the command itself: GOOD, an invalid field, a failed check or comparison,
    /// or a tape that has stopped at a filemark or a similar place.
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
        Some(match (code.key, (code.asc, code.ascq)) {
            (SenseKey::NO_SENSE | SenseKey::RECOVERED_ERROR, _) | (_, (asc::PI_CHECK_FAILED, _)) => return None,
            (SenseKey::UNIT_ATTENTION, _) => Self::EndlessUnitAttentions,
            (SenseKey::ILLEGAL_REQUEST, qualified::LOGICAL_UNIT_NOT_SUPPORTED) => Self::LunNotSupported,
            (SenseKey::ILLEGAL_REQUEST | SenseKey::DATA_PROTECT, qualified::NO_ACCESS_RIGHTS)
            | (_, qualified::ACCESS_NOT_AUTHORIZED) => Self::Locked,
            (SenseKey::ILLEGAL_REQUEST | SenseKey::BLANK_CHECK | SenseKey::COPY_ABORTED, _) => return None,
            (SenseKey::VOLUME_OVERFLOW | SenseKey::MISCOMPARE, _) => return None,
            (_, qualified::SANITIZE_COMMAND_FAILED) => Self::SanitizeFailed,
            (_, (asc::MEDIUM_FORMAT_CORRUPTED, _)) if !is_tape => Self::Corrupt,
            (_, (asc::MEDIUM_NOT_PRESENT, _)) => Self::NoMedium,
            (_, qualified::WORM_OVERWRITE_ATTEMPTED | qualified::WORM_INTEGRITY_CHECK) => Self::WriteOnce,
            (_, (asc::INCOMPATIBLE_MEDIUM_INSTALLED, _)) => Self::WrongMedium,
            (_, qualified::SPACE_ALLOCATION_FAILED)
            | (SenseKey::NOT_READY, (asc::LOGICAL_UNIT_NOT_READY, not_ready::SPACE_ALLOCATION_IN_PROGRESS)) => {
                Self::OutOfSpace
            }
            (SenseKey::NOT_READY, (asc::LOGICAL_UNIT_NOT_READY, ascq)) => Self::of_not_ready(ascq, is_tape),
            (SenseKey::NOT_READY, _) => Self::NotReady,
            (SenseKey::DATA_PROTECT, (asc::SECURITY_ERROR, _)) => Self::Encrypted,
            (SenseKey::DATA_PROTECT, qualified::OPERATOR_SELECTED_WRITE_PROTECT) if is_tape => Self::AppendOnly,
            (SenseKey::DATA_PROTECT, _) => Self::WriteProtected,
            (SenseKey::MEDIUM_ERROR, _) => Self::MediumError,
            (SenseKey::HARDWARE_ERROR, _) => Self::HardwareError,
            (SenseKey::ABORTED_COMMAND, _) => Self::Aborted,
            _ => Self::Unexplained,
        })
    }

    /// The condition that an ASCQ of LOGICAL UNIT NOT READY reports.
    fn of_not_ready(ascq: u8, is_tape: bool) -> Self {
        use not_ready::*;
        match ascq {
            BECOMING_READY => Self::BecomingReady,
            INITIALIZING_COMMAND_REQUIRED if is_tape => Self::NotLoaded,
            INITIALIZING_COMMAND_REQUIRED => Self::Stopped,
            // The range also holds a rebuild, a recalculation, a long write and an unnamed operation.
            FORMAT_IN_PROGRESS..=SELF_TEST_IN_PROGRESS
            | START_STOP_UNIT_IN_PROGRESS
            | SANITIZE_IN_PROGRESS
            | DEPOPULATION_IN_PROGRESS => Self::OperationInProgress,
            ASYMMETRIC_ACCESS_STATE_TRANSITION => Self::Transitioning,
            TARGET_PORT_IN_STANDBY_STATE | TARGET_PORT_IN_UNAVAILABLE_STATE => Self::OtherPortActive,
            NOTIFY_ENABLE_SPINUP_REQUIRED => Self::AwaitsSpinUp,
            _ => Self::NotReady,
        }
    }

    /// Whether a command with such an answer has certainly not touched the medium.
    pub(super) fn precedes_access(self) -> bool {
        use Condition::*;
        matches!(self, Reserved | Stopped | NoMedium | OperationInProgress | OtherPortActive | Locked | WriteProtected)
    }

    /// The cause and the remedy, as text for the user.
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
            Self::OperationInProgress => (
                "it is busy with a long operation, such as a sanitize or a self-test",
                "Wait until that has ended; `sg_requests --progress` shows how far it is",
            ),
            Self::Transitioning => {
                ("its port is still changing its access state", "Wait until `sg_rtpg` shows it as active")
            }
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
                ("its encryption settings deny the access", "Turn encryption off, or load a blank cartridge")
            }
            Self::WriteProtected => (
                "it is write-protected",
                "Remove the write protection, or run without --allow-write and --allow-format",
            ),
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
            Self::EndlessUnitAttentions => {
                ("its unit attentions do not end", "Find what keeps resetting it or changing its settings")
            }
            Self::LunNotSupported => ("the target no longer has this logical unit", "Check the target's LUN mapping"),
            Self::Unexplained => ("it fails plain commands without saying why", "Check its adapter and its logs"),
        }
    }

    pub fn cause(self) -> &'static str {
        self.words().0
    }

    /// The message for the user. `sign` is the answer or the field that showed the condition.
    pub fn explain(self, sign: &dyn std::fmt::Display) -> String {
        let (cause, remedy) = self.words();
        format!("{cause} ({sign}). {remedy}")
    }
}
