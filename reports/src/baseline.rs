//! Baselines: the failures that a user knows of, in a YAML file that people edit.

mod compact;
mod passes;
mod pattern;
mod scored;
mod write;

use crate::{Case, Report, Run, Verdict};
pub(crate) use pattern::Pattern;
use piconform_yaml::{Error, Kind, Located, Node, OneOrMany};
use schemars::JsonSchema;
use scored::{Scored, WrittenScored};
use serde::Deserialize;
use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

const VERSION: u32 = 1;

/// The cases that are expected to fail, each with a reason.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Baseline {
    entries: Vec<Entry>,
    scored: Vec<Scored>,
}

/// An entry of the file, for one of its targets.
#[derive(Clone, Debug, PartialEq)]
struct Entry {
    reason: Arc<str>,
    /// If empty, any failure or error is excused.
    requirements: BTreeSet<Arc<str>>,
    target: Option<Pattern>,
    cases: Vec<Pattern>,
}

/// The failures that are known. They do not fail a run, and a pass of one does.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "piconform baseline")]
struct BaselineFile {
    /// The version of this format.
    #[schemars(range(min = 1, max = 1))]
    #[expect(dead_code, reason = "`check_version` reads it before the rest is decoded")]
    baseline: u32,
    /// An entry for each cause. The first that lists a case gives its reason.
    #[serde(default)]
    known: Vec<Known>,
    /// What a run must score. A run that no longer does fails.
    #[serde(default)]
    scored: Vec<WrittenScored>,
}

/// Cases that fail for one reason.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Known {
    /// Why they fail, or why that is accepted.
    reason: Located<String>,
    /// Excuse only failures of this requirement, or of these. Without it, any failure or error is excused.
    requirement: Option<Located<OneOrMany<String>>>,
    /// Apply only to devices whose label, target or serial number matches this pattern, or one of these.
    target: Option<Located<OneOrMany<String>>>,
    /// Case ids. `*` stands for any text and `?` for one character. Brackets are literal.
    cases: Located<OneOrMany<String>>,
}

impl Baseline {
    /// Reads a baseline file. An error names the file, the line and the cause.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let node = piconform_yaml::read(path)?;
        check_version(&node)?;
        let file: BaselineFile = node.decode()?;
        let entries: Vec<_> = file.known.into_iter().map(Entry::for_each_target).collect::<Result<_, _>>()?;
        let scored: Vec<_> = file.scored.into_iter().map(Scored::for_each_target).collect::<Result<_, _>>()?;
        Ok(Self { entries: entries.concat(), scored: scored.concat() })
    }

    /// The JSON Schema of the file, for editors.
    pub fn schema() -> schemars::Schema {
        schemars::schema_for!(BaselineFile)
    }

    /// Marks each listed case with its reason, and records in each run what it no longer scores. This replaces the
    /// marks of any earlier baseline.
    pub fn apply(&self, report: &mut Report) {
        report.runs.iter_mut().for_each(|run| self.apply_to(run));
    }

    /// The same for one run.
    pub fn apply_to(&self, run: &mut Run) {
        let listing = self.listing(run);
        for case in &mut run.cases {
            case.baseline = listing.reason(case).cloned();
        }
        run.lost = scored::lost(&self.scored, run);
    }

    fn listing(&self, run: &Run) -> Listing<'_> {
        let is_for_run = |entry: &&Entry| entry.target.as_ref().is_none_or(|target| target.names(run));
        Listing(self.entries.iter().filter(is_for_run).collect())
    }
}

/// The entries that apply to one run.
struct Listing<'a>(Vec<&'a Entry>);

impl<'a> Listing<'a> {
    fn reason(&self, case: &Case) -> Option<&'a Arc<str>> {
        let lists =
            |entry: &&Entry| entry.concerns(case) && entry.cases.iter().any(|pattern| pattern.matches(&case.id));
        self.0.iter().copied().find(lists).map(|entry| &entry.reason)
    }
}

/// Comes before decoding, so that a newer file is refused for its version and not for its keys.
fn check_version(node: &Node) -> Result<(), Error> {
    let Kind::Map(entries) = &node.kind else { return Ok(()) };
    let stated = entries.iter().find(|(key, _)| key.text().is_ok_and(|key| key.eq_ignore_ascii_case("baseline")));
    let Some((_, stated)) = stated else {
        return Err(node.error(format!("the key `baseline` is missing: a baseline begins with `baseline: {VERSION}`")));
    };
    match stated.decode()? {
        VERSION => Ok(()),
        other => {
            Err(stated.error(format!("this piconform reads baseline version {VERSION}, but the file has {other}")))
        }
    }
}

impl Entry {
    fn for_each_target(known: Known) -> Result<Vec<Self>, Error> {
        if known.reason.trim().is_empty() {
            return Err(Error::new(&known.reason.place, "the reason is empty: say why these cases fail"));
        }
        if known.cases.is_empty() || known.cases.iter().any(|id| id.trim().is_empty()) {
            return Err(Error::new(&known.cases.place, "expected a case id or a list of them"));
        }
        if let Some(empty) = known.requirement.iter().chain(&known.target).find(|list| list.is_empty()) {
            return Err(Error::new(&empty.place, "the list is empty: name something, or remove the key"));
        }
        let entry = Self {
            reason: known.reason.trim().into(),
            requirements: known.requirement.iter().flat_map(|ids| ids.iter()).map(|id| id.trim().into()).collect(),
            target: None,
            cases: known.cases.iter().map(|id| Pattern::new(id)).collect(),
        };
        let Some(targets) = known.target else { return Ok(vec![entry]) };
        Ok(targets.iter().map(|target| Self { target: Some(Pattern::new(target)), ..entry.clone() }).collect())
    }

    /// Whether the entry applies to the verdict and the requirement of this case. The caller must still match its id.
    fn concerns(&self, case: &Case) -> bool {
        match case.verdict {
            Verdict::Pass => true,
            Verdict::Fail | Verdict::Warn => {
                self.requirements.is_empty()
                    || case.requirement.as_ref().is_some_and(|id| self.requirements.contains(id))
            }
            Verdict::Error => self.requirements.is_empty(),
            Verdict::Skip | Verdict::Blocked => false,
        }
    }
}
