//! Workloads, and the same work written with bx and with its peers.

pub mod comparisons;
pub mod documents;
pub mod layouts;
pub mod packets;
pub mod telemetry;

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
