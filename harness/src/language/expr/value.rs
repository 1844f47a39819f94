//! The value of an expression.

use super::Error;
use crate::device::buffer::Buffer;
use crate::language::limits;
use crate::language::suite::layout::Command;
use std::fmt;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(crate) enum Value {
    /// A whole number. True is 1 and false is 0.
    Number(i128),
    Word(Arc<str>),
    Command(Arc<Command>),
    Data(Arc<Buffer>),
}

impl Value {
    pub fn word(word: &str) -> Self {
        Self::Word(word.into())
    }

    pub fn is_word(&self, word: &str) -> bool {
        matches!(self, Self::Word(own) if **own == *word)
    }

    pub fn number(&self) -> Result<i128, Error> {
        match self {
            Self::Number(number) => Ok(*number),
            _ => Err(self.is_not("a number")),
        }
    }

    /// A number of bytes, or a position in a buffer.
    pub fn length(&self) -> Result<usize, Error> {
        let length = usize::try_from(self.number()?).ok().filter(|&length| length <= limits::TRANSFER);
        length.ok_or_else(|| self.is_not(&format!("a length from 0 to the limit of {} MiB", limits::TRANSFER >> 20)))
    }

    pub fn command(&self) -> Result<&Arc<Command>, Error> {
        match self {
            Self::Command(command) => Ok(command),
            _ => Err(self.is_not("a command")),
        }
    }

    pub fn data(&self) -> Result<&Arc<Buffer>, Error> {
        match self {
            Self::Data(data) => Ok(data),
            _ => Err(self.is_not("data")),
        }
    }

    pub fn is_not(&self, wanted: &str) -> Error {
        Error(format!("`{self}` is not {wanted}"))
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Number(a), Self::Number(b)) => a == b,
            (Self::Word(a), Self::Word(b)) => a == b,
            (Self::Command(a), Self::Command(b)) => a.name == b.name,
            (Self::Data(a), Self::Data(b)) => a == b,
            _ => false,
        }
    }
}

macro_rules! numbers {
    ($($type:ty),*) => {$(
        impl From<$type> for Value {
            fn from(number: $type) -> Self {
                Self::Number(number as i128)
            }
        }
    )*};
}

numbers!(bool, u8, u16, u32, u64, usize, i64, i128);

impl From<Buffer> for Value {
    fn from(buffer: Buffer) -> Self {
        Self::Data(Arc::new(buffer))
    }
}

impl From<Vec<u8>> for Value {
    fn from(bytes: Vec<u8>) -> Self {
        Buffer::from(bytes).into()
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Word(word) => f.write_str(word),
            Self::Command(command) => f.write_str(&command.name),
            Self::Data(data) => write!(f, "{} bytes of data", data.user.len()),
        }
    }
}
