//! Writing: fields, alternatives, and what surrounds a window's content.

mod late;
mod leaf;
pub(super) mod pieces;
#[cfg(feature = "alloc")]
pub(super) mod region;

pub use late::{FixUp, Follow, Late, Moved};
pub use leaf::set_bits;

use super::read::{Source, whole};
use super::run::Run;
use super::{Class, Encoding, Fail, Framing, Reader, Result, Side, Span, Store};
use crate::run::parse::window::{before_fill, before_nul, find, leading_fill};
use crate::wire::frame::COBS_RUN;
use crate::{Buffer, ErrorKind};

/// Positions from here on lie among the bytes of targets, which are set aside.
const ASIDE: usize = 1 << if usize::BITS > 48 { 47 } else { usize::BITS - 1 };

/// From this size on, moving a frame once is quicker than making room for each code.
const LONG_FRAME: usize = 1024;

/// Appends to the output.
pub struct Writer<'c, 'm> {
    pub(super) out: Buffer<'m>,
    run: &'c Run<'c>,
    origin: usize,
    /// A choice is looking for an exact encoding, so rounding is a failure.
    exact: bool,
    /// How often a number was, or would have been, rounded or turned into a float.
    pub(super) inexact: u32,
    /// An alternative was printed whose bytes may be read as another.
    pub(super) doubted: bool,
    settling: late::Settling,
    #[cfg(feature = "alloc")]
    aside: region::Aside,
}

/// A point to backtrack to.
#[derive(Clone, Copy)]
struct Mark {
    len: usize,
    warnings: u32,
    #[cfg(feature = "alloc")]
    targets: usize,
}

impl Side for Writer<'_, '_> {
    #[inline(always)]
    fn run(&self) -> &Run<'_> {
        self.run
    }

    #[inline(always)]
    fn pos(&self) -> usize {
        self.out.len()
    }

    #[inline(always)]
    fn origin(&self) -> usize {
        self.origin
    }

    #[inline]
    fn bytes_of(&self, span: Span) -> &[u8] {
        #[cfg(feature = "alloc")]
        if span.start >= ASIDE {
            return self.aside.bytes_of(span);
        }
        self.out.range(span.start, span.end)
    }

    /// A value can ask for any amount of work, so what it has written earns it more.
    #[inline]
    fn charge(&self, steps: usize) -> Result {
        if steps > self.run.steps_left.get() {
            self.run.earn(self.pos().saturating_sub(self.settling.earned.replace(self.pos())));
            self.settling.earned.update(|earned| earned.max(self.pos()));
        }
        self.run.charge(steps)
    }
}

impl<'c, 'm> Writer<'c, 'm> {
    #[inline]
    pub(super) fn new(mut out: Buffer<'m>, run: &'c Run<'c>, careful: bool) -> Self {
        out.truncate(0);
        Self {
            out,
            run,
            origin: 0,
            exact: false,
            inexact: 0,
            doubted: false,
            settling: late::Settling { careful, ..Default::default() },
            #[cfg(feature = "alloc")]
            aside: region::Aside::default(),
        }
    }

    /// Writes the field `name`.
    #[inline(always)]
    pub fn field<T>(
        &mut self,
        name: &str,
        write: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let seen = self.run.count.get();
        write(self).inspect_err(|_| {
            if self.run.count.get() != seen {
                self.run.blame_name(name);
            }
        })
    }

    /// Writes the item at `index`.
    #[inline(always)]
    pub fn item(&mut self, index: usize, write: impl FnOnce(&mut Self) -> Result) -> Result {
        let seen = self.run.count.get();
        write(self).inspect_err(|_| {
            if self.run.count.get() != seen {
                self.run.blame_index(index);
            }
        })
    }

    /// Fails unless something `holds`.
    #[inline]
    pub fn require(&self, holds: bool, kind: ErrorKind, why: &str) -> Result {
        self.ensure(holds, self.pos(), kind, why)
    }

    /// Checks that there are `min..=max` of something.
    #[inline]
    pub fn count(&self, found: usize, min: usize, max: usize, unit: &str) -> Result {
        if min <= found && found <= max {
            Ok(())
        } else {
            Err(self.miscount(found, min, max, unit))
        }
    }

    /// The same of a count that may not be known yet.
    #[inline]
    pub fn count_is(&self, found: usize, wanted: Option<usize>, unit: &str) -> Result {
        wanted.map_or(Ok(()), |wanted| self.count(found, wanted, wanted, unit))
    }

    /// Counts an item of a repetition that has no value, which the value does not bound.
    #[inline]
    pub fn charge_layout(&self) -> Result {
        self.run.charge(crate::context::EMPTY_ITEM_STEPS)
    }

    #[cfg_attr(feature = "alloc", cold)]
    #[cfg_attr(not(feature = "alloc"), inline(always))]
    fn miscount(&self, found: usize, min: usize, max: usize, unit: &str) -> Fail {
        let (words, limit) = match found < min {
            _ if min == max => ("", min),
            true => ("at least ", min),
            false => ("at most ", max),
        };
        self.fail(ErrorKind::Length, format_args!("expected {words}{limit} {unit}, found {found}"))
    }

