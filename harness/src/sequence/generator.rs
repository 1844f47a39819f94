//! Draws the moves of a sequence from its mix. They follow from the seed alone, and not from any reply.

use super::moves::{BitFlip, Data};
use super::{Move, Transfer};
use crate::device::BlockSet;
use crate::device::buffer::PiField;
use crate::language::suite::Operation;
use crate::language::suite::layout::Command;
use crate::language::suite::mix::{Content, Length, Mix, Place, Protection};
use crate::shadow::USUAL_APP_TAG;
use piconform_scsi::pi::ProtectionType;
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

/// The weights are scaled again after this number of moves. A phase that leaves some choices out and favours others
/// reaches states that an even mix would keep undoing.
const PHASE: u64 = 200;
/// The length of a phase if the mix has only events, each of which sends several commands.
const PHASE_OF_EVENTS: u64 = 16;
const SCALES: [u32; 8] = [0, 0, 1, 1, 1, 1, 3, 8];
const RECENT: usize = 6;
const REMEMBERED: usize = 1024;
const HOT_BLOCKS: u64 = 192;
/// How often a command is drawn again if it cannot be sent, or conflicts with one in flight.
const TRIES: usize = 8;

/// What the generator knows of the disk.
pub(crate) struct DiskFacts {
    pub protection: ProtectionType,
    pub intervals: usize,
    pub block_length: u64,
    /// The blocks that it may use. The first range is the main one.
    pub ranges: Vec<Range<u64>>,
    /// What the disk offers of each command of the mix.
    pub command_support: Vec<CommandSupport>,
    pub has_second_nexus: bool,
    /// The queue depth of `piconform stress`. If it is given, all bursts are long, so that this many commands stay in
    /// flight.
    pub steady_depth: Option<usize>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct CommandSupport {
    /// The most blocks in one command. Zero if it is not to be sent.
    pub longest: u64,
    /// For each protect code, whether it may be sent.
    pub codes: [bool; 8],
}

struct Random(Xoshiro256PlusPlus);

impl Random {
    fn below(&mut self, limit: u64) -> u64 {
        self.0.next_u64() % limit.max(1)
    }

    fn chance(&mut self, percent: u8) -> bool {
        self.below(100) < percent.into()
    }

    /// `None` if no weight is above zero.
    fn index(&mut self, weights: &[u32]) -> Option<usize> {
        let mut left = self.below(weights.iter().map(|&weight| u64::from(weight)).sum());
        weights.iter().position(|&weight| left.checked_sub(weight.into()).map(|rest| left = rest).is_none())
    }

    fn pick<T: Copy>(&mut self, choices: &[(T, u32)], weights: &[u32], otherwise: T) -> T {
        self.index(weights).map_or(otherwise, |at| choices[at].0)
    }

    fn scaled(&mut self, weights: impl Iterator<Item = u32> + Clone) -> Vec<u32> {
        let scaled: Vec<u32> =
            weights.clone().map(|weight| weight * SCALES[self.below(SCALES.len() as u64) as usize]).collect();
        if scaled.iter().any(|&weight| weight > 0) { scaled } else { weights.collect() }
    }

    /// A random position below `count`. It favours the first, the last and powers of two.
    fn position(&mut self, count: u64) -> u64 {
        match self.below(5) {
            0 => 0,
            1 => count - 1,
            2 if count > 1 => 1 << (count - 1).ilog2().saturating_sub(self.below(3) as u32),
            _ => self.below(count),
        }
    }
}

/// The weights of the present phase, in the order of the mix. The events follow the commands.
#[derive(Default)]
struct Phase {
    moves: Vec<u32>,
    codes: Vec<u32>,
    places: Vec<u32>,
    lengths: Vec<u32>,
    data: Vec<u32>,
    pi: Vec<u32>,
    depths: Vec<u32>,
    hot: u64,
    ends_at: u64,
}

/// A command that is to come next, whatever the weights say.
#[derive(Clone)]
struct Planned {
    command: usize,
    code: u8,
    blocks: Range<u64>,
}

pub(crate) struct Generator<'m> {
    mix: &'m Mix,
    disk: DiskFacts,
    random: Random,
    phase: Phase,
    moves: u64,
    planned: VecDeque<Planned>,
    recent: VecDeque<Range<u64>>,
    remembered: Vec<Range<u64>>,
}

fn weights<T>(choices: &[(T, u32)]) -> impl Iterator<Item = u32> + Clone {
    choices.iter().map(|(_, weight)| *weight)
}

