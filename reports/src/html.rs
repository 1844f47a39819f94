//! One self-contained HTML file, fit to send to a customer.
//!
//! The findings and the grids are markup, so they read and print without scripts. The cases behind them are data,
//! which a script shows on demand. Each part of the page takes what it needs from one run after another.

mod devices;
mod documents;
mod facts;
mod findings;
mod gaps;
mod grids;
mod marks;
mod requirements;
mod store;
pub(crate) mod template;
mod words;

use crate::lot::rendered;
use crate::{Lot, Report, Run};
use serde::Serialize;
use std::io::{self, BufWriter, Write};

/// Renders the report.
pub fn render(report: &Report) -> String {
    rendered(report, Lot::write_html)
}

/// What the template shows, in the order and the words in which it shows it.
#[derive(Serialize)]
struct Page<'a> {
    title: Option<&'a str>,
    notes: &'a [String],
    version: &'a str,
    /// The day of the runs, or the first and the last.
    date: String,
    tray: devices::Tray,
    findings: Vec<findings::Shared>,
    tables: Vec<grids::Table>,
    requirements: requirements::Requirements,
    gaps: gaps::Gaps,
    facts: facts::Facts,
    /// The numbers of the devices of which some cases lack their commands.
    abridged: String,
    documents: Vec<(&'static str, &'static str)>,
}

impl Lot<'_> {
    /// Writes what [`render`] returns.
    pub fn write_html(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut store = store::Store::default();
        let page = self.page(&mut store)?;
        let mut out = BufWriter::new(out);
        template::write(include_str!("html/report.html"), &page, &mut out)?;
        // The data can be far larger than the markup, so it does not go through the template.
        out.write_all(b"\n<script id=\"data\" type=\"application/json\">")?;
        store.write(&mut out)?;
        write!(out, "</script>\n<script>{}</script>\n</body>\n</html>", include_str!("html/report.js"))?;
        out.flush()
    }

    fn page(&self, store: &mut store::Store) -> io::Result<Page<'_>> {
        let labels = self.labels();
        let mut devices = devices::Gathered::default();
        let mut findings = findings::Gathered::default();
        let mut grids = grids::Gathered::default();
        let mut requirements = requirements::Gathered::default();
        let mut gaps = gaps::Gathered::default();
        let mut documents = documents::Cited::default();
        self.each(|index, run| {
            let found = run.findings();
            store.begin_run(run, &labels[index]);
            devices.add(run, &labels[index], store);
            findings.add(run, &found, store);
            grids.add(run, store);
            requirements.add(run, store);
            gaps.add(run, &found, store);
            documents.add(run);
            io::Result::Ok(())
        })?;
        let (findings, outlines) = (findings.finish(), Vec::from_iter(self.outlines()));
        Ok(Page {
            title: self.cover.title.as_deref(),
            notes: &self.cover.notes,
            version: &self.cover.tool_version,
            date: date(&outlines),
            tray: devices.finish(&findings),
            findings,
            tables: grids.finish(store),
            requirements: requirements.finish(store),
            gaps: gaps.finish(store),
            facts: facts::facts(&outlines),
            abridged: marks::device_numbers(store.abridged_runs()),
            documents: documents.finish(),
        })
    }
}

fn date(runs: &[&Run]) -> String {
    let days = runs.iter().map(|run| run.start().date());
    match days.clone().min().zip(days.max()) {
        Some((first, last)) if first != last => format!("{first} to {last}"),
        days => days.map(|(day, _)| day.to_string()).unwrap_or_default(),
    }
}
