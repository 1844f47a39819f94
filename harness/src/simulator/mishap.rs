//! What can befall a job, and when.

use super::dice::Dice;
use super::path::Name;
use std::collections::BTreeMap;

/// Each happens as a command is about to reach its device. With `has_run`, the device carries the command out first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mishap {
    /// SIGKILL. If the host loses power, the journal also loses what was not flushed.
    Kill {
        has_run: bool,
        host_loses_power: bool,
    },
    /// Ctrl-C.
    Signal,
    LostReply {
        has_run: bool,
    },
    /// The command times out, and the target holds on to it. Unless the task is ended, it lands later.
    LateWrite,
    /// From now on this command times out.
    Hangs,
    /// From now on this command gets BUSY.
    AlwaysBusy,
    /// Another host resets the logical unit.
    Reset,
    /// The device is off for a moment, and takes so long to become ready.
    PowerLoss {
        seconds: u64,
    },
    /// The device is off, and stays so.
    PowerOff {
        has_run: bool,
    },
    /// For so long, each command gets LOGICAL UNIT NOT READY with this ASCQ.
    NotReady {
        ascq: u8,
        seconds: u64,
    },
    /// The port goes on standby, and stays so.
    Standby,
    /// This one command gets HARDWARE ERROR.
    HardwareError,
    /// The address leads to another device from now on.
    Swap {
        has_run: bool,
    },
    /// The journal's file system has room for only a few more bytes.
    FullJournal,
}

impl Mishap {
    /// One of each kind.
    pub const ALL: [Self; 18] = [
        Self::Kill { has_run: false, host_loses_power: true },
        Self::Kill { has_run: true, host_loses_power: false },
        Self::Signal,
        Self::LostReply { has_run: false },
        Self::LostReply { has_run: true },
        Self::LateWrite,
        Self::Hangs,
        Self::AlwaysBusy,
        Self::Reset,
        Self::PowerLoss { seconds: 20 },
        Self::PowerOff { has_run: false },
        Self::PowerOff { has_run: true },
        Self::NotReady { ascq: 0x0A, seconds: 59 },
        Self::Standby,
        Self::HardwareError,
        Self::Swap { has_run: false },
        Self::Swap { has_run: true },
        Self::FullJournal,
    ];

    fn draw(dice: &mut Dice) -> Self {
        // Kills get more than their share, since only they lead to a resume.
        match if dice.chance(15) { Self::ALL[0] } else { dice.pick(&Self::ALL) } {
            Self::Kill { .. } => Self::Kill { has_run: dice.chance(50), host_loses_power: dice.chance(50) },
            Self::PowerLoss { .. } => Self::PowerLoss { seconds: dice.pick(&[0, 5, 25]) },
            Self::NotReady { .. } => Self::NotReady {
                ascq: dice.pick(&[0x0A, 0x0A, 0x0A, 0x01, 0x07, 0x09, 0x11, 0x14, 0x1A]),
                seconds: dice.pick(&[1, 4, 15, 59]),
            },
            other => other,
        }
    }

    /// Whether it stays until somebody mends it. A job cannot be expected to put the device back meanwhile.
    pub fn lasts(self) -> bool {
        matches!(self, Self::Hangs | Self::AlwaysBusy | Self::PowerOff { .. } | Self::Standby | Self::Swap { .. })
    }
}

/// A mishap, and the number of its command among all that the scenario sends.
pub(super) type Planned = (usize, Mishap);

/// One to three mishaps. `commands` are those of the job without any.
pub(super) fn draw_plan(dice: &mut Dice, commands: &[Name]) -> Vec<Planned> {
    let mut by_name: BTreeMap<Name, Vec<usize>> = BTreeMap::new();
    commands.iter().enumerate().for_each(|(at, name)| by_name.entry(*name).or_default().push(at));
    let places: Vec<&Vec<usize>> = by_name.values().collect();
    let mut plan: Vec<Planned> = Vec::new();
    for _ in 0..=dice.below(3) {
        let at = match plan.last() {
            // During the recovery from the one before.
            Some((earlier, _)) if dice.chance(60) => {
                let reach = dice.pick(&[3, 12, 50]);
                earlier + 1 + dice.below(reach)
            }
            // A rare command, such as FORMAT UNIT, is as likely to be hit as READ.
            _ => {
                let numbers = dice.pick(&places);
                dice.pick(numbers) + dice.pick(&[0, 0, 0, 1, 2])
            }
        };
        if plan.iter().all(|(other, _)| *other != at) {
            plan.push((at, Mishap::draw(dice)));
        }
    }
    plan
}
