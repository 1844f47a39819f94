//! Runs the steps of one case.
//!
//! | Type | Job |
//! |---|---|
//! | [`Execution`] | Goes through the steps, and sends their commands |
//! | `Session` | What the steps share: the devices, the variables and the budget |
//! | `View` | Evaluates expressions about one command and its reply |
//! | `Builder` | Makes a command and its buffers |
//! | `Judge` | Scores one reply |
//! | `Log` | What the case has sent and seen |
//! | `Sequencer` | Runs a random sequence, and shrinks its failure |

mod budget;
mod build;
mod command;
mod contents;
mod device_condition;
mod drafts;
mod entering;
mod evidence;
mod facts;
mod judge;
mod log;
mod modelled;
mod modes;
mod outage;
mod payload;
mod probe;
mod repeat;
mod scatter;
mod send;
mod sequence;
mod session;
pub(crate) mod shell;
mod steps;
mod support;
mod tables;
mod together;
mod unit;
mod view;

pub(crate) use evidence::{Evidence, Observations, skipped, unscored};
pub(crate) use repeat::Repeat;
pub(crate) use steps::Execution;
pub(crate) use unit::{Context, Original, StressLeft, Unit};
