//! The adapter that makes a [`Device`] a logical unit with a [`Transport`] for each nexus, and links it to its peers.

use super::inquiry::Identity;
use super::nexus::NexusId;
use super::queue::{self, Backlog, Queue};
use super::task::{Failure, Outcome, Task};
use piconform_scsi::Status;
use piconform_scsi::op::REPORT_LUNS;
use piconform_scsi::op::disk::FORMAT_UNIT;
use piconform_scsi::sense::{Sense, SenseFormat};
use piconform_transports::{Capabilities, Fault, LogicalUnit, Reply, Request, Residual, Tag, Transport};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

const SECOND_ACTUATOR_LUN: [u8; 8] = [0, 1, 0, 0, 0, 0, 0, 0];
const MAX_CDB: usize = 64;
const MAX_TRANSFER: usize = 64 << 20;

/// A device server. It runs one call at a time.
pub(crate) trait Device: Send {
    /// A nexus has been opened.
    fn attach(&mut self, nexus: NexusId);

    /// A nexus has been lost.
    fn detach(&mut self, nexus: NexusId);

    /// LOGICAL UNIT RESET.
    fn reset(&mut self);

    /// The power fails, and comes back.
    fn power_cycle(&mut self);

    /// Whether queued commands may run in any order.
    fn reorders(&self) -> bool {
        false
    }

    /// Whether CHECK CONDITION aborts the commands that wait on its nexus.
    fn error_aborts_queue(&self) -> bool {
        false
    }

