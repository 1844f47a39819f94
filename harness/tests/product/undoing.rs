//! However a run ends, the device is put back as it was, with as few formats as can be.

use crate::rig::*;
use nix::sys::signal::Signal;
use piconform::Consent;
use piconform::reports::{SkipKind, Verdict};
use piconform::scsi::Status;
use rstest::rstest;
use std::collections::BTreeSet;

/// Each case changes the Control page and plants bad PI, which it then reads.
pub const PLANTING: &str = "
    - id: pass
      matrix: {at: [1, 2, 3, 4]}
      mode: {control.d_sense: 1, control.rwwp: 1}
      steps:
        - {send: write16, with: {lba: scratch + $at, blocks: 2, protect: 3}, corrupt: {block: all, field: guard}}
        - {send: read12, with: {lba: scratch + $at, blocks: 2, protect: 1}, expect: 0B/10/01}
        - {send: test_unit_ready}";

#[rstest]
fn a_signal_leaves_no_bad_pi_and_no_changed_page(
    #[values(Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP)] signal: Signal,
    #[values(0x55, 0x8A, 0x2A)] opcode: u8,
) {
    let (disk, folder) = (Device::new("disk"), Folder::with_suite(PLANTING));
    let (served, pages) = (disk.serve(), disk.mode_pages());
    let line = format!("run {} --suite t.yaml --allow-write --json r.json", served.url);
    folder.run_until(&line, &disk, signal, move |request| request.cdb[0] == opcode).exits(3).says("interrupted");
    assert!(disk.reads_clean());
    assert_eq!(disk.mode_pages(), pages);
    let run = folder.result("r.json");
    assert!(count(&run, Verdict::Skip) >= 3 && run.cases.len() == 4);
}

#[test]
fn a_kill_does_leave_them_and_resume_puts_them_back() {
    let (disk, folder) = (Device::new("disk"), Folder::with_suite(PLANTING));
    let (served, pages) = (disk.serve(), disk.mode_pages());
    let line = format!("run {} --suite t.yaml --allow-write --resume journal", served.url);
    assert_eq!(folder.run_until(&line, &disk, Signal::SIGKILL, |request| request.cdb[0] == 0xA8).code, None);
    assert!(!disk.reads_clean());
    assert_ne!(disk.mode_pages(), pages);
    // Another case, so that the one that was cut off does not clean up after itself.
    folder.run(&format!("{line} --filter t/pass[at=4]")).exits(0).says("cut off in t/pass[at=1]");
    assert!(disk.reads_clean());
    assert_eq!(disk.mode_pages(), pages);
}

#[test]
fn ctrl_c_puts_a_tape_drive_back() {
    let cases = "
        - id: pass
          steps:
            - {cdb: 15 10 00 00 0c 00, data: 00 00 10 08 00 00 00 00 00 00 02 00}
            - {cdb: 0a 01 00 00 02 00, data: seeded(1024)}
            - {cdb: 00 00 00 00 00 00}";
    let (tape, folder) = (Device::new("tape"), Folder::with_suite(cases));
    let (served, pages) = (tape.serve(), tape.mode_pages());
    let line = format!("run {} --suite t.yaml --allow-write", served.url);
    folder.run_until(&line, &tape, Signal::SIGINT, |request| request.cdb[0] == 0x0A).exits(3);
    assert_eq!(tape.mode_pages(), pages);
    assert_eq!(tape.ask("34 0 0 0 0 0 0 0 0 0", &[], 20).data[0] & 0x80, 0x80, "the tape is at its beginning");
}

#[rstest]
fn a_full_run_enters_each_format_once_and_restores_the_first(
    #[values("disk", "disk?type=2&block=4096&exponent=3")] profile: &str,
) {
    let disk = Device::new(profile);
    let before = (disk.format(), disk.mode_pages());
    let run = disk.run(&BUILTIN, &options(Consent::Format, &[])).unwrap();
    let formats = disk.formats();
    assert!((6..=8).contains(&formats.len()) && run.formats as usize == formats.len(), "{formats:?}");
    let all_but_the_restore = &formats[..formats.len() - 1];
    assert_eq!(all_but_the_restore.iter().collect::<BTreeSet<_>>().len(), all_but_the_restore.len(), "{formats:?}");
    assert_eq!((disk.format(), disk.mode_pages()), before);
    assert_eq!(run.incomplete, None);
}

