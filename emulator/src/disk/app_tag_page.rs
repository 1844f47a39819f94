//! The Application Tag mode page (SBC-4 6.5.3), which gives the expected application tag for each range of LBAs.

use super::pages::Pages;
use super::rules::Policy;
use super::settings::Settings;
use crate::spc::mode::{ModePage, PageId};
use piconform_scsi::bytes;
use std::ops::Range;

pub(super) const APPLICATION_TAG: PageId = (0x0A, 0x02);
const TAG_HEADER_LEN: usize = 16;
const TAG_DESCRIPTOR_LEN: usize = 24;
const MAX_TAG_DESCRIPTORS: usize = 64;

/// The default page has one range with tag 0000h. It ends at the last LBA, as SBC-4 6.5.3.2 says.
pub(super) fn app_tag_page(settings: &Settings) -> ModePage {
    let page = ModePage::new(APPLICATION_TAG, (TAG_HEADER_LEN + TAG_DESCRIPTOR_LEN - 4) as u16).variable();
    let page = page.with(TAG_HEADER_LEN, &[0x80]).with(TAG_HEADER_LEN + 16, &(settings.blocks - 1).to_be_bytes());
    page.changeable(TAG_HEADER_LEN, &[0x80]).changeable(TAG_HEADER_LEN + 6, &[0xFF; 18])
}

struct TagRange {
    tag: u16,
    lbas: Range<u64>,
    last: bool,
}

/// The ranges of the page. Empty descriptors are ignored, and so are those after the one with the LAST bit.
fn tag_ranges(page: &[u8]) -> impl Iterator<Item = TagRange> {
    let descriptors = page.get(TAG_HEADER_LEN..).unwrap_or_default().chunks_exact(TAG_DESCRIPTOR_LEN);
    let ranges = descriptors.map(|descriptor| {
        let field = |range: Range<usize>| bytes::get(descriptor, range).unwrap_or(0);
        let lbas = field(8..16)..field(8..16).saturating_add(field(16..24));
        TagRange { tag: field(6..8) as u16, lbas, last: bytes::flag(descriptor, 0, 7) }
    });
    let counted = ranges.filter(|range| !range.lbas.is_empty());
    counted.scan(false, |ended, range| (!std::mem::replace(ended, range.last)).then_some(range))
}

pub(super) fn is_valid_tag_page(page: &[u8], capacity: u64, policy: &Policy) -> bool {
    let whole =
        |length: usize| length.is_multiple_of(TAG_DESCRIPTOR_LEN) && length / TAG_DESCRIPTOR_LEN <= MAX_TAG_DESCRIPTORS;
    let end = tag_ranges(page)
        .try_fold((0, false), |(next, _), range| (range.lbas.start == next).then_some((range.lbas.end, range.last)));
    let covers =
        end == Some((capacity - 1, true)) || (end == Some((capacity, true)) && policy.tag_ranges_may_reach_capacity);
    page.len().checked_sub(TAG_HEADER_LEN).is_some_and(whole) && (covers || !policy.checks_tag_ranges)
}

impl Pages {
    /// The Application Tag page's tag for a block, and where its range ends. The last range includes the last LBA.
    pub(super) fn app_tag(&self, lba: u64) -> Option<(u16, u64)> {
        let ranges = tag_ranges(self.all.current(APPLICATION_TAG));
        ranges.map(|range| (range.tag, if range.last { u64::MAX } else { range.lbas.end })).find(|&(_, end)| lba < end)
    }

    /// If the page has only one range, makes that range end at the last LBA of this capacity.
    pub(super) fn resize_tag_range(&mut self, blocks: u64) {
        if let Some(page) = self.all.page_mut(APPLICATION_TAG) {
            for copy in [&mut page.current, &mut page.default, &mut page.saved] {
                if copy.len() == TAG_HEADER_LEN + TAG_DESCRIPTOR_LEN {
                    bytes::put(copy, TAG_HEADER_LEN + 16..TAG_HEADER_LEN + 24, blocks - 1);
                }
            }
        }
    }

    /// Keeps the Application Tag page's changeable mask as long as the page.
    pub(super) fn fit_tag_mask(&mut self) {
        if let Some(page) = self.all.page_mut(APPLICATION_TAG) {
            let descriptor = [[0x80, 0, 0, 0, 0, 0].as_slice(), &[0xFF; 18]].concat();
            let descriptors = descriptor.repeat((page.current.len() - TAG_HEADER_LEN) / TAG_DESCRIPTOR_LEN);
            page.changeable = [&page.current[..4], &[0; TAG_HEADER_LEN - 4], &descriptors].concat();
        }
    }
}
