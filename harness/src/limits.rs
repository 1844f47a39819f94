//! The limits on suites, beyond those on any YAML file. They lie well above real use.

/// The cases that one matrix may give.
pub(crate) const MATRIX: usize = 100_000;
/// The cases of all suites together.
pub(crate) const CASES: usize = 500_000;
/// The bytes of all case ids together.
pub(crate) const ID_BYTES: usize = 64 << 20;
/// The bytes of one buffer.
pub(crate) const TRANSFER: usize = 64 << 20;
/// The bytes of one CDB.
pub(crate) const CDB: usize = 260;
/// How deeply expressions, definitions and procedures may nest.
pub(crate) const DEPTH: usize = 64;
/// The terms of one expression, with its definitions written out.
pub(crate) const TERMS: usize = 10_000;
/// The terms and steps of one file, with its definitions and procedures written out.
pub(crate) const WORK: usize = 500_000;
/// The steps and terms that one case may run, and the KiB of data that it may make. A sequence has as much for each move.
pub(crate) const CASE_WORK: usize = 4_000_000;
/// The blocks of one scratch range that a sequence may use. Its shadow holds them all.
pub(crate) const SPAN: u64 = 1 << 20;
/// The rounds of one `each`.
pub(crate) const ROUNDS: usize = 100_000;
/// The suite files of one run.
pub(crate) const FILES: usize = 10_000;
