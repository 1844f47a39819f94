//! What a portal has: its targets, by SendTargets, and their logical units, by REPORT LUNS.

use super::login::{Isid, log_in};
use super::session::Session;
use crate::iscsi::Url;
use crate::iscsi::text::quoted;
use crate::iscsi::url::Portal;
use crate::iscsi::wire::Deadline;
use crate::{Fault, Reply, Request};
use piconform_scsi::sense::{Sense, SenseCode};
use piconform_scsi::{Status, bytes};
use std::time::Duration;

const INQUIRY: [u8; 6] = [0x12, 0, 0, 0, 36, 0];
const REPORT_LUNS: [u8; 12] = [0xA0, 0, 0, 0, 0, 0, 0, 0, 0x80, 0, 0, 0];
const LUN_NOT_SUPPORTED: SenseCode = SenseCode::new(0x5, 0x25, 0x00);

/// Lists the portal's logical units as URLs without secrets.
///
/// A target that does not let us in at this portal is listed once, with its own first address and LUN 0.
pub fn discover(url: &Url, timeout: Duration) -> Result<Vec<String>, Fault> {
    let deadline = Deadline::after(timeout);
    let mut portal = url.clone();
    portal.unit = None;
    let mut session = log_in(&portal, Isid::random()?, deadline)?;
    let list = session.send_targets(deadline)?;
    session.log_out();

    let mut targets: Vec<(&str, Option<Portal>)> = Vec::new();
    for (key, value) in list.pairs() {
        match (key, targets.last_mut()) {
            ("TargetName", _) => targets.push((value, None)),
            ("TargetAddress", Some((_, address @ None))) => *address = Portal::parse(value),
            _ => {}
        }
    }
    let mut urls = Vec::new();
    for (name, address) in targets {
        let luns = log_in(&url.at(&url.portal, name, 0), Isid::random()?, deadline).and_then(|mut session| {
            let luns = report_luns(&mut session, deadline);
            session.log_out();
            luns
        });
        match luns.unwrap_or_default().as_slice() {
            [] => urls.push(url.at(address.as_ref().unwrap_or(&url.portal), name, 0).to_string()),
            luns => urls.extend(luns.iter().map(|&lun| url.at(&url.portal, name, lun).to_string())),
        }
    }
    Ok(urls)
}

/// Fails, and logs out, if the target says that it has no such logical unit. INQUIRY clears no unit attention.
pub(super) fn confirm_unit(session: &mut Session, target: &str, lun: u16, deadline: Deadline) -> Result<(), Fault> {
    let reply = read(session, &INQUIRY, 36, deadline)?;
    let unconnected = reply.status == Status::GOOD && reply.data.first().is_some_and(|byte| matches!(byte >> 5, 1 | 3));
    if !unconnected && Sense::parse(&reply.sense).is_none_or(|sense| sense.code != LUN_NOT_SUPPORTED) {
        return Ok(());
    }
    let others: Vec<_> =
        report_luns(session, deadline).unwrap_or_default().iter().take(32).map(u16::to_string).collect();
    session.log_out();
    let hint = if others.is_empty() { String::new() } else { format!("; it has LUN {}", others.join(", ")) };
    Err(Fault::Connection(format!("the target {} has no LUN {lun}{hint}", quoted(target))))
}

/// The LUNs that a URL can name: those of one level.
fn report_luns(session: &mut Session, deadline: Deadline) -> Result<Vec<u16>, Fault> {
    // Every target has LUN 0 for this command.
    session.address(0);
    let data = read(session, &REPORT_LUNS, 0x8000, deadline)?.data;
    let count = bytes::get(&data, 0..4).unwrap_or(0) as usize / 8;
    let luns = data.as_chunks::<8>().0.iter().skip(1).take(count).map(|&lun| u64::from_be_bytes(lun));
    Ok(luns.filter(|lun| lun << 16 == 0).map(|lun| (lun >> 48) as u16).collect())
}

fn read(session: &mut Session, cdb: &[u8], data_in: usize, deadline: Deadline) -> Result<Reply, Fault> {
    session.execute(&Request { cdb, data_out: &[], data_in, timeout: deadline.left()? })
}
