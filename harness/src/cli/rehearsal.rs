//! Runs one case on an emulator, so that `explain` can show the commands that it sends.

use crate::device::watch::Watch;
use crate::language::suite::DeviceKind;
use crate::run::Job;
use crate::run::target::Target;
use crate::{Options, Suites};
use piconform_reports::{Case, Verdict};
use std::error::Error;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// How many commands of a random sequence are shown.
const SEQUENCE_LENGTH: u64 = 20;
/// How many commands of the clean-up are shown.
const CLEAN_UP_COMMANDS: usize = 50;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Phase {
    /// Discovery, the other cases that this one needs, and the end of the run.
    #[default]
    Elsewhere,
    Steps,
    CleanUp,
}

#[derive(Default)]
struct Recording {
    phase: Phase,
    steps: Vec<String>,
    clean_up: Vec<String>,
    clean_up_commands: usize,
}

/// Listens to one case of a run.
struct Listener<'a> {
    id: &'a str,
    recording: Mutex<Recording>,
}

impl Listener<'_> {
    fn recording(&self) -> MutexGuard<'_, Recording> {
        self.recording.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Watch for Listener<'_> {
    fn is_tracing(&self) -> bool {
        self.recording().phase == Phase::CleanUp
    }

    fn trace(&self, line: &str) {
        let mut recording = self.recording();
        if recording.phase == Phase::CleanUp {
            recording.clean_up_commands += 1;
            if recording.clean_up.len() < CLEAN_UP_COMMANDS {
                recording.clean_up.push(format!("     {line}"));
            }
        }
    }

    fn wants_steps_of(&self, id: &str) -> bool {
        self.recording().phase = if id == self.id { Phase::Steps } else { Phase::Elsewhere };
        id == self.id
    }

    fn steps_ended(&self, steps: Vec<String>) {
        *self.recording() = Recording { phase: Phase::CleanUp, steps, ..Recording::default() };
    }

    fn finished(&self, _case: &Case) {
        self.recording().phase = Phase::Elsewhere;
    }
}

/// Describes the commands of the case with this index. A case for any kind of device runs on an emulated disk, or on a
/// tape drive if the disk skips it.
pub(super) fn lines(suites: &Suites, at: usize) -> Result<Vec<String>, Box<dyn Error>> {
    let device = suites.instances[at].case.suite.device;
    let (verdict, lines) = rehearse(suites, at, device.unwrap_or(DeviceKind::Disk))?;
    if device.is_none() && verdict == Verdict::Skip {
        let (verdict, on_tape) = rehearse(suites, at, DeviceKind::Tape)?;
        return Ok(if verdict == Verdict::Skip { lines } else { on_tape });
    }
    Ok(lines)
}

fn rehearse(suites: &Suites, at: usize, device: DeviceKind) -> Result<(Verdict, Vec<String>), Box<dyn Error>> {
    let instance = &suites.instances[at];
    let editions = instance.case.suite.editions.iter().copied().filter(|edition| edition.device() == device);
    let standards = Vec::from_iter(editions.max_by_key(|&edition| (!edition.is_draft(), edition)));
    let target = Target::parse_under(if device == DeviceKind::Tape { "emu:tape" } else { "emu:disk" }, &standards)?;
    let options = Options { standards, sequence_length: Some(SEQUENCE_LENGTH), ..Options::default() };
    let (name, listener) = (target.to_string(), Listener { id: &instance.id, recording: Mutex::default() });
    let run = target.run(Job { watch: &listener, ..Job::new(suites, &name, &options) }, vec![at])?;
    let case = run.cases.iter().find(|case| case.id == instance.id);
    let case = case.ok_or_else(|| format!("{name} did not run the case: {}", run.incomplete.unwrap_or_default()))?;

    let Recording { steps, clean_up, clean_up_commands, .. } = std::mem::take(&mut *listener.recording());
    let mut lines = vec![format!("{} as it runs on {name}:", instance.id)];
    if instance.case.is_random {
        lines.push(format!("     (a random sequence is cut short after about {SEQUENCE_LENGTH} commands)"));
    }
    lines.extend(steps);
    lines.extend((!clean_up.is_empty()).then(|| "  clean-up, which is not scored:".to_owned()));
    let more = clean_up_commands - clean_up.len();
    lines.extend(clean_up);
    lines.extend((more > 0).then(|| format!("     (and {more} more commands)")));
    let reason = case.reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default();
    lines.push(format!("  verdict: {}{reason}", case.verdict));
    Ok((case.verdict, lines))
}
