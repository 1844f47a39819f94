//! The names and the values of facts, and their short forms in the JSON report.

use crate::ProtectedField;
use serde::de::IntoDeserializer;
use serde::de::value::{Error, StrDeserializer};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::fmt;
use std::sync::Arc;

/// Something that can be said of a command. Where several would explain a failure equally well, the first is named.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(remote = "Self", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Fact {
    /// The standard's name of the command or event.
    Command,
    /// What it does: `reads`, `writes` or `moves`.
    Effect,
    /// How it ended.
    Reply,
    /// The name of its protect field, such as `WRPROTECT`.
    ProtectField,
    /// The part of the blocks that is not as the command expects it.
    Wrong,
    /// The value of its protect field.
    Protect,
    /// The disk's protection type.
    ProtectionType,
    /// A block has several protection intervals.
    Intervals,
    /// The second I_T nexus, or the role of another device.
    Via,
    /// Another field of the CDB, or one of the parameter list or mode page that it sends.
    #[serde(skip)]
    Field(Arc<str>),
    /// A field of a mode page that is in force.
    #[serde(skip)]
    Mode(Arc<str>),
    /// A bit of the INQUIRY data that bears on this command.
    #[serde(skip)]
    Claim(Arc<str>),
    /// Where the wrong part is: in the `data_out`, on the `medium`, in `both`, or only in their `comparison`.
    WrongIn,
    /// The wrong interval has the application tag FFFFh.
    AppTagOnes,
    /// The wrong interval has the reference tag FFFFFFFFh.
    RefTagOnes,
    /// An interval that is not wrong has the application tag FFFFh.
    OtherEscaped,
    /// Whether the wrong block is the `only`, `first`, a `middle` or the `last` one of the transfer.
    WrongBlock,
    /// How many intervals of its block come before the wrong one.
    WrongInterval,
    /// The form of the wrong value: `zero`, `reversed` or that of the `other_method`.
    WrongValue,
    /// If only one byte of the field is wrong, its number, counted from 1.
    WrongByte,
    /// How many blocks it transfers.
    Blocks,
    /// The length of a block, in bytes.
    BlockLength,
    /// How many blocks of the transfer come before the wrong one.
    WrongOffset,
    /// It reaches the last LBA.
    LastLba,
    /// It reaches LBA 2^32 or above.
    HighLba,
    /// The largest power of two of which it crosses a multiple, in blocks.
    Crosses,
    /// The CDB's mask hides a difference in the application tag.
    MaskedTag,
    /// The reference tag in the CDB is not the low 32 bits of the LBA.
    OwnRefTag,
    /// The expected reference tag passes FFFFFFFFh.
    RefTagWraps,
    /// It returns data of a write that was refused.
    RefusedData,
    /// A fact of a later release.
    #[serde(skip)]
    Other(Arc<str>),
}

impl Serialize for Fact {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Field(name) => serializer.collect_str(&format_args!("field.{name}")),
            Self::Mode(name) => serializer.collect_str(&format_args!("mode.{name}")),
            Self::Claim(name) => serializer.collect_str(&format_args!("claim.{name}")),
            Self::Other(name) => serializer.serialize_str(name),
            _ => Self::serialize(self, serializer),
        }
    }
}

fn as_input(text: &str) -> StrDeserializer<'_, Error> {
    text.into_deserializer()
}

impl<'de> Deserialize<'de> for Fact {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        Ok(match text.split_once('.') {
            Some(("field", name)) => Self::Field(name.into()),
            Some(("mode", name)) => Self::Mode(name.into()),
            Some(("claim", name)) => Self::Claim(name.into()),
            _ => Self::deserialize(as_input(&text)).unwrap_or_else(|_| Self::Other(text.into())),
        })
    }
}

/// The value of a fact that is one of a few. The variants of [`Fact`] say which of them each takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[expect(missing_docs, reason = "a word has its meaning from its fact")]
pub enum Word {
    Reads,
    Writes,
    Moves,
    Guard,
    AppTag,
    RefTag,
    Data,
    Crc,
    DataOut,
    Medium,
    Both,
    Comparison,
    Only,
    First,
    Middle,
    Last,
    Zero,
    Reversed,
    OtherMethod,
    SecondNexus,
}

