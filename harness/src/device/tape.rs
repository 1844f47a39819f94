//! The commands that piconform sends to a tape drive outside the cases, to inspect the cartridge and to restore its
//! position.

use super::modes::{self, ModePart};
use super::{Answer, Change, Completion, Condition, Device, DeviceError, Io, Nexus, Result, snapshot, vpd};
use piconform_scsi::asc;
use piconform_scsi::bytes;
use piconform_scsi::cdb::{self, PageControl};
use piconform_scsi::mode::PageCode;
use piconform_scsi::sense::SenseKey;
use piconform_transports::hazards;
use serde::{Deserialize, Serialize};
use std::time::Duration;

/// How long a command may take that moves the tape. The longest that a drive's maker names is 3,940 s.
const MOTION_TIMEOUT: Duration = Duration::from_secs(4000);
const DATA_PROTECTION: PageCode = PageCode { page: 0x0A, subpage: 0xF0 };
const MEDIUM_CONFIGURATION: PageCode = PageCode { page: 0x1D, subpage: 0 };
const CONFIGURATION_EXTENSION: PageCode = PageCode { page: 0x10, subpage: 1 };
/// A block length that every drive takes.
const CONTROL_BLOCK: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Position {
    partition: u8,
    /// The logical object identifier.
    object: u64,
}

fn motion_timeout(device: &Device<'_>) -> Duration {
    device.settings.timeout.unwrap_or(MOTION_TIMEOUT)
}

fn send_motion(device: &mut Device<'_>, io: Io<'_>) -> Result<Completion> {
    device.send(Nexus::First, &Io { timeout: Some(motion_timeout(device)), ..io })
}

fn needs_explicit_address(answer: &Answer) -> bool {
    answer.code().is_some_and(|code| (code.asc, code.ascq) == asc::qualified::ILLEGAL_IN_EXPLICIT_ADDRESS_MODE)
}

pub(super) fn rewind(device: &mut Device<'_>) -> Result<Answer> {
    let mut answer = send_motion(device, Io::without_data(&cdb::REWIND))?.answer;
    // The first try may only collect a deferred error.
    if !answer.is_good() {
        answer = send_motion(device, Io::without_data(&cdb::REWIND))?.answer;
    }
    Ok(answer)
}

/// Reads the first block. The caller must have rewound the tape.
pub(super) fn read_first_block(device: &mut Device<'_>) -> Result<Completion> {
    let length = device.link.capabilities.max_transfer.min(1 << 16);
    let done = send_motion(device, Io::reading(&cdb::tape_read_6(length), length))?;
    if needs_explicit_address(&done.answer) {
        return send_motion(device, Io::reading(&cdb::tape_read_16(length), length));
    }
    Ok(done)
}

/// The tape's position from READ POSITION, if the drive knows it.
pub(super) fn position(device: &mut Device<'_>) -> Result<Option<Position>> {
    let Some(short) = vpd::query(device, Nexus::First, &cdb::READ_POSITION_SHORT, 20)? else {
        return Ok(None);
    };
    let (at_beginning, unknown, overflowed) =
        (bytes::flag(&short, 0, 7), bytes::flag(&short, 0, 2), bytes::flag(&short, 0, 1));
    let object = match bytes::get(&short, 4..8) {
        _ if at_beginning && unknown => Some(0),
        _ if overflowed => {
            let long = vpd::query(device, Nexus::First, &cdb::READ_POSITION_LONG, 32)?.unwrap_or_default();
            bytes::get(&long, 8..16).filter(|_| !bytes::flag(&long, 0, 2))
        }
        object => object.filter(|_| !unknown),
    };
    Ok(object.zip(short.get(1)).map(|(object, &partition)| Position { partition, object }))
}

fn go_to(device: &mut Device<'_>, goal: Position) -> Result {
    let now = position(device)?;
    let partition = Some(goal.partition).filter(|&wanted| now.is_some_and(|now| now.partition != wanted));
    if goal.object == 0 && partition.is_none() {
        let answer = rewind(device)?;
        return if answer.is_good() { Ok(()) } else { Err(DeviceError::refused("REWIND", answer)) };
    }
    let mut forms = vec![cdb::locate_16(goal.object, partition, false), cdb::locate_16(goal.object, partition, true)];
    forms.splice(0..0, u32::try_from(goal.object).map(|object| cdb::locate_10(object, partition)));
    let mut answer = Answer::default();
    for form in forms {
        answer = send_motion(device, Io::without_data(&form))?.answer;
        if !answer.has_key(SenseKey::ILLEGAL_REQUEST) {
            break;
        }
    }
    if position(device)? == Some(goal) { Ok(()) } else { Err(DeviceError::refused("LOCATE", answer)) }
}

