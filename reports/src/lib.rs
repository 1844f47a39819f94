//! The result of a piconform run, and its renderings.
//!
//! ```
//! use piconform_reports::{Report, Run, console};
//!
//! let run = Run { target: "emu:disk".into(), incomplete: Some("interrupted".into()), ..Run::default() };
//! let report = Report::new("0.1.0", vec![run]);
//! assert_eq!(report.outcome().exit_code(), 3);
//! assert!(console::render(&report, false).contains("interrupted"));
//! ```
#![forbid(unsafe_code)]

mod baseline;
pub mod console;
mod diagnosis;
mod diff;
mod error;
mod evidence;
pub mod facts;
mod few;
mod findings;
pub mod html;
pub mod json;
pub mod junit;
mod lot;
mod merge;
pub mod model;
mod omission;
mod output;
mod require;
mod scope;
mod summary;
mod terminal;
mod text;
mod tray;

pub use baseline::Baseline;
pub use diagnosis::Diagnosis;
pub use diff::{Diff, diff};
pub use error::Error;
pub use findings::{Finding, SavedFindings};
pub use lot::Lot;
pub use merge::merge;
pub use model::*;
pub use omission::Omission;
pub use output::Output;
pub use require::Feature;
pub use summary::{Outcome, Standing, Summary};
pub use terminal::Style;
pub use text::plain;
