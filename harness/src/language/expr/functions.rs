//! The operators and functions.

use super::Error;
use super::names::named;
use super::{Env, Value};
use crate::device::buffer::Buffer;
use piconform_scsi::{bytes, crc};
use std::ops::RangeInclusive;

named! {
    /// An operator or a function.
    Function {
        Or = "or",
        And = "and",
        Not = "not",
        In = "in",
        Equal = "==",
        Unequal = "!=",
        Less = "<",
        AtMost = "<=",
        Greater = ">",
        AtLeast = ">=",
        BitOr = "|",
        BitXor = "^",
        BitAnd = "&",
        ShiftLeft = "<<",
        ShiftRight = ">>",
        Add = "+",
        Subtract = "-",
        Multiply = "*",
        Divide = "/",
        Remainder = "%",
        If = "if",
        Min = "min",
        Max = "max",
        Size = "size",
        Is = "is",
        Most = "most",
        Implements = "implements",
        Listed = "listed",
        Supports = "supports",
        Verdict = "verdict",
        Seeded = "seeded",
        Noise = "noise",
        Held = "held",
        Fill = "fill",
        Bytes = "bytes",
        Join = "join",
        Repeat = "repeat",
        Part = "part",
        Flip = "flip",
        Reverse = "reverse",
        User = "user",
        Wire = "wire",
        Length = "length",
        Number = "number",
        Crc = "crc",
        Protected = "protected",
    }
}

/// What an argument must be, as far as a load can check it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Wanted {
    Anything,
    Number,
    Length,
    NumberOrData,
    Data,
    Command,
    Checksum,
}

/// The checksums that `crc` and `protected` know.
pub(crate) const CHECKSUMS: [&str; 4] = ["guard", "reed_solomon", "crc32c", "fibre_channel"];

impl Function {
    /// How many arguments it takes, and what each must be. The last kind goes for all further ones.
    pub(super) fn signature(self) -> (RangeInclusive<usize>, &'static [Wanted]) {
        use Wanted::{Anything, Checksum, Command, Data, Length, Number, NumberOrData};
        match self {
            Self::Not | Self::Supports => (1..=1, &[Number]),
            Self::Verdict => (1..=1, &[Anything]),
            Self::In => (1..=usize::MAX, &[Anything]),
            Self::Equal | Self::Unequal => (2..=2, &[Anything]),
            Self::BitOr | Self::BitXor | Self::BitAnd => (2..=2, &[NumberOrData]),
            Self::If => (3..=3, &[Number, Anything]),
            Self::Min | Self::Max => (2..=usize::MAX, &[Number]),
            Self::Size | Self::Implements | Self::Listed => (1..=1, &[Command]),
            Self::Is | Self::Most => (2..=2, &[Command, Anything]),
            Self::Seeded => (1..=2, &[Length, Number]),
            Self::Held => (2..=2, &[Number, Length]),
            Self::Fill | Self::Noise => (2..=2, &[Length, Number]),
            Self::Bytes => (2..=2, &[Number, Length]),
            Self::Join => (1..=usize::MAX, &[Data]),
            Self::Repeat => (2..=2, &[Data, Length]),
            Self::Part | Self::Number => (3..=3, &[Data, Length]),
            Self::Flip => (2..=3, &[Data, Length]),
            Self::Reverse | Self::User | Self::Wire | Self::Length => (1..=1, &[Data]),
            Self::Crc | Self::Protected => (2..=2, &[Checksum, Data]),
            _ => (2..=2, &[Number]),
        }
    }

    /// About how many bytes it reads of these arguments, and how many it makes.
    pub(super) fn bytes_touched(self, arguments: &[Value]) -> (usize, usize) {
        let length = |at: usize| arguments.get(at).and_then(|value| value.length().ok()).unwrap_or(0);
        let size = |value: &Value| match value {
            Value::Data(data) => data.wire_len(),
            Value::Word(word) => word.len(),
            _ => 0,
        };
        let (first, all) = (arguments.first().map_or(0, size), arguments.iter().map(size).sum());
        match self {
            Self::Length | Self::Number => (0, 0),
            Self::Fill | Self::Seeded | Self::Noise => (0, length(0)),
            Self::Bytes => (0, length(1)),
            Self::Part => (0, length(2)),
            Self::Repeat => (0, first.saturating_mul(length(1))),
            Self::Join | Self::Flip | Self::User | Self::Wire => (0, all),
            Self::Protected | Self::Reverse => (all, all),
            Self::BitOr | Self::BitXor | Self::BitAnd => (all, first),
            _ => (all, 0),
        }
    }

    pub(super) fn apply<E: Env>(self, arguments: &[Value], env: &mut E) -> Result<Value, E::Error> {
        Ok(match (self, arguments) {
            (
                Self::Implements
                | Self::Listed
                | Self::Supports
                | Self::Verdict
                | Self::Seeded
                | Self::Noise
                | Self::Held,
                _,
            ) => env.call(self, arguments)?,
            (Self::Not, [a]) => (a.number()? == 0).into(),
            (Self::In, [a, rest @ ..]) => rest.contains(a).into(),
            (Self::Equal, [a, b]) => (a == b).into(),
            (Self::Unequal, [a, b]) => (a != b).into(),
            (Self::Min | Self::Max, [first, rest @ ..]) => {
                let pick = if self == Self::Min { i128::min } else { i128::max };
                rest.iter()
                    .try_fold(first.number()?, |best, next| next.number().map(|number| pick(best, number)))?
                    .into()
            }
            (Self::Size, [command]) => command.command()?.length.into(),
            (Self::Is, [command, kind]) => command.command()?.kinds.iter().any(|own| kind.is_word(own)).into(),
            (Self::Most, [command, name]) => {
                command.command()?.field(&name.to_string()).map_or(0, |field| field.max()).into()
            }
            (Self::Fill, [length, byte]) => vec![fitting(byte, 1)? as u8; length.length()?].into(),
            (Self::Bytes, [number, width]) => {
                let mut data = vec![0; width.length()?];
                bytes::put(&mut data, 0..width.length()?, fitting(number, width.length()?)?);
                data.into()
            }
            (Self::Crc, [kind, data]) => checksum(kind, &data.data()?.user)?.0.into(),
            (Self::Protected, [kind, data]) => {
                let user = &data.data()?.user;
                [user.as_slice(), &checksum(kind, user)?.1].concat().into()
            }
            (_, [Value::Number(a), Value::Number(b)]) => self.arithmetic(*a, *b)?.into(),
            (_, [Value::Data(data), rest @ ..]) => self.on_data(data, rest)?,
            _ => return Err(self.misapplied().into()),
        })
    }

