//! Repeats cases at other block lengths.

use super::Suites;
use crate::language::suite::{Format, FormatNeed, Instance};
use std::collections::BTreeSet;
use std::sync::Arc;

impl Suites {
    /// Adds a copy of each case that needs a disk format, for each of these block lengths, as `--block-length` does.
    /// The id of a copy ends in `block_length=N]`. A run leaves out the copies for the length that its disk has anyway.
    ///
    /// Cases that need further devices or a flag of their own are not copied, nor are the built-in ones for type 0.
    #[must_use]
    pub fn with_block_lengths(mut self, lengths: &[u32]) -> Self {
        let offers_builtin = self.offered().first().is_some_and(|instance| instance.case.suite.builtin);
        self.block_lengths.extend(lengths);
        self.copy_to(&lengths.iter().copied().collect(), |instance, format| {
            let case = &instance.case;
            let is_costly = case.wear.is_some() || case.opt_in.is_some() || !case.roles.is_empty();
            !is_costly && (format.protection > 0 || !offers_builtin)
        });
        self
    }

    /// The block lengths that cases state in `format` or `enters`.
    pub(super) fn stated_lengths(&self) -> BTreeSet<u32> {
        self.instances.iter().filter_map(|instance| instance.need.format()?.other_length).collect()
    }

    /// Lets the built-in cases that enter a format, and the prerequisites, serve at the lengths that cases state.
    pub(super) fn serve_stated_lengths(&mut self) {
        self.copy_to(&self.stated_lengths(), |instance, _| instance.case.suite.builtin);
    }

    /// The copies of a case follow its own instances, so that each case keeps one range.
    fn copy_to(&mut self, lengths: &BTreeSet<u32>, is_wanted: impl Fn(&Instance, Format) -> bool) {
        if lengths.is_empty() {
            return;
        }
        let (old, offered) = (std::mem::take(&mut self.instances), std::mem::take(&mut self.offered));
        let mut passed = 0;
        for family in old.chunk_by(|left, right| Arc::ptr_eq(&left.case, &right.case)) {
            let start = self.instances.len();
            self.instances.extend_from_slice(family);
            let has_copies = |length: u32| {
                let at_length = |format: Format| format.other_length == Some(length);
                family.iter().any(|instance| instance.is_copy && instance.need.format().is_some_and(at_length))
            };
            let originals = family.iter().filter(|instance| {
                instance
                    .need
                    .format()
                    .is_some_and(|format| format.other_length.is_none() && is_wanted(instance, format))
            });
            for &length in lengths.iter().filter(|&&length| !has_copies(length)) {
                self.instances.extend(originals.clone().map(|instance| instance.copy_at(length)));
            }
            self.cases.insert(family[0].case.name.clone(), start..self.instances.len());
            passed += family.len();
            if passed <= offered {
                self.offered = self.instances.len();
            }
        }
    }
}

impl Instance {
    fn copy_at(&self, length: u32) -> Self {
        let id = match self.id.strip_suffix(']') {
            Some(start) => format!("{start},block_length={length}]"),
            None => format!("{}[block_length={length}]", self.id),
        };
        let need: FormatNeed = self.need.map(|format| Format { other_length: Some(length), ..format });
        Self { id, need, is_copy: true, ..self.clone() }
    }
}
