//! The commands that piconform sends to a tape drive outside the cases, to inspect the cartridge and to restore its
//! position.

use super::modes::{self, ModePart};
use super::undo::Setup;
use super::{Answer, Completion, Condition, Device, DeviceError, Io, Nexus, Result, vpd};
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

/// What has happened to the cartridge.
#[derive(Default)]
pub(super) struct Progress {
    /// The tape may be at another position than the host's tape driver believes.
    pub moved: bool,
    pub overwritten: bool,
    /// The drive has reported a new cartridge, which has not been looked at.
    pub is_new: bool,
}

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
    device.undo.setup.drop_volatile();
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

/// Moves the tape to `goal`, and returns whether it has arrived there.
fn go_to(device: &mut Device<'_>, goal: Position) -> Result<bool> {
    let now = position(device)?;
    let partition = Some(goal.partition).filter(|&wanted| now.is_some_and(|now| now.partition != wanted));
    if goal.object == 0 && partition.is_none() {
        return Ok(rewind(device)?.is_good());
    }
    let mut forms = vec![cdb::locate_16(goal.object, partition, false), cdb::locate_16(goal.object, partition, true)];
    forms.splice(0..0, u32::try_from(goal.object).map(|object| cdb::locate_10(object, partition)));
    for form in forms {
        if !send_motion(device, Io::without_data(&form))?.answer.has_key(SenseKey::ILLEGAL_REQUEST) {
            break;
        }
    }
    device.undo.setup.drop_volatile();
    Ok(position(device)? == Some(goal))
}

/// Moves the tape back to its original position. If it was overwritten, or that position is unknown, it is rewound and
/// the host's tape driver is told. Returns a message if the position could not be restored.
pub(super) fn put_back(device: &mut Device<'_>, found: Option<Position>) -> Result<Option<String>> {
    if !device.tape.moved {
        return Ok(None);
    }
    let kept = found.filter(|_| !device.tape.overwritten);
    if let Some(goal) = kept
        && go_to(device, goal)?
    {
        device.tape.moved = false;
        return Ok(None);
    }
    if go_to(device, Position { partition: found.map_or(0, |found| found.partition), object: 0 })? {
        let timeout = motion_timeout(device);
        device.link.first.report_rewind(timeout)?;
        device.tape.moved = false;
    }
    Ok(kept.map(|Position { object, .. }| {
        format!(
            "the tape could not be moved back to its original position. Before anything is appended, run \
             `mt seek {object}`"
        )
    }))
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
    if (writes || device.tape.overwritten) && device.condition(&answer).is_none() {
        answer = send_motion(device, Io::writing(&cdb::tape_write_6(CONTROL_BLOCK), &[0; CONTROL_BLOCK]))?.answer;
        if device.condition(&answer).is_none() {
            answer = rewind(device)?;
        }
    }
    if device.condition(&answer).is_none() {
        answer = read_first_block(device)?.answer;
    }
    device.undo.setup = Setup::Nothing;
    Ok(answer)
}
