//! Derived fields that depend on later bytes.
//!
//! Such a field gets blank bytes, and is patched once what it needs is written. If it then takes
//! another width, what follows it moves, and so must every span that the generated code still holds.
//!
//! Layout may need the field before that: in `{ n: u8 = sizeof(s), pad(4 - n), s: ascii(n) }` the
//! writer guesses at the padding. If the result does not parse back, a *careful* writer prints the
//! block in rounds, each of which assumes the values that the one before settled on.

use super::{Size, Writer};
use crate::ErrorKind;
use crate::generated::{Result, Side, Span, Val};
use core::cell::Cell;

/// How often a block is printed for the sake of layout that depends on its late fields.
const MAX_ROUNDS: usize = 6;
/// How often fields that count each other's bytes may change width before they are given up on.
const MAX_RESIZES: usize = 12;

#[derive(Default)]
pub(super) struct Settling {
    pub careful: bool,
    /// Where the last padding was whose size may depend on its place.
    pub aligned_at: usize,
    /// One more than where the last guess was made, or 0.
    pub guessed_at: usize,
    /// The current block must be printed again.
    pub outdated: bool,
    /// A block around this point is being printed again.
    pub again: bool,
    /// How much of the output has earned steps.
    pub earned: Cell<usize>,
}

/// What a derived field came to in the last round.
#[derive(Clone, Copy, Debug, Default)]
pub struct Late {
    value: Option<i128>,
    width: Option<usize>,
}

impl Late {
    /// Its assumed value.
    pub const fn guess(&self) -> Val<'static> {
        if let Some(value) = self.value { Val::Int(value) } else { Val::Unknown }
    }
}

/// Says that the output from a position on has moved.
#[derive(Clone, Copy, Debug)]
pub struct Moved {
    pub(super) from: usize,
    /// It wraps around for a move to the front.
    pub(super) by: usize,
    /// Only whole spans have moved, as into a target.
    pub(super) whole: bool,
}

impl Moved {
    /// Whether anything has.
    #[inline]
    pub const fn is_some(self) -> bool {
        self.by != 0
    }
}

/// Holds positions of the output.
pub trait Follow {
    /// Keeps up with bytes that have moved.
    fn follow(&mut self, moved: Moved);
}

impl Follow for Span {
    #[inline]
    fn follow(&mut self, moved: Moved) {
        let stays = moved.whole && (self.start < moved.from || self.size() == 0);
        for end in [&mut self.start, &mut self.end] {
            if !stays && (moved.from..super::ASIDE).contains(end) {
                *end = end.wrapping_add(moved.by);
            }
        }
    }
}

impl<T: Follow> Follow for [T] {
    #[inline]
    fn follow(&mut self, moved: Moved) {
        if moved.is_some() {
            self.iter_mut().for_each(|item| item.follow(moved));
        }
    }
}

/// A derived field that waits outside its list item or alternative: the spans and the values that
/// it needs from there.
#[derive(Clone)]
pub struct FixUp<const N: usize, T>(pub [Span; N], pub T);

impl<const N: usize, T> Follow for FixUp<N, T> {
    fn follow(&mut self, moved: Moved) {
        self.0.follow(moved);
    }
}

impl Writer<'_, '_> {
    pub(in crate::generated) const fn has_guessed(&self) -> bool {
        self.settling.guessed_at > 0
    }

    /// Asks for a careful print, should this one fail. Gives `guess` if this is that one.
    pub fn guess<'v>(&mut self, guess: Val<'v>) -> Val<'v> {
        self.settling.guessed_at = self.pos() + 1;
        if self.settling.careful { guess } else { Val::Unknown }
    }

    /// What a computation gives, or unknown if it fails.
    pub fn assume<'v>(&self, compute: impl FnOnce() -> Result<Val<'v>>) -> Val<'v> {
        self.run.quietly(compute).unwrap_or(Val::Unknown)
    }

    /// A size or count of layout.
    #[inline]
    pub fn layout_size(&mut self, size: Size) -> usize {
        if let Size::Guessed(_) = size {
            self.settling.guessed_at = self.pos() + 1;
        }
        let (Size::Known(size) | Size::Guessed(size)) = size;
        size
    }

    /// `pad(n)` where `n` is no constant, or `align(n)`.
    #[inline]
    pub fn padding(&mut self, size: Size, align: bool, fill: u8) -> Result {
        let size = self.layout_size(size);
        self.settling.aligned_at = self.pos();
        self.pad(if align { self.misalignment(size)? } else { size }, fill)
    }

    /// Leaves `width` bytes for a derived field.
    #[inline(always)]
    pub fn reserve(&mut self, width: usize) -> Result<Span> {
        let start = self.pos();
        self.pad(width, 0).map(|()| self.since(start))
    }

    /// The same in a block that has rounds. The field's `least` value is the first assumption.
    pub fn reserve_late(&mut self, late: &mut Late, width: usize, least: i128) -> Result<Span> {
        if !self.settling.again || late.width.is_none() {
            *late = Late { value: self.settling.careful.then_some(least), width: None };
        }
        self.reserve(late.width.unwrap_or(0).max(width))
    }

    /// Tells of the `value` of a field that was reserved so, and that now has the bytes `span`.
    pub fn settle(&mut self, late: &mut Late, span: Span, value: Option<i128>) {
        let Settling { careful, guessed_at, .. } = self.settling;
        let was_wrong = value.is_some() && late.value != value;
        self.settling.outdated |= careful && guessed_at > span.start && was_wrong;
        *late = Late { value, width: Some(span.size()) };
    }

    /// Writes a block until its layout suits its derived fields.
    pub fn rounds(&mut self, mut write: impl FnMut(&mut Self) -> Result) -> Result {
        let (mark, again, outer) = (self.mark(), self.settling.again, self.settling.outdated);
        let mut written = Ok(());
        for round in 1..=MAX_ROUNDS {
            self.settling.outdated = false;
            written = write(self);
            if !self.settling.outdated || written.is_err() || round == MAX_ROUNDS {
                break;
            }
            self.backtrack(mark)?;
            self.settling.again = true;
        }
        (self.settling.again, self.settling.outdated) = (again, outer);
        written
    }

    /// Writes a field of fixed width over its blank bytes.
    #[inline(always)]
    pub fn patch(&mut self, blank: Span, write: impl FnOnce(&mut Self) -> Result) -> Result {
        let tail = self.pos();
        self.out.truncate(blank.start);
        let written = write(self);
        self.out.truncate(tail);
        written
    }

    /// Writes a field of any width in the place of the bytes `old`.
    #[inline]
    pub fn resize(&mut self, old: Span, write: impl FnOnce(&mut Self) -> Result) -> Result<Moved> {
        let tail = self.pos();
        write(self)?;
        let width = self.pos() - tail;
        if width == old.size() {
            self.out.copy(tail, tail + width, old.start);
            self.out.truncate(tail);
        } else {
            self.out.since(old.end).rotate_right(width);
            self.out.remove(old.start, old.end);
            self.settling.outdated |= self.settling.aligned_at > old.start;
        }
        Ok(Moved { from: old.end, by: width.wrapping_sub(old.size()), whole: false })
    }

    /// Patches fields until none changes its width, which `patch` tells.
    #[inline]
    pub fn steady(&mut self, mut patch: impl FnMut(&mut Self) -> Result<bool>) -> Result {
        for _ in 0..MAX_RESIZES {
            if !patch(self)? {
                return Ok(());
            }
        }
        self.refuse(ErrorKind::Derived, "a field changes with its own width, without end")
    }
}
