//! What changed between two results: which findings are new or mended, and what is no longer tested.

mod cases;
mod findings;
mod html;
mod pairs;
mod text;
mod view;

use crate::{Error, Lot, Report, Run, SCHEMA, Scope, Standing, Style, json};
use cases::{CaseGroup, Ids, Kind};
use findings::FindingChange;
use serde::Serialize;
use std::collections::BTreeSet;
use std::fmt;
use std::io::{self, Write};

/// The changes from one result to another. It displays as text that is safe for a terminal.
#[derive(Clone, Debug)]
pub struct Diff {
    devices: Vec<DeviceDiff>,
}

#[derive(Clone, Debug, Serialize)]
struct DeviceDiff {
    old: Option<Side>,
    new: Option<Side>,
    /// What else differs, such as the firmware or a claim.
    differences: Vec<Difference>,
    findings: Vec<FindingChange>,
    /// What the old run saw of PI, and the new one did not.
    lost_scope: Vec<String>,
    /// The requirements that only the old run scored, because their cases are no longer tested.
    lost_requirements: Vec<String>,
    cases: Vec<CaseGroup>,
}

/// A device in one of the results.
#[derive(Clone, Debug, Serialize)]
struct Side {
    /// Its label, or else its target.
    name: String,
    serial: String,
    firmware: String,
    standing: Standing,
    /// In seconds since 1970 (UTC).
    started: u64,
    #[serde(skip)]
    day: String,
    incomplete: Option<String>,
}

#[derive(Clone, Debug, Serialize)]
struct Difference {
    name: String,
    old: String,
    new: String,
}

/// Compares two results. Baselines play no part.
///
/// Runs are paired by label, then by unit and target, then by unit, then by target. If one is left on each side,
/// those two are paired.
pub fn diff(old: &Report, new: &Report) -> Diff {
    Diff::between(&old.into(), &new.into()).expect("a report in memory is not read")
}

impl Diff {
    /// The same as [`diff`], for runs that may be saved. Two are in memory at a time.
    pub fn between(old: &Lot<'_>, new: &Lot<'_>) -> Result<Self, Error> {
        let mut ids = Ids::default();
        let compare = |(before, after): pairs::Pair| {
            let before = before.map(|index| old.load(index)).transpose()?;
            let after = after.map(|index| new.load(index)).transpose()?;
            Ok(DeviceDiff::new(before.as_deref(), after.as_deref(), &mut ids))
        };
        let pairs = pairs::pairs(&Vec::from_iter(old.outlines()), &Vec::from_iter(new.outlines()));
        Ok(Self { devices: pairs.into_iter().map(compare).collect::<Result<_, _>>()? })
    }

    /// A case fails that did not fail before, or that broke another requirement before.
    pub fn broke(&self) -> bool {
        self.devices.iter().any(|device| device.count(Kind::Broke) > 0)
    }

    /// The old result scored a case, or saw a field checked, and the new one does not.
    pub fn lost(&self) -> bool {
        self.devices.iter().any(DeviceDiff::tests_less)
    }

    /// Writes the comparison of each device, with every case that has changed.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        #[derive(Serialize)]
        struct Written<'a> {
            schema: u32,
            broke: bool,
            lost: bool,
            devices: &'a [DeviceDiff],
        }
        json::write(&Written { schema: SCHEMA, broke: self.broke(), lost: self.lost(), devices: &self.devices }, out)
    }
}

impl fmt::Display for Diff {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.for_terminal(Style::new(false, true)))
    }
}

impl DeviceDiff {
    fn new(old: Option<&Run>, new: Option<&Run>, ids: &mut Ids) -> Self {
        let both = old.zip(new);
        let cases = cases::changes(old, new, ids);
        let has_untested = cases.iter().any(|group| group.change == Kind::Untested);
        Self {
            old: old.map(Side::of),
            new: new.map(Side::of),
            differences: both.map(|(old, new)| differences(old, new)).unwrap_or_default(),
            findings: findings::changes(old, new),
            lost_scope: both.and_then(|(old, new)| lost_scope(old, new)).unwrap_or_default(),
            lost_requirements: both
                .filter(|_| has_untested)
                .map(|(old, new)| scored(old).difference(&scored(new)).map(|id| id.to_string()).collect())
                .unwrap_or_default(),
            cases,
        }
    }

    fn count(&self, kind: Kind) -> usize {
        self.cases.iter().filter(|group| group.change == kind).map(|group| group.cases.len()).sum()
    }

    fn tests_less(&self) -> bool {
        self.count(Kind::Untested) > 0 || !self.lost_scope.is_empty()
    }
}

impl Side {
    fn of(run: &Run) -> Self {
        Self {
            name: run.name().to_owned(),
            serial: run.device.serial.trim().to_owned(),
            firmware: run.device.firmware.trim().to_owned(),
            standing: run.summary().standing,
            started: run.started,
            day: run.start().date().to_string(),
            incomplete: run.incomplete.clone(),
        }
    }
}

/// `None` if one of the results does not tell its scope.
fn lost_scope(old: &Run, new: &Run) -> Option<Vec<String>> {
    let facts = |run: &Run| Some(run.scope.as_ref()?.iter().flat_map(Scope::facts).collect::<Vec<String>>());
    let (old, new) = (facts(old)?, facts(new)?);
    Some(old.into_iter().filter(|fact| !new.contains(fact)).collect())
}

fn scored(run: &Run) -> BTreeSet<&str> {
    let cases = run.cases.iter().filter(|case| case.is_scored());
    cases.flat_map(|case| case.tests.iter().chain(&case.requirement)).map(|id| &**id).collect()
}

/// The conditions and the claims that both runs have, with different values.
fn differences(old: &Run, new: &Run) -> Vec<Difference> {
    let facts = |run: &Run| {
        let device = &run.device;
        let conditions = [
            ("model", format!("{} {}", device.vendor.trim(), device.product.trim())),
            ("serial", device.serial.clone()),
            ("firmware", device.firmware.clone()),
            ("kernel", run.path.get("kernel").cloned().unwrap_or_default()),
            ("edition", run.standards.join(", ")),
            ("selection", run.selection_text()),
            ("suites", run.suite_hash.chars().take(12).collect()),
            ("seed", run.seed.to_string()),
            ("strict", run.strict.to_string()),
        ];
        conditions.into_iter().map(|(name, value)| (name.to_owned(), value)).chain(device.claims.clone()).collect()
    };
    let (old, new): (Vec<(String, String)>, Vec<_>) = (facts(old), facts(new));
    let difference = |(name, old): (String, String)| {
        let (_, new) = new.iter().find(|(other, _)| *other == name)?;
        (old != *new).then(|| Difference { name, old: old.trim().to_owned(), new: new.trim().to_owned() })
    };
    old.into_iter().filter_map(difference).collect()
}
