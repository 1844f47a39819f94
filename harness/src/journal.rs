//! The journal behind `--resume`: one JSON object a line, appended before what it tells of is done.

use crate::Error;
use crate::device::Format;
use piconform_reports::Case;
use serde::{Deserialize, Serialize};
use std::fs::{File, TryLockError};
use std::io::{BufRead, BufReader, Read, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

/// The version of the journal format.
const VERSION: u32 = 1;
/// No entry comes near this length.
const LINE_LIMIT: u64 = 64 << 20;

/// The first line. A run resumes only a journal whose header equals its own.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Header {
    piconform_journal: u32,
    suite_hash: String,
    targets: usize,
    /// The options that decide verdicts, as they would be typed.
    settings: String,
}

impl Header {
    pub fn new(suite_hash: &str, targets: usize, settings: String) -> Self {
        Self { piconform_journal: VERSION, suite_hash: suite_hash.to_owned(), targets, settings }
    }

    fn accepts(&self, line: &[u8]) -> Result<(), String> {
        const FOREIGN: &str = "it is not a piconform journal";
        // A later version may change every other key.
        let stored: serde_json::Value = serde_json::from_slice(line).map_err(|_| FOREIGN)?;
        if let Some(version) = stored["piconform_journal"].as_u64().filter(|&it| it != u64::from(VERSION)) {
            return Err(format!("it has version {version}, and this piconform reads version {VERSION}"));
        }
        let stored: Self = serde_json::from_value(stored).map_err(|_| FOREIGN)?;
        Err(match stored {
            _ if stored == *self => return Ok(()),
            _ if stored.suite_hash != self.suite_hash => "the suites have changed since it was begun".into(),
            _ if stored.targets != self.targets => format!("it is for another number of targets: {}", stored.targets),
            _ => format!("it was begun with other options: {}", stored.settings),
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
    /// FORMAT UNIT is about to be sent by a case that enters a format, whose variables hold these numbers.
    Formatting {
        role: String,
        case: String,
        before: Option<Format>,
        numbers: Vec<Option<i64>>,
    },
    /// A case has its verdict, after so many formats in all.
    Done {
        case: Box<Case>,
        formats: u32,
        bars_formats: bool,
    },
    /// Nothing is left to undo.
    Clean,
}

#[derive(Serialize, Deserialize)]
struct Line<T> {
    target: usize,
    entry: T,
}

pub(crate) struct Journal(Mutex<File>);

impl Journal {
    /// Opens or begins a journal, and returns what it holds for each target.
    pub fn open(path: &Path, header: &Header) -> Result<(Self, Vec<Vec<Entry>>), Error> {
        let refuse = |cause: String| Error::Usage(format!("cannot resume from {}: {cause}", path.display()));
        // Merely opening a tape's node can rewind it.
        if path.metadata().is_ok_and(|it| !it.is_file()) {
            return Err(refuse("it is not a regular file".into()));
        }
        let mut file =
            File::options().read(true).append(true).create(true).open(path).map_err(|it| refuse(it.to_string()))?;
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(refuse("another run is using it".into()));
        }
        let (whole, entries) = read(&file, header).map_err(refuse)?;
        let begin = |file: &mut File| {
            file.set_len(whole)?;
            if whole == 0 {
                file.write_all(&line(header))?;
            }
            file.sync_all()?;
            // The name must outlast a power cut too. Not every file system can promise that.
            let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
            let _ = File::open(folder).and_then(|folder| folder.sync_all());
            Ok(())
        };
        begin(&mut file).map_err(|cause: std::io::Error| refuse(cause.to_string()))?;
        Ok((Self(Mutex::new(file)), entries))
    }
}

fn line(value: &impl Serialize) -> Vec<u8> {
    let mut line = serde_json::to_vec(value).unwrap_or_default();
    line.push(b'\n');
    line
}

/// The length of the whole lines, and their entries. A kill or a power cut can leave the end torn.
fn read(file: &File, header: &Header) -> Result<(u64, Vec<Vec<Entry>>), String> {
    let mut entries: Vec<Vec<Entry>> = (0..header.targets).map(|_| Vec::new()).collect();
    let (mut reader, mut text, mut whole) = (BufReader::new(file), Vec::new(), 0);
    for number in 1.. {
        text.clear();
        let length = reader.by_ref().take(LINE_LIMIT).read_until(b'\n', &mut text).map_err(|it| it.to_string())?;
        let torn = !text.ends_with(b"\n") || text.contains(&0);
        if number == 1 {
            if torn && line(header).starts_with(&text) {
                break;
            }
            header.accepts(&text)?;
        } else if torn {
            break;
        } else {
            let damaged = |cause: &dyn std::fmt::Display| format!("line {number} is damaged: {cause}");
            let line: Line<Entry> = serde_json::from_slice(&text).map_err(|cause| damaged(&cause))?;
            entries.get_mut(line.target).ok_or_else(|| damaged(&"it names no target"))?.push(line.entry);
        }
        whole += length as u64;
    }
    Ok((whole, entries))
}

#[derive(Debug, thiserror::Error)]
#[error("cannot write the journal: {0}")]
pub(crate) struct WriteError(std::io::Error);

/// One target's access to the journal, if there is one.
#[derive(Clone, Copy, Default)]
pub(crate) struct JournalWriter<'a> {
    pub journal: Option<&'a Journal>,
    pub target: usize,
}

impl JournalWriter<'_> {
    pub fn write(self, entry: impl FnOnce() -> Entry) -> Result<(), WriteError> {
        self.with_file(|file| file.write_all(&line(&Line { target: self.target, entry: entry() })))
    }

    /// Writes an entry that must be on the disk before the next command goes out.
    pub fn write_ahead(self, entry: impl FnOnce() -> Entry) -> Result<(), WriteError> {
        self.write(entry).and_then(|()| self.sync())
    }

    pub fn sync(self) -> Result<(), WriteError> {
        self.with_file(|file| file.sync_data())
    }

    fn with_file(self, action: impl FnOnce(&mut File) -> std::io::Result<()>) -> Result<(), WriteError> {
        let done = self.journal.map_or(Ok(()), |it| action(&mut it.0.lock().unwrap_or_else(PoisonError::into_inner)));
        done.map_err(WriteError)
    }
}
