//! `piconform list` and `piconform check`.

use super::{FilterArgs, Outcome, SuiteArgs, input_file, show};
use crate::Suites;
use crate::run::{filter, plan};
use crate::suite::holds_under;
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(clap::Args)]
pub(super) struct ListArgs {
    #[command(flatten)]
    suites: SuiteArgs,
    #[command(flatten)]
    filter: FilterArgs,
    /// List the requirements and tables instead
    #[arg(long, conflicts_with_all = ["filter", "exclude"])]
    requirements: bool,
}

#[derive(clap::Args)]
pub(super) struct CheckArgs {
    /// Suite files, or folders of them
    #[arg(required = true, value_name = "PATH", value_parser = input_file())]
    paths: Vec<PathBuf>,
}

pub(super) fn list(args: &ListArgs) -> Outcome {
    let (suites, options) = (filter::outline_for(&args.filter.filter, &args.suites.suite)?, args.filter.options());
    let named = |editions| options.standards.is_empty() || holds_under(editions, &options.standards);
    let ids: Vec<&str> = if args.requirements {
        let requirements = suites.requirements.values().filter(|it| named(&it.editions)).map(|it| &*it.id);
        requirements.chain(suites.tables.keys().map(|id| &**id)).collect()
    } else {
        plan::select_under_named(&suites, &options)?.into_iter().map(|at| suites.instances[at].id.as_str()).collect()
    };
    show(&ids.iter().map(|id| piconform_reports::plain(id) + "\n").collect::<String>());
    Ok(ExitCode::SUCCESS)
}

pub(super) fn check(args: &CheckArgs) -> Outcome {
    let cases = Suites::load(&args.paths)?.ids().count();
    show(&format!("ok: {cases} case{}\n", if cases == 1 { "" } else { "s" }));
    Ok(ExitCode::SUCCESS)
}
