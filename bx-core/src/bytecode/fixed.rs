//! Numbers of a fixed width, which are read and written with the same few machine instructions.
//!
//! A *run* is a stretch of such fields whose offsets are known. Its bytes are checked to be there
//! once. Each field is then some bits of the eight bytes at its offset, whatever its width and
//! order: an `i16le` is those bytes as a word, shifted up by 48 and down again with its sign.

use super::assemble::inlined;
use super::lookup::Enums;
use crate::program::{ANY_INT, ExprId, Leaf, Node, NodeId, Tables};
use crate::value::cell::Cell;
use crate::wire::int::{Int, bounds};

/// The most bytes of a run, so that a byte holds any offset in it.
pub(super) const MAX_RUN: usize = 255;
/// Bytes in which a word can be found at any such offset, with no further check.
pub(super) type Block = [u8; MAX_RUN + 9];

#[inline(always)]
pub(super) fn word_at(block: &Block, offset: u8) -> u64 {
    u64::from_le_bytes(block[usize::from(offset)..].first_chunk().copied().unwrap_or_default())
}

#[inline(always)]
pub(super) fn set_word(block: &mut Block, offset: u8, word: u64) {
    if let Some(place) = block[usize::from(offset)..].first_chunk_mut() {
        *place = word.to_le_bytes();
    }
}

/// Which bits of a word a number has.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Bits {
    /// What moves its top bit to the top of the word. Multiplying is quicker than shifting by a variable.
    raise: u64,
    /// The bits that it has then, once it is shifted down by `spare`.
    mask: u64,
    spare: u8,
    /// As many ones as it has bits, and what moves those to their place in the word.
    ones: u64,
    place: u64,
    big: bool,
    pub signed: bool,
}

impl Bits {
    fn new(container: Int, shift: u8, count: u8, signed: bool) -> Self {
        let big = container.big && container.width > 1;
        let low = if big { 64 - container.width * 8 + shift } else { shift };
        let (ones, place) = (u64::MAX >> (64 - count), 1 << low);
        let mask = if signed { u64::MAX } else { ones };
        Self { raise: 1 << (64 - low - count), mask, spare: 64 - count, ones, place, big, signed }
    }

    /// The number in the eight bytes `word`, in two's complement if it is signed.
    #[inline(always)]
    pub const fn read(&self, word: u64) -> u64 {
        let word = if self.big { word.swap_bytes() } else { word };
        (word.wrapping_mul(self.raise) as i64).wrapping_shr(self.spare as u32) as u64 & self.mask
    }

    /// Eight bytes that hold `number` and are otherwise zero.
    #[inline(always)]
    pub const fn write(&self, number: u64) -> u64 {
        let word = (number & self.ones).wrapping_mul(self.place);
        if self.big { word.swap_bytes() } else { word }
    }
}

/// What a number stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Meaning {
    Int,
    Bool,
    /// A float of so many bytes.
    Float(u8),
    /// An index into [`Enums`].
    Enum(u32),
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
    /// The stored integers that it allows.
    pub lo: i128,
    pub hi: i128,
    /// Those are fewer than its bits can hold.
    pub narrowed: bool,
}

impl Number {
    pub fn of(p: &Tables<'_>, enums: &Enums, id: NodeId) -> Option<Self> {
        let int = |inner| {
            let number = crate::stack::deeper(|| Self::of(p, enums, inner));
            number.filter(|number| number.meaning == Meaning::Int)
        };
        let meaning = |inner, meaning| Some(Self { meaning, ..int(inner)? });
        match *p.node(inlined(p, id)) {
            Node::Leaf(Leaf::Int(int)) => Some(Self::whole(int)),
            Node::Leaf(Leaf::Float(int)) => Some(Self {
                meaning: Meaning::Float(int.width),
                ..Self::whole(Int { signed: false, ..int })
            }),
            Node::Leaf(Leaf::Bits { container, shift, count, signed }) => {
                let (lo, hi) = bounds(count.into(), signed);
                let bits = Bits::new(container, shift, count, signed);
                Some(Self { bits, behind: true, lo, hi, ..Self::whole(container) })
            }
            Node::Range { inner, lo, hi } => Some(int(inner)?.within(constant_range(p, lo, hi)?)),
            Node::Bool(inner) => meaning(inner, Meaning::Bool),
            Node::Enum { inner, labels, open } => {
                meaning(inner, Meaning::Enum(enums.index(labels, open)?))
            }
            _ => None,
        }
    }

    pub fn whole(int: Int) -> Self {
        let (lo, hi) = bounds(int.bits(), int.signed);
        let bits = Bits::new(int, 0, int.width * 8, int.signed);
        Self {
            bits,
            width: int.width,
            behind: false,
            meaning: Meaning::Int,
            lo,
            hi,
            narrowed: false,
        }
    }

    pub fn within(self, (lo, hi): (i128, i128)) -> Self {
        let narrowed = self.narrowed || lo > self.lo || hi < self.hi;
        Self { lo: lo.max(self.lo), hi: hi.min(self.hi), narrowed, ..self }
    }

    /// Its offset if it comes after `width` bytes of a run, and the run's width then.
    pub fn place(&self, width: usize) -> Option<(u8, usize)> {
        let end = if self.behind { width } else { width + usize::from(self.width) };
        Some((end.checked_sub(self.width.into())? as u8, end)).filter(|_| end <= MAX_RUN)
    }

    /// The bits of `value`, if that is an integer that it allows.
    #[inline(always)]
    pub fn allowed(&self, value: Cell) -> Option<u64> {
        value.as_int().filter(|&int| self.lo <= int && int <= self.hi).map(|int| int as u64)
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