impl From<ProtectedField> for Word {
    fn from(field: ProtectedField) -> Self {
        match field {
            ProtectedField::Guard => Self::Guard,
            ProtectedField::AppTag => Self::AppTag,
            ProtectedField::RefTag => Self::RefTag,
        }
    }
}

/// How a command ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Reply {
    /// It did its work.
    Good,
    /// Another status, without sense data.
    Status(u8),
    /// The sense key, the ASC and the ASCQ.
    Sense([u8; 3]),
    /// The same, of a deferred error.
    Deferred([u8; 3]),
}

impl Reply {
    fn parse(text: &str) -> Option<Self> {
        let code = |text: &str| {
            let parts: Option<Vec<u8>> = text.split('/').map(|part| u8::from_str_radix(part, 16).ok()).collect();
            parts?.try_into().ok()
        };
        match text.split_once(' ') {
            None if text == "GOOD" => Some(Self::Good),
            None => code(text).map(Self::Sense),
            Some(("deferred", rest)) => code(rest).map(Self::Deferred),
            Some(("status", rest)) => u8::from_str_radix(rest.strip_suffix('h')?, 16).ok().map(Self::Status),
            Some(_) => None,
        }
    }
}

impl fmt::Display for Reply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Good => f.write_str("GOOD"),
            Self::Status(status) => write!(f, "status {status:02X}h"),
            Self::Sense([key, asc, ascq]) => write!(f, "{key:02X}/{asc:02X}/{ascq:02X}"),
            Self::Deferred(code) => write!(f, "deferred {}", Self::Sense(code)),
        }
    }
}

/// The value of a [`Fact`].
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Value {
    /// A number, or 1 for yes.
    Number(i64),
    /// A code that the standard writes in binary, and its width. A mode field that a command clears is a zero of width 1.
    Bits(u8, u8),
    /// One of a few choices.
    Word(Word),
    /// A status or a sense code.
    Reply(Reply),
    /// The name of a command, a field or a role.
    Name(Arc<str>),
}

impl Value {
    pub(crate) const ZERO: Self = Self::Number(0);

    /// Its number. That of a word or a name is zero.
    pub fn number(&self) -> i64 {
        match *self {
            Self::Number(number) => number,
            Self::Bits(value, _) => value.into(),
            _ => 0,
        }
    }

    fn parse(text: &str) -> Self {
        let bits = || {
            let digits = text.strip_suffix('b').filter(|digits| digits.len() <= 8).or((text == "0").then_some(text))?;
            Some(Self::Bits(u8::from_str_radix(digits, 2).ok()?, digits.len() as u8))
        };
        let word = || text.starts_with(char::is_lowercase).then(|| Word::deserialize(as_input(text)).ok())?;
        let known = bits().or_else(|| Reply::parse(text).map(Self::Reply)).or_else(|| word().map(Self::Word));
        known.unwrap_or_else(|| Self::Name(text.into()))
    }
}

impl From<Word> for Value {
    fn from(word: Word) -> Self {
        Self::Word(word)
    }
}

impl From<bool> for Value {
    fn from(holds: bool) -> Self {
        Self::Number(holds.into())
    }
}

impl From<u64> for Value {
    fn from(number: u64) -> Self {
        Self::Number(i64::try_from(number).unwrap_or(i64::MAX))
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Bits(value, 1) => value.fmt(f),
            Self::Bits(value, width) => write!(f, "{value:00$b}b", usize::from(*width)),
            Self::Word(word) => word.serialize(f),
            Self::Reply(reply) => reply.fmt(f),
            Self::Name(name) => f.write_str(name),
        }
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Number(number) => serializer.serialize_i64(*number),
            _ => serializer.collect_str(self),
        }
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "a whole number or a text")]
        enum Written {
            Number(i64),
            Text(String),
        }
        Ok(match Written::deserialize(deserializer)? {
            Written::Number(number) => Self::Number(number),
            Written::Text(text) => Self::parse(&text),
        })
    }
}
