//! No mix of legal variants fails, on any profile of a real drive.

use super::dice::Dice;
use super::path::Path;
use super::scenario::Violation;
use super::seeds;
use super::setup::{History, Route, SUITES, Setup, Task, with_variants};
use super::tally::Tally;
use super::world::World;
use crate::device::PowerSwitch;
use crate::run::Job;
use crate::{Consent, Options};
use piconform_emulator::Profile;
use piconform_reports::Verdict;

const MOST_VARIANTS: usize = 16;
/// A disk gets one case in so many, and all its random sequences. A tape gets every case.
const STRIDE: usize = 23;
const SEQUENCE_LENGTH: u64 = 1000;
const TAPE_DRIVES: [&str; 3] = ["hp-lto6", "ibm-lto7", "t10000c"];

/// Each profile of a real drive, and the default devices, which have the most features to vary.
fn profiles() -> Vec<String> {
    let file = |drive| format!("{}/../fixtures/profiles/tape-like-{drive}.yaml", env!("CARGO_MANIFEST_DIR"));
    let defaults = ["disk", "disk", "disk?sanitize=true&zero_token=true", "disk?standard=sbc3", "tape", "tape"];
    Profile::drives().chain(defaults).map(str::to_owned).chain(TAPE_DRIVES.map(file)).collect()
}

fn play(setup: &Setup, seed: u64) -> Result<(), Violation> {
    let options = Options {
        consent: Consent::Format,
        allow_wear: true,
        allow_sanitize: true,
        sequence_length: Some(SEQUENCE_LENGTH),
        seed,
        ..Options::default()
    };
    let is_tape = Profile::parse(&setup.profile).unwrap().is_tape();
    let is_chosen =
        |&at: &usize| is_tape || (at + seed as usize).is_multiple_of(STRIDE) || SUITES.instances[at].case.is_random;
    let world = World::new(setup, &[]);
    let job = Job { clock: &world, power_switch: Some(PowerSwitch::Transport), ..Job::new(&SUITES, "mix", &options) };
    let violation = |kind: String, details: String| Err(Violation { kind, details });
    let run = match job.run((0..SUITES.offered).filter(is_chosen).collect(), Path::open(&world, 0, true).unwrap()) {
        Ok(run) => run,
        Err(error) => return violation("the device is refused".into(), error.to_string()),
    };
    if let Some(case) = run.cases.iter().find(|case| matches!(case.verdict, Verdict::Fail | Verdict::Error)) {
        let name = case.id.split('[').next().unwrap_or_default();
        return violation(format!("{} in {name}", case.verdict), format!("{}: {:?}", case.id, case.reason));
    }
    match run.incomplete {
        Some(cause) => violation("the run is incomplete".into(), cause),
        None if run.summary().pass == 0 => violation("no case passes".into(), String::new()),
        None => Ok(()),
    }
}

#[test]
fn no_mix_of_legal_variants_fails() {
    let (mut tally, profiles) = (Tally::default(), profiles());
    for seed in seeds(0..3 * profiles.len() as u64) {
        let (mut dice, name) = (Dice::new(seed), format!("mix {seed}"));
        if tally.wants(&name) {
            let setup = Setup {
                profile: with_variants(&mut dice, &profiles[seed as usize % profiles.len()], MOST_VARIANTS),
                history: dice.pick(&[History::Nothing, History::UnsavedModes]),
                route: dice.pick(&[
                    Route::Iscsi,
                    Route::Iscsi,
                    Route::Node { max_cdb: 32 },
                    Route::Node { max_cdb: 16 },
                ]),
                erase_spoils_reads: false,
                task: Task::Run,
                flags: Vec::new(),
            };
            tally.play(&name, &setup, &[], || play(&setup, seed));
        }
    }
    tally.assert_clean();
}
