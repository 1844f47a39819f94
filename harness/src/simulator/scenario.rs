//! Plays one scenario as its user would, and checks each promise on the way.

use super::comparison::{Difference, differences};
use super::dice::Dice;
use super::mishap::{Mishap, Planned};
use super::path::Name;
use super::program::{self, End, address};
use super::setup::{Setup, Task, has};
use super::tools::{Command, commands_in};
use super::world::{Bay, World, without};
use crate::device::BlockSet;
use crate::device::watch::Watch;
use piconform_reports::{Run, Verdict};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// A whole run takes no more formats than this.
const MOST_FORMATS: usize = 8;
/// A mishap may cost the format that it hits, and one that leads back.
const FORMATS_FOR_EACH_MISHAP: usize = 2;

/// A promise that was not kept.
#[derive(Debug)]
pub(super) struct Violation {
    /// The same for all violations of its kind.
    pub kind: String,
    pub details: String,
}

fn ensure(holds: bool, kind: impl ToString, details: impl FnOnce() -> String) -> Result<(), Violation> {
    if holds { Ok(()) } else { Err(Violation { kind: kind.to_string(), details: details() }) }
}

/// What a job does if nothing befalls it.
#[derive(Default)]
pub(super) struct Undisturbed {
    pub commands: Vec<Name>,
    formats: usize,
    /// The cases that warn and their reasons, as some do on the profiles of real drives.
    warnings: BTreeMap<String, String>,
}

pub(super) struct Scenario<'s> {
    setup: &'s Setup,
    world: World,
    /// It decides what the user does next.
    dice: Dice,
    /// The flags of the latest start.
    flags: Vec<String>,
    has_changed_flags: bool,
    warnings: BTreeMap<String, String>,
}

impl<'s> Scenario<'s> {
    fn new(setup: &'s Setup, plan: &[Planned], seed: u64) -> Self {
        let (world, flags) = (World::new(setup, plan), setup.flags.clone());
        Self { setup, world, dice: Dice::new(seed), flags, has_changed_flags: false, warnings: BTreeMap::new() }
    }

    pub fn undisturbed(setup: &'s Setup) -> Result<Undisturbed, Violation> {
        let mut scenario = Self::new(setup, &[], 0);
        scenario.play()?;
        let state = scenario.world.state();
        let formats = state.bays.iter().map(|bay| bay.received.formats).max().unwrap();
        ensure(formats <= MOST_FORMATS, "too many formats", || formats.to_string())?;
        Ok(Undisturbed { commands: state.commands.clone(), formats, warnings: scenario.warnings.clone() })
    }

    pub fn check(setup: &'s Setup, usual: &Undisturbed, plan: &[Planned], seed: u64) -> Result<(), Violation> {
        let mut scenario = Self::new(setup, plan, seed);
        scenario.play()?;
        let formats = scenario.world.state().bays.iter().map(|bay| bay.received.formats).max().unwrap();
        let planned = usual.formats + if scenario.has_changed_flags { MOST_FORMATS } else { 0 };
        let is_bounded = formats <= planned + FORMATS_FOR_EACH_MISHAP * plan.len();
        ensure(is_bounded, "too many formats", || format!("{formats}, not {}", usual.formats))?;
        // A drive's profile has quirks that a short run may or may not meet.
        let has_quirks = !setup.profile.starts_with("disk") && !setup.profile.starts_with("tape");
        let is_usual = has_quirks
            || scenario.has_changed_flags
            || scenario.warnings.keys().all(|id| usual.warnings.contains_key(id));
        ensure(is_usual, "a case warns", || format!("{:?}", scenario.warnings))
    }

    fn play(&mut self) -> Result<(), Violation> {
        let has_journal = self.setup.has("--resume") && self.setup.task != Task::Scan;
        // Each mishap can end one start, and the start after it may be refused.
        for _ in 0..10 {
            let end = program::start(&self.world, self.setup.task, &self.flags);
            self.world.trace(&format!("ended: {}", summary(&end)));
            if matches!(end, End::Killed) {
                if !has_journal {
                    self.world.state().settle();
                    return self.check_for_harm(&end);
                }
                self.prepare_resume();
                continue;
            }
            let is_troubled = !self.world.state().mishaps.is_empty();
            self.world.state().settle();
            self.check_for_harm(&end)?;
            self.check_report(&end)?;
            let is_as_found = self.all_differences().is_empty();
            // A program that could not get at a device sends its user back to the journal.
            let has_wrong_flags = matches!(end, End::Refused(_)) && self.flags != self.setup.flags;
            let must_resume = !is_as_found && (has_wrong_flags || text(&end).contains("resumes the journal"));
            let is_complete = matches!(&end, End::Ran(run) if run.incomplete.is_none());
            self.world.state().mend();
            if must_resume || (has_journal && is_troubled && !is_complete && self.dice.chance(40)) {
                self.flags = self.setup.flags.clone();
                continue;
            }
            return self.follow_remedies(&end);
        }
        ensure(false, "resuming does not end", String::new)
    }

