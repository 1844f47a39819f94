//! Reads mode pages, builds the MODE SELECT that sets one, and records each page in the undo log before it changes.

use super::vpd::Page;
use super::{Answer, Completion, Device, DeviceError, Io, Nexus, Result};
use piconform_scsi::cdb::{self, PageControl};
use piconform_scsi::mode::{self, Form, PageCode, Parameters};
use piconform_scsi::sense::{SenseCode, SenseKey};
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

pub(super) const ALL_PAGES: PageCode = PageCode { page: 0x3F, subpage: 0 };
const INVALID_OPCODE: SenseCode = SenseCode::new(0x5, 0x20, 0x00);
/// The Application Tag subpage of the Control mode page. It can hold thousands of LBA ranges.
const APPLICATION_TAG_SUBPAGE: u8 = 0x02;
const ALL_SUBPAGES: u8 = 0xFF;
/// In byte 0 of a page: it has the subpage format.
const SPF: u8 = 0x40;
/// WP in the device-specific parameter.
const WRITE_PROTECT: u8 = 0x80;

/// A part of the mode parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ModePart {
    /// The device-specific byte, then the block descriptor.
    Header,
    Page(PageCode),
}

pub(super) struct Cache {
    current: HashMap<(Nexus, ModePart), Page>,
    changeable: HashMap<ModePart, Page>,
    /// A device may have the 10-byte form of only one of MODE SENSE and MODE SELECT.
    sense_form: Form,
    select_form: Form,
}

impl Default for Cache {
    fn default() -> Self {
        Self { current: HashMap::new(), changeable: HashMap::new(), sense_form: Form::Ten, select_form: Form::Ten }
    }
}

impl Cache {
    pub fn forget_current(&mut self) {
        self.current.clear();
    }

    pub fn forget_all(&mut self) {
        self.current.clear();
        self.changeable.clear();
    }
}

pub(crate) fn current(device: &mut Device<'_>, nexus: Nexus, part: ModePart) -> Result<Page> {
    if let Some(page) = device.modes.current.get(&(nexus, part)) {
        return Ok(page.clone());
    }
    let page = sense_part(device, nexus, part, PageControl::Current)?;
    device.modes.current.insert((nexus, part), page.clone());
    Ok(page)
}

/// The bits of a page that MODE SELECT can change.
pub(crate) fn changeable(device: &mut Device<'_>, part: ModePart) -> Result<Page> {
    if let Some(page) = device.modes.changeable.get(&part) {
        return Ok(page.clone());
    }
    let page = sense_part(device, Nexus::First, part, PageControl::Changeable)?;
    device.modes.changeable.insert(part, page.clone());
    Ok(page)
}

fn sense_part(device: &mut Device<'_>, nexus: Nexus, part: ModePart, control: PageControl) -> Result<Page> {
    let (code, descriptors) = match part {
        ModePart::Header => (ALL_PAGES, true),
        ModePart::Page(code) => (code, false),
    };
    let bytes = sense(device, nexus, code, control, descriptors)?.and_then(|list| match part {
        ModePart::Header => Some([vec![list.device_specific], list.descriptors].concat()),
        ModePart::Page(code) => list.pages.into_iter().find(|page| PageCode::of(page) == Some(code)),
    });
    Ok(bytes.map(|bytes| Arc::new(bytes.into())))
}

/// Sends MODE SENSE in the form that the device has. `None` if it does not know the page.
pub(super) fn sense(
    device: &mut Device<'_>,
    nexus: Nexus,
    code: PageCode,
    control: PageControl,
    descriptors: bool,
) -> Result<Option<Parameters>> {
    let form = device.modes.sense_form;
    let length =
        if form == Form::Ten { if code.subpage == APPLICATION_TAG_SUBPAGE { 0xFFFC } else { 0x1000 } } else { 252 };
    let cdb = cdb::mode_sense(form, code, control, descriptors, length);
    let Completion { answer, reply, .. } = device.send(nexus, &Io::reading(&cdb, length.into()))?;
    if form == Form::Ten && answer.is(SenseKey::ILLEGAL_REQUEST, INVALID_OPCODE.asc) {
        device.modes.sense_form = Form::Six;
        return sense(device, nexus, code, control, descriptors);
    }
    match answer {
        _ if answer.is_good() => Ok(Parameters::parse_sensed(form, &with_spf(form, code, reply.data))),
        _ if answer.has_key(SenseKey::ILLEGAL_REQUEST) => Ok(None),
        _ => Err(DeviceError::refused("MODE SENSE", answer)),
    }
}

/// Sets the SPF bit of a subpage that a drive has returned without it. A case reports that defect, and the other cases
/// can still use the page.
fn with_spf(form: Form, asked: PageCode, mut data: Vec<u8>) -> Vec<u8> {
    let header = if form == Form::Ten { 8 } else { 4 };
    let start = header + usize::from(data.get(header - 1).copied().unwrap_or(0));
    if let Some([page, subpage, ..]) = data.get_mut(start..)
        && asked.subpage != 0
        && (*page & 0x7F, *subpage) == (asked.page, asked.subpage)
    {
        *page |= SPF;
    }
    data
}

