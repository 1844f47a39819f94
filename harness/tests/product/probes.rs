//! How a run finds out which commands it can use: with no empty transfer, and over a path that carries only some.

use crate::rig::*;
use piconform::reports::{Run, Verdict};
use piconform::transports::{Capabilities, Fault, LogicalUnit, Reply, Request, Transport};
use piconform::{Consent, Options};
use rstest::rstest;

const SEQUENCE: &str = "disk/sequence/random[type=1,intervals=one]";
const ORWRITE_16: u8 = 0x8B;

fn short_sequence() -> Options {
    let mut options = options(Consent::Write, &["disk/sequence"]);
    options.sequence_length = Some(300);
    options
}

/// Whether this is a read, a write or a verify whose transfer length is zero.
fn is_empty_transfer(cdb: &[u8]) -> bool {
    let length = match cdb {
        [0x28 | 0x2A | 0x2E | 0x2F | 0x51, ..] => 7..9,
        [0xA8 | 0xAA | 0xAE | 0xAF, ..] => 6..10,
        [0x88 | 0x8A | 0x8B | 0x8E | 0x8F, ..] => 10..14,
        [0x89 | 0x9A | 0x9C, ..] => 12..14,
        [0x7F, _, _, _, _, _, _, _, 0, 0x06 | 0x09..=0x0C | 0x0E..=0x10, ..] => 28..32,
        _ => return false,
    };
    cdb[length].iter().all(|&byte| byte == 0)
}

/// Such a command crashes a LIO target, whose vendor name is only a setting.
#[rstest]
fn no_probe_is_an_empty_transfer_and_each_is_cleaned_up(#[values(0, 1, 2)] protection: u8) {
    let device = Device::new(&format!("disk?type={protection}&blocks=1024"));
    let blocks =
        || (0..8).map(|part| device.ask(&format!("28 0 0 0 {:x} {:x} 0 0 80 0", part / 2, part % 2 * 128), &[], 65536));
    let before: Vec<Reply> = blocks().collect();
    let mut options = short_sequence();
    options.filter.push("xor/validity".into());
    let run = device.run(&BUILTIN, &options).unwrap();
    assert!(count(&run, Verdict::Pass) > 0 && count(&run, Verdict::Fail) == 0);
    assert!(!device.sent(0x8E).is_empty());
    assert_eq!(device.log().iter().find(|sent| is_empty_transfer(&sent.cdb)).map(|sent| &sent.cdb), None);
    assert!(blocks().eq(before));
}

#[test]
fn a_probe_leaves_the_first_scratch_blocks_to_the_case() {
    let run = Device::new("disk?type=2").run_cases(
        "- id: kept
  steps:
    - {send: write10, with: {lba: scratch, blocks: 8}, as: written}
    - {send: write12, with: {lba: scratch, blocks: 8, protect: 1}, expect: 05/20/00}
    - {send: read10, with: {lba: scratch, blocks: 8}, expect: {data: $written}}",
        Consent::Write,
    );
    assert_eq!(case(&run, "t/kept").verdict, Verdict::Pass);
}

struct ShortCdbs(Box<dyn Transport>);

impl Transport for ShortCdbs {
    fn execute(&mut self, request: &Request<'_>) -> Result<Reply, Fault> {
        assert!(request.cdb.len() <= 16);
        self.0.execute(request)
    }

    fn capabilities(&self) -> Capabilities {
        Capabilities::default()
    }
}

fn over_short_cdbs(device: &Device) -> Run {
    piconform::run(&BUILTIN, "device", Box::new(ShortCdbs(device.connect())), &short_sequence()).unwrap()
}

#[rstest]
fn a_sequence_runs_over_16_byte_cdbs(#[values("disk", "disk?without=orwrite", "seagate-1200?type=1")] profile: &str) {
    assert_eq!(case(&over_short_cdbs(&Device::new(profile)), SEQUENCE).verdict, Verdict::Pass);
}

#[test]
fn a_policy_that_drops_orwrite_is_noticed_over_16_byte_cdbs() {
    let run = over_short_cdbs(&Device::new("disk?orwrite_policy=5"));
    let sequence = case(&run, SEQUENCE);
    assert!(sequence.verdict == Verdict::Skip && reason(sequence).contains("ORWRITE"), "{sequence:?}");
}

/// QEMU's adapters fail a command that its disk lacks, if that has data-out.
#[test]
fn a_sequence_leaves_out_a_command_that_the_adapter_always_fails() {
    let device = Device::new("disk?without=orwrite");
    device.hook(|request, _| (request.cdb[0] == ORWRITE_16).then(|| Err(Fault::Host("DID_ERROR".into()))));
    assert_eq!(case(&over_short_cdbs(&device), SEQUENCE).verdict, Verdict::Pass);
}
