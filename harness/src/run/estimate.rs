//! Estimates how long a run takes on a real drive, and states the assumptions.

use std::fmt;
use std::time::Duration;

/// The bytes that a large hard disk writes in a second, averaged over its medium.
const FORMAT_RATE: f64 = 210e6;
/// An assumption: none of the manuals that were consulted gives a format time for solid-state drives.
const SOLID_STATE_FORMAT: Duration = Duration::from_secs(120);
/// Seagate says of its fast format that it may take a few minutes.
const FAST_FORMAT: Duration = Duration::from_secs(300);
/// A disk's case sends about four commands that reach the medium, each with a seek and a turn.
const DISK_CASE: Duration = Duration::from_millis(4 * 8);
/// A tape's case flushes the buffer or changes direction about four times.
const TAPE_CASE: Duration = Duration::from_secs(4 * 3);

/// A built-in random sequence takes about as long as this number of cases.
const DISK_SEQUENCE: usize = 4000;
const TAPE_SEQUENCE: usize = 50;

/// A duration in the one unit that suits it.
pub(crate) struct RoundedDuration(pub Duration);

impl fmt::Display for RoundedDuration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let seconds = self.0.as_secs_f64();
        match seconds {
            ..90.0 => write!(f, "{} s", seconds.round()),
            ..5400.0 => write!(f, "{} min", (seconds / 60.0).round()),
            _ => write!(f, "{:.1} h", seconds / 3600.0),
        }
    }
}

pub(super) fn rotating_format(bytes: u64) -> Duration {
    Duration::from_secs_f64(bytes as f64 / FORMAT_RATE)
}

/// `formats` holds the capacity in bytes for each format.
pub(super) fn for_disk(cases: usize, sequences: usize, formats: &[u64], is_solid_state: bool) -> String {
    let testing = DISK_CASE * (cases + sequences * DISK_SEQUENCE) as u32;
    let basis = format!("{} for the cases, at {} ms each", RoundedDuration(testing), DISK_CASE.as_millis());
    if formats.is_empty() {
        return format!("about {basis}");
    }
    let (formatting, rate): (Duration, String) = match is_solid_state {
        true => (
            SOLID_STATE_FORMAT * formats.len() as u32,
            format!("an assumed {} each", RoundedDuration(SOLID_STATE_FORMAT)),
        ),
        false => (
            formats.iter().map(|&bytes| rotating_format(bytes)).fold(Duration::ZERO, Duration::saturating_add),
            format!("{} MB/s, or twice that time if the disk insists on certifying", FORMAT_RATE / 1e6),
        ),
    };
    format!(
        "about {}: {basis}, and {} for the formats, at {rate}",
        RoundedDuration(testing.saturating_add(formatting)),
        RoundedDuration(formatting)
    )
}

/// The extra time for the formats that are tried as fast ones.
pub(super) fn for_fast_formats(formats: usize) -> String {
    match formats {
        0 => String::new(),
        _ => format!(
            "; and {} more for the fast formats, or a full format for each that the disk refuses",
            RoundedDuration(FAST_FORMAT * formats as u32)
        ),
    }
}

/// The extra time for the cases that send SANITIZE. Each goes over the medium about twice: in two overwrite passes, or
/// to erase and then format it.
pub(super) fn for_sanitize(cases: usize, bytes: u64, is_solid_state: bool) -> String {
    let pass = if is_solid_state { SOLID_STATE_FORMAT } else { rotating_format(bytes) };
    match cases {
        0 => String::new(),
        _ => format!("; and up to {} more for SANITIZE", RoundedDuration(pass.saturating_mul(2 * cases as u32))),
    }
}

pub(super) fn for_tape(cases: usize, sequences: usize) -> String {
    format!(
        "up to {}, at {} s for each case: four buffer flushes or changes of direction",
        RoundedDuration(TAPE_CASE * (cases + sequences * TAPE_SEQUENCE) as u32),
        TAPE_CASE.as_secs()
    )
}
