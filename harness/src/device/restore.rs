//! The clean-up after a case: it recovers the path, releases reservations, restores mode pages, and overwrites the
//! written blocks with zeros.

use super::undo::{OldMode, Setup};
use super::{Answer, BlockSet, Device, DeviceError, Io, Result, blocks, contents, modes};
use piconform_scsi::op::RELEASE_6;
use piconform_scsi::opcode::Opcode;

/// How often a step is tried. The path can fail again meanwhile, and a tape may first report a deferred error.
pub(super) const TRIES: usize = 3;

/// Undoes all changes since the last call. A change that cannot be undone stays in the log for the next call.
pub(crate) fn clean_up(device: &mut Device<'_>) -> Result {
    device.undo.setup = Setup::Nothing;
    device.abandon_queue();
    let mut result = Ok(());
    for _ in 0..TRIES {
        device.recover()?;
        result = undo(device);
        if !matches!(result, Err(DeviceError::Fault(_) | DeviceError::Reset)) {
            break;
        }
    }
    (device.link.second, device.undo.setup) = (None, Setup::Nothing);
    result
}

fn undo(device: &mut Device<'_>) -> Result {
    release(device)?;
    if device.state.is_stale {
        device.read_state()?;
    }
    // Blocks are cleaned even if a page stays changed.
    let modes = restore_modes(device);
    if let Err(DeviceError::Fault(_) | DeviceError::Changed(_)) = modes {
        return modes;
    }
    clean_blocks(device).and(contents::check_new_tape(device)).and(modes)
}

/// Releases the reservations of a case. A host's I_T nexus outlasts the run, so its reservation would lock out every
/// other host.
fn release(device: &mut Device<'_>) -> Result {
    while let Some(&(nexus, code)) = device.undo.reservations.last() {
        let cdb = Opcode { code, service_action: None }.blank_cdb(if code == RELEASE_6 { 6 } else { 10 });
        if let Err(fault @ (DeviceError::Fault(_) | DeviceError::Changed(_))) =
            device.send(nexus, &Io::without_data(&cdb))
        {
            return Err(fault);
        }
        device.undo.reservations.pop();
    }
    Ok(())
}

fn restore_modes(device: &mut Device<'_>) -> Result {
    let mut result = Ok(());
    // A page that all I_T nexuses share may be in the log twice. Going backwards restores its earliest value last.
    for at in (0..device.undo.modes.len()).rev() {
        let (old, mut restored) = (device.undo.modes[at].clone(), Ok(()));
        for _ in 0..TRIES {
            restored = restore_mode(device, &old);
            if !matches!(restored, Err(DeviceError::Refused { .. })) {
                break;
            }
        }
        match restored {
            Ok(()) => drop(device.undo.modes.remove(at)),
            Err(DeviceError::Fault(_) | DeviceError::Changed(_)) => return restored,
            Err(_) => result = restored,
        }
    }
    // Each MODE SELECT to a tape carries the header, so the one that restores a page has logged the header again.
    if result.is_ok() {
        device.undo.modes.clear();
    }
    result
}

fn restore_mode(device: &mut Device<'_>, old: &OldMode) -> Result {
    device.undo.setup.drop_volatile();
    let Some(now) = modes::current(device, old.nexus, old.part)?.filter(|page| page.user != old.bytes) else {
        return Ok(());
    };
    let refusal = select(device, old, &old.bytes)?;
    if refusal.is_none() {
        return Ok(());
    }
    // The page may differ in a field that the device keeps itself, such as a tape's active partition.
    let merged = modes::with_changeable_bits(device, old.part, &now.user, &old.bytes)?;
    let refusal = match refusal {
        _ if merged == now.user => None,
        _ if merged != old.bytes => select(device, old, &merged)?,
        refusal => refusal,
    };
    refusal.map_or(Ok(()), |answer| Err(DeviceError::refused("the MODE SELECT that puts a page back", answer)))
}

/// Sends MODE SELECT with these bytes, and returns the answer if the device refuses it.
fn select(device: &mut Device<'_>, old: &OldMode, bytes: &[u8]) -> Result<Option<Answer>> {
    let (cdb, data) = modes::selection(device, old.nexus, old.part, bytes)?;
    let answer = device.send(old.nexus, &Io::writing(&cdb, &data))?.answer;
    if modes::falls_back(device, &answer) {
        return select(device, old, bytes);
    }
    device.undo.setup.drop_volatile();
    Ok(Some(answer).filter(|answer| !answer.is_good()))
}

fn clean_blocks(device: &mut Device<'_>) -> Result {
    // A format may have reduced the capacity, so some of the blocks may no longer exist.
    let dirty = device.undo.blocks.shared_with(&device.gate.scratch);
    if !device.state.corrupt {
        for piece in dirty.pieces(device.max_transfer_blocks().min(0xFFFF)) {
            blocks::write_zeros(device, piece)?;
        }
    }
    device.undo.blocks = BlockSet::default();
    Ok(())
}
