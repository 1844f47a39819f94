//! The [`Transport`] that sends each command down one of the two routes.

use super::adapter;
use super::event::Event;
use super::ring::{self, Ring, Transfer};
use super::trace::Trace;
use crate::separate::Split;
use crate::sg::device::{Device as PassThrough, cannot_open, open_node};
use crate::sg::outcome::{self, Completion};
use crate::{BlockFormat, Capabilities, Fault, PiRoute, Reply, Request, Residual, Transport};
use nix::errno::Errno;
use nix::fcntl::OFlag;
use piconform_scsi::block::{BlockCommand, Direction, Size};
use piconform_scsi::op::disk::FORMAT_UNIT;
use piconform_scsi::{Status, bytes};
use std::path::Path;
use std::time::Duration;

/// The one reason for all that this path cannot carry.
const ONLY_001B: &str = "this path carries PI only in the READ and WRITE that Linux builds, with protect code 001b";
/// The largest transfer that is tried. The block layer splits one that is longer than the queue's limit.
const MAX_TRANSFER: usize = 1 << 20;

pub(super) struct Device {
    plain: PassThrough,
    ring: Ring,
    trace: Trace,
    /// The form of the protected commands, and the blocks that they reach, as the sd driver sees the disk.
    size: Size,
    blocks: u64,
    block_length: usize,
    max_transfer: usize,
    format: Option<BlockFormat>,
}

impl Device {
    pub fn open(path: &Path) -> Result<Self, Fault> {
        let plain = PassThrough::open(path)?;
        let refuse = |cause: &str| Fault::Address(format!("dix:{}: {cause}", path.display()));
        let unit = plain.unit();
        let (node, disk) =
            unit.disk().zip(unit.block_view()).ok_or_else(|| refuse("the sd driver has no disk for it"))?;
        let uring = ring::create().map_err(|cause| refuse(&cause))?;
        if let Some(obstacle) = adapter::obstacle(unit) {
            return Err(refuse(&obstacle));
        }
        let size = Size::of_linux(disk.protection.unwrap_or_default(), disk.blocks.saturating_sub(1));
        let file = open_node(&node.path(), &node.id, OFlag::O_RDWR | OFlag::O_DIRECT)
            .map_err(|error| cannot_open(&node.path(), &error))?;
        let address = unit.address().ok_or_else(|| refuse("its SCSI address is unknown"))?;
        let trace = Trace::start(address).map_err(|error| {
            Fault::Permanent(format!("cannot trace the disk's commands, which needs root and tracefs: {error}"))
        })?;
        let max_transfer = disk.max_request.min(MAX_TRANSFER);
        Ok(Self {
            ring: Ring::new(uring, file, max_transfer)?,
            plain,
            trace,
            size: if disk.needs_16_bytes && size == Size::Ten { Size::Sixteen } else { size },
            blocks: disk.blocks,
            block_length: disk.block_length,
            max_transfer,
            format: None,
        })
    }

    /// The transfer for which the sd driver would build exactly this CDB.
    fn transfer(&self, request: &Request<'_>, split: Split) -> Option<Transfer> {
        let BlockCommand { direction, size, protect, lba, blocks } = BlockCommand::parse(request.cdb)?;
        let (block_length, user_length) = (self.block_length, split.user_length());
        let same = (size, protect) == (self.size, 0b001)
            && self.format == Some(BlockFormat { block_length, interval: Some(block_length) })
            && blocks * block_length as u64 == user_length as u64
            && user_length <= self.max_transfer
            && lba.checked_add(blocks)? <= self.blocks
            && match direction {
                Direction::Read => request.data_out.is_empty(),
                Direction::Write => request.data_in == 0,
            };
        same.then_some(Transfer { direction, lba, block_length, user_length, pi_length: split.pi_length() })
    }

    fn events(&mut self) -> Result<Vec<Event>, Fault> {
        self.trace.events().map_err(|error| Fault::Host(format!("cannot read the trace: {error}")))
    }

    fn protected(&mut self, request: &Request<'_>, split: Split) -> Result<Reply, Fault> {
        let transfer = self.transfer(request, split).ok_or_else(|| Fault::Unsupported(ONLY_001B.into()))?;
        self.events()?;
        let (user, pi) = split.apart(request.data_out);
        self.ring.start(&transfer, &user, &pi)?;
        let result = self.ring.finish(request.timeout)?;
        let mut reply = answer(request, self.events()?, result)?;
        match result {
            Ok(moved) if transfer.direction == Direction::Read && reply.status == Status::GOOD => {
                let (user, pi) = self.ring.buffers(&transfer);
                reply.data = split.together(&user[..moved.min(user.len())], &pi);
            }
            _ => {}
        }
        reply.residual_in = Residual::between(reply.data.len(), request.data_in);
        Ok(reply)
    }
}

