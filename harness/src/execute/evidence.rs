//! Collects what a case has observed, and turns that into its verdict and the evidence in the report.

use super::command::Outgoing;
use super::facts::{self, Notes, Sent};
use super::session::Route;
use super::shell;
use super::{Repeat, Unit};
use crate::device::buffer::{Buffer, mix};
use crate::device::{Answer, Completion, Consent, Effect, Io, Nexus};
use crate::language::suite::{Instance, Requirement};
use crate::score::Wrong;
use crate::sequence::Finder;
use crate::stop::Stop;
use piconform_reports::facts::{Aspect, Recurrence};
use piconform_reports::{Case, Cell, Exchange, Scope, SkipKind, Verdict};
use piconform_scsi::{bytes, op};
use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

/// A case that loops can send very many commands. Its report keeps only this number of the latest ones.
const EXCHANGES: usize = 200;
/// The report keeps fewer commands if their data-out buffers together exceed this number of bytes.
const EXCHANGE_BYTES: usize = 16 << 20;

/// A command that a step sent. It is formatted as text only if a report needs it.
#[derive(Clone)]
pub(super) struct Record {
    route: Route,
    outgoing: Outgoing,
    data_out: Arc<Buffer>,
    data_in: usize,
    /// The error is the fault of the path, as text.
    reply: Result<RecordedReply, String>,
    /// Text that follows the command's fields in the report, such as which field of the PI was corrupted.
    pub remark: String,
    pub allowed: Option<Arc<str>>,
    pub in_table: bool,
    pub notes: Notes,
}

#[derive(Clone)]
struct RecordedReply {
    answer: Answer,
    raw_sense: Vec<u8>,
    /// The earlier replies, after each of which the command was sent again.
    retried: Vec<String>,
}

impl Record {
    pub fn new(
        route: Route,
        outgoing: &Outgoing,
        data_out: Arc<Buffer>,
        data_in: usize,
        result: &Result<Completion, Stop>,
        notes: Notes,
    ) -> Self {
        let reply = result
            .as_ref()
            .map(|completion| RecordedReply {
                answer: completion.answer.clone(),
                raw_sense: completion.reply.sense.clone(),
                retried: completion.retried.clone(),
            })
            .map_err(Stop::to_string);
        Self {
            route,
            outgoing: outgoing.clone(),
            data_out,
            data_in,
            reply,
            remark: String::new(),
            allowed: None,
            in_table: false,
            notes,
        }
    }

