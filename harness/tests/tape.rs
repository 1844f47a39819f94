//! The tape suites against drives that differ from the default emulator.

use piconform::emulator::{Domain, Profile};
use piconform::reports::{Run, Verdict};
use piconform::scsi::Status;
use piconform::scsi::sense::{Sense, SenseCode};
use piconform::transports::{Capabilities, Fault, Reply, Request, Residual, Transport};
use piconform::{Consent, Options, Suites};
use rstest::rstest;
use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

static SUITES: LazyLock<Suites> = LazyLock::new(|| Suites::builtin().unwrap());

/// An emulated drive that refuses some commands with ILLEGAL REQUEST and this ASC.
struct Refusing {
    drive: Box<dyn Transport>,
    refusal: fn(&[u8]) -> Option<u8>,
}

impl Transport for Refusing {
    fn execute(&mut self, request: &Request<'_>) -> Result<Reply, Fault> {
        match (self.refusal)(request.cdb) {
            Some(asc) => Ok(refusal(SenseCode::new(0x5, asc, 0))),
            None => self.drive.execute(request),
        }
    }

    fn capabilities(&self) -> Capabilities {
        self.drive.capabilities()
    }

    fn reset_unit(&mut self, timeout: Duration) -> Result<(), Fault> {
        self.drive.reset_unit(timeout)
    }

    fn open_nexus(&mut self) -> Result<Box<dyn Transport>, Fault> {
        Ok(Box::new(Self { drive: self.drive.open_nexus()?, refusal: self.refusal }))
    }
}

const REWIND: u8 = 0x01;
const WRITE_6: u8 = 0x0A;
const LOAD_UNLOAD: u8 = 0x1B;
const LOCATE_10: u8 = 0x2B;
const READ_POSITION: u8 = 0x34;
const MODE_SELECT_10: u8 = 0x55;
const LOCATE_16: u8 = 0x92;
/// READ, READ REVERSE, VERIFY, WRITE, WRITE FILEMARKS and ERASE with an address in bytes 4 to 11.
const ADDRESSED: [u8; 6] = [0x88, 0x81, 0x8F, 0x8A, 0x80, 0x93];

