//! The proof behind a verdict, as labelled lines. Each rendering shows the same ones.

use crate::facts::{Fact, Word};
use crate::text::{counted, unwrapped};
use crate::{Case, Exchange, Harm, Requirement, Run, plain};

/// A label and its text. A line that continues the one above has no label.
pub(crate) type Line = (&'static str, String);

/// How many of the commands up to a fault are shown for `sg_raw`. The JSON and the HTML hold all.
const MOST_COMMANDS: usize = 12;
const MOST_REPLAY_LINES: usize = 40;

pub(crate) fn of_requirement(requirement: Option<&Requirement>) -> Vec<Line> {
    requirement.map_or_else(Vec::new, |requirement| {
        vec![("rule", unwrapped(&requirement.rule)), ("source", requirement.citation())]
    })
}

/// What is needed to understand a failure and to repeat it, in a few lines.
pub(crate) fn in_brief(case: &Case) -> Vec<Line> {
    // A case that names no requirement has only its title and its suite to say what it is about.
    let left_out: &[&str] = if case.requirement.is_some() { &["title", "suite"] } else { &[] };
    let mut lines = of_case(case);
    let mut is_kept = true;
    lines.retain(|(label, _)| {
        if !label.is_empty() {
            is_kept = !left_out.contains(label) && !["sense", "replay", "by hand"].contains(label);
        }
        is_kept
    });
    lines
}

pub(crate) fn of_case(case: &Case) -> Vec<Line> {
    let mut lines = vec![("case", case.id.clone()), ("title", unwrapped(&case.title))];
    let at_fault = case.exchanges.iter().find(|exchange| exchange.at_fault).or(case.exchanges.last());
    let is_restated = |reason: &str| {
        at_fault.is_some_and(|exchange| {
            reason == format!("got {}, but only this is allowed: {}", exchange.got, exchange.allowed)
        })
    };
    lines.extend(case.reason.iter().filter(|reason| !is_restated(reason)).map(|reason| ("reason", reason.to_string())));
    // Also show the earlier command that wrote the corrupted field to the medium.
    let commands = case.steps.iter().filter(|step| step.facts.reply().is_some());
    let spoilt =
        commands.zip(&case.exchanges).filter(|(step, _)| step.facts.word(&Fact::WrongIn) == Some(Word::DataOut));
    let spoiling = spoilt.last().map(|(_, exchange)| exchange);
    lines.extend(spoiling.filter(|exchange| !exchange.at_fault).map(|exchange| ("after", exchange.command.clone())));
    lines.extend(at_fault.into_iter().flat_map(of_exchange));
    lines.push(("suite", case.file.to_string()));
    lines.extend(case.repeat.iter().map(|command| ("repeat", command.clone())));
    let formats = case.repeat.as_ref().is_some_and(|command| command.contains(" --allow-format "));
    lines.extend(formats.then(|| ("", "# this can format the disk twice: for the case, and to restore it".to_owned())));

    if let Some(suite) = &case.replay {
        lines
            .push(("replay", "save this for `piconform run TARGET --suite FILE`, or have --data-dir write it:".into()));
        let is_short = suite.lines().count() <= MOST_REPLAY_LINES;
        lines.extend(suite.lines().filter(|_| is_short).map(|line| ("", line.to_owned())));
        lines.extend((!is_short).then(|| ("", "(too long to show here; it is `replay` in the JSON report)".into())));
    }

    let commands: Vec<String> = case.exchanges.iter().filter_map(by_hand).collect();
    // A file that has been written has a folder in its name.
    let lacks_file = |line: &String| {
        line.split_once(" -i ")
            .is_some_and(|(_, rest)| rest.split(".bin").next().is_some_and(|name| !name.contains('/')))
    };
    let hint = commands
        .iter()
        .any(lacks_file)
        .then(|| "# add `--data-dir .` to the `repeat` line to get the files".to_owned());
    let left_out = commands.len().saturating_sub(MOST_COMMANDS);
    let remark = (left_out > 0).then(|| format!("# after {}: see --json or --html", counted(left_out, "command")));
    let commands = hint.into_iter().chain(remark).chain(commands.into_iter().skip(left_out));
    lines.extend(commands.enumerate().map(|(index, command)| (if index == 0 { "by hand" } else { "" }, command)));
    lines.retain(|(_, text)| !text.is_empty());
    lines
}

/// The line for `sg_raw`, with a comment that names the command and warns of what it destroys.
fn by_hand(exchange: &Exchange) -> Option<String> {
    let line = exchange.sg_raw.as_ref()?;
    // An older result does not record the harm. FORMAT UNIT, SANITIZE and a tape's ERASE (6) show in their CDB.
    let of_old_result = || match exchange.cdb.split(' ').next() {
        Some("04" | "48" | "19") => Harm::Erases,
        _ if line.starts_with("sg_raw -s ") => Harm::Overwrites,
        _ if line.starts_with("sg_raw -r ") => Harm::Nothing,
        _ => Harm::Unknown,
    };
    let warning = match exchange.harm.unwrap_or_else(of_old_result) {
        Harm::Nothing => "",
        Harm::Overwrites => "overwrites data: ",
        Harm::Resizes => "changes the capacity or the block length: ",
        Harm::Erases => "DESTROYS THE WHOLE MEDIUM: ",
        Harm::Unknown => "ITS EFFECT IS NOT KNOWN: ",
    };
    Some(format!("{line}  # {warning}{}", exchange.command))
}

fn of_exchange(exchange: &Exchange) -> Vec<Line> {
    vec![
        ("sent", exchange.command.clone()),
        ("via", exchange.via.clone()),
        ("cdb", exchange.cdb.clone()),
        ("retried", exchange.retried.join("; ")),
        ("allowed", exchange.allowed.to_string()),
        ("got", exchange.got.clone()),
        ("sense", exchange.sense.clone()),
    ]
}

/// What was run, in short phrases.
pub(crate) fn of_run(run: &Run) -> Vec<Line> {
    let details = run.path.iter().filter(|(name, _)| *name != "transport");
    let path: Vec<String> = run
        .path
        .get("transport")
        .cloned()
        .into_iter()
        .chain(details.map(|(name, value)| format!("{name}: {value}")))
        .collect();
    let blocks = run.device.claims.iter().find(|(name, _)| name == "blocks").map(|(_, value)| value.clone());
    let mut lines = vec![
        ("target", run.label.as_ref().map(|_| run.target.clone()).unwrap_or_default()),
        ("device", run.device.description()),
        ("blocks", blocks.unwrap_or_default()),
        ("path", path.join("; ")),
        ("edition", run.standards.join(", ") + if run.strict { " (strict)" } else { "" }),
        ("only", run.selection_text()),
        ("shard", run.shards.join(", ")),
    ];
    lines.retain(|(_, text)| !text.is_empty());
    lines
}

/// The lines as safe text, with their labels in a column.
pub(crate) fn aligned(lines: &[Line], indent: &str) -> String {
    lines.iter().map(|(label, text)| format!("{indent}{label:8} {}\n", plain(text))).collect()
}
