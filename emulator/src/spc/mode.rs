//! Mode pages, and MODE SENSE and MODE SELECT in both sizes.

use super::codes;
use super::task::{Failure, Outcome, Task, require, require_parameter};
use piconform_scsi::bytes;

/// A page code and a subpage code.
pub(crate) type PageId = (u8, u8);

/// One mode page. Each copy has its header, so offsets are those of the standard's tables.
#[derive(Clone, Debug)]
pub(crate) struct ModePage {
    pub(crate) id: PageId,
    pub(crate) current: Vec<u8>,
    pub(crate) default: Vec<u8>,
    pub(crate) saved: Vec<u8>,
    pub(crate) changeable: Vec<u8>,
    /// The page ends in a list, so MODE SELECT may change its length and the device checks its content.
    pub(crate) variable: bool,
}

impl ModePage {
    /// A zeroed, unchangeable page with this PAGE LENGTH.
    pub(crate) fn new(id: PageId, length: u16) -> Self {
        let [high, low] = length.to_be_bytes();
        let mut page = if id.1 == 0 { vec![id.0, low] } else { vec![0x40 | id.0, id.1, high, low] };
        page.resize(page.len() + usize::from(length), 0);
        let (current, default, saved) = (page.clone(), page.clone(), page.clone());
        Self { id, current, default, saved, changeable: page, variable: false }
    }

    /// Sets bits in the default value, from byte `at` on.
    pub(crate) fn with(mut self, at: usize, bits: &[u8]) -> Self {
        for copy in [&mut self.current, &mut self.default, &mut self.saved] {
            set_bits(copy, at, bits);
        }
        self
    }

    /// Makes bits changeable, from byte `at` on.
    pub(crate) fn changeable(mut self, at: usize, bits: &[u8]) -> Self {
        set_bits(&mut self.changeable, at, bits);
        self
    }

    /// Lets MODE SELECT change the page's length.
    pub(crate) fn variable(self) -> Self {
        Self { variable: true, ..self }
    }

    fn check(&self, new: &[u8], offset: usize) -> Outcome {
        if self.variable {
            return Ok(());
        }
        let header = if self.id.1 == 0 { 2 } else { 4 };
        require_parameter(new.len() == self.current.len(), offset + header / 2)?;
        let fixed = (header..new.len()).find(|&at| (new[at] ^ self.current[at]) & !self.changeable[at] != 0);
        fixed.map_or(Ok(()), |at| Err(Failure::in_parameters(offset + at)))
    }
}

fn set_bits(page: &mut [u8], at: usize, bits: &[u8]) {
    for (byte, bits) in page.iter_mut().skip(at).zip(bits) {
        *byte |= bits;
    }
}

/// What a device puts before its pages.
#[derive(Clone, Debug, Default)]
pub(crate) struct ModeHeader {
    pub(crate) device_specific: u8,
    /// The 8-byte block descriptor.
    pub(crate) descriptor: [u8; 8],
    /// The block descriptor for LLBAA=1, if the device has one.
    pub(crate) long_descriptor: Option<[u8; 16]>,
}

/// A MODE SELECT parameter list whose pages exist, and change only what is changeable.
#[derive(Clone, Debug, Default)]
pub(crate) struct Selection {
    /// The header's device-specific parameter, unless the list is empty.
    pub(crate) device_specific: Option<u8>,
    /// The block descriptor: empty, 8 bytes, or 16 with LONGLBA.
    pub(crate) descriptor: Vec<u8>,
    /// The new pages with their headers, in the order sent.
    pub(crate) pages: Vec<(PageId, Vec<u8>)>,
    pub(crate) save: bool,
}

impl Selection {
    /// The value that this list gives a page.
    pub(crate) fn page(&self, id: PageId) -> Option<&[u8]> {
        self.pages.iter().rfind(|(sent, _)| *sent == id).map(|(_, page)| page.as_slice())
    }
}

/// A device's mode pages, shared by every nexus.
#[derive(Clone, Debug)]
pub(crate) struct ModePages {
    pages: Vec<ModePage>,
    saveable: bool,
}

impl ModePages {
    pub(crate) fn new(mut pages: Vec<ModePage>, saveable: bool) -> Self {
        // Page 00h has no length field of its own, so it goes last.
        pages.sort_by_key(|page| (page.id.0 == 0, page.id));
        Self { pages, saveable }
    }

    /// A page's current value, or nothing if the device lacks the page.
    pub(crate) fn current(&self, id: PageId) -> &[u8] {
        self.pages.iter().find(|page| page.id == id).map_or(&[], |page| &page.current)
    }

    /// The current and the saved values of all pages.
    #[cfg(feature = "insides")]
    pub(crate) fn values(&self) -> (Vec<Vec<u8>>, Vec<Vec<u8>>) {
        self.pages.iter().map(|page| (page.current.clone(), page.saved.clone())).unzip()
    }

    pub(crate) fn page_mut(&mut self, id: PageId) -> Option<&mut ModePage> {
        self.pages.iter_mut().find(|page| page.id == id)
    }

