//! The data that describes the disk: INQUIRY, its VPD pages and READ CAPACITY.

use super::Disk;
use super::command::Command;
use super::commands::Op;
use super::edition::Feature;
use super::provisioning::MAX_UNMAP_DESCRIPTORS;
use super::scattered::MAX_RANGES;
use super::streams::MAX_STREAMS;
use crate::spc::inquiry::Inquiry;
use crate::spc::task::{Outcome, Task};
use piconform_scsi::bytes;
use piconform_scsi::pi::ProtectionType;
use std::collections::BTreeSet;

/// Packs flags into a byte, by bit number.
fn bits<const N: usize>(flags: [(u8, bool); N]) -> u8 {
    flags.into_iter().fold(0, |byte, (bit, set)| byte | u8::from(set) << bit)
}

impl Disk {
    fn offers(&self, op: Op, size: Option<usize>) -> bool {
        self.commands.iter().any(|spec| spec.op == op && size.is_none_or(|size| spec.size() == size))
    }

    pub(super) fn inquiry(&self) -> Inquiry {
        let (settings, edition) = (&self.settings, self.settings.edition());
        let descriptors = if settings.version_descriptors { edition.version_descriptors } else { &[] };
        let mut inquiry = Inquiry::new(0x00, edition.version, descriptors, &self.identity);
        inquiry.standard[5] = bits([(3, self.offers(Op::ExtendedCopy, None)), (0, settings.protect)]);
        inquiry.standard[6] = bits([(4, settings.multi_port)]);
        if settings.has("vpd_86") && edition.has(Feature::ExtendedInquiryPage) {
            self.extended_inquiry(inquiry.add_page(0x86, 0x3C));
        }
        if settings.has("vpd_b0") {
            let length = if edition.has(Feature::LongBlockLimitsPage) { 0x3C } else { 0x0C };
            self.block_limits(inquiry.add_page(0xB0, length));
        }
        if settings.has("vpd_b1") && edition.has(Feature::CharacteristicsPage) {
            let page = inquiry.add_page(0xB1, 0x3C);
            // A rotation rate of 1 is a medium that does not rotate.
            bytes::put(page, 4..6, if settings.rotates { 7200 } else { 1 });
            page[8] = bits([(0, settings.vbuls)]);
        }
        if settings.is_thin() {
            self.provisioning(inquiry.add_page(0xB2, 4));
        }
        if settings.has_block_lengths_page() {
            let descriptors = self.block_lengths();
            inquiry.add_page(0xB4, descriptors.len())[4..].copy_from_slice(&descriptors);
        }
        if self.offers(Op::StreamControl, None) || self.offers(Op::WriteScattered, None) {
            self.extended_limits(inquiry.add_page(0xB7, 0x3C));
        }
        inquiry
    }

    /// GRD_CHK, APP_CHK and REF_CHK.
    fn check_bits(&self) -> u8 {
        let settings = &self.settings;
        if settings.protect { bits([(2, settings.grd_chk), (1, settings.app_chk), (0, settings.ref_chk)]) } else { 0 }
    }

    fn extended_inquiry(&self, page: &mut [u8]) {
        let settings = &self.settings;
        page[4] = if settings.protect { settings.spt() << 3 | self.check_bits() } else { 0 };
        // SIMPSUP.
        page[5] = 0x01;
        let wu_sup = self.offers(Op::WriteLong, None) && settings.edition().has(Feature::WuSup);
        page[6] = bits([(3, wu_sup), (2, settings.crd_sup)]);
        // V_SUP.
        page[6] |= u8::from(settings.read_cache > 0 || settings.write_cache > 0);
        page[7] = bits([(5, settings.no_pi_chk), (4, settings.has_intervals())]);
    }

    fn block_limits(&self, page: &mut [u8]) {
        let settings = &self.settings;
        bytes::put(page, 8..12, settings.reported_transfer_limit(self.medium.layout));
        if !settings.edition().has(Feature::LongBlockLimitsPage) {
            return;
        }
        page[4] = bits([(0, settings.wsnz)]);
        if self.offers(Op::CompareWrite, None) {
            page[5] = self.compare_and_write_limit() as u8;
        }
        bytes::put(page, 16..20, settings.max_prefetch.into());
        if self.offers(Op::Unmap, None) {
            bytes::put(page, 20..24, u32::MAX.into());
            bytes::put(page, 24..28, MAX_UNMAP_DESCRIPTORS as u64);
            bytes::put(page, 28..32, self.rules.policy.unmap_granularity);
        }
        bytes::put(page, 36..44, settings.max_write_same);
        if self.offers(Op::WriteAtomic, None) {
            bytes::put(page, 44..48, self.atomic_limit());
            bytes::put(page, 48..52, settings.atomic_unit.into());
            bytes::put(page, 52..56, settings.atomic_unit.into());
        }
    }

    fn extended_limits(&self, page: &mut [u8]) {
        if self.offers(Op::StreamControl, None) {
            bytes::put(page, 6..8, MAX_STREAMS.into());
            // OPTIMAL STREAM WRITE SIZE and STREAM GRANULARITY SIZE.
            (page[9], page[13]) = (1, 1);
        }
        if self.offers(Op::WriteScattered, None) {
            bytes::put(page, 22..24, MAX_RANGES);
            bytes::put(page, 24..28, self.settings.reported_transfer_limit(self.medium.layout));
        }
    }

    fn provisioning(&self, page: &mut [u8]) {
        page[5] = bits([
            (7, self.offers(Op::Unmap, None)),
            (6, self.offers(Op::WriteSame, Some(16))),
            (5, self.offers(Op::WriteSame, Some(10))),
            (2, self.settings.lbprz),
        ]);
        // PROVISIONING TYPE: thin.
        page[6] = 0b010;
    }

    fn block_lengths(&self) -> Vec<u8> {
        let settings = &self.settings;
        let flags = bits([(6, settings.has_intervals()), (3, settings.no_pi_chk)]) | self.check_bits();
        let types = |length: u32| {
            bits(ProtectionType::ALL.map(|protection| (protection.number(), settings.supports_at(protection, length))))
        };
        let lengths: BTreeSet<u32> = settings.block_lengths.iter().copied().chain([settings.block]).collect();
        lengths.into_iter().flat_map(|length| [length.to_be_bytes(), [flags, types(length), 0, 0]]).flatten().collect()
    }

    pub(super) fn read_capacity(&self, command: &Command, task: &mut Task<'_>) -> Outcome {
        let (last, layout) = (self.medium.capacity - 1, self.medium.layout);
        if command.size == 10 {
            task.data_in = (last.min(u32::MAX.into()) << 32 | layout.block as u64).to_be_bytes().to_vec();
            return Ok(());
        }
        let mut data = vec![0; 32];
        bytes::put(&mut data, 0..8, last);
        bytes::put(&mut data, 8..12, layout.block as u64);
        data[12] = layout.protection.number().checked_sub(1).map_or(0, |p_type| p_type << 1 | 1);
        data[13] = layout.exponent << 4 | self.settings.physical_exponent;
        data[14] = if self.settings.is_thin() { bits([(7, true), (6, self.settings.lbprz)]) } else { 0 };
        task.send(data, task.field(10..14));
        Ok(())
    }
}
