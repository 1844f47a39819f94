//! The `sequence` step. It sends random commands, and shrinks a failure to the few commands that reproduce it.

use super::Execution;
use crate::device::{Consent, Io, Nexus, PowerSwitch, restore};
use crate::language::suite::Operation;
use crate::language::suite::mix::Sequence;
use crate::language::suite::step::Via;
use crate::sequence::{self, CommandSupport, DiskFacts, Generator, Move, Transfer};
use crate::stop::Stop;
use piconform_scsi::cdb;
use std::collections::VecDeque;
use std::time::Instant;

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

impl Execution<'_, '_> {
    pub(super) fn sequence(&mut self, sequence: &Sequence) -> Result<(), Stop> {
        // Without this check, a run that lacks consent would skip each write, and pass on the reads alone.
        if sequence.mix.commands.iter().any(|(command, _)| Operation::of(command).is_some_and(Operation::writes)) {
            self.unit().device.require(Consent::Write)?;
        }
        self.variables[sequence.stream] = Some(0_u8.into());
        let end = self.send_random_moves(sequence);
        self.close_stream(sequence);
        end
    }

    /// Like a `finally` step, this is no part of the case's evidence, and runs also after an interruption.
    fn close_stream(&mut self, sequence: &Sequence) {
        let (observations, was_cleaning_up) =
            (std::mem::take(&mut self.observations), std::mem::replace(&mut self.is_cleaning_up, true));
        if self.unit().device.recover().is_ok() {
            let _ = self.steps(&sequence.close_stream);
        }
        (self.observations, self.is_cleaning_up) = (observations, was_cleaning_up);
    }

    fn send_random_moves(&mut self, sequence: &Sequence) -> Result<(), Stop> {
        let options = self.context.options;
        let own_length = u64::try_from(sequence.length.number(self)?).unwrap_or(0);
        let length = options.sequence_length.map_or(own_length, |most| most.min(own_length));
        self.model.avoids_known_faults = true;
        self.start(sequence)?;
        let mut generator = Generator::new(&sequence.mix, self.disk_facts(sequence)?, self.draw());
        // Start with an empty shadow, as each replay does. Otherwise a failure could depend on earlier steps that the
        // replay lacks.
        self.model.shadow = Default::default();
        let (mut history, mut idle, began, first) = (VecDeque::new(), 0, Instant::now(), self.observations.sent);
        while idle < IDLE_BURSTS {
            let sent = (self.observations.sent - first) as u64;
            let done = match options.stress {
                Some(stress) => began.elapsed().div_duration_f64(stress.duration),
                None => sent as f64 / length.max(1) as f64,
            };
            if done >= 1.0 {
                break;
            }
            self.context.watch.sequence_has_sent(sent, done);
            let burst = generator.burst();
            let result = self.send_burst(sequence, &burst);
            history.extend(burst);
            history.drain(..history.len().saturating_sub(HISTORY));
            match result {
                Err(Stop::Broken) => return self.shrink_failure(sequence, history.make_contiguous()),
                result => result?,
            }
            idle = if (self.observations.sent - first) as u64 == sent { idle + 1 } else { 0 };
        }
        self.observations.in_sequences += (self.observations.sent - first) as u64;
        self.model.avoids_known_faults = false;
        Ok(())
    }

    fn start(&mut self, sequence: &Sequence) -> Result<(), Stop> {
        self.variables[sequence.roll] = Some(0_u8.into());
        sequence.start.iter().try_for_each(|start| self.steps(&start.steps))
    }

