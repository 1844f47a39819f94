//! Turns the commands of a case into the typed facts of its result. They are read from the bytes that were sent, so they
//! hold for any suite.

mod flaws;
mod modes;
mod tape;

pub(super) use modes::ModePages;
use modes::{Modes, slot};

use super::command::Outgoing;
use super::scatter::PlainWrite;
use super::session::{Route, Session};
use crate::device::buffer::{Buffer, PiLayout};
use crate::device::{Answer, EffectKind, Io, Nexus};
use crate::execute::Unit;
use crate::language::suite::Edition;
use crate::language::suite::layout::{PROTECT, Structure};
use piconform_reports::facts::{Aspect, Fact, Facts, Reply, Step, Value, Word};
use piconform_scsi::bytes;
use piconform_scsi::field::Field;
use smallvec::SmallVec;
use std::cell::OnceCell;
use std::ops::Range;
use std::sync::Arc;

/// Fields that say where or how much. Other facts describe them.
const EXTENT_FIELDS: [&str; 5] = ["blocks", "length", "ranges", "data_offset", "partition"];
/// Of the fields that are wider than a byte, only these choose a behaviour.
const WIDE_FIELDS: [&str; 3] = ["app_mask", "count", "allocation_length"];
/// A tape's block is known by this many of its first bytes.
const START_LEN: usize = 8;

/// The standard's name of a field, and its value as the standard writes it.
fn named(name: &str, field: Field, value: u64) -> (Arc<str>, Value) {
    let value = match field.width() {
        width @ 2..=4 if name != "exponent" => Value::Bits(value as u8, width as u8),
        _ if name == "count" => Value::Number(field.signed(value)),
        _ => value.into(),
    };
    (name.to_ascii_uppercase().into(), value)
}

/// The state of a device while it ran a command.
#[derive(Clone)]
pub(super) struct Setting {
    /// `None` for a tape.
    protection: Option<u8>,
    intervals: usize,
    block_length: usize,
    last_lba: u64,
    protect: bool,
    /// GRD_CHK, APP_CHK and REF_CHK.
    checks: [bool; 3],
    no_pi_chk: bool,
    pi_layout: PiLayout,
    has_draft_crc: bool,
    pub modes: Arc<Modes>,
}

impl Setting {
    fn interval_length(&self) -> usize {
        self.block_length / self.intervals
    }
}

/// What a record needs, besides its command and its reply, to give its facts.
#[derive(Clone)]
pub(super) struct Notes {
    pub setting: Setting,
    /// The fields that a MODE SELECT asks to change.
    selected: Vec<(Arc<str>, Value)>,
    /// For WRITE SCATTERED, the WRITE that stores the same blocks.
    pub plain_write: Option<Arc<PlainWrite>>,
    /// The first bytes that came back.
    start: SmallVec<[u8; START_LEN]>,
    pub upheld: Vec<Aspect>,
    pub broken: Vec<Aspect>,
    /// The names of the events that followed it, such as a reset.
    pub events: Vec<&'static str>,
}

impl Session<'_, '_> {
    /// Takes note of a page that a step has read.
    pub(super) fn note_page(&mut self, layout: &Arc<Structure>, bytes: &Arc<Buffer>) {
        let (slot, unit) = (slot(self.route.nexus, self.state().is_tape()), self.unit());
        unit.modes.saw(layout, slot, bytes, unit.device.has_changed_modes());
    }

