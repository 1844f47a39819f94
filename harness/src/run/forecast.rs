//! What a run would do, for `--dry-run` and `probe`.

use super::runner::Runner;
use super::{Prepared, admission, estimate, plan};
use crate::device::{block_lengths, vpd};
use crate::language::suite::{Format, FormatNeed, OptIn};
use crate::options::Consent;
use crate::stop::Stop;
use indexmap::IndexMap;
use piconform_reports::{Device, SkipKind};
use piconform_scsi::bytes;
use piconform_transports::PiRoute;

const BLOCK_DEVICE_CHARACTERISTICS: u8 = 0xB1;
const NON_ROTATING: u64 = 1;

/// The cases that need one format.
pub(crate) struct Group {
    pub format: Option<Format>,
    pub cases: usize,
    /// Why they cannot run, if they cannot.
    pub obstacle: Option<String>,
}

pub(crate) struct Forecast {
    pub device: Device,
    pub path: Vec<(String, String)>,
    pub standards: Vec<String>,
    pub groups: Vec<Group>,
    /// The formats that the run would carry out, in order.
    pub formats: Vec<Format>,
    /// What would be written, as text.
    pub writes: String,
    /// What would outlast the run.
    pub lasting: Vec<String>,
    /// The time that it would take on a real drive, with its basis.
    pub time: String,
    /// Why the run would not start, as far as that shows without moving a tape.
    pub objection: Option<String>,
}

/// The cases that are still to run, by format.
#[derive(Default)]
pub(super) struct Schedule {
    groups: Vec<Group>,
    pub formats: Vec<Format>,
    /// How many random sequences would run.
    sequences: usize,
    /// How many cases would cut the power.
    power_cycles: usize,
    /// How many would send SANITIZE.
    sanitizes: usize,
    /// How many cases would run with each kind of wear.
    wear: IndexMap<String, usize>,
}

impl Schedule {
    fn count(&mut self, format: Option<Format>, obstacle: Option<String>) {
        match self.groups.iter_mut().find(|group| group.format == format && group.obstacle == obstacle) {
            Some(group) => group.cases += 1,
            None => self.groups.push(Group { format, cases: 1, obstacle }),
        }
    }
}

impl Runner<'_> {
    /// Works out which cases would run, and in which formats. It sends only commands that change nothing.
    pub(super) fn schedule(&mut self, selected: &[usize], consent: Consent) -> Schedule {
        let (original, mut now) = (self.units[0].original.format, self.units[0].state().format());
        let pending: Vec<usize> = selected.iter().copied().filter(|at| !self.results.has(*at)).collect();
        let mut schedule = Schedule::default();
        for group in plan::order(self.context.suites, &pending, self.units[0].state(), original) {
            let need = self.need(self.instance(group[0]));
            let mut obstacle = plan::device_mismatch(self.instance(group[0]), &self.units[0]);
            let is_entered =
                |format: &Format| obstacle.is_none() && (Some(*format) != now || need == FormatNeed::Enters(*format));
            if let Some(format) = need.format().filter(is_entered) {
                obstacle = self.expected_obstacle(format, consent);
                if obstacle.is_none() {
                    let entering =
                        group.iter().filter(|&&at| self.need(self.instance(at)) == FormatNeed::Enters(format));
                    schedule.formats.extend(vec![format; entering.count().max(1)]);
                    now = Some(format);
                }
            }
            for at in group {
                let obstacle = obstacle.clone().or_else(|| self.own_obstacle(at));
                if let Some(wear) = self.instance(at).case.wear.as_ref().filter(|_| obstacle.is_none()) {
                    *schedule.wear.entry(wear.clone()).or_default() += 1;
                }
                let opt_in = self.instance(at).case.opt_in.filter(|_| obstacle.is_none());
                schedule.power_cycles += usize::from(opt_in == Some(OptIn::PowerCycle));
                schedule.sanitizes += usize::from(opt_in == Some(OptIn::Sanitize) && self.applies(at, 0).is_ok());
                schedule.sequences += usize::from(obstacle.is_none() && self.instance(at).case.is_random);
                schedule.count(need.format(), obstacle);
            }
        }
        schedule
            .formats
            .extend(original.filter(|&original| now != Some(original) && !self.context.options.leave_format));
        schedule
    }

    fn expected_obstacle(&mut self, format: Format, consent: Consent) -> Option<String> {
        let entering_case =
            self.entering_case(0, format).ok_or_else(|| Stop::not_applicable("no case enters this format"));
        match entering_case.and_then(|at| self.applies(at, 0)) {
            Err(Stop::Skip(SkipKind::Consent, _)) | Ok(()) if consent < Consent::Format => {
                Some("needs --allow-format".into())
            }
            Ok(()) => self.format_obstacle(0, format),
            Err(stop) => Some(stop.to_string()),
        }
    }

    /// What keeps a case from running in a format that the disk has.
    fn own_obstacle(&self, at: usize) -> Option<String> {
        let (instance, can) = (self.instance(at), self.units[0].device.capabilities());
        let needs_any_code = instance.case.rests_on.iter().any(|name| &**name == "disk/path/write")
            && !instance.case.suite.name.ends_with("001b");
        let is_type_2 = instance.need.format().is_some_and(|format| format.protection == 2);
        match plan::opt_in(instance, self.context) {
            None if needs_any_code && can.pi == PiRoute::Code001b => {
                Some("the path carries PI only with code 001b".into())
            }
            None if needs_any_code && is_type_2 && can.max_cdb < 32 => Some("the path carries no 32-byte CDB".into()),
            obstacle => obstacle,
        }
    }

    fn is_fast(&mut self, format: Format) -> bool {
        let may_stay = self.context.options.leave_format;
        block_lengths::tries_fast_format(&mut self.units[0].device, format, may_stay).unwrap_or(false)
    }

    fn estimate(&mut self, schedule: &Schedule) -> String {
        let cases: usize =
            schedule.groups.iter().filter(|group| group.obstacle.is_none()).map(|group| group.cases).sum();
        if self.units[0].state().is_tape() {
            return estimate::for_tape(cases, schedule.sequences);
        }
        let (length, whole) = (self.units[0].state().block_length() as u64, self.units[0].state().blocks());
        let (fast, full): (Vec<Format>, Vec<Format>) =
            schedule.formats.iter().partition(|&&format| self.is_fast(format));
        let size = |&format: &Format| {
            let blocks = self.short_capacity(0, format).unwrap_or_else(|| self.whole_capacity(0, format));
            blocks.saturating_mul(self.units[0].state().block_length_of(format).into())
        };
        let sizes: Vec<u64> = full.iter().map(size).collect();
        let page =
            vpd::page(&mut self.units[0].device, BLOCK_DEVICE_CHARACTERISTICS).ok().flatten().unwrap_or_default();
        let is_solid_state = bytes::get(&page.user, 4..6) == Some(NON_ROTATING);
        estimate::for_disk(cases, schedule.sequences, &sizes, is_solid_state)
            + &estimate::for_fast_formats(fast.len())
            + &estimate::for_sanitize(schedule.sanitizes, whole.saturating_mul(length), is_solid_state)
    }
}

