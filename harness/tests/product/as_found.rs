//! Whatever happens during a run, a device ends as it began, or the report names what differs.

use crate::rig::*;
use nix::sys::signal::Signal;
use piconform::Consent;
use piconform::reports::{Run, Verdict};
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

    #[track_caller]
    fn assert_differences_are_named(&self, before: &Self, run: &Run, context: &str) {
        let names = |words: &str| run.notes.iter().any(|note| note.contains(words));
        let context = format!("{context}: {:?} {:#?}", run.incomplete, run.notes);
        assert!(self == before || run.incomplete.is_some(), "{context}");
        assert!(self.pages == before.pages || names("mode page"), "{context}");
        assert!(self.has_good_pi || names("hold bad PI"), "{context}");
        // After a FORMAT UNIT without an answer, the report cannot know whether it ran.
        assert!(
            (self.capacity != before.capacity) == names("sg_format") || names("may still be formatting"),
            "{context}"
        );
    }
}

#[test]
fn a_mishap_at_any_command_leaves_the_disk_as_it_was_or_is_reported() {
    let (suites, options) = (suite(CASES), options(Consent::Format, &[]));
    let (mut restored, mut reported) = (0, 0);
    for seed in 0..600 {
        let mut random = Random(Xoshiro256PlusPlus::seed_from_u64(seed));
        let (disk, other) = (random.disk(), Device::new("disk?serial=OTHER"));
        let (before, has_run, kind) = (Looks::of(&disk), random.below(2) == 1, seed % 4);
        let mishap = match kind {
            0 => Mishap::Swap { to: other.clone(), has_run },
            1 => Mishap::Loss,
            2 => Mishap::Swap { to: disk.clone(), has_run },
            _ => Mishap::Reset,
        };
        // The first commands learn the identity and the state. What happens before that is not the run's doing.
        let at = 32 + random.below(420);
        let run = piconform::run(&suites, "device", Unlucky::to(&disk, mishap, nth(at)), &options).unwrap();
        let (after, context) = (Looks::of(&disk), format!("seed {seed}, mishap {kind} at command {at}"));
        after.assert_differences_are_named(&before, &run, &context);
        assert!(other.more_than_questions().is_empty(), "{context}");
        assert_eq!(
            count(&run, Verdict::Fail),
            0,
            "{context}: {:?}",
            run.cases.iter().find(|case| case.verdict == Verdict::Fail)
        );
        if kind >= 2 {
            assert_eq!(after, before, "{context}: {:?} {:#?}", run.incomplete, run.notes);
        }
        *if after == before { &mut restored } else { &mut reported } += 1;
    }
    assert!(restored > 300 && reported > 100, "{restored} {reported}");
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
