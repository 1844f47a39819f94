//! `piconform explain`.

use super::{Outcome, SuiteArgs, rehearsal, show, vocabulary};
use crate::Suites;
use crate::language::load::{Category, Entry};
use crate::language::suite::expect::Table;
use crate::language::suite::{FormatNeed, Instance, Requirement};
use crate::run::plan;
use piconform_reports::plain;
use std::process::ExitCode;
use wildmatch::WildMatch;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The id of a case (with or without its matrix values), a suite, a requirement, a table, a command, a page, a name or a procedure
    id: String,
    #[command(flatten)]
    suites: SuiteArgs,
}

pub(super) fn run(args: &Args) -> Outcome {
    let (suites, entries) = Suites::with_vocabulary(&args.suites.suite)?;
    let (id, pattern) = (args.id.to_ascii_lowercase(), WildMatch::new(&args.id));
    let mut lines = Vec::new();
    if let Some(requirement) = suites.requirements.get(&*id) {
        lines.extend(requirement_lines(requirement));
        lines.extend(users(&suites, &id));
    }
    if let Some(table) = suites.tables.get(&*id) {
        lines.extend(table_lines(table));
    }
    for entry in entries.iter().filter(|entry| entry.category != Category::Table && is_named(entry, &id)) {
        lines.extend(vocabulary::describe(entry));
    }
    let matching: Vec<&Instance> = suites.instances.iter().filter(|instance| plan::names(&pattern, instance)).collect();
    let families: Vec<_> = matching.chunk_by(|left, right| left.case.name == right.case.name).collect();
    lines.extend(families.iter().flat_map(|family| case_lines(family)));
    if let [[first, ..]] = families[..]
        && let Some(at) = suites.instances.iter().position(|instance| instance.id == first.id)
    {
        lines.push(String::new());
        lines.extend(rehearsal::lines(&suites, at)?);
    }
    if lines.is_empty() {
        let known = suites.cases.keys().chain(suites.requirements.keys()).map(|id| &**id);
        let mut known: Vec<&str> = known.chain(entries.iter().map(|entry| entry.name.as_str())).collect();
        known.sort_unstable();
        let advice = match piconform_yaml::nearest(&args.id, known) {
            Some(near) => format!("did you mean `{near}`?"),
            None => "`piconform list --help` tells how to list the cases, the requirements and the definitions".into(),
        };
        return Err(
            format!("{}: {advice}", piconform_yaml::unknown("case, requirement or definition", &args.id, [])).into()
        );
    }
    show(&lines.iter().map(|line| plain(line) + "\n").collect::<String>());
    Ok(ExitCode::SUCCESS)
}

/// Whether `id` is an entry's name, a field of it such as `control.ato`, or its title such as `WRITE (16)`.
fn is_named(entry: &Entry, id: &str) -> bool {
    let folded = |text: &str| text.chars().filter(char::is_ascii_alphanumeric).collect::<String>().to_ascii_lowercase();
    let has_field = |field: &str| entry.parts.iter().any(|part| part.split(' ').next() == Some(field));
    entry.name == id
        || match entry.category {
            Category::Command => entry.summary.rsplit_once(':').is_some_and(|(title, _)| folded(title) == folded(id)),
            Category::Page => id.split_once('.').is_some_and(|(page, field)| page == entry.name && has_field(field)),
            _ => entry.name.split_once('.').is_some_and(|(owner, _)| owner == id),
        }
}

fn requirement_lines(requirement: &Requirement) -> Vec<String> {
    let about = &requirement.about;
    let mut marks = vec![
        format!("{:?}", about.level).to_lowercase(),
        if about.confirmed { "confirmed" } else { "unconfirmed" }.into(),
    ];
    marks.extend(requirement.editions.iter().map(ToString::to_string));
    vec![
        format!("{} ({})", requirement.id, marks.join(", ")),
        format!("  {}", about.rule),
        format!("  source: {}", about.source),
    ]
}

fn users(suites: &Suites, id: &str) -> Vec<String> {
    let mut cases: Vec<_> = suites
        .instances
        .iter()
        .map(|instance| &instance.case)
        .filter(|case| case.tests.iter().any(|requirement| *requirement.id == *id))
        .collect();
    cases.dedup_by_key(|case| &case.name);
    let tables = suites.tables.values().filter(|table| table.rows.iter().any(|row| *row.tests.id == *id));
    cases
        .iter()
        .map(|case| format!("  case: {}", case.name))
        .chain(tables.map(|table| format!("  table: {}", table.id)))
        .collect()
}

fn table_lines(table: &Table) -> Vec<String> {
    let mut lines = vec![format!("{}: {}", table.id, table.about.title), format!("  source: {}", table.about.source)];
    lines.extend(table.first.iter().map(|first| format!("  asked first: {}", first.id)));
    let inputs: Vec<&str> = table.inputs.iter().map(|(name, _)| &**name).collect();
    lines.push(format!("  inputs: {}", inputs.join(", ")));
    for (number, row) in (1..).zip(&table.rows) {
        lines.extend([format!("  {number:>2}. {}", row.text), format!("      {} [{}]", row.allow.text, row.tests.id)]);
    }
    lines
}

/// Instances of one case.
fn case_lines(family: &[&Instance]) -> Vec<String> {
    let case = &family[0].case;
    let mut lines = match family {
        [only] => vec![only.id.clone()],
        _ => vec![format!("{} ({} cases, such as {})", case.name, family.len(), family[0].id)],
    };
    lines.extend([format!("  {}", case.title), format!("  file: {}", case.place)]);
    match (family, family[0].need) {
        ([_], FormatNeed::In(format)) => lines.push(format!("  runs in: {format}")),
        ([_], FormatNeed::Enters(format)) => lines.push(format!("  formats the disk as: {format}")),
        _ => {}
    }
    lines.extend(case.requires.iter().map(|condition| format!("  or else skipped: {}", condition.otherwise)));
    lines.extend(
        if let [only] = family { only.rests_on() } else { &case.rests_on }
            .iter()
            .map(|name| format!("  rests on: {name}")),
    );
    lines.extend(case.roles.iter().map(|role| format!("  role: {role}")));
    lines.extend(
        case.tests.iter().flat_map(|requirement| requirement_lines(requirement)).map(|line| format!("  {line}")),
    );
    lines
}
