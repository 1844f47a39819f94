//! The states in which drives arrive in a lab, or fall during a test. They are no defects, and fit any kind of device.

use super::nexus::NexusId;
use super::task::{Failure, Outcome, Task};
use super::unit::Device;
use piconform_scsi::Status;
use piconform_scsi::op::{self, disk, tape};
use piconform_scsi::sense::{SenseCode, SenseFormat};

const INTERNAL_TARGET_FAILURE: SenseCode = SenseCode::new(0xB, 0x44, 0x00);

/// The commands that a state refuses. Each takes in those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Reach {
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
    reach: Reach,
    /// Without one, RESERVATION CONFLICT.
    code: Option<SenseCode>,
    /// The operation code of the command that ends it.
    cure: Option<u8>,
}

const fn state(name: &'static str, reach: Reach, [key, asc, ascq]: [u8; 3]) -> State {
    State { name, reach, code: Some(SenseCode::new(key, asc, ascq)), cure: None }
}

pub(crate) const STATES: [State; 18] = [
    State { cure: Some(disk::START_STOP_UNIT), ..state("stopped", Reach::Readiness, [0x2, 0x04, 0x02]) },
    State { cure: Some(disk::FORMAT_UNIT), ..state("corrupt", Reach::Readiness, [0x3, 0x31, 0x00]) },
    State { code: None, ..state("reserved", Reach::All, [0; 3]) },
    State { code: None, ..state("write-reserved", Reach::Writes, [0; 3]) },
    state("locked", Reach::Medium, [0x7, 0x20, 0x02]),
    state("standby", Reach::Readiness, [0x2, 0x04, 0x0B]),
    state("unavailable", Reach::All, [0x2, 0x04, 0x0C]),
    state("awaiting-spin-up", Reach::Readiness, [0x2, 0x04, 0x11]),
    state("becoming-ready", Reach::Readiness, [0x2, 0x04, 0x01]),
    state("sanitizing", Reach::All, [0x2, 0x04, 0x1B]),
    state("sanitize-failed", Reach::Readiness, [0x3, 0x31, 0x03]),
    state("self-testing", Reach::All, [0x2, 0x04, 0x09]),
    state("no-medium", Reach::Readiness, [0x2, 0x3A, 0x00]),
    state("cleaning-cartridge", Reach::Readiness, [0x2, 0x30, 0x03]),
    state("write-protected", Reach::Writes, [0x7, 0x27, 0x00]),
    state("out-of-space", Reach::Writes, [0x7, 0x27, 0x07]),
    state("bad-medium", Reach::Medium, [0x3, 0x11, 0x00]),
    state("failed", Reach::Medium, [0x4, 0x44, 0x00]),
];

/// What troubles a device, as its profile says.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Troubles {
    pub(crate) state: Option<State>,
    /// The state begins after so many commands.
    pub(crate) state_after: u64,
    /// One in so many commands that reach the medium is aborted before it starts. 0 is none.
    pub(crate) abort_every: u64,
}

impl Troubles {
    pub(crate) fn afflict(self, device: Box<dyn Device>, is_tape: bool) -> Box<dyn Device> {
        if self.state.is_none() && self.abort_every == 0 {
            return device;
        }
        Box::new(Troubled { device, troubles: self, is_tape, commands: 0, accesses: 0 })
    }
}

struct Troubled {
    device: Box<dyn Device>,
    troubles: Troubles,
    is_tape: bool,
    commands: u64,
    accesses: u64,
}

impl Troubled {
    /// The least reach that takes in this command.
    fn reach_of(&self, task: &Task<'_>) -> Option<Reach> {
        Some(match task.opcode() {
            op::INQUIRY | op::REPORT_LUNS | op::REQUEST_SENSE => return None,
            op::TEST_UNIT_READY => Reach::Readiness,
            op::MODE_SENSE_6 | op::MODE_SENSE_10 | op::MODE_SELECT_6 | op::MODE_SELECT_10 | op::MAINTENANCE_IN => {
                Reach::All
            }
            op::RESERVE_6 | op::RELEASE_6 | op::PERSISTENT_RESERVE_IN | tape::READ_BLOCK_LIMITS => Reach::All,
            disk::READ_CAPACITY_10 | disk::SERVICE_ACTION_IN_16 | disk::START_STOP_UNIT => Reach::All,
            tape::READ_POSITION if self.is_tape => Reach::Readiness,
            tape::WRITE_FILEMARKS_6 | tape::WRITE_FILEMARKS_16 | tape::ERASE_6 | tape::ERASE_16 if self.is_tape => {
                Reach::Writes
            }
            disk::VERIFY_10 | disk::VERIFY_12 | disk::VERIFY_16 | tape::VERIFY_6 => Reach::Medium,
            disk::FORMAT_UNIT => Reach::Writes,
            _ if task.data_out.is_empty() => Reach::Medium,
            _ => Reach::Writes,
        })
    }
}

impl Device for Troubled {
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

    fn execute(&mut self, task: &mut Task<'_>) -> Outcome {
        self.commands += 1;
        let reach = self.reach_of(task);
        match self.troubles.state.filter(|_| self.commands > self.troubles.state_after) {
            Some(state) if state.cure == Some(task.opcode()) => {
                self.device.execute(task)?;
                self.troubles.state = None;
                return Ok(());
            }
            Some(state) if reach.is_some_and(|reach| reach <= state.reach) => {
                return Err(state.code.map_or(Status::RESERVATION_CONFLICT.into(), Failure::from));
            }
            _ => {}
        }
        if reach.is_some_and(|reach| reach <= Reach::Medium) {
            self.accesses += 1;
            if self.accesses.checked_rem(self.troubles.abort_every) == Some(0) {
                return Err(INTERNAL_TARGET_FAILURE.into());
            }
        }
        self.device.execute(task)
    }

    fn sense_format(&self) -> SenseFormat {
        self.device.sense_format()
    }

    fn calls_peers(&self, cdb: &[u8]) -> bool {
        self.device.calls_peers(cdb)
    }
}
