//! `bx laws`

use super::generate::seed_or_new;
use crate::description::Description;
use crate::failure::{Failure, Outcome};
use crate::input::Input;
use crate::output;
use bx_core::laws::description::Checker;
use indicatif::{ProgressBar, ProgressIterator};
use std::path::PathBuf;

/// Test each law on generated cases and the given files
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bx laws telemetry.bx
  bx laws png *.png -n 10000 --seed 1")]
pub struct Args {
    #[command(flatten)]
    description: Description,
    /// Real files to test the laws on as well
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// How many cases to generate
    #[arg(short = 'n', long, value_name = "N", default_value_t = 1000)]
    count: usize,
    /// The same seed gives the same cases. Without one, the seed used goes to standard error
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
}

pub fn run(args: &Args) -> Outcome {
    let format = args.description.compile(false)?;
    let options = args.description.workspace().options;
    let (mut checker, mut status) = (Checker::new(&format, options, seed_or_new(args.seed)), 0);
    for _ in (0..args.count).progress_with(ProgressBar::new(args.count as u64)) {
        checker.try_generated();
    }
    for file in &args.files {
        let tried = Input::read(Some(file)).and_then(|input| {
            checker.try_file(&input.name, &input.bytes).map_err(|error| input.fault(&error))
        });
        status = tried.map_or_else(|failure| status.max(failure.report()), |()| status);
    }
    let report = checker.report();
    match output::stdout(format!("{report}\n").as_bytes()) {
        // The table has no reader, but the status still has.
        Ok(()) | Err(Failure::Quiet(_)) => {}
        Err(failure) => return Err(failure),
    }
    match status.max((!report.holds()).into()) {
        0 => Ok(()),
        status => Err(Failure::Quiet(status)),
    }
}