    /// Takes note of a command that has just ended.
    pub(super) fn notes(&mut self, cdb: &[u8], data_out: &[u8], is_good: bool, data_in: &[u8]) -> Notes {
        let (nexus, pi_layout) = (self.route.nexus, self.pi_layout);
        let unit = self.unit();
        let slot = slot(nexus, unit.state().is_tape());
        if !unit.device.has_changed_modes() {
            unit.modes.revert();
        }
        let (modes, selected) = (unit.modes.in_force(slot), unit.modes.select(slot, cdb, data_out, is_good));
        let (state, claims) = (unit.state(), &unit.state().protection);
        let setting = Setting {
            protection: state.capacity.protection.filter(|_| state.is_disk()).map(|own| own.number()),
            intervals: state.interval().map_or(1, |interval| (state.block_length() / interval).max(1)),
            block_length: state.block_length(),
            last_lba: state.capacity.last_lba,
            protect: state.protect,
            checks: [claims.grd_chk, claims.app_chk, claims.ref_chk],
            no_pi_chk: claims.no_pi_chk,
            pi_layout,
            has_draft_crc: unit.editions.contains(&Edition::Draft07_374),
            modes,
        };
        let start = SmallVec::from_slice(&data_in[..data_in.len().min(START_LEN)]);
        let (upheld, broken, events) = Default::default();
        Notes { setting, selected, plain_write: None, start, upheld, broken, events }
    }
}

/// A command of a case, as far as its facts need it.
pub(super) struct Sent<'s> {
    outgoing: &'s Outgoing,
    /// The command and the buffer that say which blocks it moves.
    transfer: (&'s Outgoing, &'s Buffer),
    answer: Option<&'s Answer>,
    notes: &'s Notes,
    setting: &'s Setting,
    unit: usize,
    via: Option<Value>,
    is_tape: bool,
    effect: Option<Word>,
    /// The blocks of a disk that it may write.
    writes: Vec<Range<u64>>,
    /// Its first LBA and its number of blocks.
    extent: Option<(u64, u64)>,
    /// The application tag, its mask and the first reference tag, if its CDB has them.
    tags: Option<[u64; 3]>,
    /// The true guard of each interval that it sends.
    guards: OnceCell<Vec<u64>>,
}