/// Answers a command in the drive's place, given the object at which the tape stands.
type Interference = fn(&Request<'_>, u32) -> Option<SenseCode>;

/// An emulated drive whose position is followed over a nexus of its own.
struct Followed {
    drive: Box<dyn Transport>,
    observer: Box<dyn Transport>,
    interference: Interference,
    returns: Arc<AtomicUsize>,
}

impl Followed {
    fn position(&mut self) -> u32 {
        let cdb = [READ_POSITION, 0, 0, 0, 0, 0, 0, 0, 0, 0];
        let request = Request { cdb: &cdb, data_out: &[], data_in: 20, timeout: Duration::from_secs(1) };
        // The first tries may collect unit attentions.
        let mut replies = (0..8).map(|_| self.observer.execute(&request).unwrap());
        let data = replies.find(|reply| reply.status == Status::GOOD).unwrap().data;
        u32::from_be_bytes(data[4..8].try_into().unwrap())
    }
}

impl Transport for Followed {
    fn execute(&mut self, request: &Request<'_>) -> Result<Reply, Fault> {
        let (opcode, before) = (request.cdb[0], self.position());
        if let Some(code) = (self.interference)(request, before) {
            return Ok(refusal(code));
        }
        let reply = self.drive.execute(request);
        let starts_at_zero = ADDRESSED.contains(&opcode) && request.cdb[4..12] == [0; 8];
        let has_returned = before > 0 && (starts_at_zero || self.position() == 0);
        self.returns.fetch_add(usize::from(has_returned || [REWIND, LOAD_UNLOAD].contains(&opcode)), Ordering::Relaxed);
        reply
    }

    fn capabilities(&self) -> Capabilities {
        self.drive.capabilities()
    }

    fn reset_unit(&mut self, timeout: Duration) -> Result<(), Fault> {
        self.drive.reset_unit(timeout)
    }

    fn open_nexus(&mut self) -> Result<Box<dyn Transport>, Fault> {
        let (drive, observer) = (self.drive.open_nexus()?, self.drive.open_nexus()?);
        Ok(Box::new(Self { drive, observer, interference: self.interference, returns: self.returns.clone() }))
    }
}

fn refusal(code: SenseCode) -> Reply {
    Reply { status: Status::CHECK_CONDITION, sense: Sense::new(code).to_bytes(), ..Reply::default() }
}

fn example(drive: &str) -> String {
    format!("{}/../fixtures/profiles/tape-like-{drive}.yaml", env!("CARGO_MANIFEST_DIR"))
}

fn run_on(drive: impl Transport + 'static, filter: &str, consent: Consent) -> Run {
    let mut options = Options::default();
    (options.consent, options.filter, options.force) = (consent, vec![filter.into()], true);
    piconform::run(&SUITES, "tape", Box::new(drive), &options).unwrap()
}

fn run(profile: &str, filter: &str, consent: Consent, refusal: fn(&[u8]) -> Option<u8>) -> Run {
    let drive = Domain::new().add(&Profile::parse(profile).unwrap()).connect();
    run_on(Refusing { drive, refusal }, filter, consent)
}

/// The run, and how often the tape went back to its beginning.
fn run_followed(profile: &str, filter: &str, interference: Interference) -> (Run, usize) {
    let (unit, returns) = (Domain::new().add(&Profile::parse(profile).unwrap()), Arc::<AtomicUsize>::default());
    let drive =
        Followed { drive: unit.clone().connect(), observer: unit.connect(), interference, returns: returns.clone() };
    (run_on(drive, filter, Consent::Write), returns.load(Ordering::Relaxed))
}

/// The requirements of the cases with this verdict.
fn broken(run: &Run, verdict: Verdict) -> Vec<&str> {
    let cases = run.cases.iter().filter(|case| case.verdict == verdict);
    cases.filter_map(|case| case.requirement.as_deref()).collect::<BTreeSet<_>>().into_iter().collect()
}

fn verdict(run: &Run, id: &str) -> Verdict {
    run.cases.iter().find(|case| case.id == id).unwrap_or_else(|| panic!("no case {id}")).verdict
}

fn assert_only(run: &Run, verdicts: &[Verdict]) {
    for case in &run.cases {
        assert!(verdicts.contains(&case.verdict), "{} {}: {:?}", case.verdict, case.id, case.reason);
    }
}

const BAD_CRC: &str = "tape/lbp-write/bad-crc[method=rs,form=6,fault=zero]";

#[rstest]
#[case("ibm-lto7", &[])]
#[case("hp-lto6", &["ssc/lbp-refused-whole", "ssc/sili-long-block", "ssc/space-end-residue"])]
#[case("t10000c", &["ssc/lbp-extended-inquiry", "ssc/lbp-fixed-byte-7", "ssc/short-erase"])]
fn a_drive_that_follows_its_manual_draws_only_warnings(#[case] drive: &str, #[case] warnings: &[&str]) {
    let run = run(&example(drive), "tape", Consent::Write, |_| None);
    assert_only(&run, &[Verdict::Pass, Verdict::Skip, Verdict::Warn]);
    assert_eq!(broken(&run, Verdict::Warn), warnings);
    assert_eq!(verdict(&run, BAD_CRC), Verdict::Pass);
}

/// A drive behind mhvtl's driver, whose daemon dies of a protected WRITE that is shorter than its CRC.
struct Mhvtl {
    drive: Box<dyn Transport>,
    has_lbp_w: bool,
}

impl Transport for Mhvtl {
    fn execute(&mut self, request: &Request<'_>) -> Result<Reply, Fault> {
        assert!(!(self.has_lbp_w && matches!(request.cdb, [WRITE_6, 0, 0, 0, 0..4, 0])), "the daemon has died");
        let reply = self.drive.execute(request)?;
        if let (MODE_SELECT_10, Some([0x0A, 0xF0, _, _, method, _, flags])) =
            (request.cdb[0], request.data_out.get(8..15))
            && reply.status == Status::GOOD
        {
            self.has_lbp_w = *method != 0 && flags & 0x80 != 0;
        }
        Ok(reply)
    }

    fn describe(&self) -> Vec<(String, String)> {
        vec![("driver".into(), "mhvtl".into())]
    }
}

#[test]
fn a_drive_like_mhvtl_gets_protected_transfers_and_shows_each_deviation() {
    let drive = Domain::new().add(&Profile::parse(&example("mhvtl")).unwrap()).connect();
    let run = run_on(Mhvtl { drive, has_lbp_w: false }, "tape", Consent::Write);
    assert_eq!(run.incomplete, None);
    let failures = [
        "ssc/data",
        "ssc/lbp-fixed-bits",
        "ssc/lbp-length",
        "ssc/lbp-not-recorded",
        "ssc/lbp-page-format",
        "ssc/lbp-unknown-method",
        "ssc/sili",
        "ssc/verify-compare",
    ];
    assert_eq!(broken(&run, Verdict::Fail), failures);
    assert!(broken(&run, Verdict::Warn).contains(&"ssc/lbp-residue"));
    assert_eq!(verdict(&run, "tape/lbp-read/vectors[method=crc32c]"), Verdict::Pass);
    // Only what would kill the daemon is left out.
    let no_room = |length: u8| verdict(&run, &format!("tape/lbp-write/no-room[method=rs,length={length}]"));
    assert_eq!([no_room(3), no_room(4)], [Verdict::Skip, Verdict::Pass]);
    assert_eq!(verdict(&run, "tape/data/zero-length[form=6,cmd=write6,fixed=0]"), Verdict::Pass);
}

#[rstest]
fn a_run_seldom_returns_to_the_beginning(#[values("tape".to_owned(), example("ibm-lto7"))] profile: String) {
    let (run, returns) = run_followed(&profile, "tape", |_, _| None);
    assert_only(&run, &[Verdict::Pass, Verdict::Skip]);
    assert!(run.summary().pass > 350);
    assert!((1..=200).contains(&returns), "{returns} returns");
    println!("{profile}: {returns} returns to the beginning");
}

#[test]
fn a_case_passes_alone_wherever_the_tape_stands() {
    let whole = run("tape", "tape", Consent::Write, |_| None);
    let mut names = BTreeSet::new();
    let passed = whole.cases.iter().rev().filter(|case| case.verdict == Verdict::Pass);
    for (turn, case) in passed.filter(|case| names.insert(case.id.split('[').next())).enumerate() {
        let profile = format!("tape?label=A&position={}", turn % 5);
        let alone = run(&profile, &case.id, Consent::Write, |_| None);
        assert_eq!(verdict(&alone, &case.id), Verdict::Pass, "{}", case.id);
    }
    assert!(names.len() > 80);
}

#[rstest]
#[case::no_locate(|cdb: &[u8]| [LOCATE_10, LOCATE_16].contains(&cdb[0]).then_some(0x20))]
#[case::no_read_position(|cdb: &[u8]| (cdb[0] == READ_POSITION).then_some(0x20))]
fn a_drive_that_cannot_find_its_way_back_is_tested_from_the_beginning(#[case] refusal: fn(&[u8]) -> Option<u8>) {
    let run = run("tape?explicit=false", "tape", Consent::Write, refusal);
    assert_only(&run, &[Verdict::Pass, Verdict::Skip]);
    assert_eq!([verdict(&run, "tape/path/come-back"), verdict(&run, BAD_CRC)], [Verdict::Skip, Verdict::Pass]);
}

#[test]
fn a_drive_that_changes_its_address_mode_only_at_the_beginning_passes() {
    let (run, _) = run_followed("tape", "tape/data", |request, position| {
        let sets_configuration = request.cdb[0] == MODE_SELECT_10 && request.data_out.get(8) == Some(&0x10);
        (sets_configuration && position > 0).then_some(SenseCode::new(0x5, 0x26, 0))
    });
    assert_only(&run, &[Verdict::Pass, Verdict::Skip]);
    assert_eq!(verdict(&run, "tape/data/fixed[form=16,shape=many]"), Verdict::Pass);
    assert_eq!(run.incomplete, None);
}

#[rstest]
fn a_short_tape_fails_nothing(#[values(0x10_0000, 0x2A_0000, 0x30_0000, 0x88_8000)] capacity: u32) {
    let run = run(&format!("tape?capacity={capacity}"), "tape", Consent::Write, |_| None);
    assert_only(&run, &[Verdict::Pass, Verdict::Skip]);
    assert_eq!(verdict(&run, BAD_CRC), Verdict::Pass);
}

#[rstest]
#[case("locate-stops-short", &["ssc/locate", "ssc/partitions"])]
#[case("position-skips-filemarks", &["ssc/position"])]
#[case("space-stops-before-filemark", &["ssc/space-stops"])]
#[case("space-stops-before-filemark,position-skips-filemarks", &["ssc/position", "ssc/space-stops"])]
#[case("page-without-spf", &["ssc/lbp-page-format"])]
#[case("page-header-garbled", &["ssc/lbp-page-format"])]
#[case("subpages-never-have-spf", &["ssc/lbp-page-format"])]
fn a_fault_that_can_be_worked_around_blocks_nothing(#[case] defect: &str, #[case] failures: &[&str]) {
    let run = run(&format!("tape?defect={defect}"), "tape", Consent::Write, |_| None);
    assert_only(&run, &[Verdict::Pass, Verdict::Skip, Verdict::Fail, Verdict::Warn]);
    assert_eq!(broken(&run, Verdict::Fail), failures);
    for case in run.cases.iter().filter(|case| case.id.starts_with("tape/lbp-write/bad-")) {
        assert_eq!(case.verdict, Verdict::Pass, "{}", case.id);
    }
    assert_eq!(verdict(&run, "tape/lbp-read/vectors[method=crc32c]"), Verdict::Pass);
}

/// Behind a subpage without SPF, the rest of the list of all pages looks like other pages.
#[test]
fn only_real_pages_are_put_back_after_a_reset() {
    let id = "tape/lbp-page/reset[method=rs]";
    let (run, _) = run_followed("tape?defect=subpages-never-have-spf", id, |request, _| {
        let page = request.data_out.get(8..).filter(|_| request.cdb[0] == MODE_SELECT_10);
        assert!(page.is_none_or(|page| page.is_empty() || page.len() >= 8), "{page:02X?} is no page of the drive");
        None
    });
    assert_eq!((verdict(&run, id), &run.incomplete), (Verdict::Pass, &None));
}

#[rstest]
#[case("fixed-write-repeats-block", "ssc/data")]
#[case("bytcmp-ignored", "ssc/verify-compare")]
#[case("sili-ignored", "ssc/sili")]
#[case("read-stops-before-filemark", "ssc/filemark")]
#[case("eod-medium-error", "ssc/end-of-data")]
#[case("read-omits-crc", "ssc/lbp-read")]
#[case("short-block-four-too-many", "ssc/lbp-read")]
#[case("ili-residue-omits-crc", "ssc/lbp-wrong-length")]
#[case("cut-block-gets-crc", "ssc/lbp-truncation")]
#[case("erase-takes-block-before", "ssc/write-ends-data")]
fn one_cause_breaks_one_requirement(#[case] defect: &str, #[case] requirement: &str) {
    let run = run(&format!("tape?defect={defect}"), "tape", Consent::Write, |_| None);
    assert_eq!([broken(&run, Verdict::Fail), broken(&run, Verdict::Warn)], [vec![requirement], vec![]]);
}

/// Some adapters report the whole buffer as filled, whatever came.
#[test]
fn a_path_without_true_lengths_is_not_failed_for_them() {
    struct Padding(Box<dyn Transport>);
    impl Transport for Padding {
        fn execute(&mut self, request: &Request<'_>) -> Result<Reply, Fault> {
            let mut reply = self.0.execute(request)?;
            reply.data.resize(request.data_in, 0);
            Ok(Reply { residual_in: Residual::None, ..reply })
        }
    }
    let drive = Domain::new().add(&Profile::parse("tape").unwrap()).connect();
    let id = "tape/lbp-read/sili[method=rs,form=6]";
    assert_eq!(verdict(&run_on(Padding(drive), id, Consent::Write), id), Verdict::Pass);
}

#[test]
fn a_block_without_room_for_data_needs_the_right_refusal() {
    let id = "tape/lbp-write/no-room[method=rs,length=3]";
    let run = run("tape", id, Consent::Write, |cdb| (cdb == [WRITE_6, 0, 0, 0, 3, 0]).then_some(0x2C));
    assert_eq!(broken(&run, Verdict::Warn), ["ssc/lbp-no-room"]);
}

#[test]
fn a_tape_that_cannot_be_overwritten_does_not_pass() {
    let (run, _) = run_followed("tape", "tape/path/overwrite", |request, position| {
        static WRITES: AtomicUsize = AtomicUsize::new(0);
        let overwrites = request.cdb[0] == WRITE_6 && position == 0 && WRITES.fetch_add(1, Ordering::Relaxed) > 0;
        overwrites.then_some(SenseCode::new(0x7, 0x30, 0x0C))
    });
    assert_ne!(verdict(&run, "tape/path/overwrite"), Verdict::Pass);
    assert!(run.incomplete.is_some());
}

#[test]
fn a_probe_has_the_time_out_of_its_command() {
    let (run, _) = run_followed("tape", "tape/motion/locate", |request, _| {
        if [LOCATE_10, LOCATE_16].contains(&request.cdb[0]) {
            assert!(request.timeout >= Duration::from_secs(3940), "{:?}", request.timeout);
        }
        None
    });
    assert_eq!(verdict(&run, "tape/motion/locate[by=locate16]"), Verdict::Pass);
}

#[test]
fn claims_need_no_consent() {
    assert_only(&run("tape", "tape/claims", Consent::None, |_| None), &[Verdict::Pass]);
}

#[test]
fn a_drive_without_protection_skips_its_cases_for_that_reason() {
    let run = run("tape?lbp=false", "tape/lbp-*", Consent::Write, |_| None);
    let protected: Vec<_> = run.cases.iter().filter(|case| case.id.starts_with("tape/lbp-")).collect();
    assert!(!protected.is_empty());
    for case in protected {
        assert_eq!(case.reason.as_deref(), Some("the drive has no logical block protection"), "{}", case.id);
    }
}

/// tgt has MODE SENSE (10), but only MODE SELECT (6).
#[test]
fn modes_are_set_without_mode_select_10() {
    let run = run("tape", "tape/lbp-read/flags", Consent::Write, |cdb| (cdb[0] == 0x55).then_some(0x20));
    assert_only(&run, &[Verdict::Pass]);
}

/// The refusal breaks an unconfirmed rule, and the filemark that was never met must not be held against the drive.
#[test]
fn a_warning_for_a_refused_read_ends_the_case() {
    let id = "tape/data/meets-filemark[form=16,read=sili]";
    let run = run("tape", id, Consent::Write, |cdb| (cdb[..2] == [0x88, 0x02]).then_some(0x3B));
    assert_eq!(verdict(&run, id), Verdict::Warn);
}
