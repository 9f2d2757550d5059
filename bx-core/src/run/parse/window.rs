//! Parsing a format within bytes of its own: sized, delimited, framed or transcoded.

use super::trace::Tracer;
use super::{Need, Parser, Wake};
use crate::ErrorKind;
use crate::context::{Cause, Outcome, Place, Source, Span};
use crate::program::uses::*;
use crate::program::{NodeId, Window};
use crate::value::cell::Kind;
use crate::wire::{frame::Framing, text::Encoding};

/// The offset of the first `needle` at a multiple of `unit`.
#[inline]
pub(crate) fn find(bytes: &[u8], needle: &[u8], unit: u8) -> Option<usize> {
    let mut at = 0;
    loop {
        at += position(bytes.get(at..)?, *needle.first()?)?;
        if at & usize::from(unit - 1) == 0 && bytes.get(at..)?.starts_with(needle) {
            return Some(at);
        }
        at += 1;
    }
}

#[inline]
fn position(bytes: &[u8], byte: u8) -> Option<usize> {
    // Without `std`, flash matters more than speed.
    if cfg!(feature = "std") {
        memchr::memchr(byte, bytes)
    } else {
        bytes.iter().position(|&other| other == byte)
    }
}

/// The offset of the first NUL of `unit` bytes, or the length if there is none.
#[inline]
pub(crate) fn before_nul(bytes: &[u8], unit: u8) -> usize {
    find(bytes, if unit == 2 { &[0, 0] } else { &[0] }, unit).unwrap_or(bytes.len())
}

/// The length of `bytes` without the copies of `fill`, a code unit, at their end.
pub(crate) fn before_fill(mut bytes: &[u8], fill: &[u8]) -> usize {
    while let Some(rest) =
        bytes.strip_suffix(fill).filter(|rest| rest.len().checked_rem(fill.len()) == Some(0))
    {
        bytes = rest;
    }
    bytes.len()
}

/// The length of the copies of `fill` at the front of `bytes` that leave at least `least`, as 0 needs among zeros.
pub(crate) fn leading_fill(bytes: &[u8], fill: &[u8], least: usize) -> usize {
    let units = bytes[..bytes.len().saturating_sub(least)].chunks_exact(fill.len().max(1));
    units.take_while(|&unit| unit == fill).count() * fill.len()
}

/// How many spare delimiters come before the frame at the front of `bytes`. If there is nothing
/// else, the last of them ends an empty frame.
pub(crate) fn spare_delimiters(bytes: &[u8], framing: Framing) -> usize {
    let frame = bytes.iter().position(|&byte| byte != framing.delimiter());
    frame.unwrap_or(bytes.len().saturating_sub(1))
}

/// The encoding of a text file and the length of its byte order mark, or the offset that is in doubt.
pub(crate) fn file_encoding(
    file: &[u8],
    asked: Option<Encoding>,
    legacy: bool,
) -> Result<(Encoding, usize), usize> {
    let encoding = asked.map_or_else(|| Encoding::detect(file, legacy), Ok)?;
    Ok((encoding, if file.starts_with(encoding.mark()) { encoding.mark().len() } else { 0 }))
}

/// Turns offsets in decoded text into those in the bytes that it came from. Nearby ones are quick.
#[derive(Clone, Copy)]
pub(crate) struct Offsets {
    encoding: Encoding,
    decoded: usize,
    encoded: usize,
}

impl Offsets {
    pub const fn new(encoding: Encoding) -> Self {
        Self { encoding, decoded: 0, encoded: 0 }
    }

    /// The offset in `file` of the byte `offset` of its text.
    pub fn find(&mut self, file: &[u8], offset: usize) -> usize {
        if offset < self.decoded {
            *self = Self::new(self.encoding);
        }
        while self.decoded < offset
            && let Some((character, width)) =
                file.get(self.encoded..).and_then(|rest| self.encoding.decode(rest))
        {
            (self.decoded, self.encoded) =
                (self.decoded + character.len_utf8(), self.encoded + width);
        }
        self.encoded
    }
}

