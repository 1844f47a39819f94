//! Picking up where the journal ends.

use super::roles::{Refusal, refuse};
use super::runner::Runner;
use crate::journal::Entry;
use crate::suite::FormatNeed;
use std::collections::HashMap;

impl Runner<'_> {
    /// Checks that the devices are those of the journal, and takes over its results and what it has left to undo.
    pub(super) fn resume(&mut self, past: Vec<Entry>) -> Result<(), Refusal> {
        for unit in &mut self.units {
            let known = past.iter().find_map(|entry| match entry {
                Entry::Device { role, identity, format, exponent } if *role == **unit.device.role() => {
                    Some((identity, (*format, *exponent)))
                }
                _ => None,
            });
            match known {
                Some((identity, _)) if *identity != unit.device.identity().to_string() => {
                    return Err(refuse(unit, &format!("the journal is that of another device: {identity}")));
                }
                Some((_, original)) => (unit.original.format, unit.original.exponent) = original,
                None => {
                    let (role, identity, (format, exponent)) = (
                        unit.device.role().to_string(),
                        unit.device.identity().to_string(),
                        (unit.original.format, unit.original.exponent),
                    );
                    self.context.journal.write_ahead(|| Entry::Device { role, identity, format, exponent })?;
                }
            }
            past.iter().for_each(|entry| unit.device.inherit(entry));
        }
        if past.is_empty() {
            return Ok(());
        }
        let instances = &self.context.suites.instances;
        let by_id: HashMap<&str, usize> = instances.iter().enumerate().map(|(at, it)| (it.id.as_str(), at)).collect();
        let mut cut_off = None;
        for entry in past {
            match entry {
                Entry::Start { case } => {
                    if let Some((0, ..)) = self.formatted.take_if(|(_, entering, _)| *entering != case) {
                        self.earlier_formats += 1;
                    }
                    cut_off = Some(case);
                }
                Entry::Clean => cut_off = None,
                Entry::Formatting { role, case, before, numbers } => {
                    let unit = self.units.iter().position(|unit| **unit.device.role() == role);
                    let now =
                        unit.and_then(|unit| self.units[unit].state().format()).filter(|&now| Some(now) != before);
                    let done = now.is_some_and(|now| {
                        by_id.get(&*case).is_some_and(|&at| instances[at].need == FormatNeed::Enters(now))
                    });
                    self.formatted = unit.filter(|_| done).map(|unit| (unit, case, numbers));
                }
                Entry::Done { case, formats, bars_formats } => {
                    (cut_off, self.earlier_formats, self.formatted) = (None, formats, None);
                    if let Some(&at) = by_id.get(&*case.id) {
                        self.stray_format = bars_formats.then_some(at).or(self.stray_format);
                        self.results.insert(at, *case);
                    }
                }
                Entry::Device { .. } | Entry::Dirty { .. } | Entry::Mode { .. } => {}
            }
        }
        if let Some((unit, ..)) = self.formatted {
            self.earlier_formats += u32::from(unit == 0);
            self.units[unit].device.forget_blocks();
        }
        let cut_off = cut_off.map(|case| format!(", which was cut off in {case}")).unwrap_or_default();
        self.note(format!("{} results are from an earlier run{cut_off}", self.results.len()));
        Ok(())
    }
}
