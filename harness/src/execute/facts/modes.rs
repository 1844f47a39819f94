//! Follows which mode parameters are in force, from what the cases read and select. It sends no command of its own.

use crate::device::buffer::Buffer;
use crate::device::{ModePart, Nexus};
use crate::language::suite::layout::{Source, Structure};
use piconform_reports::facts::Value;
use piconform_scsi::bytes;
use piconform_scsi::mode::{Form, PageCode, Parameters};
use piconform_scsi::op;
use std::collections::BTreeMap;
use std::sync::Arc;

const APPLICATION_TAG_PAGE: ModePart = ModePart::Page(PageCode { page: 0x0A, subpage: 0x02 });
/// Fields of the layouts that describe a page, or that span other fields.
const NO_SETTINGS: [&str; 8] = ["ps", "spf", "page_length", "wp", "dpofua", "density", "flags", "settings"];

/// The fields of the mode pages, by the standard's names.
#[derive(Default)]
pub(in crate::execute) struct Modes {
    pub fields: BTreeMap<Arc<str>, Value>,
    application_tags: Option<Arc<Buffer>>,
}

impl Modes {
    pub fn number(&self, name: &str) -> i64 {
        self.fields.get(name).map_or(0, Value::number)
    }

    /// The tag that the Application Tag page gives a block, if that page is in use.
    pub(super) fn application_tag(&self, lba: u64) -> Option<u64> {
        let page = self.application_tags.as_ref().filter(|_| self.number("ATMPE") == 1)?;
        page.user.get(16..)?.chunks(24).find_map(|range| {
            let (first, count) = (bytes::get(range, 8..16)?, bytes::get(range, 16..24)?);
            bytes::get(range, 6..8).filter(|_| lba.checked_sub(first).is_some_and(|offset| offset < count))
        })
    }
}

struct Page {
    part: ModePart,
    layouts: Vec<Arc<Structure>>,
    /// Its bytes while no case has changed a mode.
    found: Option<Arc<Buffer>>,
    /// Its bytes on each nexus, if the present case has seen or selected them.
    now: [Option<Arc<Buffer>>; 2],
}

impl Page {
    fn bytes(&self, nexus: usize) -> Option<&Arc<Buffer>> {
        self.now[nexus].as_ref().or(self.found.as_ref())
    }

    fn decode(&self, bytes: &[u8]) -> impl Iterator<Item = (Arc<str>, Value)> {
        let fields = self.layouts.iter().flat_map(|layout| &layout.fields);
        let settings = fields.filter(|(name, _)| !NO_SETTINGS.contains(&&***name) && !name.starts_with("reserved"));
        settings.filter_map(|(name, field)| Some(super::named(name, *field, field.get(bytes)?)))
    }
}

/// The mode pages of one unit that the cases have named.
#[derive(Default)]
pub(in crate::execute) struct ModePages {
    pages: Vec<Page>,
    /// For each nexus, what the pages came to when they were last decoded.
    decoded: [Option<Arc<Modes>>; 2],
}

/// A disk's pages are taken to be shared by its nexuses, and a tape drive's to belong to one.
pub(in crate::execute) fn slot(nexus: Nexus, is_tape: bool) -> usize {
    usize::from(is_tape && nexus == Nexus::Second)
}

impl ModePages {
    /// Takes note of a page that a step has read. `is_changed` says that the case has changed some mode.
    pub fn saw(&mut self, layout: &Arc<Structure>, slot: usize, bytes: &Arc<Buffer>, is_changed: bool) {
        let Some(Source::Mode(part)) = layout.source else { return };
        if !is_changed {
            self.revert();
        }
        let at = self.pages.iter().position(|page| page.part == part).unwrap_or_else(|| {
            self.pages.push(Page { part, layouts: Vec::new(), found: None, now: [None, None] });
            self.pages.len() - 1
        });
        let page = &mut self.pages[at];
        let is_new = !page.layouts.iter().any(|known| Arc::ptr_eq(known, layout));
        if is_new || page.bytes(slot) != Some(bytes) {
            page.layouts.extend(is_new.then(|| layout.clone()));
            *if is_changed || slot > 0 { &mut page.now[slot] } else { &mut page.found } = Some(bytes.clone());
            self.decoded = [None, None];
        }
    }

    /// The pages are again as they were found: the case is over, or has reset the unit.
    pub fn revert(&mut self) {
        for page in self.pages.iter_mut().filter(|page| page.now != [None, None]) {
            (page.now, self.decoded) = ([None, None], [None, None]);
        }
    }

    pub fn in_force(&mut self, slot: usize) -> Arc<Modes> {
        let known = || self.pages.iter().filter_map(|page| Some((page, page.bytes(slot)?)));
        let decode = || Modes {
            fields: known().flat_map(|(page, bytes)| page.decode(&bytes.user)).collect(),
            application_tags: known().find(|(page, _)| page.part == APPLICATION_TAG_PAGE).map(|(_, own)| own.clone()),
        };
        self.decoded[slot].get_or_insert_with(|| Arc::new(decode())).clone()
    }

    /// If the command is MODE SELECT, returns the fields that it asks to change, and takes them over if it has succeeded.
    pub fn select(&mut self, slot: usize, cdb: &[u8], data: &[u8], is_good: bool) -> Vec<(Arc<str>, Value)> {
        let form = match cdb.first() {
            Some(&op::MODE_SELECT_6) => Form::Six,
            Some(&op::MODE_SELECT_10) => Form::Ten,
            _ => return Vec::new(),
        };
        let (before, mut changes) = (self.in_force(slot), Vec::new());
        let Some(list) = Parameters::parse(form, data) else { return changes };
        let header = (!list.descriptors.is_empty())
            .then(|| (ModePart::Header, [&[list.device_specific][..], &list.descriptors].concat()));
        let pages = list.pages.into_iter().filter_map(|bytes| Some((ModePart::Page(PageCode::of(&bytes)?), bytes)));
        for (part, bytes) in header.into_iter().chain(pages) {
            let Some(page) = self.pages.iter_mut().find(|page| page.part == part) else { continue };
            changes.extend(page.decode(&bytes).filter(|(name, value)| before.fields.get(name) != Some(value)));
            if is_good {
                (page.now[slot], self.decoded) = (Some(Arc::new(bytes.into())), [None, None]);
            }
        }
        changes
    }
}
