//! The mode parameters. All are shared, except the Control Data Protection page, which is kept for each I_T nexus.

use super::explicit::Addressing;
use super::medium::Direction;
use super::protection::ProtectionFields;
use super::rules::{OtherNexus, Rules, Verdict};
use super::settings::Settings;
use super::{Drive, codes};
use crate::spc::mode::{ModeHeader, ModePage, ModePages, PageId, Selection};
use crate::spc::nexus::NexusId;
use crate::spc::task::{Outcome, Task};
use piconform_scsi::bytes;
use piconform_scsi::op::MODE_SELECT_10;

const CONTROL: PageId = (0x0A, 0x00);
pub(super) const DATA_PROTECTION: PageId = (0x0A, 0xF0);
const COMPRESSION: PageId = (0x0F, 0x00);
pub(super) const CONFIGURATION: PageId = (0x10, 0x00);
const CONFIGURATION_EXTENSION: PageId = (0x10, 0x01);
const PARTITIONS: PageId = (0x11, 0x00);
const MEDIUM_CONFIGURATION: PageId = (0x1D, 0x00);

/// The shared mode parameters.
#[derive(Debug)]
pub(super) struct Mode {
    pub(super) pages: ModePages,
    pub(super) block_length: u32,
    pub(super) buffered: bool,
}

impl Mode {
    pub(super) fn new(settings: &Settings, rules: &Rules) -> Self {
        let (recover, explicit) = (u8::from(settings.recover), u8::from(settings.has_explicit_mode()));
        let additional = settings.partitions - 1;
        let megabytes = (settings.capacity.div_ceil(1_000_000) as u16).to_be_bytes();
        let mut pages = vec![
            // D_SENSE.
            ModePage::new(CONTROL, 0x0A).changeable(2, &[0x04]),
            ModePage::new(COMPRESSION, 0x0E),
            // OBR, LOIS, EEG and SEW are fixed; ROBO, BAML and BAM can change.
            ModePage::new(CONFIGURATION, 0x0E)
                .with(8, &[recover << 7 | 0x40, 0, 0x18])
                .changeable(8, &[recover << 1, 0, explicit * 0x03]),
            // Fixed partitions, with their sizes in megabytes.
            ModePage::new(PARTITIONS, 6 + 2 * u16::from(settings.partitions))
                .with(2, &[additional, additional, 0x90, 0x03])
                .with(8, &megabytes.repeat(settings.partitions.into())),
        ];
        // WORMM, and WRITE MODE 1.
        pages.extend(settings.worm.then(|| ModePage::new(MEDIUM_CONFIGURATION, 0x1E).with(2, &[0x01])));
        pages.extend(settings.append_only.then(|| ModePage::new(CONFIGURATION_EXTENSION, 0x1C).with(5, &[0x10])));
        if settings.has_lbp() {
            let changeable = [0xFF, ProtectionFields::LENGTH, settings.protection_flags()];
            let mut page = ModePage::new(DATA_PROTECTION, settings.page_length.into()).changeable(4, &changeable);
            rules.page.iter().for_each(|hook| hook(&mut page));
            pages.push(page);
        }
        rules.pages.iter().for_each(|hook| hook(&mut pages));
        Self { pages: ModePages::new(pages, false), block_length: settings.block, buffered: true }
    }

    pub(super) fn d_sense(&self) -> bool {
        self.pages.flag(CONTROL, 2, 2)
    }

    /// ROBO.
    pub(super) fn recovery_order(&self) -> Direction {
        if self.pages.flag(CONFIGURATION, 8, 1) { Direction::Backward } else { Direction::Forward }
    }

    /// BAM, if BAML is set.
    pub(super) fn locked_addressing(&self) -> Option<Addressing> {
        let bam = if self.pages.flag(CONFIGURATION, 10, 0) { Addressing::Explicit } else { Addressing::Implicit };
        self.pages.flag(CONFIGURATION, 10, 1).then_some(bam)
    }

    fn set_current(&mut self, id: PageId, at: usize, value: &[u8]) {
        if let Some(page) = self.pages.page_mut(id) {
            page.current[at..][..value.len()].copy_from_slice(value);
        }
    }
}

