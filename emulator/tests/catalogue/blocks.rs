//! Plants blocks, sends one command at them, and reads them back.

use crate::twins::Twins;
use piconform_scsi::{bytes, crc};

pub const READ: Op = Op { short: [0x28, 0xA8, 0x88], action: 0x09 };
pub const VERIFY: Op = Op { short: [0x2F, 0xAF, 0x8F], action: 0x0A };
pub const WRITE: Op = Op { short: [0x2A, 0xAA, 0x8A], action: 0x0B };
pub const WRITE_VERIFY: Op = Op { short: [0x2E, 0xAE, 0x8E], action: 0x0C };
pub const WRITE_SAME: Op = Op { short: [0x41, 0x41, 0x93], action: 0x0D };
pub const ORWRITE: Op = Op { short: [0x8B; 3], action: 0x0E };
pub const COMPARE_WRITE: Op = Op { short: [0x89; 3], action: 0xFF };
const XDREAD: Op = Op { short: [0x52; 3], action: 0x03 };
const XDWRITE: Op = Op { short: [0x50; 3], action: 0x04 };
const XPWRITE: Op = Op { short: [0x51; 3], action: 0x06 };
pub const XDWRITEREAD: Op = Op { short: [0x53; 3], action: 0x07 };

/// A command's operation codes, and the service action of its 32-byte form.
#[derive(Clone, Copy, PartialEq)]
pub struct Op {
    short: [u8; 3],
    action: u8,
}

/// A range of blocks, and the tags that they should have.
#[derive(Clone, Copy)]
pub struct Extent {
    pub lba: u64,
    pub blocks: u64,
    ref_tag: u32,
    app_tag: u16,
    mask: u16,
    fill: u8,
    /// Every block has the same user data.
    uniform: bool,
}

impl Extent {
    pub fn at(lba: u64, blocks: u64, fill: u8) -> Self {
        Self { lba, blocks, ref_tag: lba as u32, app_tag: 0x1234, mask: 0xFFFF, fill, uniform: false }
    }

    /// A range with any tags and any user data.
    pub fn filled_anyhow(twins: &mut Twins, lba: u64, blocks: u64) -> Self {
        let (app_tag, mask) = (twins.pick(&[0x1234, 0x1234, 0x5678]), twins.pick(&[0xFFFF, 0xFFFF, 0xFF00, 0]));
        Self { app_tag, mask, ..Self::at(lba, blocks, twins.roll() as u8) }
    }

    /// The first block alone.
    pub fn first(self) -> Self {
        Self { blocks: 1, ..self }
    }

    fn any(twins: &mut Twins) -> Self {
        let blocks = if twins.one_in(16) { 131 } else { twins.pick(&[1, 2, 3, 3]) };
        let lba = twins.pick(&[5, 5, 5, 5, 5, u32::MAX.into(), twins.format.capacity.saturating_sub(blocks)]);
        let ref_tag = if twins.format.protection < 2 { lba as u32 } else { twins.pick(&[77, 77, u32::MAX]) };
        let (app_tag, mask) = (twins.pick(&[0, 0x1234, 0x1234]), twins.pick(&[0xFFFF, 0xFFFF, 0xFF00, 0]));
        Self { lba, blocks, ref_tag, app_tag, mask, fill: twins.pick(&[0, 0x35, 0xC6]), uniform: twins.one_in(3) }
    }

    /// The blocks' user data, with protection information if the code and the format call for it.
    pub fn buffer(self, twins: &mut Twins, code: u8, damages: usize) -> Vec<u8> {
        let format = twins.format;
        let (length, intervals) = (format.block >> format.exponent, (self.blocks as usize) << format.exponent);
        let last = intervals - 1;
        let damages: Vec<_> = (0..damages).map(|_| (twins.pick(&[0, last.min(1), last]), twins.below(11))).collect();
        let mut buffer = Vec::new();
        for index in 0..intervals {
            let mut data = vec![self.fill; length];
            data[0] ^= if self.uniform { 0 } else { index as u8 };
            let tag = self.app_tag.to_be_bytes();
            let mut tuple = match twins.is_176 {
                true => [tag, crc::guard(&[&data[..], &tag].concat()).to_be_bytes()].concat(),
                false => [crc::guard(&data).to_be_bytes(), tag].concat(),
            };
            tuple.extend(self.ref_tag.wrapping_add(index as u32).to_be_bytes());
            for &(_, kind) in damages.iter().filter(|(at, _)| *at == index) {
                match kind {
                    0..=4 => tuple[kind] ^= 1,
                    5 => tuple[7] ^= 1,
                    6 => tuple[..2].fill(0),
                    7 => tuple[..4].fill(0xFF),
                    8 => tuple[twins.pick(&[0, 4])..].fill(0xFF),
                    9 => tuple[2..4].fill(0xFF),
                    _ => data[1] ^= 1,
                }
            }
            buffer.extend(data);
            buffer.extend(tuple.into_iter().filter(|_| code != 0 && format.protection != 0));
        }
        buffer
    }

    pub fn cdb(self, op: Op, size: usize, flags: u8) -> Vec<u8> {
        let mut cdb = vec![0; 32];
        let (length, lba, blocks) = match op.short.get(size) {
            None => (32, 12..20, 28..32),
            Some(0x20..0x60) => (10, 2..6, 7..9),
            Some(0xA0..) => (12, 2..6, 6..10),
            Some(_) => (16, 2..10, 10..14),
        };
        match op.short.get(size) {
            Some(&opcode) => (cdb[0], cdb[1]) = (opcode, flags),
            None => (cdb[0], cdb[7], cdb[9], cdb[10]) = (0x7F, 0x18, op.action, flags),
        }
        if op != ORWRITE || self.mask == 0 {
            let tags = u64::from(self.ref_tag) << 32 | u64::from(self.app_tag) << 16 | u64::from(self.mask);
            bytes::put(&mut cdb, 20..28, tags);
        }
        bytes::put(&mut cdb, lba, self.lba);
        bytes::put(&mut cdb, blocks, self.blocks);
        cdb.truncate(length);
        cdb
    }

