//! Commands in flight.

use crate::rig::{Rig, TIMEOUT};
use piconform_transports::{Fault, Request, Tag};

fn submit(rig: &mut Rig, tag: u32) -> Result<(), Fault> {
    rig.0.submit(Tag(tag), &Request { cdb: &[0; 6], data_out: &[], data_in: 0, timeout: TIMEOUT })
}

fn order(keys: &str) -> Vec<u32> {
    let mut rig = Rig::new(keys);
    (0..64).for_each(|tag| submit(&mut rig, tag).unwrap());
    (0..64).map(|_| rig.0.complete().unwrap().0.0).collect()
}

#[test]
fn commands_finish_in_order_unless_the_disk_reorders() {
    let (in_order, mut reordered) = (order(""), order("reorder=true"));
    assert_eq!(in_order, Vec::from_iter(0..64));
    assert_ne!(reordered, in_order);
    assert_eq!(reordered, order("reorder=true"));
    reordered.sort_unstable();
    assert_eq!(reordered, in_order);
}

#[test]
fn a_repeated_tag_and_a_full_queue_are_refused() {
    let mut rig = Rig::new("");
    assert_eq!(rig.0.capabilities().queue_depth, 64);
    submit(&mut rig, 0).unwrap();
    assert!(matches!(submit(&mut rig, 0), Err(Fault::Unsupported(_))));
    (1..64).for_each(|tag| submit(&mut rig, tag).unwrap());
    assert!(matches!(submit(&mut rig, 64), Err(Fault::Unsupported(_))));
    assert_eq!(rig.0.complete().unwrap().0, Tag(0));
}

#[test]
fn a_time_out_gives_up_every_command() {
    let mut rig = Rig::new("hangs_on=0");
    (0..2).for_each(|tag| submit(&mut rig, tag).unwrap());
    assert_eq!(rig.0.complete(), Err(Fault::Timeout(TIMEOUT)));
    assert!(matches!(rig.0.complete(), Err(Fault::Unsupported(_))));
}
