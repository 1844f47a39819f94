//! Runs the steps of one case.

mod budget;
mod device_condition;
mod drafts;
mod env;
mod evidence;
mod explanation;
mod judge;
mod modelled;
mod modes;
mod outage;
mod payload;
mod repeat;
mod scatter;
mod send;
mod sequence;
pub(crate) mod shell;
mod support;
mod tables;
mod together;
mod unit;

pub(crate) use evidence::{Evidence, Observations, skipped, unscored};
pub(crate) use repeat::Repeat;
pub(crate) use unit::{Context, Original, Unit};

use crate::device::buffer::{Buffer, PiLayout, RawTuple, mix};
use crate::device::{Completion, Nexus, State};
use crate::language::expr::{Meter, Value};
use crate::language::limits;
use crate::language::suite::Instance;
use crate::language::suite::layout::Command;
use crate::language::suite::step::{Action, Condition, Step, Via};
use crate::stop::{SeenAnswer, Stop};
use std::sync::Arc;

/// A unit among those of the run, and one of its nexuses.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Route {
    unit: usize,
    nexus: Nexus,
}

/// The command that is being built, or was sent last.
#[derive(Clone, Default)]
struct Outgoing {
    command: Option<Arc<Command>>,
    cdb: Vec<u8>,
    /// Its parameter list, if that has a layout.
    parameters: Vec<u8>,
}

/// The latest reply.
#[derive(Default)]
struct Incoming {
    response: Completion,
    data: Arc<Buffer>,
    /// The bytes that came in.
    length: usize,
    /// For a command that reads blocks, the bytes that it asked for.
    block_bytes: Option<usize>,
}

/// Blocks that a `make` step has corrupted.
struct MadeCorruption {
    /// Their PI, by which they are recognised when a later step sends them.
    pi: Vec<RawTuple>,
    /// What was corrupted, as text for the report.
    note: String,
}

/// One case while it runs.
pub(crate) struct Execution<'r, 'a> {
    context: Context<'a>,
    instance: &'r Instance,
    units: &'r mut [Unit<'a>],
    /// The unit that the case is about.
    subject: usize,
    route: Route,
    seed: u64,
    /// How many random numbers the case has drawn.
    draws: u64,
    variables: Vec<Option<Value>>,
    /// The inputs of the table that is being looked up.
    inputs: Vec<Value>,
    outgoing: Outgoing,
    incoming: Incoming,
    corrupted: Option<Value>,
    /// Describes the first field that was corrupted for the command that is being built.
    corruption_note: Option<String>,
    /// The latest blocks that a `make` step has corrupted.
    made_corruption: Option<MadeCorruption>,
    pi_layout: PiLayout,
    /// The case is over, and only its `finally` steps are running.
    is_cleaning_up: bool,
    /// An answer that could report a condition of the device, but has repeated in the earlier attempts of this case.
    /// This attempt scores it.
    confirmed: Option<SeenAnswer>,
    model: modelled::Model,
    meter: Meter,
    counts: budget::Counts,
    /// The step at which an error occurred, and the `do` steps that led to it, as text.
    error_location: String,
    /// Present while the case is being explained.
    explanation: Option<explanation::Explanation>,
    observations: Observations,
}

