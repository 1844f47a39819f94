//! What the loaded files define, in words: for `explain`, `list` and the reference page.

use super::sources;
use super::syntax::{Command, File, Map, Procedure, Structure, Text, Transfer};
use crate::language::expr;
use crate::language::suite::DeviceKind;
use piconform_yaml::{Kind, Node, Place};
use std::borrow::Cow;

/// The kinds of things that a suite can name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Category {
    Command,
    Page,
    Name,
    Procedure,
    Table,
}

/// One definition.
pub(crate) struct Entry {
    pub category: Category,
    pub name: String,
    pub device: Option<DeviceKind>,
    /// `None` for a name of the language itself.
    pub place: Option<Place>,
    /// The suite that alone can use it.
    pub suite: Option<String>,
    pub is_builtin: bool,
    /// What it is, in one line. Its author may have left none.
    pub summary: String,
    /// Its fields with their positions, its parameters with their defaults, or its value.
    pub parts: Vec<String>,
    /// The further lines that `explain` prints.
    pub details: Vec<String>,
}

impl Category {
    pub fn word(self) -> &'static str {
        ["command", "page", "name", "procedure", "table"][self as usize]
    }
}

impl Entry {
    /// Whether a user's case can name it.
    pub fn is_offered(&self) -> bool {
        self.suite.is_none() || !self.is_builtin
    }
}

/// The names of the language, then the definitions of each file.
pub(super) fn of<'a>(files: impl Iterator<Item = &'a File>) -> Vec<Entry> {
    let of_language = |(name, summary): (String, &str)| Entry {
        category: Category::Name,
        name,
        device: None,
        place: None,
        suite: None,
        is_builtin: true,
        summary: summary.to_owned(),
        parts: Vec::new(),
        details: Vec::new(),
    };
    expr::glossary().map(of_language).chain(files.flat_map(of_file)).collect()
}

fn of_file(file: &File) -> Vec<Entry> {
    let entry = |category, name: &str, place: &Place, summary: String, parts, details| Entry {
        category,
        name: name.to_ascii_lowercase(),
        device: file.device,
        place: Some(place.clone()),
        suite: file.suite.as_ref().map(|name| name.value.clone()),
        is_builtin: file.builtin,
        summary,
        parts,
        details,
    };
    let commented =
        file.define.values().map(|node| &node.place).chain(file.procedures.values().map(|procedure| &procedure.place));
    let text = commented.take(1).find_map(|place| source(place, file.builtin)).unwrap_or_default();
    let lines: Vec<&str> = text.lines().collect();
    let mut entries = Vec::new();
    for (name, command) in &file.commands {
        let summary = command_summary(name, command);
        let details = command_details(command);
        entries.push(entry(Category::Command, name, &command.place, summary, fields(&command.fields), details));
    }
    for (name, page) in &file.structures {
        let details = defaults(&page.defaults).into_iter().collect();
        entries.push(entry(Category::Page, name, &page.place, page_summary(page), fields(&page.fields), details));
    }
    for (name, value) in &file.define {
        let summary = key_line(&lines, name, &value.place).map(|at| comment(lines[..at].iter().rev(), true));
        let parts = vec![flow(value)];
        entries.push(entry(Category::Name, name, &value.place, summary.unwrap_or_default(), parts, Vec::new()));
    }
    for (name, procedure) in &file.procedures {
        let body = key_line(&lines, name, &procedure.place).map(|at| block(&lines[at..])).unwrap_or_default();
        let summary = comment(body.iter().skip(1), false);
        let details = body.iter().map(|line| line[indentation(body[0]).min(indentation(line))..].to_owned()).collect();
        entries.push(entry(Category::Procedure, name, &procedure.place, summary, parameters(procedure), details));
    }
    for (name, table) in &file.tables {
        let inputs = table.inputs.iter().map(|(input, value)| format!("{input} = {}", one_line(value))).collect();
        entries.push(entry(Category::Table, name, &table.place, one_line(&table.title), inputs, Vec::new()));
    }
    entries
}

/// The text of the file that holds a place. Only there are its comments.
fn source(place: &Place, is_builtin: bool) -> Option<Cow<'static, str>> {
    if is_builtin {
        piconform_suites::FILES.iter().find(|(name, _)| **name == *place.file).map(|(_, text)| Cow::Borrowed(*text))
    } else {
        sources::text((*place.file).as_ref()).map(Cow::Owned)
    }
}

/// The index of the line that begins with `name:`. A value's own place is on that line, or a few lines below.
fn key_line(lines: &[&str], name: &str, value: &Place) -> Option<usize> {
    const LONGEST_COMMENT: usize = 30;
    let begins = |line: &str| line.trim_start().strip_prefix(name).is_some_and(|rest| rest.starts_with(':'));
    (0..lines.len().min(value.line as usize)).rev().take(LONGEST_COMMENT).find(|&at| begins(lines[at]))
}

fn indentation(line: &str) -> usize {
    line.len() - line.trim_start_matches(' ').len()
}

