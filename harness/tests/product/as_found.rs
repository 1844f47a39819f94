//! Whatever happens during a run, a device ends as it began, or the report names what differs.

use crate::rig::*;
use nix::sys::signal::Signal;
use piconform::Consent;
use piconform::reports::Harm;
use piconform::scsi::Status;
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use rstest::rstest;

/// They change the format and the mode pages, plant bad PI and reset the unit.
const CASES: &str = "
    - id: planted
      matrix: {type: [1, 2, 3], intervals: [one, many]}
      format: {type: $type, intervals: $intervals}
      mode: {control.d_sense: not control.d_sense}
      steps:
        - {do: plant, with: {lba: scratch + 3, blocks: 2, field: guard}}
        - {send: pi_read, with: {lba: scratch + 3, blocks: 2, protect: 1}, expect: 0B/10/01}
    - {id: plain, format: {type: 0}, steps: [{send: write10, with: {lba: scratch, blocks: 1}}]}
    - {id: reset, steps: [{reset: unit}, {send: test_unit_ready}]}";

struct Random(Xoshiro256PlusPlus);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0.next_u32() as usize % limit
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// A disk, with its write cache turned on or not, which is not saved.
    fn disk(&mut self) -> Device {
        let format = self.pick(&["type=0", "type=1", "type=2", "type=3", "type=2&exponent=1", "type=3&exponent=2"]);
        let shape = format!(
            "block={}&{}",
            self.pick(&[512, 520, 4096]),
            self.pick(&["blocks=90000", "blocks=90000&pi_blocks=88000"])
        );
        let modes = format!("ato={}&d_sense={}&dpicz={}", self.below(2), self.below(2), self.below(2));
        let disk = Device::new(&format!("disk?{format}&{shape}&{modes}&serial=MINE"));
        let caching = [hex("0 0 0 0 0 0 0 0 08 12"), vec![self.pick(&[0, 4])], vec![0; 17]].concat();
        assert_eq!(disk.ask("55 10 0 0 0 0 0 0 1c 0", &caching, 0).status, Status::GOOD);
        disk
    }
}

/// What a user would see of a disk.
#[derive(Debug, PartialEq)]
struct Looks {
    capacity: Vec<u8>,
    pages: Vec<u8>,
    has_good_pi: bool,
}

impl Looks {
    fn of(disk: &Device) -> Self {
        let read = if disk.format().0 == 0 { "28 00 0 0 08 0 0 0 40 0" } else { "2f 20 0 0 08 0 0 0 40 0" };
        let check = "7f 0 0 0 0 0 0 18 0 0a 80 0  0 0 0 0 0 0 08 0  0 0 0 0 0 0 0 0  0 0 0 40";
        let has_good_pi =
            disk.ask(if disk.format().0 == 3 { check } else { read }, &[], 64 * 4096).status == Status::GOOD;
        // The Caching and the Control page. The Application Tag page follows the capacity.
        let pages = ["08", "0a"]
            .iter()
            .flat_map(|page| disk.ask(&format!("5a 08 {page} 0 0 0 0 1 0 0"), &[], 256).data)
            .collect();
        Self { capacity: disk.capacity(), pages, has_good_pi }
    }
}

#[rstest]
fn a_kill_at_any_command_is_made_good_by_the_journal(#[values(0, 1, 2, 3)] part: u64) {
    for seed in part * 6..part * 6 + 6 {
        let mut random = Random(Xoshiro256PlusPlus::seed_from_u64(seed));
        let (disk, folder) = (random.disk(), Folder::with_suite(CASES));
        let (before, served, at) = (Looks::of(&disk), disk.serve(), 1 + random.below(400));
        let line = format!("run {} --allow-format --suite t.yaml --resume journal", served.url);
        folder.run_until(&line, &disk, Signal::SIGKILL, nth(at));
        folder.run(&line).exits(0);
        assert_eq!(Looks::of(&disk), before, "seed {seed}, killed at command {at}");
    }
}

#[test]
fn a_disk_that_shrinks_with_pi_gets_its_capacity_back() {
    let disk = Device::new("disk?type=0&blocks=100000&pi_blocks=98000");
    let before = disk.capacity();
    let run = disk.run(&BUILTIN, &options(Consent::Format, &["disk/path"])).unwrap();
    assert_eq!((run.formats > 1, run.incomplete, disk.capacity()), (true, None, before));
}

#[rstest]
#[case::block_length("type=0", "{set: {mode_header.block_length: 4096}}, {send: format_unit}")]
#[case::exponent("type=2&block=4096&exponent=3", "{send: format_unit_long, with: {fmtpinfo: 3, exponent: 1}}")]
fn what_a_suite_does_to_the_format_is_put_back(#[case] keys: &str, #[case] steps: &str) {
    let disk = Device::new(&format!("disk?blocks=100000&{keys}"));
    let before = disk.capacity();
    let run = disk.run_cases(&format!("- {{id: pass, steps: [{steps}, {{wait: ready}}]}}"), Consent::Format);
    assert_named_verdicts(&run);
    assert_eq!((run.formats, run.incomplete, disk.capacity()), (2, None, before));
}

#[test]
fn a_full_thin_disk_keeps_no_bad_pi() {
    let disk = Device::new("disk?memory_mb=1");
    let steps = "{send: write_same16, with: {lba: scratch, blocks: 16000, protect: 3}, corrupt: {field: guard}}";
    let run = disk.run_cases(&format!("- {{id: pass, steps: [{steps}]}}"), Consent::Write);
    assert_named_verdicts(&run);
    for lba in (2048..18048_u16).step_by(128) {
        let [high, low] = lba.to_be_bytes();
        assert_eq!(disk.ask(&format!("2f 20 0 0 {high:x} {low:x} 0 0 80 0"), &[], 0).status, Status::GOOD, "{lba}");
    }
}

