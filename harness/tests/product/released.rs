//! What users have stored with a release, and what their programs name, still works. Each release wrote its own files.

use crate::rig::*;
use piconform::reports::Verdict;
use rstest::rstest;
use std::collections::HashSet;

const FIRST: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/0.1.0");
const SECOND: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/0.1.0-6b473a9");
const FAULTY: &str = "emu:disk?defect=write16-guard-unchecked --filter disk/write/bad-field[type=1*code=1,field=guard*";

fn folder(release: &str) -> Folder {
    let folder = Folder::new();
    for file in std::fs::read_dir(release).unwrap().map(Result::unwrap) {
        std::fs::copy(file.path(), folder.path(file.file_name().to_str().unwrap())).unwrap();
    }
    folder
}

#[rstest]
#[case(FIRST, 14_867)]
#[case::those_that_it_added(SECOND, 903)]
fn each_case_id_still_exists(#[case] release: &str, #[case] count: usize) {
    let (now, then): (HashSet<&str>, _) = (BUILTIN.ids().collect(), folder(release).read("case-ids.txt"));
    assert_eq!(then.lines().filter(|id| !now.contains(id)).collect::<Vec<_>>(), [""; 0]);
    assert_eq!(then.lines().count(), count);
}

#[rstest]
fn each_name_that_a_suite_could_use_still_exists(
    #[values("commands", "pages", "names", "procedures", "tables", "requirements")] kind: &str,
) {
    let folder = folder(SECOND);
    let (listed, vocabulary) = (folder.run(&format!("list --{kind}")).exits(0).stdout, folder.read("vocabulary.txt"));
    let now: HashSet<&str> = listed.lines().filter_map(|line| line.split(' ').next()).collect();
    let then: Vec<&str> = vocabulary.lines().filter_map(|line| line.strip_prefix(kind)).map(str::trim).collect();
    assert_eq!(then.iter().filter(|name| !now.contains(**name)).collect::<Vec<_>>(), [&""; 0]);
    assert!(!then.is_empty());
}

#[rstest]
fn each_flag_still_exists(#[values(FIRST, SECOND)] release: &str) {
    let folder = folder(release);
    for line in folder.read("flags.txt").lines() {
        let (command, flags) = line.split_once(' ').unwrap();
        let help = folder.run(&format!("{command} --help")).exits(0).stdout;
        flags.split(' ').for_each(|flag| assert!(help.split_whitespace().any(|word| word == flag), "{command} {flag}"));
    }
}

#[test]
fn a_suite_runs_on_a_profile_with_the_consent_that_it_had() {
    let (folder, disk) = (folder(FIRST), Device::new(&format!("{FIRST}/profile.yaml")));
    let served = disk.serve();
    folder.run(&format!("run {} --suite suite.yaml --allow-format --json r.json", served.url)).exits(0);
    assert_eq!(case(&folder.result("r.json"), "own/reassigned").verdict, Verdict::Pass);
    folder.run("run emu:disk --suite suite.yaml").exits(0).says("8 pass");
}

#[test]
fn a_result_and_a_baseline_mean_what_they_did() {
    let folder = folder(FIRST);
    folder.run("report result.json --html r.html --junit r.xml").exits(1).says("sbc/write-guard");
    folder.run("report result.json --baseline baseline.yaml").exits(0);
    folder.run(&format!("run {FAULTY} --baseline baseline.yaml --json now.json")).exits(0);
    folder.run("diff result.json now.json --fail-on-lost").exits(0);

    let value = |name: &str| serde_json::from_str::<serde_json::Value>(&folder.read(name)).unwrap();
    assert_keys_remain(&value("result.json"), &value("now.json"), "");
}

#[test]
fn a_suite_of_the_second_release_runs_on_its_profile() {
    folder(SECOND).run("run emu:profile.yaml --suite suite.yaml").exits(0).says("5 pass");
}

