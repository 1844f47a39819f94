//! Updates the shadow of the medium (see [`crate::shadow`]), and uses it to score the steps that say
//! `expect: modelled`.

use super::command::Buffers;
use super::judge::{Judge, Ruling};
use super::session::Session;
use crate::device::buffer::Buffer;
use crate::device::buffer::PiField;
use crate::device::{Condition, Io, ModePart, Nexus, modes, vpd};
use crate::language::expr::{Term, Value};
use crate::language::suite::Operation;
use crate::language::suite::Requirement;
use crate::language::suite::outcome::Outcomes;
use crate::score;
use crate::shadow::{
    Access, DiskSettings, Oddity, Rule, Rules, STORED, Shadow, Side, Situation, UnmappedData, Violation,
};
use crate::stop::Stop;
use foldhash::HashMap;
use piconform_reports::Verdict;
use piconform_reports::facts::Aspect;
use piconform_scsi::asc;
use piconform_scsi::bytes;
use piconform_scsi::mode::PageCode;
use piconform_scsi::sense::{SenseCode, SenseKey};
use piconform_scsi::{Status, op};
use std::rc::Rc;
use std::sync::Arc;

pub(super) const CONTROL: PageCode = PageCode { page: 0x0A, subpage: 0 };
const PROVISIONING: u8 = 0xB2;
/// A sequence tolerates this many ABORTED COMMAND answers in a row. After that, the control commands check the device.
const ABORTS: u8 = 3;

/// All that the tables look at, apart from the device's claims and its Control mode page.
#[derive(PartialEq, Eq, Hash)]
struct RuleKey {
    command: Arc<str>,
    protect_code: u8,
    bytchk: u8,
    situation: Situation,
    status: Status,
    /// The sense code, and whether it is that of a deferred error.
    sense: Option<(SenseCode, bool)>,
}

/// The ATO bit of a Control mode page.
pub(super) fn ato(control: &[u8]) -> bool {
    bytes::flag(control, 5, 7)
}

/// What a case knows of the medium.
#[derive(Default)]
pub(super) struct Model {
    pub shadow: Shadow,
    /// A cache of what the tables say. It is valid for the I_T nexus and the Control mode page in `rules_hold_for`.
    rules: HashMap<RuleKey, Rc<Rule>>,
    rules_hold_for: Option<(Nexus, Arc<Buffer>)>,
    aborts: u8,
    /// The LBA and the number of blocks of each probe that was sent since the present group of commands began.
    pub probed: Vec<(u64, u64)>,
    /// The block at which the latest failure showed.
    pub failed_at: Option<u64>,
    /// A random sequence is running. It does not report again what other cases have already found.
    pub avoids_known_faults: bool,
}

impl Rules for Judge<'_, '_, '_> {
    fn rule(&mut self, situation: Situation) -> Result<Rc<Rule>, Stop> {
        let (answer, field) = (self.answer(), |name: &str| self.outgoing.get(name).unwrap_or(0) as u8);
        let key = RuleKey {
            command: self.outgoing.command.as_ref().map(|command| command.name.clone()).unwrap_or_default(),
            protect_code: field("protect"),
            bytchk: field("bytchk"),
            situation,
            status: answer.status,
            sense: answer.sense.as_ref().map(|sense| (sense.code, sense.deferred)),
        };
        if let Some(rule) = self.session.model.rules.get(&key) {
            return Ok(rule.clone());
        }
        let id = match situation.side {
            Side::Medium => "sbc/rdprotect",
            Side::DataOut => "sbc/wrprotect",
            Side::Compared => "sbc/compare",
        };
        let table = self.session.context.suites.tables.get(id);
        let table = table.ok_or_else(|| Stop::Error(format!("the table `{id}` is missing")))?;
        let cells = self.log.observations.cells.len();
        let Ruling { allowed, requirement } = self.rule_by_table(table, &inputs(situation), &[])?;
        self.log.observations.cells.truncate(cells);
        let rule = Rc::new(Rule {
            allow: allowed.clone(),
            is_mandatory: self.severity(requirement.as_deref()) == Verdict::Fail,
            requirement: requirement.map(|requirement| requirement.id.clone()).unwrap_or_default(),
        });
        self.session.model.rules.insert(key, rule.clone());
        Ok(rule)
    }
}

