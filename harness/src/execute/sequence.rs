//! The `sequence` step. It sends random commands, and shrinks a failure to the few commands that reproduce it.

use super::{Context, Execution};
use crate::device::{Consent, Io, Nexus, PowerSwitch, restore};
use crate::language::suite::Operation;
use crate::language::suite::mix::Sequence;
use crate::language::suite::step::Via;
use crate::sequence::{self, CommandSupport, DiskFacts, Generator, Move, Transfer};
use crate::stop::Stop;
use piconform_reports::facts::Recurrence;
use piconform_scsi::cdb;
use std::collections::VecDeque;

/// How many commands a `together` step or a sequence keeps in flight, unless the user says otherwise.
pub(super) const DEPTH: usize = 32;
/// How many moves are kept for shrinking.
const HISTORY: usize = 20_000;
/// How many of them are written out if the failure does not repeat.
const KEPT_HISTORY: usize = 300;
/// How many moves the replays of a disk's sequence may send, and those of a tape's, each of which begins with a rewind.
const DISK_SHRINKING: usize = 10_000;
const TAPE_SHRINKING: usize = 500;
/// After this many bursts in a row without a command, the device is taken to support nothing in the mix.
const IDLE_BURSTS: usize = 1000;

/// A command that the disk or the path turns down is left out, and the sequence goes on.
fn unless_skipped(result: Result<(), Stop>) -> Result<(), Stop> {
    if let Err(Stop::Skip(..)) = result { Ok(()) } else { result }
}

/// Runs one `sequence` step.
pub(super) struct Sequencer<'s, 'r, 'a> {
    pub execution: &'s mut Execution<'r, 'a>,
    sequence: &'s Sequence,
    /// How many commands the latest replay had sent before its first move.
    commands_at_start: usize,
}

impl<'s, 'r, 'a> Sequencer<'s, 'r, 'a> {
    pub fn new(execution: &'s mut Execution<'r, 'a>, sequence: &'s Sequence) -> Self {
        Self { execution, sequence, commands_at_start: 0 }
    }

    pub fn run(mut self) -> Result<(), Stop> {
        // Without this check, a run that lacks consent would skip each write, and pass on the reads alone.
        if self.sequence.mix.commands.iter().any(|(command, _)| Operation::of(command).is_some_and(Operation::writes)) {
            self.execution.session.unit().device.require(Consent::Write)?;
        }
        self.execution.session.variables[self.sequence.stream] = Some(0_u8.into());
        // The bursts must not renew the counts of the steps around the sequence.
        let counts = self.execution.session.budget.counts;
        let end = self.send_random_moves();
        self.close_stream();
        self.execution.session.budget.counts = counts;
        end
    }

    /// Like a `finally` step, this is no part of the case's evidence, and runs also after an interruption.
    fn close_stream(&mut self) {
        let (observations, was_cleaning_up) = (
            std::mem::take(&mut self.execution.log.observations),
            std::mem::replace(&mut self.execution.is_cleaning_up, true),
        );
        if self.execution.session.unit().device.recover().is_ok() {
            let _ = self.execution.steps(&self.sequence.close_stream);
        }
        (self.execution.log.observations, self.execution.is_cleaning_up) = (observations, was_cleaning_up);
    }

    fn send_random_moves(&mut self) -> Result<(), Stop> {
        let Context { options, clock, watch, stress_left, .. } = self.execution.session.context;
        let own_length = u64::try_from(self.sequence.length.number(&mut self.execution.view())?).unwrap_or(0);
        let length = options.sequence_length.map_or(own_length, |most| most.min(own_length));
        self.execution.session.model.avoids_known_faults = true;
        self.start()?;
        let mut generator = Generator::new(&self.sequence.mix, self.disk_facts()?, self.execution.session.dice.draw());
        // Start with an empty shadow, as each replay does. Otherwise a failure could depend on earlier steps that the
        // replay lacks.
        self.execution.session.model.shadow = Default::default();
        let (mut history, mut idle, began, first) =
            (VecDeque::new(), 0, clock.now(), self.execution.log.observations.sent);
        while idle < IDLE_BURSTS {
            let sent = (self.execution.log.observations.sent - first) as u64;
            let done = match options.stress.zip(stress_left) {
                Some((stress, left)) => {
                    1.0 - left.time.saturating_sub(clock.since(began)).div_duration_f64(stress.duration)
                }
                None => sent as f64 / length.max(1) as f64,
            };
            let least = stress_left.map_or(0, |left| left.least_commands);
            if done >= 1.0 && self.execution.log.observations.sent >= least && (sent > 0 || least == 0) {
                break;
            }
            watch.sequence_has_sent(sent, done);
            let burst = generator.burst();
            let before = self.execution.log.observations.sent;
            let result = self.send_burst(&burst);
            let observations = &mut self.execution.log.observations;
            observations.in_sequences += (observations.sent - before) as u64;
            history.extend(burst);
            history.drain(..history.len().saturating_sub(HISTORY));
            match result {
                Err(Stop::Broken) => return self.shrink_failure(history.make_contiguous()),
                result => result?,
            }
            idle = if (self.execution.log.observations.sent - first) as u64 == sent { idle + 1 } else { 0 };
        }
        self.execution.session.model.avoids_known_faults = false;
        Ok(())
    }

