//! Parsing numbers, literals and text that have no fixed width.

use super::compile::{Compiler, Target};
use super::{Code, Reader, Task, code, quick_or};
use crate::bytecode::expr::Size;
use crate::bytecode::fixed::constant_size;
use crate::bytecode::memory::Machine;
use crate::bytecode::text::{Class, Content};
use crate::bytecode::word::Word;
use crate::bytecode::{Step, Stop, require};
use crate::program::{Leaf, NodeId};
use crate::value::cell::{Cell, Kind};
use crate::wire::digits::{Digits, fraction_width, read_float};
use crate::wire::{bits, int::extend, varint::Varint};
use alloc::boxed::Box;

/// The decimal number at the front of `bytes`, and its width, if it is not large and more follows.
#[inline(always)]
fn decimal(bytes: &[u8], fractions: bool) -> Option<(Word, usize)> {
    let sign = usize::from(bytes.first() == Some(&b'-'));
    let (mut int, mut width) = (0i64, sign);
    while let digit @ b'0'..=b'9' = *bytes.get(width)? {
        (int, width) = (int.wrapping_mul(10).wrapping_add((digit - b'0').into()), width + 1);
    }
    (1..=18).contains(&(width - sign)).then_some(())?;
    if !fractions || !matches!(bytes[width], b'.' | b'e' | b'E') {
        return Some((
            Word::of(Cell::word(if sign == 1 { -int } else { int } as u64, true)),
            width,
        ));
    }
    let end = width + fraction_width(&bytes[width..]);
    // What follows could be the start of an exponent.
    (end > width && bytes.len() > end + 2).then_some(())?;
    Some((Word::of(Cell::float(read_float(&bytes[..end])?.to_bits(), 8)), end))
}

/// A number that `read` finds in the rest of the window. The walker has the rare cases.
fn number(
    id: NodeId,
    target: Target,
    read: impl Fn(&[u8]) -> Option<(Word, usize)> + Send + Sync + 'static,
) -> Code {
    code(move |r| match read(r.rest().bytes()) {
        Some((value, width)) => r.give(value.cell(), width, target),
        None => r.lend_for(Task::Node(id), target),
    })
}

#[inline(always)]
fn varint(kind: Varint, bytes: &[u8]) -> Option<(Word, usize)> {
    kind.read(bytes).ok().map(|(bits, width)| (Word::of(Cell::word(bits, kind.is_signed())), width))
}

/// The varint at the low end of `word`, with no branch on its size, and its width.
#[inline(always)]
const fn short_varint(word: u64, is_high_first: bool) -> Option<(u64, usize)> {
    let ends = !word & 0x8080_8080_8080_8080;
    if ends == 0 {
        return None;
    }
    let (width, own) = (ends.trailing_zeros() / 8 + 1, word & (ends ^ (ends - 1)));
    let mut groups = if is_high_first { own.swap_bytes() >> (64 - 8 * width) } else { own };
    groups = groups & 0x007f_007f_007f_007f | (groups & 0x7f00_7f00_7f00_7f00) >> 1;
    groups = groups & 0x0000_3fff_0000_3fff | (groups & 0x3fff_0000_3fff_0000) >> 2;
    Some((groups & 0x0fff_ffff | groups >> 32 << 28, width as usize))
}

fn unsigned_varint<const HIGH_FIRST: bool>(id: NodeId, kind: Varint, target: Target) -> Code {
    let quick = move |r: &mut Reader<'_, '_, '_>| {
        let (bits, width) = short_varint(r.word()?, HIGH_FIRST)?;
        r.put(Cell::word(bits, false), width, target)
    };
    quick_or(quick, number(id, target, move |bytes| varint(kind, bytes)))
}

impl Reader<'_, '_, '_> {
    /// How many bytes ahead are characters of a class.
    #[inline(always)]
    pub(super) fn scan(&self, class: &Class) -> Step<usize> {
        let rest = self.rest();
        let len = class.scan(self.m.p, rest.bytes());
        // The last character may be cut short.
        if self.m.at.open && rest.len - len < 4 { Err(Stop::GiveUp) } else { Ok(len) }
    }

    #[inline(always)]
    fn pass(&mut self, count: usize) -> Step {
        self.need(count).map(|()| self.m.at.pos += count)
    }

    fn literal(&mut self, text: &[u8], same: impl Fn(&[u8], &[u8]) -> bool) -> Step {
        self.need(text.len())?;
        require(same(self.rest().front(text.len()).bytes(), text))?;
        self.pass(text.len())
    }

    #[inline(always)]
    fn newline(&mut self) -> Step {
        let width = match self.rest().bytes() {
            [b'\n', ..] => 1,
            [b'\r', b'\n', ..] => 2,
            [b'\r', _, ..] => 1,
            [b'\r'] => self.rely_on_end().map(|()| 1)?,
            [] => return self.need(1),
            _ => return Err(Stop::Failed),
        };
        self.pass(width)
    }
}

