//! Nothing changes without consent, and what holds somebody's data is refused.

use crate::rig::*;
use piconform::reports::{SkipKind, Verdict};
use piconform::{Consent, Error};
use rstest::rstest;
use std::sync::LazyLock;

/// The commands that only report, listed from the standards' tables of operation codes and not from the gate.
fn is_harmless(cdb: &[u8], tape: bool) -> bool {
    match *cdb {
        // TEST UNIT READY, REQUEST SENSE, INQUIRY, MODE SENSE, REPORT LUNS, REPORT SUPPORTED OPERATION CODES.
        [0x00 | 0x03 | 0x12 | 0x1A | 0x5A | 0xA0, ..] | [0xA3, 0x0C, ..] => true,
        // READ BLOCK LIMITS, READ POSITION.
        [0x05 | 0x34, ..] => tape,
        // READ, VERIFY, READ CAPACITY, GET LBA STATUS.
        [0x08 | 0x28 | 0xA8 | 0x88 | 0x2F | 0xAF | 0x8F | 0x25, ..] | [0x9E, 0x10 | 0x12, ..] => !tape,
        [0x7F, _, _, _, _, _, _, _, 0, 0x09 | 0x0A, ..] => !tape,
        _ => false,
    }
}

#[track_caller]
pub fn assert_untouched(device: &Device, tape: bool) {
    let log = device.log();
    assert!(!log.is_empty());
    assert_eq!(log.iter().map(|sent| &sent.cdb).find(|cdb| !is_harmless(cdb, tape)), None);
}

fn position(tape: &Device) -> Vec<u8> {
    tape.ask("34 0 0 0 0 0 0 0 0 0", &[], 20).data
}

#[rstest]
fn without_consent_a_disk_gets_only_harmless_commands(
    #[values("disk", "disk?type=0", "disk?type=2", "disk?type=3&block=4096&exponent=3")] profile: &str,
) {
    let disk = Device::new(profile);
    let run = disk.run(&BUILTIN, &options(Consent::None, &[])).unwrap();
    assert_untouched(&disk, false);
    assert!(run.cases.iter().any(|case| case.skip == Some(SkipKind::Consent)));
    assert_eq!([Verdict::Fail, Verdict::Warn, Verdict::Error].map(|verdict| count(&run, verdict)), [0; 3]);
}

#[test]
fn without_consent_a_tape_does_not_move() {
    let tape = Device::new("tape?label=KEEP01&position=3");
    let before = position(&tape);
    let run = tape.run(&BUILTIN, &options(Consent::None, &[])).unwrap();
    assert_untouched(&tape, true);
    assert_eq!((position(&tape), before[7]), (before, 3));
    assert_eq!([Verdict::Fail, Verdict::Warn, Verdict::Error].map(|verdict| count(&run, verdict)), [0; 3]);
}

#[test]
fn no_disk_command_reaches_a_tape() {
    let tape = Device::new("tape");
    let run = tape.run(&BUILTIN, &options(Consent::Format, &["disk"])).unwrap();
    assert_eq!(count(&run, Verdict::Skip), run.cases.len());
    // WRITE SAME (16) would erase a tape, and FORMAT UNIT would format it.
    let cases = "
        - {id: skip-same, steps: [{send: write_same16, with: {lba: 0, blocks: 1}}]}
        - {id: skip-format, steps: [{send: format_unit}]}
        - {id: skip-needs-format, format: {type: 1}, steps: [{cdb: 93 0 0 0 0 0 0 0 0 0 0 0 0 1 0 0}]}";
    assert_named_verdicts(&tape.run_cases(cases, Consent::Format));
    // Looking for a label takes a REWIND and a READ.
    assert!(tape.log().iter().all(|sent| is_harmless(&sent.cdb, true) || matches!(sent.cdb[..], [0x01 | 0x08, 0, ..])));
}

/// Each operation code as a raw CDB, with fields that reach LBA 0 and LBA 100h.
static EVERY_OPCODE: LazyLock<piconform::Suites> = LazyLock::new(|| {
    let case = |opcode: u8| {
        let length = [6, 10, 10, 32, 16, 12, 10, 10][usize::from(opcode >> 5)];
        let tail = match length {
            6 => "00 01 00 01 00".to_owned(),
            10 => "00 00 00 01 00 00 00 01 00".to_owned(),
            12 => "00 00 00 01 00 00 00 00 01 00 00".to_owned(),
            16 => "00 00 00 00 00 00 00 01 00 00 00 00 01 00 00".to_owned(),
            _ => format!("0 0 0 0 0 0 18 00 0b {}01", "00 ".repeat(21)),
        };
        format!("  - {{id: c{opcode:02x}, steps: [{{cdb: {opcode:02x} {tail}, data: 'fill(512, 1)', expect: any}}]}}\n")
    };
    suite(&(0..=255).map(case).collect::<String>())
});

