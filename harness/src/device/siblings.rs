//! Finds another logical unit in the same drive. A dual-actuator disk has two, and a format of either erases both.

use super::journal::JournalWriter;
use super::{Device, Nexus, Result, Settings, vpd};
use piconform_scsi::{bytes, cdb};

/// Room for 511 logical units.
const LIST_LENGTH: u32 = 4096;

/// Returns the reason to believe that a format would also erase another logical unit, if there is one.
pub(super) fn find(device: &mut Device<'_>) -> Result<Option<String>> {
    let list =
        vpd::query_optional(device, "REPORT LUNS", Nexus::First, &cdb::report_luns(LIST_LENGTH), LIST_LENGTH as usize)?;
    let list = list.unwrap_or_default();
    let stated = bytes::get(&list, 0..4).unwrap_or(0) as usize;
    let luns: Vec<[u8; 8]> = list.as_chunks::<8>().0.iter().skip(1).take(stated / 8).copied().collect();
    if luns.len() < 2 || device.identity.serial.is_empty() {
        return Ok(None);
    }
    let serials: Vec<Option<String>> = luns.iter().map(|&lun| serial_of(device, lun)).collect();
    // One of them is the unit itself.
    let alike = serials.iter().flatten().filter(|serial| **serial == device.identity.serial).count();
    Ok(match serials.contains(&None) {
        _ if alike > 1 => Some(format!(
            "{alike} logical units have its serial number, as in a dual-actuator disk, and a format may erase them all"
        )),
        true if luns.len() == 2 => Some(
            "its target has two logical units, as a dual-actuator disk has, and the other cannot be identified".into(),
        ),
        _ => None,
    })
}

/// The serial number of another logical unit. It is empty if that unit is not a disk, and `None` if the unit cannot be
/// queried.
fn serial_of(device: &mut Device<'_>, lun: [u8; 8]) -> Option<String> {
    let settings = Settings { journal: JournalWriter::default(), ..device.settings };
    let mut other = Device::new(
        &format!("LUN {}", u16::from_be_bytes([lun[0] & 0x3F, lun[1]])),
        device.link.first.open_lun(lun).ok()?,
        settings,
    );
    other.identify().ok()?;
    Some(if other.state.is_disk() { other.identity.serial.clone() } else { String::new() })
}
