//! Medium defects: READ LONG, WRITE LONG and REASSIGN BLOCKS.
//!
//! A long block is the block with its protection information, then a CRC32C that stands in for the ECC.

use super::command::Command;
use super::layout::Blocks;
use super::medium::State;
use super::{Disk, codes, protection};
use crate::spc::task::{Outcome, Task, require, require_parameter};
use piconform_scsi::sense::{Sense, SenseCode};
use piconform_scsi::{bytes, crc};

const ECC_LEN: usize = 4;
const COR_DIS: u8 = 7;
const WR_UNCOR: u8 = 6;
const PBLOCK: u8 = 5;

/// Whether BYTE TRANSFER LENGTH asks for a long block. A wrong length other than zero is refused, with ILI set and the
/// difference in INFORMATION.
fn moves_block(command: &Command, task: &Task<'_>) -> Outcome<bool> {
    let requested = task.field(if command.size == 10 { 7..9 } else { 12..14 });
    let difference = requested.wrapping_sub((command.layout.stored_len() + ECC_LEN) as u64);
    if requested != 0 && difference != 0 {
        return Err(
            Sense { ili: true, information: Some(difference), ..Sense::new(codes::INVALID_FIELD_IN_CDB) }.into()
        );
    }
    Ok(requested != 0)
}

impl Disk {
    pub(super) fn read_long(&self, command: &Command, task: &mut Task<'_>) -> Outcome {
        let (byte, bit) = if command.size == 10 { (1, 2) } else { (14, 1) };
        require(!task.flag(byte, bit), byte)?;
        if moves_block(command, task)? {
            let damaged = State::Unreadable(codes::UNRECOVERED_READ_ERROR);
            let bad_ecc = self.medium.states(command.lbas()).any(|(_, state)| state == damaged);
            let block =
                if bad_ecc { self.medium.recorded(command.lbas()) } else { self.medium.read(command.lbas())? };
            self.send(command, task, block, true);
            let ecc = crc::crc32c(&task.data_in) ^ u32::from(bad_ecc);
            task.data_in.extend(ecc.to_be_bytes());
        }
        Ok(())
    }

    pub(super) fn write_long(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        require(!command.flag(PBLOCK) && (!command.flag(COR_DIS) || self.settings.crd_sup), 1)?;
        if command.flag(WR_UNCOR) {
            return self.write_unreadable(command, &self.medium.recorded(command.lbas()), command.policy.marked_bad);
        }
        if !moves_block(command, task)? {
            return Ok(());
        }
        let length = command.layout.stored_len();
        let (recorded, ecc) = task.receive(length + ECC_LEN)?.split_at(length);
        let block = Blocks { layout: command.layout, lba: command.lba, bytes: recorded.to_vec() };
        if ecc == crc::crc32c(recorded).to_be_bytes() {
            self.store(command, &block)
        } else {
            self.write_unreadable(command, &block, codes::UNRECOVERED_READ_ERROR)
        }
    }

    /// Records a block so that reading it fails with this code.
    fn write_unreadable(&mut self, command: &Command, block: &Blocks, code: SenseCode) -> Outcome {
        self.medium.write(block, State::Unreadable(code))?;
        self.update_caches(command, block.lbas());
        Ok(())
    }

    pub(super) fn reassign_blocks(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        let width = if command.flag(1) { 8 } else { 4 };
        let length = bytes::get(task.receive(4)?, if command.flag(0) { 0..4 } else { 2..4 }).unwrap_or(0) as usize;
        require_parameter(length.is_multiple_of(width), 2)?;
        let list = task.receive(length.saturating_add(4))?[4..].chunks_exact(width);
        let lbas: Vec<u64> = list.filter_map(|lba| bytes::get(lba, 0..width)).collect();
        if lbas.iter().any(|&lba| lba >= self.medium.capacity) {
            return Err(codes::LBA_OUT_OF_RANGE.into());
        }
        for lba in lbas {
            if self.medium.read(lba..lba + 1).is_err() {
                let mut spare = Blocks::patterned(command.layout, lba, &[]);
                if command.policy.reassign_generates_pi {
                    protection::generate(command, &mut spare);
                }
                self.medium.write(&spare, State::Mapped)?;
            }
            self.finish_medium_write(command, lba..lba + 1);
        }
        Ok(())
    }
}
