//! `piconform scan`: reads a disk, and checks its protection information on the host.

use super::{INCOMPLETE, Outcome, number, seconds};
use crate::run::target::Target;
use crate::scan::{self, Options};
use indicatif::{ProgressBar, ProgressStyle};
use piconform_emulator::Domain;
use piconform_reports::Output;
use piconform_transports::Fault;
use signal_hook::consts::{SIGINT, SIGTERM};
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

#[derive(clap::Args)]
pub(super) struct Args {
    /// A disk: a device node, an iscsi:// URL, an emu: profile, dix:/dev/sdX or vhost:WWPN/TPGT/LUN
    target: String,
    /// Only these blocks, both ends included. Either end may be left out
    #[arg(long, value_name = "FIRST..LAST", value_parser = range)]
    range: Option<(u64, Option<u64>)>,
    /// How many reads to keep in flight
    #[arg(long, value_name = "N", default_value_t = 16, value_parser = clap::value_parser!(u16).range(1..=256))]
    depth: u16,
    /// The number of blocks in one READ, up to the limits of the device and the adapter [default: as many as fill 256
    /// KiB]
    #[arg(long, value_name = "BLOCKS", value_parser = clap::value_parser!(u32).range(1..))]
    transfer: Option<u32>,
    /// The application tag that every block should have [default: as the Application Tag mode page says, if in use]
    #[arg(long, value_name = "TAG", value_parser = number::<u16>)]
    app_tag: Option<u16>,
    /// How long one command may take
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = seconds)]
    timeout: Duration,
    /// Write the result as JSON; - is standard output
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
}

pub(super) fn run(args: &Args) -> Outcome {
    let target = Target::parse(&args.target)?;
    let json = args.json.as_deref().map(Output::check).transpose()?;
    let interrupt = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        // A second signal does not wait for the reads in flight.
        signal_hook::flag::register_conditional_shutdown(signal, INCOMPLETE.into(), Arc::clone(&interrupt))?;
        signal_hook::flag::register(signal, Arc::clone(&interrupt))?;
    }
    let style = "{wide_bar} {percent:>3}% {binary_bytes}/{binary_total_bytes} {binary_bytes_per_sec}, {eta} left";
    let options = Options {
        first: args.range.map_or(0, |range| range.0),
        last: args.range.and_then(|range| range.1),
        depth: args.depth.into(),
        transfer: args.transfer,
        app_tag: args.app_tag,
        timeout: args.timeout,
        interrupt: &interrupt,
        clock: &crate::device::WallClock,
        progress: ProgressBar::no_length().with_style(ProgressStyle::with_template(style)?),
    };
    let report = match target.open(&Domain::new(), args.timeout) {
        Ok(transport) => scan::scan(transport, target.to_string(), &options)?,
        Err(fault @ (Fault::Address(_) | Fault::Unsupported(_))) => return Err(fault.into()),
        Err(fault) => scan::Report::unreached(target.to_string(), fault.to_string()),
    };
    options.progress.finish_and_clear();

    // A closed pipe must cost neither the JSON nor the exit code.
    match &json {
        Some(output) if output.is_stdout() => drop(write!(io::stderr(), "{report}")),
        _ => super::show(&report.to_string()),
    }
    if let Some(output) = json {
        output.write(&(serde_json::to_string_pretty(&report)? + "\n"))?;
    }
    Ok(report.exit_code().into())
}

fn range(text: &str) -> Result<(u64, Option<u64>), String> {
    let (first, last) = text.split_once("..").ok_or("expected FIRST..LAST")?;
    let end = |text: &str| (!text.is_empty()).then(|| number(text)).transpose();
    match (end(first)?.unwrap_or(0), end(last)?) {
        (first, Some(last)) if last < first => Err("the last block is before the first".into()),
        range => Ok(range),
    }
}
