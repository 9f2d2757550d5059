//! Reading the numbers of a run.

use crate::program::fused::{Lane, MAX_RUN, RunBytes, Source};
use crate::program::node::NONE;
use crate::value::cell::{Cell, Kind};
use crate::wire::float;
use crate::workspace::Slot;

impl Lane {
    #[inline(always)]
    pub(super) fn number(&self, bytes: [u8; 8]) -> u64 {
        let word = if self.big { u64::from_be_bytes(bytes) } else { u64::from_le_bytes(bytes) };
        (word.wrapping_shr(self.shift.into()) & self.mask ^ self.sign).wrapping_sub(self.sign)
    }

    #[inline(always)]
    pub(crate) fn number_in(&self, run: &RunBytes) -> u64 {
        let offset = usize::from(self.offset) & MAX_RUN;
        self.number(run[offset..].first_chunk().copied().unwrap_or_default())
    }

    #[inline(always)]
    pub(crate) const fn allows(&self, number: u64) -> bool {
        number.wrapping_sub(self.lo) <= self.span
    }

    #[inline(always)]
    pub(crate) const fn exact(&self, number: u64) -> i128 {
        if self.sign == 0 { number as i128 } else { number as i64 as i128 }
    }

    #[inline(always)]
    pub(crate) fn integer(&self, number: u64) -> Cell {
        let flags = self.cell.flags & ((number as i64) >> 63) as u8;
        Cell { flags, a: number as u32, b: (number >> 32) as u32, ..self.cell }
    }

    #[inline(always)]
    pub(crate) fn cell(&self, number: u64) -> Cell {
        match self.cell.kind {
            Kind::Int => self.integer(number),
            Kind::Bool => Cell::bool(number != 0).named(self.cell.name),
            _ => Cell::float(float::widen(number, self.width), self.width).named(self.cell.name),
        }
    }
}

/// The bytes from `pos` on, and past the input any.
#[inline(always)]
pub(crate) fn run_bytes<'b>(input: &'b [u8], pos: usize, spare: &'b mut RunBytes) -> &'b RunBytes {
    let rest = input.get(pos..).unwrap_or_default();
    rest.first_chunk().unwrap_or_else(|| {
        spare[..rest.len()].copy_from_slice(rest);
        spare
    })
}

/// Fills `cells` from lanes that are all plain integer fields.
#[inline(always)]
pub(super) fn read_plain(lanes: &[Lane], run: &RunBytes, cells: &mut [Cell]) {
    for (lane, cell) in lanes.iter().zip(cells) {
        *cell = lane.integer(lane.number_in(run));
    }
}

/// Fills `cells` and `slots` from the run at `pos`, and says whether every constraint holds.
#[inline(always)]
pub(super) fn read(
    lanes: &[Lane],
    run: &RunBytes,
    pos: usize,
    cells: &mut [Cell],
    slots: &mut [Slot],
) -> bool {
    let mut cells = cells.iter_mut();
    for lane in lanes {
        let number = lane.number_in(run);
        if !lane.plain && !lane.allows(number) {
            return false;
        }
        if lane.source == Source::Field
            && let Some(cell) = cells.next()
        {
            *cell = lane.cell(number);
        }
        if let Some(slot) =
            slots.get_mut(usize::from(lane.read_slot)).filter(|_| lane.read_slot != NONE)
        {
            let start = pos + usize::from(lane.offset);
            (slot.cell, slot.start, slot.end) =
                (lane.cell(number).named(0), start, start + usize::from(lane.width));
        }
    }
    true
}

/// The numbers of `count` lanes one after another, at the front of `bytes`.
#[inline(always)]
pub(crate) fn array(lane: &Lane, bytes: &[u8], count: usize) -> impl Iterator<Item = u64> {
    (0..count).map(move |index| {
        let rest = bytes.get(index * usize::from(lane.width)..).unwrap_or_default();
        lane.number(rest.first_chunk().copied().unwrap_or_else(|| padded(rest)))
    })
}

#[cold]
fn padded(bytes: &[u8]) -> [u8; 8] {
    core::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0))
}

/// Fills `cells` from an array, and says whether the lane allows all of it.
#[inline(always)]
pub(super) fn read_array(lane: &Lane, bytes: &[u8], cells: &mut [Cell]) -> bool {
    let mut allowed = true;
    for (number, cell) in array(lane, bytes, cells.len()).zip(cells) {
        allowed &= lane.allows(number);
        *cell = lane.cell(number);
    }
    allowed
}
