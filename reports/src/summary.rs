//! What a run amounts to: its counts, its standing and the exit code.

use crate::few::Few;
use crate::omission;
use crate::require::unmet_text;
use crate::scope::Coverage;
use crate::text::counted;
use crate::{Case, Feature, Omission, Report, Run, SCHEMA, SkipKind, Verdict};
use serde::Serialize;
use std::collections::HashSet;
use std::fmt;

/// The entry of [`Run::selection`] for a run of the user's suites.
const OWN_SUITES: &str = "--suite";
/// The options that choose a part of the cases.
const SELECTORS: [&str; 3] = ["--filter", "--exclude", "--shard"];

/// How an invocation ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    /// Nothing failed, beyond what the baseline lists.
    Passed,
    /// Nothing failed, but a case ended in `error`, a run ended early, or a run scored no case.
    Incomplete,
    /// A case failed, one that the baseline lists passed, something that it lists as scored was not, or a required
    /// feature was not seen to work.
    Failed,
}

impl Outcome {
    /// The exit code of the process: 0, 3 or 1.
    pub fn exit_code(self) -> u8 {
        match self {
            Self::Passed => 0,
            Self::Failed => 1,
            Self::Incomplete => 3,
        }
    }
}

/// What a run shows of its device. A baseline does not change it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Standing {
    /// Every applicable requirement was scored, none failed, and PI moved in each format that has any.
    Conforms,
    /// Nothing failed, but something that applies was left out.
    #[default]
    NoFailures,
    /// Nothing failed, but a case ended in `error` or the run ended early.
    Incomplete,
    /// A case failed, or a required feature was not seen to work.
    Fails,
}

impl fmt::Display for Standing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Conforms => "conforms",
            Self::NoFailures => "no failures",
            Self::Incomplete => "incomplete",
            Self::Fails => "fails",
        })
    }
}

/// The counts of one run. It displays as the headline.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// What the run shows of its device.
    pub standing: Standing,
    /// Cases that passed.
    pub pass: usize,
    /// Cases that failed.
    pub fail: usize,
    /// Cases that ended in a warning.
    pub warn: usize,
    /// Cases that were skipped.
    pub skip: usize,
    /// Cases that were blocked.
    pub blocked: usize,
    /// Cases that ended in an error.
    pub error: usize,
    /// Of `fail`, those that the baseline lists.
    pub known_failures: usize,
    /// Of `error`, those that the baseline lists.
    pub known_errors: usize,
    /// Of `pass`, those that the baseline lists.
    pub unexpected_passes: usize,
    /// What the baseline lists as scored, and the run has not scored.
    pub lost: usize,
    /// Requirements with a case that applies to the device.
    pub applicable: usize,
    /// Of `applicable`, those that a case upheld or broke.
    pub scored: usize,
    /// Of `scored`, those that a case failed.
    pub broken: usize,
    /// Cases that were blocked, or skipped for lack of consent.
    pub held_back: usize,
    /// A filter or a shard left cases out.
    pub partial: bool,
    /// Cases that run only with a flag of their own, which was not given.
    pub left_out: usize,
    /// What the run saw of PI.
    #[serde(skip)]
    pub(crate) scope: Coverage,
    /// What the options kept from being tested.
    #[serde(skip)]
    pub(crate) omitted: Few<Omission>,
    /// Which of [`SELECTORS`] left cases out.
    #[serde(skip)]
    pub(crate) selectors: [bool; 3],
    /// The required features that were not seen to work.
    #[serde(skip)]
    pub(crate) unmet: Few<Feature>,
    /// Cases failed, and yet the run passes, because the baseline lists them.
    #[serde(skip)]
    pub(crate) is_excused: bool,
    /// The run had the user's suites, and all of their cases.
    #[serde(skip)]
    pub(crate) has_own_suites: bool,
}

impl Summary {
    pub(crate) fn counts(&self) -> [(Verdict, usize); 6] {
        use Verdict::*;
        [
            (Pass, self.pass),
            (Fail, self.fail),
            (Warn, self.warn),
            (Skip, self.skip),
            (Blocked, self.blocked),
            (Error, self.error),
        ]
    }

