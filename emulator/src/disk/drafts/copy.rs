//! EXTENDED COPY from block device to block device, with 03-176r4's PROTECT_ON and CK_PROTECT bits.

use super::secondary::{Address, DESCRIPTOR_LEN, SecondaryCommand, SecondaryError, SecondaryOp};
use crate::disk::command::Command;
use crate::disk::commands::Op::{CopyResults, ExtendedCopy};
use crate::disk::commands::{CommandSet, action, map, plain};
use crate::disk::layout::{Blocks, Layout};
use crate::disk::standard::Standard;
use crate::disk::{Disk, codes};
use crate::spc::task::{Failure, Outcome, Task, require_parameter};
use piconform_scsi::bytes;
use piconform_scsi::pi::ProtectionType;
use piconform_scsi::sense::{Sense, SenseCode};
use std::ops::Range;

const EXTENDED_COPY: u8 = 0x83;

pub(in crate::disk) const COMMANDS: CommandSet = CommandSet {
    specs: &[
        plain(ExtendedCopy, "extended_copy", &map::<16>(EXTENDED_COPY, 0, &[2, 3, 4, 5, 6, 7, 8, 9, 14])),
        action(CopyResults, "extended_copy", &map::<16>(0x84, 0x03, &[2, 3, 4, 5, 6, 7, 8, 9, 14])),
    ],
    is_offered: |settings| settings.standard == Standard::Draft176,
    run: |disk, command, task| match command.op {
        CopyResults => operating_parameters(task),
        _ => disk.extended_copy(command, task),
    },
    calls_peers: |cdb| cdb.first() == Some(&EXTENDED_COPY),
};

const HEADER_LEN: usize = 16;
const SEGMENT_LEN: usize = 28;
const MAX_DESCRIPTORS: usize = 16;
const MAX_BLOCK_LENGTH: usize = 1 << 16;
/// The blocks of one secondary command.
const STEP: u64 = 16;
const STREAM_DEVICE: u8 = 0x01;
/// Where the additional sense bytes of the fixed format begin.
const NESTED_AT: u64 = 18;

const TOO_MANY_TARGETS: SenseCode = SenseCode::new(0x5, 0x26, 0x06);
const UNSUPPORTED_TARGET: SenseCode = SenseCode::new(0x5, 0x26, 0x07);
const TOO_MANY_SEGMENTS: SenseCode = SenseCode::new(0x5, 0x26, 0x08);
pub(in crate::disk) const UNSUPPORTED_SEGMENT: SenseCode = SenseCode::new(0x5, 0x26, 0x09);
const NO_SUCH_TARGET: SenseCode = SenseCode::new(0xA, 0x08, 0x04);
const THIRD_PARTY_FAILURE: SenseCode = SenseCode::new(0xA, 0x0D, 0x01);
const NOT_REACHABLE: SenseCode = SenseCode::new(0xA, 0x0D, 0x02);
const INCORRECT_DEVICE_TYPE: SenseCode = SenseCode::new(0xA, 0x0D, 0x03);

#[derive(Clone, Copy)]
struct Target {
    address: Address,
    is_stream: bool,
    protect_on: bool,
    block: usize,
}

impl Target {
    fn parse(descriptor: &[u8], at: usize) -> Outcome<Self> {
        let target = Self {
            address: Address::from_descriptor(descriptor).ok_or(UNSUPPORTED_TARGET)?,
            is_stream: descriptor[1] & 0x1F == STREAM_DEVICE,
            protect_on: bytes::flag(descriptor, 28, 7),
            block: bytes::get(descriptor, 29..32).unwrap_or(0) as usize,
        };
        if target.is_stream {
            // Protection needs fixed-length records, and those alone have a block length (4.1.6.5).
            let fixed = bytes::flag(descriptor, 28, 0);
            require_parameter(fixed == (target.block != 0) && (fixed || !target.protect_on), at + 28)?;
        } else {
            require_parameter((1..=MAX_BLOCK_LENGTH).contains(&target.block), at + 29)?;
        }
        Ok(target)
    }
}

/// COPY ABORTED. COMMAND-SPECIFIC INFORMATION names the segment, and points to the status and sense data of the source
/// (in byte 0) or of the destination (in byte 1).
fn aborted(error: SecondaryError, op: SecondaryOp, segment: usize) -> Failure {
    let sense = |code: SenseCode| Sense { command_specific: segment as u64, ..Sense::new(code) };
    match error {
        SecondaryError::Unreachable => sense(NOT_REACHABLE),
        SecondaryError::WrongLength => sense(THIRD_PARTY_FAILURE),
        SecondaryError::Refused(status, nested) => Sense {
            command_specific: NESTED_AT << if op == SecondaryOp::Read { 24 } else { 16 } | segment as u64,
            additional: [vec![status.0], nested].concat(),
            ..Sense::new(THIRD_PARTY_FAILURE)
        },
    }
    .into()
}

