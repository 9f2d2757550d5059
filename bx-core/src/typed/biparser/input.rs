//! The effect of parsing.

use crate::io::{Decoded, Need};
use crate::typed::profunctor::{DEPTH_LIMIT, descend};
use crate::typed::tracing::{PATHS, Search};
use crate::typed::{Effect, Forward, Step, Tracing};
use crate::{Error, ErrorKind, Limit, Space};

/// The bytes that are still to be parsed.
///
/// A parser that fails leaves the input at the byte at fault, and that is the error's offset.
#[derive(Debug)]
pub struct Input<'i> {
    rest: &'i [u8],
    /// The offset of the end of `rest`.
    end: usize,
    /// The end is a window's, so that more input would not help.
    windowed: bool,
    /// The furthest failure that backtracking has passed over.
    furthest: Option<Failure>,
    scratch: &'i mut [u8],
    levels: u32,
    /// More bytes may follow these.
    open: bool,
    /// What the present failure lacks, and what the first thing that made do without it lacked.
    short: Need,
    awaited: Option<Need>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Failure {
    kind: ErrorKind,
    offset: usize,
}

impl<'i> Input<'i> {
    /// Starts at the front of `bytes`.
    #[inline]
    pub const fn new(bytes: &'i [u8]) -> Self {
        let (end, levels) = (bytes.len(), DEPTH_LIMIT);
        Self {
            rest: bytes,
            end,
            windowed: false,
            furthest: None,
            scratch: &mut [],
            levels,
            open: false,
            short: Need::ANY,
            awaited: None,
        }
    }

    /// [`Codec::decode`](crate::io::Codec::decode) for a biparser. [`codec!`](crate::codec) calls it.
    #[inline]
    pub fn decode<P: Forward<Self> + Copy>(
        biparser: P,
        bytes: &'i [u8],
        scratch: &'i mut [u8],
        ended: bool,
    ) -> Result<Decoded<P::View>, Error> {
        let mut input = Self { open: !ended, ..Self::new(bytes).with_scratch(scratch) };
        match (biparser.forward(&mut input), input.awaited) {
            (Ok(view), None) => Ok(Decoded::Message(view, input.offset())),
            (Ok(_), Some(need)) => Ok(Decoded::More(need)),
            (Err(kind), Some(need)) if !kind.is_fatal() => Ok(Decoded::More(need)),
            (Err(ErrorKind::Truncated), None) if !ended => Ok(Decoded::More(input.short)),
            (Err(kind), _) => {
                let error = input.error(kind);
                Err(input.explain(biparser, bytes, error))
            }
        }
    }

    /// Whether more bytes may follow [`rest`](Self::rest).
    #[inline(always)]
    pub(in crate::typed) const fn is_open(&self) -> bool {
        self.open && !self.windowed
    }

    /// Notes that more bytes could change the view. A greedy primitive calls it if it has reached
    /// the end of [`rest`](Self::rest), so that a reader waits for them.
    #[inline(always)]
    pub const fn awaits(&mut self, need: Need) {
        if self.is_open() && self.awaited.is_none() {
            core::hint::cold_path();
            self.awaited = Some(need);
        }
    }

    /// The failure of running out of bytes, where it is known which are missing.
    #[inline(always)]
    pub(super) const fn lacks(&mut self, need: Need) -> ErrorKind {
        core::hint::cold_path();
        if self.is_open() {
            self.short = need;
        }
        ErrorKind::Truncated
    }

    /// Gives decoded frames a place, so that views can borrow from them.
    /// Each frame that is tried takes up to its own length.
    #[inline]
    #[must_use]
    pub const fn with_scratch(mut self, scratch: &'i mut [u8]) -> Self {
        self.scratch = scratch;
        self
    }

    /// Lets [`recurse!`](crate::recurse) nest `levels` deep, in place of 128.
    #[inline]
    #[must_use]
    pub const fn with_depth_limit(mut self, levels: u32) -> Self {
        self.levels = levels;
        self
    }

