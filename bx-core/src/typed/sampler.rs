//! What a biparser draws on when it generates.
//!
//! Generating is the forward direction without bytes: each stock primitive draws a view, `bind` and
//! `map` pass it on, and a window skips its size, checksum or framing. A refusal just ends the run.
//! The generator in `biparser/generate.rs` then draws one choice again and starts another.

use super::{Effect, Forward, Step};
use crate::choice::{Choices, Dice, Random, draw};
use crate::{ErrorKind, Limit};

/// After this many views, a value is wound up: lists and recursion stay short.
const USUAL_SIZE: usize = 32;
/// How often an item's first number is drawn again on the spot.
const TAG_TRIES: usize = 1 << 10;
/// The most levels of recursion, and how many of them may start once a value is being wound up.
const DEPTH: u32 = 16;
const LATE_DEPTH: u32 = 2;
/// The label of the choices of one level of recursion.
const RECURSION: u32 = 0;

const TOO_LARGE: ErrorKind = ErrorKind::Limit(Limit::Steps);

/// Makes the forward effect that has these bytes to read.
type Supply<'s, M> = &'s dyn Fn(&mut dyn Iterator<Item = u8>) -> M;

/// The state of one run of [`Forward::sample`].
#[doc(hidden)]
pub struct Sampler<'s, M> {
    pub(super) choices: &'s mut dyn Choices,
    supply: Supply<'s, M>,
    /// What is left of the window, if its size is fixed.
    pub(super) room: Option<usize>,
    /// The next number counts items or bytes.
    pub(super) counting: bool,
    /// Many runs have failed, so the usual numbers are not the wanted ones.
    stuck: bool,
    /// The most views and items of the value, and the most bytes of a window of a fixed size.
    greatest: usize,
    /// The numbers and alternatives, the bytes, and the views and items so far.
    draws: usize,
    spent: usize,
    size: usize,
    depth: u32,
    late_depth: u32,
}

impl<'s, M> Sampler<'s, M> {
    pub(super) fn new(
        choices: &'s mut dyn Choices,
        supply: Supply<'s, M>,
        stuck: bool,
        greatest: usize,
    ) -> Self {
        let (room, counting, draws, spent, size) = (None, false, 0, 0, 0);
        let (depth, late_depth) = (0, 0);
        Self {
            choices,
            supply,
            room,
            counting,
            stuck,
            greatest,
            draws,
            spent,
            size,
            depth,
            late_depth,
        }
    }

    /// Refuses so many more views, if the value would be too large.
    pub(super) const fn allow(&self, count: usize) -> Step<()> {
        if self.size.saturating_add(count) > self.greatest { Err(TOO_LARGE) } else { Ok(()) }
    }

    /// Counts a view or an item.
    pub(super) fn grow(&mut self) -> Step<()> {
        self.allow(1).map(|()| self.size += 1)
    }

    /// Takes `width` bytes of the window.
    fn take(&mut self, width: usize) -> Step<()> {
        self.spent += width;
        if let Some(room) = &mut self.room {
            *room = room.checked_sub(width).ok_or(ErrorKind::Length)?;
        }
        Ok(())
    }

    /// Counts a view of `width` bytes.
    pub(super) fn spend(&mut self, width: usize) -> Step<()> {
        self.take(width).and_then(|()| self.grow())
    }

    /// The most items that a list usually has here.
    pub(super) const fn usual_len(&self) -> u64 {
        if self.size > USUAL_SIZE { 2 } else { 8 }
    }

