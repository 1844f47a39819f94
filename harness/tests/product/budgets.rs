//! A case or a load that is past its budget is refused with its line, and a long but honest one is not.

use crate::rig::*;
use piconform::Consent;
use piconform::reports::Verdict;
use rstest::rstest;

/// The processor time is only there to end a runaway.
const CONFINED: &str = "ulimit -d 262144 -t 60";
const BIG: &str = "fill(60000000, 1)";

fn times(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(", ")
}

/// A case whose steps stand in line 4.
fn with_steps(steps: &str) -> String {
    format!("- id: a\n  steps: [{steps}]")
}

#[rstest]
#[case::arguments(format!("{{check: 'length(join({})) == 1'}}", times(80, |_| BIG.into())), "MiB of data")]
#[case::operands(format!("{{check: '{}{BIG}{} == 1'}}", format!("{BIG} ^ (").repeat(20), ")".repeat(20)), "MiB of data")]
#[case::variables(times(80, |number| format!("{{let: {{x{number}: '{BIG}'}}}}")), "MiB of data")]
#[case::made_blocks(times(80, |number| format!("{{make: x{number}, with: {{lba: 0, blocks: 100000}}}}")), "MiB of data")]
#[case::kept_replies(times(400, |number| format!("{{send: read16, with: {{lba: 0, blocks: 2048}}, as: x{number}}}")), "MiB of data")]
#[case::allowed_values(format!("{{send: inquiry, expect: {{length: [{}]}}}}", times(80, |_| format!("'{BIG}'"))), "MiB of data")]
#[case::data_in_a_loop("{each: {i: 100000}, steps: [{let: {x: 'fill(1000000, 1)'}}]}".into(), "units of work")]
#[case::terms_in_a_loop(format!("{{each: {{i: 100000}}, steps: [{{check: 'not $i in [{}]'}}]}}", times(4000, |_| "-1".into())), "units of work")]
#[case::computed_rounds("{let: {n: 100000}}, {each: {i: $n}, steps: [{each: {j: $n}, steps: [{let: {x: 1}}]}]}".into(), "rounds")]
fn a_case_past_its_budget_is_an_error_with_its_line(#[case] steps: String, #[case] cause: &str) {
    let folder = Folder::with_suite(&with_steps(&steps));
    folder
        .shell(&format!("{CONFINED}; piconform run emu:disk?max_transfer=2048 --suite t.yaml --json r.json"))
        .exits(3);
    let run = folder.result("r.json");
    let reason = reason(case(&run, "t/a"));
    assert!(reason.contains("limit") && reason.contains(cause) && reason.contains("t.yaml:4"), "{reason}");
}

fn with_condition(condition: &str) -> String {
    let (hundred, ten) = (times(100, |number| number.to_string()), times(10, |number| number.to_string()));
    let matrix = format!("{{a: [{hundred}], b: [{hundred}], c: [{ten}]}}");
    format!("- {{id: a, matrix: {matrix}, where: '{condition}', steps: [{{send: inquiry}}]}}")
}

#[rstest]
#[case::nested_commands(
    with_steps("{each: {i: 3000}, steps: [{each: {j: 3000}, steps: [{cdb: 00 00 00 00 00 00}]}]}"),
    4
)]
#[case::nested_lets(with_steps("{each: {i: 100000}, steps: [{each: {j: 100000}, steps: [{let: {x: 1}}]}]}"), 4)]
#[case::long_condition(with_condition(&format!("$a in [{}]", times(4000, |number| number.to_string()))), 3)]
#[case::data_in_a_condition(with_condition("length(fill(60000000, 0)) == $a"), 3)]
#[case::structures(format!("structures: {{{}}}\ncases:\n{}", times(80, |number| format!("s{number}: {{length: 60000000, fields: {{a: 0}}}}")), with_steps("{send: inquiry}")), 2)]
#[case::titles(format!("title: {}\ncases: [{}]", "x".repeat(1 << 20), times(1000, |number| format!("{{id: c{number}, steps: [{{send: inquiry}}]}}"))), 3)]
fn a_load_past_its_budget_is_refused_with_its_line(#[case] text: String, #[case] line: usize) {
    let ended = Folder::with_suite(&text).shell(&format!("{CONFINED}; piconform check t.yaml"));
    ended.exits(2).says(&format!("t.yaml:{line}: ")).says("limit");
}

