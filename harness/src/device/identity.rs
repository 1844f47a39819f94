//! Identifies the logical unit at the end of a path, and verifies that it stays the same one during the run.

use super::{Device, DeviceError, Io, Nexus, Result, vpd};
use piconform_scsi::inquiry::{self, Standard};
use piconform_scsi::{bytes, cdb};
use schemars::JsonSchema;
use serde::Deserialize;
use std::fmt;

const UNIT_SERIAL_NUMBER: u8 = 0x80;
const DEVICE_IDENTIFICATION: u8 = 0x83;
const NAA: u8 = 3;
/// The types of designator, best first: NAA, EUI-64, SCSI name string and T10 vendor ID.
const UNIT_DESIGNATORS: [u8; 4] = [NAA, 2, 8, 1];

/// The kinds of device that suites are written for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum DeviceKind {
    Disk,
    Tape,
}

impl DeviceKind {
    pub(super) fn of(inquiry: &Standard) -> Option<Self> {
        [Self::Disk, Self::Tape].get(usize::from(inquiry.device_type)).copied()
    }
}

impl fmt::Display for DeviceKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["disk", "tape"][*self as usize])
    }
}

/// The INQUIRY data, the serial number and the designators of a logical unit. Its `Display` text distinguishes it from
/// other units, and journals store that text.
#[derive(Clone, Debug, Default)]
pub(crate) struct Identity {
    pub inquiry: Standard,
    pub serial: String,
    pub unit_id: Vec<u8>,
    pub port_id: Vec<u8>,
}

/// Whether each I_T nexus is known to still lead to the logical unit that was identified at the start. That unit's
/// identity is called pinned.
#[derive(Clone, Debug)]
pub(super) enum IdentityCheck {
    Unpinned,
    /// Each nexus in `unverified` is checked with INQUIRY before it carries another command.
    Pinned {
        unverified: Vec<Nexus>,
    },
    /// The commands of that check are under way.
    Checking,
    /// A nexus leads to another logical unit or medium. The text describes the change.
    Changed(String),
}

/// Makes [`verify`] check the identity before the next command on this nexus.
pub(super) fn mark_unverified(device: &mut Device<'_>, nexus: Nexus) {
    if let IdentityCheck::Pinned { unverified } = &mut device.identity_check
        && !unverified.contains(&nexus)
    {
        unverified.push(nexus);
    }
}

/// Succeeds if a command on this nexus will reach the unit that was pinned.
pub(super) fn verify(device: &mut Device<'_>, nexus: Nexus) -> Result {
    let mut unverified = match &device.identity_check {
        IdentityCheck::Changed(change) => return Err(DeviceError::Changed(change.clone())),
        IdentityCheck::Pinned { unverified } if unverified.contains(&nexus) => unverified.clone(),
        _ => return Ok(()),
    };
    device.identity_check = IdentityCheck::Checking;
    let found = inquire(device, nexus).and_then(|inquiry| Identity::read(device, nexus, inquiry));
    unverified.retain(|&other| other != nexus || found.is_err());
    // These commands have waited for those in flight, whose answers may have shown a change.
    if let IdentityCheck::Changed(change) = &device.identity_check {
        return Err(DeviceError::Changed(change.clone()));
    }
    device.identity_check = IdentityCheck::Pinned { unverified };
    let (found, pinned) = (found?, &device.identity);
    if (found.inquiry.device_type, found.to_string()) != (pinned.inquiry.device_type, pinned.to_string()) {
        device.identity_check =
            IdentityCheck::Changed(format!("the address led to {pinned}, but now leads to {found}"));
    }
    verify(device, nexus)
}

pub(super) fn inquire(device: &mut Device<'_>, nexus: Nexus) -> Result<Standard> {
    let done = device.send(nexus, &Io::reading(&cdb::inquiry(96), 96))?;
    match Standard::parse(&done.reply.data).filter(|_| done.answer.is_good()) {
        None => Err(DeviceError::Failed(format!("INQUIRY gave no data: {}", done.answer))),
        Some(inquiry) if inquiry.qualifier != 0 => {
            Err(DeviceError::Failed("the target has no device at this LUN".into()))
        }
        Some(inquiry) => Ok(inquiry),
    }
}

impl Identity {
    pub(super) fn read(device: &mut Device<'_>, nexus: Nexus, inquiry: Standard) -> Result<Self> {
        let serial = vpd::fetch(device, nexus, UNIT_SERIAL_NUMBER)?.unwrap_or_default();
        let names = vpd::fetch(device, nexus, DEVICE_IDENTIFICATION)?.unwrap_or_default();
        let designator = |association: u8, kinds: &[u8]| {
            kinds.iter().find_map(|&kind| inquiry::designator(&names, association, kind)).unwrap_or_default().to_vec()
        };
        let serial = inquiry::text(inquiry::vpd_body(&serial));
        Ok(Self { inquiry, serial, unit_id: designator(0, &UNIT_DESIGNATORS), port_id: designator(1, &[NAA]) })
    }

    /// Whether it has a serial number or a designator, by which it can be recognised over another path.
    pub fn is_named(&self) -> bool {
        !self.serial.is_empty() || !self.unit_id.is_empty()
    }

    pub fn designator(&self) -> String {
        bytes::hex(&self.unit_id).replace(' ', "")
    }
}

impl fmt::Display for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Standard { vendor, product, revision, .. } = &self.inquiry;
        write!(f, "{vendor} {product} {revision}, serial {}, designator {}", self.serial, self.designator())
    }
}
