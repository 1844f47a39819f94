//! Progress on standard error: a bar for each target, or plain lines where there is no terminal.

use super::print_to_stderr;
use crate::device::watch::Watch;
use crate::run::RoundedDuration;
use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use piconform_reports::{Case, Verdict, plain};
use std::io::IsTerminal;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant};

/// The longest time without a plain line.
const PAUSE: Duration = Duration::from_secs(60);
const FIRST_FORMAT_LINE: Duration = Duration::from_secs(3);
const TICK: Duration = Duration::from_millis(250);
/// With the bar, this leaves 54 of 80 columns for the text.
const NAME_WIDTH: usize = 16;

pub(super) struct Display {
    bars: Option<MultiProgress>,
    verbose: bool,
    interrupted: Arc<AtomicBool>,
}

impl Display {
    /// From now on Ctrl-C, SIGTERM and SIGHUP end the runs in good order. A second one does no more than the first,
    /// because wrappers such as `timeout` send two.
    pub fn new(verbose: bool) -> std::io::Result<Self> {
        use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
        let interrupted = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            signal_hook::flag::register(signal, interrupted.clone())?;
        }
        Ok(Self { bars: (std::io::stderr().is_terminal() && !verbose).then(MultiProgress::new), verbose, interrupted })
    }

    pub fn add(&self, name: &str) -> Progress<'_> {
        let bar = self.bars.as_ref().map_or_else(ProgressBar::hidden, |bars| bars.add(ProgressBar::new(0)));
        let style = ProgressStyle::with_template("{prefix:.bold} {bar:8} {wide_msg}");
        bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        bar.set_prefix(shortened(&plain(name)));
        let now = Instant::now();
        let state = State {
            name: plain(name),
            started: now,
            last_line: now,
            cases: 0,
            done: 0,
            failed: 0,
            format: None,
            sequence: None,
        };
        let (state, (ticker, dropped)) = (Arc::new(Mutex::new(state)), mpsc::channel());
        let (watched, shown, has_bar) = (state.clone(), bar.clone(), self.bars.is_some());
        // The display has its own thread, because FORMAT UNIT without IMMED blocks the run's thread for hours.
        std::thread::spawn(move || {
            while dropped.recv_timeout(TICK) == Err(mpsc::RecvTimeoutError::Timeout) {
                let mut state = lock(&watched);
                if has_bar {
                    shown.set_message(state.text(Instant::now()));
                } else if state.is_line_due(Instant::now()) {
                    state.print_to_stderr();
                }
            }
        });
        Progress { display: self, bar, state, _ticker: ticker }
    }
}

/// The end of a name, which tells targets apart better than its start.
fn shortened(name: &str) -> String {
    let surplus = name.chars().count().saturating_sub(NAME_WIDTH);
    if surplus == 0 { name.to_owned() } else { format!("…{}", name.chars().skip(surplus + 1).collect::<String>()) }
}

fn lock(state: &Mutex<State>) -> MutexGuard<'_, State> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}

struct RunningFormat {
    number: u32,
    count: u32,
    started: Instant,
    /// The part that the disk reports as done.
    done: Option<f64>,
}

struct State {
    name: String,
    started: Instant,
    last_line: Instant,
    cases: usize,
    done: usize,
    failed: usize,
    format: Option<RunningFormat>,
    /// The commands that a random sequence has sent, and the part of it that is done.
    sequence: Option<(u64, f64)>,
}

impl State {
    /// The time that is left follows from the pace so far: that of the format, or else that of the cases.
    fn text(&self, now: Instant) -> String {
        let (what, since, done) = match &self.format {
            Some(RunningFormat { number, count, started, done }) => {
                let percent = done.map(|done| format!(", {:.0}%", (done * 100.0).floor())).unwrap_or_default();
                (format!("format {number} of {count}{percent}"), *started, *done)
            }
            None if self.cases == 1
                && let Some((commands, done)) = self.sequence =>
            {
                (format!("{commands} commands"), self.started, Some(done))
            }
            None => {
                let what = format!("{}/{}, {} failed", self.done, self.cases, self.failed);
                (what, self.started, Some(self.done as f64 / self.cases.max(1) as f64))
            }
        };
        let elapsed = now.saturating_duration_since(since);
        let left = done.filter(|&done| done > 0.0 && done < 1.0).map(|done| elapsed.mul_f64((1.0 - done) / done));
        format!(
            "{what}, {} gone{}",
            RoundedDuration(elapsed),
            left.map(|left| format!(", {} left", RoundedDuration(left))).unwrap_or_default()
        )
    }

