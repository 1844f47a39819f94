//! The runs that a report is made of. Saved runs stay in their files, and only one is in memory at a time.

mod outline;
mod saved;

use crate::baseline::Pattern;
use crate::{Error, Feature, Outcome, Report, Run, SCHEMA, merge};
use saved::Extent;
use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap};
use std::io::{self, Write};
use std::path::Path;
use std::sync::OnceLock;

/// The runs of one or many devices, to be rendered. Each rendering goes through them once.
#[non_exhaustive]
pub struct Lot<'a> {
    /// A report without runs, for its version, title and notes.
    pub(crate) cover: Report,
    members: Vec<Member<'a>>,
    /// The shards of a device are one run.
    is_merged: bool,
    /// What is done to each saved run as it is loaded.
    amendments: Vec<Amendment>,
    outcome: OnceLock<Outcome>,
}

type Amendment = Box<dyn Fn(&mut Run) + Send + Sync>;

struct Member<'a> {
    /// The whole run if it has no `extents`. Otherwise it lacks its cases, findings, requirements and tables.
    run: Cow<'a, Run>,
    /// Where the run, or each of its shards, is saved.
    extents: Vec<Extent>,
}

impl From<Report> for Lot<'static> {
    fn from(mut report: Report) -> Self {
        let runs = std::mem::take(&mut report.runs);
        Self::new(report, runs.into_iter().map(|run| (Cow::Owned(run), Vec::new())))
    }
}

impl<'a> From<&'a Report> for Lot<'a> {
    fn from(report: &'a Report) -> Self {
        Self::new(merge::cover([report]), report.runs.iter().map(|run| (Cow::Borrowed(run), Vec::new())))
    }
}

impl Lot<'static> {
    /// The runs of a saved result, as they stand in it. A fault in a run's cases is found when that run is rendered.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let (cover, runs) = saved::open(path)?;
        Ok(Self::new(cover, runs.into_iter().map(|(run, extent)| (Cow::Owned(run), vec![extent]))))
    }

    /// The runs of several saved results, joined as by [`merge`](crate::merge).
    pub fn merge(paths: &[&Path]) -> Result<Self, Error> {
        let (covers, runs): (Vec<_>, Vec<_>) = paths.iter().map(|path| saved::open(path)).collect::<Result<_, _>>()?;
        let runs = merge::join_shards(runs.into_iter().flatten().map(|(run, extent)| (run, vec![extent])).collect())?;
        let members = runs.into_iter().map(|(run, extents)| (Cow::Owned(run), extents));
        Ok(Self { is_merged: true, ..Self::new(merge::cover(&covers), members) })
    }
}