/// The position that the tape must get back. `None` if it was overwritten, or if that position is not known.
fn kept_position(device: &Device<'_>) -> Option<Position> {
    device.record.found()?.position.filter(|_| !device.record.is_open(Change::TapeOverwrite))
}

/// Moves the tape back to its original position. If it has none, it is rewound, and the host's tape driver is told.
pub(super) fn put_back(device: &mut Device<'_>) -> Result {
    if !is_moved(device) {
        return Ok(());
    }
    if let Some(goal) = kept_position(device) {
        go_to(device, goal)?;
    } else {
        let partition = device.record.found().and_then(|found| found.position).map_or(0, |found| found.partition);
        let (beginning, timeout) = (Position { partition, object: 0 }, motion_timeout(device));
        go_to(device, beginning)?;
        device.link.first.report_rewind(timeout)?;
        // Should the drive be reset now, this is where the tape must go again. A journal that fails does not matter here.
        let _ = snapshot::set_position(device, Some(beginning));
    }
    device.record.settle_all(|change| matches!(change, Change::TapeMotion | Change::TapeOverwrite));
    Ok(())
}

fn is_moved(device: &Device<'_>) -> bool {
    device.record.is_open(Change::TapeMotion) || device.record.is_open(Change::TapeOverwrite)
}

/// What the user must do about a tape that has not been put back.
pub(super) fn remedy(device: &Device<'_>) -> Option<String> {
    let command = match kept_position(device) {
        _ if !is_moved(device) => return None,
        None => {
            return Some("the tape has been moved, and the host does not know its position. Run `mt rewind`".into());
        }
        Some(Position { partition: 0, object }) => format!("mt seek {object}"),
        Some(Position { partition, object }) => format!("mt partseek {partition} {object}"),
    };
    Some(format!(
        "the tape could not be moved back to its original position. Before anything is appended, run `{command}`"
    ))
}

/// Refuses a command that would crash this drive under the protection that the nexus has now.
pub(super) fn check_hazards(device: &mut Device<'_>, nexus: Nexus, cdb: &[u8]) -> Result {
    let Some(reason) = hazards::objection_under_lbp_w(&device.link.hazards, cdb) else {
        return Ok(());
    };
    let page = modes::current(device, nexus, ModePart::Page(DATA_PROTECTION))?.unwrap_or_default();
    let has_lbp_w = bytes::get(&page.user, 4..5).is_some_and(|method| method != 0) && bytes::flag(&page.user, 6, 7);
    if has_lbp_w { Err(DeviceError::NotSent(reason.into())) } else { Ok(()) }
}

/// Why this cartridge must not be overwritten, whatever it holds.
pub(super) fn write_restriction(device: &mut Device<'_>) -> Result<Option<String>> {
    let mut page =
        |code: PageCode| modes::current(device, Nexus::First, ModePart::Page(code)).map(Option::unwrap_or_default);
    if bytes::flag(&page(MEDIUM_CONFIGURATION)?.user, 2, 0) {
        return Ok(Some(Condition::WriteOnce.explain(&"WORMM is set in the Medium Configuration mode page")));
    }
    if page(CONFIGURATION_EXTENSION)?.user.get(5).is_some_and(|byte| byte >> 4 == 1) {
        return Ok(Some(Condition::AppendOnly.explain(&"WRITE MODE is 1")));
    }
    // IBM's LTO drives give a WORM cartridge of generation N the medium type NCh.
    let list = modes::sense(device, Nexus::First, modes::ALL_PAGES, PageControl::Current, true)?.unwrap_or_default();
    let is_lto_worm = list.medium_type & 0x0F == 0x0C && list.medium_type >> 4 >= 3;
    Ok(is_lto_worm.then(|| Condition::WriteOnce.explain(&format_args!("its medium type is {:02X}h", list.medium_type))))
}

/// Sends the control commands, which show whether the drive works at all. They write a block at the beginning if
/// `writes` is set, and read the first block. Returns the first answer that reports a [`Condition`], or else the last
/// answer.
pub(super) fn control(device: &mut Device<'_>, writes: bool) -> Result<Answer> {
    let mut answer = rewind(device)?;
    if (writes || device.record.is_open(Change::TapeOverwrite)) && device.condition(&answer).is_none() {
        answer = send_motion(device, Io::writing(&cdb::tape_write_6(CONTROL_BLOCK), &[0; CONTROL_BLOCK]))?.answer;
        if device.condition(&answer).is_none() {
            answer = rewind(device)?;
        }
    }
    if device.condition(&answer).is_none() {
        answer = read_first_block(device)?.answer;
    }
    Ok(answer)
}
