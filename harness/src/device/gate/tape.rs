//! What the commands of SSC do to a tape.

use super::{Cdb, Change, Consent, Effect, Kind};
use piconform_scsi::op::tape::*;

pub(super) fn classify(cdb: Cdb<'_>) -> Option<Effect> {
    let moves = Effect::needing(Consent::Write).of_kind(Kind::Stateful).changing([Change::TapeMotion]);
    match cdb.byte(0) {
        READ_BLOCK_LIMITS | READ_POSITION | REPORT_DENSITY_SUPPORT => Some(Effect::default()),
        REWIND | SPACE_6 | SPACE_16 | LOCATE_10 | LOCATE_16 => Some(moves),
        // Reading moves the tape too, and RECOVER BUFFERED DATA empties the buffer.
        READ_6 | READ_16 | READ_REVERSE_6 | READ_REVERSE_16 | VERIFY_6 | VERIFY_16 | RECOVER_BUFFERED_DATA => {
            Some(moves)
        }
        WRITE_6 | WRITE_16 | WRITE_FILEMARKS_6 | WRITE_FILEMARKS_16 => {
            Some(moves.of_kind(Kind::Records).changing([Change::TapeOverwrite]))
        }
        ERASE_6 | ERASE_16 => Some(moves.of_kind(Kind::ErasesTape).changing([Change::TapeOverwrite])),
        _ => None,
    }
}
