//! The facts of a tape's commands: their blocks, their wrong CRCs, and which write a read or a late error is about.

use super::flaws::{compare, locate};
use super::{Modes, Notes, Outgoing, Sent};
use crate::device::buffer::Buffer;
use crate::score::Wrong;
use piconform_reports::facts::{Aspect, Fact, Facts, Reply, Step, Value, Word};
use piconform_scsi::{asc, bytes, crc, op};
use std::ops::Range;
use std::sync::Arc;

const CRC_LEN: usize = 4;

/// Where the data and the CRC stand in a block of this length. Only a draft can put the CRC first.
fn parts(modes: &Modes, length: usize) -> Option<[Range<usize>; 2]> {
    let data = length.checked_sub(CRC_LEN).filter(|&data| data > 0 && modes.number("METHOD") != 0)?;
    Some(if modes.number("BPP") == 1 { [CRC_LEN..length, 0..CRC_LEN] } else { [0..data, data..length] })
}

/// Where the data and the CRC stand in each block that a command returns.
pub(in crate::execute) struct CrcBlock([Range<usize>; 2]);

impl Notes {
    /// The form of the blocks in `wanted`, if the command is to return them with their CRCs.
    pub fn crc_block(&self, outgoing: &Outgoing, wanted: &Buffer) -> Option<CrcBlock> {
        let modes = &self.setting.modes;
        let flag = if outgoing.cdb.first() == Some(&op::tape::RECOVER_BUFFERED_DATA) { "RBDP" } else { "LBP_R" };
        let is_fixed = outgoing.get("fixed")? == 1;
        let length = if is_fixed { usize::try_from(modes.number("BLOCK_LENGTH")).ok()? } else { wanted.user.len() };
        parts(modes, length).filter(|_| modes.number(flag) == 1).map(CrcBlock)
    }
}

impl CrcBlock {
    /// The first wrong CRC, if the blocks differ in nothing else.
    pub fn wrong_crc(&self, got: &[u8], wanted: &[u8]) -> Option<Wrong> {
        let Self([data, crc]) = self;
        let blocks = || got.chunks_exact(data.len() + CRC_LEN).zip(wanted.chunks_exact(data.len() + CRC_LEN));
        let (number, (own, due)) = blocks().enumerate().find(|(_, (own, due))| own != due)?;
        let has_right_data =
            got.len() == wanted.len() && blocks().all(|(own, due)| own[data.clone()] == due[data.clone()]);
        let [own, due] = [own, due].map(|block| bytes::hex(&block[crc.clone()]));
        let reason = format!("the CRC of block {number} is {own}, not {due}, and the data is right");
        has_right_data.then(|| Wrong::contents(Aspect::Crc, reason))
    }
}

impl Sent<'_> {
    /// The CRC of each method, as a number whose most significant byte goes first on the wire.
    fn crc(&self, method: i64, data: &[u8]) -> Option<u32> {
        match method {
            1 => Some(crc::reed_solomon(data)),
            2 if self.setting.has_draft_crc => Some(crc::fibre_channel(data).swap_bytes()),
            2 => Some(crc::crc32c(data).swap_bytes()),
            _ => None,
        }
    }

    pub(super) fn describe_tape_blocks(&self, facts: &mut Facts) {
        let (Some(length), modes) = (self.outgoing.get("length"), &self.setting.modes) else { return };
        let (data, is_fixed) = (&self.blocks_out().user, self.outgoing.get("fixed") == Some(1));
        let blocks = if is_fixed { length } else { length.min(1) };
        facts.set(Fact::Blocks, blocks);
        let Some(each) = data.len().checked_div(blocks as usize).filter(|&each| each > 0) else {
            return facts.set(Fact::Field("TRANSFER LENGTH".into()), length);
        };
        facts.set(Fact::BlockLength, each as u64);
        let Some([user, place]) = parts(modes, each).filter(|_| modes.number("LBP_W") == 1) else { return };
        let method = modes.number("METHOD");
        for (number, block) in data.chunks_exact(each).enumerate() {
            let found = block[place.clone()].iter().fold(0, |all, &byte| all << 8 | u32::from(byte));
            let Some(right) = self.crc(method, &block[user.clone()]).filter(|&right| right != found) else { continue };
            facts.set(Fact::Wrong, Word::Crc);
            locate(facts, number as u64, blocks);
            compare(facts, found.into(), right.into(), CRC_LEN);
            if found == right.swap_bytes() {
                facts.set(Fact::WrongValue, Word::Reversed);
            } else if Some(found) == self.crc(3 - method, &block[user]) {
                facts.set(Fact::WrongValue, Word::OtherMethod);
            }
            return;
        }
    }

    /// Whether a block that it sent begins with these bytes.
    pub(super) fn has_sent(&self, start: &[u8]) -> bool {
        let data = &self.blocks_out().user;
        let blocks = self.outgoing.get("length").filter(|_| self.outgoing.get("fixed") == Some(1)).unwrap_or(1);
        let each = data.len() / (blocks as usize).max(1);
        !start.is_empty() && data.chunks(each.max(1)).any(|block| block.starts_with(start))
    }
}

/// A buffered drive reports a wrong CRC to a later command. That reply is made the reply of the command which sent the
/// CRC. Returns the index of such a command if its error is still due.
pub(super) fn return_late_errors(steps: &mut [Step]) -> Option<usize> {
    let mut waiting: Option<usize> = None;
    for at in 0..steps.len() {
        let is_wrong = steps[at].facts.word(&Fact::Wrong).is_some();
        match steps[at].facts.reply() {
            Some(Reply::Good) if is_wrong => waiting = waiting.or(Some(at)),
            Some(reply @ (Reply::Sense([_, asc::PI_CHECK_FAILED, _]) | Reply::Deferred(_))) => {
                if let Some(sender) = waiting.take() {
                    Arc::make_mut(&mut steps[sender].facts).set(Fact::Reply, Value::Reply(reply));
                }
            }
            _ => {}
        }
    }
    waiting
}
