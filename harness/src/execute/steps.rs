//! Goes through the steps of one case.

use super::build::Builder;
use super::command::Answered;
use super::judge::Judge;
use super::log::Log;
use super::payload::MadeCorruption;
use super::sequence::{self, Sequencer};
use super::session::Session;
use super::view::View;
use super::{Context, Observations, Unit};
use crate::language::expr::Value;
use crate::language::limits;
use crate::language::suite::Instance;
use crate::language::suite::step::{Action, Condition, Make, Step, Via};
use crate::stop::{SeenAnswer, Stop};
use std::fmt::Write;

/// One case while it runs.
pub(crate) struct Execution<'r, 'a> {
    pub(super) session: Session<'r, 'a>,
    pub(super) log: Log,
    /// What `cdb` and `reply` mean in the next step.
    pub(super) latest: Answered,
    /// The latest blocks that a `make` step has corrupted.
    pub(super) made_corruption: Option<MadeCorruption>,
    /// The steps only undo what the case has done, so they also run after an interruption.
    pub(super) is_cleaning_up: bool,
    /// The step at which an error occurred, and the `do` steps that led to it, as text.
    error_location: String,
}

impl<'r, 'a> Execution<'r, 'a> {
    pub fn new(context: Context<'a>, instance: &'r Instance, units: &'r mut [Unit<'a>], subject: usize) -> Self {
        Self {
            session: Session::new(context, instance, units, subject),
            log: Log::default(),
            latest: Answered::default(),
            made_corruption: None,
            is_cleaning_up: false,
            error_location: String::new(),
        }
    }

    /// Checks the case's preconditions.
    pub fn preconditions(&mut self) -> Result<(), Stop> {
        self.require(&self.session.instance.case.requires).map_err(|stop| self.located(stop))
    }

    /// Runs the steps. `formatted` is given if an earlier attempt has already done the case's format. It holds the
    /// values of the variables at that time, and only the `afterwards` steps are run.
    pub fn run(
        mut self,
        formatted: Option<&[Option<i64>]>,
        confirmed: Option<SeenAnswer>,
    ) -> (Observations, Result<(), Stop>) {
        let Session { context, instance, .. } = self.session;
        self.log = Log::new(confirmed, context.watch.wants_steps_of(&instance.id));
        let start = match formatted {
            Some(numbers) => {
                let slots = self.session.variables.iter_mut();
                slots.zip(numbers).for_each(|(slot, number)| *slot = number.map(Value::from));
                Ok(())
            }
            None => self.steps(&instance.case.steps),
        };
        let end = start.and_then(|()| self.steps(&instance.case.afterwards)).map_err(|stop| self.located(stop));
        if let Some(lines) = self.log.take_explanation(self.session.units) {
            context.watch.steps_ended(lines);
        }
        self.session.budget.renew();
        let observations = std::mem::take(&mut self.log.observations);
        self.is_cleaning_up = true;
        if observations.sent > 0 || observations.has_reset {
            for step in &instance.case.finally {
                if self.session.units.iter_mut().all(|unit| unit.device.recover().is_ok()) {
                    let _ = self.step(step);
                }
            }
        }
        (observations, end)
    }

    /// For expressions about the latest command and its reply.
    pub(super) fn view(&mut self) -> View<'_, 'r, 'a> {
        self.session.view_of(&self.latest)
    }

    /// For the command that follows the latest one.
    pub(super) fn builder(&mut self) -> Builder<'_, 'r, 'a> {
        Builder::after(self.session.view_of(&self.latest), self.log.is_explaining())
    }

    /// For the latest reply.
    pub(super) fn judge(&mut self) -> Judge<'_, 'r, 'a> {
        Judge::new(&mut self.session, &mut self.log, &self.latest)
    }

    pub(super) fn via<T>(&mut self, via: &Via, action: impl FnOnce(&mut Self) -> Result<T, Stop>) -> Result<T, Stop> {
        let before = self.session.reroute(via)?;
        let result = action(self);
        self.session.route = before;
        result
    }

    pub(super) fn steps(&mut self, steps: &[Step]) -> Result<(), Stop> {
        steps.iter().try_for_each(|step| self.step(step))
    }

    fn step(&mut self, step: &Step) -> Result<(), Stop> {
        if self.session.context.watch.is_interrupted() && !self.is_cleaning_up {
            return Err(Stop::Interrupted);
        }
        let run = |this: &mut Self| match &step.when {
            Some(condition) if !condition.holds(&mut this.view())? => Ok(()),
            _ => this.action(&step.action),
        };
        self.error_location.clear();
        let counted = self.log.limit_cells().and_then(|()| Ok(self.session.budget.meter.spend(1)?));
        let result = counted.and_then(|()| match &step.via {
            Some(via) => self.via(via, run),
            None => run(self),
        });
        if let Err(Stop::Error(_)) = result {
            self.note_error_location(step);
        }
        result
    }

    fn action(&mut self, action: &Action) -> Result<(), Stop> {
        if matches!(action, Action::Wait | Action::Reset | Action::Set(_) | Action::Sequence(_)) {
            self.session.budget.meter.spend(limits::DEVICE_STEP_WORK)?;
        }
        match action {
            Action::Send(send) => self.send(send),
            Action::Together(sends) => self.together(sends.iter(), sequence::DEPTH, &mut |end| end),
            Action::Sequence(sequence) => Sequencer::new(self, sequence).run(),
            Action::Set(set) => self.set(set),
            Action::Let(bindings) => bindings.iter().try_for_each(|(slot, term)| {
                self.session.variables[*slot] = Some(term.eval(&mut self.view())?);
                Ok(())
            }),
            Action::Make(make) => self.make(make),
            Action::Check(conditions, requirement) => self.judge().check(conditions, requirement.as_ref()),
            Action::Require(conditions) => self.require(conditions),
            Action::Wait => Ok(self.session.unit().device.read_state()?),
            Action::Reset => self.reset(),
            Action::PowerCycle => self.power_cycle(),
            Action::LoseNexus => self.lose_nexus(),
            Action::PiLayout(layout) => {
                self.session.pi_layout = *layout;
                Ok(())
            }
            Action::Group(steps) => self.steps(steps),
            Action::Repeat(slot, count, steps) => {
                let rounds = count.eval(&mut self.view())?.length()?;
                self.session.budget.count_rounds(rounds)?;
                (0..rounds).try_for_each(|round| {
                    self.session.variables[*slot] = Some(round.into());
                    self.steps(steps)
                })
            }
        }
    }

    fn make(&mut self, make: &Make) -> Result<(), Stop> {
        let made = self.builder().blocks(make)?;
        self.log.explain_corruption(&made.changes);
        if let Some(note) = made.corruption_note() {
            self.made_corruption = Some(MadeCorruption { pi: made.buffers.out.pi.clone(), note });
        }
        self.latest.outgoing.corrupted = made.outgoing.corrupted;
        self.session.variables[make.slot] = Some(Value::Data(made.buffers.out));
        Ok(())
    }

    fn require(&mut self, conditions: &[Condition]) -> Result<(), Stop> {
        let unmet = self.view().first_unmet(conditions)?;
        unmet.map_or(Ok(()), |unmet| Err(Stop::Skip(unmet.skip, unmet.otherwise.clone())))
    }

    /// Records where an error occurred. It is called for the step at fault first, and then for each `do` step that led
    /// to it.
    fn note_error_location(&mut self, step: &Step) {
        let _ = match &step.procedure {
            _ if self.error_location.is_empty() => write!(self.error_location, "at {}", step.place),
            Some(name) => write!(self.error_location, ", in `{}`, called at {}", name.escape_debug(), step.place),
            None => Ok(()),
        };
    }

    /// Adds the file and the line to the message of an error.
    fn located(&self, stop: Stop) -> Stop {
        match stop {
            Stop::Error(cause) if self.error_location.is_empty() => {
                Stop::Error(format!("{cause} (at {})", self.session.instance.case.place))
            }
            Stop::Error(cause) => Stop::Error(format!("{cause} ({})", self.error_location)),
            other => other,
        }
    }
}