    pub(super) fn exchange(&self, units: &[Unit<'_>]) -> Exchange {
        let Outgoing { command, cdb, .. } = &self.outgoing;
        let command =
            command.as_ref().map_or_else(|| "CDB".into(), |command| command.describe(cdb, &self.data_out.user));
        let (got, sense, retried) = match &self.reply {
            Ok(reply) => (reply.answer.to_string(), bytes::hex(&reply.raw_sense), reply.retried.clone()),
            Err(fault) => (fault.clone(), String::new(), Vec::new()),
        };
        let via = if self.route.nexus == Nexus::Second { "second" } else { units[self.route.unit].device.role() };
        let allowed = self.allowed.clone().unwrap_or_default();
        Exchange {
            command: command + &self.remark,
            cdb: bytes::hex(cdb),
            via: via.to_owned(),
            allowed,
            got,
            sense,
            retried,
            ..Exchange::default()
        }
    }

    fn as_sent(&self, units: &[Unit<'_>]) -> Sent<'_> {
        let answer = self.reply.as_ref().ok().map(|reply| &reply.answer);
        Sent::new((&self.outgoing, &self.data_out), answer, &self.notes, self.route, units)
    }

    /// Whether this command has made a reservation.
    pub(super) fn has_reserved(&self) -> bool {
        const RESERVE_ACTION: u8 = 0x01;
        let reserves = match self.outgoing.cdb[..] {
            [op::PERSISTENT_RESERVE_OUT, action, ..] => action & 0x1F == RESERVE_ACTION,
            [code, ..] => code == op::RESERVE_6 || code == op::RESERVE_10,
            [] => false,
        };
        reserves && self.reply.as_ref().is_ok_and(|reply| reply.answer.is_good())
    }

    fn effect(&self, units: &[Unit<'_>]) -> Effect {
        units[self.route.unit].device.effect_of(&Io::writing(&self.outgoing.cdb, &self.data_out.wire()))
    }

    fn sg_raw(&self, units: &[Unit<'_>], data_file: &Path) -> String {
        let mut line = String::from("sg_raw");
        if !self.data_out.user.is_empty() {
            line += &format!(" -s {} -i {}", self.data_out.wire_len(), shell::quote(&data_file.to_string_lossy()));
        }
        if self.data_in > 0 {
            line += &format!(" -r {}", self.data_in);
        }
        // sg_raw takes an unknown 16-byte CDB for NVMe unless it is told.
        let device = units[self.route.unit].node().filter(|_| self.route.nexus == Nexus::First).unwrap_or("/dev/sgN");
        format!("{line} --cmdset=1 {} {}", shell::quote(device), bytes::hex(&self.outgoing.cdb))
    }
}

struct Breach {
    verdict: Verdict,
    requirement: Option<Arc<Requirement>>,
    wrong: Wrong,
    /// The latest commands up to the one at fault, and how many had been sent in all.
    records: VecDeque<Record>,
    sent: usize,
}

/// What one case has sent and observed so far.
#[derive(Default)]
pub(crate) struct Observations {
    /// The latest commands.
    pub(super) records: VecDeque<Record>,
    /// How many commands the steps have sent.
    pub(super) sent: usize,
    /// A step has reset a unit, or cut its power.
    pub(super) has_reset: bool,
    /// What the case has seen of protection information. The runner adds the format.
    pub seen: Scope,
    /// The values of the case's variables when it sent the FORMAT UNIT that enters its format.
    pub numbers_at_format: Option<Vec<Option<i64>>>,
    /// Whether the disk was formatted during the case, and how long the case took. The runner fills these in.
    pub has_formatted: bool,
    pub duration: Duration,
    /// How many commands its sequences have sent.
    pub in_sequences: u64,
    /// A reply in a sequence has failed a requirement that this other case has already found to be broken.
    pub(super) known_failure: Option<Finder>,
    /// A suite that shows the failure of a sequence.
    replay: Option<String>,
    pub(super) cells: Vec<Cell>,
    scored: Vec<Arc<str>>,
    checked: bool,
    /// The first failure or, if there is none, the first warning.
    breach: Option<Breach>,
}

/// What the result of a case needs in addition to its [`Observations`].
pub(crate) struct Evidence<'a> {
    pub strict: bool,
    pub repeat: Option<&'a Repeat>,
    /// The disk will not be in the case's format when the run has ended.
    pub needs_format: bool,
    /// Where the data files of the `sg_raw` commands go, if they are wanted.
    pub data_dir: Option<&'a Path>,
    /// The requirement of steps without an expectation, which nearly every case has.
    pub default_requirement: Option<&'a str>,
}

impl Observations {
    pub(super) fn record(&mut self, record: Record) {
        if self.records.len() == EXCHANGES {
            self.records.pop_front();
        }
        let size = |record: &Record| record.data_out.wire_len() + record.outgoing.parameters.len();
        if size(&record) > EXCHANGE_BYTES / EXCHANGES {
            let mut bytes = size(&record) + self.records.iter().map(size).sum::<usize>();
            while bytes > EXCHANGE_BYTES
                && let Some(oldest) = self.records.pop_front()
            {
                bytes -= size(&oldest);
            }
        }
        self.records.push_back(record);
        self.sent += 1;
    }

    pub(super) fn pass(&mut self, requirement: Option<Arc<Requirement>>, checked: bool) {
        self.checked |= checked;
        self.scored
            .extend(requirement.map(|requirement| requirement.id.clone()).filter(|id| !self.scored.contains(id)));
    }

    pub(super) fn breach(&mut self, verdict: Verdict, requirement: Option<Arc<Requirement>>, wrong: Wrong) {
        self.records.back_mut().into_iter().for_each(|record| record.notes.broken.push(wrong.lapse.aspect.clone()));
        self.pass(requirement.clone(), true);
        if self.breach.as_ref().is_none_or(|earlier| earlier.verdict == Verdict::Warn && verdict == Verdict::Fail) {
            self.breach = Some(Breach { verdict, requirement, wrong, records: self.records.clone(), sent: self.sent });
        }
    }

    /// Notes that a part of the latest reply was checked, and was right.
    pub(super) fn uphold(&mut self, aspect: Aspect) {
        if let Some(record) = self.records.back_mut().filter(|record| !record.notes.upheld.contains(&aspect)) {
            record.notes.upheld.push(aspect);
        }
    }

    /// Notes an event, such as a reset, after the latest command.
    pub(super) fn note_event(&mut self, name: &'static str) {
        self.records.back_mut().into_iter().for_each(|record| record.notes.events.push(name));
    }

    /// How many commands and events there have been since this many commands had been sent.
    pub(super) fn steps_since(&self, sent: usize) -> usize {
        let count = self.sent.saturating_sub(sent);
        count + self.records.iter().rev().take(count + 1).map(|record| record.notes.events.len()).sum::<usize>()
    }

    /// Whether a requirement is broken.
    pub fn has_breach(&self) -> bool {
        self.breach.is_some()
    }

    /// Whether any of its latest commands needs the consent to format.
    pub fn may_format(&self, units: &[Unit<'_>]) -> bool {
        self.has_formatted || self.records.iter().any(|record| record.effect(units).needs == Consent::Format)
    }

    pub(super) fn broken_requirement(&self) -> Option<Arc<str>> {
        Some(self.breach.as_ref()?.requirement.as_ref()?.id.clone())
    }

    pub(super) fn add_replay(&mut self, remark: &str, recurrence: Recurrence, suite: String) {
        if let Some(Breach { wrong, .. }) = &mut self.breach {
            wrong.reason += &format!(". {remark}");
            wrong.lapse.recurrence = Some(recurrence);
        }
        self.replay = Some(suite);
    }

    /// Builds the result of a case that ended with `end`. Also returns an error message if a data file could not be
    /// written.
    pub fn into_case(
        mut self,
        instance: &Instance,
        end: Result<(), Stop>,
        units: &[Unit<'_>],
        evidence: &Evidence<'_>,
    ) -> (Case, Option<String>) {
        let mut case = unscored(instance, Verdict::Pass, None);
        let mut at_fault = None;
        (case.random_commands, case.replay) = (self.in_sequences, self.replay.take());
        if let Some(Finder { case: by, requirement }) =
            self.known_failure.take().filter(|_| self.breach.is_none() && end.is_ok())
        {
            let reason = format!("some replies were wrong in a way that {by} has already found ({requirement})");
            (case.verdict, case.reason) = (Verdict::Blocked, Some(reason.into()));
            return (Case { blocked_by: Some(by), requirement: Some(requirement), ..case }, None);
        }
        match (self.breach.take(), end) {
            (None, Ok(())) if self.checked => {}
            (None, Ok(())) => {
                return (skipped(instance, SkipKind::NotApplicable, "none of its checks applies to this device"), None);
            }
            (None, Err(Stop::Skip(kind, reason))) => return (skipped(instance, kind, &reason), None),
            (None, Err(stop @ Stop::Interrupted)) => {
                let random_commands = self.in_sequences;
                return (Case { random_commands, ..skipped(instance, SkipKind::Setup, &stop.to_string()) }, None);
            }
            (Some(warning), Err(stop @ (Stop::Error(_) | Stop::Suspect(_) | Stop::Fault(_) | Stop::Reset)))
                if !evidence.strict =>
            {
                let broken =
                    warning.requirement.map(|requirement| format!(" of {}", requirement.id)).unwrap_or_default();
                let reason = format!("{stop}. Before that, there was a warning{broken}: {}", warning.wrong.reason);
                (case.verdict, case.reason) = (Verdict::Error, Some(reason.into()));
            }
            (Some(breach), _) => {
                case.verdict = if evidence.strict { Verdict::Fail } else { breach.verdict };
                (case.requirement, case.reason) =
                    (breach.requirement.map(|requirement| requirement.id.clone()), Some(breach.wrong.reason.into()));
                case.lapse = Some(Box::new(breach.wrong.lapse));
                (self.records, self.sent, at_fault) = (breach.records, breach.sent, Some(breach.sent));
            }
            (None, Err(stop)) => (case.verdict, case.reason) = (Verdict::Error, Some(stop.to_string().into())),
        }
        if case.verdict != Verdict::Error {
            let is_specific =
                |id: &Arc<str>| Some(&**id) != evidence.default_requirement || case.requirement.as_ref() == Some(id);
            if self.scored.iter().any(is_specific) {
                self.scored.retain(is_specific);
            }
            self.cells.sort();
            self.cells.dedup();
            (case.tests, case.cells) = (self.scored, self.cells);
        }
        if case.verdict != Verdict::Pass || case.random_commands == 0 {
            let commands: Vec<Sent<'_>> = self.records.iter().map(|record| record.as_sent(units)).collect();
            case.steps = facts::steps(&commands, case.lapse.is_some());
        }
        if case.verdict == Verdict::Pass {
            case.exchanges = self
                .records
                .iter()
                .filter(|record| record.in_table && case.random_commands == 0)
                .map(|record| record.exchange(units))
                .collect();
            return (case, None);
        }
        let mut write_error = None;
        let stem = format!("{:012x}", mix(0, [&*units[0].address, &instance.id].concat().as_bytes()) >> 16);
        for (number, record) in (self.sent + 1 - self.records.len()..).zip(&self.records) {
            let name = format!("{stem}-{number}.bin");
            let file = evidence.data_dir.unwrap_or(Path::new("")).join(name);
            if evidence.data_dir.is_some()
                && !record.data_out.user.is_empty()
                && let Err(cause) = std::fs::write(&file, record.data_out.wire())
            {
                write_error = Some(format!("cannot write {}: {cause}", file.display()));
            }
            case.exchanges.push(Exchange {
                sg_raw: Some(record.sg_raw(units, &file)),
                harm: Some(record.effect(units).harm()),
                at_fault: at_fault == Some(number),
                ..record.exchange(units)
            });
        }
        if let Some((suite, folder)) = case.replay.as_ref().zip(evidence.data_dir) {
            let file = folder.join(format!("{stem}.yaml"));
            write_error = std::fs::write(&file, suite)
                .err()
                .map(|cause| format!("cannot write {}: {cause}", file.display()))
                .or(write_error);
        }
        let consents = self.records.iter().map(|record| record.effect(units).needs);
        // The repeat command also runs the case's prerequisites, which write. Commands that have been dropped from the
        // records may have written too.
        let may_write = !instance.case.rests_on.is_empty() || self.sent > self.records.len() || self.has_reset;
        let least = if may_write || units[0].state().is_tape() { Consent::Write } else { Consent::None };
        let formats = evidence.needs_format || self.has_formatted;
        let needs = if formats { Consent::Format } else { consents.fold(least, Consent::max) };
        case.repeat = evidence.repeat.map(|repeat| repeat.line(instance, needs));
        (case, write_error)
    }
}

/// The result of a case that was not run, or not to its end. It names the requirements that it would have tested.
pub(crate) fn unscored(instance: &Instance, verdict: Verdict, reason: Option<Arc<str>>) -> Case {
    Case {
        id: instance.id.clone(),
        verdict,
        title: instance.case.title.clone(),
        file: instance.case.place.clone(),
        tests: instance.case.tests.iter().map(|requirement| requirement.id.clone()).collect(),
        requirement: None,
        reason,
        skip: None,
        blocked_by: None,
        cells: Vec::new(),
        exchanges: Vec::new(),
        steps: Vec::new(),
        lapse: None,
        repeat: None,
        replay: None,
        random_commands: 0,
        baseline: None,
        seconds: 0.0,
    }
}

pub(crate) fn skipped(instance: &Instance, kind: SkipKind, reason: &str) -> Case {
    Case { skip: Some(kind), ..unscored(instance, Verdict::Skip, Some(reason.into())) }
}
