//! Third-party XOR as in SBC-2 r11, and protection information as in 03-176r4.

use crate::rig::*;
use crate::xor::xor;
use piconform_scsi::crc::reference;
use piconform_scsi::sense::Sense;
use rstest::rstest;

const READ: &str = "28 00 00000005 00 0001 00";

/// Three disks, each of which holds `data(its position, 512)` at LBA 5.
fn stripe(query: &str) -> [Rig; 3] {
    let mut disks = Rig::group(query);
    for (position, disk) in (0..).zip(&mut disks) {
        disk.good("2a 00 00000005 00 0001 00", &data(position, 512));
    }
    disks
}

/// The list of a 16-byte REBUILD or REGENERATE whose sources are LBA 5 of the disks at these positions.
fn sources(positions: [u8; 2]) -> Vec<u8> {
    let [first, second] = positions.map(|position| format!("30504954000000{position:02x} 00000000 00000005"));
    hex(&format!("02 00 0020 {first} {second}"))
}

/// A block as 03-176r4 lays it out.
fn draft_block(seed: u32, app_tag: u16, ref_tag: u32) -> Vec<u8> {
    let covered = [data(seed, 512), app_tag.to_be_bytes().to_vec()].concat();
    [&covered[..], &reference::guard(&covered).to_be_bytes(), &ref_tag.to_be_bytes()].concat()
}

#[test]
fn xdwrite_extended_updates_the_parity_disk() {
    let [mut primary, _, mut parity] = stripe("standard=sbc2r11");
    assert_eq!(primary.send("80 01 00000005 00000005 00000001 02 00", &[9; 512]), "05/24/00");
    primary.good("80 00 00000005 00000005 00000001 02 00", &[9; 512]);
    assert_eq!(primary.get(READ), [9; 512]);
    assert_eq!(parity.get(READ), xor(&xor(&data(0, 512), &[9; 512]), &data(2, 512)));
}

#[test]
fn regenerate_and_rebuild_combine_their_sources() {
    let [mut disk, _second, _third] = stripe("standard=sbc2r11");
    let others = xor(&data(1, 512), &data(2, 512));
    disk.good("82 00 00000005 00000001 00000024 00 00", &sources([1, 2]));
    assert_eq!(disk.get("52 00 00000005 00 0001 00"), xor(&others, &data(0, 512)));
    disk.good("81 04 00000005 00000001 00000224 00 00", &[sources([1, 2]), vec![9; 512]].concat());
    assert_eq!(disk.get(READ), xor(&others, &[9; 512]));
}

#[rstest]
#[case("standard=sbc2r11", [GOOD; 4])]
#[case("defect=third-party-refuses-all-registrants", [GOOD, GOOD, "18", "18"])]
fn a_registrant_sends_third_party_commands(#[case] query: &str, #[case] expected: [&str; 4]) {
    let regenerate = "82 00 00000005 00000001 00000024 00 00";
    let keys = [1_u64, 1, 0].map(u64::to_be_bytes).concat();
    let outcomes = [5, 6, 7, 8].map(|reservation_type| {
        let [mut holder, _second, _third] = stripe(query);
        let mut registrant = holder.second_nexus();
        holder.good("5f 06 00 0000 00000018 00", &keys);
        registrant.good("5f 06 00 0000 00000018 00", &keys);
        holder.good(&format!("5f 01 {reservation_type:02x} 0000 00000018 00"), &keys);
        holder.good(regenerate, &sources([1, 2]));
        registrant.good("2a 00 00000005 00 0001 00", &[9; 512]);
        registrant.send(regenerate, &sources([1, 2]))
    });
    assert_eq!(outcomes, expected);
}

#[test]
fn secondary_errors_are_nested() {
    let [mut disk, _second, mut third] = stripe("standard=sbc2r11");
    let rebuild = "81 00 00000009 00000002 00000024 00 00";
    third.get("3f 40 00000006 00 0000 00");
    let raw = disk.reply(rebuild, &sources([1, 2])).sense;
    assert_eq!(raw[2..12], hex("0b 0000000a 1d 00 12 01 00"));
    assert_eq!((raw[18], Sense::parse(&raw[19..]).unwrap().code.to_string().as_str()), (2, "03/11/14"));
    assert_eq!(disk.reply(rebuild, &sources([1, 7])).sense[8..12], hex("12 00 01 00"));
}

#[test]
fn the_first_draft_has_its_own_layout_and_sense() {
    let (mut disk, block) = (Rig::new("standard=03-176r4"), draft_block(1, 0xFFFF, 5));
    assert_eq!(disk.get("12 00 00 0024 00")[5] & 0b11, 0b11);
    assert_eq!(disk.send("2a 20 00000005 00 0001 00", &flipped(block.clone(), 512)), "03/0C/0E");
    disk.good("2a 20 00000005 00 0001 00", &block);
    disk.good("2a 60 00000005 00 0001 00", &flipped(block.clone(), 0));
    assert_eq!(disk.send("28 20 00000005 00 0001 00", &[]), "03/11/00");
    disk.good("2a 00 00000005 00 0001 00", &data(1, 512));
    assert_eq!(disk.get("28 20 00000005 00 0001 00"), draft_block(1, 0, 5));
    disk.get("04 00 00 0000 00");
    assert_eq!(disk.send("2a 20 00000005 00 0001 00", &block), "03/30/04");
}

#[test]
fn the_first_draft_formats_with_a_tag_pattern() {
    let mut disk = Rig::new("standard=03-176r4");
    disk.good("04 90 00 0000 00", &hex("00 88 0000 10 01 0001 a5 1234"));
    let block = disk.get("28 20 00000009 00 0001 00");
    assert_eq!((&block[511..514], &block[516..]), (&hex("a5 1234")[..], &hex("00000009")[..]));
}

#[test]
fn extended_copy_checks_if_asked() {
    let [mut source, mut destination] = Rig::group("standard=03-176r4");
    let list = |flags: &str| {
        let target =
            |position| format!("e4 00 0000 01 03 00 08 305049430000000{position} {} 80 000200", "00".repeat(12));
        let segment = format!("02 {flags} 0018 0000 0001 0000 0001 0000000000000005 0000000000000009");
        hex(&format!("00 00 0040 00000000 0000001c 00000000 {} {} {segment}", target(0), target(1)))
    };
    let copy = "83 00 0000000000000000 0000006c 00 00";
    source.good("2a 20 00000005 00 0001 00", &draft_block(1, 7, 5));
    source.good(copy, &list("80"));
    assert_eq!(destination.get("28 20 00000009 00 0001 00"), draft_block(1, 7, 9));
    source.good("2a 60 00000005 00 0001 00", &flipped(draft_block(1, 7, 5), 0));
    assert_eq!([source.send(copy, &list("80")), source.send(copy, &list("00"))], ["0A/0D/01", GOOD]);
}