    /// The command that moves these blocks unchecked, and its protect code.
    fn unchecked(self, twins: &Twins, op: Op) -> (Vec<u8>, u8) {
        let code = if twins.format.protection == 0 { 0 } else { 0b011 };
        (self.cdb(op, if twins.format.protection == 2 { 3 } else { 2 }, code << 5), code)
    }

    pub fn plant(self, twins: &mut Twins, disk: usize, damages: usize) -> Vec<u8> {
        let (cdb, code) = self.unchecked(twins, WRITE);
        let buffer = self.buffer(twins, code, damages);
        twins.send_to(disk, &cdb, &buffer);
        buffer
    }

    pub fn peek(self, twins: &mut Twins, disk: usize) {
        let (cdb, _) = self.unchecked(twins, READ);
        twins.send_to(disk, &cdb, &[]);
    }

    /// XDREAD of all the blocks or of the first, twice.
    pub fn fetch_xor(self, twins: &mut Twins) {
        for _ in 0..2 {
            let part = Self { blocks: twins.pick(&[1, self.blocks]), ..self };
            let cdb = part.cdb(XDREAD, twins.below(4), twins.pick(&[0, 0x81]));
            twins.send(&cdb, &[]);
        }
    }
}

pub fn sequence(twins: &mut Twins) {
    let extent = Extent::any(twins);
    let damages = twins.below(3);
    let planted = if twins.one_in(10) { Vec::new() } else { extent.plant(twins, 0, damages) };
    if twins.one_in(8) {
        maintain(twins, extent);
    } else {
        access(twins, extent, planted);
    }
    extent.peek(twins, 0);
}

fn access(twins: &mut Twins, extent: Extent, planted: Vec<u8>) {
    let common = [READ, VERIFY, WRITE, WRITE_SAME];
    let rare = [WRITE_VERIFY, ORWRITE, COMPARE_WRITE, XDWRITE, XPWRITE, XDWRITEREAD];
    let op = if twins.one_in(3) { twins.pick(&rare) } else { twins.pick(&common) };
    let size = if twins.format.protection == 2 && twins.one_in(2) { 3 } else { twins.below(4) };
    let code = twins.pick(&[0, 0, 1, 1, 1, 2, 3, 4, 5, 6, 7]);
    let options = twins.pick(match op {
        VERIFY | WRITE_VERIFY => &[0, 0, 2, 2, 2, 6, 4],
        WRITE_SAME => &[0, 0, 0, 0x08, 0x08, 0x10, 0x01],
        XDWRITE | XPWRITE | XDWRITEREAD => &[0, 1, 4, 5],
        _ => &[0, 0x08],
    });
    let single = op == WRITE_SAME || (op == VERIFY && options == 6);
    let fill = if op == VERIFY { extent.fill } else { twins.pick(&[extent.fill, 0x59]) };
    let sent = Extent { blocks: if single { 1 } else { extent.blocks }, fill, ..extent };
    let damages = twins.below(2);
    let mut data = sent.buffer(twins, if op == XPWRITE { code | options & 1 } else { code }, damages);
    match op {
        VERIFY if data.len() == planted.len() && twins.one_in(3) => data = planted,
        COMPARE_WRITE => data = [extent.buffer(twins, code, damages), data].concat(),
        _ => {}
    }
    twins.send(&extent.cdb(op, size, code << 5 | options), &data);
    if op == XDWRITE {
        extent.fetch_xor(twins);
    }
}

/// The commands that have no protect code.
pub fn maintain(twins: &mut Twins, extent: Extent) {
    let (lba, low, count) = (extent.lba.to_be_bytes(), extent.lba as u8, extent.blocks as u8);
    match twins.below(8) {
        0 | 1 => {
            let list = [&[0, 22, 0, 16, 0, 0, 0, 0], &lba[..], &[0, 0, 0, count, 0, 0, 0, 0]].concat();
            twins.send(&[0x42, 0, 0, 0, 0, 0, 0, 0, 24, 0], &list);
            twins.send(&[&[0x9E, 0x12], &lba[..], &[0, 0, 0, 56, 0, 0]].concat(), &[]);
        }
        2 => {
            let mark = twins.pick(&[0, 0x40]);
            twins.send(&[0x3F, mark, 0, 0, 0, low, 0, 0, 0, 0], &[]);
            extent.peek(twins, 0);
            twins.send(&[0x07, 0x02, 0, 0, 0, 0], &[&[0, 0, 0, 8], &lba[..]].concat());
        }
        3 => {
            let opcode = twins.pick(&[0x90, 0x91]);
            twins.send(&[&[opcode, 0], &lba[..], &[0, 0, 0, count, 0, 0]].concat(), &[]);
        }
        4 => twins.reset(),
        5 => {
            let [high, length] = ((twins.format.block + 12) as u16).to_be_bytes();
            let block = twins.send(&[0x3E, 0, 0, 0, 0, low, 0, high, length, 0], &[]).data;
            twins.send(&[0x3F, 0, 0, 0, 0, low.wrapping_add(1), 0, high, length, 0], &block);
        }
        _ => {
            let (opcode, data) = (twins.pick(&[0x08, 0x0A]), extent.buffer(twins, 0, 0));
            twins.send(&[opcode, 0, 0, low, count, 0], &data);
        }
    }
}
