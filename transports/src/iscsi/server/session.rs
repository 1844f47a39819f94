//! The target's full feature phase. A session's commands run one at a time, in the order in which they came.

use super::command::Queued;
use super::login::Admitted;
use super::roster::Seat;
use super::{PORTAL_GROUP, Shared};
use crate::iscsi::lock;
use crate::iscsi::params::{self, Params};
use crate::iscsi::pdu::{Header, NO_TAG, Pdu, ResidualField, Word, flag, function, opcode, precedes};
use crate::iscsi::text::{self, MAX_LOGIN_TEXT, Text};
use crate::iscsi::url::Portal;
use crate::iscsi::wire::{Deadline, Wire};
use crate::{Fault, Reply, Residual, Transport};
use piconform_scsi::Status;
use std::collections::VecDeque;
use std::sync::{Mutex, mpsc};
use std::time::Duration;

/// The most commands that a session may have queued.
const WINDOW: usize = 64;
const PING_POLL: Duration = Duration::from_millis(100);
const TARGET_FAILURE: u8 = 0x01;

const REJECT_PROTOCOL_ERROR: u8 = 0x04;
const REJECT_NOT_SUPPORTED: u8 = 0x05;
const REJECT_TOO_MANY_IMMEDIATE: u8 = 0x06;

const FUNCTION_COMPLETE: u8 = 0;
const NO_SUCH_TASK: u8 = 1;
const NO_SUCH_LUN: u8 = 2;
const FUNCTION_NOT_SUPPORTED: u8 = 5;
const FUNCTION_REJECTED: u8 = 255;

/// The sequence numbers of a session.
pub(super) struct Numbering {
    stat_sn: u32,
    exp_cmd_sn: u32,
    max_cmd_sn: u32,
}

impl Numbering {
    pub fn new(cmd_sn: u32, stat_sn: u32) -> Self {
        Self { stat_sn, exp_cmd_sn: cmd_sn, max_cmd_sn: cmd_sn.wrapping_add(WINDOW as u32 - 1) }
    }

    fn stamp(&self, header: Header) -> Header {
        header
            .with(Word::STAT_SN, self.stat_sn)
            .with(Word::EXP_CMD_SN, self.exp_cmd_sn)
            .with(Word::MAX_CMD_SN, self.max_cmd_sn)
    }

    /// Numbers a PDU that uses up its StatSN.
    pub fn stamp_status(&mut self, header: Header) -> Header {
        let header = self.stamp(header);
        self.stat_sn = self.stat_sn.wrapping_add(1);
        header
    }

    /// Whether a request is immediate or inside the window. Any other must be ignored.
    fn admit(&mut self, header: &Header) -> bool {
        let cmd_sn = header.get(Word::CMD_SN);
        let inside =
            cmd_sn.wrapping_sub(self.exp_cmd_sn) < self.max_cmd_sn.wrapping_sub(self.exp_cmd_sn).wrapping_add(1);
        if inside && !header.is_immediate() {
            self.exp_cmd_sn = cmd_sn.wrapping_add(1);
        }
        inside || header.is_immediate()
    }

    /// Moves the window's end as far as the queue has room. It never moves back.
    fn open_window(&mut self, queued: usize) {
        let max = self.exp_cmd_sn.wrapping_add(WINDOW.saturating_sub(queued) as u32).wrapping_sub(1);
        if precedes(self.max_cmd_sn, max) {
            self.max_cmd_sn = max;
        }
    }
}

struct Session<'a> {
    shared: &'a Shared,
    seat: &'a Seat,
    /// `None` in a discovery session. This field is dropped before the connection, so the I_T nexus is lost first.
    nexus: Option<Box<dyn Transport>>,
    target: Option<usize>,
    wire: Wire,
    params: Params,
    numbering: Numbering,
    queue: VecDeque<Queued<'a>>,
    last_transfer_tag: u32,
    /// The parts of a text request that have come, and the part of a text response that has not gone.
    text_in: Vec<u8>,
    text_out: Vec<u8>,
    /// What came in while a command was running.
    early: VecDeque<Result<Pdu, Fault>>,
}

