//! A medium that holds somebody's data, or that a test would use up, is refused and left as it was.

use crate::rig::*;
use piconform::{Consent, Error};
use rstest::rstest;

fn refusal(device: &Device, force: bool) -> String {
    let mut options = options(Consent::Write, &["*/path"]);
    options.force = force;
    match device.run(&BUILTIN, &options) {
        Err(Error::Refused(message)) => message,
        other => panic!("it was not refused: {:?}", other.map(|run| run.summary())),
    }
}

fn position(tape: &Device) -> Vec<u8> {
    tape.ask("34 0 0 0 0 0 0 0 0 0", &[], 20).data[4..8].to_vec()
}

#[rstest]
#[case::binary_cpio("c7 71 01 08")]
#[case::gzip("1f 8b 08 00")]
#[case::bzip2("42 5a 68 39")]
#[case::xz("fd 37 7a 58 5a 00")]
#[case::zstd("28 b5 2f fd")]
fn a_refused_tape_stays_where_it_stood(#[case] start: &str) {
    let (tape, mut block) = (Device::new("tape"), hex(start));
    block.resize(512, 0x55);
    for _ in 0..2 {
        tape.ask("0a 0 0 02 00 0", &block, 0);
        tape.ask("10 0 0 0 1 0", &[], 0);
    }
    assert!(refusal(&tape, false).contains("--force overwrites it"));
    assert_eq!(position(&tape), [0, 0, 0, 4]);
    assert!(tape.sent(0x0A).is_empty());
}

#[rstest]
#[case("worm=true", "write-once")]
#[case("append_only=true", "append-only")]
#[case("write_protect=true", "write-protected")]
fn a_cartridge_that_cannot_be_overwritten_is_never_written(
    #[case] keys: &str,
    #[case] cause: &str,
    #[values(false, true)] force: bool,
) {
    let tape = Device::new(&format!("tape?{keys}"));
    let message = refusal(&tape, force);
    assert!(message.contains(cause) && !message.contains("--force"), "{message}");
    assert!([0x0A, 0x10, 0x19, 0x8A].iter().all(|&opcode| tape.sent(opcode).is_empty()));
}

#[test]
fn a_tape_that_was_overwritten_ends_rewound() {
    let tape = Device::new("tape?label=VOL001&position=3");
    let mut options = options(Consent::Write, &["tape/data"]);
    options.force = true;
    assert_eq!(tape.run(&BUILTIN, &options).unwrap().incomplete, None);
    assert_eq!(position(&tape), [0; 4]);
}
