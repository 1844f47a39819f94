//! Runs the user's command of `--power-cycle`.

use super::{DeviceError, Result};
use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// The command may take so many time-outs of a SCSI command, but always [`LEAST_TIME`].
const TIMEOUTS: u32 = 10;
const LEAST_TIME: Duration = Duration::from_secs(20);

pub(super) fn time_limit(timeout: Duration) -> Duration {
    (timeout * TIMEOUTS).max(LEAST_TIME)
}

pub(super) fn run(command: &str, serial: &str, limit: Duration) -> Result {
    let failed = |how: String| DeviceError::Failed(format!("the command of --power-cycle {how}"));
    // A terminal sends Ctrl-C to a whole process group. In a group of its own, the command gets to switch the power on
    // again. Standard output may carry a report.
    let mut child = Command::new("sh")
        .args(["-c", command])
        .env("PICONFORM_SERIAL", serial)
        .stdin(Stdio::null())
        .stdout(std::io::stderr())
        .process_group(0)
        .spawn()
        .map_err(|cause| failed(format!("could not be run: {cause}")))?;
    let start = Instant::now();
    while start.elapsed() < limit {
        match child.try_wait().map_err(|cause| failed(format!("could not be waited for: {cause}")))? {
            Some(status) if status.success() => return Ok(()),
            Some(status) => return Err(failed(format!("failed ({status})"))),
            None => std::thread::sleep(Duration::from_millis(20)),
        }
    }
    let _ = killpg(Pid::from_raw(child.id().cast_signed()), Signal::SIGKILL);
    let _ = child.wait();
    Err(failed(format!("did not end within {} s, and was killed", limit.as_secs())))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_command_that_hangs_is_killed_with_its_children() {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("late");
        let command = format!("(sleep 1; touch {}) & sleep 60", file.display());
        let error = run(&command, "", Duration::from_millis(100)).unwrap_err();
        assert!(error.to_string().contains("was killed"), "{error}");
        std::thread::sleep(Duration::from_millis(1500));
        assert!(!file.exists());
    }
}
