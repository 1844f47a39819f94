//! Small pieces of wording that the renderings share.

use crate::{Case, Device, Level, Requirement, Run, Verdict};
use junit_report::OffsetDateTime;
use std::fmt;

/// As `a, b and c`.
pub(crate) fn listed(items: &[String]) -> String {
    joined(items, "and")
}

/// As `a, b or c`, with any word before the last item.
pub(crate) fn joined(items: &[String], conjunction: &str) -> String {
    match items.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} {conjunction} {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

/// Makes text from a device or a user safe to show on one line.
///
/// Control characters, line breaks, and characters that are invisible or reorder their neighbours become escapes such
/// as `\x1b` and `\u{202e}`. The result is also legal in XML.
pub fn plain(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '\n' => safe.push_str("\\n"),
            '\t' => safe.push_str("\\t"),
            _ if c.is_ascii_control() => safe.push_str(&format!("\\x{:02x}", u32::from(c))),
            _ if is_hidden(c) => safe.extend(c.escape_unicode()),
            _ => safe.push(c),
        }
    }
    safe
}

pub(crate) fn is_hidden(c: char) -> bool {
    c.is_control()
        || matches!(c,
            '\u{ad}' | '\u{61c}' | '\u{180e}' | '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}'
            | '\u{2060}'..='\u{206f}' | '\u{feff}' | '\u{fff9}'..='\u{fffb}' | '\u{fffe}' | '\u{ffff}'
            | '\u{e0000}'..='\u{e007f}')
}

/// Prose from a YAML block, on one line.
pub(crate) fn unwrapped(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// `1 case`, `2 cases`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Pass => "pass",
            Self::Fail => "fail",
            Self::Warn => "warn",
            Self::Skip => "skip",
            Self::Blocked => "blocked",
            Self::Error => "error",
        })
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Shall => "shall",
            Self::Should => "should",
            Self::May => "may",
        })
    }
}

impl Requirement {
    /// Its source and strength, as `SBC-4 table 133 (shall)`.
    pub(crate) fn citation(&self) -> String {
        let doubt = if self.confirmed { "" } else { ", unconfirmed" };
        let leniency = self.leniency().map(|reason| format!("; {reason}")).unwrap_or_default();
        format!("{} ({}{doubt}{leniency})", unwrapped(&self.source), self.level)
    }

    /// Why breaking this "shall" is only a warning, if it is.
    pub(crate) fn leniency(&self) -> Option<String> {
        let reason = match (self.level, self.confirmed, &self.only_in[..]) {
            (Level::Should | Level::May, ..) | (_, true, []) => return None,
            (_, false, _) => "the sources do not settle it".to_owned(),
            (_, true, editions) => format!("the device is not scored against {}", joined(editions, "or")),
        };
        Some(format!("it fails only with --strict, because {reason}"))
    }
}

impl Device {
    /// Vendor, product, firmware and serial number, as far as they are known.
    pub(crate) fn description(&self) -> String {
        let name = format!("{} {}", self.vendor.trim(), self.product.trim());
        [("", &name), ("firmware ", &self.firmware), ("serial ", &self.serial)]
            .iter()
            .filter(|(_, value)| !value.trim().is_empty())
            .map(|(label, value)| format!("{label}{}", value.trim()))
            .collect::<Vec<_>>()
            .join(", ")
    }
}

impl Case {
    /// The id without its matrix values.
    pub(crate) fn family(&self) -> &str {
        self.id.split_once('[').map_or(&self.id, |(family, _)| family)
    }

    pub(crate) fn why(&self) -> &str {
        self.reason.as_deref().unwrap_or("no reason was recorded")
    }
}

impl Run {
    /// Its label, or else its target.
    pub(crate) fn name(&self) -> &str {
        self.label.as_deref().unwrap_or(&self.target)
    }

    /// What is written on the device, as far as that is known.
    pub(crate) fn serial_or_name(&self) -> &str {
        Some(self.device.serial.trim()).filter(|serial| !serial.is_empty()).unwrap_or(self.name())
    }

    /// The start. One that no calendar holds counts as 1970.
    pub(crate) fn start(&self) -> OffsetDateTime {
        let start = i64::try_from(self.started).ok().and_then(|start| OffsetDateTime::from_unix_timestamp(start).ok());
        start.filter(|start| start.year() <= 9999).unwrap_or(OffsetDateTime::UNIX_EPOCH)
    }

    pub(crate) fn duration(&self) -> String {
        match self.seconds as u64 {
            0..60 => format!("{:.1} s", self.seconds),
            whole @ 60..3600 => format!("{} min {} s", whole / 60, whole % 60),
            whole => format!("{} h {} min", whole / 3600, whole % 3600 / 60),
        }
    }
}