impl<'m> Generator<'m> {
    pub fn new(mix: &'m Mix, disk: DiskFacts, seed: u64) -> Self {
        let (phase, planned, recent, remembered) = Default::default();
        Self {
            mix,
            disk,
            random: Random(Xoshiro256PlusPlus::seed_from_u64(seed)),
            phase,
            moves: 0,
            planned,
            recent,
            remembered,
        }
    }

    /// The next moves: one event, or commands that are sent at once. It may be empty.
    pub fn burst(&mut self) -> Vec<Move> {
        if self.moves >= self.phase.ends_at {
            self.begin_phase();
        }
        self.moves += 1;
        let first = self.random.index(&self.phase.moves).and_then(|at| at.checked_sub(self.mix.commands.len()));
        if let Some(index) = first.filter(|_| self.planned.is_empty() || self.disk.steady_depth.is_some()) {
            return vec![Move::Event { index, roll: self.random.0.next_u32() >> 8 }];
        }
        let size = match self.disk.steady_depth {
            Some(depth) => 16 * depth - 15,
            None => self.random.pick(&self.mix.depths, &self.phase.depths, 1),
        };
        let (mut burst, mut failures): (Vec<Transfer>, usize) = (Vec::new(), 0);
        let (mut touched, mut written) = (BlockSet::default(), BlockSet::default());
        while burst.len() < size && failures < TRIES {
            let Some(next) = self.planned.pop_front().or_else(|| self.plan()) else {
                failures += 1;
                continue;
            };
            let writes = Operation::of(&self.mix.commands[next.command].0).is_some_and(Operation::writes);
            let taken = if writes { &touched } else { &written };
            if !taken.meets(&next.blocks) {
                let transfer = self.fill_in(&next);
                touched.add(transfer.range());
                if writes {
                    written.add(transfer.range());
                }
                burst.push(transfer);
                failures = 0;
            } else if self.disk.steady_depth.is_some() {
                failures += 1;
            } else {
                self.planned.push_front(next);
                break;
            }
        }
        if let [only] = burst.as_mut_slice() {
            only.is_on_second_nexus = self.disk.has_second_nexus && self.random.chance(self.mix.chances.second_nexus);
        }
        self.moves += burst.len().saturating_sub(1) as u64;
        burst.into_iter().map(Move::Transfer).collect()
    }

    fn begin_phase(&mut self) {
        let (mix, random) = (self.mix, &mut self.random);
        let offered = weights(&mix.commands)
            .zip(&self.disk.command_support)
            .map(|(weight, support)| if support.longest > 0 { weight } else { 0 });
        let main = self.disk.ranges.first().cloned().unwrap_or_default();
        self.phase = Phase {
            moves: random.scaled(offered.chain(weights(&mix.events))),
            codes: random.scaled(weights(&mix.codes)),
            places: random.scaled(weights(&mix.places)),
            lengths: random.scaled(weights(&mix.lengths)),
            data: random.scaled(weights(&mix.data)),
            pi: random.scaled(weights(&mix.pi)),
            depths: random.scaled(weights(&mix.depths)),
            hot: main.start + random.below(main.end - main.start),
            ends_at: self.moves + if mix.commands.is_empty() { PHASE_OF_EVENTS } else { PHASE },
        };
    }

    /// Draws a command with its code and its blocks, and plans what is to follow it.
    fn plan(&mut self) -> Option<Planned> {
        let command = self.random.index(&self.phase.moves[..self.mix.commands.len()])?;
        let code = self.random.pick(&self.mix.codes, &self.phase.codes, 0);
        let blocks = self.length(self.disk.command_support[command].longest);
        let wanted = self.place(blocks);
        let first = self.fit(command, code, wanted)?;
        let mut last = first.clone();
        if self.random.chance(self.mix.chances.run) {
            for _ in 0..=self.random.position(24) * self.random.below(2) + self.random.below(2) {
                let behind = last.blocks.end..2 * last.blocks.end - last.blocks.start;
                let Some(next) = self.fit(command, first.code, behind) else { break };
                self.planned.push_back(next.clone());
                last = next;
            }
        }
        if Operation::of(&self.mix.commands[command].0).is_some_and(Operation::writes)
            && self.random.chance(self.mix.chances.look)
        {
            let margin = [0, 0, 1, 8][self.random.below(4) as usize];
            self.plan_read_back(first.blocks.start.saturating_sub(margin)..last.blocks.end + margin);
        }
        Some(first)
    }

