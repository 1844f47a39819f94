//! What the author of a suite can look up, and what is said about the author's mistakes.

use crate::rig::*;
use piconform::Consent;
use rstest::rstest;

#[rstest]
#[case("explain write16", &["write16: a command for a disk", "8Ah, 16 bytes", "wrprotect 1.7-5", "for a tape"])]
#[case("explain control.ato", &["control: a page", "Mode page 0Ah", "ato 5.7"])]
#[case("explain here", &["value: scratch + 5", "The LBA at which most cases work."])]
#[case("explain scratch", &["part of the language"])]
#[case("explain plant", &["plant: a procedure for a disk", "- make: planted"])]
#[case("list --commands", &["format_unit", "WRITE (16): 8Ah"])]
#[case("list --pages", &["data_protection"])]
#[case("list --names", &["carries_pi", "reply.good"])]
#[case("list --procedures", &["plant"])]
#[case("list --tables", &["sbc/wrprotect"])]
fn the_vocabulary_can_be_looked_up(#[case] line: &str, #[case] texts: &[&str]) {
    let printed = Folder::new().run(line).exits(0).stdout;
    assert!(texts.iter().all(|text| printed.contains(text)), "{printed}");
}

#[test]
fn the_reference_page_is_current() {
    let page = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/vocabulary.md")).unwrap();
    let is_current = Folder::new().run("vocabulary").exits(0).stdout == page;
    assert!(is_current, "renew it with `cargo run -q -- vocabulary > docs/vocabulary.md`");
}

#[test]
fn explain_shows_what_a_case_sends_spoils_and_allows() {
    let folder = Folder::with_suite(
        "
        - id: a
          format: {type: 1}
          steps:
            - send: write16
              with: {lba: 2053, blocks: 2, wrprotect: 1}
              data: fill(1024, 0)
              corrupt: {block: last, field: guard, bit: 0}
              expect: {table: sbc/wrprotect}
          finally: [{send: report_luns}]",
    );
    let printed = folder.run("explain t/a --suite t.yaml").exits(0).stdout;
    let in_order = [
        "t/a as it runs on emu:disk:",
        "1. WRITE (16) lba=2053 blocks=2 wrprotect=1",
        "CDB: 8a 20 00 00 00 00 00 00 08 05 00 00 00 02 00 00",
        "corrupted: the guard of block 1 is 0001h, not 0000h",
        "allowed: 0B/10/01",
        "[sbc/write-guard]",
        "clean-up, which is not scored:",
        "REPORT LUNS",
        "verdict: pass",
    ];
    in_order
        .iter()
        .fold(&*printed, |rest, text| rest.split_once(text).unwrap_or_else(|| panic!("{text}: {printed}")).1);
    assert!(!printed.contains("FORMAT UNIT"), "{printed}");
}

const FAULTY: &str = "suite: t
commands:
  mine: {opcode: 28, length: 10}
procedures:
  twice:
    steps:
      - {send: inqury}
      - {check: 1 +}
cases:
  - id: a
    tests: sbc/nothing
    steps:
      - {sned: inquiry, as: kept}
      - {check: length($kept) > 0}
      - {send: read10, with: {blokcs: 1}, as: read}
      - {check: length($read) > 0}
      - {send: mine}
      - {check: $nowhere}
      - {do: twice}
  - id: b
    requries: protect
    steps: [{send: inquiry, expect: }]
  - {id: c, matrix: {n: []}, steps: [{send: inquiry}]}
  - {id: d, rests_on: [t/c, t/e], steps: [{send: inquiry}]}
";

#[test]
fn check_reports_each_fault_once_and_none_that_only_follows_from_another() {
    let folder = Folder::new();
    folder.write("t.yaml", FAULTY);
    folder.write("u.yaml", "suite: u\ncases:\n\t- id: a\n");
    let stderr = folder.run("check t.yaml u.yaml").exits(2).says("12 faults").says("indented with a tab").stderr;
    let places: Vec<&str> =
        stderr.lines().filter_map(|line| line.strip_prefix("error: ")?.split(": ").next()).collect();
    let in_first = [3, 11, 13, 15, 18, 19, 19, 21, 22, 23, 24].map(|line| format!("t.yaml:{line}"));
    assert_eq!(places, [&in_first[..], &["u.yaml:3".to_owned()]].concat(), "{stderr}");
    assert!(stderr.contains("(in `twice`, t.yaml:7)") && stderr.contains("(in `twice`, t.yaml:8)"), "{stderr}");
}

#[test]
fn an_error_in_a_procedure_names_its_line_and_the_call() {
    let text = "procedures:\n  divide:\n    params: {by: ~}\n    steps: [{check: 1 / $by}]
cases:\n  - id: a\n    steps:\n      - let: {zero: 0}\n      - {do: divide, with: {by: $zero}}";
    let run = Device::new("disk").run_cases(text, Consent::None);
    let reason = reason(&run.cases[0]);
    assert!(reason.contains("t.yaml:5, in `divide`, called at ") && reason.ends_with("t.yaml:10)"), "{reason}");
}