    fn start(&mut self) -> Result<(), Stop> {
        self.execution.session.variables[self.sequence.roll] = Some(0_u8.into());
        self.sequence.start.iter().try_for_each(|start| self.execution.steps(&start.steps))
    }

    fn disk_facts(&mut self) -> Result<DiskFacts, Stop> {
        let command_support = self
            .sequence
            .mix
            .commands
            .iter()
            .map(|(command, _)| self.support(command))
            .collect::<Result<Vec<CommandSupport>, Stop>>()?;
        let steady_depth = self.execution.session.context.options.stress.map(|stress| stress.depth);
        let device = &mut self.execution.session.unit().device;
        let main = device.scratch().main();
        let others = device.scratch().ranges().iter().filter(|range| **range != main).take(2).cloned();
        let ranges = [main.clone()]
            .into_iter()
            .chain(others)
            .map(|range| range.start..range.end.min(range.start.saturating_add(self.sequence.span)));
        let ranges: Vec<_> = ranges.filter(|range| !range.is_empty()).collect();
        device.announce_writes(&ranges)?;
        // A target may refuse a second login.
        let has_second_nexus = self.sequence.mix.chances.second_nexus > 0
            && device.capabilities().second_nexus
            && device.test_unit_ready(Nexus::Second).is_ok();
        device.recover()?;
        let state = device.state();
        let (protection, block_length) = (state.capacity.protection.unwrap_or_default(), state.block_length() as u64);
        Ok(DiskFacts {
            protection,
            intervals: state.intervals(),
            block_length,
            ranges,
            command_support,
            has_second_nexus,
            steady_depth,
        })
    }

    /// Sends one event, or commands that go at once.
    fn send_burst(&mut self, burst: &[Move]) -> Result<(), Stop> {
        if self.execution.session.context.watch.is_interrupted() {
            return Err(Stop::Interrupted);
        }
        if let [Move::Event { index, roll }] = burst {
            self.execution.session.variables[self.sequence.roll] = Some((*roll).into());
            self.execution.session.budget.renew();
            return unless_skipped(self.execution.steps(&self.sequence.mix.events[*index].0.steps));
        }
        if burst.iter().any(Move::needs_stream) {
            self.execution.session.budget.renew();
            if let Err(stop) = self.execution.steps(&self.sequence.open_stream) {
                return unless_skipped(Err(stop));
            }
        }
        let transfers: Vec<&Transfer> = burst.iter().filter_map(Move::transfer).collect();
        let block_length = self.execution.session.state().block_length() as u64;
        // Each is built only when its turn comes, so that the device has work in the meantime.
        let sends = transfers.iter().map(|transfer| transfer.to_send(block_length, self.sequence.stream));
        let via = if transfers.iter().any(|transfer| transfer.is_on_second_nexus) { Via::Second } else { Via::First };
        let depth = self.execution.session.context.options.stress.map_or(DEPTH, |stress| stress.depth);
        self.execution.session.budget.renew();
        self.execution.via(&via, |this| this.together(sends, depth, &mut unless_skipped))
    }

