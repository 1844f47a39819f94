//! One finding for each cause, and what it says.

use crate::rig::*;
use piconform::Consent;
use piconform::reports::{Report, Run, Verdict, json};
use rstest::rstest;
use std::sync::atomic::{AtomicUsize, Ordering};

fn run(profile: &str, filter: &[&str]) -> Run {
    Device::new(profile).run(&BUILTIN, &options(Consent::Format, filter)).unwrap()
}

fn summaries(run: &Run) -> Vec<String> {
    run.findings().into_iter().map(|finding| finding.summary).collect()
}

#[rstest]
#[case("write16-guard-unchecked", "write", "WRITE (16) accepts a wrong guard. WRITE (10) and (12) do not.")]
#[case("read-checks-first-block-only", "read", "in the middle or last block of the transfer")]
#[case("write-guard-low-byte-only", "write", "when only byte 0 of the field is wrong")]
#[case("write-repairs-guard", "write", "(12) and (16) leave a wrong guard on the medium")]
#[case("rwwp-ignored", "write/rwwp", "and RWWP=1 under type 1 end with GOOD in place of 05/24/00")]
#[case("checks-unclaimed-app-tag", "tags", "the device claims APP_CHK=0")]
#[case("unmap-leaves-stale-pi", "unmap", "UNMAP leaves a wrong guard on the medium")]
fn one_defect_of_a_disk_is_one_finding_that_names_its_command_and_its_condition(
    #[case] defect: &str,
    #[case] suite: &str,
    #[case] wanted: &str,
) {
    let summaries = summaries(&run(&format!("disk?type=1&spt=0&defect={defect}"), &[&format!("disk/{suite}")]));
    assert!(matches!(&summaries[..], [only] if only.contains(wanted)), "{summaries:#?}");
}

#[rstest]
#[case("rs-unchecked", "with LBP_W=1 and protection method 01h accept a wrong CRC")]
#[case("crc32c-sent-big-endian", "returns the right data with a wrong CRC")]
#[case("space-stops-before-filemark", "SPACE (6) and (16) end with 00/00/01, and leave the tape at another position")]
#[case("bad-block-recorded", "the refused block on the tape")]
fn so_is_one_of_a_tape_drive(#[case] defect: &str, #[case] wanted: &str) {
    let summaries = summaries(&run(&format!("tape?defect={defect}"), &["tape"]));
    assert!(matches!(&summaries[..], [only] if only.contains(wanted)), "{summaries:#?}");
}

#[test]
fn a_new_defect_stays_out_of_a_known_finding_even_if_one_sentence_would_fit_both() {
    let (folder, filter) = (Folder::new(), "--filter disk/write/bad-field[type=1*");
    let known = "emu:disk?type=1&defect=write16-guard-unchecked";
    folder.run(&format!("run {known} {filter} --write-baseline known.yaml"));
    let both = format!("{known},write-verify-guard-unchecked");
    folder.run(&format!("run {both} {filter} --baseline known.yaml --json r.json")).exits(1);
    let run = folder.result("r.json");
    let [new, old] = &run.findings()[..] else { panic!("{:#?}", summaries(&run)) };
    assert!(new.summary.starts_with("WRITE AND VERIFY (10), (12) and (16) accept a wrong guard"), "{}", new.summary);
    assert!(old.summary.starts_with("WRITE (16) accepts a wrong guard") && old.known().is_some(), "{}", old.summary);
    assert!(new.cases.iter().all(|case| case.baseline.is_none()));
}

/// A disk that refuses the writes for which `is_refused` holds, given their number and their LBA.
fn refusing(is_refused: fn(usize, u8) -> bool) -> Vec<String> {
    let (disk, count) = (Device::new("disk?type=1"), AtomicUsize::new(0));
    disk.hook(move |request, _| {
        let is_hit = request.cdb[0] == 0xAA && request.cdb[9] == 3;
        (is_hit && is_refused(count.fetch_add(1, Ordering::Relaxed), request.cdb[4]))
            .then(|| Ok(check_condition(0xB, 0x10, 1)))
    });
    let case = "- {id: a, steps: [{send: write12, with: {lba: scratch, blocks: 3}, expect: good}]}";
    summaries(&disk.run_cases(case, Consent::Write))
}