#[test]
fn ten_copies_of_the_built_in_suites_load() {
    let folder = Folder::new();
    let is_suite = |name: &str| ["disk", "xor", "tape"].iter().any(|part| name.starts_with(&format!("suites/{part}/")));
    for (name, text) in piconform_suites::FILES.iter().filter(|(name, _)| is_suite(name)) {
        for copy in 0..10 {
            let renamed = format!("\n{text}").replace("\nsuite: ", &format!("\nsuite: copy{copy}/"));
            std::fs::write(folder.path(&format!("{copy}-{}", name.replace('/', "-"))), renamed).unwrap();
        }
    }
    let cases = BUILTIN.ids().filter(|id| is_suite(&format!("suites/{id}"))).count();
    folder.shell("ulimit -d 786432; piconform check .").exits(0).says(&format!("ok: {} cases", 10 * cases));
}

#[test]
fn many_small_files_earn_no_room_for_what_each_of_them_expands_to() {
    let folder = Folder::new();
    for number in 0..200 {
        let text = format!("structures: {{s{number}: {{length: 60000000, fields: {{a: 0}}}}}}");
        std::fs::write(folder.path(&format!("{number}.yaml")), text).unwrap();
    }
    folder.shell(&format!("{CONFINED}; piconform check .")).exits(2).says("MiB once loaded");
}

#[rstest]
#[case("", 2, "1000000 rounds; PICONFORM_LIMIT_FACTOR can raise it")]
#[case("3", 0, "1 pass")]
#[case("0", 2, "PICONFORM_LIMIT_FACTOR: write a whole number from 1 to 1000")]
fn a_long_case_of_the_first_release_runs_with_raised_limits(
    #[case] factor: &str,
    #[case] code: i32,
    #[case] text: &str,
) {
    let steps = with_steps("{each: {i: 2000}, steps: [{each: {j: 1000}, steps: [{let: {x: 1}}]}]}, {send: inquiry}");
    let line = format!("PICONFORM_LIMIT_FACTOR={factor} piconform run emu:disk --suite t.yaml");
    Folder::with_suite(&steps).shell(&line).exits(code).says(text);
}

#[test]
fn commands_pay_for_the_work_around_them() {
    // The conditions take twice the budget in all, and a part of the refund in each round.
    let check = format!("{{check: 'not $i in [{}]'}}", times(800, |_| "-1".into()));
    let steps = format!("{{each: {{i: 50000}}, steps: [{{send: test_unit_ready}}, {check}]}}");
    let run = Device::new("disk").run_cases(&with_steps(&steps), Consent::None);
    assert_eq!(run.cases[0].verdict, Verdict::Pass, "{}", reason(&run.cases[0]));
}

#[test]
fn a_case_with_long_transfers_keeps_only_its_latest_exchanges() {
    let write = "{each: {i: 40}, steps: [{send: write16, with: {lba: scratch, blocks: 2048}}]}";
    let steps = format!("{write}, {{send: inquiry, expect: busy}}");
    let run = Device::new("disk?type=0&max_transfer=2048").run_cases(&with_steps(&steps), Consent::Write);
    let exchanges = &run.cases[0].exchanges;
    assert_eq!((exchanges.len(), exchanges.last().unwrap().at_fault), (17, true));
}

#[test]
fn finally_runs_after_the_budget_is_spent() {
    let disk = Device::new("disk");
    let steps = with_steps("{send: inquiry}, {each: {i: 100000}, steps: [{let: {x: 'fill(1000000, 0)'}}]}");
    let run = disk.run_cases(&format!("{steps}\n  finally: [{{send: report_luns}}]"), Consent::None);
    assert_eq!((run.cases[0].verdict, disk.sent(0xA0).len()), (Verdict::Error, 1));
}

#[rstest]
fn a_failed_write_to_standard_output_is_an_error(#[values("schema suite", "list", "--help")] line: &str) {
    Folder::new().shell(&format!("piconform {line} >/dev/full")).exits(3).says("cannot write to standard output");
}

#[test]
fn a_closed_pipe_is_no_error() {
    let ended = Folder::new().shell("set -o pipefail; piconform list | head -1").exits(0);
    assert_eq!((ended.stdout.lines().count(), ended.stderr.as_str()), (1, ""));
}
