//! Defects of disks with eight logical blocks in a physical one.

use super::helpers::*;
use crate::disk::medium::State;

const PHYSICAL: &str = "physical_exponent=3";
const PER_PHYSICAL: u64 = 8;

pub(super) const ENTRIES: &[Entry] = &[
    Entry::defect(
        "history-partial-write-repairs-guard",
        "A write to part of a physical block repairs a neighbour's bad guard",
        |rules| {
            rules.rewritten(|_, neighbours| {
                let before = neighbours.clone();
                neighbours.edit_tuples(|index, tuple| {
                    let escaped = tuple.app_tag == u16::MAX;
                    set_if(&mut tuple.guard, before.correct_guard(index), !escaped);
                });
            });
        },
    )
    .breaks("sbc/pi-stored")
    .on(PHYSICAL),
    Entry::defect(
        "history-partial-write-spreads-app-tag",
        "The blocks behind a write in its last physical block take its application tag",
        |rules| {
            rules.rewritten(|partial, neighbours| {
                if neighbours.lba == partial.written.end {
                    let last = partial.medium.recorded(neighbours.lba - 1..neighbours.lba);
                    neighbours.edit_tuples(|_, tuple| tuple.app_tag = last.last_tuple().app_tag);
                }
            });
        },
    )
    .breaks("sbc/pi-stored")
    .on(PHYSICAL),
    Entry::defect(
        "history-partial-write-zeroes-unmapped-pi",
        "A write into an unmapped physical block leaves the rest of it with PI of zeros",
        |rules| {
            rules.rewritten(|partial, neighbours| {
                let unmapped = partial.medium.states(neighbours.lbas()).all(|(_, state)| state == State::Unmapped);
                neighbours.edit_tuples(|_, tuple| set_if(tuple, ZEROS, unmapped));
            });
        },
    )
    .breaks("sbc/pi-stored")
    .on(PHYSICAL),
    Entry::defect(
        "history-two-partial-ends-share-buffer",
        "A write with two partial ends gives the blocks behind it the PI from its first physical block",
        |rules| {
            rules.rewritten(|partial, neighbours| {
                let (start, end) = (partial.written.start, partial.written.end);
                if neighbours.lba == end && !start.is_multiple_of(PER_PHYSICAL) {
                    let first = start - start % PER_PHYSICAL + end % PER_PHYSICAL;
                    neighbours.copy_pi_if(&partial.medium.recorded(first..first + neighbours.count()), true);
                }
            });
        },
    )
    .breaks("sbc/pi-stored")
    .on(PHYSICAL),
    Entry::defect(
        "history-unaligned-head-unchecked",
        "A WRITE of more than 16 blocks does not check those before its first physical boundary",
        |rules| {
            rules.check(|cmd, spot, check| {
                check
                    .skip_if(cmd.op == Write && cmd.blocks > 16 && spot.lba() < cmd.lba.next_multiple_of(PER_PHYSICAL));
            });
        },
    )
    .breaks("sbc/write-guard")
    .on(PHYSICAL),
    Entry::defect(
        "history-escape-covers-physical-block",
        "An escape in the first block of a physical one spares the other seven their checks",
        |rules| {
            rules.check(|_, spot, check| {
                if let Some(first) = spot.index.checked_sub((spot.lba() % PER_PHYSICAL) as usize) {
                    check.skip_if(spot.side == Side::Medium && spot.blocks.tuple(first).app_tag == u16::MAX);
                }
            });
        },
    )
    .breaks("sbc/read-guard")
    .on(PHYSICAL),
];
