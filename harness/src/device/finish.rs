//! The end of a run: settles all that the record of changes still holds, and compares the device with how it was found.

use super::remedy::{self, Differences};
use super::restore::{self, Part};
use super::{BlockSet, Change, Consent, Device, DeviceError, Geometry, Io, Nexus, Result};
use super::{blocks, geometry, identity, snapshot, tape};
use piconform_scsi::cdb;
use std::time::Duration;

const FLUSH_TIMEOUT: Duration = Duration::from_secs(120);

/// They follow the clean-up. The last one learns of a reset that came after the others.
const PARTS: [Part; 6] =
    [compare_geometry, restore_capacity, tape::put_back, snapshot::restore_all_pages, verify_blocks, is_still_there];

/// Restores everything except the format, which the runner restores by running a case. `node` is the device's name in
/// the shell commands that the messages suggest.
pub(crate) fn finish(device: &mut Device<'_>, node: &str) -> Differences {
    let mut result = Ok(());
    if device.gate.consent > Consent::None && !device.is_lost() {
        identity::mark_unverified(device, Nexus::First);
        result = restore::clean_up_and(device, &PARTS);
    }
    let differences = remedy::describe(device, result.err(), node);
    if device.record.is_empty() {
        device.record.close();
    }
    differences
}

fn compare_geometry(device: &mut Device<'_>) -> Result {
    if device.state.is_disk() && device.record.found().is_some() { device.read_state() } else { Ok(()) }
}

fn restore_capacity(device: &mut Device<'_>) -> Result {
    if device.state.is_stale {
        compare_geometry(device)?;
    }
    match device.found_geometry().filter(|found| !found.needs_format_from(Geometry::of(&device.state))) {
        Some(found) if device.record.is_open(Change::Capacity) || device.record.is_open(Change::BlockLength) => {
            // A journal that is full must not keep this command from undoing the change.
            device.record.observe(Change::Capacity);
            geometry::select(device, found.blocks, found.block_length).map(drop)
        }
        _ => Ok(()),
    }
}

/// Flushes the cache, and reads back every block that the run has written since the last format. Those that are not
/// clean stay in the record.
fn verify_blocks(device: &mut Device<'_>) -> Result {
    if device.state.is_stale || !device.record.blocks.is_empty() {
        return Ok(());
    }
    let (written, mut unclean) = (device.record.written.shared_with(&device.gate.scratch), BlockSet::default());
    // The format that such a disk needs rewrites every block.
    if written.is_empty() || device.state.corrupt || device.has_undefined_pi() {
        device.record.forget_blocks();
        return Ok(());
    }
    flush(device)?;
    for piece in written.pieces(device.max_transfer_blocks().min(128)) {
        // The disk may have generated wrong PI, or kept the old PI. So write the blocks with PI from the host.
        if !blocks::is_clean(device, &piece)? {
            blocks::write_protected_zeros(device, &piece)?;
            flush(device)?;
            if !blocks::is_clean(device, &piece)? {
                unclean.add(piece);
            }
        }
    }
    (device.record.blocks, device.record.written) = (unclean.clone(), unclean.clone());
    if unclean.is_empty() {
        Ok(())
    } else {
        Err(DeviceError::Failed("zeros that it was given do not read back clean".into()))
    }
}

/// Sends SYNCHRONIZE CACHE. A disk that does not implement the command has no cache to flush.
fn flush(device: &mut Device<'_>) -> Result {
    let timeout = Some(device.settings.timeout.unwrap_or(FLUSH_TIMEOUT));
    let answer = device.send(Nexus::First, &Io { timeout, ..Io::without_data(&cdb::SYNCHRONIZE_CACHE) })?.answer;
    if device.condition(&answer).is_none() { Ok(()) } else { Err(DeviceError::refused("SYNCHRONIZE CACHE", answer)) }
}

fn is_still_there(device: &mut Device<'_>) -> Result {
    device.test_unit_ready(Nexus::First).map(drop)
}
