//! The path to a device: its I_T nexuses, what it can carry, and whether it works.

use super::error::{DeviceError, Result};
use super::io::{Answer, Io};
use piconform_scsi::op::{INQUIRY, VARIABLE_LENGTH};
use piconform_scsi::sense::{SenseCode, SenseKey};
use piconform_scsi::{Status, bytes};
use piconform_transports::hazards::{self, Setting};
use piconform_transports::{Capabilities, Fault, Transport};
use std::collections::HashMap;
use std::time::Duration;

/// A command is no longer sent after it has timed out this many times in a row.
const TIMEOUTS: u8 = 3;
const BECOMING_READY: SenseCode = SenseCode::new(0x2, 0x04, 0x01);

/// One of the I_T nexuses to a device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Nexus {
    First,
    Second,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Health {
    Up,
    /// The path has failed, and has not been recovered since.
    Faulted,
}

/// An operation code, with the service action of a variable-length CDB.
type CommandName = (u8, u64);

pub(super) struct Link {
    pub first: Box<dyn Transport>,
    pub second: Option<Box<dyn Transport>>,
    pub capabilities: Capabilities,
    pub hazards: Setting,
    pub health: Health,
    /// For each command that has been sent, how often in a row it has timed out.
    timeouts: HashMap<CommandName, u8>,
    /// The queries that the device never answers, and that are no longer sent: the first bytes of each CDB, and its
    /// name.
    given_up: Vec<(Vec<u8>, String)>,
}

impl Link {
    pub fn new(first: Box<dyn Transport>) -> Self {
        let (capabilities, hazards) = (first.capabilities(), Setting::default());
        Self {
            first,
            second: None,
            capabilities,
            hazards,
            health: Health::Up,
            timeouts: HashMap::new(),
            given_up: Vec::new(),
        }
    }

    /// Records the INQUIRY data and the driver, which [`hazards`] needs to recognise the commands that crash a kernel.
    pub fn learn_hazards(&mut self, vendor: &str, product: &str, is_tape: bool) {
        let path = self.first.describe();
        let fact = |wanted: &str| path.iter().find(|(name, _)| name == wanted).cloned().unwrap_or_default().1;
        // A scsi_debug disk behind another driver runs in another kernel, whose version is unknown.
        let is_remote = product == "scsi_debug" && fact("driver") != "scsi_debug";
        let kernel = if is_remote { String::new() } else { fact("kernel") };
        self.hazards =
            Setting { driver: fact("driver"), kernel, vendor: vendor.into(), product: product.into(), is_tape };
    }

    /// Refuses a command that the path cannot or must not carry.
    pub fn check(&self, io: &Io<'_>) -> Result {
        if let Some((_, name)) = self.given_up.iter().find(|(start, _)| io.cdb.starts_with(start)) {
            return Err(DeviceError::NotSent(format!("the device does not answer {name}")));
        }
        let can = self.capabilities;
        Err(DeviceError::NotSent(match hazards::objection(&self.hazards, io.cdb) {
            Some(reason) => reason.to_owned(),
            _ if io.cdb.len() > can.max_cdb => format!("the path carries no CDB longer than {} bytes", can.max_cdb),
            _ if io.data_in.max(io.data_out.len()) > can.max_transfer => {
                format!("the path carries at most {} bytes in one command", can.max_transfer)
            }
            _ if io.data_in > 0 && !io.data_out.is_empty() && !can.bidirectional => {
                "the path carries no bidirectional commands".to_owned()
            }
            _ if self.timeouts.get(&command_name(io.cdb)) >= Some(&TIMEOUTS) => {
                return Err(DeviceError::Failed(format!(
                    "not sent: this command has timed out {TIMEOUTS} times in a row"
                )));
            }
            _ => return Ok(()),
        }))
    }

    pub fn give_up(&mut self, cdb: &[u8], name: &str) {
        // Byte 2 of INQUIRY is its page. The other queries are named by their first two bytes.
        let named_by = if cdb.first() == Some(&INQUIRY) { 3 } else { 2 };
        self.given_up.push((cdb.iter().take(named_by).copied().collect(), name.to_owned()));
    }

    pub fn has_carried(&self, cdb: &[u8]) -> bool {
        self.timeouts.contains_key(&command_name(cdb))
    }

    /// Counts a time-out of this command, and marks the path as failed after any fault.
    pub fn note(&mut self, cdb: &[u8], error: Option<&DeviceError>) {
        let timeouts = self.timeouts.entry(command_name(cdb)).or_default();
        *timeouts = if matches!(error, Some(DeviceError::Fault(Fault::Timeout(_)))) { *timeouts + 1 } else { 0 };
        if matches!(error, Some(DeviceError::Fault(_))) {
            self.health = Health::Faulted;
        }
    }

    pub fn open_second(&mut self) -> Result {
        if !self.capabilities.second_nexus {
            return Err(DeviceError::NotSent("the path cannot open a second I_T nexus".into()));
        }
        self.second = Some(self.first.open_nexus()?);
        Ok(())
    }

    /// The transport of a nexus that is open.
    pub fn transport(&mut self, nexus: Nexus) -> &mut dyn Transport {
        self.second.as_deref_mut().filter(|_| nexus == Nexus::Second).unwrap_or(&mut *self.first)
    }
}

fn command_name(cdb: &[u8]) -> CommandName {
    match cdb.first() {
        Some(&VARIABLE_LENGTH) => (VARIABLE_LENGTH, bytes::get(cdb, 8..10).unwrap_or(0)),
        opcode => (opcode.copied().unwrap_or(0), 0),
    }
}

/// How long to wait before a retry, or `None` if this answer needs no retry. After each of these answers the device has
/// not started the command. So a retry is safe even for a command that moves a tape or does an XOR.
pub(super) fn pause_before_retry(answer: &Answer, attempt: usize) -> Option<Duration> {
    let backoff = Duration::from_millis(1 << attempt.min(11));
    match answer.status {
        Status::BUSY | Status::TASK_SET_FULL => Some(backoff),
        _ if answer.code() == Some(BECOMING_READY) => Some(backoff * 4),
        _ => answer.has_key(SenseKey::UNIT_ATTENTION).then_some(Duration::ZERO),
    }
}
