//! Printing numbers, literals and text.

use super::{Layout, Printer};
use crate::ErrorKind;
use crate::context::{Cause, Outcome};
use crate::program::uses::*;
use crate::program::{ClassId, Leaf, NodeId};
use crate::value::cell::{Cell, Kind, NEGATIVE};
use crate::value::store::Values;
use crate::wire::digits::{self, Digits};
use crate::wire::int::{Int, bounds, extend};
use crate::wire::{bits, float, text::Encoding};

impl<const USES: u64, L: Layout> Printer<'_, '_, '_, '_, USES, L> {
    /// Appends the text or bytes of `cell` to the output.
    #[inline]
    pub fn write(&mut self, cell: Cell) -> Outcome {
        match self.cx.outside_scratch(cell) {
            Some(bytes) => self.out.extend(bytes),
            None => self.out.extend(
                self.cx.ws.scratch.range(cell.a as usize, cell.a as usize + cell.b as usize),
            ),
        }
    }

    fn write_word(&mut self, codec: Int, bits: u64) -> Outcome {
        self.out.extend(codec.encode(bits).get(..codec.width.into()).unwrap_or_default())
    }

    /// The bits of `value`, if it is an integer that fits `count` of them.
    #[inline]
    fn word(&mut self, id: NodeId, value: Cell, count: u32, signed: bool) -> Outcome<u64> {
        match value.kind {
            Kind::Int
                if Cell::word(extend(value.bits(), count, signed), signed).as_int()
                    == value.as_int() =>
            {
                Ok(value.bits())
            }
            Kind::Int | Kind::Big => {
                let (lo, hi) = bounds(count, signed);
                self.fail(ErrorKind::Range, Cause::Range { found: value, lo, hi })
            }
            _ => self.unsuited(id, value),
        }
    }

    /// `value`, if it is an integer in `lo..=hi`.
    fn integer_within(&mut self, id: NodeId, value: Cell, (lo, hi): (i128, i128)) -> Outcome<i128> {
        let int = match value.kind {
            Kind::Int => value.as_int(),
            Kind::Big => core::str::from_utf8(self.cx.bytes(value))
                .ok()
                .and_then(|digits| digits.parse().ok()),
            _ => return self.unsuited(id, value),
        };
        int.filter(|int| (lo..=hi).contains(int))
            .map_or_else(|| self.fail(ErrorKind::Range, Cause::Range { found: value, lo, hi }), Ok)
    }

    /// Kept out of line, so that the frames of nested nodes stay small.
    #[inline(never)]
    pub fn print_leaf(&mut self, id: NodeId, leaf: &Leaf, value: Cell) -> Outcome {
        match *leaf {
            Leaf::Int(codec) => {
                let bits = self.word(id, value, codec.bits(), codec.signed)?;
                self.write_word(codec, bits)
            }
            Leaf::Container(codec) => linked!(BITS, self.write_word(codec, 0)),
            Leaf::Bits { container, shift, count, signed } => {
                let bits = linked!(BITS, self.word(id, value, count.into(), signed)?);
                let mask = extend(u64::MAX, count.into(), false);
                let start = self.out.len().saturating_sub(container.width.into());
                let others = container.read(self.out.since(start)) & !(mask << shift);
                self.out.truncate(start);
                self.write_word(container, others | (bits & mask) << shift)
            }
            Leaf::BitRun { width, signed, lsb } => {
                let width = linked!(BITSTREAM, self.evaluator().bit_width(width)?);
                let number = self.integer_within(
                    id,
                    value,
                    if width == 0 { (0, 0) } else { bounds(width as u32, signed) },
                )?;
                self.out.grow(width).map(|room| bits::write(number as u64, room, lsb))
            }
            Leaf::BitCode(code) => {
                let (bit, run, last, width) =
                    linked!(BITSTREAM, code.encode(self.integer_within(id, value, code.bounds())?));
                self.write_fill(run, bit)?;
                self.out.grow(width).map(|room| bits::write(last, room, false))
            }
            Leaf::Bcd(bcd) => {
                let number = linked!(BCD, self.integer_within(id, value, bcd.bounds())?);
                self.out.grow(bcd.width.into()).map(|room| bcd.write(number, room))
            }
            Leaf::Base64(base64) if value.kind == Kind::Bytes => {
                linked!(BASE64, self.print_base64(base64, value))
            }
            Leaf::Deflate { zlib } if value.kind == Kind::Bytes => {
                linked!(DEFLATE, self.deflate(zlib, value, super::transform::USUAL_LEVEL))
            }
            Leaf::Float(codec) => {
                let bits = linked!(FLOAT, self.float_bits(id, value, codec.width)?);
                self.write_word(codec, bits)
            }
            Leaf::Varint(varint) => {
                let bits = linked!(VARINT, self.word(id, value, 64, varint.is_signed())?);
                let (bytes, width) = varint.encode(bits, self.min_width.into());
                self.out.extend(bytes.get(..width).unwrap_or_default())
            }
            Leaf::Digits(digits) => {
                linked!(DIGITS, self.print_digits(id, digits, value, self.min_width.into()))
            }
            Leaf::FloatText { integers } => {
                linked!(FLOAT_TEXT, self.print_float_text(id, integers, value))
            }
            Leaf::Literal(text) | Leaf::Caseless(text) => {
                linked!(LITERAL | CASELESS, self.out.extend(text.of(self.cx.p.pool)))
            }
            Leaf::Echo(expr) => match linked!(ECHO, self.evaluator().eval_string(expr)?) {
                text if text.is_unknown() => self.fail(
                    ErrorKind::Expression,
                    Cause::Expression(expr, "depends on bytes that are not written yet"),
                ),
                text => self.write(text),
            },
            Leaf::Newline { crlf } => linked!(NEWLINE, self.out.extend(self.line_end(crlf))),
            Leaf::Bytes if value.kind == Kind::Bytes => self.write(value),
            Leaf::Page(page) if value.kind == Kind::Text => {
                linked!(PAGE, self.print_page(id, page, value))
            }
            Leaf::Text(encoding) if value.kind == Kind::Text => {
                self.print_text(id, encoding, value)
            }
            Leaf::Chars { class, min, max } if value.kind == Kind::Text => {
                let (found, min, max) = (
                    linked!(CHARS, self.check_class(id, class, value)?),
                    min as usize,
                    max as usize,
                );
                if found < min || found > max {
                    return self.fail(
                        ErrorKind::Length,
                        Cause::Length { found, min, max, unit: "character" },
                    );
                }
                self.write(value)
            }
            Leaf::Bytes
            | Leaf::Text(_)
            | Leaf::Page(_)
            | Leaf::Chars { .. }
            | Leaf::Base64(_)
            | Leaf::Deflate { .. } => self.unsuited(id, value),
            Leaf::Pad { size, align, fill } => linked!(PAD, self.print_pad(size, align, fill)),
            Leaf::Fail(reason) => self.fail(ErrorKind::Constraint, Cause::Said(reason)),
            Leaf::Warn(reason) => {
                linked!(WARN, self.cx.warn(reason, 0));
                Ok(())
            }
            Leaf::Empty | Leaf::End => Ok(()),
        }
    }