    /// As `90 pass, 2 fail, 0 warn, …`.
    pub(crate) fn tally(&self) -> String {
        self.counts().map(|(verdict, count)| format!("{count} {verdict}")).join(", ")
    }

    /// The words that open the headline. A run that passes is not said to fail.
    pub(crate) fn result(&self) -> String {
        if self.is_excused { "known failures only".into() } else { self.standing.to_string() }
    }

    /// The headline without its opening words.
    pub(crate) fn coverage(&self) -> String {
        self.scope_text().into_iter().fold(self.extent(), |extent, scope| format!("{extent}; {scope}"))
    }

    /// How many requirements were scored and broken.
    pub(crate) fn extent(&self) -> String {
        let mut text = match self.applicable {
            0 => format!("{} scored", counted(self.pass + self.fail + self.warn, "case")),
            all => format!("{} of {} scored", self.scored, counted(all, "applicable requirement")),
        };
        if self.has_own_suites {
            text += " in your own suites";
        } else if self.partial {
            text += " in part of the suites";
            let given = SELECTORS.into_iter().zip(self.selectors).filter(|(_, is_given)| *is_given);
            let given: Vec<&str> = given.map(|(option, _)| option).collect();
            text.extend((!given.is_empty()).then(|| format!(" ({})", given.join(", "))));
        }
        if self.broken > 0 {
            text += &format!(", {} broken", self.broken);
        }
        if self.warn > 0 {
            text += &format!(", {}", counted(self.warn, "warning"));
        }
        if self.held_back > 0 {
            text += &format!(", {} could not run", counted(self.held_back, "case"));
        }
        unmet_text(self.unmet.iter()).map(|unmet| format!("{unmet}; {text}")).unwrap_or(text)
    }

    /// Which types, intervals, fields and block lengths were tested, and what the options left out. `None` if the
    /// result does not tell.
    pub(crate) fn scope_text(&self) -> Option<String> {
        let omitted: Vec<Omission> = self.omitted.iter().collect();
        let left_out = omission::clauses(&omitted, self.scope.short_stroke_words(), self.left_out);
        self.scope.words().into_iter().chain(left_out).reduce(|scope, left_out| format!("{scope}; {left_out}"))
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.result(), self.coverage())
    }
}

impl Report {
    /// A report in today's schema.
    pub fn new(tool_version: &str, runs: Vec<Run>) -> Self {
        Self { schema: SCHEMA, tool_version: tool_version.to_owned(), title: None, notes: Vec::new(), runs }
    }

    /// The worst outcome of its runs.
    pub fn outcome(&self) -> Outcome {
        self.runs.iter().map(Run::outcome).max().unwrap_or(Outcome::Passed)
    }
}

impl Run {
    pub(crate) fn outcome(&self) -> Outcome {
        let of_case = |case: &Case| match (case.verdict, case.baseline.is_some()) {
            (Verdict::Fail, false) | (Verdict::Pass, true) => Outcome::Failed,
            (Verdict::Error, false) => Outcome::Incomplete,
            _ => Outcome::Passed,
        };
        let at_best = match self.shortfall() {
            _ if !self.lost.is_empty() || !self.unmet().is_empty() => Outcome::Failed,
            Some(_) => Outcome::Incomplete,
            None => Outcome::Passed,
        };
        self.cases.iter().map(of_case).fold(at_best, Outcome::max)
    }

    /// Why the run as a whole cannot pass: it ended early, or it scored nothing. One shard of several may be empty.
    pub(crate) fn shortfall(&self) -> Option<&str> {
        let is_empty = self.shards.iter().all(|shard| shard == "1/1") && !self.cases.iter().any(Case::is_scored);
        self.incomplete.as_deref().or(is_empty.then_some("no case was scored"))
    }

    /// What the baseline lists as scored and the run has not scored, in a sentence.
    pub(crate) fn loss(&self) -> Option<String> {
        const MOST_NAMED: usize = 12;
        let (named, rest) = self.lost.split_at(self.lost.len().min(MOST_NAMED));
        let more = if rest.is_empty() { String::new() } else { format!("; and {} more", rest.len()) };
        (!named.is_empty()).then(|| {
            format!("the baseline lists these as scored, and this run has not scored them: {}{more}", named.join("; "))
        })
    }

