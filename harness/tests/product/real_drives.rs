//! Drives that follow their makers' manuals, and the time and wear that a run costs them.

use crate::rig::*;
use piconform::Consent;
use piconform::emulator::Profile;
use piconform::reports::Verdict;
use rstest::rstest;

#[test]
fn no_built_in_drive_fails_and_each_ends_as_it_began() {
    assert!(Profile::drives().count() >= 7);
    for name in Profile::drives() {
        let (disk, mut options) = (Device::new(name), options(Consent::Format, &[]));
        options.allow_wear = true;
        let (before, run) = (disk.capacity(), disk.run(&BUILTIN, &options).unwrap());
        let wrong = run.cases.iter().find(|case| matches!(case.verdict, Verdict::Fail | Verdict::Error));
        assert!(wrong.is_none() && count(&run, Verdict::Pass) > 1000, "{name}: {wrong:#?}");
        assert_eq!((run.incomplete, disk.capacity()), (None, before), "{name}");
    }
}

#[test]
fn formats_skip_certification_and_use_the_long_header_only_for_intervals() {
    let disk = Device::new("disk");
    disk.run(&BUILTIN, &options(Consent::Format, &["disk/path"])).unwrap();
    let accepted: Vec<Sent> = disk.sent(0x04).into_iter().filter(|sent| sent.good).collect();
    assert_eq!(accepted.len(), 5);
    for sent in accepted {
        assert_eq!(sent.data[1] & 0xB2, 0xB2);
        assert!(sent.cdb[1] & 0x20 == 0 || sent.data[3] > 0);
    }
}

/// Type 1 reaches past LBA 2^32, which takes a longer format unless it is the original type.
#[rstest]
#[case("disk", None)]
#[case("hgst-7k4000", Some(512))]
#[case("disk?type=2&block=4096&exponent=3", Some(4096))]
fn a_short_stroke_leaves_one_whole_format(#[case] profile: &str, #[case] length_of_type_1: Option<u64>) {
    let (disk, sizes) = (Device::new(profile), std::sync::Arc::new(std::sync::Mutex::new(Vec::new())));
    let (before, watched, seen) = (disk.capacity(), disk.clone(), sizes.clone());
    disk.hook(move |request, emulator| {
        let capacity = (request.cdb[0] == 0x04).then(|| watched.capacity())?;
        let reply = emulator.execute(request);
        if reply.as_ref().is_ok_and(|reply| reply.sense.is_empty()) {
            let number = |bytes: &[u8]| bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte));
            seen.lock().unwrap().push((number(&capacity[..8]) + 1) * number(&capacity[8..12]));
        }
        Some(reply)
    });
    let mut options = options(Consent::Format, &[]);
    options.short_stroke = Some(1 << 30);
    let run = disk.run(&BUILTIN, &options).unwrap();
    disk.unhook();
    let sizes = sizes.lock().unwrap();
    let (last, others) = sizes.split_last().unwrap();
    assert!(*last > 1 << 40 && others.len() >= 2, "{sizes:?}");
    let longer: Vec<u64> = others.iter().copied().filter(|&bytes| bytes != 1 << 30).collect();
    assert_eq!(longer, Vec::from_iter(length_of_type_1.map(|length| ((1 << 32) + (1 << 16)) * length)));
    assert_eq!(
        (count(&run, Verdict::Fail), count(&run, Verdict::Error), &run.incomplete, disk.capacity()),
        (0, 0, &None, before)
    );
    // An emulator formats at once, which says nothing about the time of a run.
    assert!(!run.notes.iter().any(|note| note.starts_with("the first short format took")));
}

#[test]
fn a_short_stroke_that_is_killed_is_undone_from_the_journal() {
    let (disk, folder) = (Device::new("disk"), Folder::new());
    let (served, before) = (disk.serve(), disk.capacity());
    let line = format!("run {} --allow-format --short-stroke 1GiB --filter disk/path --resume journal", served.url);
    folder.run_until(&line, &disk, nix::sys::signal::Signal::SIGKILL, |request| request.cdb[0] == 0x04);
    assert_ne!(disk.capacity()[..8], before[..8]);
    folder.run(&line).exits(0);
    assert_eq!(disk.capacity(), before);
}

#[rstest]
fn a_corrupt_disk_is_repaired_and_keeps_its_capacity(
    #[values("disk?type=1", "disk?type=0", "hgst-c15k600?type=2")] profile: &str,
    #[values("disk/format/accepted", "disk/path")] filter: &str,
    #[values(None, Some(1 << 30))] short_stroke: Option<u64>,
) {
    let disk = Device::new(&format!("{profile}&state=corrupt"));
    let mut options = options(Consent::Format, &[filter]);
    options.short_stroke = short_stroke;
    let run = disk.run(&BUILTIN, &options).unwrap();
    assert_eq!((count(&run, Verdict::Fail), &run.incomplete), (0, &None), "{:?}", run.notes);
    assert_eq!(disk.capacity(), Device::new(profile).capacity());
}

#[test]
fn a_drive_without_the_xor_commands_conforms_without_further_disks() {
    let served = Device::new("hgst-c15k600").serve();
    let ended = Folder::new().run(&format!("run {} --allow-format", served.url)).exits(0);
    assert!(ended.stdout.lines().last().unwrap().contains(": conforms: "), "{}", ended.stdout);
}

#[test]
fn a_drive_that_carries_out_illegal_formats_is_sent_only_one() {
    let disk = Device::new("disk?type=0&spt=1&intervals=0");
    disk.hook(|request, emulator| {
        let mut header = request.data_out.to_vec();
        *header.first_mut().filter(|_| request.cdb[..2] == [0x04, 0x10])? = 0;
        Some(emulator.execute(&piconform::transports::Request { data_out: &header, ..*request }))
    });
    let run = disk.run(&BUILTIN, &options(Consent::Format, &["disk/format"])).unwrap();
    assert_eq!((count(&run, Verdict::Fail), run.formats), (1, 4));
}

#[test]
fn the_forecast_gives_the_time_and_its_basis() {
    let folder = Folder::new();
    folder.run("probe emu:hgst-7k4000").exits(0).says("for the formats").says("MB/s");
    folder.run("run emu:tape --dry-run").exits(0).says("for each case");
}
