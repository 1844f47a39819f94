//! Standard output. A write that fails does not stop the command, which may have a device to put back, but it is an
//! error once the command has ended.

use super::{INCOMPLETE, print_error};
use std::io::{self, ErrorKind, Write};
use std::process::ExitCode;
use std::sync::OnceLock;

static FIRST_FAILURE: OnceLock<io::Error> = OnceLock::new();

pub(super) fn show(text: &str) {
    let mut stdout = io::stdout().lock();
    note(stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()));
}

/// Remembers the first failed write. A closed pipe is not an error: a reader such as `head` wanted no more.
pub(super) fn note(written: io::Result<()>) {
    if let Some(cause) = written.err().filter(|cause| cause.kind() != ErrorKind::BrokenPipe) {
        let _ = FIRST_FAILURE.set(cause);
    }
}

/// The exit code of a command that would end with `code` if all its output had been written.
pub(super) fn close(code: ExitCode) -> ExitCode {
    note(io::stdout().flush());
    let Some(cause) = FIRST_FAILURE.get() else {
        return code;
    };
    print_error(&format!("cannot write to standard output: {cause}"));
    if code == ExitCode::SUCCESS { ExitCode::from(INCOMPLETE) } else { code }
}