    /// Plans a read that brings the protection information along, and checks it or not.
    fn plan_read_back(&mut self, blocks: Range<u64>) {
        let is_type_2 = self.disk.protection == ProtectionType::Type2;
        let brings_pi = |command: &Command| {
            Operation::of(command) == Some(Operation::Read) && command.length > 6 && command.is_tagged() == is_type_2
        };
        let reads = self.mix.commands.iter().zip(&self.disk.command_support);
        let reads: Vec<u32> =
            reads.map(|((command, _), support)| (support.longest > 0 && brings_pi(command)).into()).collect();
        let code = [3, 3, 1][self.random.below(3) as usize];
        let look = self.random.index(&reads).and_then(|command| self.fit(command, code, blocks));
        self.planned.extend(look);
    }

    fn length(&mut self, longest: u64) -> u64 {
        match self.random.pick(&self.mix.lengths, &self.phase.lengths, Length::One) {
            Length::One => 1,
            Length::Few => 2 + self.random.below(7),
            Length::Page => (4096 / self.disk.block_length).max(1),
            Length::Power => {
                (1 << self.random.below(u64::from(longest.max(1).ilog2()) + 1))
                    + [1, 1, 0, 2][self.random.below(4) as usize]
                    - 1
            }
            Length::Any => 1 + self.random.below(longest),
            Length::Longest => longest,
        }
        .max(1)
    }

    fn place(&mut self, blocks: u64) -> Range<u64> {
        let (random, main) = (&mut self.random, self.disk.ranges.first().cloned().unwrap_or_default());
        let latest = self.recent.back().cloned().unwrap_or(main.start..main.start + 1);
        let recent = self.recent.get(random.below(2 * RECENT as u64) as usize).unwrap_or(&latest).clone();
        let start = match random.pick(&self.mix.places, &self.phase.places, Place::Anywhere) {
            Place::Same => return recent,
            Place::Old => {
                return self
                    .remembered
                    .get(random.below(self.remembered.len() as u64) as usize)
                    .unwrap_or(&latest)
                    .clone();
            }
            Place::After => latest.end,
            Place::Before => latest.start.saturating_sub(blocks),
            Place::Overlap => {
                (recent.start + random.position(recent.end - recent.start)).saturating_sub(random.position(blocks))
            }
            Place::Neighbour if random.chance(50) => recent.end + random.below(8),
            Place::Neighbour => recent.start.saturating_sub(blocks + random.below(8)),
            Place::Power if random.chance(40) => recent.start ^ 1 << (3 + random.below(11)),
            Place::Power => {
                recent.end.next_multiple_of(1 << (3 + random.below(10))).saturating_sub(random.position(blocks + 1))
            }
            Place::Hot => self.phase.hot + random.below(HOT_BLOCKS),
            Place::Anywhere => main.start + random.below(main.end - main.start),
            Place::Edge => {
                let range = self.disk.ranges.get(1 + random.below(2) as usize).unwrap_or(&main);
                (range.start + (range.end - range.start) / 2 * random.below(3))
                    .saturating_sub(random.position(blocks + 1))
            }
        };
        start..start + blocks
    }

    /// Makes a code and some blocks fit the command, the protection type and the scratch ranges.
    fn fit(&self, command: usize, code: u8, wanted: Range<u64>) -> Option<Planned> {
        let (layout, support) = (&self.mix.commands[command].0, self.disk.command_support[command]);
        let carries_pi = match self.disk.protection {
            ProtectionType::Type0 => false,
            protection => {
                layout.field("protect").is_some() && layout.is_tagged() == (protection == ProtectionType::Type2)
            }
        };
        let code = if carries_pi { code } else { 0 };
        let distance =
            |range: &&Range<u64>| range.start.saturating_sub(wanted.start).max(wanted.start.saturating_sub(range.end));
        let range = self.disk.ranges.iter().min_by_key(distance)?;
        let blocks = (wanted.end - wanted.start).min(support.longest).min(range.end - range.start);
        let start = wanted.start.clamp(range.start, range.end - blocks);
        let last_lba = match layout.field("lba").or_else(|| layout.parameters()?.fields.get("lba").copied()) {
            // The standard does not say whether the data offset counts the PI of the format or the PI in the buffer.
            // The two differ with WRPROTECT zero, so that combination is not sent.
            _ if layout.is("scattered") && code == 0 && self.disk.protection != ProtectionType::Type0 => {
                return None;
            }
            _ if layout.is("scattered") => u64::MAX,
            field => field?.max(),
        };
        (blocks > 0 && support.codes[usize::from(code)] && start + blocks - 1 <= last_lba).then_some(Planned {
            command,
            code,
            blocks: start..start + blocks,
        })
    }

