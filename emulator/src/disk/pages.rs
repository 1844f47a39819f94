//! The mode pages of a disk, and its block descriptor.

use super::app_tag_page::{APPLICATION_TAG, app_tag_page, is_valid_tag_page};
use super::caching::EVERY_LBA;
use super::command::Command;
use super::edition::Feature;
use super::format::Readiness;
use super::recording::Cause;
use super::settings::{ModeBit, Settings};
use super::{Disk, codes};
use crate::spc::mode::{ModeHeader, ModePage, ModePages, PageId};
use crate::spc::task::{Outcome, Task, require_parameter};
use piconform_scsi::bytes;

const READ_WRITE_RECOVERY: PageId = (0x01, 0);
const VERIFY_RECOVERY: PageId = (0x07, 0);
const CACHING: PageId = (0x08, 0);
const CONTROL: PageId = (0x0A, 0);
const XOR_CONTROL: PageId = (0x10, 0);

const DPOFUA: u8 = 0x10;
/// The QERR field, in byte 3 of the Control page.
const QERR: u8 = 0b110;
const DEFAULT_REBUILD_TRANSFER: u32 = 16;

/// The mode bits that commands obey.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Control {
    pub(super) ato: bool,
    pub(super) dpicz: bool,
    pub(super) rwwp: bool,
    pub(super) atmpe: bool,
    pub(super) d_sense: bool,
    pub(super) xordis: bool,
    pub(super) wce: bool,
    pub(super) rcd: bool,
}

#[derive(Debug)]
pub(super) struct Pages {
    pub(super) all: ModePages,
    /// The block length that the next format will have.
    pub(super) selected_block_length: u32,
    /// The capacity that the next format will have, if the medium has room for it.
    pub(super) selected_blocks: u64,
}

/// Gives a page one bit, with its default. It is changeable unless the profile fixes it.
pub(super) fn with_bit(
    page: ModePage,
    settings: &Settings,
    name: ModeBit,
    (byte, bit): (usize, u8),
    default: bool,
) -> ModePage {
    let changeable = !settings.fixed.contains(&name);
    page.with(byte, &[u8::from(default) << bit]).changeable(byte, &[u8::from(changeable) << bit])
}

fn control_page(settings: &Settings) -> ModePage {
    let edition = settings.edition();
    let bits = [
        (true, ModeBit::DSense, (2, 2), settings.d_sense),
        (true, ModeBit::Ato, (5, 7), settings.ato),
        (edition.has(Feature::Dpicz), ModeBit::Dpicz, (2, 3), settings.dpicz),
        (settings.has_app_tag_page(), ModeBit::Atmpe, (5, 5), settings.atmpe),
        (edition.has(Feature::Rwwp), ModeBit::Rwwp, (5, 4), settings.rwwp),
    ];
    // GLTSD, since there are no log parameters to save, and an unlimited busy time-out.
    let page = ModePage::new(CONTROL, 0x0A).with(2, &[0x02]).with(8, &[0xFF, 0xFF]);
    // QUEUE ALGORITHM MODIFIER 1h is unrestricted reordering.
    let qerr = if settings.qerr { QERR } else { 0 };
    let page = page.with(3, &[u8::from(settings.reorder) << 4 | qerr, u8::from(settings.ua_interlock) << 5]);
    let page = page.changeable(3, &[if settings.fixed.contains(&ModeBit::Qerr) { 0 } else { qerr }]);
    let page = (edition.extend_control_page)(page, settings);
    let present = bits.into_iter().filter(|(is_present, ..)| *is_present);
    present.fold(page, |page, (_, name, position, default)| with_bit(page, settings, name, position, default))
}

/// WCE and RCD are changeable, whether or not there is a cache for them to act on.
fn caching_page(settings: &Settings) -> ModePage {
    ModePage::new(CACHING, 0x12).with(2, &[u8::from(settings.write_cache > 0) << 2]).changeable(2, &[0x05])
}

fn xor_page(settings: &Settings) -> ModePage {
    let page = ModePage::new(XOR_CONTROL, 0x16).with(4, &settings.max_xor_write.to_be_bytes());
    let page = with_bit(page, settings, ModeBit::Xordis, (2, 1), settings.xordis);
    if !settings.has_third_party() {
        return page;
    }
    let page = page.with(12, &settings.max_regenerate.to_be_bytes());
    page.with(16, &DEFAULT_REBUILD_TRANSFER.to_be_bytes()).changeable(16, &[0xFF; 4])
}

impl Pages {
    pub(super) fn new(settings: &Settings, has_xor: bool) -> Self {
        let mut pages = vec![
            ModePage::new(READ_WRITE_RECOVERY, 0x0A)
                .with(2, &[0xC0 | u8::from(settings.per) << 2])
                .changeable(2, &[0xC4, 0xFF]),
            ModePage::new(VERIFY_RECOVERY, 0x0A).changeable(2, &[0x04, 0xFF]),
            control_page(settings),
        ];
        pages.extend(settings.has("caching_page").then(|| caching_page(settings)));
        pages.extend(settings.has_app_tag_page().then(|| app_tag_page(settings)));
        pages.extend((settings.has("xor_page") && has_xor).then(|| xor_page(settings)));
        let (selected_block_length, selected_blocks) = (settings.next_block.unwrap_or(settings.block), settings.blocks);
        Self { all: ModePages::new(pages, settings.has("saved_pages")), selected_block_length, selected_blocks }
    }

