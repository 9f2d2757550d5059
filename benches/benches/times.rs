//! The best time of each job, as tab-separated rows: the work, who did it, and ns for each item.
//!
//! Jobs take turns, so that a busy spell of the machine falls on all alike. An argument picks the
//! comparisons whose names contain it. Instead, `document` prints the JSON that they use, and
//! `files FOLDER` writes all their inputs there, with each layout's description.

use bx_benches::{best_time, comparisons, documents, layouts};
use std::path::Path;
use std::time::Duration;

/// How often each job runs twice, unless `BX_ROUNDS` says otherwise.
const ROUNDS: usize = 20;

fn write_files(folder: &Path) {
    let write = |name: String, bytes: &[u8]| {
        std::fs::write(folder.join(name), bytes).expect("the folder can be written to")
    };
    for layout in layouts::ALL {
        let name = layout.name.replace(' ', "-");
        write(format!("{name}.bx"), layout.description.as_bytes());
        write(format!("{name}.bin"), &(layout.file)(layout.count));
    }
    for (format, file) in documents::files(documents::RECORDS) {
        write(format!("{format}.bin"), &file);
    }
    #[cfg(feature = "formats")]
    for format in bx_benches::formats::ALL {
        for (index, file) in (format.files)(format.count).iter().enumerate() {
            write(format!("{}-{index}.bin", format.name), file);
        }
    }
}

fn main() {
    let filter =
        std::env::args().nth(1).filter(|argument| argument != "--bench").unwrap_or_default();
    if filter == "document" {
        return println!("{}", documents::records(documents::RECORDS));
    }
    if let Some(folder) = std::env::args().nth(2).filter(|_| filter == "files") {
        return write_files(folder.as_ref());
    }
    let rounds = std::env::var("BX_ROUNDS").ok().and_then(|it| it.parse().ok()).unwrap_or(ROUNDS);
    for mut comparison in
        comparisons::all().into_iter().filter(|comparison| comparison.name.contains(&filter))
    {
        let mut best = vec![Duration::MAX; comparison.jobs.len()];
        for _ in 0..rounds {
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