    fn print_float_text(&mut self, id: NodeId, integers: bool, value: Cell) -> Outcome {
        if integers && value.kind != Kind::Float {
            return self.print_digits(id, Digits::DECIMAL, value, self.min_width.into());
        }
        match f64::from_bits(self.float_bits(id, value, 8)?) {
            finite if finite.is_finite() => {
                self.out.extend(ryu::Buffer::new().format_finite(finite).as_bytes())
            }
            _ => self.fail(ErrorKind::Range, Cause::About(value, "cannot be written in digits")),
        }
    }

    /// Counts a number that is rounded or turned into a float, which an exact search refuses.
    pub fn note_inexact(&mut self, id: NodeId, value: Cell) -> Outcome {
        self.inexact = self.inexact.saturating_add(1);
        if self.exact { self.unsuited(id, value) } else { Ok(()) }
    }

    fn float_bits(&mut self, id: NodeId, value: Cell, width: u8) -> Outcome<u64> {
        if !matches!(value.kind, Kind::Float | Kind::Int) {
            return self.unsuited(id, value);
        }
        let wide = value.as_float().map(f64::to_bits);
        let narrow = value.narrow(width);
        match (narrow, narrow.map(|bits| float::widen(bits, width)) == wide, value.kind) {
            (Some(bits), true, Kind::Float) => Ok(bits),
            (Some(bits), true, _) | (Some(bits), _, Kind::Float) => {
                self.note_inexact(id, value).map(|()| bits)
            }
            _ => self
                .fail(ErrorKind::Range, Cause::About(value, "does not fit a float of this width")),
        }
    }

    pub fn print_digits(
        &mut self,
        id: NodeId,
        digits: Digits,
        value: Cell,
        min_digits: usize,
    ) -> Outcome {
        let mut buffer = [0; digits::MAX_WIDTH];
        let text = match (value.kind, value.as_int().map(|int| u64::try_from(int.unsigned_abs()))) {
            (_, Some(Ok(magnitude))) => {
                digits.encode(value.has(NEGATIVE), magnitude, min_digits, &mut buffer).ok()
            }
            (Kind::Big, _) if digits == Digits::DECIMAL => return self.write(value),
            (Kind::Int, _) if digits == Digits::DECIMAL => Some(&b"-18446744073709551616"[..]),
            (Kind::Int | Kind::Big, _) => None,
            _ => return self.unsuited(id, value),
        };
        let Some(text) = text else {
            let (lo, hi) = self.cx.p.int_range(id);
            return self.fail(ErrorKind::Range, Cause::Range { found: value, lo, hi });
        };
        self.out.extend(text)
    }

    /// Appends `text` in an encoding.
    #[cfg_attr(not(feature = "alloc"), inline(always))]
    pub fn print_text(&mut self, id: NodeId, encoding: Encoding, mut text: Cell) -> Outcome {
        if encoding == Encoding::Utf8 || encoding.extends_ascii() && self.cx.bytes(text).is_ascii()
        {
            return self.write(text);
        }
        if !has(USES, TRANSCODE) && !cfg!(feature = "alloc") {
            return self.fail(ErrorKind::Encoding, Cause::Plain(""));
        }
        while let Some((character, width)) = Encoding::Utf8.decode(self.cx.bytes(text)) {
            match encoding.encode(character, &mut [0; 4]) {
                Some(bytes) => self.out.extend(bytes)?,
                None => return self.fail(ErrorKind::Encoding, Cause::Character(id, character)),
            }
            text = text.slice(width, text.b as usize - width);
        }
        Ok(())
    }

    /// Checks that all of `text` is in a class, and counts its characters.
    pub fn check_class(&mut self, id: NodeId, class: ClassId, text: Cell) -> Outcome<usize> {
        let bytes = self.cx.bytes(text);
        let (count, len) = self.cx.p.class_prefix(class, bytes, usize::MAX);
        if len == bytes.len() {
            return Ok(count);
        }
        let stray = Encoding::Utf8
            .decode(&bytes[len..])
            .map_or(char::REPLACEMENT_CHARACTER, |(stray, _)| stray);
        self.fail(ErrorKind::Mismatch, Cause::Character(id, stray))
    }
}
