//! What a scan must know of a disk, and the few commands with which it asks. None of them changes anything.

use piconform_scsi::block::{BlockCommand, Direction, Size};
use piconform_scsi::capacity::Capacity;
use piconform_scsi::inquiry::Standard;
use piconform_scsi::mode::{Form, PageCode, Parameters};
use piconform_scsi::pi::{ProtectionType, TUPLE_LEN};
use piconform_scsi::sense::{Sense, SenseCode, SenseKey};
use piconform_scsi::{Status, bytes};
use piconform_transports::{BlockFormat, Fault, PiRoute, Reply, Request, Transport};
use std::ops::Range;
use std::time::Duration;

/// Direct access, and host managed zoned.
const DISK_TYPES: [u8; 2] = [0x00, 0x14];
const MAX_RETRIES: u32 = 10;
const MAX_RECOVERIES: u32 = 2;
const BECOMING_READY: SenseCode = SenseCode::new(0x2, 0x04, 0x01);
pub(super) const CAPACITY_CHANGED: SenseCode = SenseCode::new(0x6, 0x2A, 0x09);

/// Why a scan does not go on.
pub(super) enum Trouble {
    /// This device or path has nothing that a scan could check.
    Refused(String),
    /// Something failed, so the rest is unknown.
    Stopped(String),
}

fn refuse<T>(reason: impl Into<String>) -> Result<T, Trouble> {
    Err(Trouble::Refused(reason.into()))
}

pub(super) fn sense_code(reply: &Reply) -> Option<SenseCode> {
    Sense::parse(&reply.sense).filter(|_| reply.status == Status::CHECK_CONDITION).map(|sense| sense.code)
}

pub(super) fn succeeded(reply: &Reply) -> bool {
    reply.status == Status::GOOD || sense_code(reply).is_some_and(|code| code.key == SenseKey::RECOVERED_ERROR)
}

fn is_illegal(reply: &Reply) -> bool {
    sense_code(reply).is_some_and(|code| code.key == SenseKey::ILLEGAL_REQUEST)
}

pub(super) fn outcome(reply: &Reply) -> String {
    match sense_code(reply) {
        Some(code) => format!("{code} {}", code.additional_name().unwrap_or(code.key.name())),
        None => reply.status.to_string(),
    }
}

/// A transport, with the retries that are safe for commands that only read.
pub(super) struct Link<'a> {
    pub transport: &'a mut dyn Transport,
    pub timeout: Duration,
}

impl Link<'_> {
    pub fn send(&mut self, cdb: &[u8], data_in: usize) -> Result<Reply, Trouble> {
        let (mut retries, mut recoveries) = (0, 0);
        loop {
            match self.transport.execute(&Request { cdb, data_out: &[], data_in, timeout: self.timeout }) {
                Ok(reply) if retries < MAX_RETRIES && is_passing(&reply) => {
                    std::thread::sleep(Duration::from_millis(1 << retries));
                    retries += 1;
                }
                Ok(reply) => return Ok(reply),
                Err(Fault::Unsupported(reason)) => return refuse(reason),
                Err(Fault::Permanent(cause)) => return Err(Trouble::Stopped(cause)),
                Err(fault) if recoveries < MAX_RECOVERIES => {
                    self.recover(&fault)?;
                    recoveries += 1;
                }
                Err(fault) => return Err(Trouble::Stopped(fault.to_string())),
            }
        }
    }

    pub fn recover(&mut self, fault: &Fault) -> Result<(), Trouble> {
        self.transport.recover(self.timeout).map_err(|again| Trouble::Stopped(format!("{fault}; then {again}")))
    }

    /// The data of a command, or `None` if the device does not have that command or page.
    fn ask(&mut self, name: &str, cdb: &[u8], data_in: usize) -> Result<Option<Vec<u8>>, Trouble> {
        match self.send(cdb, data_in)? {
            reply if succeeded(&reply) => Ok(Some(reply.data)),
            reply if is_illegal(&reply) => Ok(None),
            reply => Err(Trouble::Stopped(format!("{name} failed with {}", outcome(&reply)))),
        }
    }

    fn mode_page(&mut self, code: PageCode, length: u16) -> Result<Vec<u8>, Trouble> {
        let [high, low] = length.to_be_bytes();
        let cdb = [0x5A, 0x08, code.page, code.subpage, 0, 0, 0, high, low, 0];
        let data = self.ask("MODE SENSE (10)", &cdb, length.into())?.unwrap_or_default();
        let pages = Parameters::parse_sensed(Form::Ten, &data).unwrap_or_default().pages;
        Ok(pages.into_iter().find(|page| PageCode::of(page) == Some(code)).unwrap_or_default())
    }

    /// The Application Tag page's ranges, if ATO and ATMPE put it to use.
    fn app_tags(&mut self) -> Result<Vec<(Range<u64>, u16)>, Trouble> {
        let control = self.mode_page(PageCode { page: 0x0A, subpage: 0 }, 252)?;
        let mut tags = Vec::new();
        if bytes::flag(&control, 5, 7) && bytes::flag(&control, 5, 5) {
            let page = self.mode_page(PageCode { page: 0x0A, subpage: 2 }, 0xFFFC)?;
            for descriptor in page.get(16..).unwrap_or_default().chunks_exact(24) {
                let [tag, first, count] = [6..8, 8..16, 16..24].map(|field| bytes::get(descriptor, field).unwrap_or(0));
                tags.push((first..first.saturating_add(count), tag as u16));
                if bytes::flag(descriptor, 0, 7) {
                    break;
                }
            }
        }
        Ok(tags)
    }
}