    /// Sends moves again, after a clean-up. If they break the same requirement, returns how many had been sent by then.
    fn replay(&mut self, moves: &[Move], broken: Option<&str>, with_power_cycle: bool) -> Result<Option<usize>, Stop> {
        self.close_stream();
        (self.execution.log.observations, self.execution.session.model.shadow) = Default::default();
        let device = &mut self.execution.session.units[self.execution.session.subject].device;
        restore::clean_up(device)?;
        if with_power_cycle {
            // The writes of the clean-up must reach the medium, and leave nothing in the caches.
            device.send(Nexus::First, &Io::without_data(&cdb::SYNCHRONIZE_CACHE))?;
            device.power_cycle(&PowerSwitch::Transport)?;
            restore::clean_up(device)?;
        }
        self.start()?;
        self.commands_at_start = self.execution.log.observations.sent;
        let mut sent = 0;
        for burst in moves.chunk_by(Move::goes_with) {
            sent += burst.len();
            match self.send_burst(burst) {
                Ok(()) => {}
                Err(Stop::Broken) if self.execution.log.observations.broken_requirement().as_deref() == broken => {
                    return Ok(Some(sent));
                }
                Err(Stop::Broken | Stop::Suspect(_) | Stop::Error(_)) => return Ok(None),
                Err(stop) => return Err(stop),
            }
        }
        Ok(None)
    }

    /// Shrinks the failure that the history ends in, and makes the shortest form of it the case's evidence.
    fn shrink_failure(&mut self, history: &[Move]) -> Result<(), Stop> {
        let mut evidence = std::mem::take(&mut self.execution.log.observations);
        let (broken, found_after, seen) = (evidence.broken_requirement(), evidence.sent, evidence.seen.clone());
        let budget = if self.execution.session.state().is_tape() { TAPE_SHRINKING } else { DISK_SHRINKING };
        let failed_at = self.execution.session.model.failed_at.filter(|_| self.execution.session.state().is_disk());
        let (mut shortest, mut recurrence): (Option<Vec<Move>>, _) = (None, Recurrence::SequencePassedAgain);
        // An emulator can be power cycled at no cost. That empties its caches, so that the shrunk sequence also fails
        // on a fresh device.
        let mut cut_short = None;
        let can_power_cycle = matches!(self.execution.session.context.power_switch, Some(PowerSwitch::Transport))
            && self.execution.session.state().is_disk();
        for with_power_cycle in
            [true, false].into_iter().filter(|&with_power_cycle| can_power_cycle || !with_power_cycle)
        {
            // A fault of the path ends the shrinking, but the failure stands.
            let shrunk = sequence::shrink(history, failed_at, budget, &mut |moves| {
                let sent = self.replay(moves, broken.as_deref(), with_power_cycle)?;
                if let Some(sent) = sent {
                    let steps = self.execution.log.observations.steps_since(self.commands_at_start);
                    let queued = moves[..sent].chunk_by(Move::goes_with).any(|burst| burst.len() > 1);
                    recurrence = Recurrence::Shortened { steps, queued };
                    (shortest, evidence) =
                        (Some(moves[..sent].to_vec()), std::mem::take(&mut self.execution.log.observations));
                }
                Ok::<_, Stop>(sent)
            });
            cut_short = shrunk.err();
            if shortest.is_some() || cut_short.is_some() {
                break;
            }
        }
        let remark = match &shortest {
            Some(moves) => format!(
                "A random sequence found this after {found_after} commands, and was cut down to {} step{}",
                moves.len(),
                if moves.len() == 1 { "" } else { "s" }
            ),
            None if let Some(stop) = &cut_short => format!(
                "A random sequence found this after {found_after} commands. It could not be tried again ({stop}), so the replay holds the recent history"
            ),
            None => format!(
                "A random sequence found this after {found_after} commands. It did not repeat, so the replay holds the recent history"
            ),
        };
        let moves = shortest.as_deref().unwrap_or(&history[history.len().saturating_sub(KEPT_HISTORY)..]);
        let (format, block_length) = (
            self.execution.session.state().format().filter(|_| self.execution.session.state().is_disk()),
            self.execution.session.state().block_length() as u64,
        );
        evidence.add_replay(
            &remark,
            recurrence,
            sequence::as_suite(moves, self.sequence, self.execution.session.instance, format, block_length),
        );
        (evidence.seen, evidence.in_sequences) = (seen, found_after as u64);
        self.execution.log.observations = evidence;
        Err(Stop::Broken)
    }
}