impl Prepared<'_> {
    /// What a run with this consent would do. The safety gate does not get the consent, so nothing changes.
    pub fn forecast(mut self, consent: Consent) -> Forecast {
        let runner = &mut self.runner;
        let objection =
            admission::objection(&mut runner.units[0], consent).unwrap_or_else(|error| Some(error.to_string()));
        runner.units[0].note_corruption();
        let schedule = if self.is_finished { Schedule::default() } else { runner.schedule(&self.selected, consent) };
        let has_fast_format = schedule.formats.iter().any(|&format| runner.is_fast(format));
        let (time, unit) = (runner.estimate(&schedule), &runner.units[0]);
        let (scratch, is_tape, formats) = (unit.device.scratch(), unit.state().is_tape(), !schedule.formats.is_empty());
        let (writes, mut lasting) = match consent {
            _ if consent == Consent::None || self.is_finished => ("nothing".to_owned(), Vec::new()),
            _ if is_tape => (
                "the tape from its beginning, and unsaved mode pages".to_owned(),
                vec!["all that the cartridge holds is lost, and its first metres are worn by the passes".to_owned()],
            ),
            _ if !formats && schedule.sanitizes > 0 => (
                format!("the whole medium by sanitizing it, blocks {scratch}, and unsaved mode pages"),
                vec!["all that the disk holds is lost".to_owned()],
            ),
            _ if formats => (
                format!("the whole medium by formatting it, blocks {scratch}, and unsaved mode pages"),
                vec![
                    "all that the disk holds is lost, and each format counts in its logs".to_owned(),
                    "a disk that carries out an illegal FORMAT UNIT costs up to two more formats".to_owned(),
                    "FORMAT UNIT activates firmware whose activation was deferred".to_owned(),
                ],
            ),
            _ => {
                (format!("blocks {scratch}, and unsaved mode pages"), vec!["what those blocks hold is lost".to_owned()])
            }
        };
        lasting.extend(schedule.wear.iter().map(|(wear, cases)| format!("up to {cases} times, a case {wear}")));
        if has_fast_format {
            lasting.push("a reset or a loss of power during a fast format can ruin some drives".into());
        }
        if schedule.sanitizes > 0 {
            lasting.push(format!("{} cases sanitize the disk, and a format follows an erase", schedule.sanitizes));
        }
        if schedule.power_cycles > 0 && consent > Consent::None {
            lasting.push(format!(
                "up to {} times, a case cuts the power, which counts in its logs",
                schedule.power_cycles
            ));
        }
        if formats && runner.context.options.leave_format {
            lasting.extend(schedule.formats.last().map(|last| format!("the disk stays {last}")));
        }
        let (device, path) = (unit.describe(), unit.device.path().describe());
        let standards = unit.editions.iter().map(ToString::to_string).collect();
        let Schedule { groups, formats, .. } = schedule;
        Forecast { device, path, standards, groups, formats, writes, lasting, time, objection }
    }
}
