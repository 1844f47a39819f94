//! FORMAT UNIT.

use crate::rig::*;
use rstest::rstest;

const CDB: &str = "05/24/00";
const LIST: &str = "05/26/00";
const READY: &str = "00 0000000000";

/// Bytes 8 to 13 of READ CAPACITY (16): the block length, the type and the exponent.
fn format_of(disk: &mut Rig) -> Vec<u8> {
    disk.get("9e 10 0000000000000000 00000020 00 00")[8..14].to_vec()
}

#[rstest]
#[case(0, ["1", LIST, CDB, CDB, CDB])]
#[case(1, ["1", LIST, "2", LIST, LIST])]
#[case(2, [CDB, CDB, "2", LIST, LIST])]
#[case(3, ["1", LIST, LIST, "3", LIST])]
#[case(4, [CDB, CDB, LIST, "3", LIST])]
#[case(5, [CDB, CDB, "2", "3", LIST])]
#[case(7, ["1", LIST, "2", "3", LIST])]
fn fmtpinfo_and_usage_choose_the_type(#[case] spt: u8, #[case] expected: [&str; 5]) {
    let outcomes = [(0x90, 0), (0x90, 1), (0xD0, 0), (0xD0, 1), (0xD0, 2)].map(|(flags, usage)| {
        let mut disk = Rig::new(&format!("spt={spt}&type=0"));
        let outcome = disk.send(&format!("04 {flags:02x} 00 0000 00"), &[usage, 0, 0, 0]);
        if outcome == GOOD { (format_of(&mut disk)[4] / 2 + 1).to_string() } else { outcome }
    });
    assert_eq!(outcomes, expected);
}

#[rstest]
#[case("04 50 00 0000 00", "00 00 0000", CDB)]
#[case("04 80 00 0000 00", "", CDB)]
#[case("04 10 00 0000 00", "01 00 0000", LIST)]
#[case("04 90 00 0000 00", "00 20 0000", LIST)]
#[case("04 b0 00 0000 00", "00 00 00 01 00000000", LIST)]
#[case("04 f0 00 0000 00", "00 00 00 10 00000000", LIST)]
#[case("04 f0 00 0000 00", "00 00 00 09 00000000", LIST)]
fn a_refusal_changes_nothing(#[case] cdb: &str, #[case] list: &str, #[case] expected: &str) {
    let mut disk = Rig::new("");
    disk.good("2a 20 00000005 00 0001 00", &protected(5, 1));
    assert_eq!(disk.send(cdb, &hex(list)), expected);
    assert_eq!(disk.get("28 20 00000005 00 0001 00"), protected(5, 1));
}

#[test]
fn a_new_block_length_with_intervals() {
    let mut disk = Rig::new("");
    disk.good("15 10 0000 0c 00", &hex("00 00 00 08 00000000 00 000208"));
    assert_eq!(disk.send("04 f0 00 0000 00", &hex("01 00 00 03 00000000")), LIST);
    disk.good("04 f0 00 0000 00", &hex("01 00 00 02 00000000"));
    assert_eq!(format_of(&mut disk), hex("00000208 05 20"));
    assert_eq!(disk.get("28 20 00000000 00 0001 00"), [vec![0; 130], vec![0xFF; 8]].concat().repeat(4));
}

#[test]
fn longer_blocks_are_fewer() {
    let mut disk = Rig::new("blocks=8000");
    assert_eq!(disk.send("15 10 0000 0c 00", &hex("00 00 00 08 000003e9 00 001000")), LIST);
    disk.good("15 10 0000 0c 00", &hex("00 00 00 08 ffffffff 00 001000"));
    disk.good("04 90 00 0000 00", &hex("00 00 0000"));
    assert_eq!(disk.get("25 00 00000000 0000 00 00"), hex("000003e7 00001000"));
}

#[rstest]
#[case("thin=0", 1, "00 00 0000", CDB, GOOD)]
#[case("thin=0&fast_format=1", 1, "00 00 0000", GOOD, "0B/10/01")]
#[case("thin=0&fast_format=1", 2, "00 00 0000", GOOD, "03/11/00")]
#[case("thin=0&fast_format=1", 3, "00 00 0000", CDB, GOOD)]
#[case("thin=0&fast_format=1", 1, "00 88 0000 00 01 0002 a55a", "05/24/09", GOOD)]
#[case("fast_format=1", 1, "00 00 0000", GOOD, GOOD)]
fn a_fast_format_leaves_blocks_unwritten(
    #[case] keys: &str,
    #[case] ffmt: u8,
    #[case] list: &str,
    #[case] format: &str,
    #[case] read: &str,
) {
    let mut disk = Rig::new(keys);
    assert_eq!(disk.get("a3 0c 01 04 0000 00000010 00 00")[8], if keys.contains("fast") { 0b11 } else { 0 });
    assert_eq!(disk.send(&format!("04 90 00 00 {ffmt:02x} 00"), &hex(list)), format);
    assert_eq!(disk.send("28 20 00000005 00 0001 00", &[]), read);
    disk.good("2a 20 00000005 00 0001 00", &protected(5, 1));
    assert_eq!(disk.get("28 20 00000005 00 0001 00"), protected(5, 1));
}

#[test]
fn a_pattern_sets_user_data_only() {
    let mut disk = Rig::new("");
    disk.good("04 90 00 0000 00", &hex("00 88 0000 00 01 0002 a55a"));
    assert_eq!(disk.get("28 20 00000009 00 0001 00"), [[0xA5, 0x5A].repeat(256), vec![0xFF; 8]].concat());
}

#[test]
fn immed_reports_progress_and_tells_the_other_nexus() {
    let mut disk = Rig::new("");
    let mut other = disk.second_nexus();
    disk.good("04 d0 00 0000 00", &hex("00 02 0000"));
    disk.get("12 00 00 0024 00");
    assert_eq!(disk.sense(READY, &[]).progress(), Some(0x4000));
    assert_eq!(disk.get("03 00 0000 12 00")[12..], hex("04 04 00 80 8000"));
    assert_eq!([other.send(READY, &[]), other.send(READY, &[]), disk.send(READY, &[])], ["02/04/04", "06/2A/09", GOOD]);
}

#[test]
fn a_reset_during_a_format_corrupts_it() {
    let mut disk = Rig::new("");
    disk.good("04 90 00 0000 00", &hex("00 02 0000"));
    disk.0.reset_unit(TIMEOUT).unwrap();
    assert_eq!([disk.send(READY, &[]), disk.send(READY, &[])], ["06/29/03", "03/31/00"]);
    disk.get("04 00 00 0000 00");
    disk.get(READY);
}
