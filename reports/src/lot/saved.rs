//! Reads a saved result in two steps: first its outline, and later each run by itself.

use super::outline::{Outliner, Span};
use crate::json::MOST_BYTES;
use crate::{Error, Report, Run, SCHEMA};
use serde::de::{Error as _, IgnoredAny};
use serde::{Deserialize, Deserializer};
use serde_json::error::Category;
use std::fs::{File, Metadata};
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek, SeekFrom, Write};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
const CHUNK: usize = 256 << 10;

/// A saved run that can be loaded.
pub(super) struct Extent {
    source: Arc<Source>,
    span: Span,
}

struct Source {
    path: PathBuf,
    store: Store,
}

enum Store {
    /// It is opened again for each run, since there may be more files than descriptors.
    File(Version),
    /// A pipe can be read only once, so this is a temporary copy of what it brought.
    Copy(File),
}

/// What changes when a file is written or replaced.
#[derive(PartialEq)]
struct Version {
    inode: u64,
    length: u64,
    modified: (i64, i64),
}

impl From<Metadata> for Version {
    fn from(file: Metadata) -> Self {
        Self { inode: file.ino(), length: file.len(), modified: (file.mtime(), file.mtime_nsec()) }
    }
}

#[derive(Deserialize)]
#[serde(expecting = "an object with the keys `schema` and `runs`")]
struct Saved {
    // Checked as it is read, so that a newer result is refused for its schema and not for its shape.
    #[serde(deserialize_with = "known_schema")]
    schema: u32,
    #[serde(default)]
    tool_version: String,
    title: Option<String>,
    #[serde(default)]
    notes: Vec<String>,
    runs: Vec<Run>,
}

fn known_schema<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u32, D::Error> {
    match u32::deserialize(deserializer)? {
        SCHEMA => Ok(SCHEMA),
        other => {
            Err(D::Error::custom(format!("this piconform reads schema {SCHEMA}, but the file has schema {other}")))
        }
    }
}

/// The report without its runs, and the outline of each run with its extent.
pub(super) fn open(path: &Path) -> Result<(Report, Vec<(Run, Extent)>), Error> {
    let (saved, spans, store) = read_outline(path).map_err(|cause| refusal(path, &cause))?;
    let Saved { schema, tool_version, title, notes, runs } = saved;
    let source = Arc::new(Source { path: path.to_owned(), store });
    let extents = spans.into_iter().map(|span| Extent { source: source.clone(), span });
    Ok((Report { schema, tool_version, title, notes, runs: Vec::new() }, runs.into_iter().zip(extents).collect()))
}

fn refusal(path: &Path, cause: &io::Error) -> Error {
    Error::Read { path: path.to_owned(), cause: cause.to_string() }
}

fn read_outline(path: &Path) -> io::Result<(Saved, Vec<Span>, Store)> {
    let file = File::open(path)?;
    let metadata = file.metadata()?;
    let mut input = BufReader::with_capacity(CHUNK, &file);
    let start = text_start(input.fill_buf()?)?;
    let copy = (!metadata.is_file()).then(tempfile::tempfile).transpose().map_err(not_copied)?;
    let mut outline = Outline { input, copy, outliner: Outliner::default(), kept: Cursor::default() };
    let mut reader = BufReader::new(&mut outline);
    reader.read_exact(&mut [0; BYTE_ORDER_MARK.len()][..start])?;
    let parsed = serde_json::from_reader::<_, Saved>(reader);
    let Outline { copy, outliner, .. } = outline;
    let saved = parsed.map_err(|fault| {
        let earlier = (!fault.is_io()).then(|| first_syntax_fault(copy.as_ref().unwrap_or(&file), start));
        described(&earlier.flatten().unwrap_or(fault), &Span::default())
    })?;
    if saved.runs.is_empty() {
        return Err(io::Error::other("it holds no runs"));
    } else if saved.runs.len() != outliner.spans.len() {
        return Err(io::Error::other("it is not an object with the keys `schema` and `runs`"));
    }
    Ok((saved, outliner.spans, copy.map_or_else(|| Store::File(metadata.into()), Store::Copy)))
}

