//! The third-party XOR commands as SBC-2 r11 had them: XDWRITE EXTENDED, REGENERATE and REBUILD.
//!
//! The draft leaves open how protection information travels. Here it is read unchecked, and joins the XOR.

use super::common::BASE;
use super::secondary::{Address, DESCRIPTOR_LEN, SecondaryCommand, SecondaryError, SecondaryOp};
use crate::disk::command::Command;
use crate::disk::commands::Op::{Rebuild, Regenerate, XdWriteExtended};
use crate::disk::commands::{CommandSet, action, long, map, plain, set};
use crate::disk::edition::{Edition, Feature};
use crate::disk::layout::Blocks;
use crate::disk::settings::Settings;
use crate::disk::{Disk, codes};
use crate::spc::task::{Failure, Outcome, Task, require, require_parameter};
use piconform_scsi::sense::{Sense, SenseCode};
use piconform_scsi::{Status, bytes};
use std::ops::Range;

pub(in crate::disk) const EDITION: Edition = Edition {
    has_feature: |feature| feature == Feature::ExtendedInquiryPage,
    // The draft does not say what its third-party commands do with protection information.
    starts_with_pi: false,
    ..BASE
};

/// The `third_party` key can add these commands to a disk of any edition.
pub(in crate::disk) const COMMANDS: CommandSet = CommandSet {
    specs: &[
        plain(XdWriteExtended, "xdwrite_extended", &map::<16>(0x80, 0xFF, &[])),
        action(XdWriteExtended, "xdwrite_extended", &set(long::<32>(0x05, 0xFF, &[]), 11, 0xFF)),
        action(XdWriteExtended, "xdwrite_extended", &long::<64>(0x08, 0xFF, &[])),
        plain(Rebuild, "rebuild", &map::<16>(0x81, 0x1F, &[14])),
        action(Rebuild, "rebuild", &long::<32>(0x01, 0x1F, &[20, 21, 22, 23])),
        plain(Regenerate, "regenerate", &map::<16>(0x82, 0x1F, &[14])),
        action(Regenerate, "regenerate", &long::<32>(0x02, 0x1F, &[20, 21, 22, 23])),
    ],
    is_offered: Settings::has_third_party,
    run: |disk, command, task| match command.op {
        Rebuild => disk.rebuild(command, task),
        Regenerate => disk.regenerate(command, task),
        _ => disk.xdwrite_extended(command, task),
    },
    // The 16-byte CDBs by operation code, and the longer ones by service action.
    calls_peers: |cdb| matches!(cdb, [0x80..=0x82, ..] | [0x7F, _, _, _, _, _, _, _, 0, 1 | 2 | 5 | 8, ..]),
};

const INTDATA: u8 = 2;
/// The flags of a READ that returns protection information and checks none.
const UNCHECKED: u8 = 0b011 << 5;
/// Where the additional sense bytes of the fixed format begin.
const NESTED_AT: u64 = 18;

const THIRD_PARTY_FAILURE: SenseCode = SenseCode::new(0xB, 0x0D, 0x01);
const NOT_REACHABLE: SenseCode = SenseCode::new(0xB, 0x0D, 0x02);

/// The sense data of a secondary error (4.2.3.6.4). Byte 0 of COMMAND-SPECIFIC INFORMATION points to the primary
/// target's own account, byte 1 to the secondary target's status and sense data, and byte 2 names the source.
fn secondary_error(error: SecondaryError, index: usize) -> Failure {
    let own = |code: SenseCode| (code, NESTED_AT << 24, Sense::new(code).to_bytes());
    let (code, pointer, additional) = match error {
        SecondaryError::Refused(status @ Status::CHECK_CONDITION, sense) => {
            (THIRD_PARTY_FAILURE, NESTED_AT << 16, [vec![status.0], sense].concat())
        }
        SecondaryError::Unreachable => own(NOT_REACHABLE),
        SecondaryError::Refused(..) | SecondaryError::WrongLength => own(THIRD_PARTY_FAILURE),
    };
    Sense { command_specific: pointer | (index as u64) << 8, additional, ..Sense::new(code) }.into()
}

/// The parameter list of REBUILD and REGENERATE.
#[derive(Default)]
struct Sources<'a> {
    devices: Vec<(Address, u64)>,
    intermediate: Option<&'a [u8]>,
}

impl<'a> Sources<'a> {
    /// `None` if the list has no bytes.
    fn receive(command: &Command, task: &mut Task<'a>) -> Outcome<Option<Self>> {
        let short = command.size == 16;
        let list = task.receive(task.field(if short { 10..14 } else { 28..32 }) as usize)?;
        if list.is_empty() && !command.flag(INTDATA) {
            return Ok(None);
        }
        let cut_short = || Failure::from(codes::PARAMETER_LIST_LENGTH_ERROR);
        let length = bytes::get(list, 2..4).ok_or_else(cut_short)? as usize;
        let (descriptors, rest) = list[4..].split_at_checked(length).ok_or_else(cut_short)?;
        let (count, size) = (usize::from(list[0]), if short { 16 } else { DESCRIPTOR_LEN + 8 });
        require_parameter(count * size <= length, 2)?;
        let mut sources = Self::default();
        for (index, descriptor) in descriptors.chunks_exact(size).take(count).enumerate() {
            let field = |range: Range<usize>| bytes::get(descriptor, range).unwrap_or(0);
            sources.devices.push(if short {
                (Address::Port(field(0..8)), field(12..16))
            } else {
                (Address::from_descriptor(descriptor).ok_or(Failure::in_parameters(4 + index * size))?, field(32..40))
            });
        }
        if command.flag(INTDATA) {
            let length = (command.blocks as usize).saturating_mul(command.layout.block);
            sources.intermediate = Some(rest.get(..length).ok_or_else(cut_short)?);
        }
        Ok(Some(sources))
    }
}