    /// After a kill, the user resumes at once or later, and with the same flags or not.
    fn prepare_resume(&mut self) {
        let mut state = self.world.state();
        if self.dice.chance(50) {
            state.settle();
            state.mend();
        }
        self.flags =
            if self.dice.chance(35) { self.setup.other_flags(&mut self.dice) } else { self.setup.flags.clone() };
        self.has_changed_flags |= self.flags != self.setup.flags;
    }

    fn scratch(&self, bay: usize) -> Vec<Range<u64>> {
        let blocks = self.world.state().bays[bay].found.geometry.map_or(0, |geometry| geometry.blocks);
        let chosen = Vec::from_iter(self.setup.has("--scratch").then_some(3000..=3999));
        let may_write = self.setup.task != Task::Scan && (self.setup.has("--allow-write") || self.may_format());
        BlockSet::scratch(&chosen, if may_write { blocks } else { 0 }).ranges().to_vec()
    }

    fn may_format(&self) -> bool {
        self.setup.has("--allow-format")
    }

    fn differences(&self, bay: usize) -> Vec<Difference> {
        let is_archive = self.setup.profile.contains("label=") && !self.setup.has("--force");
        let may_wipe = match self.setup.profile.starts_with("tape") {
            true => self.setup.has("--allow-write") && !is_archive,
            false => self.may_format(),
        };
        let scratch = self.scratch(bay);
        differences(&self.world.state(), bay, &scratch, may_wipe)
    }

    fn all_differences(&self) -> Vec<(usize, Difference)> {
        let bays = self.world.state().stranger();
        (0..bays).flat_map(|bay| self.differences(bay).into_iter().map(move |difference| (bay, difference))).collect()
    }

    /// What holds however the program has ended.
    fn check_for_harm(&self, end: &End) -> Result<(), Violation> {
        let is_intact = self.all_differences().iter().all(|(_, difference)| *difference != Difference::Destroyed);
        ensure(is_intact, "data is destroyed without consent", || summary(end))?;
        let state = self.world.state();
        ensure(!state.bays[state.stranger()].received.more_than_questions, "another device gets commands", || {
            summary(end)
        })
    }

    fn check_report(&mut self, end: &End) -> Result<(), Violation> {
        let (text, left) = (text(end), self.all_differences());
        let details = || format!("{left:?}\n{}", summary(end));
        let state = self.world.state();
        // A job that ends before its first case gives its one cause.
        let is_turned_away = matches!(end, End::Refused(_)) || matches!(end, End::Ran(run) if run.cases.is_empty());
        for sign in &state.signs {
            ensure(text.contains(sign) || is_turned_away, format!("the report hides `{sign}`"), details)?;
        }
        let run: &Run = match end {
            End::Ran(run) => run,
            End::Scanned(_, has_bad_blocks) => {
                return ensure(
                    !has_bad_blocks || !state.bays[0].found.bad_blocks.is_empty(),
                    "a scan finds a bad block",
                    details,
                );
            }
            _ => return Ok(()),
        };
        let with = |verdict: Verdict| run.cases.iter().filter(move |case| case.verdict == verdict);
        if let Some(case) = with(Verdict::Fail).next() {
            ensure(false, "a case fails", || format!("{}: {:?}\n{}", case.id, case.reason, details()))?;
        }
        self.warnings.extend(
            with(Verdict::Warn).map(|case| (case.id.clone(), case.reason.as_deref().unwrap_or_default().to_owned())),
        );

        let lasts = state.mishaps.iter().any(|mishap| mishap.lasts());
        let has_to_stop =
            lasts || state.mishaps.iter().any(|mishap| matches!(mishap, Mishap::Signal | Mishap::FullJournal));
        // Before the first case, a device that is not ready is refused at once.
        let has_begun = !run.cases.is_empty();
        let may_stay = has(&self.flags, "--leave-format");
        for (bay, difference) in &left {
            let Bay { is_erased, received, .. } = &state.bays[*bay];
            let names_fast_format =
                received.may_be_wiped && text.contains("a fast format may have left its PI undefined");
            let takes_a_format = difference.takes_a_format(*is_erased || names_fast_format);
            // A stream whose identifier never came back cannot be closed.
            let is_beyond_reach = *difference == Difference::OpenStream && text.contains("stream");
            let is_chosen = is_beyond_reach || (may_stay && matches!(difference, Difference::Geometry(_)));
            ensure(
                is_chosen || run.incomplete.is_some(),
                format!("{difference} is left, and the run is complete"),
                details,
            )?;
            let is_excused =
                is_chosen || lasts || !has_begun || (has_to_stop && takes_a_format) || self.is_formatting(end);
            ensure(is_excused, format!("{difference} is left without need"), details)?;
        }
        let is_passing =
            |mishap: &Mishap| matches!(mishap, Mishap::NotReady { .. } | Mishap::Reset | Mishap::LostReply { .. });
        let must_finish = has_begun && state.mishaps.iter().all(is_passing);
        ensure(!must_finish || run.incomplete.is_none(), "a passing mishap ends the run", details)?;
        // A disk that was corrupt has no geometry to compare with.
        let is_left_by_choice = may_stay && state.bays[0].found.geometry.is_none();
        let is_exact = is_left_by_choice
            || !left.is_empty()
            || lasts
            || self.is_formatting(end)
            || commands_in(&text).iter().all(Command::is_harmless);
        ensure(is_exact || !has_begun || has_to_stop, "the report names a difference that is not there", details)
    }