/// How many bytes come before the JSON, in a file that begins with these.
fn text_start(first: &[u8]) -> io::Result<usize> {
    match first {
        [] => Err(io::Error::other("it is empty")),
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => Err(io::Error::other("it is UTF-16: save it as UTF-8")),
        [b'<', ..] => Err(io::Error::other("it is XML or HTML: give the file that --json wrote")),
        _ => Ok(if first.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 }),
    }
}

fn not_copied(cause: io::Error) -> io::Error {
    io::Error::other(format!("it is a pipe, and cannot be copied to {}: {cause}", std::env::temp_dir().display()))
}

/// A lost bracket or quote among the cases shows in the outline only later, so the whole text is searched for it.
fn first_syntax_fault(mut file: &File, start: usize) -> Option<serde_json::Error> {
    file.seek(SeekFrom::Start(start as u64)).ok()?;
    serde_json::from_reader::<_, IgnoredAny>(BufReader::new(file)).err().filter(serde_json::Error::is_syntax)
}

/// The fault of the text in `span`, with its place in the whole file.
fn described(fault: &serde_json::Error, span: &Span) -> io::Error {
    let message = fault.to_string();
    let what = message.rsplit_once(" at line ").map_or(&*message, |(what, _)| what);
    let line = span.lines_before + fault.line() as u64;
    let column = fault.column() as u64 + if fault.line() == 1 { span.columns_before } else { 0 };
    io::Error::other(match fault.classify() {
        Category::Io => what.to_owned(),
        Category::Eof => format!("it is cut short at line {line}"),
        Category::Syntax => format!("it is not JSON: {what} at line {line} column {column}"),
        Category::Data => format!("{what} at line {line} column {column}"),
    })
}

/// Reads the outline of `input`.
struct Outline<'a> {
    input: BufReader<&'a File>,
    /// Gets all of the input, if that is a pipe.
    copy: Option<File>,
    outliner: Outliner,
    kept: Cursor<Vec<u8>>,
}

impl Read for Outline<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.kept.fill_buf()?.is_empty() {
            let chunk = self.input.fill_buf()?;
            let length = chunk.len();
            if length == 0 {
                break;
            }
            self.kept = Cursor::default();
            self.outliner.take(chunk, self.kept.get_mut());
            if let Some(copy) = &mut self.copy {
                copy.write_all(chunk).map_err(not_copied)?;
                if self.outliner.unfinished() > MOST_BYTES {
                    let limit = MOST_BYTES >> 30;
                    let cause =
                        format!("one run is larger than the limit of {limit} GiB for a pipe: save it to a file");
                    return Err(io::Error::other(cause));
                }
            }
            self.input.consume(length);
        }
        self.kept.read(buffer)
    }
}

impl Extent {
    pub fn load(&self) -> Result<Run, Error> {
        let parse = |bytes: Vec<u8>| serde_json::from_slice(&bytes).map_err(|fault| described(&fault, &self.span));
        self.bytes().and_then(parse).map_err(|cause| refusal(&self.source.path, &cause))
    }

    fn bytes(&self) -> io::Result<Vec<u8>> {
        let range = &self.span.bytes;
        let length = usize::try_from(range.end - range.start).map_err(io::Error::other)?;
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(length)?;
        bytes.resize(length, 0);
        match &self.source.store {
            Store::Copy(copy) => copy.read_exact_at(&mut bytes, range.start)?,
            Store::File(version) => {
                let file = File::open(&self.source.path)?;
                if Version::from(file.metadata()?) != *version {
                    return Err(io::Error::other("it has changed while it was being read"));
                }
                file.read_exact_at(&mut bytes, range.start)?;
            }
        }
        Ok(bytes)
    }
}
