//! `piconform stress`: the random sequences of a run, for as long as asked.

use super::{Outcome, run};
use crate::options::Stress;
use std::time::Duration;

#[derive(clap::Args)]
#[group(id = "stress")]
#[command(mut_args = hide_formats)]
pub(super) struct Args {
    /// How long to run, such as 90s, 30m or 8h
    #[arg(long, value_name = "TIME", default_value = "1m", value_parser = duration)]
    duration: Duration,
    /// The queue depth: how many commands to keep in flight, up to the limit of the transport
    #[arg(long, value_name = "N", default_value = "32", value_parser = clap::value_parser!(u16).range(1..=256))]
    depth: u16,
    #[command(flatten)]
    run: run::Args,
}

/// These options of `run` have no effect here, since the format stays as it is.
fn hide_formats(option: clap::Arg) -> clap::Arg {
    let is_idle = [
        "allow_format",
        "allow_wear",
        "allow_sanitize",
        "power_cycle",
        "leave_format",
        "short_stroke",
        "block_length",
        "shard",
        "role",
        "sequence_length",
    ];
    if is_idle.contains(&option.get_id().as_str()) { option.hide(true) } else { option }
}

fn duration(text: &str) -> Result<Duration, String> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let units = [("s", 1.0), ("m", 60.0), ("min", 60.0), ("h", 3600.0), ("d", 86_400.0)];
    let factor = units.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit)).map(|(_, seconds)| seconds);
    let seconds = number.trim().parse::<f64>().ok().zip(factor).map(|(number, factor)| number * factor);
    let duration =
        seconds.filter(|&seconds| seconds >= 0.001).and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or_else(|| "write a number above zero with s, m, h or d, such as 8h".into())
}

pub(super) fn run(args: &Args) -> Outcome {
    run::run(&args.run.with_stress(Stress { duration: args.duration, depth: args.depth.into() }))
}
