//! A run changes no device but the one that it began with.

use crate::rig::*;
use piconform::reports::Verdict;
use piconform::{Consent, Error};
use rstest::rstest;

const PARTITIONED: &str = "holds=510:55aa";

#[rstest]
fn after_a_reconnect_to_another_disk_only_questions_are_sent(#[values(0x04, 0x2A, 0x8A, 0x55)] opcode: u8) {
    let (mine, other) = (Device::new("disk?serial=MINE"), Device::new("disk?serial=OTHER"));
    let path = Swapped::after(opcode, &mine, &other);
    let mut options = options(Consent::Format, &["disk/path", "disk/write/rwwp"]);
    options.expect_serial = Some("MINE".into());
    let run = piconform::run(&BUILTIN, "device", path, &options).unwrap();
    let cause = run.incomplete.as_deref().unwrap();
    assert!(cause.contains("serial MINE") && cause.contains("serial OTHER"), "{cause}");
    assert!(!other.log().is_empty() && other.more_than_questions().is_empty(), "{:?}", other.more_than_questions());
    assert_eq!(count(&run, Verdict::Fail), 0);
}

#[rstest]
#[case(0x29, 0x00)]
#[case(0x28, 0x00)]
#[case(0x3F, 0x03)]
#[case(0x3F, 0x0E)]
fn a_unit_attention_has_the_identity_checked(#[case] asc: u8, #[case] ascq: u8) {
    let (mine, other) = (Device::new("disk?serial=MINE"), Device::new("disk?serial=OTHER"));
    let (mut elsewhere, mut is_swapped) = (piconform::transports::LogicalUnit::connect(&other), false);
    mine.hook(move |request, _| match is_swapped {
        true => Some(elsewhere.execute(request)),
        false => (request.cdb[0] == 0x8A).then(|| {
            is_swapped = true;
            Ok(check_condition(6, asc, ascq))
        }),
    });
    let run = mine.run(&BUILTIN, &options(Consent::Write, &["disk/path"])).unwrap();
    assert!(run.incomplete.unwrap().contains("serial OTHER"));
    assert!(other.more_than_questions().is_empty());
}

#[test]
fn the_identity_is_checked_before_each_format() {
    let disk = Device::new("disk");
    disk.run(&BUILTIN, &options(Consent::Format, &["disk/path"])).unwrap();
    let log = disk.log();
    let formats: Vec<usize> = (0..log.len()).filter(|&at| log[at].cdb[0] == 0x04).collect();
    assert!(formats.len() > 3 && formats.iter().all(|&at| log[at - 1].cdb[..3] == [0x12, 1, 0x83]));
}

#[test]
fn a_dual_actuator_disk_is_formatted_only_with_force() {
    let disk = Device::new("disk?actuators=2");
    let mut options = options(Consent::Format, &["disk/path"]);
    let Err(Error::Refused(message)) = disk.run(&BUILTIN, &options) else { panic!("it was not refused") };
    assert!(message.contains("2 logical units have its serial number") && message.contains("--force"), "{message}");
    assert!(disk.sent(0x04).is_empty());

    assert!(
        count(&disk.run(&BUILTIN, &crate::rig::options(Consent::Write, &["disk/path"])).unwrap(), Verdict::Pass) > 0
    );
    options.force = true;
    assert!(disk.run(&BUILTIN, &options).unwrap().formats > 0);
}

#[test]
fn a_disk_that_another_piconform_is_testing_is_refused_even_with_force() {
    let (disk, folder) = (Device::new("disk"), Folder::new());
    let served = disk.serve();
    let line = format!("run {} --allow-write --force --filter disk/path", served.url);
    let (started, has_started) = std::sync::mpsc::channel();
    let (go_on, may_go_on) = std::sync::mpsc::channel::<()>();
    let mut once = Some((started, may_go_on));
    // The hook's lock would hold up the second run's INQUIRY, so the first one is kept busy instead.
    disk.hook(move |request, _| {
        let (started, may_go_on) = once.as_ref().filter(|_| request.cdb[0] == 0x8A)?;
        let _ = started.send(());
        if may_go_on.try_recv().is_ok() {
            once = None;
        }
        Some(Ok(piconform::transports::Reply { status: piconform::scsi::Status::BUSY, ..Default::default() }))
    });
    let first = folder.command(&line).spawn().unwrap();
    has_started.recv().unwrap();
    folder.run(&line).exits(2).says("another piconform");
    go_on.send(()).unwrap();
    Ended::of(first).exits(0);
}

#[test]
fn a_disk_with_data_is_refused_before_anything_changes() {
    let disk = Device::new(&format!("disk?{PARTITIONED}"));
    assert!(matches!(disk.run(&BUILTIN, &options(Consent::Format, &[])), Err(Error::Refused(_))));
    assert!(disk.log().iter().all(|sent| sent.data.is_empty()));
}
