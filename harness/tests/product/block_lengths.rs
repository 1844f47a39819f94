//! `--block-length`, `--short-stroke` and `--require`: what a run tests, and what its formats cost.

use crate::rig::*;
use piconform::reports::{Omission, Run, Standing, Verdict};
use piconform::scsi::Status;
use piconform::transports::{Reply, Request};
use piconform::{Consent, Suites};
use rstest::rstest;
use std::sync::{Arc, LazyLock, Mutex};
use std::time::Duration;

static AT_LENGTHS: LazyLock<Suites> =
    LazyLock::new(|| Suites::builtin().unwrap().with_block_lengths(&[512, 528, 4096]));

/// The cases that enter each format, and a few that move PI in it.
const FEW: [&str; 2] = ["disk/format/accepted", "disk/path"];

/// The blocks and the block length that the disk has after each format.
fn watch_formats(device: &Device) -> Arc<Mutex<Vec<(u64, u32)>>> {
    let (formats, mut is_formatting) = (Arc::new(Mutex::new(Vec::new())), false);
    let seen = formats.clone();
    device.hook(move |request, emulator| {
        let reply = emulator.execute(request).unwrap();
        let is_good = reply.status == Status::GOOD;
        is_formatting |= is_good && request.cdb[0] == 0x04;
        if is_good && request.cdb[0] == 0x00 && std::mem::take(&mut is_formatting) {
            let cdb = hex("9e 10 0 0 0 0 0 0 0 0 0 0 0 20 0 0");
            let request = Request { cdb: &cdb, data_out: &[], data_in: 32, timeout: Duration::from_secs(1) };
            let data = emulator.execute(&request).unwrap().data;
            let last_lba = u64::from_be_bytes(data[..8].try_into().unwrap());
            seen.lock().unwrap().push((last_lba + 1, u32::from_be_bytes(data[8..12].try_into().unwrap())));
        }
        Some(Ok(reply))
    });
    formats
}

fn run_at_lengths(device: &Device, filter: &[&str]) -> Run {
    let before = (device.capacity(), device.mode_pages());
    let run = device.run(&AT_LENGTHS, &options(Consent::Format, filter)).unwrap();
    assert_eq!((&run.incomplete, count(&run, Verdict::Error)), (&None, 0), "{:?}", run.notes);
    assert_eq!((device.capacity(), device.mode_pages()), before);
    run
}

#[rstest]
#[case::types_1_and_2("hgst-7k4000?pi_blocks=38400000000&", 3)]
#[case::every_type("disk?type=0&", 6)]
fn short_formats_of_20_tb_cost_little_more_than_one_whole_format(#[case] profile: &str, #[case] formats: usize) {
    const BLOCKS: u64 = 39_063_650_304;
    let device = Device::new(&format!("{profile}blocks={BLOCKS}"));
    let (formatted, mut options) = (watch_formats(&device), options(Consent::Format, &FEW));
    options.short_stroke = Some(1 << 30);
    options.filter.push("disk/write/*[at=above-2p32]".into());
    let run = device.run(&BUILTIN, &options).unwrap();
    assert!(run.cases.iter().any(|case| case.id.contains("above-2p32") && case.verdict == Verdict::Pass));
    let blocks: Vec<u64> = formatted.lock().unwrap().iter().map(|(blocks, _)| *blocks).collect();
    assert_eq!((blocks.len(), &device.capacity()[..8]), (formats, &(BLOCKS - 1).to_be_bytes()[..]));
    assert!(blocks.iter().sum::<u64>() <= BLOCKS / 10 * 12, "{blocks:?}");
}

#[rstest]
#[case::tries_each_length("hgst-7k4000", &[512, 512, 4096, 4096, 512], &[528])]
#[case::refuses_4096("hgst-c15k600", &[512, 512, 528, 528, 512], &[4096])]
#[case::starts_at_4096("disk?spt=0&block=4096&block_lengths=512", &[4096, 512, 4096], &[528])]
#[case::has_no_pi_at_4096("disk?spt=0&plain_lengths=4096", &[512, 512], &[528, 4096])]
#[case::has_no_pi_at_first("disk?spt=0&block=520&plain_lengths=520", &[512, 4096, 520], &[528])]
#[case::becomes_corrupt("disk?spt=0&variant=block-length-change-corrupts", &[512, 4096, 512], &[528])]
fn each_type_costs_one_format_at_each_length(#[case] profile: &str, #[case] lengths: &[u32], #[case] left_out: &[u32]) {
    let device = Device::new(profile);
    let formatted = watch_formats(&device);
    let run = run_at_lengths(&device, &FEW);
    assert_eq!(count(&run, Verdict::Fail), 0);
    assert_eq!(formatted.lock().unwrap().iter().map(|(_, length)| *length).collect::<Vec<_>>(), lengths);
    assert_eq!(
        Vec::from_iter(run.omitted),
        Vec::from_iter(left_out.iter().map(|&length| Omission::BlockLength(length)))
    );
}

#[test]
fn a_length_that_the_disk_does_not_list_is_never_selected() {
    let device = Device::new("disk?block_lengths=512");
    let run = run_at_lengths(&device, &["disk/path/write[type=1,block_length=4096]"]);
    assert!(reason(&run.cases[0]).contains("does not list 4096-byte blocks"));
    assert_eq!(device.sent(0x55).len() + device.sent(0x15).len() + device.sent(0x04).len(), 0);
}

