//! Turns a WRITE into the WRITE SCATTERED that stores the same blocks (SBC-4 5.55 and 5.56).

use super::build::{Builder, Built};
use super::command::Outgoing;
use crate::device::buffer::Buffer;
use crate::language::expr::Term;
use crate::language::suite::layout::Command;
use crate::language::suite::step::Send;
use crate::stop::Stop;
use piconform_scsi::bytes;
use std::ops::Range;
use std::sync::Arc;

/// The length of an LBA range descriptor, and also of the header of the parameter list.
const DESCRIPTOR_LEN: usize = 32;

/// The WRITE that a WRITE SCATTERED stands for, with its data.
pub(super) struct PlainWrite {
    pub outgoing: Outgoing,
    pub data: Arc<Buffer>,
}

impl PlainWrite {
    fn field(&self, name: &str) -> u64 {
        self.outgoing.get(name).unwrap_or(0)
    }

    /// The descriptor of some of the blocks. The tags are zero unless the WRITE has a 32-byte CDB.
    fn descriptor(&self, blocks: &Range<u64>, intervals: u64) -> [u8; DESCRIPTOR_LEN] {
        let ref_tag = self.outgoing.get("ref_tag").map(|first| (first + blocks.start * intervals) & 0xFFFF_FFFF);
        let mut descriptor = [0; DESCRIPTOR_LEN];
        bytes::put(&mut descriptor, 0..8, self.field("lba").wrapping_add(blocks.start));
        bytes::put(&mut descriptor, 8..12, blocks.end - blocks.start);
        bytes::put(&mut descriptor, 12..16, ref_tag.unwrap_or(0));
        bytes::put(&mut descriptor, 16..18, self.field("app_tag"));
        bytes::put(&mut descriptor, 18..20, self.field("app_mask"));
        descriptor
    }
}

impl Builder<'_, '_, '_> {
    /// The command of a step with `scatter`.
    pub(super) fn scattered(mut self, command: &Arc<Command>, send: &Send, cut: &Term) -> Result<Built, Stop> {
        let name = if command.is_tagged() { "write32" } else { "write16" };
        let write = self.session.context.suites.commands.iter().find(|layout| *layout.name == *name);
        let write = write.filter(|_| command.is("scattered"));
        let write = write.ok_or_else(|| Stop::error("`scatter` needs WRITE SCATTERED"))?;
        let cut = cut.eval(&mut self.view())?.length()? as u64;
        let mut buffers = self.fill_in(write, &send.with, &send.payload, None)?;
        let plain = PlainWrite { outgoing: std::mem::take(self.outgoing.to_mut()), data: buffers.out.clone() };
        let (blocks, wire) = (plain.field("blocks"), plain.data.wire());
        if cut >= blocks || !(wire.len() as u64).is_multiple_of(blocks) {
            return Err(Stop::Error(format!(
                "`scatter` cannot cut {} bytes as {blocks} blocks after {cut}",
                wire.len()
            )));
        }
        let ranges: Vec<Range<u64>> = [cut..blocks, 0..cut].into_iter().filter(|range| !range.is_empty()).collect();
        let block_length = wire.len() / blocks as usize;

        let mut out = vec![0; DESCRIPTOR_LEN];
        out.extend(ranges.iter().flat_map(|range| plain.descriptor(range, self.session.state().intervals() as u64)));
        let list_blocks = out.len().div_ceil(block_length.max(1));
        out.resize(list_blocks * block_length, 0);
        for range in &ranges {
            out.extend(&wire[range.start as usize * block_length..range.end as usize * block_length]);
        }
        drop(wire);

        let mut outgoing = Outgoing::blank(command, &plain.outgoing);
        for flag in ["protect", "dpo", "fua"] {
            outgoing.put(flag, plain.field(flag).into())?;
        }
        outgoing.put("data_offset", list_blocks as i128)?;
        outgoing.put("ranges", ranges.len() as i128)?;
        outgoing.put("buffer_length", list_blocks as i128 + i128::from(blocks))?;
        (buffers.out, buffers.plain_write) = (Arc::new(out.into()), Some(Arc::new(plain)));
        Ok(Built { outgoing, buffers, changes: self.changes })
    }
}
