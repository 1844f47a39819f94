//! The scope of a run in words: which protection types, intervals and fields it has tested.

use crate::few::Few;
use crate::text::listed;
use crate::{Omission, ProtectedField, Run, Scope};
use std::collections::BTreeSet;

const FIELDS: [ProtectedField; 3] = [ProtectedField::Guard, ProtectedField::AppTag, ProtectedField::RefTag];
const TYPES: [u8; 3] = [1, 2, 3];

/// A run's [`Scope`] entries, folded into what a headline needs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[expect(clippy::large_enum_variant, reason = "a `Summary` is `Copy`, so nothing in it can be boxed")]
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
    /// PI crossed the path in a format that `--short-stroke` kept below LBA 2^32.
    shortened: [bool; 3],
    /// PI crossed the path in a format with the first block length that was not kept so.
    has_unshortened: bool,
    /// The block lengths at which PI crossed the path.
    lengths: Few<u32>,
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
        let moved = || scopes.iter().filter(|scope| scope.pi_moved);
        let lengths: BTreeSet<u32> = moved().filter_map(|scope| run.block_length_of(scope)).collect();
        Self::Disk(DiskCoverage {
            shortened: TYPES
                .map(|number| moved().any(|scope| scope.protection_type == Some(number) && scope.below_lba_2p32)),
            has_unshortened: moved().any(|scope| scope.other_block_length.is_none() && !scope.below_lba_2p32),
            lengths: lengths.into_iter().collect(),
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
            Self::Disk(disk) => disk.moved.contains(&true) && !disk.idle.contains(&true) && !disk.lacks_high_lbas(),
        }
    }

    /// What `--short-stroke` kept from being tested.
    pub(crate) fn short_stroke_words(self) -> Option<String> {
        let Self::Disk(disk) = self else { return None };
        Some(format!("LBAs from 2^32 under {} (--short-stroke)", types(disk.shortened)?))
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
    fn lacks_high_lbas(self) -> bool {
        self.shortened.contains(&true) && !self.has_unshortened
    }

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
        let lengths: Vec<String> = self.lengths.iter().map(|length| length.to_string()).collect();
        let lengths =
            if lengths.is_empty() { String::new() } else { format!("; blocks of {} bytes", listed(&lengths)) };
        format!(
            "{moved}, {intervals} intervals, {fields} checked{lengths}{}",
            idle.map(|idle| format!("; {idle}")).unwrap_or_default()
        )
    }
}

impl ProtectedField {
    fn name(self) -> &'static str {
        ["guard", "application tag", "reference tag"][self as usize]
    }
}

impl Run {
    pub(crate) fn block_length_of(&self, scope: &Scope) -> Option<u32> {
        scope.other_block_length.or(self.block_length)
    }

    /// Adds what another shard of the run has seen and left out.
    pub(crate) fn join_scope(&mut self, other: &Self) {
        match (&mut self.scope, &other.scope) {
            (Some(all), Some(more)) => {
                for scope in more {
                    scope.add_to(all);
                }
            }
            (all, _) => *all = None,
        }
        self.block_length = self.block_length.or(other.block_length);
        self.required.extend(&other.required);
        self.omitted.extend(&other.omitted);
        for length in self.scope.iter().flatten().filter_map(|scope| scope.other_block_length) {
            self.omitted.remove(&Omission::BlockLength(length));
        }
    }
}

impl Scope {
    /// Each thing that this entry shows to have been tested, as a baseline names it.
    pub(crate) fn facts(&self) -> Vec<String> {
        let format = match self.protection_type {
            None => "tape".to_owned(),
            Some(number) => format!("type {number}{}", if self.intervals { " with intervals" } else { "" }),
        };
        let format = match self.other_block_length {
            Some(length) => format!("{format} at {length} bytes"),
            None => format,
        };
        let moved = self.pi_moved.then(|| format!("{format}: PI moves"));
        moved
            .into_iter()
            .chain(self.checked.iter().map(|field| format!("{format}: {} is checked", field.name())))
            .collect()
    }
}
