//! Parsing a format within bytes of its own: sized, delimited, framed or transcoded.

use crate::ErrorKind;
use crate::program::node::{NONE, NodeId, Window};
use crate::program::uses::*;
use crate::run::failure::Cause;
use crate::run::machine::{Machine, Need, Outcome, Wake};
use crate::value::cell::Kind;
use crate::wire::{frame::Framing, text::Encoding};

/// Set beside the number of a text file's encoding, in the trace, if it has a byte order mark.
pub(crate) const MARKED: u16 = 256;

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

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn parse_window(&mut self, id: NodeId, window: Window, inner: NodeId) -> Outcome {
        if let Window::TextFile { legacy } = window {
            return if Self::uses(TEXT_FILE) {
                self.parse_text_file(inner, legacy)
            } else {
                Ok(())
            };
        }
        let outside = self.pos;
        let (start, end) = self.locate(id, window, inner)?;
        let (after, seen) = (self.pos, self.failure.count);
        let outcome = self.parse_within(start, end, |machine| {
            machine.parse(inner).and_then(|()| machine.expect_end())
        });
        if let Window::Framed(framing) = window {
            let code = usize::from(framing == Framing::Cobs);
            self.move_failure(seen, start, |_, offset| (outside + code + offset).min(after));
        } else if outcome.is_err() {
            return outcome;
        }
        self.pos = after;
        outcome
    }

    /// Runs `step` on the bytes `start..end` as its window.
    #[inline(always)]
    pub fn parse_within<T>(
        &mut self,
        start: usize,
        end: usize,
        step: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = (self.origin, self.end, self.open);
        (self.pos, self.origin, self.end, self.open) = (start, start, end, false);
        let result = step(self);
        (self.origin, self.end, self.open, self.missing) = (outer.0, outer.1, outer.2, NONE);
        result
    }

    /// Moves past a window, and gives the positions of its content.
    #[inline(never)]
    fn locate(&mut self, id: NodeId, window: Window, inner: NodeId) -> Outcome<(usize, usize)> {
        let start = self.pos;
        let size = match window {
            Window::Sized(size) if Self::uses(SIZED) => self.eval_size(size)?.unwrap_or(0),
            Window::Prefixed(length) if Self::uses(PREFIXED) => self.parse_length(length)?,
            Window::Padded { size, fill: fill @ 1.., .. } if Self::uses(FILLED) => {
                let size = self.eval_size(size)?.unwrap_or(0);
                self.advance(size)?;
                let last = self.source(start, self.pos).iter().rposition(|&byte| byte != fill);
                return Ok((start, last.map_or(start, |last| start + last + 1)));
            }
            Window::Padded { size, unit, .. } if Self::uses(PADDED) => {
                let size = self.eval_size(size)?.unwrap_or(0);
                self.advance(size)?;
                return Ok((start, start + before_nul(self.source(start, self.pos), unit)));
            }
            Window::Until { terminator, unit } if Self::uses(UNTIL) => {
                return self.seek(id, terminator.of(self.p.pool), unit).map(|end| (start, end));
            }
            Window::Within(class) if Self::uses(CHARS) => {
                return self.scan_class(class, u32::MAX).map(|_| (start, self.pos));
            }
            Window::Framed(framing) if Self::uses(FRAMED) => {
                return self.unframe(id, framing, inner);
            }
            _ => 0,
        };
        Ok((self.advance(size)?, self.pos))
    }

    /// Moves past the next `terminator`, and gives where it starts.
    fn seek(&mut self, id: NodeId, terminator: &[u8], unit: u8) -> Outcome<usize> {
        let Some(offset) = find(self.rest(), terminator, unit) else {
            self.starve_for(terminator.last().map_or(Wake::Any, |&last| Wake::Byte(last)))?;
            self.charge((self.end - self.pos) / 16)?;
            return self.fail_at(ErrorKind::Truncated, self.end, Cause::Expected(id));
        };
        self.pos += offset + terminator.len();
        Ok(self.pos - terminator.len())
    }

    /// Decodes the next frame into the scratch buffer.
    fn unframe(&mut self, id: NodeId, framing: Framing, inner: NodeId) -> Outcome<(usize, usize)> {
        if framing == Framing::Slip && self.p.facts(inner).min_size > 0 {
            // Senders start a packet with a delimiter, to flush line noise.
            self.pos += self.rest().iter().take_while(|&&byte| byte == framing.delimiter()).count();
        }
        let (start, index) = (self.pos, self.ws.scratch.len());
        let end = self.seek(id, &[framing.delimiter()], 1)?;
        self.keep(self.borrow(Kind::Bytes, start, end))?;
        match framing.decode(self.ws.scratch.since(index)) {
            Ok(len) => {
                self.ws.scratch.truncate(index + len);
                Ok((self.scratch_position(index), self.scratch_position(index + len)))
            }
            Err(offset) => self.fail_at(
                ErrorKind::Mismatch,
                start + offset,
                Cause::Plain("the frame's byte stuffing is damaged"),
            ),
        }
    }

    /// Gives a failure in the decoded window at `start` its place in the bytes that were decoded.
    fn move_failure(&mut self, seen: u32, start: usize, outside: impl Fn(&Self, usize) -> usize) {
        if self.failure.count != seen && self.failure.reach >= start {
            self.failure.at = outside(self, self.failure.at.saturating_sub(start));
            self.failure.reach = outside(self, self.failure.reach - start);
        }
    }

    fn parse_text_file(&mut self, inner: NodeId, legacy: bool) -> Outcome {
        self.starve(Need { len: usize::MAX, wake: Wake::Any })?;
        let encoding = match self
            .ws
            .options
            .encoding
            .map_or_else(|| Encoding::detect(self.rest(), legacy), Ok)
        {
            Ok(encoding) => encoding,
            Err(offset) => {
                let words = "the text is neither plain UTF-8 nor plain Windows-1252, so its encoding is ambiguous";
                return self.fail_at(
                    ErrorKind::UnknownEncoding,
                    self.pos + offset,
                    Cause::Plain(words),
                );
            }
        };
        let marked = !encoding.mark().is_empty() && self.rest().starts_with(encoding.mark());
        let number = encoding as u16;
        if EDIT && self.tracing {
            let own = self.ws.trace.len() - 1;
            self.ws
                .trace
                .update(own, |entry| entry.encoding = number | (MARKED * u16::from(marked)));
        }
        self.pos += encoding.mark().len() * usize::from(marked);
        let (outside, end) = (self.pos, self.end);
        let text = if encoding == Encoding::Utf8 {
            self.borrow(Kind::Text, outside, self.end)
        } else {
            self.decode_rest(encoding)?
        };
        if text == self.borrow(Kind::Text, outside, self.end) {
            return self.parse_within(outside, self.end, |machine| machine.parse(inner));
        }
        let (start, seen) = (self.scratch_position(text.a as usize), self.failure.count);
        let outcome =
            self.parse_within(start, start + text.b as usize, |machine| machine.parse(inner));
        let encoded = |machine: &Self, offset: usize| {
            outside + encoding.source_len(machine.source(outside, end), offset)
        };
        self.move_failure(seen, start, encoded);
        self.pos = encoded(self, self.pos.saturating_sub(start));
        outcome
    }
}