    /// Counts the cases and the requirements.
    pub fn summary(&self) -> Summary {
        let [filter, exclude, _] = SELECTORS.map(|flag| self.selection.iter().any(|option| option.starts_with(flag)));
        let mut summary = Summary {
            selectors: [filter, exclude, !self.shards.is_empty()],
            omitted: self.omitted.iter().copied().collect(),
            unmet: self.unmet().into_iter().collect(),
            partial: self.is_partial(),
            has_own_suites: self.shards.is_empty() && self.selection == [OWN_SUITES],
            lost: self.lost.len(),
            scope: Coverage::of(self),
            ..Summary::default()
        };
        let (mut applicable, mut scored, mut broken) = (HashSet::new(), HashSet::new(), HashSet::new());
        for case in &self.cases {
            let listed = usize::from(case.baseline.is_some());
            match case.verdict {
                Verdict::Pass => {
                    summary.pass += 1;
                    summary.unexpected_passes += listed;
                }
                Verdict::Fail => {
                    summary.fail += 1;
                    summary.known_failures += listed;
                    broken.extend(&case.requirement);
                }
                Verdict::Warn => summary.warn += 1,
                Verdict::Skip => summary.skip += 1,
                Verdict::Blocked => summary.blocked += 1,
                Verdict::Error => {
                    summary.error += 1;
                    summary.known_errors += listed;
                }
            }
            summary.held_back += usize::from(case.verdict == Verdict::Blocked || case.skip == Some(SkipKind::Consent));
            summary.left_out += usize::from(case.skip == Some(SkipKind::OptIn));
            if case.is_scored() {
                scored.extend(case.tests.iter().chain(&case.requirement));
            } else if case.applies() {
                applicable.extend(&case.tests);
            }
        }
        applicable.extend(&scored);
        (summary.applicable, summary.scored, summary.broken) = (applicable.len(), scored.len(), broken.len());
        summary.standing = self.standing(&summary);
        summary.is_excused = summary.fail > 0 && self.outcome() == Outcome::Passed;
        summary
    }

    fn standing(&self, summary: &Summary) -> Standing {
        let all_scored = summary.applicable > 0 && summary.scored == summary.applicable;
        let is_narrowed = summary.partial || self.omitted.iter().any(|omission| omission.narrows());
        if summary.fail > 0 || !summary.unmet.is_empty() {
            Standing::Fails
        } else if summary.error > 0 || self.shortfall().is_some() {
            Standing::Incomplete
        } else if all_scored && summary.held_back == 0 && !is_narrowed && summary.scope.is_whole() {
            Standing::Conforms
        } else {
            Standing::NoFailures
        }
    }

    /// The options that narrowed the cases, in words.
    pub(crate) fn selection_text(&self) -> String {
        let words = self.selection.iter().map(|option| if option == OWN_SUITES { "your own suites" } else { option });
        words.collect::<Vec<_>>().join(" ")
    }

    pub(crate) fn is_partial(&self) -> bool {
        !self.shards.is_empty() || !self.selection.is_empty()
    }
}

impl Case {
    pub(crate) fn applies(&self) -> bool {
        !(self.verdict == Verdict::Skip && matches!(self.skip, Some(SkipKind::NotApplicable | SkipKind::OptIn)))
    }

    /// The device's replies were judged.
    pub(crate) fn is_scored(&self) -> bool {
        matches!(self.verdict, Verdict::Pass | Verdict::Fail | Verdict::Warn)
    }

    pub(crate) fn is_unexpected_pass(&self) -> bool {
        self.verdict == Verdict::Pass && self.baseline.is_some()
    }

    /// The requirement that the case broke. If it names none, its id without the matrix values.
    pub(crate) fn cause(&self) -> &str {
        self.requirement.as_deref().unwrap_or(self.family())
    }
}

impl Verdict {
    /// When several cases are shown as one, the verdict with the greatest weight is shown.
    pub(crate) fn weight(self) -> u8 {
        match self {
            Self::Skip => 0,
            Self::Pass => 1,
            Self::Blocked => 2,
            Self::Warn => 3,
            Self::Error => 4,
            Self::Fail => 5,
        }
    }
}
