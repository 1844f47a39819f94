//! Random sequences, deep queues, shrinking and `stress`.

use crate::rig::*;
use piconform::emulator::{Domain, Profile};
use piconform::reports::{Case, Run, Verdict};
use piconform::{Consent, Options};
use piconform_emulator::catalogue;
use rstest::rstest;

const TYPE_1: &str = "disk/sequence/random[type=1,intervals=one]";
const CACHED: &str = "disk?type=1&read_cache=256&write_cache=128&physical_exponent=3&reorder=true";

fn sequences(filter: &str, seed: u64, length: Option<u64>) -> Options {
    let mut options = options(Consent::Format, &[filter]);
    (options.seed, options.sequence_length) = (seed, length);
    options
}

/// Without the rig's spy, which has no queue.
fn run_on(profile: &str, suites: &piconform::Suites, options: &Options) -> Run {
    piconform::run(suites, "device", Device::new(profile).aside(), options).unwrap()
}

fn failure(run: &Run) -> &Case {
    run.cases.iter().find(|case| case.verdict == Verdict::Fail).expect("a case fails")
}

fn spec(defect: &str) -> String {
    catalogue().find(|entry| entry.spec.ends_with(&format!("defect={defect}"))).unwrap().spec
}

#[test]
fn no_drive_that_follows_its_manual_fails_a_sequence() {
    for (name, seed) in Profile::drives().chain([CACHED]).zip(1..) {
        let run = run_on(name, &BUILTIN, &sequences("disk/sequence", seed, Some(500)));
        assert!(count(&run, Verdict::Pass) > 0 && run.cases.iter().any(|case| case.random_commands >= 500), "{name}");
        let wrong =
            run.cases.iter().find(|case| !matches!(case.verdict, Verdict::Pass | Verdict::Skip | Verdict::Warn));
        assert!(wrong.is_none(), "{name}: {wrong:#?}");
    }
}

#[rstest]
fn a_tape_that_turns_events_down_does_not_fail(
    #[values("tape?lbp=false", "tape")] profile: &str,
    #[values(0, 1, 2)] seed: u64,
) {
    let run = run_on(profile, &BUILTIN, &sequences("tape/sequence", seed, None));
    assert_eq!(case(&run, "tape/sequence/random").verdict, Verdict::Pass, "{:#?}", run.findings());
}

#[test]
fn the_same_seed_sends_the_same_commands_and_only_to_the_scratch_range() {
    let sent = |seed: u64| {
        let (disk, mut options) = (Device::new("disk?type=1"), sequences(TYPE_1, seed, Some(1500)));
        options.scratch = vec![5000..=6999];
        assert_eq!(case(&disk.run(&BUILTIN, &options).unwrap(), TYPE_1).verdict, Verdict::Pass);
        let writes = disk.sent(0x2A);
        assert!(writes.len() > 20);
        for cdb in writes.iter().map(|sent| &sent.cdb) {
            let lba = u32::from_be_bytes(cdb[2..6].try_into().unwrap());
            assert!(lba >= 5000 && lba + u32::from(u16::from_be_bytes([cdb[7], cdb[8]])) <= 7000, "{cdb:02x?}");
        }
        disk.log().into_iter().map(|sent| (sent.cdb, sent.data)).collect::<Vec<_>>()
    };
    assert!(sent(7) == sent(7) && sent(7) != sent(8));
}

#[rstest]
#[case("history-write-same-keeps-cached-pi", TYPE_1)]
#[case("history-partial-write-repairs-guard", TYPE_1)]
#[case("history-later-pieces-first-unchecked", TYPE_1)]
#[case("history-checked-by-next-code", TYPE_1)]
#[case("history-merge-takes-first-app-tag", TYPE_1)]
#[case("history-write-after-refusal-unchecked", "tape/sequence")]
fn a_shrunk_failure_is_a_suite_that_fails_only_the_faulty_device(#[case] defect: &str, #[case] filter: &str) {
    let faulty = spec(defect);
    let folder = Folder::new();
    folder.run(&format!("run emu:{faulty} --filter {filter} --json r.json")).exits(1);
    let found = folder.result("r.json");
    let replay = failure(&found).replay.clone().unwrap();
    assert!(replay.matches("send:").count() + replay.matches("roll:").count() <= 6, "{replay}");
    let (suites, options) = (load(replay).unwrap(), options(Consent::Format, &[]));
    assert_eq!(failure(&run_on(&faulty, &suites, &options)).requirement, failure(&found).requirement);
    let healthy = Domain::new().add(&Profile::parse(&faulty).unwrap().healthy()).connect();
    assert_eq!(
        case(&piconform::run(&suites, "healthy", healthy, &options).unwrap(), "replay/shrunk").verdict,
        Verdict::Pass
    );
}

#[test]
fn a_failure_that_does_not_repeat_says_so_and_keeps_the_history() {
    let (disk, mut reads) = (Device::new("disk?type=1"), 0);
    disk.hook(move |request, _| {
        reads += usize::from(request.cdb[..2] == [0x28, 0x60] || request.cdb[..2] == [0x88, 0x60]);
        (reads == 150).then(|| {
            reads += 1;
            Ok(check_condition(0x0B, 0x10, 0x01))
        })
    });
    let run = disk.run(&BUILTIN, &sequences(TYPE_1, 0, None)).unwrap();
    assert!(reason(failure(&run)).contains("did not repeat"), "{}", reason(failure(&run)));
    assert!(failure(&run).replay.as_ref().unwrap().matches("send:").count() > 100);
}

