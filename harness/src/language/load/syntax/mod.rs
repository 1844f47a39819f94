//! A suite file as it is written. The JSON Schema for editors is generated from these types.

mod step;

pub(super) use step::*;

use crate::device::buffer::PiLayout;
use crate::language::suite::{DeviceKind, Edition};
use indexmap::IndexMap;
use piconform_reports::model::Level;
use piconform_yaml::{Located, Node, OneOrMany};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;

fn scalar(_: &mut SchemaGenerator) -> Schema {
    json_schema!({"type": ["string", "number", "boolean"]})
}

/// A name, a number or an expression.
#[derive(Clone, Deserialize, JsonSchema)]
#[serde(transparent)]
pub(crate) struct Text(#[schemars(schema_with = "scalar")] pub Located<String>);

impl std::ops::Deref for Text {
    type Target = Located<String>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

pub(crate) type Map<T> = IndexMap<String, T>;
pub(crate) type Steps = Vec<Located<Step>>;

/// A piconform suite. A file without `suite` is a library of definitions for the other files.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "piconform suite")]
pub(crate) struct File {
    /// The version of this format: 1.
    #[allow(dead_code, reason = "read before the rest, which a later version may change")]
    pub version: Option<u32>,
    /// The suite's name, which begins the id of each case.
    pub suite: Option<Text>,
    /// What the suite is about. It is also the title of each case that has none.
    pub title: Option<String>,
    /// The kind of device that the file is for. Default: any.
    pub device: Option<DeviceKind>,
    /// The editions under which the suite runs. Default: all.
    #[serde(default)]
    pub standard: OneOrMany<Edition>,
    /// Named expressions, lists and matrix rows.
    #[serde(default)]
    pub define: Map<Node>,
    /// The rules that cases test.
    #[serde(default)]
    pub requirements: Map<Located<Requirement>>,
    /// The layouts of pages, replies and parameter lists.
    #[serde(default)]
    pub structures: Map<Located<Structure>>,
    /// The layouts of commands.
    #[serde(default)]
    pub commands: Map<Located<Command>>,
    /// Tables of conditions and allowed outcomes.
    #[serde(default)]
    pub tables: Map<Located<Table>>,
    /// Named sequences of steps, for `do`.
    #[serde(default)]
    pub procedures: Map<Located<Procedure>>,
    /// What each case of the file starts from.
    #[serde(default)]
    pub defaults: Case,
    /// The cases.
    #[serde(default)]
    pub cases: Vec<Located<Case>>,
    /// The hash of what the file says.
    #[serde(skip)]
    pub digest: [u8; 32],
    #[serde(skip)]
    pub builtin: bool,
}

/// One rule of a standard.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Requirement {
    /// Only a broken `shall` can fail.
    pub level: Level,
    /// The editions that have the rule. Under another, breaking it only warns. Default: all.
    #[serde(default)]
    pub editions: OneOrMany<Edition>,
    /// The document, and its table or clause.
    pub source: String,
    /// False if no source at hand states the rule, or sources disagree. Default: true.
    pub confirmed: Option<bool>,
    /// The rule.
    pub rule: String,
}

/// A page, a reply or a parameter list.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Structure {
    /// It is this VPD page.
    pub vpd_page: Option<Text>,
    /// It is this mode page, or `header` for the device-specific byte and the block descriptor.
    pub mode_page: Option<Text>,
    /// The subpage of `mode_page`.
    pub subpage: Option<Text>,
    /// It is the reply to this CDB.
    pub cdb: Option<Node>,
    /// Its length, as a reply or a parameter list.
    pub length: Option<Text>,
    /// The position of each field: `2-5`, `1.3`, `1.7-5` or `1.4-3.0`.
    pub fields: Map<Text>,
    /// As a parameter list, the constants that its fields start with.
    #[serde(default)]
    pub defaults: Map<Text>,
}

/// The layout of a command.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Command {
    /// Its name in reports.
    pub title: Option<String>,
    /// Byte 0.
    pub opcode: Text,
    /// Bytes 8-9 of a variable-length CDB, or else bits 4-0 of byte 1.
    pub service_action: Option<Text>,
    /// The bytes of the CDB.
    pub length: Text,
    /// The position of each field: `2-5`, `1.3`, `1.7-5` or `1.4-3.0`.
    #[serde(default)]
    pub fields: Map<Text>,
    /// Values for the fields that a step leaves out.
    #[serde(default)]
    pub defaults: Map<Text>,
    /// What it sends.
    pub data_out: Option<Located<Transfer>>,
    /// What it returns.
    pub data_in: Option<Located<Transfer>>,
    /// Words for `is(command, word)`.
    #[serde(default)]
    pub kinds: OneOrMany<String>,
    /// Every device implements it, so a refusal never skips a case.
    #[serde(default)]
    pub mandatory: bool,
    /// A harmless form, which shows whether a device implements it.
    pub probe: Option<Probe>,
    /// Its time-out in seconds.
    pub timeout: Option<Located<f64>>,
    /// The requirement that a step without `expect` is held to.
    pub tests: Option<Text>,
}