/// The first line, and those that are indented under it.
fn block<'a>(lines: &[&'a str]) -> Vec<&'a str> {
    let is_inside = |line: &&&str| indentation(line) > indentation(lines[0]);
    let inside = lines[1..].iter().filter(|line| !line.trim().is_empty()).take_while(is_inside);
    lines[..1].iter().chain(inside).copied().collect()
}

/// The comment with which `lines` begin, as one line.
fn comment<'a>(lines: impl Iterator<Item = &'a &'a str>, is_reversed: bool) -> String {
    let mut parts: Vec<&str> = lines.map_while(|line| line.trim().strip_prefix('#')).collect();
    if is_reversed {
        parts.reverse();
    }
    one_line(&parts.join(" "))
}

fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn flow(node: &Node) -> String {
    match &node.kind {
        Kind::Null => "~".into(),
        Kind::Scalar(text) => one_line(text),
        Kind::List(items) => format!("[{}]", items.iter().map(flow).collect::<Vec<_>>().join(", ")),
        Kind::Map(entries) => {
            let entries: Vec<_> =
                entries.iter().map(|(key, value)| format!("{}: {}", flow(key), flow(value))).collect();
            format!("{{{}}}", entries.join(", "))
        }
    }
}

/// Each field with its position, in the order of the bytes.
fn fields(fields: &Map<Text>) -> Vec<String> {
    let start = |position: &str| {
        let first = position.split('-').next().unwrap_or_default().trim();
        let (byte, bit) = first.split_once('.').unwrap_or((first, "7"));
        (byte.parse::<usize>().ok(), std::cmp::Reverse(bit.parse::<u8>().ok()))
    };
    let mut sorted: Vec<_> = fields.iter().collect();
    sorted.sort_by_key(|(_, position)| start(position));
    sorted.into_iter().map(|(name, position)| format!("{name} {}", position.value)).collect()
}

fn defaults(values: &Map<Text>) -> Option<String> {
    let values: Vec<_> = values.iter().map(|(name, value)| format!("{name} = {}", one_line(value))).collect();
    (!values.is_empty()).then(|| format!("defaults: {}", values.join(", ")))
}

fn parameters(procedure: &Procedure) -> Vec<String> {
    let parameter = |(name, default): (&String, &Option<Text>)| match default {
        Some(default) => format!("{name} = {}", one_line(default)),
        None => name.clone(),
    };
    procedure.params.iter().map(parameter).collect()
}

fn command_summary(name: &str, command: &Command) -> String {
    let title = command.title.clone().unwrap_or_else(|| name.to_ascii_uppercase());
    let action = command.service_action.as_ref().map(|action| format!("/{}", action.value)).unwrap_or_default();
    let list = command.data_out.as_ref().and_then(|transfer| transfer.structure.as_ref());
    let list = list.map(|name| format!(", with the parameter list {}", name.value)).unwrap_or_default();
    format!("{title}: {}{action}, {} bytes{list}", command.opcode.value, command.length.value)
}

fn command_details(command: &Command) -> Vec<String> {
    let mut lines = Vec::from_iter(defaults(&command.defaults));
    lines.extend(command.data_out.as_ref().map(|out| format!("sends: {}", transfer(out))));
    lines.extend(command.data_in.as_ref().map(|back| format!("returns: {}", transfer(back))));
    lines.extend((!command.kinds.is_empty()).then(|| format!("kinds: {}", command.kinds.join(", "))));
    lines.extend(command.timeout.as_ref().map(|seconds| format!("time-out: {} seconds", seconds.value)));
    lines.extend(command.tests.as_ref().map(|id| format!("without `expect`, it is scored under: {}", id.value)));
    lines.push(match command.mandatory {
        true => "Every device must implement it.".into(),
        false => "A case that sends it is skipped on a device that lacks it.".into(),
    });
    lines
}

fn transfer(transfer: &Transfer) -> String {
    let mut text = match (&transfer.blocks, &transfer.bytes, &transfer.structure) {
        (Some(blocks), ..) => format!("`{}` blocks", one_line(blocks)),
        (_, Some(bytes), _) => format!("`{}` bytes", one_line(bytes)),
        (.., name) => format!("the structure `{}`", name.as_ref().map_or("", |name| name.as_str())),
    };
    text.extend(transfer.pi.as_ref().map(|when| format!(", with PI unless `{}` is zero", one_line(when))));
    text + if transfer.compare { ", after as many blocks to compare" } else { "" }
}

fn page_summary(page: &Structure) -> String {
    match (&page.vpd_page, &page.mode_page, &page.cdb) {
        (Some(code), ..) => format!("VPD page {}", code.value),
        (_, Some(code), _) if code.eq_ignore_ascii_case("header") => {
            "The device-specific byte of the mode parameter header, then the block descriptor".into()
        }
        (_, Some(code), _) => match &page.subpage {
            Some(subpage) => format!("Mode page {}, subpage {}", code.value, subpage.value),
            None => format!("Mode page {}", code.value),
        },
        (.., Some(cdb)) => format!("The reply to the CDB {}", flow(cdb)),
        _ => "A parameter list, or a layout for field()".into(),
    }
}
