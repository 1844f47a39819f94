//! Reading VPD pages, and other data that a device need not have.

use super::buffer::Buffer;
use super::{Device, DeviceError, Io, Nexus, Result};
use piconform_scsi::sense::SenseKey;
use piconform_scsi::{bytes, cdb};
use piconform_transports::Fault;
use std::collections::HashMap;
use std::sync::Arc;

/// Old devices take only the low byte of the allocation length, so the first request fits in it.
const FIRST_LENGTH: u16 = 252;
/// The pages with lower codes identify the device and say which fields it checks. No verdict is reliable without them.
const FIRST_OPTIONAL: u8 = 0x87;

/// A page, if the device has it.
pub(crate) type Page = Option<Arc<Buffer>>;

pub(super) type Cache = HashMap<u8, Page>;

/// Sends a command that only returns data. Returns `None` if the device answers with ILLEGAL REQUEST.
pub(crate) fn query(device: &mut Device<'_>, nexus: Nexus, cdb: &[u8], length: usize) -> Result<Option<Vec<u8>>> {
    let done = device.send(nexus, &Io::reading(cdb, length))?;
    match done.answer {
        answer if answer.is_good() => Ok(Some(done.reply.data)),
        answer if answer.has_key(SenseKey::ILLEGAL_REQUEST) => Ok(None),
        answer => Err(DeviceError::refused(format!("the query [{}]", bytes::hex(cdb)), answer)),
    }
}

/// Like [`query`], for data that the run can do without. If the path fails twice during this query, it is never sent
/// again.
pub(super) fn query_optional(
    device: &mut Device<'_>,
    name: &str,
    nexus: Nexus,
    cdb: &[u8],
    length: usize,
) -> Result<Option<Vec<u8>>> {
    let mut faults = 0;
    loop {
        match query(device, nexus, cdb, length) {
            Err(DeviceError::NotSent(_)) => return Ok(None),
            Err(DeviceError::Fault(fault @ (Fault::Timeout(_) | Fault::Host(_) | Fault::Connection(_)))) => {
                device.recover()?;
                faults += 1;
                if faults == 2 {
                    device.link.give_up(cdb, name);
                    device.note(format!("it does not answer {name} ({fault}), so the run went on without it"));
                }
            }
            result => {
                // However often such a query has met BUSY, that is no reason to stop the run.
                device.link.note_answer(cdb);
                return result;
            }
        }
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

/// Reads a VPD page from the device, without using the cache.
pub(super) fn fetch(device: &mut Device<'_>, nexus: Nexus, code: u8) -> Result<Option<Vec<u8>>> {
    let mut request = |length: u16| {
        let (cdb, length) = (cdb::inquiry_page(code, length), length.into());
        if code >= FIRST_OPTIONAL {
            query_optional(device, &format!("INQUIRY for VPD page {code:02X}h"), nexus, &cdb, length)
        } else {
            query(device, nexus, &cdb, length)
        }
    };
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
