//! The journal of `--resume`. It has one JSON object on each line. A change to a device is recorded before it is made.

use super::{Change, Format, Snapshot};
use crate::Error;
use piconform_reports::{Case, Scope};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

/// The version of the journal format.
const VERSION: u32 = 1;
/// No entry comes near this length.
const LINE_LIMIT: u64 = 64 << 20;

/// The first line. A run resumes a journal only if it has the same options and the same user suites. The built-in
/// suites may come from another release.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Header {
    piconform_journal: u32,
    suite_hash: String,
    /// The hash of the user's files alone. The first release did not store it.
    #[serde(default)]
    own_hash: Option<String>,
    /// Each change has an entry. The first two releases had entries only for blocks and mode pages.
    #[serde(default)]
    has_every_change: bool,
    targets: usize,
    /// The options that decide verdicts, as they would be typed.
    settings: String,
}

impl Header {
    pub fn new(suite_hash: &str, own_hash: &str, targets: usize, settings: String) -> Self {
        Self {
            piconform_journal: VERSION,
            suite_hash: suite_hash.to_owned(),
            own_hash: Some(own_hash.to_owned()),
            has_every_change: true,
            targets,
            settings,
        }
    }

    /// Fails if this run cannot resume a journal with the header in `line`. Otherwise returns that header.
    fn accepts(&self, line: &[u8]) -> Result<Self, String> {
        const FOREIGN: &str = "it is not a piconform journal";
        // A later version may change every other key.
        let stored: serde_json::Value = serde_json::from_slice(line).map_err(|_| FOREIGN)?;
        if let Some(version) = stored["piconform_journal"].as_u64().filter(|&version| version != u64::from(VERSION)) {
            return Err(format!("it has version {version}, and this piconform reads version {VERSION}"));
        }
        let stored: Self = serde_json::from_value(stored).map_err(|_| FOREIGN)?;
        Err(match stored {
            _ if stored.own_hash.is_some() && stored.own_hash != self.own_hash => {
                "the suites have changed since it was begun".into()
            }
            _ if stored.targets != self.targets => format!("it is for another number of targets: {}", stored.targets),
            _ if stored.settings != self.settings => format!(
                "it was begun with other options: {}. Only a run with those resumes the journal",
                stored.settings
            ),
            _ => return Ok(stored),
        })
    }
}

/// What happened to one device. `role` is empty for the target itself.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Entry {
    /// The device, and the format that it had at first.
    Device {
        role: String,
        identity: String,
        format: Option<Format>,
        exponent: u8,
    },
    /// Everything else about the device that the run must restore.
    Found {
        role: String,
        snapshot: Box<Snapshot>,
    },
    /// This change is about to be made.
    Changing {
        role: String,
        change: Change,
    },
    /// It has been undone, or was not made after all.
    Settled {
        role: String,
        change: Change,
    },
    /// A run has ended, and has left the device as it found it.
    Restored {
        role: String,
    },
    /// An earlier release was about to write a tape for the first time.
    Overwriting {
        role: String,
    },
    Start {
        case: String,
    },
    /// These blocks are about to be written for the first time.
    Dirty {
        role: String,
        blocks: Range<u64>,
    },
    /// A mode page is about to be changed for the first time. Without a code it is the header and block descriptor.
    Mode {
        role: String,
        page: Option<(u8, u8)>,
        bytes: Vec<u8>,
    },
    /// A case that enters a format is about to send FORMAT UNIT. `numbers` holds the values of the case's variables.
    Formatting {
        role: String,
        case: String,
        before: Option<Format>,
        numbers: Vec<Option<i64>>,
    },
    /// A case has its verdict. `formats` is the total number of formats so far.
    Done {
        case: Box<Case>,
        formats: u32,
        bars_formats: bool,
        /// The digest of its suite. The first release did not store it.
        #[serde(default)]
        suite: Option<String>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        seen: Option<Scope>,
    },
    /// No block and no mode page is left to undo.
    Clean,
    /// Every selected case has its result, and each device is as it was found.
    Finished,
}

