//! The suite language does what its manual says. The cases are in `language/`, and each id names its verdict.

use crate::rig::*;
use piconform::reports::{SkipKind, Verdict};
use piconform::{Consent, Edition, Suites};
use rstest::rstest;

fn run_file(name: &str) -> Folder {
    let (folder, path) = (Folder::new(), format!("{}/tests/product/language/{name}.yaml", env!("CARGO_MANIFEST_DIR")));
    std::fs::copy(path, folder.path("t.yaml")).unwrap();
    folder
}

#[rstest]
#[case("cases", "emu:disk")]
#[case("steps", "emu:disk?without=verify12,read_long,report_opcodes&fixed=rwwp")]
#[case("expectations", "emu:disk")]
#[case("expressions", "emu:disk?type=2&block=4096&exponent=3&blocks=100000&app_chk=false&fixed=atmpe")]
#[case("tape", "emu:tape")]
fn each_case_gets_the_verdict_in_its_name(#[case] name: &str, #[case] target: &str) {
    let folder = run_file(name);
    let ended = folder.run(&format!("run {target} --suite t.yaml --json r.json"));
    assert_ne!(ended.code, Some(2), "{}", ended.stderr);
    assert_named_verdicts(&folder.result("r.json"));
}

pub const SMALLEST: &str = r#"suite: smoke
cases:
  - id: unknown-vpd-page
    steps:
      - cdb: "12 01 7e 00 ff 00"
        data_in: 255
        expect: {sense: 05/24/00}
"#;

#[test]
fn the_smallest_suite_passes_on_both_emulators() {
    let folder = Folder::new();
    folder.write("smoke.yaml", SMALLEST);
    folder.run("run --suite smoke.yaml --json r.json").exits(0);
    let runs = folder.runs("r.json");
    assert_eq!(runs.iter().map(|run| run.target.as_str()).collect::<Vec<_>>(), ["emu:disk", "emu:tape"]);
    assert!(runs.iter().all(|run| case(run, "smoke/unknown-vpd-page").verdict == Verdict::Pass));
}

const SKETCH: &str = "
  - id: bad-field
    title: A write is checked as its WRPROTECT code says
    matrix:
      type: [1, 2, 3]
      cmd: [write10, write12, write16, write32]
      wrprotect: [1, 2, 3, 4, 5]
      field: [guard, app_tag, ref_tag]
      block: [first, last]
    format: {type: $type}
    steps:
      - send: $cmd
        with: {lba: scratch+5, blocks: 4, wrprotect: $wrprotect}
        corrupt: {block: $block, field: $field}
        expect: {table: sbc/wrprotect}";

#[test]
fn a_matrix_over_a_table_passes_a_good_disk_and_fails_a_bad_one() {
    let run = Device::new("disk").run_cases(SKETCH, Consent::Format);
    assert_eq!((count(&run, Verdict::Pass), run.cases.len(), run.formats), (360, 360, 3));
    let run = Device::new("disk?defect=write16-guard-unchecked").run_cases(SKETCH, Consent::Format);
    let failed = case(&run, "t/bad-field[type=1,cmd=write16,wrprotect=1,field=guard,block=last]");
    assert_eq!((failed.verdict, failed.requirement.as_deref()), (Verdict::Fail, Some("sbc/write-guard")));
}

#[test]
fn ids_are_made_of_the_matrix_labels() {
    let suites = suite(
        "
defaults: {matrix: {n: [0x10]}, steps: [{send: inquiry}]}
define: {sizes: [1, 011b]}
cases:
  - {id: list, matrix: {size: [sizes, 7], cmd: [READ10]}, where: $size != 3, steps: [{send: inquiry}]}
  - {id: map, matrix: {at: {start: 0, end: last_lba}}, steps: [{send: inquiry}]}
  - {id: intervals, matrix: {t: [1, 2]}, format: {type: $t, intervals: many}, steps: [{send: inquiry}]}",
    );
    let ids = ["t/list[n=16,size=1,cmd=read10]", "t/list[n=16,size=7,cmd=read10]", "t/map[n=16,at=start]"];
    assert_eq!(suites.ids().collect::<Vec<_>>(), [&ids[..], &["t/map[n=16,at=end]", "t/intervals[n=16,t=2]"]].concat());
}

#[test]
fn a_library_serves_the_other_files_and_hides_a_built_in_name() {
    let folder = Folder::with_suite("- {id: pass, steps: [{check: answer == 42}, {send: inquiry}]}");
    folder.write(
        "library.yml",
        "define: {answer: 6 * 7}\ncommands: {inquiry: {opcode: A0h, length: 12, fields: {n: 9}, defaults: {n: 16}}}",
    );
    let disk = Device::new("disk");
    assert_named_verdicts(&disk.run(&Suites::load([folder.path("")]).unwrap(), &options(Consent::None, &[])).unwrap());
    assert_eq!(disk.sent(0xA0).len(), 1);
}