impl<'r, 'a> Execution<'r, 'a> {
    pub fn new(context: Context<'a>, instance: &'r Instance, units: &'r mut [Unit<'a>], subject: usize) -> Self {
        Self {
            context,
            instance,
            units,
            subject,
            route: Route { unit: subject, nexus: Nexus::First },
            seed: mix(context.options.seed, instance.id.as_bytes()),
            draws: 0,
            variables: vec![None; instance.case.slots],
            inputs: Vec::new(),
            outgoing: Outgoing::default(),
            incoming: Incoming::default(),
            corrupted: None,
            corruption_note: None,
            made_corruption: None,
            pi_layout: instance.case.pi_layout,
            is_cleaning_up: false,
            confirmed: None,
            model: modelled::Model::default(),
            meter: Meter::for_case(),
            counts: budget::Counts::default(),
            error_location: String::new(),
            explanation: None,
            observations: Observations::default(),
        }
    }

    /// Checks the case's preconditions.
    pub fn preconditions(&mut self) -> Result<(), Stop> {
        self.require(&self.instance.case.requires).map_err(|stop| self.located(stop))
    }

    /// Runs the steps. `formatted` is given if an earlier attempt has already done the case's format. It holds the
    /// values of the variables at that time, and only the `afterwards` steps are run.
    pub fn run(
        mut self,
        formatted: Option<&[Option<i64>]>,
        confirmed: Option<SeenAnswer>,
    ) -> (Observations, Result<(), Stop>) {
        self.confirmed = confirmed;
        self.explanation = self.context.watch.wants_steps_of(&self.instance.id).then(explanation::Explanation::default);
        let case = &*self.instance.case;
        let start = match formatted {
            Some(numbers) => {
                self.variables.iter_mut().zip(numbers).for_each(|(slot, number)| *slot = number.map(Value::from));
                Ok(())
            }
            None => self.steps(&case.steps),
        };
        let end = start.and_then(|()| self.steps(&case.afterwards)).map_err(|stop| self.located(stop));
        self.finish_explanation();
        self.renew_budget();
        let observations = std::mem::take(&mut self.observations);
        self.is_cleaning_up = true;
        if observations.sent > 0 || observations.has_reset {
            for step in &case.finally {
                if self.units.iter_mut().all(|unit| unit.device.recover().is_ok()) {
                    let _ = self.step(step);
                }
            }
        }
        (observations, end)
    }

    fn unit(&mut self) -> &mut Unit<'a> {
        &mut self.units[self.route.unit]
    }

    fn state(&self) -> &State {
        self.units[self.route.unit].state()
    }

    /// The next random number. It depends only on the seed, the case's id and how many were drawn before.
    fn draw(&mut self) -> u64 {
        self.draws += 1;
        mix(!self.seed, &self.draws.to_be_bytes())
    }

    fn via<T>(&mut self, via: &Via, action: impl FnOnce(&mut Self) -> Result<T, Stop>) -> Result<T, Stop> {
        let route = match via {
            Via::First => Route { unit: self.subject, nexus: Nexus::First },
            Via::Second => Route { unit: self.subject, nexus: Nexus::Second },
            Via::Role(role) => {
                let unit = self.units.iter().position(|unit| unit.device.role() == role);
                Route {
                    unit: unit.ok_or_else(|| Stop::setup(format!("needs --role {role}=TARGET")))?,
                    nexus: Nexus::First,
                }
            }
        };
        let before = std::mem::replace(&mut self.route, route);
        let result = action(self);
        self.route = before;
        result
    }

    fn steps(&mut self, steps: &[Step]) -> Result<(), Stop> {
        steps.iter().try_for_each(|step| self.step(step))
    }

    fn step(&mut self, step: &Step) -> Result<(), Stop> {
        if self.context.watch.is_interrupted() && !self.is_cleaning_up {
            return Err(Stop::Interrupted);
        }
        let run = |this: &mut Self| match &step.when {
            Some(condition) if !condition.holds(this)? => Ok(()),
            _ => this.action(&step.action),
        };
        let result = self.count_step().and_then(|()| match &step.via {
            Some(via) => self.via(via, run),
            None => run(self),
        });
        if let Err(Stop::Error(_)) = result {
            self.note_error_location(step);
        }
        result
    }

    fn action(&mut self, action: &Action) -> Result<(), Stop> {
        let nexus = self.route.nexus;
        if matches!(action, Action::Wait | Action::Reset | Action::Set(_) | Action::Sequence(_)) {
            self.meter.spend(limits::DEVICE_STEP_WORK)?;
        }
        match action {
            Action::Send(send) => self.send(send),
            Action::Together(sends) => self.together(sends.iter(), sequence::DEPTH, &mut |end| end),
            Action::Sequence(sequence) => self.with_own_counts(|this| this.sequence(sequence)),
            Action::Set(set) => self.set(set),
            Action::Let(bindings) => bindings.iter().try_for_each(|(slot, term)| {
                self.variables[*slot] = Some(term.eval(self)?);
                Ok(())
            }),
            Action::Make(make) => {
                self.variables[make.slot] = Some(Value::Data(self.make(make)?));
                Ok(())
            }
            Action::Check(conditions, requirement) => self.check(conditions, requirement.as_ref()),
            Action::Require(conditions) => self.require(conditions),
            Action::Wait => Ok(self.unit().device.read_state()?),
            Action::Reset => {
                self.unit().device.reset(nexus)?;
                self.observations.has_reset = true;
                self.explain(|| "then: LOGICAL UNIT RESET".into());
                Ok(())
            }
            Action::PowerCycle => self.power_cycle(),
            Action::LoseNexus => self.lose_nexus(),
            Action::PiLayout(layout) => {
                self.pi_layout = *layout;
                Ok(())
            }
            Action::Group(steps) => self.steps(steps),
            Action::Repeat(slot, count, steps) => {
                let rounds = count.eval(self)?.length()?;
                self.count_rounds(rounds)?;
                (0..rounds).try_for_each(|round| {
                    self.variables[*slot] = Some(round.into());
                    self.steps(steps)
                })
            }
        }
    }

    fn require(&mut self, conditions: &[Condition]) -> Result<(), Stop> {
        self.first_unmet(conditions)?.map_or(Ok(()), |unmet| Err(Stop::Skip(unmet.skip, unmet.otherwise.clone())))
    }

    fn first_unmet<'c>(&mut self, conditions: &'c [Condition]) -> Result<Option<&'c Condition>, Stop> {
        for condition in conditions {
            if !condition.holds.holds(self)? {
                return Ok(Some(condition));
            }
        }
        Ok(None)
    }
}
