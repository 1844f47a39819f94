//! Looks for signs that a medium holds somebody's data.

use super::signatures::{self, Sample};
use super::{
    Answer, BlockSet, Change, Condition, Consent, Device, DeviceKind, Result, blocks, preflight, snapshot, tape,
};
use piconform_scsi::asc;
use piconform_scsi::sense::SenseKey;

fn needs_force(reason: String) -> Option<String> {
    Some(format!("{reason}. --force overwrites it"))
}

/// Returns the reason if the medium must not be written without `--force`. A tape is moved.
pub(super) fn check(device: &mut Device<'_>) -> Result<Option<String>> {
    match device.state.kind {
        Some(DeviceKind::Disk) if !device.state.corrupt => on_disk(device),
        Some(DeviceKind::Tape) => {
            let (was_overwritten, objection) = (device.record.is_open(Change::TapeOverwrite), on_tape(device));
            note_unchecked(device, was_overwritten && objection.is_err());
            objection
        }
        Some(DeviceKind::Disk) => Ok(None),
        None => Ok(needs_force("it is neither a disk nor a tape drive, so it may hold anything".into())),
    }
}

/// Checks a cartridge that was loaded during the run. If it would have been refused at the start, the consent to write
/// is withdrawn.
pub(super) fn check_new_tape(device: &mut Device<'_>) -> Result {
    if !device.has_new_tape {
        return Ok(());
    }
    let was_overwritten = device.record.is_open(Change::TapeOverwrite);
    device.record.forget_tape();
    let mut examine = || -> Result<Option<String>> {
        let mut objection = preflight::readiness(device, Consent::None)?;
        device.has_new_tape = false;
        let position = if objection.is_none() { tape::position(device)? } else { None };
        snapshot::set_position(device, position)?;
        if objection.is_none() {
            objection = preflight::medium(device, device.gate.consent)?;
        }
        if objection.is_none() {
            objection = preflight::contents(device)?;
        }
        Ok(objection)
    };
    let objection = examine();
    device.has_new_tape |= objection.is_err();
    note_unchecked(device, was_overwritten && objection.is_err());
    if let Some(reason) = objection? {
        // The end of the run says so if this fails.
        let _ = device.persist(tape::put_back);
        device.gate.consent = Consent::None;
        device.consent_withdrawn = Some(format!("the tape was changed, and {reason}"));
    }
    Ok(())
}

/// A cartridge that cannot be checked may be another one, so it keeps its position.
fn note_unchecked(device: &mut Device<'_>, is_in_doubt: bool) {
    if is_in_doubt {
        device.note(
            "its cartridge could not be checked. If it is the overwritten one, this rewinds it: mt rewind".into(),
        );
    }
}

/// The reason for a medium whose first blocks cannot be read. `--force` is offered only where it can help.
fn unreadable(device: &Device<'_>, what: &str, answer: &Answer) -> Option<String> {
    match device.condition(answer) {
        None | Some(Condition::MediumError | Condition::Encrypted) => {
            needs_force(format!("{what} cannot be read ({answer}), so it may hold anything"))
        }
        Some(condition) => Some(condition.explain(answer)),
    }
}

fn on_disk(device: &mut Device<'_>) -> Result<Option<String>> {
    let (length, blocks) = (device.state.block_length() as u64, device.state.blocks());
    let mut sample = Sample::new(blocks.saturating_mul(length), length);
    let mut wanted = BlockSet::default();
    sample.places().iter().for_each(|bytes| wanted.add(bytes.start / length..bytes.end.div_ceil(length).min(blocks)));
    for piece in wanted.pieces(device.max_transfer_blocks().min(128)) {
        match blocks::read(device, piece.clone())? {
            Ok(data) => sample.add(piece.start.saturating_mul(length), data),
            // After the run's own erase, a disk may fail every read.
            Err(answer)
                if device.is_erased() && device.condition(&answer).is_none_or(|own| own == Condition::MediumError) => {}
            Err(answer) => return Ok(unreadable(device, "its first or last blocks", &answer)),
        }
    }
    Ok(signatures::on_disk(&sample).and_then(|name| needs_force(format!("it holds {name}"))))
}

fn on_tape(device: &mut Device<'_>) -> Result<Option<String>> {
    device.has_new_tape = false;
    // An interrupted run has overwritten a cartridge, but another may be in the drive now, and must keep its position.
    if device.record.is_open(Change::TapeOverwrite) {
        let position = tape::position(device)?;
        snapshot::set_position(device, position)?;
        device.record.settle(Change::TapeOverwrite);
    }
    if device.record.found().is_none_or(|found| found.position.is_none()) {
        return Ok(needs_force(
            "the drive does not report the tape's position, so the tape was not moved to check its contents".into(),
        ));
    }
    let rewound = tape::rewind(device)?;
    let (answer, data) = match rewound.is_good() {
        true => tape::read_first_block(device).map(|done| (done.answer, done.reply.data))?,
        false => (rewound, Vec::new()),
    };
    let readable = answer.is_good() || answer.has_key(SenseKey::NO_SENSE) || answer.has_key(SenseKey::BLANK_CHECK);
    let objection = match signatures::on_tape(&data) {
        Some(name) => needs_force(format!("it holds {name}")),
        // Some drives call a tape that has never been written a medium error.
        None if readable || answer.is(SenseKey::MEDIUM_ERROR, asc::RECORDED_ENTITY_NOT_FOUND) => None,
        None => unreadable(device, "its first block", &answer),
    };
    if objection.is_none() {
        if device.record.has_ever_had(Change::TapeOverwrite) {
            device.record.enter(Change::TapeOverwrite)?;
        }
        tape::rewind(device)?;
    }
    Ok(objection)
}
