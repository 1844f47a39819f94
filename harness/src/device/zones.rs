//! A host-managed zoned disk, which can be tested only where its zones take writes in any order.

use super::preflight::Objection;
use super::{Consent, Device, Nexus, Result, vpd};
use piconform_scsi::bytes;
use piconform_scsi::op::{action, disk};

pub(super) const HOST_MANAGED: u8 = 0x14;
const CONVENTIONAL: u64 = 0x1;
/// The header of REPORT ZONES and one descriptor.
const ONE_ZONE: usize = 128;
const PARTIAL: u8 = 0x80;

/// The first LBA after the zone that holds `lba`, if that is a conventional zone.
fn conventional_end(device: &mut Device<'_>, lba: u64) -> Result<Option<u64>> {
    let mut cdb = [0; 16];
    (cdb[0], cdb[1], cdb[14]) = (disk::ZBC_IN, action::REPORT_ZONES, PARTIAL);
    bytes::put(&mut cdb, 2..10, lba);
    bytes::put(&mut cdb, 10..14, ONE_ZONE as u64);
    let data = vpd::query(device, Nexus::First, &cdb, ONE_ZONE)?.unwrap_or_default();
    let [kind, length, start] = [64..65, 72..80, 80..88].map(|field| bytes::get(&data, field).unwrap_or(0));
    let zone = start..start.saturating_add(length);
    Ok((kind & 0x0F == CONVENTIONAL && zone.contains(&lba)).then_some(zone.end))
}

/// Why a run cannot take the device for an ordinary disk.
pub(super) fn objection(device: &mut Device<'_>, consent: Consent) -> Result<Objection> {
    if device.identity.inquiry.device_type != HOST_MANAGED {
        return Ok(None);
    }
    if consent == Consent::Format {
        return Ok(Some(
            "it is a host-managed zoned disk, which piconform does not format. Give --allow-write in place of \
             --allow-format, and --scratch with blocks of its conventional zones"
                .into(),
        ));
    }
    for range in device.gate.scratch.ranges().to_vec() {
        let mut lba = range.start;
        while lba < range.end {
            let Some(end) = conventional_end(device, lba)? else {
                return Ok(Some(format!(
                    "it is a host-managed zoned disk, and scratch block {lba} is in no conventional zone. Give \
                     --scratch with blocks of its conventional zones, which `sg_rep_zones` lists"
                )));
            };
            lba = end;
        }
    }
    Ok(None)
}
