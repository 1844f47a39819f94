//! Linux's own target (LIO) through `/dev/vhost-scsi`, with protection information in a buffer of its own.

#[cfg(target_os = "linux")]
mod device;
#[cfg(target_os = "linux")]
mod ioctl;
#[cfg(target_os = "linux")]
mod queue;
#[cfg(target_os = "linux")]
pub(crate) mod wire;

use crate::{Fault, Transport};
use std::fmt;

/// The longest name that the kernel takes.
const WWPN_LEN: usize = 223;
/// The last number of the flat addressing that virtio-scsi uses.
const LAST_LUN: u16 = 0x3FFF;

/// A logical unit that LIO exports below `/sys/kernel/config/target/vhost`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
    wwpn: String,
    port_group: u8,
    lun: u16,
}

impl Address {
    /// Reads `WWPN/TPGT/LUN`, such as `naa.5001405000000003/1/0`.
    pub fn parse(text: &str) -> Result<Self, Fault> {
        let refuse = |cause: &str| {
            Fault::Address(format!("vhost:{}: {cause}, as in vhost:naa.5001405000000003/1/0", text.escape_debug()))
        };
        let [wwpn, port_group, lun] = text.split('/').collect::<Vec<_>>()[..] else {
            return Err(refuse("write vhost:WWPN/TPGT/LUN"));
        };
        let named = ["naa.", "fc.", "iqn."].iter().any(|prefix| wwpn.starts_with(prefix));
        if !named || wwpn.len() > WWPN_LEN || !wwpn.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(refuse("the WWPN is the name of a folder in /sys/kernel/config/target/vhost"));
        }
        Ok(Self {
            wwpn: wwpn.to_owned(),
            port_group: port_group.parse().map_err(|_| refuse("the port group is a number from 0 to 255"))?,
            lun: (lun.parse().ok().filter(|&lun| lun <= LAST_LUN))
                .ok_or_else(|| refuse("the LUN is a number from 0 to 16383"))?,
        })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "vhost:{}/{}/{}", self.wwpn, self.port_group, self.lun)
    }
}

/// Attaches to the target port, which only one transport can have at a time. Nothing is sent.
pub fn open(address: &Address) -> Result<Box<dyn Transport>, Fault> {
    #[cfg(target_os = "linux")]
    return Ok(Box::new(device::Device::open(address)?));
    #[cfg(not(target_os = "linux"))]
    Err(Fault::Unsupported(format!("{address}: vhost-scsi exists only on Linux")))
}

#[cfg(test)]
mod tests {
    use super::*;
    use rstest::rstest;

    #[test]
    fn an_address_prints_as_it_was_written() {
        assert_eq!(Address::parse("naa.50014050/1/300").unwrap().to_string(), "vhost:naa.50014050/1/300");
    }

    #[rstest]
    #[case("naa.5/1", "write vhost:WWPN/TPGT/LUN")]
    #[case("../1/0", "the WWPN")]
    #[case("naa.5/256/0", "the port group")]
    #[case("naa.5/1/16384", "the LUN")]
    fn a_malformed_address_names_its_fault(#[case] text: &str, #[case] cause: &str) {
        assert!(Address::parse(text).unwrap_err().to_string().contains(cause));
    }
}
