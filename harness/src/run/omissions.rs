//! What the options of a run have kept from being tested, for its headline.

use super::runner::Runner;
use crate::language::suite::step::{Action, Step};
use crate::language::suite::{Edition, OptIn};
use crate::options::Consent;
use piconform_reports::{Omission, SkipKind};
use std::collections::BTreeSet;

impl Runner<'_> {
    pub(super) fn omissions(&self, selected: &[usize]) -> BTreeSet<Omission> {
        let (unit, options) = (&self.units[0], self.context.options);
        let is_disk = unit.state().is_disk();
        let mut omitted = BTreeSet::new();
        let mut add = |omission: Omission, applies: bool| omitted.extend(applies.then_some(omission));
        for (at, result) in selected.iter().filter_map(|&at| Some((at, self.results.cases.get(&at)?))) {
            let case = &self.instance(at).case;
            match result.skip {
                Some(SkipKind::Consent) => {
                    add(Omission::Writes, options.consent == Consent::None);
                    add(Omission::Formats, options.consent < Consent::Format && is_disk);
                }
                Some(SkipKind::OptIn) => {
                    add(Omission::Wear, case.wear.is_some() && !options.allow_wear);
                    add(Omission::Sanitize, case.opt_in == Some(OptIn::Sanitize));
                    add(Omission::PowerLoss, case.opt_in == Some(OptIn::PowerCycle));
                }
                _ => {}
            }
            if let Some(most) = options.sequence_length.filter(|_| result.random_commands > 0) {
                add(Omission::LongSequences, has_longer_sequence(&case.steps, most));
            }
        }
        let has_usual_places = options.scratch.is_empty() || unit.device.scratch().has_usual(unit.state().blocks());
        add(Omission::Places, is_disk && !has_usual_places);
        let claims_newer = unit.device.identity().inquiry.claims_sbc4_or_newer();
        add(Omission::ClaimedEdition, claims_newer && unit.editions == [Edition::Sbc3]);
        for &length in
            self.context.suites.block_lengths.iter().filter(|&&length| is_disk && unit.state().is_other_length(length))
        {
            let is_tested = self.coverage.scope.iter().any(|scope| scope.other_block_length == Some(length));
            add(Omission::BlockLength(length), !is_tested);
        }
        omitted
    }
}

/// Whether a sequence among these steps may have more than `most` commands.
fn has_longer_sequence(steps: &[Step], most: u64) -> bool {
    steps.iter().any(|step| match &step.action {
        Action::Sequence(sequence) => {
            let lengths = sequence.length.constants();
            lengths.is_empty() || lengths.iter().any(|length| length.number().is_ok_and(|length| length > most.into()))
        }
        Action::Group(inner) | Action::Repeat(_, _, inner) => has_longer_sequence(inner, most),
        _ => false,
    })
}
