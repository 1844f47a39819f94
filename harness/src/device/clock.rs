//! The time by which a run waits and gives up. The simulator brings a clock of its own.

use std::time::{Duration, Instant};

pub(crate) trait Clock: Sync {
    fn now(&self) -> Instant;

    fn sleep(&self, time: Duration);

    fn since(&self, start: Instant) -> Duration {
        self.now().saturating_duration_since(start)
    }
}

pub(crate) struct WallClock;

impl Clock for WallClock {
    fn now(&self) -> Instant {
        Instant::now()
    }

    fn sleep(&self, time: Duration) {
        std::thread::sleep(time);
    }
}
