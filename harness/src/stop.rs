//! Why a case ends before its last step.

use crate::device::DeviceError;
use crate::journal::WriteError;
use piconform_reports::model::SkipKind;
use piconform_transports::Fault;
use std::fmt;

/// What cuts a step short.
#[derive(Clone, Debug)]
pub(crate) enum Stop {
    /// The case cannot be scored on this device, with this consent or over this path.
    Skip(SkipKind, String),
    /// The device broke a rule, which the case has recorded.
    Broken,
    /// The case would format a device that has already accepted a format that it had to refuse.
    FormatsBarred,
    /// Nothing can be learned: the device is not ready, or the suite asks for the impossible.
    Error(String),
    /// The path failed.
    Fault(Fault),
    /// The device was reset under a case that had set something up.
    Reset,
    /// The user asked the run to stop.
    Interrupted,
}

impl Stop {
    pub fn not_applicable(reason: impl Into<String>) -> Self {
        Self::Skip(SkipKind::NotApplicable, reason.into())
    }

    pub fn setup(reason: impl Into<String>) -> Self {
        Self::Skip(SkipKind::Setup, reason.into())
    }

    pub fn error(reason: impl Into<String>) -> Self {
        Self::Error(reason.into())
    }
}

impl From<DeviceError> for Stop {
    fn from(error: DeviceError) -> Self {
        match error {
            DeviceError::NeedsConsent(_) => Self::Skip(SkipKind::Consent, error.to_string()),
            DeviceError::NotSent(reason) => Self::setup(reason),
            DeviceError::Fault(fault) => Self::Fault(fault),
            DeviceError::Failed(cause) => Self::Error(cause),
            DeviceError::Reset => Self::Reset,
            DeviceError::Interrupted => Self::Interrupted,
        }
    }
}

impl From<WriteError> for Stop {
    fn from(error: WriteError) -> Self {
        Self::Error(error.to_string())
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Skip(_, reason) | Self::Error(reason) => f.write_str(reason),
            Self::Broken => f.write_str("the device broke a rule"),
            Self::FormatsBarred => {
                f.write_str("the device accepted a format that it had to refuse, so no more are tried")
            }
            Self::Fault(fault) => fault.fmt(f),
            Self::Reset => f.write_str("the device was reset again and again during the case"),
            Self::Interrupted => f.write_str("the run was interrupted"),
        }
    }
}
