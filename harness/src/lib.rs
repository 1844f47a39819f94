//! A conformance harness for SCSI disks and tape drives with protection information.
//!
//! Load [`Suites`], and [`run`] them over any [`Transport`](transports::Transport), or turn each case into a test
//! with [`Tests`].
//!
//! ```
//! use piconform::emulator::{Domain, Profile};
//! use piconform::reports::Verdict;
//! use piconform::{Consent, Options, Suites};
//!
//! let disk = Domain::new().add(&Profile::parse("disk")?);
//! let mut options = Options::default();
//! options.consent = Consent::Write;
//! options.filter = vec!["disk/path".into()];
//! let run = piconform::run(&Suites::builtin()?, "my disk", disk.connect(), &options)?;
//! assert!(run.cases.iter().any(|case| case.verdict == Verdict::Pass));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![forbid(unsafe_code)]

mod cli;
mod device;
mod error;
mod execute;
#[cfg(fuzzing)]
pub mod fuzzing;
mod language;
mod options;
mod run;
mod scan;
mod score;
mod sequence;
mod shadow;
#[cfg(test)]
mod simulator;
mod stop;

#[doc(hidden)]
pub use cli::main;
pub use error::Error;
pub use language::load::Suites;
pub use language::suite::Edition;
pub use options::{Consent, Options};
pub use run::run;
pub use run::trials::Tests;

// The crates behind these modules have more, which only piconform may rely on.

/// Emulated disks and tape drives.
pub mod emulator {
    pub use piconform_emulator::{Domain, Error, Profile};
}

/// The result of a run, and its renderings.
///
/// The structs gain fields as the JSON report gains keys, so read them by name and end a pattern with `..`.
pub mod reports {
    pub use piconform_reports::{
        Case, Cell, Device, Diagnosis, Error, Exchange, Feature, Finding, Harm, Level, Omission, Outcome,
        ProtectedField, ProtectionMethod, Report, Requirement, Run, SavedFindings, Scope, SkipKind, Standing, Summary,
        Table, Verdict, console, facts, html, json, junit,
    };
}

/// The status and the sense data of a reply.
pub mod scsi {
    pub use piconform_scsi::{Status, sense};
}

/// The [`Transport`](transports::Transport) trait, and the transports that come with piconform.
pub mod transports {
    pub use piconform_transports::{
        BlockFormat, Capabilities, Fault, LogicalUnit, PiRoute, Reply, Request, Residual, Tag, Transport, dix, iscsi,
        sg, vhost,
    };
}
