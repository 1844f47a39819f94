//! Delivers a result: applies the baseline, writes the report files, prints to the console and chooses the exit code.

use super::{Outcome, input_file, print_error, print_to_stderr, show};
use piconform_reports::{Baseline, Feature, Lot, Output, Style};
use std::collections::HashSet;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Reports")]
#[group(id = "outputs")]
pub(super) struct Args {
    /// Show all the evidence of each finding, with the commands for sg_raw, and each reason for a skip
    #[arg(long)]
    details: bool,
    /// Write the result as JSON; `-` is standard output
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Write the result as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// What each test of the JUnit file stands for
    #[arg(long, value_name = "UNIT", default_value = "case", requires = "junit", ignore_case = true)]
    junit_by: JunitUnit,
    /// Write the result as one HTML page
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Read known failures from this file; they do not fail the run
    #[arg(long, value_name = "FILE", value_parser = input_file())]
    baseline: Option<PathBuf>,
    /// Write this run's failures as a baseline; if the file exists, the reasons in it are kept
    #[arg(long, value_name = "FILE")]
    write_baseline: Option<PathBuf>,
    /// Fail unless each of these was seen to work: type1, type2, type3, guard, app-tag, ref-tag, intervals, a block
    /// length such as 4096, reed-solomon, crc32c
    #[arg(long, value_name = "FEATURES", value_delimiter = ',')]
    require: Vec<Feature>,
    /// A name for the target in reports and baselines, in place of its address; give it once for each target, in the
    /// same order
    #[arg(long, value_name = "NAME")]
    label: Vec<String>,
    /// The title of the report
    #[arg(long, value_name = "TEXT", value_parser = not_blank)]
    title: Option<String>,
    /// A note for the top of the report, such as 'Tester: A. Name' or 'Lot: 2417'; repeatable
    #[arg(long, value_name = "TEXT", value_parser = not_blank)]
    note: Vec<String>,
}

fn not_blank(text: &str) -> Result<String, &'static str> {
    Some(text.trim().to_owned()).filter(|text| !text.is_empty()).ok_or("it is empty")
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum JunitUnit {
    Case,
    Requirement,
}

type Render = fn(&Lot<'static>, &mut dyn Write) -> io::Result<()>;

/// Outputs that are known to be writable.
pub(super) struct Outputs {
    args: Args,
    files: Vec<(Output, Render)>,
    baseline: Option<Baseline>,
    /// Where a new baseline goes, and the one whose reasons it keeps.
    new_baseline: Option<(Output, Option<Baseline>)>,
}

impl Args {
    /// Checks the output paths before the run, so that a bad one does not fail hours later. `kept` lists files that
    /// must not be overwritten.
    pub fn check(&self, kept: &[&Path]) -> Result<Outputs, Box<dyn std::error::Error>> {
        let junit: Render = match self.junit_by {
            JunitUnit::Case => Lot::write_junit,
            JunitUnit::Requirement => Lot::write_junit_by_requirement,
        };
        let files: [(_, Render); 3] =
            [(&self.json, Lot::write_json), (&self.junit, junit), (&self.html, Lot::write_html)];
        // A baseline may be updated in place.
        let is_updated = |baseline: &&Path| Some(real(baseline)) == self.write_baseline.as_deref().map(real);
        let kept = kept.iter().copied().chain(self.baseline.as_deref().filter(|baseline| !is_updated(baseline)));
        check_distinct(kept, files.iter().map(|(path, _)| *path).chain([&self.write_baseline]).flatten())?;
        let files = files
            .into_iter()
            .filter_map(|(path, render)| Some(Output::check(path.as_ref()?).map(|output| (output, render))));
        let new_baseline = |path: &PathBuf| {
            let has_text = path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0);
            let earlier = if has_text { Some(path) } else { self.baseline.as_ref() };
            Ok::<_, Box<dyn std::error::Error>>((
                Output::check(path)?,
                earlier.map(|path| Baseline::read(path)).transpose()?,
            ))
        };
        Ok(Outputs {
            args: self.clone(),
            files: files.collect::<Result<_, _>>()?,
            baseline: self.baseline.as_deref().map(Baseline::read).transpose()?,
            new_baseline: self.write_baseline.as_ref().map(new_baseline).transpose()?,
        })
    }
}

