//! Pure functions that describe how a reply differs from the expected one, and decide between `fail` and `warn`.

mod wrong;

pub(crate) use wrong::{Wrong, aspect_of};

use crate::device::Answer;
use crate::device::buffer::{Buffer, PiField, PiLayout};
use crate::language::expr::Value;
use crate::language::suite::outcome::Outcomes;
use crate::language::suite::{Edition, Requirement, holds_under};
use crate::stop::Stop;
use piconform_reports::facts::Aspect;
use piconform_reports::{Level, Verdict};
use piconform_scsi::asc;
use piconform_scsi::sense::SenseKey;

/// The verdict for a broken requirement. Only a confirmed "shall" of the device's own edition gives `fail`. So does an
/// expectation that names no requirement.
pub(crate) fn severity(broken: Option<&Requirement>, editions: &[Edition]) -> Verdict {
    let binding = |rule: &Requirement| {
        rule.about.level == Level::Shall && rule.about.confirmed && holds_under(&rule.editions, editions)
    };
    if broken.is_none_or(binding) { Verdict::Fail } else { Verdict::Warn }
}

/// Says that a reply is not among the allowed ones.
pub(crate) fn wrong_outcome(answer: &Answer, allowed: &Outcomes, over_sg_io: bool) -> Wrong {
    let hint = over_sg_io && answer.is(SenseKey::ILLEGAL_REQUEST, asc::PI_CHECK_FAILED);
    let hint = if hint { " (over SG_IO, 05/10/xx usually comes from the host's own check)" } else { "" };
    Wrong::status(answer, allowed, hint)
}

/// The first difference in the user data. `block` is 0 where there are no blocks to count.
pub(crate) fn wrong_data(got: &Buffer, wanted: &Buffer, block: usize) -> Option<Wrong> {
    if got.user == wanted.user {
        return None;
    }
    if got.user.len() != wanted.user.len() {
        let reason = format!("{} bytes of data came back, not {}", got.user.len(), wanted.user.len());
        return Some(Wrong::contents(Aspect::Length, reason));
    }
    let at = got.user.iter().zip(&wanted.user).position(|(got, wanted)| got != wanted)?;
    let place = at
        .checked_div(block)
        .map_or_else(|| format!("byte {at}"), |number| format!("byte {} of block {number}", at % block));
    Some(Wrong::contents(
        Aspect::Data,
        format!("{place} of the data is {:02X}h, not {:02X}h", got.user[at], wanted.user[at]),
    ))
}

/// The protection information that is allowed.
pub(crate) struct WantedPi<'a> {
    pub layout: PiLayout,
    /// For each field: numbers, `same`, `crc` or `any`. No values at all also allow any.
    pub fields: [Vec<Value>; 3],
    pub ref_step: i128,
    /// What `same` refers to.
    pub same_as: Option<&'a Buffer>,
    /// The intervals in a block.
    pub intervals: usize,
}

fn allows_any(values: &[Value]) -> bool {
    values.is_empty() || values.iter().any(|value| value.is_word("any"))
}

impl WantedPi<'_> {
    /// The fields that it checks.
    pub fn aspects(&self) -> impl Iterator<Item = Aspect> {
        let fields = PiField::ALL.into_iter().zip(&self.fields);
        fields.filter(|(_, values)| !allows_any(values)).map(|(field, _)| aspect_of(field))
    }
}

/// The first difference in the protection information.
pub(crate) fn wrong_pi(got: &Buffer, wanted: &WantedPi<'_>) -> Result<Option<Wrong>, Stop> {
    let Some(interval) = got.interval() else {
        let reason = format!("{} bytes came back, without protection information", got.user.len());
        return Ok(Some(Wrong::contents(Aspect::Length, reason)));
    };
    let layout = wanted.layout;
    for (index, (user, tuple)) in got.user.chunks(interval).zip(&got.pi).enumerate() {
        for (field, values) in PiField::ALL.into_iter().zip(&wanted.fields) {
            if allows_any(values) {
                continue;
            }
            let number = |value: &Value| match value {
                _ if value.is_word("crc") => Ok(layout.guard(user, tuple)),
                _ if value.is_word("same") => {
                    let other = wanted.same_as.and_then(|other| other.pi.get(index));
                    other.map(|other| layout.get(other, field)).ok_or_else(|| Stop::error("`same` needs data with PI"))
                }
                _ if field == PiField::RefTag => {
                    Ok(u64::from(value.number()?.wrapping_add(wanted.ref_step.wrapping_mul(index as i128)) as u32))
                }
                _ => Ok(value.number()? as u64),
            };
            let (allowed, actual) =
                (values.iter().map(number).collect::<Result<Vec<_>, _>>()?, layout.get(tuple, field));
            if !allowed.contains(&actual) {
                let digits = field.bits() / 4;
                let allowed: Vec<String> = allowed.iter().map(|value| format!("{value:0digits$X}h")).collect();
                let place = match wanted.intervals {
                    1 => format!("block {index}"),
                    each => format!("interval {} of block {}", index % each, index / each),
                };
                let reason = format!("the {field} of {place} is {actual:0digits$X}h, not {}", allowed.join(" or "));
                return Ok(Some(Wrong::contents(aspect_of(field), reason)));
            }
        }
    }
    Ok(None)
}
