//! The full names of the documents that sources cite by their year.

use crate::Run;

const DOCUMENTS: [(&str, &str); 2] = [
    ("2008 proposal", "T10, “SBC-3: Adding a Protection Information Interval”, George Penokie (LSI), 29 October 2008"),
    ("2003 proposal", "T10, “SBC, SPC, Obsolete Third Party XOR Commands”, Jim Coomes (Seagate), 15 December 2003"),
];

#[derive(Default)]
pub(super) struct Cited([bool; DOCUMENTS.len()]);

impl Cited {
    pub fn add(&mut self, run: &Run) {
        let of_requirements = run.requirements.values().map(|requirement| &requirement.source);
        let sources = of_requirements.chain(run.tables.values().map(|table| &table.source));
        for (is_cited, (name, _)) in self.0.iter_mut().zip(DOCUMENTS) {
            *is_cited |= sources.clone().any(|source| source.contains(name));
        }
    }

    /// The short and the full name of each.
    pub fn finish(self) -> Vec<(&'static str, &'static str)> {
        DOCUMENTS.into_iter().zip(self.0).filter_map(|(names, is_cited)| is_cited.then_some(names)).collect()
    }
}
