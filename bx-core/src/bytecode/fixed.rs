//! Numbers of a fixed width, which are read and written with the same few machine instructions.
//!
//! A *run* is a stretch of such fields whose offsets are known. Its bytes are checked to be there
//! once. Each field is then some bits of the eight bytes at its offset, whatever its width: a `u16le`
//! is those bytes as a word, with all but sixteen bits masked off. A list of runs is done a field at
//! a time, for many items, which decides once what kind of field it is.

use super::expr::Term;
use super::lookup::Enums;
use super::routines::inlined;
use crate::program::{ANY_INT, ExprId, Leaf, Node, NodeId, Repeat, Tables};
use crate::value::cell::{Cell, NEGATIVE};
use crate::wire::int::{Int, bounds};
use crate::wire::{scale::Scale, varint::Varint};

/// The most bytes of a run, so that a byte holds any offset in it.
pub(super) const MAX_RUN: usize = 255;
/// How deeply records and lists nest within a run, and the most items of such a list.
pub(super) const MAX_DEPTH: usize = 6;
pub(super) const MAX_ITEMS: usize = 16;
/// How many cells of a list of runs are done together. They should stay in the first cache.
pub(super) const BATCH_CELLS: usize = 1024;
/// How many bytes must follow a run, so that whole words can be read and written within it.
pub(super) const SLACK: usize = 16;

/// The eight bytes at `offset`.
#[inline(always)]
pub(super) fn word_at(bytes: &[u8], offset: u8) -> Option<u64> {
    let offset = usize::from(offset);
    Some(u64::from_le_bytes(*bytes.get(offset..offset + 8)?.first_chunk()?))
}

#[inline(always)]
pub(super) fn set_word(bytes: &mut [u8], offset: u8, word: u64) -> Option<()> {
    let offset = usize::from(offset);
    bytes.get_mut(offset..offset + 8).map(|place| place.copy_from_slice(&word.to_le_bytes()))
}

/// Which bits of a word a number has.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Bits {
    /// As many ones as it has bits, and the top one of those if that is a sign.
    pub ones: u64,
    pub sign: u64,
    /// Its lowest bit in the word, once that is in the right order.
    pub low: u8,
    pub big: bool,
}

impl Bits {
    fn new(container: Int, shift: u8, count: u8, signed: bool) -> Self {
        let big = container.big && container.width > 1;
        let low = if big { 64 - container.width * 8 + shift } else { shift };
        Self { ones: u64::MAX >> (64 - count), sign: u64::from(signed) << (count - 1), low, big }
    }

    /// The number in the eight bytes `word`, in two's complement if it is signed.
    #[inline(always)]
    pub const fn read(&self, word: u64) -> u64 {
        let word = if self.big { word.swap_bytes() } else { word };
        (word.rotate_right(self.low as u32) & self.ones ^ self.sign).wrapping_sub(self.sign)
    }

    #[inline(always)]
    pub const fn cell(&self, word: u64) -> Cell {
        Cell::word(self.read(word), self.sign != 0)
    }

    /// Eight bytes that hold `number` and are otherwise zero.
    #[inline(always)]
    pub const fn write(&self, number: u64) -> u64 {
        let word = (number & self.ones).rotate_left(self.low as u32);
        if self.big { word.swap_bytes() } else { word }
    }
}

/// A range of at most 2^64 integers.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Range {
    /// The low 64 bits of the least, how many lie above it, and whether it is negative.
    pub least: u64,
    pub more: u64,
    pub negative: u8,
}

impl Range {
    /// The bits of `value`, if that is an integer of the range.
    #[inline(always)]
    pub const fn allows(&self, value: Cell) -> Option<u64> {
        let (above, borrow) = value.bits().overflowing_sub(self.least);
        let has_sign = (value.flags & NEGATIVE) + borrow as u8 == self.negative;
        if value.as_int().is_some() && has_sign && above <= self.more {
            Some(value.bits())
        } else {
            None
        }
    }

