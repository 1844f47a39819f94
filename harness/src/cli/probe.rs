//! `piconform probe`, and the text of a forecast, which `run --dry-run` shares.

use super::{INCOMPLETE, Outcome, SuiteArgs, print_error, seconds, show};
use crate::language::suite::Edition;
use crate::options::{Consent, Options};
use crate::run::target::{Address, Target};
use crate::run::{Forecast, Group, Job, Start, plan};
use piconform_emulator::Domain;
use piconform_reports::plain;
use piconform_transports::{Fault, iscsi};
use std::process::ExitCode;
use std::time::Duration;

#[derive(clap::Args)]
pub(super) struct Args {
    /// A device, or a bare iSCSI portal such as iscsi://host
    target: String,
    #[command(flatten)]
    suites: SuiteArgs,
    /// Assume this edition or draft of the standard; repeatable [default: from the device's INQUIRY data]
    #[arg(long, value_name = "EDITION", ignore_case = true)]
    standard: Vec<Edition>,
    /// How long a command may take
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
}

fn unreachable(cause: &dyn std::fmt::Display) -> Outcome {
    print_error(cause);
    Ok(INCOMPLETE.into())
}

pub(super) fn run(args: &Args) -> Outcome {
    let target = Target::parse_under(&args.target, &args.standard)?;
    let options =
        target.options(&Options { standards: args.standard.clone(), timeout: args.timeout, ..Options::default() });
    if let Address::Iscsi(url) = &target.address
        && url.is_portal()
    {
        return iscsi::discover(url, options.timeout()).map_or_else(
            |fault| unreachable(&fault),
            |targets| {
                show(&targets.iter().map(|target| plain(target) + "\n").collect::<String>());
                Ok(ExitCode::SUCCESS)
            },
        );
    }
    let (suites, name, options) = (
        crate::Suites::outline(&args.suites.suite, options.standards.iter().any(|edition| edition.is_draft()))?,
        target.to_string(),
        Options { consent: Consent::None, ..options },
    );
    let transport = match target.open(&Domain::new(), options.timeout()) {
        Err(fault @ Fault::Address(_)) => return Err(fault.into()),
        Err(fault) => return unreachable(&fault),
        Ok(transport) => transport,
    };
    let job = Job { is_dry_run: true, ..Job::new(&suites, &name, &options) };
    match job.prepare(plan::select(&suites, &options)?, transport, Vec::new())? {
        Start::Ready(prepared) => show(&text(&name, &prepared.forecast(Consent::Format), "with --allow-format, a run")),
        Start::Unreachable(run) => return unreachable(&format!("{name}: {}", run.incomplete.unwrap_or_default())),
    }
    Ok(ExitCode::SUCCESS)
}

/// `subject` names the run that is foreseen.
pub(super) fn text(target: &str, forecast: &Forecast, subject: &str) -> String {
    let Forecast { device, path, standards, groups, formats, writes, lasting, time, objection } = forecast;
    let named = [
        ("device", &device.kind),
        ("vendor", &device.vendor),
        ("product", &device.product),
        ("firmware", &device.firmware),
        ("serial", &device.serial),
        ("designator", &device.designator),
    ];
    let facts = named.into_iter().chain(path.iter().chain(&device.claims).map(|(name, value)| (name.as_str(), value)));
    let mut lines = vec![target.to_owned()];
    lines.extend(facts.filter(|(_, value)| !value.is_empty()).map(|(name, value)| format!("  {name:<13} {value}")));
    lines.extend([format!("  {:<13} {}", "standard", standards.join(", ")), String::new(), format!("{subject} would")]);
    for Group { format, cases, obstacle } in groups {
        let place = format.map_or_else(String::new, |format| format!(" in {format}"));
        let cases = format!("{cases} case{}{place}", if *cases == 1 { "" } else { "s" });
        lines.push(obstacle.as_ref().map_or(format!("  try {cases}"), |reason| format!("  skip {cases}: {reason}")));
    }
    lines.push(format!("  write {writes}"));
    let order: Vec<String> = formats.iter().map(ToString::to_string).collect();
    lines.push(match order.len() {
        0 => "  take 0 formats".to_owned(),
        count => format!("  take {count} format{}: {}", if count == 1 { "" } else { "s" }, order.join(", ")),
    });
    lines.push(format!("  need, on a real drive, {time}"));
    lines.extend(lasting.iter().map(|effect| format!("  have a lasting effect: {effect}")));
    lines.extend(objection.iter().map(|reason| format!("  but be refused: {reason}")));
    lines.iter().map(|line| plain(line) + "\n").collect()
}
