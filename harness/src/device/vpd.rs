//! Reading VPD pages, and other data that a device need not have.

use super::{Device, DeviceError, Io, Nexus, Result};
use crate::buffer::Buffer;
use piconform_scsi::sense::SenseKey;
use piconform_scsi::{bytes, cdb};
use std::collections::HashMap;
use std::sync::Arc;

/// Old devices take only the low byte of the allocation length, so the first request fits in it.
const FIRST_LENGTH: u16 = 252;

/// A page, if the device has it.
pub(crate) type Page = Option<Arc<Buffer>>;

pub(super) type Cache = HashMap<u8, Page>;

/// The data of a command, or `None` if the device does not know the request.
pub(crate) fn ask(device: &mut Device<'_>, nexus: Nexus, cdb: &[u8], length: usize) -> Result<Option<Vec<u8>>> {
    let done = device.send(nexus, &Io::reading(cdb, length))?;
    match &done.answer {
        answer if answer.is_good() => Ok(Some(done.reply.data)),
        answer if answer.has_key(SenseKey::ILLEGAL_REQUEST) => Ok(None),
        answer => Err(DeviceError::Failed(format!("the query [{}] was answered with {answer}", bytes::hex(cdb)))),
    }
}

pub(crate) fn page(device: &mut Device<'_>, code: u8) -> Result<Page> {
    if let Some(page) = device.vpd.get(&code) {
        return Ok(page.clone());
    }
    let page = fetch(device, Nexus::First, code)?.map(|data| Arc::new(data.into()));
    device.vpd.insert(code, page.clone());
    Ok(page)
}

/// Asks the device itself, whatever is in the cache.
pub(super) fn fetch(device: &mut Device<'_>, nexus: Nexus, code: u8) -> Result<Option<Vec<u8>>> {
    let mut request = |length: u16| ask(device, nexus, &cdb::inquiry_page(code, length), length.into());
    let mut data = request(FIRST_LENGTH)?.filter(|data| data.get(1) == Some(&code));
    let stated = data.as_ref().and_then(|data| bytes::get(data, 2..4)).map_or(0, |length| length as usize + 4);
    if stated > FIRST_LENGTH.into() {
        data = request(u16::try_from(stated).unwrap_or(u16::MAX))?.or(data);
    }
    if let Some(data) = &mut data {
        data.truncate(stated);
    }
    Ok(data)
}
