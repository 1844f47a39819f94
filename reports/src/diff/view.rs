//! A comparison in words, for the terminal and the page alike. What several devices share stands once.

use super::cases::Kind;
use super::findings::{FindingChange, State};
use super::{DeviceDiff, Diff, Side};
use crate::Verdict;
use crate::evidence::Line;
use crate::findings::grouped;
use crate::text::{counted, unwrapped};
use indexmap::IndexSet;
use serde::Serialize;
use std::cmp::Reverse;

/// How many reasons are given for the cases that a device no longer tests, and how many cases for each cause.
const MOST_REASONS: usize = 3;
const MOST_CASES: usize = 5;

#[derive(Serialize)]
pub(super) struct View<'a> {
    /// Such as `Findings: 1 new, 1 mended, 2 unchanged.`
    pub result: String,
    pub tone: Verdict,
    /// How many cases changed in each way.
    pub tally: String,
    pub devices: Vec<DeviceView>,
    /// What else differs between the runs.
    pub differences: Vec<Shared>,
    pub findings: Vec<FindingView<'a>>,
    pub losses: Vec<Shared>,
}

#[derive(Serialize)]
pub(super) struct DeviceView {
    /// Each of these five is `old -> new` if it has changed.
    pub name: String,
    pub serial: String,
    pub firmware: String,
    pub standing: String,
    pub day: String,
    /// Such as `1 new, 2 mended, tests less`.
    pub changes: String,
    pub tone: Verdict,
    /// For each way and cause, a heading and the first cases.
    pub cases: Vec<(String, Vec<String>)>,
}

/// A statement, and the devices of which it is true.
#[derive(Serialize)]
pub(super) struct Shared {
    pub text: String,
    pub devices: Vec<String>,
}

#[derive(Serialize)]
pub(super) struct FindingView<'a> {
    pub state: &'static str,
    pub tone: Verdict,
    pub summary: String,
    pub requirements: String,
    /// How many cases it has, and what has become of them.
    pub extents: Vec<Shared>,
    pub evidence: &'a [Line],
}

impl State {
    const ALL: [Self; 6] = [Self::New, Self::Worse, Self::Unseen, Self::Mended, Self::Better, Self::Unchanged];

    fn name(self) -> &'static str {
        match self {
            Self::New => "new",
            Self::Worse => "worse",
            Self::Unseen => "unseen",
            Self::Mended => "mended",
            Self::Better => "better",
            Self::Unchanged => "unchanged",
        }
    }
}

impl Diff {
    pub(super) fn view(&self) -> View<'_> {
        let all = self.devices.iter().flat_map(|device| device.findings.iter().map(move |finding| (device, finding)));
        let mut findings =
            grouped(all, |&(_, it)| (it.state, Reverse(it.verdict.weight()), &it.summary, &it.requirements));
        findings.sort_by_key(|(state, verdict, ..), _| (*state, *verdict));
        let states = State::ALL.map(|state| (state, findings.keys().filter(|key| key.0 == state).count()));
        let is_always_told = |state| matches!(state, State::New | State::Mended | State::Unchanged);
        let states = counts(states.into_iter().filter(|&(state, count)| count > 0 || is_always_told(state)));
        let statements = |of: fn(&DeviceDiff) -> Vec<String>| {
            shared(self.devices.iter().flat_map(|device| of(device).into_iter().map(move |text| (device, text))))
        };
        let devices: Vec<DeviceView> = self.devices.iter().map(DeviceDiff::view).collect();
        View {
            result: format!("Findings: {}.{}", states.join(", "), self.loss()),
            tone: devices.iter().map(|device| device.tone).max_by_key(|tone| tone.weight()).unwrap_or(Verdict::Pass),
            tally: self.tally(),
            devices,
            differences: statements(DeviceDiff::remarks),
            findings: findings.into_values().map(|same| finding(&same)).collect(),
            losses: statements(DeviceDiff::losses),
        }
    }

    /// A sentence that follows the counts of the findings, if less is tested than before.
    fn loss(&self) -> String {
        let place = match (self.devices.iter().filter(|device| device.tests_less()).count(), self.devices.len()) {
            (0, _) => return String::new(),
            (_, 1) => String::new(),
            (count, all) => format!(" on {count} of {all} devices"),
        };
        let facts: IndexSet<&String> = self.devices.iter().flat_map(|device| &device.lost_scope).collect();
        let example = match (facts.first(), facts.len()) {
            (None, _) => String::new(),
            (Some(only), 1) => format!("; no longer seen: {only}"),
            (Some(first), count) => format!("; no longer seen: {first}, and {} more", count - 1),
        };
        format!(" Less is tested than before{place}{example}.")
    }

    fn tally(&self) -> String {
        if self.devices.iter().all(|device| device.cases.is_empty()) {
            return "no case changed".into();
        }
        let count = |kind| self.devices.iter().map(|device| device.count(kind)).sum::<usize>();
        Kind::ALL.map(|kind| format!("{} {}", count(kind), kind.name())).join(", ")
    }
}

fn counts(states: impl Iterator<Item = (State, usize)>) -> Vec<String> {
    states.map(|(state, count)| format!("{count} {}", state.name())).collect()
}

fn shared<'a>(statements: impl Iterator<Item = (&'a DeviceDiff, String)>) -> Vec<Shared> {
    let share = |(text, all): (String, Vec<(&DeviceDiff, _)>)| Shared {
        text,
        devices: all.iter().map(|(device, _)| device.short_name().to_owned()).collect(),
    };
    grouped(statements, |(_, text)| text.clone()).into_iter().map(share).collect()
}

