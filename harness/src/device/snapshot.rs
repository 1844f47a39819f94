//! The state of a device at the start of the run, and the restoring of its mode pages from that.

use super::modes::{self, ModePart};
use super::record::OldMode;
use super::tag_page;
use super::tape::{self, Position};
use super::{Change, Consent, Device, DeviceError, Geometry, Nexus, Result};
use piconform_scsi::bytes;
use piconform_scsi::cdb::PageControl;
use piconform_scsi::mode::PageCode;
use serde::{Deserialize, Serialize};

pub(super) const CACHING_PAGE: PageCode = PageCode { page: 0x08, subpage: 0 };
pub(super) const CONTROL_PAGE: PageCode = PageCode { page: 0x0A, subpage: 0 };
/// The LBA ranges in this page depend on the capacity.
pub(super) const APPLICATION_TAG_PAGE: PageCode = PageCode { page: 0x0A, subpage: 0x02 };

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Snapshot {
    pub geometry: Option<Geometry>,
    /// A tape drive's buffered mode and block descriptor.
    tape_header: Option<Vec<u8>>,
    current_pages: Vec<Vec<u8>>,
    saved_pages: Vec<Vec<u8>>,
    /// Only of a device that saves no pages.
    default_pages: Vec<Vec<u8>>,
    pub(super) position: Option<Position>,
}

fn page_in(pages: &[Vec<u8>], code: PageCode) -> Option<&[u8]> {
    pages.iter().find(|page| PageCode::of(page) == Some(code)).map(Vec::as_slice)
}

fn with_codes(pages: &[Vec<u8>]) -> impl Iterator<Item = (PageCode, &[u8])> {
    pages.iter().filter_map(|page| Some((PageCode::of(page)?, &page[..])))
}

impl Snapshot {
    pub(super) fn current(&self, part: ModePart) -> Option<&[u8]> {
        match part {
            ModePart::Header => self.tape_header.as_deref(),
            ModePart::Page(code) => page_in(&self.current_pages, code),
        }
    }

    pub(super) fn saved(&self, code: PageCode) -> Option<&[u8]> {
        page_in(&self.saved_pages, code)
    }

    pub(super) fn all_saved(&self) -> impl Iterator<Item = (PageCode, &[u8])> {
        with_codes(&self.saved_pages)
    }

    /// The current values that a reset would lose.
    pub(super) fn unsaved(&self) -> impl Iterator<Item = (ModePart, &[u8])> {
        let after_reset = |code: PageCode| self.saved(code).or(page_in(&self.default_pages, code));
        let pages = with_codes(&self.current_pages).filter(move |&(code, page)| after_reset(code) != Some(page));
        let header = self.tape_header.as_deref().map(|header| (ModePart::Header, header));
        pages.map(|(code, page)| (ModePart::Page(code), page)).chain(header)
    }
}

/// A Control mode page with RWWP cleared, if it is set. A disk then takes a WRITE without PI.
pub(super) fn without_rwwp(page: &[u8]) -> Option<Vec<u8>> {
    const RWWP: u8 = 0x10;
    let byte = page.get(5).filter(|&byte| byte & RWWP != 0)?;
    Some([&page[..5], &[byte & !RWWP], &page[6..]].concat())
}

/// A tape drive's buffered mode and block length. The density in the same header depends on the cartridge.
pub(super) fn tape_settings(header: &[u8]) -> (u8, Option<u64>) {
    (header.first().map_or(0, |byte| byte >> 4 & 7), bytes::get(header, 6..9))
}

/// Records the present state of the device, unless a journal has already supplied the original one.
pub(crate) fn take(device: &mut Device<'_>, with_geometry: bool) -> Result {
    if device.record.found().is_some() || device.state.kind.is_none() {
        return Ok(());
    }
    let mut snapshot =
        Snapshot { geometry: Geometry::of(&device.state).filter(|_| with_geometry), ..Snapshot::default() };
    snapshot.current_pages = modes::all_pages(device, Nexus::First, PageControl::Current)?;
    snapshot.saved_pages = modes::all_pages(device, Nexus::First, PageControl::Saved)?;
    if snapshot.saved_pages.is_empty() {
        snapshot.default_pages = modes::all_pages(device, Nexus::First, PageControl::Default)?;
    }
    if device.state.is_tape() {
        snapshot.tape_header =
            modes::current(device, Nexus::First, ModePart::Header)?.map(|header| header.user.clone());
        snapshot.position = tape::position(device)?;
    }
    // The record may hold pages that an interrupted run has changed. Their old values are the original ones.
    for old in device.record.modes.iter().rev() {
        let is_same = |page: &&mut Vec<u8>| PageCode::of(page).map(ModePart::Page) == Some(old.part);
        let header = snapshot.tape_header.as_mut().filter(|_| old.part == ModePart::Header);
        if let Some(bytes) = snapshot.current_pages.iter_mut().find(is_same).or(header) {
            bytes.clone_from(&old.bytes);
        }
    }
    device.record.set_found(snapshot)
}