/// Serves a session until its logout.
pub(super) fn run(shared: &Shared, seat: &Seat, wire: Wire, admitted: Admitted) -> Result<(), Fault> {
    let Admitted { target, params, numbering } = admitted;
    let session = Mutex::new(Session {
        shared,
        seat,
        nexus: target.map(|index| shared.targets[index].unit.connect()),
        target,
        wire,
        params,
        numbering,
        queue: VecDeque::new(),
        last_transfer_tag: 0,
        text_in: Vec::new(),
        text_out: Vec::new(),
        early: VecDeque::new(),
    });
    std::thread::scope(|scope| {
        let (_running, ended) = mpsc::channel::<()>();
        let session = &session;
        // The lock is free only while a command runs, which may take hours.
        scope.spawn(move || {
            while ended.recv_timeout(PING_POLL) == Err(mpsc::RecvTimeoutError::Timeout) {
                if let Ok(mut session) = session.try_lock() {
                    session.answer_pings();
                }
            }
        });
        serve(session)
    })
}

fn serve(shared: &Mutex<Session<'_>>) -> Result<(), Fault> {
    let mut session = lock(shared);
    loop {
        let pdu = session.receive()?;
        let (header, params) = (pdu.header, session.params);
        match header.opcode() {
            opcode::DATA_OUT => session.data_out(pdu)?,
            opcode::LOGIN_REQUEST | 0x07.. => session.reject(&header, REJECT_NOT_SUPPORTED)?,
            _ if !session.numbering.admit(&header) => {}
            opcode::NOP_OUT => session.echo(&pdu)?,
            opcode::TEXT_REQUEST => session.text(&pdu)?,
            opcode::LOGOUT_REQUEST => return session.log_out(&header),
            _ if session.nexus.is_none() => session.reject(&header, REJECT_PROTOCOL_ERROR)?,
            opcode::TASK_REQUEST => session.manage(&header)?,
            _ if header.is_immediate() && session.queue.len() >= WINDOW => {
                session.reject(&header, REJECT_TOO_MANY_IMMEDIATE)?;
            }
            _ => session.queue.push_back(Queued::new(pdu, &params)?),
        }
        while let Some(task) = session.next_to_run()? {
            let mut nexus = session.nexus.take();
            drop(session);
            let reply = nexus.as_deref_mut().and_then(|nexus| task.run(nexus));
            session = lock(shared);
            session.nexus = nexus;
            session.reply(&task, reply)?;
        }
    }
}

impl<'a> Session<'a> {
    fn deadline(&self) -> Deadline {
        Deadline::after(self.shared.options.stall_timeout)
    }

    fn next_transfer_tag(&mut self) -> u32 {
        self.last_transfer_tag = (self.last_transfer_tag + 1) % NO_TAG;
        self.last_transfer_tag
    }

    /// Waits for the next PDU. An idle initiator is pinged, and dropped if it stays silent.
    fn receive(&mut self) -> Result<Pdu, Fault> {
        if let Some(early) = self.early.pop_front() {
            return early;
        }
        if let Some(deadline) = self.queue.front().and_then(|oldest| oldest.deadline) {
            return self.wire.receive(deadline);
        }
        match self.wire.wait(self.deadline()) {
            Err(Fault::Timeout(_)) if self.nexus.is_some() => {
                let ping =
                    Header::new(opcode::NOP_IN, flag::FINAL, NO_TAG).with(Word::TRANSFER_TAG, self.next_transfer_tag());
                self.wire.send(self.numbering.stamp(ping), &[], self.deadline())?;
            }
            outcome => outcome?,
        }
        self.wire.receive(self.deadline())
    }

    /// Reads what has arrived, and answers the immediate pings in it. All else waits for its turn.
    fn answer_pings(&mut self) {
        while self.early.len() < WINDOW
            && self.early.back().is_none_or(Result::is_ok)
            && self.wire.has_input().unwrap_or(false)
        {
            match self.wire.receive(self.deadline()) {
                Ok(ping) if ping.header.opcode() == opcode::NOP_OUT && ping.header.is_immediate() => {
                    let answered = self.echo(&ping).and_then(|()| self.wire.flush(self.deadline()));
                    self.early.extend(answered.err().map(Err));
                }
                other => self.early.push_back(other),
            }
        }
    }

    fn respond(&mut self, header: Header, data: &[u8]) -> Result<(), Fault> {
        self.numbering.open_window(self.queue.len());
        self.wire.send(self.numbering.stamp_status(header), data, self.deadline())
    }

