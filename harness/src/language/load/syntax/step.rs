//! Steps and expectations as they are written.

use super::{Instead, Map, Steps, Text};
use crate::device::buffer::PiLayout;
use piconform_yaml::{Located, Node, OneOrMany};
use schemars::JsonSchema;
use serde::Deserialize;

/// A step. It has one of `send`, `cdb`, `set`, `let`, `make`, `check`, `requires`, `wait`, `reset`, `pi_layout`, `do`,
/// `steps`, `together` and `sequence`.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Step {
    /// Sends a named command.
    pub send: Option<Text>,
    /// Sends these bytes as a CDB.
    pub cdb: Option<Node>,
    /// Changes mode page fields, as `page.field`, or whole pages.
    pub set: Option<Map<Text>>,
    /// Sets variables.
    #[serde(rename = "let")]
    pub names: Option<Map<Text>>,
    /// Builds protected blocks for `with: {lba, blocks}`, and keeps them in this variable.
    pub make: Option<Text>,
    /// Scores expressions.
    pub check: Option<OneOrMany<Node>>,
    /// Skips the case unless these hold.
    pub requires: Option<OneOrMany<Node>>,
    /// Waits until the device is ready.
    pub wait: Option<Wait>,
    /// Resets the logical unit, cuts its power, or ends the second nexus.
    pub reset: Option<Reset>,
    /// The layout of protection information from here on.
    pub pi_layout: Option<PiLayout>,
    /// Runs a procedure.
    #[serde(rename = "do")]
    pub procedure: Option<Text>,
    /// Runs several steps.
    pub steps: Option<Steps>,
    /// Sends these commands at once, without waiting for one another.
    pub together: Option<Steps>,
    /// Sends random commands, and scores each against a shadow of the medium.
    pub sequence: Option<Located<Sequence>>,
    /// With `steps`: a variable, and its values or a number of rounds.
    pub each: Option<Map<Node>>,
    /// The step runs only if this holds.
    pub when: Option<Text>,
    /// `second` for another I_T nexus, or a role.
    pub via: Option<Text>,
    /// The command's fields, or the procedure's parameters.
    pub with: Option<Map<Text>>,
    /// The data to send. Default: seeded data of the command's length.
    #[serde(alias = "data_out")]
    pub data: Option<Text>,
    /// The blocks that COMPARE AND WRITE is to find. Default: zeros.
    pub compare: Option<Text>,
    /// For WRITE SCATTERED: `with` gives the fields of a WRITE, whose blocks go as two LBA ranges. This many blocks form
    /// the range that is listed last. With 0, there is one range.
    pub scatter: Option<Text>,
    /// The bytes to expect in, where the command's layout does not say.
    pub data_in: Option<Text>,
    /// The protection information to make, and the tags that a 32-byte CDB expects.
    pub pi: Option<Pi>,
    /// The errors to put into the data or its protection information.
    pub corrupt: Option<OneOrMany<Corruption>>,
    /// A variable for the data that was sent or, if none was, that came back.
    #[serde(rename = "as")]
    pub keep: Option<Text>,
    /// The time-out in seconds.
    pub timeout: Option<Located<f64>>,
    /// What "not implemented" does to the case.
    pub absent: Option<Absent>,
    /// With `check`, the requirement.
    pub tests: Option<Text>,
    /// An outcome, a list of outcomes, an expectation, or a list of expectations that must all hold. Default: GOOD.
    /// `modelled` is whatever the earlier steps and the tables allow.
    #[schemars(with = "Option<OneOrMany<OutcomeOr<Expect>>>")]
    pub expect: Option<Node>,
}

