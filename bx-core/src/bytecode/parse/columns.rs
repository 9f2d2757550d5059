//! Reading a list of runs a field at a time, for a batch of items.

use super::Reader;
use super::run::{Conversion, Lane, Run};
use crate::bytecode::fixed::{BATCH_CELLS, Meaning};
use crate::bytecode::lookup::Enums;
use crate::bytecode::{Memory, Step};
use crate::context::Source;
use crate::value::cell::{Cell, Kind};

/// The bytes of some items, with at least eight more after them.
#[derive(Clone, Copy)]
struct Rows<'a> {
    bytes: &'a [u8],
    width: usize,
    /// The cells of each.
    cells: usize,
}

impl Rows<'_> {
    /// The eight bytes at `offset` of each.
    #[inline(always)]
    fn words(self, offset: u8) -> impl Iterator<Item = u64> {
        let mut at = usize::from(offset);
        core::iter::from_fn(move || {
            let word = self.bytes.get(at..at + 8)?.first_chunk()?;
            at += self.width;
            Some(u64::from_le_bytes(*word))
        })
    }

    /// Has `fill` make the cell at `index` of each item from the word at `offset`.
    #[inline(always)]
    fn fill(
        self,
        cells: &mut [Cell],
        (mut index, offset): (usize, u8),
        fill: impl Fn(&mut Cell, u64),
    ) {
        let (mut at, Some(last)) = (usize::from(offset), self.bytes.len().checked_sub(8)) else {
            return;
        };
        while let Some(cell) = cells.get_mut(index).filter(|_| at <= last) {
            fill(
                cell,
                u64::from_le_bytes(self.bytes[at..].first_chunk().copied().unwrap_or_default()),
            );
            (index, at) = (index + self.cells, at + self.width);
        }
    }

    #[inline(never)]
    fn read_lane(self, cells: &mut [Cell], index: usize, lane: Lane, big: bool) {
        let (place, name) = ((index, lane.offset), lane.cell.name);
        match (lane, big) {
            (Lane { ones: 0, flip, less: 0, .. }, _) => {
                let constant = Cell { a: flip as u32, b: (flip >> 32) as u32, ..lane.cell };
                cells.iter_mut().skip(index).step_by(self.cells).for_each(|cell| *cell = constant);
            }
            (
                Lane { low: 0, flip: 0, less: 0, cell: Cell { kind: Kind::Int, .. }, ones, .. },
                false,
            ) => self.fill(cells, place, |cell, word| {
                *cell = Cell::word(word & ones, false).named(name)
            }),
            (_, false) => self.fill(cells, place, |cell, word| lane.fill(cell, word)),
            (_, true) => self.fill(cells, place, |cell, word| lane.fill(cell, word.swap_bytes())),
        }
    }

    /// Converts the cell at `index` of each item, and says how many came before one that fails.
    #[inline(always)]
    fn convert(
        self,
        cells: &mut [Cell],
        index: usize,
        conversion: &Conversion,
        (source, start): (Source, usize),
        enums: &Enums,
    ) -> usize {
        let (mut count, mut index) = (0, index);
        while let Some(cell) = cells.get_mut(index) {
            let offset = count * self.width;
            let bytes = self.bytes.get(offset..).unwrap_or_default();
            if conversion.apply(cell, bytes, (source, start + offset), enums).is_none() {
                break;
            }
            (count, index) = (count + 1, index + self.cells);
        }
        count
    }
}

impl Run {
    /// Reads up to `most` items, and says how many. It leaves the last few of the source, and all
    /// from the first that fails.
    #[inline(always)]
    pub fn read_many(&self, r: &mut Reader<'_, '_, '_>, most: usize) -> Step<usize> {
        let (mut count, mut batch) = (0, 16);
        while count < most {
            let read = self.read_batch(&mut r.m, batch.min(most - count));
            count += read;
            r.m.tick_by(read)?;
            if read < batch {
                break;
            }
            // A list that ends early wastes the rest of its batch, so the first are small.
            batch = (batch * 4).min(BATCH_CELLS / self.lanes.len()).max(1);
        }
        Ok(count)
    }

    #[inline(never)]
    fn read_batch(&self, m: &mut Memory<'_, '_>, most: usize) -> usize {
        let Memory { input, scratch, cells, at, bytecode, .. } = m;
        let source = if at.source == Source::Scratch { scratch.memory() } else { *input };
        let (bytes, index) = (source.get(at.pos..).unwrap_or_default(), cells.len());
        let room = (at.end - at.pos).min(bytes.len().saturating_sub(8));
        let mut count = if most * self.width <= room { most } else { room / self.width };
        let rows = Rows { bytes, width: self.width, cells: self.lanes.len() };
        for check in &self.checks {
            let words = rows.words(check.offset).take(count);
            count = words.take_while(|&word| check.range.has_bits(check.bits.read(word))).count();
        }
        let Ok(made) = cells.grow(count * rows.cells) else { return 0 };
        for (index, lane) in self.lanes.iter().enumerate() {
            rows.read_lane(made, index, *lane, self.big);
        }
        for (index, conversion) in &self.conversions {
            let (start, enums) = ((at.source, at.pos), &bytecode.enums);
            let single = &Conversion::Number(Meaning::Float(4));
            count = count.min(match conversion {
                Conversion::Number(Meaning::Float(4)) => {
                    rows.convert(made, *index, single, start, enums)
                }
                _ => rows.convert(made, *index, conversion, start, enums),
            });
        }
        cells.truncate(index + count * rows.cells);
        at.pos += count * self.width;
        count
    }
}
