//! Checks the latest reply against the expectations of a step.

use super::Execution;
use super::explanation::requirement_suffix;
use crate::device::Answer;
use crate::device::buffer::Buffer;
use crate::language::expr::Value;
use crate::language::suite::Requirement;
use crate::language::suite::expect::{Expect, Instead, Lookup, ValueExpect};
use crate::language::suite::outcome::Outcomes;
use crate::language::suite::step::Condition;
use crate::score::{self, WantedPi};
use crate::stop::Stop;
use piconform_reports::{ProtectedField, Verdict};
use piconform_scsi::asc::qualified;
use piconform_scsi::sense::SenseKey;
use piconform_transports::Residual;
use std::sync::{Arc, LazyLock};

/// The requirement that a path breaks if it drops protection information.
const PI_TRANSFER: &str = "sbc/pi-transfer";

static GOOD: LazyLock<Outcomes> = LazyLock::new(Outcomes::good);

type Tested = Option<Arc<Requirement>>;

/// The status and sense codes that one expectation allows.
struct Ruling<'e> {
    allowed: &'e Outcomes,
    /// The requirement that holds if the reply is allowed, and is broken if not.
    requirement: Tested,
}

impl Execution<'_, '_> {
    fn answer(&self) -> &Answer {
        &self.incoming.response.answer
    }

    fn or_default(&self, named: Option<&Arc<Requirement>>) -> Tested {
        named.or(self.instance.case.tests.first()).cloned()
    }

    /// Scores the latest reply. If its status or sense code is not allowed and `if_refused` is given, the case ends
    /// with that and does not fail.
    pub(super) fn judge(&mut self, expectations: &[Expect], if_refused: Option<Stop>) -> Result<(), Stop> {
        self.meter.spend(expectations.len())?;
        let mut active = Vec::new();
        for expect in expectations {
            if self.optional(expect.when.as_ref())? != Some(0) {
                active.push(expect);
            }
        }
        let cells = self.observations.cells.len();
        let mut rulings = Vec::new();
        for expect in &active {
            rulings.extend(self.rule(expect)?);
        }
        if rulings.is_empty() && active.iter().all(|expect| expect.any_of.is_empty() && expect.sense_values.is_empty())
        {
            let own = self.outgoing.command.as_ref().and_then(|command| command.tests.as_ref());
            let requirement = match active.first() {
                Some(expect) => self.or_default(expect.tests.as_ref()),
                None => own.or(self.context.suites.valid_command()).cloned(),
            };
            rulings.push(Ruling { allowed: &GOOD, requirement });
        }
        if let Some(record) = self.observations.records.back_mut() {
            // With several expectations, the report shows the one that the reply did not meet.
            let missed = rulings.iter().find(|ruling| !ruling.allowed.contains(&self.incoming.response.answer));
            record.allowed = missed.or(rulings.last()).map(|ruling| ruling.allowed.text.clone());
            record.in_table = self.observations.cells.len() > cells;
        }

        if rulings.iter().any(|ruling| !ruling.allowed.contains(self.answer())) {
            let skips = active
                .iter()
                .filter_map(|expect| expect.or_skip.as_ref())
                .any(|outcomes| outcomes.contains(self.answer()));
            let declined = || Stop::not_applicable(format!("the device does not offer this: {}", self.answer()));
            if let Some(stop) = skips.then(declined).or(if_refused).or_else(|| self.stop_for_device_condition()) {
                return Err(stop);
            }
        }
        // The step checks only fields of the sense data, and allows any status. Those fields mean nothing if a
        // condition of the device kept the command from running.
        if rulings.is_empty()
            && active.iter().all(|expect| expect.any_of.is_empty())
            && let Some(stop) = self.stop_for_device_condition()
        {
            return Err(stop);
        }
        let mut diverged = false;
        for Ruling { allowed, requirement } in rulings {
            let scored = requirement.as_ref().filter(|_| !allowed.is_everything());
            self.explain(|| format!("allowed: {}{}", allowed.text, requirement_suffix(scored)));
            if allowed.contains(self.answer()) {
                self.observations.pass(requirement.filter(|_| !allowed.is_everything()), !allowed.is_everything());
                self.note_scope(allowed);
                continue;
            }
            // If the device refused the command as expected, but with the wrong sense code, its state is still what the
            // later steps assume. In any other case they cannot run.
            diverged |= self.answer().is_good() || allowed.admits_work_done();
            let over_sg_io = self.units[self.route.unit].node().is_some();
            self.breach(requirement, score::wrong_outcome(self.answer(), &allowed.text, over_sg_io))?;
        }
        if diverged {
            return Err(Stop::Broken);
        }
        for expect in active {
            let requirement = self.or_default(expect.tests.as_ref());
            let contents = self.contents(expect)?;
            if contents.is_some() {
                self.explain_contents(expect, requirement.as_ref());
            }
            match contents {
                Some(Ok(())) => self.observations.pass(requirement, true),
                Some(Err(reason)) => self.breach(requirement, reason)?,
                None => {}
            }
        }
        Ok(())
    }