/// Refuses to write one file twice, or to write one of those that are `kept`.
pub(super) fn check_distinct<'a>(
    kept: impl IntoIterator<Item = &'a Path>,
    written: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<(), String> {
    let mut taken: HashSet<PathBuf> = kept.into_iter().map(real).collect();
    match written.into_iter().find(|path| *path != Path::new("/dev/null") && !taken.insert(real(path))) {
        Some(path) => Err(format!("{} is named twice, so a report would overwrite it", path.display())),
        None => Ok(()),
    }
}

/// A canonical path, so that two spellings of one file compare equal. The file need not exist yet.
fn real(path: &Path) -> PathBuf {
    let in_folder = || Some(std::path::absolute(path).ok()?.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_folder).unwrap_or_else(|| path.to_owned())
}

impl Outputs {
    /// Checks that the labels, if there are any, give each target a different name.
    pub fn check_labels(&self, targets: usize) -> Result<(), String> {
        let labels = &self.args.label;
        if !labels.is_empty() && labels.len() != targets {
            return Err(format!(
                "give --label once for each target: the number of targets is {targets}, but that of labels is {}",
                labels.len()
            ));
        }
        if labels.iter().any(|label| label.trim().is_empty()) {
            return Err("a label is empty".into());
        }
        match labels.iter().enumerate().find(|(at, label)| labels[..*at].contains(label)) {
            Some((_, label)) => Err(format!("the label `{label}` is given twice")),
            None => Ok(()),
        }
    }

    /// Shows all the evidence, as `--details` does.
    pub fn show_details(&mut self) {
        self.args.details = true;
    }

    /// Nothing is written if one of the runs cannot be read.
    pub fn deliver(self, mut lot: Lot<'static>) -> Outcome {
        let Args { details, label, title, note, require, .. } = self.args;
        lot.set_labels(&label);
        title.iter().for_each(|title| lot.set_title(title));
        lot.add_notes(&note);
        if !require.is_empty() {
            lot.require(require);
        }
        if let Some(baseline) = self.baseline {
            lot.amend(move |run| baseline.apply_to(run));
        }
        let outputs =
            self.files.iter().map(|(output, _)| output).chain(self.new_baseline.iter().map(|(output, _)| output));
        let mut delivery = Delivery::new(outputs);
        let text = lot.for_terminal(delivery.style(details))?;
        let code = lot.outcome()?.exit_code();
        for (output, render) in &self.files {
            delivery.write(output, |out| render(&lot, out));
        }
        if let Some((output, earlier)) = &self.new_baseline {
            delivery
                .write(output, |out| out.write_all(Baseline::from_lot(&lot, earlier.as_ref())?.to_yaml().as_bytes()));
        }
        Ok(delivery.finish(&text, code))
    }
}

/// The writing of the files and of the terminal's text. A file that fails keeps none of the others from being written.
pub(super) struct Delivery {
    /// A file goes to standard output, so the text goes to standard error.
    is_stdout_taken: bool,
    has_failed: bool,
}

impl Delivery {
    pub fn new<'a>(mut outputs: impl Iterator<Item = &'a Output>) -> Self {
        Self { is_stdout_taken: outputs.any(Output::is_stdout), has_failed: false }
    }

    pub fn style(&self, details: bool) -> Style {
        Style::new(
            !self.is_stdout_taken && io::stdout().is_terminal() && std::env::var_os("NO_COLOR").is_none(),
            details,
        )
    }

    pub fn write(&mut self, output: &Output, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) {
        self.has_failed |= output.write_with(contents).inspect_err(|error| print_error(error)).is_err();
    }

    /// Prints the text, and returns `code` unless that would hide a file that is missing.
    pub fn finish(self, text: &str, code: u8) -> ExitCode {
        if self.is_stdout_taken {
            print_to_stderr(text.trim_end())
        } else {
            show(text)
        }
        ExitCode::from(if code == 0 && self.has_failed { super::INCOMPLETE } else { code })
    }
}
