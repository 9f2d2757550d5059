//! Valid files that differ a little from a given one.

use super::shrink::Replayer;
use crate::choice::{self, Choices, Dice, Recording, Replay, draw::ITEM};
use crate::program::{Program, uses};
use crate::{Error, ErrorKind, Options};
use alloc::vec::Vec;

/// How many mutations in a row may be refused, or change nothing.
const TRIES: usize = 200;

/// Makes valid mutations of one file, in its layout. [`Program::mutator`] gives it.
pub struct Mutator<'a, const USES: u64 = { uses::ALL }> {
    replayer: Replayer<'a, USES>,
    original: &'a [u8],
    recording: Recording,
}

impl<'p, const USES: u64> Program<'p, USES> {
    /// A source of mutations of `file`. The error says why that does not parse, or print.
    ///
    /// ```
    /// use bx_core::{Format, Options, Workspace, choice::Random};
    ///
    /// let (format, file) = (Format::load("json")?, b"[1, true]");
    /// let mut mutator = format.program().mutator(file, Options::default())?;
    /// let mutant = mutator.mutate(&mut Random::seeded(1))?;
    /// assert!(mutant != file && format.program().parse(&mutant, &mut Workspace::growing()).is_ok());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn mutator(&self, file: &'p [u8], options: Options) -> Result<Mutator<'p, USES>, Error> {
        let mut replayer = Replayer::new(*self, file, options)?;
        let recording = replayer.reflect(file)?.0;
        Ok(Mutator { replayer, original: file, recording })
    }
}

impl<const USES: u64> Mutator<'_, USES> {
    /// The file with one to a few changes to its value, and right lengths and checksums.
    /// It has no warning of a kind that the file has not.
    pub fn mutate(&mut self, choices: &mut dyn Choices) -> Result<Vec<u8>, Error> {
        for _ in 0..TRIES {
            let regrown = (below(choices, 4) == 3).then(|| self.regrow(choices)).flatten();
            let mutant = regrown.unwrap_or_else(|| choice::mutate(&self.recording, choices));
            if let Some((drawn, file)) =
                self.replayer.generate(Replay::new(&mutant), Some(self.original))
                && drawn.choices != self.recording.choices
                && file != self.original
            {
                return Ok(file);
            }
        }
        Err(Error::new(ErrorKind::NoValue)
            .with_message("no change was found that leaves the file valid"))
    }

    /// The choices with one group drawn anew, or with a new item before one.
    fn regrow(&mut self, choices: &mut dyn Choices) -> Option<Vec<u64>> {
        let old = &self.recording;
        let index = below(choices, old.spans.len());
        let span = old.spans.get(index)?;
        let (start, is_item) = (span.start as usize, span.label == ITEM);
        let source = Continued(old.choices[..start + usize::from(is_item)].iter(), choices);
        let new = self.replayer.generate(source, None)?.0;
        let grown = new.spans.get(index).filter(|grown| grown.start == span.start)?;
        let rest = &old.choices[if is_item { start } else { span.end as usize }..];
        Some([new.choices.get(..grown.end as usize)?, rest].concat())
    }
}

fn below(choices: &mut dyn Choices, count: usize) -> usize {
    let max = count.saturating_sub(1) as u64;
    choices.draw(max, &mut |dice| dice.up_to(max)) as usize
}

/// Some given choices, and after them those of another source.
struct Continued<'a>(core::slice::Iter<'a, u64>, &'a mut dyn Choices);

impl Choices for Continued<'_> {
    fn draw(&mut self, max: u64, sample: &mut dyn FnMut(&mut Dice<'_>) -> u64) -> u64 {
        self.0.next().map_or_else(|| self.1.draw(max, sample), |&choice| choice.min(max))
    }

    fn replays(&self) -> bool {
        true
    }
}
