//! The end of a run: restores the device, and compares it with its state at the start.

use super::{
    BlockSet, Consent, Device, DeviceError, Geometry, Io, Nexus, Result, blocks, geometry, identity, restore, snapshot,
    tape,
};
use piconform_scsi::cdb;
use std::time::Duration;

const FLUSH_TIMEOUT: Duration = Duration::from_secs(120);

/// What differs from the start of the run. Each text includes the shell command that repairs the difference.
#[derive(Debug, Default)]
pub(crate) struct Differences {
    /// The format, the block length or the capacity. The user may have asked for that.
    pub geometry: Option<String>,
    pub others: Vec<String>,
}

/// Restores everything except the format, which the runner restores by running a case. `node` is the device's name in
/// the shell commands that the messages suggest.
pub(crate) fn finish(device: &mut Device<'_>, node: &str) -> Differences {
    let mut others = Vec::new();
    let mut result = Ok(());
    if device.gate.consent > Consent::None && !device.is_lost() {
        // The path may fail, or the device may be reset, during this last clean-up too.
        for _ in 0..restore::TRIES {
            others.clear();
            result = put_back(device, node, &mut others);
            if !matches!(result, Err(DeviceError::Fault(_) | DeviceError::Reset)) || device.recover().is_err() {
                break;
            }
        }
    }
    let cause = result.err().map(|error| format!(" ({error})")).unwrap_or_default();
    match undo_left(device, node) {
        Some(left) => others.push(format!("it could not be cleaned up{cause}: {left}")),
        None if !cause.is_empty() => others.push(format!("it could not be compared with how it was found{cause}")),
        None => {}
    }
    if device.tape.moved && device.consent_withdrawn.is_none() {
        others.push("the tape has been moved, and the host does not know its position. Run `mt rewind`".into());
    }
    Differences { geometry: geometry_difference(device, node), others }
}

fn put_back(device: &mut Device<'_>, node: &str, differences: &mut Vec<String>) -> Result {
    identity::mark_unverified(device, Nexus::First);
    // Whatever the clean-up cannot undo stays in the undo log, and `undo_left` reports it.
    let cleaned = restore::clean_up(device);
    if let Err(DeviceError::Fault(_) | DeviceError::Changed(_) | DeviceError::Interrupted) = cleaned {
        return cleaned;
    }
    let Some(found) = device.found.clone().filter(|_| device.consent_withdrawn.is_none()) else {
        return cleaned;
    };
    if device.state.is_disk() {
        device.read_state()?;
    }
    if let Some(wanted) = found.geometry.filter(|wanted| !wanted.needs_format_from(Geometry::of(&device.state)))
        && device.gate.consent == Consent::Format
    {
        geometry::select(device, wanted.blocks, wanted.block_length)?;
    }
    if device.state.is_tape() {
        differences.extend(tape::put_back(device, found.position)?);
    }
    differences.extend(snapshot::restore_modes(device, &found, node)?);
    if cleaned.is_ok() && !device.state.corrupt {
        differences.extend(verify_blocks(device, node)?);
    }
    cleaned
}

/// Flushes the cache, and reads back every block that the run has written since the last format.
fn verify_blocks(device: &mut Device<'_>, node: &str) -> Result<Option<String>> {
    let (written, mut unclean) = (device.undo.written.shared_with(&device.gate.scratch), BlockSet::default());
    if written.is_empty() {
        return Ok(None);
    }
    let mut flushed = flush(device)?;
    for piece in written.pieces(device.max_transfer_blocks().min(128)) {
        // The disk may have generated wrong PI, or kept the old PI. So write the blocks with PI from the host.
        if !blocks::is_clean(device, &piece)? {
            blocks::write_protected_zeros(device, &piece)?;
            flushed = flush(device)?;
            if !blocks::is_clean(device, &piece)? {
                unclean.add(piece);
            }
        }
    }
    device.undo.blocks = BlockSet::default();
    Ok(match flushed {
        _ if !unclean.is_empty() => Some(format!(
            "some of the blocks {unclean} hold bad PI or cannot be read. {}",
            rewriting(device, &unclean, node)
        )),
        Some(answer) => {
            Some(format!("its cache could not be flushed ({answer}). Run `sg_sync {node}` before you remove it"))
        }
        None => None,
    })
}

/// Sends SYNCHRONIZE CACHE, and returns the answer if it reports a failure. A disk that does not implement the command
/// has no cache to flush.
fn flush(device: &mut Device<'_>) -> Result<Option<super::Answer>> {
    let io = Io {
        timeout: Some(device.settings.timeout.unwrap_or(FLUSH_TIMEOUT)),
        ..Io::without_data(&cdb::SYNCHRONIZE_CACHE)
    };
    let answer = device.send(Nexus::First, &io)?.answer;
    Ok(device.condition(&answer).map(|_| answer))
}

fn rewriting(device: &Device<'_>, blocks: &BlockSet, node: &str) -> String {
    let length = device.state.block_length();
    let command = |range: &std::ops::Range<u64>| {
        format!(
            "sg_dd if=/dev/zero of={node} blk_sgio=1 bs={length} seek={} count={}",
            range.start,
            range.end - range.start
        )
    };
    format!("This rewrites them: {}", blocks.ranges().iter().map(command).collect::<Vec<_>>().join("; "))
}

/// Describes the changes that are still in the undo log.
fn undo_left(device: &Device<'_>, node: &str) -> Option<String> {
    let (blocks, modes) = (&device.undo.blocks, device.has_changed_modes());
    let reserved = !device.undo.reservations.is_empty();
    let left = [
        (!blocks.is_empty()).then(|| format!("blocks {blocks} may hold bad PI")),
        modes.then(|| "mode pages may be changed".to_owned()),
        reserved.then(|| "it may be reserved".to_owned()),
    ];
    let mut text = left.into_iter().flatten().reduce(|first, next| format!("{first}, and {next}"))?;
    if modes || reserved {
        text += &format!(". This restores its saved settings: sg_reset --device --no-esc {node}");
    }
    if !blocks.is_empty() {
        text += &format!(". {}", rewriting(device, blocks, node));
    }
    Some(text)
}

fn geometry_difference(device: &Device<'_>, node: &str) -> Option<String> {
    let (wanted, now) = (device.found.as_ref()?.geometry?, Geometry::of(&device.state));
    let state =
        now.map_or_else(|| "may still be formatting, or have no format".into(), |now| format!("is left as {now}"));
    (now != Some(wanted))
        .then(|| format!("it {state}. This makes it {wanted} again: {}", wanted.command_from(now, node)))
}
