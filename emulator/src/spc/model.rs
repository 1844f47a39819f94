//! What a kind of device gives the profile reader: its keys, its catalogue and its constructor.

use super::inquiry::Identity;
use super::unit::{Device, Peers};
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use std::fmt::Debug;

/// What a catalogue entry does to a device's conformance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// It breaks a confirmed "shall".
    Defect,
    /// It breaks a "should", or a rule that is unconfirmed.
    UnconfirmedDefect,
    /// It is another legal way to behave.
    Variant,
}

/// A seeded defect or a legal variant of a device whose seams are an `R`.
#[derive(Debug)]
pub(crate) struct Entry<R> {
    pub(crate) name: &'static str,
    pub(crate) summary: &'static str,
    pub(crate) kind: Kind,
    /// The profile keys that it needs, as a query such as `type=2&block=4096`. Explicit keys override them.
    pub(crate) settings: &'static str,
    /// For a defect, the id of the requirement that it breaks.
    pub(crate) breaks: &'static str,
    /// For a variant, patterns of the requirements that cannot be scored on it, with spaces between.
    pub(crate) lacks: &'static str,
    pub(crate) apply: fn(&mut R),
}

impl<R> Entry<R> {
    pub(crate) const fn defect(name: &'static str, summary: &'static str, apply: fn(&mut R)) -> Self {
        Self { name, summary, kind: Kind::Defect, settings: "", breaks: "", lacks: "", apply }
    }

    pub(crate) const fn unconfirmed(name: &'static str, summary: &'static str, apply: fn(&mut R)) -> Self {
        Self { name, summary, kind: Kind::UnconfirmedDefect, settings: "", breaks: "", lacks: "", apply }
    }

    pub(crate) const fn variant(name: &'static str, summary: &'static str, apply: fn(&mut R)) -> Self {
        Self { name, summary, kind: Kind::Variant, settings: "", breaks: "", lacks: "", apply }
    }

    pub(crate) const fn breaks(self, breaks: &'static str) -> Self {
        Self { breaks, ..self }
    }

    pub(crate) const fn lacks(self, lacks: &'static str) -> Self {
        Self { lacks, ..self }
    }

    /// Gives the entry the profile keys that it needs.
    pub(crate) const fn on(self, settings: &'static str) -> Self {
        Self { settings, ..self }
    }
}

/// The identity of a new device, and the other devices of its domain.
pub(crate) struct Place {
    pub(crate) identity: Identity,
    pub(crate) peers: Peers,
}

/// The profile keys of one kind of device, apart from those that every kind has.
///
/// Derive `Deserialize` with `#[serde(default, deny_unknown_fields)]`. A key holds a boolean, an unsigned number, a
/// string, a unit enum, or an `Option` or `Vec` of one of those.
pub(crate) trait Model: DeserializeOwned + JsonSchema + Debug + Send + Sync + 'static {
    /// The name after `emu:`.
    const DEVICE: &'static str;
    /// The default PRODUCT IDENTIFICATION.
    const PRODUCT: &'static str;

    /// The seams that catalogue entries act on.
    type Rules: 'static;

    fn catalogue() -> impl Iterator<Item = &'static Entry<Self::Rules>>;

    /// Says why these keys cannot describe a device.
    fn validate(&self) -> Result<(), String>;

    /// The value of the `standard` key if it names a T10 proposal, and `None` for a ratified edition.
    fn standard(&self) -> Option<&'static str>;

    /// Builds a device, with the `apply` of each of `entries` run on its rules.
    fn build(&self, entries: &[&'static Entry<Self::Rules>], place: Place) -> Box<dyn Device>;
}