#[test]
fn a_disk_that_answers_good_and_keeps_its_length_is_not_formatted() {
    let device = Device::new("hgst-7k4000");
    device.hook(|request, _| (request.cdb[0] == 0x55 && request.data_out[7] > 0).then(|| Ok(Reply::default())));
    let run = run_at_lengths(&device, &["disk/path/write[type=1,block_length=4096]"]);
    assert_eq!((reason(&run.cases[0]), device.formats().len()), ("the disk refuses 4096-byte blocks", 0));
}

#[rstest]
#[case("fast_format=0", &[0, 0, 0, 0, 0])]
#[case("fast_format=1", &[0, 0, 1, 1, 0])]
#[case("variant=fast-format-refuses-other-type", &[0, 0, 0, 0, 0])]
fn other_lengths_get_fast_formats_and_the_last_format_is_whole(#[case] keys: &str, #[case] expected: &[u8]) {
    let device = Device::new(&format!("hgst-7k4000?{keys}"));
    let run = run_at_lengths(&device, &FEW);
    let ffmt: Vec<u8> = device.sent(0x04).iter().filter(|sent| sent.good).map(|sent| sent.cdb[4]).collect();
    assert_eq!((&ffmt[..], count(&run, Verdict::Fail)), (expected, 0));
    assert_eq!(run.requirements.contains_key("sbc/fast-format"), expected.contains(&1));
}

#[rstest]
#[case("disk", 2)]
#[case("disk?block=4096", 0)]
fn a_suite_can_ask_for_a_block_length(#[case] profile: &str, #[case] formats: u32) {
    let device = Device::new(profile);
    let before = device.capacity();
    let cases = "
  - id: pass
    format: {type: 1, block_length: 4096}
    rests_on: disk/path/write
    steps: [{check: block_length == 4096 and verdict('disk/path/write') == 'pass'}]";
    let run = device.run_cases(cases, Consent::Format);
    assert_named_verdicts(&run);
    assert_eq!((run.formats, device.capacity()), (formats, before));
}

#[test]
fn a_suite_cannot_ask_for_an_impossible_block_length() {
    let error = load(suite_text("- {id: a, format: {type: 1, block_length: 0}, steps: [{check: 1}]}")).unwrap_err();
    assert!(error.to_string().contains("a block length"), "{error}");
}

#[test]
fn a_defect_at_another_length_is_found_and_can_be_repeated() {
    let folder = Folder::new();
    let run = "run emu:disk?block=512&spt=0&defect=read-4096-guard-unchecked --filter disk/read";
    folder.run(run).exits(0).says("blocks of 512 bytes");
    folder.run(&format!("{run} --block-length 512,4096 --json r.json")).exits(1).says("blocks of 512 and 4096 bytes");
    let result = folder.result("r.json");
    let repeat = result.cases.iter().find_map(|case| case.repeat.as_ref()).unwrap();
    folder.shell(repeat).exits(1);
}

#[test]
fn block_length_needs_consent_and_is_in_the_estimate() {
    let folder = Folder::new();
    folder.run("run iscsi://127.0.0.1:1/iqn.test/0 --allow-write --block-length 4096").exits(2).says("--allow-format");
    let dry_run = folder.run("run emu:hgst-7k4000?fast_format=1 --block-length 4096 --dry-run").exits(0);
    dry_run.says("type 2, type 1 at 4096 bytes, type 2 at 4096 bytes, type 0").says("10 min more for the fast formats");
}

#[rstest]
#[case("emu:hgst-7k4000 --filter disk/read/bad-field", "type2,guard,app-tag,ref-tag,512", "type3,intervals,4096")]
#[case("emu:disk?ref_chk=false&spt=0 --filter disk/read/bad-field", "guard", "ref-tag")]
#[case("emu:tape", "guard,crc32c,reed-solomon", "type1")]
#[case("emu:tape?methods=rs", "reed-solomon", "crc32c")]
fn run_and_report_fail_without_a_required_feature(#[case] run: &str, #[case] seen: &str, #[case] lacking: &str) {
    let folder = Folder::new();
    folder.run(&format!("run {run} --require {seen} --json r.json")).exits(0);
    let first = lacking.split(',').next().unwrap();
    let report = folder.run(&format!("report r.json --require {seen},{lacking}"));
    report.exits(1).says(&format!("fails: required, but not seen to work: {first}"));
}

#[rstest]
#[case("disk?standard=sbc5", "sbc/compare-pi", Standing::Fails)]
#[case("seagate-1200?standard=sbc3", "sbc/compare-checked", Standing::Fails)]
fn a_verify_that_compares_no_pi_fails(#[case] profile: &str, #[case] broken: &str, #[case] standing: Standing) {
    let device = Device::new(&format!("{profile}&defect=verify-pi-not-compared"));
    let run = device.run(&BUILTIN, &options(Consent::Format, &["disk/verify/bad-medium[type=1]"])).unwrap();
    let failed = run.cases.iter().find(|case| case.verdict == Verdict::Fail);
    assert_eq!((failed.and_then(|case| case.requirement.as_deref()), run.summary().standing), (Some(broken), standing));
    assert_eq!(run.requirements["sbc/compare-pi"].only_in.is_empty(), broken == "sbc/compare-pi");
}
