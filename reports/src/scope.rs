//! The scope of a run in words: which protection types, intervals and fields it has tested.

use crate::text::listed;
use crate::{ProtectedField, Run, Scope};

const FIELDS: [ProtectedField; 3] = [ProtectedField::Guard, ProtectedField::AppTag, ProtectedField::RefTag];
const TYPES: [u8; 3] = [1, 2, 3];

/// A run's [`Scope`] entries, folded into what a headline needs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Coverage {
    /// The result is from a release that did not record it, or no case was scored.
    #[default]
    Unknown,
    /// The device does not claim PI.
    Unprotected,
    Tape {
        has_moved: bool,
        is_checked: bool,
    },
    Disk(DiskCoverage),
}

/// Each array goes by [`TYPES`] or by [`FIELDS`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct DiskCoverage {
    moved: [bool; 3],
    /// The disk was to be tested under the type, but no PI crossed the path.
    idle: [bool; 3],
    has_intervals: bool,
    checked: [bool; 3],
}

impl Coverage {
    pub(crate) fn of(run: &Run) -> Self {
        let Some(scopes) = run.scope.as_deref().filter(|scopes| !scopes.is_empty()) else {
            return Self::Unknown;
        };
        let any = |test: &dyn Fn(&Scope) -> bool| scopes.iter().any(test);
        let denies_pi = run.device.claims.iter().any(|(name, value)| name == "PROTECT" && value == "0");
        if denies_pi && !any(&|scope| scope.pi_moved) {
            return Self::Unprotected;
        }
        if run.device.kind == "tape" {
            return Self::Tape {
                has_moved: any(&|scope| scope.pi_moved),
                is_checked: any(&|scope| !scope.checked.is_empty()),
            };
        }
        let under =
            |number: u8, moved: bool| any(&|scope| scope.protection_type == Some(number) && scope.pi_moved == moved);
        Self::Disk(DiskCoverage {
            moved: TYPES.map(|number| under(number, true)),
            idle: TYPES.map(|number| under(number, false)),
            has_intervals: any(&|scope| scope.intervals && scope.pi_moved),
            checked: FIELDS.map(|field| any(&|scope| scope.checked.contains(&field))),
        })
    }

    /// Whether a device can be said to conform with this scope.
    pub(crate) fn is_whole(self) -> bool {
        match self {
            Self::Unknown => true,
            Self::Unprotected => false,
            Self::Tape { has_moved, .. } => has_moved,
            Self::Disk(disk) => disk.moved.contains(&true) && !disk.idle.contains(&true),
        }
    }

    pub(crate) fn words(self) -> Option<String> {
        Some(match self {
            Self::Unknown => return None,
            Self::Unprotected => "the device has no PI, so nothing about PI was tested".into(),
            Self::Tape { has_moved: false, is_checked: false } => {
                "the table of logical block protection was not scored".into()
            }
            Self::Tape { is_checked: false, .. } => {
                "logical block protection, but no CRC was seen to be checked".into()
            }
            Self::Tape { .. } => "logical block protection, CRC checked".into(),
            Self::Disk(disk) => disk.words(),
        })
    }
}

fn types(chosen: [bool; 3]) -> Option<String> {
    let numbers: Vec<String> =
        TYPES.iter().zip(chosen).filter(|(_, is_chosen)| *is_chosen).map(|(number, _)| number.to_string()).collect();
    (!numbers.is_empty()).then(|| format!("type{} {}", if numbers.len() > 1 { "s" } else { "" }, listed(&numbers)))
}

impl DiskCoverage {
    fn words(self) -> String {
        let idle = types(self.idle).map(|types| format!("no PI was read under {types}"));
        let Some(moved) = types(self.moved) else {
            return idle.unwrap_or_else(|| "no PI was read".into());
        };
        let fields: Vec<String> = FIELDS
            .iter()
            .zip(self.checked)
            .filter(|(_, is_checked)| *is_checked)
            .map(|(field, _)| field.name().to_owned())
            .collect();
        let fields = match fields.len() {
            0 => "no field".to_owned(),
            3 => "all three fields".to_owned(),
            _ => listed(&fields),
        };
        let intervals = if self.has_intervals { "with" } else { "without" };
        format!(
            "{moved}, {intervals} intervals, {fields} checked{}",
            idle.map(|idle| format!("; {idle}")).unwrap_or_default()
        )
    }
}

impl ProtectedField {
    fn name(self) -> &'static str {
        ["guard", "application tag", "reference tag"][self as usize]
    }
}

impl Scope {
    /// Each thing that this entry shows to have been tested, as a baseline names it.
    pub(crate) fn facts(&self) -> Vec<String> {
        let format = match self.protection_type {
            None => "tape".to_owned(),
            Some(number) => format!("type {number}{}", if self.intervals { " with intervals" } else { "" }),
        };
        let moved = self.pi_moved.then(|| format!("{format}: PI moves"));
        moved
            .into_iter()
            .chain(self.checked.iter().map(|field| format!("{format}: {} is checked", field.name())))
            .collect()
    }
}