fn finding<'a>(same: &[(&'a DeviceDiff, &'a FindingChange)]) -> FindingView<'a> {
    let first = same[0].1;
    let warning = if first.verdict == Verdict::Warn { "Warning: " } else { "" };
    FindingView {
        state: first.state.name(),
        tone: first.tone(),
        summary: format!("{warning}{}", unwrapped(&first.summary)),
        requirements: first.requirements.join(", "),
        extents: shared(same.iter().map(|&(device, finding)| (device, finding.extent()))),
        evidence: &first.evidence,
    }
}

impl FindingChange {
    /// The verdict whose colour it gets.
    fn tone(&self) -> Verdict {
        match self.state {
            State::New | State::Worse => self.verdict,
            State::Unseen => Verdict::Warn,
            State::Mended | State::Better => Verdict::Pass,
            State::Unchanged => Verdict::Skip,
        }
    }

    fn extent(&self) -> String {
        let is_all_passing = self.state == State::Mended && self.unseen_cases == 0;
        let parts = [
            ("new", if self.state == State::Worse { self.new_cases } else { 0 }),
            ("not scored before", self.unscored_before),
            ("passing now", if is_all_passing { 0 } else { self.passing_cases }),
            ("only warning now", self.warning_cases),
            ("no longer scored, or breaking another rule", self.unseen_cases),
        ];
        let parts = parts.into_iter().filter(|(_, count)| *count > 0);
        parts.fold(counted(self.cases, "case"), |text, (what, count)| format!("{text}; {count} {what}"))
    }
}

impl DeviceDiff {
    /// Its serial number, if it has one.
    fn short_name(&self) -> &str {
        let side = self.new.as_ref().or(self.old.as_ref());
        side.map_or("", |side| if side.serial.is_empty() { &side.name } else { &side.serial })
    }

    fn old_and_new(&self, part: impl Fn(&Side) -> String) -> String {
        let mut parts: Vec<String> = self.old.iter().chain(&self.new).map(part).collect();
        parts.dedup();
        parts.join(" -> ")
    }

    fn view(&self) -> DeviceView {
        let states = State::ALL.map(|state| (state, self.findings.iter().filter(|it| it.state == state).count()));
        let mut changes = counts(states.into_iter().filter(|(_, count)| *count > 0));
        changes.extend(self.tests_less().then(|| "tests less".to_owned()));
        let tones = self.findings.iter().map(FindingChange::tone).chain(self.tests_less().then_some(Verdict::Warn));
        DeviceView {
            name: self.old_and_new(|side| side.name.clone()),
            serial: self.old_and_new(|side| side.serial.clone()),
            firmware: self.old_and_new(|side| side.firmware.clone()),
            standing: match (&self.old, &self.new) {
                (Some(old), None) => format!("{} -> absent", old.standing),
                (None, Some(new)) => format!("absent -> {}", new.standing),
                _ => self.old_and_new(|side| side.standing.to_string()),
            },
            day: self.old_and_new(|side| side.day.clone()),
            changes: changes.join(", "),
            tone: tones.max_by_key(|tone| tone.weight()).unwrap_or(Verdict::Skip),
            cases: self.case_lists(),
        }
    }

    fn case_lists(&self) -> Vec<(String, Vec<String>)> {
        let name = |verdict: Option<Verdict>| verdict.map_or("absent".into(), |verdict| verdict.to_string());
        let lists = self.cases.iter().map(|group| {
            let (named, rest) = group.cases.split_at(group.cases.len().min(MOST_CASES));
            let named = named.iter().map(|case| format!("{}  {} -> {}", case.id, name(case.old), name(case.new)));
            let more = (!rest.is_empty()).then(|| format!("and {} more", rest.len()));
            let heading = format!("{}: {} ({})", group.change.name(), group.cause, counted(group.cases.len(), "case"));
            (heading, named.chain(more).collect())
        });
        lists.collect()
    }

    fn remarks(&self) -> Vec<String> {
        let (Some(_), Some(new)) = (&self.old, &self.new) else {
            return vec![format!("only in the {} result", if self.old.is_some() { "old" } else { "new" })];
        };
        let shown = |value: &str| if value.is_empty() { "none".to_owned() } else { value.to_owned() };
        let changed =
            self.differences.iter().map(|it| format!("{}: {} -> {}", it.name, shown(&it.old), shown(&it.new)));
        changed.chain(new.incomplete.iter().map(|cause| format!("the new run is incomplete: {cause}"))).collect()
    }

    /// What the new run does not test, though the old one did.
    fn losses(&self) -> Vec<String> {
        let list = |heading: &str, items: &[String], separator| {
            (!items.is_empty()).then(|| format!("{heading}: {}", items.join(separator)))
        };
        let mut losses = Vec::from_iter(list("no longer seen", &self.lost_scope, "; "));
        losses.extend(list("no longer scored", &self.lost_requirements, ", "));
        let mut untested: Vec<_> = self.cases.iter().filter(|group| group.change == Kind::Untested).collect();
        untested.sort_by_key(|group| Reverse(group.cases.len()));
        let (named, rest) = untested.split_at(untested.len().min(MOST_REASONS));
        losses.extend(named.iter().map(|group| format!("{}: {}", counted(group.cases.len(), "case"), group.cause)));
        let others = counted(rest.iter().map(|group| group.cases.len()).sum(), "case");
        losses.extend((!rest.is_empty()).then(|| format!("{others} for {}", counted(rest.len(), "other reason"))));
        losses
    }
}
