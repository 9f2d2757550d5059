//! A cell as two machine words, for passing from closure to closure.
//!
//! A `Cell` is passed through memory, and within an `Option` it is moved in odd pieces. Reading one
//! whole that was just written in parts makes the processor wait.

use crate::value::cell::{Cell, Kind};
use core::num::NonZeroU32;

/// It has no name.
#[derive(Clone, Copy)]
pub(super) struct Word {
    bits: u64,
    /// The flags and the kind, below a bit that is always set.
    head: NonZeroU32,
}

impl Word {
    #[inline(always)]
    pub fn of(cell: Cell) -> Self {
        const SET: NonZeroU32 = NonZeroU32::new(1 << 16).unwrap();
        Self { bits: cell.bits(), head: SET | (u32::from(cell.flags) | (cell.kind as u32) << 8) }
    }

    /// None if the cell is unknown.
    #[inline(always)]
    pub fn known(cell: Cell) -> Option<Self> {
        if cell.is_unknown() { None } else { Some(Self::of(cell)) }
    }

    #[inline(always)]
    pub const fn cell(self) -> Cell {
        let kind = match (self.head.get() >> 8) as u8 {
            0 => Kind::Unknown,
            1 => Kind::Null,
            2 => Kind::Bool,
            3 => Kind::Int,
            4 => Kind::Float,
            5 => Kind::Text,
            6 => Kind::Bytes,
            7 => Kind::Big,
            8 => Kind::List,
            9 => Kind::Record,
            10 => Kind::Dict,
            _ => Kind::Tag,
        };
        Cell {
            a: self.bits as u32,
            b: (self.bits >> 32) as u32,
            flags: self.head.get() as u8,
            kind,
            name: 0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_comes_back() {
        for kind in 0..=Kind::Tag as u8 {
            let cell = Cell::from_bytes([5, kind, 0, 0, 1, 2, 3, 4, 5, 6, 7, 8]);
            assert_eq!((Word::of(cell).cell(), cell.kind as u8), (cell, kind));
        }
    }
}
