//! What the other cases of a run have found, which a sequence steers round so that one cause stays one finding.

use crate::language::suite::layout::Command;
use piconform_reports::{Case, Exchange, Verdict};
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
    /// Each command that has gone wrong, with its protect code.
    commands: HashSet<(Arc<str>, u8)>,
    requirements: HashMap<Arc<str>, Finder>,
}

impl KnownFaults {
    pub fn among<'a, 'c>(
        cases: impl Iterator<Item = &'a Case>,
        layout_of: impl Fn(&[u8]) -> Option<&'c Arc<Command>>,
    ) -> Self {
        let decode = |exchange: &Exchange| {
            let cdb: Vec<u8> = exchange.cdb.split(' ').filter_map(|byte| u8::from_str_radix(byte, 16).ok()).collect();
            let command = layout_of(&cdb)?;
            Some((command, command.field("protect").and_then(|field| field.get(&cdb)).unwrap_or(0) as u8))
        };
        let mut known = Self::default();
        for case in cases.filter(|case| matches!(case.verdict, Verdict::Fail | Verdict::Warn | Verdict::Error)) {
            if let Some(requirement) = &case.requirement {
                let finder = || Finder { case: case.id.as_str().into(), requirement: requirement.clone() };
                known.requirements.entry(requirement.clone()).or_insert_with(finder);
            }
            let mut sent = case.exchanges.iter().rev().filter_map(decode);
            let Some((last, code)) = sent.next() else { continue };
            // A read that fails, or brings the wrong blocks, may show the fault of the command that wrote them.
            let has_accepted = case.reason.as_deref().is_some_and(|reason| reason.starts_with("got GOOD"));
            let writer = sent
                .find(|(command, _)| command.data_out.is_some())
                .filter(|_| last.data_in.is_some() && !has_accepted);
            let only_looks = writer.is_some() && code == UNCHECKED;
            let at_fault = writer.into_iter().chain((!only_looks).then_some((last, code)));
            known.commands.extend(at_fault.map(|(command, code)| (command.name.clone(), code)));
        }
        known
    }

    pub fn has_command(&self, command: &Command, code: u8) -> bool {
        self.commands.contains(&(command.name.clone(), code))
    }

    /// The first case that has broken this requirement.
    pub fn finder_of(&self, id: &str) -> Option<&Finder> {
        self.requirements.get(id)
    }
}
