//! What becomes of a result: exit codes, report files, baselines, shards and comparisons.

use crate::rig::*;
use piconform::reports::Verdict;
use rstest::rstest;

const MIXED: &str = "
requirements: {ought: {level: should, source: S, rule: R}}
cases:
  - {id: pass, steps: [{check: true}]}
  - {id: warn, tests: ought, steps: [{check: false}]}
  - {id: skip, requires: false, steps: [{check: true}]}
  - {id: error, steps: [{check: 1 / (type - type)}]}
  - {id: fail, steps: [{check: type == 2}]}
  - {id: blocked, rests_on: t/fail, steps: [{check: true}]}";

#[rstest]
#[case("--filter t/pass --filter t/skip --filter t/warn", 0)]
#[case("--filter t/warn --strict", 1)]
#[case("--filter t/blocked", 1)]
#[case("", 1)]
#[case("--exclude t/fail --exclude t/bl*", 3)]
#[case("--filter t/pass --filter t/nothing", 2)]
#[case("--exclude t", 2)]
#[case("--label a --label b", 2)]
#[case("--label=", 2)]
#[case("emu:disk --label a --label a", 2)]
#[case("--junit-by requirement", 2)]
#[case("--shard 0/2", 2)]
#[case("--timeout 0", 2)]
#[case("--standard sbc9", 2)]
#[case("--role peer=emu:disk", 2)]
#[case("emu:disk?tpye=2", 2)]
#[case("no-such-node", 2)]
#[case("t.yaml", 2)]
fn the_exit_code(#[case] options: &str, #[case] code: i32) {
    Folder::with_suite(MIXED).run(&format!("run emu:disk --suite t.yaml {options}")).exits(code);
}

#[rstest]
#[case("--json missing/r.json", "missing")]
#[case("--junit .", "")]
#[case("--html t.yaml/r.html", "t.yaml/r.html")]
#[case("--write-baseline missing/known.yaml", "missing")]
#[case("--write-baseline t.yaml", "t.yaml")]
#[case("--baseline missing.yaml", "missing.yaml")]
#[case("--resume missing/journal", "missing")]
#[case("--data-dir t.yaml", "t.yaml")]
#[case("--json r --html ./r", "named twice")]
#[case("--json t.yaml", "named twice")]
#[case("--json r --resume r", "named twice")]
#[case("--write-baseline r --resume r", "named twice")]
fn a_path_that_cannot_be_used_is_refused_before_anything_is_sent(#[case] options: &str, #[case] cause: &str) {
    let (disk, folder) = (Device::new("disk"), Folder::with_suite(MIXED));
    let served = disk.serve();
    folder.run(&format!("run {} --suite t.yaml {options}", served.url)).exits(2).says(cause);
    assert!(disk.log().is_empty());
    assert_eq!(folder.read("t.yaml"), suite_text(MIXED));
}

#[test]
fn a_saved_result_renders_as_the_run_did() {
    let folder = Folder::with_suite(MIXED);
    let run = folder.run("run emu:disk --suite t.yaml --json a.json --junit a.xml --html a.html").exits(1);
    assert_named_verdicts(&folder.result("a.json"));
    assert_eq!(folder.run("report a.json --json b.json --junit b.xml --html b.html").exits(1).stdout, run.stdout);
    for kind in ["json", "xml", "html"] {
        assert!(folder.read(&format!("a.{kind}")) == folder.read(&format!("b.{kind}")), "{kind}");
    }
    let xml = folder.read("a.xml");
    assert_eq!(["<testcase", "<failure", "<error", "<skipped"].map(|tag| xml.matches(tag).count()), [6, 1, 1, 2]);
}

