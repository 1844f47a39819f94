//! The [`Transport`] over an attached vhost-scsi device.

use super::ioctl::Attachment;
use super::queue::{self, Queue, Segment};
use super::{Address, wire};
use crate::hazards::{self, Setting};
use crate::mapping::Mapping;
use crate::separate::Split;
use crate::{BlockFormat, Capabilities, Fault, PiRoute, Reply, Request, Residual, Transport};
use nix::errno::Errno;
use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::Path;
use std::time::Duration;

const NODE: &str = "/dev/vhost-scsi";
const CONFIGURATION: &str = "/sys/kernel/config/target/vhost";
const CONTROL_QUEUE: u32 = 0;
const COMMAND_QUEUE: u32 = 2;
/// Well below the 2,048 pages that the kernel maps for one command.
const MAX_TRANSFER: usize = 4 << 20;

// The shared memory, after the two queues.
const REQUEST: usize = 2 * queue::BYTES;
const RESPONSE: usize = REQUEST + 2048;
const PI: usize = REQUEST + 4096;
const DATA: usize = PI + MAX_TRANSFER;

pub(super) struct Device {
    attachment: Attachment,
    control: Queue,
    commands: Queue,
    address: Address,
    setting: Setting,
    format: Option<BlockFormat>,
}

impl Device {
    pub fn open(address: &Address) -> Result<Self, Fault> {
        // Configfs may be mounted elsewhere, and then only the kernel can tell.
        let unit = format!("{CONFIGURATION}/{}/tpgt_{}/lun/lun_{}", address.wwpn, address.port_group, address.lun);
        if Path::new(CONFIGURATION).exists() && !Path::new(&unit).exists() {
            return Err(Fault::Address(format!("{address} is not exported: there is no {unit}")));
        }
        let file = File::options().read(true).write(true).open(NODE).map_err(|error| match error.kind() {
            ErrorKind::NotFound => Fault::Address(format!("{NODE} does not exist; it needs `modprobe vhost_scsi`")),
            ErrorKind::PermissionDenied => Fault::Permanent(format!("no permission to open {NODE}; run as root")),
            _ => Fault::Host(format!("cannot open {NODE}: {error}")),
        })?;
        let memory = Mapping::new(DATA + MAX_TRANSFER)?;
        let attach = || {
            let attachment = Attachment::new(file, memory)?;
            let (control, commands) = (Queue::new(CONTROL_QUEUE, 0)?, Queue::new(COMMAND_QUEUE, queue::BYTES)?);
            attachment.add_queue(&control)?;
            attachment.add_queue(&commands)?;
            attachment.connect(&address.wwpn, address.port_group)?;
            Ok((attachment, control, commands))
        };
        let (attachment, control, commands) = attach().map_err(|errno| match errno {
            Errno::ENODEV | Errno::EEXIST => Fault::Address(format!(
                "{address} cannot be attached: the port has no nexus, or a guest or another run is using it"
            )),
            Errno::EOPNOTSUPP => Fault::Permanent("this kernel's vhost-scsi carries no protection information".into()),
            errno => Fault::Permanent(format!("cannot set up {NODE}: {errno}")),
        })?;
        let kernel = fs::read_to_string("/proc/sys/kernel/osrelease").unwrap_or_default().trim().to_owned();
        let setting = Setting { driver: "vhost-scsi".into(), kernel, ..Setting::default() };
        Ok(Self { attachment, control, commands, address: address.clone(), setting, format: None })
    }

    /// The buffers are the kernel's until it has answered, however late.
    fn check_idle(&self) -> Result<(), Fault> {
        let memory = &self.attachment.memory;
        if self.commands.is_idle(memory) && self.control.is_idle(memory) {
            return Ok(());
        }
        Err(Fault::Connection("the target has not answered an earlier command".into()))
    }