    /// Parses the next value. After a failure, which has no path, nothing more can be parsed.
    #[inline]
    pub fn parse<P: Forward<Self>>(&mut self, biparser: P) -> Result<P::View, Error> {
        biparser.forward(self).map_err(|kind| self.error(kind))
    }

    /// Fails if input is left over.
    #[inline]
    pub fn finish(&self) -> Result<(), Error> {
        if self.rest.is_empty() { Ok(()) } else { Err(self.error(ErrorKind::LeftOver)) }
    }

    /// The unread bytes of the current window.
    #[inline]
    pub const fn rest(&self) -> &'i [u8] {
        self.rest
    }

    /// The offset of the next byte in the whole input.
    #[inline]
    pub const fn offset(&self) -> usize {
        self.end - self.rest.len()
    }

    /// Takes the next `count` bytes.
    #[inline(always)]
    pub fn take(&mut self, count: usize) -> Step<&'i [u8]> {
        let Some((front, rest)) = self.rest.split_at_checked(count) else {
            return Err(self.lacks(Need::len(self.offset().saturating_add(count))));
        };
        self.rest = rest;
        Ok(front)
    }

    #[inline(always)]
    pub(super) fn take_array<const N: usize>(&mut self) -> Step<[u8; N]> {
        let (front, rest) = self.rest.split_first_chunk().ok_or(ErrorKind::Truncated)?;
        self.rest = rest;
        Ok(*front)
    }

    /// Runs a decoder of slices, which gives a value and the number of bytes that it used.
    #[inline]
    pub fn read<T>(&mut self, decode: impl FnOnce(&'i [u8]) -> Step<(T, usize)>) -> Step<T> {
        let (value, width) = decode(self.rest)?;
        self.take(width).map(|_| value)
    }

    /// Fails at the byte that is `distance` ahead.
    #[inline]
    pub fn fail_at<T>(&mut self, distance: usize, kind: ErrorKind) -> Step<T> {
        self.rest = self.rest.get(distance..).unwrap_or_default();
        Err(kind)
    }

    /// Takes `count` bytes of the scratch buffer, for good.
    #[inline]
    pub fn take_scratch(&mut self, count: usize) -> Step<&'i mut [u8]> {
        self.scratch.split_off_mut(..count).ok_or(ErrorKind::Full(Space::Scratch))
    }

    /// Runs `parse` on all of `window`, which stands for the bytes from the offset `start`.
    #[inline]
    pub(super) fn within<T>(
        &mut self,
        start: usize,
        window: &'i [u8],
        parse: impl FnOnce(&mut Self) -> Step<T>,
    ) -> Step<T> {
        let outer = (self.rest, self.end, self.windowed);
        (self.rest, self.end, self.windowed) = (window, start + window.len(), true);
        let view = parse(self).map_err(in_window)?;
        if !self.rest.is_empty() {
            return Err(ErrorKind::LeftOver);
        }
        (self.rest, self.end, self.windowed) = outer;
        Ok(view)
    }

    /// Runs `parse`, and goes back if it fails in a way that another try could avoid.
    #[inline]
    pub(super) fn attempt<T>(
        &mut self,
        parse: impl FnOnce(&mut Self) -> Step<T>,
    ) -> Step<Result<T, Failure>> {
        let start = (self.rest, self.end, self.windowed);
        match parse(self) {
            Ok(view) => Ok(Ok(view)),
            Err(kind) if kind.is_fatal() => Err(kind),
            Err(kind) => {
                let offset = self.offset();
                (self.rest, self.end, self.windowed) = start;
                if self.open && kind == ErrorKind::Truncated {
                    self.awaits(self.short);
                }
                Ok(Err(Failure {
                    kind: if self.windowed { in_window(kind) } else { kind },
                    offset,
                }))
            }
        }
    }

    /// Remembers a failure, to report if nothing later gets as far.
    #[inline]
    pub(super) fn pass_over(&mut self, failure: Failure) {
        if self.furthest.is_none_or(|known| failure.outranks(known)) {
            self.furthest = Some(failure);
        }
    }

    #[inline(always)]
    pub(super) fn error(&self, kind: ErrorKind) -> Error {
        let last = Failure { kind, offset: self.offset() };
        let passed = self.furthest.filter(|passed| !kind.is_fatal() && passed.outranks(last));
        let Failure { kind, offset } = passed.unwrap_or(last);
        Error::new(kind).at(offset)
    }

    /// The `error` of `biparser`, which has failed on `bytes`, with the path that a second run finds.
    #[inline(always)]
    pub(super) fn explain(
        self,
        biparser: impl Forward<Self>,
        bytes: &'i [u8],
        error: Error,
    ) -> Error {
        if PATHS { Self::retrace(biparser, bytes, self.scratch, error) } else { error }
    }

    #[cold]
    #[inline(never)]
    fn retrace(
        biparser: impl Forward<Self>,
        bytes: &'i [u8],
        scratch: &'i mut [u8],
        error: Error,
    ) -> Error {
        let (mut input, mut search) = (Self::new(bytes).with_scratch(scratch), Search::of(&error));
        let ending = biparser.retrace(&mut Tracing { effect: &mut input, search: &mut search });
        search.attach(error, ending.err().map(|kind| (kind, input.offset())))
    }
}

