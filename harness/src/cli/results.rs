//! `piconform report` and `piconform diff`, which work on saved results.

use super::outputs::{self, Delivery, check_distinct};
use super::{Outcome, input_file};
use piconform_reports::{Diff, Lot, Output};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub(super) struct ReportArgs {
    /// Results that `run --json` wrote: the shards of one run, or the runs of several devices
    #[arg(required = true, value_name = "RESULT.json", value_parser = input_file())]
    results: Vec<PathBuf>,
    /// Report only the devices with this serial number, label or target; `*` and `?` are wildcards; repeatable
    #[arg(long, visible_alias = "device", value_name = "NAME")]
    drive: Vec<String>,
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
    /// Also list the cases that changed
    #[arg(long)]
    details: bool,
    /// Write the comparison as JSON; `-` is standard output
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Write the comparison as one HTML page
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

pub(super) fn report(args: &ReportArgs) -> Outcome {
    let paths: Vec<&Path> = args.results.iter().map(PathBuf::as_path).collect();
    let outputs = args.outputs.check(&paths)?;
    let mut lot = Lot::merge(&paths)?;
    if !args.drive.is_empty() {
        lot.pick(&args.drive)?;
    }
    outputs.check_labels(lot.count())?;
    outputs.deliver(lot)
}

pub(super) fn diff(args: &DiffArgs) -> Outcome {
    check_distinct([&*args.old, &*args.new], args.json.iter().chain(&args.html))?;
    let checked = |path: &Option<PathBuf>| path.as_deref().map(Output::check).transpose();
    let (json, html) = (checked(&args.json)?, checked(&args.html)?);
    let diff = Diff::between(&Lot::open(&args.old)?, &Lot::open(&args.new)?)?;
    let mut delivery = Delivery::new(json.iter().chain(&html));
    json.iter().for_each(|output| delivery.write(output, |out| diff.write_json(out)));
    html.iter().for_each(|output| delivery.write(output, |out| diff.write_html(out)));
    let text = diff.for_terminal(delivery.style(args.details));
    Ok(delivery.finish(&text, u8::from(diff.broke() || (args.fail_on_lost && diff.lost()))))
}
