//! Workloads, and the same work written with bx and with its peers.

pub mod comparisons;
pub mod documents;
#[cfg(feature = "formats")]
pub mod formats;
pub mod layouts;
pub mod telemetry;

use bx_core::choice::{Choices, Random};
use cpu_time::ThreadTime;
use std::time::Duration;

/// The least processor time of some runs: the one that the rest of the machine disturbed least.
pub fn best_time(runs: usize, mut work: impl FnMut()) -> Duration {
    let run = |_| {
        let start = ThreadTime::now();
        work();
        start.elapsed()
    };
    (0..runs).map(run).min().unwrap_or_default()
}

/// Draws numbers and words, always the same.
struct Dice(Random);

impl Dice {
    fn new() -> Self {
        Self(Random::seeded(1))
    }

    /// A number from 0 to `max`.
    fn roll(&mut self, max: u64) -> u64 {
        self.0.roll(max).unwrap_or(0)
    }

    /// From 3 to 12 letters.
    fn word(&mut self) -> String {
        (0..3 + self.roll(9)).map(|_| char::from(b'a' + self.roll(25) as u8)).collect()
    }
}
