//! Reading other bytes than the next: decoded ones, and the targets of offsets.
//!
//! Decoded bytes lie in a buffer that is gone when the window ends, so what is read from them
//! cannot borrow. A buffer is a vector, or with no heap an array of the size that the type names.

use super::{Reader, STARVED};
use crate::generated::run::Run;
use crate::generated::{Encoding, Fail, Framing, Result, Side, Span, Store};
use crate::run::parse::window::{Offsets, file_encoding, spare_delimiters};
use crate::wire::bits;
use crate::{Buffer, ErrorKind, Space};

/// How many bytes of a bit stream are unpacked at first.
const FIRST_BYTES: usize = 8;

/// The bytes that positions count in.
#[derive(Clone, Copy)]
pub(in crate::generated) struct Source<'a, 'c> {
    pub(super) bytes: &'a [u8],
    pub(super) run: &'c Run<'c>,
    region: Option<&'c Region<'a, 'c>>,
}

/// The bytes that offsets count in, and a target that is being read there.
struct Region<'a, 'c> {
    /// The bytes of its source.
    bytes: &'a [u8],
    content: &'a [u8],
    /// Which `at` of the description, and its offset.
    target: Option<(u32, usize)>,
    around: Option<&'c Self>,
}

impl<'a, 'c> Source<'a, 'c> {
    #[inline]
    pub const fn new(bytes: &'a [u8], run: &'c Run<'c>) -> Self {
        Self { bytes, run, region: None }
    }

    #[inline(always)]
    pub(super) fn position(&self, part: &[u8]) -> usize {
        part.as_ptr().addr().wrapping_sub(self.bytes.as_ptr().addr())
    }

    #[cold]
    #[inline(never)]
    pub(super) fn short(&self, rest: &[u8], open: bool, wanted: usize) -> Fail {
        let (at, left) = (self.position(rest), rest.len());
        let why = format_args!("the input ends early: {wanted} bytes are wanted and {left} left");
        match open {
            true => self.run.fail(STARVED, at.saturating_add(wanted), 0, ""),
            false => self.run.fail(ErrorKind::Truncated, at, at + left, why),
        }
    }

    #[cold]
    pub(super) fn wrong(&self, name: &str, kind: ErrorKind, at: usize, reach: usize) -> Result {
        if kind == ErrorKind::Checksum && self.run.options.ignore_checksums {
            return Ok(());
        }
        let seen = self.run.count.get();
        self.run.fail(kind, at, reach, "");
        if self.run.count.get() != seen && !name.is_empty() {
            self.run.blame_name(name);
        }
        Err(Fail)
    }
}

/// Decodes a `frame` into `room`, which is as long. The error is the offset of the wrong byte.
#[inline]
fn unstuff(framing: Framing, frame: &[u8], room: &mut [u8]) -> core::result::Result<usize, usize> {
    let ([first, rest @ ..], Framing::Cobs) = (frame, framing) else {
        room.iter_mut().zip(frame).for_each(|(place, byte)| *place = *byte);
        return if framing == Framing::Cobs { Err(0) } else { Framing::Slip.decode(room) };
    };
    // One pass with no copying of runs, which are short: `left` counts down to the next code.
    let (mut code, mut left, mut len) = (*first, first.wrapping_sub(1), 0);
    for &byte in rest {
        let is_code = left == 0;
        if let Some(place) = room.get_mut(len).filter(|_| !is_code || code != 0xff) {
            (*place, len) = (if is_code { 0 } else { byte }, len + 1);
        }
        (code, left) = if is_code { (byte, byte.wrapping_sub(1)) } else { (code, left - 1) };
    }
    if left == 0 { Ok(len) } else { Err(frame.len().saturating_sub(usize::from(code - left))) }
}

