//! What `--filter` and `--exclude` select.

use crate::rig::*;
use rstest::rstest;

const SUITE: &str = "
requirements:
  own/named: {level: shall, source: S, rule: R}
  own/step: {level: shall, source: S, rule: R}
cases:
  - {id: a, tests: own/named, matrix: {x: [1, 12], y: [1, 2]}, steps: [{check: true}]}
  - {id: b, matrix: {x: [1, 2]}, steps: [{steps: [{check: true, tests: own/step}]}]}
  - {id: c, steps: [{check: true}]}";

#[rstest]
#[case("--filter [x=1]", "a[x=1,y=1] a[x=1,y=2] b[x=1]")]
#[case("--filter t/a[y=2,x=1]", "a[x=1,y=2]")]
#[case("--filter t[x=1*,y=1]", "a[x=1,y=1] a[x=12,y=1]")]
#[case::an_id_comes_first("--filter *[x=1]", "b[x=1]")]
#[case("--exclude [x=1*]", "b[x=2] c")]
#[case("--filter own/step", "b[x=1] b[x=2]")]
#[case("--filter own/named[x=12]", "a[x=12,y=1] a[x=12,y=2]")]
#[case("--filter own/* --exclude [x=1*]", "b[x=2]")]
fn a_pattern_selects(#[case] options: &str, #[case] expected: &str) {
    let listed = Folder::with_suite(SUITE).run(&format!("list --suite t.yaml {options}")).exits(0).stdout;
    assert_eq!(listed.lines().map(|id| &id["t/".len()..]).collect::<Vec<_>>().join(" "), expected);
}

#[rstest]
#[case("[x=3]")]
#[case("[]")]
#[case("t/c[x=1]")]
#[case("own/step[y=1]")]
#[case("sbc/write-guard")]
fn a_filter_that_selects_nothing_is_refused(#[case] pattern: &str) {
    Folder::with_suite(SUITE).run(&format!("list --suite t.yaml --filter {pattern}")).exits(2).says("matches no case");
}

#[test]
fn a_requirement_selects_every_case_that_breaks_it_through_a_table() {
    let folder = Folder::new();
    folder.run("run emu:disk?defect=write16-guard-unchecked --exclude disk/sequence --json r.json").exits(1);
    let listed = folder.run("list --filter sbc/write-guard").exits(0).stdout;
    let result = folder.result("r.json");
    let broken: Vec<_> =
        result.cases.iter().filter(|case| case.requirement.as_deref() == Some("sbc/write-guard")).collect();
    assert!(broken.len() > 1 && listed.lines().count() < result.cases.len() / 2);
    assert!(broken.iter().all(|case| listed.lines().any(|id| id == case.id)));
}
