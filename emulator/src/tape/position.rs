//! The commands that move the tape or tell where it is: LOAD UNLOAD, LOCATE, SPACE and READ POSITION.

use super::command::{CP, Command, SPACE_CODE};
use super::medium::{Direction, Object};
use super::settings::Cartridge;
use super::{Drive, codes};
use crate::spc::task::{Failure, Outcome, Task, require};
use piconform_scsi::bytes;

impl Drive {
    pub(super) fn rewind(&mut self) {
        self.tape.seek(0);
    }

    pub(super) fn load_unload(&mut self, task: &Task<'_>) -> Outcome {
        let load = task.flag(4, 0);
        match self.cartridge {
            Cartridge::Absent => return Err(codes::MEDIUM_NOT_PRESENT.into()),
            Cartridge::Unloaded if load => self.attentions.raise_for_others(task.nexus, codes::MEDIUM_MAY_HAVE_CHANGED),
            _ if !load && self.nexuses.values().any(|nexus| nexus.prevents_removal) => {
                return Err(codes::REMOVAL_PREVENTED.into());
            }
            _ => {}
        }
        self.tape.enter(0);
        self.cartridge = if load { Cartridge::Loaded } else { Cartridge::Unloaded };
        Ok(())
    }

    pub(super) fn locate(&mut self, command: &Command, task: &Task<'_>) -> Outcome {
        let (partition_at, identifier) =
            if command.size == 16 { (3, task.field(4..12)) } else { (8, task.field(3..7)) };
        let dest_type = command.flags >> 3;
        require(matches!(dest_type, 0 | 1 | 3), 1)?;
        let partition = if command.has(CP) { task.byte(partition_at) } else { self.tape.partition() };
        require(self.tape.enter(partition), partition_at)?;
        let object = match dest_type {
            0 => Some(identifier),
            1 => self.tape.start_of_file(identifier),
            _ => None,
        };
        let arrived = self.tape.seek(object.unwrap_or(u64::MAX));
        if arrived || dest_type == 3 { Ok(()) } else { Err(self.boundary_error(Direction::Forward, None)) }
    }

    pub(super) fn space(&mut self, command: &Command) -> Outcome {
        self.go_to_start(command)?;
        self.tape.flush();
        let direction = if command.count < 0 { Direction::Backward } else { Direction::Forward };
        let count = command.count.saturating_abs();
        match command.flags & SPACE_CODE {
            0 => (0..count).try_for_each(|done| self.pass_block(command, direction, count - done).map(drop)),
            1 => self.space_filemarks(direction, count, false),
            2 => self.space_filemarks(direction, count, true),
            _ => {
                self.tape.seek(u64::MAX);
                Ok(())
            }
        }
    }

    fn space_filemarks(&mut self, direction: Direction, count: i64, in_a_row: bool) -> Outcome {
        let mut done = 0;
        while done < count {
            match self.tape.step(direction) {
                Some(Object::Filemark) => done += 1,
                Some(Object::Block(_)) if in_a_row => done = 0,
                Some(Object::Block(_)) => {}
                None => return Err(self.boundary_error(direction, (!in_a_row).then_some(count - done))),
            }
        }
        Ok(())
    }

    pub(super) fn read_position(&self, command: &Command, task: &mut Task<'_>) -> Outcome {
        let tape = &self.tape;
        let (partition, first, last) = (tape.partition().into(), tape.position(), tape.head());
        let (objects, buffered) = (first - last, tape.buffered_bytes());
        let allocation_length = task.field(7..9);
        let (length, fields) = match command.flags & 0x1F {
            0x08 => {
                let fields = [(2..4, 0x1C), (5..8, objects), (8..16, first), (16..24, last), (24..32, buffered)];
                (allocation_length, [&[(1..2, partition)], &fields[..]].concat())
            }
            _ if allocation_length != 0 => return Err(Failure::in_cdb(7)),
            0x06 => (32, vec![(4..8, partition), (8..16, first), (16..24, tape.file())]),
            _ => (20, vec![(1..2, partition), (4..8, first), (8..12, last), (13..16, objects), (16..20, buffered)]),
        };
        let mut data = vec![0; 32];
        data[0] = u8::from(first == 0) << 7 | u8::from(tape.is_past_early_warning()) << 6;
        fields.into_iter().for_each(|(range, value)| bytes::put(&mut data, range, value));
        task.send(data, length);
        Ok(())
    }
}