    /// Records what an allowed answer shows about protection information: that it was transferred, or that the device
    /// checked a field.
    pub(super) fn note_scope(&mut self, allowed: &Outcomes) {
        if allowed.is_everything() {
            return;
        }
        // MISCOMPARE shows that VERIFY compared two copies of a field. It does not show that the device checks the
        // field.
        let failure = self.answer().sense.as_ref().filter(|sense| sense.code.key != SenseKey::MISCOMPARE);
        let field = match failure.map(|sense| (sense.code.asc, sense.code.ascq)) {
            Some(qualified::GUARD_CHECK_FAILED) => Some(ProtectedField::Guard),
            Some(qualified::APPLICATION_TAG_CHECK_FAILED) if !self.state().is_tape() => Some(ProtectedField::AppTag),
            Some(qualified::REFERENCE_TAG_CHECK_FAILED) if !self.state().is_tape() => Some(ProtectedField::RefTag),
            _ => None,
        };
        // The layout of a tape command does not say whether its block has a CRC. But only blocks with a CRC are scored
        // by a table.
        let is_protected_block =
            self.state().is_tape() && self.observations.records.back().is_some_and(|record| record.in_table);
        self.observations.seen.pi_moved |=
            self.answer().is_good() && (is_protected_block || !self.incoming.data.pi.is_empty());
        self.observations.seen.checked.extend(field);
    }

    /// Records a broken requirement. A failure ends the case, and a warning does not.
    pub(super) fn breach(&mut self, requirement: Tested, mut reason: String) -> Result<(), Stop> {
        if requirement.as_ref().is_some_and(|broken| &*broken.id == PI_TRANSFER)
            && let Some(route) = self.unit().device.path().route_with_pi()
        {
            reason = format!("{reason}. {route}");
        }
        let verdict = score::severity(requirement.as_deref(), &self.units[self.route.unit].editions);
        self.observations.breach(verdict, requirement, reason);
        if verdict == Verdict::Fail { Err(Stop::Broken) } else { Ok(()) }
    }

    pub(super) fn check(&mut self, conditions: &[Condition], named: Option<&Arc<Requirement>>) -> Result<(), Stop> {
        let requirement = self.or_default(named);
        for condition in conditions {
            self.explain(|| format!("wrong if: {}{}", condition.otherwise, requirement_suffix(requirement.as_ref())));
        }
        match self.why_unmet(conditions)? {
            Some(reason) => self.breach(requirement, reason),
            None => {
                self.observations.pass(requirement, true);
                Ok(())
            }
        }
    }

    /// The message of the first condition that is false, with the device's values that made it false.
    fn why_unmet(&mut self, conditions: &[Condition]) -> Result<Option<String>, Stop> {
        Ok(self.first_unmet(conditions)?.map(|unmet| match unmet.holds.readings(self) {
            Some(readings) => format!("{}. {readings}", unmet.otherwise),
            None => unmet.otherwise.clone(),
        }))
    }

