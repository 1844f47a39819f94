//! INQUIRY with its vital product data, and REPORT LUNS.

use super::task::{Failure, Outcome, Task, require};
use piconform_scsi::bytes;
use std::collections::BTreeMap;

/// The fields that identify a device.
#[derive(Clone, Debug, Default)]
pub(crate) struct Identity {
    pub(crate) vendor: Vec<u8>,
    pub(crate) product: Vec<u8>,
    pub(crate) firmware: Vec<u8>,
    pub(crate) serial: Vec<u8>,
    /// The device's place in its domain, from 0.
    pub(crate) position: u32,
}

/// NAA 3h is locally assigned, so these need no company identifier.
const UNIT_NAA: u64 = 0x3050_4943_0000_0000;
const PORT_NAA: u64 = 0x3050_4954_0000_0000;

impl Identity {
    /// The NAA designator of the logical unit.
    pub(crate) fn unit_name(&self) -> u64 {
        UNIT_NAA | u64::from(self.position)
    }

    /// The NAA designator of the target port.
    pub(crate) fn port_name(&self) -> u64 {
        PORT_NAA | u64::from(self.position)
    }

    fn designators(&self) -> Vec<u8> {
        let mut vendor_based = padded(&self.vendor, 8);
        vendor_based.extend(self.serial.iter().take(240));
        let descriptors: [([u8; 2], &[u8]); 4] = [
            ([0x01, 0x03], &self.unit_name().to_be_bytes()),
            ([0x02, 0x01], &vendor_based),
            ([0x01, 0x13], &self.port_name().to_be_bytes()),
            ([0x01, 0x14], &[0, 0, 0, 1]),
        ];
        let mut page = Vec::new();
        for ([code_set, kind], designator) in descriptors {
            page.extend([code_set, kind, 0, designator.len() as u8]);
            page.extend(designator);
        }
        page
    }
}

fn padded(text: &[u8], length: usize) -> Vec<u8> {
    text.iter().copied().chain(std::iter::repeat(b' ')).take(length).collect()
}

/// All that INQUIRY can return. Offsets into its pages are those of the standard's tables.
#[derive(Clone, Debug)]
pub(crate) struct Inquiry {
    /// The standard data, 96 bytes.
    pub(crate) standard: Vec<u8>,
    /// The VPD pages except 00h, each with its header.
    pub(crate) vpd: BTreeMap<u8, Vec<u8>>,
}

impl Inquiry {
    /// Standard data with at most eight version descriptors, and VPD pages 80h and 83h.
    pub(crate) fn new(device_type: u8, version: u8, descriptors: &[u16], identity: &Identity) -> Self {
        let mut standard = vec![device_type, 0, version, 0x12, 91, 0, 0, 0x02];
        standard.extend(padded(&identity.vendor, 8));
        standard.extend(padded(&identity.product, 16));
        standard.extend(padded(&identity.firmware, 4));
        standard.resize(58, 0);
        standard.extend(descriptors.iter().take(8).flat_map(|descriptor| descriptor.to_be_bytes()));
        standard.resize(96, 0);
        let mut inquiry = Self { standard, vpd: BTreeMap::new() };
        inquiry.add_page(0x80, identity.serial.len())[4..].copy_from_slice(&identity.serial);
        let designators = identity.designators();
        inquiry.add_page(0x83, designators.len())[4..].copy_from_slice(&designators);
        inquiry
    }

    /// Adds a zeroed VPD page with this PAGE LENGTH, and returns it, header included, to be filled in.
    pub(crate) fn add_page(&mut self, code: u8, length: usize) -> &mut Vec<u8> {
        let page = self.blank_page(code, length);
        self.vpd.entry(code).insert_entry(page).into_mut()
    }

    fn blank_page(&self, code: u8, length: usize) -> Vec<u8> {
        let mut page = vec![0; 4 + length];
        page[0] = self.standard[0];
        page[1] = code;
        bytes::put(&mut page, 2..4, length as u64);
        page
    }

    /// INQUIRY.
    pub(crate) fn answer(&self, task: &mut Task<'_>) -> Outcome {
        require(task.byte(1) & 0xFE == 0, 1)?;
        let data = match (task.flag(1, 0), task.byte(2)) {
            (false, 0) => self.standard.clone(),
            (false, _) => return Err(Failure::in_cdb(2)),
            (true, 0) => {
                let mut page = self.blank_page(0, 1 + self.vpd.len());
                page.splice(5.., self.vpd.keys().copied());
                page
            }
            (true, code) => self.vpd.get(&code).ok_or(Failure::in_cdb(2))?.clone(),
        };
        task.send(data, task.field(3..5));
        Ok(())
    }
}

/// REPORT LUNS, for a target whose only logical unit is LUN 0.
pub(crate) fn report_luns(task: &mut Task<'_>) -> Outcome {
    let count: u8 = match task.byte(2) {
        0x00 | 0x02 => 1,
        0x01 => 0,
        _ => return Err(Failure::in_cdb(2)),
    };
    let mut data = vec![0; 8 + 8 * usize::from(count)];
    data[3] = 8 * count;
    task.send(data, task.field(6..10));
    Ok(())
}