impl<const USES: u64, T: Tracer> Parser<'_, '_, '_, USES, T> {
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub(super) fn parse_window(&mut self, id: NodeId, window: Window, inner: NodeId) -> Outcome {
        #[cfg(feature = "alloc")]
        if self.cx.ws.selection.is_some() {
            return self.parse_selected(id, window, inner);
        }
        self.read_window(id, window, inner)
    }

    #[inline(always)]
    pub(super) fn read_window(&mut self, id: NodeId, window: Window, inner: NodeId) -> Outcome {
        match window {
            Window::TextFile { legacy } => {
                return linked!(TEXT_FILE, self.parse_text_file(inner, legacy));
            }
            Window::Region { gaps, .. } => return linked!(REGION, self.parse_region(inner, gaps)),
            Window::At(at) => return linked!(TARGETS, self.parse_at(id, at, inner)),
            Window::Via(via) => return linked!(VIA, self.parse_via(via, inner)),
            Window::Bitstream { lsb } => {
                return linked!(BITSTREAM, self.parse_bitstream(inner, lsb));
            }
            _ => {}
        }
        let (traced, located) = (self.cx.ws.trace.len(), self.locate(id, window, inner));
        #[cfg(feature = "alloc")]
        if let (Err(kind), Some(_)) = (located, self.outlining()) {
            return self.go_on_in_window((window, inner), traced, kind);
        }
        let (content, decoded_from) = located?;
        let (outer, notes) =
            (self.at, decoded_from.map(|from| (from, self.cx.notes.enter_source())));
        self.at = Place::at_start(content);
        let outcome = self.parse(inner).and_then(|()| self.expect_end());
        let pos = if outcome.is_err() && notes.is_none() { self.at.pos } else { outer.pos };
        (self.at, self.missing) = (Place { pos, ..outer }, None);
        if let Some((from, notes)) = notes {
            self.cx
                .notes
                .leave_source(notes, |at| (from + at.saturating_sub(content.start())).min(pos));
        }
        outcome
    }

    /// Moves past a window and gives its content; if that is decoded, also about where it came from.
    #[inline(never)]
    fn locate(
        &mut self,
        id: NodeId,
        window: Window,
        inner: NodeId,
    ) -> Outcome<(Span, Option<usize>)> {
        let (start, pool) = (self.at.pos, self.cx.p.pool);
        let size = match window {
            Window::Sized(size) | Window::Padded { size, .. } | Window::Filled { size, .. } => {
                linked!(SIZED | PADDED | FILLED, self.evaluator().eval_size(size)?.unwrap_or(0))
            }
            Window::Prefixed(length) => linked!(PREFIXED, self.parse_length(length)?),
            Window::Until { terminator, unit } => {
                let end = linked!(UNTIL, self.seek(id, terminator.of(pool), unit)?);
                return Ok((Span::new(self.at.source, start, end), None));
            }
            Window::Within(class) => {
                linked!(CHARS, self.scan_class(class, u32::MAX)?);
                return Ok((self.at.since(start), None));
            }
            Window::Framed(framing) => return linked!(FRAMED, self.unframe(id, framing)),
            Window::TextFile { .. }
            | Window::Via(_)
            | Window::Bitstream { .. }
            | Window::Region { .. }
            | Window::At(_) => {
                return Err(ErrorKind::Type);
            }
        };
        let span = self.advance(size)?;
        let len = match window {
            Window::Padded { unit, .. } => linked!(PADDED, before_nul(self.cx.read(span), unit)),
            Window::Filled { fill, right: true, .. } => {
                let least = self.cx.p.facts(inner).min_size as usize;
                let filled =
                    linked!(FILLED, leading_fill(self.cx.read(span), fill.of(pool), least));
                return Ok((span.to(start + filled, span.end()), None));
            }
            Window::Filled { fill, .. } => {
                linked!(FILLED, before_fill(self.cx.read(span), fill.of(pool)))
            }
            _ => size,
        };
        Ok((span.to(span.start(), span.start() + len), None))
    }

    /// Moves past the next `terminator`, and gives where it starts.
    fn seek(&mut self, id: NodeId, terminator: &[u8], unit: u8) -> Outcome<usize> {
        let Some(offset) = find(self.rest(), terminator, unit) else {
            self.starve_for(terminator.last().map_or(Wake::Any, |&last| Wake::Byte(last)))?;
            self.cx.charge((self.at.end - self.at.pos) / 16)?;
            return self.fail_at(ErrorKind::Truncated, self.at.end, Cause::Expected(id));
        };
        self.at.pos += offset + terminator.len();
        Ok(self.at.pos - terminator.len())
    }

    /// Decodes the next frame into the scratch buffer.
    fn unframe(&mut self, id: NodeId, framing: Framing) -> Outcome<(Span, Option<usize>)> {
        // Senders start a frame with a delimiter, to flush line noise.
        self.at.pos += spare_delimiters(self.rest(), framing);
        if self.rest() == [framing.delimiter()] {
            self.starve_for(Wake::Any)?;
        }
        let (start, index) = (self.at.pos, self.cx.ws.scratch.len());
        let end = self.seek(id, &[framing.delimiter()], 1)?;
        self.cx.keep(Span::new(self.at.source, start, end).cell(Kind::Bytes))?;
        match framing.decode(self.cx.ws.scratch.since(index)) {
            Ok(len) => {
                self.cx.ws.scratch.truncate(index + len);
                let from = start + usize::from(framing == Framing::Cobs);
                Ok((Span::new(Source::Scratch, index, index + len), Some(from)))
            }
            Err(offset) => self.fail_at(
                ErrorKind::Mismatch,
                start + offset,
                Cause::Plain("the frame's byte stuffing is damaged"),
            ),
        }
    }

    /// Unlike other windows, a text file may be left unfinished, as `parse_prefix` does.
    fn parse_text_file(&mut self, inner: NodeId, legacy: bool) -> Outcome {
        self.starve(Need::ALL)?;
        let (encoding, mark) = file_encoding(self.rest(), self.cx.ws.options.encoding, legacy).or_else(|offset| {
            let words = "the text is neither plain UTF-8 nor plain Windows-1252, so its encoding is ambiguous";
            self.fail_at(ErrorKind::UnknownEncoding, self.at.pos + offset, Cause::Plain(words))
        })?;
        self.at.pos += mark;
        let (outer, file) = (self.at, self.at.rest());
        let text =
            if encoding == Encoding::Utf8 { file } else { Span::of(self.decode_rest(encoding)?) };
        let notes = (text != file).then(|| self.cx.notes.enter_source());
        self.at = Place::at_start(text);
        let outcome = self.parse(inner);
        let mut pos = self.at.pos;
        if let Some(entered) = notes {
            let (mut notes, mut offsets) =
                (core::mem::take(&mut self.cx.notes), Offsets::new(encoding));
            let mut outside = |at: usize| {
                file.start() + offsets.find(self.cx.read(file), at.saturating_sub(text.start()))
            };
            notes.leave_source(entered, &mut outside);
            pos = outside(pos);
            self.cx.notes = notes;
        }
        (self.at, self.missing) = (Place { pos, ..outer }, None);
        outcome
    }
}
