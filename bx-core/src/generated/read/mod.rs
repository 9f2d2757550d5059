//! Reading: a window of bytes, its fields, and the windows within it.

mod leaf;
mod repeat;
mod source;

pub use leaf::{Class, take_flag};
pub use repeat::{Items, Repeat};
pub(super) use source::{Source, whole};

use super::run::Run;
use super::{Fail, Result, Side, Span};
use crate::io::Need;
use crate::run::parse::window::{before_fill, before_nul, find, leading_fill};
use crate::{Error, ErrorKind, Space};
use core::fmt::Display;

/// What is left of a window. It is small, so that it can stay in registers.
#[derive(Clone, Copy)]
pub struct Reader<'a, 'c> {
    rest: &'a [u8],
    origin: usize,
    /// More bytes may follow the window.
    open: bool,
    source: &'c Source<'a, 'c>,
}

/// Waiting is a fatal failure whose offset is the length needed, or from here up the byte needed.
const WAITS_FOR_BYTE: usize = usize::MAX - 256;
const STARVED: ErrorKind = ErrorKind::Full(Space::Input);

/// What a reader of an open window waits for, if that is why it has stopped.
pub(super) fn need(error: &Error) -> Option<Need> {
    let at = error.offset().filter(|_| error.kind() == STARVED)?;
    let byte = at.checked_sub(WAITS_FOR_BYTE).and_then(|byte| u8::try_from(byte).ok());
    Some(byte.map_or(Need::len(at), Need::byte))
}

impl Side for Reader<'_, '_> {
    #[inline(always)]
    fn run(&self) -> &Run<'_> {
        self.source.run
    }

    #[inline(always)]
    fn pos(&self) -> usize {
        self.source.position(self.rest)
    }

    #[inline(always)]
    fn origin(&self) -> usize {
        self.origin
    }

    #[inline]
    fn bytes_of(&self, span: Span) -> &[u8] {
        self.source.bytes.get(span.start..span.end).unwrap_or_default()
    }
}

impl<'a, 'c> Reader<'a, 'c> {
    #[inline]
    pub(super) const fn new(source: &'c Source<'a, 'c>, open: bool) -> Self {
        Self { rest: source.bytes, origin: 0, open, source }
    }

    /// Reads the field `name`.
    #[inline(always)]
    pub fn field<T>(&mut self, name: &str, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let (run, seen) = (self.source.run, self.source.run.count.get());
        let value = read(self);
        if run.count.get() != seen {
            run.blame_name(name);
        }
        value
    }

    /// Checks that the derived field `name`, which has the bytes `span`, is `right`.
    #[inline]
    pub fn derived(&self, name: &str, span: Span, kind: ErrorKind, right: bool) -> Result {
        if right { Ok(()) } else { self.source.wrong(name, kind, span.start, self.pos()) }
    }

    /// Fails over a number from `start` that its `enum` has no name for.
    #[inline]
    pub fn unnamed<T>(&self, start: usize) -> Result<T> {
        Err(self.run().fail(
            ErrorKind::Mismatch,
            start,
            self.pos(),
            "the `enum` has no name for this",
        ))
    }

    /// Stops if the result depends on bytes that have not arrived: `len` in all.
    #[inline]
    fn starve(&self, len: usize) -> Result {
        if self.open { Err(self.run().fail(STARVED, len, 0, "")) } else { Ok(()) }
    }

    #[inline]
    fn end(&self) -> usize {
        self.pos() + self.rest.len()
    }

    /// Fails because there are no `wanted` bytes.
    #[inline(always)]
    fn short(&self, wanted: usize) -> Fail {
        self.source.short(self.rest, self.open, wanted)
    }

    /// Fails because of the byte that lies `offset` ahead, or for want of one.
    #[inline]
    fn mismatch(&self, offset: usize, why: impl Display) -> Fail {
        if offset >= self.rest.len() {
            return self.source.short(&self.rest[self.rest.len()..], self.open, 1);
        }
        self.run().fail(ErrorKind::Mismatch, self.pos() + offset, self.pos() + offset, why)
    }

