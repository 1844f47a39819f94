//! `--require`: the features that a run must have seen to work.

use crate::text::listed;
use crate::{ProtectedField, ProtectionMethod, Run, Scope};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::str::FromStr;

/// Something that a user can demand of a device. It parses from, and displays as, its name in `--require`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[non_exhaustive]
pub enum Feature {
    /// PI is transferred under this protection type.
    Type(u8),
    /// The device finds an error in this field.
    Check(ProtectedField),
    /// PI is transferred in a format with several protection intervals in a block.
    Intervals,
    /// PI is transferred in blocks of this length.
    BlockLength(u32),
    /// A tape drive finds a wrong CRC under this method.
    Method(ProtectionMethod),
}

const NAMED: [(&str, Feature); 9] = [
    ("type1", Feature::Type(1)),
    ("type2", Feature::Type(2)),
    ("type3", Feature::Type(3)),
    ("guard", Feature::Check(ProtectedField::Guard)),
    ("app-tag", Feature::Check(ProtectedField::AppTag)),
    ("ref-tag", Feature::Check(ProtectedField::RefTag)),
    ("intervals", Feature::Intervals),
    ("reed-solomon", Feature::Method(ProtectionMethod::ReedSolomon)),
    ("crc32c", Feature::Method(ProtectionMethod::Crc32c)),
];

impl FromStr for Feature {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let letters = |name: &str| name.to_ascii_lowercase().replace(['-', '_', ' '], "");
        let named = NAMED.iter().find(|(name, _)| letters(name) == letters(text)).map(|(_, feature)| *feature);
        let length = text.trim().parse().ok().filter(|&length| length >= 32).map(Self::BlockLength);
        named
            .or(length)
            .ok_or_else(|| format!("write {}, or a block length such as 4096", NAMED.map(|(name, _)| name).join(", ")))
    }
}

impl fmt::Display for Feature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Type(number) => write!(f, "type{number}"),
            Self::BlockLength(length) => write!(f, "{length}"),
            _ => f.write_str(NAMED.iter().find(|(_, feature)| feature == self).map_or("", |(name, _)| name)),
        }
    }
}

impl TryFrom<String> for Feature {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Feature> for String {
    fn from(feature: Feature) -> Self {
        feature.to_string()
    }
}

impl Feature {
    /// Whether a device of this [kind](crate::Device::kind) can have the feature.
    pub fn suits(self, kind: &str) -> bool {
        match self {
            Self::Check(ProtectedField::Guard) => true,
            Self::Method(_) => kind == "tape",
            _ => kind == "disk",
        }
    }

    fn shows_in(self, scope: &Scope, run: &Run) -> bool {
        match self {
            Self::Type(number) => scope.pi_moved && scope.protection_type == Some(number),
            Self::Check(field) => scope.checked.contains(&field),
            Self::Intervals => scope.pi_moved && scope.intervals,
            Self::BlockLength(length) => scope.pi_moved && run.block_length_of(scope) == Some(length),
            Self::Method(method) => scope.methods.contains(&method),
        }
    }
}

impl Run {
    /// Makes the run fail unless it has seen each of `features` work. This replaces what was required before.
    ///
    /// `kinds` are those of all devices in the report. A feature that suits only another of them is left to that one.
    pub fn require(&mut self, features: &[Feature], kinds: &[&str]) {
        let is_own =
            |feature: &Feature| feature.suits(&self.device.kind) || !kinds.iter().any(|kind| feature.suits(kind));
        self.required = features.iter().copied().filter(is_own).collect();
    }

    /// The required features that the run has not seen to work. A shard, or a run that ended early, does not show that
    /// a feature is missing.
    pub fn unmet(&self) -> Vec<Feature> {
        let is_whole = self.shards.iter().all(|shard| shard == "1/1") && self.incomplete.is_none();
        let is_seen = |feature: &Feature| self.scope.iter().flatten().any(|scope| feature.shows_in(scope, self));
        self.required.iter().copied().filter(|feature| is_whole && !is_seen(feature)).collect()
    }
}

/// Names the unmet features in a sentence. `None` if there are none.
pub(crate) fn unmet_text(unmet: impl IntoIterator<Item = Feature>) -> Option<String> {
    let names: Vec<String> = unmet.into_iter().map(String::from).collect();
    (!names.is_empty()).then(|| format!("required, but not seen to work: {}", listed(&names)))
}
