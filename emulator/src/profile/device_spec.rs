//! Decoded profiles, with the kind of device hidden behind a trait.

use super::common::{self, Common};
use super::keys::{self, Invalid, Key};
use super::{Seeded, VERSION};
use crate::spc::model::{Entry, Kind, Model, Place};
use crate::spc::unit::Device;
use schemars::{Schema, SchemaGenerator};
use std::fmt;
use std::sync::Arc;

/// All that it takes to build a device.
pub(super) trait DeviceSpec: fmt::Debug + Send + Sync {
    fn device(&self) -> &'static str;
    fn product(&self) -> &'static str;
    fn standard(&self) -> Option<&'static str>;
    fn healthy(&self) -> Arc<dyn DeviceSpec>;
    fn build(&self, place: Place) -> Box<dyn Device>;
}

type Decoded = Result<(Common, Arc<dyn DeviceSpec>), Invalid>;

/// A kind of device.
pub(super) struct DeviceKind {
    pub(super) device: &'static str,
    pub(super) decode: fn(Vec<Key>) -> Decoded,
    pub(super) catalogue: fn() -> Vec<Seeded>,
    pub(super) schema: fn(&mut SchemaGenerator) -> Schema,
}

impl DeviceKind {
    pub(super) const fn of<M: Model>() -> Self {
        Self { device: M::DEVICE, decode: decode::<M>, catalogue: catalogue::<M>, schema: schema::<M> }
    }
}

struct SeededModel<M: Model> {
    model: Arc<M>,
    entries: Vec<&'static Entry<M::Rules>>,
}

impl<M: Model> fmt::Debug for SeededModel<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entry(&self.model).entries(self.entries.iter().map(|entry| entry.name)).finish()
    }
}

impl<M: Model> DeviceSpec for SeededModel<M> {
    fn device(&self) -> &'static str {
        M::DEVICE
    }

    fn product(&self) -> &'static str {
        M::PRODUCT
    }

    fn standard(&self) -> Option<&'static str> {
        self.model.standard()
    }

    fn healthy(&self) -> Arc<dyn DeviceSpec> {
        let entries = self.entries.iter().copied().filter(|entry| entry.kind == Kind::Variant).collect();
        Arc::new(Self { model: Arc::clone(&self.model), entries })
    }

    fn build(&self, place: Place) -> Box<dyn Device> {
        self.model.build(&self.entries, place)
    }
}

/// The profile key that names an entry of this kind.
fn key_of(kind: Kind) -> &'static str {
    if kind == Kind::Variant { "variant" } else { "defect" }
}

fn find<M: Model>(key: &Key) -> Result<&'static Entry<M::Rules>, Invalid> {
    let name = key.text()?;
    match M::catalogue().find(|entry| entry.name.eq_ignore_ascii_case(&name)) {
        Some(entry) if key_of(entry.kind) == key.name => Ok(entry),
        Some(entry) => Err(key.error(format_args!("`{name}` is a {0}; write `{0}={name}`", key_of(entry.kind)))),
        None => {
            let known = M::catalogue().filter(|entry| key_of(entry.kind) == key.name).map(|entry| entry.name);
            Err(key.error(piconform_yaml::unknown(&format!("{} {}", M::DEVICE, key.name), &name, known)))
        }
    }
}

fn decode<M: Model>(mut explicit: Vec<Key>) -> Decoded {
    let mut entries = Vec::new();
    let mut all = Vec::new();
    for list in ["variant", "defect"].into_iter().filter_map(|name| common::take(&mut explicit, name)) {
        for name in list.items() {
            let entry = find::<M>(&name)?;
            keys::overlay(&mut all, keys::from_query(entry.settings)?);
            entries.push(entry);
        }
    }
    keys::overlay(&mut all, explicit);
    let common = Common::take(&mut all)?;
    let model: M = keys::decode(&all, &common::NAMES)?;
    model.validate().map_err(|cause| keys::locate(cause, &all))?;
    Ok((common, Arc::new(SeededModel { model: Arc::new(model), entries })))
}

fn catalogue<M: Model>() -> Vec<Seeded> {
    let seeded = |entry: &Entry<M::Rules>| Seeded {
        name: entry.name,
        summary: entry.summary,
        kind: entry.kind,
        breaks: entry.breaks,
        lacks: entry.lacks,
        spec: format!("{}?{}={}", M::DEVICE, key_of(entry.kind), entry.name),
    };
    M::catalogue().map(seeded).collect()
}

fn schema<M: Model>(generator: &mut SchemaGenerator) -> Schema {
    let mut schema = M::json_schema(generator);
    if let Some(properties) = schema.get_mut("properties").and_then(|properties| properties.as_object_mut()) {
        properties.append(common::properties(M::DEVICE, VERSION).ensure_object());
    }
    schema.insert("required".into(), vec!["version", "device"].into());
    schema
}
