//! What a case did and what went wrong, as data. The findings are worked out from these facts, and never from a text.

mod value;

pub use value::{Fact, Reply, Value, Word};

use crate::{Case, ProtectedField};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::Arc;

/// The facts of one command, or of an event such as a reset.
///
/// A mode field that is missing was not known. Any other fact that is missing is zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
#[non_exhaustive]
pub struct Facts(BTreeMap<Fact, Value>);

impl Facts {
    /// Records a fact.
    pub fn set(&mut self, fact: Fact, value: impl Into<Value>) {
        let value = value.into();
        if value != Value::ZERO || matches!(fact, Fact::Mode(_) | Fact::Claim(_) | Fact::ProtectionType) {
            self.0.insert(fact, value);
        }
    }

    /// The value of a fact, if it is recorded.
    pub fn get(&self, fact: &Fact) -> Option<&Value> {
        self.0.get(fact)
    }

    /// All that is recorded.
    pub fn iter(&self) -> impl Iterator<Item = (&Fact, &Value)> {
        self.0.iter()
    }

    /// The standard's name of the command or event.
    pub fn command(&self) -> &str {
        match self.get(&Fact::Command) {
            Some(Value::Name(name)) => name,
            _ => "",
        }
    }

    /// How the command ended. An event has no reply.
    pub fn reply(&self) -> Option<Reply> {
        match self.get(&Fact::Reply) {
            Some(Value::Reply(reply)) => Some(*reply),
            _ => None,
        }
    }

    /// The value of a fact that is a word.
    pub fn word(&self, fact: &Fact) -> Option<Word> {
        match self.get(fact) {
            Some(Value::Word(word)) => Some(*word),
            _ => None,
        }
    }

    /// The value of a fact that is a number or a field of bits.
    pub fn number(&self, fact: &Fact) -> i64 {
        self.get(fact).map_or(0, Value::number)
    }
}

/// A part of a reply that a case can check.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Aspect {
    /// The status and the sense code.
    Status,
    /// How many bytes came back.
    Length,
    /// The user data.
    Data,
    /// A field of a disk's PI.
    Pi(ProtectedField),
    /// The CRC of a tape's block.
    Crc,
    /// A field of the returned data or of the sense data, by its name.
    Value(Arc<str>),
    /// A condition of the suite, by the message for its failure.
    Statement(Arc<str>),
}

/// One command or event of a case.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Step {
    /// What was sent, what was in force, and how it ended.
    pub facts: Arc<Facts>,
    /// The parts of its reply that were checked, and were right.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub upheld: Vec<Aspect>,
    /// The index of the latest step that wrote the blocks which this one looks at, or tried to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub writer: Option<usize>,
    /// The index of the latest step before it that did more than ask the device or set a mode.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub before: Option<usize>,
}

/// How the reply to a case's last step was wrong.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Lapse {
    /// The part that was wrong.
    pub aspect: Aspect,
    /// What was found and what was due, as text to quote. For a wrong status it is the name of the sense code.
    #[serde(default)]
    pub detail: String,
    /// For a wrong status, the replies that were allowed, as `GOOD or 0B/10/02`.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub required: String,
    /// What is known of whether it happens again. `None` if that was not tried.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub recurrence: Option<Recurrence>,
}

impl Lapse {
    /// A wrong part of a reply.
    pub fn new(aspect: Aspect, detail: String) -> Self {
        Self { aspect, detail, required: String::new(), recurrence: None }
    }
}

/// What came of trying a failure again on the device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Recurrence {
    /// The case failed again, and at another LBA too if it could be moved.
    Repeats,
    /// The case passed when it was run again.
    PassedAgain,
    /// The case failed again, but passed at another LBA.
    PassedElsewhere,
    /// A random sequence failed, and did not when it was sent again.
    SequencePassedAgain,
    /// A random sequence failed, and fails as well when it is cut down to the case's last steps.
    Shortened {
        /// How many of the steps.
        steps: usize,
        /// Some of them were in flight together.
        queued: bool,
    },
}

impl Case {
    /// Whether more than the case's own facts decide that it fails: it is a random sequence, or it did not repeat.
    pub(crate) fn depends_on_history(&self) -> bool {
        let recurrence = self.lapse.as_ref().and_then(|lapse| lapse.recurrence);
        self.replay.is_some() || recurrence.is_some_and(|recurrence| recurrence != Recurrence::Repeats)
    }
}
