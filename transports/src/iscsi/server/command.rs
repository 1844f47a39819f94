//! One command at the target: the data-out that it collects, and its run on the logical unit.

use super::roster::Reservation;
use crate::iscsi::MAX_TRANSFER;
use crate::iscsi::params::Params;
use crate::iscsi::pdu::{Command, Header, NO_TAG, Pdu, Word, flag, opcode};
use crate::iscsi::wire::Deadline;
use crate::{Fault, Reply, Request, Residual, Transport};
use piconform_scsi::sense::{Sense, SenseCode};
use piconform_scsi::{Status, bytes};
use std::time::Duration;

/// It is for the initiator to decide that a command has taken too long.
const UNIT_TIMEOUT: Duration = Duration::from_secs(24 * 60 * 60);
const INVALID_FIELD_IN_CDB: SenseCode = SenseCode::new(0x5, 0x24, 0x00);
const LUN_NOT_SUPPORTED: SenseCode = SenseCode::new(0x5, 0x25, 0x00);
const PROTOCOL_SERVICE_CRC_ERROR: SenseCode = SenseCode::new(0xB, 0x47, 0x05);
const REQUEST_SENSE: u8 = 0x03;
const INQUIRY: u8 = 0x12;
const REPORT_LUNS: u8 = 0xA0;

/// A sequence of Data-Out PDUs that has yet to end.
struct Burst {
    transfer_tag: u32,
    end: usize,
    data_sn: u32,
}

/// A command in a session's queue.
pub(super) struct Queued<'a> {
    pub header: Header,
    pub command: Command<Vec<u8>>,
    /// When its data must be here.
    pub deadline: Option<Deadline>,
    pub reservation: Option<Reservation<'a>>,
    /// The R2Ts sent so far.
    pub r2ts: u32,
    data: Vec<u8>,
    burst: Option<Burst>,
    /// A wrong DataSN counts as a lost PDU, which fails the command but not the session (RFC 7143, section 7.9).
    misnumbered: bool,
}

impl Queued<'_> {
    pub fn new(Pdu { header, ahs, data }: Pdu, params: &Params) -> Result<Self, Fault> {
        let command = Command::parse(&header, &ahs)?;
        let end = command.out_length.min(params.first_burst);
        let more = !header.has(flag::FINAL) && data.len() < end;
        if data.len() > if params.immediate_data { end } else { 0 } || (more && params.initial_r2t) {
            return Err(Fault::Protocol("a command has more unsolicited data than the login allows".into()));
        }
        let burst = more.then_some(Burst { transfer_tag: NO_TAG, end, data_sn: 0 });
        Ok(Self { header, command, deadline: None, reservation: None, r2ts: 0, data, burst, misnumbered: false })
    }

    pub fn data_out(&mut self, Pdu { header, data, .. }: Pdu) -> Result<(), Fault> {
        let due = self.data.len();
        let burst = self.burst.as_mut().filter(|burst| {
            let place = (header.get(Word::TRANSFER_TAG), header.get(Word::OFFSET) as usize);
            place == (burst.transfer_tag, due) && due + data.len() <= burst.end
        });
        let burst =
            burst.ok_or_else(|| Fault::Protocol("a Data-Out PDU is out of order, or was not asked for".into()))?;
        self.misnumbered |= header.get(Word::DATA_SN) != burst.data_sn;
        burst.data_sn = burst.data_sn.wrapping_add(1);
        self.data.extend_from_slice(&data);
        if header.has(flag::FINAL) {
            self.burst = None;
        }
        Ok(())
    }

    pub fn awaits_data(&self) -> bool {
        self.burst.is_some()
    }

    pub fn is_too_large(&self) -> bool {
        self.command.out_length > MAX_TRANSFER
    }

    /// The memory that its buffers may take.
    pub fn size(&self) -> usize {
        self.command.out_length + self.command.in_length.min(MAX_TRANSFER)
    }

    /// The R2T for the next burst, if data is missing.
    pub fn solicit(&mut self, transfer_tag: u32, max_burst: usize) -> Option<Header> {
        let offset = self.data.len();
        let length = (self.command.out_length - offset).min(max_burst);
        if length == 0 || self.misnumbered {
            return None;
        }
        self.burst = Some(Burst { transfer_tag, end: offset + length, data_sn: 0 });
        let r2t = Header::new(opcode::R2T, flag::FINAL, self.header.task_tag())
            .with_lun(self.header.lun())
            .with(Word::TRANSFER_TAG, transfer_tag)
            .with(Word::DATA_SN, self.r2ts)
            .with(Word::OFFSET, offset as u32)
            .with(Word::DESIRED_LENGTH, length as u32);
        self.r2ts = self.r2ts.wrapping_add(1);
        Some(r2t)
    }

    /// Runs the command. `None` stands for a failure that has no SCSI status.
    pub fn run(&self, nexus: &mut dyn Transport) -> Option<Reply> {
        let Command { cdb, in_length, .. } = &self.command;
        if self.misnumbered {
            return Some(self.refused(PROTOCOL_SERVICE_CRC_ERROR));
        }
        let is_for_another = self.header.lun() != 0 && cdb[0] != REPORT_LUNS;
        let mut other = match is_for_another.then(|| nexus.open_lun(self.header.lun().to_be_bytes())) {
            Some(Err(_)) => return Some(self.run_without_unit()),
            other => other.and_then(Result::ok),
        };
        let nexus = other.as_deref_mut().map_or(nexus, |other| other as &mut dyn Transport);
        if self.is_too_large() || cdb.len() > nexus.capabilities().max_cdb {
            return Some(self.refused(INVALID_FIELD_IN_CDB));
        }
        let data_in = MAX_TRANSFER.min(*in_length);
        let mut reply = nexus.execute(&Request { cdb, data_out: &self.data, data_in, timeout: UNIT_TIMEOUT }).ok()?;
        reply.data.truncate(data_in);
        if data_in < *in_length {
            if let Residual::Over(_) = reply.residual_in {
                return None;
            }
            reply.residual_in = Residual::between(reply.data.len(), *in_length);
        }
        Some(reply)
    }

    /// What SAM asks of a target for a LUN that it does not have.
    fn run_without_unit(&self) -> Reply {
        let cdb = &self.command.cdb;
        let (mut data, allocation) = match cdb[0] {
            INQUIRY if !bytes::flag(cdb, 1, 0) => ([&[0x7F, 0, 6, 2, 31, 0, 0, 0][..], &[b' '; 28]].concat(), 3..5),
            REQUEST_SENSE => (Sense::new(LUN_NOT_SUPPORTED).to_bytes(), 4..5),
            _ => return self.refused(LUN_NOT_SUPPORTED),
        };
        data.truncate(bytes::get(cdb, allocation).unwrap_or(0) as usize);
        let residual_in = Residual::between(data.len(), self.command.in_length);
        data.truncate(self.command.in_length);
        Reply { data, residual_in, ..self.ended(Status::GOOD) }
    }

    fn refused(&self, code: SenseCode) -> Reply {
        Reply { sense: Sense::new(code).to_bytes(), ..self.ended(Status::CHECK_CONDITION) }
    }

    /// The reply of a command that moved nothing.
    pub fn ended(&self, status: Status) -> Reply {
        Reply {
            status,
            residual_in: Residual::between(0, self.command.in_length),
            residual_out: Residual::between(0, self.command.out_length),
            ..Reply::default()
        }
    }
}