    /// Whether the bits of a number whose own range holds this one lie in it.
    #[inline(always)]
    pub const fn has_bits(&self, bits: u64) -> bool {
        bits.wrapping_sub(self.least) <= self.more
    }
}

/// `scaled(…)` of a number that is small enough for every step to be a float of its own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Scaling {
    step: i64,
    offset: i64,
    decimals: u8,
    unit: f64,
}

impl Scaling {
    fn new(Scale { step, offset, decimals }: Scale, number: &Number) -> Option<Self> {
        let reach = number.lo.abs().max(number.hi.abs()).max(1).checked_mul(step.checked_abs()?)?;
        let unit = (0..decimals).fold(1.0, |unit, _| unit * 10.0);
        (reach.checked_add(offset.checked_abs()?)? < 1 << 48 && decimals <= 22).then_some(Self {
            step: step as i64,
            offset: offset as i64,
            decimals,
            unit,
        })
    }

    pub const fn scale(&self) -> Scale {
        Scale { step: self.step as i128, offset: self.offset as i128, decimals: self.decimals }
    }

    #[inline(always)]
    pub const fn value(&self, stored: i64) -> f64 {
        stored.wrapping_mul(self.step).wrapping_add(self.offset) as f64 / self.unit
    }

    /// The integer whose value is exactly `value`, if it is easy to find.
    #[inline(always)]
    pub fn stored(&self, value: f64) -> Option<i64> {
        let about = (value * self.unit - self.offset as f64) / self.step as f64;
        let stored = (about + 0.5f64.copysign(about)) as i64;
        (self.value(stored).to_bits() == value.to_bits()).then_some(stored)
    }
}

/// What a number stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Meaning {
    Int,
    Bool,
    /// A float of so many bytes.
    Float(u8),
    /// An index into [`Enums`].
    Enum(u32),
    Scaled(Scaling),
    /// `map(…)` to another integer and back. Going forward cannot overflow.
    Mapped(Term, Term),
}

/// A node that is one number of a fixed width.
#[derive(Clone, Copy, Debug)]
pub(super) struct Number {
    pub bits: Bits,
    /// Its bytes, or those of its container.
    pub width: u8,
    /// It lies in a container that was passed already.
    pub behind: bool,
    pub meaning: Meaning,
    /// The stored integers that it allows, of which there is at least one.
    lo: i128,
    hi: i128,
    pub range: Range,
    /// Those are fewer than its bits can hold.
    pub narrowed: bool,
}

impl Number {
    pub fn of(p: &Tables<'_>, enums: &Enums, id: NodeId) -> Option<Self> {
        let int = |inner| Self::integer(p, enums, inner);
        let meaning = |inner, meaning| Some(Self { meaning, ..int(inner)? });
        match *p.node(inlined(p, id)) {
            Node::Leaf(Leaf::Int(int)) => Some(Self::whole(int)),
            Node::Leaf(Leaf::Float(int)) => Some(Self {
                meaning: Meaning::Float(int.width),
                ..Self::whole(Int { signed: false, ..int })
            }),
            Node::Leaf(Leaf::Bits { container, shift, count, signed }) => {
                let bits = Bits::new(container, shift, count, signed);
                Some(Self::new(bits, container.width, true, bounds(count.into(), signed)))
            }
            Node::Range { inner, lo, hi } => int(inner)?.within(constant_range(p, lo, hi)?),
            Node::Bool(inner) => meaning(inner, Meaning::Bool),
            Node::Enum { inner, labels, open } => {
                meaning(inner, Meaning::Enum(enums.index(labels, open)?))
            }
            Node::Scaled { inner, step, offset, decimals } => {
                let number = int(inner)?;
                let scaling = Scaling::new(p.scale(step, offset, decimals), &number)?;
                Some(Self { meaning: Meaning::Scaled(scaling), ..number })
            }
            Node::Map { inner, it, forward, backward } => {
                let number = int(inner)?;
                let terms = (number.term(p, forward, it)?, Term::of(p, backward, it)?);
                Some(Self { meaning: Meaning::Mapped(terms.0, terms.1), ..number })
            }
            _ => None,
        }
    }