/// Sets the geometry that the end of the run must restore, for a disk that was found without one.
pub(crate) fn set_geometry(device: &mut Device<'_>, geometry: Geometry) -> Result {
    let mut snapshot = Snapshot { geometry: Some(geometry), ..device.record.found().cloned().unwrap_or_default() };
    // That page may have been made for another capacity.
    for pages in [&mut snapshot.current_pages, &mut snapshot.saved_pages] {
        pages.retain(|page| PageCode::of(page) != Some(APPLICATION_TAG_PAGE));
    }
    device.record.set_found(snapshot)
}

/// Sets the position that the end of the run must restore.
pub(super) fn set_position(device: &mut Device<'_>, position: Option<Position>) -> Result {
    device.record.set_found(Snapshot { position, ..device.record.found().cloned().unwrap_or_default() })
}

/// The pages in `wanted` whose changeable bits now have other values on the device. Each comes with the bytes that
/// restore it.
fn changed_pages(
    device: &mut Device<'_>,
    wanted: &[Vec<u8>],
    control: PageControl,
) -> Result<Vec<(ModePart, Vec<u8>)>> {
    let blocks = device.state.capacity.last_lba.saturating_add(1);
    let has_other_capacity = device.found_geometry().is_none_or(|found| found.blocks != blocks);
    let mut changed = Vec::new();
    let now = if wanted.is_empty() { Vec::new() } else { modes::all_pages(device, Nexus::First, control)? };
    for (code, page) in with_codes(&now) {
        let old = match page_in(wanted, code) {
            // The disk has made this page anew for its capacity, unless the run has changed it since.
            Some(old) if code == APPLICATION_TAG_PAGE && has_other_capacity => {
                let is_ours = control == PageControl::Current && device.record.has_ever_had_mode(ModePart::Page(code));
                (is_ours && !device.state.corrupt).then(|| tag_page::fitted(old, page))
            }
            old => old.map(<[u8]>::to_vec),
        };
        if let Some(old) = old.filter(|old| old != page) {
            let merged = modes::with_changeable_bits(device, ModePart::Page(code), page, &old)?;
            changed.extend((merged != *page).then_some((ModePart::Page(code), merged)));
        }
    }
    Ok(changed)
}

/// The current values that differ from the snapshot, a tape drive's header included.
fn changed_values(device: &mut Device<'_>, found: &Snapshot) -> Result<Vec<(ModePart, Vec<u8>)>> {
    let mut changed = changed_pages(device, &found.current_pages, PageControl::Current)?;
    if let Some(old) = &found.tape_header
        && let Some(now) = modes::current(device, Nexus::First, ModePart::Header)?
        && tape_settings(&now.user) != tape_settings(old)
    {
        changed.push((ModePart::Header, old.clone()));
    }
    Ok(changed)
}

/// Gives each mode page the current values of the snapshot. Those that the device does not take stay in the record.
pub(super) fn restore_current_pages(device: &mut Device<'_>) -> Result {
    let (found, mut result) = (device.record.found().cloned().unwrap_or_default(), Ok(()));
    let mut changed = changed_values(device, &found)?;
    for (part, bytes) in &changed {
        if let Some(answer) = modes::select(device, Nexus::First, *part, bytes, false)? {
            result = Err(DeviceError::refused("the MODE SELECT that puts a page back", answer));
        }
    }
    if !changed.is_empty() {
        changed = changed_values(device, &found)?;
    }
    changed.retain(|(part, _)| !device.record.has_mode(Nexus::First, *part));
    device.record.modes.extend(changed.into_iter().map(|(part, bytes)| OldMode { nexus: Nexus::First, part, bytes }));
    device.record.settle(Change::Reset);
    result
}

/// Compares all mode pages with the snapshot, since a format or a faulty device may change more than the run has asked.
pub(super) fn restore_all_pages(device: &mut Device<'_>) -> Result {
    let Some(found) = device.record.found().filter(|_| device.record.may_have_changed_modes()).cloned() else {
        return Ok(());
    };
    let mut saved = changed_pages(device, &found.saved_pages, PageControl::Saved)?;
    if let Some((part, page)) = saved.first() {
        device.record.observe(Change::SavedPages);
        if device.gate.consent == Consent::Format {
            // MODE SELECT with SP set saves the current values of all pages. So first make each page's saved value its
            // current one.
            device.record.enter(Change::Reset)?;
            for (part, page) in changed_pages(device, &found.saved_pages, PageControl::Current)? {
                modes::select(device, Nexus::First, part, &page, false)?;
            }
            modes::select(device, Nexus::First, *part, page, true)?;
            saved = changed_pages(device, &found.saved_pages, PageControl::Saved)?;
        }
    }
    if saved.is_empty() {
        device.record.settle(Change::SavedPages);
    }
    restore_current_pages(device)
}