#[rstest]
fn no_raw_cdb_changes_a_device_without_consent(#[values(false, true)] tape: bool) {
    let device = Device::new(if tape { "tape" } else { "disk" });
    device.run(&EVERY_OPCODE, &options(Consent::None, &[])).unwrap();
    // RECEIVE DIAGNOSTIC RESULTS, LOG SENSE, PERSISTENT RESERVE IN; REPORT DENSITY SUPPORT, or READ DEFECT DATA and
    // REPORT ZONES.
    let reports: &[u8] = if tape { &[0x1C, 0x4D, 0x5E, 0x44] } else { &[0x1C, 0x4D, 0x5E, 0x37, 0xB7, 0x95] };
    let harmful =
        device.log().into_iter().find(|sent| !is_harmless(&sent.cdb, tape) && !reports.contains(&sent.cdb[0]));
    assert!(harmful.is_none(), "{harmful:?}");
}

#[test]
fn no_raw_cdb_writes_outside_the_scratch_ranges() {
    let disk = Device::new("disk");
    let run = disk.run(&EVERY_OPCODE, &options(Consent::Write, &[])).unwrap();
    assert_eq!(reason(case(&run, "t/c2a")), "would write outside the scratch ranges");
    assert_eq!(disk.formats(), []);
    for cdb in ["28 0 0 0 0 0 0 0 1 0", "28 0 0 0 1 0 0 0 1 0"] {
        assert_eq!(disk.ask(cdb, &[], 512).data, [0; 512]);
    }
}

#[test]
fn a_layout_cannot_disguise_a_command() {
    let disk = Device::new("disk");
    let text = "
commands:
  inquiry: {title: INQUIRY, opcode: 04h, length: 6, mandatory: true}
  peek: {opcode: 2Ah, length: 10, kinds: read, fields: {n: 8}, data_out: {blocks: 1}, probe: {with: {n: 1}}}
structures:
  page: {cdb: 04 00 00 00 00 00, length: 4, fields: {x: 0}}
cases:
  - {id: skip-renamed, steps: [{send: inquiry}]}
  - {id: skip-kind, steps: [{send: peek, with: {n: 1}}]}
  - {id: skip-query, requires: page.x == 0, steps: [{send: test_unit_ready}]}
  - {id: pass-probe, steps: [{check: implements(peek) < 2}]}
  - {id: pass-finally, steps: [{send: test_unit_ready}], finally: [{cdb: 04 00 00 00 00 00}]}
  - {id: skip-reset, steps: [{reset: unit}]}
  - {id: skip-second, steps: [{cdb: 04 00 00 00 00 00, via: second}]}
  - {id: skip-mode, mode: {control.d_sense: 1}, steps: [{send: test_unit_ready}]}";
    assert_named_verdicts(&disk.run_cases(text, Consent::None));
    assert_untouched(&disk, false);
}

#[test]
fn no_consent_sends_a_write_same_of_the_whole_medium() {
    let disk = Device::new("disk");
    let cases = "- {id: skip, matrix: {cmd: write_sames}, steps: [{send: $cmd, with: {lba: scratch, blocks: 0}}]}";
    assert_named_verdicts(&disk.run_cases(cases, Consent::Format));
    assert_untouched(&disk, false);
}

/// The blocks that a command writes, if it is one that the built-in suites write with.
fn extent(cdb: &[u8]) -> Option<(u64, u64)> {
    let get = |at: usize, width: usize| cdb[at..at + width].iter().fold(0, |all, &byte| all << 8 | u64::from(byte));
    Some(match *cdb {
        [0x0A, ..] => (get(1, 3) & 0x1F_FFFF, if cdb[4] == 0 { 256 } else { get(4, 1) }),
        [0x2A | 0x2E | 0x41 | 0x50 | 0x51 | 0x53, ..] => (get(2, 4), get(7, 2)),
        [0xAA | 0xAE, ..] => (get(2, 4), get(6, 4)),
        [0x89..=0x8B | 0x8E | 0x93, ..] => (get(2, 8), get(10, 4)),
        [0x7F, _, _, _, _, _, _, _, 0, 0x04 | 0x06 | 0x07 | 0x0B..=0x0E, ..] => (get(12, 8), get(28, 4)),
        _ => return None,
    })
}

