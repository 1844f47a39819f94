//! `piconform report` and `piconform diff`, which work on saved results.

use super::{Outcome, input_file, outputs, show};
use piconform_reports::{json, merge};
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(clap::Args)]
pub(super) struct ReportArgs {
    /// Results that `run --json` wrote: the shards of one run, or the runs of several devices
    #[arg(required = true, value_name = "RESULT.json", value_parser = input_file())]
    results: Vec<PathBuf>,
    #[command(flatten)]
    outputs: outputs::Args,
}

#[derive(clap::Args)]
pub(super) struct DiffArgs {
    /// The earlier result
    #[arg(value_name = "OLD.json", value_parser = input_file())]
    old: PathBuf,
    /// The later result
    #[arg(value_name = "NEW.json", value_parser = input_file())]
    new: PathBuf,
    /// Also exit with 1 if a case, a protection type or a check is no longer tested
    #[arg(long)]
    fail_on_lost: bool,
}

pub(super) fn report(args: &ReportArgs) -> Outcome {
    let outputs = args.outputs.check(&args.results.iter().map(PathBuf::as_path).collect::<Vec<_>>())?;
    let reports = args.results.iter().map(|path| json::read(path)).collect::<Result<_, _>>()?;
    let report = merge(reports)?;
    outputs.check_labels(report.runs.len())?;
    Ok(outputs.deliver(report))
}

pub(super) fn diff(args: &DiffArgs) -> Outcome {
    let diff = piconform_reports::diff(&json::read(&args.old)?, &json::read(&args.new)?);
    show(&diff.to_string());
    Ok(ExitCode::from(u8::from(diff.broke() || (args.fail_on_lost && diff.lost()))))
}
