//! Counts what the run has retried, waited out or discarded, so that the report hides none of it.

use indexmap::IndexMap;

/// A report names at most so many different incidents of one device.
const MOST: usize = 20;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Incident {
    /// A command got this answer, and was sent again.
    Retried(String),
    /// A command got this answer, which reports trouble of the device, and was not sent again.
    Answered(String),
    /// The path failed at this command, with this fault.
    Fault { command: String, fault: String },
    /// This unit attention reported a reset or a loss of power that the run had not caused.
    Reset(String),
    /// An attempt at a case was discarded, for this reason.
    Discarded(String),
    /// A case asked for a command that is no longer sent, for this reason.
    NotSent(String),
}

#[derive(Default)]
pub(super) struct Incidents {
    counts: IndexMap<Incident, u64>,
    others: u64,
    /// How many of all were [`Incident::Answered`].
    pub final_answers: u64,
}

impl Incidents {
    pub fn count(&mut self, incident: Incident) {
        self.final_answers += u64::from(matches!(incident, Incident::Answered(_)));
        if self.counts.len() < MOST || self.counts.contains_key(&incident) {
            *self.counts.entry(incident).or_default() += 1;
        } else {
            self.others += 1;
        }
    }

    /// One line for each, in the order of their first occurrence.
    pub fn lines(&self) -> Vec<String> {
        let times = |count: u64| if count == 1 { "once".to_owned() } else { format!("{count} times") };
        let line = |(incident, &count): (&Incident, &u64)| {
            let times = times(count);
            match incident {
                Incident::Retried(answer) => format!("{times}, a command was sent again after {answer}"),
                Incident::Answered(answer) => format!("{times}, it answered with {answer}"),
                Incident::Fault { command, fault } => format!("{times}, the path failed at {command}: {fault}"),
                Incident::Reset(answer) => {
                    format!("{times}, it reported a reset that this run had not caused: {answer}")
                }
                Incident::Discarded(reason) => format!("{times}, an attempt at a case was discarded: {reason}"),
                Incident::NotSent(reason) => format!("{times}, a case ended in `error` at once: {reason}"),
            }
        };
        let others =
            (self.others > 0).then(|| format!("{}, something else was retried or discarded", times(self.others)));
        self.counts.iter().map(line).chain(others).collect()
    }
}
