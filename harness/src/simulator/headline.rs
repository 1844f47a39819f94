//! Two checks of the last line, over all drive profiles: no flag lets a faulty drive conform, and shards add up.

use super::dice::Dice;
use super::program::{self, End};
use super::seeds;
use super::setup::{BLOCK_LENGTHS, History, Route, Setup, Task};
use super::world::World;
use piconform_emulator::{Kind, Profile, catalogue};
use piconform_reports::{Report, Run, Standing, merge};
use rstest::rstest;
use std::collections::{BTreeMap, BTreeSet};

const SHORT_STROKE: &str = "--short-stroke 1GiB";

fn world_of(profile: &str) -> World {
    let (profile, history, flags) = (profile.to_owned(), History::Nothing, Vec::new());
    World::new(&Setup { profile, history, route: Route::Iscsi, erase_spoils_reads: false, task: Task::Run, flags }, &[])
}

fn run(world: &World, flags: &[&str]) -> Run {
    match program::start(world, Task::Run, &flags.iter().map(|&flag| flag.to_owned()).collect::<Vec<_>>()) {
        End::Ran(run) => *run,
        other => panic!("{flags:?}: {other:?}"),
    }
}

fn standing(profile: &str, flags: &[&str]) -> Standing {
    let world = world_of(profile);
    world.state().stops_at_failure = true;
    run(&world, flags).summary().standing
}

/// Any flags that bear on what a run tests. `--seed` is not among them: a defect that only a random sequence finds may
/// escape another sequence.
fn draw_flags(dice: &mut Dice) -> Vec<&'static str> {
    let formats = dice.chance(90);
    let is_short = formats && dice.chance(60);
    let flags = [
        (true, if formats { "--allow-format" } else { "--allow-write" }),
        (is_short, dice.pick(&[SHORT_STROKE, "--short-stroke 128MiB", "--short-stroke 1TB"])),
        (formats && !is_short && dice.chance(30), "--leave-format"),
        (formats && dice.chance(15), BLOCK_LENGTHS),
        (formats && dice.chance(15), "--allow-sanitize"),
        (dice.chance(15), "--allow-wear"),
        (dice.chance(15), "--resume journal"),
        (dice.chance(10), dice.pick(&["--scratch 3000..3999", "--scratch 2048..500000000", "--scratch 0..99999999"])),
        (dice.chance(10), dice.pick(&["--sequence-length 80", "--sequence-length 16000"])),
        (dice.chance(10), "--standard sbc3"),
        (dice.chance(5), dice.pick(&["--shard 1/2", "--exclude disk/write", "--filter disk/path"])),
    ];
    flags.into_iter().filter(|(is_given, _)| *is_given).map(|(_, flag)| flag).collect()
}

/// The drive with this defect, if the two go together.
fn faulty(drive: &str, defect: &str) -> Option<String> {
    let spec = format!("{drive}?defect={defect}");
    Profile::parse(&spec).is_ok_and(|profile| profile.standard().is_none()).then_some(spec)
}

fn defects() -> Vec<&'static str> {
    let of_disks = catalogue().filter(|entry| entry.kind == Kind::Defect && entry.spec.starts_with("disk?"));
    of_disks.map(|entry| entry.name).collect()
}

/// Whether the flags hide a defect that a plain whole run catches.
fn is_hidden(profile: &str, flags: &[&str]) -> bool {
    standing(profile, flags) == Standing::Conforms && standing(profile, &["--allow-format"]) == Standing::Fails
}

#[test]
fn no_flags_let_a_faulty_drive_conform() {
    let (drives, defects) = (Vec::from_iter(Profile::drives().chain(["disk"])), defects());
    let (mut played, mut hidden) = (0, Vec::new());
    for seed in seeds(0..8) {
        let mut dice = Dice::new(seed);
        let Some(profile) = faulty(drives[seed as usize % drives.len()], dice.pick(&defects)) else { continue };
        let flags = draw_flags(&mut dice);
        played += 1;
        hidden.extend(is_hidden(&profile, &flags).then(|| format!("seed {seed}: {profile} {}", flags.join(" "))));
    }
    println!("{played} faulty drives");
    assert!(played > 0 && hidden.is_empty(), "{hidden:#?}");
}

/// The random draw seldom meets the few defects that a flag could hide, so those are also tried by name.
#[rstest]
#[case("hgst-7k4000", "", "high-lba", SHORT_STROKE)]
#[case("seagate-constellation-es3", "&type=2", "high-lba", SHORT_STROKE)]
#[case("hgst-7k4000", "", "write-high-lba", "--scratch 2048..500000000")]
#[case("seagate-1200", "", "history-retry-unchecked", "--sequence-length 1")]
#[case("disk", "", "escape-applies-to-writes", "--standard sbc3")]
fn a_flag_hides_no_defect_that_it_bears_on(
    #[case] drive: &str,
    #[case] keys: &str,
    #[case] part_of_name: &str,
    #[case] flag: &str,
) {
    let named = defects().into_iter().filter(|name| name.contains(part_of_name));
    let profiles: Vec<String> = named.filter_map(|name| Some(faulty(drive, name)? + keys)).collect();
    assert!(!profiles.is_empty());
    for profile in profiles {
        assert!(!is_hidden(&profile, &["--allow-format", flag]), "{profile}");
    }
}

fn scored(run: &Run) -> BTreeSet<&str> {
    let cases = run.cases.iter().filter(|case| case.skip.is_none());
    cases.flat_map(|case| &case.tests).map(|id| &**id).collect()
}

#[test]
fn merged_shards_give_the_verdicts_and_the_scope_of_the_whole_run() {
    let drives = Vec::from_iter(Profile::drives());
    for seed in seeds(0..drives.len() as u64) {
        let mut dice = Dice::new(seed);
        let arrival = dice.pick(&["type=0", "type=0", "type=1"]);
        let profile = format!("{}?{arrival}", drives[seed as usize % drives.len()]);
        let mut flags = vec!["--allow-format", "--sequence-length 80"];
        flags.extend(dice.chance(40).then_some(SHORT_STROKE));
        flags.extend(dice.chance(20).then_some(BLOCK_LENGTHS));
        let (world, count) = (world_of(&profile), dice.pick(&[2, 3, 3, 5]));
        let shard = |number: usize| {
            let shard = format!("--shard {number}/{count}");
            Report::new("", vec![run(&world, &[&flags[..], &[&shard]].concat())])
        };
        let (merged, whole) = (merge((1..=count).map(shard).collect()).unwrap().runs.remove(0), run(&world, &flags));

        let job = format!("seed {seed}: {profile} {} in {count} shards", flags.join(" "));
        let verdicts: BTreeMap<_, _> = merged.cases.iter().map(|case| (&case.id, case.verdict)).collect();
        let other = whole.cases.iter().find(|case| verdicts.get(&case.id) != Some(&case.verdict));
        assert_eq!(other.map(|case| &case.id), None, "{job}");
        assert_eq!(scored(&merged).symmetric_difference(&scored(&whole)).next(), None, "{job}");
        assert_eq!((&merged.scope, &merged.omitted), (&whole.scope, &whole.omitted), "{job}");
        assert_eq!(merged.summary(), whole.summary(), "{job}");
    }
}
