//! Parsing what must be decoded first: compressed data, base64, bit streams, and whatever a
//! description's own `via` gathers. The decoded bytes go to the scratch buffer.

use super::trace::Tracer;
use super::{Need, Parser, Wake};
use crate::context::{Cause, Outcome, Place, Source, Span};
use crate::program::{NodeId, Via};
use crate::value::cell::{Cell, GIVEN, Kind, POOL};
use crate::value::store::Cursor;
use crate::wire::{base64::Base64, bits, text::single};
use crate::{ErrorKind, Space};

/// How many bytes of a bit stream are unpacked at first.
const FIRST_BYTES: usize = 8;

impl<const USES: u64, T: Tracer> Parser<'_, '_, '_, USES, T> {
    pub(super) fn parse_via(&mut self, via: Via, inner: NodeId) -> Outcome {
        let (mark, seen) = (self.mark(), self.cx.notes.count);
        let value = self.parse_value(via.source);
        self.cx.notes.hide_paths(seen);
        #[cfg(feature = "alloc")]
        if let (Err(kind), Some(_)) = (value, self.outlining()) {
            return self.go_on_in_via(inner, mark, kind);
        }
        let bytes = self.gather(value?, mark.pos)?;
        self.forget_containers(mark);
        self.cx.ws.cells.truncate(mark.cells);
        self.cx.bind(via.decoded, bytes);
        let (content, outer, entered) = (Span::of(bytes), self.at, self.cx.notes.enter_source());
        self.at = Place::at_start(content);
        let outcome = self.parse(inner).and_then(|()| self.expect_end());
        (self.at, self.missing) = (outer, None);
        if content.source == outer.source && (mark.pos..=outer.pos).contains(&content.start()) {
            self.cx.notes.leave_source(entered, |at| at);
        } else {
            #[cfg(feature = "alloc")]
            self.cx.mention_decoding(entered.0, content.start());
            self.cx.notes.leave_source(entered, |_| mark.pos);
            self.cx.notes.failure.reach =
                self.cx.notes.failure.reach.max(outer.pos * usize::from(outcome.is_err()));
        }
        outcome
    }

    /// The bytes that a source's value stands for, in the input or the scratch buffer.
    pub(super) fn gather(&mut self, value: Cell, at: usize) -> Outcome<Cell> {
        if value.is_string() && !value.has(POOL | GIVEN) {
            return Ok(Cell { kind: Kind::Bytes, ..value });
        }
        let (start, mut cursor) = (self.cx.ws.scratch.len(), Cursor::new(value));
        let mut part = if value.kind == Kind::List { cursor.next(self.cx) } else { Some(value) };
        while let Some(cell) = part {
            match cell.as_int().map(u8::try_from) {
                Some(Ok(byte)) => self.cx.ws.scratch.push(byte)?,
                None if cell.is_string() => self.cx.keep(cell)?,
                _ => {
                    return self.fail_at(
                        ErrorKind::Type,
                        at,
                        Cause::About(cell, "is neither bytes nor a byte"),
                    );
                }
            }
            part = cursor.next(self.cx);
        }
        Ok(self.cx.kept_since(Kind::Bytes, start))
    }

    /// The rest of the window, and `room` new bytes of the scratch buffer to decode it into.
    fn rest_and_room(&mut self, room: usize) -> Outcome<(&[u8], &mut [u8])> {
        let (start, rest) = (self.cx.ws.scratch.len(), self.at.pos..self.at.end);
        self.cx.ws.scratch.grow(room)?;
        let (earlier, room) = self.cx.ws.scratch.since(0).split_at_mut(start);
        let source = if self.at.source == Source::Scratch { earlier } else { self.cx.input };
        Ok((source.get(rest).unwrap_or_default(), room))
    }

    pub(super) fn parse_page(&mut self, id: NodeId, page: &single::Table) -> Outcome<Cell> {
        self.starve(Need::ALL)?;
        let start = self.cx.ws.scratch.len();
        while let Some(&byte) = self.rest().first() {
            let Some(character) = single::decode(page, byte) else {
                return self.mismatch(id, self.at.pos);
            };
            self.cx.ws.scratch.extend(character.encode_utf8(&mut [0; 4]).as_bytes())?;
            self.at.pos += 1;
        }
        Ok(self.cx.kept_since(Kind::Text, start))
    }

    pub(super) fn parse_base64(&mut self, base64: Base64) -> Outcome<Cell> {
        let ((len, may_go_on), start) = (base64.extent(self.rest()), self.cx.ws.scratch.len());
        if may_go_on {
            self.starve_for(Wake::Any)?;
        }
        let (text, room) = self.rest_and_room(len)?;
        let decoded = base64.decode(&text[..len], room);
        self.at.pos += len;
        let Some(decoded) = decoded else {
            return self.fail_at(
                ErrorKind::Mismatch,
                self.at.pos - 1,
                Cause::Plain("the base64 ends in the middle of a byte"),
            );
        };
        self.cx.ws.scratch.truncate(start + decoded);
        Ok(self.cx.kept_since(Kind::Bytes, start))
    }

    #[cfg(feature = "compression")]
    pub(super) fn inflate(&mut self, zlib: bool) -> Outcome<Cell> {
        use zlib_rs::{Inflate, InflateFlush, Status};
        let (first, start, mut inflater) =
            (self.at.pos, self.cx.ws.scratch.len(), Inflate::new(zlib, 15));
        self.cx.charge(64)?;
        loop {
            // Room grows with what has come, up to what a cache holds.
            let before = inflater.total_out() as usize;
            let (rest, room) = self.rest_and_room(before.clamp(1 << 12, 1 << 18))?;
            let status = inflater.decompress(rest, room, InflateFlush::NoFlush);
            let (room, made) = (room.len(), inflater.total_out() as usize - before);
            self.at.pos = first + inflater.total_in() as usize;
            self.cx.ws.scratch.truncate(start + before + made);
            self.cx.count_decoded(made)?;
            match status {
                Ok(Status::StreamEnd) => break,
                Ok(_) if made == room || self.at.pos < self.at.end => {}
                Ok(_) => {
                    self.starve_for(Wake::Any)?;
                    return self.fail(
                        ErrorKind::Truncated,
                        Cause::Plain("the compressed data ends early"),
                    );
                }
                Err(error) => {
                    let words = inflater.error_message().unwrap_or(error.as_str());
                    return self.fail_at(
                        ErrorKind::Mismatch,
                        self.at.pos.saturating_sub(1).max(first),
                        Cause::Damaged(words),
                    );
                }
            }
        }
        let (decoded, encoded) = (self.cx.kept_since(Kind::Bytes, start), self.at.since(first));
        self.cx.ws.inflated.iter_mut().for_each(|all| all.push((Span::of(decoded), encoded)));
        Ok(decoded)
    }

    #[cfg(not(feature = "compression"))]
    pub(super) fn inflate(&mut self, _: bool) -> Outcome<Cell> {
        self.fail(ErrorKind::Type, Cause::NO_COMPRESSION)
    }

    /// Where a bit stream ends shows only when it is parsed. So it is read as an open window, which
    /// is unpacked anew at twice the size whenever it runs out.
    pub(super) fn parse_bitstream(&mut self, inner: NodeId, lsb: bool) -> Outcome {
        let (outer, mark, facts) = (self.at, self.mark(), self.cx.p.facts(inner));
        let (left, least) = (outer.end - outer.pos, facts.min_size.div_ceil(8) as usize);
        let mut count = if facts.fixed { least } else { least.max(FIRST_BYTES) }.min(left);
        loop {
            let (bytes, room) = self.rest_and_room(count.saturating_mul(8))?;
            bits::unpack(bytes, room, lsb);
            let (entered, window) = (
                self.cx.notes.enter_source(),
                Span::of(self.cx.kept_since(Kind::Bytes, mark.scratch)),
            );
            (self.at, self.need) =
                (Place { open: count < left || outer.open, ..Place::at_start(window) }, Need::ALL);
            let outcome = self.parse(inner);
            let (used, need) = (self.at.pos - window.start(), self.need.len);
            (self.at, self.missing) = (outer, None);
            #[cfg(feature = "alloc")]
            self.cx.mention_bits(entered.0, window.start());
            self.cx
                .notes
                .leave_source(entered, |at| outer.pos + at.saturating_sub(window.start()) / 8);
            if outcome != Err(ErrorKind::Full(Space::Input)) {
                self.at.pos += used.div_ceil(8);
                return outcome;
            }
            if count == left {
                self.need = if need == usize::MAX {
                    Need::ALL
                } else {
                    Need { len: outer.end + 1, wake: Wake::Any }
                };
                return outcome;
            }
            self.cx.undo(mark);
            self.cx.charge(count)?;
            count = if need == usize::MAX { left } else { (count * 2).max(FIRST_BYTES).min(left) };
        }
    }
}