    pub(super) fn control(&self) -> Control {
        let (page, caching) = (self.all.current(CONTROL), self.all.current(CACHING));
        Control {
            ato: bytes::flag(page, 5, 7),
            dpicz: bytes::flag(page, 2, 3),
            rwwp: bytes::flag(page, 5, 4),
            atmpe: bytes::flag(page, 5, 5),
            d_sense: bytes::flag(page, 2, 2),
            xordis: self.all.flag(XOR_CONTROL, 2, 1),
            wce: bytes::flag(caching, 2, 2),
            rcd: bytes::flag(caching, 2, 0),
        }
    }

    /// Whether QERR has CHECK CONDITION abort other commands.
    pub(super) fn error_aborts_queue(&self) -> bool {
        self.all.flag(CONTROL, 3, 1)
    }

    pub(super) fn has_xor_page(&self) -> bool {
        !self.all.current(XOR_CONTROL).is_empty()
    }

    /// MAXIMUM REBUILD TRANSFER SIZE: the longest secondary command, in blocks.
    pub(super) fn rebuild_transfer(&self) -> u64 {
        let selected = bytes::get(self.all.current(XOR_CONTROL), 16..20).filter(|&blocks| blocks != 0);
        selected.unwrap_or(DEFAULT_REBUILD_TRANSFER.into())
    }
}

impl Disk {
    /// Gives the disk this capacity.
    pub(super) fn resize(&mut self, blocks: u64) {
        (self.medium.capacity, self.pages.selected_blocks) = (blocks, blocks);
        self.pages.resize_tag_range(blocks);
    }

    /// The capacity that a block descriptor asks for (SBC-4 6.5.2). Zero keeps the capacity, and all ones selects the
    /// maximum.
    fn selected_capacity(&self, descriptor: &[u8], length: usize, at: usize) -> Outcome<u64> {
        let width = descriptor.len() / 2;
        let keeps_length = length == self.medium.layout.block;
        let most = match keeps_length {
            true => self.settings.most_blocks(self.medium.layout),
            false => self.settings.blocks_of_length(self.settings.blocks, length),
        };
        match bytes::get(descriptor, 0..width).unwrap_or(0) {
            0 if keeps_length => Ok(self.medium.capacity),
            blocks if blocks == 0 || blocks.count_ones() as usize == 8 * width => Ok(most),
            // A host that changes the length alone sends back the count that MODE SENSE gave it.
            blocks if blocks == self.medium.capacity => Ok(blocks.min(most)),
            blocks => require_parameter(blocks <= most, at).map(|()| blocks),
        }
    }

    pub(super) fn mode_sense(&self, task: &mut Task<'_>) -> Outcome {
        let (blocks, length) = (self.medium.capacity, u64::from(self.pages.selected_block_length));
        let descriptor = (blocks.min(u32::MAX.into()) << 32 | length).to_be_bytes();
        let long_descriptor = Some((u128::from(blocks) << 64 | u128::from(length)).to_be_bytes());
        self.pages.all.sense(task, &ModeHeader { device_specific: DPOFUA, descriptor, long_descriptor })
    }

    pub(super) fn mode_select(&mut self, command: &Command, task: &mut Task<'_>) -> Outcome {
        let selection = self.pages.all.parse_select(task)?;
        let header = if command.size == 10 { 8 } else { 4 };
        let field = if selection.descriptor.len() == 16 { 12..16 } else { 5..8 };
        let old_length = self.pages.selected_block_length;
        let length = bytes::get(&selection.descriptor, field.clone()).map_or(old_length, |length| length as u32);
        require_parameter(self.settings.offers_block_length(length), header + field.start)?;
        if let Some(page) = selection.page(APPLICATION_TAG) {
            let valid = is_valid_tag_page(page, self.medium.capacity, &command.policy);
            require_parameter(valid, header + selection.descriptor.len())?;
        }
        let keeps_length = length as usize == self.medium.layout.block;
        if !selection.descriptor.is_empty() {
            self.pages.selected_blocks = self.selected_capacity(&selection.descriptor, length as usize, header)?;
        }
        if keeps_length && self.pages.selected_blocks != self.medium.capacity {
            self.resize(self.pages.selected_blocks);
            self.attentions.raise_for_others(task.nexus, codes::CAPACITY_DATA_CHANGED);
        }
        self.pages.selected_block_length = length;
        if !keeps_length && command.policy.new_length_corrupts {
            self.readiness = Readiness::Corrupt;
        }
        if self.pages.all.apply(&selection) || length != old_length {
            self.pages.fit_tag_mask();
            self.attentions.raise_for_others(task.nexus, codes::MODE_PARAMETERS_CHANGED);
        }
        if !self.pages.control().wce {
            self.destage(EVERY_LBA, Cause::CacheDisabled);
        }
        Ok(())
    }
}