    /// The next `count` bytes.
    #[inline(always)]
    pub fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        let Some((bytes, rest)) = self.rest.split_at_checked(count) else {
            return Err(self.short(count));
        };
        self.rest = rest;
        Ok(bytes)
    }

    #[inline(always)]
    fn advance(&mut self, count: usize) {
        self.rest = &self.rest[count.min(self.rest.len())..];
    }

    /// The rest of the window.
    #[inline]
    pub fn rest(&mut self) -> Result<&'a [u8]> {
        self.starve(usize::MAX)?;
        self.take(self.rest.len())
    }

    /// `remaining()`
    #[inline]
    pub fn remaining(&self) -> Result<usize> {
        self.starve(usize::MAX).map(|()| self.rest.len())
    }

    /// `window()`
    #[inline]
    pub fn window(&self) -> Result<&'a [u8]> {
        self.starve(usize::MAX)?;
        Ok(self.source.bytes.get(self.origin..self.end()).unwrap_or_default())
    }

    /// Whether the window ends here.
    #[inline]
    pub fn at_end(&self) -> Result<bool> {
        if self.rest.is_empty() { self.starve(0).map(|()| true) } else { Ok(false) }
    }

    /// `end`
    #[inline]
    pub fn expect_end(&self) -> Result {
        if self.at_end()? { Ok(()) } else { Err(self.mismatch(0, "expected the end")) }
    }

    /// Checks that nothing of the window is left over.
    #[inline]
    pub(super) fn finish(&self) -> Result {
        if self.rest.is_empty() { Ok(()) } else { Err(self.fail(ErrorKind::LeftOver, "")) }
    }

    /// Tries an alternative. If it does not match, nothing is read.
    #[inline(always)]
    pub fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        let (start, warnings) = (self.rest, self.run().warnings.get());
        match read(self) {
            Ok(value) => Ok(Some(value)),
            Err(Fail) => self.backtrack(start, warnings).map(|()| None),
        }
    }

    #[inline]
    fn backtrack(&mut self, start: &'a [u8], warnings: u32) -> Result {
        let (run, lost) = (self.source.run, self.pos().saturating_sub(self.source.position(start)));
        self.rest = start;
        run.warnings.set(warnings);
        if run.fatal.get() { Err(Fail) } else { run.charge(lost + 1) }
    }

    /// What `read` would give here, if it matches.
    #[inline]
    pub fn peek<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        let (start, run, warnings) = (self.rest, self.source.run, self.run().warnings.get());
        let value = run.quietly(|| read(self));
        self.backtrack(start, warnings).map(|()| value.ok())
    }

    /// The same where it must match. Its warnings stay.
    #[inline]
    pub fn ahead<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let (start, run) = (self.rest, self.source.run);
        let value = run.quietly(|| read(self));
        self.backtrack(start, run.warnings.get())?;
        value.map_err(|Fail| self.fail(ErrorKind::Mismatch, "what lies ahead does not match"))
    }

    /// Makes a recursive call.
    #[inline]
    pub fn nest<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let (start, run) = (self.rest.len(), self.source.run);
        let value = run.nest(|| read(self))?;
        run.charge(usize::from(self.rest.len() == start)).map(|()| value)
    }

    /// Gives `read` the bytes of `content`, all of which it must use.
    #[inline(always)]
    fn enter<T>(&self, content: &'a [u8], read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let origin = self.source.position(content);
        let mut window = Self { rest: content, origin, open: false, source: self.source };
        let value = read(&mut window)?;
        window.finish().map(|()| value)
    }

    /// `sized(size, x)`
    #[inline(always)]
    pub fn sized<T>(
        &mut self,
        size: usize,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let content = self.take(size)?;
        self.enter(content, read)
    }

    /// `padded(size, x)`, whose NUL is `unit` bytes wide.
    #[inline]
    pub fn padded<T>(
        &mut self,
        size: usize,
        unit: u8,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let bytes = self.take(size)?;
        self.enter(bytes.get(..before_nul(bytes, unit)).unwrap_or(bytes), read)
    }

    /// `padded(size, x, fill)`
    #[inline]
    pub fn filled<T>(
        &mut self,
        size: usize,
        fill: &[u8],
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let bytes = self.take(size)?;
        self.enter(bytes.get(..before_fill(bytes, fill)).unwrap_or(bytes), read)
    }

    /// `right(size, x, fill)`, where `x` takes at `least` so many bytes.
    #[inline]
    pub fn right<T>(
        &mut self,
        size: usize,
        fill: &[u8],
        least: usize,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let bytes = self.take(size)?;
        self.enter(bytes.get(leading_fill(bytes, fill, least)..).unwrap_or(bytes), read)
    }

    /// Moves past the next `terminator`, and gives the bytes before it.
    #[inline]
    fn seek(&mut self, terminator: &[u8], unit: u8) -> Result<&'a [u8]> {
        let Some(len) = find(self.rest, terminator, unit) else {
            self.starve(WAITS_FOR_BYTE + terminator.last().copied().map_or(0, usize::from))?;
            self.charge(self.rest.len() / 16)?;
            let why = "the input ends before the terminator";
            return Err(self.run().fail(ErrorKind::Truncated, self.end(), self.end(), why));
        };
        let content = self.rest.get(..len).unwrap_or_default();
        self.advance(len + terminator.len());
        Ok(content)
    }

    /// `until(terminator, x)`, whose terminator starts at a multiple of `unit`.
    #[inline]
    pub fn until<T>(
        &mut self,
        terminator: &[u8],
        unit: u8,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let content = self.seek(terminator, unit)?;
        self.enter(content, read)
    }

    /// `within(class, x)`
    #[inline]
    pub fn within<T>(
        &mut self,
        class: &Class,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let content = self.run_of(class, 0, usize::MAX)?;
        self.enter(content, read)
    }
}
