//! The initiator's full feature phase. Any fault ends the session, so no command is ever sent twice.

mod queue;

use super::task::Task;
use crate::iscsi::params::Params;
use crate::iscsi::pdu::{Command, Header, NO_TAG, Pdu, Word, flag, function, opcode, precedes};
use crate::iscsi::text::{self, Text};
use crate::iscsi::wire::{Deadline, Wire};
use crate::{Fault, Reply, Request};
use piconform_scsi::bytes;
use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

/// The time allowed for a logout, and for what an idle session has to do.
const HOUSEKEEPING: Duration = Duration::from_secs(1);
/// The time allowed, after a time-out, to hand the abort to the socket.
const ABORT_SEND: Duration = Duration::from_millis(20);
/// The task tag of our pings, which no command gets.
const PING_TAG: u32 = NO_TAG - 1;
/// The reason of a Reject PDU for a command that has come after the target's request to log out.
const WAITING_FOR_LOGOUT: u8 = 0x0C;
/// Time2Wait, in seconds, in an asynchronous message that announces the end of a connection.
const TIME_2_WAIT: std::ops::Range<usize> = 40..42;
const MAX_TARGET_LIST: usize = 1 << 20;

/// The sequence numbers of a session.
#[derive(Default)]
pub(super) struct Numbering {
    cmd_sn: u32,
    /// The first CmdSN past the target's window.
    window_end: u32,
    exp_stat_sn: u32,
}

impl Numbering {
    /// Numbers a request. One that is not immediate uses up its CmdSN.
    pub fn stamp(&mut self, header: Header) -> Header {
        let header = header.with(Word::CMD_SN, self.cmd_sn).with(Word::EXP_STAT_SN, self.exp_stat_sn);
        self.cmd_sn = self.cmd_sn.wrapping_add((!header.is_immediate()).into());
        header
    }

    pub fn acknowledge(&mut self, header: &Header) {
        self.exp_stat_sn = header.get(Word::STAT_SN).wrapping_add(1);
    }

    pub fn update_window(&mut self, header: &Header) {
        let end = header.get(Word::MAX_CMD_SN).wrapping_add(1);
        if !precedes(end, header.get(Word::EXP_CMD_SN)) && precedes(self.window_end, end) {
            self.window_end = end;
        }
    }

    fn window_is_open(&self) -> bool {
        precedes(self.cmd_sn, self.window_end)
    }
}

pub(super) struct Session {
    pub params: Params,
    /// `None` once the connection is closed.
    wire: Option<Wire>,
    numbering: Numbering,
    lun: u64,
    last_tag: u32,
    /// Why the session can take no more commands.
    ended: Option<String>,
    logout_requested: bool,
    /// The target has announced that it takes no new login before then.
    pause_ends: Option<Instant>,
    unanswered_aborts: usize,
    /// The target is pinged after it has been silent for this long. If it stays silent for as long again, the session
    /// fails.
    keepalive: Option<Duration>,
    queue: queue::Queue,
}

impl Session {
    pub fn new(wire: Wire, params: Params, numbering: Numbering, lun: u16, keepalive: Option<Duration>) -> Self {
        Self {
            params,
            wire: Some(wire),
            numbering,
            lun: u64::from(lun) << 48,
            last_tag: 0,
            ended: None,
            logout_requested: false,
            pause_ends: None,
            unanswered_aborts: 0,
            keepalive,
            queue: queue::Queue::default(),
        }
    }

    /// Sends all further commands to this LUN, and returns the one before.
    pub fn address(&mut self, lun: u64) -> u64 {
        std::mem::replace(&mut self.lun, lun)
    }

    pub fn execute(&mut self, request: &Request<'_>) -> Result<Reply, Fault> {
        let mut only = Reply::default();
        self.execute_all(std::slice::from_ref(request), 1, &mut |_, reply| {
            only = reply;
            ControlFlow::Continue(())
        })?;
        Ok(only)
    }

