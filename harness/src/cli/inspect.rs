//! `piconform list` and `piconform check`.

use super::{FilterArgs, Outcome, REFUSED, SuiteArgs, input_file, print_error, print_to_stderr, show, vocabulary};
use crate::Suites;
use crate::language::load::Category;
use crate::language::suite::holds_under;
use crate::run::{filter, plan};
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
    #[command(flatten)]
    definitions: DefinitionArgs,
}

#[derive(clap::Args)]
#[group(multiple = false, conflicts_with_all = ["filter", "exclude", "standard", "requirements"])]
struct DefinitionArgs {
    /// List the commands that a step can send instead
    #[arg(long)]
    commands: bool,
    /// List the pages and parameter lists instead
    #[arg(long)]
    pages: bool,
    /// List the names that an expression can use instead
    #[arg(long)]
    names: bool,
    /// List the procedures instead
    #[arg(long)]
    procedures: bool,
    /// List the tables instead
    #[arg(long)]
    tables: bool,
}

impl DefinitionArgs {
    fn category(&self) -> Option<Category> {
        let flags = [
            (self.commands, Category::Command),
            (self.pages, Category::Page),
            (self.names, Category::Name),
            (self.procedures, Category::Procedure),
            (self.tables, Category::Table),
        ];
        flags.into_iter().find_map(|(is_set, category)| is_set.then_some(category))
    }
}

#[derive(clap::Args)]
pub(super) struct CheckArgs {
    /// Suite files, or folders of them
    #[arg(required = true, value_name = "PATH", value_parser = input_file())]
    paths: Vec<PathBuf>,
}

pub(super) fn list(args: &ListArgs) -> Outcome {
    if let Some(category) = args.definitions.category() {
        show(&vocabulary::list(&Suites::with_vocabulary(&args.suites.suite)?.1, category));
        return Ok(ExitCode::SUCCESS);
    }
    let (suites, options) = (filter::outline_for(&args.filter.filter, &args.suites.suite)?, args.filter.options());
    let named = |editions| options.standards.is_empty() || holds_under(editions, &options.standards);
    let ids: Vec<&str> = if args.requirements {
        let requirements = suites
            .requirements
            .values()
            .filter(|requirement| named(&requirement.editions))
            .map(|requirement| &*requirement.id);
        requirements.chain(suites.tables.keys().map(|id| &**id)).collect()
    } else {
        plan::select_under_named(&suites, &options)?.into_iter().map(|at| suites.instances[at].id.as_str()).collect()
    };
    show(&ids.iter().map(|id| piconform_reports::plain(id) + "\n").collect::<String>());
    Ok(ExitCode::SUCCESS)
}

pub(super) fn check(args: &CheckArgs) -> Outcome {
    let cases = match Suites::check(&args.paths) {
        Ok(suites) => suites.ids().count(),
        Err(mut faults) => {
            faults.sort_by(|left, right| left.place.cmp(&right.place));
            faults.iter().for_each(|fault| print_error(fault));
            if faults.len() > 1 {
                print_to_stderr(&format!("{} faults", faults.len()));
            }
            return Ok(ExitCode::from(REFUSED));
        }
    };
    show(&format!("ok: {cases} case{}\n", if cases == 1 { "" } else { "s" }));
    Ok(ExitCode::SUCCESS)
}
