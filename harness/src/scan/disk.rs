//! What a scan must know of a disk, and the few commands with which it asks. None of them changes anything.

use crate::device::{self, Answer, Completion, Device, DeviceError, Io, ModePart, Nexus, modes, preflight};
use crate::options::Consent;
use piconform_scsi::block::{BlockCommand, Direction, Size};
use piconform_scsi::bytes;
use piconform_scsi::mode::PageCode;
use piconform_scsi::pi::{ProtectionType, TUPLE_LEN};
use piconform_scsi::sense::{SenseCode, SenseKey};
use piconform_transports::{Capabilities, PiRoute};
use std::ops::Range;

const CONTROL: PageCode = PageCode { page: 0x0A, subpage: 0 };
const APPLICATION_TAG: PageCode = PageCode { page: 0x0A, subpage: 2 };
pub(super) const CAPACITY_CHANGED: SenseCode = SenseCode::new(0x6, 0x2A, 0x09);

/// Why a scan does not go on.
pub(super) enum ScanError {
    /// This device or path has nothing that a scan could check.
    Refused(String),
    /// Something failed, so the rest is unknown.
    Stopped(String),
}

fn refuse<T>(reason: impl Into<String>) -> Result<T, ScanError> {
    Err(ScanError::Refused(reason.into()))
}

impl From<DeviceError> for ScanError {
    fn from(error: DeviceError) -> Self {
        match error {
            DeviceError::NotSent(reason) => Self::Refused(reason),
            error => Self::Stopped(error.to_string()),
        }
    }
}

/// Sends a READ, and retries it if the path fails. CAPACITY DATA HAS CHANGED is returned and not retried, because the
/// format may have changed.
pub(super) fn send(device: &mut Device<'_>, cdb: &[u8], data_in: usize) -> device::Result<Completion> {
    let io =
        Io { awaits: Some(&|answer: &Answer| answer.code() == Some(CAPACITY_CHANGED)), ..Io::reading(cdb, data_in) };
    device.persist(|device| device.send(Nexus::First, &io))
}

/// The Application Tag page's ranges, if ATO and ATMPE put it to use.
fn app_tags(device: &mut Device<'_>) -> device::Result<Vec<(Range<u64>, u16)>> {
    let mut page =
        |code: PageCode| modes::current(device, Nexus::First, ModePart::Page(code)).map(Option::unwrap_or_default);
    let (control, mut tags) = (page(CONTROL)?, Vec::new());
    if bytes::flag(&control.user, 5, 7) && bytes::flag(&control.user, 5, 5) {
        for descriptor in page(APPLICATION_TAG)?.user.get(16..).unwrap_or_default().chunks_exact(24) {
            let [tag, first, count] = [6..8, 8..16, 16..24].map(|field| bytes::get(descriptor, field).unwrap_or(0));
            tags.push((first..first.saturating_add(count), tag as u16));
            if bytes::flag(descriptor, 0, 7) {
                break;
            }
        }
    }
    Ok(tags)
}

/// A disk that is formatted with protection information.
pub(super) struct Disk {
    pub name: String,
    pub protection: ProtectionType,
    pub last_lba: u64,
    pub block_length: usize,
    /// The protection intervals in one block.
    pub intervals: usize,
    /// The most blocks in one read.
    pub max_transfer: u64,
    pub app_tags: Vec<(Range<u64>, u16)>,
    path: Capabilities,
}

impl Disk {
    pub fn discover(device: &mut Device<'_>) -> Result<Self, ScanError> {
        device.persist(Device::identify)?;
        device.take_zoned_for_disk();
        let inquiry = device.identity().inquiry.clone();
        if !device.state().is_disk() {
            return refuse(format!("it is not a disk (device type {:02X}h)", inquiry.device_type));
        } else if !inquiry.protect {
            return refuse("it does not support protection information (PROTECT=0)");
        }
        let unfit = device.persist(|device| match preflight::readiness(device, Consent::None)? {
            None => device.read_state().and_then(|()| preflight::medium(device, Consent::None)),
            objection => Ok(objection),
        });
        if let Some(objection) = unfit? {
            return Err(ScanError::Stopped(objection));
        }
        let (capacity, max_transfer, path) =
            (device.state().capacity, device.state().max_transfer, device.capabilities());
        let protection = match capacity.protection {
            Some(ProtectionType::Type0) => return refuse("it is formatted without protection information (type 0)"),
            Some(protection) => protection,
            None => return refuse("it reports a reserved protection type"),
        };
        let disk = Self {
            name: format!("{} {} {}", inquiry.vendor, inquiry.product, inquiry.revision),
            protection,
            last_lba: capacity.last_lba,
            block_length: capacity.block_length as usize,
            intervals: 1 << capacity.exponent,
            max_transfer: if max_transfer == 0 { u64::MAX } else { max_transfer },
            app_tags: device.persist(app_tags)?,
            path,
        };
        if disk.block_length == 0 || !disk.block_length.is_multiple_of(disk.intervals) || disk.last_lba == u64::MAX {
            let Self { last_lba, block_length, intervals, .. } = disk;
            refuse(format!("no disk has {intervals} intervals in {block_length} bytes, up to block {last_lba}"))
        } else if disk.probe_length() > path.max_transfer.min(super::MAX_TRANSFER_BYTES) {
            refuse(format!("its blocks of {} bytes are too large for this path", disk.block_length))
        } else if protection == ProtectionType::Type2 && path.max_cdb < 32 {
            refuse("type 2 needs READ (32), and this path carries no 32-byte CDB")
        } else {
            Ok(disk)
        }
    }

    /// The length of a block with its protection information.
    pub fn wire_length(&self) -> usize {
        self.block_length + self.intervals * TUPLE_LEN
    }

    fn probe_length(&self) -> usize {
        self.wire_length() + TUPLE_LEN
    }

    /// The CDB that fetches blocks with their protection information. Type 2 takes only the 32-byte form for that.
    pub fn read(&self, lba: u64, blocks: u64) -> Vec<u8> {
        let (size, protect) = match (self.path.pi, self.protection) {
            (PiRoute::Code001b, protection) => (self.path.size_for_001b(protection, self.last_lba), 0b001),
            (_, ProtectionType::Type2) => (Size::ThirtyTwo, 0b011),
            _ => (Size::Sixteen, 0b011),
        };
        BlockCommand { direction: Direction::Read, size, protect, lba, blocks }.cdb()
    }

    /// Refuses a path that drops protection information, which would make every block look bad.
    ///
    /// The data-in buffer is a little longer than one block with its PI. If the path claims to have filled it, the path
    /// reports no residuals. Then only non-zero bytes after the user data show that PI came.
    pub fn check_path_carries_pi(&self, device: &mut Device<'_>, lba: u64) -> Result<(), ScanError> {
        let Completion { reply, answer, .. } = send(device, &self.read(lba, 1), self.probe_length())?;
        let (received, expected) = (reply.data.len(), self.wire_length());
        let untouched = || reply.data.iter().skip(self.block_length).all(|&byte| byte == 0);
        if answer.has_key(SenseKey::ILLEGAL_REQUEST) && super::bad_field(&answer).is_none() {
            refuse(format!("a read with RDPROTECT=011b failed with {answer}"))
        } else if answer.is_good() && received < expected {
            refuse(format!(
                "the path carries no protection information: a block came as {received} bytes, not {expected}"
            ))
        } else if answer.is_good() && received > expected && untouched() {
            refuse("the path seems to carry no protection information: nothing came after a block's user data")
        } else {
            Ok(())
        }
    }
}
