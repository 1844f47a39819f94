//! The result model. Its serde form is the JSON report, schema 1.
//!
//! Text that repeats across cases is an `Arc<str>`, because a run holds tens of thousands of them.

use crate::facts::{Lapse, Step};
use crate::{Diagnosis, SavedFindings};
use crate::{Feature, Omission};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// The version of the JSON format.
pub const SCHEMA: u32 = 1;

/// Everything that one invocation found.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The format version, [`SCHEMA`].
    pub schema: u32,
    /// The version of piconform that ran.
    #[serde(default)]
    pub tool_version: String,
    /// The title that the user gave it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub title: Option<String>,
    /// What the user noted about all of its runs, such as the tester and the lot.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// One run for each target.
    pub runs: Vec<Run>,
}

/// The results of one target.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Run {
    /// The target as the user named it, without its secret.
    pub target: String,
    /// The name that `--label` gave the target. Reports show it in place of the target.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
    /// What the device says that it is. Empty if it never answered.
    pub device: Device,
    /// Facts about the path: `transport`, `adapter`, `driver`, `kernel`.
    pub path: BTreeMap<String, String>,
    /// The editions that the device was scored against.
    pub standards: Vec<String>,
    /// The seed of the test data.
    pub seed: u64,
    /// The SHA-256 of the suites, in hex.
    pub suite_hash: String,
    /// `--strict` was given, so what would be `warn` is `fail`.
    pub strict: bool,
    /// The parts of a sharded run that this result holds, each as `K/N`. Empty for a whole run.
    pub shards: Vec<String>,
    /// The options that narrowed the cases, such as `--filter disk/*`. Empty if none did.
    pub selection: Vec<String>,
    /// The start, in seconds since 1970 (UTC).
    pub started: u64,
    /// The duration in seconds.
    pub seconds: f64,
    /// How many times the medium was formatted.
    pub formats: u32,
    /// Why the run ended early, if it did.
    pub incomplete: Option<String>,
    /// What the user should know or do, such as how to restore a format.
    pub notes: Vec<String>,
    /// What the run saw of PI, for each format in which it scored a case. `None` in a result of release 0.1.0.
    pub scope: Option<Vec<Scope>>,
    /// The logical block length that a disk had when the run began. `None` on a tape, and in older results.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub block_length: Option<u32>,
    /// What the options kept from being tested.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub omitted: BTreeSet<Omission>,
    /// The features that `--require` demands of this device.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub required: BTreeSet<Feature>,
    /// What the baseline lists as scored, and this run has not scored. It fails the run.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub lost: Vec<String>,
    /// Each requirement that a case names, by id.
    pub requirements: BTreeMap<Arc<str>, Requirement>,
    /// Each table that a case was scored against, by id.
    pub tables: BTreeMap<Arc<str>, Table>,
    /// The causes of the failures. `None` in older results. [`Run::findings`] puts them into words.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub diagnosis: Option<Diagnosis>,
    /// The findings that the result was saved with. They stand in for a missing diagnosis.
    #[serde(rename = "findings", skip_serializing)]
    pub saved_findings: SavedFindings,
    /// The cases, in the order of the suites.
    pub cases: Vec<Case>,
}

/// What the scored cases did with PI in one format of a disk, or on a tape.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Scope {
    /// The protection type, 0 to 3. `None` on a tape.
    pub protection_type: Option<u8>,
    /// A block has several protection intervals.
    pub intervals: bool,
    /// The logical block length, if it is not the one that the disk had when the run began.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub other_block_length: Option<u32>,
    /// The disk reaches past LBA 2^32, but `--short-stroke` kept this format below it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub below_lba_2p32: bool,
    /// PI, or a tape block's CRC, crossed the path in a command that ended with GOOD status.
    pub pi_moved: bool,
    /// The fields in which the device found an error that a case had put there.
    pub checked: BTreeSet<ProtectedField>,
    /// On a tape, the methods under which the drive found such an error.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub methods: BTreeSet<ProtectionMethod>,
}

impl Scope {
    /// Joins this to the entry of its format in `all`, which stays in order. Returns whether `all` has changed.
    pub fn add_to(&self, all: &mut Vec<Self>) -> bool {
        let format = |scope: &Self| (scope.other_block_length, scope.protection_type, scope.intervals);
        match all.binary_search_by_key(&format(self), format) {
            Ok(at) => {
                let known = &mut all[at];
                let before = known.clone();
                known.pi_moved |= self.pi_moved;
                known.below_lba_2p32 |= self.below_lba_2p32;
                known.checked.extend(&self.checked);
                known.methods.extend(&self.methods);
                *known != before
            }
            Err(at) => {
                all.insert(at, self.clone());
                true
            }
        }
    }
}

/// A method of logical block protection on tape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ProtectionMethod {
    /// Method 01h.
    ReedSolomon,
    /// Method 02h.
    Crc32c,
}

/// A field that a device checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ProtectedField {
    /// The logical block guard, or a tape block's CRC.
    Guard,
    /// The logical block application tag.
    AppTag,
    /// The logical block reference tag.
    RefTag,
}

/// A device's identity. All of it is text from the device, and may hold anything.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Device {
    /// `disk`, `tape`, or the peripheral device type in hex.
    pub kind: String,
    /// The vendor identification.
    pub vendor: String,
    /// The product identification.
    pub product: String,
    /// The product revision level.
    pub firmware: String,
    /// The unit serial number.
    pub serial: String,
    /// The logical unit's designator from VPD page 83h, in hex.
    pub designator: String,
    /// What it claimed when the run began, as `(name, value)` in the order to show them.
    pub claims: Vec<(String, String)>,
}

