//! The contract between the runner and any way to a device.

use piconform_scsi::Status;
use piconform_scsi::block::Size;
use piconform_scsi::pi::ProtectionType;
use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::time::Duration;

/// One command.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    /// The command descriptor block.
    pub cdb: &'a [u8],
    /// The data-out buffer. Protection information, if any, is interleaved.
    pub data_out: &'a [u8],
    /// The size of the data-in buffer. With data-out as well, the command is bidirectional.
    pub data_in: usize,
    /// How long the command may take.
    pub timeout: Duration,
}

/// How a buffer's size compares with what the command had to move.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Residual {
    /// They match, or the transport cannot tell.
    #[default]
    None,
    /// This many bytes of the buffer were not used.
    Under(usize),
    /// The buffer was too small by this many bytes.
    Over(usize),
}

impl Residual {
    /// The residual of a command that had `wanted` bytes to move through a buffer of `buffer` bytes.
    pub fn between(wanted: usize, buffer: usize) -> Self {
        match wanted.cmp(&buffer) {
            std::cmp::Ordering::Less => Self::Under(buffer - wanted),
            std::cmp::Ordering::Equal => Self::None,
            std::cmp::Ordering::Greater => Self::Over(wanted - buffer),
        }
    }
}

/// What the device answered. CHECK CONDITION is a reply like any other.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Reply {
    /// The status byte.
    pub status: Status,
    /// Raw sense data, empty if there was none.
    pub sense: Vec<u8>,
    /// The bytes that came in, never more than [`Request::data_in`].
    pub data: Vec<u8>,
    /// The residual of the data-in buffer.
    pub residual_in: Residual,
    /// The residual of the data-out buffer.
    pub residual_out: Residual,
}

/// The path failed, so nothing is known about the device. No message holds a secret.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// No answer came in time. The command may or may not have run.
    #[error("no answer within {:.1} s", .0.as_secs_f64())]
    Timeout(Duration),
    /// The target cannot be reached, or the connection broke.
    #[error("{0}")]
    Connection(String),
    /// The other side has ended the nexus in good order. The command has not run, and [`Transport::recover`] makes a new one.
    #[error("{0}")]
    Closed(String),
    /// The other side broke the transport's protocol.
    #[error("protocol error: {0}")]
    Protocol(String),
    /// The host adapter, its driver or the operating system failed the command.
    #[error("{0}")]
    Host(String),
    /// The same, but for a cause that stays, such as a missing permission. Trying again is of no use.
    #[error("{0}")]
    Permanent(String),
    /// This transport cannot do what was asked. Nothing was sent.
    #[error("{0}")]
    Unsupported(String),
    /// The address is malformed, or names something that is not a SCSI device.
    #[error("{0}")]
    Address(String),
}

/// What a transport can carry. A case that needs more is skipped with that reason.
///
/// Start from [`Capabilities::default`], the least that is useful, and raise what you can.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Capabilities {
    /// The longest CDB, in bytes.
    pub max_cdb: usize,
    /// The largest buffer, in bytes.
    pub max_transfer: usize,
    /// One command can have both buffers.
    pub bidirectional: bool,
    /// [`Transport::open_nexus`] works.
    pub second_nexus: bool,
    /// [`Transport::reset_unit`] works.
    pub reset: bool,
    /// The most commands in flight. Above 1, [`Transport::submit`] and [`Transport::complete`] work.
    pub queue_depth: usize,
    /// How protection information travels.
    pub pi: PiRoute,
    /// With [`PiRoute::Code001b`], Linux builds no 10-byte CDB for this disk, however few blocks it has.
    pub pi_needs_16_bytes: bool,
}

impl Capabilities {
    /// The form of the one protected READ and WRITE that a path with [`PiRoute::Code001b`] carries to such a disk.
    pub fn size_for_001b(&self, protection: ProtectionType, last_lba: u64) -> Size {
        match Size::of_linux(protection, last_lba) {
            Size::Ten if self.pi_needs_16_bytes => Size::Sixteen,
            size => size,
        }
    }
}

/// How a path moves protection information. The buffers of a [`Request`] and a [`Reply`] are interleaved in any case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PiRoute {
    /// In the data buffer. Whether all that lies on the way leaves it there must be tried.
    #[default]
    Interleaved,
    /// In a buffer of its own, with any command.
    Separate,
    /// In a buffer of its own, and only with the READ and WRITE that Linux's sd driver builds, whose code is 001b.
    Code001b,
}

impl Default for Capabilities {
    fn default() -> Self {
        Self {
            max_cdb: 16,
            max_transfer: 64 * 1024,
            bidirectional: false,
            second_nexus: false,
            reset: false,
            queue_depth: 1,
            pi: PiRoute::Interleaved,
            pi_needs_16_bytes: false,
        }
    }
}

/// The caller's name for a command in flight. No two commands in flight on one nexus have the same tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tag(pub u32);

/// How a disk's blocks stand in an interleaved buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockFormat {
    /// The bytes of user data in a logical block.
    pub block_length: usize,
    /// The bytes of user data that each 8 bytes of protection information follow. `None` under type 0.
    pub interval: Option<usize>,
}

