//! Each requirement, with the worst verdict that any device has for it.

use super::marks::{CaseVerdict, Mark, all_cases};
use super::store::Store;
use crate::text::unwrapped;
use crate::{Report, Verdict};
use serde::Serialize;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Serialize)]
pub(super) struct Requirements<'a> {
    /// Those that were broken, or that a blocked case or an error left in doubt. The worst is first.
    troubled: Vec<Row<'a>>,
    upheld: Vec<Row<'a>>,
    skipped: Vec<Row<'a>>,
}

#[derive(Serialize)]
struct Row<'a> {
    id: &'a str,
    rule: String,
    citation: String,
    mark: Mark,
}

pub(super) fn requirements<'a>(report: &'a Report, store: &mut Store<'_>) -> Requirements<'a> {
    let mut case_verdicts = BTreeMap::<&str, Vec<CaseVerdict>>::new();
    for (case_verdict, case) in all_cases(report) {
        let broken = case.requirement.as_deref().filter(|_| case.is_scored());
        for id in case.tests.iter().map(|id| &**id).chain(broken).collect::<BTreeSet<_>>() {
            let verdict = if case.is_scored() && broken != Some(id) { Verdict::Pass } else { case.verdict };
            case_verdicts.entry(id).or_default().push(CaseVerdict { verdict, ..case_verdict });
        }
    }
    let row = |(id, case_verdicts): (&'a str, Vec<CaseVerdict>)| {
        let described = report.runs.iter().find_map(|run| run.requirements.get(id));
        let (rule, citation) =
            described.map(|requirement| (unwrapped(&requirement.rule), requirement.citation())).unwrap_or_default();
        Row { id, rule, citation, mark: Mark::new(&case_verdicts, store) }
    };
    let (well, mut troubled): (Vec<_>, Vec<_>) =
        case_verdicts.into_iter().map(row).partition(|row| row.mark.needs_no_attention());
    troubled.sort_by_key(|row| Reverse(row.mark.verdict.weight()));
    let (upheld, skipped) = well.into_iter().partition(|row| row.mark.verdict == Verdict::Pass);
    Requirements { troubled, upheld, skipped }
}
