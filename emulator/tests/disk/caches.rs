//! What the caches hold, as PRE-FETCH and a power cycle show it, and what the disk claims of them.

use crate::rig::{GOOD, Rig, TIMEOUT, hex, protected};
use rstest::rstest;

const READY: &str = "00 00 00 00 00 00";
const WRITE: &str = "2a 20 00000008 00 0002 00";
const READ: &str = "28 60 00000008 00 0002 00";
const CACHING_PAGE: &str = "1a 08 08 00 ff 00";

fn caching_page(flags: u8) -> Vec<u8> {
    [&[0x08, 0x12, flags][..], &[0; 17]].concat()
}

/// Cuts the power, and says whether the blocks of `WRITE` are there. If not, they must be as they were before.
fn survives(rig: &mut Rig) -> bool {
    rig.0.power_cycle().unwrap();
    assert_eq!(rig.send(READY, &[]), "06/29/01");
    let found = rig.get(READ);
    assert!(found == protected(8, 2) || found == Rig::new("").get(READ));
    found == protected(8, 2)
}

#[rstest]
#[case::plain_write(WRITE, READY, false)]
#[case::plain_read(WRITE, READ, false)]
#[case::fua_write("2a 28 00000008 00 0002 00", READY, true)]
#[case::write_and_verify("2e 20 00000008 00 0002 00", READY, true)]
#[case::fua_read(WRITE, "28 28 00000008 00 0002 00", true)]
#[case::verify(WRITE, "2f 20 00000008 00 0002 00", true)]
#[case::synchronize_all(WRITE, "35 00 00000000 00 0000 00", true)]
#[case::synchronize_elsewhere(WRITE, "35 00 00000000 00 0008 00", false)]
fn a_write_is_durable_once_a_command_demands_it(#[case] write: &str, #[case] then: &str, #[case] durable: bool) {
    let mut rig = Rig::new("write_cache=16&read_cache=16");
    rig.good(write, &protected(8, 2));
    rig.get(then);
    assert_eq!(survives(&mut rig), durable);
}

#[rstest]
#[case::room_left(14, false)]
#[case::full(15, true)]
fn a_full_cache_destages_its_oldest_write(#[case] blocks: u32, #[case] durable: bool) {
    let mut rig = Rig::new("write_cache=16");
    rig.good(WRITE, &protected(8, 2));
    rig.good(&format!("2a 20 00000040 00 {blocks:04x} 00"), &protected(0x40, blocks));
    assert_eq!(survives(&mut rig), durable);
}

#[test]
fn adjacent_writes_are_destaged_as_one() {
    let mut rig = Rig::new("write_cache=16");
    rig.good("2a 20 00000006 00 0002 00", &protected(6, 2));
    rig.good(WRITE, &protected(8, 2));
    rig.get("35 00 00000006 00 0001 00");
    assert!(survives(&mut rig));
}

#[test]
fn a_reset_destages() {
    let mut rig = Rig::new("write_cache=16");
    rig.good(WRITE, &protected(8, 2));
    rig.0.reset_unit(TIMEOUT).unwrap();
    assert!(survives(&mut rig));
}

#[test]
fn clearing_wce_writes_through_until_the_power_fails() {
    let mut rig = Rig::new("write_cache=16");
    let mut other = rig.second_nexus();
    assert_eq!(rig.select(&caching_page(0)), GOOD);
    rig.good(WRITE, &protected(8, 2));
    assert!(survives(&mut rig));
    assert_eq!(rig.get(CACHING_PAGE)[6], 0x04);
    assert_eq!([other.send(READY, &[]), other.send(READY, &[])], ["06/29/01", GOOD]);
}

#[test]
fn prefetch_says_whether_the_cache_took_every_block() {
    let mut rig = Rig::new("read_cache=16");
    assert_eq!(rig.send("34 00 00000000 00 0010 00", &[]), "04");
    assert_eq!(rig.send("34 00 00000000 00 0011 00", &[]), GOOD);
    assert_eq!(rig.select(&caching_page(0x01)), GOOD);
    assert_eq!(rig.send("34 00 00000000 00 0010 00", &[]), GOOD);
}

#[test]
fn read_capacity_reports_the_physical_blocks_beside_the_intervals() {
    let mut rig = Rig::new("physical_exponent=3&type=2&exponent=1");
    assert_eq!(rig.get("9e 10 0000000000000000 00000020 00 00")[12..14], hex("03 13"));
}
