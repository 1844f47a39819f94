//! What the other cases of a run have found, which a sequence steers round so that one cause stays one finding.

use crate::language::suite::layout::Command;
use piconform_reports::facts::{Aspect, Fact, Reply, Step, Word};
use piconform_reports::{Case, Verdict};
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

/// The protect code that checks nothing. Cases use it to plant blocks and to look at them.
const UNCHECKED: u8 = 0b011;

/// A case that has found a requirement to be broken.
#[derive(Clone, Debug)]
pub(crate) struct Finder {
    pub case: Arc<str>,
    pub requirement: Arc<str>,
}

#[derive(Debug, Default)]
pub(crate) struct KnownFaults {
    /// The title of each command that has gone wrong, with its protect code.
    commands: HashSet<(String, u8)>,
    requirements: HashMap<Arc<str>, Finder>,
}

impl KnownFaults {
    pub fn among<'a>(cases: impl Iterator<Item = &'a Case>) -> Self {
        let mut known = Self::default();
        for case in cases.filter(|case| matches!(case.verdict, Verdict::Fail | Verdict::Warn | Verdict::Error)) {
            if let Some(requirement) = &case.requirement {
                let finder = || Finder { case: case.id.as_str().into(), requirement: requirement.clone() };
                known.requirements.entry(requirement.clone()).or_insert_with(finder);
            }
            let Some(last) = case.steps.last() else { continue };
            // A command that refuses blocks, or returns the wrong ones, may show the fault of the one that wrote them.
            let is_status = case.lapse.as_ref().is_none_or(|lapse| lapse.aspect == Aspect::Status);
            let has_accepted = is_status && last.facts.reply() == Some(Reply::Good);
            let only_reads = last.facts.word(&Fact::Effect) == Some(Word::Reads);
            let writer = last.writer.and_then(|at| case.steps.get(at)).filter(|_| only_reads && !has_accepted);
            let code = |step: &Step| step.facts.number(&Fact::Protect) as u8;
            let only_looks = writer.is_some() && code(last) == UNCHECKED;
            let at_fault = writer.into_iter().chain((!only_looks).then_some(last));
            known.commands.extend(at_fault.map(|step| (step.facts.command().to_owned(), code(step))));
        }
        known
    }

    pub fn has_command(&self, command: &Command, code: u8) -> bool {
        self.commands.contains(&(command.title.clone(), code))
    }

    /// The first case that has broken this requirement.
    pub fn finder_of(&self, id: &str) -> Option<&Finder> {
        self.requirements.get(id)
    }
}