/// What a written case would put under `given`.
fn inputs(Situation { oddity, is_escaped, is_beside_escape, .. }: Situation) -> [(Arc<str>, Term); 5] {
    let field = match oddity {
        Some(Oddity::Wrong(field)) => field.word(),
        Some(Oddity::Data) => "data",
        Some(Oddity::Masked | Oddity::Unmapped) | None => "none",
    };
    [
        ("field", Value::word(field)),
        ("escaped", is_escaped.into()),
        ("beside_escape", is_beside_escape.into()),
        ("masked", (oddity == Some(Oddity::Masked)).into()),
        ("unmapped", (oddity == Some(Oddity::Unmapped)).into()),
    ]
    .map(|(name, value)| (name.into(), value.into()))
}

impl Session<'_, '_> {
    pub(super) fn settings(&mut self) -> Result<DiskSettings, Stop> {
        let nexus = self.route.nexus;
        let device = &mut self.units[self.route.unit].device;
        let control = modes::current(device, nexus, ModePart::Page(CONTROL))?.unwrap_or_default();
        let provisioning = vpd::page(device, PROVISIONING)?.unwrap_or_default();
        let (state, ato) = (device.state(), ato(&control.user));
        let protection =
            state.capacity.protection.filter(|_| state.is_disk() && state.block_length() >= state.intervals());
        let protection =
            protection.ok_or_else(|| Stop::not_applicable("only a formatted disk has a modelled medium"))?;
        if bytes::flag(&control.user, 5, 5) && state.interval().is_some() {
            return Err(Stop::not_applicable("the medium is not modelled with ATMPE=1"));
        }
        if self.model.rules_hold_for.as_ref().is_none_or(|(old_nexus, old)| (*old_nexus, old) != (nexus, &control)) {
            self.model.rules.clear();
            self.model.rules_hold_for = Some((nexus, control));
        }
        let interval_length = state.interval().unwrap_or(state.block_length());
        let intervals = state.block_length() / interval_length;
        let unmapped_data = match provisioning.user.get(5).map_or(0, |byte| byte >> 2 & 0b111) {
            0b000 => UnmappedData::Unspecified,
            lbprz if lbprz & 1 == 1 => UnmappedData::Zeros,
            _ => UnmappedData::Pattern,
        };
        Ok(DiskSettings { protection, intervals, interval_length, ato, unmapped_data })
    }
}