    /// One bit of a page's current value. A missing page reads as zero.
    pub(crate) fn flag(&self, id: PageId, byte: usize, bit: u8) -> bool {
        bytes::flag(self.current(id), byte, bit)
    }

    /// Goes back to the saved values, as a reset does.
    pub(crate) fn reset(&mut self) {
        for page in &mut self.pages {
            page.current.clone_from(&page.saved);
        }
    }

    /// MODE SENSE (6) and (10).
    pub(crate) fn sense(&self, task: &mut Task<'_>, header: &ModeHeader) -> Outcome {
        let ten = task.opcode() == 0x5A;
        let pages = self.requested(task)?;
        let descriptor: &[u8] = match &header.long_descriptor {
            _ if task.flag(1, 3) => &[],
            Some(long) if ten && task.flag(1, 4) => long,
            _ => &header.descriptor,
        };
        let described = descriptor.len() as u8;
        let (head, allocation_length) = if ten {
            let [high, low] = u16::try_from(6 + descriptor.len() + pages.len()).unwrap_or(u16::MAX).to_be_bytes();
            (vec![high, low, 0, header.device_specific, described / 16, 0, 0, described], task.field(7..9))
        } else {
            let length = u8::try_from(3 + descriptor.len() + pages.len()).map_err(|_| Failure::in_cdb(2))?;
            (vec![length, 0, header.device_specific, described], task.field(4..5))
        };
        task.send([&head, descriptor, &pages].concat(), allocation_length);
        Ok(())
    }

    fn requested(&self, task: &Task<'_>) -> Outcome<Vec<u8>> {
        let (control, code, subpage) = (task.byte(2) >> 6, task.byte(2) & 0x3F, task.byte(3));
        if control == 3 && !self.saveable {
            return Err(codes::SAVING_NOT_SUPPORTED.into());
        }
        require(code != 0x3F || matches!(subpage, 0x00 | 0xFF), 3)?;
        let wanted = |id: PageId| (code == 0x3F || id.0 == code) && (subpage == 0xFF || id.1 == subpage);
        let mut data = Vec::new();
        for page in self.pages.iter().filter(|page| wanted(page.id)) {
            let start = data.len();
            data.extend([&page.current, &page.changeable, &page.default, &page.saved][usize::from(control)]);
            data[start] |= u8::from(self.saveable) << 7;
        }
        // Initiators ask for page 00h to get the header and the block descriptor alone.
        require(!data.is_empty() || code == 0x3F || (code, subpage) == (0, 0), 2)?;
        Ok(data)
    }

    /// Receives and checks the list of MODE SELECT (6) or (10). Nothing changes before [`ModePages::apply`].
    pub(crate) fn parse_select(&self, task: &mut Task<'_>) -> Outcome<Selection> {
        let ten = task.opcode() == 0x55;
        let mut selection = Selection { save: task.flag(1, 0), ..Selection::default() };
        require(self.saveable || !selection.save, 1)?;
        let list = task.receive(task.field(if ten { 7..9 } else { 4..5 }) as usize)?;
        if list.is_empty() {
            return Ok(selection);
        }
        let cut_short = || Failure::from(codes::PARAMETER_LIST_LENGTH_ERROR);
        let (header, length_at, specific_at) = if ten { (8, 6, 3) } else { (4, 3, 2) };
        let described = bytes::get(list, length_at..header).ok_or_else(cut_short)? as usize;
        let one_descriptor = if ten && bytes::flag(list, 4, 0) { 16 } else { 8 };
        require_parameter(described == 0 || described == one_descriptor, length_at)?;
        let mut at = header + described;
        selection.device_specific = Some(list[specific_at]);
        selection.descriptor = list.get(header..at).ok_or_else(cut_short)?.to_vec();
        require(task.flag(1, 4) || at == list.len(), 1)?;
        while let Some(&first) = list.get(at) {
            let has_subpage = first & 0x40 != 0;
            let length_field = if has_subpage { at + 2..at + 4 } else { at + 1..at + 2 };
            let end = length_field.end + bytes::get(list, length_field).ok_or_else(cut_short)? as usize;
            let mut new = list.get(at..end).ok_or_else(cut_short)?.to_vec();
            let id = (first & 0x3F, if has_subpage { new[1] } else { 0 });
            let page = self.pages.iter().find(|page| page.id == id && has_subpage == (id.1 != 0));
            page.ok_or(Failure::in_parameters(at))?.check(&new, at)?;
            new[0] &= 0x7F;
            selection.pages.push((id, new));
            at = end;
        }
        Ok(selection)
    }

    /// Makes a selection current. Returns true if a page changed, so that the other nexuses need a unit attention.
    pub(crate) fn apply(&mut self, selection: &Selection) -> bool {
        let mut changed = false;
        for page in &mut self.pages {
            if let Some(new) = selection.page(page.id) {
                changed |= page.current != new;
                page.current = new.to_vec();
            }
            if selection.save {
                page.saved.clone_from(&page.current);
            }
        }
        changed
    }
}