#[test]
fn a_sequence_steers_round_what_other_cases_have_found() {
    let mut options = sequences(TYPE_1, 0, Some(4000));
    let alone = run_on("disk?type=1&defect=write16-guard-unchecked", &BUILTIN, &options);
    assert_eq!(case(&alone, TYPE_1).verdict, Verdict::Fail);
    options.filter.push("disk/write/bad-field*".into());
    options.consent = Consent::Write;
    let together = run_on("disk?type=1&defect=write16-guard-unchecked", &BUILTIN, &options);
    assert!(count(&together, Verdict::Fail) > 0);
    assert_eq!(case(&together, TYPE_1).verdict, Verdict::Pass);
}

#[test]
fn commands_that_go_together_are_in_flight_at_once_over_iscsi_too() {
    let folder = Folder::new();
    let faulty = spec("history-checked-by-next-code").replacen("disk?", "disk?type=1&", 1);
    let served = |profile: &str| Device::new(profile).serve_unwatched();
    let line = |url: &str| format!("run {url} --allow-write --filter {TYPE_1} --sequence-length 3000 --details");
    folder.run(&line(&served(CACHED).url)).exits(0).says("1 pass");
    folder.run(&line(&format!("emu:{faulty}"))).exits(1).says("together:");
}

#[test]
fn stress_keeps_the_format_and_gives_the_usual_reports() {
    let (folder, disk) = (Folder::new(), Device::new("disk?type=3"));
    let served = disk.serve();
    folder.run(&format!("stress {} --duration 0.3s --depth 8 --allow-format --json r.json", served.url)).exits(0);
    let run = folder.result("r.json");
    assert!(run.cases.iter().any(|case| case.verdict == Verdict::Pass && case.random_commands > 0));
    assert!(disk.sent(0x04).is_empty());
    folder.run(&format!("stress {} --duration 0.1s", served.url)).says("--allow-write");
    folder.run("stress emu:disk --duration soon").exits(2).says("such as 8h");
    folder.run("stress emu:disk?type=1&defect=read-guard-unchecked --duration 1h").exits(1).says("sbc/read-guard");
}

/// The first meets a block with two versions, under a disputed rule. The second sends a probe amid commands in flight.
#[rstest]
#[case("hgst-c15k600", TYPE_1)]
#[case("hgst-7k4000", "disk/sequence/random[type=2,intervals=one]")]
fn rare_turns_of_a_sequence_fail_no_correct_drive(#[case] drive: &str, #[case] id: &str) {
    let run = run_on(drive, &BUILTIN, &sequences(id, 1, Some(7000)));
    assert!(count(&run, Verdict::Fail) == 0 && case(&run, id).random_commands >= 7000, "{:#?}", run.findings());
}

#[rstest]
#[case(1, "9a", "9f 12")]
#[case(2, "7f 00 00 00", "7f 00 00 00 00 00 00 18 00 11")]
fn stream_and_scattered_writes_are_in_the_mix_and_no_stream_stays_open(
    #[case] kind: u8,
    #[case] stream: &str,
    #[case] scattered: &str,
) {
    let disk = Device::new(&format!("disk?type={kind}"));
    let id = format!("disk/sequence/random[type={kind},intervals=one]");
    assert_eq!(case(&disk.run(&BUILTIN, &sequences(&id, 0, Some(3000))).unwrap(), &id).verdict, Verdict::Pass);
    let log = disk.log();
    let is_stream = |cdb: &[u8]| cdb.starts_with(&hex(stream)) && (kind == 1 || cdb[9] == 0x10);
    assert!(log.iter().filter(|sent| is_stream(&sent.cdb)).count() > 3);
    assert!(log.iter().filter(|sent| sent.cdb.starts_with(&hex(scattered))).count() > 3);
    let controls = |action: u8| log.iter().filter(|sent| sent.cdb.starts_with(&[0x9E, action << 5 | 0x14])).count();
    assert!(controls(1) > 0 && controls(1) == controls(2));
}

#[test]
fn scatter_lists_the_later_blocks_first_each_range_with_its_own_tags() {
    let disk = Device::new("disk?type=2");
    let step = "{send: write_scattered32, with: {lba: 2100, blocks: 3, protect: 1}, scatter: 1, expect: modelled}";
    let read = "{send: read32, with: {lba: 2100, blocks: 3, protect: 1}, expect: modelled}";
    let run = disk.run_cases(&format!("cases: [{{id: a, steps: [{step}, {read}]}}]"), Consent::Write);
    assert_eq!(case(&run, "t/a").verdict, Verdict::Pass);
    let sent = disk.sent(0x7F).into_iter().find(|sent| sent.cdb[9] == 0x11).unwrap();
    assert_eq!(sent.cdb[10..], hex("20 00 00 01 00 00 00 02 00 00 00 00 00 00 00 00 00 00 00 00 00 04"));
    assert_eq!(sent.data.len(), 4 * 520);
    assert_eq!(sent.data[32..52], hex("00 00 00 00 00 00 08 35 00 00 00 02 00 00 08 35 12 ab ff ff"));
    assert_eq!(sent.data[64..84], hex("00 00 00 00 00 00 08 34 00 00 00 01 00 00 08 34 12 ab ff ff"));
}
