//! Thin provisioning: UNMAP and GET LBA STATUS.

use super::command::Command;
use super::layout::{Blocks, Layout};
use super::medium::{Run, State};
use super::settings::Settings;
use super::{Disk, codes};
use crate::spc::task::{Outcome, Task, require, require_parameter};
use piconform_scsi::bytes;
use piconform_scsi::pi::Tuple;
use std::ops::Range;
use std::sync::Arc;

pub(super) const MAX_UNMAP_DESCRIPTORS: usize = 256;
const MAX_STATUS_DESCRIPTORS: u64 = 1024;

/// What an unmapped block reads as.
pub(super) fn unmapped_block(settings: &Settings, layout: Layout, pi: Tuple) -> Arc<Run> {
    let mut first = Blocks::patterned(layout, 0, if settings.lbprz { &[] } else { b"unmapped" });
    first.edit_tuples(|_, tuple| *tuple = pi);
    Arc::new(Run { first, increments_ref_tag: false })
}

impl Disk {
    pub(super) fn unmap(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        require(!command.flag(0), 1)?;
        let list = task.receive(task.field(7..9) as usize)?;
        if list.is_empty() {
            return Ok(());
        }
        let descriptors = list.get(8..).ok_or(codes::PARAMETER_LIST_LENGTH_ERROR)?;
        let stated = bytes::get(list, 2..4).unwrap_or(0) as usize;
        let (descriptors, _) = descriptors[..stated.min(descriptors.len())].as_chunks::<16>();
        require_parameter(descriptors.len() <= MAX_UNMAP_DESCRIPTORS, 2)?;
        let mut ranges = Vec::new();
        for descriptor in descriptors {
            let field = |range: Range<usize>| bytes::get(descriptor, range).unwrap_or(0);
            let end = field(0..8).checked_add(field(8..12)).filter(|&end| end <= self.medium.capacity);
            let (end, unit) = (end.ok_or(codes::LBA_OUT_OF_RANGE)?, command.policy.unmap_granularity);
            ranges.extend(Some(field(0..8).next_multiple_of(unit)..end - end % unit).filter(|lbas| !lbas.is_empty()));
        }
        ranges.into_iter().filter(|_| command.policy.unmaps).try_for_each(|lbas| self.deallocate(command, lbas))
    }

    /// Whether the disk unmaps these blocks unasked, in place of writing them (SBC-4 4.7.3.5).
    pub(super) fn unmaps_by_itself(&self, command: &Command, blocks: &Blocks) -> bool {
        let is_blank = |tuple: Tuple| [Tuple::ALL_ONES, Tuple { guard: 0, ..Tuple::ALL_ONES }].contains(&tuple);
        command.policy.unmaps_zeros
            && self.settings.is_thin()
            && self.settings.lbprz
            && blocks.tuples().all(|index| is_blank(blocks.tuple(index)))
            && blocks.user_data().flatten().all(|&byte| byte == 0)
    }

    pub(super) fn deallocate(&mut self, command: &Command, lbas: Range<u64>) -> Outcome {
        let old = (!self.rules.combined.is_empty()
            && lbas.end - lbas.start <= self.settings.transfer_limit(command.layout))
        .then(|| self.medium.recorded(lbas.clone()));
        self.medium.fill(lbas.clone(), &self.unmapped, State::Unmapped)?;
        if let Some(old) = old {
            let new = self.medium.recorded(lbas.clone());
            let result = self.combined(command, &old, &new, new.clone());
            self.medium.rewrite(lbas.clone(), |blocks| *blocks = result);
        }
        self.update_caches(command, lbas);
        Ok(())
    }

    pub(super) fn get_lba_status(&self, task: &mut Task<'_>) -> Outcome {
        let (lba, allocation_length) = (task.field(2..10), task.field(10..14));
        if lba >= self.medium.capacity {
            return Err(codes::LBA_OUT_OF_RANGE.into());
        }
        let wanted = (allocation_length.saturating_sub(8) / 16).clamp(1, MAX_STATUS_DESCRIPTORS) as usize;
        let mut extents: Vec<(Range<u64>, bool)> = Vec::new();
        for (part, state) in self.medium.states(lba..self.medium.capacity) {
            let (unmapped, full) = (state == State::Unmapped, extents.len() == wanted);
            match extents.last_mut() {
                Some((last, was_unmapped)) if *was_unmapped == unmapped => last.end = part.end,
                _ if full => break,
                _ => extents.push((part, unmapped)),
            }
        }
        let mut data = vec![0; 8];
        for (lbas, unmapped) in extents {
            let count = u32::try_from(lbas.end - lbas.start);
            data.extend(lbas.start.to_be_bytes());
            data.extend(count.unwrap_or(u32::MAX).to_be_bytes());
            data.extend([u8::from(unmapped), 0, 0, 0]);
            // Descriptors must be contiguous, so none can follow one that was cut short.
            if count.is_err() {
                break;
            }
        }
        let length = data.len() - 4;
        bytes::put(&mut data, 0..4, length as u64);
        task.send(data, allocation_length);
        Ok(())
    }
}
