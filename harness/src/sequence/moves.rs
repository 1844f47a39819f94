//! The moves of a sequence. Each can be sent, and written out as the ordinary step that sends the same bytes.

use crate::device::buffer::PiField;
use crate::language::expr::{Expr, Function, Query, Term, Value};
use crate::language::suite::layout::Command;
use crate::language::suite::mix::{CLOSE_STREAM, OPEN_STREAM, Sequence};
use crate::language::suite::step::{Cdb, Corruption, Payload, PiRecipe, Send};
use crate::language::suite::{Format, Instance};
use std::ops::Range;
use std::sync::Arc;

/// If a replay has at most this many moves, and some of them are sent at once, its suite repeats them [`ROUNDS`] times.
const REPEATED_UP_TO: usize = 100;
const ROUNDS: usize = 20;

#[derive(Clone, Debug)]
pub(crate) enum Move {
    Transfer(Transfer),
    /// One of the mix's events, with its `$roll`.
    Event {
        index: usize,
        roll: u32,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Transfer {
    pub command: Arc<Command>,
    pub lba: u64,
    pub blocks: u64,
    /// The other fields of the CDB, but for those that are zero by default.
    pub fields: Vec<(&'static str, u64)>,
    pub data: Option<Data>,
    /// The compare data of COMPARE AND WRITE is what the medium holds. Otherwise it is zeros.
    pub finds_match: bool,
    /// The application tag to send. With `None`, data that already has protection information keeps it.
    pub app_tag: Option<u16>,
    pub bit_flip: Option<BitFlip>,
    /// For WRITE SCATTERED, after how many blocks its second LBA range begins.
    pub scatter: Option<u64>,
    pub is_on_second_nexus: bool,
    /// Commands that follow one another and have the same number are sent at once. No two of them conflict.
    pub burst: u64,
}

/// The user data that a command sends.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Data {
    Noise { blocks: u64, salt: u32 },
    Fill { blocks: u64, byte: u8 },
    Repeated { blocks: u64, salt: u32 },
    Held { blocks: u64 },
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct BitFlip {
    pub block: u64,
    pub interval: usize,
    /// `None` for the user data.
    pub field: Option<PiField>,
    pub bit: u32,
    pub escapes: bool,
}

impl BitFlip {
    fn word(self) -> &'static str {
        self.field.map_or("data", PiField::word)
    }
}

/// A call with numbers, as a term and as it is written.
struct Call(Function, Vec<u64>);

impl Call {
    fn term(&self) -> Term {
        Expr::Call(self.0, self.1.iter().map(|&value| number(value)).collect()).into()
    }

    fn text(&self) -> String {
        format!("{}({})", self.0.word(), self.1.iter().map(u64::to_string).collect::<Vec<_>>().join(", "))
    }
}

fn number(value: impl Into<Value>) -> Term {
    value.into().into()
}

impl Transfer {
    /// A WRITE SCATTERED of two blocks, each in a range of its own.
    pub fn scattered_pair(command: &Arc<Command>, lba: u64, code: u64) -> Self {
        Self {
            command: command.clone(),
            lba,
            blocks: 2,
            fields: vec![("protect", code)],
            data: None,
            finds_match: false,
            app_tag: None,
            bit_flip: None,
            scatter: Some(1),
            is_on_second_nexus: false,
            burst: 0,
        }
    }

    pub fn range(&self) -> Range<u64> {
        self.lba..self.lba + self.blocks
    }

    pub fn needs_stream(&self) -> bool {
        self.command.is("stream")
    }

    /// The call that makes the data, and how often its result is repeated.
    fn data_call(&self, block_length: u64) -> Option<(Call, u64)> {
        Some(match self.data? {
            Data::Noise { blocks, salt } => (Call(Function::Noise, vec![blocks * block_length, salt.into()]), 1),
            Data::Fill { blocks, byte } => (Call(Function::Fill, vec![blocks * block_length, byte.into()]), 1),
            Data::Repeated { blocks, salt } => (Call(Function::Noise, vec![block_length, salt.into()]), blocks),
            Data::Held { blocks } => (Call(Function::Held, vec![self.lba, blocks]), 1),
        })
    }

    fn all_fields(&self) -> impl Iterator<Item = (&'static str, u64)> {
        [("lba", self.lba), ("blocks", self.blocks)].into_iter().chain(self.fields.iter().copied())
    }

    /// `stream` is the variable that holds the identifier of the open stream.
    pub fn to_send(&self, block_length: u64, stream: usize) -> Send {
        let stream = self.needs_stream().then(|| ("stream".into(), Query::Variable(stream, "stream".into()).into()));
        let data = self.data_call(block_length).map(|(call, times)| match times {
            1 => call.term(),
            _ => Expr::Call(Function::Repeat, vec![call.term(), number(times)]).into(),
        });
        let corruption = |bit_flip: BitFlip| Corruption {
            block: Some(number(bit_flip.block)),
            interval: Some(number(bit_flip.interval)),
            field: Some(Value::word(bit_flip.word()).into()),
            bit: Some(number(bit_flip.bit)),
            set: [None, bit_flip.escapes.then(|| number(u16::MAX)), bit_flip.escapes.then(|| number(u32::MAX))],
        };
        let pi = self.app_tag.map(|tag| PiRecipe { app_tag: Some(number(tag)), ..PiRecipe::default() });
        let held = || Expr::Call(Function::User, vec![Call(Function::Held, vec![self.lba, self.blocks]).term()]).into();
        Send {
            cdb: Cdb::Named(Value::Command(self.command.clone()).into()),
            with: self.all_fields().map(|(name, value)| (name.into(), number(value))).chain(stream).collect(),
            scatter: self.scatter.map(number),
            payload: Payload { data, pi, corrupt: self.bit_flip.map(corruption).into_iter().collect() },
            compare: self.finds_match.then(held),
            data_in: None,
            keep: None,
            timeout: None,
            score_absence: false,
            expect: Vec::new(),
            is_modelled: true,
        }
    }

    fn to_yaml(&self, block_length: u64) -> String {
        let mut fields: Vec<String> = self.all_fields().map(|(name, value)| format!("{name}: {value}")).collect();
        fields.extend(self.needs_stream().then(|| "stream: $stream".to_owned()));
        let mut keys = vec![format!("send: {}", self.command.name), format!("with: {{{}}}", fields.join(", "))];
        keys.extend(self.scatter.map(|cut| format!("scatter: {cut}")));
        keys.extend(self.is_on_second_nexus.then(|| "via: second".to_owned()));
        keys.extend(self.finds_match.then(|| format!("compare: 'user(held({}, {}))'", self.lba, self.blocks)));
        keys.extend(self.data_call(block_length).map(|(call, times)| match times {
            1 => format!("data: '{}'", call.text()),
            _ => format!("data: 'repeat({}, {times})'", call.text()),
        }));
        keys.extend(self.app_tag.map(|tag| format!("pi: {{app_tag: 0x{tag:04X}}}")));
        keys.extend(self.bit_flip.map(|bit_flip| {
            let escape = if bit_flip.escapes { ", app_tag: FFFFh, ref_tag: FFFFFFFFh" } else { "" };
            format!(
                "corrupt: {{block: {}, interval: {}, field: {}, bit: {}{escape}}}",
                bit_flip.block,
                bit_flip.interval,
                bit_flip.word(),
                bit_flip.bit
            )
        }));
        format!("{{{}, expect: modelled}}", keys.join(", "))
    }
}

impl Move {
    pub fn transfer(&self) -> Option<&Transfer> {
        if let Self::Transfer(transfer) = self { Some(transfer) } else { None }
    }

    pub fn needs_stream(&self) -> bool {
        self.transfer().is_some_and(Transfer::needs_stream)
    }

    /// Whether the two are sent at once, if they follow one another.
    pub fn goes_with(&self, next: &Self) -> bool {
        self.transfer().zip(next.transfer()).is_some_and(|(first, next)| first.burst == next.burst)
    }
}

/// A suite file with one case, which sends these moves.
pub(crate) fn as_suite(
    moves: &[Move],
    sequence: &Sequence,
    instance: &Instance,
    format: Option<Format>,
    block_length: u64,
) -> String {
    let mut steps: Vec<String> = sequence.start.iter().map(|start| format!("do: {}", start.name)).collect();
    for group in moves.chunk_by(Move::goes_with) {
        steps.extend(group.iter().any(Move::needs_stream).then(|| format!("do: {OPEN_STREAM}")));
        match group {
            [Move::Event { index, roll }] => {
                steps.push(format!(
                    "steps: [{{let: {{roll: {roll}}}}}, {{do: {}}}]",
                    sequence.mix.events[*index].0.name
                ));
            }
            [Move::Transfer(only)] => steps.push(only.to_yaml(block_length)),
            _ => {
                let lines = group
                    .iter()
                    .filter_map(Move::transfer)
                    .map(|transfer| format!("\n          - {}", transfer.to_yaml(block_length)));
                steps.push(format!("together:{}", lines.collect::<String>()));
            }
        }
    }
    let device = if format.is_some() { "disk" } else { "tape" };
    let mut text = format!(
        "version: 1\nsuite: replay\ndevice: {device}\ncases:\n  - id: shrunk\n    title: Cut down from {}\n",
        instance.case.name
    );
    if let Some(Format { other_length, intervals, protection }) = format {
        let length = other_length.map(|length| format!(", block_length: {length}")).unwrap_or_default();
        text += &format!(
            "    format: {{type: {protection}, intervals: {}{length}}}\n",
            if intervals { "many" } else { "one" }
        );
    }
    let tests: Vec<&str> = instance.case.tests.iter().map(|requirement| &*requirement.id).collect();
    text += &format!("    tests: [{}]\n    steps:\n", tests.join(", "));
    // An event may close the stream.
    let has_stream = moves.iter().any(Move::needs_stream);
    if has_stream || (format.is_some() && moves.iter().any(|each| each.transfer().is_none())) {
        text += "      - let: {stream: 0}\n";
    }
    // The order in which commands in flight end may differ from try to try.
    if moves.len() <= REPEATED_UP_TO && moves.chunk_by(Move::goes_with).any(|group| group.len() > 1) {
        text += &format!("      - each: {{round: {ROUNDS}}}\n        steps:\n");
        text.extend(steps.iter().map(|step| format!("          - {}\n", step.replace('\n', "\n    "))));
    } else {
        text.extend(steps.iter().map(|step| format!("      - {step}\n")));
    }
    if has_stream {
        text += &format!("    finally:\n      - do: {CLOSE_STREAM}\n");
    }
    text
}
