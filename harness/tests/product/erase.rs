//! SANITIZE and its flag, and the disks that can be tested only in part.

use crate::rig::{Device, Folder, check_condition};
use piconform::transports::Reply;

const SANITIZE: u8 = 0x48;

#[test]
fn sanitize_needs_its_flag_is_waited_for_and_ends_with_a_format() {
    let (disk, folder) = (Device::new("disk?sanitize=true&spt=0"), Folder::new());
    let served = disk.serve();
    let line = format!("run {} --allow-format --filter disk/erase", served.url);
    folder.run(&line).says("needs --allow-sanitize");
    folder.run(&format!("{line} --allow-sanitize --dry-run")).exits(0).says("for SANITIZE");
    folder.run(&format!("run {} --allow-write --allow-sanitize", served.url)).exits(2);
    assert!(disk.sent(SANITIZE).is_empty());

    let mut busy_for = 0;
    disk.hook(move |request, _| match request.cdb[0] {
        0x03 | 0x12 | 0xA0 => None,
        _ if busy_for > 0 => {
            busy_for -= 1;
            Some(Ok(check_condition(2, 0x04, 0x1B)))
        }
        opcode => {
            busy_for = if opcode == SANITIZE { 5 } else { 0 };
            None
        }
    });
    folder.run(&format!("{line} --allow-sanitize")).exits(0).says("3 pass");
    assert_eq!((disk.sent(SANITIZE).len(), disk.formats().len()), (4, 1));
    assert!(disk.reads_clean());
}

#[test]
fn a_raw_sanitize_needs_the_flag_too() {
    let disk = Device::new("disk?sanitize=true");
    let folder = Folder::with_suite("- {id: raw, steps: [{cdb: 48 02 00 00 00 00 00 00 00 00}]}");
    let served = disk.serve();
    folder.run(&format!("run {} --allow-format --suite t.yaml", served.url)).says("needs --allow-sanitize");
    assert!(disk.sent(SANITIZE).is_empty());
}

/// A host-managed disk whose first two zones of 10,000 blocks are conventional.
fn zoned() -> Device {
    let disk = Device::new("disk?blocks=100000");
    disk.hook(|request, device| match request.cdb[0] {
        0x12 => Some(device.execute(request).map(|mut reply| {
            reply.data.iter_mut().take(1).for_each(|device_type| *device_type = 0x14);
            reply
        })),
        0x95 => {
            let start = u64::from_be_bytes(request.cdb[2..10].try_into().unwrap()) / 10_000 * 10_000;
            let kind = if start < 20_000 { 1 } else { 2 };
            let zone = [[kind, 0, 0, 0, 0, 0, 0, 0], 10_000_u64.to_be_bytes(), start.to_be_bytes()].concat();
            Some(Ok(Reply { data: [vec![0; 64], zone, vec![0; 40]].concat(), ..Reply::default() }))
        }
        _ => None,
    });
    disk
}

#[test]
fn a_host_managed_disk_is_tested_only_in_its_conventional_zones() {
    let (disk, folder) = (zoned(), Folder::new());
    let served = disk.serve();
    let run = |flags: &str| folder.run(&format!("run {} --filter disk/path {flags}", served.url));
    run("--allow-write --force").exits(2).says("scratch block 99936 is in no conventional zone");
    run("--allow-write --scratch 15000..20000").exits(2).says("scratch block 20000 is in no conventional zone");
    run("--allow-format --scratch 2048..19999").exits(2).says("which piconform does not format");
    assert!(disk.log().iter().all(|sent| sent.data.is_empty()));
    run("--allow-write --scratch 2048..19999").exits(0).says("type 1");
    assert!(!disk.sent(0x8A).is_empty());
}