/// Whether the same command may well succeed in a moment. After a change of capacity, the format is in doubt.
fn is_passing(reply: &Reply) -> bool {
    matches!(reply.status, Status::BUSY | Status::TASK_SET_FULL | Status::TASK_ABORTED)
        || sense_code(reply).is_some_and(|code| match code.key {
            SenseKey::UNIT_ATTENTION => code != CAPACITY_CHANGED,
            SenseKey::ABORTED_COMMAND => code.asc != 0x10,
            _ => code == BECOMING_READY,
        })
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
    route: PiRoute,
}

impl Disk {
    pub fn survey(link: &mut Link<'_>) -> Result<Self, Trouble> {
        let inquiry = link.ask("INQUIRY", &[0x12, 0, 0, 0, 36, 0], 36)?;
        let Some(inquiry) = inquiry.as_deref().and_then(Standard::parse) else {
            return Err(Trouble::Stopped("the device gave no INQUIRY data".into()));
        };
        if !DISK_TYPES.contains(&inquiry.device_type) {
            return refuse(format!("it is not a disk (device type {:02X}h)", inquiry.device_type));
        } else if !inquiry.protect {
            return refuse("it does not support protection information (PROTECT=0)");
        }
        // A change of capacity before the scan does no harm, so TEST UNIT READY collects the news.
        link.send(&[0; 6], 0)?;
        let capacity = link.ask("READ CAPACITY (16)", &[0x9E, 0x10, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 32, 0, 0], 32)?;
        let Some(capacity) = capacity.as_deref().and_then(Capacity::parse16) else {
            return refuse("it does not report its format with READ CAPACITY (16)");
        };
        let protection = match capacity.protection {
            Some(ProtectionType::Type0) => return refuse("it is formatted without protection information (type 0)"),
            Some(protection) => protection,
            None => return refuse("it reports a reserved protection type"),
        };
        let limits = link.ask("INQUIRY", &[0x12, 1, 0xB0, 0, 64, 0], 64)?.filter(|page| page.get(1) == Some(&0xB0));
        let path = link.transport.capabilities();
        let disk = Self {
            name: format!("{} {} {}", inquiry.vendor, inquiry.product, inquiry.revision),
            protection,
            last_lba: capacity.last_lba,
            block_length: capacity.block_length as usize,
            intervals: 1 << capacity.exponent,
            max_transfer: limits.and_then(|page| bytes::get(&page, 8..12)).filter(|&most| most > 0).unwrap_or(u64::MAX),
            app_tags: link.app_tags()?,
            route: path.pi,
        };
        let (block_length, interval) = (disk.block_length, Some(disk.block_length / disk.intervals));
        link.transport.set_block_format(BlockFormat { block_length, interval });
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
        let (size, protect) = match (self.route, self.protection) {
            (PiRoute::Code001b, protection) => (Size::of_linux(protection, self.last_lba), 0b001),
            (_, ProtectionType::Type2) => (Size::ThirtyTwo, 0b011),
            _ => (Size::Sixteen, 0b011),
        };
        BlockCommand { direction: Direction::Read, size, protect, lba, blocks }.cdb()
    }

    /// Refuses a path that drops protection information, which would make every block look bad.
    ///
    /// The buffer is a little too long. A path that claims to have filled it reports no residuals, so there the proof
    /// is that something was written past the user data.
    pub fn prove_path(&self, link: &mut Link<'_>, lba: u64) -> Result<(), Trouble> {
        let reply = link.send(&self.read(lba, 1), self.probe_length())?;
        let (came, due) = (reply.data.len(), self.wire_length());
        let untouched = || reply.data.iter().skip(self.block_length).all(|&byte| byte == 0);
        if is_illegal(&reply) && super::flaw(&reply).is_none() {
            refuse(format!("a read with RDPROTECT=011b failed with {}", outcome(&reply)))
        } else if succeeded(&reply) && came < due {
            refuse(format!("the path carries no protection information: a block came as {came} bytes, not {due}"))
        } else if succeeded(&reply) && came > due && untouched() {
            refuse("the path seems to carry no protection information: nothing came after a block's user data")
        } else {
            Ok(())
        }
    }
}
