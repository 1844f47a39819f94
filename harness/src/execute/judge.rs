//! Checks a reply against the expectations of a step.

use super::command::{Answered, Incoming, Outgoing};
use super::log::{Log, requirement_suffix};
use super::session::Session;
use super::view::View;
use crate::device::modes::{self, ModePart};
use crate::device::{Answer, Device, Nexus};
use crate::language::expr::{Term, Value};
use crate::language::suite::Requirement;
use crate::language::suite::expect::{Expect, Instead, Lookup, Table};
use crate::language::suite::outcome::Outcomes;
use crate::language::suite::step::Condition;
use crate::score::{self, Wrong};
use crate::stop::Stop;
use piconform_reports::facts::Aspect;
use piconform_reports::{ProtectedField, ProtectionMethod, Verdict};
use piconform_scsi::asc::qualified;
use piconform_scsi::mode::PageCode;
use piconform_scsi::sense::SenseKey;
use std::sync::{Arc, LazyLock};

/// The requirement that a path breaks if it drops protection information.
const PI_TRANSFER: &str = "sbc/pi-transfer";

pub(super) static GOOD: LazyLock<Outcomes> = LazyLock::new(Outcomes::good);

type Tested = Option<Arc<Requirement>>;

/// The status and sense codes that one expectation allows.
pub(super) struct Ruling<'e> {
    pub allowed: &'e Outcomes,
    /// The requirement that holds if the reply is allowed, and is broken if not.
    pub requirement: Tested,
}

/// Scores the reply to one command.
pub(super) struct Judge<'j, 'r, 'a> {
    pub session: &'j mut Session<'r, 'a>,
    pub log: &'j mut Log,
    pub outgoing: &'j Outgoing,
    pub incoming: &'j Incoming,
    /// The inputs of the table that was looked up last.
    pub inputs: Vec<Value>,
}

impl<'j, 'r, 'a> Judge<'j, 'r, 'a> {
    pub fn new(session: &'j mut Session<'r, 'a>, log: &'j mut Log, answered: &'j Answered) -> Self {
        Self { session, log, outgoing: &answered.outgoing, incoming: &answered.incoming, inputs: Vec::new() }
    }

