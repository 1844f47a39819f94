//! The commands that inspect and generate, and what a run shows while it works.

use crate::rig::*;
use crate::safety::assert_untouched;
use rstest::rstest;
use std::io::Read;

#[rstest]
#[case("probe emu:disk?type=2&block=4096", "type 2")]
#[case("probe emu:tape", "tape")]
#[case("list --filter disk/path/read", "disk/path/read[type=1,intervals=one]\n")]
#[case("list --requirements", "sbc/write-guard\n")]
#[case("explain disk/path/write[type=1,intervals=one]", "rests on: disk/path/read")]
#[case("explain SBC/Write-Guard", "table: sbc/wrprotect")]
#[case("explain sbc/wrprotect", "0B/10/01")]
#[case("completions bash", "--allow-format")]
#[case("completions zsh", "#compdef piconform")]
#[case("man", ".TH piconform 1")]
#[case("--version", env!("CARGO_PKG_VERSION"))]
#[case("run --help", "Exit codes:")]
fn a_command_prints(#[case] line: &str, #[case] text: &str) {
    let ended = Folder::new().run(line).exits(0);
    assert!(ended.stdout.contains(text) && ended.stderr.is_empty(), "{ended:?}");
}

#[rstest]
#[case("explain sbc/write-gaurd", "did you mean `sbc/write-guard`?")]
#[case("list --filter nothing", "matches no case")]
#[case("probe no-such-node", "no-such-node")]
#[case("probe emu:floppy", "floppy")]
#[case("diff a.json b.json", "a.json")]
#[case("", "Usage")]
fn a_command_refuses(#[case] line: &str, #[case] cause: &str) {
    Folder::new().run(line).exits(2).says(cause);
}

#[test]
fn list_prints_each_id_once() {
    let listed = Folder::new().run("list").exits(0).stdout;
    assert!(listed.lines().eq(BUILTIN.ids()));
    assert_eq!(listed.lines().collect::<std::collections::HashSet<_>>().len(), listed.lines().count());
}

#[rstest]
fn probe_changes_nothing_and_lists_a_portal(
    #[values("disk?serial=S1", "tape?serial=S1&label=A&position=2")] profile: &str,
) {
    let (device, folder) = (Device::new(profile), Folder::new());
    let served = device.serve();
    folder.run(&format!("probe {}", served.url)).exits(0).says("S1").says("with --allow-format, a run would");
    let portal = served.url.split('/').nth(2).unwrap();
    folder.run(&format!("probe iscsi://{portal}")).exits(0).says(&served.url);
    folder.run(&format!("run iscsi://{portal}")).exits(2).says("only a portal");
    assert_untouched(&device, profile.starts_with("tape"));
}

#[rstest]
#[case("suite", "cases")]
#[case("profile", "device")]
#[case("baseline", "known")]
fn a_schema_is_json_that_names_the_files_keys(#[case] kind: &str, #[case] key: &str) {
    let text = Folder::new().run(&format!("schema {kind}")).exits(0).stdout;
    assert!(serde_json::from_str::<serde_json::Value>(&text).unwrap()["$schema"].is_string());
    assert!(text.contains(&format!("\"{key}\"")));
}

#[test]
fn each_subcommand_has_a_man_page() {
    let folder = Folder::new();
    folder.run("man --dir pages").exits(0);
    assert!(folder.read("pages/piconform-run.1").contains("allow\\-format"));
}

#[test]
fn verbose_traces_each_command_decoded() {
    let (disk, folder) = (Device::new("disk"), Folder::with_suite(crate::undoing::PLANTING));
    let served = disk.serve();
    let ended = folder.run(&format!("run {} --suite t.yaml --allow-write -v", served.url)).exits(0);
    // The initiator's own INQUIRY, with which it confirms the LUN, is no part of the run.
    assert_eq!(ended.stderr.matches("] -> ").count(), disk.log().len() - 1);
    ended.says("READ (12) lba=2049 blocks=2 rdprotect=1 [a8 20 00 00 08 01 00 00 00 02 00 00] -> ").says("0B/10/01");
}

#[test]
fn a_terminal_gets_a_bar_for_each_target_and_a_pipe_gets_lines() {
    let (folder, line) = (Folder::new(), "run emu:disk?latency_ms=1 emu:disk?type=2&latency_ms=1 --filter disk/path");
    let piped = folder.run(line).exits(0).says("emu:disk?latency_ms=1: 10 of 10 cases, 0 failed");
    assert!(!piped.stdout.contains('\u{1b}') && !piped.stderr.contains('\u{1b}'));

    let size = nix::pty::Winsize { ws_row: 24, ws_col: 120, ws_xpixel: 0, ws_ypixel: 0 };
    let terminal = nix::pty::openpty(&size, None).unwrap();
    // A copy, unlike the original, is closed in the children of other tests.
    let slave = terminal.slave.try_clone().unwrap();
    drop(terminal.slave);
    let child = folder.command(line).env("TERM", "xterm").stderr(slave).spawn().unwrap();
    let mut screen = Vec::new();
    // Reading ends with an error once the other side is closed.
    let _ = std::fs::File::from(terminal.master).read_to_end(&mut screen);
    Ended::of(child).exits(0);
    let screen = String::from_utf8_lossy(&screen);
    assert!(screen.contains('█') && screen.contains("/10") && !screen.contains(" cases, "), "{screen}");
    assert!(screen.contains("…sk?latency_ms=1") && screen.contains("…=2&latency_ms=1"));
}
