//! What is wrong with a reply: as facts for the diagnosis, and as text for a reader.

use crate::device::Answer;
use crate::device::buffer::PiField;
use crate::language::suite::outcome::Outcomes;
use indexmap::IndexSet;
use piconform_reports::ProtectedField;
use piconform_reports::facts::{Aspect, Lapse};

#[derive(Clone, Debug)]
pub(crate) struct Wrong {
    pub lapse: Lapse,
    pub reason: String,
}

impl Wrong {
    /// A status or a sense code that is not allowed. `remark` follows the answer in the reason.
    pub fn status(answer: &Answer, allowed: &Outcomes, remark: &str) -> Self {
        Self::status_among(answer, &[allowed], remark)
    }

    /// The same, where any of several sets would have allowed a reply.
    pub fn status_among(answer: &Answer, sets: &[&Outcomes], remark: &str) -> Self {
        let name = answer.sense.as_ref().map(|sense| match sense.residue().filter(|_| sense.ili) {
            Some(residue) => format!("a block of another length: ILI, with a residue of {residue}"),
            None => sense.code.additional_name().unwrap_or_default().to_owned(),
        });
        let mut lapse = Lapse::new(Aspect::Status, name.unwrap_or_default());
        lapse.required = Vec::from_iter(sets.iter().map(|set| set.brief()).collect::<IndexSet<_>>()).join(", or ");
        let allowed = Vec::from_iter(sets.iter().map(|set| &*set.text).collect::<IndexSet<_>>()).join("; or ");
        Self { lapse, reason: format!("got {answer}{remark}, but only this is allowed: {allowed}") }
    }

    /// Data, PI or a value that is not as it should be.
    pub fn contents(aspect: Aspect, reason: String) -> Self {
        Self { lapse: Lapse::new(aspect, reason.clone()), reason }
    }

    /// A condition of the suite that is false, with the device's values that have made it so.
    pub fn statement(message: &str, readings: Option<String>) -> Self {
        let reason = readings.as_ref().map_or_else(|| message.to_owned(), |readings| format!("{message}. {readings}"));
        Self { lapse: Lapse::new(Aspect::Statement(message.into()), readings.unwrap_or_default()), reason }
    }
}

pub(crate) fn aspect_of(field: PiField) -> Aspect {
    Aspect::Pi([ProtectedField::Guard, ProtectedField::AppTag, ProtectedField::RefTag][field as usize])
}