    fn check(&self, request: &Request<'_>) -> Result<(), Fault> {
        let obstacle = match hazards::objection(&self.setting, request.cdb) {
            Some(reason) => reason,
            None if request.data_in > 0 && !request.data_out.is_empty() => {
                "vhost-scsi carries no bidirectional commands"
            }
            None if request.cdb.len() > wire::CDB_LEN => "vhost-scsi carries no CDB longer than 32 bytes",
            None if request.data_in.max(request.data_out.len()) > MAX_TRANSFER => "vhost-scsi carries at most 4 MiB",
            None => return self.check_idle(),
        };
        Err(Fault::Unsupported(obstacle.into()))
    }
}

impl Transport for Device {
    fn execute(&mut self, request: &Request<'_>) -> Result<Reply, Fault> {
        self.check(request)?;
        let (split, writes) = (Split::of(request, self.format)?, !request.data_out.is_empty());
        let length = request.data_in.max(request.data_out.len());
        let data = Segment { offset: DATA, length: split.map_or(length, Split::user_length) };
        let pi = Segment { offset: PI, length: split.map_or(0, Split::pi_length) };
        let (pi_out, pi_in) = if writes { (pi.length, 0) } else { (0, pi.length) };
        let header = wire::command(&self.address, request.cdb, pi_out, pi_in);
        let command = Segment { offset: REQUEST, length: header.len() };
        let response = Segment { offset: RESPONSE, length: wire::RESPONSE_LEN };

        let memory = &mut self.attachment.memory;
        memory.write(REQUEST, &header);
        // No response code has this value, so a request that the kernel drops does not look delivered.
        memory.write(RESPONSE, &[0xFF; wire::RESPONSE_LEN]);
        if writes {
            let (user, tuples) =
                split.map_or_else(|| (request.data_out.to_vec(), Vec::new()), |split| split.apart(request.data_out));
            memory.write(DATA, &user);
            memory.write(PI, &tuples);
            self.commands.send(memory, &[command, pi, data], &[response])?;
        } else {
            memory.zero(DATA, data.length);
            memory.zero(PI, pi.length);
            self.commands.send(memory, &[command], &[response, pi, data])?;
        }
        self.commands.wait(memory, request.timeout)?;

        let wire::Response { status, sense, residual } =
            wire::Response::parse(&memory.read(RESPONSE, response.length))?;
        let moved = data.length.saturating_sub(residual);
        let residual = split.map_or(Residual::between(moved, length), |split| split.residual(moved, length));
        if writes {
            return Ok(Reply { status, sense, residual_out: residual, ..Reply::default() });
        }
        let user = memory.read(DATA, moved);
        let data = match split {
            Some(split) => split.together(&user, &memory.read(PI, pi.length)),
            None => user,
        };
        Ok(Reply { status, sense, data, residual_in: residual, ..Reply::default() })
    }

    fn set_block_format(&mut self, format: BlockFormat) {
        self.format = Some(format);
    }

    fn capabilities(&self) -> Capabilities {
        let (max_cdb, max_transfer) = (wire::CDB_LEN, MAX_TRANSFER);
        Capabilities { max_cdb, max_transfer, reset: true, pi: PiRoute::Separate, ..Capabilities::default() }
    }

    fn describe(&self) -> Vec<(String, String)> {
        let facts = [("transport", "vhost-scsi"), ("driver", &self.setting.driver), ("kernel", &self.setting.kernel)];
        facts.map(|(name, value)| (name.to_owned(), value.to_owned())).into()
    }

    fn reset_unit(&mut self, timeout: Duration) -> Result<(), Fault> {
        self.check_idle()?;
        let (memory, request) = (&mut self.attachment.memory, wire::unit_reset(&self.address));
        memory.write(REQUEST, &request);
        memory.write(RESPONSE, &[0xFF]);
        let (request, response) =
            (Segment { offset: REQUEST, length: request.len() }, Segment { offset: RESPONSE, length: 1 });
        self.control.send(memory, &[request], &[response])?;
        self.control.wait(memory, timeout)?;
        wire::reset_outcome(&memory.read(RESPONSE, 1))
    }

    /// A command cannot be taken back, so this waits for its answer.
    fn recover(&mut self, timeout: Duration) -> Result<(), Fault> {
        [&self.commands, &self.control].iter().try_for_each(|queue| queue.wait(&self.attachment.memory, timeout))
    }
}
