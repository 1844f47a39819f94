//! Blocks, filemarks, positions and the buffer, without protection.

use crate::rig::{FILEMARK, FLUSH, READY, REWIND, Rig, hex};
use rstest::rstest;

#[test]
fn answers_what_the_st_driver_asks() {
    let mut rig = Rig::new("tape");
    assert_eq!(rig.data("12 00 00 00 24 00")[..3], [0x01, 0x80, 0x06]);
    assert_eq!(rig.run(READY), "GOOD");
    assert_eq!(rig.data("05 00 00 00 00 00"), hex("00 ff ff ff 00 01"));
    assert_eq!(rig.data("1a 00 00 00 0c 00"), hex("0b 00 10 08 00 00 00 00 00 00 00 00"));
    assert_eq!(rig.send("15 10 00 00 0c 00", &hex("00 00 10 08 00 00 00 00 00 00 02 00")), "GOOD");
    assert_eq!(rig.data("1a 00 00 00 0c 00")[9..], [0, 2, 0]);
    assert_eq!(rig.data("34 01 00 00 00 00 00 00 00 00")[0], 0x80);
    assert_eq!(rig.run("2b 04 00 00 00 00 00 00 00 00"), "GOOD");
    assert_eq!(rig.run("08 00 00 02 00 00"), "08/00/05 512");
}

#[rstest]
#[case::exact(0, "08 00 00 00 04 00", "GOOD", "aaaa", 1)]
#[case::nothing(0, "08 00 00 00 00 00", "GOOD", "", 0)]
#[case::short_block(0, "08 00 00 00 0a 00", "00/00/00 ILI 6", "aaaa", 1)]
#[case::long_block(0, "08 00 00 00 03 00", "00/00/00 ILI -1", "aaa", 1)]
#[case::sili_short(4, "08 02 00 00 0a 00", "GOOD", "aaaa", 1)]
#[case::sili_long(0, "08 02 00 00 03 00", "GOOD", "aaa", 1)]
#[case::sili_long_with_descriptor(4, "08 02 00 00 03 00", "00/00/00 ILI -1", "aaa", 1)]
#[case::fixed(4, "08 01 00 00 02 00", "GOOD", "aaaabbbb", 2)]
#[case::fixed_filemark(4, "08 01 00 00 05 00", "00/00/01 FILEMARK 3", "aaaabbbb", 3)]
#[case::fixed_wrong_length(8, "08 01 00 00 02 00", "00/00/00 ILI 2", "aaaa", 1)]
#[case::fixed_without_length(0, "08 01 00 00 01 00", "05/24/00", "", 0)]
#[case::fixed_and_sili(4, "08 03 00 00 01 00", "05/24/00", "", 0)]
#[case::reserved_bit(0, "08 80 00 00 04 00", "05/24/00", "", 0)]
fn read(#[case] block: u32, #[case] cdb: &str, #[case] ending: &str, #[case] data: &str, #[case] position: u64) {
    let mut rig = Rig::holding("tape", "ab|c");
    rig.set_block_length(block);
    assert_eq!(rig.fetch(cdb), (ending.into(), data.into()));
    assert_eq!(rig.position(), position);
}

#[test]
fn read_reverse_goes_back_in_either_byte_order() {
    let mut rig = Rig::new("tape");
    rig.write(b"one");
    rig.run(FILEMARK);
    rig.write(b"two");
    assert_eq!(rig.data("0f 00 00 00 03 00"), b"owt");
    assert_eq!(rig.run("0f 04 00 00 03 00"), "00/00/01 FILEMARK 3");
    assert_eq!(rig.data("0f 04 00 00 03 00"), b"one");
    assert_eq!(rig.run("0f 04 00 00 03 00"), "00/00/04 EOM 3");
}

