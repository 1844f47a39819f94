//! One finding for each cause, and what it says.

use crate::rig::*;
use piconform::Consent;
use piconform::reports::Run;
use rstest::rstest;

fn run(profile: &str, filter: &[&str]) -> Run {
    Device::new(profile).run(&BUILTIN, &options(Consent::Format, filter)).unwrap()
}

#[rstest]
#[case(
    "disk?defect=write16-guard-unchecked",
    "disk/write",
    "WRITE (16) accepts a wrong guard",
    "WRITE (10), (12) and (32) refuse it."
)]
#[case(
    "disk?defect=read-checks-first-block-only",
    "disk/read",
    "READ (",
    "It fails with `block` last or middle, and passes with first."
)]
#[case("disk?type=1&spt=0&defect=write-repairs-guard", "disk", "WRITE (", "leave the wrong contents")]
#[case("tape?defect=rs-unchecked", "tape", "WRITE (6)", "It fails with `method` rs, and passes with crc32c.")]
fn one_defect_is_one_finding_that_states_the_pattern(
    #[case] profile: &str,
    #[case] filter: &str,
    #[case] opening: &str,
    #[case] pattern: &str,
) {
    let run = run(profile, &[filter]);
    let summaries: Vec<String> = run.findings().into_iter().map(|finding| finding.summary).collect();
    assert!(matches!(&summaries[..], [only] if only.starts_with(opening) && only.contains(pattern)), "{summaries:#?}");
}

#[test]
fn two_unrelated_defects_are_two_findings_in_the_json_too() {
    let folder = Folder::new();
    let target = "emu:disk?type=1&spt=0&defect=write16-guard-unchecked&defect=read-skips-last-block";
    folder.run(&format!("run {target} --filter disk/read --filter disk/write --json r.json")).exits(1);
    let result: serde_json::Value = serde_json::from_str(&folder.read("r.json")).unwrap();
    let findings = result["runs"][0]["findings"].as_array().unwrap();
    let mut leads: Vec<_> = findings.iter().map(|finding| finding["requirements"][0].as_str().unwrap()).collect();
    leads.sort_unstable();
    assert_eq!(leads, ["sbc/read-guard", "sbc/write-guard"]);
    let cases: usize = findings.iter().map(|finding| finding["cases"].as_array().unwrap().len()).sum();
    assert_eq!(result["runs"][0]["summary"]["fail"], cases);
}

#[test]
fn two_defects_that_break_one_requirement_are_told_apart() {
    let profile = "disk?type=1&spt=0&defect=read-010-skips-ref-tag,verify-repeat-first-block-only";
    let run = run(profile, &["disk/read", "disk/verify"]);
    let findings = run.findings();
    let [verify, read] = &findings[..] else { panic!("{} findings", findings.len()) };
    assert!(verify.summary.starts_with("VERIFY (") && verify.summary.contains("`bytchk` 3"), "{}", verify.summary);
    assert!(
        read.summary.starts_with("READ (") && read.summary.contains("fails with protect code 010b"),
        "{}",
        read.summary
    );
    assert!([verify, read].iter().all(|finding| finding.requirements.contains(&"sbc/read-ref-tag")));
}

#[test]
fn a_type_that_lacks_the_command_is_not_said_to_pass() {
    let run = run("disk?spt=1&intervals=0&defect=write16-guard-unchecked", &["disk/write", "disk/escape"]);
    let [finding] = &run.findings()[..] else { panic!("not one finding") };
    assert!(!finding.summary.contains("protection type"), "{}", finding.summary);
    assert!(finding.example.id.contains("cmd=write16"), "{}", finding.example.id);
}

#[test]
fn the_example_shows_what_was_spoilt_and_warns_of_what_its_commands_destroy() {
    let line =
        "run emu:disk?type=1&defect=read-guard-unchecked --filter disk/read/bad-field[type=1,intervals=one,cmd=read10]";
    Folder::new()
        .run(&format!("{line} --details"))
        .exits(1)
        .says("after    WRITE")
        .says("; the guard of block ")
        .says("# overwrites data: WRITE");
}

#[test]
fn a_failed_check_shows_the_fields_that_it_has_read() {
    let run = run("disk?defect=prot-en-clear-type3", &["disk/format/accepted[type=3,intervals=one]"]);
    assert!(reason(run.findings()[0].example).ends_with("Found P_TYPE=2, PROT_EN=0; expected PROT_EN=1"));
}

#[rstest]
#[case("disk/write/bad-field[type=1,intervals=one,cmd=write16,code=1,field=guard,block=first]", "--allow-write")]
#[case("disk/write/bad-field[type=3,intervals=one,cmd=write16,code=1,field=guard,block=first]", "--allow-format")]
fn the_repeat_line_asks_for_the_least_consent_that_shows_the_failure(#[case] id: &str, #[case] consent: &str) {
    let (folder, disk) = (Folder::new(), Device::new("disk?type=1&defect=write16-guard-unchecked"));
    let served = disk.serve();
    folder
        .run(&format!("run {} --allow-format --allow-wear --allow-sanitize --filter {id} --json r.json", served.url))
        .exits(1);
    let repeat = case(&folder.result("r.json"), id).repeat.clone().unwrap();
    assert_eq!(repeat.split(' ').filter(|word| word.starts_with("--allow-")).collect::<Vec<_>>(), [consent]);
    folder.shell(&repeat).exits(1);
}

#[rstest]
#[case(500, 1)]
#[case(501, 501)]
fn too_many_kinds_of_failure_are_not_compared(#[case] cases: usize, #[case] findings: usize) {
    let case = |number| format!("- {{id: c{number}, steps: [{{send: test_unit_ready, expect: 05/24/00}}]}}\n");
    let run = Device::new("disk").run_cases(&(0..cases).map(case).collect::<String>(), Consent::None);
    assert_eq!(run.findings().len(), findings);
}
