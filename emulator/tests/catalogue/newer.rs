//! The commands that SBC-4 has added, and those that fill blocks with no data from the initiator.

use crate::blocks::{Extent, WRITE};
use crate::twins::Twins;
use piconform_scsi::bytes;

/// WRITE ATOMIC or WRITE STREAM, which differ from WRITE in a few bytes.
fn atomic_or_stream(twins: &mut Twins, is_long: bool, code: u8) {
    let (extent, is_stream) = (Extent::at(5, 2, 0x59), twins.one_in(2));
    let mut cdb = extent.cdb(WRITE, if is_long { 3 } else { 2 }, code << 5);
    match is_long {
        true => (cdb[5], cdb[9]) = (is_stream.into(), 0x0F + u8::from(is_stream)),
        false => (cdb[0], cdb[11]) = (if is_stream { 0x9A } else { 0x9C }, is_stream.into()),
    }
    let damages = twins.below(2);
    let data = extent.buffer(twins, code, damages);
    twins.send(&[0x9E, 0x34, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 8, 0, 0], &[]);
    twins.send(&cdb, &data);
    twins.send(&[0x9E, 0x54, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 8, 0, 0], &[]);
}

fn scattered(twins: &mut Twins, is_long: bool, code: u8) {
    let damages = twins.below(2);
    let blocks = [9, 5].map(|lba| Extent::at(lba, 1, 0x59).buffer(twins, code, damages));
    let mut list = vec![0; blocks[0].len().max(96)];
    for (at, lba) in [(32, 9), (64, 5)] {
        bytes::put(&mut list, at..at + 8, lba);
        bytes::put(&mut list, at + 8..at + 16, 1 << 32 | lba);
    }
    let mut cdb = vec![0; if is_long { 32 } else { 16 }];
    match is_long {
        true => (cdb[0], cdb[7], cdb[9], cdb[10], cdb[13], cdb[17], cdb[31]) = (0x7F, 0x18, 0x11, code << 5, 1, 2, 3),
        false => (cdb[0], cdb[1], cdb[2], cdb[5], cdb[9], cdb[13]) = (0x9F, 0x12, code << 5, 1, 2, 3),
    }
    twins.send(&cdb, &[list, blocks.concat()].concat());
}

fn zero_token(twins: &mut Twins) {
    let mut list = vec![0; 552];
    for (field, value) in [(0..2, 550), (16..24, 0xFFFF_0001_0000_01F8), (534..536, 16), (536..544, 5), (544..548, 2)] {
        bytes::put(&mut list, field, value);
    }
    twins.send(&[0x83, 0x11, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0x02, 0x28, 0, 0], &list);
}

fn sanitize(twins: &mut Twins) {
    let (action, flags) = (twins.pick(&[1, 1, 2, 3]), twins.pick(&[0x01, 0x82]));
    let list: &[u8] = if action == 1 { &[flags, 0, 0, 1, 0xA5] } else { &[] };
    twins.send(&[0x48, action, 0, 0, 0, 0, 0, 0, list.len() as u8, 0], list);
    twins.send(&[0x28, 0, 0, 0, 0, 5, 0, 0, 1, 0], &[]);
}

pub fn sequence(twins: &mut Twins) {
    let (extent, is_long, code) = (Extent::at(5, 2, 0x35), twins.one_in(2), twins.pick(&[0, 1, 1, 3]));
    extent.plant(twins, 0, 0);
    match twins.below(6) {
        0..3 => atomic_or_stream(twins, is_long, code),
        3 => scattered(twins, is_long, code),
        4 => zero_token(twins),
        _ => sanitize(twins),
    }
    extent.peek(twins, 0);
}
