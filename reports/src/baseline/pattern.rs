//! Patterns for case ids and targets.

use crate::Run;
use wildmatch::WildMatch;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Pattern {
    pub text: String,
    /// The length of the text before the first wildcard, which rules out most ids quickly.
    fixed: usize,
    matcher: WildMatch,
}

impl Pattern {
    pub fn new(text: &str) -> Self {
        Self {
            text: text.to_owned(),
            fixed: text.find(['*', '?']).unwrap_or(text.len()),
            matcher: WildMatch::new(text),
        }
    }

    pub fn matches(&self, id: &str) -> bool {
        id.starts_with(&self.text[..self.fixed]) && self.matcher.matches(id)
    }

    pub fn names(&self, run: &Run) -> bool {
        self.matches(&run.target)
            || run.label.as_deref().is_some_and(|label| self.matches(label))
            || (!run.device.serial.is_empty() && self.matches(&run.device.serial))
    }
}
