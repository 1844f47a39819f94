//! Merging shards, and comparing results.

use crate::sample::*;
use piconform_reports::Verdict::*;
use piconform_reports::{Case, Device, Report, Run, Verdict, diff, merge};
use rstest::rstest;

/// A shard with the prerequisite that all share, and one case of its own.
fn shard(name: &str) -> Run {
    Run { shards: vec![name.into()], formats: 1, ..run(vec![case("path", Pass), case(name, Pass)]) }
}

fn merged(runs: Vec<Run>) -> Result<Report, String> {
    merge(runs.into_iter().map(|run| Report::new("0.1.0", vec![run])).collect()).map_err(|error| error.to_string())
}

#[test]
fn all_shards_make_a_whole_run_over_any_path() {
    let report = merged(vec![shard("2/2"), Run { target: "/dev/sg9".into(), ..shard("1/2") }]).unwrap();
    let cases = vec![case("path", Pass), case("2/2", Pass), case("1/2", Pass)];
    assert_eq!(report, Report::new("0.1.0", vec![Run { seconds: 3.0, formats: 2, ..run(cases) }]));
}

#[rstest]
fn the_worse_result_of_a_prerequisite_is_kept(#[values(0, 1)] which: usize, #[values(Fail, Error)] verdict: Verdict) {
    let mut shards = vec![shard("1/2"), shard("2/2")];
    shards[which].cases[0] = case("path", verdict);
    assert_eq!(merged(shards).unwrap().runs[0].cases[0], case("path", verdict));
}

#[rstest]
#[case(None, "missing shards: 2/3")]
#[case(Some("interrupted"), "interrupted; missing shards: 2/3")]
fn a_missing_shard_can_be_added_later(#[case] cause: Option<&str>, #[case] expected: &str) {
    let mut part = merged(vec![shard("3/3"), Run { incomplete: cause.map(Into::into), ..shard("1/3") }]).unwrap();
    assert_eq!((part.runs[0].incomplete.as_deref(), part.outcome().exit_code()), (Some(expected), 3));
    let whole = merged(vec![part.runs.remove(0), shard("2/3")]).unwrap();
    assert_eq!((whole.runs[0].incomplete.as_deref(), whole.runs[0].cases.len()), (cause, 4));
}

#[test]
fn a_shard_that_never_connected_joins_by_its_target() {
    let lost = Run { device: Device::default(), incomplete: Some("refused".into()), cases: vec![], ..shard("1/2") };
    let report = merged(vec![lost, shard("2/2")]).unwrap();
    assert_eq!((report.runs.len(), &*report.runs[0].device.serial, report.outcome().exit_code()), (1, "S1", 3));
}

#[rstest]
#[case(Run { seed: 8, ..shard("2/2") }, "1/2 and 2/2 ran with different seeds: `7` and `8`")]
#[case(Run { suite_hash: "ff".into(), ..shard("2/2") }, "different suites")]
#[case(Run { strict: true, ..shard("2/2") }, "different --strict")]
#[case(Run { device: Device { firmware: "2".into(), ..run(vec![]).device }, ..shard("2/2") }, "different firmware")]
#[case(shard("1/2"), "shard 1/2 is given twice")]
#[case(shard("2/3"), "a split in 2, and some of a split in 3")]
#[case(shard("3/2"), "`3/2` is not a shard")]
fn shards_of_different_runs_are_refused(#[case] second: Run, #[case] expected: &str) {
    let message = merged(vec![shard("1/2"), second]).unwrap_err();
    assert!(message.contains(expected), "{message}");
}

fn with_serial(serial: &str, mut run: Run) -> Run {
    run.device.serial = serial.into();
    run
}

#[test]
fn different_devices_and_whole_runs_stay_apart() {
    let twin = |name| Run { target: "/dev/twin".into(), ..shard(name) };
    let runs = vec![shard("1/2"), twin("2/2"), with_serial("S2", shard("2/2")), twin("1/2"), shard("2/2"), run(vec![])];
    let report = merged(runs).unwrap();
    let outline: Vec<_> =
        report.runs.iter().map(|run| (&*run.target, run.cases.len(), run.incomplete.is_some())).collect();
    assert_eq!(
        outline,
        [("/dev/sg3", 3, false), ("/dev/twin", 3, false), ("/dev/sg3", 2, true), ("/dev/sg3", 0, false)]
    );
}

