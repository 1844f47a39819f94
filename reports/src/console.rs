//! The report for a terminal. Its length depends on the number of causes, not of cases.

use crate::evidence::{self, aligned};
use crate::findings::grouped;
use crate::text::{counted, unwrapped};
use crate::{Case, Finding, Report, Run, Standing, Summary, Verdict};

use crate::plain;

/// Findings and errors past this many get one line each.
const MOST_IN_FULL: usize = 20;
/// Lists of reasons and of cases are cut here.
const MOST_LISTED: usize = 8;

/// Renders the report, with ANSI colours if `color` is set. The headlines come last.
pub fn render(report: &Report, color: bool) -> String {
    let mut page = Page { text: String::new(), color };
    let runs: Vec<_> =
        report.runs.iter().zip(report.labels()).map(|(run, label)| (run, label, run.summary())).collect();
    for (run, label, summary) in &runs {
        page.run(run, label, summary);
    }
    for (_, label, summary) in &runs {
        page.headline(label, summary);
    }
    page.text
}

struct Page {
    text: String,
    color: bool,
}

impl Page {
    fn paint(&self, style: &str, text: &str) -> String {
        if self.color { format!("\x1b[{style}m{}\x1b[0m", plain(text)) } else { plain(text) }
    }

    /// A line that opens with a tag such as `FAIL`.
    fn tagged(&mut self, verdict: Verdict, tag: &str, text: &str) {
        let tag = self.paint(style(verdict), &format!("{:7}", tag.to_uppercase()));
        self.text += &format!("  {tag} {}\n", plain(text));
    }

    fn details(&mut self, lines: &[evidence::Line]) {
        self.text += &aligned(lines, "    ");
    }

    fn end_paragraph(&mut self) {
        if !self.text.ends_with("\n\n") {
            self.text.push('\n');
        }
    }

    fn run(&mut self, run: &Run, label: &str, summary: &Summary) {
        self.text += &format!("{}\n{}\n", self.paint("1", label), aligned(&evidence::of_run(run), "  "));
        let findings = run.findings();
        for (index, finding) in findings.iter().enumerate() {
            self.finding(finding, index < MOST_IN_FULL);
        }
        self.end_paragraph();
        self.unexpected_passes(run);
        let gaps = run.gaps(&findings);
        for same_verdict in gaps.chunk_by(|left, right| left[0].verdict == right[0].verdict) {
            self.gaps(same_verdict);
        }
        if let Some(lost) = run.loss() {
            self.tagged(Verdict::Fail, "lost", &lost);
        }
        if let Some(cause) = run.shortfall() {
            self.tagged(Verdict::Error, "stopped", cause);
        }
        for note in &run.notes {
            self.tagged(Verdict::Warn, "note", note);
        }
        self.end_paragraph();
        let (cases, formats) = (counted(run.cases.len(), "case"), counted(run.formats as usize, "format"));
        let (tally, duration, seed) = (summary.tally(), run.duration(), run.seed);
        let random: u64 = run.cases.iter().map(|case| case.random_commands).fold(0, u64::saturating_add);
        let random = if random == 0 { String::new() } else { format!(", {random} random commands") };
        self.text += &format!("  {cases}: {tally} ({duration}, {formats}{random}, seed {seed})\n\n");
    }

    fn finding(&mut self, finding: &Finding<'_>, in_full: bool) {
        let mut title = format!("{}: {}", finding.id, counted(finding.cases.len(), "case"));
        let listed = finding.cases.iter().filter(|case| case.baseline.is_some()).count();
        if listed > 0 && finding.known().is_none() {
            title += &format!(", {listed} of them in the baseline");
        }
        if !finding.blocked.is_empty() {
            title += &format!(
                ", which {} {} more",
                if finding.cases.len() == 1 { "blocks" } else { "block" },
                finding.blocked.len()
            );
        }
        if finding.known().is_some() {
            self.tagged(Verdict::Warn, "known", &title);
            let reasons = grouped(finding.cases.iter().filter_map(|case| case.baseline.as_deref()), |reason| *reason);
            self.details(&reasons.into_keys().map(|reason| ("baseline", unwrapped(reason))).collect::<Vec<_>>());
            return;
        }
        self.tagged(finding.verdict, &finding.verdict.to_string(), &finding.summary);
        let others = finding.requirements[1..].join(", ");
        self.details(&[("breaks", if others.is_empty() { title } else { format!("{title} in all, with {others}") })]);
        if in_full {
            self.details(&evidence::of_requirement(finding.requirement));
            self.details(&evidence::of_case(finding.example));
            self.end_paragraph();
        }
    }

    fn unexpected_passes(&mut self, run: &Run) {
        let passes = run.cases.iter().filter(|case| case.is_unexpected_pass());
        for (reason, cases) in grouped(passes, |case| case.baseline.clone().unwrap_or_default()) {
            let count = counted(cases.len(), "case");
            self.tagged(Verdict::Fail, "fixed", &format!("unexpected pass of {count}: update the baseline"));
            let mut lines = vec![("baseline", unwrapped(&reason))];
            lines.extend(cases.iter().take(MOST_LISTED).map(|case| ("case", case.id.clone())));
            if cases.len() > MOST_LISTED {
                lines.push(("", format!("and {} more", cases.len() - MOST_LISTED)));
            }
            self.details(&lines);
            self.end_paragraph();
        }
    }

    /// Groups of cases that share a verdict, each with its own reason.
    fn gaps(&mut self, gaps: &[Vec<&Case>]) {
        let verdict = gaps[0][0].verdict;
        let (shown, rest) = gaps.split_at(gaps.len().min(MOST_LISTED));
        for gap in shown {
            let (first, count) = (gap[0], counted(gap.len(), "case"));
            if verdict != Verdict::Error {
                self.tagged(verdict, &verdict.to_string(), &format!("{count}: {}", first.why()));
            } else if let Some(reason) = &first.baseline {
                self.tagged(Verdict::Warn, "known", &format!("error in {count}: {}", first.why()));
                self.details(&[("baseline", unwrapped(reason))]);
            } else {
                self.tagged(verdict, "error", &count);
                self.details(&evidence::of_case(first));
                self.end_paragraph();
            }
        }
        if !rest.is_empty() {
            let (cases, reasons) =
                (counted(rest.iter().map(Vec::len).sum(), "case"), counted(rest.len(), "other reason"));
            self.tagged(verdict, &verdict.to_string(), &format!("{cases} for {reasons}: see --json or --html"));
        }
    }

    fn headline(&mut self, label: &str, summary: &Summary) {
        let verdict = match summary.standing {
            Standing::Conforms => Verdict::Pass,
            Standing::NoFailures => Verdict::Warn,
            Standing::Incomplete => Verdict::Error,
            Standing::Fails if summary.is_excused => Verdict::Warn,
            Standing::Fails => Verdict::Fail,
        };
        self.text += &format!("{}: {}", plain(label), self.paint(style(verdict), &summary.to_string()));
        if summary.known_failures + summary.unexpected_passes > 0 {
            let (known, fixed) = (summary.known_failures, summary.unexpected_passes);
            self.text += &format!(" (baseline: {known} known, {} new, {fixed} fixed)", summary.fail - known);
        }
        if summary.lost > 0 {
            self.text += &self.paint(style(Verdict::Fail), " (scores less than the baseline)");
        }
        self.text.push('\n');
    }
}

fn style(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Pass => "1;32",
        Verdict::Fail => "1;31",
        Verdict::Warn => "1;33",
        Verdict::Skip => "2",
        Verdict::Blocked => "1;36",
        Verdict::Error => "1;35",
    }
}
