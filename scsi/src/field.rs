//! The position of a field in a CDB or a page, written as the standards' tables show it.

use std::str::FromStr;

/// A run of bits. `2-5` is bytes 2 to 5, `1.3` is bit 3 of byte 1, `1.7-5` is bits 7 to 5 of byte 1,
/// and `1.4-3.0` runs from bit 4 of byte 1 to bit 0 of byte 3.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field {
    /// Counted from the most significant bit of byte 0.
    start: usize,
    width: usize,
}

impl Field {
    /// The number of bits, 1 to 64.
    pub fn width(self) -> usize {
        self.width
    }

    /// How many bytes a buffer needs to hold the field.
    pub fn end(self) -> usize {
        (self.start + self.width).div_ceil(8)
    }

    /// The largest value that fits.
    pub fn max(self) -> u64 {
        u64::MAX >> (64 - self.width)
    }

    /// The field's value, or `None` if the buffer ends before the field does.
    pub fn get(self, buffer: &[u8]) -> Option<u64> {
        let all = buffer.get(self.start / 8..self.end())?.iter().fold(0, |all, &byte| all << 8 | u128::from(byte));
        Some((all >> self.shift()) as u64 & self.max())
    }

    /// A value of the field, read as a number in two's complement.
    pub fn signed(self, value: u64) -> i64 {
        let unused = 64 - self.width();
        (value << unused) as i64 >> unused
    }

    /// Stores the low bits of `value`. A buffer that is too short is left as it is.
    pub fn put(self, buffer: &mut [u8], value: u64) {
        let mask = (u128::from(self.max()) << self.shift()).to_le_bytes();
        let bits = (u128::from(value) << self.shift()).to_le_bytes();
        let slots = buffer.get_mut(self.start / 8..self.end()).into_iter().flatten().rev();
        for (slot, (mask, bits)) in slots.zip(mask.into_iter().zip(bits)) {
            *slot = *slot & !mask | bits & mask;
        }
    }

    fn shift(self) -> usize {
        self.end() * 8 - self.start - self.width
    }
}

/// The text is not a field position.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("write a position as 2-5 (bytes), 1.3 (one bit), 1.7-5 (bits of a byte) or 1.4-3.0, 64 bits at most")]
pub struct ParseFieldError;

impl FromStr for Field {
    type Err = ParseFieldError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let number = |text: &str| text.trim().parse::<u16>().map(usize::from).map_err(|_| ParseFieldError);
        let point = |text: &str| match text.split_once('.') {
            Some((byte, bit)) => Ok((number(byte)?, Some(number(bit)?))),
            None => Ok((number(text)?, None)),
        };
        let (from, to) = match text.split_once('-') {
            Some((from, to)) => (point(from)?, Some(point(to)?)),
            None => (point(text)?, None),
        };
        let ((first, high), (last, low)) = match (from, to) {
            ((byte, Some(high)), Some((low, None))) => ((byte, high), (byte, low)),
            ((first, high), to) => {
                let (last, low) = to.unwrap_or(from);
                ((first, high.unwrap_or(7)), (last, low.unwrap_or(0)))
            }
        };
        if high > 7 || low > 7 {
            return Err(ParseFieldError);
        }
        let start = first * 8 + 7 - high;
        let width = (last * 8 + 8 - low).checked_sub(start).filter(|width| (1..=64).contains(width));
        Ok(Self { start, width: width.ok_or(ParseFieldError)? })
    }
}
