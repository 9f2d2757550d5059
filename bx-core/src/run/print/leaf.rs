//! Printing numbers, literals and text.

use crate::ErrorKind;
use crate::program::node::{Node, NodeId};
use crate::program::{holds, uses::*};
use crate::run::edit::Like;
use crate::run::failure::Cause;
use crate::run::machine::{Machine, Outcome};
use crate::value::cell::{Cell, Kind, NEGATIVE};
use crate::value::store::Values;
use crate::wire::digits::{self, Digits};
use crate::wire::int::{Int, bounds, extend};
use crate::wire::{float, text::Encoding, varint::Varint};

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
    /// Appends the text or bytes of `cell` to the output.
    #[inline]
    pub fn write(&mut self, cell: Cell) -> Outcome {
        match self.outside_scratch(cell) {
            Some(bytes) => self.out.extend(bytes),
            None => self
                .out
                .extend(self.ws.scratch.range(cell.a as usize, cell.a as usize + cell.b as usize)),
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

    /// Kept out of line, so that the frames of nested nodes stay small.
    #[inline(never)]
    pub fn print_leaf(&mut self, id: NodeId, value: Cell, like: Like) -> Outcome {
        match *self.p.node(id) {
            Node::Int(codec) => {
                let bits = self.word(id, value, codec.bits(), codec.signed)?;
                self.write_word(codec, bits)
            }
            Node::Container(codec) if Self::uses(BITS) => {
                match self.original(id, like).filter(|_| !like.is_style()) {
                    // Bits that no field sets are layout.
                    Some(old) => self.write(old),
                    None => self.write_word(codec, 0),
                }
            }
            Node::Bits { container, shift, count, signed } if Self::uses(BITS) => {
                let (bits, mask) = (
                    self.word(id, value, count.into(), signed)?,
                    extend(u64::MAX, count.into(), false),
                );
                let start = self.out.len().saturating_sub(container.width.into());
                let others = container.read(self.out.since(start)) & !(mask << shift);
                self.out.truncate(start);
                self.write_word(container, others | (bits & mask) << shift)
            }
            Node::Float(codec) if Self::uses(FLOAT) => {
                let bits = self.float_bits(id, value, codec.width)?;
                self.write_word(codec, bits)
            }
            Node::Varint(varint) if Self::uses(VARINT) => {
                let bits = self.word(id, value, 64, varint == Varint::Zigzag)?;
                let old = self
                    .original(id, like)
                    .filter(|_| !like.is_style())
                    .map_or(&[][..], |old| self.bytes(old));
                let is_long = EDIT
                    && varint
                        .read(old)
                        .is_ok_and(|(old_bits, width)| varint.encode(old_bits, 0).1 < width);
                let (bytes, width) = varint
                    .encode(bits, if is_long { old.len() } else { self.printing.min_width.into() });
                self.out.extend(bytes.get(..width).unwrap_or_default())
            }
            Node::Digits(digits) if Self::uses(DIGITS) => {
                self.print_digits(id, digits, value, like)
            }
            Node::FloatText { integers: true }
                if Self::uses(FLOAT_TEXT) && value.kind != Kind::Float =>
            {
                self.print_digits(id, Digits::DECIMAL, value, Like::NONE)
            }
            Node::FloatText { .. } if Self::uses(FLOAT_TEXT) => {
                match f64::from_bits(self.float_bits(id, value, 8)?) {
                    finite if finite.is_finite() => {
                        self.out.extend(ryu::Buffer::new().format_finite(finite).as_bytes())
                    }
                    _ => self
                        .fail(ErrorKind::Range, Cause::About(value, "cannot be written in digits")),
                }
            }
            Node::Literal(text) if Self::uses(LITERAL) => self.out.extend(text.of(self.p.pool)),
            Node::Echo(expr) if Self::uses(ECHO) => {
                self.eval_string(expr).and_then(|text| self.write(text))
            }
            Node::Newline { crlf } if Self::uses(NEWLINE) => {
                let line_end = self.line_end(crlf);
                self.out.extend(line_end)
            }
            Node::Bytes if value.kind == Kind::Bytes => self.write(value),
            Node::Text(encoding) if value.kind == Kind::Text => {
                self.print_text(id, encoding, value)
            }
            Node::Chars { class, min, max } if Self::uses(CHARS) && value.kind == Kind::Text => {
                let (found, min, max) =
                    (self.check_class(id, class, value)?, min as usize, max as usize);
                if found < min || found > max {
                    return self.fail(
                        ErrorKind::Length,
                        Cause::Length { found, min, max, unit: "character" },
                    );
                }
                self.write(value)
            }
            Node::Bytes | Node::Text(_) | Node::Chars { .. } => self.unsuited(id, value),
            Node::Pad { size, align } if Self::uses(PAD) => self.print_pad(id, size, align, like),
            Node::Warn(_) => {
                self.ws.warned = true;
                Ok(())
            }
            Node::Fail(words) => self.fail(ErrorKind::Constraint, Cause::Said(words)),
            // Look-ahead writes nothing. Whether it holds shows when the output is parsed back.
            _ => Ok(()),
        }
    }

    /// Counts a number that is rounded or turned into a float, which an exact search refuses.
    pub fn note_inexact(&mut self, id: NodeId, value: Cell) -> Outcome {
        self.printing.inexact = self.printing.inexact.saturating_add(1);
        if self.printing.exact { self.unsuited(id, value) } else { Ok(()) }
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

    fn print_digits(&mut self, id: NodeId, mut digits: Digits, value: Cell, like: Like) -> Outcome {
        let mut min_digits = self.printing.min_width.into();
        if let Some(old) = self.original(id, like).map(|old| self.bytes(old)) {
            let old = old.strip_prefix(b"-").unwrap_or(old);
            min_digits = if old.starts_with(b"0") && !like.is_style() { old.len() } else { 0 };
            digits.lower = old
                .iter()
                .find(|byte| byte.is_ascii_alphabetic())
                .map_or(digits.lower, u8::is_ascii_lowercase);
        }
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
            let (lo, hi) = self.p.int_range(id);
            return self.fail(ErrorKind::Range, Cause::Range { found: value, lo, hi });
        };
        self.out.extend(text)
    }

    /// Appends `text` in an encoding.
    pub fn print_text(&mut self, id: NodeId, encoding: Encoding, mut text: Cell) -> Outcome {
        if encoding == Encoding::Utf8 || encoding.extends_ascii() && self.bytes(text).is_ascii() {
            return self.write(text);
        }
        if !Self::uses(TRANSCODE) && !cfg!(feature = "alloc") {
            return self.fail(ErrorKind::Encoding, Cause::Plain(""));
        }
        while let Some((character, width)) = Encoding::Utf8.decode(self.bytes(text)) {
            match encoding.encode(character, &mut [0; 4]) {
                Some(bytes) => self.out.extend(bytes)?,
                None => return self.fail(ErrorKind::Encoding, Cause::Character(id, character)),
            }
            text = text.slice(width, text.b as usize - width);
        }
        Ok(())
    }

    /// The characters at the front of `text` that are in a class, up to `max`, and their bytes.
    #[inline]
    pub fn class_prefix(&self, class: u16, text: &[u8], max: usize) -> (usize, usize) {
        let ascii = self
            .p
            .classes
            .get(usize::from(class))
            .and_then(|class| self.p.tables.get(usize::from(class.table)));
        let (mut count, mut len) = (0, 0);
        while let Some(&byte) = text.get(len).filter(|_| count < max) {
            len += match ascii {
                Some(ascii) if ascii[usize::from(byte)] != 0 => 1,
                _ => match Encoding::Utf8.decode(&text[len..]) {
                    Some((character, width)) if holds(self.p.class(class), character) => width,
                    _ => break,
                },
            };
            count += 1;
        }
        (count, len)
    }

    /// Checks that all of `text` is in a class, and counts its characters.
    pub fn check_class(&mut self, id: NodeId, class: u16, text: Cell) -> Outcome<usize> {
        let bytes = self.bytes(text);
        let (count, len) = self.class_prefix(class, bytes, usize::MAX);
        if len == bytes.len() {
            return Ok(count);
        }
        let stray = Encoding::Utf8
            .decode(&bytes[len..])
            .map_or(char::REPLACEMENT_CHARACTER, |(stray, _)| stray);
        self.fail(ErrorKind::Mismatch, Cause::Character(id, stray))
    }
}
