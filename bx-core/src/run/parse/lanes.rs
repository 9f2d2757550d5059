//! Reading the numbers of a run.

use crate::Encoding;
use crate::program::fused::{Lane, MAX_RUN, RunBytes, Source};
use crate::program::node::NONE;
use crate::value::cell::{Cell, Kind};
use crate::wire::float;
use crate::workspace::Slot;

impl Lane {
    /// The number in the low bits of a word.
    #[inline(always)]
    pub(crate) const fn extend(&self, word: u64) -> u64 {
        (word & self.mask ^ self.sign).wrapping_sub(self.sign)
    }

    #[inline(always)]
    fn number(&self, bytes: [u8; 8]) -> u64 {
        let word = if self.big { u64::from_be_bytes(bytes) } else { u64::from_le_bytes(bytes) };
        self.extend(word.wrapping_shr(self.shift.into()))
    }

    /// Its number, if its bytes are at the front of `bytes`.
    #[inline(always)]
    pub(crate) fn number_at(&self, bytes: &[u8]) -> u64 {
        self.number(bytes.first_chunk().copied().unwrap_or_else(|| padded(bytes)))
    }

    #[inline(always)]
    pub(crate) fn bytes_in(&self, run: &RunBytes) -> [u8; 8] {
        run[usize::from(self.offset) & MAX_RUN..].first_chunk().copied().unwrap_or_default()
    }

    #[inline(always)]
    pub(crate) fn number_in(&self, run: &RunBytes) -> u64 {
        self.number(self.bytes_in(run))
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
        let flags = self.cell.flags & (number >> 63) as u8;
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
    #[cold]
    fn copied<'b>(input: &[u8], pos: usize, spare: &'b mut RunBytes) -> &'b RunBytes {
        spare
            .iter_mut()
            .zip(input.get(pos..).unwrap_or_default())
            .for_each(|(to, from)| *to = *from);
        spare
    }
    match input.get(pos..pos.wrapping_add(size_of::<RunBytes>())).and_then(<[u8]>::first_chunk) {
        Some(bytes) => bytes,
        None => copied(input, pos, spare),
    }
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

/// The value at `pos` and where it ends, as `Op::Scalar` has it.
#[inline(always)]
pub(super) fn scalar(
    table: &[u8; 256],
    lanes: &[Lane],
    input: &[u8],
    pos: usize,
    end: usize,
) -> Option<(Cell, usize)> {
    let bytes = input.get(pos..)?;
    let lane = lanes.get(usize::from(table[usize::from(*bytes.first()?)]))?;
    let number = lane.number_at(bytes.get(lane.offset.into()..)?);
    let next = pos + usize::from(lane.offset) + usize::from(lane.width);
    (next <= end && lane.allows(number)).then_some(())?;
    match lane.source {
        Source::Field => Some((lane.cell(number), next)),
        Source::Fixed => Some((lane.cell, next)),
        Source::Blank => {
            let (kind, size) = (lane.cell.kind, usize::try_from(number).ok()?);
            let string = input.get(next..end)?.get(..size)?;
            (kind == Kind::Bytes || Encoding::Utf8.borrows(string))
                .then(|| (Cell::new(kind, 0, next, size), next + size))
        }
    }
}

/// Gives the number of each of `places`, from lanes that follow each other at the front of `bytes`.
#[inline(always)]
pub(crate) fn each_number<T>(
    lane: &Lane,
    mut bytes: &[u8],
    mut places: impl Iterator<Item = T>,
    mut take: impl FnMut(T, u64),
) {
    // A copy, whose fields stay in registers.
    let (lane, width) = (*lane, usize::from(lane.width).min(8));
    // Most arrays need no more than this loop.
    while !lane.big
        && lane.shift == 0
        && let Some(&word) = bytes.first_chunk()
    {
        let Some(place) = places.next() else { return };
        take(place, lane.extend(u64::from_le_bytes(word)));
        bytes = &bytes[width..];
    }
    for place in places {
        take(place, lane.number_at(bytes));
        bytes = bytes.get(width..).unwrap_or_default();
    }
}

#[cold]
fn padded(bytes: &[u8]) -> [u8; 8] {
    core::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0))
}

/// Fills `cells` from an array, and says whether the lane allows all of it.
#[inline(always)]
pub(crate) fn read_array(lane: &Lane, bytes: &[u8], cells: &mut [Cell]) -> bool {
    let (lane, mut allowed) = (Lane { cell: lane.cell.named(0), ..*lane }, true);
    if lane.plain {
        each_number(&lane, bytes, cells.iter_mut(), |cell, number| *cell = lane.integer(number));
    } else {
        each_number(&lane, bytes, cells.iter_mut(), |cell, number| {
            allowed &= lane.allows(number);
            *cell = lane.cell(number);
        });
    }
    allowed
}
