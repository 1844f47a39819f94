//! The limits on suites, beyond those on any YAML file. They lie well above real use.

use std::sync::LazyLock;
use std::time::Duration;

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
/// The work of one case, or of one burst of a sequence. A unit is a step, a term, or a pass over [`BYTES_PER_UNIT`].
pub(crate) const CASE_WORK: Raisable = Raisable(20_000_000);
/// The work of one load, most of which goes into `where`. It grows as [`LOAD_BYTES`] does.
pub(crate) const LOAD_WORK: Raisable = Raisable(40_000_000);
pub(crate) const BYTES_PER_UNIT: usize = 64;
/// The work that a case gets back for each command that is answered, and the passes over that command's data.
pub(crate) const COMMAND_REFUND: usize = 1000;
pub(crate) const PASSES_REFUND: usize = 32;
/// The work of a step that sends commands of the runner's own, and of reading a page.
pub(crate) const DEVICE_STEP_WORK: usize = 150;
pub(crate) const PAGE_WORK: usize = 10;
/// The bytes of all buffers that one case, or one load, holds at once.
pub(crate) const HELD_DATA: Raisable = Raisable(160 << 20);
/// The bytes of memory that the suites of one load take, by estimate.
pub(crate) const LOAD_BYTES: Raisable = Raisable(160 << 20);
/// The limits on a load are against a few lines that expand without end, and not against a large tree. So they grow by
/// their own size for each [`GROWTH_TEXT`] bytes of the user's files. One file counts with at most [`GROWTH_PER_FILE`]
/// bytes, and all together until the limits are [`MOST_GROWTH`] times as high, which is about what [`CASES`] needs.
pub(crate) const GROWTH_TEXT: usize = 320 << 10;
pub(crate) const GROWTH_PER_FILE: usize = 64 << 10;
pub(crate) const MOST_GROWTH: usize = 10;
/// The faults after which a load looks no further.
pub(crate) const FAULTS: usize = 1000;
/// The commands of one case, outside its sequences.
pub(crate) const CASE_COMMANDS: Raisable = Raisable(1_000_000);
/// The rounds of all `each` steps of one case.
pub(crate) const CASE_ROUNDS: Raisable = Raisable(1_000_000);
/// The different cells of tables that one case looks up.
pub(crate) const CELLS: Raisable = Raisable(50_000);
/// The bytes that are kept of each label of such a cell.
pub(crate) const LABEL: usize = 256;
/// The constants that one expression can come to, over all values of the matrix.
pub(crate) const CONSTANTS: Raisable = Raisable(1_000_000);
/// The blocks of one scratch range that a sequence may use. Its shadow holds them all.
pub(crate) const SPAN: u64 = 1 << 20;
/// The rounds of one `each`.
pub(crate) const ROUNDS: usize = 100_000;
/// The suite files of one run.
pub(crate) const FILES: usize = 10_000;

/// The variable of the environment that multiplies each [`Raisable`] limit.
pub(crate) const FACTOR_NAME: &str = "PICONFORM_LIMIT_FACTOR";
/// The end of the message of such a limit.
pub(crate) const HOW_TO_RAISE: &str = "; PICONFORM_LIMIT_FACTOR can raise it";

static FACTOR: LazyLock<Option<usize>> = LazyLock::new(|| match std::env::var_os(FACTOR_NAME) {
    Some(text) if !text.is_empty() => text.to_str()?.trim().parse().ok().filter(|factor| (1..=1000).contains(factor)),
    _ => Some(1),
});

pub(crate) fn check_factor() -> Result<(), &'static str> {
    FACTOR.map(drop).ok_or("write a whole number from 1 to 1000")
}

/// A limit that guards only time and memory. The first release had none of these, so a user who has the time and the
/// memory can raise them.
#[derive(Clone, Copy)]
pub(crate) struct Raisable(usize);

impl Raisable {
    pub fn get(self) -> usize {
        self.0.saturating_mul(FACTOR.unwrap_or(1))
    }
}

/// A time-out in seconds.
pub(crate) fn timeout(seconds: f64) -> Result<Duration, String> {
    const WEEK: f64 = 604_800.0;
    if (0.001..=WEEK).contains(&seconds) {
        Ok(Duration::from_secs_f64(seconds))
    } else {
        Err(format!("a time-out is 0.001 to {WEEK} seconds"))
    }
}
