//! The report for a terminal. Its length depends on the number of causes, not of cases.

use crate::evidence::{self, aligned};
use crate::findings::grouped;
use crate::terminal::{Row, Screen};
use crate::text::{counted, unwrapped};
use crate::tray::{self, FindingKey};
use crate::{Case, Error, Finding, Lot, Report, Run, SkipKind, Standing, Style, Summary, Verdict, plain};
use std::collections::HashMap;

/// Without `--details`, the findings of a device past this many get no evidence.
const MOST_WITH_EVIDENCE: usize = 20;
/// Lists of errors and of cases are cut here.
const MOST_LISTED: usize = 8;
/// The reasons for skips that `--details` lists, and those that the one line without it names.
const MOST_SKIPS_LISTED: usize = 32;
const MOST_SKIPS_NAMED: usize = 3;

/// Renders the report with all its evidence, as `--details` does, and with ANSI colours if `color` is set.
///
/// The part of each device ends with its headline. A report of several devices ends with a table of them.
pub fn render(report: &Report, color: bool) -> String {
    Lot::from(report).for_terminal(Style::new(color, true)).expect("a report in memory is not read")
}

impl Lot<'_> {
    /// The report as text. This reads each run, so it finds any fault in the saved results.
    pub fn for_terminal(&self, style: Style) -> Result<String, Error> {
        let (rows, summaries, first_seen) = Default::default();
        let mut page = Page { screen: Screen::new(style, "STOPPED".len()), rows, summaries, first_seen };
        self.cover.title.iter().for_each(|title| page.screen.heading(title));
        self.cover.notes.iter().for_each(|note| page.screen.line(note));
        let labels = self.labels();
        self.each(|index, run| {
            page.run(run, &labels[index]);
            Ok::<_, Error>(())
        })?;
        if self.count() > 1 {
            page.tray();
        }
        Ok(page.screen.text)
    }
}

struct Page {
    screen: Screen,
    /// The table of the devices so far.
    rows: Vec<Row<5>>,
    summaries: Vec<Summary>,
    /// The device under which each finding has its evidence.
    first_seen: HashMap<FindingKey, String>,
}

impl Page {
    fn run(&mut self, run: &Run, label: &str) {
        let (summary, findings) = (run.summary(), run.findings());
        self.screen.end_paragraph();
        self.screen.heading(label);
        self.screen.text += &aligned(&evidence::of_run(run), "  ");
        self.screen.end_paragraph();
        let had_evidence = !self.first_seen.is_empty();
        for (index, finding) in findings.iter().enumerate() {
            self.finding(finding, label, index);
        }
        self.screen.end_paragraph();
        if !had_evidence && !self.first_seen.is_empty() && !self.screen.style.details {
            self.screen.line("  Add --details for the rest of the evidence, with the commands for sg_raw.");
            self.screen.end_paragraph();
        }
        self.unexpected_passes(run);
        let gaps = run.gaps(&findings);
        for same_verdict in gaps.chunk_by(|left, right| left[0].verdict == right[0].verdict) {
            self.gaps(same_verdict);
        }
        self.remarks(run);
        self.screen.end_paragraph();
        self.tally(run, &summary);
        self.screen.end_paragraph();
        self.headline(label, &summary);
        self.rows.push(row(run, label, &summary, &findings));
        self.summaries.push(summary);
    }

    fn evidence(&self, case: &Case) -> Vec<evidence::Line> {
        if self.screen.style.details { evidence::of_case(case) } else { evidence::in_brief(case) }
    }

