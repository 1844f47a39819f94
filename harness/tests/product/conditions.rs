//! A device's condition is never a broken rule, and a broken rule is never excused as a condition.

use crate::rig::*;
use piconform::reports::Verdict;
use piconform::{Consent, Error};
use rstest::rstest;

const DISK_CASES: &[&str] = &["disk/path", "disk/write/bad-field[type=1*", "disk/read/bad-field[type=1*"];

#[rstest]
#[case("disk?state=locked", "it is locked")]
#[case("disk?state=reserved", "has reserved it")]
#[case("disk?state=standby", "on standby")]
#[case("disk?state=unavailable", "on standby or unavailable")]
#[case("disk?state=awaiting-spin-up", "spin up")]
#[case("disk?state=becoming-ready", "still becoming ready")]
#[case("disk?state=sanitizing", "long operation")]
#[case("disk?state=self-testing", "long operation")]
#[case("disk?state=sanitize-failed", "sg_sanitize")]
#[case("disk?state=no-medium", "no medium")]
#[case("disk?state=failed", "failure of its hardware")]
#[case("disk?state=corrupt", "--allow-format")]
#[case("tape?state=no-medium", "no medium")]
#[case("tape?state=cleaning-cartridge", "cleaning cartridge")]
#[case("tape?state=stopped", "mt load")]
#[case("tape?state=reserved", "has reserved it")]
fn an_unfit_device_gets_one_message_with_the_cause(
    #[case] profile: &str,
    #[case] cause: &str,
    #[values(false, true)] force: bool,
) {
    let (device, mut options) = (Device::new(profile), options(Consent::Write, &[]));
    (options.force, options.timeout) = (force, Some(std::time::Duration::from_millis(200)));
    let Err(Error::Refused(message)) = device.run(&BUILTIN, &options) else { panic!("it was not refused") };
    assert!(message.contains(cause) && !message.contains("--force"), "{message}");
    assert!(device.log().iter().all(|sent| sent.data.is_empty()));
}

#[rstest]
fn a_condition_that_arises_in_the_run_stops_it_without_a_failure(
    #[values(
        "locked",
        "reserved",
        "write-reserved",
        "standby",
        "unavailable",
        "awaiting-spin-up",
        "sanitizing",
        "sanitize-failed",
        "self-testing",
        "no-medium",
        "write-protected",
        "out-of-space",
        "bad-medium",
        "failed"
    )]
    state: &str,
    #[values("disk", "tape")] kind: &str,
    #[values(90, 333, 1001)] after: u32,
) {
    let device = Device::new(&format!("{kind}?state={state}&state_after={after}"));
    let mut options = options(Consent::Write, if kind == "disk" { DISK_CASES } else { &["tape"] });
    // Some of these states usually pass, so they are waited for.
    options.timeout = Some(std::time::Duration::from_millis(10));
    let run = device.run(&BUILTIN, &options).unwrap();
    let blamed = run.cases.iter().find(|case| matches!(case.verdict, Verdict::Fail | Verdict::Warn));
    assert!(blamed.is_none(), "{blamed:#?}");
    assert!(
        run.incomplete.is_some() && count(&run, Verdict::Error) <= 3,
        "{:?} {}",
        run.incomplete,
        count(&run, Verdict::Error)
    );
}

#[rstest]
#[case::spun_down("disk?state=stopped", Some("has been started"))]
#[case::spun_down_later("disk?state=stopped&state_after=500", Some("has been started"))]
#[case::corrupt("disk?state=corrupt", Some("formatted first"))]
#[case::mute_opcode_list("disk?hangs_on=0xa3", Some("REPORT SUPPORTED OPERATION CODES"))]
#[case::aborts("disk?abort_every=500", None)]
#[case::tape_aborts("tape?abort_every=500", None)]
#[case::hidden_limit("disk?max_transfer=0&hidden_max_transfer=1024", None)]
#[case::low_hidden_limit("disk?max_transfer=0&hidden_max_transfer=64", None)]
#[case::no_pi_at_this_length("disk?block=520&plain_lengths=520&spt=1", None)]
#[case::mode_commands_of_two_sizes("disk?without=mode_sense10,mode_select6", None)]
#[case::no_long_header("disk?type=2&without=long_header", None)]
fn a_device_in_an_odd_state_is_tested_and_not_blamed(#[case] profile: &str, #[case] note: Option<&str>) {
    let run = Device::new(profile).run(&BUILTIN, &options(Consent::Format, &[])).unwrap();
    let blamed = run.cases.iter().find(|case| matches!(case.verdict, Verdict::Fail | Verdict::Warn));
    assert!(blamed.is_none(), "{blamed:#?}");
    assert!(count(&run, Verdict::Pass) > 300 && count(&run, Verdict::Error) <= 3, "{}", run.summary().error);
    assert_eq!(run.incomplete, None, "{:?}", run.notes);
    assert!(note.is_none_or(|note| run.notes.iter().any(|own| own.contains(note))), "{:?}", run.notes);
}

#[test]
fn a_disk_that_is_spun_down_is_not_started_without_consent() {
    let disk = Device::new("disk?state=stopped");
    assert!(disk.run(&BUILTIN, &options(Consent::None, &[])).unwrap_err().to_string().contains("sg_start"));
    assert!(disk.sent(0x1B).is_empty());
}

