//! `bx identify`

mod decoys;
mod probe;

use crate::failure::{Failure, Outcome};
use crate::input::Input;
use crate::output;
use bx_core::{Bundled, Format, bundled};
use decoys::{Decoys, Score};
use probe::Probe;
use std::path::PathBuf;

/// Name the bundled formats that read a file, best first
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bx identify download.bin
  bx identify --all frame.bin

Some formats read almost anything. They are listed, as guesses, only if no other reads the file.
Of a large file only a part is read; `bx check` reads it all.
Exit status: 0 a format is named; 1 there are only guesses, or none; 2 an I/O error.")]
pub struct Args {
    /// The file to read
    file: Option<PathBuf>,
    /// List every format that reads it, guesses too
    #[arg(short, long)]
    all: bool,
}

/// A format that reads the file.
struct Candidate {
    format: &'static Bundled,
    probe: Probe,
    score: Score,
    /// Its name is the file's extension.
    named: bool,
    /// It is a binary format, and the file is text.
    foreign: bool,
}

impl Candidate {
    const fn is_guess(&self) -> bool {
        self.score.is_fooled() && !self.named
    }

    const fn flaws(&self) -> (bool, bool) {
        (self.probe.warned, self.foreign)
    }

    /// Whether it is worth naming beside the best.
    fn rivals(&self, best: &Self) -> bool {
        match best.is_guess() {
            true => !self.probe.warned && !self.probe.cut,
            false => {
                !self.is_guess() && self.flaws() <= best.flaws() && self.score.rivals(best.score)
            }
        }
    }

    fn line(&self, width: usize) -> String {
        let notes = [
            (self.is_guess(), "a guess: it reads much other data too"),
            (self.probe.warned, "with warnings"),
            (self.probe.partial, "read in part"),
        ];
        let notes: Vec<_> = notes.iter().filter(|note| note.0).map(|note| note.1).collect();
        let notes =
            if notes.is_empty() { String::new() } else { format!(" [{}]", notes.join("; ")) };
        format!("{:width$}  {}{notes}\n", self.format.name, self.format.summary())
    }
}

pub fn run(args: &Args) -> Outcome {
    let input = Input::map(args.file.as_deref())?;
    let extension = args.file.as_deref().and_then(|file| file.extension());
    let (decoys, mut candidates, mut failures) = (Decoys::of(&input.bytes), Vec::new(), Vec::new());
    for known in bundled() {
        let format = Format::load(known.name)?;
        match Probe::of_file(&format, &input.bytes) {
            Ok(probe) => {
                let named = extension.is_some_and(|it| it.eq_ignore_ascii_case(known.name));
                let score = decoys.score(&format, &probe);
                let foreign = decoys.is_text && !format.is_text();
                candidates.push(Candidate { format: known, probe, score, named, foreign });
            }
            Err(error) => failures.push((known.name, format, error)),
        }
    }
    candidates.sort_by_key(|it| (it.is_guess(), !it.named, it.flaws(), it.score));
    let (name, best) = (&input.name, candidates.first());
    let is_known = best.is_some_and(|best| args.all || !best.is_guess());
    let mut failures = failures.iter().filter(|_| !is_known);
    if let Some((format, _, error)) = failures.find(|it| decoys.suggest_damage(&it.1, &it.2)) {
        return Err(Failure::data(&format!("{name}: it starts as {format}, but fails"), error));
    }
    let is_listed = |it: &&Candidate| args.all || best.is_some_and(|best| it.rivals(best));
    let listed = candidates.iter().filter(is_listed);
    let width = listed.clone().map(|it| it.format.name.len()).max().unwrap_or(0);
    output::stdout(listed.map(|it| it.line(width)).collect::<String>().as_bytes())?;
    let verdict = if candidates.is_empty() { "reads it" } else { "stands out" };
    if is_known {
        Ok(())
    } else {
        Err(Failure::Data(format!("{name}: no bundled format {verdict}")))
    }
}
