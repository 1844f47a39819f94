//! Saved results that are read one run at a time.

use crate::sample::*;
use piconform_reports::Verdict::*;
use piconform_reports::{Baseline, Lot, Report, Run, Style, console, html, json, junit, merge};
use rstest::rstest;
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::path::Path;

fn device(serial: &str, verdict: piconform_reports::Verdict) -> Run {
    let mut run = run(vec![case("a", verdict), case("b", Pass)]);
    (run.target, run.device.serial) = (format!("/dev/{serial}"), serial.into());
    run
}

fn saved(runs: Vec<Run>) -> tempfile::NamedTempFile {
    file(json::render(&Report::new("0.1.0", runs)))
}

fn written(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> String {
    let mut bytes = Vec::new();
    write(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

#[test]
fn each_rendering_of_saved_runs_equals_that_of_the_merged_report() {
    let shard = |name: &str, id| Run { shards: vec![name.into()], cases: vec![case(id, Fail)], ..device("S1", Pass) };
    let lonely = Run { shards: vec!["1/3".into()], ..device("S4", Pass) };
    let files =
        [vec![shard("2/2", "x"), device("S2", Warn)], vec![device("S3", Error), lonely], vec![shard("1/2", "y")]]
            .map(saved);
    let paths = files.each_ref().map(|file| file.path());
    let (lot, report) =
        (Lot::merge(&paths).unwrap(), merge(paths.map(|path| json::read(path).unwrap()).into()).unwrap());
    assert_eq!((lot.count(), report.runs[0].cases.len()), (4, 2));
    assert_eq!(written(|out| lot.write_json(out)), json::render(&report));
    assert_eq!(written(|out| lot.write_junit(out)), junit::render(&report));
    assert_eq!(written(|out| lot.write_html(out)), html::render(&report));
    assert_eq!(lot.for_terminal(Style::new(false, true)).unwrap(), console::render(&report, false));
    assert_eq!(Baseline::from_lot(&lot, None).unwrap(), Baseline::from_report(&report, None));
}

#[test]
fn a_result_is_read_from_a_pipe_and_in_any_layout() {
    let report = Report::new("0.1.0", vec![device("S1", Fail), device("S2", Pass)]);
    let sorted: serde_json::Value = serde_json::from_str(&json::render(&report)).unwrap();
    for text in [format!("{sorted}"), format!("\u{feff}{sorted:#}").replace('\n', "\r\n")] {
        let (reader, mut writer) = io::pipe().unwrap();
        let writing = std::thread::spawn(move || writer.write_all(text.as_bytes()));
        assert_eq!(json::read(Path::new(&format!("/dev/fd/{}", reader.as_raw_fd()))).unwrap(), report);
        writing.join().unwrap().unwrap();
    }
}

#[rstest]
#[case::a_value("\"verdict\":\"warn\",\"title\"", "\"verdict\":\"odd\",\"title\"", "unknown variant `odd`")]
#[case::a_quote("\"verdict\":\"warn\",\"title\"", "\"verdict\":\"warn,\"title\"", "it is not JSON")]
#[case::a_bracket("\"verdict\":\"warn\",\"title\"", "\"verdict\":\"warn\"]\"title\"", "it is not JSON")]
fn a_fault_in_a_later_run_is_told_with_its_own_line(#[case] old: &str, #[case] new: &str, #[case] cause: &str) {
    let text = json::render(&Report::new("", vec![device("S1", Pass), device("S2", Warn), device("S3", Pass)]));
    let line = text.lines().position(|line| line.contains(old)).unwrap() + 1;
    let message = json::read(file(text.replace(old, new)).path()).unwrap_err().to_string();
    assert!(message.contains(cause) && message.contains(&format!(" at line {line} ")), "{message}");
}

#[test]
fn a_file_that_changes_between_two_readings_is_refused() {
    let file = saved(vec![device("S1", Pass)]);
    let lot = Lot::open(file.path()).unwrap();
    std::fs::write(file.path(), json::render(&report(vec![case("a", Fail)]))).unwrap();
    assert!(lot.outcome().unwrap_err().to_string().contains("it has changed while it was being read"));
}

#[rstest]
#[case(&["S2"], Ok((1, 0)))]
#[case(&["/dev/S1", "slot-3"], Ok((2, 1)))]
#[case(&["S?", "S2"], Ok((3, 1)))]
#[case(&["S2", "S9"], Err("no device has the label, target or serial number `S9`; the results hold S1, S2 and S3"))]
fn the_picked_devices_alone_decide_the_outcome(#[case] patterns: &[&str], #[case] expected: Result<(usize, u8), &str>) {
    let file =
        saved(vec![device("S1", Fail), device("S2", Pass), Run { label: Some("slot-3".into()), ..device("S3", Pass) }]);
    let mut lot = Lot::open(file.path()).unwrap();
    let picked = lot.pick(&Vec::from_iter(patterns.iter().map(|pattern| pattern.to_string())));
    let found = picked.map(|()| (lot.count(), lot.outcome().unwrap().exit_code()));
    assert_eq!(found.map_err(|error| error.to_string()), expected.map_err(str::to_owned));
}

#[test]
fn a_title_and_notes_are_saved_merged_and_corrected() {
    let noted = |serial, notes: &[&str]| {
        let mut lot = Lot::from(Report::new("0.1.0", vec![device(serial, Pass)]));
        lot.set_title("Incoming inspection");
        lot.add_notes(&Vec::from_iter(notes.iter().map(|note| note.to_string())));
        file(written(|out| lot.write_json(out)))
    };
    let files = [noted("S1", &["Tester: A", "Lot: 1"]), noted("S2", &["Tester: A", "hot room"])];
    let mut lot = Lot::merge(&files.each_ref().map(|file| file.path())).unwrap();
    lot.add_notes(&["lot: 2".into(), "hot room".into()]);
    let text = lot.for_terminal(Style::default()).unwrap();
    assert!(text.starts_with("Incoming inspection\nTester: A\nlot: 2\nhot room\n\n/dev/S1\n"), "{text}");
    let (page, xml) = (written(|out| lot.write_html(out)), written(|out| lot.write_junit(out)));
    assert!(page.contains("<h1>Incoming inspection</h1>") && page.contains("<li>Tester: A</li><li>lot: 2</li>"));
    assert!(xml.contains("title    Incoming inspection\nnote     Tester: A\n"), "{xml}");
}

#[test]
fn the_baseline_of_a_thousand_unlike_devices_stays_small_and_can_be_read() {
    let one = |number: usize| {
        let mut run = device(&format!("S{number}"), if number.is_multiple_of(2) { Fail } else { Pass });
        run.cases.extend(
            (0..100 + number % 3)
                .map(|rule| case_of(&format!("sbc/a-rule-with-a-name-of-some-length-{rule}"), "c", Pass)),
        );
        run
    };
    let mut report = Report::new("", (0..1000).map(one).collect());
    let yaml = Baseline::from_report(&report, None).to_yaml();
    assert!(yaml.len() < 50_000, "{}", yaml.len());
    let baseline = Baseline::read(file(yaml).path()).unwrap();
    report.runs[2].cases.pop();
    baseline.apply(&mut report);
    let failing = report.runs.into_iter().filter(|run| Report::new("", vec![run.clone()]).outcome().exit_code() != 0);
    assert!(failing.map(|run| run.device.serial).eq(["S2"]));
}
