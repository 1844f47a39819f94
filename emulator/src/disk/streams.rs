//! STREAM CONTROL and WRITE STREAM (SBC-4 4.32). The stream has no effect on where data is stored.

use super::command::Command;
use super::{Disk, codes};
use crate::spc::task::{Outcome, Task, require};
use std::collections::BTreeSet;

pub(super) const MAX_STREAMS: u16 = 8;
const OPEN: u8 = 0b01;
const CLOSE: u8 = 0b10;

/// The identifiers of the open streams. A reset or a format closes them all.
pub(super) type Streams = BTreeSet<u16>;

impl Disk {
    pub(super) fn stream_control(&mut self, task: &mut Task<'_>) -> Outcome {
        let assigned = match task.byte(1) >> 5 & 0b11 {
            OPEN => {
                let free = (1..=MAX_STREAMS).find(|id| !self.streams.contains(id)).ok_or(codes::TOO_MANY_STREAMS)?;
                self.streams.insert(free);
                free
            }
            CLOSE => require(self.streams.remove(&(task.field(4..6) as u16)), 4).map(|()| 0)?,
            _ => return require(false, 1),
        };
        let [high, low] = assigned.to_be_bytes();
        task.send(vec![7, 0, 0, 0, high, low, 0, 0], task.field(10..14));
        Ok(())
    }

    pub(super) fn write_stream(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        let id = task.field(if command.size == 16 { 10..12 } else { 4..6 }) as u16;
        if !self.streams.contains(&id) {
            return Err(codes::STREAM_NOT_OPEN.into());
        }
        self.write(command, task)
    }
}