/// Every page that the device has, whole.
pub(super) fn all_pages(device: &mut Device<'_>, nexus: Nexus, control: PageControl) -> Result<Vec<Vec<u8>>> {
    let mut ask = |page: u8, subpage: u8| sense(device, nexus, PageCode { page, subpage }, control, false);
    let list = match ask(ALL_PAGES.page, ALL_SUBPAGES)? {
        None => ask(ALL_PAGES.page, 0)?,
        list => list,
    };
    let mut pages = list.map(|list| list.pages).unwrap_or_default();
    // The 6-byte form has no room for all pages at once.
    if device.modes.sense_form == Form::Six {
        for page in 1..ALL_PAGES.page {
            let mut ask = |subpage: u8| sense(device, nexus, PageCode { page, subpage }, control, false);
            pages.extend(ask(ALL_SUBPAGES)?.map_or_else(|| ask(0), |list| Ok(Some(list)))?.unwrap_or_default().pages);
        }
    }
    let mut seen = HashSet::new();
    // Page 00h is the vendor's own, and need not have the page format.
    pages.retain(|page| {
        mode::is_whole(page) && PageCode::of(page).is_some_and(|code| code.page != 0 && seen.insert(code))
    });
    Ok(pages)
}

/// Merges two values of a page: the changeable bits come from `old`, and the others, which the device controls, from
/// `now`.
pub(super) fn with_changeable_bits(device: &mut Device<'_>, part: ModePart, now: &[u8], old: &[u8]) -> Result<Vec<u8>> {
    let mask = if part == ModePart::Header { None } else { changeable(device, part)? };
    Ok(match mask.filter(|mask| mask.user.len() == now.len() && now.len() == old.len()) {
        Some(mask) => now.iter().zip(old).zip(&mask.user).map(|((now, old), mask)| now & !mask | old & mask).collect(),
        None => old.to_vec(),
    })
}

/// The CDB and the parameter list of a MODE SELECT that sets one page to these bytes, without saving it.
pub(crate) fn selection(
    device: &mut Device<'_>,
    nexus: Nexus,
    part: ModePart,
    bytes: &[u8],
) -> Result<(Vec<u8>, Vec<u8>)> {
    let mut list = Parameters::default();
    if let (ModePart::Header, Some((device_specific, descriptors))) = (part, bytes.split_first()) {
        (list.device_specific, list.descriptors) = (*device_specific, descriptors.to_vec());
    } else {
        list.pages.push(bytes.to_vec());
        // A tape's header holds its buffered mode.
        if device.state.is_tape() {
            let header = current(device, nexus, ModePart::Header)?;
            list.device_specific = header.and_then(|header| header.user.first().copied()).unwrap_or(0);
        }
    }
    list.device_specific &= !WRITE_PROTECT;
    let data = list.to_bytes(device.modes.select_form);
    Ok((cdb::mode_select(device.modes.select_form, data.len()), data))
}

/// If the answer says that MODE SELECT (10) is not implemented, switches to MODE SELECT (6) and returns true. The
/// caller then builds the command again.
pub(crate) fn falls_back(device: &mut Device<'_>, answer: &Answer) -> bool {
    answer.code() == Some(INVALID_OPCODE) && std::mem::replace(&mut device.modes.select_form, Form::Six) == Form::Ten
}

/// Records in the undo log the current value of everything that a MODE SELECT with this list can change.
pub(super) fn remember_list(device: &mut Device<'_>, nexus: Nexus, list: &Parameters) -> Result {
    let header = (device.state.is_tape() || !list.descriptors.is_empty()).then_some(ModePart::Header);
    let pages = list.pages.iter().filter_map(|page| PageCode::of(page)).map(ModePart::Page);
    header.into_iter().chain(pages).try_for_each(|part| remember(device, nexus, part))
}

/// Records all mode parameters in the undo log, because a reset drops every value that has not been saved.
pub(super) fn remember_all(device: &mut Device<'_>, nexus: Nexus) -> Result {
    if device.state.is_tape() {
        remember(device, nexus, ModePart::Header)?;
    }
    for page in all_pages(device, nexus, PageControl::Current)? {
        if let Some(part) = PageCode::of(&page).map(ModePart::Page).filter(|&part| !device.undo.has_mode(nexus, part)) {
            device.undo.add_mode(nexus, part, &page)?;
        }
    }
    Ok(())
}

fn remember(device: &mut Device<'_>, nexus: Nexus, part: ModePart) -> Result {
    if !device.undo.has_mode(nexus, part)
        && let Some(page) = current(device, nexus, part)?
    {
        device.undo.add_mode(nexus, part, &page.user)?;
    }
    Ok(())
}
