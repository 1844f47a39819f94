//! Counts scenarios, and keeps the first of each kind of violation.

use super::mishap::Planned;
use super::scenario::Violation;
use super::setup::Setup;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

#[derive(Default)]
pub(super) struct Tally {
    /// The scenarios with at least one mishap.
    played: usize,
    /// For each kind, the names of its scenarios and the story of the one with the fewest mishaps.
    violations: BTreeMap<String, (Vec<String>, usize, String)>,
}

impl Tally {
    pub fn wants(&self, name: &str) -> bool {
        std::env::var("SIMULATOR_ONLY").ok().is_none_or(|only| only == name)
    }

    pub fn play<T>(
        &mut self,
        name: &str,
        setup: &Setup,
        plan: &[Planned],
        scenario: impl FnOnce() -> Result<T, Violation>,
    ) -> Option<T> {
        self.played += usize::from(!plan.is_empty());
        let panicked = |_| Err(Violation { kind: "a panic".into(), details: String::new() });
        let Violation { kind, details } = match catch_unwind(AssertUnwindSafe(scenario)).unwrap_or_else(panicked) {
            Ok(result) => return Some(result),
            Err(violation) => violation,
        };
        let (names, fewest, story) = self.violations.entry(kind).or_insert((Vec::new(), usize::MAX, String::new()));
        names.push(format!("{name} {:?}", plan.iter().map(|(_, mishap)| mishap).collect::<Vec<_>>()));
        if plan.len() < *fewest {
            (*fewest, *story) = (plan.len(), format!("{name}: {plan:?}\n{setup:?}\n{details}"));
        }
        None
    }

    pub fn assert_clean(&self) {
        println!("{} scenarios with mishaps", self.played);
        for (kind, (names, _, story)) in &self.violations {
            println!("\n== {kind}: {} times\n{}\n-- {story}", names.len(), names[..names.len().min(6)].join("\n"));
        }
        assert!(self.violations.is_empty(), "{} kinds of violation", self.violations.len());
    }
}
