//! Delivers a result: applies the baseline, writes the report files, prints to the console and chooses the exit code.

use super::{input_file, print_error, print_to_stderr, show};
use piconform_reports::{Baseline, Feature, Output, Report, console, html, json, junit};
use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Reports")]
#[group(id = "outputs")]
pub(super) struct Args {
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
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum JunitUnit {
    Case,
    Requirement,
}

type Render = fn(&Report) -> String;

/// Outputs that are known to be writable.
pub(super) struct Outputs {
    files: Vec<(Output, Render)>,
    baseline: Option<Baseline>,
    labels: Vec<String>,
    required: Vec<Feature>,
    /// Where a new baseline goes, and the one whose reasons it keeps.
    new_baseline: Option<(Output, Option<Baseline>)>,
}

impl Args {
    /// Checks the output paths before the run, so that a bad one does not fail hours later. `kept` lists files that
    /// must not be overwritten.
    pub fn check(&self, kept: &[&Path]) -> Result<Outputs, Box<dyn std::error::Error>> {
        let junit: Render = match self.junit_by {
            JunitUnit::Case => junit::render,
            JunitUnit::Requirement => junit::render_by_requirement,
        };
        let files: [(_, Render); 3] = [(&self.json, json::render), (&self.junit, junit), (&self.html, html::render)];
        let mut taken: Vec<PathBuf> = kept.iter().map(|path| real(path)).collect();
        // A baseline may be updated in place.
        taken.extend(
            self.baseline
                .iter()
                .map(|path| real(path))
                .filter(|baseline| Some(baseline) != self.write_baseline.as_deref().map(real).as_ref()),
        );
        let written = files.iter().map(|(path, _)| *path).chain([&self.write_baseline]).flatten();
        for path in written.filter(|path| *path != Path::new("/dev/null")) {
            if taken.contains(&real(path)) {
                return Err(format!("{} is named twice, so a report would overwrite it", path.display()).into());
            }
            taken.push(real(path));
        }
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
            files: files.collect::<Result<_, _>>()?,
            baseline: self.baseline.as_deref().map(Baseline::read).transpose()?,
            labels: self.label.clone(),
            required: self.require.clone(),
            new_baseline: self.write_baseline.as_ref().map(new_baseline).transpose()?,
        })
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
        let labels = &self.labels;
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

    pub fn deliver(self, mut report: Report) -> ExitCode {
        for (run, label) in report.runs.iter_mut().zip(&self.labels) {
            run.label = Some(label.clone());
        }
        if !self.required.is_empty() {
            let kinds: Vec<String> = report.runs.iter().map(|run| run.device.kind.clone()).collect();
            let kinds: Vec<&str> = kinds.iter().map(String::as_str).collect();
            report.runs.iter_mut().for_each(|run| run.require(&self.required, &kinds));
        }
        if let Some(baseline) = &self.baseline {
            baseline.apply(&mut report);
        }
        let mut code = report.outcome().exit_code();
        let mut write = |output: &Output, text: String| {
            if let Err(error) = output.write(&text) {
                print_error(&error);
                code = if code == 0 { super::INCOMPLETE } else { code };
            }
            output.is_stdout()
        };
        let mut stdout_taken = false;
        for (output, render) in &self.files {
            stdout_taken |= write(output, render(&report));
        }
        if let Some((output, earlier)) = &self.new_baseline {
            stdout_taken |= write(output, Baseline::from_report(&report, earlier.as_ref()).to_yaml());
        }
        if stdout_taken {
            print_to_stderr(console::render(&report, false).trim_end());
        } else {
            show(&console::render(&report, std::io::stdout().is_terminal() && std::env::var_os("NO_COLOR").is_none()));
        }
        code.into()
    }
}
