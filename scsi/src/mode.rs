//! Mode parameter lists, as MODE SENSE returns them and MODE SELECT takes them.
//!
//! | Field | (6) | (10) |
//! |---|---|---|
//! | mode data length | 0 | 0-1 |
//! | device-specific parameter | 2 | 3 |
//! | block descriptor length | 3 | 6-7 |

use crate::bytes;
use std::ops::Range;

const LONG_DESCRIPTOR_LEN: usize = 16;
/// In byte 4 of the long header: the block descriptor has the long form.
const LONGLBA: u8 = 0x01;

/// The CDB size of MODE SENSE and MODE SELECT, which decides the header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// The 6-byte commands.
    Six,
    /// The 10-byte commands.
    Ten,
}

impl Form {
    /// The mode data length, the device-specific byte and the block descriptor length, which ends the header.
    fn header(self) -> (Range<usize>, usize, Range<usize>) {
        match self {
            Self::Six => (0..1, 2, 3..4),
            Self::Ten => (0..2, 3, 6..8),
        }
    }
}

/// A page code and subpage code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PageCode {
    /// The page code, 00h to 3Fh.
    pub page: u8,
    /// The subpage code, 00h for a page without subpages.
    pub subpage: u8,
}

impl PageCode {
    /// The code in a page's own header.
    pub fn of(page: &[u8]) -> Option<Self> {
        let &[first, second] = page.first_chunk()?;
        Some(Self { page: first & 0x3F, subpage: if first & 0x40 == 0 { 0 } else { second } })
    }
}

/// Where a page keeps its length, which also ends its header.
fn length_field(page: &[u8]) -> Range<usize> {
    if bytes::flag(page, 0, 6) { 2..4 } else { 1..2 }
}

/// Whether a page has all the bytes that its header states.
pub fn is_whole(page: &[u8]) -> bool {
    bytes::get(page, length_field(page)).is_some_and(|length| length_field(page).end + length as usize == page.len())
}

/// Pads a page with zeros to at least `length` bytes, and corrects its length field.
pub fn grow_page(page: &mut Vec<u8>, length: usize) {
    let field = length_field(page);
    page.resize(length.max(page.len()).max(field.end), 0);
    let stated = page.len() - field.end;
    bytes::put(page, field, stated as u64);
}

/// A mode parameter list.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Parameters {
    /// The medium type that MODE SENSE reports. MODE SELECT sends zero, the default type.
    pub medium_type: u8,
    /// The device-specific parameter: WP in bit 7, and a tape's buffered mode in bits 6-4.
    pub device_specific: u8,
    /// The block descriptors.
    pub descriptors: Vec<u8>,
    /// The pages, each with its header. The last one may be cut off.
    pub pages: Vec<Vec<u8>>,
}

impl Parameters {
    /// Decodes what MODE SENSE returned, as far as its mode data length goes.
    pub fn parse_sensed(form: Form, data: &[u8]) -> Option<Self> {
        let (length, ..) = form.header();
        let stated = length.end + bytes::get(data, length)? as usize;
        Self::parse(form, data.get(..stated).unwrap_or(data))
    }

    /// Decodes a whole list, as MODE SELECT takes it.
    pub fn parse(form: Form, data: &[u8]) -> Option<Self> {
        let (_, device_specific, descriptor_length) = form.header();
        let body = data.get(descriptor_length.end..)?;
        let (descriptors, mut rest) = body.split_at_checked(bytes::get(data, descriptor_length)? as usize)?;
        let mut pages = Vec::new();
        while let Some(length) = bytes::get(rest, length_field(rest)) {
            let (page, after) = rest.split_at((length_field(rest).end + length as usize).min(rest.len()));
            pages.push(page.to_vec());
            rest = after;
        }
        let (medium_type, device_specific) = (*data.get(device_specific - 1)?, *data.get(device_specific)?);
        Some(Self { medium_type, device_specific, descriptors: descriptors.to_vec(), pages })
    }

    /// The list for MODE SELECT, in which the mode data length and each page's PS bit are reserved.
    pub fn to_bytes(&self, form: Form) -> Vec<u8> {
        let (_, device_specific, descriptor_length) = form.header();
        let mut data = vec![0; descriptor_length.end];
        data[device_specific] = self.device_specific;
        bytes::put(&mut data, descriptor_length, self.descriptors.len() as u64);
        if form == Form::Ten && self.descriptors.len() == LONG_DESCRIPTOR_LEN {
            data[4] = LONGLBA;
        }
        data.extend(&self.descriptors);
        for (first, rest) in self.pages.iter().filter_map(|page| page.split_first()) {
            data.push(first & 0x7F);
            data.extend(rest);
        }
        data
    }
}