    fn finding(&mut self, finding: &Finding<'_>, label: &str, index: usize) {
        let reach = reach(finding);
        if finding.known().is_some() {
            self.screen.tagged(Verdict::Warn, "known", &reach);
            let reasons = grouped(finding.cases.iter().filter_map(|case| case.baseline.as_deref()), |reason| *reason);
            self.screen.details(&reasons.into_keys().map(|reason| ("baseline", unwrapped(reason))).collect::<Vec<_>>());
            return;
        }
        self.screen.tagged(finding.verdict, &finding.verdict.to_string(), &finding.summary);
        let others = finding.requirements[1..].join(", ");
        let breaks = if others.is_empty() { reach } else { format!("{reach} in all, with {others}") };
        self.screen.details(&[("breaks", breaks)]);
        let is_brief = !self.screen.style.details;
        if let Some(device) = self.first_seen.get(&finding.into()).filter(|_| is_brief) {
            self.screen.details(&[("as on", format!("{device}, above"))]);
        } else if index < MOST_WITH_EVIDENCE || !is_brief {
            self.screen.details(&evidence::of_requirement(finding.requirement));
            self.screen.details(&self.evidence(finding.example));
            self.screen.end_paragraph();
            self.first_seen.insert(finding.into(), label.to_owned());
        }
    }

    fn unexpected_passes(&mut self, run: &Run) {
        let passes = run.cases.iter().filter(|case| case.is_unexpected_pass());
        for (reason, cases) in grouped(passes, |case| case.baseline.clone().unwrap_or_default()) {
            let count = counted(cases.len(), "case");
            self.screen.tagged(Verdict::Fail, "fixed", &format!("unexpected pass of {count}: update the baseline"));
            let mut lines = vec![("baseline", unwrapped(&reason))];
            lines.extend(cases.iter().take(MOST_LISTED).map(|case| ("case", case.id.clone())));
            if cases.len() > MOST_LISTED {
                lines.push(("", format!("and {} more", cases.len() - MOST_LISTED)));
            }
            self.screen.details(&lines);
            self.screen.end_paragraph();
        }
    }

    /// Groups of cases that share a verdict, each with its own reason.
    fn gaps(&mut self, gaps: &[Vec<&Case>]) {
        let verdict = gaps[0][0].verdict;
        if verdict == Verdict::Skip && gaps.len() > 1 && !self.screen.style.details {
            return self.screen.tagged(verdict, "skip", &skips_in_a_line(gaps));
        }
        let most = if verdict == Verdict::Skip { MOST_SKIPS_LISTED } else { MOST_LISTED };
        let (shown, rest) = gaps.split_at(gaps.len().min(most));
        for gap in shown {
            let (first, count) = (gap[0], counted(gap.len(), "case"));
            if verdict != Verdict::Error {
                self.screen.tagged(verdict, &verdict.to_string(), &format!("{count}: {}", first.why()));
            } else if let Some(reason) = &first.baseline {
                self.screen.tagged(Verdict::Warn, "known", &format!("error in {count}: {}", first.why()));
                self.screen.details(&[("baseline", unwrapped(reason))]);
            } else {
                self.screen.tagged(verdict, "error", &count);
                self.screen.details(&self.evidence(first));
                self.screen.end_paragraph();
            }
        }
        if !rest.is_empty() {
            let (cases, reasons) =
                (counted(rest.iter().map(Vec::len).sum(), "case"), counted(rest.len(), "other reason"));
            self.screen.tagged(verdict, &verdict.to_string(), &format!("{cases} for {reasons}: see --json or --html"));
        }
    }

    /// What concerns the run as a whole.
    fn remarks(&mut self, run: &Run) {
        if let Some(lost) = run.loss() {
            self.screen.tagged(Verdict::Fail, "lost", &lost);
        }
        if let Some(cause) = run.shortfall() {
            self.screen.tagged(Verdict::Error, "stopped", cause);
        }
        for note in &run.notes {
            self.screen.tagged(Verdict::Warn, "note", note);
        }
    }

    fn tally(&mut self, run: &Run, summary: &Summary) {
        let (cases, formats) = (counted(run.cases.len(), "case"), counted(run.formats as usize, "format"));
        let (tally, duration, seed) = (summary.tally(), run.duration(), run.seed);
        let random: u64 = run.cases.iter().map(|case| case.random_commands).fold(0, u64::saturating_add);
        let random = if random == 0 { String::new() } else { format!(", {random} random commands") };
        self.screen.line(&format!("  {cases}: {tally} ({duration}, {formats}{random}, seed {seed})"));
    }

