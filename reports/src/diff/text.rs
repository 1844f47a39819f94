//! A comparison for a terminal.

use super::Diff;
use super::view::{DeviceView, FindingView, Shared};
use crate::terminal::{Row, Screen};
use crate::{Style, Verdict};

/// How many devices are named for one statement. The page names all.
const MOST_NAMED: usize = 8;

impl Diff {
    /// The comparison as text, whose last line sums it up. With `details`, it also lists the cases that changed.
    pub fn for_terminal(&self, style: Style) -> String {
        let view = self.view();
        let mut page = Page { screen: Screen::new(style, "UNCHANGED".len()), devices: view.devices.len() };
        match &view.devices[..] {
            [only] => page.screen.heading(&only.name),
            all => page.screen.heading(&format!("{} devices", all.len())),
        }
        for difference in &view.differences {
            page.screen.line(&format!("  {}", page.statement(difference)));
        }
        page.screen.end_paragraph();
        view.findings.iter().for_each(|finding| page.finding(finding));
        page.screen.end_paragraph();
        for loss in &view.losses {
            page.screen.tagged(Verdict::Warn, "lost", &page.statement(loss));
        }
        view.devices.iter().filter(|_| style.details).for_each(|device| page.cases(device));
        page.screen.end_paragraph();
        if view.devices.len() > 1 {
            let rows: Vec<_> = view.devices.into_iter().map(row).collect();
            page.screen.table(["serial", "firmware", "result", "findings", "device"], &rows, 3);
            page.screen.end_paragraph();
        }
        page.screen.line(&format!("Cases: {}.", view.tally));
        let result = page.screen.painted(view.tone, &view.result);
        page.screen.text + &result + "\n"
    }
}

struct Page {
    screen: Screen,
    devices: usize,
}

impl Page {
    /// The text, and of which devices it is true if there are several.
    fn statement(&self, Shared { text, devices }: &Shared) -> String {
        match devices.len() {
            _ if self.devices == 1 => text.clone(),
            count if count == self.devices => format!("{text} (all devices)"),
            ..=MOST_NAMED => format!("{text} ({})", devices.join(", ")),
            count => format!("{text} ({} and {} more)", devices[..MOST_NAMED].join(", "), count - MOST_NAMED),
        }
    }

    fn finding(&mut self, finding: &FindingView<'_>) {
        self.screen.tagged(finding.tone, finding.state, &finding.summary);
        let mut lines = vec![("breaks", finding.requirements.clone())];
        lines.extend(finding.extents.iter().map(|extent| ("in", self.statement(extent))));
        self.screen.details(&lines);
        if !finding.evidence.is_empty() {
            self.screen.details(finding.evidence);
            self.screen.end_paragraph();
        }
    }

    fn cases(&mut self, device: &DeviceView) {
        self.screen.end_paragraph();
        if self.devices > 1 && !device.cases.is_empty() {
            self.screen.heading(&device.name);
        }
        for (heading, cases) in &device.cases {
            self.screen.line(&format!("  {heading}"));
            cases.iter().for_each(|case| self.screen.line(&format!("    {case}")));
        }
    }
}

fn row(DeviceView { name, serial, firmware, standing, changes, tone, .. }: DeviceView) -> Row<5> {
    Row { cells: [serial, firmware, standing, changes, name], verdict: tone }
}
