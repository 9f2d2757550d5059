//! Parsing numbers, literals and text.

use crate::ErrorKind;
use crate::program::node::{Node, NodeId};
use crate::program::{holds, uses::*};
use crate::run::failure::Cause;
use crate::run::machine::{Machine, Need, Outcome, Wake};
use crate::value::cell::{Cell, Kind, POOL, SCRATCH};
use crate::value::store::Values;
use crate::wire::digits::{Digits, Scanned, fraction_width, read_float};
use crate::wire::{float, int, text::Encoding};

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
    /// Moves past `count` bytes and gives where they start.
    #[cfg_attr(feature = "alloc", inline(always))]
    pub fn advance(&mut self, count: usize) -> Outcome<usize> {
        let (start, left) = (self.pos, self.end - self.pos);
        if count > left {
            self.starve(Need { len: start.saturating_add(count), wake: Wake::Any })?;
            return self.fail(ErrorKind::Truncated, Cause::Short { wanted: count, left });
        }
        self.pos += count;
        Ok(start)
    }

    /// The bytes between two positions as a cell, without copying them.
    #[inline(always)]
    pub fn borrow(&self, kind: Kind, start: usize, end: usize) -> Cell {
        match self.scratch_index(start) {
            None => Cell::new(kind, 0, start, end - start),
            Some(index) => Cell::new(kind, SCRATCH, index, end - start),
        }
    }

    /// Fails because the node does not match at `at`, which may be the end.
    fn mismatch<T>(&mut self, id: NodeId, at: usize) -> Outcome<T> {
        let kind = if at == self.end {
            self.starve_for(Wake::Any).map(|()| ErrorKind::Truncated)?
        } else {
            ErrorKind::Mismatch
        };
        self.fail_at(kind, at, Cause::Expected(id))
    }

    fn read_word(&mut self, codec: int::Int) -> Outcome<u64> {
        let start = self.advance(codec.width.into())?;
        Ok(codec.read(self.source(start, self.pos)))
    }

    /// Kept out of line, so that the frames of nested nodes stay small.
    #[inline(never)]
    pub fn parse_leaf(&mut self, id: NodeId) -> Outcome {
        let start = self.pos;
        let value = match *self.p.node(id) {
            Node::Int(codec) => Cell::word(
                int::extend(self.read_word(codec)?, codec.bits(), codec.signed),
                codec.signed,
            ),
            Node::Container(codec) if Self::uses(BITS) => return self.read_word(codec).map(drop),
            Node::Bits { container, shift, count, signed } if Self::uses(BITS) => {
                let word = container
                    .read(self.source(start.saturating_sub(container.width.into()), start));
                Cell::word(int::extend(word >> shift, count.into(), signed), signed)
            }
            Node::Float(codec) if Self::uses(FLOAT) => {
                Cell::float(float::widen(self.read_word(codec)?, codec.width), codec.width)
            }
            Node::Varint(varint) if Self::uses(VARINT) => match varint.read(self.rest()) {
                Ok((bits, width)) => {
                    self.pos += width;
                    Cell::word(bits, varint == crate::wire::varint::Varint::Zigzag)
                }
                Err(ErrorKind::Truncated) => return self.mismatch(id, self.end),
                Err(kind) => {
                    return self
                        .fail(kind, Cause::Plain("the variable-length number takes over 64 bits"));
                }
            },
            Node::Digits(digits) if Self::uses(DIGITS) => {
                let scanned = self.scan_digits(id, digits)?;
                self.integer(digits, scanned, start)?
            }
            Node::FloatText { integers } if Self::uses(FLOAT_TEXT) => {
                self.parse_float_text(id, integers)?
            }
            Node::Literal(text) if Self::uses(LITERAL) => {
                return self.parse_literal(
                    id,
                    Cell::new(Kind::Bytes, POOL, text.start.into(), text.len.into()),
                );
            }
            Node::Echo(expr) if Self::uses(ECHO) => {
                let text = self.eval_string(expr)?;
                return self.parse_literal(id, text);
            }
            Node::Newline { .. } if Self::uses(NEWLINE) => {
                self.pos += match self.rest() {
                    [b'\r', b'\n', ..] => 2,
                    [b'\r'] => self.starve_for(Wake::Any).map(|()| 1)?,
                    [b'\r' | b'\n', ..] => 1,
                    _ => return self.mismatch(id, start),
                };
                return Ok(());
            }
            Node::Bytes | Node::Text(_) => {
                self.starve(Need { len: usize::MAX, wake: Wake::Any })?;
                let value = match *self.p.node(id) {
                    Node::Text(encoding) => self.decode_rest(encoding)?,
                    _ => self.borrow(Kind::Bytes, start, self.end),
                };
                self.pos = self.end;
                value
            }
            Node::Chars { class, min, max } if Self::uses(CHARS) => {
                if self.scan_class(class, max)? < min {
                    return self.mismatch(id, self.pos);
                }
                self.borrow(Kind::Text, start, self.pos)
            }
            Node::Pad { size, align } if Self::uses(PAD) => {
                let size = self.padding(size, align, start)?;
                return self.advance(size).map(drop);
            }
            Node::End if Self::uses(PEEK) => {
                return if self.at_end()? { Ok(()) } else { self.mismatch(id, start) };
            }
            Node::Warn(words) => {
                self.ws.warned = true;
                #[cfg(feature = "alloc")]
                self.note_warning(words);
                return Ok(());
            }
            Node::Fail(words) => return self.fail(ErrorKind::Constraint, Cause::Said(words)),
            _ => return Ok(()),
        };
        self.push(value)
    }

    /// The bytes of `pad(size)` or `align(size)` at `position`.
    pub fn padding(&mut self, size: u16, align: bool, position: usize) -> Outcome<usize> {
        match self.eval_size(size)? {
            Some(0) if align => self
                .fail(ErrorKind::Range, Cause::Expression(size, "is zero, which is no alignment")),
            Some(unit) if Self::uses(ALIGN) && align => {
                Ok((unit - position.wrapping_sub(self.origin) % unit) % unit)
            }
            size => Ok(size.unwrap_or(0)),
        }
    }

    pub fn eval_string(&mut self, expr: u16) -> Outcome<Cell> {
        match self.eval(expr)? {
            text if text.is_string() => Ok(text),
            _ => self
                .fail(ErrorKind::Expression, Cause::Expression(expr, "is neither text nor bytes")),
        }
    }

    fn parse_literal(&mut self, id: NodeId, literal: Cell) -> Outcome {
        let (literal, rest) = (self.bytes(literal), self.rest());
        if rest.starts_with(literal) {
            self.pos += literal.len();
            return Ok(());
        }
        let kind = if literal.starts_with(rest) {
            self.starve_for(Wake::Any).map(|()| ErrorKind::Truncated)?
        } else {
            ErrorKind::Mismatch
        };
        self.fail(kind, Cause::Expected(id))
    }

    /// Moves past up to `max` characters of a class, and counts them.
    pub fn scan_class(&mut self, class: u16, max: u32) -> Outcome<u32> {
        let (ranges, mut count) = (self.p.class(class), 0);
        let ascii = self
            .p
            .classes
            .get(usize::from(class))
            .and_then(|class| self.p.tables.get(usize::from(class.table)));
        loop {
            if let Some(ascii) = ascii {
                let run = self
                    .rest()
                    .iter()
                    .take((max - count) as usize)
                    .take_while(|&&byte| ascii[usize::from(byte)] != 0)
                    .count();
                (self.pos, count) = (self.pos + run, count + run as u32);
            }
            if count == max {
                return Ok(count);
            }
            let rest = self.rest();
            match Encoding::Utf8.decode(rest) {
                Some((character, width)) if holds(ranges, character) => {
                    (self.pos, count) = (self.pos + width, count + 1)
                }
                None if rest
                    .first()
                    .is_none_or(|first| rest.len() < first.leading_ones().min(4) as usize) =>
                {
                    let wake =
                        if max == u32::MAX && count > 0 { Wake::Outside(class) } else { Wake::Any };
                    return self.starve_for(wake).map(|()| count);
                }
                _ => return Ok(count),
            }
        }
    }

    /// The rest of the window as text, borrowed if it can be. The position moves to a wrong byte.
    pub fn decode_rest(&mut self, encoding: Encoding) -> Outcome<Cell> {
        if encoding.borrows(self.rest()) {
            return Ok(self.borrow(Kind::Text, self.pos, self.end));
        }
        let (start, transcodes) =
            (self.ws.scratch.len(), !matches!(encoding, Encoding::Utf8 | Encoding::Ascii));
        while self.pos < self.end {
            let next = if Self::uses(TRANSCODE) {
                encoding.decode(self.rest())
            } else {
                if encoding == Encoding::Utf8 {
                    Encoding::Utf8.decode(self.rest())
                } else {
                    Encoding::Ascii.decode(self.rest())
                }
            };
            let Some((character, width)) = next else {
                return self.fail(ErrorKind::Encoding, Cause::Undecodable(encoding));
            };
            if Self::uses(TRANSCODE) && transcodes {
                self.ws.scratch.extend(character.encode_utf8(&mut [0; 4]).as_bytes())?;
            }
            self.pos += width;
        }
        Ok(Cell::new(Kind::Text, SCRATCH, start, self.ws.scratch.len() - start))
    }

    #[inline]
    fn scan_digits(&mut self, id: NodeId, digits: Digits) -> Outcome<Scanned> {
        let scanned =
            digits.read(self.rest()).or_else(|(_, offset)| self.mismatch(id, self.pos + offset))?;
        self.pos += scanned.width;
        if digits.count == 0 {
            self.at_end()?;
        }
        Ok(scanned)
    }

    /// The integer whose digits were just scanned from `start`.
    #[inline]
    fn integer(&mut self, digits: Digits, scanned: Scanned, start: usize) -> Outcome<Cell> {
        if let Some(magnitude) = scanned.magnitude {
            let signed = if scanned.negative { -i128::from(magnitude) } else { magnitude.into() };
            return Ok(Cell::int(signed).unwrap_or(Cell::NULL));
        }
        if digits.radix != 10 {
            return self.fail_at(
                ErrorKind::Range,
                start,
                Cause::Plain("the number takes over 64 bits"),
            );
        }
        let first = start + usize::from(scanned.negative);
        let zeros = self.source(first, self.pos).iter().take_while(|&&digit| digit == b'0').count();
        let significant = self.borrow(Kind::Big, first + zeros, self.pos);
        if !scanned.negative {
            return Ok(significant);
        }
        if self.bytes(significant) == b"18446744073709551616" {
            return Ok(Cell::int(-(1 << 64)).unwrap_or(Cell::NULL));
        }
        let sign = self.new_text(b"-")?;
        self.keep(significant)?;
        Ok(Cell { kind: Kind::Big, b: significant.b + 1, ..sign })
    }

    #[inline]
    pub(super) fn parse_float_text(&mut self, id: NodeId, integers: bool) -> Outcome<Cell> {
        let start = self.pos;
        let scanned = self.scan_digits(id, Digits::DECIMAL)?;
        let fraction = fraction_width(self.rest());
        self.pos += fraction;
        if let [] | [b'.' | b'e' | b'E'] | [b'e' | b'E', b'+' | b'-'] = self.rest() {
            self.starve_for(Wake::Any)?;
        }
        if integers && fraction == 0 {
            return self.integer(Digits::DECIMAL, scanned, start);
        }
        match read_float(self.source(start, self.pos)) {
            Some(value) => Ok(Cell::float(value.to_bits(), 8)),
            None => self.fail_at(
                ErrorKind::Range,
                start,
                Cause::Plain("the number is too large for a 64-bit float"),
            ),
        }
    }
}