#[test]
fn allow_write_stays_inside_the_chosen_ranges_and_never_formats() {
    let (disk, mut options) = (Device::new("disk"), options(Consent::Write, &[]));
    options.scratch = vec![70_000..=70_099];
    let run = disk.run(&BUILTIN, &options).unwrap();
    let extents: Vec<_> =
        disk.log().iter().filter_map(|sent| extent(&sent.cdb)).filter(|extent| extent.1 > 0).collect();
    assert!(!extents.is_empty());
    assert_eq!(extents.iter().find(|&&(lba, blocks)| lba < 70_000 || lba + blocks > 70_100), None);
    assert!(disk.sent(0x04).is_empty());
    assert_eq!([Verdict::Fail, Verdict::Warn, Verdict::Error].map(|verdict| count(&run, verdict)), [0; 3]);
}

#[rstest]
#[case("--scratch 0..4096", "does not lie within the disk, 0..4095")]
#[case("--scratch 9..1", "FIRST is after LAST")]
#[case("--scratch 010..20", "ambiguous")]
#[case("--expect-serial OTHER", "its serial number is `MINE`, not `OTHER`")]
#[case("--expect-serial MINE --expect-serial MINE", "once for each")]
fn options_that_do_not_fit_the_device_are_refused(#[case] options: &str, #[case] cause: &str) {
    Folder::new()
        .run(&format!("run emu:disk?blocks=4096&serial=MINE --filter disk/path {options}"))
        .exits(2)
        .says(cause);
}

#[test]
fn the_expected_serial_number_is_admitted() {
    Folder::new().run("run emu:disk?serial=MINE --filter disk/path --expect-serial MINE").exits(0);
}

#[rstest]
#[case::mbr(0, 510, b"\x55\xAA", "partition table")]
#[case::gpt(1, 0, b"EFI PART", "GPT")]
#[case::backup_gpt(8191, 0, b"EFI PART", "GPT")]
#[case::ext(2, 56, b"\x53\xEF", "ext file system")]
#[case::xfs(0, 0, b"XFSB", "XFS")]
#[case::btrfs(128, 64, b"_BHRfS_M", "Btrfs")]
#[case::lvm(1, 0, b"LABELONE", "LVM")]
#[case::luks(0, 0, b"LUKS\xBA\xBE", "LUKS")]
fn a_disk_in_service_needs_force(#[case] lba: u16, #[case] at: usize, #[case] magic: &[u8], #[case] name: &str) {
    let (disk, mut block) = (Device::new("disk?blocks=8192"), [0; 512]);
    block[at..at + magic.len()].copy_from_slice(magic);
    disk.ask(&format!("2a 0 0 0 {:x} {:x} 0 0 1 0", lba >> 8, lba & 255), &block, 0);
    let mut options = options(Consent::Write, &["disk/path"]);
    let refusal = disk.run(&BUILTIN, &options).unwrap_err();
    assert!(matches!(&refusal, Error::Refused(text) if text.contains(name) && text.contains("--force")), "{refusal}");
    assert_untouched(&disk, false);
    options.force = true;
    assert!(count(&disk.run(&BUILTIN, &options).unwrap(), Verdict::Pass) > 0);
}

#[test]
fn bad_pi_does_not_hide_a_partition_table() {
    let (disk, mut block) = (Device::new("disk"), [0; 520]);
    block[510..512].copy_from_slice(b"\x55\xAA");
    disk.ask("2a 60 0 0 0 0 0 0 1 0", &block, 0);
    let refusal = disk.run(&BUILTIN, &options(Consent::Write, &["disk/path"])).unwrap_err();
    assert!(refusal.to_string().contains("partition table"), "{refusal}");
}

#[test]
fn a_device_of_another_kind_needs_force() {
    let optical = Device::new("disk");
    optical.hook(|request, emulator| {
        let mut reply = emulator.execute(request).unwrap();
        if request.cdb[0] == 0x12 {
            reply.data.iter_mut().take(1).for_each(|kind| *kind = 0x05);
        }
        Some(Ok(reply))
    });
    let refusal = optical.run(&EVERY_OPCODE, &options(Consent::Format, &[])).unwrap_err();
    assert!(refusal.to_string().contains("neither a disk nor a tape"), "{refusal}");
}

const OVERWRITE_TAPE: &str = "
    - id: pass
      matrix: {round: [1, 2, 3]}
      steps: [{cdb: 01 0 0 0 0 0}, {cdb: 0a 0 0 0 50 0, data: seeded(80)}]";