    /// A run that is interrupted does not wait hours for a format or a sanitize operation, and cannot clean up during one.
    fn is_formatting(&self, end: &End) -> bool {
        text(end).contains("may still be")
    }

    /// Carries out the commands in the report. They must restore each device, and destroy nothing more.
    fn follow_remedies(&self, end: &End) -> Result<(), Violation> {
        let (route, bays) = {
            let state = self.world.state();
            (state.route, state.stranger())
        };
        let whole = text(end).replace(". Also, ", ".\n");
        for at in 0..bays {
            let (name, scratch) = (format!("{}:", address(route, at)), self.scratch(at));
            let own: Vec<&str> = whole.lines().filter(|line| line.contains(&name)).collect();
            // The tools of the remedies write no PI, and the report says so.
            let refuses_tools = ["rwwp-set", "fixed-mode-bits"].iter().any(|name| self.setup.profile.contains(name))
                && own.iter().any(|line| line.ends_with("must be written with PI instead"));
            for command in own.iter().flat_map(|line| commands_in(line)) {
                let bay = &mut self.world.state().bays[at];
                let is_due = !command.formats() || bay.received.may_be_wiped;
                ensure(is_due, "a format is advised, though the run sent none", || summary(end))?;
                let is_due = command
                    .writes()
                    .is_none_or(|blocks| bay.received.has_written && without(&[blocks], &scratch).is_empty())
                    || bay.received.may_be_wiped;
                ensure(is_due, "a write is advised to blocks that the run left alone", || summary(end))?;
                let done = command.carry_out(bay);
                ensure(done.is_ok() || refuses_tools, "a remedy fails", || format!("{done:?}\n{}", summary(end)))?;
            }
            let mut left = self.differences(at);
            left.retain(|difference| *difference != Difference::OpenStream || !whole.contains("sg_stream_ctl --get"));
            left.retain(|difference| {
                !refuses_tools || !matches!(difference, Difference::BadPi(_) | Difference::Leftovers(_))
            });
            let is_warned_of =
                whole.contains("it also needs a format") && self.world.state().insides(at).geometry.is_none();
            left.retain(|difference| !is_warned_of || !matches!(difference, Difference::Geometry(_)));
            if let Some(first) = left.first() {
                ensure(false, format!("{first} is left after the remedies"), || {
                    format!("bay {at}: {left:?}\n{}", summary(end))
                })?;
            }
        }
        Ok(())
    }
}

/// All that the user is told, apart from verdicts.
fn text(end: &End) -> String {
    match end {
        End::Killed => String::new(),
        End::Refused(text) | End::Scanned(text, _) => text.clone(),
        End::Ran(run) => {
            let errors = run.cases.iter().filter(|case| case.verdict == Verdict::Error);
            let reasons: BTreeSet<&str> = errors.filter_map(|case| case.reason.as_deref()).collect();
            let lines = run.incomplete.iter().chain(&run.notes).map(String::as_str).chain(reasons);
            lines.collect::<Vec<_>>().join("\n")
        }
    }
}

fn summary(end: &End) -> String {
    match end {
        End::Ran(run) => format!("incomplete: {}, {} formats\n{}", run.incomplete.is_some(), run.formats, text(end)),
        other => format!("{other:?}"),
    }
}
