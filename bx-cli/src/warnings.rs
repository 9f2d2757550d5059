//! What is off about one file's data without stopping the command, unless it has `--strict`.

use crate::failure::{Failure, Outcome, STRICT_HINT, escape, warn};
use bx_core::{Encoding, Error, Options, Program, Workspace};
use std::fmt::Display;

/// How often one reason is told with its place. The rest are counted.
const SHOWN: u64 = 5;

/// The warnings of one file. Dropping it tells how many were left out.
pub struct Warnings {
    name: String,
    strict: bool,
    /// Each reason and how often it came. A description has only so many.
    counts: Vec<(String, u64)>,
}

impl Warnings {
    pub fn new(name: &str, strict: bool) -> Self {
        Self { name: name.into(), strict, counts: Vec::new() }
    }

    /// Tells of one case of `reason`, in `words` that give its place too.
    pub fn add(&mut self, reason: &str, words: impl Display) -> Outcome {
        let message = || format!("{}: {}", self.name, escape(&words.to_string()));
        if self.strict {
            return Err(Failure::Data(message() + STRICT_HINT));
        }
        let index =
            self.counts.iter().position(|(known, _)| known == reason).unwrap_or_else(|| {
                self.counts.push((reason.into(), 0));
                self.counts.len() - 1
            });
        self.counts[index].1 += 1;
        if self.counts[index].1 <= SHOWN {
            warn(message());
        }
        Ok(())
    }

    /// Tells of what the description's `warn`s found.
    pub fn add_all(&mut self, warnings: &[Error]) -> Outcome {
        warnings.iter().try_for_each(|warning| self.add(warning.message(), warning))
    }

    /// Parses `bytes` again for their warnings. Call it only where `Workspace::warned` holds.
    pub fn find(&mut self, program: &Program<'_>, bytes: &[u8], options: Options) -> Outcome {
        self.list(program.warnings(bytes, &mut Workspace::growing().with_options(options)))
    }

    /// Tells what such a parse has found.
    pub fn list(&mut self, found: Result<Vec<Error>, Error>) -> Outcome {
        match found {
            Ok(warnings) => self.add_all(&warnings),
            Err(error) => self.add("", format_args!("its warnings cannot be listed: {error}")),
        }
    }

    pub fn guess(&mut self, guess: Encoding) -> Outcome {
        let words = format!("not UTF-8, so it is read as {}; --encoding settles it", guess.name());
        self.add(&words, &words)
    }

    pub fn rounding(&mut self, warning: Option<&Error>) -> Outcome {
        warning
            .map_or(Ok(()), |warning| self.add("a number is stored as its nearest step", warning))
    }

    pub fn checksum(&mut self, words: impl Display) -> Outcome {
        self.add("wrong checksum", words)
    }
}

impl Drop for Warnings {
    fn drop(&mut self) {
        for (reason, count) in self.counts.iter().filter(|(_, count)| *count > SHOWN) {
            warn(format_args!("{}: and {} more: {}", self.name, count - SHOWN, escape(reason)));
        }
    }
}