impl Judge<'_, '_, '_> {
    /// Updates the shadow with the command and its reply. With `is_scored`, the reply is first checked against
    /// the shadow.
    pub(super) fn observe(&mut self, buffers: &Buffers, is_scored: bool, if_refused: Option<Stop>) -> Result<(), Stop> {
        if is_scored {
            self.log.explain(|| "allowed: what the tables allow, given all that the case has written".into());
        }
        if self.session.route.unit != self.session.subject {
            return if is_scored { Err(Stop::error("only the target's medium is modelled")) } else { Ok(()) };
        }
        let (outgoing, answer) = (self.outgoing, self.answer());
        let (modelled, data_out) =
            buffers.plain_write.as_ref().map_or((outgoing, &buffers.out), |plain| (&plain.outgoing, &plain.data));
        let command = modelled.command.as_deref();
        let access = command.and_then(|command| Access::decode(command, |name| modelled.get(name), data_out));
        let Some(access) = access else {
            // The shadow does not model this command, so the blocks that it may write become unknown.
            let effect =
                self.session.unit().device.admit(&Io::writing(&outgoing.cdb, &data_out.wire())).unwrap_or_default();
            effect
                .writes
                .iter()
                .for_each(|blocks| self.session.model.shadow.forget(blocks.start, blocks.end - blocks.start));
            if matches!(outgoing.cdb.first(), Some(&(op::MODE_SELECT_6 | op::MODE_SELECT_10))) {
                self.session.model.shadow.forget_disks_tags();
            }
            if self.session.state().is_stale {
                self.session.model.shadow = Shadow::default();
            }
            return if is_scored {
                Err(Stop::error("`modelled` needs a command that reads, writes or verifies blocks"))
            } else {
                Ok(())
            };
        };
        let settings = self.session.settings()?;
        let (mut shadow, data_in) = (std::mem::take(&mut self.session.model.shadow), &self.incoming.data);
        let verdict = if is_scored { shadow.judge(&access, settings, self, answer, data_in) } else { Ok(None) };
        shadow.update(&access, settings, answer);
        self.session.model.shadow = shadow;
        match verdict? {
            Some(violation) => self.violated(violation, &access, if_refused),
            None => {
                self.session.model.aborts = 0;
                if is_scored {
                    self.log.observations.pass(self.scored_by_shadow(&access), true);
                    self.uphold_modelled(&access, settings.ato);
                    self.note_scope(&Outcomes::new(Vec::new(), Vec::new()));
                }
                Ok(())
            }
        }
    }

    /// Notes the parts of a reply that the shadow has checked. A random sequence has no use for that.
    fn uphold_modelled(&mut self, access: &Access<'_>, ato: bool) {
        if self.session.model.avoids_known_faults {
            return;
        }
        self.log.observations.uphold(Aspect::Status);
        if access.operation == Operation::Read && self.answer().is_good() {
            let has_pi = !self.incoming.data.pi.is_empty();
            let fields = PiField::ALL.into_iter().filter(|&field| has_pi && (ato || field == PiField::Guard));
            let aspects = [Aspect::Length, Aspect::Data].into_iter().chain(fields.map(score::aspect_of));
            aspects.for_each(|aspect| self.log.observations.uphold(aspect));
        }
    }

    /// The requirement that is credited when the shadow allows a reply. If the step has its own expectations, they
    /// score the status. The shadow then adds only the rule that blocks are read as they were stored.
    fn scored_by_shadow(&self, access: &Access<'_>) -> Option<Arc<Requirement>> {
        let tests = &self.session.instance.case.tests;
        match tests.iter().find(|requirement| *requirement.id == *STORED) {
            Some(stored) => (access.operation == Operation::Read).then(|| stored.clone()),
            None if self.log.observations.records.back().is_some_and(|record| record.allowed.is_some()) => None,
            None => tests.first().cloned(),
        }
    }

    /// Whether the disk has refused an optional feature of the command, such as FUA or UNMAP.
    fn has_declined(&self) -> bool {
        let answer = &self.incoming.response.answer;
        let is_set = |flag: &str| self.outgoing.get(flag) == Some(1);
        let is_write = self.outgoing.command.as_ref().is_some_and(|command| command.is("write"));
        let has_option = ["fua", "dpo", "unmap"].into_iter().any(is_set) || (is_write && is_set("bytchk"));
        let is_unmap = self.outgoing.command.as_ref().is_some_and(|command| command.parameters().is_some());
        (has_option
            && [asc::INVALID_COMMAND_OPERATION_CODE, asc::INVALID_FIELD_IN_CDB]
                .into_iter()
                .any(|asc| answer.is(SenseKey::ILLEGAL_REQUEST, asc)))
            || (is_unmap && answer.is(SenseKey::ILLEGAL_REQUEST, asc::INVALID_FIELD_IN_PARAMETER_LIST))
            || answer
                .code()
                .is_some_and(|code| (code.asc, code.ascq) == asc::qualified::ORWRITE_GENERATION_DOES_NOT_MATCH)
    }

    fn violated(&mut self, violation: Violation, access: &Access<'_>, if_refused: Option<Stop>) -> Result<(), Stop> {
        let is_about_contents = violation.allowed.is_none();
        if let Some(allowed) = violation.allowed {
            let declined = self.has_declined().then(|| {
                Stop::not_applicable(format!("the device does not offer this: {}", self.incoming.response.answer))
            });
            let is_aborted = self.session.units[self.session.subject].device.condition(&self.incoming.response.answer)
                == Some(Condition::Aborted);
            if self.session.model.avoids_known_faults && is_aborted && self.session.model.aborts < ABORTS {
                self.session.model.aborts += 1;
                return Ok(());
            }
            if let Some(stop) = declined.or(if_refused).or_else(|| self.stop_for_device_condition()) {
                return Err(stop);
            }
            self.log
                .observations
                .records
                .back_mut()
                .into_iter()
                .for_each(|record| record.allowed = Some(allowed.clone()));
        }
        // Forget these blocks, so that later commands are not blamed for what this one has left in them.
        self.session.model.shadow.forget(access.lba, access.blocks);
        self.session.model.failed_at = Some(violation.lba);
        let requirement = self.session.context.suites.requirements.get(&violation.requirement).cloned();
        // Wrong contents may also come from a known fault in how any block is stored.
        let known = &self.session.units[self.session.subject].known_faults;
        let finder = known.finder_of(&violation.requirement).or(known.finder_of(STORED).filter(|_| is_about_contents));
        let Some(finder) = finder.filter(|_| self.session.model.avoids_known_faults) else {
            return self.breach(requirement, violation.wrong);
        };
        // The sequence goes on to look for other faults, but it can no longer pass.
        if self.severity(requirement.as_deref()) == Verdict::Fail {
            self.log.observations.known_failure.get_or_insert_with(|| finder.clone());
        }
        Ok(())
    }
}
