//! A deterministic simulator. It drives the real runner over emulators, in simulated time, and lets mishaps strike.
//! It then looks inside the emulators, and checks the promises of `docs/safety.md`. One seed replays a scenario.
//!
//! | Variable | Meaning |
//! |---|---|
//! | `SIMULATOR_SEEDS=FIRST..END` | The random scenarios to play, in place of the usual ones |
//! | `SIMULATOR_STRIDE=N` | In the exhaustive mode, try each mishap at every Nth command only. 1 is all |
//! | `SIMULATOR_ONLY=TEXT` | Play only the scenarios whose name, as a failure prints it, is TEXT |
//! | `SIMULATOR_TRACE=1` | Print each command. `all` includes the runs without mishaps |

mod comparison;
mod dice;
mod exhaustive;
mod headline;
mod mishap;
mod mixes;
mod path;
mod program;
mod scenario;
mod setup;
mod tally;
mod tools;
mod world;

use dice::Dice;
use scenario::Scenario;
use setup::Setup;
use std::ops::Range;
use tally::Tally;

/// So many scenarios in a row have the same device and job, and share the run without mishaps.
const SEEDS_FOR_EACH_SETUP: u64 = 5;

fn seeds(usual: Range<u64>) -> Range<u64> {
    let Ok(text) = std::env::var("SIMULATOR_SEEDS") else {
        return usual;
    };
    let (first, end) = text.split_once("..").expect("write SIMULATOR_SEEDS=FIRST..END");
    first.parse().unwrap()..end.parse().unwrap()
}

#[test]
fn random_mishaps_harm_no_device() {
    let (mut tally, seeds) = (Tally::default(), seeds(0..1500).collect::<Vec<u64>>());
    for group in seeds.chunk_by(|left, right| left / SEEDS_FOR_EACH_SETUP == right / SEEDS_FOR_EACH_SETUP) {
        let names: Vec<(u64, String)> = group.iter().map(|&seed| (seed, format!("seed {seed}"))).collect();
        if !names.iter().any(|(_, name)| tally.wants(name)) {
            continue;
        }
        let setup = Setup::draw(&mut Dice::new(group[0] / SEEDS_FOR_EACH_SETUP));
        let Some(usual) = tally.play(&names[0].1, &setup, &[], || Scenario::undisturbed(&setup)) else {
            continue;
        };
        for (seed, name) in names {
            if tally.wants(&name) && !usual.commands.is_empty() {
                let plan = mishap::draw_plan(&mut Dice::new(!seed), &usual.commands);
                tally.play(&name, &setup, &plan, || Scenario::check(&setup, &usual, &plan, seed));
            }
        }
    }
    tally.assert_clean();
}
