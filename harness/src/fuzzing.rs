//! Entry points for the fuzz targets in `tools/fuzz`. They exist only under `--cfg fuzzing`.

use crate::device::journal::{Header, Journal, JournalWriter};
use crate::run::{Job, Start, plan};
use crate::{Error, Options, Suites};
use piconform_reports::Run;
use piconform_transports::Transport;
use std::path::Path;

/// Loads one suite file over the built-in libraries.
pub fn load(bytes: &[u8]) -> Result<Suites, Error> {
    Ok(Suites::alone(bytes)?)
}

/// Runs as `--resume` does.
pub fn resume(suites: &Suites, path: &Path, transport: Box<dyn Transport>, options: &Options) -> Result<Run, Error> {
    let (journal, mut past) = Journal::open(path, &Header::new("fuzz", "", 1, String::new()))?;
    let job = Job {
        journal: JournalWriter { journal: Some(&journal), target: 0 },
        past: past.remove(0),
        ..Job::new(suites, "fuzz", options)
    };
    let start = job.prepare(plan::select(suites, options)?, transport, Vec::new())?;
    Ok(match start.admit()? {
        Start::Ready(prepared) => prepared.run(),
        Start::Unreachable(run) => *run,
    })
}
