//! `bx shrink`

use crate::description::Description;
use crate::failure::{Failure, Outcome, warn};
use crate::input::{Input, file_of};
use crate::output;
use crate::reading::output_name;
use crate::trial::{Ending, Trial};
use crate::warnings::Warnings;
use bx_core::{Buffer, choice::Verdict};
use indicatif::ProgressBar;
use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// Without `--timeout`, the time that the original has, and the least that a candidate has.
const FIRST_LIMIT: Duration = Duration::from_secs(60);
const LEAST_LIMIT: Duration = Duration::from_secs(2);

/// Find the smallest valid file on which a command still fails
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bx shrink png crash.png -o small.png -- ./viewer {}
  bx shrink json big.json -- sh -c '! ./import 2>&1 | grep -q KeyError'
  bx shrink wav hang.wav --timeout 0.5 -o small.wav -- ./player {}

A candidate must fail as the original does: with a status other than 0, by the same signal, or by
running out of time. Ctrl-C writes the smallest so far.")]
pub struct Args {
    #[command(flatten)]
    description: Description,
    /// A valid file on which the command fails
    file: PathBuf,
    /// Write the result here
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The time limit of each run [default: ten times what the original takes, and at least 2]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// Make warnings errors, and try no candidate that has one
    #[arg(long)]
    strict: bool,
    /// The command. {} stands for the candidate's path; without it, the candidate is standard input
    #[arg(last = true, required = true, value_name = "CMD")]
    command: Vec<OsString>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let limit = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    limit.filter(|limit| !limit.is_zero()).ok_or("expected a number above 0")
}

/// The command's runs so far.
struct Runs {
    trial: Trial,
    timeout: Option<Duration>,
    /// How the run on the original ended, and the limit of later ones.
    original: Option<(Ending, Duration)>,
    count: u64,
    smallest: usize,
    progress: ProgressBar,
}

impl Runs {
    /// Whether the command fails on `candidate` as it does on the original, which comes first.
    fn fails(&mut self, candidate: &[u8]) -> Outcome<bool> {
        let limit = self.timeout.or(self.original.map(|(_, limit)| limit)).unwrap_or(FIRST_LIMIT);
        let start = Instant::now();
        let ending = self.trial.run(candidate, limit)?;
        if ending == Ending::Interrupted {
            return Err(Failure::Quiet(130));
        }
        let (original, _) =
            *self.original.get_or_insert((ending, LEAST_LIMIT.max(start.elapsed() * 10)));
        if original == Ending::Timeout && self.timeout.is_none() {
            let hint = "allow more with --timeout, which also makes a hang count as the failure";
            return Err(Failure::Call(format!(
                "the command takes over {limit:?} on the original; {hint}"
            )));
        }
        let fails = ending == original && ending != Ending::Success;
        self.count += 1;
        self.smallest = if fails { candidate.len() } else { self.smallest };
        self.progress.set_message(format!("{} bytes after {} runs", self.smallest, self.count));
        Ok(fails)
    }
}

pub fn run(args: &Args) -> Outcome {
    let (format, input) = (args.description.compile(args.strict)?, Input::read(Some(&args.file))?);
    let (program, mut workspace) = (format.program(), args.description.workspace());
    let warn_of = |name: &str, bytes: &[u8]| {
        let (mut warnings, mut workspace) =
            (Warnings::new(name, args.strict), args.description.workspace());
        if let Some(guess) = args.description.guess(&format, bytes) {
            warnings.guess(guess)?;
        }
        let warned = program.may_warn()
            && program.parse(bytes, &mut workspace).is_ok()
            && workspace.warned();
        if warned { warnings.find(&program, bytes, workspace.options) } else { Ok(()) }
    };
    warn_of(&input.name, &input.bytes)?;
    // It would be a pity to learn only at the end that the result has nowhere to go.
    match file_of(args.output.as_deref()).map(Path::parent) {
        None => output::refuse_terminal(&format, &input.bytes)?,
        Some(Some(folder)) if !Path::new(".").join(folder).is_dir() => {
            return Err(Failure::Call(format!("{}: no such folder", folder.display())));
        }
        Some(_) => {}
    }
    let name = file_of(Some(&args.file)).and_then(Path::file_name).unwrap_or("candidate".as_ref());
    let (trial, progress) = (Trial::new(&args.command, name)?, ProgressBar::new_spinner());
    progress.enable_steady_tick(Duration::from_millis(100));
    let mut runs =
        Runs { trial, timeout: args.timeout, original: None, count: 0, smallest: 0, progress };

    let mut stopped = None;
    let shrunk = program.shrink(&input.bytes, workspace.options, |candidate| {
        if args.strict && warn_of("", candidate).is_err() {
            return Verdict::Passes;
        }
        match runs.fails(candidate) {
            Ok(true) => Verdict::Fails,
            Ok(false) => Verdict::Passes,
            Err(failure) => {
                stopped = Some(failure);
                Verdict::Stop
            }
        }
    });
    runs.progress.finish_and_clear();
    let Some(shrunk) = shrunk.map_err(|error| input.fault(&error))? else {
        return Err(Failure::Call(format!(
            "the command does not fail on {}, so there is nothing to shrink",
            input.name
        )));
    };
    if runs.count > 0 {
        warn_of(&output_name(args.output.as_deref()), &shrunk)?;
        output::bytes(&format, &shrunk, args.output.as_deref())?;
        if runs.original.is_some_and(|(ending, _)| ending == Ending::Timeout) {
            warn("the failure is that the command runs out of time");
        }
        let is_canonical = program.is_canonical(&shrunk, &mut workspace, &mut Buffer::growing());
        let note = match (&stopped, is_canonical) {
            (Some(_), _) => "; stopped early",
            (None, Ok(false)) => "; it keeps some of the original's layout",
            _ => "",
        };
        let (from, to, count) = (input.bytes.len(), shrunk.len(), runs.count);
        let _ =
            writeln!(std::io::stderr(), "shrunk from {from} to {to} bytes; runs: {count}{note}");
    }
    stopped.map_or(Ok(()), Err)
}
