//! The data that describes the drive: INQUIRY data and block limits.

use super::Drive;
use super::command::Command;
use super::pages::DATA_PROTECTION;
use super::protection::{self, CRC_LEN};
use super::settings::{MAX_LENGTH, Settings};
use crate::spc::inquiry::{Identity, Inquiry};
use crate::spc::task::Task;

const SEQUENTIAL_ACCESS: u8 = 0x01;

pub(super) const EXTENDED_INQUIRY: u8 = 0x86;
const MODE_PAGE_POLICY: u8 = 0x87;
const CAPABILITIES: u8 = 0xB0;
pub(super) const PROTECTION_METHODS: u8 = 0xB5;

/// A descriptor of VPD page B5h.
pub(super) fn method_descriptor(code: u8, flags: u8) -> [u8; 8] {
    [7, code, CRC_LEN as u8, flags, 0, 0, 0, 0]
}

pub(super) fn inquiry(settings: &Settings, identity: &Identity) -> Inquiry {
    let edition = settings.edition();
    let mut inquiry = Inquiry::new(SEQUENTIAL_ACCESS, edition.version, edition.version_descriptors, identity);
    // RMB.
    inquiry.standard[1] = 0x80;
    let announced = settings.has_lbp() && edition.reports_protection;
    inquiry.standard[5] |= u8::from(announced);
    // SPT and SIMPSUP.
    inquiry.add_page(EXTENDED_INQUIRY, 0x3C)[4..6].copy_from_slice(&[u8::from(announced) << 3, 0x01]);
    inquiry.add_page(CAPABILITIES, 4);
    let mut policies = vec![[0x3F, 0xFF, 0b00, 0]];
    if settings.has_lbp() {
        policies.push([DATA_PROTECTION.0, DATA_PROTECTION.1, 0b11, 0]);
    }
    inquiry.add_page(MODE_PAGE_POLICY, 4 * policies.len())[4..].copy_from_slice(policies.as_flattened());
    if announced && settings.vpd_b5 {
        let mut methods = vec![[7, 0, 0, 0, 0, 0, 0, 0]];
        methods.extend(settings.methods().map(|(code, _)| method_descriptor(code, settings.protection_flags())));
        inquiry.add_page(PROTECTION_METHODS, 4 + 8 * methods.len())[8..].copy_from_slice(methods.as_flattened());
    }
    inquiry
}

impl Drive {
    pub(super) fn block_limits(&self, command: &Command, task: &mut Task<'_>) {
        let crc = protection::overhead(command.protection.method) as u32;
        let longest = self.settings.max_block + if self.settings.limit_counts_crc { crc } else { 0 };
        task.data_in.extend(longest.min(MAX_LENGTH - crc).to_be_bytes());
        task.data_in.extend(self.settings.min_block.to_be_bytes());
    }
}