/// Splits the segment list, every descriptor of which must be block to block.
fn segments(mut list: &[u8], mut at: usize) -> Outcome<Vec<&[u8]>> {
    let mut segments = Vec::new();
    while let Some(&kind) = list.first() {
        if kind != 0x02 {
            return Err(UNSUPPORTED_SEGMENT.into());
        }
        let (segment, rest) = list.split_at_checked(SEGMENT_LEN).ok_or(codes::PARAMETER_LIST_LENGTH_ERROR)?;
        require_parameter(bytes::get(segment, 2..4) == Some(SEGMENT_LEN as u64 - 4), at + 2)?;
        segments.push(segment);
        (list, at) = (rest, at + SEGMENT_LEN);
    }
    if segments.len() > MAX_DESCRIPTORS { Err(TOO_MANY_SEGMENTS.into()) } else { Ok(segments) }
}

/// RECEIVE COPY RESULTS, for the operating parameters.
fn operating_parameters(task: &mut Task<'_>) -> Outcome {
    let mut data = vec![0; 46];
    bytes::put(&mut data, 0..4, 42);
    bytes::put(&mut data, 8..10, MAX_DESCRIPTORS as u64);
    bytes::put(&mut data, 10..12, MAX_DESCRIPTORS as u64);
    bytes::put(&mut data, 12..16, (MAX_DESCRIPTORS * (DESCRIPTOR_LEN + SEGMENT_LEN)) as u64);
    data[36] = 1;
    data[43..].copy_from_slice(&[2, 0x02, 0xE4]);
    task.send(data, task.field(10..14));
    Ok(())
}

impl Disk {
    fn extended_copy(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        let list = task.receive(task.field(10..14) as usize)?;
        if list.is_empty() {
            return Ok(());
        }
        let cut_short = || Failure::from(codes::PARAMETER_LIST_LENGTH_ERROR);
        let length = |range: Range<usize>| bytes::get(list, range).map(|length| length as usize).ok_or_else(cut_short);
        require_parameter(length(12..16)? == 0, 12)?;
        let (targets, rest) = list[HEADER_LEN..].split_at_checked(length(2..4)?).ok_or_else(cut_short)?;
        let segment_list = rest.get(..length(8..12)?).ok_or_else(cut_short)?;
        require_parameter(targets.len().is_multiple_of(DESCRIPTOR_LEN), 2)?;
        if targets.len() > MAX_DESCRIPTORS * DESCRIPTOR_LEN {
            return Err(TOO_MANY_TARGETS.into());
        }
        let segments_at = HEADER_LEN + targets.len();
        let placed = targets.chunks_exact(DESCRIPTOR_LEN).zip((HEADER_LEN..).step_by(DESCRIPTOR_LEN));
        let targets = placed.map(|(descriptor, at)| Target::parse(descriptor, at)).collect::<Outcome<Vec<_>>>()?;
        for (index, segment) in segments(segment_list, segments_at)?.into_iter().enumerate() {
            let target = |range: Range<usize>| {
                let target = bytes::get(segment, range).and_then(|index| targets.get(index as usize));
                let target = target.copied().ok_or(NO_SUCH_TARGET)?;
                if target.is_stream { Err(INCORRECT_DEVICE_TYPE) } else { Ok(target) }
            };
            let (source, destination) = (target(4..6)?, target(6..8)?);
            require_parameter(source.block == destination.block, segments_at + index * SEGMENT_LEN + 6)?;
            self.copy_segment(command, task, segment, index, [source, destination])?;
        }
        Ok(())
    }

    fn copy_segment(
        &mut self,
        command: &Command,
        task: &Task<'_>,
        segment: &[u8],
        index: usize,
        [source, destination]: [Target; 2],
    ) -> Outcome {
        let field = |range: Range<usize>| bytes::get(segment, range).unwrap_or(0);
        let (count, from, to) = (field(10..12), field(12..20), field(20..28));
        let code: u8 = if bytes::flag(segment, 1, 7) { 0b01 } else { 0b11 };
        let flags = |with_pi: bool| if with_pi { code << 5 } else { 0 };
        let protection = if source.protect_on { ProtectionType::Type1 } else { ProtectionType::Type0 };
        let layout = Layout { block: source.block, protection, ..command.layout };
        let keeps_pi = source.protect_on && destination.protect_on;
        for done in (0..count).step_by(STEP as usize) {
            let (blocks, lba) = (STEP.min(count - done), from.saturating_add(done));
            let data_in = blocks as usize * layout.stored_len();
            let (op, flags_in) = (SecondaryOp::Read, flags(source.protect_on));
            let read = SecondaryCommand {
                to: source.address,
                op,
                flags: flags_in,
                lba,
                blocks,
                data_out: &[],
                data_in,
                index,
            };
            let bytes = self.send_secondary(command, task, &read).map_err(|error| aborted(error, op, index))?;
            // A reference tag follows its block's address, so it moves by as much as the block does.
            let mut data = Blocks { layout, lba, bytes };
            data.edit_tuples(|_, tuple| tuple.ref_tag = tuple.ref_tag.wrapping_add(to.wrapping_sub(from) as u32));
            let (op, lba, data_out) = (SecondaryOp::Write, to.saturating_add(done), &data.into_wire(keeps_pi));
            let write = SecondaryCommand {
                to: destination.address,
                op,
                flags: flags(keeps_pi),
                lba,
                data_out,
                data_in: 0,
                ..read
            };
            self.send_secondary(command, task, &write).map_err(|error| aborted(error, op, index))?;
        }
        Ok(())
    }
}