/// A buffer for decoded bytes: one that grows if `N` is 0.
#[inline(always)]
fn with_buffer<const N: usize, T>(work: impl FnOnce(&mut Buffer<'_>) -> T) -> T {
    #[cfg(feature = "alloc")]
    if N == 0 {
        return work(&mut Buffer::growing_for(Space::Scratch));
    }
    work(&mut Buffer::fixed_for(Space::Collection, &mut [0; N]))
}

impl<'a, 'c> Reader<'a, 'c> {
    /// Reads decoded `bytes`. `place` turns the offset of a failure in them into one of the source.
    #[inline(always)]
    fn decoded<T>(
        &self,
        bytes: &[u8],
        open: bool,
        place: impl FnOnce(usize) -> usize,
        read: impl FnOnce(&mut Reader<'_, '_>) -> Result<T>,
    ) -> Result<T> {
        let (run, warnings) = (self.source.run, self.run().warnings.get());
        run.forget();
        let value = read(&mut Reader::new(&Source { bytes, ..*self.source }, open));
        if value.is_ok() {
            run.forget();
            run.place_warning(warnings, place);
        } else {
            run.with_note(|note| (note.at, note.reach) = (place(note.at), self.pos()));
        }
        value
    }

    /// `cobs(x)`, `slip(x)`
    #[inline]
    pub fn framed<const N: usize, T>(
        &mut self,
        framing: Framing,
        read: impl FnOnce(&mut Reader<'_, '_>) -> Result<T>,
    ) -> Result<T> {
        // Senders start a frame with a delimiter, to flush line noise.
        self.advance(spare_delimiters(self.rest, framing));
        if matches!(self.rest, [only] if *only == framing.delimiter()) {
            self.starve(0)?;
        }
        let (start, frame) = (self.pos(), self.seek(&[framing.delimiter()], 1)?);
        // Most frames are short, and need no heap.
        let mut small = [0; if cfg!(feature = "alloc") { 256 } else { 0 }];
        with_buffer::<N, _>(|buffer| {
            let room = match small.get_mut(..frame.len()).filter(|_| cfg!(feature = "alloc")) {
                Some(room) => room,
                None => self.check(buffer.grow(frame.len()))?,
            };
            let why = "the frame's byte stuffing is damaged";
            let len = unstuff(framing, frame, room);
            let len = len
                .map_err(|at| self.run().fail(ErrorKind::Mismatch, start + at, self.pos(), why))?;
            let place =
                |at: usize| (start + usize::from(framing == Framing::Cobs) + at).min(self.pos());
            self.decoded(room.get(..len).unwrap_or_default(), false, place, |r| whole(r, read))
        })
    }

    /// The `x` of `via(source, x)`, whose source starts at `start` and has given `bytes`.
    #[inline]
    pub fn via<T>(
        &self,
        start: usize,
        bytes: &[u8],
        read: impl FnOnce(&mut Reader<'_, '_>) -> Result<T>,
    ) -> Result<T> {
        self.decoded(bytes, false, |_| start, |r| whole(r, read))
    }

    /// A text file, which `read` gets as UTF-8. Unlike other windows, it may be left unfinished.
    pub fn text_file<S: Store<str>, T>(
        &mut self,
        legacy: bool,
        read: impl FnOnce(&mut Reader<'_, '_>) -> Result<T>,
    ) -> Result<T> {
        self.starve(usize::MAX)?;
        let found = file_encoding(self.rest, self.run().options.encoding, legacy);
        let unknown = |at| self.run().fail(ErrorKind::UnknownEncoding, self.pos() + at, at, "");
        let (encoding, mark) = found.map_err(unknown)?;
        self.advance(mark);
        let (file, start, mut used) = (self.rest, self.pos(), 0);
        let is_plain = encoding == Encoding::Utf8;
        let decoded: S = if is_plain { S::default() } else { self.decode(encoding)? };
        let text = if is_plain { file } else { decoded.as_bytes() };
        let outside = |at: usize| if is_plain { at } else { Offsets::new(encoding).find(file, at) };
        // What is left over is reported as the failure that stopped the text's last list.
        let (run, warnings) = (self.source.run, self.run().warnings.get());
        let source = Source { bytes: text, ..*self.source };
        let mut reader = Reader::new(&source, false);
        let value = read(&mut reader).inspect(|_| used = reader.pos());
        run.with_note(|note| {
            (note.at, note.reach) = (start + outside(note.at), start + outside(note.reach))
        });
        run.place_warning(warnings, |at| start + outside(at));
        self.rest = file;
        self.advance(outside(used));
        value
    }

    /// `bitstream(x)`, whose `x` takes at `least` so many bytes, or with `fixed` just those.
    ///
    /// Where it ends shows only when it is parsed. So it is read as an open window, which is
    /// unpacked anew at twice the size whenever it runs out.
    #[inline]
    pub fn bitstream<const N: usize, T>(
        &mut self,
        lsb: bool,
        least: usize,
        fixed: bool,
        mut read: impl FnMut(&mut Reader<'_, '_>) -> Result<T>,
    ) -> Result<T> {
        let (run, start, left) = (self.source.run, self.pos(), self.rest.len());
        let most = if N == 0 { left } else { left.min(N / 8) };
        let mut count = if fixed { least } else { least.max(FIRST_BYTES) }.min(most);
        let (warnings, mut small) =
            (run.warnings.get(), [0; if cfg!(feature = "alloc") { 256 } else { 0 }]);
        with_buffer::<N, _>(|buffer| {
            loop {
                buffer.truncate(0);
                let room = match small.get_mut(..count.saturating_mul(8)) {
                    Some(room) => room,
                    None => self.check(buffer.grow(count.saturating_mul(8)))?,
                };
                bits::unpack(self.rest, room, lsb);
                let (open, mut used) = (count < left || self.open, 0);
                let value = self.decoded(
                    room,
                    open,
                    |at| start + at / 8,
                    |r| read(r).inspect(|_| used = r.pos()),
                );
                let mut is_starved = false;
                run.with_note(|note| {
                    is_starved = value.is_err() && run.fatal.get() && note.kind == Some(STARVED)
                });
                if !is_starved {
                    self.advance(used.div_ceil(8));
                    return value;
                } else if count == left {
                    return Err(self.short(left + 1));
                } else if count == most {
                    return self.refuse(ErrorKind::Full(Space::Collection), "");
                }
                run.fatal.set(false);
                run.with_note(|note| note.kind = None);
                run.warnings.set(warnings);
                run.charge(count)?;
                count = (count * 2).max(FIRST_BYTES).min(most);
            }
        })
    }

    /// `region(x)`. With `gaps` it takes the rest of the window.
    #[inline]
    pub fn region<T>(
        &mut self,
        gaps: bool,
        read: impl FnOnce(&mut Reader<'a, '_>) -> Result<T>,
    ) -> Result<T> {
        if gaps {
            self.starve(usize::MAX)?;
        }
        let Source { bytes, .. } = *self.source;
        let region = Region { bytes, content: self.rest, target: None, around: None };
        let source = Source { region: Some(&region), ..*self.source };
        let mut inner =
            Reader { rest: self.rest, origin: self.pos(), open: self.open, source: &source };
        let value = read(&mut inner);
        self.rest = inner.rest;
        if gaps && value.is_ok() {
            self.advance(self.rest.len());
        }
        value
    }

    /// `earlier(bytes)`
    pub fn earlier(&self, bytes: &[u8]) -> Option<usize> {
        let start = self.source.region.map_or(0, |region| self.source.position(region.content));
        memchr::memmem::find(self.bytes_of(Span { start, end: self.pos() }), bytes)
    }

    /// `at(offset, x)`, and the bytes of the target. `site` tells it from the description's others.
    #[inline]
    pub fn target<T>(
        &self,
        site: u32,
        offset: usize,
        read: impl FnOnce(&mut Reader<'a, '_>) -> Result<T>,
    ) -> Result<(T, Span)> {
        let (run, around) = (self.source.run, self.source.region);
        let (bytes, content) = around.map_or((&[][..], &[][..]), |it| (it.bytes, it.content));
        let Some(rest) = content.get(offset..) else {
            return self.refuse(ErrorKind::Range, "the offset lies beyond the end");
        };
        for link in core::iter::successors(around, |link| link.around) {
            let why = "the offset leads back to itself: the offsets form a cycle";
            self.ensure(
                link.target != Some((site, offset)),
                self.pos(),
                ErrorKind::Constraint,
                why,
            )?;
            run.charge(1)?;
        }
        let region = Region { bytes, content, target: Some((site, offset)), around };
        let source = Source { bytes, run, region: Some(&region) };
        let origin = source.position(content);
        let mut inner = Reader { rest, origin, open: false, source: &source };
        run.forget();
        let value = read(&mut inner)?;
        run.forget();
        // Any number of offsets may lead here.
        let span = inner.since(origin + offset);
        run.charge(span.size() + size_of::<T>() / 4).map(|()| (value, span))
    }

    /// `at(last(distance), x)`, its offset, and the bytes of the target.
    pub fn last<T>(
        &mut self,
        site: u32,
        distance: usize,
        mut read: impl FnMut(&mut Reader<'a, '_>) -> Result<T>,
    ) -> Result<(T, usize, Span)> {
        let (run, len) = (self.source.run, self.source.region.map_or(0, |it| it.content.len()));
        for offset in (len.saturating_sub(distance)..=len).rev() {
            let found = run.quietly(|| self.attempt(|r| r.target(site, offset, &mut read)))?;
            if let Some((value, span)) = found {
                return Ok((value, offset, span));
            }
        }
        Err(run.fail(ErrorKind::Mismatch, self.end(), self.end(), "nothing near the end matches"))
    }

    /// `view(offset, x, within: bytes)`. With `last`, that is the farthest from the end.
    pub fn elsewhere<T>(
        &self,
        bytes: &[u8],
        offset: usize,
        last: bool,
        mut read: impl FnMut(&mut Reader<'_, '_>) -> Result<T>,
    ) -> Result<T> {
        let offsets =
            if last { bytes.len().saturating_sub(offset)..=bytes.len() } else { offset..=offset };
        self.decoded(
            bytes,
            false,
            |_| self.pos(),
            |r| {
                for offset in offsets.rev() {
                    if let Some(value) = r.attempt(|r| r.pad(offset).and_then(|()| read(r)))? {
                        return r.charge(r.pos() - offset).map(|()| value);
                    }
                }
                Err(Fail)
            },
        )
    }

    /// A `view`, whose warnings are dropped.
    #[inline]
    pub fn view<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let warnings = self.run().warnings.get();
        read(self).inspect(|_| self.run().warnings.set(warnings))
    }
}

#[inline(always)]
pub(in crate::generated) fn whole<'a, 'c, T>(
    reader: &mut Reader<'a, 'c>,
    read: impl FnOnce(&mut Reader<'a, 'c>) -> Result<T>,
) -> Result<T> {
    let value = read(reader)?;
    reader.finish().map(|()| value)
}
