//! What users have stored with release 0.1.0, and what their programs name, still works. That release wrote the files.

use crate::rig::*;
use piconform::reports::Verdict;
use std::collections::HashSet;

const RELEASED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/0.1.0");
const FAULTY: &str = "emu:disk?defect=write16-guard-unchecked --filter disk/write/bad-field[type=1*code=1,field=guard*";

fn folder() -> Folder {
    let folder = Folder::new();
    for file in std::fs::read_dir(RELEASED).unwrap().map(Result::unwrap) {
        std::fs::copy(file.path(), folder.path(file.file_name().to_str().unwrap())).unwrap();
    }
    folder
}

#[test]
fn each_case_id_still_exists() {
    let (now, then): (HashSet<&str>, _) = (BUILTIN.ids().collect(), folder().read("case-ids.txt"));
    assert_eq!(then.lines().filter(|id| !now.contains(id)).collect::<Vec<_>>(), [""; 0]);
    assert!(then.lines().count() > 13_000);
}

#[test]
fn each_flag_still_exists() {
    let folder = folder();
    for line in folder.read("flags.txt").lines() {
        let (command, flags) = line.split_once(' ').unwrap();
        let help = folder.run(&format!("{command} --help")).exits(0).stdout;
        flags.split(' ').for_each(|flag| assert!(help.split_whitespace().any(|word| word == flag), "{command} {flag}"));
    }
}

#[test]
fn a_suite_runs_on_a_profile_with_the_consent_that_it_had() {
    let (folder, disk) = (folder(), Device::new(&format!("{RELEASED}/profile.yaml")));
    let served = disk.serve();
    folder.run(&format!("run {} --suite suite.yaml --allow-format --json r.json", served.url)).exits(0);
    assert_eq!(case(&folder.result("r.json"), "own/reassigned").verdict, Verdict::Pass);
    folder.run("run emu:disk --suite suite.yaml").exits(0).says("8 pass");
}

#[test]
fn a_result_and_a_baseline_mean_what_they_did() {
    let folder = folder();
    folder.run("report result.json --html r.html --junit r.xml").exits(1).says("sbc/write-guard");
    folder.run("report result.json --baseline baseline.yaml").exits(0);
    folder.run(&format!("run {FAULTY} --baseline baseline.yaml --json now.json")).exits(0);
    folder.run("diff result.json now.json --fail-on-lost").exits(0);

    let value = |name: &str| serde_json::from_str::<serde_json::Value>(&folder.read(name)).unwrap();
    assert_keys_remain(&value("result.json"), &value("now.json"), "");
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
    let (folder, disk) = (folder(), Device::new("disk?serial=OLD&type=3&d_sense=1"));
    let served = disk.serve();
    disk.ask("2a 60 0 0 08 05 0 0 1 0", &[1; 520], 0);
    let line = format!("run {} --allow-format --suite suite.yaml --resume cut-off.journal", served.url);
    folder.run(&line).exits(0).says("8 pass").says("ran again");
    assert_eq!((disk.format(), disk.reads_clean()), ((1, 0), true));
    assert_eq!(disk.ask("1a 08 0a 0 ff 0", &[], 255).data[6] & 0x04, 0, "D_SENSE is put back");
}

#[test]
fn a_finished_journal_changes_nothing() {
    let (folder, disk) = (folder(), Device::new("disk?serial=OLD&type=3"));
    let served = disk.serve();
    folder
        .run(&format!("run {} --allow-format --filter disk/path --resume finished.journal", served.url))
        .exits(0)
        .says("10 pass");
    assert!(disk.log().iter().all(|sent| sent.data.is_empty()));
}
