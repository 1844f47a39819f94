//! Seeded defects and legal variants. Each sets rule values or hooks, and the model knows none by name.

mod claims;
mod erase;
mod escapes;
mod fast_format;
mod format;
mod freedoms;
mod helpers;
mod history_physical;
mod history_power;
mod history_queue;
mod history_read_cache;
mod history_traffic;
mod history_write_cache;
mod intervals;
mod modes;
mod newer_writes;
mod read;
mod retention;
mod sbc2r11;
mod t10_03_176;
mod update;
mod validity;
mod variants;
mod verify;
mod write;
mod write_same;
mod xor;

use helpers::Entry;

const GROUPS: &[&[Entry]] = &[
    claims::ENTRIES,
    validity::ENTRIES,
    read::ENTRIES,
    write::ENTRIES,
    escapes::ENTRIES,
    verify::ENTRIES,
    write_same::ENTRIES,
    update::ENTRIES,
    newer_writes::ENTRIES,
    erase::ENTRIES,
    retention::ENTRIES,
    format::ENTRIES,
    fast_format::ENTRIES,
    intervals::ENTRIES,
    modes::ENTRIES,
    xor::ENTRIES,
    sbc2r11::ENTRIES,
    t10_03_176::ENTRIES,
    history_physical::ENTRIES,
    history_power::ENTRIES,
    history_queue::ENTRIES,
    history_read_cache::ENTRIES,
    history_traffic::ENTRIES,
    history_write_cache::ENTRIES,
    variants::ENTRIES,
    freedoms::ENTRIES,
];

pub(super) fn entries() -> impl Iterator<Item = &'static Entry> {
    GROUPS.iter().copied().flatten()
}
