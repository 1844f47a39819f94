//! Why a command, or a job of several commands, did not come to a usable end.

use super::{Answer, Consent};
use piconform_transports::Fault;

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum DeviceError {
    /// The user has not allowed it. Nothing was sent.
    #[error("needs {}", .0.flag())]
    NeedsConsent(Consent),
    /// The gate or the path does not take it, for this reason. Nothing was sent.
    #[error("{0}")]
    NotSent(String),
    /// The path failed.
    #[error("{0}")]
    Fault(Fault),
    /// The device has refused one of this layer's own commands.
    #[error("{command} was answered with {answer}")]
    Refused { command: String, answer: Answer },
    /// The path leads to another unit or medium than at first. Nothing more is sent.
    #[error("{0}")]
    Changed(String),
    /// The device's answer, or the journal, does not let the job go on.
    #[error("{0}")]
    Failed(String),
    /// The device has lost what earlier commands had set up: it was reset, or its medium was changed.
    #[error("the device was reset")]
    Reset,
    #[error("the run was interrupted")]
    Interrupted,
}

pub(crate) type Result<T = ()> = std::result::Result<T, DeviceError>;

impl DeviceError {
    pub(super) fn refused(command: impl Into<String>, answer: Answer) -> Self {
        Self::Refused { command: command.into(), answer }
    }
}

impl From<Fault> for DeviceError {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::Unsupported(reason) => Self::NotSent(reason),
            fault => Self::Fault(fault),
        }
    }
}

impl From<crate::device::journal::WriteError> for DeviceError {
    fn from(error: crate::device::journal::WriteError) -> Self {
        Self::Failed(error.to_string())
    }
}