    #[inline]
    fn mark(&self) -> Mark {
        Mark {
            len: self.pos(),
            warnings: self.run.warnings.get(),
            #[cfg(feature = "alloc")]
            targets: self.aside.targets.len(),
        }
    }

    #[inline]
    fn backtrack(&mut self, mark: Mark) -> Result {
        if self.run.fatal.get() {
            return Err(Fail);
        }
        self.charge(self.pos().saturating_sub(mark.len) / 4 + 1)?;
        self.out.truncate(mark.len);
        self.run.warnings.set(mark.warnings);
        #[cfg(feature = "alloc")]
        self.aside.targets.truncate(mark.targets);
        Ok(())
    }

    /// Tries an alternative. If it does not suit the value, nothing is written.
    #[inline]
    pub fn attempt(&mut self, write: impl FnOnce(&mut Self) -> Result) -> Result<bool> {
        let mark = self.mark();
        if write(self).is_ok() { Ok(true) } else { self.backtrack(mark).map(|()| false) }
    }

    /// Takes an alternative that is exact if there is one, and else one that rounds. `any` tries
    /// each in turn.
    #[inline]
    pub fn choose(&mut self, mut any: impl FnMut(&mut Self) -> Result<bool>) -> Result {
        let (outer, inexact) = (core::mem::replace(&mut self.exact, true), self.inexact);
        loop {
            let found = any(self);
            let was_exact = core::mem::replace(&mut self.exact, outer);
            if found? {
                self.inexact = if was_exact { inexact } else { self.inexact };
                self.run.forget();
                return Ok(());
            } else if outer || !was_exact || self.inexact == inexact {
                return self.suits(None);
            }
            self.run.forget();
        }
    }

    /// Has the output parsed back, since an earlier alternative may take these bytes.
    #[inline]
    pub const fn doubt(&mut self) {
        self.doubted = true;
    }

    /// Makes a recursive call.
    #[inline]
    pub fn nest(&mut self, write: impl FnOnce(&mut Self) -> Result) -> Result {
        let (start, run) = (self.pos(), self.run);
        run.nest(|| write(self))?;
        self.charge(usize::from(self.pos() == start))
    }

