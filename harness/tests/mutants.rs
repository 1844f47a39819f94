//! The built-in suites as the only test of a mutated emulator. `tools/mutants/run` drives it.

use std::process::Command;

/// Between them, these disks reach each branch of the model that a profile can choose.
const DISKS: [&str; 8] = [
    "emu:disk",
    "emu:disk?variant=escapes-data-out",
    "emu:disk?variant=types-1-and-2",
    "emu:disk?variant=type3-only",
    "emu:disk?variant=unprotected",
    "emu:disk?variant=checks-guard-only",
    "emu:disk?variant=no-intervals",
    "emu:disk?standard=03-176r4",
];

#[test]
#[ignore = "repeats part of `piconform selftest`"]
fn no_disk_gets_a_finding() {
    for disk in DISKS {
        let output =
            Command::new(env!("CARGO_BIN_EXE_piconform")).args(["selftest", "--filter", disk]).output().unwrap();
        let text = String::from_utf8_lossy(&output.stdout);
        assert!(output.status.success() && text.contains(" 0 warn"), "{text}");
    }
}