#[derive(JsonSchema)]
#[serde(untagged)]
#[allow(dead_code, reason = "only describes the schema")]
enum OutcomeOr<T> {
    Outcome(String),
    Full(T),
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Wait {
    Ready,
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Reset {
    /// LOGICAL UNIT RESET.
    Unit,
    /// A power cycle.
    Power,
    /// The loss of the second I_T nexus.
    Nexus,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Absent {
    /// The case is skipped. This is the default.
    Skip,
    /// The reply is scored like any other.
    Score,
}

/// A random sequence. Each map gives choices with their weights.
#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Sequence {
    /// How many commands it sends.
    pub length: Text,
    /// How many blocks of each scratch range it uses. Default: 16448.
    pub span: Option<u64>,
    /// A procedure that runs first, and before each replay.
    pub start: Option<Text>,
    /// The commands that read, write, verify or unmap blocks.
    #[serde(default)]
    pub commands: Map<Located<u32>>,
    /// Procedures, which get a random number in `$roll`.
    #[serde(default)]
    pub events: Map<Located<u32>>,
    /// Protect codes. Default: 0.
    #[serde(default)]
    pub codes: Map<Located<u32>>,
    /// `same`, `after`, `before`, `overlap`, `neighbour`, `old`, `power`, `hot`, `anywhere` (the default) and `edge`.
    #[serde(default)]
    pub places: Map<Located<u32>>,
    /// `one` (the default), `few`, `page`, `power`, `any` and `longest`.
    #[serde(default)]
    pub lengths: Map<Located<u32>>,
    /// `noise` (the default), `zeros`, `ones`, `repeated` and `present`.
    #[serde(default)]
    pub data: Map<Located<u32>>,
    /// `good` (the default), `other_app_tag`, `bad_guard`, `bad_app_tag`, `bad_ref_tag`, `bad_data` and `escaped`.
    #[serde(default)]
    pub pi: Map<Located<u32>>,
    /// How many commands are sent at once. Default: 1.
    #[serde(default)]
    pub depths: Map<Located<u32>>,
    /// How often some things happen, in per cent.
    #[serde(default)]
    pub chances: crate::language::suite::mix::Chances,
}

/// Protection information to make.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Pi {
    /// Default: the true CRC.
    pub guard: Option<Text>,
    /// Default: 12ABh.
    pub app_tag: Option<Text>,
    /// That of the first interval. Default: the LBA times the intervals in a block.
    pub ref_tag: Option<Text>,
    /// What each interval adds to the reference tag. Default: 1.
    pub ref_step: Option<Text>,
}

/// A change to one block, after its protection information is made.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Corruption {
    /// `first` (the default), `middle`, `last`, `all`, or a number from 0.
    pub block: Option<Text>,
    /// The same for the block's intervals. Default: as `block` if that is `middle` or `last`, else `first`.
    pub interval: Option<Text>,
    /// Where to flip one bit: `guard`, `app_tag`, `ref_tag`, `data` or `none`.
    pub field: Option<Text>,
    /// Which bit, from the least significant. Default: the seed chooses.
    pub bit: Option<Text>,
    /// A value for the guard, or `same`.
    pub guard: Option<Text>,
    /// A value for the application tag, or `same`.
    pub app_tag: Option<Text>,
    /// A value for the reference tag, or `same`.
    pub ref_tag: Option<Text>,
}

/// A precondition or a check, with its own words for when it does not hold.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Condition {
    pub that: Text,
    #[serde(rename = "else")]
    pub otherwise: Option<String>,
    /// What is lacking is in the set-up, not in the device.
    #[serde(default)]
    pub setup: bool,
}

/// What one requirement asks of a reply.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Expect {
    /// It applies only if this holds after the reply.
    pub when: Option<Text>,
    /// The requirement.
    pub tests: Option<Text>,
    /// Allowed outcomes.
    pub allow: OneOrMany<Text>,
    /// Allowed statuses.
    pub status: OneOrMany<Text>,
    /// Allowed sense codes, as key/ASC/ASCQ in hex or by name.
    pub sense: OneOrMany<Text>,
    /// The sense key.
    pub key: Option<Text>,
    /// The additional sense code, such as 24h.
    pub asc: Option<Text>,
    /// Its qualifier.
    pub ascq: Option<Text>,
    /// Outcomes that are not allowed.
    pub except: OneOrMany<Text>,
    /// The table that gives the allowed outcomes.
    pub table: Option<Text>,
    /// Values for the table's inputs.
    pub given: Map<Text>,
    /// Wrong replies that break another requirement.
    pub instead: OneOrMany<Instead>,
    /// Replies that show that the case does not apply.
    pub or_skip: OneOrMany<Text>,
    /// The user data that must come back.
    pub data: Option<Text>,
    /// The protection information that must come back: `same` as that of `data`, or a map of fields.
    pub pi: Option<Node>,
    /// How many bytes must come back.
    pub length: OneOrMany<Text>,
    /// The residual.
    pub residual: OneOrMany<Text>,
    /// Fields of the returned data, as `page.field` or as a position.
    pub fields: Map<OneOrMany<Text>>,
    /// The FILEMARK bit of the sense data.
    pub filemark: OneOrMany<Text>,
    /// Its EOM bit.
    pub eom: OneOrMany<Text>,
    /// Its ILI bit.
    pub ili: OneOrMany<Text>,
    /// Its INFORMATION field, which must be valid.
    pub information: OneOrMany<Text>,
    /// The same as a signed number, as a tape reports it.
    pub residue: OneOrMany<Text>,
    /// Expressions that must hold.
    pub that: OneOrMany<Node>,
    /// Expectations of which one must hold.
    pub any_of: Vec<Located<Expect>>,
}

/// For each field, the allowed values: numbers, `same`, `crc` or `any`.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct PiExpect {
    pub guard: OneOrMany<Text>,
    pub app_tag: OneOrMany<Text>,
    pub ref_tag: OneOrMany<Text>,
    pub ref_step: Option<Text>,
}
