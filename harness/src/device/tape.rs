//! The device layer's own commands to a tape drive.

use super::{Completion, Device, Io, Nexus, Result};
use piconform_scsi::cdb;
use std::time::Duration;

/// How long a command may take that moves the tape.
const MOTION_TIMEOUT: Duration = Duration::from_secs(1800);
/// ILLEGAL COMMAND WHILE IN EXPLICIT ADDRESS MODE.
const NEEDS_EXPLICIT_ADDRESS: (u8, u8) = (0x20, 0x06);

/// What has happened to the cartridge.
#[derive(Default)]
pub(super) struct Progress {
    pub moved: bool,
    /// The drive has reported a new cartridge, which has not been looked at.
    pub is_new: bool,
}

fn send_motion(device: &mut Device<'_>, io: Io<'_>) -> Result<Completion> {
    device.send(Nexus::First, &Io { timeout: Some(device.settings.timeout.unwrap_or(MOTION_TIMEOUT)), ..io })
}

/// Whether the drive has rewound.
pub(super) fn rewind(device: &mut Device<'_>) -> Result<bool> {
    let mut attempt = || send_motion(device, Io::without_data(&cdb::REWIND)).map(|done| done.answer.is_good());
    // The first try may only collect a deferred error.
    let rewound = attempt()? || attempt()?;
    device.undo.setup.drop_volatile();
    device.tape.moved = false;
    Ok(rewound)
}

/// Reads the block at the beginning, where the tape must stand.
pub(super) fn read_first_block(device: &mut Device<'_>) -> Result<Completion> {
    let length = device.link.capabilities.max_transfer.min(1 << 16);
    let done = send_motion(device, Io::reading(&cdb::tape_read_6(length), length))?;
    if done.answer.code().is_some_and(|code| (code.asc, code.ascq) == NEEDS_EXPLICIT_ADDRESS) {
        return send_motion(device, Io::reading(&cdb::tape_read_16(length), length));
    }
    Ok(done)
}
