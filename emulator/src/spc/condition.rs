//! States such as "not ready" that a device has from the start, or enters during a test. They are not defects, and they
//! apply to every kind of device.

use super::nexus::NexusId;
use super::task::{Failure, Outcome, Task};
use super::unit::Device;
use piconform_scsi::Status;
use piconform_scsi::op::{self, disk, tape};
use piconform_scsi::sense::{SenseCode, SenseFormat};

const INTERNAL_TARGET_FAILURE: SenseCode = SenseCode::new(0xB, 0x44, 0x00);

/// The commands that a state refuses. Each scope includes the scopes before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Scope {
    Writes,
    Medium,
    /// Also TEST UNIT READY.
    Readiness,
    /// All but INQUIRY, REPORT LUNS and REQUEST SENSE.
    All,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct State {
    pub(crate) name: &'static str,
    scope: Scope,
    /// The sense code of a refused command. `None` stands for RESERVATION CONFLICT.
    code: Option<SenseCode>,
    /// The operation code of the command that ends the state.
    ended_by: Option<u8>,
}

const fn state(name: &'static str, scope: Scope, [key, asc, ascq]: [u8; 3]) -> State {
    State { name, scope, code: Some(SenseCode::new(key, asc, ascq)), ended_by: None }
}

pub(crate) const STATES: [State; 18] = [
    State { ended_by: Some(disk::START_STOP_UNIT), ..state("stopped", Scope::Readiness, [0x2, 0x04, 0x02]) },
    State { ended_by: Some(disk::FORMAT_UNIT), ..state("corrupt", Scope::Readiness, [0x3, 0x31, 0x00]) },
    State { code: None, ..state("reserved", Scope::All, [0; 3]) },
    State { code: None, ..state("write-reserved", Scope::Writes, [0; 3]) },
    state("locked", Scope::Medium, [0x7, 0x20, 0x02]),
    state("standby", Scope::Readiness, [0x2, 0x04, 0x0B]),
    state("unavailable", Scope::All, [0x2, 0x04, 0x0C]),
    state("awaiting-spin-up", Scope::Readiness, [0x2, 0x04, 0x11]),
    state("becoming-ready", Scope::Readiness, [0x2, 0x04, 0x01]),
    state("sanitizing", Scope::All, [0x2, 0x04, 0x1B]),
    state("sanitize-failed", Scope::Readiness, [0x3, 0x31, 0x03]),
    state("self-testing", Scope::All, [0x2, 0x04, 0x09]),
    state("no-medium", Scope::Readiness, [0x2, 0x3A, 0x00]),
    state("cleaning-cartridge", Scope::Readiness, [0x2, 0x30, 0x03]),
    state("write-protected", Scope::Writes, [0x7, 0x27, 0x00]),
    state("out-of-space", Scope::Writes, [0x7, 0x27, 0x07]),
    state("bad-medium", Scope::Medium, [0x3, 0x11, 0x00]),
    state("failed", Scope::Medium, [0x4, 0x44, 0x00]),
];

/// The state and the transient errors that a profile gives a device.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Conditions {
    pub(crate) state: Option<State>,
    /// The state begins after so many commands.
    pub(crate) state_after: u64,
    /// One in so many commands that reach the medium is aborted before it starts. 0 is none.
    pub(crate) abort_every: u64,
}

impl Conditions {
    pub(crate) fn apply_to(self, device: Box<dyn Device>, is_tape: bool) -> Box<dyn Device> {
        if self.state.is_none() && self.abort_every == 0 {
            return device;
        }
        Box::new(ConditionedDevice { device, conditions: self, is_tape, commands: 0, accesses: 0 })
    }
}

struct ConditionedDevice {
    device: Box<dyn Device>,
    conditions: Conditions,
    is_tape: bool,
    commands: u64,
    accesses: u64,
}

impl ConditionedDevice {
    /// The smallest scope that includes this command.
    fn scope_of(&self, task: &Task<'_>) -> Option<Scope> {
        Some(match task.opcode() {
            op::INQUIRY | op::REPORT_LUNS | op::REQUEST_SENSE => return None,
            op::TEST_UNIT_READY => Scope::Readiness,
            op::MODE_SENSE_6 | op::MODE_SENSE_10 | op::MODE_SELECT_6 | op::MODE_SELECT_10 | op::MAINTENANCE_IN => {
                Scope::All
            }
            op::RESERVE_6 | op::RELEASE_6 | op::PERSISTENT_RESERVE_IN | tape::READ_BLOCK_LIMITS => Scope::All,
            disk::READ_CAPACITY_10 | disk::SERVICE_ACTION_IN_16 | disk::START_STOP_UNIT => Scope::All,
            tape::READ_POSITION if self.is_tape => Scope::Readiness,
            tape::WRITE_FILEMARKS_6 | tape::WRITE_FILEMARKS_16 | tape::ERASE_6 | tape::ERASE_16 if self.is_tape => {
                Scope::Writes
            }
            disk::VERIFY_10 | disk::VERIFY_12 | disk::VERIFY_16 | tape::VERIFY_6 => Scope::Medium,
            disk::FORMAT_UNIT => Scope::Writes,
            _ if task.data_out.is_empty() => Scope::Medium,
            _ => Scope::Writes,
        })
    }
}

impl Device for ConditionedDevice {
    fn attach(&mut self, nexus: NexusId) {
        self.device.attach(nexus);
    }

    fn detach(&mut self, nexus: NexusId) {
        self.device.detach(nexus);
    }

    fn reset(&mut self) {
        self.device.reset();
    }

    fn power_cycle(&mut self) {
        self.device.power_cycle();
    }

    fn reorders(&self) -> bool {
        self.device.reorders()
    }

    fn error_aborts_queue(&self) -> bool {
        self.device.error_aborts_queue()
    }

    fn execute(&mut self, task: &mut Task<'_>) -> Outcome {
        self.commands += 1;
        let scope = self.scope_of(task);
        match self.conditions.state.filter(|_| self.commands > self.conditions.state_after) {
            Some(state) if state.ended_by == Some(task.opcode()) => {
                self.device.execute(task)?;
                self.conditions.state = None;
                return Ok(());
            }
            Some(state) if scope.is_some_and(|scope| scope <= state.scope) => {
                return Err(state.code.map_or(Status::RESERVATION_CONFLICT.into(), Failure::from));
            }
            _ => {}
        }
        if scope.is_some_and(|scope| scope <= Scope::Medium) {
            self.accesses += 1;
            if self.accesses.checked_rem(self.conditions.abort_every) == Some(0) {
                return Err(INTERNAL_TARGET_FAILURE.into());
            }
        }
        self.device.execute(task)
    }

    #[cfg(feature = "insides")]
    fn insides(&self) -> crate::insides::Insides {
        self.device.insides()
    }

    fn sense_format(&self) -> SenseFormat {
        self.device.sense_format()
    }

    fn calls_peers(&self, cdb: &[u8]) -> bool {
        self.device.calls_peers(cdb)
    }
}