impl Compiler<'_> {
    pub fn leaf(&self, id: NodeId, leaf: Leaf, target: Target) -> Option<Code> {
        let p = self.p;
        Some(match leaf {
            Leaf::Varint(Varint::Leb128) => unsigned_varint::<false>(id, Varint::Leb128, target),
            Leaf::Varint(Varint::Vlq) => unsigned_varint::<true>(id, Varint::Vlq, target),
            Leaf::Varint(kind) => number(id, target, move |it| varint(kind, it)),
            Leaf::Digits(Digits::DECIMAL) => number(id, target, |it| decimal(it, false)),
            Leaf::FloatText { integers: true } => number(id, target, |it| decimal(it, true)),
            Leaf::Digits(digits) if !digits.signed => number(id, target, move |bytes| {
                let scanned = digits.read(bytes).ok()?;
                (digits.count > 0 || scanned.width < bytes.len())
                    .then_some((Word::of(Cell::word(scanned.magnitude?, false)), scanned.width))
            }),
            Leaf::BitRun { width, signed, lsb } => {
                let width = constant_size(p, width).filter(|width| (1..=64).contains(width))?;
                number(id, target, move |bytes| {
                    let number = extend(bits::read(bytes.get(..width)?, lsb), width as u32, signed);
                    Some((Word::of(Cell::word(number, signed)), width))
                })
            }
            Leaf::Chars { class, min, max } => chars(Class::new(p, class), min, max, target),
            Leaf::Bytes | Leaf::Text(_) => {
                let content = Content::of(p, id)?;
                code(move |r| match r.rely_on_end().map(|()| r.rest())? {
                    rest if content.reads(rest) => {
                        r.give(r.ahead(content.kind(), rest.len), rest.len, target)
                    }
                    _ => r.lend_for(Task::Node(id), target),
                })
            }
            Leaf::Literal(text) => {
                let text = Box::<[u8]>::from(text.of(p.pool));
                code(move |r| r.literal(&text, <[u8]>::eq))
            }
            Leaf::Caseless(text) => {
                let text = Box::<[u8]>::from(text.of(p.pool));
                code(move |r| r.literal(&text, <[u8]>::eq_ignore_ascii_case))
            }
            Leaf::Newline { .. } => code(|r| r.newline()),
            Leaf::Pad { size, align, .. } => {
                let size = Size::new(p, size);
                code(move |r| match r.size(&size)?.unwrap_or(0) {
                    count if !align => r.pass(count),
                    0 => Err(Stop::Failed),
                    unit => r.pass((unit - r.m.at.pos.wrapping_sub(r.m.at.origin) % unit) % unit),
                })
            }
            Leaf::End => code(|r| require(r.next_byte()?.is_none())),
            Leaf::Fail(_) => code(|_| Err(Stop::Failed)),
            Leaf::Warn(_) => code(|r| {
                r.m.warn();
                Ok(())
            }),
            _ => return None,
        })
    }
}

fn chars(class: Class, min: u32, max: u32, target: Target) -> Code {
    if min <= 1 && max == u32::MAX {
        let own = class.clone();
        let quick = move |r: &mut Reader<'_, '_, '_>| {
            let (start, (len, _)) =
                (r.m.at.pos, own.scan_ascii(r.input.get(r.m.at.pos..r.m.at.end)?)?);
            (len >= min as usize)
                .then(|| r.put(Cell::new(Kind::Text, 0, start, len), len, target))?
        };
        return quick_or(
            quick,
            code(move |r| {
                let len = r.scan(&class)?;
                require(len >= min as usize)?;
                r.give(r.ahead(Kind::Text, len), len, target)
            }),
        );
    }
    code(move |r| {
        let rest = r.rest();
        let (count, len) = class.count(r.m.p, rest.bytes(), max);
        if count < max as usize && rest.len - len < 4 {
            r.rely_on_end()?;
        }
        require(count >= min as usize)?;
        r.give(r.ahead(Kind::Text, len), len, target)
    })
}
