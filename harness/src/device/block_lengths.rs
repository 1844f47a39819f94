//! What a disk offers at other block lengths than its present one.

use super::{Device, DeviceError, Format, Nexus, Result, vpd};
use piconform_scsi::cdb;
use piconform_scsi::inquiry::{self, Protection, SPT_SEE_LENGTHS};
use piconform_scsi::op::disk::FORMAT_UNIT;

pub(super) const EXTENDED_INQUIRY: u8 = 0x86;
pub(super) const BLOCK_LENGTHS: u8 = 0xB4;

/// The protection that the disk claims for blocks of this length.
pub(crate) fn protection_at(device: &mut Device<'_>, length: u32) -> Result<Protection> {
    let present = device.state.capacity;
    let extended = vpd::page(device, EXTENDED_INQUIRY)?.unwrap_or_default();
    let mut protection = Protection::from_extended(&extended.user);
    if extended.user.is_empty() {
        // Without the page, only the type that the disk has is known to be supported.
        protection.types = present.protection.into_iter().filter(|found| found.number() > 0).collect();
    } else if device.state.is_disk()
        && let Some(page) = vpd::page(device, BLOCK_LENGTHS)?
    {
        device.state.block_lengths = inquiry::block_lengths(&page.user).collect();
        match inquiry::length_descriptor(&page.user, length).map(|descriptor| Protection::from_descriptor(descriptor)) {
            Some(at_length) if inquiry::spt(&extended.user) == SPT_SEE_LENGTHS => return Ok(at_length),
            // SPT covers all block lengths together, so keep only the types of this one. The disk's present format is
            // supported in any case.
            Some(at_length) => protection.types.retain(|claimed| {
                at_length.types.contains(claimed)
                    || (Some(*claimed), length) == (present.protection, present.block_length)
            }),
            None => {}
        }
    }
    Ok(protection)
}

/// Whether this format is to be tried as a fast one first. A fast format may leave blocks that fail their checks, so the
/// disk must not be left with it.
pub(crate) fn tries_fast_format(device: &mut Device<'_>, format: Format, may_stay: bool) -> Result<bool> {
    if format.other_length.is_none() || may_stay {
        return Ok(false);
    }
    if device.state.has_fast_format.is_none() {
        device.state.has_fast_format = Some(claims_fast_format(device)?);
    }
    Ok(device.state.has_fast_format == Some(true))
}

/// Whether REPORT SUPPORTED OPERATION CODES says that FORMAT UNIT evaluates the low bit of FFMT.
fn claims_fast_format(device: &mut Device<'_>) -> Result<bool> {
    /// The CDB usage data follows a header of four bytes, and FFMT is in byte 4 of the CDB.
    const FFMT_AT: usize = 8;
    if device.state.listed.is_none() {
        return Ok(false);
    }
    let cdb = cdb::report_opcode(FORMAT_UNIT, 64);
    match vpd::query_optional(device, "REPORT SUPPORTED OPERATION CODES", Nexus::First, &cdb, 64) {
        Err(DeviceError::Refused { .. }) => Ok(false),
        data => Ok(data?.is_some_and(|data| {
            data.get(4) == Some(&FORMAT_UNIT) && data.get(FFMT_AT).is_some_and(|bits| bits & 1 == 1)
        })),
    }
}
