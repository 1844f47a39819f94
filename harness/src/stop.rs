//! Why a case ends before its last step.

use crate::device::journal::WriteError;
use crate::device::preflight::Access;
use crate::device::{Answer, Condition, DeviceError};
use crate::language::expr;
use piconform_reports::model::SkipKind;
use piconform_scsi::Status;
use piconform_scsi::sense::SenseCode;
use piconform_transports::Fault;
use std::fmt;

/// The reason why a step ends its case.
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
    /// An answer that was not allowed may report a condition of the device, and not a defect in the command. The runner
    /// finds out which.
    Suspect(Box<Suspect>),
    /// The path failed.
    Fault(Fault),
    /// The device was reset after the case had set something up, such as a mode page.
    Reset,
    /// The user asked the run to stop.
    Interrupted,
}

/// An answer, and the command of the case that received it. The runner compares these between attempts to see whether
/// an answer repeats.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct SeenAnswer {
    /// How many commands the steps had sent. `None` for a query that no step scores.
    pub step: Option<usize>,
    pub status: Status,
    pub code: Option<SenseCode>,
}

impl SeenAnswer {
    pub fn of(answer: &Answer, step: Option<usize>) -> Self {
        Self { step, status: answer.status, code: answer.sense.as_ref().map(|sense| sense.code) }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Suspect {
    pub seen_answer: SeenAnswer,
    pub condition: Condition,
    /// Which of the run's units gave it, if not the one that the case is about.
    pub unit: Option<usize>,
    pub access: Access,
    /// The command and its answer, as text.
    pub text: String,
}

impl fmt::Display for Suspect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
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
            DeviceError::Failed(cause) | DeviceError::Changed(cause) => Self::Error(cause),
            DeviceError::Refused { ref answer, .. } => match Condition::of(answer, false) {
                Some(condition) => {
                    let (seen_answer, text) = (SeenAnswer::of(answer, None), error.to_string());
                    Self::Suspect(Box::new(Suspect {
                        seen_answer,
                        condition,
                        unit: None,
                        access: Access::default(),
                        text,
                    }))
                }
                None => Self::Error(error.to_string()),
            },
            DeviceError::FormatsBarred => Self::FormatsBarred,
            DeviceError::Reset => Self::Reset,
            DeviceError::Interrupted => Self::Interrupted,
        }
    }
}

impl From<expr::Error> for Stop {
    fn from(error: expr::Error) -> Self {
        Self::Error(error.to_string())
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
            Self::FormatsBarred => DeviceError::FormatsBarred.fmt(f),
            Self::Suspect(suspect) => suspect.fmt(f),
            Self::Fault(fault) => fault.fmt(f),
            Self::Reset => f.write_str("the device was reset again and again during the case"),
            Self::Interrupted => f.write_str("the run was interrupted"),
        }
    }
}