    fn headline(&mut self, label: &str, summary: &Summary) {
        let mut line = format!("{}: {}", plain(label), self.screen.painted(color_of(summary), &summary.to_string()));
        if summary.known_failures + summary.unexpected_passes > 0 {
            let (known, fixed) = (summary.known_failures, summary.unexpected_passes);
            line += &format!(" (baseline: {known} known, {} new, {fixed} fixed)", summary.fail - known);
        }
        if summary.lost > 0 {
            line += &self.screen.painted(Verdict::Fail, " (scores less than the baseline)");
        }
        self.screen.text += &(line + "\n");
    }

    fn tray(&mut self) {
        self.screen.end_paragraph();
        self.screen.heading(&format!("{}:", tray::result(&self.summaries).1));
        self.screen.table(["serial", "firmware", "result", "findings", "device"], &self.rows, 2);
    }
}

/// The requirement of a finding, and how many cases it touches.
fn reach(finding: &Finding<'_>) -> String {
    let mut text = format!("{}: {}", finding.id, counted(finding.cases.len(), "case"));
    let listed = finding.cases.iter().filter(|case| case.baseline.is_some()).count();
    if listed > 0 && finding.known().is_none() {
        text += &format!(", {listed} of them in the baseline");
    }
    if !finding.blocked.is_empty() {
        let verb = if finding.cases.len() == 1 { "blocks" } else { "block" };
        text += &format!(", which {verb} {} more", finding.blocked.len());
    }
    text
}

/// Names the reasons that the user can remove, as far as they fit, and counts the others.
fn skips_in_a_line(gaps: &[Vec<&Case>]) -> String {
    let total = |gaps: &[&Vec<&Case>]| gaps.iter().map(|gap| gap.len()).sum::<usize>();
    let (inapplicable, removable): (Vec<_>, Vec<_>) =
        gaps.iter().partition(|gap| gap[0].skip == Some(SkipKind::NotApplicable));
    let all = counted(total(&inapplicable) + total(&removable), "case");
    if removable.is_empty() {
        return format!("{all}: not applicable to this device");
    }
    let (named, others) = removable.split_at(removable.len().min(MOST_SKIPS_NAMED));
    let rest = [("other reasons", total(others)), ("not applicable", total(&inapplicable))];
    let reasons = named.iter().map(|gap| (gap[0].why(), gap.len())).chain(rest).filter(|(_, count)| *count > 0);
    format!("{all}: {}", reasons.map(|(reason, count)| format!("{reason} ({count})")).collect::<Vec<_>>().join("; "))
}

fn color_of(summary: &Summary) -> Verdict {
    match summary.standing {
        Standing::Conforms => Verdict::Pass,
        Standing::NoFailures => Verdict::Warn,
        Standing::Incomplete => Verdict::Error,
        Standing::Fails if summary.is_excused => Verdict::Warn,
        Standing::Fails => Verdict::Fail,
    }
}

/// A device's row in the table of the tray.
fn row(run: &Run, label: &str, summary: &Summary, findings: &[Finding<'_>]) -> Row<5> {
    let kinds = grouped(findings, |finding| finding.known().map_or(finding.verdict.to_string(), |_| "known".into()));
    let findings: Vec<String> = kinds.iter().map(|(kind, all)| format!("{} {kind}", all.len())).collect();
    let (result, verdict) = match summary.lost + summary.unexpected_passes {
        0 => (summary.result(), color_of(summary)),
        _ => (format!("{}, unlike the baseline", summary.result()), Verdict::Fail),
    };
    let [serial, firmware] = [&run.device.serial, &run.device.firmware].map(|text| text.trim().to_owned());
    Row { cells: [serial, firmware, result, findings.join(", "), label.to_owned()], verdict }
}
