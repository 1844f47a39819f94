//! Looks for signs that a medium holds somebody's data.

use super::signatures::{self, END_BYTES, START_BYTES};
use super::{BlockSet, Consent, Device, DeviceKind, Nexus, Result, blocks, tape};
use piconform_scsi::sense::SenseKey;
use std::ops::Range;

const MEDIUM_NOT_PRESENT: u8 = 0x3A;
const RECORDED_ENTITY_NOT_FOUND: u8 = 0x14;

/// Why writing to the medium needs `--force`, if it does. This moves a tape.
pub(crate) fn look(device: &mut Device<'_>) -> Result<Option<String>> {
    match device.state.kind {
        Some(DeviceKind::Disk) if !device.state.corrupt => on_disk(device),
        Some(DeviceKind::Tape) => on_tape(device),
        Some(DeviceKind::Disk) => Ok(None),
        None => Ok(Some("it is neither a disk nor a tape drive, so it may hold anything".into())),
    }
}

/// Looks at a cartridge that was loaded during the run, and shuts the gate if it needs `--force`.
pub(super) fn check_new_tape(device: &mut Device<'_>) -> Result {
    if !device.tape.is_new {
        return Ok(());
    }
    let contents = on_tape(device);
    device.tape.is_new |= contents.is_err();
    if let Some(reason) = contents? {
        device.gate.consent = Consent::None;
        device.withdrawn = Some(format!("the tape was changed, and {reason}. --force overwrites it"));
    }
    Ok(())
}

fn on_disk(device: &mut Device<'_>) -> Result<Option<String>> {
    let (length, blocks) = (device.state.block_length(), device.state.blocks());
    let span = |bytes: usize| (bytes.div_ceil(length) as u64).min(blocks);
    let (Some(start), Some(end)) =
        (read(device, 0..span(START_BYTES))?, read(device, blocks - span(END_BYTES)..blocks)?)
    else {
        return Ok(Some("its first or last blocks cannot be read, so it may hold anything".into()));
    };
    Ok(signatures::on_disk(&start, &end, length).map(|name| format!("it holds {name}")))
}

fn read(device: &mut Device<'_>, range: Range<u64>) -> Result<Option<Vec<u8>>> {
    let mut data = Vec::new();
    for piece in BlockSet::from(range).pieces(device.longest().min(128)) {
        match blocks::read(device, piece)? {
            Ok(mut part) => data.append(&mut part),
            Err(_) => return Ok(None),
        }
    }
    Ok(Some(data))
}

fn on_tape(device: &mut Device<'_>) -> Result<Option<String>> {
    let ready = device.test_unit_ready(Nexus::First)?;
    device.tape.is_new = false;
    if ready.is(SenseKey::NOT_READY, MEDIUM_NOT_PRESENT) {
        return Ok(None);
    }
    let rewound = tape::rewind(device)?;
    let first = tape::read_first_block(device)?;
    tape::rewind(device)?;
    let answer = &first.answer;
    let readable = answer.is_good() || answer.has_key(SenseKey::NO_SENSE) || answer.has_key(SenseKey::BLANK_CHECK);
    // Some drives call a tape that has never been written a medium error.
    let known = rewound && (readable || answer.is(SenseKey::MEDIUM_ERROR, RECORDED_ENTITY_NOT_FOUND));
    let unknown = || (!known).then(|| format!("its first block cannot be read ({answer}), so it may hold anything"));
    Ok(signatures::on_tape(&first.reply.data).map(|name| format!("it holds {name}")).or_else(unknown))
}
