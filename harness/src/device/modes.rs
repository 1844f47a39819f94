//! Reads mode pages, builds the MODE SELECT that sets one, and enters each page in the record of changes before it changes.

use super::vpd::Page;
use super::{Answer, Completion, Device, DeviceError, Io, Nexus, Result};
use piconform_scsi::cdb::{self, PageControl};
use piconform_scsi::mode::{self, Form, PageCode, Parameters};
use piconform_scsi::sense::{SenseCode, SenseKey};
use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

pub(super) const ALL_PAGES: PageCode = PageCode { page: 0x3F, subpage: 0 };
const INVALID_OPCODE: SenseCode = SenseCode::new(0x5, 0x20, 0x00);
/// The Application Tag subpage of the Control mode page. It can hold thousands of LBA ranges.
const APPLICATION_TAG_SUBPAGE: u8 = 0x02;
const ALL_SUBPAGES: u8 = 0xFF;
/// The mode parameter header of the 10-byte commands.
const LONGEST_HEADER: usize = 8;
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
    /// The subpages that MODE SENSE has returned without SPF.
    without_spf: HashSet<PageCode>,
    /// Whether MODE SELECT refuses those subpages with SPF set. `None` until the device has shown it.
    refuses_spf: Option<bool>,
}

impl Default for Cache {
    fn default() -> Self {
        Self {
            current: HashMap::new(),
            changeable: HashMap::new(),
            sense_form: Form::Ten,
            select_form: Form::Ten,
            without_spf: HashSet::new(),
            refuses_spf: None,
        }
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

    /// The page that the device takes these bytes of a MODE SELECT for.
    fn code_of(&self, page: &[u8]) -> Option<PageCode> {
        let &[first, subpage] = page.first_chunk()?;
        let as_subpage = PageCode { page: first & 0x3F, subpage };
        if self.without_spf.contains(&as_subpage) { Some(as_subpage) } else { PageCode::of(page) }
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

/// Like [`current`], but sends no command. `None` unless the page has been read since it was last changed.
pub(crate) fn last_read(device: &Device<'_>, nexus: Nexus, part: ModePart) -> Page {
    device.modes.current.get(&(nexus, part))?.clone()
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
    let length = allocation_length(form, code);
    let cdb = cdb::mode_sense(form, code, control, descriptors, length);
    let Completion { answer, reply, .. } = device.send(nexus, &Io::reading(&cdb, length.into()))?;
    if form == Form::Ten && answer.is(SenseKey::ILLEGAL_REQUEST, INVALID_OPCODE.asc) {
        device.modes.sense_form = Form::Six;
        return sense(device, nexus, code, control, descriptors);
    }
    match answer {
        _ if answer.is_good() => {
            let mut list = Parameters::parse_sensed(form, &reply.data);
            if let Some(list) = &mut list
                && let Some(page) = with_spf(code, &list.pages)
            {
                list.pages = vec![page];
                device.modes.without_spf.insert(code);
            }
            Ok(list)
        }
        _ if answer.has_key(SenseKey::ILLEGAL_REQUEST) => Ok(None),
        _ => Err(DeviceError::refused("MODE SENSE", answer)),
    }
}

fn allocation_length(form: Form, code: PageCode) -> u16 {
    match form {
        Form::Six => 252,
        Form::Ten if code.subpage == APPLICATION_TAG_SUBPAGE => 0xFFFC,
        Form::Ten => 0x1000,
    }
}

/// If the reply is the subpage that was asked for, but lacks SPF, returns it with SPF set. A case reports that defect,
/// and the other cases can still use the page.
fn with_spf(asked: PageCode, pieces: &[Vec<u8>]) -> Option<Vec<u8>> {
    let mut page = pieces.concat();
    // A device that ignores the subpage code returns a whole page, whose length may equal that code.
    let lacks_spf = ![0, ALL_SUBPAGES].contains(&asked.subpage)
        && page.first_chunk().is_some_and(|&[first, second]| (first & 0x7F, second) == (asked.page, asked.subpage))
        && !mode::is_whole(&page);
    lacks_spf.then(|| {
        page[0] |= SPF;
        page
    })
}

/// Every page that the device has, except the vendor's page 00h, which need not have the page format.
pub(super) fn all_pages(device: &mut Device<'_>, nexus: Nexus, control: PageControl) -> Result<Vec<Vec<u8>>> {
    let mut pages = with_subpages(device, nexus, ALL_PAGES.page, control)?;
    // The 6-byte form has no room for all pages at once.
    if device.modes.sense_form == Form::Six {
        for page in 1..ALL_PAGES.page {
            pages.extend(with_subpages(device, nexus, page, control)?);
        }
    }
    let mut seen = HashSet::new();
    pages.retain(|page| PageCode::of(page).is_some_and(|code| code.page != 0 && seen.insert(code)));
    Ok(pages)
}

/// The pages with this page code, and their subpages.
fn with_subpages(device: &mut Device<'_>, nexus: Nexus, page: u8, control: PageControl) -> Result<Vec<Vec<u8>>> {
    let code = PageCode { page, subpage: ALL_SUBPAGES };
    let list = match sense(device, nexus, code, control, false)? {
        None => sense(device, nexus, PageCode { page, subpage: 0 }, control, false)?,
        list => list,
    };
    let Parameters { mut pages, descriptors, .. } = list.unwrap_or_default();
    let bytes = pages.concat();
    let room = usize::from(allocation_length(device.modes.sense_form, code)).saturating_sub(descriptors.len());
    if bytes.len() + LONGEST_HEADER >= room {
        pages.pop_if(|last| !mode::is_whole(last));
    }
    if is_well_formed(&pages) { Ok(pages) } else { ask_one_by_one(device, nexus, &bytes, control) }
}

/// One wrong page header makes all that follows it look like other pages: empty ones, repeated ones, or a part of one.
fn is_well_formed(pages: &[Vec<u8>]) -> bool {
    let pages = match pages.split_last() {
        Some((last, others)) if PageCode::of(last).is_some_and(|code| code.page == 0) => others,
        _ => pages,
    };
    let mut seen = HashSet::new();
    pages.iter().all(|page| {
        let is_new = PageCode::of(page).is_some_and(|code| code.page != 0 && seen.insert(code));
        is_new && page.len() > 2 && mode::is_whole(page)
    })
}

/// Finds the pages of a list that cannot be split. Any two of its bytes may be a page's header, and the device's answer
/// for that page alone decides.
fn ask_one_by_one(device: &mut Device<'_>, nexus: Nexus, list: &[u8], control: PageControl) -> Result<Vec<Vec<u8>>> {
    let candidates: BTreeSet<(u8, u8)> = list
        .windows(2)
        .flat_map(|pair| [(pair[0] & 0x3F, 0), (pair[0] & 0x3F, pair[1])])
        .filter(|&(page, subpage)| ![0, ALL_PAGES.page].contains(&page) && subpage != ALL_SUBPAGES)
        .collect();
    let mut pages = Vec::new();
    for code in candidates.into_iter().map(|(page, subpage)| PageCode { page, subpage }) {
        let page = sense_part(device, nexus, ModePart::Page(code), control)?.map(|page| page.user.clone());
        // mhvtl's subpages are shorter than they say.
        pages.extend(page.filter(|page| mode::is_whole(page) || device.modes.without_spf.contains(&code)));
    }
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
    let mut bytes = bytes.to_vec();
    if refuses_spf(device, part)?
        && let Some(first) = bytes.first_mut()
    {
        *first &= !SPF;
    }
    build_selection(device, nexus, part, &bytes)
}

/// Whether this subpage must go back as it came, without SPF. Some drives that omit the bit still need it, and mhvtl
/// refuses it. A MODE SELECT that changes nothing tells them apart.
fn refuses_spf(device: &mut Device<'_>, part: ModePart) -> Result<bool> {
    if !matches!(part, ModePart::Page(code) if device.modes.without_spf.contains(&code)) {
        return Ok(false);
    }
    while device.modes.refuses_spf.is_none()
        && let Some(page) = current(device, Nexus::First, part)?
    {
        let (cdb, data) = build_selection(device, Nexus::First, part, &page.user)?;
        let answer = device.send(Nexus::First, &Io::writing(&cdb, &data))?.answer;
        if !answer.is_good() && !answer.has_key(SenseKey::ILLEGAL_REQUEST) {
            return Err(DeviceError::refused("a MODE SELECT that changes nothing", answer));
        }
        if !falls_back(device, &answer) {
            device.modes.refuses_spf = Some(!answer.is_good());
        }
    }
    Ok(device.modes.refuses_spf == Some(true))
}

fn build_selection(device: &mut Device<'_>, nexus: Nexus, part: ModePart, bytes: &[u8]) -> Result<(Vec<u8>, Vec<u8>)> {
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

/// Sends a MODE SELECT of piconform's own, and returns the answer if the device refuses it.
pub(super) fn select(
    device: &mut Device<'_>,
    nexus: Nexus,
    part: ModePart,
    bytes: &[u8],
    saves: bool,
) -> Result<Option<Answer>> {
    let (mut cdb, data) = selection(device, nexus, part, bytes)?;
    cdb[1] |= u8::from(saves);
    let answer = device.send(nexus, &Io::writing(&cdb, &data))?.answer;
    if falls_back(device, &answer) {
        return select(device, nexus, part, bytes, saves);
    }
    Ok(Some(answer).filter(|answer| !answer.is_good()))
}

/// If the answer says that MODE SELECT (10) is not implemented, switches to MODE SELECT (6) and returns true. The
/// caller then builds the command again.
pub(crate) fn falls_back(device: &mut Device<'_>, answer: &Answer) -> bool {
    answer.code() == Some(INVALID_OPCODE) && std::mem::replace(&mut device.modes.select_form, Form::Six) == Form::Ten
}

/// Enters in the record of changes the current value of everything that a MODE SELECT with this list can change.
pub(super) fn remember_list(device: &mut Device<'_>, nexus: Nexus, list: &Parameters) -> Result {
    let header = (device.state.is_tape() || !list.descriptors.is_empty()).then_some(ModePart::Header);
    let pages = list.pages.iter().filter_map(|page| device.modes.code_of(page)).map(ModePart::Page);
    let parts: Vec<ModePart> = header.into_iter().chain(pages).collect();
    parts.into_iter().try_for_each(|part| remember(device, nexus, part))
}

fn remember(device: &mut Device<'_>, nexus: Nexus, part: ModePart) -> Result {
    if !device.record.has_mode(nexus, part)
        && let Some(page) = current(device, nexus, part)?
    {
        device.record.add_mode(nexus, part, &page.user)?;
    }
    Ok(())
}
