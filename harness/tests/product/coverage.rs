//! No empty pass: the headline names what was tested, and losing some of that fails.

use crate::rig::*;
use rstest::rstest;

#[rstest]
#[case("emu:disk?spt=1&intervals=0", "conforms", "types 1 and 2, without intervals, all three fields checked")]
#[case("emu:disk?spt=0&app_chk=0&ref_chk=0", "conforms", "type 1, without intervals, guard checked")]
#[case("emu:disk?protect=false", "no failures", "the device has no PI")]
#[case("emu:disk?spt=1&without=cdb32", "no failures", "no PI was read under type 2")]
#[case("emu:tape?lbp=false", "no failures", "the device has no PI")]
fn the_headline_names_its_scope(#[case] target: &str, #[case] standing: &str, #[case] scope: &str) {
    let ended = Folder::new().run(&format!("run {target}")).exits(0);
    let headline = ended.stdout.lines().last().unwrap();
    assert!(headline.starts_with(&format!("{target}: {standing}: ")) && headline.contains(scope), "{headline}");
}

#[rstest]
#[case("protect=false", "type 1: PI moves")]
#[case("spt=0&ref_chk=false", "type 1: reference tag is checked")]
fn firmware_that_drops_a_claim_turns_ci_red(#[case] keys: &str, #[case] lost: &str) {
    let folder = Folder::new();
    folder.run("run emu:disk?spt=0 --json old.json --write-baseline known.yaml").exits(0);
    folder.run("run emu:disk?spt=0 --baseline known.yaml").exits(0);
    folder
        .run(&format!("run emu:disk?{keys} --baseline known.yaml --json new.json --junit new.xml"))
        .exits(1)
        .says(lost);
    assert!(folder.read("new.xml").contains("lost-coverage"));
    folder.run("diff old.json new.json").exits(0);
    folder.run("diff old.json new.json --fail-on-lost").exits(1).says(lost);
    folder.run("diff old.json old.json --fail-on-lost").exits(0);
    // A part of the suites is not held to what the whole has scored.
    folder.run("run emu:disk?spt=0 --baseline known.yaml --filter disk/path").exits(0);
}

#[test]
fn a_run_that_scores_nothing_is_incomplete_unless_it_is_a_shard() {
    let folder = Folder::with_suite("- {id: skip, requires: type == 3, steps: [{send: test_unit_ready}]}");
    folder.run("run emu:disk --suite t.yaml").exits(3).says("no case was scored");
    folder.run("run emu:disk --suite t.yaml --shard 1/2").exits(0);
    folder.run("run emu:disk --suite t.yaml --shard 2/2").exits(0);
}

#[rstest]
#[case(
    "emu:disk",
    "{send: write16, with: {lba: scratch, blocks: 1}, corrupt: {field: guard}, expect: 0B/10/01}",
    "wrprotect"
)]
#[case("emu:tape", "{send: write6, data: seeded(80), with: {length: 80}, corrupt: {field: guard}}", "flip(protected(")]
fn spoiling_pi_that_is_not_sent_is_an_error(#[case] target: &str, #[case] step: &str, #[case] cure: &str) {
    let folder = Folder::with_suite(&format!("device: {}\ncases: [{{id: slip, steps: [{step}]}}]", &target[4..]));
    folder.run(&format!("run {target} --suite t.yaml")).exits(3).says(cure);
}