    fn rule<'e>(&mut self, expect: &'e Expect) -> Result<Option<Ruling<'e>>, Stop> {
        let (allowed, mut requirement, of_table): (_, _, &[Instead]) = match &expect.outcome {
            None => return Ok(None),
            Some(Lookup::Literal(outcomes)) => (outcomes, self.or_default(expect.tests.as_ref()), &[]),
            Some(Lookup::Table(table, given)) => {
                let (table, row) = self.look_up(table, given)?;
                (&row.allow, Some(row.tests.clone()), &table.instead)
            }
        };
        if !allowed.contains(self.answer()) {
            for instead in expect.instead.iter().chain(of_table) {
                if instead.outcomes.contains(self.answer()) && self.optional(instead.condition.as_ref())? != Some(0) {
                    requirement = Some(instead.tests.clone());
                    break;
                }
            }
        }
        Ok(Some(Ruling { allowed, requirement }))
    }

    /// Checks everything except the status and the sense code. Returns `None` if there is nothing to check in this
    /// reply.
    fn contents(&mut self, expect: &Expect) -> Result<Option<Result<(), String>>, Stop> {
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
                self.wrong_value(&expect.values)?.map_or_else(|| self.wrong_data(expect), |reason| Ok(Some(reason)))?;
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

    fn no_alternative(&mut self, alternatives: &[Expect]) -> Result<Option<String>, Stop> {
        let (mut reasons, mut outcome_allowed) = (Vec::new(), false);
        for expect in alternatives {
            if self.optional(expect.when.as_ref())? == Some(0) {
                continue;
            }
            let allowed = self.rule(expect)?.map_or(&*GOOD, |ruling| ruling.allowed);
            if !allowed.contains(self.answer()) {
                reasons.push(score::wrong_outcome(self.answer(), &allowed.text, false));
                continue;
            }
            outcome_allowed = true;
            match self.contents(expect)? {
                Some(Err(reason)) => reasons.push(reason),
                _ => return Ok(None),
            }
        }
        match if outcome_allowed { None } else { self.stop_for_device_condition() } {
            Some(stop) => Err(stop),
            _ => Ok(Some(format!("none of the allowed results: {}", reasons.join("; or ")))),
        }
    }

    fn wrong_value(&mut self, values: &[ValueExpect]) -> Result<Option<String>, Stop> {
        for expect in values {
            let actual = expect.actual.eval(self)?;
            let allowed = expect.allowed.iter().map(|term| term.eval(self)).collect::<Result<Vec<_>, _>>()?;
            if !allowed.contains(&actual) {
                let allowed: Vec<String> = allowed.iter().map(Value::to_string).collect();
                return Ok(Some(format!("{} is {actual}, not {}", expect.name, allowed.join(" or "))));
            }
        }
        Ok(None)
    }

    fn wrong_data(&mut self, expect: &Expect) -> Result<Option<String>, Stop> {
        if expect.data.is_none() && expect.pi.is_none() {
            return Ok(None);
        }
        let mut got = self.incoming.data.clone();
        // A raw CDB has no layout to say that its data is interleaved, but an expectation of PI does.
        if let Some(interval) =
            self.state().interval().filter(|_| expect.pi.is_some() && self.incoming.block_bytes.is_none())
        {
            got = Arc::new(Buffer::from_wire(got.user.clone(), interval));
        }
        if let Some(asked) = self.incoming.block_bytes.filter(|_| self.answer().is_good()) {
            let surplus = if let Residual::Over(bytes) = self.incoming.response.reply.residual_in { bytes } else { 0 };
            if self.incoming.length + surplus != asked {
                return Ok(Some(format!(
                    "the device had {} bytes to return, not {asked}",
                    self.incoming.length + surplus
                )));
            }
        }
        let wanted = expect.data.as_ref().map(|term| term.data(self)).transpose()?;
        let block = self.incoming.block_bytes.map_or(0, |_| self.state().block_length());
        if let Some(reason) = wanted.as_ref().and_then(|wanted| score::wrong_data(&got, wanted, block)) {
            return Ok(Some(reason));
        }
        // A case may use one expectation for all protect codes. A READ with RDPROTECT zero then has no PI to check.
        let asked_for_pi = !got.pi.is_empty() || self.incoming.block_bytes.is_none();
        let Some(pi) = expect.pi.as_ref().filter(|_| asked_for_pi) else {
            return Ok(None);
        };
        let mut fields: [Vec<Value>; 3] = Default::default();
        for (values, terms) in fields.iter_mut().zip(&pi.fields) {
            *values = terms.iter().map(|term| term.eval(self)).collect::<Result<_, _>>()?;
        }
        let ref_step = self.optional(pi.ref_step.as_ref())?.unwrap_or(1);
        let (layout, intervals) = (self.pi_layout, self.state().intervals());
        score::wrong_pi(&got, &WantedPi { layout, fields, ref_step, same_as: wanted.as_deref(), intervals })
    }
}
