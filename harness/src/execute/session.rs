//! What the steps of one case share.

use super::budget::Budget;
use super::command::{Answered, Incoming, Outgoing};
use super::modelled::Model;
use super::view::View;
use super::{Context, Unit};
use crate::device::buffer::{PiLayout, mix};
use crate::device::{Nexus, State};
use crate::language::expr::Value;
use crate::language::suite::Instance;
use crate::language::suite::step::Via;
use crate::stop::Stop;

/// A unit among those of the run, and one of its nexuses.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Route {
    pub unit: usize,
    pub nexus: Nexus,
}

/// The random numbers of a case. Each depends only on the seed, the case's id and how many were drawn before.
#[derive(Clone, Copy)]
pub(super) struct Dice {
    pub seed: u64,
    draws: u64,
}

impl Dice {
    pub fn draw(&mut self) -> u64 {
        self.draws += 1;
        mix(!self.seed, &self.draws.to_be_bytes())
    }
}

pub(super) struct Session<'r, 'a> {
    pub context: Context<'a>,
    pub instance: &'r Instance,
    pub units: &'r mut [Unit<'a>],
    /// The unit that the case is about.
    pub subject: usize,
    /// Where the present step's commands go.
    pub route: Route,
    pub dice: Dice,
    pub variables: Vec<Option<Value>>,
    pub budget: Budget,
    pub pi_layout: PiLayout,
    pub model: Model,
}

impl<'r, 'a> Session<'r, 'a> {
    pub fn new(context: Context<'a>, instance: &'r Instance, units: &'r mut [Unit<'a>], subject: usize) -> Self {
        Self {
            context,
            instance,
            units,
            subject,
            route: Route { unit: subject, nexus: Nexus::First },
            dice: Dice { seed: mix(context.options.seed, instance.id.as_bytes()), draws: 0 },
            variables: vec![None; instance.case.slots],
            budget: Budget::default(),
            pi_layout: instance.case.pi_layout,
            model: Model::default(),
        }
    }

    /// The unit that the present step's commands go to.
    pub fn unit(&mut self) -> &mut Unit<'a> {
        &mut self.units[self.route.unit]
    }

    pub fn state(&self) -> &State {
        self.units[self.route.unit].state()
    }

    /// Sends the commands that follow another way. Returns the route that they had.
    pub fn reroute(&mut self, via: &Via) -> Result<Route, Stop> {
        let route = match via {
            Via::First => Route { unit: self.subject, nexus: Nexus::First },
            Via::Second => Route { unit: self.subject, nexus: Nexus::Second },
            Via::Role(role) => {
                let unit = self.units.iter().position(|unit| unit.device.role() == role);
                let unit = unit.ok_or_else(|| Stop::setup(format!("needs --role {role}=TARGET")))?;
                Route { unit, nexus: Nexus::First }
            }
        };
        Ok(std::mem::replace(&mut self.route, route))
    }

    /// For expressions in which `cdb` is this command, and `reply` this reply.
    pub fn view<'v>(&'v mut self, outgoing: &'v Outgoing, incoming: &'v Incoming) -> View<'v, 'r, 'a> {
        View { session: self, outgoing, incoming, inputs: &[] }
    }

    pub fn view_of<'v>(&'v mut self, answered: &'v Answered) -> View<'v, 'r, 'a> {
        self.view(&answered.outgoing, &answered.incoming)
    }
}
