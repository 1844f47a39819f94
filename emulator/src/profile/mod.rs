//! Profiles: the text after `emu:`, or a YAML file, decoded into the description of a device.

mod common;
mod device_spec;
mod drives;
mod file;
mod keys;

use crate::spc::inquiry::Identity;
use crate::spc::model::{Kind, Place};
use crate::spc::unit::{Device, Peers, Port};
use common::Common;
use device_spec::{DeviceKind, DeviceSpec};
use keys::{Invalid, Key};
use schemars::generate::SchemaSettings;
use schemars::{Schema, json_schema};
use std::path::Path;
use std::sync::Arc;

/// The version of the profile file format.
const VERSION: u32 = 1;

const DEVICE_KINDS: &[DeviceKind] =
    &[DeviceKind::of::<crate::disk::Settings>(), DeviceKind::of::<crate::tape::Settings>()];

/// A profile cannot be read, or describes no possible device.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("emu:{}: {cause}", spec.escape_debug())]
pub struct Error {
    spec: String,
    cause: String,
}

/// The description of an emulated device. [`Domain::add`](crate::Domain::add) builds one from it.
#[derive(Clone, Debug)]
pub struct Profile {
    common: Common,
    device_spec: Arc<dyn DeviceSpec>,
}

impl Profile {
    /// Reads the text after `emu:`: `disk`, `tape` or the path of a YAML file, then optionally `?key=value&key=value`.
    pub fn parse(spec: &str) -> Result<Self, Error> {
        Self::decode(spec).map_err(|Invalid(cause)| Error { spec: spec.to_owned(), cause })
    }

    fn decode(spec: &str) -> Result<Self, Invalid> {
        let (base, query) = spec.split_once('?').unwrap_or((spec, ""));
        let (device, mut all) = match drives::DRIVES.iter().find(|(name, _)| name.eq_ignore_ascii_case(base)) {
            Some((_, keys)) => (Key::new("device", "disk"), keys::from_query(keys)?),
            None if file::is_file(base) => file::read(Path::new(base))?,
            None => (Key::new("device", base), Vec::new()),
        };
        let Some(kind) = DEVICE_KINDS.iter().find(|kind| kind.device.eq_ignore_ascii_case(&device.value)) else {
            let known = DEVICE_KINDS
                .iter()
                .map(|kind| kind.device)
                .chain(Self::drives().chain(["FILE.yaml"]).filter(|_| device.origin.is_none()));
            return Err(device.error(piconform_yaml::unknown("device", &device.value, known)));
        };
        keys::overlay(&mut all, keys::from_query(query)?);
        let (common, device_spec) = (kind.decode)(all)?;
        Ok(Self { common, device_spec })
    }

    /// The names of the built-in profiles of real drives, which stand in place of `disk`.
    pub fn drives() -> impl Iterator<Item = &'static str> {
        drives::DRIVES.iter().map(|(name, _)| *name)
    }

    /// Whether the device is a tape drive.
    pub fn is_tape(&self) -> bool {
        self.device_spec.device() == "tape"
    }

    /// The value of the `standard` key if it names a T10 proposal, and `None` for a ratified edition.
    pub fn standard(&self) -> Option<&str> {
        self.device_spec.standard()
    }

    /// The same device without its defects. It keeps its variants, and the settings that the defects brought.
    #[must_use]
    pub fn healthy(&self) -> Self {
        Self { common: self.common.clone(), device_spec: self.device_spec.healthy() }
    }

    /// The JSON Schema of a profile file.
    #[doc(hidden)]
    pub fn schema() -> Schema {
        let mut generator = SchemaSettings::draft2020_12().with(|all| all.inline_subschemas = true).into_generator();
        let kinds: Vec<Schema> = DEVICE_KINDS.iter().map(|kind| (kind.schema)(&mut generator)).collect();
        json_schema!({
            "$schema": generator.settings().meta_schema,
            "title": "piconform emulator profile",
            "oneOf": kinds,
        })
    }

    pub(crate) fn port(&self) -> Port {
        self.common.port
    }

    pub(crate) fn has_second_actuator(&self) -> bool {
        self.common.has_second_actuator
    }

    /// `first` is the position whose serial number the device has.
    pub(crate) fn build(&self, position: u32, first: u32, peers: Peers) -> (Identity, Box<dyn Device>) {
        let identity = Identity { position, ..self.common.identity(self.device_spec.product(), first) };
        let device = self.device_spec.build(Place { identity: identity.clone(), peers });
        (identity, self.common.conditions.apply_to(device, self.is_tape()))
    }
}

/// A seeded defect or a legal variant.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Seeded {
    /// Its name, unique for its kind of device.
    pub name: &'static str,
    /// What the device does, in one line.
    pub summary: &'static str,
    /// What that means for conformance.
    pub kind: Kind,
    /// For a defect, the id of the requirement that it breaks.
    pub breaks: &'static str,
    /// For a variant, patterns of the requirements that cannot be scored on it, with spaces between.
    pub lacks: &'static str,
    /// The text for [`Profile::parse`], such as `disk?defect=NAME`.
    pub spec: String,
}

/// Every seeded defect and legal variant, of every kind of device.
pub fn catalogue() -> impl Iterator<Item = Seeded> {
    DEVICE_KINDS.iter().flat_map(|kind| (kind.catalogue)())
}
