//! Commands about the whole unit: its claims, its mode pages and its format.

use crate::blocks::Extent;
use crate::twins::{OTHER_NEXUS, Twins};
use piconform_scsi::bytes;

pub fn claims(twins: &mut Twins) {
    twins.send(&[0x12, 0, 0, 0, 96, 0], &[]);
    for page in [0x00, 0x86, 0xB0, 0xB1, 0xB2, 0xB4] {
        twins.send(&[0x12, 1, page, 0, 255, 0], &[]);
    }
    twins.send(&[0x25, 0, 0, 0, 0, 0, 0, 0, 0, 0], &[]);
    twins.send(&[0x2F, 0x20, 0, 0, 0, 0, 0, 0, 0, 0], &[]);
    twins.send(&[0xA3, 0x0C, 0, 0, 0, 0, 0, 0, 16, 0, 0, 0], &[]);
    for control in [0x3F, 0x7F] {
        twins.send(&[0x5A, 0x10, control, 0xFF, 0, 0, 0, 16, 0, 0], &[]);
    }
}

fn select(twins: &mut Twins, page: &[u8]) {
    twins.send(&[0x55, 0x10, 0, 0, 0, 0, 0, 0, 8 + page.len() as u8, 0], &[&[0; 8], page].concat());
}

pub fn modes(twins: &mut Twins) {
    if twins.one_in(5) {
        let mut page = vec![0; 64];
        page[..4].copy_from_slice(&[0x4A, 0x02, 0, 60]);
        let end = twins.format.capacity - twins.pick(&[0, 1]);
        for (field, value) in [(22..24, 0x1234), (32..40, 6), (40..41, 0x80), (48..56, twins.pick(&[6, 6, 7]))] {
            bytes::put(&mut page, field, value);
        }
        bytes::put(&mut page, 56..64, end.saturating_sub(6));
        return select(twins, &page);
    }
    let toggles: [(u8, usize, u8); 6] =
        [(0x0A, 2, 0x08), (0x0A, 2, 0x04), (0x0A, 5, 0x80), (0x0A, 5, 0x20), (0x0A, 5, 0x10), (0x10, 2, 0x02)];
    let (code, byte, bit) = twins.pick(&toggles);
    let mut data = twins.send(&[0x1A, 0x08, code, 0, 255, 0], &[]).data;
    if (5 + byte..64).contains(&data.len()) {
        data[4 + byte] ^= bit;
        select(twins, &data[4..]);
    }
}

pub fn format(twins: &mut Twins) {
    let extent = Extent::at(5, 1, 0x35);
    extent.plant(twins, 0, 0);
    if twins.is_176 && twins.one_in(4) {
        twins.send(&[0x15, 0x10, 0, 0, 12, 0], &[0, 0, 0, 8, 0, 0, 0, 0, 0, 0, 2, 2]);
    }
    let flags = twins.pick(&[0x00, 0x40, 0x80, 0x80, 0xC0, 0xC0, 0xC0]) | twins.pick(&[0x30, 0x30, 0x30, 0x30, 0]);
    let (usage, options) = (twins.pick(&[0, 0, 0, 0, 1, 1, 2, 4]), twins.pick(&[0, 0, 0x02, 0x88, 0x20]));
    let exponent = twins.pick(&[0, 0, 0, 0, 2, 3, 10, 0x10]);
    let pattern = [if twins.is_176 { 0x10 } else { 0 }, 1, 0, 1, 0xA5, 0x12, 0x34];
    twins.send(&[0x04, flags, 0, 0, 0, 0], &[&[usage, options, 0, exponent, 0, 0, 0, 0], &pattern[..]].concat());
    twins.send(&[0x28, 0, 0, 0, 0, 5, 0, 0, 1, 0], &[]);
    twins.learn_format();
    twins.send_to(OTHER_NEXUS, &[0; 6], &[]);
    extent.peek(twins, 0);
}

/// A format to another block length, perhaps a fast one.
pub fn block_length(twins: &mut Twins) {
    let length = twins.pick(&[0x02, 0x10]);
    twins.send(&[0x15, 0x10, 0, 0, 12, 0], &[0, 0, 0, 8, 0, 0, 0, 0, 0, 0, length, 0]);
    twins.send(&[0; 6], &[]);
    let (fmtpinfo, ffmt) = (twins.pick(&[0x80, 0xC0]), twins.pick(&[0, 1, 1]));
    for ffmt in [ffmt, 0].into_iter().take(twins.pick(&[1, 1, 2])) {
        twins.send(&[0x04, fmtpinfo | 0x10, 0, 0, ffmt, 0], &[0; 4]);
    }
    twins.send(&[0x28, 0, 0, 0, 0, 5, 0, 0, 1, 0], &[]);
    twins.learn_format();
}

pub fn nexus_loss(twins: &mut Twins) {
    let extent = Extent::at(5, 1, 0x35);
    extent.plant(twins, OTHER_NEXUS, 0);
    twins.replace_other_nexus();
    extent.peek(twins, 0);
}

/// Inverts a bit in byte 2 of a mode page, on disks whose pages need not be equal.
pub fn toggle_in_each(twins: &mut Twins, code: u8, bit: u8) {
    twins.for_each_disk(|send| {
        let mut list = send(&[0x1A, 0x08, code, 0, 255, 0], &[]).data;
        if list.len() > 6 {
            (list[0], list[6]) = (0, list[6] ^ bit);
            assert!(send(&[0x15, 0x10, 0, 0, list.len() as u8, 0], &list).sense.is_empty());
        }
    });
}