    /// A format gets a line once it is clear that it takes time, and then one each minute.
    fn is_line_due(&self, now: Instant) -> bool {
        match &self.format {
            Some(format) if self.last_line <= format.started => now >= format.started + FIRST_FORMAT_LINE,
            _ => now >= self.last_line + PAUSE,
        }
    }

    fn print_to_stderr(&mut self) {
        self.last_line = Instant::now();
        print_to_stderr(&format!("{}: {}", self.name, self.text(self.last_line)));
    }
}

pub(super) struct Progress<'a> {
    display: &'a Display,
    bar: ProgressBar,
    state: Arc<Mutex<State>>,
    /// Dropping this ends the thread that keeps the display alive.
    _ticker: mpsc::Sender<()>,
}

impl Drop for Progress<'_> {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

impl Watch for Progress<'_> {
    fn planned(&self, cases: usize) {
        self.bar.set_message(format!("0/{cases}"));
        let mut state = lock(&self.state);
        (state.cases, state.format) = (cases, None);
        self.bar.set_length(cases as u64);
    }

    fn finished(&self, case: &Case) {
        let mut state = lock(&self.state);
        (state.done, state.failed) = (state.done + 1, state.failed + usize::from(case.verdict == Verdict::Fail));
        state.format = None;
        self.bar.inc(1);
        let (done, all) = (state.done, state.cases.max(1));
        let ends_quarter = all >= 100 && done * 4 / all > (done - 1) * 4 / all;
        if self.display.bars.is_none() && (ends_quarter || done == all) {
            print_to_stderr(&format!("{}: {done} of {all} cases, {} failed", state.name, state.failed));
        }
    }

    fn format_begins(&self, number: u32, count: u32) {
        lock(&self.state).format = Some(RunningFormat { number, count, started: Instant::now(), done: None });
    }

    fn formatting(&self, done: Option<f64>) {
        // A format that was under way before the run is the only one that the run knows of.
        let unplanned = RunningFormat { number: 1, count: 1, started: Instant::now(), done };
        lock(&self.state).format.get_or_insert(unplanned).done = done;
    }

    fn sequence_has_sent(&self, commands: u64, done: f64) {
        let mut state = lock(&self.state);
        // If the run has only this one case, the bar shows the progress of its sequence.
        if state.cases == 1
            && state
                .sequence
                .replace((commands, done))
                .is_none_or(|(_, before)| (before * 64.0) as u64 != (done * 64.0) as u64)
        {
            self.bar.set_length(64);
            self.bar.set_position((done * 64.0) as u64);
        }
    }

    fn format_ends(&self) {
        lock(&self.state).format = None;
    }

    fn status(&self, text: &str) {
        let line = format!("{}: {}", lock(&self.state).name, plain(text));
        self.bar.suspend(|| print_to_stderr(&line));
    }

    fn is_tracing(&self) -> bool {
        self.display.verbose
    }

    fn trace(&self, line: &str) {
        if self.display.verbose {
            print_to_stderr(&format!("{}: {}", lock(&self.state).name, plain(line)));
        }
    }

    fn is_interrupted(&self) -> bool {
        self.display.interrupted.load(Ordering::Relaxed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn state(start: Instant) -> State {
        State {
            name: "disk".into(),
            started: start,
            last_line: start,
            cases: 12909,
            done: 6000,
            failed: 1679,
            format: None,
            sequence: None,
        }
    }

    #[test]
    fn the_text_fits_beside_the_bar_in_80_columns() {
        let (start, room) = (Instant::now(), 80 - NAME_WIDTH - " 12345678 ".len());
        let (mut state, now) = (state(start), start + Duration::from_secs(13 * 3600));
        assert!(state.text(now).chars().count() <= room, "{}", state.text(now));
        state.format = Some(RunningFormat { number: 2, count: 3, started: start, done: Some(0.25) });
        assert_eq!(state.text(now), "format 2 of 3, 25%, 13.0 h gone, 39.0 h left");
        assert_eq!(shortened("iscsi://127.0.0.1:3260/iqn.2026-12.test:unit7/0"), "…12.test:unit7/0");
    }

    #[test]
    fn a_format_gets_a_line_soon_and_then_each_minute() {
        let (start, after) = (Instant::now(), Duration::from_secs);
        let mut state =
            State { format: Some(RunningFormat { number: 1, count: 1, started: start, done: None }), ..state(start) };
        assert_eq!([1, 3].map(|seconds| state.is_line_due(start + after(seconds))), [false, true]);
        state.last_line = start + after(3);
        assert_eq!([62, 63].map(|seconds| state.is_line_due(start + after(seconds))), [false, true]);
    }
}
