//! Making a failing value simpler by editing the choices behind it.
//!
//! A test may be a whole process, so the passes spend replays to save tests.

mod arrange;
mod delete;
mod numbers;
mod spans;

use super::{
    Recording,
    tree::{Run, Tree},
};
use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};
use core::hash::{BuildHasher, Hash};

/// What a test says of a candidate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It still fails, so it is the best so far.
    Fails,
    /// It does not show the failure.
    Passes,
    /// Shrinking ends now, with the best before this candidate.
    Stop,
}

/// The simplest value found that still fails, starting from a failing `value` and its `recording`.
///
/// `replay` runs the generator on some choices. It gives what was really drawn and the value, or
/// `None` to refuse them. `test` sees only values with simpler choices than the best so far (fewer,
/// or else lower from the left), and none twice.
///
/// ```
/// use bx_core::choice::{Choices, Recorder, Replay, Verdict, shrink};
///
/// let replay = |choices: &[u64]| {
///     let mut recorder = Recorder::new(Replay::new(choices));
///     let number = recorder.draw(1000, &mut |dice| dice.up_to(1000));
///     Some((recorder.finish(), number))
/// };
/// let (recording, number) = replay(&[977]).unwrap();
/// let test = |&n: &u64| if n > 41 { Verdict::Fails } else { Verdict::Passes };
/// assert_eq!(shrink(recording, number, replay, test), 42);
/// ```
pub fn shrink<T: Hash>(
    recording: Recording,
    value: T,
    replay: impl FnMut(&[u64]) -> Option<(Recording, T)>,
    test: impl FnMut(&T) -> Verdict,
) -> T {
    let verdicts = BTreeMap::from([(hash(&value), Verdict::Fails)]);
    let mut subject = Cached { replay, test, verdicts, latest: None, best: value };
    let mut shrinker = Shrinker {
        subject: &mut subject,
        best: Tree::new(recording),
        tried: BTreeSet::new(),
        countless: BTreeMap::new(),
        gains: 0,
    };
    let (Ok(()) | Err(Stopped)) = shrinker.run();
    subject.best
}

pub(crate) fn hash(value: &(impl Hash + ?Sized)) -> u64 {
    foldhash::quality::FixedState::default().hash_one(value)
}

/// The generator and the test without their value type, so that the passes are compiled once.
trait Subject {
    fn replay(&mut self, choices: &[u64]) -> Option<Recording>;

    /// Tests the value of the latest replay, and keeps it if it fails.
    fn test(&mut self) -> Verdict;
}

struct Cached<T, R, F> {
    replay: R,
    test: F,
    /// By the hash of the value, since different choices can give the same one.
    verdicts: BTreeMap<u64, Verdict>,
    latest: Option<T>,
    best: T,
}

impl<T: Hash, R, F> Subject for Cached<T, R, F>
where
    R: FnMut(&[u64]) -> Option<(Recording, T)>,
    F: FnMut(&T) -> Verdict,
{
    fn replay(&mut self, choices: &[u64]) -> Option<Recording> {
        let recording;
        (recording, self.latest) = (self.replay)(choices).unzip();
        recording
    }

    fn test(&mut self) -> Verdict {
        let Some(value) = self.latest.take() else { return Verdict::Passes };
        let verdict = *self.verdicts.entry(hash(&value)).or_insert_with(|| (self.test)(&value));
        if verdict == Verdict::Fails {
            self.best = value;
        }
        verdict
    }
}

/// The test said [`Verdict::Stop`].
struct Stopped;

type Step<T = ()> = Result<T, Stopped>;

struct Shrinker<'a> {
    subject: &'a mut dyn Subject,
    best: Tree,
    /// The hashes of the choices attempted, which need no second replay.
    tried: BTreeSet<u64>,
    /// How many runs in a row had no count, by their parent's label, their own, and being alone.
    countless: BTreeMap<(u32, u32, bool), u8>,
    /// How often `best` has changed.
    gains: u64,
}

impl Shrinker<'_> {
    fn run(&mut self) -> Step {
        loop {
            let gains = self.gains;
            self.prune()?;
            self.join_lists()?;
            // Work on numbers is wasted on parts that may yet go.
            if self.gains > gains {
                continue;
            }
            self.delete_from_twins()?;
            self.lower_duplicates()?;
            let before = self.best.choices.clone();
            self.lower_each()?;
            self.reorder()?;
            self.trade_pairs()?;
            self.lower_further(&before)?;
            if self.gains == gains {
                self.promote_distant()?;
                self.delete_and_renumber()?;
            }
            if self.gains == gains {
                return Ok(());
            }
        }
    }

    /// Calls `edit` on each run, and again for as long as it asks.
    fn each_run(&mut self, mut edit: impl FnMut(&mut Self, &Run) -> Step<bool>) -> Step {
        let mut from = 0;
        while let Some(run) = self.best.next_run(from) {
            from = run.items[0] + usize::from(!edit(self, &run)?);
        }
        Ok(())
    }

    /// Whether `choices` became the best.
    fn attempt(&mut self, choices: &[u64]) -> Step<bool> {
        if choices == self.best.choices || !self.tried.insert(hash(choices)) {
            return Ok(false);
        }
        self.subject.replay(choices).map_or(Ok(false), |recording| self.judge(recording))
    }

    /// Whether the latest replay, which gave `recording`, became the best.
    fn judge(&mut self, recording: Recording) -> Step<bool> {
        let (new, old) = (&recording.choices, &self.best.choices);
        if (new.len(), new) >= (old.len(), old) {
            return Ok(false);
        }
        match self.subject.test() {
            Verdict::Stop => Err(Stopped),
            Verdict::Passes => Ok(false),
            Verdict::Fails => {
                self.best = Tree::new(recording);
                self.gains += 1;
                Ok(true)
            }
        }
    }

    /// What `span` really draws when it is offered `content` and then zeros.
    fn fitted(&mut self, span: usize, content: &[u64]) -> Option<Vec<u64>> {
        let range = self.best.range(span);
        let mut choices = [&self.best.choices[..range.start], content].concat();
        // What follows the span may refuse zeros, yet accept its old choices.
        let recording = self.subject.replay(&choices).or_else(|| {
            choices.resize(range.end.max(choices.len()), 0);
            choices.extend(&self.best.choices[range.end..]);
            self.subject.replay(&choices)
        })?;
        let Some(index) = span.checked_sub(1) else { return Some(recording.choices) };
        let drawn = recording.spans.get(index)?;
        Some(recording.choices.get(drawn.start as usize..drawn.end as usize)?.to_vec())
    }

    /// Attempts `content` for `span`, cut or padded so that later spans keep their choices.
    fn replace(&mut self, span: usize, content: &[u64]) -> Step<bool> {
        let Some(content) = self.fitted(span, content) else { return Ok(false) };
        self.attempt(&self.best.spliced(self.best.range(span), &content))
    }
}
