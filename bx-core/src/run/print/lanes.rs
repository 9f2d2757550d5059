//! Writing the numbers of a run. Each function gives none if a value does not suit its lane exactly.

use crate::program::fused::{Lane, MAX_RUN, Run, RunBytes, Source};
use crate::program::node::NONE;
use crate::run::edit::Like;
use crate::value::cell::{Cell, Kind, NEGATIVE};
use crate::wire::float;
use crate::workspace::Slot;

impl Lane {
    #[inline(always)]
    pub(crate) fn number_for(&self, value: &Cell) -> Option<u64> {
        let bits = value.bits();
        match self.cell.kind {
            _ if value.kind != self.cell.kind => None,
            Kind::Float => float::narrow_exactly(bits, self.width),
            _ => (self.allows(bits)
                && value.flags & NEGATIVE == self.cell.flags & (bits >> 63) as u8)
                .then_some(bits),
        }
    }

    /// The number in its place among the lane's eight bytes.
    #[inline(always)]
    pub(crate) const fn place(&self, number: u64) -> u64 {
        (number & self.mask).wrapping_shl(self.shift as u32)
    }

    #[inline(always)]
    pub(crate) const fn bytes(&self, word: u64) -> [u8; 8] {
        if self.big { word.to_be_bytes() } else { word.to_le_bytes() }
    }
}

/// Writes a run into `room`, which is at `start` of the output, and fills its slots.
#[inline(always)]
pub(super) fn write(
    run: &Run,
    lanes: &[Lane],
    fields: &[Cell],
    room: &mut RunBytes,
    start: usize,
    slots: &mut [Slot],
) -> Option<()> {
    let mut put = |lane: &Lane, word: u64| {
        room[usize::from(lane.offset) & MAX_RUN..][..8].copy_from_slice(&lane.bytes(word))
    };
    let number =
        |lane: &Lane, field: &Cell| lane.number_for(field).filter(|_| field.name == lane.cell.name);
    if run.plain {
        return lanes.iter().zip(fields).try_for_each(|(lane, field)| {
            number(lane, field).map(|number| put(lane, lane.place(number)))
        });
    }
    let (mut fields, mut word) = (fields.iter(), 0);
    for lane in lanes {
        let number = match lane.source {
            Source::Field => number(lane, fields.next()?)?,
            Source::Fixed => lane.lo,
            Source::Blank => 0,
        };
        word = lane.place(number) | if lane.packed { word } else { 0 };
        put(lane, word);
        if lane.slot != NONE {
            let cell = if lane.source == Source::Blank { Cell::UNKNOWN } else { lane.cell(number) };
            let start = start + usize::from(lane.offset);
            *slots.get_mut(usize::from(lane.slot))? = Slot {
                cell,
                entry: Like::NONE.pack(),
                start,
                end: start + usize::from(lane.width),
            };
        }
    }
    Some(())
}

/// Writes one lane after another.
#[inline(always)]
pub(crate) fn write_array(lane: &Lane, items: &[Cell], room: &mut [u8]) -> Option<()> {
    for (index, item) in items.iter().enumerate() {
        *room.get_mut(index * usize::from(lane.width)..)?.first_chunk_mut()? =
            lane.bytes(lane.place(lane.number_for(item)?));
    }
    Some(())
}

/// Fills in a blank lane at the front of `bytes`, and leaves the bits around it.
#[inline(always)]
pub(crate) fn write_over(lane: &Lane, number: u64, bytes: &mut [u8]) -> Option<()> {
    // A size is below 2^63, and a checksum's lane has no sign.
    (lane.cell.kind == Kind::Int && lane.allows(number)).then_some(())?;
    let new = lane.bytes(lane.place(number));
    // Byte by byte: a wider load would wait for all the stores that it overlaps.
    match (lane.width, bytes) {
        (1, [only, ..]) => *only |= new[0],
        (2, [first, second, ..]) => (*first, *second) = (*first | new[0], *second | new[1]),
        (width, bytes) => {
            bytes.iter_mut().zip(new).take(width.into()).for_each(|(byte, new)| *byte |= new)
        }
    }
    Some(())
}