#[test]
fn a_result_and_a_baseline_of_the_second_release_mean_what_they_did() {
    let folder = folder(SECOND);
    let sentence = "WRITE (16) accepts a wrong guard. WRITE (10) and (12) refuse it.";
    folder.run("report result.json --html r.html --junit r.xml --json again.json").exits(1).says(sentence);
    folder.run("report result.json --baseline baseline.yaml").exits(0).says("faulty: known failures only");
    let line = "run emu:disk?defect=write16-guard-unchecked emu:disk --label faulty --label healthy --baseline baseline.yaml \
        --filter disk/write/bad-field[type=1,intervals=one,code=1,field=guard,block=first] --json now.json";
    folder.run(line).exits(0);
    folder.run("diff result.json now.json --fail-on-lost").exits(0).says("0 new, 0 mended, 1 unchanged");

    let value = |name: &str| serde_json::from_str::<serde_json::Value>(&folder.read(name)).unwrap();
    assert_keys_remain(&value("result.json"), &value("now.json"), "");
    assert_eq!(value("again.json")["runs"][0]["findings"], value("result.json")["runs"][0]["findings"]);
}

fn assert_keys_remain(then: &serde_json::Value, now: &serde_json::Value, path: &str) {
    for (key, value) in then.as_object().into_iter().flatten() {
        assert_keys_remain(value, now.get(key).unwrap_or_else(|| panic!("{path}/{key}")), &format!("{path}/{key}"));
    }
    if let Some((then, now)) = then.get(0).zip(now.get(0)) {
        assert_keys_remain(then, now, path);
    }
}

#[test]
fn a_journal_that_was_cut_off_is_undone_and_finished() {
    let (folder, disk) = (folder(FIRST), Device::new("disk?serial=OLD&type=3&d_sense=1"));
    let served = disk.serve();
    disk.ask("2a 60 0 0 08 05 0 0 1 0", &[1; 520], 0);
    let line = format!("run {} --allow-format --suite suite.yaml --resume cut-off.journal", served.url);
    folder.run(&line).exits(0).says("8 pass").says("ran again");
    assert_eq!((disk.format(), disk.reads_clean()), ((1, 0), true));
    assert_eq!(disk.ask("1a 08 0a 0 ff 0", &[], 255).data[6] & 0x04, 0, "D_SENSE is put back");
}

#[test]
fn a_finished_journal_changes_nothing() {
    let (folder, disk) = (folder(FIRST), Device::new("disk?serial=OLD&type=3"));
    let served = disk.serve();
    folder
        .run(&format!("run {} --allow-format --filter disk/path --resume finished.journal", served.url))
        .exits(0)
        .says("10 pass");
    assert!(disk.log().iter().all(|sent| sent.data.is_empty()));
}

/// The journal ends in the middle of a line, while the disk was short, had type 2 and D_SENSE, and held a bad guard.
#[rstest]
fn a_journal_of_the_second_release_that_was_cut_off_gives_the_capacity_back(
    #[values("--short-stroke 128MiB", "")] option: &str,
) {
    let (folder, disk) = (folder(SECOND), Device::new("disk?serial=OLD&blocks=1000000"));
    let (served, capacity, pages) = (disk.serve(), disk.capacity(), disk.mode_pages());
    for (cdb, data) in [
        ("55 10 0 0 0 0 0 0 10 0", hex("0 0 0 0 0 0 0 8  0 04 0 0 0 0 02 0")),
        ("04 d0 0 0 0 0", vec![0; 4]),
        ("55 10 0 0 0 0 0 0 14 0", hex("0 0 0 0 0 0 0 0  0a 0a 06 0 0 80 0 0 ff ff 0 0")),
        ("7f 0 0 0 0 0 0 18 0 0b 60 0  0 0 0 0 0 0 08 05  0 0 08 05 0 0 0 0  0 0 0 1", vec![1; 520]),
    ] {
        assert_eq!(disk.ask(cdb, &data, 0).sense, [0_u8; 0], "{cdb}");
    }
    assert_eq!(disk.capacity()[..8], 262_143_u64.to_be_bytes());

    let line = format!("run {} --allow-format {option} --suite suite.yaml --resume cut-off.journal", served.url);
    folder.run(&line).exits(0).says("5 pass");
    assert_eq!((disk.capacity(), disk.mode_pages(), disk.reads_clean()), (capacity, pages, true));
}

#[test]
fn a_finished_journal_of_the_second_release_changes_nothing() {
    let (folder, disk) = (folder(SECOND), Device::new("disk?serial=OLD&blocks=1000000"));
    let served = disk.serve();
    let line =
        format!("run {} --allow-format --short-stroke 128MiB --suite suite.yaml --resume finished.journal", served.url);
    folder.run(&line).exits(0).says("5 pass");
    assert!(disk.log().iter().all(|sent| sent.data.is_empty()));
}
