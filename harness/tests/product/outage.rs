//! `--power-cycle`: the user's script, and what happens if it does not do its job.

use crate::rig::{Device, Ended, Folder, check_condition};
use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use std::os::unix::process::CommandExt;
use std::time::Duration;

const CASE: &str = "--allow-write --filter disk/outage/power[type=1,intervals=one]";

#[test]
fn a_script_that_cuts_no_power_or_fails_earns_no_pass() {
    let (disk, folder) = (Device::new("disk"), Folder::new());
    let (served, pages) = (disk.serve(), disk.mode_pages());
    let line = format!("run {} {CASE} --json out.json", served.url);
    for (flag, reason) in [
        ("", "needs --power-cycle"),
        ("--power-cycle true", "no sign that it had been off"),
        ("--power-cycle false", "the command of --power-cycle failed"),
    ] {
        folder.run(&format!("{line} {flag}"));
        assert!(folder.read("out.json").contains(reason), "{flag}");
        assert!(disk.reads_clean() && disk.mode_pages() == pages);
    }
}

#[test]
fn the_script_runs_only_with_consent_and_the_case_waits_for_the_disk() {
    let (disk, folder) = (Device::new("disk"), Folder::new());
    let served = disk.serve();
    folder.write("cut.sh", "echo $PICONFORM_SERIAL > cut");
    let run = |flags: &str| {
        let mut command = folder.command(&format!("run {} {flags}", served.url));
        command.args(["--power-cycle", "sh cut.sh"]).output().unwrap().status.code()
    };
    run("--filter disk/outage/power");
    run(&format!("{CASE} --dry-run"));
    assert!(!folder.path("cut").exists());

    let (cut, mut answers) =
        (folder.path("cut"), vec![(2, 0x04, 0x03), (2, 0x04, 0x03), (2, 0x04, 0x03), (6, 0x29, 0x01)]);
    disk.hook(move |request, _| {
        let (key, asc, ascq) = (request.cdb[0] == 0 && cut.exists()).then(|| answers.pop())??;
        Some(Ok(check_condition(key, asc, ascq)))
    });
    assert_eq!(run(CASE), Some(0));
    assert!(folder.read("cut").starts_with("EMU"));
}

#[test]
fn ctrl_c_lets_the_script_switch_the_power_on_again() {
    let (disk, folder) = (Device::new("disk"), Folder::new());
    let (served, pages) = (disk.serve(), disk.mode_pages());
    let mut command = folder.command(&format!("run {} --allow-write --filter disk/outage", served.url));
    let child = command.args(["--power-cycle", ": > off; sleep 1; : > on"]).process_group(0).spawn().unwrap();
    let is_off = (0..6000).any(|_| {
        std::thread::sleep(Duration::from_millis(10));
        folder.path("off").exists()
    });
    // A terminal signals the whole process group.
    killpg(Pid::from_raw(child.id() as i32), Signal::SIGINT).unwrap();
    Ended::of(child).exits(3).says("interrupted");
    assert!(is_off && folder.path("on").exists());
    assert!(disk.reads_clean() && disk.mode_pages() == pages);
}
