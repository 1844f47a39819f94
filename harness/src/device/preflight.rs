//! Checks whether a device can be tested. This is done before the run, and again when an answer suggests that the
//! device has a problem.

use super::modes::{self, ModePart};
use super::state::{FORMATTING, SANITIZING};
use super::{
    Answer, BlockSet, Change, Condition, Consent, Device, DeviceError, Io, Nexus, Result, blocks, contents, siblings,
    tape, zones,
};
use piconform_scsi::block::Direction;
use piconform_scsi::{bytes, cdb};
use std::ops::Range;
use std::time::Duration;

/// A large disk can take half a minute to spin up.
const START_TIMEOUT: Duration = Duration::from_secs(120);

/// Why a device cannot be tested, and what the user can do about it. `None` if it can be tested.
pub(crate) type Objection = Option<String>;

fn objection_to(device: &Device<'_>, answer: &Answer) -> Objection {
    device.condition(answer).map(|condition| condition.explain(answer))
}

/// The objection behind a failed query, if its answer reports a [`Condition`].
pub(crate) fn objection_in(device: &Device<'_>, error: &DeviceError) -> Objection {
    if let DeviceError::Refused { answer, .. } = error { objection_to(device, answer) } else { None }
}

/// Checks that the device is ready. A disk that is spun down is started, if `consent` allows a change. A format in
/// progress, a corrupt one and the run's own sanitize operation are left to the caller.
pub(crate) fn readiness(device: &mut Device<'_>, consent: Consent) -> Result<Objection> {
    let mut answer = device.test_unit_ready(Nexus::First)?;
    if device.condition(&answer) == Some(Condition::Stopped) && consent > Consent::None {
        let earlier_consent = std::mem::replace(&mut device.gate.consent, consent);
        let started =
            device.send(Nexus::First, &Io { timeout: Some(START_TIMEOUT), ..Io::without_data(&cdb::START_UNIT) });
        device.gate.consent = earlier_consent;
        started?;
        device.note("it was spun down, and has been started".into());
        answer = device.test_unit_ready(Nexus::First)?;
    }
    // A tape drive reports the deferred error of an earlier user once.
    if !is_left_to_caller(device, &answer) && device.condition(&answer).is_some() {
        answer = device.test_unit_ready(Nexus::First)?;
    }
    Ok(objection_to(device, &answer).filter(|_| !is_left_to_caller(device, &answer)))
}

fn is_left_to_caller(device: &Device<'_>, answer: &Answer) -> bool {
    answer.code() == Some(FORMATTING)
        || (answer.code() == Some(SANITIZING) && device.record.is_open(Change::Sanitize))
        || device.condition(answer) == Some(Condition::Corrupt)
}

/// Checks that the medium can be used in the ways that `consent` allows. It changes nothing. `--force` does not
/// override these checks.
pub(crate) fn medium(device: &mut Device<'_>, consent: Consent) -> Result<Objection> {
    if let Some(objection) = zones::objection(device, consent)? {
        return Ok(Some(objection));
    }
    if device.state.is_disk() && !device.state.corrupt {
        let first = device.gate.scratch.main().start;
        let answer = blocks::control(device, Direction::Read, &(first..first + 1))?;
        // One bad block says nothing of the others, and rewriting it may cure it.
        match device.condition(&answer) {
            None | Some(Condition::MediumError) => {}
            Some(Condition::Corrupt) => device.state.corrupt = true,
            Some(condition) => return Ok(Some(condition.explain(&answer))),
        }
    }
    if device.state.corrupt {
        return Ok((consent < Consent::Format).then(|| Condition::Corrupt.explain(&"MEDIUM FORMAT CORRUPTED")));
    }
    if consent == Consent::None || device.state.kind.is_none() {
        return Ok(None);
    }
    let header = modes::current(device, Nexus::First, ModePart::Header)?.unwrap_or_default();
    if bytes::flag(&header.user, 0, 7) {
        return Ok(Some(Condition::WriteProtected.explain(&"WP is set in the mode parameter header")));
    }
    if device.state.is_tape() { tape::write_restriction(device) } else { Ok(None) }
}

