//! The time by which a run waits and gives up. The simulator brings a clock of its own.

use std::time::{Duration, Instant};

pub(crate) trait Clock: Sync {
    fn now(&self) -> Instant;

    fn sleep(&self, time: Duration);

    /// Waits for a state of the device to pass.
    fn wait_for_device(&self, time: Duration) {
        self.sleep(time);
    }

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

/// The clock of a run whose devices are all emulators. Their states do not pass with time, so none is waited for.
pub(crate) struct EmulatorClock;

impl Clock for EmulatorClock {
    fn now(&self) -> Instant {
        WallClock.now()
    }

    fn sleep(&self, time: Duration) {
        WallClock.sleep(time);
    }

    fn wait_for_device(&self, _time: Duration) {}
}
