//! What the disk says of itself, its mode pages and its reservations.

use crate::rig::*;
use piconform_transports::{Fault, Request};
use rstest::rstest;
use std::time::Duration;

const CAPACITY: &str = "9e 10 0000000000000000 00000020 00 00";

#[rstest]
#[case("", "00000001000fffff 00000200 01 00 c0")]
#[case("type=0&thin=false&blocks=1000", "00000000000003e7 00000200 00 00 00")]
#[case("type=2&block=4096&exponent=3", "00000001000fffff 00001000 03 30 c0")]
#[case("type=3&block=520&lbprz=0", "00000001000fffff 00000208 05 00 80")]
#[case("standard=03-176r4", "00000001000fffff 00000200 00 00 00")]
fn read_capacity_16(#[case] query: &str, #[case] expected: &str) {
    assert_eq!(Rig::new(query).get(CAPACITY)[..15], hex(expected));
}

#[test]
fn read_capacity_10_saturates() {
    assert_eq!(Rig::new("").get("25 000000000000000000"), hex("ffffffff 00000200"));
}

#[rstest]
#[case("", 0x01, 0x3F, 0x10)]
#[case("spt=0&app_chk=0", 0x01, 0x05, 0x00)]
#[case("spt=2&no_pi_chk=1&grd_chk=0", 0x01, 0x13, 0x30)]
#[case("protect=0", 0x00, 0x00, 0x00)]
fn protection_claims(#[case] query: &str, #[case] protect: u8, #[case] checks: u8, #[case] options: u8) {
    let mut disk = Rig::new(query);
    assert_eq!(disk.get("12 00 00 0060 00")[5], protect);
    let page = disk.get("12 01 86 0040 00");
    assert_eq!((page.len(), page[4], page[7]), (64, checks, options));
}

#[test]
fn vpd_pages() {
    let mut disk = Rig::new("spt=6&types=2,3&block_lengths=4096");
    assert_eq!(disk.get("12 01 00 00ff 00"), hex("00 00 0009 00 80 83 86 b0 b1 b2 b4 b7"));
    assert_eq!(disk.get("12 01 b4 00ff 00"), hex("00 b4 0010 00000200 47 0d 0000 00001000 47 0d 0000"));
    assert_eq!(disk.get("12 01 b0 00ff 00")[8..12], hex("00000100"));
    assert_eq!(disk.send("12 01 7e 00ff 00", &[]), "05/24/00");
}

#[test]
fn identity_follows_position_unless_overridden() {
    let [mut first, mut second] = Rig::group("vendor=%1B%00<%FF");
    assert_eq!(first.get("12 00 00 0024 00")[8..16], *b"\x1B\0<\xFF    ");
    assert_eq!(first.get("12 01 80 00ff 00")[4..], *b"EMU00000");
    assert_eq!(second.get("12 01 80 00ff 00")[4..], *b"EMU00001");
    let port = hex("01 13 00 08 3050495400000001");
    assert!(second.get("12 01 83 00ff 00").windows(12).any(|descriptor| descriptor == port));
}

#[test]
fn latency_beyond_the_time_out_is_a_fault() {
    let request = Request { cdb: &[0; 6], data_out: &[], data_in: 0, timeout: Duration::from_millis(1) };
    assert!(matches!(Rig::new("latency_ms=60000").0.execute(&request), Err(Fault::Timeout(_))));
}

#[test]
fn missing_commands_are_neither_listed_nor_run() {
    let mut disk = Rig::new("without=verify12,xor");
    assert_eq!(disk.get("a3 0c 01 af 0000 00000040 00 00")[1], 0b001);
    assert_eq!(disk.get("a3 0c 01 2f 0000 00000040 00 00")[1], 0b011);
    assert_eq!(disk.send("af 00 00000000 00000001 00 00", &[]), "05/20/00");
    assert_eq!(disk.send("52 00 00000000 00 0001 00", &[]), "05/20/00");
    assert_eq!(disk.send("81 00 00000000 00000000 00000000 00 00", &[]), "05/20/00");
}

#[test]
fn control_bits_change_tell_the_others_and_reset() {
    let mut disk = Rig::new("fixed=rwwp");
    let mut other = disk.second_nexus();
    assert_eq!(disk.get("1a 08 0a 00 ff 00")[4..], hex("8a 0a 02 00 00 80 0000 ffff 0000"));
    assert_eq!(disk.get("1a 08 4a 00 ff 00")[4..], hex("8a 0a 0c 00 00 a0 0000 0000 0000"));
    assert_eq!(disk.select(&hex("0a 0a 02 00 00 90 0000 ffff 0000")), "05/26/00");
    assert_eq!(disk.select(&hex("0a 0a 06 00 00 80 0000 ffff 0000")), GOOD);
    assert_eq!(disk.reply("ff 0000000000", &[]).sense[..4], hex("72 05 20 00"));
    assert_eq!(other.send("00 0000000000", &[]), "06/2A/01");
    disk.0.reset_unit(TIMEOUT).unwrap();
    assert_eq!(disk.send("00 0000000000", &[]), "06/29/03");
    assert_eq!(disk.reply("ff 0000000000", &[]).sense[0], 0x70);
}

#[test]
fn reservations_exclude_other_nexuses() {
    let (read, write) = ("28 00 00000000 00 0000 00", "2a 00 00000000 00 0000 00");
    let mut disk = Rig::new("");
    let mut other = disk.second_nexus();
    disk.get("16 0000000000");
    assert_eq!(other.send(read, &[]), "18");
    disk.get("17 0000000000");
    disk.good("5f 00 00 0000 00000018 00", &hex("0000000000000000 00000000000000aa 0000000000000000"));
    disk.good("5f 01 01 0000 00000018 00", &hex("00000000000000aa 0000000000000000 0000000000000000"));
    assert_eq!([other.send(read, &[]), other.send(write, &[]), disk.send(write, &[])], [GOOD, "18", GOOD]);
}
