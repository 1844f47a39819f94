//! The first page: the result of the whole tray, and a row for each device.

use super::findings::Shared;
use super::marks::device_numbers;
use super::store::{Link, Store};
use crate::{Run, Standing, Summary, Verdict, tray};
use indexmap::IndexMap;
use serde::Serialize;

#[derive(Serialize)]
pub(super) struct Tray {
    /// The worst of the devices.
    standing: Standing,
    result: String,
    devices: Vec<Device>,
    /// Each note that several devices have, after their numbers.
    shared_notes: Vec<(String, String)>,
}

#[derive(Serialize)]
struct Device {
    label: String,
    description: String,
    model: String,
    firmware: String,
    serial: String,
    standing: Standing,
    headline: String,
    editions: String,
    extent: String,
    scope: Option<String>,
    /// The numbers of its findings.
    findings: Vec<usize>,
    counts: Vec<(Verdict, Link)>,
    incomplete: Option<String>,
    loss: Option<String>,
    /// Those that no other device has.
    notes: Vec<String>,
    fixed: Link,
}

#[derive(Default)]
pub(super) struct Gathered {
    devices: Vec<Device>,
    summaries: Vec<Summary>,
    /// The devices that have each note.
    notes: IndexMap<String, Vec<usize>>,
}

impl Gathered {
    pub fn add(&mut self, run: &Run, label: &str, store: &mut Store) {
        let summary = run.summary();
        for note in &run.notes {
            self.notes.entry(note.clone()).or_default().push(self.devices.len());
        }
        let count = |(verdict, _)| (verdict, store.link(run, run.cases.iter().filter(|case| case.verdict == verdict)));
        self.devices.push(Device {
            label: label.to_owned(),
            description: run.device.description(),
            model: format!("{} {}", run.device.vendor.trim(), run.device.product.trim()).trim().to_owned(),
            firmware: run.device.firmware.trim().to_owned(),
            serial: run.device.serial.trim().to_owned(),
            standing: summary.standing,
            headline: summary.result(),
            editions: editions(run),
            extent: summary.extent(),
            scope: summary.scope_text(),
            findings: Vec::new(),
            counts: summary.counts().map(count).into(),
            incomplete: run.shortfall().map(str::to_owned),
            loss: run.loss(),
            notes: Vec::new(),
            fixed: store.link(run, run.cases.iter().filter(|case| case.is_unexpected_pass())),
        });
        self.summaries.push(summary);
    }

    pub fn finish(self, findings: &[Shared]) -> Tray {
        let Self { mut devices, summaries, notes } = self;
        for (number, finding) in (1..).zip(findings) {
            finding.devices.iter().for_each(|affected| devices[affected.index].findings.push(number));
        }
        let mut shared_notes = Vec::new();
        for (note, mut owners) in notes {
            owners.dedup();
            match owners[..] {
                [only] => devices[only].notes.push(note),
                _ => shared_notes.push((device_numbers(&owners), note)),
            }
        }
        let (standing, result) = tray::result(&summaries);
        Tray { standing, result, devices, shared_notes }
    }
}

/// What the device was scored against, with `sbc3` spelt as `SBC-3`.
pub(super) fn editions(run: &Run) -> String {
    let spelt = |id: &String| match id.split_at_checked(3) {
        Some((name @ ("sbc" | "ssc"), number)) if number.parse::<u8>().is_ok() => {
            format!("{}-{number}", name.to_ascii_uppercase())
        }
        _ => id.clone(),
    };
    run.standards.iter().map(spelt).collect::<Vec<_>>().join(", ") + if run.strict { " (strict)" } else { "" }
}