/// The size of a transfer: one of `blocks`, `bytes` and `structure`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Transfer {
    /// Logical blocks.
    pub blocks: Option<Text>,
    /// When the blocks carry protection information.
    pub pi: Option<Text>,
    /// As many blocks to compare come first.
    #[serde(default)]
    pub compare: bool,
    /// Bytes.
    pub bytes: Option<Text>,
    /// A parameter list, whose fields `with` can set.
    pub structure: Option<Text>,
}

/// A harmless form of a command.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Probe {
    /// When the answer means something.
    pub when: Option<Text>,
    /// Its fields.
    #[serde(default)]
    pub with: Map<Text>,
}

/// A table of a standard. The first row that matches gives the allowed outcomes.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Table {
    /// Its title.
    pub title: String,
    /// The document, and its table.
    pub source: String,
    /// A table that is asked first, and decides unless it allows nothing but GOOD.
    pub first: Option<Text>,
    /// Cases that every user of the table rests on.
    #[serde(default)]
    pub rests_on: OneOrMany<Text>,
    /// The words that its inputs can be.
    #[serde(default)]
    pub words: Vec<String>,
    /// Each input, with its value where a step gives none.
    pub inputs: Map<Text>,
    /// How reports draw it.
    #[serde(default)]
    pub grid: Grid,
    /// The rows.
    pub rows: Vec<Located<Row>>,
    /// Wrong replies that break another requirement than their row's.
    #[serde(default)]
    pub instead: OneOrMany<Instead>,
}

/// The inputs that label the cells.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Grid {
    /// One grid for each value of these.
    pub each: OneOrMany<Text>,
    /// The rows.
    pub row: OneOrMany<Text>,
    /// The columns.
    pub column: OneOrMany<Text>,
}

/// A row of a table.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Row {
    /// For some inputs, the values that match.
    #[serde(default)]
    pub when: Map<OneOrMany<Text>>,
    /// A further condition, in which `$name` is an input.
    #[serde(rename = "if")]
    pub condition: Option<Text>,
    /// The allowed outcomes.
    pub allow: OneOrMany<Text>,
    /// Outcomes to leave out of them.
    #[serde(default)]
    pub except: OneOrMany<Text>,
    /// The requirement.
    pub tests: Text,
}

/// Wrong replies that break another requirement than the one under test.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Instead {
    /// When this holds.
    #[serde(rename = "if")]
    pub condition: Option<Text>,
    /// The replies.
    pub reply: OneOrMany<Text>,
    /// The requirement that they break.
    pub breaks: Text,
}

/// A named sequence of steps.
#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Procedure {
    /// Each parameter, with its default or `~`.
    #[serde(default)]
    pub params: Map<Option<Text>>,
    /// The steps.
    pub steps: Steps,
}

/// A case.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Case {
    /// Its name in the suite.
    pub id: Option<Text>,
    /// What it tests, in a line.
    pub title: Option<String>,
    /// The requirements that it tests. The first goes for each expectation that names none.
    pub tests: OneOrMany<Text>,
    /// For each variable a list of values, or a map from labels to values or rows. Each combination is a case.
    pub matrix: Map<Node>,
    /// Which combinations of the matrix to keep.
    #[serde(rename = "where")]
    pub keep: OneOrMany<Text>,
    /// Names for expressions, which are evaluated where they are used.
    #[serde(rename = "let")]
    pub names: Map<Text>,
    /// The format that it runs in.
    pub format: Option<Located<Format>>,
    /// The format that its steps give the disk.
    pub enters: Option<Located<Format>>,
    /// Preconditions: expressions, or maps with `that` and `else`.
    pub requires: OneOrMany<Node>,
    /// Cases that block this one if they fail.
    pub rests_on: OneOrMany<Text>,
    /// Cases that block only some combinations of the matrix.
    pub partly_rests_on: Option<PartialPrerequisites>,
    /// The other devices that it needs, which `--role` names.
    pub roles: OneOrMany<Text>,
    /// The lasting mark that it leaves in a drive's health data, such as `reassigns a block`. It then needs `--allow-wear`.
    pub wear: Option<String>,
    /// The flag of its own without which it is left out.
    pub opt_in: Option<crate::language::suite::OptIn>,
    /// Mode page fields to set first, as `page.field`.
    pub mode: Map<Text>,
    /// The layout of a disk's protection information.
    pub pi_layout: Option<PiLayout>,
    /// The steps.
    pub steps: Steps,
    /// With `enters`, the steps that follow an accepted FORMAT UNIT.
    pub afterwards: Steps,
    /// Steps that run however the case ends, and are not scored.
    pub finally: Steps,
}

/// Prerequisites of a part of a matrix.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct PartialPrerequisites {
    /// The combinations that need them.
    #[serde(rename = "where")]
    pub condition: Text,
    /// The cases.
    pub cases: OneOrMany<Text>,
}

/// A disk's format.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Format {
    /// The protection type, 0 to 3.
    #[serde(rename = "type")]
    pub protection: Text,
    /// The protection intervals in a block: `one` (the default) or `many`.
    pub intervals: Option<Text>,
    /// The logical block length in bytes. By default, the one that the disk has when the run begins.
    pub block_length: Option<Text>,
}
