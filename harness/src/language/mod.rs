//! The suite language: how a YAML file becomes cases that can be run. Nothing here sends a command.
//!
//! - `load` reads the files, resolves every name and spreads each matrix into cases.
//! - `suite` holds the result of that.
//! - `expr` parses and evaluates the expressions in them.
//! - `limits` bounds the memory and the work that a suite can ask for.

pub(crate) mod expr;
pub(crate) mod limits;
pub(crate) mod load;
pub(crate) mod suite;
