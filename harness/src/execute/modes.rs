//! The `set` step: read a mode page, change some fields, write it back.

use super::Execution;
use super::command::{Answered, Outgoing};
use super::modelled::{CONTROL, ato};
use super::send::Prepared;
use crate::device::modes;
use crate::language::suite::layout::{ModePart, Source};
use crate::language::suite::step::Set;
use crate::stop::Stop;
use piconform_scsi::field::Field;
use piconform_scsi::sense::SenseKey;

impl Execution<'_, '_> {
    pub(super) fn set(&mut self, set: &Set) -> Result<(), Stop> {
        let (Some(Source::Mode(part)), nexus) = (&set.page.source, self.session.route.nexus) else {
            return Err(Stop::Error(format!("`{}` is not a mode page", set.page.name)));
        };
        let mut wanted: Vec<(&str, Field, u64)> = Vec::new();
        for (name, field, term) in &set.fields {
            let value = u64::try_from(term.number(&mut self.view())?).ok().filter(|&value| value <= field.max());
            wanted.push((
                name,
                *field,
                value.ok_or_else(|| Stop::Error(format!("the value does not fit in `{name}`")))?,
            ));
        }
        let old = modes::current(&mut self.session.unit().device, nexus, *part)?.unwrap_or_default();
        self.session.note_page(&set.page, &old);
        let mut new = set
            .whole
            .as_ref()
            .map(|term| term.data(&mut self.view()))
            .transpose()?
            .unwrap_or_else(|| old.clone())
            .user
            .clone();
        // If the device's page is too short for a field, that field counts as zero.
        let lacking =
            wanted.iter().find(|(_, field, value)| field.end() > new.len() && *value != 0).map(|(name, ..)| *name);
        if let Some(name) = lacking
            .or((old.user.is_empty() && (set.whole.is_some() || !set.expect.is_empty())).then_some(&set.page.name))
        {
            return Err(Stop::not_applicable(format!("the device has no `{name}` among its mode pages")));
        }
        wanted.iter().for_each(|&(_, field, value)| field.put(&mut new, value));
        wanted.retain(|(_, field, _)| field.get(&old.user) != field.get(&new));

        if *part == ModePart::Page(CONTROL) && !(ato(&old.user) && ato(&new)) {
            self.session.model.shadow.forget_disks_tags();
        }

        let prepares = set.expect.is_empty();
        let fixed = |name: &str| {
            Stop::not_applicable(format!(
                "the device does not let `{name}` be changed to the value that the case needs"
            ))
        };
        if prepares && new == old.user {
            return Ok(());
        }
        if prepares
            && *part != ModePart::Header
            && let Some(mask) = modes::changeable(&mut self.session.unit().device, *part)?
        {
            let stuck = |field: Field, value: u64| {
                (field.get(&old.user).unwrap_or(0) ^ value) & !field.get(&mask.user).unwrap_or(0) != 0
            };
            if let Some((name, ..)) = wanted.iter().find(|(_, field, value)| stuck(*field, *value)) {
                return Err(fixed(name));
            }
        }
        let (cdb, data) = modes::selection(&mut self.session.unit().device, nexus, *part, &new)?;
        let outgoing = Outgoing::raw(self.session.unit().layout_of(&cdb), cdb, &self.latest.outgoing);
        self.session.budget.count_command(0)?;
        let prepared = Prepared { outgoing, buffers: data.into(), timeout: None, optional: None };
        self.latest = Answered { incoming: self.transmit(&prepared, &set.expect)?, outgoing: prepared.outgoing };
        if let Some(record) = self.log.observations.records.back_mut() {
            record.remark = wanted.iter().map(|(name, _, value)| format!(" {name}={value}")).collect();
        }
        if modes::falls_back(&mut self.session.unit().device, self.latest.incoming.answer()) {
            self.log.observations.records.pop_back();
            self.log.observations.sent -= 1;
            return self.set(set);
        }
        if !prepares {
            return self.judge().judge(&set.expect, None);
        }
        self.log.explain(|| "allowed: GOOD; this sets up the case, which is skipped if the change is refused".into());
        let first = wanted.first().map_or(&*set.page.name, |(name, ..)| *name);
        if !self.latest.incoming.answer().is_good() {
            let refused = self.latest.incoming.answer().has_key(SenseKey::ILLEGAL_REQUEST);
            return self.judge().judge(&[], refused.then(|| fixed(first)));
        }
        let now = modes::current(&mut self.session.unit().device, nexus, *part)?.unwrap_or_default();
        self.session.note_page(&set.page, &now);
        wanted
            .iter()
            .find(|(_, field, value)| field.get(&now.user) != Some(*value))
            .map_or(Ok(()), |(name, ..)| Err(fixed(name)))
    }
}
