//! Entry points for the fuzz targets in `tools/fuzz`. They exist only under `--cfg fuzzing`.

use crate::{dix, vhost};

/// The sense data in a line of tracefs, if it reports a command that has ended.
pub fn sense_in_trace_line(line: &str) -> Option<Vec<u8>> {
    dix::event::Event::parse(line).map(|event| event.sense)
}

/// The sense data in a response of vhost-scsi, if it reports a command that was delivered.
pub fn sense_in_vhost_response(bytes: &[u8]) -> Option<Vec<u8>> {
    let _ = vhost::wire::reset_outcome(bytes);
    vhost::wire::Response::parse(bytes).ok().map(|response| response.sense)
}