    /// The same, if its value is the stored integer.
    pub fn integer(p: &Tables<'_>, enums: &Enums, id: NodeId) -> Option<Self> {
        Self::of(p, enums, id).filter(|number| number.meaning == Meaning::Int)
    }

    /// A number that has the same bytes as a size or count, at least where that is small.
    pub fn as_length(p: &Tables<'_>, enums: &Enums, id: NodeId) -> Option<Self> {
        match p.node(inlined(p, id)) {
            Node::Leaf(Leaf::Varint(Varint::Leb128 | Varint::Vlq)) => {
                Self::whole(Int { width: 1, signed: false, big: false }).within((0, 127))
            }
            _ => Self::integer(p, enums, id).filter(|number| !number.behind),
        }
    }

    /// An expression in this number as `it`, if that is a term that cannot overflow.
    pub fn term(&self, p: &Tables<'_>, id: ExprId, it: crate::program::SlotId) -> Option<Term> {
        let ends = (self.lo.try_into().ok()?, self.hi.try_into().ok()?);
        Term::of(p, id, it).filter(|term| term.is_safe_within(ends))
    }

    const fn new(bits: Bits, width: u8, behind: bool, (lo, hi): (i128, i128)) -> Self {
        let range = Range { least: lo as u64, more: (hi - lo) as u64, negative: (lo < 0) as u8 };
        Self { bits, width, behind, meaning: Meaning::Int, lo, hi, range, narrowed: false }
    }

    pub fn whole(int: Int) -> Self {
        let bits = Bits::new(int, 0, int.width * 8, int.signed);
        Self::new(bits, int.width, false, bounds(int.bits(), int.signed))
    }

    /// Some of the bits of an unsigned number that was passed already.
    pub fn part(&self, shift: u8, count: u8) -> Self {
        let bits = Bits { ones: u64::MAX >> (64 - count), low: self.bits.low + shift, ..self.bits };
        Self::new(bits, self.width, true, bounds(count.into(), false))
    }

    pub const fn bounds(&self) -> (i128, i128) {
        (self.lo, self.hi)
    }

    pub const fn meaning(self, meaning: Meaning) -> Self {
        Self { meaning, ..self }
    }

    /// None if that leaves no integer.
    pub fn within(self, (lo, hi): (i128, i128)) -> Option<Self> {
        let narrowed = self.narrowed || lo > self.lo || hi < self.hi;
        let (lo, hi) = (lo.max(self.lo), hi.min(self.hi));
        (lo <= hi)
            .then(|| Self { narrowed, ..Self::new(self.bits, self.width, self.behind, (lo, hi)) })
    }

    /// Its offset if it comes after `width` bytes of a run, and the run's width then.
    pub fn place(&self, width: usize) -> Option<(u8, usize)> {
        let end = if self.behind { width } else { width + usize::from(self.width) };
        Some((end.checked_sub(self.width.into())? as u8, end)).filter(|_| end <= MAX_RUN)
    }
}

/// The bounds of `x in lo..=hi`, if they are constant.
pub(super) fn constant_range(
    p: &Tables<'_>,
    lo: Option<ExprId>,
    hi: Option<ExprId>,
) -> Option<(i128, i128)> {
    let bound = |id: Option<ExprId>, none| id.map_or(Some(none), |id| p.constant(id)?.as_int());
    Some((bound(lo, ANY_INT.0)?, bound(hi, ANY_INT.1)?))
}

/// A size or count, if it is constant.
pub(super) fn constant_size(p: &Tables<'_>, id: ExprId) -> Option<usize> {
    p.constant(id)?.as_int()?.try_into().ok()
}

impl Repeat {
    /// Whether it has nothing but its items.
    pub(super) const fn is_bare(&self) -> bool {
        matches!(
            self,
            Self {
                separator: None,
                it: None,
                until: None,
                state: None,
                idle: None,
                index: None,
                spans: None,
                ..
            }
        )
    }
}
