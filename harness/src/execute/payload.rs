//! Builds data-out buffers: user data from the seed, its protection information, and the errors that a step puts in on
//! purpose.

use super::build::{Builder, Built};
use super::command::Buffers;
use crate::device::buffer::{Buffer, PiField, RawTuple};
use crate::language::expr::{Term, Value};
use crate::language::suite::step::{Corruption, Make, Payload, PiRecipe};
use crate::shadow::USUAL_APP_TAG;
use crate::stop::Stop;
use piconform_scsi::pi::TUPLE_LEN;
use std::fmt::Display;
use std::ops::Range;
use std::sync::Arc;

/// Blocks that a `make` step has corrupted.
pub(super) struct MadeCorruption {
    /// Their PI, by which they are recognised when a later step sends them.
    pub pi: Vec<RawTuple>,
    /// What was corrupted, as text for the report.
    pub note: String,
}

/// The tags of the first interval.
#[derive(Clone, Copy)]
pub(super) struct Tags {
    pub app: i128,
    pub reference: i128,
}

/// The indexes that `first`, `middle`, `last`, `all` or a number stands for.
fn position(value: &Value, count: usize) -> Result<Range<usize>, Stop> {
    let at = match value {
        _ if value.is_word("all") => return Ok(0..count),
        _ if value.is_word("first") => 0,
        _ if value.is_word("middle") => count / 2,
        _ if value.is_word("last") => count.saturating_sub(1),
        _ => value.length()?,
    };
    if at < count {
        Ok(at..at + 1)
    } else {
        Err(Stop::not_applicable(format!("there is no position `{value}` among {count}")))
    }
}

pub(super) fn block_bytes(blocks: i128, each: usize) -> Result<usize, Stop> {
    Ok(Value::Number(blocks.saturating_mul(each as i128)).length()?)
}

