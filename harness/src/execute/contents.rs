//! Checks what a reply holds besides its status and its sense code: data, PI and values.

use super::judge::{GOOD, Judge};
use super::log::requirement_suffix;
use crate::device::Answer;
use crate::device::buffer::Buffer;
use crate::language::expr::Value;
use crate::language::suite::Requirement;
use crate::language::suite::expect::{Expect, Lookup, ValueExpect};
use crate::score::{self, WantedPi, Wrong};
use crate::stop::Stop;
use indexmap::IndexSet;
use piconform_reports::facts::Aspect;
use piconform_transports::Residual;
use std::sync::Arc;

impl Judge<'_, '_, '_> {
    /// Checks everything except the status and the sense code. Returns `None` if there is nothing to check in this
    /// reply.
    pub(super) fn contents(&mut self, expect: &Expect) -> Result<Option<Result<(), Wrong>>, Stop> {
        // The data is checked if the command succeeded. It is also checked if the step expects CHECK CONDITION, as for
        // a tape read of the wrong length.
        let has_data = self.answer().is_good()
            || match &expect.outcome {
                Some(Lookup::Literal(outcomes)) => !outcomes.contains(&Answer::default()),
                Some(Lookup::Table(..)) => false,
                None => expect.when.is_some() || !expect.sense_values.is_empty(),
            };
        let has_data = has_data && (expect.data.is_some() || expect.pi.is_some() || !expect.values.is_empty());
        let has_sense = !expect.sense_values.is_empty() && (self.answer().sense.is_some() || expect.outcome.is_none());
        let mut wrong = if has_sense { self.wrong_value(&expect.sense_values)? } else { None };
        if has_data && wrong.is_none() {
            wrong =
                self.wrong_value(&expect.values)?.map_or_else(|| self.wrong_data(expect), |wrong| Ok(Some(wrong)))?;
        }
        if wrong.is_none() {
            wrong = self.why_unmet(&expect.that)?;
        }
        if wrong.is_none() && !expect.any_of.is_empty() {
            wrong = self.no_alternative(&expect.any_of)?;
        }
        let checked = has_data || has_sense || !expect.that.is_empty() || !expect.any_of.is_empty();
        Ok(checked.then(|| wrong.map_or(Ok(()), Err)))
    }

    /// If an alternative allows the status, what is wrong is what that alternative finds in the contents.
    fn no_alternative(&mut self, alternatives: &[Expect]) -> Result<Option<Wrong>, Stop> {
        let (mut statuses, mut contents) = (Vec::new(), None);
        for expect in alternatives {
            if self.view().optional(expect.when.as_ref())? == Some(0) {
                continue;
            }
            let allowed = self.rule(expect)?.map_or(&*GOOD, |ruling| ruling.allowed);
            if !allowed.contains(self.answer()) {
                statuses.push(allowed);
                continue;
            }
            self.log.observations.uphold(Aspect::Status);
            match self.contents(expect)? {
                Some(Err(wrong)) => contents = contents.or(Some(wrong)),
                _ => return Ok(None),
            }
        }
        if contents.is_some() {
            return Ok(contents);
        }
        let wrong = Wrong::status_among(self.answer(), &statuses, "");
        self.stop_for_device_condition().map_or(Ok(Some(wrong)), Err)
    }

    fn wrong_value(&mut self, values: &[ValueExpect]) -> Result<Option<Wrong>, Stop> {
        for expect in values {
            let actual = expect.actual.eval(&mut self.view())?;
            let allowed =
                expect.allowed.iter().map(|term| term.eval(&mut self.view())).collect::<Result<Vec<_>, _>>()?;
            if !allowed.contains(&actual) {
                let allowed = Vec::from_iter(allowed.iter().map(Value::to_string).collect::<IndexSet<_>>());
                let reason = format!("{} is {actual}, not {}", expect.name, allowed.join(" or "));
                return Ok(Some(Wrong::contents(expect.aspect.clone(), reason)));
            }
            self.log.observations.uphold(expect.aspect.clone());
        }
        Ok(None)
    }

    fn wrong_data(&mut self, expect: &Expect) -> Result<Option<Wrong>, Stop> {
        if expect.data.is_none() && expect.pi.is_none() {
            return Ok(None);
        }
        let mut got = self.incoming.data.clone();
        // A raw CDB has no layout to say that its data is interleaved, but an expectation of PI does.
        if let Some(interval) =
            self.session.state().interval().filter(|_| expect.pi.is_some() && self.incoming.block_bytes.is_none())
        {
            got = Arc::new(Buffer::from_wire(got.user.clone(), interval));
        }
        if let Some(asked) = self.incoming.block_bytes.filter(|_| self.answer().is_good()) {
            let surplus = if let Residual::Over(bytes) = self.incoming.response.reply.residual_in { bytes } else { 0 };
            if self.incoming.length + surplus != asked {
                let reason = format!("the device had {} bytes to return, not {asked}", self.incoming.length + surplus);
                return Ok(Some(Wrong::contents(Aspect::Length, reason)));
            }
        }
        let wanted = expect.data.as_ref().map(|term| term.data(&mut self.view())).transpose()?;
        let block = self.incoming.block_bytes.map_or(0, |_| self.session.state().block_length());
        if let Some(wanted) = &wanted {
            let block_with_crc =
                self.log.observations.records.back().and_then(|record| record.notes.crc_block(self.outgoing, wanted));
            if let Some(wrong) = score::wrong_data(&got, wanted, block) {
                return Ok(block_with_crc.and_then(|block| block.wrong_crc(&got.user, &wanted.user)).or(Some(wrong)));
            }
            let aspects = [Aspect::Length, Aspect::Data].into_iter().chain(block_with_crc.map(|_| Aspect::Crc));
            aspects.for_each(|aspect| self.log.observations.uphold(aspect));
        }
        // A case may use one expectation for all protect codes. A READ with RDPROTECT zero then has no PI to check.
        let asked_for_pi = !got.pi.is_empty() || self.incoming.block_bytes.is_none();
        let Some(pi) = expect.pi.as_ref().filter(|_| asked_for_pi) else {
            return Ok(None);
        };
        let mut fields: [Vec<Value>; 3] = Default::default();
        for (values, terms) in fields.iter_mut().zip(&pi.fields) {
            *values = terms.iter().map(|term| term.eval(&mut self.view())).collect::<Result<_, _>>()?;
        }
        let ref_step = self.view().optional(pi.ref_step.as_ref())?.unwrap_or(1);
        let (layout, intervals) = (self.session.pi_layout, self.session.state().intervals());
        let wanted = WantedPi { layout, fields, ref_step, same_as: wanted.as_deref(), intervals };
        let wrong = score::wrong_pi(&got, &wanted)?;
        wanted.aspects().filter(|_| wrong.is_none()).for_each(|aspect| self.log.observations.uphold(aspect));
        Ok(wrong)
    }

    /// Describes what an expectation has checked in addition to the status and the sense code.
    pub(super) fn explain_contents(&mut self, expect: &Expect, requirement: Option<&Arc<Requirement>>) {
        if !self.log.is_explaining() {
            return;
        }
        let requirement_suffix = requirement_suffix(requirement);
        let mut parts = Vec::from_iter(expect.data.as_ref().map(|_| "the user data"));
        parts.extend(expect.pi.as_ref().filter(|_| !self.incoming.data.pi.is_empty()).map(|_| "the PI"));
        parts.extend(expect.sense_values.iter().chain(&expect.values).map(|value| value.name.as_str()));
        if !parts.is_empty() {
            self.log.explain(|| format!("checked: {}{requirement_suffix}", parts.join(", ")));
        }
        for condition in &expect.that {
            self.log.explain(|| format!("wrong if: {}{requirement_suffix}", condition.otherwise));
        }
        for alternative in &expect.any_of {
            self.log.explain(|| match &alternative.outcome {
                Some(Lookup::Literal(outcomes)) => {
                    format!("allowed, as one choice: {}{requirement_suffix}", outcomes.text)
                }
                Some(Lookup::Table(table, _)) => format!("allowed, as one choice: what {} says", table.id),
                None => format!("allowed, as one choice: GOOD{requirement_suffix}"),
            });
        }
    }
}