    /// Draws the flags, the data and the protection information of a command.
    fn fill_in(&mut self, planned: &Planned) -> Transfer {
        self.remember(planned.blocks.clone());
        let (command, blocks) =
            (self.mix.commands[planned.command].0.clone(), planned.blocks.end - planned.blocks.start);
        let operation = Operation::of(&command).unwrap_or(Operation::Neutral);
        let mut fields: Vec<(&'static str, u64)> =
            Vec::from_iter((planned.code != 0).then_some(("protect", planned.code.into())));
        for flag in ["fua", "dpo", "bytchk", "unmap"] {
            let percent = if flag == "bytchk" && self.mix.chances.flag > 0 { 40 } else { self.mix.chances.flag };
            fields.extend((command.field(flag).is_some() && self.random.chance(percent)).then_some((flag, 1)));
        }
        if command.is_tagged() {
            // All correct application tags that a sequence sends have the same high byte.
            fields.push(("app_mask", [0xFF00, 0xFF00, 0xFFFF, 0][self.random.below(4) as usize]));
        }
        let sent = match operation {
            Operation::Write | Operation::OrWrite | Operation::CompareAndWrite => blocks,
            Operation::Verify if fields.contains(&("bytchk", 1)) => blocks,
            Operation::WriteSame => 1,
            _ => 0,
        };
        let data = (sent > 0).then(|| self.data(operation, sent));
        let (app_tag, bit_flip) =
            if sent > 0 && planned.code != 0 { self.protection(operation, sent) } else { (None, None) };
        let finds_match = operation == Operation::CompareAndWrite && self.random.chance(85);
        Transfer {
            command: Arc::clone(&command),
            lba: planned.blocks.start,
            blocks,
            fields,
            data,
            finds_match,
            app_tag,
            bit_flip,
            scatter: command.is("scattered").then(|| self.random.position(blocks)),
            is_on_second_nexus: false,
            burst: self.moves,
        }
    }

    fn data(&mut self, operation: Operation, blocks: u64) -> Data {
        match self.random.pick(&self.mix.data, &self.phase.data, Content::Noise) {
            _ if operation == Operation::Verify && self.random.chance(90) => Data::Held { blocks },
            Content::Noise => Data::Noise { blocks, salt: self.random.0.next_u32() >> 12 },
            Content::Zeros => Data::Fill { blocks, byte: 0 },
            Content::Ones => Data::Fill { blocks, byte: 0xFF },
            Content::Repeated => Data::Repeated { blocks, salt: self.random.below(3) as u32 },
            Content::Present => Data::Held { blocks },
        }
    }

    fn protection(&mut self, operation: Operation, blocks: u64) -> (Option<u16>, Option<BitFlip>) {
        let kind = self.random.pick(&self.mix.pi, &self.phase.pi, Protection::Good);
        let app_tag = match kind {
            _ if operation == Operation::Verify => None,
            Protection::OtherAppTag => Some(USUAL_APP_TAG & 0xFF00 | self.random.below(256) as u16),
            _ => Some(USUAL_APP_TAG),
        };
        let field = match kind {
            Protection::Good | Protection::OtherAppTag => return (app_tag, None),
            Protection::BadGuard | Protection::Escaped => Some(PiField::Guard),
            Protection::BadAppTag => Some(PiField::AppTag),
            Protection::BadRefTag => Some(PiField::RefTag),
            Protection::BadData => None,
        };
        let (block, interval) =
            (self.random.position(blocks), self.random.position(self.disk.intervals as u64) as usize);
        let bit = self.random.below(field.map_or(4096, PiField::bits) as u64) as u32;
        (app_tag, Some(BitFlip { block, interval, field, bit, escapes: kind == Protection::Escaped }))
    }

    fn remember(&mut self, blocks: Range<u64>) {
        if self.recent.len() == RECENT {
            self.recent.pop_front();
        }
        self.recent.push_back(blocks.clone());
        match self.remembered.len() {
            REMEMBERED => self.remembered[self.random.below(REMEMBERED as u64) as usize] = blocks,
            _ => self.remembered.push(blocks),
        }
    }
}
