//! The commands that make a disk talk to its peers.

use crate::blocks::Extent;
use crate::twins::{OTHER_NEXUS, Twins};
use piconform_scsi::bytes;

const PORT: u64 = 0x3050_4954_0000_0000;

/// Service actions of PERSISTENT RESERVE OUT.
const RESERVE: u8 = 1;
const CLEAR: u8 = 3;
const REGISTER_AND_IGNORE_EXISTING_KEY: u8 = 6;

/// An identification descriptor of the disk at this position.
fn descriptor(position: u8) -> Vec<u8> {
    [&[0xE4, 0, 0, 0, 1, 0x13, 0, 8], &(PORT | u64::from(position)).to_be_bytes()[..], &[0; 16]].concat()
}

fn cdb(length: usize, fields: &[(usize, usize, u64)]) -> Vec<u8> {
    let mut cdb = vec![0; length];
    if length > 16 {
        (cdb[0], cdb[7]) = (0x7F, length as u8 - 8);
    }
    fields.iter().for_each(|&(start, end, value)| bytes::put(&mut cdb, start..end, value));
    cdb
}

/// PERSISTENT RESERVE OUT, with the same reservation key on every nexus.
fn reserve_out(twins: &mut Twins, nexus: usize, action: u8, reservation_type: u8) {
    let list = [1_u64, 1, 0].map(u64::to_be_bytes).concat();
    twins.send_to(nexus, &[0x5F, action, reservation_type, 0, 0, 0, 0, 0, 24, 0], &list);
}

pub fn third_party(twins: &mut Twins) {
    let blocks = if twins.one_in(16) { 131 } else { 2 };
    let (own, theirs) = (Extent::at(5, blocks, 0x35), Extent::at(9, blocks, 0xC6));
    own.plant(twins, 0, 0);
    theirs.plant(twins, 1, 0);
    Extent::at(9, blocks, 0x59).plant(twins, 2, 0);
    let reserved = twins.one_in(8);
    if reserved {
        twins.send_to(OTHER_NEXUS, &[0x16, 0, 0, 0, 0, 0], &[]);
    }
    let registered = !reserved && twins.one_in(8);
    if registered {
        let reservation_type = twins.pick(&[1, 3, 5, 6, 7, 8]);
        reserve_out(twins, 0, REGISTER_AND_IGNORE_EXISTING_KEY, 0);
        reserve_out(twins, OTHER_NEXUS, REGISTER_AND_IGNORE_EXISTING_KEY, 0);
        reserve_out(twins, OTHER_NEXUS, RESERVE, reservation_type);
    }
    let (flags, peer) = (twins.pick(&[0, 0, 1, 4]), twins.pick(&[2, 2, 2, 0, 7]));
    let updates = twins.one_in(2);
    let code = if updates { twins.pick(&[0, 0, 1]) } else { 0 };
    let (flags, data) = (flags | u64::from(code) << 5, Extent::at(5, blocks, 0x7E).buffer(twins, code, 1));
    if updates {
        let mut cdb = match twins.below(3) {
            0 => cdb(16, &[(0, 2, 0x8000 | flags), (2, 6, 5), (6, 10, 9), (10, 14, blocks), (14, 15, peer)]),
            1 => cdb(32, &[(9, 11, 0x0500 | flags), (11, 12, peer), (12, 20, 5), (20, 28, 9), (28, 32, blocks)]),
            _ => cdb(64, &[(9, 11, 0x0800 | flags), (44, 52, 5), (52, 60, 9), (60, 64, blocks)]),
        };
        if let Some(address) = cdb.get_mut(12..44) {
            address.copy_from_slice(&descriptor(peer as u8));
        }
        twins.send(&cdb, &data);
    } else {
        let (short, action) = (twins.one_in(2), twins.pick(&[1, 2]));
        let source = |position: u64| match short {
            true => [(PORT | position).to_be_bytes(), 9_u64.to_be_bytes()].concat(),
            false => [descriptor(position as u8), 9_u64.to_be_bytes().to_vec()].concat(),
        };
        let list = [vec![2, 0, 0, if short { 32 } else { 80 }], source(1), source(peer), data].concat();
        let length = list.len() as u64;
        let cdb = match short {
            true => cdb(16, &[(0, 1, 0x80 + action), (1, 2, flags), (2, 6, 5), (6, 10, blocks), (10, 14, length)]),
            false => cdb(32, &[(9, 10, action), (10, 11, flags), (12, 20, 5), (24, 28, blocks), (28, 32, length)]),
        };
        twins.send(&cdb, &list);
    }
    if reserved {
        twins.send_to(OTHER_NEXUS, &[0x17, 0, 0, 0, 0, 0], &[]);
    }
    if registered {
        reserve_out(twins, 0, CLEAR, 0);
        // TEST UNIT READY collects the unit attention that CLEAR gives the other nexus.
        twins.send_to(OTHER_NEXUS, &[0; 6], &[]);
    }
    own.fetch_xor(twins);
    own.peek(twins, 0);
    theirs.peek(twins, 2);
}

pub fn copy(twins: &mut Twins) {
    let damages = twins.below(2);
    Extent::at(5, 2, 0x35).plant(twins, 0, damages);
    let mut targets = [descriptor(0), descriptor(1)];
    targets.iter_mut().for_each(|target| bytes::put(target, 28..32, 0x8000_0000 | twins.format.block as u64));
    if twins.one_in(4) {
        (targets[1][1], targets[1][30]) = (0x01, 0);
    }
    let header = cdb(16, &[(2, 4, 64), (8, 12, 28)]);
    let segment = [
        &[twins.pick(&[2, 2, 2, 0x0D]), twins.pick(&[0, 0x80]), 0, 24, 0, 0, 0, 1, 0, 0, 0, 2][..],
        &cdb(16, &[(0, 8, 5), (8, 16, 9)]),
    ];
    twins.send(&cdb(16, &[(0, 1, 0x83), (10, 14, 108)]), &[header, targets.concat(), segment.concat()].concat());
    Extent::at(9, 2, 0).peek(twins, 1);
}
