//! The command line. Each subcommand has a file of its own.

mod causes;
mod explain;
mod generate;
mod inspect;
mod outputs;
mod parallel;
mod probe;
mod progress;
mod rehearsal;
mod results;
pub(crate) mod run;
mod scan;
mod selftest;
mod serve;
mod stdout;
mod stress;
mod targets;
mod vocabulary;

use crate::Suites;
use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Parser, Subcommand};
use piconform_reports::plain;
use piconform_transports::iscsi::redact;
use std::error::Error;
use std::io::Write;
use std::os::unix::fs::FileTypeExt;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;
use stdout::show;

/// Bad usage, a bad file, or a refusal for safety.
const REFUSED: u8 = 2;
/// Nothing failed, but not all could be done.
const INCOMPLETE: u8 = 3;

type Outcome = Result<ExitCode, Box<dyn Error>>;

const AFTER_HELP: &str = "\
Targets:
  /dev/sg3, /dev/sdb, /dev/nst0                a device of this host, through SG_IO
  dix:/dev/sdb                                 a disk whose adapter moves PI in a separate buffer
  vhost:WWPN/TPGT/LUN                          a disk of Linux's own target, through vhost-scsi
  iscsi://[user[%secret]@]host[:port]/iqn/lun  an iSCSI target
  emu:disk, emu:tape, emu:PROFILE.yaml         an emulator, with options such as emu:disk?type=2&block=4096

Exit codes:
  0  nothing failed, beyond what the baseline lists
  1  a case failed, or the run differs from the baseline in another way
  2  bad usage, a bad suite, a filter that matches nothing, or a refusal for safety
  3  nothing failed, but the run is incomplete or has scored no case";

/// A conformance harness for SCSI disks and tape drives with protection information.
#[derive(Parser)]
#[command(name = "piconform", version, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the test suites against devices, and check each reply against the standard
    #[command(after_help = AFTER_HELP)]
    Run(Box<run::Args>),
    /// Send random commands to a device for a long time, in its present format, and check every reply
    #[command(after_help = AFTER_HELP)]
    Stress(Box<stress::Args>),
    /// Show what a device supports and which cases a run could test, or list the targets of an iSCSI portal
    Probe(probe::Args),
    /// List the ids of the cases, or the commands, pages, names, procedures or tables that a suite can use
    List(inspect::ListArgs),
    /// Show what a case sends, or what a requirement, table, command, page, name or procedure is
    Explain(explain::Args),
    /// Check suite files without sending anything
    Check(inspect::CheckArgs),
    /// Serve emulators over iSCSI
    Serve(serve::Args),
    /// Merge saved results, and render them again
    Report(results::ReportArgs),
    /// Show which findings are new or mended, and what is no longer tested, between two results
    Diff(results::DiffArgs),
    /// Read a disk without changing it, and check its protection information on the host
    Scan(scan::Args),
    /// Test the suites on emulators: they must catch each deliberate defect, and fail no behaviour that the standard
    /// allows
    Selftest(selftest::Args),
    #[command(flatten)]
    Generate(generate::Command),
}

/// Runs the `piconform` command.
pub fn main() -> ExitCode {
    stdout::close(match Cli::try_parse() {
        Ok(cli) => dispatch(&cli.command).unwrap_or_else(|error| {
            print_error(&error);
            ExitCode::from(REFUSED)
        }),
        Err(error) if error.use_stderr() => {
            without_secrets(error.to_string()).lines().for_each(|line| print_to_stderr(&plain(line)));
            ExitCode::from(REFUSED)
        }
        Err(help) => {
            stdout::note(help.print());
            ExitCode::SUCCESS
        }
    })
}

fn dispatch(command: &Command) -> Outcome {
    match command {
        Command::Run(args) => run::run(args),
        Command::Stress(args) => stress::run(args),
        Command::Probe(args) => probe::run(args),
        Command::List(args) => inspect::list(args),
        Command::Explain(args) => explain::run(args),
        Command::Check(args) => inspect::check(args),
        Command::Serve(args) => serve::run(args),
        Command::Report(args) => results::report(args),
        Command::Diff(args) => results::diff(args),
        Command::Scan(args) => scan::run(args),
        Command::Selftest(args) => selftest::run(args),
        Command::Generate(command) => generate::run(command),
    }
}

/// Writes a line to standard error.
fn print_to_stderr(line: &str) {
    let _ = writeln!(std::io::stderr().lock(), "{line}");
}

fn print_error(error: &dyn std::fmt::Display) {
    print_to_stderr(&format!("error: {}", plain(&without_secrets(error.to_string()))));
}

/// Removes CHAP secrets from a message. It may quote any argument, such as a URL that was taken for the value of the
/// option before it.
fn without_secrets(message: String) -> String {
    let arguments = std::env::args_os()
        .map(|argument| argument.to_string_lossy().into_owned())
        .filter(|argument| argument.contains("://"));
    arguments.fold(message, |text, argument| {
        let url =
            argument.split_once('=').filter(|(name, _)| !name.contains("://")).map_or(&*argument, |(_, value)| value);
        let text = text.replace(url, &redact(url)).replace(&url.escape_debug().to_string(), &redact(url));
        // If the URL was taken for a path, the message may quote it only up to one of its slashes.
        match url.split_once("://").and_then(|(_, rest)| rest.rsplit_once('@')) {
            Some((account, _)) => {
                text.replace(&format!("{account}@"), &format!("{}@", account.split(['%', ':']).next().unwrap_or("")))
            }
            None => text,
        }
    })
}

fn number<T: TryFrom<i128>>(text: &str) -> Result<T, String> {
    let value = piconform_yaml::number(text).map_err(|error| error.to_string())?;
    T::try_from(value).map_err(|_| format!("{value} does not fit {} unsigned bits", size_of::<T>() * 8))
}

fn seconds(text: &str) -> Result<Duration, String> {
    crate::language::limits::timeout(text.parse().map_err(|_| "write a number of seconds")?)
}

/// The name of a file to read. A target that is taken for one must not be opened: that can rewind a tape.
fn input_file() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(|path| match path.metadata().map(|metadata| metadata.file_type()) {
        Ok(kind) if kind.is_char_device() || kind.is_block_device() => Err("it is a device, not a file"),
        _ => Ok(path),
    })
}

/// Which suites to load.
#[derive(Clone, clap::Args)]
struct SuiteArgs {
    /// A suite file, or a folder of them; repeatable [default: the built-in suites]
    #[arg(long, value_name = "PATH", value_parser = input_file())]
    suite: Vec<PathBuf>,
}

impl SuiteArgs {
    fn load(&self) -> Result<Suites, crate::Error> {
        Suites::load(&self.suite)
    }
}

/// Which cases to take.
#[derive(Clone, clap::Args)]
struct FilterArgs {
    /// Select cases by case id, suite or requirement, or by matrix values such as `[cmd=write16]`; `*` and `?` are
    /// wildcards; repeatable
    #[arg(long, value_name = "GLOB")]
    filter: Vec<String>,
    /// Leave out cases by case id, suite or matrix values; repeatable
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<String>,
    /// Test against this edition or draft of the standard; repeatable [default: from the device's INQUIRY data]
    #[arg(long, value_name = "EDITION", ignore_case = true)]
    standard: Vec<crate::Edition>,
}

impl FilterArgs {
    fn options(&self) -> crate::Options {
        crate::Options {
            filter: self.filter.clone(),
            exclude: self.exclude.clone(),
            standards: self.standard.clone(),
            ..Default::default()
        }
    }
}