    /// What the `default` of a named `skip` shows to later items.
    pub fn reread<'a, T>(
        &self,
        default: &'a [u8],
        read: impl FnOnce(&mut Reader<'a, '_>) -> Result<T>,
    ) -> Result<T> {
        let source = Source::new(default, self.run);
        match self.run.quietly(|| whole(&mut Reader::new(&source, false), read)) {
            Err(Fail) if !self.run.fatal.get() => {
                self.refuse(ErrorKind::Mismatch, "the default of a `skip` does not match it")
            }
            value => value,
        }
    }

    /// Writes the content of a window, and gives where that starts.
    #[inline(always)]
    pub fn window(&mut self, write: impl FnOnce(&mut Self) -> Result) -> Result<usize> {
        let start = self.pos();
        let outer = core::mem::replace(&mut self.origin, start);
        let written = write(self);
        self.origin = outer;
        written.map(|()| start)
    }

    /// `sized(size, x)`. A size that is not known yet is checked later.
    #[inline(always)]
    pub fn sized(
        &mut self,
        size: Option<usize>,
        write: impl FnOnce(&mut Self) -> Result,
    ) -> Result {
        let start = self.window(write)?;
        self.count_is(self.pos() - start, size, "bytes")
    }

    /// The same where `x` is a region, the rest of which is a gap.
    pub fn gapped(
        &mut self,
        size: Option<usize>,
        write: impl FnOnce(&mut Self) -> Result,
    ) -> Result {
        let start = self.window(write)?;
        self.fill(start, Size::Known(size.unwrap_or(self.pos() - start)), &[0]).map(drop)
    }

    /// Fills the window from `start` up to its `size`, and gives the length of its content.
    #[inline]
    fn fill(&mut self, start: usize, size: Size, fill: &[u8]) -> Result<usize> {
        let found = self.pos() - start;
        self.count(
            found,
            0,
            if let Size::Known(size) = size { size } else { usize::MAX },
            "bytes",
        )?;
        let count = self.layout_size(size).saturating_sub(found);
        self.pad(count, fill.first().copied().unwrap_or(0))?;
        if fill.len() > 1 {
            let padding = self.out.since(start + found).iter_mut();
            padding.zip(fill.iter().cycle()).for_each(|(byte, fill)| *byte = *fill);
        }
        Ok(found)
    }

    /// `padded(size, x)`, whose NUL is `unit` bytes wide.
    #[inline]
    pub fn padded(
        &mut self,
        size: Size,
        unit: u8,
        write: impl FnOnce(&mut Self) -> Result,
    ) -> Result {
        let start = self.window(write)?;
        let found = self.fill(start, size, &[0])?;
        let is_whole = before_nul(self.out.since(start), unit) == found;
        self.require(is_whole, ErrorKind::Ambiguous, "a NUL within the value would end it")
    }

    /// `padded(size, x, fill)`
    #[inline]
    pub fn filled(
        &mut self,
        size: Size,
        fill: &[u8],
        write: impl FnOnce(&mut Self) -> Result,
    ) -> Result {
        let start = self.window(write)?;
        let found = self.fill(start, size, fill)?;
        let is_whole = before_fill(self.out.since(start), fill) == found;
        self.require(is_whole, ErrorKind::Ambiguous, "the value ends with what pads it")
    }

    /// `right(size, x, fill)`, where `x` takes at `least` so many bytes.
    #[inline]
    pub fn right(
        &mut self,
        size: Size,
        fill: &[u8],
        least: usize,
        write: impl FnOnce(&mut Self) -> Result,
    ) -> Result {
        let start = self.window(write)?;
        let found = self.fill(start, size, fill)?;
        let filled = self.out.since(start);
        filled.rotate_left(found.min(filled.len()));
        let is_whole = filled.len() - leading_fill(filled, fill, least) == found;
        self.require(is_whole, ErrorKind::Ambiguous, "the value starts with what pads it")
    }

    /// `until(terminator, x)`, whose terminator starts at a multiple of `unit`.
    #[inline]
    pub fn until(
        &mut self,
        terminator: &[u8],
        unit: u8,
        write: impl FnOnce(&mut Self) -> Result,
    ) -> Result {
        let start = self.window(write)?;
        let found = self.pos() - start;
        self.bytes(terminator)?;
        let is_whole = find(self.out.since(start), terminator, unit) == Some(found);
        self.require(is_whole, ErrorKind::Ambiguous, "its terminator within the value would end it")
    }

    /// `within(class, x)`
    #[inline]
    pub fn within(&mut self, class: &Class, write: impl FnOnce(&mut Self) -> Result) -> Result {
        let start = self.window(write)?;
        self.in_class(class, self.bytes_of(self.since(start))).map(drop)
    }

    /// `cobs(x)`, `slip(x)`
    #[inline]
    pub fn framed(&mut self, framing: Framing, write: impl FnOnce(&mut Self) -> Result) -> Result {
        let first = self.pos();
        // With room for its first code, a short COBS frame is encoded where it lies.
        self.grow(usize::from(framing == Framing::Cobs))?;
        let start = self.window(write)?;
        let found = self.pos() - start;
        if framing == Framing::Cobs && (found < LONG_FRAME || !cfg!(feature = "alloc")) {
            return self.stuff(first);
        }
        self.out.remove(first, start);
        let len = framing.encoded_len(self.out.since(first));
        self.grow(len - found)?;
        framing.encode(self.out.since(first), found);
        Ok(())
    }

    /// Turns what follows the blank byte at `code` into a COBS frame. Each zero becomes the
    /// distance to the next, and only a full run needs a byte of its own.
    #[inline]
    fn stuff(&mut self, mut code: usize) -> Result {
        loop {
            let Some((own, rest)) = self.out.since(code).split_first_mut() else { return Ok(()) };
            let run = rest.iter().take(COBS_RUN).take_while(|&&byte| byte != 0).count();
            (*own, code) = (run as u8 + 1, code + run + 1);
            if run == rest.len() {
                return self.u8(0);
            } else if run == COBS_RUN {
                self.grow(1)?;
                self.out
                    .since(code)
                    .iter_mut()
                    .fold(0, |carry, byte| core::mem::replace(byte, carry));
            }
        }
    }

    /// `bitstream(x)`
    #[inline]
    pub fn bitstream(&mut self, lsb: bool, write: impl FnOnce(&mut Self) -> Result) -> Result {
        let start = self.window(write)?;
        let len = crate::wire::bits::pack(self.out.since(start), lsb);
        self.out.truncate(start + len);
        Ok(())
    }

    /// The bytes of the `x` of `via(source, x)`, which are taken out of the output.
    pub fn via<T: Store<[u8]>>(&mut self, write: impl FnOnce(&mut Self) -> Result) -> Result<T> {
        let start = self.window(write)?;
        let bytes = self.own(self.bytes_of(self.since(start)))?;
        self.run.earn(self.pos() - start);
        self.out.truncate(start);
        Ok(bytes)
    }

    /// A text file, in the encoding of the options.
    pub fn text_file<T: Store<str>>(&mut self, write: impl FnOnce(&mut Self) -> Result) -> Result {
        let start = self.window(write)?;
        let Some(encoding) = self.run.options.encoding.filter(|&it| it != Encoding::Utf8) else {
            return Ok(());
        };
        let text = core::str::from_utf8(self.bytes_of(self.since(start)));
        let text: T = self.own(self.check(text.or(Err(ErrorKind::Encoding)))?)?;
        self.out.truncate(start);
        self.bytes(if encoding.unit() == 2 { encoding.mark() } else { &[] })?;
        self.text(encoding, &text)
    }
}

/// A size of layout.
#[derive(Clone, Copy, Debug)]
pub enum Size {
    /// It is this.
    Known(usize),
    /// It depends on bytes that are not written yet, and is assumed to be this.
    Guessed(usize),
}
