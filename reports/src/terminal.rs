//! Text for a terminal: tagged lines, labelled details and tables. Whatever is put in comes out safe.

use crate::evidence::{Line, aligned};
use crate::{Verdict, plain};

/// How much a terminal is shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Style {
    /// Use ANSI colours.
    pub color: bool,
    /// Show all the evidence, and not about ten lines of each finding.
    pub details: bool,
}

impl Style {
    /// A style with these two settings.
    pub fn new(color: bool, details: bool) -> Self {
        Self { color, details }
    }
}

pub(crate) struct Screen {
    pub text: String,
    pub style: Style,
    /// The width of the column of tags.
    tag_width: usize,
}

/// A row of a table. One of its cells has the colour of the verdict.
pub(crate) struct Row<const N: usize> {
    pub cells: [String; N],
    pub verdict: Verdict,
}

impl Screen {
    pub fn new(style: Style, tag_width: usize) -> Self {
        Self { text: String::new(), style, tag_width }
    }

    fn in_color(&self, code: &str, text: &str) -> String {
        if self.style.color { format!("\x1b[{code}m{}\x1b[0m", plain(text)) } else { plain(text) }
    }

    /// The text in the colour of a verdict.
    pub fn painted(&self, verdict: Verdict, text: &str) -> String {
        let code = match verdict {
            Verdict::Pass => "1;32",
            Verdict::Fail => "1;31",
            Verdict::Warn => "1;33",
            Verdict::Skip => "2",
            Verdict::Blocked => "1;36",
            Verdict::Error => "1;35",
        };
        self.in_color(code, text)
    }

    pub fn line(&mut self, text: &str) {
        self.text += &format!("{}\n", plain(text));
    }

    pub fn heading(&mut self, text: &str) {
        self.text += &format!("{}\n", self.in_color("1", text));
    }

    /// A line that opens with a tag such as `FAIL`.
    pub fn tagged(&mut self, verdict: Verdict, tag: &str, text: &str) {
        let tag = self.painted(verdict, &format!("{:1$}", tag.to_uppercase(), self.tag_width));
        self.text += &format!("  {tag} {}\n", plain(text));
    }

    /// The lines that belong to a tagged one.
    pub fn details(&mut self, lines: &[Line]) {
        self.text += &aligned(lines, "    ");
    }

    pub fn end_paragraph(&mut self) {
        if !self.text.is_empty() && !self.text.ends_with("\n\n") {
            self.text.push('\n');
        }
    }

    /// A table, with colour in the column `colored`. An empty cell shows `-`, so that each row has all its columns.
    pub fn table<const N: usize>(&mut self, headings: [&str; N], rows: &[Row<N>], colored: usize) {
        let shown = |cell: &String| if cell.is_empty() { "-".to_owned() } else { plain(cell) };
        let body = rows.iter().map(|row| (row.cells.each_ref().map(shown), Some(row.verdict)));
        let lines: Vec<_> = [(headings.map(str::to_uppercase), None)].into_iter().chain(body).collect();
        let widest = |column: usize| lines.iter().map(|(cells, _)| cells[column].chars().count()).max().unwrap_or(0);
        let widths: [usize; N] = std::array::from_fn(widest);
        for (cells, verdict) in &lines {
            for (column, cell) in cells.iter().enumerate() {
                let is_last = column + 1 == N;
                let padding = " ".repeat(if is_last { 0 } else { widths[column] - cell.chars().count() });
                let painted = verdict.filter(|_| column == colored).map(|verdict| self.painted(verdict, cell));
                self.text += &format!("  {}{padding}", painted.as_ref().unwrap_or(cell));
            }
            self.text.push('\n');
        }
    }
}