    /// A choice in `0..=max`.
    pub(super) fn choose(&mut self, max: u64, sample: impl FnMut(&mut Dice<'_>) -> u64) -> u64 {
        self.draws += 1;
        draw::number(self.choices, max, None, sample)
    }

    /// The same, each as likely as the others.
    pub(super) fn pick(&mut self, max: u64) -> u64 {
        self.choose(max, |dice| dice.up_to(max))
    }

    /// Whether a greedy list or text goes on. If so a group is open, which the caller closes.
    pub(super) fn has_another(&mut self) -> bool {
        let (mark, odds) = (self.choices.mark(), self.usual_len() / 2 + 1);
        let more = match self.room {
            Some(room) => room > 0,
            None => self.choices.draw(1, &mut |dice| (!dice.chance(1, odds)).into()) == 1,
        };
        // The shrinker deletes an item with the choice that announces it, so that is in its group.
        if more {
            self.choices.rewind(mark);
            self.choices.open(draw::ITEM);
            if self.room.is_none() {
                self.choices.force(1);
            }
        }
        more
    }

    /// An integer of a range that includes 0.
    pub(super) fn integer(&mut self, range: (i128, i128)) -> i128 {
        let (counting, stuck, usual) = (self.counting, self.stuck, self.usual_len());
        (self.counting, self.draws) = (false, self.draws + 1);
        draw::integer(self.choices, range, None, |dice, max| match stuck {
            // Tags are bytes, and each valid one deserves the same chance.
            true if max < 256 && !counting => dice.up_to(max),
            false if counting => dice.up_to(max.min(usual)),
            _ => draw::varied(dice, if counting { max.min(300) } else { max }),
        })
    }

    /// What `primitive` reads from a run of the pieces that `next` draws.
    pub(super) fn read<P: Forward<M> + Copy>(
        &mut self,
        primitive: P,
        mut next: impl FnMut(&mut Self) -> Option<arrayvec::ArrayVec<u8, 4>>,
    ) -> Step<P::View> {
        let (supply, spent, mut tries) = (self.supply, self.spent, 0..16);
        loop {
            let pieces = core::iter::from_fn(|| {
                let piece = self.has_another().then(|| next(self))?;
                self.choices.close();
                piece.filter(|piece| self.take(piece.len()).is_ok())
            });
            match primitive.forward(&mut supply(&mut pieces.flatten())) {
                // It is too long for its type.
                Err(ErrorKind::Full(_)) if self.room.is_none() && tries.next().is_some() => {}
                view => return self.grow().and(view),
            }
            self.spent = spent;
        }
    }

    /// What a primitive that is not a stock one reads from random bytes.
    pub(super) fn improvise<P: Forward<M>>(&mut self, primitive: P) -> Step<P::View> {
        // One choice stands for all the bytes, so that drawing it again changes the first.
        let seed = self.pick(u32::MAX.into());
        let mut random = Random::seeded(seed);
        let mut roll = |max: u8| random.roll(max.into()).unwrap_or(0) as u8;
        let (len, manner) = (self.room.take().unwrap_or(1 << roll(6)), roll(3));
        let mut bytes = (0..len).map(|_| match manner {
            _ if seed == 0 => 0,
            0 => roll(u8::MAX),
            1 => b' ' + roll(b'~' - b' '),
            2 => b'0' + roll(9),
            _ => roll(1) * roll(8),
        });
        self.grow().and_then(|()| primitive.forward(&mut (self.supply)(&mut bytes)))
    }

    /// Runs `sample` in a window of `size`, if that is fixed, around which lie `around` more bytes.
    ///
    /// The count of bytes only steers what is drawn. Printing the value shows whether it fits.
    pub(super) fn within<T>(
        &mut self,
        size: Option<usize>,
        around: usize,
        sample: impl FnOnce(&mut Self) -> Step<T>,
    ) -> Step<T> {
        if size.is_some_and(|size| size > self.greatest) {
            return Err(TOO_LARGE);
        }
        let (outer, start) = (core::mem::replace(&mut self.room, size), self.spent);
        let view = sample(self)?;
        if self.room.is_some_and(|left| left > 0) {
            return Err(ErrorKind::Length);
        }
        let width = size.unwrap_or(self.spent - start) + around;
        (self.room, self.spent) = (outer, start);
        self.take(width).map(|()| view)
    }

    /// Runs `sample`, and again while it refuses the first thing that it draws, as of a tag.
    /// That is much cheaper than another run of the whole.
    pub(super) fn item<T>(&mut self, sample: impl Fn(&mut Self) -> Step<T>) -> Step<T> {
        let mark = self.choices.mark();
        let before = (self.room, self.stuck, self.draws, self.spent, self.size);
        let levels = (self.depth, self.late_depth);
        for tries in 0..TAG_TRIES {
            match sample(self) {
                Err(kind)
                    if self.draws == before.2 + 1
                        && !matches!(kind, ErrorKind::Length | ErrorKind::NoValue | TOO_LARGE)
                        && self.choices.roll(0).is_some() => {}
                view => {
                    self.stuck = before.1;
                    return view;
                }
            }
            self.choices.rewind(mark);
            (self.room, self.stuck, self.draws, self.spent, self.size) = before;
            (self.depth, self.late_depth) = levels;
            self.stuck |= tries > 0;
        }
        Err(ErrorKind::NoValue)
    }

    /// Runs one level of recursion, or refuses to.
    pub fn recurse<T>(&mut self, sample: impl Fn(&mut Self) -> Step<T>) -> Step<T> {
        let outer = (self.depth, self.late_depth);
        self.depth += 1;
        self.late_depth += u32::from(self.size > USUAL_SIZE);
        if self.depth > DEPTH || self.late_depth > LATE_DEPTH {
            return Err(ErrorKind::Limit(Limit::Depth));
        }
        self.choices.open(RECURSION);
        let view = self.item(sample)?;
        self.choices.close();
        (self.depth, self.late_depth) = outer;
        Ok(view)
    }
}

impl<M> Effect for Sampler<'_, M> {}
