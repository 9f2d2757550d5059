//! Splitting text or bytes into the pieces of a `concat`: each is the longest that prints.
//!
//! The search is that of the walker (`run/print/pieces.rs`), so that both write the same bytes.

use super::Writer;
use crate::generated::{Encoding, Result, Side};
use crate::run::print::pieces::{LONG, LOOK_AHEAD, SHORT};

/// Text or bytes.
pub trait Pieces: AsRef<[u8]> {
    /// The last place up to `len` at which it can be split, and the two parts.
    fn cut(&self, len: usize) -> (&Self, &Self);

    /// The bytes of its first `count` characters or bytes.
    fn first(&self, count: usize) -> usize;
}

impl Pieces for str {
    #[inline]
    fn cut(&self, len: usize) -> (&Self, &Self) {
        self.split_at(self.floor_char_boundary(len))
    }

    #[inline]
    fn first(&self, count: usize) -> usize {
        self.char_indices().nth(count).map_or(self.len(), |(at, _)| at)
    }
}

impl Pieces for [u8] {
    #[inline]
    fn cut(&self, len: usize) -> (&Self, &Self) {
        self.split_at(len.min(self.len()))
    }

    #[inline]
    fn first(&self, count: usize) -> usize {
        count.min(self.len())
    }
}

/// How much of `text` takes at most `size` bytes in an encoding.
pub fn fitting(text: &[u8], encoding: Encoding, size: usize) -> usize {
    crate::run::print::pieces::fitting(text, encoding, size)
}

/// The length of `piece` if `rest` starts with it, and else 0.
#[inline]
pub fn if_next(rest: &[u8], piece: &[u8]) -> usize {
    if rest.starts_with(piece) { piece.len() } else { 0 }
}

/// The greatest of these bounds.
#[inline]
pub fn longest(bounds: &[usize]) -> usize {
    bounds.iter().copied().fold(0, usize::max)
}

struct Search<'f, W, S: ?Sized> {
    /// A bound on how much of a rest can be printed as one piece.
    most: &'f dyn Fn(&S) -> usize,
    write: &'f mut dyn FnMut(&mut W, &S) -> Result,
}

fn boundary<S: Pieces + ?Sized>(rest: &S, len: usize) -> usize {
    rest.cut(len).0.as_ref().len()
}

impl<'c, 'm> Writer<'c, 'm> {
    /// Writes the next piece of `rest`, which is the one at `index`, and gives it.
    pub fn piece<'s, S: Pieces + ?Sized>(
        &mut self,
        rest: &mut &'s S,
        index: usize,
        most: impl Fn(&S) -> usize,
        mut write: impl FnMut(&mut Self, &S) -> Result,
    ) -> Result<&'s S> {
        let len = Search { most: &most, write: &mut write }.next(self, rest);
        if len.is_err() && index > 0 {
            self.settling.guessed_at = 1;
        }
        let (piece, after) = rest.cut(len?);
        *rest = after;
        Ok(piece)
    }
}

impl<'c, 'm, S: Pieces + ?Sized> Search<'_, Writer<'c, 'm>, S> {
    fn next(&mut self, w: &mut Writer<'c, 'm>, rest: &S) -> Result<usize> {
        let most = (self.most)(rest);
        let bound = boundary(rest, most);
        let ahead = if w.settling.careful { LOOK_AHEAD } else { 0 };
        // Trying all of a long rest for each piece would take quadratic time.
        let is_worth = ahead == 0 && bound > 0 && (most < usize::MAX || bound <= LONG);
        if is_worth && self.prints(w, rest.cut(bound).0, true)? {
            return Ok(bound);
        }
        // With none that prints, the likeliest says why.
        let likeliest = if bound <= SHORT { bound.max(rest.first(1)) } else { rest.first(1) };
        let len = self.find(w, rest, ahead)?.unwrap_or(likeliest);
        (self.write)(w, rest.cut(len).0).map(|()| len)
    }

    /// The length of the longest piece that prints, and after which `ahead` more do or `rest` ends.
    fn find(&mut self, w: &mut Writer<'c, 'm>, rest: &S, ahead: u8) -> Result<Option<usize>> {
        let bound = boundary(rest, (self.most)(rest));
        let (mut longest, mut refused) = (SHORT.min(bound), bound + 1);
        while refused - longest > 1 {
            let len =
                if refused > bound { bound.min(longest * 2) } else { longest.midpoint(refused) };
            *(if self.prints(w, rest.cut(len).0, false)? { &mut longest } else { &mut refused }) =
                len;
        }
        let likely = (1..=longest).rev().filter(|&len| len <= SHORT || len + SHORT > longest);
        let passed_over =
            (longest + 1..bound.min(LONG)).chain([bound]).filter(|&len| len > longest);
        for len in likely.chain(passed_over) {
            let (piece, after) = rest.cut(len);
            if piece.as_ref().len() == len
                && self.prints(w, piece, false)?
                && (ahead == 0
                    || after.as_ref().is_empty()
                    || self.find(w, after, ahead - 1)?.is_some())
            {
                return Ok(Some(len));
            }
        }
        Ok(None)
    }

    /// Whether `piece` prints. Its bytes stay only if it does and `keep` is set.
    fn prints(&mut self, w: &mut Writer<'c, 'm>, piece: &S, keep: bool) -> Result<bool> {
        let (mark, run) = (w.mark(), w.run);
        w.charge(1)?;
        let printed = run.quietly(|| (self.write)(w, piece)).is_ok();
        if printed && keep { Ok(true) } else { w.backtrack(mark).map(|()| printed) }
    }
}
