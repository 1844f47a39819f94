//! The errors of a command, or of an operation that takes several commands.

use super::{Answer, Consent};
use piconform_transports::Fault;

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum DeviceError {
    /// The user has not allowed it. Nothing was sent.
    #[error("needs {}", .0.flag())]
    NeedsConsent(Consent),
    /// The safety gate or the path refuses the command, for this reason. Nothing was sent.
    #[error("{0}")]
    NotSent(String),
    /// Nothing was sent.
    #[error("the device accepted a format that it had to refuse, so no more are tried")]
    FormatsBarred,
    /// The path failed.
    #[error("{0}")]
    Fault(Fault),
    /// The device has refused a command that piconform sent outside the steps of a case.
    #[error("{command} was answered with {answer}")]
    Refused { command: String, answer: Answer },
    /// The path now leads to a different logical unit or medium than at the start. Nothing more is sent.
    #[error("{0}")]
    Changed(String),
    /// The operation cannot continue, because of the device's answer or an error of the journal.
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