/// Checks that FORMAT UNIT would do no more than the run asks of it.
pub(crate) fn formats(device: &mut Device<'_>, is_resumed: bool) -> Result<Objection> {
    if !device.state.is_disk() {
        return Ok(None);
    }
    let (own, next) = (device.state.block_length() as u64, super::geometry::next_block_length(device)?);
    if let Some(next) = next.filter(|&next| next != own && !device.state.corrupt && !is_resumed) {
        return Ok(Some(format!(
            "its blocks have {own} bytes, but an earlier MODE SELECT has chosen {next}, which a format would bring \
             about. Finish that change with `sg_format --format --size={next} --cmplst=0`, or give --allow-write alone"
        )));
    }
    let sibling = if device.settings.force { None } else { siblings::find(device)? };
    Ok(sibling.map(|reason| format!("{reason}. --allow-write tests it without a format, and --force formats it")))
}

/// Checks that the medium holds nothing that looks valuable, unless `--force` is given. This may move a tape.
pub(crate) fn contents(device: &mut Device<'_>) -> Result<Objection> {
    if device.settings.force { Ok(None) } else { contents::check(device) }
}

/// How a command was using the medium, when its answer may have reported a condition of the device.
#[derive(Clone, Debug, Default)]
pub(crate) struct Access {
    /// On a disk, the blocks that the command addressed.
    pub blocks: Option<Range<u64>>,
    pub writes: bool,
    /// On a tape drive, the command moves the tape.
    pub moves: bool,
}

/// The result of the control commands. These are plain reads and writes that show whether the device works at all.
pub(crate) enum Control {
    /// They work. So if the unexpected answer repeats, the command under test has caused it.
    Works,
    /// They fail at blocks that the run has not written. Only the cases that read those blocks are affected.
    BadBlocks(String),
    /// They fail, and the run cannot go on.
    Fails(String),
}

/// Sends the control commands for an access. Call it after the clean-up, when no deliberately bad block is left.
pub(crate) fn control(device: &mut Device<'_>, access: &Access) -> Result<Control> {
    if let Some(objection) = readiness(device, device.gate.consent)? {
        return Ok(Control::Fails(objection));
    }
    if device.state.is_tape() && access.moves {
        let answer = tape::control(device, access.writes)?;
        return Ok(objection_to(device, &answer).map_or(Control::Works, Control::Fails));
    }
    if !device.state.is_disk() {
        return Ok(Control::Works);
    }
    let first = device.gate.scratch.main().start;
    let own = access.blocks.clone().filter(|range| !range.is_empty() && range.end <= device.state.blocks());
    let range = own.unwrap_or(first..first + 1);
    let may_write = access.writes && device.gate.consent > Consent::None && device.gate.scratch.covers(&range);
    let directions: &[Direction] = if may_write { &[Direction::Write, Direction::Read] } else { &[Direction::Read] };
    let range = range.start..range.end.min(range.start + (1 << 16));
    for piece in BlockSet::from(range).pieces(device.max_transfer_blocks().min(128)) {
        for &direction in directions {
            let answer = blocks::control(device, direction, &piece)?;
            match device.condition(&answer) {
                None => {}
                Some(Condition::MediumError) if !device.record.written.covers(&piece) || device.has_undefined_pi() => {
                    return Ok(Control::BadBlocks(format!(
                        "blocks {} cannot be read: {answer}",
                        BlockSet::from(piece)
                    )));
                }
                Some(condition) => {
                    device.state.corrupt |= condition == Condition::Corrupt;
                    return Ok(Control::Fails(condition.explain(&answer)));
                }
            }
        }
    }
    Ok(Control::Works)
}
