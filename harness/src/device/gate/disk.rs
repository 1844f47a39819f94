//! What the commands of SBC do to a disk.

use super::{Cdb, Change, Consent, Effect, Kind};
use piconform_scsi::bytes;
use piconform_scsi::op::disk::*;
use piconform_scsi::op::long::*;
use piconform_scsi::op::{THIRD_PARTY_COPY_OUT, VARIABLE_LENGTH, action};

/// The first LBA and the number of blocks.
type Extent = (u64, u64);

fn writing(needs: Consent, extents: impl IntoIterator<Item = Extent>) -> Effect {
    // A range that reaches 2^64 ends past every disk, and so past every scratch range.
    let ranges =
        extents.into_iter().filter(|&(_, blocks)| blocks > 0).map(|(lba, blocks)| lba..lba.saturating_add(blocks));
    Effect { needs, writes: ranges.collect(), ..Effect::default() }
}

fn write(extent: Extent) -> Effect {
    writing(Consent::Write, [extent])
}

fn write_same(extent: Extent) -> Effect {
    match extent {
        (_, 0) => {
            Effect::default().of_kind(Kind::Never("a WRITE SAME of zero blocks, the whole medium, is never sent"))
        }
        _ => write(extent),
    }
}

/// The third-party XOR commands also reach other devices, which no scratch range protects. With all fields zero, they
/// transfer nothing.
fn third_party(fields: &[u8], own: Option<Extent>) -> Effect {
    let needs = if fields.iter().all(|&byte| byte == 0) { Consent::Write } else { Consent::Format };
    writing(needs, own).of_kind(Kind::Stateful)
}

/// With PBLOCK set, WRITE LONG affects a whole physical block, which is assumed to hold at most 64 logical blocks.
fn write_long(cdb: Cdb<'_>, lba: u64) -> Effect {
    writing(Consent::Format, [if cdb.byte(1) & 0x20 == 0 { (lba, 1) } else { (lba & !63, 64) }]).of_kind(Kind::Wears)
}