#[rstest]
#[case::blocks(0, "11 00 00 00 02 00", "GOOD", 2)]
#[case::blocks_to_filemark(0, "11 00 00 00 05 00", "00/00/01 FILEMARK 3", 3)]
#[case::blocks_back_to_filemark(4, "11 00 ff ff fd 00", "00/00/01 FILEMARK 2", 2)]
#[case::blocks_to_bop(1, "11 00 ff ff fd 00", "00/00/04 EOM 2", 0)]
#[case::blocks_to_eod(6, "11 00 00 00 03 00", "08/00/05 2", 7)]
#[case::filemarks(0, "11 01 00 00 02 00", "GOOD", 5)]
#[case::filemarks_back(7, "11 01 ff ff fd 00", "GOOD", 2)]
#[case::filemarks_to_eod(0, "11 01 00 00 05 00", "08/00/05 2", 7)]
#[case::sequential(0, "11 02 00 00 02 00", "GOOD", 6)]
#[case::eod(0, "11 03 00 00 00 00", "GOOD", 7)]
#[case::setmarks(0, "11 04 00 00 01 00", "05/24/00", 0)]
#[case::space16(2, "91 00 00 00 ff ff ff ff ff ff ff ff 00 00 00 00", "GOOD", 1)]
#[case::locate_beyond(0, "2b 00 00 00 00 00 08 00 00 00", "08/00/05", 7)]
#[case::locate_no_partition(3, "2b 02 00 00 00 00 00 00 02 00", "05/24/00", 3)]
#[case::locate_file(0, "92 08 00 00 00 00 00 00 00 00 00 02 00 00 00 00", "GOOD", 5)]
#[case::locate_missing_file(0, "92 08 00 00 00 00 00 00 00 00 00 04 00 00 00 00", "08/00/05", 7)]
#[case::locate_eod(0, "92 18 00 00 00 00 00 00 00 00 00 00 00 00 00 00", "GOOD", 7)]
fn moves(#[case] from: u8, #[case] cdb: &str, #[case] ending: &str, #[case] to: u64) {
    let mut rig = Rig::holding("tape", "ab|c||d");
    assert_eq!(rig.run(&format!("2b 00 00 00 00 00 {from:02x} 00 00 00")), "GOOD");
    assert_eq!((rig.run(cdb).as_str(), rig.position()), (ending, to));
}

#[rstest]
#[case::write("0a 00 00 00 01 00", "ax")]
#[case::empty_write("0a 00 00 00 00 00", "ab|c")]
#[case::filemarks("10 00 00 00 02 00", "a||")]
#[case::flush(FLUSH, "ab|c")]
#[case::erase("19 00 00 00 00 00", "a")]
fn recording_ends_the_data(#[case] cdb: &str, #[case] layout: &str) {
    let mut rig = Rig::holding("tape", "ab|c");
    rig.run("11 00 00 00 01 00");
    assert_eq!(rig.send(cdb, b"x"), "GOOD");
    assert_eq!(rig.layout(), layout);
}

#[test]
fn partitions_are_separate() {
    let mut rig = Rig::holding("tape", "ab");
    assert_eq!(rig.run("2b 02 00 00 00 00 00 00 01 00"), "GOOD");
    rig.lay("x|");
    assert_eq!(rig.data("1a 08 10 00 ff 00")[7], 1);
    assert_eq!(rig.layout(), "x|");
    assert_eq!(rig.run("1b 00 00 00 01 00"), "GOOD");
    assert_eq!(rig.layout(), "ab");
}

#[test]
fn read_position_shows_the_buffer_in_each_form() {
    let mut rig = Rig::new("tape");
    rig.lay("a|bc");
    let short = "00 00 00 00 00 00 00 04 00 00 00 02 00 00 00 02 00 00 00 08";
    assert_eq!(rig.data("34 00 00 00 00 00 00 00 00 00"), hex(short));
    let long = "00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 04 00 00 00 00 00 00 00 01 00 00 00 00 00 00 00 00";
    assert_eq!(rig.data("34 06 00 00 00 00 00 00 00 00"), hex(long));
    let extended = "00 00 00 1c 00 00 00 02 00 00 00 00 00 00 00 04 00 00 00 00 00 00 00 02 00 00 00 00 00 00 00 08";
    assert_eq!(rig.data("34 08 00 00 00 00 00 00 ff 00"), hex(extended));
}

#[rstest]
#[case::oldest_first("c0", "aaaabbbb")]
#[case::robo("c2", "bbbbaaaa")]
fn recovered_blocks_never_reach_the_tape(#[case] byte8: &str, #[case] data: &str) {
    let mut rig = Rig::new("tape?block=4");
    rig.lay("x|ab");
    assert_eq!(rig.change_page("10 00", 8, byte8), "GOOD");
    assert_eq!(rig.fetch("14 01 00 00 03 00"), ("00/00/00 EOM 1".into(), data.into()));
    assert_eq!(rig.layout(), "x|");
}

#[test]
fn the_buffer_holds_only_what_fits_and_nothing_when_off() {
    let mut rig = Rig::new("tape?buffer=512");
    rig.lay("abc");
    assert_eq!(rig.data("14 00 00 00 04 00"), b"bbbb");
    assert_eq!(rig.select(&[0, 0, 0, 0]), "GOOD");
    rig.lay("d");
    assert_eq!(rig.run("14 00 00 00 04 00"), "00/00/00 EOM 4");
    assert_eq!(rig.layout(), "acd");
}

