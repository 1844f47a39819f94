//! Whole numbers, as programmers and as the SCSI standards spell them.

use crate::suggest::shown;

/// Why a text is not a number. Each variant holds the text.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NumberError {
    /// It has none of the forms of a number.
    #[error("{} is not a whole number: write it like 36, 0x24, 24h, 0b011 or 011b", shown(.0))]
    Malformed(String),
    /// It has a leading zero and no base, so it could be meant in several.
    #[error("{} is ambiguous: write {}", shown(.0), spellings(.0))]
    Ambiguous(String),
    /// It does not fit in 127 bits.
    #[error("{} is too large", shown(.0))]
    TooLarge(String),
}

/// Reads `36`, `-1`, `0x24`, `24h`, `0b011` or `011b`, in any letter case and with underscores between digits.
pub fn number(text: &str) -> Result<i128, NumberError> {
    let (sign, body) = split_sign(text.trim());
    let hex = body.strip_prefix("0x").or_else(|| body.strip_prefix("0X")).or_else(|| body.strip_suffix(['h', 'H']));
    // The suffix goes first, since `0b` alone is how the standards write a cleared bit.
    let binary = body.strip_suffix(['b', 'B']).or_else(|| body.strip_prefix("0b")).or_else(|| body.strip_prefix("0B"));
    let (digits, radix) = hex.map(|digits| (digits, 16)).or(binary.map(|digits| (digits, 2))).unwrap_or((body, 10));

    let well_formed = digits.chars().all(|character| character == '_' || character.is_digit(radix));
    if !well_formed || digits.is_empty() || body.starts_with('_') || digits.ends_with('_') {
        return Err(NumberError::Malformed(text.to_owned()));
    }
    if radix == 10 && digits.len() > 1 && digits.starts_with('0') {
        return Err(NumberError::Ambiguous(text.to_owned()));
    }
    digits
        .chars()
        .filter_map(|character| character.to_digit(radix))
        .try_fold(0_i128, |value, digit| value.checked_mul(radix.into())?.checked_add(digit.into()))
        .map(|value| if sign == "-" { -value } else { value })
        .ok_or_else(|| NumberError::TooLarge(text.to_owned()))
}

fn split_sign(text: &str) -> (&str, &str) {
    text.strip_prefix('-').map_or(("", text.strip_prefix('+').unwrap_or(text)), |rest| ("-", rest))
}

fn spellings(text: &str) -> String {
    let (sign, digits) = split_sign(text.trim());
    let decimal = Some(digits.trim_start_matches(['0', '_'])).filter(|rest| !rest.is_empty()).unwrap_or("0");
    let decimal = format!("{} for decimal", shown(&format!("{sign}{decimal}")));
    let hex = format!("{} for hexadecimal", shown(&format!("{sign}{digits}h")));
    if digits.chars().all(|character| matches!(character, '0' | '1' | '_')) {
        format!("{decimal}, {hex} or {} for binary", shown(&format!("{sign}{digits}b")))
    } else {
        format!("{decimal} or {hex}")
    }
}
