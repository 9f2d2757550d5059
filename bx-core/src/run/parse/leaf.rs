//! Parsing numbers, literals and text.

use super::trace::Tracer;
use super::{Need, Parser, Wake};
use crate::ErrorKind;
use crate::context::{Cause, Outcome, Span};
use crate::program::uses::*;
use crate::program::{ClassId, Leaf, NodeId};
use crate::value::cell::{Cell, Kind, POOL};
use crate::value::store::Values;
use crate::wire::digits::{Digits, Scanned, fraction_width, read_float};
use crate::wire::{bcd::Bcd, bits, float, int, text::Encoding, varint::Varint};

impl<const USES: u64, T: Tracer> Parser<'_, '_, '_, USES, T> {
    /// Moves past `count` bytes, and gives them.
    #[cfg_attr(feature = "alloc", inline(always))]
    pub(super) fn advance(&mut self, count: usize) -> Outcome<Span> {
        let (start, left) = (self.at.pos, self.at.end - self.at.pos);
        if count > left {
            self.starve(Need { len: start.saturating_add(count), wake: Wake::Any })?;
            return self.fail(ErrorKind::Truncated, Cause::Short { wanted: count, left });
        }
        self.at.pos += count;
        Ok(self.at.since(start))
    }

    /// Fails because the node does not match at `at`, which may be the end.
    pub(super) fn mismatch<R>(&mut self, id: NodeId, at: usize) -> Outcome<R> {
        let kind = if at == self.at.end {
            self.starve_for(Wake::Any).map(|()| ErrorKind::Truncated)?
        } else {
            ErrorKind::Mismatch
        };
        self.fail_at(kind, at, Cause::Expected(id))
    }

    fn read_word(&mut self, codec: int::Int) -> Outcome<u64> {
        self.advance(codec.width.into()).map(|span| codec.read(self.cx.read(span)))
    }

    /// Kept out of line, so that the frames of nested nodes stay small.
    #[inline(never)]
    pub(super) fn parse_leaf(&mut self, id: NodeId, leaf: &Leaf) -> Outcome {
        let start = self.at.pos;
        let value = match *leaf {
            Leaf::Int(codec) => Cell::word(
                int::extend(self.read_word(codec)?, codec.bits(), codec.signed),
                codec.signed,
            ),
            Leaf::Bits { container, shift, count, signed } => {
                let behind = self.at.since(start.saturating_sub(container.width.into()));
                let word = linked!(BITS, container.read(self.cx.read(behind)));
                Cell::word(int::extend(word >> shift, count.into(), signed), signed)
            }
            Leaf::BitRun { width, signed, lsb } => {
                let width = linked!(BITSTREAM, self.evaluator().bit_width(width)?);
                let number = self.advance(width).map(|span| bits::read(self.cx.read(span), lsb))?;
                Cell::word(int::extend(number, width.max(1) as u32, signed), signed)
            }
            Leaf::BitCode(code) => linked!(BITSTREAM, self.parse_bit_code(id, code)?),
            Leaf::Bcd(bcd) => linked!(BCD, self.parse_bcd(bcd)?),
            Leaf::Base64(base64) => linked!(BASE64, self.parse_base64(base64)?),
            Leaf::Deflate { zlib } => linked!(DEFLATE, self.inflate(zlib)?),
            Leaf::Float(codec) => linked!(
                FLOAT,
                Cell::float(float::widen(self.read_word(codec)?, codec.width), codec.width)
            ),
            Leaf::Varint(varint) => linked!(VARINT, self.parse_varint(id, varint)?),
            Leaf::Digits(digits) => {
                let scanned = linked!(DIGITS, self.scan_digits(id, digits)?);
                self.integer(digits, scanned, start)?
            }
            Leaf::FloatText { integers } => {
                linked!(FLOAT_TEXT, self.parse_float_text(id, integers)?)
            }
            Leaf::Bytes => {
                self.starve(Need::ALL)?;
                self.advance(self.at.end - start)?.cell(Kind::Bytes)
            }
            Leaf::Page(page) => linked!(PAGE, self.parse_page(id, page)?),
            Leaf::Text(encoding) => {
                self.starve(Need::ALL).and_then(|()| self.decode_rest(encoding))?
            }
            Leaf::Chars { class, min, max } => {
                if linked!(CHARS, self.scan_class(class, max)?) < min {
                    return self.mismatch(id, self.at.pos);
                }
                self.at.since(start).cell(Kind::Text)
            }
            // These carry no value.
            Leaf::Empty => return Ok(()),
            Leaf::Container(codec) => return linked!(BITS, self.read_word(codec).map(drop)),
            Leaf::Literal(text) => {
                let text = Cell::new(Kind::Bytes, POOL, text.start(), text.len());
                return linked!(LITERAL, self.parse_literal(id, text, <[u8]>::eq));
            }
            Leaf::Caseless(text) => {
                let text = Cell::new(Kind::Bytes, POOL, text.start(), text.len());
                return linked!(
                    CASELESS,
                    self.parse_literal(id, text, <[u8]>::eq_ignore_ascii_case)
                );
            }
            Leaf::Echo(expr) => {
                let text = linked!(ECHO, self.evaluator().eval_string(expr)?);
                return self.parse_literal(id, text, <[u8]>::eq);
            }
            Leaf::Newline { .. } => return linked!(NEWLINE, self.parse_newline(id)),
            Leaf::Pad { size, align, .. } => {
                let mut count = linked!(PAD, self.evaluator().eval_size(size)?.unwrap_or(0));
                if has(USES, ALIGN) && align {
                    count = self.evaluator().alignment(size, count, start)?;
                }
                return self.advance(count).map(drop);
            }
            Leaf::End if linked!(PEEK, self.at_end()?) => return Ok(()),
            Leaf::End => return self.mismatch(id, start),
            Leaf::Fail(reason) => return self.fail(ErrorKind::Constraint, Cause::Said(reason)),
            Leaf::Warn(reason) => {
                linked!(WARN, self.cx.warn(reason, start));
                return Ok(());
            }
        };
        self.cx.push(value)
    }

    #[inline(always)]
    fn parse_varint(&mut self, id: NodeId, varint: Varint) -> Outcome<Cell> {
        match varint.read(self.rest()) {
            Ok((bits, width)) => {
                self.at.pos += width;
                Ok(Cell::word(bits, varint.is_signed()))
            }
            Err(ErrorKind::Truncated) => self.mismatch(id, self.at.end),
            Err(kind) => {
                self.fail(kind, Cause::Plain("the variable-length number takes over 64 bits"))
            }
        }
    }

    fn parse_bit_code(&mut self, id: NodeId, code: bits::BitCode) -> Outcome<Cell> {
        match code.read(self.rest()) {
            Ok((number, width)) => {
                self.at.pos += width;
                Ok(Cell::int(number).unwrap_or(Cell::NULL))
            }
            Err(ErrorKind::Truncated) => self.mismatch(id, self.at.end),
            Err(kind) => {
                self.fail(kind, Cause::Plain("the variable-length number takes over 64 bits"))
            }
        }
    }

    fn parse_bcd(&mut self, bcd: Bcd) -> Outcome<Cell> {
        let span = self.advance(bcd.width.into())?;
        let number = bcd.read(self.cx.read(span)).or_else(|at| {
            let byte = span.cell(Kind::Bytes).slice(at, 1);
            self.fail_at(
                ErrorKind::Mismatch,
                span.start() + at,
                Cause::About(byte, "has no place in this packed decimal"),
            )
        })?;
        let big = |this: &mut Self| this.cx.new_text(itoa::Buffer::new().format(number).as_bytes());
        Cell::int(number)
            .map_or_else(|| big(self).map(|digits| Cell { kind: Kind::Big, ..digits }), Ok)
    }

    fn parse_newline(&mut self, id: NodeId) -> Outcome {
        self.at.pos += match self.rest() {
            [b'\r', b'\n', ..] => 2,
            [b'\r'] => self.starve_for(Wake::Any).map(|()| 1)?,
            [b'\r' | b'\n', ..] => 1,
            _ => return self.mismatch(id, self.at.pos),
        };
        Ok(())
    }

    fn parse_literal(
        &mut self,
        id: NodeId,
        literal: Cell,
        same: impl Fn(&[u8], &[u8]) -> bool,
    ) -> Outcome {
        let (literal, rest) = (self.cx.bytes(literal), self.rest());
        if rest.get(..literal.len()).is_some_and(|front| same(front, literal)) {
            self.at.pos += literal.len();
            return Ok(());
        }
        let kind = if literal.get(..rest.len()).is_some_and(|front| same(front, rest)) {
            self.starve_for(Wake::Any).map(|()| ErrorKind::Truncated)?
        } else {
            ErrorKind::Mismatch
        };
        self.fail(kind, Cause::Expected(id))
    }

    /// Moves past up to `max` characters of a class, and counts them.
    pub(super) fn scan_class(&mut self, class: ClassId, max: u32) -> Outcome<u32> {
        let (count, len) = self.cx.p.class_prefix(class, self.rest(), max as usize);
        self.at.pos += len;
        let rest = self.rest();
        let is_cut_short =
            rest.first().is_none_or(|first| rest.len() < first.leading_ones().min(4) as usize);
        if count < max as usize && is_cut_short {
            self.starve_for(if max == u32::MAX && count > 0 {
                Wake::Outside(class)
            } else {
                Wake::Any
            })?;
        }
        Ok(count as u32)
    }

    /// Moves past the rest of the window as text, which is borrowed if it can be, or to a wrong byte.
    #[cfg_attr(not(feature = "alloc"), inline(always))]
    pub(super) fn decode_rest(&mut self, encoding: Encoding) -> Outcome<Cell> {
        if encoding.borrows(self.rest()) {
            return self.advance(self.at.end - self.at.pos).map(|text| text.cell(Kind::Text));
        }
        let start = self.cx.ws.scratch.len();
        let transcodes =
            has(USES, TRANSCODE) && !matches!(encoding, Encoding::Utf8 | Encoding::Ascii);
        while self.at.pos < self.at.end {
            let next = match encoding {
                _ if transcodes => encoding.decode(self.rest()),
                Encoding::Utf8 => Encoding::Utf8.decode(self.rest()),
                _ => Encoding::Ascii.decode(self.rest()),
            };
            let Some((character, width)) = next else {
                return self.fail(ErrorKind::Encoding, Cause::Undecodable(encoding));
            };
            if transcodes {
                self.cx.ws.scratch.extend(character.encode_utf8(&mut [0; 4]).as_bytes())?;
            }
            self.at.pos += width;
        }
        Ok(self.cx.kept_since(Kind::Text, start))
    }

    #[inline]
    fn scan_digits(&mut self, id: NodeId, digits: Digits) -> Outcome<Scanned> {
        let scanned = digits
            .read(self.rest())
            .or_else(|(_, offset)| self.mismatch(id, self.at.pos + offset))?;
        self.at.pos += scanned.width;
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
        let zeros =
            self.cx.read(self.at.since(first)).iter().take_while(|&&digit| digit == b'0').count();
        let significant = self.at.since(first + zeros).cell(Kind::Big);
        if !scanned.negative {
            return Ok(significant);
        }
        if self.cx.bytes(significant) == b"18446744073709551616" {
            return Ok(Cell::int(-(1 << 64)).unwrap_or(Cell::NULL));
        }
        let sign = self.cx.new_text(b"-")?;
        self.cx.keep(significant)?;
        Ok(Cell { kind: Kind::Big, b: significant.b + 1, ..sign })
    }

    #[inline]
    pub(super) fn parse_float_text(&mut self, id: NodeId, integers: bool) -> Outcome<Cell> {
        let start = self.at.pos;
        let scanned = self.scan_digits(id, Digits::DECIMAL)?;
        let fraction = fraction_width(self.rest());
        self.at.pos += fraction;
        if let [] | [b'.' | b'e' | b'E'] | [b'e' | b'E', b'+' | b'-'] = self.rest() {
            self.starve_for(Wake::Any)?;
        }
        if integers && fraction == 0 {
            return self.integer(Digits::DECIMAL, scanned, start);
        }
        match read_float(self.cx.read(self.at.since(start))) {
            Some(value) => Ok(Cell::float(value.to_bits(), 8)),
            None => self.fail_at(
                ErrorKind::Range,
                start,
                Cause::Plain("the number is too large for a 64-bit float"),
            ),
        }
    }
}