impl<'i> Tracing<'_, Input<'i>> {
    /// As [`Input::attempt`]. The failure that is searched for ends the run.
    pub(super) fn attempt<T>(
        &mut self,
        parse: impl FnOnce(&mut Tracing<'_, Input<'i>>) -> Step<T>,
    ) -> Step<Option<T>> {
        let (start, search) = (self.effect.offset(), &mut *self.search);
        let Failure { kind, offset } =
            match self.effect.attempt(|effect| parse(&mut Tracing { effect, search }))? {
                Ok(view) => return Ok(Some(view)),
                Err(failure) => failure,
            };
        // An alternative that does not even start says nothing about what was meant.
        search.found = (kind, offset) == (search.kind, search.offset)
            && (kind, offset) != (ErrorKind::Mismatch, start);
        if search.found {
            return Err(ErrorKind::Limit(Limit::Steps));
        }
        search.trail.clear();
        Ok(None)
    }
}

impl Failure {
    /// Further is better. At one place, a reason is better than "something else is here".
    #[inline]
    fn outranks(self, other: Self) -> bool {
        let rank = |Self { kind, offset }| {
            (offset, !matches!(kind, ErrorKind::Mismatch | ErrorKind::LeftOver))
        };
        rank(self) > rank(other)
    }
}

/// Running out of a window means that its size is wrong, not that more input is needed.
#[inline]
fn in_window(kind: ErrorKind) -> ErrorKind {
    if matches!(kind, ErrorKind::Truncated) { ErrorKind::Length } else { kind }
}

impl Effect for Input<'_> {
    #[inline]
    fn position(&self) -> usize {
        self.offset()
    }

    #[inline(always)]
    fn blame(&mut self, position: usize) {
        // Failures inside the refused part did not stop it from parsing, so they are not the cause.
        self.furthest = self.furthest.filter(|passed| passed.offset > self.offset());
        (self.rest, self.end) = (&[], position);
    }

    #[inline(always)]
    fn falls_short(&mut self, kind: ErrorKind, bytes: usize) {
        if self.is_open() && kind == ErrorKind::Truncated {
            self.short.len = self.short.len.max(self.end + 1).saturating_add(bytes);
        }
    }

    #[inline]
    fn nested<T>(&mut self, run: impl FnOnce(&mut Self) -> Step<T>) -> Step<T> {
        descend(self, |input| &mut input.levels, run)
    }
}