    fn arithmetic(self, a: i128, b: i128) -> Result<i128, Error> {
        let shift = u32::try_from(b).ok().filter(|&bits| bits <= 64);
        let result = match self {
            Self::Less => Some((a < b).into()),
            Self::AtMost => Some((a <= b).into()),
            Self::Greater => Some((a > b).into()),
            Self::AtLeast => Some((a >= b).into()),
            Self::BitOr => Some(a | b),
            Self::BitXor => Some(a ^ b),
            Self::BitAnd => Some(a & b),
            Self::ShiftLeft => shift.and_then(|bits| a.checked_mul(1 << bits)),
            Self::ShiftRight => shift.map(|bits| a >> bits),
            Self::Add => a.checked_add(b),
            Self::Subtract => a.checked_sub(b),
            Self::Multiply => a.checked_mul(b),
            Self::Divide => a.checked_div(b),
            Self::Remainder => a.checked_rem(b),
            _ => return Err(self.misapplied()),
        };
        result.ok_or_else(|| Error(format!("{a} {} {b} has no result", self.word())))
    }

    fn on_data(self, data: &Buffer, rest: &[Value]) -> Result<Value, Error> {
        let outside = || Error(format!("`{}` reaches past the end of {} bytes", self.word(), data.user.len()));
        let unequal = || Error(format!("`{}` needs two buffers of one length", self.word()));
        let within_limit = |length: usize| Value::from(length).length();
        Ok(match (self, rest) {
            (Self::BitOr, [other]) => {
                data.combine(other.data()?, |left, right| left | right).ok_or_else(unequal)?.into()
            }
            (Self::BitXor, [other]) => {
                data.combine(other.data()?, |left, right| left ^ right).ok_or_else(unequal)?.into()
            }
            (Self::BitAnd, [other]) => {
                data.combine(other.data()?, |left, right| left & right).ok_or_else(unequal)?.into()
            }
            (Self::Reverse, []) => data.user.iter().rev().copied().collect::<Vec<u8>>().into(),
            (Self::User, []) => data.user.clone().into(),
            (Self::Wire, []) => data.wire().into_owned().into(),
            (Self::Length, []) => data.user.len().into(),
            (Self::Join, _) => {
                let others = rest.iter().map(|value| value.data().map(|data| &**data));
                let parts = [Ok(data)].into_iter().chain(others).collect::<Result<Vec<_>, _>>()?;
                within_limit(parts.iter().map(|part| part.user.len()).sum())?;
                Buffer::join(&parts).into()
            }
            (Self::Repeat, [times]) => {
                let times = times.length()?;
                within_limit(data.user.len().saturating_mul(times))?;
                Buffer { user: data.user.repeat(times), pi: data.pi.repeat(times) }.into()
            }
            (Self::Part, [at, length]) => {
                data.part(at.length()?..at.length()? + length.length()?).ok_or_else(outside)?.into()
            }
            // A device may cut a page short, so what is missing reads as zero.
            (Self::Number, [at, width]) => {
                bytes::get(&data.user, at.length()?..at.length()? + width.length()?.min(8)).unwrap_or(0).into()
            }
            (Self::Flip, [at, bit @ ..]) => {
                let bit = bit.first().map_or(Ok(0), Value::length)?;
                let mut flipped = data.clone();
                *flipped.user.get_mut(at.length()?).ok_or_else(outside)? ^= 1 << (bit % 8);
                flipped.into()
            }
            _ => return Err(self.misapplied()),
        })
    }

    pub fn word(self) -> &'static str {
        Self::ALL[self as usize].0
    }

    fn misapplied(self) -> Error {
        Error(format!("`{}` cannot take these values", self.word()))
    }
}

/// A number for this many bytes, of which at most eight are used. A negative one is stored as its two's complement.
fn fitting(value: &Value, width: usize) -> Result<u64, Error> {
    let (number, end) = (value.number()?, 1_i128 << (8 * width.min(8)));
    if (-end / 2..end).contains(&number) {
        Ok(number as u64)
    } else {
        Err(Error(format!("{number} does not fit in {} bits", end.ilog2())))
    }
}

/// A checksum as a number, and as it goes on the wire.
fn checksum(kind: &Value, data: &[u8]) -> Result<(u32, Vec<u8>), Error> {
    let little = |crc: u32| (crc, crc.to_le_bytes().to_vec());
    match CHECKSUMS.iter().position(|name| kind.is_word(name)) {
        Some(0) => Ok((crc::guard(data).into(), crc::guard(data).to_be_bytes().to_vec())),
        Some(1) => {
            let crc = crc::reed_solomon(data);
            Ok((crc, crc.to_be_bytes().to_vec()))
        }
        Some(2) => Ok(little(crc::crc32c(data))),
        Some(_) => Ok(little(crc::fibre_channel(data))),
        None => Err(kind.is_not("a checksum")),
    }
}