impl Disk {
    fn check_port_control(&self, command: &Command) -> Outcome {
        require(command.flags & 0b11 != 0b01 || self.settings.multi_port, command.flags_at())
    }

    /// The longest secondary command, in blocks.
    fn secondary_limit(&self, command: &Command) -> u64 {
        self.pages.rebuild_transfer().min(self.settings.transfer_limit(command.layout))
    }

    fn xdwrite_extended(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        self.check_port_control(command)?;
        let port_with_last_byte = |low: u8| Address::Port(self.identity.port_name() & !0xFF | u64::from(low));
        let (to, lba) = match command.size {
            16 => (port_with_last_byte(task.byte(14)), task.field(6..10)),
            32 => (port_with_last_byte(task.byte(11)), task.field(20..28)),
            _ => (Address::from_descriptor(&task.cdb[12..44]).ok_or(Failure::in_cdb(12))?, task.field(52..60)),
        };
        let result = self.write_and_xor(command, task)?;
        let flags = if command.layout.has_pi() { command.policy.secondary_xpwrite_flags } else { 0 };
        let (step, length) = (self.secondary_limit(command), command.layout.stored_len());
        for (done, data_out) in (0..).step_by(step as usize).zip(result.bytes.chunks(step as usize * length)) {
            let (lba, blocks) = (lba.saturating_add(done), (data_out.len() / length) as u64);
            let secondary =
                SecondaryCommand { to, op: SecondaryOp::XpWrite, flags, lba, blocks, data_out, data_in: 0, index: 0 };
            self.send_secondary(command, task, &secondary).map_err(|error| secondary_error(error, 0))?;
        }
        Ok(())
    }

    fn regenerate(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        self.check_port_control(command)?;
        require(command.blocks <= command.policy.regenerate_limit, command.blocks_at())?;
        let sources = Sources::receive(command, task)?.unwrap_or_default();
        let own = self.load(command)?;
        let mut others = Blocks { bytes: Vec::new(), ..own };
        let step = self.secondary_limit(command);
        for done in (0..command.blocks).step_by(step as usize) {
            others
                .bytes
                .extend(self.xor_sources(command, task, &sources, done..command.blocks.min(done + step))?.bytes);
        }
        self.xor_results.keep(task.nexus, self.xor(command, &own, &others));
        Ok(())
    }

    fn rebuild(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        self.check_port_control(command)?;
        let Some(sources) = Sources::receive(command, task)?.filter(|_| command.blocks != 0) else {
            return Ok(());
        };
        require_parameter(!sources.devices.is_empty() || sources.intermediate.is_some(), 0)?;
        let (mut done, mut step) = (0, self.secondary_limit(command));
        while done < command.blocks {
            let end = command.blocks.min(done + step);
            match self.xor_sources(command, task, &sources, done..end).and_then(|blocks| self.store(command, &blocks)) {
                Ok(()) => done = end,
                // Every block below the one that fails must be rebuilt, so go on one at a time to find it.
                Err(_) if step > 1 => step = 1,
                Err(Failure::Check(sense)) => {
                    return Err(Sense { information: Some(command.lba + done), ..sense }.into());
                }
                Err(failure) => return Err(failure),
            }
        }
        Ok(())
    }

    /// The XOR of the intermediate data and all sources, for the blocks at these positions of the command.
    fn xor_sources(
        &mut self,
        command: &Command,
        task: &Task<'_>,
        sources: &Sources<'_>,
        part: Range<u64>,
    ) -> Outcome<Blocks> {
        let (layout, lba, blocks) = (command.layout, command.lba + part.start, part.end - part.start);
        let data_in = blocks as usize * layout.stored_len();
        let mut sum = Blocks { layout, lba, bytes: vec![0; data_in] };
        if let Some(data) = sources.intermediate {
            // The intermediate data has no protection information. With zero tags and a correct guard, the guard of the
            // XOR result is correct too.
            sum = Blocks::from_user_data(
                layout,
                lba,
                &data[part.start as usize * layout.block..part.end as usize * layout.block],
            );
            sum.edit_tuples(|_, tuple| (tuple.app_tag, tuple.ref_tag) = (0, 0));
            sum.recompute_guards();
        }
        let flags = if layout.has_pi() { UNCHECKED } else { 0 };
        for (index, &(to, first)) in sources.devices.iter().enumerate() {
            let from = first.saturating_add(part.start);
            let secondary =
                SecondaryCommand { to, op: SecondaryOp::Read, flags, lba: from, blocks, data_out: &[], data_in, index };
            let bytes =
                self.send_secondary(command, task, &secondary).map_err(|error| secondary_error(error, index))?;
            sum = sum.merged(&Blocks { layout, lba, bytes }, |sum, source| sum ^ source);
        }
        Ok(sum)
    }
}
