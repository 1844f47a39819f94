//! A path that fails costs one case, and never gives a false verdict.

use crate::rig::*;
use crate::undoing::PLANTING;
use piconform::Consent;
use piconform::reports::{Run, Verdict};
use piconform::scsi::Status;
use piconform::transports::iscsi::{self, Url};
use piconform::transports::{Fault, Reply};
use rstest::rstest;
use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::time::Duration;

#[rstest]
#[case("disk", &[], "")]
#[case("disk?type=2", &["disk/write"], "?immediate_data=no&initial_r2t=yes")]
#[case("disk?type=3", &["disk/path", "disk/format"], "?max_segment=516&header_digest=crc32c&data_digest=crc32c")]
#[case("tape", &[], "")]
#[case("tape", &[], "?immediate_data=no")]
fn iscsi_gives_the_verdicts_of_the_emulator_in_process(
    #[case] profile: &str,
    #[case] filter: &[&str],
    #[case] query: &str,
) {
    let options = options(Consent::Format, filter);
    let direct = Device::new(profile).run(&BUILTIN, &options).unwrap();
    let served = Device::new(profile).serve();
    let path = iscsi::connect(&Url::parse(&format!("{}{query}", served.url)).unwrap(), Duration::from_secs(30));
    assert_same_verdicts(&piconform::run(&BUILTIN, "served", path.unwrap(), &options).unwrap(), &direct);
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Harm {
    Stall,
    Cut,
    Garble,
    /// Cut, and let nobody in again.
    Vanish,
}

/// Stands between initiator and target, and does a harm to the next reply once it is told to.
struct Relay {
    url: String,
    harm: Arc<Mutex<Option<Harm>>>,
}

impl Relay {
    fn to(url: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let portal = url.split('/').nth(2).unwrap().to_owned();
        let relay =
            Self { url: url.replace(&portal, &listener.local_addr().unwrap().to_string()), harm: Arc::default() };
        let harm = relay.harm.clone();
        std::thread::spawn(move || {
            for near in listener.incoming().flatten().take_while(|_| *harm.lock().unwrap() != Some(Harm::Vanish)) {
                let Ok(far) = TcpStream::connect(&portal) else { break };
                for (from, to, harm) in [(&near, &far, Arc::default()), (&far, &near, harm.clone())] {
                    let (from, to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
                    std::thread::spawn(move || Self::carry(from, to, &harm));
                }
            }
        });
        relay
    }

    fn carry(mut from: TcpStream, mut to: TcpStream, harm: &Mutex<Option<Harm>>) {
        let (mut buffer, mut stalled) = (vec![0; 1 << 16], false);
        let _ = to.set_nodelay(true);
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            let mut harm = harm.lock().unwrap();
            match harm.take_if(|harm| *harm != Harm::Vanish).or(*harm) {
                Some(Harm::Cut | Harm::Vanish) => break,
                Some(Harm::Stall) => stalled = true,
                Some(Harm::Garble) => buffer[..length].iter_mut().for_each(|byte| *byte = !*byte),
                None => {}
            }
            drop(harm);
            if !stalled && to.write_all(&buffer[..length]).is_err() {
                break;
            }
        }
        let _ = to.shutdown(Shutdown::Both);
    }

    /// Harms the reply to the second command with this operation code.
    fn arm(&self, device: &Device, opcode: u8, harm: Harm) {
        let (slot, mut seen) = (self.harm.clone(), 0);
        device.hook(move |request, _| {
            seen += usize::from(request.cdb[0] == opcode);
            if request.cdb[0] == opcode && seen == 2 {
                *slot.lock().unwrap() = Some(harm);
            }
            None
        });
    }
}

fn in_order(run: &Run) -> Vec<Verdict> {
    run.cases.iter().map(|case| case.verdict).collect()
}

#[rstest]
#[case(Harm::Stall, 0x8A)]
#[case(Harm::Cut, 0x8A)]
#[case(Harm::Cut, 0xA8)]
#[case(Harm::Garble, 0x8A)]
#[case(Harm::Garble, 0xA8)]
fn a_harmed_connection_costs_one_case(#[case] harm: Harm, #[case] opcode: u8) {
    let (disk, folder) = (Device::new("disk"), Folder::with_suite(PLANTING));
    let (served, pages) = (disk.serve(), disk.mode_pages());
    let relay = Relay::to(&served.url);
    relay.arm(&disk, opcode, harm);
    folder.run(&format!("run {} --suite t.yaml --allow-write --timeout 3 --json r.json", relay.url)).exits(3);
    let run = folder.result("r.json");
    assert_eq!(in_order(&run), [Verdict::Pass, Verdict::Error, Verdict::Pass, Verdict::Pass]);
    assert_eq!(run.incomplete, None);
    assert!(disk.reads_clean());
    assert_eq!(disk.mode_pages(), pages);
}

#[test]
fn a_target_that_stays_away_gives_whole_reports() {
    let (disk, folder) = (Device::new("disk"), Folder::with_suite(PLANTING));
    let served = disk.serve();
    let relay = Relay::to(&served.url);
    relay.arm(&disk, 0x8A, Harm::Vanish);
    let reports = "--json r.json --junit r.xml --html r.html";
    let ended = folder.run(&format!("run {} --suite t.yaml --allow-write --timeout 2 {reports}", relay.url));
    ended.exits(3).says("is gone").says("blocks 2050..2051 may hold bad PI, and mode pages may be changed");
    assert_eq!(in_order(&folder.result("r.json")), [Verdict::Pass, Verdict::Error, Verdict::Error, Verdict::Error]);
    assert_eq!(folder.read("r.xml").matches("<error").count(), 3);
    assert!(folder.read("r.html").trim_end().ends_with("</html>"));
}

#[test]
fn a_target_that_is_not_there_gives_exit_3_and_a_report() {
    let (served, folder) = (Device::new("disk").serve(), Folder::new());
    folder.run(&format!("run {} --json r.json", served.url.replace("unit0", "other"))).exits(3);
    assert!(folder.result("r.json").incomplete.is_some());
}

/// Wherever one fault falls, also in discovery, a format or the clean-up, it gives errors and nothing else.
#[rstest]
fn one_fault_at_any_command_gives_no_false_verdict(#[values(false, true)] carried_out: bool) {
    let suites = suite(&format!("defaults: {{matrix: {{type: [1, 3]}}, format: {{type: $type}}}}\ncases:{PLANTING}"));
    let (whole, options) = (Device::new("disk"), options(Consent::Format, &["t/pass[*at=1]", "t/pass[*at=2]"]));
    assert_named_verdicts(&whole.run(&suites, &options).unwrap());
    for at in 0..whole.log().len() {
        let (disk, mut sent) = (Device::new("disk"), 0);
        disk.hook(move |request, emulator| {
            sent += 1;
            (sent == at + 1).then(|| {
                drop(carried_out.then(|| emulator.execute(request)));
                Err(Fault::Timeout(request.timeout))
            })
        });
        let run = disk.run(&suites, &options).unwrap();
        let state = format!("command {at}, {:02x?}: {:?} {:?}", whole.log()[at].cdb, verdicts(&run), run.notes);
        assert!(
            count(&run, Verdict::Pass) >= 3 && count(&run, Verdict::Pass) + count(&run, Verdict::Error) == 4,
            "{state}"
        );
        assert_eq!((run.incomplete, disk.format(), disk.reads_clean()), (None, whole.format(), true), "{state}");
        assert_eq!(disk.mode_pages(), whole.mode_pages(), "{state}");
    }
}

#[test]
fn a_reset_at_any_command_changes_no_verdict() {
    let (suites, whole, options) = (suite(PLANTING), Device::new("disk"), options(Consent::Write, &[]));
    whole.run(&suites, &options).unwrap();
    for at in 0..whole.log().len() {
        let (disk, mut sent) = (Device::new("disk"), 0);
        let mut other_host = disk.aside();
        disk.hook(move |request, _| {
            sent += 1;
            if sent == at + 1 {
                other_host.reset_unit(request.timeout).unwrap();
            }
            None
        });
        assert_named_verdicts(&disk.run(&suites, &options).unwrap());
        assert_eq!((disk.mode_pages(), disk.reads_clean()), (whole.mode_pages(), true), "command {at}");
    }
}

fn status(status: Status) -> Reply {
    Reply { status, ..Reply::default() }
}

#[rstest]
#[case(status(Status::BUSY))]
#[case(status(Status::TASK_SET_FULL))]
#[case(check_condition(6, 0x3F, 0x0E))]
#[case(check_condition(6, 0x29, 0))]
#[case(check_condition(2, 0x04, 0x01))]
fn a_passing_refusal_is_retried_and_recorded(#[case] refusal: Reply) {
    let (disk, mut left) = (Device::new("disk"), 2);
    disk.hook(move |request, _| {
        (request.cdb[0] == 0xA8 && left > 0).then(|| {
            left -= 1;
            Ok(refusal.clone())
        })
    });
    let cases = "- {id: pass, steps: [{send: read12, with: {lba: 0, blocks: 1}, expect: {table: sbc/validity}}]}";
    let run = disk.run_cases(cases, Consent::None);
    assert_named_verdicts(&run);
    assert_eq!(run.cases[0].exchanges[0].retried.len(), 2);
}

#[rstest]
#[case(status(Status::BUSY))]
#[case(status(Status::RESERVATION_CONFLICT))]
fn a_command_that_is_never_run_is_an_error(#[case] refusal: Reply) {
    let (disk, mut options) = (Device::new("disk"), options(Consent::None, &[]));
    disk.hook(move |request, _| (request.cdb[0] == 0xA8).then(|| Ok(refusal.clone())));
    options.timeout = Some(Duration::from_millis(50));
    let cases = "
        - {id: error-outcome, steps: [&read {send: read12, with: {lba: 0, blocks: 1}, expect: 05/24/00}]}
        - {id: error-sense-field, steps: [{<<: *read, expect: {ili: 1}}]}
        - {id: error-choice, steps: [{<<: *read, expect: {any_of: [{allow: good}]}}]}
        - {id: pass-next, steps: [{send: test_unit_ready}]}";
    assert_named_verdicts(&disk.run(&suite(cases), &options).unwrap());
    assert!(disk.sent(0xA8).len() <= 3 * 21);
}

#[test]
fn a_command_that_moves_a_tape_is_not_repeated_after_a_time_out() {
    let tape = Device::new("tape");
    tape.hook(|request, _| (request.cdb[0] == 0x0A).then_some(Err(Fault::Timeout(request.timeout))));
    let cases = "- {id: error, matrix: {n: [1, 2, 3, 4, 5]}, steps: [{cdb: 0a 0 0 0 50 0, data: seeded(80)}]}";
    let run = tape.run_cases(cases, Consent::Write);
    assert_named_verdicts(&run);
    assert_eq!(tape.sent(0x0A).len(), 3);
    assert!(reason(&run.cases[4]).contains("timed out 3 times in a row"));
}

#[rstest]
#[case::hangs(Err(Fault::Timeout(Duration::ZERO)), "timed out")]
#[case::busy(Ok(status(Status::BUSY)), "BUSY")]
fn a_command_that_never_runs_bans_no_other_with_its_operation_code(
    #[case] reply: Result<Reply, Fault>,
    #[case] how: &str,
) {
    let (disk, mut options) = (Device::new("disk"), options(Consent::Format, &["disk/newer-writes/generated"]));
    options.timeout = Some(Duration::from_millis(5));
    let is_stream_control = |cdb: &[u8]| cdb[0] == 0x9E && cdb[1] & 0x1F == 0x14;
    disk.hook(move |request, _| is_stream_control(request.cdb).then(|| reply.clone()));
    let (before, run) = (disk.format(), disk.run(&BUILTIN, &options).unwrap());
    assert_eq!((&run.incomplete, disk.format(), disk.formats().len()), (&None, before, 5), "{:?}", run.notes);
    let lines = run.notes.iter().filter(|note| note.contains("STREAM CONTROL") && note.contains("no longer sent"));
    assert_eq!(lines.filter(|note| note.contains(how)).count(), 1, "{:?}", run.notes);
    assert!(count(&run, Verdict::Pass) > count(&run, Verdict::Error));
}
