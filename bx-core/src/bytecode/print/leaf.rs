//! Printing numbers and text that have no fixed width.

use super::compile::Compiler;
use super::{Code, Writer, append, code, quick_or};
use crate::bytecode::expr::Size;
use crate::bytecode::fixed::constant_size;
use crate::bytecode::memory::Machine;
use crate::bytecode::text::{Class, Content};
use crate::bytecode::{Step, Stop, require};
use crate::program::{Leaf, NodeId};
use crate::value::cell::{Cell, Kind, NEGATIVE};
use crate::wire::digits::Digits;
use crate::wire::{bits, int::bounds, varint::Varint};

/// The bytes of a varint below 2^56, low group first and with no branch on its size, and their number.
#[inline(always)]
const fn short_leb128(number: u64) -> (u64, usize) {
    let mut groups = number & 0x0fff_ffff | number >> 28 << 32;
    groups = groups & 0x0000_3fff_0000_3fff | (groups & 0x0fff_c000_0fff_c000) << 2;
    groups = groups & 0x007f_007f_007f_007f | (groups & 0x3f80_3f80_3f80_3f80) << 1;
    let last = (groups | 1).ilog2() & !7;
    (groups | 0x8080_8080_8080_8080 & ((1 << last) - 1), last as usize / 8 + 1)
}

impl Writer<'_, '_, '_, '_> {
    fn varint(&mut self, kind: Varint, value: Cell) -> Step {
        let (lo, hi) = bounds(64, kind.is_signed());
        require(value.as_int().is_some_and(|int| lo <= int && int <= hi))?;
        let (bytes, width) = kind.encode(value.bits(), 0);
        self.write_front(bytes, width)
    }

    #[inline(always)]
    fn decimal(&mut self, id: NodeId, fractions: bool, value: Cell) -> Step {
        let float = f64::from_bits(value.bits());
        match value.kind {
            Kind::Int if value.has(NEGATIVE) == (value.b >> 31 == 1) => {
                self.write(itoa::Buffer::new().format(value.bits() as i64).as_bytes())
            }
            Kind::Float if fractions && float.is_finite() => {
                self.write(ryu::Buffer::new().format_finite(float).as_bytes())
            }
            _ => self.walk(id, value),
        }
    }

    /// Writes text that is all of a class, and has at least `min` bytes. It says whether it has.
    #[inline(always)]
    pub(super) fn chars(&mut self, class: &Class, min: usize, value: Cell) -> Step<bool> {
        require(value.kind == Kind::Text)?;
        let (p, text) = (self.m.p, self.m.text(value));
        let is_whole = text.len >= min
            && (class.has_all(text.bytes()) || class.scan(p, text.bytes()) == text.len);
        if is_whole { append(&mut self.out, text).map(|()| true) } else { Ok(false) }
    }
}

impl Compiler<'_> {
    pub fn leaf(&self, id: NodeId, leaf: Leaf) -> Option<Code> {
        let p = self.p;
        Some(match leaf {
            Leaf::Varint(Varint::Leb128) => {
                let quick = |w: &mut Writer<'_, '_, '_, '_>, value: Cell| {
                    (value.kind == Kind::Int && !value.has(NEGATIVE) && value.bits() < 1 << 56)
                        .then_some(())?;
                    let (word, width) = short_leb128(value.bits());
                    w.put(word.to_le_bytes(), width)
                };
                quick_or(quick, code(|w, value| w.varint(Varint::Leb128, value)))
            }
            Leaf::Varint(kind) => code(move |w, value| w.varint(kind, value)),
            Leaf::Digits(Digits::DECIMAL) => code(move |w, value| w.decimal(id, false, value)),
            Leaf::FloatText { integers: true } => code(move |w, value| w.decimal(id, true, value)),
            Leaf::BitRun { width, signed, lsb } => {
                let width = constant_size(p, width).filter(|width| (1..=64).contains(width))?;
                let (lo, hi) = bounds(width as u32, signed);
                code(move |w, value| match value.as_int() {
                    Some(int) if lo <= int && int <= hi => w
                        .out
                        .grow(width)
                        .map(|room| bits::write(int as u64, room, lsb))
                        .map_err(|_| Stop::GiveUp),
                    _ => w.walk(id, value),
                })
            }
            Leaf::Chars { class, min: min @ ..=1, max: u32::MAX } => {
                let class = Class::new(p, class);
                code(move |w, value| require(w.chars(&class, min as usize, value)?))
            }
            Leaf::Bytes | Leaf::Text(_) => {
                let content = Content::of(p, id)?;
                code(move |w, value| {
                    require(value.kind == content.kind())?;
                    let text = w.m.text(value);
                    if content.writes(text) { append(&mut w.out, text) } else { w.walk(id, value) }
                })
            }
            Leaf::Pad { size, align: false, fill: 0 } => {
                let size = Size::new(p, size);
                code(move |w, value| match w.size(&size)? {
                    Some(count @ ..16) => w.write_zeros(count),
                    _ => w.walk(id, value),
                })
            }
            Leaf::Fail(_) => code(|_, _| Err(Stop::Failed)),
            Leaf::Warn(_) => code(|w, _| {
                w.m.warn();
                Ok(())
            }),
            _ => return None,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_varint_has_the_bytes_of_any_other() {
        for number in
            (0..56).flat_map(|bit| [(1 << bit) - 1, 1 << bit, 0x00a5_c396_5a3c_69f0 >> bit])
        {
            let ((word, width), (bytes, len)) =
                (short_leb128(number), Varint::Leb128.encode(number, 0));
            assert_eq!(word.to_le_bytes()[..width], bytes[..len], "{number}");
        }
    }
}