#[test]
fn a_block_length_that_waits_for_a_format_is_not_brought_about() {
    let disk = Device::new("disk?block_lengths=528&next_block=528");
    assert!(disk.run(&BUILTIN, &options(Consent::Format, &[])).unwrap_err().to_string().contains("--size=528"));
    assert!(disk.sent(0x04).is_empty());
}

#[rstest]
#[case(0x2, 0x04, 0x02)]
#[case(0x3, 0x11, 0x00)]
#[case(0x4, 0x44, 0x00)]
#[case(0x6, 0x3F, 0x0E)]
#[case(0x7, 0x27, 0x00)]
#[case(0x7, 0x20, 0x02)]
#[case(0xB, 0x47, 0x05)]
fn one_command_that_is_always_answered_wrongly_fails(
    #[case] key: u8,
    #[case] asc: u8,
    #[case] ascq: u8,
    #[values("read", "write")] verb: &str,
) {
    let disk = Device::new("disk");
    disk.hook(move |request, _| matches!(request.cdb[0], 0xA8 | 0xAA).then(|| Ok(check_condition(key, asc, ascq))));
    let cases = format!(
        "- {{id: fail, steps: [{{send: {verb}12, with: {{lba: scratch, blocks: 1}}}}]}}\n\
         - {{id: pass, steps: [{{send: {verb}16, with: {{lba: scratch, blocks: 1}}}}]}}"
    );
    assert_named_verdicts(&disk.run_cases(&cases, Consent::Write));
}

#[test]
fn a_rare_sense_code_is_put_in_words() {
    let disk = Device::new("disk");
    disk.hook(|request, _| (request.cdb[0] == 0xA8).then(|| Ok(check_condition(5, 0x55, 0x0B))));
    let run = disk.run_cases("- {id: fail, steps: [{send: read12, with: {lba: 0, blocks: 1}}]}", Consent::None);
    assert!(reason(&run.cases[0]).contains("INSUFFICIENT POWER FOR OPERATION"), "{}", reason(&run.cases[0]));
}

#[rstest]
fn aborts_at_a_steady_rate_are_not_taken_for_an_answer_that_repeats(#[values(53, 211)] every: u32) {
    let run = Device::new(&format!("tape?abort_every={every}")).run(&BUILTIN, &options(Consent::Write, &[])).unwrap();
    assert_eq!((count(&run, Verdict::Fail), count(&run, Verdict::Warn)), (0, 0));
}

#[rstest]
#[case::transition(0x0A, true)]
#[case::standby(0x0B, false)]
fn a_port_that_changes_its_state_never_earns_the_advice_to_format(#[case] ascq: u8, #[case] passes: bool) {
    let (disk, mut writes, mut refusals) = (Device::new("disk"), 0, 0);
    let pages = disk.mode_pages();
    disk.hook(move |request, _| {
        writes += usize::from(request.cdb[0] == 0x8A);
        let refuses = writes >= 20 && (refusals < 6 || !passes) && !matches!(request.cdb[0], 0x03 | 0x12 | 0xA0);
        refusals += usize::from(refuses);
        refuses.then(|| Ok(check_condition(2, 0x04, ascq)))
    });
    let run = disk.run(&BUILTIN, &options(Consent::Write, DISK_CASES)).unwrap();
    let notes = run.notes.join("\n");
    assert!(notes.contains(&format!("02/04/{ascq:02X}")) && !notes.contains("sg_format"), "{notes}");
    assert_eq!((run.incomplete.is_none(), count(&run, Verdict::Fail)), (passes, 0), "{notes}");
    assert!(!passes || (disk.mode_pages() == pages && disk.reads_clean()));
}

#[test]
fn stress_counts_a_hardware_error_and_the_commands_before_it() {
    let (disk, folder, mut reads) = (Device::new("disk"), Folder::new(), 0);
    let served = disk.serve();
    disk.hook(move |request, _| {
        reads += usize::from(request.cdb[0] == 0xA8);
        (reads == 20 && request.cdb[0] == 0xA8).then(|| Ok(check_condition(4, 0x44, 0)))
    });
    let line = format!("stress {} --allow-write --duration 2s --json r.json", served.url);
    folder.run(&line).exits(0).says("04/44/00").says("once, an attempt at a case was discarded");
    assert!(folder.read("r.json").contains("04/44/00"));
    assert!(folder.result("r.json").cases.iter().any(|case| case.random_commands > 20));
}

#[test]
fn a_stress_that_is_interrupted_keeps_its_count() {
    let (disk, folder) = (Device::new("disk"), Folder::new());
    let served = disk.serve();
    let line = format!("stress {} --allow-write --json r.json", served.url);
    folder.run_until(&line, &disk, nix::sys::signal::Signal::SIGINT, nth(800)).exits(3);
    assert!(folder.result("r.json").cases.iter().any(|case| case.random_commands > 300));
}

#[test]
fn a_sequence_passes_only_in_a_format_that_moves_pi() {
    let filter = ["disk/sequence/random[type=1*", "disk/sequence/random[type=2*"];
    let run = Device::new("seagate-savvio-15k3").run(&BUILTIN, &options(Consent::Format, &filter)).unwrap();
    let verdict =
        |protection: u8| case(&run, &format!("disk/sequence/random[type={protection},intervals=one]")).verdict;
    assert_eq!([verdict(1), verdict(2)], [Verdict::Pass, Verdict::Skip]);
}
