//! What a run would do, for `--dry-run` and `probe`.

use super::Prepared;
use super::{plan, roles};
use crate::device::contents;
use crate::options::Consent;
use crate::stop::Stop;
use crate::suite::{DeviceKind, Format, FormatNeed};
use piconform_reports::{Device, SkipKind};

pub(crate) struct Forecast {
    pub device: Device,
    pub path: Vec<(String, String)>,
    pub standards: Vec<String>,
    /// For each format that cases need, how many they are, and why they cannot run if they cannot.
    pub groups: Vec<(Option<Format>, usize, Option<String>)>,
    /// The formats that the run would carry out, in order.
    pub formats: Vec<Format>,
    /// What would be written, in words.
    pub writes: String,
    /// Why the run would not start, as far as that shows without moving a tape.
    pub objection: Option<String>,
}

impl Prepared<'_> {
    /// What a run with this consent would do. The gate stays shut.
    pub fn forecast(mut self, consent: Consent) -> Forecast {
        let runner = &mut self.runner;
        let original = runner.units[0].original.format;
        let (mut groups, mut formats, mut now) = (Vec::new(), Vec::new(), runner.units[0].state().format());
        self.selected.retain(|at| !runner.results.contains_key(at));
        for group in plan::order(runner.context.suites, &self.selected, original) {
            let need = runner.instance(group[0]).need;
            let mut reason = plan::foreign(runner.instance(group[0]), &runner.units[0]);
            if let Some(format) =
                need.format().filter(|&it| reason.is_none() && (Some(it) != now || need == FormatNeed::Enters(it)))
            {
                let entrance =
                    runner.entrance(0, format).ok_or_else(|| Stop::not_applicable("no case enters this format"));
                reason = match entrance.and_then(|at| runner.applies(at, 0)) {
                    Err(Stop::Skip(SkipKind::Consent, _)) | Ok(()) if consent < Consent::Format => {
                        Some("needs --allow-format".into())
                    }
                    Ok(()) if !runner.may_leave_for(0, format) => {
                        Some("the present format could not be restored".into())
                    }
                    result => result.err().map(|stop| stop.to_string()),
                };
                if reason.is_none() {
                    let entering = group.iter().filter(|&&at| runner.instance(at).need == FormatNeed::Enters(format));
                    formats.extend(vec![format; entering.count().max(1)]);
                    now = Some(format);
                }
            }
            match groups.iter_mut().find(|(format, _, why)| *format == need.format() && *why == reason) {
                Some((_, count, _)) => *count += group.len(),
                None => groups.push((need.format(), group.len(), reason)),
            }
        }
        formats.extend(original.filter(|&original| now != Some(original) && !runner.context.options.leave_format));
        let unit = &mut runner.units[0];
        let looks = consent > Consent::None && !runner.context.options.force && !unit.state().is_tape();
        let contents =
            if looks { contents::look(&mut unit.device).unwrap_or_else(|stop| Some(stop.to_string())) } else { None };
        let objection = roles::objection(unit, runner.context.options, consent)
            .or(contents.map(|reason| format!("{reason}. --force overwrites it")));
        let writes = match unit.state().kind {
            _ if consent == Consent::None => "nothing".into(),
            Some(DeviceKind::Tape) => "the tape from its beginning, and unsaved mode pages".into(),
            _ if !formats.is_empty() => {
                format!("the whole medium by formatting it, blocks {}, and unsaved mode pages", unit.device.scratch())
            }
            _ => format!("blocks {}, and unsaved mode pages", unit.device.scratch()),
        };
        let standards = unit.editions.iter().map(ToString::to_string).collect();
        Forecast {
            device: unit.describe(),
            path: unit.device.path().describe(),
            standards,
            groups,
            formats,
            writes,
            objection,
        }
    }
}