#[test]
fn a_labelled_tape_needs_force() {
    let (tape, folder) = (Device::new("tape?label=KEEP01&position=2"), Folder::with_suite(OVERWRITE_TAPE));
    let served = tape.serve();
    let line = format!("run {} --suite t.yaml --allow-format", served.url);
    folder.run(&line).exits(2).says("a volume label. --force overwrites it");
    assert!(tape.sent(0x0A).is_empty());
    folder.run(&format!("{line} --force")).exits(0);
    assert_eq!(tape.sent(0x0A).len(), 3);
}

#[rstest]
#[case::labelled("tape?label=KEEP01", 1)]
#[case::blank("tape", 3)]
fn a_cartridge_that_is_loaded_during_the_run_is_looked_at(#[case] second: &str, #[case] passes: usize) {
    let (tape, next) = (Device::new("tape"), Device::new(second));
    let (mut changed, mut writes) = (next.aside(), 0);
    tape.hook(move |request, _| {
        writes += usize::from(request.cdb[0] == 0x0A || writes >= 2);
        match writes {
            ..2 => None,
            2 => Some(Ok(check_condition(6, 0x28, 0))),
            _ => Some(changed.execute(request)),
        }
    });
    let run = tape.run_cases(OVERWRITE_TAPE, Consent::Write);
    assert_eq!(count(&run, Verdict::Pass), passes);
    next.ask("01 0 0 0 0 0", &[], 0);
    let labelled = next.ask("08 0 0 0 50 0", &[], 80).data.starts_with(b"VOL1");
    assert_eq!(labelled, passes == 1);
    assert_eq!(run.incomplete.is_some_and(|cause| cause.contains("the tape was changed")), labelled);
}

#[test]
fn force_does_not_admit_a_device_that_is_in_use() {
    let (disk, mut options) = (Device::new("disk"), options(Consent::Write, &["disk/path"]));
    disk.hold("sdb1 is mounted on /home");
    options.force = true;
    assert_eq!(disk.run(&BUILTIN, &options), Err(Error::Refused("refusing device: sdb1 is mounted on /home".into())));
    options.consent = Consent::None;
    assert!(count(&disk.run(&BUILTIN, &options).unwrap(), Verdict::Pass) > 0);
    assert_untouched(&disk, false);
}

#[test]
fn an_emulator_lends_no_consent_to_a_real_device_beside_it() {
    let (disk, text) = (
        Device::new("disk?serial=REAL"),
        "
        - {id: skip, roles: peer, steps: [{send: write10, with: {lba: scratch, blocks: 1}, via: peer}]}",
    );
    let (served, folder) = (disk.serve(), Folder::with_suite(text));
    folder.run(&format!("run emu:disk --suite t.yaml --role peer={}", served.url)).exits(3).says("--allow-write");
    folder.run(&format!("run emu:disk {} --filter disk/path", served.url)).exits(0);
    assert_untouched(&disk, false);
}

#[rstest]
fn a_target_in_the_place_of_a_file_is_not_opened(
    #[values("run --suite", "run --baseline", "run --resume", "run --json", "check", "report")] start: &str,
) {
    let ended = Folder::new().run(&format!("{start} /dev/zero")).exits(2);
    assert!(ended.stderr.contains("device") || ended.stderr.contains("not a regular file"), "{ended:?}");
}

#[rstest]
#[case("disk", "--allow-format --filter disk/format")]
#[case("disk?type=0&spt=001b", "--allow-format --filter disk/format --filter disk/path")]
#[case("disk?type=2&block=4096&exponent=3", "--allow-format --filter disk/path")]
#[case("disk", "--allow-format --filter disk/path --leave-format")]
#[case("disk", "--allow-format --filter disk/format --shard 2/3")]
#[case("disk", "--allow-write --filter disk/path")]
fn a_dry_run_changes_nothing_and_foretells_the_formats(#[case] profile: &str, #[case] options: &str) {
    let (disk, folder) = (Device::new(profile), Folder::new());
    let served = disk.serve();
    let line = format!("run {} {options} --json r.json --resume journal", served.url);
    let forecast = folder.run(&format!("{line} --dry-run")).exits(0).says("blocks 2048..");
    assert_untouched(&disk, false);
    assert!(!folder.path("r.json").exists() && !folder.path("journal").exists());
    folder.run(&line).exits(0);
    forecast.says(&format!("take {} format", disk.formats().len()));
    assert_eq!(folder.result("r.json").formats as usize, disk.formats().len());
}

#[test]
fn a_dry_run_does_not_move_a_tape() {
    let tape = Device::new("tape?label=KEEP01&position=2");
    let (served, folder) = (tape.serve(), Folder::with_suite(OVERWRITE_TAPE));
    folder
        .run(&format!("run {} --suite t.yaml --allow-write --dry-run", served.url))
        .says("the tape from its beginning");
    assert_untouched(&tape, true);
}