    pub fn view(&mut self) -> View<'_, 'r, 'a> {
        View { inputs: &self.inputs, ..self.session.view(self.outgoing, self.incoming) }
    }

    pub fn answer(&self) -> &'j Answer {
        self.incoming.answer()
    }

    fn or_default(&self, named: Option<&Arc<Requirement>>) -> Tested {
        named.or(self.session.instance.case.tests.first()).cloned()
    }

    /// Scores the reply. If its status or sense code is not allowed and `if_refused` is given, the case ends
    /// with that and does not fail.
    pub(super) fn judge(&mut self, expectations: &[Expect], if_refused: Option<Stop>) -> Result<(), Stop> {
        self.session.budget.meter.spend(expectations.len())?;
        let mut active = Vec::new();
        for expect in expectations {
            if self.view().optional(expect.when.as_ref())? != Some(0) {
                active.push(expect);
            }
        }
        let cells = self.log.observations.cells.len();
        let mut rulings = Vec::new();
        for expect in &active {
            rulings.extend(self.rule(expect)?);
        }
        if rulings.is_empty() && active.iter().all(|expect| expect.any_of.is_empty() && expect.sense_values.is_empty())
        {
            let own = self.outgoing.command.as_ref().and_then(|command| command.tests.as_ref());
            let requirement = match active.first() {
                Some(expect) => self.or_default(expect.tests.as_ref()),
                None => own.or(self.session.context.suites.valid_command()).cloned(),
            };
            rulings.push(Ruling { allowed: &GOOD, requirement });
        }
        if let Some(record) = self.log.observations.records.back_mut() {
            // With several expectations, the report shows the one that the reply did not meet.
            let missed = rulings.iter().find(|ruling| !ruling.allowed.contains(&self.incoming.response.answer));
            record.allowed = missed.or(rulings.last()).map(|ruling| ruling.allowed.text.clone());
            record.in_table = self.log.observations.cells.len() > cells;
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
            self.log.explain(|| format!("allowed: {}{}", allowed.text, requirement_suffix(scored)));
            if allowed.contains(self.answer()) {
                self.log.observations.pass(requirement.filter(|_| !allowed.is_everything()), !allowed.is_everything());
                if !allowed.is_everything() {
                    self.log.observations.uphold(Aspect::Status);
                }
                self.note_scope(allowed);
                continue;
            }
            // If the device refused the command as expected, but with the wrong sense code, its state is still what the
            // later steps assume. In any other case they cannot run.
            diverged |= self.answer().is_good() || allowed.admits_work_done();
            let over_sg_io = self.session.units[self.session.route.unit].node().is_some();
            self.breach(requirement, score::wrong_outcome(self.answer(), allowed, over_sg_io))?;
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
                Some(Ok(())) => self.log.observations.pass(requirement, true),
                Some(Err(wrong)) => self.breach(requirement, wrong)?,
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
            Some(qualified::APPLICATION_TAG_CHECK_FAILED) if !self.session.state().is_tape() => {
                Some(ProtectedField::AppTag)
            }
            Some(qualified::REFERENCE_TAG_CHECK_FAILED) if !self.session.state().is_tape() => {
                Some(ProtectedField::RefTag)
            }
            _ => None,
        };
        // The layout of a tape command does not say whether its block has a CRC. But only blocks with a CRC are scored
        // by a table.
        let is_protected_block = self.session.state().is_tape()
            && self.log.observations.records.back().is_some_and(|record| record.in_table);
        self.log.observations.seen.pi_moved |=
            self.answer().is_good() && (is_protected_block || !self.incoming.data.pi.is_empty());
        self.log.observations.seen.checked.extend(field);
        if field.is_some() && self.session.state().is_tape() {
            let nexus = self.session.route.nexus;
            self.log.observations.seen.methods.extend(protection_method(&self.session.unit().device, nexus));
        }
    }

    /// Records a broken requirement. A failure ends the case, and a warning does not.
    pub(super) fn breach(&mut self, requirement: Tested, mut wrong: Wrong) -> Result<(), Stop> {
        if requirement.as_ref().is_some_and(|broken| &*broken.id == PI_TRANSFER)
            && let Some(route) = self.session.unit().device.path().route_with_pi()
        {
            wrong.reason += &format!(". {route}");
        }
        let verdict = self.severity(requirement.as_deref());
        self.log.observations.breach(verdict, requirement, wrong);
        if verdict == Verdict::Fail { Err(Stop::Broken) } else { Ok(()) }
    }

    pub(super) fn check(&mut self, conditions: &[Condition], named: Option<&Arc<Requirement>>) -> Result<(), Stop> {
        let requirement = self.or_default(named);
        for condition in conditions {
            self.log
                .explain(|| format!("wrong if: {}{}", condition.otherwise, requirement_suffix(requirement.as_ref())));
        }
        match self.why_unmet(conditions)? {
            Some(wrong) => self.breach(requirement, wrong),
            None => {
                self.log.observations.pass(requirement, true);
                Ok(())
            }
        }
    }

    /// The message of the first condition that is false, with the device's values that made it false.
    pub(super) fn why_unmet(&mut self, conditions: &[Condition]) -> Result<Option<Wrong>, Stop> {
        for Condition { holds, otherwise, .. } in conditions {
            if !holds.holds(&mut self.view())? {
                return Ok(Some(Wrong::statement(otherwise, holds.readings(&mut self.view()))));
            }
            self.log.observations.uphold(Aspect::Statement(otherwise.as_str().into()));
        }
        Ok(None)
    }

    pub(super) fn rule<'e>(&mut self, expect: &'e Expect) -> Result<Option<Ruling<'e>>, Stop> {
        match &expect.outcome {
            None => Ok(None),
            Some(Lookup::Literal(allowed)) => {
                let ruling = Ruling { allowed, requirement: self.or_default(expect.tests.as_ref()) };
                self.redirect(ruling, expect.instead.iter()).map(Some)
            }
            Some(Lookup::Table(table, given)) => self.rule_by_table(table, given, &expect.instead).map(Some),
        }
    }

    /// What a table says of the reply. Written cases and random sequences both get their verdicts from here.
    pub(super) fn rule_by_table<'t>(
        &mut self,
        table: &'t Table,
        given: &[(Arc<str>, Term)],
        own: &'t [Instead],
    ) -> Result<Ruling<'t>, Stop> {
        let (table, row) = self.look_up(table, given)?;
        let ruling = Ruling { allowed: &row.allow, requirement: Some(row.tests.clone()) };
        self.redirect(ruling, own.iter().chain(&table.instead))
    }

    /// Holds a wrong reply against the requirement of the first `instead` that matches it.
    fn redirect<'e>(
        &mut self,
        ruling: Ruling<'e>,
        others: impl Iterator<Item = &'e Instead>,
    ) -> Result<Ruling<'e>, Stop> {
        let answer = self.answer();
        for instead in others.filter(|instead| !ruling.allowed.contains(answer) && instead.outcomes.contains(answer)) {
            if self.view().optional(instead.condition.as_ref())? != Some(0) {
                return Ok(Ruling { requirement: Some(instead.tests.clone()), ..ruling });
            }
        }
        Ok(ruling)
    }

    /// Whether to break a requirement is a failure or a warning on this device.
    pub(super) fn severity(&self, requirement: Option<&Requirement>) -> Verdict {
        score::severity(requirement, &self.session.units[self.session.route.unit].editions)
    }
}

/// The method in the Control Data Protection mode page, as it was last read. A command to read it now could consume a
/// deferred error that the case is waiting for.
fn protection_method(device: &Device<'_>, nexus: Nexus) -> Option<ProtectionMethod> {
    let page = modes::last_read(device, nexus, ModePart::Page(PageCode { page: 0x0A, subpage: 0xF0 }))?;
    match page.user.get(4)? {
        1 => Some(ProtectionMethod::ReedSolomon),
        2 => Some(ProtectionMethod::Crc32c),
        _ => None,
    }
}