#[test]
fn a_skip_gives_its_reason_and_its_kind() {
    let cases = "
        - {id: own, requires: {that: type == 3, else: not type 3}, steps: [{send: inquiry}]}
        - {id: setup, requires: {that: false, else: no cable, setup: true}, steps: [{send: inquiry}]}
        - {id: bare, requires: type == 3, steps: [{send: inquiry}]}
        - {id: format, format: {type: 3}, steps: [{send: inquiry}]}
        - {id: role, roles: peer, steps: [{send: inquiry, via: peer}]}";
    let run = Device::new("disk").run_cases(cases, Consent::Write);
    assert_eq!(
        run.cases.iter().map(|case| (case.skip.unwrap(), reason(case))).collect::<Vec<_>>(),
        [
            (SkipKind::NotApplicable, "not type 3"),
            (SkipKind::Setup, "no cable"),
            (SkipKind::NotApplicable, "needs `type == 3`"),
            (SkipKind::Consent, "needs --allow-format"),
            (SkipKind::Setup, "needs --role peer=TARGET"),
        ]
    );
}

#[rstest]
#[case("disk", None, Verdict::Fail)]
#[case("disk?standard=sbc3", None, Verdict::Warn)]
#[case("disk", Some(Edition::Sbc3), Verdict::Warn)]
#[case("disk?standard=sbc3", Some(Edition::Sbc4), Verdict::Fail)]
fn a_rule_fails_only_a_device_of_its_edition(
    #[case] profile: &str,
    #[case] named: Option<Edition>,
    #[case] verdict: Verdict,
) {
    let text = "
requirements: {new: {level: shall, editions: sbc4, source: S, rule: R}}
cases: [{id: a, tests: new, steps: [{check: false}]}]";
    let mut options = options(Consent::None, &[]);
    options.standards.extend(named);
    assert_eq!(Device::new(profile).run(&suite(text), &options).unwrap().cases[0].verdict, verdict);
}

#[test]
fn a_steps_time_out_outranks_the_option_which_outranks_the_layouts() {
    let suites = suite(
        "
commands: {slow: {opcode: A0h, length: 12, timeout: 70}}
cases:
  - id: a
    steps: [{send: slow, timeout: 5, expect: any}, {send: slow, expect: any}, {cdb: 03 0 0 0 0 0}]",
    );
    for (option, wanted) in [(None, [5, 70, 30]), (Some(9), [5, 9, 9])] {
        let (disk, (sender, seen), mut options) =
            (Device::new("disk"), std::sync::mpsc::channel(), options(Consent::None, &[]));
        disk.hook(move |request, _| {
            if matches!(request.cdb[0], 0xA0 | 0x03) {
                sender.send(request.timeout.as_secs()).unwrap();
            }
            None
        });
        options.timeout = option.map(std::time::Duration::from_secs);
        disk.run(&suites, &options).unwrap();
        assert_eq!(seen.try_iter().collect::<Vec<_>>(), wanted);
    }
}

#[test]
fn the_seed_decides_the_data() {
    let suites = suite("- {id: a, steps: [{send: write16, with: {lba: scratch, blocks: 1}}]}");
    let data = |seed| {
        let (disk, mut options) = (Device::new("disk"), options(Consent::Write, &[]));
        options.seed = seed;
        disk.run(&suites, &options).unwrap();
        disk.sent(0x8A).remove(0).data
    };
    assert_eq!(data(1), data(1));
    assert_ne!(data(1), data(2));
}

#[test]
fn finally_runs_after_a_failure_and_is_not_scored() {
    let disk = Device::new("disk");
    let cases = "
        - {id: fail, steps: [{send: inquiry, expect: 05/24/00}, {send: request_sense}], finally: [{send: report_luns}]}
        - {id: pass, steps: [{send: inquiry}], finally: [{check: false}, {send: report_luns}]}";
    assert_named_verdicts(&disk.run_cases(cases, Consent::None));
    // The case that fails is run again, and once more at another LBA.
    assert_eq!((disk.sent(0x03).len(), disk.sent(0xA0).len()), (0, 4));
}

#[test]
fn a_prerequisite_runs_although_a_filter_leaves_it_out() {
    let suites = suite(
        "
        - {id: base, steps: [{check: false}]}
        - {id: top, rests_on: t/base, steps: [{check: true}]}",
    );
    let run = Device::new("disk").run(&suites, &options(Consent::None, &["t/top"])).unwrap();
    assert_eq!(verdicts(&run), [("t/base", Verdict::Fail), ("t/top", Verdict::Blocked)].into());
}