impl<'a> Lot<'a> {
    fn new(cover: Report, members: impl Iterator<Item = (Cow<'a, Run>, Vec<Extent>)>) -> Self {
        Self {
            cover: Report { schema: SCHEMA, ..cover },
            members: members.map(|(run, extents)| Member { run, extents }).collect(),
            is_merged: false,
            amendments: Vec::new(),
            outcome: OnceLock::new(),
        }
    }

    /// The number of runs.
    pub fn count(&self) -> usize {
        self.members.len()
    }

    /// Replaces the title.
    pub fn set_title(&mut self, title: &str) {
        self.cover.title = Some(title.to_owned());
    }

    /// Adds notes. One of the form `Name: value` replaces the earlier notes of that name.
    pub fn add_notes(&mut self, notes: &[String]) {
        let name = |note: &str| note.split_once(": ").map(|(name, _)| name.trim().to_lowercase());
        let is_replaced =
            |old: &str| notes.iter().any(|new| new == old || (name(new).is_some() && name(new) == name(old)));
        self.cover.notes.retain(|old| !is_replaced(old));
        self.cover.notes.extend_from_slice(notes);
    }

    /// Gives the runs these labels, in order.
    pub fn set_labels(&mut self, labels: &[String]) {
        for (member, label) in self.members.iter_mut().zip(labels) {
            member.run.to_mut().label = Some(label.clone());
        }
    }

    /// Keeps the runs whose label, target or serial number matches one of the patterns, each of which must match.
    pub fn pick(&mut self, patterns: &[String]) -> Result<(), Error> {
        let patterns: Vec<Pattern> = patterns.iter().map(|text| Pattern::new(text)).collect();
        if let Some(idle) = patterns.iter().find(|pattern| !self.outlines().any(|run| pattern.names(run))) {
            let known = self.outlines().map(|run| run.serial_or_name().to_owned()).collect();
            return Err(Error::NoSuchDevice { pattern: idle.text.clone(), known });
        }
        self.members.retain(|member| patterns.iter().any(|pattern| pattern.names(&member.run)));
        self.outcome.take();
        Ok(())
    }

    /// Makes each run fail unless it has seen the features work that suit it.
    pub fn require(&mut self, features: Vec<Feature>) {
        let kinds: BTreeSet<String> = self.outlines().map(|run| run.device.kind.clone()).collect();
        self.amend(move |run| run.require(&features, &kinds.iter().map(String::as_str).collect::<Vec<_>>()));
    }

    /// Changes each run before it is rendered, as a baseline does.
    pub fn amend(&mut self, amendment: impl Fn(&mut Run) + Send + Sync + 'static) {
        for member in self.members.iter_mut().filter(|member| member.extents.is_empty()) {
            amendment(member.run.to_mut());
        }
        self.amendments.push(Box::new(amendment));
        self.outcome.take();
    }

    /// The worst outcome of the runs. They are read for it only if no rendering has read them yet.
    pub fn outcome(&self) -> Result<Outcome, Error> {
        match self.outcome.get() {
            Some(outcome) => Ok(*outcome),
            None => self.each(|_, _| Ok::<_, Error>(())),
        }
    }

    /// Each run, as far as it says which device was tested and how. It may lack its cases and what they name.
    pub(crate) fn outlines(&self) -> impl ExactSizeIterator<Item = &Run> + Clone {
        self.members.iter().map(|member| &*member.run)
    }

    /// A name for each run: its label or its target, numbered if results from several machines share one.
    pub(crate) fn labels(&self) -> Vec<String> {
        let mut uses = HashMap::<&str, usize>::new();
        self.outlines().for_each(|run| *uses.entry(run.name()).or_default() += 1);
        let label =
            |(number, name): (usize, &str)| if uses[name] > 1 { format!("{name} ({number})") } else { name.into() };
        (1..).zip(self.outlines().map(Run::name)).map(label).collect()
    }

    /// The whole of one run.
    pub(crate) fn load(&self, index: usize) -> Result<Cow<'_, Run>, Error> {
        let member = &self.members[index];
        let Some((first, others)) = member.extents.split_first() else { return Ok(Cow::Borrowed(&member.run)) };
        let mut run = first.load()?;
        for shard in others {
            merge::join(&mut run, shard.load()?)?;
        }
        if self.is_merged {
            merge::check_shards(&mut run)?;
        }
        run.label.clone_from(&member.run.label);
        self.amendments.iter().for_each(|amendment| amendment(&mut run));
        Ok(Cow::Owned(run))
    }

    /// Shows `visit` each whole run with its index, and returns their worst outcome.
    pub(crate) fn each<E: From<Error>>(
        &self,
        mut visit: impl FnMut(usize, &Run) -> Result<(), E>,
    ) -> Result<Outcome, E> {
        let mut worst = Outcome::Passed;
        for index in 0..self.count() {
            let run = self.load(index)?;
            worst = worst.max(run.outcome());
            visit(index, &run)?;
        }
        Ok(*self.outcome.get_or_init(|| worst))
    }

    /// All the runs in memory at once.
    pub(crate) fn into_report(self) -> Result<Report, Error> {
        let runs = (0..self.count()).map(|index| self.load(index).map(Cow::into_owned)).collect::<Result<_, _>>()?;
        Ok(Report { runs, ..self.cover })
    }
}

/// What a rendering writes for a report that is in memory.
pub(crate) fn rendered<'a>(
    report: &'a Report,
    write: impl FnOnce(&Lot<'a>, &mut dyn Write) -> io::Result<()>,
) -> String {
    let mut bytes = Vec::new();
    write(&report.into(), &mut bytes).expect("nothing is read or written but memory");
    String::from_utf8(bytes).expect("each rendering is text")
}
