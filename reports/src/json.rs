//! The JSON report, which is also the form in which results are saved.

use crate::lot::rendered;
use crate::text::is_hidden;
use crate::{Error, Finding, Lot, Outcome, Report, Run, Summary, Verdict};
use serde::Serialize;
use serde::ser::{Error as _, SerializeSeq, Serializer};
use serde_json::ser::Formatter;
use std::io::{self, BufWriter, Write};
use std::path::Path;

/// The size of one run that [`read`] takes from a pipe, in bytes. A file has an end, and so needs no limit.
pub const MOST_BYTES: u64 = 1 << 30;

#[derive(Serialize)]
struct Written<'a> {
    schema: u32,
    tool_version: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    title: Option<&'a str>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    notes: &'a [String],
    outcome: Outcome,
    #[serde(serialize_with = "one_at_a_time")]
    runs: &'a Lot<'a>,
}

fn one_at_a_time<S: Serializer>(lot: &&Lot<'_>, serializer: S) -> Result<S::Ok, S::Error> {
    let mut runs = serializer.serialize_seq(Some(lot.count()))?;
    for index in 0..lot.count() {
        runs.serialize_element(&WrittenRun::from(&*lot.load(index).map_err(S::Error::custom)?))?;
    }
    runs.end()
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
/// The keys `outcome`, `summary` and `findings` are added for scripts.
pub fn render(report: &Report) -> String {
    rendered(report, Lot::write_json)
}

/// Reads the whole of a saved result into memory. Keys that it does not know are ignored.
pub fn read(path: &Path) -> Result<Report, Error> {
    Lot::open(path)?.into_report()
}

impl Lot<'_> {
    /// Writes what [`render`] returns.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let Report { schema, tool_version, title, notes, .. } = &self.cover;
        let outcome = self.outcome()?;
        write(&Written { schema: *schema, tool_version, title: title.as_deref(), notes, outcome, runs: self }, out)
    }
}

/// Writes any value in the layout of the report.
pub(crate) fn write(value: &impl Serialize, out: &mut dyn Write) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(256 << 10, out);
    value.serialize(&mut serde_json::Serializer::with_formatter(&mut out, Layout::default()))?;
    out.write_all(b"\n")?;
    out.flush()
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
        if fragment.is_ascii() && !fragment.contains('\x7f') {
            return writer.write_all(fragment.as_bytes());
        }
        let mut start = 0;
        for (at, hidden) in fragment.match_indices(|character| character > '~' && is_hidden(character)) {
            writer.write_all(&fragment.as_bytes()[start..at])?;
            hidden.encode_utf16().try_for_each(|unit| write!(writer, "\\u{unit:04x}"))?;
            start = at + hidden.len();
        }
        writer.write_all(&fragment.as_bytes()[start..])
    }
}