/// The disk's answer to exactly this CDB. If the kernel has tried it again, the first answer counts.
fn answer(request: &Request<'_>, events: Vec<Event>, result: Result<usize, Errno>) -> Result<Reply, Fault> {
    let Some(event) = events.iter().find(|event| event.cdb == request.cdb) else {
        return Err(Fault::Host(match (events.first(), result) {
            (Some(other), _) => format!("the kernel sent another CDB than was asked for: {}", bytes::hex(&other.cdb)),
            (None, Err(errno)) => format!("the block layer refused the command: {errno}"),
            (None, Ok(_)) => "the trace does not show the command".into(),
        }));
    };
    let (status, host_status) = (event.status.0, outcome::host_status_named(&event.host));
    let completion = Completion { status, host_status, sense: event.sense.clone(), ..Completion::default() };
    match (completion.into_reply(request)?, result) {
        (reply, Err(errno)) if reply.status == Status::GOOD => {
            Err(Fault::Host(format!("the disk answered GOOD, but the kernel failed the transfer: {errno}")))
        }
        (reply, _) => Ok(reply),
    }
}

impl Transport for Device {
    fn execute(&mut self, request: &Request<'_>) -> Result<Reply, Fault> {
        match Split::of(request, self.format).map_err(|_| Fault::Unsupported(ONLY_001B.into()))? {
            Some(split) => self.protected(request, split),
            None if request.cdb.first() == Some(&FORMAT_UNIT) => {
                Err(Fault::Unsupported("this path cannot format: the kernel would go on with the old type".into()))
            }
            None => self.plain.execute(request),
        }
    }

    fn set_block_format(&mut self, format: BlockFormat) {
        self.format = Some(format);
    }

    fn capabilities(&self) -> Capabilities {
        let plain = self.plain.capabilities();
        let max_transfer = plain.max_transfer.min(self.max_transfer);
        let pi_needs_16_bytes = self.size == Size::Sixteen;
        Capabilities { max_transfer, pi: PiRoute::Code001b, pi_needs_16_bytes, queue_depth: 1, ..plain }
    }

    fn describe(&self) -> Vec<(String, String)> {
        let mut facts = self.plain.describe();
        facts.retain(|(name, _)| name != "transport");
        facts.insert(0, ("transport".into(), "DIX through io_uring, and SG_IO".into()));
        facts
    }

    fn in_use(&self) -> Option<String> {
        self.plain.in_use()
    }

    fn hold(&mut self) -> Result<(), String> {
        self.plain.hold()
    }

    fn open_lun(&mut self, lun: [u8; 8]) -> Result<Box<dyn Transport>, Fault> {
        self.plain.open_lun(lun)
    }

    fn reset_unit(&mut self, timeout: Duration) -> Result<(), Fault> {
        self.plain.reset_unit(timeout)
    }

    fn recover(&mut self, timeout: Duration) -> Result<(), Fault> {
        self.ring.finish(timeout).and_then(|_| self.plain.recover(timeout))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const READ: Request<'_> = Request { cdb: &[0x28, 0x20], data_out: &[], data_in: 520, timeout: Duration::ZERO };

    fn event(cdb: &[u8], host: &str, status: Status) -> Event {
        Event { cdb: cdb.to_vec(), host: host.into(), status, sense: Vec::new() }
    }

    #[test]
    fn only_the_cdb_that_was_asked_for_gives_a_reply() {
        let other = event(&[0x88, 0x20], "DID_OK", Status::GOOD);
        assert!(answer(&READ, vec![other.clone()], Ok(512)).unwrap_err().to_string().ends_with("asked for: 88 20"));
        assert!(answer(&READ, Vec::new(), Ok(512)).is_err());
        let tries = vec![other, event(READ.cdb, "DID_OK", Status::BUSY), event(READ.cdb, "DID_OK", Status::GOOD)];
        assert_eq!(answer(&READ, tries, Ok(512)).unwrap().status, Status::BUSY);
    }

    #[test]
    fn a_failure_of_the_adapter_or_the_kernel_is_not_the_disks_answer() {
        assert!(
            answer(&READ, vec![event(READ.cdb, "DID_ABORT", Status::CHECK_CONDITION)], Err(Errno::EILSEQ)).is_err()
        );
        assert!(answer(&READ, vec![event(READ.cdb, "DID_OK", Status::GOOD)], Err(Errno::EILSEQ)).is_err());
    }
}
