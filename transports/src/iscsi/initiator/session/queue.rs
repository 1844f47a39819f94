//! Many commands in flight, reads and writes, each of which the caller collects when it ends.

use super::{Session, Task, asked_to_log_out};
use crate::iscsi::wire::Deadline;
use crate::{Fault, Reply, Request, Tag};
use std::collections::VecDeque;
use std::time::Duration;

/// Both sides would block in a write if more data went each way than the socket buffers hold. This amount always fits.
const SOCKET_ROOM: usize = 96 << 10;

#[derive(Default)]
pub(super) struct Queue {
    tasks: VecDeque<Task<'static>>,
    /// For each task, the caller's name for it and its time-out.
    labels: VecDeque<(Tag, Duration)>,
}

impl Queue {
    pub fn is_busy(&self) -> bool {
        !self.tasks.is_empty()
    }

    fn has_unanswered(&self) -> bool {
        self.tasks.iter().any(|task| task.reply.is_none())
    }

    fn has_room_for(&self, request: &Request<'_>) -> bool {
        let (due_in, due_out): (usize, usize) =
            (self.tasks.iter().map(Task::due_in).sum(), self.tasks.iter().map(Task::due_out).sum());
        due_in + due_out == 0 || (due_in + request.data_in).min(due_out + request.data_out.len()) <= SOCKET_ROOM
    }
}

impl Session {
    /// See [`crate::Transport::submit`].
    pub fn submit(&mut self, tag: Tag, request: &Request<'_>) -> Result<(), Fault> {
        self.with_queue(|session, queue| {
            let deadline = Deadline::after(request.timeout);
            // After a request to log out, the commands in flight may end, but no other may follow them.
            while session.logout_requested || !session.numbering.window_is_open() || !queue.has_room_for(request) {
                if session.logout_requested && !queue.has_unanswered() {
                    return Err(asked_to_log_out());
                }
                session.pump_queue(queue, deadline)?;
            }
            queue.tasks.push_back(session.start(request, deadline)?.into_owned());
            queue.labels.push_back((tag, request.timeout));
            Ok(())
        })
    }

    /// See [`crate::Transport::complete`]. The time of the oldest command starts anew with each call.
    pub fn complete(&mut self) -> Result<(Tag, Reply), Fault> {
        let &(_, timeout) =
            self.queue.labels.front().ok_or_else(|| Fault::Unsupported("no command is in flight".into()))?;
        self.with_queue(|session, queue| {
            let deadline = Deadline::after(timeout);
            loop {
                let ended = queue.tasks.iter().position(|task| task.reply.is_some());
                if let Some(ended) =
                    ended.and_then(|at| Some((queue.labels.remove(at)?.0, queue.tasks.remove(at)?.reply?)))
                {
                    return Ok(ended);
                }
                session.pump_queue(queue, deadline)?;
            }
        })
    }

    fn pump_queue(&mut self, queue: &mut Queue, deadline: Deadline) -> Result<(), Fault> {
        self.receive(deadline)?.map_or(Ok(()), |pdu| self.advance(&mut queue.tasks, pdu, deadline))
    }

    /// A fault gives up all commands in flight.
    fn with_queue<T>(&mut self, work: impl FnOnce(&mut Self, &mut Queue) -> Result<T, Fault>) -> Result<T, Fault> {
        self.guarded(|session| {
            let mut queue = std::mem::take(&mut session.queue);
            let outcome = work(session, &mut queue);
            match &outcome {
                Ok(_) => session.queue = queue,
                Err(Fault::Timeout(_)) => drop(session.abort(&queue.tasks)),
                Err(_) => {}
            }
            outcome
        })
    }
}