    fn reject(&mut self, header: &Header, reason: u8) -> Result<(), Fault> {
        self.respond(Header::new(opcode::REJECT, flag::FINAL, NO_TAG).with_response(reason), &header.0)
    }

    /// Data may still arrive for a task that was aborted. It is dropped.
    fn data_out(&mut self, pdu: Pdu) -> Result<(), Fault> {
        let task = self.queue.iter_mut().find(|task| task.header.task_tag() == pdu.header.task_tag());
        task.map_or(Ok(()), |task| task.data_out(pdu))
    }

    /// The command at the head of the queue, unless it waits for data.
    fn next_to_run(&mut self) -> Result<Option<Queued<'a>>, Fault> {
        while let Some(mut task) = self.queue.pop_front() {
            let deadline = *task.deadline.get_or_insert(self.deadline());
            if !task.awaits_data() && !task.is_too_large() {
                task.reservation = task.reservation.take().or_else(|| self.seat.reserve(task.size()));
                if task.reservation.is_none() {
                    self.reply(&task, Some(task.ended(Status::BUSY)))?;
                    continue;
                }
                if let Some(r2t) = task.solicit(self.next_transfer_tag(), self.params.max_burst) {
                    self.wire.send(self.numbering.stamp(r2t), &[], deadline)?;
                }
            }
            if task.awaits_data() {
                self.queue.push_front(task);
                break;
            }
            return Ok(Some(task));
        }
        Ok(None)
    }

    /// Sends a command's data-in and its status. GOOD rides on the last Data-In PDU where the RFC allows.
    fn reply(&mut self, task: &Queued<'_>, reply: Option<Reply>) -> Result<(), Fault> {
        let deadline = self.deadline();
        let tag = task.header.task_tag();
        let response = Header::new(opcode::RESPONSE, flag::FINAL, tag);
        let Some(reply) = reply else { return self.respond(response.with_response(TARGET_FAILURE), &[]) };
        let (main, bidirectional_read) = match (task.header.has(flag::WRITE), task.header.has(flag::READ)) {
            (true, true) => (reply.residual_out, Some(reply.residual_in)),
            (true, false) => (reply.residual_out, None),
            (false, false) if reply.residual_in == Residual::None => (reply.residual_out, None),
            (false, _) => (reply.residual_in, None),
        };
        let with_status =
            |header: Header| header.with_bytes(3, &[reply.status.0]).with_residual(ResidualField::MAIN, main);
        let rides = reply.status == Status::GOOD && reply.sense.is_empty() && bidirectional_read.is_none();

        self.numbering.open_window(self.queue.len());
        let (mut offset, mut data_sn) = (0, task.r2ts);
        for burst in reply.data.chunks(self.params.max_burst) {
            let burst_end = offset + burst.len();
            for part in burst.chunks(self.params.send_segment) {
                let end = offset + part.len();
                let mut header = Header::new(opcode::DATA_IN, if end == burst_end { flag::FINAL } else { 0 }, tag)
                    .with(Word::TRANSFER_TAG, NO_TAG)
                    .with(Word::DATA_SN, data_sn)
                    .with(Word::OFFSET, offset as u32);
                if rides && end == reply.data.len() {
                    header.0[1] |= flag::HAS_STATUS;
                    header = self.numbering.stamp_status(with_status(header));
                } else {
                    header = self.numbering.stamp(header).with(Word::STAT_SN, 0);
                }
                self.wire.send(header, part, deadline)?;
                (offset, data_sn) = (end, data_sn.wrapping_add(1));
            }
        }
        if !rides || reply.data.is_empty() {
            let response = with_status(response)
                // ExpDataSN counts the R2Ts only beside Data-In.
                .with(Word::DATA_SN, if task.header.has(flag::READ) { data_sn } else { 0 })
                .with_residual(ResidualField::BIDIRECTIONAL_READ, bidirectional_read.unwrap_or_default());
            // SPC allows 252 bytes of sense data, which fit the smallest data segment.
            let sense = &reply.sense[..reply.sense.len().min(252)];
            let segment = [&(sense.len() as u16).to_be_bytes(), sense].concat();
            self.respond(response, if sense.is_empty() { &[] } else { &segment })?;
        }
        self.wire.flush(deadline)
    }

    fn manage(&mut self, request: &Header) -> Result<(), Fault> {
        let queued = self.queue.len();
        let response = match request.function() {
            function::ABORT_TASK..=function::LOGICAL_UNIT_RESET if request.lun() != 0 => NO_SUCH_LUN,
            function::ABORT_TASK => {
                self.queue.retain(|task| task.header.task_tag() != request.get(Word::REFERENCED_TAG));
                if self.queue.len() < queued { FUNCTION_COMPLETE } else { NO_SUCH_TASK }
            }
            function::ABORT_TASK_SET | function::CLEAR_TASK_SET => {
                self.queue.clear();
                FUNCTION_COMPLETE
            }
            function::LOGICAL_UNIT_RESET | function::TARGET_WARM_RESET => {
                match self.nexus.as_mut().map(|nexus| nexus.reset_unit(self.shared.options.stall_timeout)) {
                    Some(Ok(())) => {
                        self.queue.clear();
                        FUNCTION_COMPLETE
                    }
                    Some(Err(Fault::Unsupported(_))) => FUNCTION_NOT_SUPPORTED,
                    _ => FUNCTION_REJECTED,
                }
            }
            _ => FUNCTION_NOT_SUPPORTED,
        };
        self.respond(Header::new(opcode::TASK_RESPONSE, flag::FINAL, request.task_tag()).with_response(response), &[])
    }

    fn echo(&mut self, Pdu { header, data, .. }: &Pdu) -> Result<(), Fault> {
        if header.task_tag() == NO_TAG {
            return Ok(());
        }
        let echo = Header::new(opcode::NOP_IN, flag::FINAL, header.task_tag()).with(Word::TRANSFER_TAG, NO_TAG);
        self.respond(echo.with_lun(header.lun()), &data[..data.len().min(self.params.send_segment)])
    }

    fn text(&mut self, Pdu { header, data, .. }: &Pdu) -> Result<(), Fault> {
        if header.get(Word::TRANSFER_TAG) == NO_TAG {
            self.text_in.clear();
            self.text_out.clear();
        }
        text::gather(&mut self.text_in, data, MAX_LOGIN_TEXT)?;
        if !header.has(flag::CONTINUE) && !self.text_in.is_empty() {
            let keys = Text::parse(&std::mem::take(&mut self.text_in))?;
            self.text_out = self.answer(&keys)?.to_bytes();
        }
        let part: Vec<u8> = self.text_out.drain(..self.text_out.len().min(self.params.send_segment)).collect();
        let (flags, transfer_tag) = match (self.text_out.is_empty(), header.has(flag::FINAL)) {
            (true, true) => (flag::FINAL, NO_TAG),
            (true, false) => (0, self.next_transfer_tag()),
            (false, _) => (flag::CONTINUE, self.next_transfer_tag()),
        };
        self.respond(
            Header::new(opcode::TEXT_RESPONSE, flags, header.task_tag()).with(Word::TRANSFER_TAG, transfer_tag),
            &part,
        )
    }

    /// A normal session learns only of its own target.
    fn answer(&mut self, keys: &Text) -> Result<Text, Fault> {
        let mut answer = Text::default();
        if let Some(wanted) = keys.get("SendTargets") {
            let portal = Portal::from(self.wire.local_address()?);
            for (index, target) in self.shared.targets.iter().enumerate() {
                let named = matches!(wanted, "All" | "") || target.name.eq_ignore_ascii_case(wanted);
                if named && self.target.is_none_or(|own| own == index) {
                    answer.push("TargetName", &target.name);
                    answer.push("TargetAddress", format!("{portal},{PORTAL_GROUP}"));
                }
            }
        }
        for (key, value) in keys.pairs().filter(|pair| pair.0 != "SendTargets") {
            params::renegotiate(&mut self.params, key, value, &mut answer);
        }
        Ok(answer)
    }

    /// The nexus goes first, so that an initiator which has its response finds the nexus gone.
    fn log_out(&mut self, request: &Header) -> Result<(), Fault> {
        self.nexus = None;
        // Reason 2 asks for connection recovery, and response 2 says that there is none.
        let response = if request.function() == 2 { 2 } else { 0 };
        self.respond(
            Header::new(opcode::LOGOUT_RESPONSE, flag::FINAL, request.task_tag()).with_response(response),
            &[],
        )?;
        self.wire.flush(self.deadline())
    }
}