/// The blocks that a parameter list names. Every descriptor in the buffer counts, whatever the list's length fields
/// say.
fn listed(data: &[u8], header: usize, size: usize, extent: impl Fn(Cdb<'_>) -> Extent) -> Vec<Extent> {
    data.get(header..).unwrap_or_default().chunks(size).map(|entry| extent(Cdb(entry))).collect()
}

/// The CDB gives the number of LBA range descriptors. If the buffer holds fewer, the disk could write any block, so the
/// command is not sent.
fn write_scattered(count: u64, data: &[u8]) -> Effect {
    match data.get(..(count as usize + 1) * 32) {
        Some(list) => writing(Consent::Write, listed(list, 32, 32, range_descriptor)),
        None if count == 0 => Effect::needing(Consent::Write),
        None => {
            Effect::default().of_kind(Kind::Never("a WRITE SCATTERED without its whole list of ranges is never sent"))
        }
    }
}

fn stream_control(cdb: Cdb<'_>) -> Effect {
    const CLOSE: u8 = 0b10;
    match cdb.byte(1) >> 5 & 0b11 {
        CLOSE => Effect::needing(Consent::Write).of_kind(Kind::ClosesStream(cdb.get(4..6) as u16)),
        _ => Effect::needing(Consent::Write).of_kind(Kind::Stateful).changing([Change::OpeningStream]),
    }
}

/// Of the ways to sanitize a disk, only an overwrite leaves valid PI (SBC-4 4.11.4).
fn sanitize(action: u8) -> Effect {
    const OVERWRITE: u8 = 0x01;
    let erase = (action != OVERWRITE).then_some(Change::Erase);
    Effect::needing(Consent::Format).of_kind(Kind::Sanitize).changing([Change::Sanitize]).changing(erase)
}

fn range_descriptor(entry: Cdb<'_>) -> Extent {
    (entry.get(0..8), entry.get(8..12))
}

pub(super) fn classify(cdb: Cdb<'_>, data: &[u8]) -> Option<Effect> {
    let ten = (cdb.get(2..6), cdb.get(7..9));
    let sixteen = (cdb.get(2..10), cdb.get(10..14));
    let after_opcode = cdb.0.get(1..).unwrap_or_default();
    Some(match (cdb.byte(0), cdb.action()) {
        (READ_6 | READ_10 | READ_12 | READ_16 | VERIFY_10 | VERIFY_12 | VERIFY_16, _)
        | (READ_CAPACITY_10 | READ_DEFECT_DATA_10 | READ_DEFECT_DATA_12, _)
        | (ZBC_IN, action::REPORT_ZONES)
        | (SERVICE_ACTION_IN_16, action::READ_CAPACITY_16 | action::GET_LBA_STATUS) => Effect::default(),
        // These change the cache or a buffer.
        (PRE_FETCH_10 | PRE_FETCH_16 | SYNCHRONIZE_CACHE_10 | SYNCHRONIZE_CACHE_16 | XDREAD_10, _) => {
            Effect::needing(Consent::Write)
        }
        (WRITE_6, _) => write((cdb.get(1..4) & 0x1F_FFFF, (cdb.get(4..5) + 255) % 256 + 1)),
        (WRITE_10 | WRITE_AND_VERIFY_10, _) => write(ten),
        (XDWRITE_10 | XPWRITE_10 | XDWRITEREAD_10, _) => write(ten).of_kind(Kind::Stateful),
        (WRITE_12 | WRITE_AND_VERIFY_12, _) => write((cdb.get(2..6), cdb.get(6..10))),
        // The NUMBER OF LOGICAL BLOCKS field of COMPARE AND WRITE is shorter, but it ends at the same byte.
        (WRITE_16 | WRITE_AND_VERIFY_16 | ORWRITE_16 | COMPARE_AND_WRITE, _) => write(sixteen),
        (WRITE_STREAM_16 | WRITE_ATOMIC_16, _) => write((sixteen.0, cdb.get(12..14))),
        (WRITE_SAME_10, _) => write_same(ten),
        (WRITE_SAME_16, _) => write_same(sixteen),
        (UNMAP, _) => writing(Consent::Write, listed(data, 8, 16, range_descriptor)),
        (SERVICE_ACTION_OUT_16, action::WRITE_SCATTERED_16) => write_scattered(cdb.get(8..10), data),
        (SERVICE_ACTION_IN_16, action::STREAM_CONTROL) => stream_control(cdb),
        (THIRD_PARTY_COPY_OUT, action::WRITE_USING_TOKEN) => {
            writing(Consent::Write, listed(data, 536, 16, range_descriptor))
        }
        (SANITIZE, action) => sanitize(action),
        (FORMAT_UNIT, _) => {
            let fast = (cdb.get(4..5) & 0b11 != 0).then_some(Change::FastFormat);
            Effect::needing(Consent::Format)
                .of_kind(Kind::FormatUnit)
                .changing([Change::Format].into_iter().chain(fast))
        }
        (REASSIGN_BLOCKS, _) => {
            let size = if bytes::flag(cdb.0, 1, 1) { 8 } else { 4 };
            writing(Consent::Format, listed(data, 4, size, |entry| (entry.get(0..size), 1))).of_kind(Kind::Wears)
        }
        // READ LONG changes nothing, but only the cases that go on to WRITE LONG have a use for it.
        (READ_LONG_10, _) | (SERVICE_ACTION_IN_16, action::READ_LONG_16) => {
            Effect::needing(Consent::Format).of_kind(Kind::Wears)
        }
        // Only the form that starts the disk is known. Stopping it or ejecting its medium counts as an unknown effect.
        (START_STOP_UNIT, _) if cdb.get(3..5) == 1 => Effect::needing(Consent::Write),
        (WRITE_LONG_10, _) => write_long(cdb, ten.0),
        (SERVICE_ACTION_OUT_16, action::WRITE_LONG_16) => write_long(cdb, sixteen.0),
        (XDWRITE_EXTENDED_16, _) => third_party(after_opcode, Some((cdb.get(2..6), cdb.get(10..14)))),
        (REBUILD_16, _) => third_party(after_opcode, Some((cdb.get(2..6), cdb.get(6..10)))),
        (REGENERATE_16, _) => third_party(after_opcode, None),
        (VARIABLE_LENGTH, _) => return variable_length(cdb, data),
        _ => return None,
    })
}

fn variable_length(cdb: Cdb<'_>, data: &[u8]) -> Option<Effect> {
    let extent = (cdb.get(12..20), cdb.get(28..32));
    let fields = cdb.0.get(10..).unwrap_or_default();
    Some(match cdb.get(8..10) as u16 {
        READ_32 | VERIFY_32 => Effect::default(),
        XDREAD_32 => Effect::needing(Consent::Write),
        WRITE_32 | WRITE_AND_VERIFY_32 | ORWRITE_32 | WRITE_ATOMIC_32 | WRITE_STREAM_32 => write(extent),
        XDWRITE_32 | XPWRITE_32 | XDWRITEREAD_32 => write(extent).of_kind(Kind::Stateful),
        WRITE_SAME_32 => write_same(extent),
        WRITE_SCATTERED_32 => write_scattered(cdb.get(16..18), data),
        REBUILD_32 => third_party(fields, Some((extent.0, cdb.get(24..28)))),
        REGENERATE_32 => third_party(fields, None),
        XDWRITE_EXTENDED_32 => third_party(fields, Some(extent)),
        XDWRITE_EXTENDED_64 => third_party(fields, Some((cdb.get(44..52), cdb.get(60..64)))),
        _ => return None,
    })
}
