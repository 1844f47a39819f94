//! The keys that every kind of device has.

use super::keys::{Invalid, Key};
use crate::spc::condition::{Conditions, STATES, State};
use crate::spc::inquiry::Identity;
use crate::spc::unit::Port;
use schemars::{Schema, json_schema};
use std::time::Duration;

pub(super) const NAMES: [&str; 12] = [
    "vendor",
    "product",
    "firmware",
    "serial",
    "latency_ms",
    "defect",
    "variant",
    "state",
    "state_after",
    "abort_every",
    "hangs_on",
    "actuators",
];

#[derive(Clone, Debug, Default)]
pub(super) struct Common {
    vendor: Option<Vec<u8>>,
    product: Option<Vec<u8>>,
    firmware: Option<Vec<u8>>,
    serial: Option<Vec<u8>>,
    pub(super) port: Port,
    pub(super) conditions: Conditions,
    /// A second logical unit with the same serial number shares each format.
    pub(super) has_second_actuator: bool,
}

/// Removes a key, and returns it.
pub(super) fn take(keys: &mut Vec<Key>, name: &str) -> Option<Key> {
    Some(keys.remove(keys.iter().position(|key| key.name == name)?))
}

fn state_named(key: &Key) -> Result<State, Invalid> {
    let name = key.text()?;
    let unknown = || key.error(piconform_yaml::unknown("state", &name, STATES.iter().map(|state| state.name)));
    STATES.into_iter().find(|state| state.name.eq_ignore_ascii_case(&name)).ok_or_else(unknown)
}

impl Common {
    /// Decodes these keys, and removes them.
    pub(super) fn take(keys: &mut Vec<Key>) -> Result<Self, Invalid> {
        let latency = take(keys, "latency_ms").map(|key| key.number::<u32>()).transpose()?.unwrap_or(0);
        let mut number = |name: &str| take(keys, name).map(|key| key.number::<u64>()).transpose();
        let (state_after, abort_every) = (number("state_after")?.unwrap_or(0), number("abort_every")?.unwrap_or(0));
        let hangs_on = take(keys, "hangs_on").map(|key| key.number::<u8>()).transpose()?;
        let has_second_actuator = match take(keys, "actuators") {
            Some(key) if !(1..=2).contains(&key.number::<u8>()?) => return Err(key.error("a drive has 1 or 2")),
            key => key.map(|key| key.number::<u8>()).transpose()? == Some(2),
        };
        let state = take(keys, "state").map(|key| state_named(&key)).transpose()?;
        let mut text = |name: &str, limit: usize| match take(keys, name) {
            Some(key) if key.bytes()?.len() > limit => Err(key.error(format_args!("at most {limit} bytes fit"))),
            key => key.map(|key| key.bytes()).transpose(),
        };
        Ok(Self {
            vendor: text("vendor", 8)?,
            product: text("product", 16)?,
            firmware: text("firmware", 4)?,
            serial: text("serial", 240)?,
            port: Port { latency: Duration::from_millis(latency.into()), hangs_on },
            conditions: Conditions { state, state_after, abort_every },
            has_second_actuator,
        })
    }

    pub(super) fn identity(&self, product: &str, position: u32) -> Identity {
        let or = |given: &Option<Vec<u8>>, default: &str| given.clone().unwrap_or_else(|| default.into());
        Identity {
            vendor: or(&self.vendor, "PICONFRM"),
            product: or(&self.product, product),
            firmware: or(&self.firmware, "0001"),
            serial: or(&self.serial, &format!("EMU{position:05}")),
            position,
        }
    }
}

/// The schemas of these keys and of a file's own two, by name.
pub(super) fn properties(device: &str, version: u32) -> Schema {
    let text = |field: &str| json_schema!({"type": "string", "description": format!("{field}. `%XX` is one byte.")});
    let names = |what: &str| json_schema!({"type": ["string", "array"], "items": {"type": "string"}, "description": format!("{what}.")});
    json_schema!({
        "version": {"const": version, "description": "The version of the profile format."},
        "device": {"const": device, "description": "The kind of device."},
        "vendor": text("T10 VENDOR IDENTIFICATION, at most 8 bytes"),
        "product": text("PRODUCT IDENTIFICATION, at most 16 bytes"),
        "firmware": text("PRODUCT REVISION LEVEL, at most 4 bytes"),
        "serial": text("The unit serial number, at most 240 bytes"),
        "latency_ms": {"type": "integer", "minimum": 0, "description": "A delay before each command."},
        "state": {"enum": STATES.map(|state| state.name), "description": "A state that keeps the device from being tested."},
        "state_after": {"type": "integer", "minimum": 0, "description": "The state begins after so many commands."},
        "abort_every": {"type": "integer", "minimum": 0, "description": "One access in so many is aborted with 0B/44/00."},
        "hangs_on": {"type": "integer", "minimum": 0, "maximum": 255, "description": "An operation code that is never answered."},
        "actuators": {"enum": [1, 2], "description": "With 2, LUN 1 has the same serial number, and shares each format."},
        "defect": names("Seeded defects of the catalogue"),
        "variant": names("Legal variants of the catalogue"),
    })
}