impl<'s> Sent<'s> {
    pub fn new(
        (outgoing, data_out): (&'s Outgoing, &'s Buffer),
        answer: Option<&'s Answer>,
        notes: &'s Notes,
        route: Route,
        units: &[Unit<'_>],
    ) -> Self {
        let device = &units[route.unit].device;
        let is_tape = device.state().is_tape();
        let transfer =
            notes.plain_write.as_deref().map_or((outgoing, data_out), |plain| (&plain.outgoing, &plain.data));
        let blocks = match transfer.0.get("blocks") {
            Some(0) if outgoing.cdb.len() == 6 => 256,
            blocks => blocks.unwrap_or(1),
        };
        let extent = transfer.0.get("lba").map(|lba| (lba, blocks));
        let admitted = device.admit(&Io::writing(&outgoing.cdb, &data_out.user)).unwrap_or_default();
        let is_whole = matches!(admitted.kind, EffectKind::FormatUnit | EffectKind::Sanitize);
        let effect = match admitted.kind {
            _ if is_whole || !admitted.writes.is_empty() => Some(Word::Writes),
            EffectKind::Records | EffectKind::ErasesTape => Some(Word::Writes),
            EffectKind::Stateful if is_tape => Some(Word::Moves),
            _ => extent.map(|_| Word::Reads),
        };
        let tag = |name| transfer.0.get(name);
        let role = Some(device.role()).filter(|role| !role.is_empty()).map(|role| Value::Name(role.clone()));
        Self {
            outgoing,
            transfer,
            answer,
            notes,
            setting: &notes.setting,
            unit: route.unit,
            via: (route.nexus == Nexus::Second).then(|| Word::SecondNexus.into()).or(role),
            is_tape,
            effect,
            writes: if is_whole { vec![Range { start: 0, end: u64::MAX }] } else { admitted.writes },
            extent,
            tags: tag("app_mask").map(|mask| [tag("app_tag").unwrap_or(0), mask, tag("ref_tag").unwrap_or(0)]),
            guards: OnceCell::new(),
        }
    }

    fn is(&self, kind: &str) -> bool {
        self.transfer.0.command.as_ref().is_some_and(|command| command.is(kind))
    }

    fn is_good(&self) -> bool {
        self.answer.is_some_and(Answer::is_good)
    }

    fn blocks_out(&self) -> &Buffer {
        self.transfer.1
    }

    /// Whether its reply can depend on what the medium holds.
    fn looks_at_blocks(&self) -> bool {
        match self.effect {
            Some(Word::Moves) => self.outgoing.get("length").is_some(),
            _ => self.extent.is_some() && !["write", "write_same", "unmap", "cache"].iter().any(|kind| self.is(kind)),
        }
    }

    /// The latest of the earlier commands that wrote what this one looks at, or tried to. The flag says that this one
    /// has returned its data.
    fn writer(&self, earlier: &[Self]) -> Option<(usize, bool)> {
        let is_writer = |sent: &Self| sent.unit == self.unit && sent.effect == Some(Word::Writes);
        let latest = |fits: &dyn Fn(&Self) -> bool| earlier.iter().rposition(|sent| is_writer(sent) && fits(sent));
        let found = match self.extent {
            None if !self.is_tape => latest(&|sent| sent.writes.iter().any(|range| range.end == u64::MAX)),
            _ if !self.looks_at_blocks() => None,
            Some((lba, blocks)) => {
                latest(&|sent| sent.writes.iter().any(|own| own.start < lba.saturating_add(blocks) && lba < own.end))
            }
            None => {
                let source = latest(&|sent| sent.has_sent(&self.notes.start)).map(|at| (at, true));
                return source.or_else(|| Some((latest(&|sent| !sent.blocks_out().user.is_empty())?, false)));
            }
        };
        found.map(|at| (at, false))
    }

    fn describe_fields(&self, facts: &mut Facts) {
        let Some(command) = &self.outgoing.command else {
            let name = format!("the command {}h", bytes::hex(&self.outgoing.cdb[..self.outgoing.cdb.len().min(1)]));
            return facts.set(Fact::Command, Value::Name(name.into()));
        };
        facts.set(Fact::Command, Value::Name(command.title.as_str().into()));
        let parameters = command.parameters().into_iter().flat_map(|structure| &structure.fields);
        for (name, field) in command.fields.iter().chain(parameters) {
            let value = self.outgoing.get(name).unwrap_or(0);
            if name.ends_with(PROTECT) && Some(*field) == command.field(PROTECT) {
                facts.set(Fact::ProtectField, Value::Name(name.to_ascii_uppercase().into()));
                facts.set(Fact::Protect, Value::Bits(value as u8, field.width().min(8) as u8));
            } else if value != 0
                && !EXTENT_FIELDS.contains(&&**name)
                && (WIDE_FIELDS.contains(&&**name) || (field.width() <= 8 && !name.ends_with("_length")))
            {
                let (name, value) = named(name, *field, value);
                facts.set(Fact::Field(name), value);
            }
        }
        for (name, value) in &self.notes.selected {
            // A field that is cleared must not look like one that is left alone.
            facts.set(Fact::Field(name.clone()), if value.number() == 0 { Value::Bits(0, 1) } else { value.clone() });
        }
    }

    fn describe_extent(&self, facts: &mut Facts) {
        let Some((lba, blocks)) = self.extent else { return };
        let last = lba.saturating_add(blocks.saturating_sub(1));
        facts.set(Fact::Blocks, blocks);
        facts.set(Fact::BlockLength, self.setting.block_length as u64);
        facts.set(Fact::LastLba, last >= self.setting.last_lba);
        facts.set(Fact::HighLba, last >> 32 > 0);
        facts.set(Fact::Crosses, (lba ^ last).checked_ilog2().map_or(0, |bit| 1_u64 << bit));
        let (intervals, is_type_2) = (self.setting.intervals as u64, self.setting.protection == Some(2));
        if let Some([.., first]) = self.tags.filter(|_| is_type_2) {
            facts.set(Fact::OwnRefTag, first != lba & 0xFFFF_FFFF);
            facts.set(Fact::RefTagWraps, first.saturating_add(blocks.saturating_mul(intervals)) > 1 << 32);
        } else if self.setting.protection == Some(1) {
            facts.set(Fact::RefTagWraps, lba >> 32 != last >> 32);
        }
    }

    fn facts(&'s self, earlier: &'s [Self]) -> Facts {
        let (mut facts, setting) = (Facts::default(), self.setting);
        self.describe_fields(&mut facts);
        let optional = [
            (Fact::Effect, self.effect.map(Value::from)),
            (Fact::Reply, self.answer.map(|answer| Value::Reply(reply(answer)))),
            (Fact::Via, self.via.clone()),
            (Fact::ProtectionType, setting.protection.map(|number| u64::from(number).into())),
            (Fact::Claim("PROTECT".into()), (!setting.protect && !self.is_tape).then(|| false.into())),
        ];
        let modes = setting.modes.fields.iter().map(|(name, value)| (Fact::Mode(name.clone()), Some(value.clone())));
        for (fact, value) in optional.into_iter().chain(modes) {
            value.into_iter().for_each(|value| facts.set(fact.clone(), value));
        }
        if self.is_tape {
            self.describe_tape_blocks(&mut facts);
        } else {
            facts.set(Fact::Intervals, setting.intervals > 1);
            self.describe_extent(&mut facts);
            self.describe_flaws(earlier, &mut facts);
        }
        facts
    }
}

fn reply(answer: &Answer) -> Reply {
    let code = |sense: &piconform_scsi::sense::Sense| [sense.code.key.0, sense.code.asc, sense.code.ascq];
    match &answer.sense {
        Some(sense) if sense.deferred => Reply::Deferred(code(sense)),
        _ if answer.is_good() => Reply::Good,
        Some(sense) => Reply::Sense(code(sense)),
        None => Reply::Status(answer.status.0),
    }
}

/// The steps of a case. If it `has_failed`, the last is the one at fault.
pub(super) fn steps<'s>(commands: &'s [Sent<'s>], has_failed: bool) -> Vec<Step> {
    let (mut steps, mut index_of, mut before) = (Vec::new(), Vec::new(), None);
    let mut returned = Vec::new();
    for (at, sent) in commands.iter().enumerate() {
        let writer = sent.writer(&commands[..at]).map(|(writer, is_returned)| (index_of[writer], is_returned));
        let mut step = Step::default();
        (step.facts, step.writer, step.before) = (sent.facts(&commands[..at]).into(), writer.map(|own| own.0), before);
        step.upheld.extend(sent.notes.upheld.iter().filter(|aspect| !sent.notes.broken.contains(aspect)).cloned());
        returned.extend(writer.filter(|own| own.1).map(|(writer, _)| (steps.len(), writer)));
        index_of.push(steps.len());
        before = sent.effect.map(|_| steps.len()).or(before);
        steps.push(step);
        for event in &sent.notes.events {
            let mut step = Step::default();
            Arc::make_mut(&mut step.facts).set(Fact::Command, Value::Name((*event).into()));
            (step.before, before) = (before, Some(steps.len()));
            steps.push(step);
        }
    }
    let Some(last) = commands.last().filter(|last| last.is_tape) else { return steps };
    let unreported = tape::return_late_errors(&mut steps);
    for (reader, writer) in returned {
        let is_refused =
            steps[writer].facts.word(&Fact::Wrong).is_some() && steps[writer].facts.reply() != Some(Reply::Good);
        Arc::make_mut(&mut steps[reader].facts).set(Fact::RefusedData, is_refused);
    }
    // A flush that ends with GOOD only shows that the command before it has let a wrong CRC pass.
    if let Some(sender) = unreported.filter(|_| has_failed && last.is_good() && !last.looks_at_blocks()) {
        steps.truncate(sender + 1);
        steps[sender].upheld.clear();
    }
    steps
}
