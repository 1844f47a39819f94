//! The fourth stage: running the steps of one case.

mod budget;
mod drafts;
mod env;
mod evidence;
mod judge;
mod modelled;
mod modes;
mod offer;
mod outage;
mod payload;
mod repeat;
mod scatter;
mod send;
mod sequence;
pub(crate) mod shell;
pub(crate) mod stop;
mod story;
mod suspicion;
mod tables;
mod together;
mod unit;

pub(crate) use evidence::{Evidence, Findings, skipped, unscored};
pub(crate) use repeat::Repeat;
pub(crate) use unit::{Context, Original, Unit};

use crate::device::buffer::{Buffer, PiLayout, mix};
use crate::device::{Completion, Nexus, State};
use crate::execute::stop::{Sighting, Stop};
use crate::language::expr::{Meter, Value};
use crate::language::limits;
use crate::language::suite::Instance;
use crate::language::suite::layout::Command;
use crate::language::suite::step::{Action, Condition, Step, Via};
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

/// One case while it runs.
pub(crate) struct Execution<'r, 'a> {
    context: Context<'a>,
    instance: &'r Instance,
    units: &'r mut [Unit<'a>],
    /// The unit that the case is about.
    subject: usize,
    route: Route,
    seed: u64,
    /// How often the seed has been drawn from.
    draws: u64,
    variables: Vec<Option<Value>>,
    /// The inputs of the table that is being looked up.
    inputs: Vec<Value>,
    outgoing: Outgoing,
    incoming: Incoming,
    corrupted: Option<Value>,
    /// The first field of PI that was spoilt for the command that is being built, in words.
    spoilt: Option<String>,
    /// The same for the latest spoilt blocks of a `make` step, with their PI, by which they are known when they are sent.
    made: Option<(Vec<[u8; 8]>, String)>,
    pi_layout: PiLayout,
    /// The case is over, and only its `finally` steps are running.
    closing: bool,
    /// The answer that earlier runs of the case have seen again and again, which is now scored.
    confirmed: Option<Sighting>,
    model: modelled::Model,
    meter: Meter,
    counts: budget::Counts,
    /// The steps that an error has passed through, in words.
    trail: String,
    /// Present while the case is being explained.
    story: Option<story::Story>,
    findings: Findings,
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
            spoilt: None,
            made: None,
            pi_layout: instance.case.pi_layout,
            closing: false,
            confirmed: None,
            model: modelled::Model::default(),
            meter: Meter::for_case(),
            counts: budget::Counts::default(),
            trail: String::new(),
            story: None,
            findings: Findings::default(),
        }
    }

    /// Checks the case's preconditions.
    pub fn preconditions(&mut self) -> Result<(), Stop> {
        self.require(&self.instance.case.requires).map_err(|stop| self.located(stop))
    }

    /// Runs the steps. With `formatted`, an earlier run has done the format, and its variables held these numbers.
    pub fn run(
        mut self,
        formatted: Option<&[Option<i64>]>,
        confirmed: Option<Sighting>,
    ) -> (Findings, Result<(), Stop>) {
        self.confirmed = confirmed;
        self.story = self.context.watch.wants_steps_of(&self.instance.id).then(story::Story::default);
        let case = &*self.instance.case;
        let start = match formatted {
            Some(numbers) => {
                self.variables.iter_mut().zip(numbers).for_each(|(slot, number)| *slot = number.map(Value::from));
                Ok(())
            }
            None => self.steps(&case.steps),
        };
        let end = start.and_then(|()| self.steps(&case.afterwards)).map_err(|stop| self.located(stop));
        self.finish_story();
        self.renew_budget();
        let findings = std::mem::take(&mut self.findings);
        self.closing = true;
        if findings.sent > 0 || findings.has_reset {
            for step in &case.finally {
                if self.units.iter_mut().all(|unit| unit.device.recover().is_ok()) {
                    let _ = self.step(step);
                }
            }
        }
        (findings, end)
    }

    fn unit(&mut self) -> &mut Unit<'a> {
        &mut self.units[self.route.unit]
    }

    fn state(&self) -> &State {
        self.units[self.route.unit].state()
    }

    /// A number that follows from the seed, the case and how many were drawn before.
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
        if self.context.watch.is_interrupted() && !self.closing {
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
            self.note_trail(step);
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
                self.findings.has_reset = true;
                self.tell(|| "then: LOGICAL UNIT RESET".into());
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
