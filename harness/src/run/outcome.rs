//! What a run has come to so far: the results of its cases, its notes, and whether it has stopped.

use super::recurrence::Repeated;
use crate::execute::{skipped, unscored};
use crate::language::suite::Instance;
use piconform_reports::facts::Facts;
use piconform_reports::{Case, Scope, SkipKind, Verdict};
use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

/// Why a case cannot run. This decides the verdict that it gets.
#[derive(Clone)]
pub(super) enum Obstacle {
    Skip(SkipKind, Arc<str>),
    /// The id of the case that failed, and its requirement.
    Blocked(Arc<str>, Option<Arc<str>>),
    Error(Arc<str>),
}

impl Obstacle {
    /// What the result of one case means for those that need it. `None` if it passed.
    pub fn from_result(case: &Case) -> Option<Self> {
        let reason = case.reason.clone().unwrap_or_default();
        Some(match case.verdict {
            Verdict::Pass => return None,
            Verdict::Skip => Self::Skip(case.skip.unwrap_or(SkipKind::Setup), reason),
            Verdict::Error => Self::Error(format!("it needs {}, which ended in an error: {reason}", case.id).into()),
            _ => Self::Blocked(
                case.blocked_by.clone().unwrap_or_else(|| case.id.as_str().into()),
                case.requirement.clone(),
            ),
        })
    }

    pub fn setup(reason: String) -> Self {
        Self::Skip(SkipKind::Setup, reason.into())
    }

    pub fn result(self, instance: &Instance) -> Case {
        match self {
            Self::Skip(kind, reason) => skipped(instance, kind, &reason),
            Self::Error(reason) => unscored(instance, Verdict::Error, Some(reason)),
            Self::Blocked(by, requirement) => {
                let reason = format!("it rests on {by}, which did not pass").into();
                Case { blocked_by: Some(by), requirement, ..unscored(instance, Verdict::Blocked, Some(reason)) }
            }
        }
    }
}

/// Whether the run has stopped before its last case, and why.
#[derive(Default)]
pub(super) struct Halt {
    /// What that means for each case that is left.
    pub obstacle: Option<Obstacle>,
    /// The message for the user, if a condition of a device has stopped the run.
    message: Option<String>,
}

impl Halt {
    /// Ends the run with one message, and returns what that means for each case that is left.
    pub fn stop(&mut self, message: String) -> Obstacle {
        self.message.get_or_insert(message);
        self.obstacle.get_or_insert_with(|| Obstacle::setup("the run has stopped".into())).clone()
    }

    pub fn is_set(&self) -> bool {
        self.obstacle.is_some()
    }

    /// Why the run is incomplete. `change` says how a device was swapped, if one was.
    pub fn reason(&self, change: Option<String>) -> Option<String> {
        self.message.clone().or(change).or_else(|| match self.obstacle.as_ref()? {
            Obstacle::Skip(_, reason) | Obstacle::Error(reason) => Some(reason.to_string()),
            Obstacle::Blocked(..) => None,
        })
    }
}

#[derive(Default)]
pub(super) struct Results {
    /// By the index of the instance.
    pub cases: BTreeMap<usize, Case>,
    /// For each prerequisite that was run again after an error, the result of that second run.
    pub retried: HashMap<usize, Option<Obstacle>>,
    /// The texts that many results repeat. They are shared to save memory.
    texts: HashSet<Arc<str>>,
    /// Likewise, the facts of their commands.
    facts: HashSet<Arc<Facts>>,
    pub repeated: Repeated,
}

impl Results {
    pub fn has(&self, at: usize) -> bool {
        self.cases.contains_key(&at)
    }

    pub fn insert(&mut self, at: usize, mut case: Case) {
        let labels = case.cells.iter_mut().flat_map(|cell| [&mut cell.grid, &mut cell.row, &mut cell.column]);
        for text in labels.chain(&mut case.reason) {
            match self.texts.get(text) {
                Some(shared) => *text = shared.clone(),
                None => drop(self.texts.insert(text.clone())),
            }
        }
        for step in &mut case.steps {
            match self.facts.get(&step.facts) {
                Some(shared) => step.facts = shared.clone(),
                None => drop(self.facts.insert(step.facts.clone())),
            }
        }
        self.cases.insert(at, case);
    }
}

/// What the scored cases have seen of protection information.
#[derive(Default)]
pub(super) struct Coverage {
    pub scope: Vec<Scope>,
    /// Some results come from an old journal, which does not record the scope.
    pub has_gaps: bool,
    /// What the latest case has added, for its entry in the journal.
    pub latest: Option<Scope>,
}

/// What the report tells the user besides the results.
#[derive(Default)]
pub(super) struct Notes {
    pub texts: Vec<String>,
    has_lost_data_file: bool,
}

impl Notes {
    pub fn add(&mut self, note: String) {
        if !self.texts.contains(&note) {
            self.texts.push(note);
        }
    }

    /// Only the first data file that could not be written is reported.
    pub fn add_lost_data_file(&mut self, note: String) {
        if !std::mem::replace(&mut self.has_lost_data_file, true) {
            self.add(note);
        }
    }
}
