//! A run that is cut off and resumed ends as an unbroken one does.

use crate::rig::*;
use nix::sys::signal::Signal;
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use rstest::rstest;

/// Cases in every format, which the built-in cases enter and check.
const ALL_FORMATS: &str = "
    - id: planted
      matrix: {type: [1, 2, 3], intervals: [one, many]}
      format: {type: $type, intervals: $intervals}
      rests_on: disk/path/write
      mode: {control.d_sense: 1}
      steps:
        - {do: plant, with: {lba: scratch + 3, blocks: 2, field: guard}}
        - {send: pi_read, with: {lba: scratch + 3, blocks: 2, protect: 1}, expect: 0B/10/01}
    - {id: plain, format: {type: 0}, steps: [{send: write10, with: {lba: scratch, blocks: 1}}]}";
const SELECTION: &str = "--allow-format --suite t.yaml";

#[rstest]
#[case(Signal::SIGKILL, 1, "disk", 0)]
#[case(Signal::SIGKILL, 2, "disk?type=3&format_polls=6", 0)]
#[case(Signal::SIGKILL, 3, "disk?defect=read-type3-guard-unchecked", 1)]
#[case(Signal::SIGINT, 4, "disk", 0)]
fn a_run_that_is_cut_off_again_and_again_ends_as_an_unbroken_one(
    #[case] signal: Signal,
    #[case] seed: u64,
    #[case] profile: &str,
    #[case] code: i32,
) {
    let (whole, disk, folder) = (Device::new(profile), Device::new(profile), Folder::with_suite(ALL_FORMATS));
    let (served, unbroken) = (disk.serve(), whole.serve());
    folder.run(&format!("run {} {SELECTION} --json whole.json", unbroken.url)).exits(code);
    let line = format!("run {} {SELECTION} --resume journal --json r.json", served.url);
    let (mut random, mut cuts) = (Xoshiro256PlusPlus::seed_from_u64(seed), 0);
    // Discovery takes about fifteen commands of each run, and a case that fails is run up to three times.
    let most = if code == 0 { 45 } else { 135 };
    while folder.run_until(&line, &disk, signal, nth(15 + random.next_u32() as usize % most)).code != Some(code) {
        cuts += 1;
        assert!(cuts < 100, "the run makes no headway");
    }
    assert!(cuts >= 3, "{cuts}");
    assert_same_verdicts(&folder.result("r.json"), &folder.result("whole.json"));
    assert_eq!(disk.formats(), whole.formats());
    assert_eq!(folder.result("r.json").formats as usize, whole.formats().len());
    assert_eq!((disk.format(), disk.mode_pages(), disk.reads_clean()), (whole.format(), whole.mode_pages(), true));
}

#[rstest]
fn a_format_that_was_under_way_is_scored_and_not_repeated(#[values(Signal::SIGKILL, Signal::SIGINT)] signal: Signal) {
    let (disk, folder) = (Device::new("disk"), Folder::new());
    let served = disk.serve();
    let line = format!(
        "run {} --allow-format --filter disk/format/accepted[type=3,*one] --resume j --json r.json",
        served.url
    );
    assert_ne!(folder.run_until(&line, &disk, signal, |request| request.cdb[0] == 0x04).code, Some(0));
    folder.run(&line).exits(0);
    assert_eq!(count(&folder.result("r.json"), piconform::reports::Verdict::Pass), 1);
    assert_eq!(disk.formats(), [(3, 1, false), (2, 0, false)]);
}

#[test]
fn a_format_that_a_power_cut_has_spoilt_is_done_again() {
    let (whole, disk, folder) =
        (Device::new("disk"), Device::new("disk?format_polls=5"), Folder::with_suite(ALL_FORMATS));
    let (served, unbroken) = (disk.serve(), whole.serve());
    folder.run(&format!("run {} {SELECTION} --json whole.json", unbroken.url)).exits(0);
    let line = format!("run {} {SELECTION} --resume journal --json r.json", served.url);
    folder.run_until(&line, &disk, Signal::SIGKILL, |request| {
        request.cdb.starts_with(&[0x04]) && request.cdb[1] >> 6 == 3
    });
    disk.aside().reset_unit(std::time::Duration::from_secs(5)).unwrap();
    assert_eq!(disk.ask("00 0 0 0 0 0", &[], 0).sense[12], 0x31);
    folder.run(&line).exits(0);
    assert_same_verdicts(&folder.result("r.json"), &folder.result("whole.json"));
    assert_eq!(disk.format(), whole.format());
}

const TWO_CASES: &str = "
    - {id: first, steps: [{send: test_unit_ready}]}
    - {id: second, steps: [{send: test_unit_ready}]}";

#[rstest]
#[case("emu:disk?serial=B --suite t.yaml", "another device")]
#[case("emu:disk?serial=A&firmware=NEW --suite t.yaml", "another device")]
#[case("emu:disk?serial=A --suite changed.yaml", "the suites have changed")]
#[case("emu:disk?serial=A --suite t.yaml --seed 1", "other options")]
#[case("emu:disk?serial=A emu:tape --suite t.yaml", "another number of targets: 1")]
fn a_journal_is_for_one_run(#[case] other: &str, #[case] cause: &str) {
    let folder = Folder::with_suite(TWO_CASES);
    folder.write("changed.yaml", folder.read("t.yaml").replace("second", "third"));
    folder.run("run emu:disk?serial=A --suite t.yaml --resume journal").exits(0);
    let journal = folder.read("journal");
    folder.run(&format!("run {other} --resume journal")).exits(2).says(cause);
    assert_eq!(folder.read("journal"), journal);
}

#[rstest]
#[case("notes that took all day\n", "not a piconform journal")]
#[case("notes", "not a piconform journal")]
#[case("{\"piconform_journal\":2,\"devices\":[]}\n", "it has version 2")]
fn another_file_is_left_alone(#[case] text: &str, #[case] cause: &str) {
    let folder = Folder::with_suite(TWO_CASES);
    folder.write("file", text);
    folder.run("run emu:disk --suite t.yaml --resume file").exits(2).says(cause);
    assert_eq!(folder.read("file"), text);
}

#[test]
fn a_stored_journal_of_version_1_opens() {
    let (disk, folder) =
        (Device::new("disk?type=3&vendor=V&product=P&firmware=1&serial=S"), Folder::with_suite(TWO_CASES));
    let served = disk.serve();
    folder.run("run emu:disk --suite t.yaml --json hash.json").exits(0);
    // The hash covers the built-in suites, which change from release to release.
    folder.write("journal", include_str!("journal-1.jsonl").replace("HASH", &folder.result("hash.json").suite_hash));
    disk.ask("2a 60 0 0 08 05 0 0 1 0", &[1; 520], 0);
    assert!(!disk.reads_clean());
    let ended = folder.run(&format!("run {} --suite t.yaml --allow-format --resume journal --json r.json", served.url));
    ended.exits(1).says("stored reason").says("cut off in t/second");
    assert_eq!(disk.sent(0x2A)[0].cdb[..10], hex("2a 0 0 0 08 05 0 0 1 0"));
    assert_eq!(disk.sent(0x55)[0].data[8..11], [0x0A, 0x0A, 0x08]);
    assert_eq!((disk.formats(), folder.result("r.json").formats), (vec![(2, 0, false)], 2));
}
