//! Files that are generated from the code: JSON Schemas, shell completions, man pages and the reference page of the vocabulary.

use super::{Cli, Outcome, show};
use clap::{CommandFactory, Subcommand, ValueEnum};
use schemars::Schema;
use schemars::transform::{RecursiveTransform, Transform};
use serde_json::Value;
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Subcommand)]
pub(super) enum Command {
    /// Print the JSON Schema of a kind of YAML file, for editors
    Schema {
        /// The kind of file
        #[arg(default_value = "suite")]
        kind: Kind,
    },
    /// Print the reference page of the built-in commands, pages, names, procedures and tables, in Markdown
    Vocabulary,
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the man page
    Man {
        /// Write it to this folder instead, with one more page for each subcommand
        #[arg(long, value_name = "DIR")]
        dir: Option<PathBuf>,
    },
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Kind {
    Suite,
    Profile,
    Baseline,
}

pub(super) fn run(command: &Command) -> Outcome {
    let mut text = Vec::new();
    match command {
        Command::Schema { kind } => {
            let mut schema = match kind {
                Kind::Suite => crate::Suites::schema(),
                Kind::Profile => piconform_emulator::Profile::schema(),
                Kind::Baseline => piconform_reports::Baseline::schema(),
            };
            RecursiveTransform(accept_yaml_spellings).transform(&mut schema);
            serde_json::to_writer_pretty(&mut text, &schema)?;
            text.push(b'\n');
        }
        Command::Vocabulary => text = super::vocabulary::page(&crate::Suites::with_vocabulary(&[])?.1).into_bytes(),
        Command::Completions { shell } => clap_complete::generate(*shell, &mut Cli::command(), "piconform", &mut text),
        Command::Man { dir: None } => clap_mangen::Man::new(Cli::command()).render(&mut text)?,
        Command::Man { dir: Some(dir) } => {
            let written = std::fs::create_dir_all(dir).and_then(|()| clap_mangen::generate_to(Cli::command(), dir));
            written.map_err(|cause| format!("cannot write to {}: {cause}", dir.display()))?;
        }
    }
    show(&String::from_utf8_lossy(&text));
    Ok(ExitCode::SUCCESS)
}

/// Widens the types in the schema. An editor sees `24h` as text and a firmware revision of `0001` as a number, but
/// piconform accepts both.
fn accept_yaml_spellings(schema: &mut Schema) {
    let mut types = match schema.get("type") {
        Some(Value::Array(types)) => types.clone(),
        Some(one) => vec![one.clone()],
        None => return,
    };
    let has = |name: &str| types.iter().any(|listed| listed == name);
    if has("integer") && !has("string") {
        schema.insert("pattern".into(), "^[-+]?(0[xXbB])?[0-9A-Fa-f_]+[hH]?$".into());
        types.push("string".into());
    } else if has("string") && !has("number") && !has("integer") {
        types.push("number".into());
    }
    schema.insert("type".into(), types.into());
}
