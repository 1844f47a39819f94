//! The second mode: each kind of mishap at every command of a short job, for each flag.

use super::mishap::Mishap;
use super::scenario::Scenario;
use super::setup::{History, Route, Setup, Task};
use super::tally::Tally;
use rstest::rstest;

/// It arrives in type 0, has fewer blocks with PI than without, and has a write cache.
const DRIVE: &str = "hgst-7k4000?holds=500000:c0ffee&write_cache=256&format_polls=20";
const DISK: &str = "disk?holds=500000:c0ffee&blocks=1000000&write_cache=256&sanitize=true";
const NODE: Route = Route::Node { max_cdb: 32 };

#[rstest]
#[case::no_consent("no consent", DISK, NODE, Task::Run, "--filter disk/claims")]
#[case::write(
    "write",
    DISK,
    Route::Iscsi,
    Task::Run,
    "--allow-write --filter disk/persistence/second-nexus[type=1,intervals=one]"
)]
#[case::stream(
    "stream",
    DISK,
    NODE,
    Task::Run,
    "--allow-write --filter disk/sequence/random[type=1,intervals=one] --sequence-length 40 --seed 2"
)]
#[case::streams_and_formats(
    "streams-and-formats",
    DISK,
    Route::Iscsi,
    Task::Run,
    "--allow-format --filter disk/newer-writes/generated[type=1,intervals=one,cmd=write_stream16] --filter disk/newer-writes/generated[type=2,intervals=*,cmd=write_stream32] --filter disk/newer-writes/generated[type=3,intervals=one,cmd=write_stream16]"
)]
#[case::format("format", DRIVE, NODE, Task::Run, "--allow-format --filter disk/path/write[type=1,intervals=one]")]
#[case::leave_format(
    "leave-format",
    DRIVE,
    Route::Iscsi,
    Task::Run,
    "--allow-format --leave-format --filter disk/format/accepted[type=2,intervals=one]"
)]
#[case::short_stroke(
    "short-stroke",
    DISK,
    Route::Iscsi,
    Task::Run,
    "--allow-format --short-stroke 128MiB --filter disk/format/accepted[type=3,intervals=one]"
)]
#[case::block_length(
    "block-length",
    DRIVE,
    NODE,
    Task::Run,
    "--allow-format --block-length 512,4096 --filter disk/path/write[type=1,intervals=one,block_length=4096]"
)]
#[case::fast_format(
    "fast-format",
    "disk?holds=500000:c0ffee&blocks=1000000&variant=fast-format-leaves-old-pi,block-length-change-corrupts",
    Route::Iscsi,
    Task::Run,
    "--allow-format --block-length 512,4096 --short-stroke 128MiB --filter disk/format/accepted[type=2,intervals=many,block_length=4096]"
)]
#[case::sanitize(
    "sanitize",
    DISK,
    Route::Iscsi,
    Task::Run,
    "--allow-format --allow-sanitize --filter disk/erase/erase[type=1,intervals=one]"
)]
#[case::wear(
    "wear",
    DISK,
    NODE,
    Task::Run,
    "--allow-write --allow-wear --filter disk/persistence/uncorrectable[type=1,intervals=one*"
)]
#[case::power_cycle(
    "power-cycle",
    DISK,
    Route::Iscsi,
    Task::Run,
    "--allow-write --power-cycle COMMAND --filter disk/outage/*[type=1,intervals=one]"
)]
#[case::roles(
    "roles",
    DISK,
    Route::Iscsi,
    Task::Run,
    "--allow-format --role peer=/dev/peer --role parity=/dev/parity --filter xor/raid/*[type=0,intervals=one,cmd=xdwrite10]"
)]
#[case::shard("shard", DRIVE, Route::Iscsi, Task::Run, "--allow-format --shard 1/2 --filter disk/path/read")]
#[case::archive("archive", "tape?label=KEEP&position=3", NODE, Task::Run, "--allow-write --filter tape/path")]
#[case::force(
    "force",
    "tape?label=KEEP&position=3&block=512",
    NODE,
    Task::Run,
    "--allow-write --force --filter tape/path"
)]
#[case::stress("stress", DISK, Route::Iscsi, Task::Stress, "--allow-write")]
#[case::scan("scan", DISK, Route::Iscsi, Task::Scan, "")]
fn each_mishap_at_every_command_harms_no_device(
    #[case] job: &str,
    #[case] profile: &str,
    #[case] route: Route,
    #[case] task: Task,
    #[case] line: &str,
) {
    let stride: usize = std::env::var("SIMULATOR_STRIDE").map_or(12, |text| text.parse().unwrap());
    let flags = format!(" {line} --resume journal")
        .split(" --")
        .filter(|flag| !flag.trim().is_empty())
        .map(|flag| format!("--{flag}"))
        .collect();
    let setup =
        Setup { profile: profile.into(), history: History::UnsavedModes, route, erase_spoils_reads: true, task, flags };
    let mut tally = Tally::default();
    let usual = tally.play(job, &setup, &[], || Scenario::undisturbed(&setup)).unwrap_or_default();
    println!("{job}: {} commands", usual.commands.len());
    for at in 0..usual.commands.len() {
        // With a stride, each command still meets some of the mishaps.
        for (kind, mishap) in Mishap::ALL.into_iter().enumerate().filter(|(kind, _)| (at + kind) % stride == 0) {
            let (name, plan) = (format!("{job} {at}/{kind}"), [(at, mishap)]);
            if tally.wants(&name) {
                tally.play(&name, &setup, &plan, || Scenario::check(&setup, &usual, &plan, (at * 100 + kind) as u64));
            }
        }
    }
    tally.assert_clean();
    assert!(usual.commands.len() > 15, "the job sends too little to test anything");
}