#[test]
fn early_warning_comes_before_the_end() {
    let mut rig = Rig::new("tape?capacity=4096");
    assert_eq!(rig.write(&[b'a'; 3840]), "GOOD");
    assert_eq!(rig.write(&[b'b'; 256]), "00/00/02 EOM 0");
    assert_eq!(rig.write(&[b'c'; 10]), "0D/00/02 EOM 10");
    assert_eq!(rig.run(FILEMARK), "0D/00/02 EOM 1");
    assert_eq!(rig.data("34 00 00 00 00 00 00 00 00 00")[0], 0x40);
    assert_eq!(rig.layout(), "ab");
}

#[test]
fn blocks_must_be_within_the_limits() {
    let mut rig = Rig::new("tape?min_block=2&max_block=4");
    let endings = [1, 2, 4, 5].map(|length| rig.write(&vec![7; length]));
    assert_eq!(endings, ["05/24/00", "GOOD", "GOOD", "05/24/00"]);
    assert_eq!(rig.set_block_length(9), "05/26/00");
}

#[test]
fn unloading_needs_leave_and_loading_is_announced() {
    let mut rig = Rig::new("tape");
    let mut other = rig.second_nexus();
    other.run("1e 00 00 00 01 00");
    assert_eq!(rig.run("1b 00 00 00 00 00"), "05/53/02");
    other.run("1e 00 00 00 00 00");
    assert_eq!(rig.run("1b 00 00 00 00 00"), "GOOD");
    assert_eq!(rig.run(REWIND), "02/04/02");
    assert_eq!(rig.run("1b 00 00 00 01 00"), "GOOD");
    assert_eq!([other.run(READY), other.run(READY)], ["06/28/00", "GOOD"]);
    assert_eq!(Rig::new("tape?cartridge=absent").run(READY), "02/3A/00");
}

#[test]
fn d_sense_keeps_the_flags_and_a_negative_residue() {
    let mut rig = Rig::holding("tape", "a");
    assert_eq!(rig.change_page("0a 00", 2, "04"), "GOOD");
    let sense = rig.execute(&hex("08 00 00 00 03 00"), &[]).sense;
    assert_eq!(sense, hex("72 00 00 00 00 00 00 10 00 0a 80 00 ff ff ff ff ff ff ff ff 04 02 00 20"));
}

#[rstest]
#[case::blocks("13 01 00 00 02 00", "", "GOOD", 2)]
#[case::filemark("13 01 00 00 04 00", "", "00/00/01 FILEMARK 2", 3)]
#[case::wrong_length("13 00 00 00 06 00", "", "00/00/00 ILI 2", 1)]
#[case::equal("13 03 00 00 02 00", "aaaabbbb", "GOOD", 2)]
#[case::different("13 03 00 00 02 00", "aaaabbbx", "0E/1D/00 1", 2)]
#[case::to_eod("13 20 00 00 00 00", "", "GOOD", 4)]
#[case::one_file("13 08 00 00 01 00", "", "GOOD", 3)]
#[case::too_many_files("13 08 00 00 03 00", "", "08/00/05 2", 4)]
#[case::vte_and_vbf("13 28 00 00 01 00", "", "05/24/00", 0)]
#[case::vte_and_bytcmp("13 22 00 00 04 00", "aaaa", "05/24/00", 0)]
fn verify(#[case] cdb: &str, #[case] data: &str, #[case] ending: &str, #[case] position: u64) {
    let mut rig = Rig::holding("tape?block=4", "ab|c");
    assert_eq!((rig.send(cdb, data.as_bytes()).as_str(), rig.position()), (ending, position));
}

#[test]
fn an_immediate_verify_defers_its_error() {
    let mut rig = Rig::new("tape");
    assert_eq!([rig.run("13 04 00 00 04 00"), rig.run(READY)], ["GOOD", "08/00/05 deferred 4"]);
}

#[test]
fn a_power_cycle_loses_the_buffer_and_the_chosen_protection() {
    let mut rig = Rig::new("tape");
    rig.lay("a|b");
    assert_eq!(rig.choose("01 04 c0"), "GOOD");
    rig.nexus.power_cycle().unwrap();
    assert_eq!(rig.run("00 00 00 00 00 00"), "06/29/01");
    assert_eq!(rig.position(), 0);
    assert_eq!(rig.layout(), "a|");
}