    fn disk_facts(&mut self, sequence: &Sequence) -> Result<DiskFacts, Stop> {
        let command_support = sequence
            .mix
            .commands
            .iter()
            .map(|(command, _)| self.support(command))
            .collect::<Result<Vec<CommandSupport>, Stop>>()?;
        let steady_depth = self.context.options.stress.map(|stress| stress.depth);
        let device = &mut self.unit().device;
        let main = device.scratch().main();
        let others = device.scratch().ranges().iter().filter(|range| **range != main).take(2).cloned();
        let ranges = [main.clone()]
            .into_iter()
            .chain(others)
            .map(|range| range.start..range.end.min(range.start.saturating_add(sequence.span)));
        let ranges: Vec<_> = ranges.filter(|range| !range.is_empty()).collect();
        device.announce_writes(&ranges)?;
        // A target may refuse a second login.
        let has_second_nexus = sequence.mix.chances.second_nexus > 0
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
    fn send_burst(&mut self, sequence: &Sequence, burst: &[Move]) -> Result<(), Stop> {
        if self.context.watch.is_interrupted() {
            return Err(Stop::Interrupted);
        }
        if let [Move::Event { index, roll }] = burst {
            self.variables[sequence.roll] = Some((*roll).into());
            self.renew_budget();
            return unless_skipped(self.steps(&sequence.mix.events[*index].0.steps));
        }
        if burst.iter().any(Move::needs_stream) {
            self.renew_budget();
            if let Err(stop) = self.steps(&sequence.open_stream) {
                return unless_skipped(Err(stop));
            }
        }
        let transfers: Vec<&Transfer> = burst.iter().filter_map(Move::transfer).collect();
        let block_length = self.state().block_length() as u64;
        // Each is built only when its turn comes, so that the device has work in the meantime.
        let sends = transfers.iter().map(|transfer| transfer.to_send(block_length, sequence.stream));
        let via = if transfers.iter().any(|transfer| transfer.is_on_second_nexus) { Via::Second } else { Via::First };
        let depth = self.context.options.stress.map_or(DEPTH, |stress| stress.depth);
        self.renew_budget();
        self.via(&via, |this| this.together(sends, depth, &mut unless_skipped))
    }

    /// Sends moves again, after a clean-up. If they break the same requirement, returns how many had been sent by then.
    fn replay(
        &mut self,
        sequence: &Sequence,
        moves: &[Move],
        broken: Option<&str>,
        with_power_cycle: bool,
    ) -> Result<Option<usize>, Stop> {
        self.close_stream(sequence);
        (self.observations, self.model.shadow) = Default::default();
        let device = &mut self.units[self.subject].device;
        restore::clean_up(device)?;
        if with_power_cycle {
            // The writes of the clean-up must reach the medium, and leave nothing in the caches.
            device.send(Nexus::First, &Io::without_data(&cdb::SYNCHRONIZE_CACHE))?;
            device.power_cycle(&PowerSwitch::Transport)?;
            restore::clean_up(device)?;
        }
        self.start(sequence)?;
        let mut sent = 0;
        for burst in moves.chunk_by(Move::goes_with) {
            sent += burst.len();
            match self.send_burst(sequence, burst) {
                Ok(()) => {}
                Err(Stop::Broken) if self.observations.broken_requirement().as_deref() == broken => {
                    return Ok(Some(sent));
                }
                Err(Stop::Broken | Stop::Suspect(_) | Stop::Error(_)) => return Ok(None),
                Err(stop) => return Err(stop),
            }
        }
        Ok(None)
    }

    /// Shrinks the failure that the history ends in, and makes the shortest form of it the case's evidence.
    fn shrink_failure(&mut self, sequence: &Sequence, history: &[Move]) -> Result<(), Stop> {
        let mut evidence = std::mem::take(&mut self.observations);
        let (broken, found_after, seen) = (evidence.broken_requirement(), evidence.sent, evidence.seen.clone());
        let budget = if self.state().is_tape() { TAPE_SHRINKING } else { DISK_SHRINKING };
        let failed_at = self.model.failed_at.filter(|_| self.state().is_disk());
        let mut shortest: Option<Vec<Move>> = None;
        // An emulator can be power cycled at no cost. That empties its caches, so that the shrunk sequence also fails
        // on a fresh device.
        let can_power_cycle =
            matches!(self.context.options.power_switch, Some(PowerSwitch::Transport)) && self.state().is_disk();
        for with_power_cycle in
            [true, false].into_iter().filter(|&with_power_cycle| can_power_cycle || !with_power_cycle)
        {
            // A fault of the path ends the shrinking, but the failure stands.
            let _ = sequence::shrink(history, failed_at, budget, &mut |moves| {
                let sent = self.replay(sequence, moves, broken.as_deref(), with_power_cycle)?;
                if let Some(sent) = sent {
                    (shortest, evidence) = (Some(moves[..sent].to_vec()), std::mem::take(&mut self.observations));
                }
                Ok::<_, Stop>(sent)
            });
            if shortest.is_some() {
                break;
            }
        }
        let remark = match &shortest {
            Some(moves) => format!(
                "A random sequence found this after {found_after} commands, and was cut down to {} steps",
                moves.len()
            ),
            None => format!(
                "A random sequence found this after {found_after} commands. It did not repeat, so the replay holds the recent history"
            ),
        };
        let moves = shortest.as_deref().unwrap_or(&history[history.len().saturating_sub(KEPT_HISTORY)..]);
        let (format, block_length) =
            (self.state().format().filter(|_| self.state().is_disk()), self.state().block_length() as u64);
        evidence.add_replay(&remark, sequence::as_suite(moves, sequence, self.instance, format, block_length));
        (evidence.seen, evidence.in_sequences) = (seen, found_after as u64);
        self.observations = evidence;
        Err(Stop::Broken)
    }
}