/// One I_T nexus to one logical unit. Calls block until their time-out.
///
/// A call over SG_IO lasts until the kernel has ended the command, which can be minutes later. After that, the command
/// can no longer run.
pub trait Transport: Send {
    /// Sends one command, once, and waits for its status.
    fn execute(&mut self, request: &Request<'_>) -> Result<Reply, Fault>;

    /// Sends commands that have no data-out, with up to `depth` of them in flight. The device may run them in any order.
    ///
    /// `each` gets the index of each request and its reply, in the order of `requests`. Once it breaks, it is not
    /// called again and nothing more is sent. The default uses [`Transport::submit`] if the transport has a queue.
    fn read_many(
        &mut self,
        requests: &[Request<'_>],
        depth: usize,
        each: &mut dyn FnMut(usize, Reply) -> ControlFlow<()>,
    ) -> Result<(), Fault> {
        let depth = depth.min(self.capabilities().queue_depth);
        if depth <= 1 {
            for (index, request) in requests.iter().enumerate() {
                if each(index, self.execute(request)?).is_break() {
                    break;
                }
            }
            return Ok(());
        }
        let (mut ended, mut sent, mut told, mut end) = (BTreeMap::new(), 0, 0, Ok(requests.len()));
        // Once `each` breaks or a command is refused, the commands in flight are still collected.
        while told + ended.len() < sent || end.as_ref().is_ok_and(|&end| sent < end) {
            if end.as_ref().is_ok_and(|&end| sent < end) && sent < told + depth {
                match self.submit(Tag(sent as u32), &requests[sent]) {
                    Ok(()) => sent += 1,
                    Err(refusal @ Fault::Unsupported(_)) => end = Err(refusal),
                    Err(fault) => return Err(fault),
                }
                continue;
            }
            let (Tag(index), reply) = self.complete()?;
            ended.insert(index as usize, reply);
            while end != Ok(0)
                && let Some(reply) = ended.remove(&told)
            {
                end = if each(told, reply).is_break() { Ok(0) } else { end };
                told += 1;
            }
        }
        end.map(drop)
    }

    /// Starts a command, without waiting for its status. The device may run the commands in flight in any order.
    ///
    /// The caller keeps at most [`Capabilities::queue_depth`] in flight, and calls [`Transport::execute`] only when
    /// none is. After [`Fault::Unsupported`] the others are still in flight. After any other fault, here or in
    /// [`Transport::complete`], all are given up: each may or may not have run, and none runs after
    /// [`Transport::recover`] has succeeded.
    fn submit(&mut self, _tag: Tag, _request: &Request<'_>) -> Result<(), Fault> {
        Err(Fault::Unsupported("this transport carries one command at a time".into()))
    }

    /// Waits until any one of the commands in flight has ended.
    fn complete(&mut self) -> Result<(Tag, Reply), Fault> {
        Err(Fault::Unsupported("this transport carries one command at a time".into()))
    }

    /// Tells the transport a disk's format, each time that the caller has read it. A transport that moves protection
    /// information in a buffer of its own needs this to split and join the interleaved buffers.
    fn set_block_format(&mut self, _format: BlockFormat) {}

    /// What this transport can carry.
    fn capabilities(&self) -> Capabilities {
        Capabilities::default()
    }

    /// Facts about the path for the report, as `(name, value)`: `transport`, `adapter`, `driver`, `kernel`.
    fn describe(&self) -> Vec<(String, String)> {
        Vec::new()
    }

    /// If this path turns out to carry no protection information: which other way to the device would, as text.
    fn route_with_pi(&self) -> Option<String> {
        None
    }

    /// Why the host would be hurt by a write to the device now: it is mounted, or something holds it.
    fn in_use(&self) -> Option<String> {
        None
    }

    /// Keeps this host's other users away from the device until the transport is dropped. Nothing is sent.
    ///
    /// The error says in words why the device must not be written: it is in use, or the host has it read-only.
    fn hold(&mut self) -> Result<(), String> {
        self.in_use().map_or(Ok(()), Err)
    }

    /// Tells the host's tape driver, if there is one, that the tape has just been rewound.
    fn report_rewind(&mut self, _timeout: Duration) -> Result<(), Fault> {
        Ok(())
    }

    /// Opens another logical unit of the same target, named by its 8 bytes in the data of REPORT LUNS. Nothing is sent.
    fn open_lun(&mut self, _lun: [u8; 8]) -> Result<Box<dyn Transport>, Fault> {
        Err(Fault::Unsupported("this transport cannot reach another logical unit".into()))
    }

    /// Sends LOGICAL UNIT RESET, and never a wider reset.
    fn reset_unit(&mut self, _timeout: Duration) -> Result<(), Fault> {
        Err(Fault::Unsupported("this transport cannot reset a logical unit".into()))
    }

    /// Cuts the device's power and gives it back. Only a path that can do so itself, as an emulator can, has this.
    fn power_cycle(&mut self) -> Result<(), Fault> {
        Err(Fault::Unsupported("this transport cannot cut the device's power".into()))
    }

    /// Opens another I_T nexus to the same logical unit.
    fn open_nexus(&mut self) -> Result<Box<dyn Transport>, Fault> {
        Err(Fault::Unsupported("this transport cannot open a second I_T nexus".into()))
    }

    /// Makes the path usable again after a [`Fault`], for instance with a new login. A pause that the target has
    /// announced comes on top of the time-out.
    fn recover(&mut self, _timeout: Duration) -> Result<(), Fault> {
        Ok(())
    }
}

/// A device that many initiators can reach at once. The iSCSI target serves these.
pub trait LogicalUnit: Send + Sync {
    /// Opens a new I_T nexus. Dropping it is the loss of that nexus.
    fn connect(&self) -> Box<dyn Transport>;
}