/// How strongly the standard asks for something.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    /// Mandatory.
    #[default]
    Shall,
    /// Recommended.
    Should,
    /// Permitted.
    May,
}

/// One rule of a standard.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Requirement {
    /// Shall, should or may.
    pub level: Level,
    /// A source that we opened states it, and none contradicts it.
    pub confirmed: bool,
    /// The editions that have it, if the device is scored against none of them. It can then only warn.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub only_in: Vec<String>,
    /// The document and its table or clause.
    pub source: String,
    /// The rule in our own words.
    pub rule: String,
}

/// A table of a standard, to be drawn as grids. The cases supply the cells.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Table {
    /// Its title.
    pub title: String,
    /// The document and its table number.
    pub source: String,
    /// The replies that each of its rules allows, in the order of the rules. Empty in a result of release 0.1.0.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub allowed: Vec<Arc<str>>,
    /// The same without the names of the sense codes, as `GOOD or 0B/10/02`. Empty in older results.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub brief: Vec<Arc<str>>,
    /// The name of each of those codes.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub codes: BTreeMap<String, String>,
}

/// A place in a [`Table`] that a case exercised.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(default)]
pub struct Cell {
    /// The id of the table.
    pub table: Arc<str>,
    /// Which of the table's grids, such as `type=1`. Empty if it has only one.
    pub grid: Arc<str>,
    /// The row label, such as `code=1`.
    pub row: Arc<str>,
    /// The column label, such as `field=guard`.
    pub column: Arc<str>,
    /// Which of the table's rules gave the allowed outcomes, counted from 1.
    pub rule: u32,
    /// The reply was not among those outcomes. A result of release 0.1.0 does not tell.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub missed: bool,
}

/// The outcome of a case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// The reply was checked, and is in the allowed set.
    Pass,
    /// A confirmed "shall" is broken.
    Fail,
    /// A "should" is broken, or a rule that is unconfirmed.
    Warn,
    /// Does not apply to this device, edition or transport, or lacks consent.
    Skip,
    /// Applies, but something that it needs has failed.
    Blocked,
    /// The transport or the harness failed, so nothing is known about the device.
    Error,
}

/// Why a case was skipped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SkipKind {
    /// The device does not claim what the case tests.
    NotApplicable,
    /// The user has not allowed what the case would do.
    Consent,
    /// The transport, the scratch range or the set of devices at hand cannot carry the case.
    Setup,
    /// The case runs only with a flag of its own, such as `--allow-wear`. A device can conform without it.
    OptIn,
}

/// The result of one case.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Case {
    /// Its stable id, such as `disk/write/bad-field[type=1,cmd=write16]`.
    pub id: String,
    /// The verdict.
    pub verdict: Verdict,
    /// What it tests, in a line.
    #[serde(default)]
    pub title: Arc<str>,
    /// The suite file and line, as `file:line`.
    #[serde(default)]
    pub file: Arc<str>,
    /// The ids of the requirements that it tests. For `pass`, `fail` and `warn`, only those that it came to score.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tests: Vec<Arc<str>>,
    /// For `fail` and `warn`, the requirement that is broken; a user's case may name none.
    /// For `blocked`, the requirement of the finding that blocks it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub requirement: Option<Arc<str>>,
    /// Why the verdict is not `pass`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<Arc<str>>,
    /// For `skip`, its kind.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub skip: Option<SkipKind>,
    /// For `blocked`, the id of the case that failed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub blocked_by: Option<Arc<str>>,
    /// The table cells that it exercised.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub cells: Vec<Cell>,
    /// For `fail`, `warn` and `error`, every command up to the one at fault. For `pass`, the commands
    /// that were scored against a table.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub exchanges: Vec<Exchange>,
    /// The facts of its commands and events, up to the one at fault. A pass has them only in a shard.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub steps: Vec<Step>,
    /// For `fail` and `warn`, how the reply to its last step was wrong.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lapse: Option<Box<Lapse>>,
    /// For `fail`, `warn` and `error`, a shell command that runs this case again. It is already quoted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub repeat: Option<String>,
    /// For a failure of a random sequence, a suite file that sends the few commands which show it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub replay: Option<String>,
    /// How many commands its random sequences have sent.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub random_commands: u64,
    /// The reason given by the baseline entry that lists this case, if one does.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub baseline: Option<Arc<str>>,
    /// The duration in seconds.
    #[serde(default)]
    pub seconds: f64,
}

fn is_zero(number: &u64) -> bool {
    *number == 0
}

/// What a command would destroy, as the safety gate judges it from its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Harm {
    /// No data.
    Nothing,
    /// The blocks that it names, or a tape from its position on.
    Overwrites,
    /// The blocks past a new capacity.
    Resizes,
    /// All that the medium holds.
    Erases,
    /// The effect of the command is not known.
    Unknown,
}

/// One command and its reply.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Exchange {
    /// The command and its fields, such as `WRITE (16) lba=5 blocks=4 wrprotect=1`.
    pub command: String,
    /// The CDB, as hex bytes.
    pub cdb: String,
    /// The role or nexus that it went to. Empty for the target itself.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub via: String,
    /// What was allowed.
    pub allowed: Arc<str>,
    /// What came back, decoded.
    pub got: String,
    /// The raw sense data, as hex bytes.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub sense: String,
    /// The replies, such as unit attentions, after which the command was sent again.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub retried: Vec<String>,
    /// The same command for `sg_raw`, already quoted. Given for `fail`, `warn` and `error`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sg_raw: Option<String>,
    /// What the command would destroy. Given with `sg_raw`, except in the results of release 0.1.0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub harm: Option<Harm>,
    /// This is the exchange that broke the requirement.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub at_fault: bool,
}