#[rstest]
#[case(|number, _| number == 0, "The case passed when it was run again, so this depends on history.")]
#[case(|_, lba| lba == 0x08, "It does so again at this LBA, but passes at another.")]
#[case(|_, _| true, "in place of GOOD. For example: WRITE (12) of 3 blocks with WRPROTECT=000b.")]
fn a_failure_is_tried_again_before_it_is_named(#[case] is_refused: fn(usize, u8) -> bool, #[case] ending: &str) {
    let summaries = refusing(is_refused);
    assert!(matches!(&summaries[..], [only] if only.ends_with(ending)), "{summaries:#?}");
}

#[test]
fn a_shortened_sequence_is_told_as_its_steps() {
    let mut options = options(Consent::Format, &["disk/sequence"]);
    options.sequence_length = None;
    let disk = Device::new("disk?type=1&spt=0&defect=history-deep-queue-guard-unchecked");
    // The recording path has no queue.
    let summaries = summaries(&piconform::run(&BUILTIN, "device", disk.aside(), &options).unwrap());
    let is_told =
        |text: &str| text.starts_with("After WRITE") && text.contains("with several commands in flight, READ");
    assert!(matches!(&summaries[..], [only] if is_told(only)), "{summaries:#?}");
}

#[test]
fn only_a_shard_keeps_the_facts_of_its_passes_and_its_merge_has_the_findings_of_a_whole_run() {
    let (folder, line) =
        (Folder::new(), "run emu:disk?type=1&defect=read-100-skips-guard --filter disk/read/bad-field[type=1*");
    folder.run(&format!("{line} --json whole.json")).exits(1);
    for shard in [1, 2] {
        folder.run(&format!("{line} --shard {shard}/2 --json {shard}.json"));
    }
    folder.run("report 1.json 2.json --json merged.json").exits(1);
    let has_facts = |name: &str| {
        folder.result(name).cases.iter().any(|case| case.verdict == Verdict::Pass && !case.steps.is_empty())
    };
    assert!((has_facts("1.json") || has_facts("2.json")) && !has_facts("whole.json") && !has_facts("merged.json"));
    assert_eq!(summaries(&folder.result("merged.json")), summaries(&folder.result("whole.json")));
    assert!(summaries(&folder.result("merged.json"))[0].contains("RDPROTECT=100b"));
}

#[test]
fn results_of_both_releases_open_with_the_findings_that_they_had() {
    let released = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released");
    let open = |name: &str| json::read(format!("{released}/{name}").as_ref()).unwrap();
    let outline = |report: &Report| {
        let saved: serde_json::Value = serde_json::from_str(&json::render(report)).unwrap();
        saved["runs"][0]["findings"].clone()
    };
    let saved = std::fs::read_to_string(format!("{released}/0.1.0-6b473a9/two-findings.json")).unwrap();
    let then = serde_json::from_str::<serde_json::Value>(&saved).unwrap()["runs"][0]["findings"].clone();
    assert_eq!((outline(&open("0.1.0-6b473a9/two-findings.json")), then.as_array().unwrap().len()), (then, 2));

    let first = open("0.1.0/result.json");
    let [finding] = &first.runs[0].findings()[..] else { panic!("not one finding for its one broken requirement") };
    assert_eq!((finding.id, finding.cases.len()), ("sbc/write-guard", count(&first.runs[0], Verdict::Fail)));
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
    assert!(verify.summary.starts_with("VERIFY (") && verify.summary.contains("BYTCHK=11b"), "{}", verify.summary);
    assert!(read.summary.starts_with("READ (") && read.summary.contains("RDPROTECT=010b"), "{}", read.summary);
    assert!([verify, read].iter().all(|finding| finding.requirements.contains(&"sbc/read-ref-tag")));
}

#[test]
fn a_type_that_lacks_the_command_is_not_said_to_pass() {
    let run = run("disk?spt=1&intervals=0&defect=write16-guard-unchecked", &["disk/write", "disk/escape"]);
    let [finding] = &run.findings()[..] else { panic!("not one finding") };
    assert!(!finding.summary.contains("under type"), "{}", finding.summary);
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
#[case(50, 1)]
#[case(2001, 2001)]
fn too_many_kinds_of_failure_are_not_compared(#[case] cases: usize, #[case] findings: usize) {
    let case = |number| format!("- {{id: c{number}, steps: [{{send: test_unit_ready, expect: 05/24/00}}]}}\n");
    let run = Device::new("disk").run_cases(&(0..cases).map(case).collect::<String>(), Consent::None);
    assert_eq!(run.findings().len(), findings);
}