    fn execute(&mut self, task: &mut Task<'_>) -> Outcome;

    /// The format of sense data that goes with CHECK CONDITION: the Control page's D_SENSE bit.
    fn sense_format(&self) -> SenseFormat;

    #[cfg(feature = "insides")]
    fn insides(&self) -> crate::insides::Insides;

    /// Whether this CDB may make the device send commands to its [`Peers`].
    fn calls_peers(&self, _cdb: &[u8]) -> bool {
        false
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// How commands get to a device.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Port {
    pub(crate) latency: Duration,
    /// Commands with this operation code are never answered.
    pub(crate) hangs_on: Option<u8>,
}

/// The logical units of one domain. Each lives for as long as its user holds it.
#[derive(Clone, Default)]
pub(crate) struct Peers(Arc<Fabric>);

#[derive(Default)]
struct Fabric {
    units: Mutex<Vec<Weak<Unit>>>,
    /// Held around a third-party command, so that two devices never wait for each other's lock.
    third_party: Mutex<()>,
}

impl Peers {
    /// Adds the device that `build` makes for the next free position, and with `has_second_actuator` another as its LUN
    /// 1. `build` also gets the first of those positions.
    pub(crate) fn add(
        &self,
        port: Port,
        has_second_actuator: bool,
        build: impl Fn(u32, u32) -> (Identity, Box<dyn Device>),
    ) -> Arc<dyn LogicalUnit> {
        let mut units = lock(&self.0.units);
        let first = units.len() as u32;
        let make = |position: u32, second_actuator: Option<Arc<Unit>>| {
            let (identity, device) = build(position, first);
            let (device, peers, next_nexus) = (Mutex::new(device), self.clone(), AtomicU64::new(0));
            Arc::new_cyclic(|this| Unit {
                this: this.clone(),
                device,
                identity,
                port,
                second_actuator,
                peers,
                next_nexus,
            })
        };
        let unit = make(first, has_second_actuator.then(|| make(first + 1, None)));
        units.extend([&unit].into_iter().chain(&unit.second_actuator).map(Arc::downgrade));
        unit
    }

    #[cfg(feature = "insides")]
    pub(crate) fn insides(&self, position: usize) -> crate::insides::Insides {
        let unit = lock(&self.0.units)[position].upgrade().expect("the device still exists");
        lock(&unit.device).insides()
    }

    /// Opens a nexus to the first device that `wanted` accepts. A device must never connect to itself: it already holds
    /// its own lock, and would deadlock.
    pub(crate) fn connect(&self, wanted: impl Fn(&Identity) -> bool) -> Option<Connection> {
        let unit = lock(&self.0.units).iter().filter_map(Weak::upgrade).find(|unit| wanted(&unit.identity))?;
        Some(Connection::open(unit))
    }
}

struct Unit {
    this: Weak<Self>,
    device: Mutex<Box<dyn Device>>,
    identity: Identity,
    port: Port,
    /// The unit of a drive's second actuator.
    second_actuator: Option<Arc<Self>>,
    peers: Peers,
    next_nexus: AtomicU64,
}

impl LogicalUnit for Unit {
    fn connect(&self) -> Box<dyn Transport> {
        Box::new(Connection::open(self.this.upgrade().expect("a unit is only ever reached through its Arc")))
    }
}

/// One nexus to a device.
pub(crate) struct Connection {
    unit: Arc<Unit>,
    nexus: NexusId,
    queue: Queue,
}

impl Connection {
    fn open(unit: Arc<Unit>) -> Self {
        let nexus = NexusId(unit.next_nexus.fetch_add(1, Ordering::Relaxed));
        lock(&unit.device).attach(nexus);
        Self { unit, nexus, queue: Queue::default() }
    }

    /// Runs one command, with no latency.
    pub(crate) fn run(&self, cdb: &[u8], data_out: &[u8], data_in: usize) -> Reply {
        self.run_task(Task::new(self.nexus, cdb, data_out), data_in)
    }

    /// Runs one command that comes through the port.
    fn deliver(&self, request: &Request<'_>, backlog: Backlog<'_>) -> Result<Reply, Fault> {
        if self.unit.port.hangs_on.as_ref() == request.cdb.first() {
            return Err(Fault::Timeout(request.timeout));
        }
        if !self.unit.port.latency.is_zero() {
            std::thread::sleep(self.unit.port.latency.min(request.timeout));
            if self.unit.port.latency > request.timeout {
                return Err(Fault::Timeout(request.timeout));
            }
        }
        Ok(self.run_task(Task { backlog, ..Task::new(self.nexus, request.cdb, request.data_out) }, request.data_in))
    }

    fn run_task(&self, mut task: Task<'_>, data_in: usize) -> Reply {
        let Task { cdb, data_out, .. } = task;
        let mut _third_party_lock = None;
        let mut device = lock(&self.unit.device);
        if device.calls_peers(cdb) {
            drop(device);
            _third_party_lock = Some(lock(&self.unit.peers.0.third_party));
            device = lock(&self.unit.device);
        }
        let outcome = device.execute(&mut task);
        match (self.unit.second_actuator.as_ref().filter(|_| outcome.is_ok()), task.opcode()) {
            (Some(second_actuator), FORMAT_UNIT) => drop(Self::open(Arc::clone(second_actuator)).run(cdb, data_out, 0)),
            (Some(_), REPORT_LUNS) if task.data_in.len() == 16 => {
                task.send([[0, 0, 0, 16, 0, 0, 0, 0], [0; 8], SECOND_ACTUATOR_LUN].concat(), task.field(6..10));
            }
            _ => {}
        }
        reply(task, outcome, device.sense_format(), data_in)
    }
}

/// The reply to a finished task, for an initiator whose data-in buffer holds `data_in` bytes.
pub(crate) fn reply(task: Task<'_>, outcome: Outcome, format: SenseFormat, data_in: usize) -> Reply {
    let (status, sense) = match outcome {
        Ok(()) => (Status::GOOD, Vec::new()),
        Err(Failure::Check(sense)) => (Status::CHECK_CONDITION, encode(sense, format)),
        Err(Failure::Status(status)) => (status, Vec::new()),
    };
    let residual_in = Residual::between(task.data_in.len(), data_in);
    let residual_out = Residual::between(task.wanted_out, task.data_out.len());
    let mut data = task.data_in;
    data.truncate(data_in);
    Reply { status, sense, data, residual_in, residual_out }
}

fn encode(mut sense: Sense, format: SenseFormat) -> Vec<u8> {
    // SPC keeps the unit attentions of a reset and of changed mode parameters in the fixed format, since the
    // initiator cannot know D_SENSE after either.
    let always_fixed = sense.code.asc == 0x29 || (sense.code.asc, sense.code.ascq) == (0x2A, 0x01);
    sense.format = if always_fixed { SenseFormat::Fixed } else { format };
    if sense.format == SenseFormat::Fixed {
        let fits = |value: &u64| u32::try_from(*value).is_ok() || i32::try_from(*value as i64).is_ok();
        sense.information = sense.information.filter(fits);
    }
    sense.to_bytes()
}

fn check_cdb(request: &Request<'_>) -> Result<(), Fault> {
    if !(1..=MAX_CDB).contains(&request.cdb.len()) {
        return Err(Fault::Unsupported(format!("the emulator takes CDBs of 1 to {MAX_CDB} bytes")));
    }
    Ok(())
}

impl Drop for Connection {
    fn drop(&mut self) {
        lock(&self.unit.device).detach(self.nexus);
    }
}

impl Transport for Connection {
    fn execute(&mut self, request: &Request<'_>) -> Result<Reply, Fault> {
        check_cdb(request)?;
        self.deliver(request, Backlog::default())
    }

    fn submit(&mut self, tag: Tag, request: &Request<'_>) -> Result<(), Fault> {
        check_cdb(request)?;
        self.queue.push(tag, request)
    }

    fn complete(&mut self) -> Result<(Tag, Reply), Fault> {
        let reorders = lock(&self.unit.device).reorders();
        let (queued, overtaken) = self.queue.pop(reorders)?;
        let reply =
            self.deliver(&queued.request(), self.queue.backlog(overtaken)).inspect_err(|_| self.queue.clear())?;
        if reply.status == Status::CHECK_CONDITION && lock(&self.unit.device).error_aborts_queue() {
            self.queue.abort();
        }
        Ok((queued.tag, reply))
    }

    fn capabilities(&self) -> Capabilities {
        let mut capabilities = Capabilities::default();
        capabilities.max_cdb = MAX_CDB;
        capabilities.max_transfer = MAX_TRANSFER;
        capabilities.bidirectional = true;
        capabilities.second_nexus = true;
        capabilities.reset = true;
        capabilities.queue_depth = queue::DEPTH;
        capabilities
    }

    fn describe(&self) -> Vec<(String, String)> {
        vec![("transport".into(), "emulator".into())]
    }

    fn reset_unit(&mut self, _timeout: Duration) -> Result<(), Fault> {
        self.queue.clear();
        lock(&self.unit.device).reset();
        Ok(())
    }

    fn power_cycle(&mut self) -> Result<(), Fault> {
        self.queue.clear();
        [&self.unit].into_iter().chain(&self.unit.second_actuator).for_each(|unit| lock(&unit.device).power_cycle());
        Ok(())
    }

    fn recover(&mut self, _timeout: Duration) -> Result<(), Fault> {
        self.queue.clear();
        Ok(())
    }

    fn open_lun(&mut self, lun: [u8; 8]) -> Result<Box<dyn Transport>, Fault> {
        match &self.unit.second_actuator {
            Some(second_actuator) if lun == SECOND_ACTUATOR_LUN => Ok(second_actuator.connect()),
            _ if lun == [0; 8] => Ok(self.unit.connect()),
            _ => Err(Fault::Unsupported("the emulator has no such logical unit".into())),
        }
    }

    fn open_nexus(&mut self) -> Result<Box<dyn Transport>, Fault> {
        Ok(self.unit.connect())
    }
}
