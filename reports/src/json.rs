//! The JSON report, which is also the form in which results are saved.

use crate::text::is_hidden;
use crate::{Error, Finding, Outcome, Report, Run, SCHEMA, Summary, Verdict};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::ser::Formatter;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;

/// The size of a saved result that [`read`] takes, in bytes.
pub const MOST_BYTES: u64 = 1 << 30;

#[derive(Serialize)]
struct Written<'a> {
    schema: u32,
    tool_version: &'a str,
    outcome: Outcome,
    runs: Vec<WrittenRun<'a>>,
}

#[derive(Serialize)]
struct WrittenRun<'a> {
    summary: Summary,
    findings: Vec<WrittenFinding<'a>>,
    #[serde(flatten)]
    run: &'a Run,
}

#[derive(Serialize)]
struct WrittenFinding<'a> {
    verdict: Verdict,
    summary: String,
    requirements: Vec<&'a str>,
    example: &'a str,
    cases: Vec<&'a str>,
    blocked: Vec<&'a str>,
}

impl<'a> From<Finding<'a>> for WrittenFinding<'a> {
    fn from(finding: Finding<'a>) -> Self {
        let Finding { verdict, summary, requirements, example, cases, blocked, .. } = finding;
        let [cases, blocked] = [cases, blocked].map(|all| all.iter().map(|case| case.id.as_str()).collect());
        Self { verdict, summary, requirements, example: &example.id, cases, blocked }
    }
}

impl<'a> From<&'a Run> for WrittenRun<'a> {
    fn from(run: &'a Run) -> Self {
        Self { summary: run.summary(), findings: run.findings().into_iter().map(WrittenFinding::from).collect(), run }
    }
}

/// Renders the report, with each case on a line of its own.
///
/// The keys `outcome`, `summary` and `findings` are added for scripts. [`read`] ignores them.
pub fn render(report: &Report) -> String {
    let runs = report.runs.iter().map(WrittenRun::from).collect();
    let written =
        Written { schema: report.schema, tool_version: &report.tool_version, outcome: report.outcome(), runs };
    let mut bytes = Vec::new();
    written
        .serialize(&mut serde_json::Serializer::with_formatter(&mut bytes, Layout::default()))
        .expect("every key of the model is a string");
    bytes.push(b'\n');
    String::from_utf8(bytes).expect("serde_json writes UTF-8")
}

#[derive(Deserialize)]
#[serde(expecting = "an object with the keys `schema` and `runs`")]
struct Saved {
    // Checked as it is read, so that a newer result is refused for its schema and not for its shape.
    #[serde(deserialize_with = "known_schema")]
    schema: u32,
    #[serde(default)]
    tool_version: String,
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

/// Reads a saved result. Keys that it does not know are ignored.
pub fn read(path: &Path) -> Result<Report, Error> {
    let refuse = |cause: String| Error::Read { path: path.to_owned(), cause };
    let too_large = || refuse(format!("it is larger than the limit of {} GiB", MOST_BYTES >> 30));
    let file = File::open(path).map_err(|cause| refuse(cause.to_string()))?;
    if file.metadata().is_ok_and(|metadata| metadata.len() > MOST_BYTES) {
        return Err(too_large());
    }
    // A pipe has no length to check beforehand.
    let mut limited = file.take(MOST_BYTES + 1);
    let report = parse(BufReader::new(&mut limited));
    if limited.limit() == 0 { Err(too_large()) } else { report.map_err(refuse) }
}

fn parse(mut reader: impl BufRead) -> Result<Report, String> {
    match reader.fill_buf().map_err(|cause| cause.to_string())? {
        [] => return Err("it is empty".into()),
        [0xef, 0xbb, 0xbf, ..] => reader.consume(3),
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => return Err("it is UTF-16: save it as UTF-8".into()),
        [b'<', ..] => return Err("it is XML or HTML: give the file that --json wrote".into()),
        _ => {}
    }
    let saved: Saved = serde_json::from_reader(reader).map_err(|cause| match cause.classify() {
        serde_json::error::Category::Eof => format!("it is cut short at line {}", cause.line()),
        serde_json::error::Category::Syntax => format!("it is not JSON: {cause}"),
        _ => cause.to_string(),
    })?;
    if saved.runs.is_empty() {
        return Err("it holds no runs".into());
    }
    Ok(Report { schema: saved.schema, tool_version: saved.tool_version, runs: saved.runs })
}

/// Indents down to the cases and no further, which halves the file and lets `grep` and `diff` work on it.
#[derive(Default)]
struct Layout {
    depth: usize,
    has_items: bool,
}

impl Layout {
    /// The report, its runs, a run, its cases.
    const INDENTED: usize = 4;

    fn open<W: ?Sized + Write>(&mut self, writer: &mut W, bracket: &[u8]) -> io::Result<()> {
        (self.depth, self.has_items) = (self.depth + 1, false);
        writer.write_all(bracket)
    }

    fn item<W: ?Sized + Write>(&mut self, writer: &mut W, first: bool) -> io::Result<()> {
        self.has_items = true;
        writer.write_all(if first { b"" } else { b"," })?;
        if self.depth <= Self::INDENTED { write!(writer, "\n{:1$}", "", 2 * self.depth) } else { Ok(()) }
    }

    fn close<W: ?Sized + Write>(&mut self, writer: &mut W, bracket: &[u8]) -> io::Result<()> {
        if self.has_items && self.depth <= Self::INDENTED {
            write!(writer, "\n{:1$}", "", 2 * (self.depth - 1))?;
        }
        (self.depth, self.has_items) = (self.depth - 1, true);
        writer.write_all(bracket)
    }
}

impl Formatter for Layout {
    fn begin_array<W: ?Sized + Write>(&mut self, writer: &mut W) -> io::Result<()> {
        self.open(writer, b"[")
    }

    fn begin_array_value<W: ?Sized + Write>(&mut self, writer: &mut W, first: bool) -> io::Result<()> {
        self.item(writer, first)
    }

    fn end_array<W: ?Sized + Write>(&mut self, writer: &mut W) -> io::Result<()> {
        self.close(writer, b"]")
    }

    fn begin_object<W: ?Sized + Write>(&mut self, writer: &mut W) -> io::Result<()> {
        self.open(writer, b"{")
    }

    fn begin_object_key<W: ?Sized + Write>(&mut self, writer: &mut W, first: bool) -> io::Result<()> {
        self.item(writer, first)
    }

    fn begin_object_value<W: ?Sized + Write>(&mut self, writer: &mut W) -> io::Result<()> {
        writer.write_all(if self.depth <= Self::INDENTED { b": " } else { b":" })
    }

    fn end_object<W: ?Sized + Write>(&mut self, writer: &mut W) -> io::Result<()> {
        self.close(writer, b"}")
    }

    /// JSON lets some controls stand raw, but the file may well be printed on a terminal.
    fn write_string_fragment<W: ?Sized + Write>(&mut self, writer: &mut W, fragment: &str) -> io::Result<()> {
        let mut start = 0;
        for (at, hidden) in fragment.match_indices(|character| character > '~' && is_hidden(character)) {
            writer.write_all(&fragment.as_bytes()[start..at])?;
            hidden.encode_utf16().try_for_each(|unit| write!(writer, "\\u{unit:04x}"))?;
            start = at + hidden.len();
        }
        writer.write_all(&fragment.as_bytes()[start..])
    }
}
