//! The XOR commands that involve one disk.

use crate::rig::*;

const PEEK: &str = "28 60 00000005 00 0002 00";

pub fn xor(first: &[u8], second: &[u8]) -> Vec<u8> {
    first.iter().zip(second).map(|(first, second)| first ^ second).collect()
}

fn operands() -> (Rig, Vec<u8>, Vec<u8>) {
    let (mut disk, old) = (Rig::new(""), protected(5, 2));
    disk.good("2a 20 00000005 00 0002 00", &old);
    (disk, old, [interval(&[1; 512], 7, 5), interval(&[2; 512], 7, 6)].concat())
}

#[test]
fn xdread_fetches_what_xdwrite_left() {
    let (mut disk, old, new) = operands();
    assert_eq!(disk.send("50 20 00000005 00 0002 00", &flipped(new.clone(), 512)), "0B/10/01");
    disk.good("50 20 00000005 00 0002 00", &new);
    assert_eq!(disk.send("52 01 00000006 00 0002 00", &[]), "05/24/00");
    assert_eq!(disk.get("52 00 00000006 00 0001 00"), xor(&old, &new)[520..1032]);
    assert_eq!(disk.get("52 01 00000005 00 0002 00"), xor(&old, &new));
    assert_eq!(disk.get(PEEK), new);
}

#[test]
fn disable_write_spares_the_medium() {
    let (mut disk, old, new) = operands();
    let cdb = "7f 00 0000000000 18 0007 25 00 0000000000000005 0000000000000000 00000002";
    assert_eq!(disk.good(cdb, &new), xor(&old, &new));
    assert_eq!(disk.get(PEEK), old);
}

#[test]
fn xpwrite_stores_the_xor() {
    let (mut disk, old, new) = operands();
    assert_eq!(disk.send("51 00 00000005 00 0002 00", &[0; 1024]), "05/24/00");
    disk.good("51 01 00000005 00 0002 00", &new);
    assert_eq!(disk.get("28 80 00000005 00 0002 00"), xor(&old, &new));
}

#[test]
fn the_control_page_limits_and_disables() {
    let mut disk = Rig::new("type=0&max_xor_write=1");
    assert_eq!(disk.send("51 00 00000005 00 0002 00", &[0; 1024]), "05/24/00");
    assert_eq!(disk.select(&hex("10 16 02 00 00000001 00000000 00000000 00000000 00000000")), GOOD);
    assert_eq!(disk.send("51 00 00000005 00 0001 00", &[0; 512]), "05/20/00");
}