impl Drive {
    /// Makes the pages show what this nexus is to see now.
    fn refresh_pages(&mut self, nexus: NexusId) {
        let fields = self.nexus(nexus).fields;
        self.mode.set_current(DATA_PROTECTION, 4, &fields.to_bytes());
        self.mode.set_current(CONFIGURATION, 3, &[self.tape.partition()]);
    }

    pub(super) fn mode_sense(&mut self, task: &mut Task<'_>) -> Outcome {
        self.refresh_pages(task.nexus);
        let device_specific = u8::from(self.settings.write_protect) << 7 | u8::from(self.mode.buffered) << 4;
        let descriptor = u64::from(self.mode.block_length).to_be_bytes();
        self.mode.pages.sense(task, &ModeHeader { device_specific, descriptor, long_descriptor: None })
    }

    pub(super) fn mode_select(&mut self, task: &mut Task<'_>) -> Outcome {
        self.refresh_pages(task.nexus);
        let mut selection = self.receive_selection(task)?;
        let (buffered, block_length) = self.header_of(&selection).ok_or(codes::INVALID_FIELD_IN_PARAMETER_LIST)?;
        if let Some(page) = selection.page(DATA_PROTECTION) {
            self.select_protection(
                task.nexus,
                ProtectionFields::of(page).ok_or(codes::INVALID_FIELD_IN_PARAMETER_LIST)?,
            )?;
        }
        selection.pages.retain(|(id, _)| *id != DATA_PROTECTION);
        let (header, addressing) = ((self.mode.buffered, self.mode.block_length), self.mode.locked_addressing());
        (self.mode.buffered, self.mode.block_length) = (buffered, block_length);
        if self.mode.pages.apply(&selection) || header != (buffered, block_length) {
            self.attentions.raise_for_others(task.nexus, codes::MODE_PARAMETERS_CHANGED);
        }
        if addressing != self.mode.locked_addressing() {
            self.address_mode.end_sequence();
        }
        if !buffered {
            self.tape.flush();
        }
        Ok(())
    }

    fn receive_selection(&self, task: &mut Task<'_>) -> Outcome<Selection> {
        let mut list = task.data_out.to_vec();
        let descriptor_length = if task.opcode() == MODE_SELECT_10 { 6..8 } else { 3..4 };
        let start = descriptor_length.end + bytes::get(&list, descriptor_length).unwrap_or(0) as usize;
        let pages = list.get_mut(start..).unwrap_or_default();
        self.rules.received_pages.iter().try_for_each(|hook| hook(pages))?;
        let mut received = Task::new(task.nexus, task.cdb, &list);
        let selection = self.mode.pages.parse_select(&mut received);
        task.wanted_out = received.wanted_out;
        selection
    }

    /// The buffered mode and the block length that a list asks for, if the drive has them.
    fn header_of(&self, selection: &Selection) -> Option<(bool, u32)> {
        // WP is ignored, and there is one speed.
        let buffered = match selection.device_specific.map(|byte| byte & 0x7F) {
            None => self.mode.buffered,
            Some(0x00) => false,
            Some(0x10) => true,
            Some(_) => return None,
        };
        let block_length = match selection.descriptor[..] {
            [] => self.mode.block_length,
            // The default density or no change of it, for all the blocks.
            [0x00 | 0x7F, 0, 0, 0, _, _, _, _] => bytes::get(&selection.descriptor, 5..8)? as u32,
            _ => return None,
        };
        self.settings.allows_block_length(block_length).then_some((buffered, block_length))
    }

    fn select_protection(&mut self, nexus: NexusId, new: ProtectionFields) -> Outcome {
        let old = self.nexus(nexus).fields;
        let outcome =
            if new.is_valid(&self.settings) { Ok(()) } else { Err(codes::INVALID_FIELD_IN_PARAMETER_LIST.into()) };
        let mut verdict = Verdict { old, new, outcome, fallback: old };
        self.rules.select.iter().for_each(|hook| hook(&mut verdict));
        self.nexus(nexus).fields = if verdict.outcome.is_ok() { verdict.new } else { verdict.fallback };
        verdict.outcome?;
        for hook in &self.rules.selected {
            hook(verdict.new, OtherNexus { fields: &mut self.initial_fields, open: false });
            for (_, other) in self.nexuses.iter_mut().filter(|(id, _)| **id != nexus) {
                hook(verdict.new, OtherNexus { fields: &mut other.fields, open: true });
            }
        }
        Ok(())
    }
}
