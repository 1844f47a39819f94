//! Logical block protection: the methods, what a nexus has chosen, and a block's form on the wire.

use super::command::Command;
use super::medium::Block;
use super::rules::Rules;
use super::settings::Settings;
use piconform_scsi::crc;
use schemars::JsonSchema;
use serde::Deserialize;

pub(super) const CRC_LEN: usize = 4;

/// A CRC in the order of the wire.
pub(super) type Crc = [u8; CRC_LEN];

/// A protection method.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
pub(crate) enum Method {
    /// The Reed-Solomon CRC.
    #[serde(rename = "rs")]
    ReedSolomon,
    /// CRC32C.
    #[serde(rename = "crc32c")]
    Crc32c,
    /// The Fibre Channel CRC.
    #[serde(rename = "fc")]
    FibreChannel,
}

impl Method {
    pub(super) fn crc(self, data: &[u8]) -> Crc {
        match self {
            Self::ReedSolomon => crc::reed_solomon(data).to_be_bytes(),
            Self::Crc32c => crc::crc32c(data).to_le_bytes(),
            Self::FibreChannel => crc::fibre_channel(data).to_le_bytes(),
        }
    }
}

/// Bytes 4 to 7 of the Control Data Protection page, which each nexus has for itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct ProtectionFields {
    pub(super) method: u8,
    pub(super) length: u8,
    pub(super) flags: u8,
    pub(super) reporting: u8,
}

impl ProtectionFields {
    pub(super) const LENGTH: u8 = 0x3F;
    pub(super) const LBP_W: u8 = 0x80;
    pub(super) const LBP_R: u8 = 0x40;
    pub(super) const RBDP: u8 = 0x20;
    pub(super) const DIRECTIONS: u8 = Self::LBP_W | Self::LBP_R | Self::RBDP;

    pub(super) fn of(page: &[u8]) -> Option<Self> {
        let &[method, length, flags, reporting] = page.get(4..)?.first_chunk()?;
        Some(Self { method, length, flags, reporting })
    }

    pub(super) fn to_bytes(self) -> [u8; 4] {
        [self.method, self.length, self.flags, self.reporting]
    }

    pub(super) fn has(self, flag: u8) -> bool {
        self.flags & flag != 0
    }

    /// Whether the method is one of the drive's, and the other fields suit it.
    pub(super) fn is_valid(self, settings: &Settings) -> bool {
        let length = usize::from(self.length & Self::LENGTH);
        match self.method {
            0 => length == 0 && !self.has(Self::DIRECTIONS),
            code => settings.method(code).is_some() && length == CRC_LEN,
        }
    }
}

/// What the [`ProtectionFields`] mean for a command: the method of the CRC that blocks carry in each direction, if any.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Protection {
    pub(super) method: Option<Method>,
    pub(super) write: Option<Method>,
    pub(super) read: Option<Method>,
    pub(super) recover: Option<Method>,
    /// The CRC goes before the data.
    pub(super) prepended: bool,
}

impl Protection {
    pub(super) fn new(fields: ProtectionFields, settings: &Settings) -> Self {
        let method = settings.method(fields.method);
        let [write, read, recover] = [ProtectionFields::LBP_W, ProtectionFields::LBP_R, ProtectionFields::RBDP]
            .map(|flag| method.filter(|_| fields.has(flag)));
        Self { method, write, read, recover, prepended: false }
    }
}

/// How many bytes a method adds to a block.
pub(super) fn overhead(method: Option<Method>) -> usize {
    method.map_or(0, |_| CRC_LEN)
}

/// One protected block of a transfer.
pub(crate) struct Spot<'a> {
    pub(super) method: Method,
    pub(super) data: &'a [u8],
    /// Its place in the transfer, from 0.
    pub(super) index: usize,
}

/// The two sides of the check of a block from the host.
pub(crate) struct Check {
    pub(super) received: Crc,
    pub(super) computed: Crc,
}

/// A protected block of data-out as its data and its CRC. `None` if it has no room for both.
fn split<'a>(command: &Command, wire: &'a [u8]) -> Option<(&'a [u8], &'a Crc)> {
    let parts = match command.protection.prepended {
        true => wire.split_first_chunk().map(|(crc, data)| (data, crc)),
        false => wire.split_last_chunk(),
    };
    parts.filter(|(data, _)| !data.is_empty())
}

/// A block of data-out without its CRC.
pub(super) fn user_data<'a>(command: &Command, wire: &'a [u8]) -> &'a [u8] {
    command.protection.write.and(split(command, wire)).map_or(wire, |(data, _)| data)
}

/// Whether a block of data-out has the right CRC, or needs none.
pub(super) fn has_valid_crc(rules: &Rules, command: &Command, index: usize, wire: &[u8]) -> bool {
    let Some(method) = command.protection.write else {
        return true;
    };
    split(command, wire).is_some_and(|(data, &received)| {
        let mut check = Check { received, computed: method.crc(data) };
        rules.check.iter().for_each(|hook| hook(command, &Spot { method, data, index }, &mut check));
        check.received == check.computed
    })
}

/// A block as it goes to the host, with a CRC of `method` whichever one it was written with.
pub(super) fn outbound(
    rules: &Rules,
    command: &Command,
    index: usize,
    block: &Block,
    method: Option<Method>,
) -> Vec<u8> {
    let Some(method) = method else {
        return block.data.clone();
    };
    let mut crc = if block.method == Some(method) { block.crc } else { method.crc(&block.data) };
    rules.sent.iter().for_each(|hook| hook(command, &Spot { method, data: &block.data, index }, block, &mut crc));
    if command.protection.prepended { [&crc, &block.data[..]].concat() } else { [&block.data[..], &crc].concat() }
}
