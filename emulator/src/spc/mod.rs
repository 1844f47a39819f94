//! The primary commands and the support code that every kind of device shares.
//!
//! A kind of device is a [`Model`], which holds its profile keys and builds a [`Device`]. The device runs one [`Task`]
//! at a time, and calls on the modules here for the commands that SPC defines.

pub(crate) mod codes;
pub(crate) mod condition;
pub(crate) mod inquiry;
pub(crate) mod mode;
pub(crate) mod model;
pub(crate) mod nexus;
pub(crate) mod opcodes;
pub(crate) mod queue;
pub(crate) mod task;
pub(crate) mod unit;