    /// See [`crate::Transport::read_many`].
    pub fn execute_all(
        &mut self,
        requests: &[Request<'_>],
        depth: usize,
        each: &mut dyn FnMut(usize, Reply) -> ControlFlow<()>,
    ) -> Result<(), Fault> {
        self.guarded(|session| {
            let mut tasks = VecDeque::new();
            let outcome = session.pump(requests, depth.max(1), &mut tasks, each);
            if let Err(Fault::Timeout(_)) = outcome {
                let _ = session.abort(&tasks);
            }
            outcome
        })
    }

    /// A command's time starts when it becomes the oldest, so that a deep queue causes no time-out.
    fn pump<'a>(
        &mut self,
        requests: &'a [Request<'a>],
        depth: usize,
        tasks: &mut VecDeque<Task<'a>>,
        each: &mut dyn FnMut(usize, Reply) -> ControlFlow<()>,
    ) -> Result<(), Fault> {
        let mut unsent = requests.iter();
        let mut stopped = false;
        for (index, oldest) in requests.iter().enumerate() {
            if stopped && tasks.is_empty() {
                break;
            }
            let deadline = Deadline::after(oldest.timeout);
            let reply = loop {
                while !stopped
                    && !self.logout_requested
                    && tasks.len() < depth
                    && self.numbering.window_is_open()
                    && let Some(request) = unsent.next()
                {
                    tasks.push_back(self.start(request, deadline)?);
                }
                if let Some(reply) = tasks.front_mut().and_then(|task| task.reply.take()) {
                    break reply;
                }
                if self.logout_requested && tasks.is_empty() {
                    return Err(asked_to_log_out());
                }
                if let Some(pdu) = self.receive(deadline)? {
                    self.advance(tasks, pdu, deadline)?;
                }
            };
            tasks.pop_front();
            stopped = stopped || each(index, reply).is_break();
        }
        Ok(())
    }

    /// Sends a command, with as much data as may go unasked.
    fn start<'a>(&mut self, request: &Request<'a>, deadline: Deadline) -> Result<Task<'a>, Fault> {
        let Params { immediate_data, initial_r2t, first_burst, send_segment, .. } = self.params;
        let first = &request.data_out[..request.data_out.len().min(first_burst)];
        let (immediate, rest) = first.split_at(if immediate_data { first.len().min(send_segment) } else { 0 });
        let unsolicited = if initial_r2t { &[] } else { rest };

        let tag = self.next_tag();
        let command = Command { cdb: request.cdb, out_length: request.data_out.len(), in_length: request.data_in };
        let (mut header, ahs) = command.emit(tag);
        if unsolicited.is_empty() {
            header.0[1] |= flag::FINAL;
        }
        let header = self.numbering.stamp(header.with_lun(self.lun));
        self.wire()?.send_with_ahs(header, &ahs, immediate, deadline)?;
        self.send_burst(tag, NO_TAG, immediate.len(), unsolicited, deadline)?;
        Ok(Task::new(request, tag, header.get(Word::CMD_SN)))
    }

    fn send_burst(
        &mut self,
        tag: u32,
        transfer: u32,
        offset: usize,
        data: &[u8],
        deadline: Deadline,
    ) -> Result<(), Fault> {
        let segment = self.params.send_segment;
        for (number, part) in data.chunks(segment).enumerate() {
            let last = (number + 1) * segment >= data.len();
            let header = Header::new(opcode::DATA_OUT, if last { flag::FINAL } else { 0 }, tag)
                .with_lun(if transfer == NO_TAG { 0 } else { self.lun })
                .with(Word::TRANSFER_TAG, transfer)
                .with(Word::EXP_STAT_SN, self.numbering.exp_stat_sn)
                .with(Word::DATA_SN, number as u32)
                .with(Word::OFFSET, (offset + number * segment) as u32);
            self.wire()?.send(header, part, deadline)?;
        }
        Ok(())
    }

    /// Hands a PDU to the task that it names.
    fn advance(&mut self, tasks: &mut VecDeque<Task<'_>>, pdu: Pdu, deadline: Deadline) -> Result<(), Fault> {
        let header = pdu.header;
        let task = tasks.iter_mut().find(|task| task.tag == header.task_tag() && task.reply.is_none());
        match (header.opcode(), task) {
            (opcode::DATA_IN, Some(task)) => task.data_in(pdu),
            (opcode::RESPONSE, Some(task)) => task.response(pdu),
            (opcode::R2T, Some(task)) => {
                let (offset, data) = task.solicited(&header)?;
                self.send_burst(task.tag, header.get(Word::TRANSFER_TAG), offset, data, deadline)
            }
            _ => Err(unexpected(&header)),
        }
    }

    /// Asks the target to abort the unfinished tasks. [`Session::abandon`] waits for its answers.
    fn abort(&mut self, tasks: &VecDeque<Task<'_>>) -> Result<(), Fault> {
        let deadline = Deadline::after(ABORT_SEND);
        for task in tasks.iter().filter(|task| task.reply.is_none()) {
            let header = self.task_request(function::ABORT_TASK);
            let header = header.with(Word::REFERENCED_TAG, task.tag).with(Word::REF_CMD_SN, task.cmd_sn);
            self.send(header, &[], deadline)?;
            self.unanswered_aborts += 1;
        }
        self.wire()?.flush(deadline)
    }

    fn task_request(&mut self, function: u8) -> Header {
        let header = Header::new(opcode::TASK_REQUEST, flag::FINAL | function, self.next_tag());
        header.immediate().with_lun(self.lun).with(Word::REFERENCED_TAG, NO_TAG)
    }

    /// Sends a task management request for the logical unit, and returns the response code.
    pub fn manage(&mut self, function: u8, deadline: Deadline) -> Result<u8, Fault> {
        self.guarded(|session| {
            let request = session.task_request(function);
            Ok(session.ask(request, &[], opcode::TASK_RESPONSE, deadline)?.header.response())
        })
    }

    pub fn send_targets(&mut self, deadline: Deadline) -> Result<Text, Fault> {
        self.guarded(|session| {
            let request = Header::new(opcode::TEXT_REQUEST, flag::FINAL, session.next_tag());
            let (mut transfer, mut keys, mut list) = (NO_TAG, &b"SendTargets=All\0"[..], Vec::new());
            loop {
                let pdu =
                    session.ask(request.with(Word::TRANSFER_TAG, transfer), keys, opcode::TEXT_RESPONSE, deadline)?;
                text::gather(&mut list, &pdu.data, MAX_TARGET_LIST)?;
                if pdu.header.has(flag::FINAL) {
                    return Text::parse(&list);
                }
                (transfer, keys) = (pdu.header.get(Word::TRANSFER_TAG), &[]);
            }
        })
    }

    /// Sends a request that has one answer, and waits for it.
    fn ask(&mut self, request: Header, data: &[u8], answer: u8, deadline: Deadline) -> Result<Pdu, Fault> {
        while !request.is_immediate() && !self.numbering.window_is_open() {
            self.receive_unsolicited(deadline)?;
        }
        self.send(request, data, deadline)?;
        loop {
            match self.receive(deadline)? {
                Some(pdu) if (pdu.header.opcode(), pdu.header.task_tag()) == (answer, request.task_tag()) => {
                    return Ok(pdu);
                }
                Some(pdu) => return Err(unexpected(&pdu.header)),
                None => {}
            }
        }
    }

    /// Receives one PDU. Pings and asynchronous messages are dealt with here, and give `None`.
    fn receive(&mut self, deadline: Deadline) -> Result<Option<Pdu>, Fault> {
        self.keep_alive(deadline)?;
        let pdu = self.wire()?.receive(deadline)?;
        let header = pdu.header;
        self.numbering.update_window(&header);
        match header.opcode() {
            opcode::NOP_IN if header.task_tag() != PING_TAG => {}
            opcode::R2T => {}
            opcode::DATA_IN if !header.has(flag::HAS_STATUS) => {}
            _ => self.numbering.acknowledge(&header),
        }
        match (header.opcode(), header.0[36]) {
            (opcode::NOP_IN, _) if header.task_tag() == NO_TAG => {
                let transfer = header.get(Word::TRANSFER_TAG);
                if transfer != NO_TAG {
                    let echo = Header::new(opcode::NOP_OUT, flag::FINAL, NO_TAG).immediate().with_lun(header.lun());
                    self.send(echo.with(Word::TRANSFER_TAG, transfer), &[], deadline)?;
                    self.wire()?.flush(deadline)?;
                }
            }
            (opcode::NOP_IN, _) if header.task_tag() == PING_TAG => {}
            // A logout also meets a request to negotiate again (event 4).
            (opcode::ASYNC_MESSAGE, 1 | 4) => self.logout_requested = true,
            (opcode::ASYNC_MESSAGE, 2 | 3) => {
                self.note_pause(&header);
                return Err(Fault::Connection("the target announced that it drops the iSCSI connection".into()));
            }
            (opcode::ASYNC_MESSAGE, _) => {}
            (opcode::REJECT, _) if header.response() == WAITING_FOR_LOGOUT => {
                self.logout_requested = true;
                return Err(asked_to_log_out());
            }
            (opcode::REJECT, _) => return Err(rejected(header.response())),
            _ => return Ok(Some(pdu)),
        }
        Ok(None)
    }

    fn note_pause(&mut self, header: &Header) {
        let seconds = bytes::get(&header.0, TIME_2_WAIT).unwrap_or(0);
        self.pause_ends = Some(Instant::now() + Duration::from_secs(seconds));
    }

    /// What is left of the pause that the target has announced.
    pub fn pause(&self) -> Duration {
        self.pause_ends.map_or(Duration::ZERO, |end| end.saturating_duration_since(Instant::now()))
    }

    /// Waits for input, and pings a silent target. Otherwise one that dies in a long format would be awaited for days.
    fn keep_alive(&mut self, deadline: Deadline) -> Result<(), Fault> {
        let Some(interval) = self.keepalive.filter(|&interval| deadline.left().is_ok_and(|left| left > 2 * interval))
        else {
            return Ok(());
        };
        match self.wire()?.wait(Deadline::after(interval)) {
            Err(Fault::Timeout(_)) => {}
            outcome => return outcome,
        }
        let ping = Header::new(opcode::NOP_OUT, flag::FINAL, PING_TAG).immediate().with(Word::TRANSFER_TAG, NO_TAG);
        self.send(ping, &[], deadline)?;
        self.wire()?.wait(Deadline::after(interval)).map_err(|fault| match fault {
            Fault::Timeout(_) => {
                Fault::Connection(format!("the target did not answer a ping within {} s", interval.as_secs_f64()))
            }
            fault => fault,
        })
    }

    fn receive_unsolicited(&mut self, deadline: Deadline) -> Result<(), Fault> {
        self.receive(deadline)?.map_or(Ok(()), |pdu| Err(unexpected(&pdu.header)))
    }

    /// Deals with whatever the target has sent while no command was in flight.
    pub fn tend(&mut self) {
        if self.queue.is_busy() {
            return;
        }
        let deadline = Deadline::after(HOUSEKEEPING);
        // A fault is kept for the next command to report.
        let _ = self.guarded(|session| {
            while session.wire()?.has_input()? {
                session.receive_unsolicited(deadline)?;
            }
            Ok(())
        });
    }

    pub fn is_sound(&self) -> bool {
        self.ended.is_none() && !self.logout_requested
    }

    /// Closes a session that has failed, once the target has confirmed its aborts or the deadline has passed.
    pub fn abandon(&mut self, deadline: Deadline) {
        self.log_out();
        while self.unanswered_aborts > 0
            && let Ok(pdu) = self.receive(deadline)
        {
            self.unanswered_aborts -= usize::from(pdu.is_some_and(|pdu| pdu.header.opcode() == opcode::TASK_RESPONSE));
        }
        self.wire = None;
    }

    /// Ends a session that has not failed. The nexus is gone whether or not the target answers.
    pub fn log_out(&mut self) {
        if self.ended.is_none() {
            let request = Header::new(opcode::LOGOUT_REQUEST, flag::FINAL, self.next_tag()).immediate();
            let _ = self.ask(request, &[], opcode::LOGOUT_RESPONSE, Deadline::after(HOUSEKEEPING));
            self.ended = Some(if self.logout_requested { "the target asked for a logout" } else { "logout" }.into());
            self.wire = None;
        }
    }

    /// Runs `work` if the session is sound, and ends the session if `work` fails.
    fn guarded<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T, Fault>) -> Result<T, Fault> {
        if self.logout_requested && !self.queue.is_busy() {
            self.log_out();
        }
        if let Some(cause) = &self.ended {
            let text = format!("the iSCSI session has ended, and nothing was sent: {cause}");
            return Err(if self.logout_requested { Fault::Closed(text) } else { Fault::Connection(text) });
        }
        work(self).inspect_err(|fault| {
            if let Fault::Closed(_) = fault {
                return self.log_out();
            }
            self.ended = Some(fault.to_string());
            if self.unanswered_aborts == 0 {
                self.wire = None;
            }
        })
    }

    fn send(&mut self, header: Header, data: &[u8], deadline: Deadline) -> Result<(), Fault> {
        let header = self.numbering.stamp(header);
        self.wire()?.send(header, data, deadline)
    }

    fn wire(&mut self) -> Result<&mut Wire, Fault> {
        self.wire.as_mut().ok_or_else(|| Fault::Connection("the iSCSI connection is closed".into()))
    }

    fn next_tag(&mut self) -> u32 {
        self.last_tag = (self.last_tag + 1) % PING_TAG;
        self.last_tag
    }
}

fn asked_to_log_out() -> Fault {
    Fault::Closed("the target asked for a logout, and the command has not run".into())
}

fn unexpected(header: &Header) -> Fault {
    Fault::Protocol(format!(
        "a PDU with opcode {:02X}h and task tag {:08X}h was not due",
        header.opcode(),
        header.task_tag()
    ))
}

fn rejected(reason: u8) -> Fault {
    let name = match reason {
        0x02 => "wrong data digest",
        0x04 => "protocol error",
        0x05 => "command not supported",
        0x06 => "too many immediate commands",
        0x07 => "task in progress",
        0x09 => "invalid PDU field",
        0x0A => "out of resources",
        _ => "unknown reason",
    };
    Fault::Protocol(format!("the target rejected a PDU: {name} ({reason:02X}h)"))
}
