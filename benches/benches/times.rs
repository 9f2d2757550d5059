//! The best time of each job, as tab-separated rows: the work, who did it, and ns for each item.
//!
//! Jobs take turns, so that a busy spell of the machine falls on all alike. An argument picks the
//! comparisons whose names contain it; `document` prints the JSON that they use instead.

use bx_benches::{best_time, comparisons, documents};
use std::time::Duration;

const ROUNDS: usize = 40;

fn main() {
    let filter =
        std::env::args().nth(1).filter(|argument| argument != "--bench").unwrap_or_default();
    if filter == "document" {
        return println!("{}", documents::records(comparisons::RECORDS));
    }
    for mut comparison in
        comparisons::all().into_iter().filter(|comparison| comparison.name.contains(&filter))
    {
        let mut best = vec![Duration::MAX; comparison.jobs.len()];
        for _ in 0..ROUNDS {
            for ((_, work), best) in comparison.jobs.iter_mut().zip(&mut best) {
                *best = best_time(2, work).min(*best);
            }
        }
        for ((name, _), best) in comparison.jobs.iter().zip(best) {
            println!(
                "{}\t{name}\t{:.1}",
                comparison.name,
                best.as_nanos() as f64 / comparison.count as f64
            );
        }
    }
}
