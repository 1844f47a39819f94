//! The path to a device: its I_T nexuses, what it can carry, and whether it works.

use super::error::{DeviceError, Result};
use super::io::{Answer, Io};
use piconform_scsi::sense::SenseCode;
use piconform_scsi::{bytes, op};
use piconform_transports::hazards::{self, Setting};
use piconform_transports::{Capabilities, Transport};
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::fmt;

/// After this many strikes in a row, a case's command is no longer sent. One of piconform's own then stops the run.
const STRIKES: usize = 3;

/// One of the I_T nexuses to a device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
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

/// A way in which a command has taken its whole time-out, and has not been carried out.
#[derive(Clone, Copy, Debug)]
pub(super) enum Strike {
    Timeout,
    Busy,
}

impl fmt::Display for Strike {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Timeout => write!(f, "has timed out {STRIKES} times in a row"),
            Self::Busy => write!(f, "has got nothing but BUSY {STRIKES} times in a row"),
        }
    }
}

/// An operation code, with its service action.
type CommandName = (u8, u64);

pub(super) struct Link {
    pub first: Box<dyn Transport>,
    pub second: Option<Box<dyn Transport>>,
    pub capabilities: Capabilities,
    pub hazards: Setting,
    pub health: Health,
    /// For each command that has been sent, its strikes since its last answer.
    strikes: HashMap<CommandName, Vec<Strike>>,
    /// One of piconform's own commands that has had all of its strikes, and its last one.
    unanswered: Option<(Vec<u8>, Strike)>,
    /// A state that has outlasted the wait for it, and the command that waited.
    waited_out: Option<(SenseCode, CommandName)>,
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
            strikes: HashMap::new(),
            unanswered: None,
            waited_out: None,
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
            _ => return Ok(()),
        }))
    }

    pub fn give_up(&mut self, cdb: &[u8], name: &str) {
        // Byte 2 of INQUIRY is its page. The other queries are named by their first two bytes.
        let named_by = if cdb.first() == Some(&op::INQUIRY) { 3 } else { 2 };
        self.given_up.push((cdb.iter().take(named_by).copied().collect(), name.to_owned()));
        self.note_answer(cdb);
    }

    pub fn has_carried(&self, cdb: &[u8]) -> bool {
        self.strikes.contains_key(&command_name(cdb))
    }

    pub fn note_use(&mut self, cdb: &[u8]) {
        self.strikes.entry(command_name(cdb)).or_default();
    }

    /// The device has given this command a final answer.
    pub fn note_answer(&mut self, cdb: &[u8]) {
        let name = command_name(cdb);
        self.strikes.entry(name).or_default().clear();
        self.unanswered.take_if(|(own, _)| command_name(own) == name);
        self.waited_out.take_if(|(_, own)| *own == name);
    }

    pub fn strike(&mut self, io: &Io<'_>, strike: Strike) {
        let strikes = self.strikes.entry(command_name(io.cdb)).or_default();
        strikes.push(strike);
        if strikes.len() >= STRIKES && !io.is_step {
            self.unanswered = Some((io.cdb.to_vec(), strike));
        }
    }

    /// Whether one more strike would be this command's last.
    pub fn is_failing(&self, cdb: &[u8]) -> bool {
        self.strikes.get(&command_name(cdb)).is_some_and(|strikes| strikes.len() + 1 >= STRIKES)
    }

    /// Why the cases may no longer send this command, if they may not.
    pub fn ban_on(&self, cdb: &[u8]) -> Option<Strike> {
        self.strikes.get(&command_name(cdb))?.get(STRIKES - 1).copied()
    }

    pub fn unanswered(&self) -> Option<(&[u8], Strike)> {
        self.unanswered.as_ref().map(|(cdb, strike)| (&cdb[..], *strike))
    }

    /// No command waits for this answer to pass, until the one that has waited in vain gets another.
    pub fn wait_no_more(&mut self, cdb: &[u8], answer: &Answer) {
        self.waited_out = answer.code().map(|code| (code, command_name(cdb)));
    }

    pub fn has_waited_out(&self, answer: &Answer) -> bool {
        self.waited_out.is_some_and(|(code, _)| answer.code() == Some(code))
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

/// Commands that share an operation code are told apart by their service action.
fn command_name(cdb: &[u8]) -> CommandName {
    let code = cdb.first().copied().unwrap_or(0);
    let action = match code {
        op::VARIABLE_LENGTH => bytes::get(cdb, 8..10),
        op::MAINTENANCE_IN
        | op::PERSISTENT_RESERVE_IN
        | op::PERSISTENT_RESERVE_OUT
        | op::THIRD_PARTY_COPY_IN
        | op::THIRD_PARTY_COPY_OUT
        | op::disk::SANITIZE
        | op::disk::SERVICE_ACTION_IN_16
        | op::disk::SERVICE_ACTION_OUT_16
        | op::disk::ZBC_IN => bytes::get(cdb, 1..2).map(|byte| byte & 0x1F),
        _ => None,
    };
    (code, action.unwrap_or(0))
}