impl Builder<'_, '_, '_> {
    /// The default tags for this LBA.
    pub(super) fn tags_at(&self, lba: i128) -> Tags {
        Tags {
            app: USUAL_APP_TAG.into(),
            reference: lba.wrapping_mul(self.session.state().intervals() as i128) & 0xFFFF_FFFF,
        }
    }

    /// The tags that the step asks for, or else `usual`.
    pub(super) fn tags(&mut self, recipe: Option<&PiRecipe>, usual: Tags) -> Result<Tags, Stop> {
        Ok(Tags {
            app: self.view().optional(recipe.and_then(|recipe| recipe.app_tag.as_ref()))?.unwrap_or(usual.app),
            reference: self
                .view()
                .optional(recipe.and_then(|recipe| recipe.ref_tag.as_ref()))?
                .unwrap_or(usual.reference)
                & 0xFFFF_FFFF,
        })
    }

    /// The blocks of a `make` step, as the data-out buffer of no command.
    pub(super) fn blocks(mut self, make: &Make) -> Result<Built, Stop> {
        let lba = make.lba.number(&mut self.view())?;
        let blocks = self.view().optional(make.blocks.as_ref())?.unwrap_or(0);
        let length = block_bytes(blocks, self.session.state().block_length())?;
        let out = self.payload(&make.payload, length, Some(self.tags_at(lba)))?;
        Ok(self.finish(Buffers { out, ..Buffers::default() }))
    }

    /// The step's own data or `length` seeded bytes, with protection information if there are `tags`.
    pub(super) fn payload(
        &mut self,
        payload: &Payload,
        length: usize,
        tags: Option<Tags>,
    ) -> Result<Arc<Buffer>, Stop> {
        let data = match &payload.data {
            Some(term) => term.data(&mut self.view())?,
            None => {
                self.session.budget.meter.make_room(length)?;
                self.session.budget.meter.spend_on_bytes(2 * length)?;
                Arc::new(Buffer::seeded(length, self.session.dice.draw()))
            }
        };
        // Data that a variable holds is copied before it is changed.
        if Arc::strong_count(&data) > 1 && (tags.is_some() || !data.pi.is_empty() || !payload.corrupt.is_empty()) {
            self.session.budget.meter.make_room(data.user.len())?;
        }
        let mut data = self.protect(data, payload.pi.as_ref(), tags)?;
        self.outgoing.to_mut().corrupted = None;
        for corruption in &payload.corrupt {
            self.session.budget.meter.spend(data.pi.len())?;
            self.corrupt(Arc::make_mut(&mut data), corruption, tags.is_some())?;
        }
        self.session.budget.meter.track(&data)?;
        Ok(data)
    }

    /// Adds protection information to `data`, or removes it if `tags` is `None`. Data that already has it keeps it,
    /// unless the step gives a `recipe`.
    pub(super) fn protect(
        &mut self,
        mut data: Arc<Buffer>,
        recipe: Option<&PiRecipe>,
        tags: Option<Tags>,
    ) -> Result<Arc<Buffer>, Stop> {
        let Some((tags, interval)) = tags.zip(self.session.state().interval()) else {
            return Ok(if data.pi.is_empty() { data } else { Arc::new(data.user.clone().into()) });
        };
        if data.interval() == Some(interval) && recipe.is_none() {
            return Ok(data);
        }
        if !data.user.len().is_multiple_of(interval) {
            return Err(Stop::Error(format!("{} bytes of data are not a whole number of blocks", data.user.len())));
        }
        let (tags, layout) = (self.tags(recipe, tags)?, self.session.pi_layout);
        let guard = self.view().optional(recipe.and_then(|recipe| recipe.guard.as_ref()))?;
        let step = self.view().optional(recipe.and_then(|recipe| recipe.ref_step.as_ref()))?.unwrap_or(1);
        let tuple = |(index, user): (usize, &[u8])| {
            let mut tuple = [0; TUPLE_LEN];
            layout.put(&mut tuple, PiField::AppTag, tags.app as u64);
            layout.put(
                &mut tuple,
                PiField::RefTag,
                tags.reference.wrapping_add(step.wrapping_mul(index as i128)) as u64,
            );
            let guard = guard.map_or_else(|| layout.guard(user, &tuple), |guard| guard as u64);
            layout.put(&mut tuple, PiField::Guard, guard);
            tuple
        };
        Arc::make_mut(&mut data).pi = data.user.chunks(interval).enumerate().map(tuple).collect();
        Ok(data)
    }

    /// Applies one `corrupt` entry, and describes each change.
    fn corrupt(&mut self, data: &mut Buffer, corruption: &Corruption, is_protected: bool) -> Result<(), Stop> {
        let mut value = |term: &Option<Term>| term.as_ref().map(|term| term.eval(&mut self.view())).transpose();
        let block = value(&corruption.block)?.unwrap_or_else(|| Value::word("first"));
        let like_block =
            || if block.is_word("last") || block.is_word("middle") { block.clone() } else { Value::word("first") };
        let interval = value(&corruption.interval)?.unwrap_or_else(like_block);
        let field = value(&corruption.field)?.filter(|field| !field.is_word("none"));
        let bit = value(&corruption.bit)?.map(|bit| bit.length()).transpose()?;
        let mut set = Vec::new();
        for (field, term) in PiField::ALL.into_iter().zip(&corruption.set) {
            set.extend(
                value(term)?
                    .filter(|value| !value.is_word("same"))
                    .map(|value| value.number().map(|number| (field, number)))
                    .transpose()?,
            );
        }

        let flipped = PiField::ALL
            .into_iter()
            .find(|pi_field| field.as_ref().is_some_and(|field| field.is_word(pi_field.word())));
        if data.pi.is_empty() && (flipped.is_some() || !set.is_empty()) {
            return Err(match self.session.state() {
                state if state.is_tape() => {
                    Stop::error("`corrupt` changes a disk's PI; for a tape, send `flip(protected(…), BYTE)`")
                }
                _ if !is_protected => Stop::error(
                    "`corrupt` has no PI to change: give the command a protect code, such as `wrprotect: 1`",
                ),
                _ => Stop::not_applicable("the disk has no protection information to corrupt"),
            });
        }
        // A tape's data is one block.
        let length =
            Some(self.session.state().block_length()).filter(|&length| length > 0).unwrap_or(data.user.len()).max(1);
        let (each, layout) = (data.interval().unwrap_or(length), self.session.pi_layout);
        let intervals = position(&interval, length / each)?;
        for block in position(&block, data.user.len() / length)? {
            for interval in intervals.clone() {
                let (index, is_first_change) = (block * (length / each) + interval, self.changes.is_empty());
                let mut note = |what: &dyn Display, digits: usize, right: u64, wrong: u64| {
                    if right != wrong && (self.describes_all || self.changes.is_empty()) {
                        let part = if each < length { format!("interval {interval} of ") } else { String::new() };
                        self.changes.push(format!(
                            "the {what} of {part}block {block} is {wrong:0digits$X}h, not {right:0digits$X}h"
                        ));
                    }
                };
                let bit = bit.unwrap_or_else(|| (self.session.dice.draw() >> 16) as usize);
                if let Some(tuple) = data.pi.get_mut(index) {
                    let right = *tuple;
                    set.iter().for_each(|&(field, value)| layout.put(tuple, field, value as u64));
                    if let Some(field) = flipped {
                        layout.put(tuple, field, layout.get(tuple, field) ^ 1 << (bit % field.bits()));
                    }
                    for field in
                        flipped.into_iter().chain(PiField::ALL.into_iter().filter(|&other| Some(other) != flipped))
                    {
                        note(&field, field.bits() / 4, layout.get(&right, field), layout.get(tuple, field));
                    }
                }
                if field.is_some() && flipped.is_none() {
                    let (offset, mask) = (bit / 8 % each, 1 << (bit % 8));
                    let byte = &mut data.user[index * each + offset];
                    note(&format_args!("byte at offset {offset}"), 2, (*byte).into(), (*byte ^ mask).into());
                    *byte ^= mask;
                }
                // These may decide the reply, even where the flipped bit is in a field that is not checked.
                if let Some(change) = self.changes.first_mut().filter(|_| is_first_change && !self.describes_all)
                    && flipped.is_some_and(|flipped| flipped != PiField::AppTag)
                    && set.iter().any(|&(field, value)| field == PiField::AppTag && value as u16 == u16::MAX)
                {
                    *change += ", and its application tag is FFFFh";
                }
            }
        }
        let corrupted = &mut self.outgoing.to_mut().corrupted;
        *corrupted = corrupted.take().or(field);
        Ok(())
    }
}