#[test]
fn a_label_outlasts_the_address_in_junit_and_in_a_baseline() {
    let folder = Folder::with_suite(MIXED);
    let run = |targets: &str, options: &str| {
        folder.run(&format!("run {targets} --suite t.yaml --filter t/fail --label old --label new {options}"))
    };
    run("emu:disk emu:disk?type=2", "--write-baseline known.yaml --json r.json").exits(1);
    run("emu:disk?type=3 emu:disk?type=2&serial=B", "--baseline known.yaml --junit r.xml")
        .exits(0)
        .says("old: known failures only");
    assert!(folder.read("r.xml").contains(r#"classname="new.t""#));
    folder.run("report r.json").exits(1).says("old: fails");
    folder.run("report r.json --label a --label b").exits(1).says("a: fails");
    folder.run("report r.json --label a").exits(2).says("once for each target");
}

#[test]
fn one_defect_is_one_failed_test_and_red_only_in_its_own_cells() {
    let folder = Folder::new();
    let line = "run emu:disk?defect=write16-guard-unchecked --filter disk/write/bad-field[type=1,field=guard]";
    folder.run(&format!("{line} --junit r.xml --junit-by requirement --json r.json")).exits(1);
    assert_eq!(folder.read("r.xml").matches("<failure").count(), 1);
    let result = folder.result("r.json");
    assert!(count(&result, Verdict::Fail) > 1);
    for case in &result.cases {
        let missed = case.cells.iter().filter(|cell| cell.missed);
        let missed: Vec<_> = missed
            .map(|cell| (&*cell.table, &result.tables[&cell.table].allowed[cell.rule as usize - 1][..8]))
            .collect();
        assert_eq!(missed, Vec::from_iter((case.verdict == Verdict::Fail).then_some(("sbc/wrprotect", "0B/10/01"))));
    }
}

#[test]
fn one_drive_of_a_tray_gets_a_report_of_its_own() {
    let folder = Folder::with_suite(MIXED);
    folder.run("run emu:disk?serial=A emu:disk?serial=B&type=2 --suite t.yaml --filter t/fail --json r.json").exits(1);
    let line = "piconform report r.json --drive B --title 'Lot 7' --note 'Tester: X' --html b.html --json b.json";
    folder.shell(line).exits(0).says("Lot 7\nTester: X\n");
    assert_eq!(folder.result("b.json").device.serial, "B");
    assert!(folder.read("b.html").contains("Tester: X") && !folder.read("b.html").contains("serial=A"));
    folder.run("report b.json").exits(0).says("Tester: X");
    folder.run("report r.json --drive C").exits(2).says("the results hold A and B");
}

#[test]
fn nothing_is_written_if_the_last_result_is_damaged() {
    let folder = Folder::with_suite(MIXED);
    folder.run("run emu:disk --suite t.yaml --json a.json").exits(1);
    let line = "sed s/blocked/odd/g a.json >b.json; piconform report a.json b.json --json - --html r.html";
    assert_eq!(folder.shell(line).exits(2).says("b.json: unknown variant `odd`").stdout, "");
    assert!(!folder.path("r.html").exists());
}

#[rstest]
#[case("", false)]
#[case("--details", true)]
#[case("--data-dir .", true)]
fn the_commands_for_sg_raw_are_shown_on_request(#[case] option: &str, #[case] is_shown: bool) {
    let folder = Folder::with_suite("- {id: a, steps: [{send: inquiry, expect: busy}]}");
    assert_eq!(
        folder.run(&format!("run emu:disk --suite t.yaml {option}")).exits(1).stdout.contains("by hand"),
        is_shown
    );
}

#[test]
fn json_on_standard_output_stands_alone() {
    let ended = Folder::with_suite(MIXED).run("run emu:disk --suite t.yaml --json -").exits(1);
    let json: serde_json::Value = serde_json::from_str(&ended.stdout).unwrap();
    let (run, first) = (&json["runs"][0], &json["runs"][0]["cases"][0]);
    assert!(
        json["schema"] == 1 && run["target"] == "emu:disk" && first["id"] == "t/pass" && first["verdict"] == "pass"
    );
}

#[test]
fn a_baseline_excuses_what_it_lists_and_nothing_else() {
    let folder = Folder::new();
    let run = |defects: &str, options: &str| {
        folder.run(&format!("run emu:disk?{defects} --filter disk/validity/* {options}"))
    };
    run("defect=read-accepts-code-111", "--write-baseline known.yaml --json old.json").exits(1);
    run("defect=read-accepts-code-111", "--baseline known.yaml").exits(0);
    run("defect=read-accepts-code-111,type0-read12-ignores-code&type=1", "--baseline known.yaml --json new.json")
        .exits(1);
    run("type=1", "--baseline known.yaml --json healthy.json").exits(1);
    folder.run("report old.json --baseline known.yaml").exits(0);
    folder.run("diff old.json old.json").exits(0);
    folder.run("diff old.json new.json").exits(1).says("Cases: 7 broke").says("sbc/type-0-code");
    folder.run("diff old.json healthy.json --html d.html --json d.json").exits(0).says("0 new, 1 mended, 0 unchanged");
    assert!(folder.read("d.html").contains(">mended<") && folder.read("d.json").contains(r#""state":"mended""#));
    folder.run("diff old.json new.json --details").exits(1).says("broke: sbc/type-0-code");
    folder.run("diff old.json new.json --json new.json").exits(2).says("named twice");
}

#[rstest]
#[case("disk", 3)]
#[case("disk?strip_pi=true", 2)]
#[case("disk?defect=read-accepts-code-111", 2)]
fn merged_shards_equal_a_whole_run(#[case] profile: &str, #[case] shards: usize) {
    let folder = Folder::new();
    let line = format!(
        "run emu:{profile} --filter disk/validity --filter disk/format --filter disk/path --filter disk/claims"
    );
    let code = folder.run(&format!("{line} --json whole.json")).code.unwrap();
    for shard in 1..=shards {
        assert_ne!(folder.run(&format!("{line} --shard {shard}/{shards} --json {shard}.json")).code, Some(2));
    }
    let files: Vec<String> = (1..=shards).map(|shard| format!("{shard}.json")).collect();
    folder.run(&format!("report {} --json merged.json", files.join(" "))).exits(code);
    assert_same_verdicts(&folder.result("merged.json"), &folder.result("whole.json"));
    assert!(count(&folder.result("1.json"), Verdict::Pass) < count(&folder.result("whole.json"), Verdict::Pass));
    folder.run(&format!("report {} --json part.json", files[1..].join(" ")));
    assert!(folder.result("part.json").incomplete.is_some() || folder.result("part.json").summary().partial);
}
