//! What the runs of several devices have in common.

use crate::text::listed;
use crate::{Finding, Standing, Summary, Verdict};

/// Devices share a finding if all of this agrees.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FindingKey {
    verdict: Verdict,
    id: String,
    summary: String,
}

impl From<&Finding<'_>> for FindingKey {
    fn from(finding: &Finding<'_>) -> Self {
        Self { verdict: finding.verdict, id: finding.id.to_owned(), summary: finding.summary.clone() }
    }
}

/// The worst standing, and a sentence such as `4 of 8 devices fail, and 4 conform`.
pub(crate) fn result(summaries: &[Summary]) -> (Standing, String) {
    // A standing, whether a baseline excuses it, and its words for one device and for several.
    const WORST_FIRST: [(Standing, bool, &str, &str); 5] = [
        (Standing::Fails, false, "fails", "fail"),
        (Standing::Incomplete, false, "has an incomplete run", "have an incomplete run"),
        (Standing::Fails, true, "has known failures only", "have known failures only"),
        (Standing::NoFailures, false, "shows no failure in what was tested", "show no failure in what was tested"),
        (Standing::Conforms, false, "conforms", "conform"),
    ];
    let (total, mut worst, mut phrases) = (summaries.len(), None, Vec::new());
    for (standing, is_excused, one, several) in WORST_FIRST {
        let count =
            summaries.iter().filter(|summary| summary.standing == standing && summary.is_excused == is_excused).count();
        let subject = match count {
            0 => continue,
            1 if total == 1 => "The device".to_owned(),
            _ if count == total => format!("All {total} devices"),
            _ if phrases.is_empty() => format!("{count} of {total} devices"),
            _ => count.to_string(),
        };
        worst.get_or_insert(standing);
        phrases.push(format!("{subject} {}", if count == 1 { one } else { several }));
    }
    (worst.unwrap_or_default(), listed(&phrases))
}