impl Entry {
    /// The device that it is about, if it is about one.
    pub(super) fn role(&self) -> Option<&str> {
        match self {
            Self::Device { role, .. }
            | Self::Found { role, .. }
            | Self::Changing { role, .. }
            | Self::Settled { role, .. }
            | Self::Restored { role }
            | Self::Overwriting { role }
            | Self::Dirty { role, .. }
            | Self::Mode { role, .. }
            | Self::Formatting { role, .. } => Some(role),
            Self::Start { .. } | Self::Done { .. } | Self::Clean | Self::Finished => None,
        }
    }
}

/// What a journal holds for one target.
#[derive(Default)]
pub(crate) struct Past {
    pub entries: Vec<Entry>,
    /// The journal was begun with the same suites as this run, including the built-in ones.
    pub has_same_suites: bool,
    pub has_every_change: bool,
}

impl Past {
    /// The roles of its devices, each once.
    pub fn roles(&self) -> BTreeSet<&str> {
        self.entries.iter().filter(|entry| matches!(entry, Entry::Device { .. })).filter_map(Entry::role).collect()
    }

    /// The entries from the latest `Device` of this role on. Empty if a run has since left that device as it found it:
    /// what has happened to it after that is its owner's doing.
    pub fn unfinished(&self, role: &str) -> &[Entry] {
        let is_boundary = |entry: &Entry| match entry {
            Entry::Device { role: own, .. } | Entry::Restored { role: own } => own == role,
            entry => matches!(entry, Entry::Finished),
        };
        match self.entries.iter().rposition(is_boundary).map(|start| &self.entries[start..]) {
            Some(entries @ [Entry::Device { .. }, ..]) => entries,
            _ => &[],
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Line<T> {
    target: usize,
    entry: T,
}

/// Where the lines of a journal go.
pub(crate) trait Store: Send {
    fn append(&mut self, line: &[u8]) -> io::Result<()>;

    /// Makes the lines so far outlast a power cut.
    fn flush(&mut self) -> io::Result<()>;
}

impl Store for File {
    fn append(&mut self, line: &[u8]) -> io::Result<()> {
        self.write_all(line)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sync_data()
    }
}

/// After an error nothing more is written, because a line that follows an incomplete one could not be read.
pub(crate) struct Journal(Mutex<(Box<dyn Store>, Option<WriteError>)>);

impl Journal {
    /// What a journal holds for each target. The file stays as it is.
    pub fn peek(path: &Path, header: &Header) -> Result<Vec<Past>, Error> {
        let file = open_file(path, File::options().read(true))?;
        Ok(read(&file, header).map_err(|cause| refusal(path, cause))?.1)
    }

    /// Opens or begins a journal, and returns what it holds for each target.
    pub fn open(path: &Path, header: &Header) -> Result<(Self, Vec<Past>), Error> {
        let file = open_file(path, File::options().read(true).append(true).create(true))?;
        let cut = |length: u64| file.set_len(length).and_then(|()| Ok(Box::new(file.try_clone()?) as _));
        let opened = Self::carry_on(&file, header, cut).map_err(|cause| refusal(path, cause))?;
        // Sync the folder, so that the new file survives a power cut. Not every file system supports that.
        let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
        let _ = File::open(folder).and_then(|folder| folder.sync_all());
        Ok(opened)
    }

    /// Reads the lines so far, and prepares to add more. `cut` shortens the store to the length of its whole lines.
    pub fn carry_on(
        lines: impl Read,
        header: &Header,
        cut: impl FnOnce(u64) -> io::Result<Box<dyn Store>>,
    ) -> Result<(Self, Vec<Past>), String> {
        let (whole, entries) = read(lines, header)?;
        let begin = |mut store: Box<dyn Store>| {
            if whole == 0 {
                store.append(&line(header))?;
            }
            store.flush().map(|()| store)
        };
        Ok((Self(Mutex::new((cut(whole).and_then(begin).map_err(|cause| cause.to_string())?, None))), entries))
    }
}

fn refusal(path: &Path, cause: String) -> Error {
    Error::Usage(format!("cannot resume from {}: {cause}", path.display()))
}

fn open_file(path: &Path, options: &OpenOptions) -> Result<File, Error> {
    // Merely opening a tape's node can rewind it.
    if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return Err(refusal(path, "it is not a regular file".into()));
    }
    let file = options.open(path).map_err(|cause| refusal(path, cause.to_string()))?;
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => Err(refusal(path, "another run is using it".into())),
        _ => Ok(file),
    }
}

fn line(value: &impl Serialize) -> Vec<u8> {
    let mut line = serde_json::to_vec(value).unwrap_or_default();
    line.push(b'\n');
    line
}

/// Returns the length in bytes of the complete lines, and their entries. A kill or a power cut can leave the last line
/// incomplete.
fn read(file: impl Read, header: &Header) -> Result<(u64, Vec<Past>), String> {
    let mut entries: Vec<Past> = (0..header.targets).map(|_| Past::default()).collect();
    let (mut reader, mut text, mut whole) = (BufReader::new(file), Vec::new(), 0);
    for number in 1.. {
        text.clear();
        let length =
            reader.by_ref().take(LINE_LIMIT).read_until(b'\n', &mut text).map_err(|cause| cause.to_string())?;
        let torn = !text.ends_with(b"\n") || text.contains(&0);
        if number == 1 {
            if torn && line(header).starts_with(&text) {
                break;
            }
            let stored = header.accepts(&text)?;
            for past in &mut entries {
                (past.has_same_suites, past.has_every_change) =
                    (stored.suite_hash == header.suite_hash, stored.has_every_change);
            }
        } else if torn {
            break;
        } else {
            let damaged = |cause: &dyn std::fmt::Display| format!("line {number} is damaged: {cause}");
            let line: Line<Entry> = serde_json::from_slice(&text).map_err(|cause| damaged(&cause))?;
            entries.get_mut(line.target).ok_or_else(|| damaged(&"it names no target"))?.entries.push(line.entry);
        }
        whole += length as u64;
    }
    Ok((whole, entries))
}

#[derive(Clone, Debug, thiserror::Error)]
#[error("cannot write the journal: {0}")]
pub(crate) struct WriteError(String);

/// One target's access to the journal, if there is one.
#[derive(Clone, Copy, Default)]
pub(crate) struct JournalWriter<'a> {
    pub journal: Option<&'a Journal>,
    pub target: usize,
}

impl JournalWriter<'_> {
    pub fn write(self, entry: impl FnOnce() -> Entry) -> Result<(), WriteError> {
        self.with_store(|store| store.append(&line(&Line { target: self.target, entry: entry() })))
    }

    /// Writes an entry that must be on the disk before the next command goes out.
    pub fn write_ahead(self, entry: impl FnOnce() -> Entry) -> Result<(), WriteError> {
        self.write(entry).and_then(|()| self.sync())
    }

    pub fn sync(self) -> Result<(), WriteError> {
        self.with_store(|store| store.flush())
    }

    /// The error that has ended the journal, if one has.
    pub fn failure(self) -> Option<WriteError> {
        self.with_store(|_| Ok(())).err()
    }

    fn with_store(self, action: impl FnOnce(&mut dyn Store) -> io::Result<()>) -> Result<(), WriteError> {
        let Some(journal) = self.journal else {
            return Ok(());
        };
        let (store, failure) = &mut *journal.0.lock().unwrap_or_else(PoisonError::into_inner);
        if failure.is_none() {
            *failure = action(&mut **store).err().map(|cause| WriteError(cause.to_string()));
        }
        failure.clone().map_or(Ok(()), Err)
    }
}