#[test]
fn the_cache_is_flushed_after_the_last_write() {
    let disk = Device::new("disk");
    disk.run(&BUILTIN, &options(Consent::Write, &["disk/path"])).unwrap();
    let last = |opcodes: &[u8]| disk.log().iter().rposition(|sent| opcodes.contains(&sent.cdb[0])).unwrap();
    assert!(last(&[0x35]) > last(&[0x2A, 0x8A]));
}

#[test]
fn no_note_about_the_device_is_dropped_among_others() {
    let (disk, folder) = (Device::new("disk?defect=write-repairs-guard"), Folder::new());
    let (served, data) = (disk.serve(), folder.path("data"));
    disk.hook(move |_, _| std::fs::remove_dir(&data).ok().and(None));
    let line = format!(
        "run {} --allow-format --leave-format --data-dir data --filter disk/read/bad-field[type=3*",
        served.url
    );
    folder.run(&line).exits(1).says("cannot write").says("sg_format --format --fmtpinfo=2 /dev/sgN --cmplst=0");
}

#[test]
fn a_finished_journal_changes_nothing() {
    let (disk, folder) = (Device::new("disk"), Folder::new());
    let served = disk.serve();
    let line = format!("run {} --allow-format --filter disk/path --resume journal", served.url);
    folder.run(&line).exits(0);
    assert_eq!(disk.ask("04 d0 0 0 0 0", &hex("01 00 00 00"), 0).status, Status::GOOD);
    let (sent, journal) = (disk.log().len(), folder.read("journal"));
    folder.run(&line).exits(0);
    assert!(disk.log()[sent..].iter().all(|sent| sent.data.is_empty()));
    assert_eq!((disk.format(), folder.read("journal")), ((5, 0), journal));
}

#[test]
fn cases_that_wear_a_drive_need_their_flag_and_disable_correction() {
    let (disk, folder) = (Device::new("disk?crd_sup=true&spt=0"), Folder::new());
    let served = disk.serve();
    folder.run(&format!("run {} --allow-format", served.url)).exits(0).says("conforms").says("opt-in cases left out");
    assert!(
        [0x07, 0x3F, 0x9F]
            .iter()
            .all(|&opcode| disk.sent(opcode).iter().all(|sent| opcode == 0x9F && sent.cdb[1] & 0x1F != 0x11))
    );

    let line = format!("run {} --allow-write --allow-wear --filter disk/persistence", served.url);
    folder.run(&format!("{line} --dry-run")).exits(0).says("grown defect list").says("uncorrectable");
    folder.run(&line).exits(0);
    let marks: Vec<Sent> = disk.sent(0x3F).into_iter().filter(|sent| sent.cdb[1] & 0x40 != 0).collect();
    assert!(!disk.sent(0x07).is_empty() && !marks.is_empty() && marks.iter().all(|sent| sent.cdb[1] & 0x80 != 0));
}

#[test]
fn a_disk_that_ignores_the_capacity_of_short_stroke_is_not_formatted() {
    let (disk, folder) = (Device::new("disk?blocks=1000000"), Folder::new());
    let served = disk.serve();
    // A MODE SELECT with a block descriptor gets GOOD, and does nothing.
    disk.hook(|request, _| (request.cdb[0] == 0x55 && request.data_out[7] > 0).then(|| Ok(Default::default())));
    let line =
        format!("run {} --allow-format --short-stroke 128MiB --filter disk/path/write[type=3* --details", served.url);
    folder.run(&line).says("does not accept the smaller capacity");
    assert_eq!(disk.formats(), []);
}

#[test]
fn a_resume_that_forgets_a_role_is_refused_and_the_role_is_then_put_back() {
    let cases =
        "- {id: pass, format: {type: 3}, roles: [peer], steps: [{via: peer, send: read12, with: {lba: 0, blocks: 1}}]}";
    let (disk, peer, folder) = (Device::new("disk"), Device::new("disk?serial=PEER"), Folder::with_suite(cases));
    let (served, served_peer, before) = (disk.serve(), peer.serve(), peer.format());
    let line = format!("run {} --allow-format --suite t.yaml --resume journal", served.url);
    let with_role = format!("{line} --role peer={}", served_peer.url);
    folder.run_until(&with_role, &peer, Signal::SIGKILL, |request| request.cdb[0] == 0xA8);
    assert_ne!(peer.format(), before);
    folder.run(&line).exits(2).says("needs --role peer=TARGET").says("it may have another format");
    folder.run(&with_role).exits(0);
    assert_eq!((peer.format(), disk.format()), (before, before));
}

#[rstest]
#[case("04 00 00 00 00 00", Harm::Erases)]
#[case("a3 05 00 00 00 00 00 00 00 00 00 00", Harm::Nothing)]
#[case("93 09 00 00 00 00 00 00 08 00 00 00 00 01 00 00", Harm::Overwrites)]
#[case("c0 00 00 00 00 00", Harm::Unknown)]
fn the_warning_on_a_command_comes_from_its_bytes_and_not_from_its_title(#[case] cdb: &str, #[case] harm: Harm) {
    let run = Device::new("disk")
        .run_cases(&format!("- {{id: fail, steps: [{{cdb: {cdb}, expect: 0E/1D/00}}]}}"), Consent::Format);
    assert_named_verdicts(&run);
    assert_eq!(run.cases[0].exchanges[0].harm, Some(harm));
}