#[rstest]
#[case(Some(Pass), Some(Fail), "broke: sbc/guard (1 case)\n    a  pass -> fail")]
#[case(Some(Warn), Some(Fail), "broke: ")]
#[case(Some(Blocked), Some(Fail), "broke: ")]
#[case(None, Some(Fail), "broke: sbc/guard (1 case)\n    a  absent -> fail")]
#[case(Some(Pass), Some(Warn), "now warning: ")]
#[case(Some(Fail), Some(Pass), "fixed: sbc/guard")]
#[case(Some(Fail), Some(Skip), "no longer tested: why skip")]
#[case(Some(Pass), Some(Error), "no longer tested: why error")]
#[case(Some(Pass), None, "no longer tested: not in the new result")]
#[case(Some(Blocked), Some(Pass), "newly passing: blocked by sbc/guard")]
#[case(Some(Fail), Some(Fail), "no case changed")]
#[case(Some(Skip), None, "no case changed")]
fn diff_names_each_change(#[case] old: Option<Verdict>, #[case] new: Option<Verdict>, #[case] expected: &str) {
    let [old, new] = [old, new].map(|verdict| report(verdict.iter().map(|verdict| case("a", *verdict)).collect()));
    let changes = diff(&old, &new);
    assert!(changes.to_string().contains(expected), "{changes}");
    assert_eq!(changes.broke(), expected.starts_with("broke"));
}

#[test]
fn failing_another_requirement_is_a_break() {
    assert!(diff(&report(vec![case("a", Fail)]), &report(vec![case_of("other", "a", Fail)])).broke());
}

#[test]
fn diff_follows_a_unit_to_its_new_path() {
    let unit = |target: &str, serial, case: Case| with_serial(serial, Run { target: target.into(), ..run(vec![case]) });
    let old = Report::new("", vec![unit("a", "S1", case("x", Fail)), unit("b", "S2", case("x", Pass))]);
    let new = Report::new("", vec![unit("a", "S2", case("x", Pass)), unit("b", "S1", case("x", Fail))]);
    assert!(!diff(&old, &new).broke());

    let other = Report::new("", vec![unit("a", "S1", case("x", Fail)), unit("c", "S3", case("x", Fail))]);
    assert!(diff(&old, &other).to_string().contains("serial: S2 -> S3 (S3)"));
    let fewer = Report::new("", old.runs[..1].to_vec());
    assert!(diff(&old, &fewer).to_string().contains("only in the old result (S2)"));
}

#[rstest]
fn absurd_durations_merge_to_a_number_that_json_can_hold(#[values(f64::MIN, f64::MAX)] seconds: f64) {
    let report = merged(vec![Run { seconds, ..shard("1/2") }, Run { seconds, ..shard("2/2") }]).unwrap();
    assert!(report.runs[0].seconds.is_finite());
}

#[test]
fn emulators_are_told_apart_by_their_options() {
    let emulator = |target: &str, serial, run| with_serial(serial, Run { target: target.into(), ..run });
    let shards = vec![emulator("emu:disk", "E0", shard("1/2")), emulator("emu:disk?type=2", "E0", shard("2/2"))];
    assert_eq!(merged(shards).unwrap().runs.len(), 2);

    let good = |serial| emulator("emu:disk", serial, run(vec![case("a", Pass)]));
    let bad = |serial| emulator("emu:disk?defect=x", serial, run(vec![case("a", Fail)]));
    assert!(
        !diff(&Report::new("", vec![good("E0"), bad("E1")]), &Report::new("", vec![bad("E0"), good("E1")])).broke()
    );
}

#[test]
fn runs_with_the_same_label_are_compared_wherever_they_stand() {
    let slot = |label: &str, target: &str, verdict| piconform_reports::Run {
        label: Some(label.into()),
        target: target.into(),
        ..run(vec![case("a", verdict)])
    };
    let old = Report::new("", vec![slot("good", "/dev/sg3", Pass), slot("bad", "/dev/sg4", Fail)]);
    let new = Report::new("", vec![slot("bad", "/dev/sg3", Fail), slot("good", "/dev/sg4", Pass)]);
    assert!(!diff(&old, &new).broke());
}
