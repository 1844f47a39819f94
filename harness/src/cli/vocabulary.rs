//! Shows the commands, pages, names, procedures and tables: one in full, a list of them, or the reference page.

use crate::language::load::{Category, Entry};
use piconform_reports::plain;

const INTRODUCTION: &str = "\
# The vocabulary of suites

Every [suite](suites.md) can use these commands, pages, names, procedures and tables. `piconform explain NAME` shows one
in full, and `piconform list --commands` lists those of one kind, as do `--pages`, `--names`, `--procedures` and `--tables`.

A position such as `2-5` is a range of bytes, `1.3` is bit 3 of byte 1, and `1.7-5` is bits 7 to 5 of byte 1.

This page is generated. To renew it, run `cargo run -q -- vocabulary > docs/vocabulary.md`.
";

/// Each category with its heading, and a sentence on how a suite uses it.
const SECTIONS: [(Category, &str, &str); 5] = [
    (
        Category::Command,
        "Commands",
        "`send: NAME` sends one, and `with` sets its fields and those of its parameter list.",
    ),
    (Category::Page, "Pages", "`NAME.FIELD` reads a field, and `set` changes one of a mode page."),
    (
        Category::Name,
        "Names",
        "An expression can use these names. A name for a list or a map can also be a line of a matrix.",
    ),
    (Category::Procedure, "Procedures", "`do: NAME` runs one, and `with` gives each parameter that has no default."),
    (Category::Table, "Tables", "`expect: {table: NAME}` scores a reply by one, and `given` overrides its inputs."),
];

/// What the parts of an entry are called.
fn parts_heading(category: Category) -> &'static str {
    match category {
        Category::Command | Category::Page => "Fields",
        Category::Name => "Value",
        Category::Procedure => "Parameters",
        Category::Table => "Inputs",
    }
}

fn device(entry: &Entry) -> String {
    entry.device.map_or_else(|| "any".into(), |device| device.to_string())
}

/// All that is known of one entry.
pub(super) fn describe(entry: &Entry) -> Vec<String> {
    let mut heading = format!("{}: a {}", entry.name, entry.category.word());
    heading.extend(entry.device.map(|device| format!(" for a {device}")));
    heading.extend(entry.suite.as_ref().map(|suite| format!(", only in the suite {suite}")));
    // The text of a procedure has its comment and its parameters in it.
    let is_quoted = entry.category == Category::Procedure && !entry.details.is_empty();
    let mut lines = Vec::from_iter(Some(entry.summary.clone()).filter(|summary| !summary.is_empty() && !is_quoted));
    lines.push(entry.place.as_ref().map_or_else(|| "It is part of the language.".into(), |at| format!("file: {at}")));
    match entry.parts.as_slice() {
        parts if parts.is_empty() || is_quoted => {}
        [value] if entry.category == Category::Name => lines.push(format!("value: {value}")),
        parts => {
            lines.push(format!("{}:", parts_heading(entry.category).to_lowercase()));
            lines.extend(parts.iter().map(|part| format!("  {part}")));
        }
    }
    lines.extend(entry.details.iter().cloned());
    [heading].into_iter().chain(lines.iter().map(|line| format!("  {line}"))).collect()
}

fn offered(entries: &[Entry], category: Category) -> impl Iterator<Item = &Entry> {
    entries.iter().filter(move |entry| entry.category == category && entry.is_offered())
}

/// One line for each entry of a category: its name, its kind of device, and what it is.
pub(super) fn list(entries: &[Entry], category: Category) -> String {
    const WIDEST: usize = 40;
    let width = offered(entries, category).map(|entry| entry.name.len()).max().unwrap_or(0).min(WIDEST);
    let line = |entry: &Entry| {
        let about = if entry.summary.is_empty() { entry.parts.join(", ") } else { entry.summary.clone() };
        plain(format!("{:width$}  {:4}  {about}", entry.name, device(entry)).trim_end()) + "\n"
    };
    offered(entries, category).map(line).collect()
}

/// The reference page, in Markdown. It has no line numbers, so that it changes only when a definition does.
pub(super) fn page(entries: &[Entry]) -> String {
    let mut page = INTRODUCTION.to_owned();
    for (category, heading, usage) in SECTIONS {
        let parts = parts_heading(category);
        page += &format!("\n## {heading}\n\n{usage}\n\n| Name | Device | Meaning | {parts} |\n|---|---|---|---|\n");
        for entry in offered(entries, category) {
            let parts: Vec<String> = entry.parts.iter().map(|part| format!("`{part}`")).collect();
            let cells =
                [format!("`{}`", entry.name), device(entry), entry.summary.replace('$', "\\$"), parts.join(", ")];
            page += &format!("| {} |\n", cells.map(|cell| cell.replace('|', "\\|")).join(" | "));
        }
    }
    page
}
