//! What a disk shows of its insides.

use super::Disk;
use super::format::Readiness;
use super::layout::Blocks;
use super::medium::State;
use crate::insides::{Geometry, Insides};
use piconform_scsi::pi::ProtectionType::Type1;
use std::ops::Range;

fn has_bad_pi(block: &Blocks) -> bool {
    let protection = block.layout.protection;
    block.tuples().any(|index| {
        let tuple = block.tuple(index);
        let has_wrong_tag = protection == Type1 && tuple.ref_tag != block.lba as u32;
        !tuple.escapes(protection) && (tuple.guard != block.correct_guard(index) || has_wrong_tag)
    })
}

fn add(ranges: &mut Vec<Range<u64>>, new: &Range<u64>) {
    match ranges.last_mut() {
        Some(last) if last.end == new.start => last.end = new.end,
        _ => ranges.push(new.clone()),
    }
}

impl Disk {
    pub(super) fn look_inside(&self) -> Insides {
        let (layout, blocks) = (self.medium.layout, self.medium.capacity);
        let geometry = Geometry {
            protection: layout.protection.number(),
            exponent: layout.exponent,
            block_length: layout.block,
            blocks,
        };
        let (current_pages, saved_pages) = self.pages.all.values();
        let mut insides = Insides {
            geometry: matches!(self.readiness, Readiness::Ready).then_some(geometry),
            is_formatting: matches!(self.readiness, Readiness::Formatting { .. }),
            header: (self.pages.selected_block_length, false),
            current_pages,
            saved_pages,
            is_reserved: self.reservations.has_any(),
            open_streams: self.streams.len(),
            ..Insides::default()
        };
        let mut look = |lbas: Range<u64>, last: Blocks, state: State| {
            if matches!(state, State::Unreadable(_)) || has_bad_pi(&last) {
                add(&mut insides.bad_blocks, &lbas);
            }
            // A disk may map a block by itself, which then holds what it has read as before.
            let is_blank = last.user_data().flatten().eq(self.unmapped.first.user_data().flatten());
            if !is_blank && last.user_data().flatten().any(|&byte| byte != 0) {
                add(&mut insides.filled_blocks, &lbas);
            }
        };
        // The blocks of an extent are alike, so its last one stands for all.
        for (lbas, state) in self.medium.states(0..u64::MAX).filter(|(_, state)| *state != State::Unmapped) {
            look(lbas.clone(), self.medium.recorded(lbas.end - 1..lbas.end), state);
        }
        for blocks in self.write_cache.segments.iter().map(|segment| &segment.blocks) {
            blocks.lbas().for_each(|lba| look(lba..lba + 1, blocks.part(lba..lba + 1), State::Mapped));
        }
        insides
    }
}
