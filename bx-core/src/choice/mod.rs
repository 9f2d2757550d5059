//! The choices behind a generated value: drawing, replaying, recording and shrinking them.
//!
//! A generator asks a [`Choices`] for numbers, where 0 is always the simplest. Any sequence of
//! numbers replays to a value or a clean refusal, so shrinking the numbers shrinks the value.

pub(crate) mod draw;
#[cfg(feature = "alloc")]
mod mutate;
#[cfg(feature = "alloc")]
mod record;
#[cfg(feature = "alloc")]
mod shrink;
mod source;
#[cfg(all(test, feature = "alloc"))]
mod tests;
#[cfg(feature = "alloc")]
mod tree;

#[cfg(feature = "alloc")]
pub(crate) use mutate::mutate;
#[cfg(feature = "alloc")]
pub use record::{Recorder, Recording, Span};
#[cfg(feature = "alloc")]
pub(crate) use shrink::hash;
#[cfg(feature = "alloc")]
pub use shrink::{Verdict, shrink};
pub use source::{Dice, FuzzInput, Random, Replay};

/// A source of choices.
///
/// Only [`draw`](Self::draw) is needed. The other methods tell a [`Recorder`] the structure.
pub trait Choices {
    /// A number in `0..=max`. A random source gets it from `sample`; others ignore `sample`.
    fn draw(&mut self, max: u64, sample: &mut dyn FnMut(&mut Dice<'_>) -> u64) -> u64;

    /// A random number in `0..=max` that only steers later samples, so it is not a choice.
    /// A source that is not random has none.
    fn roll(&mut self, _max: u64) -> Option<u64> {
        None
    }

    /// Whether the choices were made before, for a value that may have warnings.
    #[doc(hidden)]
    fn replays(&self) -> bool {
        false
    }

    /// Notes a choice that was not free, in the place where a replay will draw it.
    fn force(&mut self, _choice: u64) {}

    /// Starts a group of choices that make one thing. Groups of one label can replace each other.
    fn open(&mut self, _label: u32) {}

    /// Ends the innermost group.
    fn close(&mut self) {}

    /// The point that [`rewind`](Self::rewind) can return to.
    fn mark(&self) -> Mark {
        Mark::default()
    }

    /// Forgets the choices and groups since `mark`, which led to a dead end.
    fn rewind(&mut self, _mark: Mark) {}
}

/// A point in a recording.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(not(feature = "alloc"), expect(dead_code))]
pub struct Mark {
    choices: usize,
    spans: usize,
    open: usize,
}

impl Mark {
    /// The point after `choices` choices, in a recording with no groups.
    pub(crate) const fn after(choices: usize) -> Self {
        Self { choices, spans: 0, open: 0 }
    }

    pub(crate) const fn count(self) -> usize {
        self.choices
    }
}

impl<C: Choices + ?Sized> Choices for &mut C {
    fn draw(&mut self, max: u64, sample: &mut dyn FnMut(&mut Dice<'_>) -> u64) -> u64 {
        (**self).draw(max, sample)
    }

    fn roll(&mut self, max: u64) -> Option<u64> {
        (**self).roll(max)
    }

    fn replays(&self) -> bool {
        (**self).replays()
    }

    fn force(&mut self, choice: u64) {
        (**self).force(choice);
    }

    fn open(&mut self, label: u32) {
        (**self).open(label);
    }

    fn close(&mut self) {
        (**self).close();
    }

    fn mark(&self) -> Mark {
        (**self).mark()
    }

    fn rewind(&mut self, mark: Mark) {
        (**self).rewind(mark);
    }
}
