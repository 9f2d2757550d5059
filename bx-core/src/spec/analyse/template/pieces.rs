//! Finishing single pieces, and the words that print them.

use crate::program::Tables;
use crate::program::fused::{Lane, RunBytes};
use crate::program::template::{Form, Piece, Word};
use crate::value::cell::Kind;

impl Piece {
    /// Fills in what follows from the rest of its stretch.
    pub(super) fn settle(
        &mut self,
        p: &Tables<'_>,
        background: &RunBytes,
        last_offset: &mut Option<u8>,
    ) {
        let lane = self.lane;
        self.name = core::str::from_utf8(p.name(lane.cell.name)).unwrap_or_default().into();
        if let Form::Enum { names, .. } = &self.form
            && let Some(name) = names.iter().find(|name| lane.span == 0 && name.0 == lane.lo)
        {
            (self.lane.cell, self.form) = (name.1.named(lane.cell.name), Form::Constant);
        }
        (self.is_little, self.opens) =
            (matches!(self.form, Form::Little), matches!(self.form, Form::Open));
        self.background = u64::from_le_bytes(lane.bytes_in(background));
        let is_number = !matches!(self.form, Form::Open | Form::Constant | Form::String { .. });
        self.shares = is_number && last_offset.replace(lane.offset) == Some(lane.offset);
    }

    /// `end` is the width of its stretch.
    pub(super) fn word(&self, end: u8, big: bool) -> Word {
        let Self { lane, background, .. } = self;
        match self.form {
            Form::Little | Form::Big => Word::of_integer(lane, *background, big),
            // Its count of cells is not checked, and lands on bytes that are still to come.
            Form::Open => Word {
                least: lane.cell.a.into(),
                forbidden: u32::MAX.into(),
                head: lane.cell.head(),
                offset: end,
                ..Word::NONE
            },
            _ => Word::NONE,
        }
    }
}

impl Word {
    /// It takes no cell, since no kind has all bits set.
    pub(super) const NONE: Self =
        Self { least: 0, forbidden: u64::MAX, flips: 0, head: u32::MAX, offset: 0, shift: 0 };

    pub(super) fn of_integer(lane: &Lane, background: u64, big: bool) -> Self {
        // Adding the least to what lies above it must be the same as flipping its bits.
        let is_flip = lane.span == 0 || lane.lo == lane.sign.wrapping_neg();
        if lane.cell.kind != Kind::Int || !is_flip || lane.big != big && lane.width > 1 {
            return Self::NONE;
        }
        // Of a range that is not all numbers of some bits, it takes the lowest part that is.
        let allowed = lane.span.checked_add(1).map_or(u64::MAX, |count| (1 << count.ilog2()) - 1);
        Self {
            least: lane.lo,
            forbidden: !allowed,
            flips: background | u64::from_le_bytes(lane.bytes(lane.place(lane.lo))),
            head: lane.integer(lane.lo).head(),
            offset: lane.offset,
            shift: 64 - 8 * lane.width,
        }
    }
}
