//! The state of a device at the start of the run. At the end, the differences are restored, and any that remain are
//! reported.

use super::journal::Entry;
use super::modes::{self, ModePart};
use super::tape::{self, Position};
use super::{Device, Geometry, Io, Nexus, Result};
use piconform_scsi::cdb::PageControl;
use piconform_scsi::mode::PageCode;
use serde::{Deserialize, Serialize};

/// The SP bit of MODE SELECT, in byte 1.
const SAVE_PAGES: u8 = 0x01;
/// The LBA ranges in this page depend on the capacity.
const APPLICATION_TAG_PAGE: PageCode = PageCode { page: 0x0A, subpage: 0x02 };

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Snapshot {
    pub geometry: Option<Geometry>,
    /// A tape drive's buffered mode and block descriptor.
    tape_header: Option<Vec<u8>>,
    current_pages: Vec<Vec<u8>>,
    saved_pages: Vec<Vec<u8>>,
    pub(super) position: Option<Position>,
}

/// Records the present state of the device, unless a journal has already supplied the original one.
pub(crate) fn take(device: &mut Device<'_>, with_geometry: bool) -> Result {
    if device.found.is_some() || device.state.kind.is_none() {
        return Ok(());
    }
    let mut snapshot =
        Snapshot { geometry: Geometry::of(&device.state).filter(|_| with_geometry), ..Snapshot::default() };
    snapshot.current_pages = modes::all_pages(device, Nexus::First, PageControl::Current)?;
    snapshot.saved_pages = modes::all_pages(device, Nexus::First, PageControl::Saved)?;
    if device.state.is_tape() {
        snapshot.tape_header =
            modes::current(device, Nexus::First, ModePart::Header)?.map(|header| header.user.clone());
        snapshot.position = tape::position(device)?;
    }
    // The undo log may hold pages that an interrupted run has changed. Their old values are the original ones.
    for old in device.undo.modes.iter().rev() {
        let is_same = |page: &&mut Vec<u8>| PageCode::of(page).map(ModePart::Page) == Some(old.part);
        let header = snapshot.tape_header.as_mut().filter(|_| old.part == ModePart::Header);
        if let Some(bytes) = snapshot.current_pages.iter_mut().find(is_same).or(header) {
            bytes.clone_from(&old.bytes);
        }
    }
    keep(device, snapshot)
}

/// Sets the geometry that the end of the run must restore.
pub(crate) fn set_geometry(device: &mut Device<'_>, geometry: Geometry) -> Result {
    keep(device, Snapshot { geometry: Some(geometry), ..device.found.clone().unwrap_or_default() })
}

fn keep(device: &mut Device<'_>, snapshot: Snapshot) -> Result {
    let entry = || Entry::Found { role: device.role.to_string(), snapshot: Box::new(snapshot.clone()) };
    device.settings.journal.write_ahead(entry)?;
    device.found = Some(snapshot);
    Ok(())
}

/// The pages in `wanted` whose changeable bits now have other values on the device. Each comes with the bytes that
/// restore it.
fn changed_pages(
    device: &mut Device<'_>,
    wanted: &[Vec<u8>],
    control: PageControl,
) -> Result<Vec<(PageCode, Vec<u8>)>> {
    let has_other_geometry = device.found.as_ref().is_some_and(|found| found.geometry != Geometry::of(&device.state));
    let mut changed = Vec::new();
    let now = if wanted.is_empty() { Vec::new() } else { modes::all_pages(device, Nexus::First, control)? };
    for (page, old) in now.iter().flat_map(|page| wanted.iter().map(move |old| (page, old))) {
        if let Some(code) = PageCode::of(page).filter(|&code| Some(code) == PageCode::of(old) && page != old)
            && !(has_other_geometry && code == APPLICATION_TAG_PAGE)
        {
            let merged = modes::with_changeable_bits(device, ModePart::Page(code), page, old)?;
            changed.extend((merged != *page).then_some((code, merged)));
        }
    }
    Ok(changed)
}

/// Puts all mode parameters back, and names those that stay different.
pub(super) fn restore_modes(device: &mut Device<'_>, found: &Snapshot, node: &str) -> Result<Vec<String>> {
    // MODE SELECT with SP set saves the current values of all pages. So first make each page's saved value its current
    // one.
    let saved = changed_pages(device, &found.saved_pages, PageControl::Saved)?;
    if let Some((code, page)) = saved.first() {
        for (code, page) in changed_pages(device, &found.saved_pages, PageControl::Current)? {
            select(device, ModePart::Page(code), &page, 0)?;
        }
        select(device, ModePart::Page(*code), page, SAVE_PAGES)?;
    }
    let current = changed_pages(device, &found.current_pages, PageControl::Current)?;
    for (code, page) in &current {
        select(device, ModePart::Page(*code), page, 0)?;
    }
    let mut differences = Vec::new();
    let kinds =
        [(&saved, &found.saved_pages, PageControl::Saved), (&current, &found.current_pages, PageControl::Current)];
    for (_, wanted, control) in kinds.into_iter().filter(|(changed, ..)| !changed.is_empty()) {
        let (kind, option) = if control == PageControl::Saved { ("saved", " --save") } else { ("current", "") };
        differences.extend(changed_pages(device, wanted, control)?.iter().map(
            |(PageCode { page, subpage }, bytes)| {
                let contents: Vec<String> = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
                format!(
                    "the {kind} values of mode page {page:02X}h/{subpage:02X}h have changed. This puts them back: \
                 sg_wr_mode --page={page:x},{subpage:x} --contents={}{option} {node}",
                    contents.join(",")
                )
            },
        ));
    }
    differences.extend(restore_tape_header(device, found)?);
    Ok(differences)
}

fn restore_tape_header(device: &mut Device<'_>, found: &Snapshot) -> Result<Option<String>> {
    // Only the buffered mode and the block length are compared. The density depends on the cartridge.
    let settings =
        |header: &[u8]| (header.first().map_or(0, |byte| byte >> 4 & 7), piconform_scsi::bytes::get(header, 6..9));
    let Some(old) = &found.tape_header else {
        return Ok(None);
    };
    let differs = |device: &mut Device<'_>| -> Result<bool> {
        device.modes.forget_current();
        Ok(modes::current(device, Nexus::First, ModePart::Header)?
            .is_some_and(|now| settings(&now.user) != settings(old)))
    };
    if !differs(device)? {
        return Ok(None);
    }
    select(device, ModePart::Header, old, 0)?;
    let (buffered, length) = settings(old);
    Ok(differs(device)?.then(|| {
        format!(
            "its block length or its buffered mode has changed. `mt setblk {}` and `mt drvbuffer {buffered}` put them back",
            length.unwrap_or(0)
        )
    }))
}

/// Sends MODE SELECT. A refusal is not an error here, because the comparison that follows reports what still differs.
fn select(device: &mut Device<'_>, part: ModePart, bytes: &[u8], flags: u8) -> Result {
    let (mut cdb, data) = modes::selection(device, Nexus::First, part, bytes)?;
    cdb[1] |= flags;
    match device.send_without_undo(&Io::writing(&cdb, &data)) {
        Ok(done) if modes::falls_back(device, &done.answer) => select(device, part, bytes, flags),
        Ok(_) | Err(super::DeviceError::NeedsConsent(_)) => Ok(()),
        Err(error) => Err(error),
    }
}
