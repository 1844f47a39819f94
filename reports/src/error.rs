//! What can go wrong with a result file.

use crate::plain;
use crate::text::listed;
use std::io;
use std::path::{Path, PathBuf};

/// A result that cannot be read, merged or written. Its message is safe for a terminal.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A saved result cannot be read.
    #[error("cannot read the result {}: {}", shown(path), plain(cause))]
    Read {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// A report cannot be written.
    #[error("cannot write {}: {}", shown(path), plain(cause))]
    Write {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// Shards do not belong to one run.
    #[error("cannot merge the shards of {}: {}", plain(target), plain(cause))]
    Merge {
        /// The target of the shards.
        target: String,
        /// How they differ.
        cause: String,
    },
    /// A device was asked for that the results do not hold.
    #[error(
        "no device has the label, target or serial number `{}`; the results hold {}",
        plain(pattern),
        first_of(known)
    )]
    NoSuchDevice {
        /// What was asked for.
        pattern: String,
        /// The serial number or the name of each device.
        known: Vec<String>,
    },
}

/// A saved result that cannot be read ends the writing of a report.
impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        Self::other(error)
    }
}

fn first_of(names: &[String]) -> String {
    const MOST_NAMED: usize = 12;
    let (named, rest) = names.split_at(names.len().min(MOST_NAMED));
    let more = (!rest.is_empty()).then(|| format!("{} more", rest.len()));
    plain(&listed(&named.iter().cloned().chain(more).collect::<Vec<_>>()))
}

fn shown(path: &Path) -> String {
    plain(&path.to_string_lossy())
}
