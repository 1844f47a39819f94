//! Chooses the cases to run, and orders them so that the disk gets each format only once.

use super::filter;
use crate::Error;
use crate::device::State;
use crate::execute::{Context, Unit};
use crate::language::load::Suites;
use crate::language::suite::{DeviceKind, Format, FormatNeed, Instance, OptIn, holds_under};
use crate::options::Options;
use std::collections::BTreeMap;
use std::str::FromStr;
use wildmatch::WildMatch;

/// One of several parts of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shard {
    number: usize,
    of: usize,
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parts = text
            .split_once('/')
            .and_then(|(number, of)| Some(Self { number: number.parse().ok()?, of: of.parse().ok()? }));
        parts
            .filter(|shard| (1..=shard.of).contains(&shard.number) && shard.of <= 1000)
            .ok_or("write K/N, with K from 1 to N, such as 2/4")
    }
}

impl std::fmt::Display for Shard {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}/{}", self.number, self.of)
    }
}

impl Shard {
    /// A format's cases stay together, so that no two shards enter the same format. The others go by suite.
    pub fn holds(self, instance: &Instance) -> bool {
        let key = match instance.need.format() {
            Some(Format { other_length, intervals, protection }) => {
                u64::from(protection)
                    + if intervals { 2 } else { 0 }
                    + other_length.map_or(0, |length| u64::from(length % 7) + 1)
            }
            None => crate::device::buffer::mix(0, instance.case.suite.name.as_bytes()) >> 32,
        };
        key % self.of as u64 + 1 == self.number as u64
    }
}

/// Whether a pattern names a case: all of its id, the id without its matrix values, or its suite or a folder of suites.
pub(crate) fn names(pattern: &WildMatch, instance: &Instance) -> bool {
    let name = &*instance.case.name;
    pattern.matches(&instance.id)
        || pattern.matches(name)
        || name.match_indices('/').any(|(at, _)| pattern.matches(&name[..at]))
}

/// The cases that `--filter` and `--exclude` leave.
pub(crate) fn select(suites: &Suites, options: &Options) -> Result<Vec<usize>, Error> {
    let offered = suites.offered();
    if offered.is_empty() {
        return Err(Error::Usage("the files hold no suite".into()));
    }
    let wanted: Vec<_> = options.filter.iter().map(|pattern| filter::cases_or_requirements(pattern, offered)).collect();
    let unwanted: Vec<_> = options.exclude.iter().map(|pattern| filter::cases(pattern, offered)).collect();
    if let Some(idle) = wanted.iter().position(|named| !named.contains(&true)) {
        return Err(Error::Usage(format!(
            "the filter `{}` matches no case: `piconform list` shows them, and with --requirements what they test",
            options.filter[idle]
        )));
    }
    let any = |patterns: &[Vec<bool>], at: usize| patterns.iter().any(|named| named[at]);
    let kept = |&at: &usize| (wanted.is_empty() || any(&wanted, at)) && !any(&unwanted, at);
    let selected: Vec<usize> = (0..offered.len()).filter(kept).collect();
    if selected.is_empty() { Err(Error::Usage("`--exclude` leaves no case".into())) } else { Ok(selected) }
}

/// Like [`select`], but if the options name editions, the cases of other editions are left out. This needs no device.
pub(crate) fn select_under_named(suites: &Suites, options: &Options) -> Result<Vec<usize>, Error> {
    let (mut selected, named) = (select(suites, options)?, &options.standards);
    selected.retain(|&at| named.is_empty() || holds_under(&suites.instances[at].case.suite.editions, named));
    Ok(selected)
}

/// Why a case is not for this device, if it is not.
pub(crate) fn device_mismatch(instance: &Instance, unit: &Unit<'_>) -> Option<String> {
    let suite = &instance.case.suite;
    match suite.device.or(instance.need.format().map(|_| DeviceKind::Disk)) {
        Some(device) if Some(device) != unit.state().kind => Some(format!("the case is for a {device}")),
        _ if holds_under(&suite.editions, &unit.editions) => unlisted_length(instance, unit),
        _ => Some(format!(
            "the case needs --standard {}",
            suite.editions.iter().map(ToString::to_string).collect::<Vec<_>>().join(" or ")
        )),
    }
}

/// A disk that lists its block lengths is not asked for another: some take it, and then format to a third one.
fn unlisted_length(instance: &Instance, unit: &Unit<'_>) -> Option<String> {
    let (length, listed) = (instance.need_on(unit.state()).format()?.other_length?, &unit.state().block_lengths);
    (!listed.is_empty() && !listed.contains(&length))
        .then(|| format!("the disk does not list {length}-byte blocks in VPD page B4h"))
}

/// Leaves out the built-in suites for other devices and editions, unless nothing else is selected.
pub(crate) fn for_device(suites: &Suites, mut selected: Vec<usize>, unit: &Unit<'_>) -> Vec<usize> {
    let fits = |&at: &usize| {
        let suite = &suites.instances[at].case.suite;
        !suite.builtin || (unit.state().takes(suite.device) && holds_under(&suite.editions, &unit.editions))
    };
    selected.retain(|&at| !suites.instances[at].is_redundant_on(unit.state()));
    if selected.iter().any(fits) {
        selected.retain(fits);
    }
    selected
}

/// Groups the cases by format, in the order in which they run. First come the cases for any format, then those for the
/// disk's original format. Each other format follows, by block length, starting with the case that enters it. The case that enters the
/// original format comes last, because it also restores the disk.
pub(crate) fn order(suites: &Suites, selected: &[usize], disk: &State, original: Option<Format>) -> Vec<Vec<usize>> {
    let mut groups: BTreeMap<(u8, Option<Format>), Vec<usize>> = BTreeMap::new();
    let entering = |at: &&usize| matches!(suites.instances[**at].need, FormatNeed::Enters(_));
    for &at in selected.iter().filter(entering).chain(selected.iter().filter(|at| !entering(at))) {
        let need = suites.instances[at].need_on(disk);
        let rank = match need {
            FormatNeed::Any => 0,
            FormatNeed::In(format) if Some(format) == original => 1,
            FormatNeed::Enters(format) if Some(format) == original => 3,
            _ => 2,
        };
        groups.entry((rank, need.format())).or_default().push(at);
    }
    // A random sequence avoids the defects that the other cases have found, so it runs after them.
    groups.values_mut().for_each(|group| group.sort_by_key(|&at| suites.instances[at].case.is_random));
    groups.into_values().collect()
}

/// The reason to skip a case that needs an option such as `--allow-wear`, if the user has not given it.
pub(crate) fn opt_in(instance: &Instance, Context { options, power_switch, .. }: Context<'_>) -> Option<String> {
    let is_lacking = |opt_in: &OptIn| match opt_in {
        OptIn::PowerCycle => power_switch.is_none(),
        OptIn::Sanitize => !options.allow_sanitize,
    };
    let wear = (instance.case.wear.is_some() && !options.allow_wear).then(|| "needs --allow-wear".to_owned());
    wear.or_else(|| instance.case.opt_in.filter(is_lacking).map(OptIn::lack))
}