#[test]
fn an_interrupted_run_says_how_to_restore_the_format() {
    let (disk, folder) = (Device::new("disk?type=3"), Folder::new());
    let served = disk.serve();
    let line = format!("run {} --filter disk/path --allow-format", served.url);
    let ended = folder.run_until(&line, &disk, Signal::SIGINT, |request| request.cdb[0] == 0x04);
    ended.exits(3).says("sg_format --format --fmtpinfo=3 --pfu=1 /dev/sgN");
    assert_eq!(disk.formats().len(), 1);
}

#[test]
fn a_format_that_could_not_be_restored_is_not_left() {
    let disk = Device::new("disk?type=3");
    // The disk claims type 1 alone.
    disk.hook(|request, emulator| {
        request.cdb.starts_with(&[0x12, 1, 0x86]).then(|| {
            let mut reply = emulator.execute(request)?;
            reply.data[4] &= !0x38;
            Ok(reply)
        })
    });
    let run = disk.run(&BUILTIN, &options(Consent::Format, &["disk/path"])).unwrap();
    assert_eq!(disk.formats(), []);
    assert!(run.cases.iter().any(|case| reason(case).contains("--leave-format")));
}

#[rstest]
#[case::blocks(0x2A, PLANTING, "may hold bad PI. This rewrites them: sg_dd")]
#[case::format(0x04, "- {id: pass, format: {type: 2}, steps: [{send: test_unit_ready}]}", "sg_format")]
fn what_cannot_be_undone_makes_the_run_incomplete(#[case] opcode: u8, #[case] cases: &str, #[case] note: &str) {
    let disk = Device::new("disk");
    disk.hook(move |request, _| {
        let refused = request.cdb[0] == opcode && (opcode != 0x04 || request.cdb[1] >> 6 == 2);
        refused.then(|| Ok(check_condition(4, 0x44, 0)))
    });
    let run = disk.run_cases(cases, Consent::Format);
    assert_eq!(run.incomplete.as_deref(), Some("the device could not be put back as it was"));
    assert!(run.notes.iter().any(|text| text.contains(note)), "{:?}", run.notes);
}

#[test]
fn a_reservation_is_released() {
    let disk = Device::new("disk");
    let cases = "
        - {id: pass-reserve, steps: [{send: reserve6}]}
        - {id: pass-other-host, steps: [{send: read10, with: {lba: 0, blocks: 1}, via: second}]}";
    assert_named_verdicts(&disk.run_cases(cases, Consent::Write));
}

#[test]
fn a_reset_does_not_lose_the_owners_unsaved_settings() {
    let disk = Device::new("disk");
    let mut list = disk.ask("5a 08 0a 0 0 0 0 0 ff 0", &[], 255).data;
    (list[1], list[3], list[8], list[10]) = (0, 0, 0x0A, list[10] | 0x08);
    assert_eq!(disk.ask("55 10 0 0 0 0 0 0 14 0", &list, 0).status, Status::GOOD);
    let pages = disk.mode_pages();
    let cases = "- {id: pass, steps: [{check: control.dpicz}, {reset: unit}, {check: not control.dpicz}]}";
    assert_named_verdicts(&disk.run_cases(cases, Consent::Write));
    assert_eq!(disk.mode_pages(), pages);
}

#[test]
fn the_scratch_ranges_follow_a_capacity_that_a_format_changes() {
    let disk = Device::new("disk?type=0&blocks=1000000");
    // PI takes room, as it does on many drives.
    disk.hook(|request, emulator| {
        request.cdb.starts_with(&[0x9E, 0x10]).then(|| {
            let mut reply = emulator.execute(request)?;
            if reply.data.get(12).is_some_and(|byte| byte & 1 == 1) {
                reply.data[..8].copy_from_slice(&979_999_u64.to_be_bytes());
            }
            Ok(reply)
        })
    });
    let cases = "
        - id: pass
          matrix: {type: [0, 1]}
          format: {type: $type}
          steps: [{send: write16, with: {lba: last_lba, blocks: 1}}]";
    let run = disk.run_cases(cases, Consent::Format);
    assert_named_verdicts(&run);
    assert_eq!((run.incomplete, run.notes), (None, Vec::new()));
}

#[test]
fn a_write_protected_medium_is_skipped_and_not_failed() {
    let disk = Device::new("disk");
    disk.hook(|request, _| (!request.data_out.is_empty()).then(|| Ok(check_condition(7, 0x27, 0))));
    let run = disk.run_cases("- {id: skip, steps: [{send: write10, with: {lba: scratch, blocks: 1}}]}", Consent::Write);
    assert_eq!(run.cases[0].skip, Some(SkipKind::Setup));
    assert!(run.incomplete.unwrap().contains("it is write-protected"));
}
