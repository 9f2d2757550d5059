//! Writing a list of numbers, or of runs a field at a time for a batch of items.

use super::block::Key;
use super::run::{Form, Lane, Layout, Run};
use super::{Rounding, Writer};
use crate::bytecode::fixed::{BATCH_CELLS, Meaning, Number};
use crate::bytecode::{Memory, Step, Stop};
use crate::value::cell::{Cell, GIVEN, Kind, SCRATCH};
use crate::value::store::{Cursor, Store, Values};

/// The fewest items that are worth a batch.
pub(super) const MIN_BATCH: u32 = 8;
/// How many bytes are copied at once.
const STRIDE: usize = 32;

/// The cells of some items, and room for their bytes with a word between each two.
struct Rows<'a> {
    cells: &'a [Cell],
    size: usize,
    bytes: &'a mut [u8],
    width: usize,
}

impl Rows<'_> {
    /// The cell at `index` of each item.
    #[inline(always)]
    fn all(&self, index: usize, holds: impl Fn(&Cell) -> bool) -> bool {
        index < self.size && self.cells.chunks_exact(self.size).all(|item| holds(&item[index]))
    }

    /// Whether the entry at `index` of each item has this key.
    #[inline(never)]
    fn have_key(&self, store: &Store<'_>, index: usize, key: &Key) -> bool {
        let Some(first) = self.cells.get(index + 1).filter(|_| index + 1 < self.size) else {
            return false;
        };
        let (head, source) =
            (first.head(), if first.has(SCRATCH) { store.scratch } else { store.input });
        let is_alike = |item: &[Cell]| {
            let (pair, name) = (&item[index], &item[index + 1]);
            pair.flags == 0
                && name.head() == head
                && key.text.is_short(source, name.a as usize, name.b as usize)
        };
        key.starts(store, &self.cells[index], first)
            && self.cells.chunks_exact(self.size).all(is_alike)
    }

    /// Has `write` change the word at `offset` of each item, given the cell at `index`.
    #[inline(always)]
    fn write(
        &mut self,
        (index, offset): (usize, u8),
        mut write: impl FnMut(&Cell, u64) -> Option<u64>,
    ) -> Option<()> {
        let offset = usize::from(offset);
        (index < self.size && offset + 8 <= self.width).then_some(())?;
        for (item, row) in
            self.cells.chunks_exact(self.size).zip(self.bytes.chunks_exact_mut(self.width))
        {
            let word = row[offset..offset + 8].first_chunk_mut()?;
            *word = write(&item[index], u64::from_le_bytes(*word))?.to_le_bytes();
        }
        Some(())
    }

    #[inline(never)]
    fn write_lane(
        &mut self,
        lane: Lane,
        big: bool,
        mut bits: impl FnMut(&Cell) -> Option<u64>,
    ) -> Option<()> {
        let place = (usize::from(lane.index) + 1, lane.offset);
        let placed = |bits: u64| (bits & lane.ones).rotate_left(lane.low.into()) | lane.constants;
        match (big, lane.shares) {
            (false, 0) if lane.low == 0 && lane.constants == 0 => {
                self.write(place, |cell, _| Some(bits(cell)? & lane.ones))
            }
            (false, _) => {
                self.write(place, |cell, old| Some(old & lane.shares | placed(bits(cell)?)))
            }
            (true, _) => self.write(place, |cell, old| {
                Some(old & lane.shares | placed(bits(cell)?).swap_bytes())
            }),
        }
    }
}

impl Run {
    /// Writes the first items of `list`, which are records of so many `fields`, while they are laid
    /// out alike. It gives the number of the rest, and where they start.
    #[inline(always)]
    pub fn print_many(
        &self,
        w: &mut Writer<'_, '_, '_, '_>,
        mut list: Cell,
        fields: u32,
    ) -> Step<(u32, u32)> {
        while list.a >= MIN_BATCH
            && let Some((count, cells)) = self.print_batch(w, list.named(0), fields)
        {
            (list.a, list.b, w.m.at.pos) =
                (list.a - count as u32, list.b + cells as u32, w.m.at.pos + count);
            w.m.tick_by(count)?;
        }
        Ok((list.a, list.b))
    }

    /// The number of items written, and of their cells.
    #[inline(never)]
    fn print_batch(
        &self,
        w: &mut Writer<'_, '_, '_, '_>,
        list: Cell,
        fields: u32,
    ) -> Option<(usize, usize)> {
        let Writer { m, out, state, .. } = w;
        let tape = m.tape(list).get(list.b as usize..)?;
        let first = tape.first()?.with(list.flags & GIVEN);
        let is_dict = first.kind == Kind::Dict;
        let layout = &self.layouts[usize::from(is_dict)];
        (self.strings.is_empty()
            && self.binds.is_empty()
            && (is_dict || m.knows_name(first, self.last_name)))
        .then_some(())?;
        let (size, width) = (layout.cells + 1, self.width + 8);
        let count = (BATCH_CELLS / size).min(list.a as usize);
        // The items are put together beyond the place that they are then moved to.
        let (end, spare) = (count * self.width + STRIDE, count * width + STRIDE);
        out.reserve(end + spare).ok()?;
        let (memory, len) = out.parts();
        let (place, bytes) = memory.get_mut(*len..*len + end + spare)?.split_at_mut(end);
        let mut rows = Rows { cells: tape.get(..count * size)?, size, bytes, width };
        let header = Cell::new(
            if is_dict { Kind::Dict } else { Kind::Record },
            0,
            fields as usize,
            layout.cells,
        );
        rows.all(0, |cell| cell.head() == header.head() && cell.bits() == header.bits())
            .then_some(())?;
        let store = m.store(list.has(GIVEN));
        layout.keys.iter().all(|(at, key)| rows.have_key(&store, at + 1, key)).then_some(())?;
        self.write_columns(&mut rows, layout, (m, list.flags & GIVEN), &mut state.rounding)?;
        for from in (0..self.width).step_by(STRIDE).rev() {
            let moved =
                if from + STRIDE < self.width || from == 0 { STRIDE } else { self.width - from };
            for row in 0..count {
                let (to, bytes) = (
                    place.get_mut(row * self.width + from..)?,
                    rows.bytes.get(row * width + from..)?,
                );
                match moved {
                    STRIDE => *to.first_chunk_mut::<STRIDE>()? = *bytes.first_chunk()?,
                    _ => to.get_mut(..moved)?.copy_from_slice(bytes.get(..moved)?),
                }
            }
        }
        *len += count * self.width;
        Some((count, count * size))
    }

    #[inline(never)]
    fn write_columns(
        &self,
        rows: &mut Rows<'_>,
        layout: &Layout,
        (m, given): (&Memory<'_, '_>, u8),
        rounding: &mut Rounding,
    ) -> Option<()> {
        for &(offset, word) in &self.words {
            rows.write((0, offset), |_, _| Some(word))?;
        }
        let mut lanes = layout.lanes.iter().zip(&self.forms);
        lanes.try_for_each(|(&lane, (_, form))| {
            let column = Column { lane, big: self.big, given, m };
            match *form {
                Form::Container(..) if lane.shares != 0 => rows
                    .all(usize::from(lane.index) + 1, |cell| lane.plain(cell).is_some())
                    .then_some(()),
                Form::Number(Number { meaning: Meaning::Int, .. }) | Form::Container(..) => {
                    rows.write_lane(lane, self.big, move |cell| lane.plain(cell))
                }
                Form::Number(Number { meaning: Meaning::Bool, range, .. }) if range.least == 0 => {
                    rows.write_lane(lane, self.big, move |cell| lane.plain(cell))
                }
                Form::Number(number) => column.write_number(rows, number, rounding),
                _ => column.write(rows, |cell| form.bits(m, rounding, cell)),
            }
        })
    }
}

/// A lane whose cells are converted.
struct Column<'c, 'a, 'm> {
    lane: Lane,
    big: bool,
    given: u8,
    m: &'c Memory<'a, 'm>,
}

impl Column<'_, '_, '_> {
    #[inline(always)]
    fn write(&self, rows: &mut Rows<'_>, mut bits: impl FnMut(Cell) -> Step<u64>) -> Option<()> {
        let (name, given) = (self.lane.name(), self.given);
        rows.write_lane(
            self.lane,
            self.big,
            #[inline(always)]
            move |cell| (cell.name == name).then(|| bits(cell.named(0).with(given)).ok())?,
        )
    }

    /// Each arm has a loop of its own, in which the meaning is known.
    fn write_number(
        &self,
        rows: &mut Rows<'_>,
        number: Number,
        rounding: &mut Rounding,
    ) -> Option<()> {
        macro_rules! meaning {
            ($meaning:expr) => {
                self.write(
                    rows,
                    #[inline(always)]
                    move |cell| number.meaning($meaning).stored(self.m, rounding, cell),
                )
            };
        }
        match number.meaning {
            Meaning::Float(4) => meaning!(Meaning::Float(4)),
            Meaning::Float(8) => meaning!(Meaning::Float(8)),
            Meaning::Enum(index) => meaning!(Meaning::Enum(index)),
            Meaning::Scaled(scaling) => meaning!(Meaning::Scaled(scaling)),
            Meaning::Mapped(forward, backward) => meaning!(Meaning::Mapped(forward, backward)),
            other => meaning!(other),
        }
    }
}

/// Writes the `word` of each cell, `width` bytes after the last.
#[inline(always)]
fn write_all(
    cells: &[Cell],
    mut room: &mut [u8],
    width: usize,
    mut word: impl FnMut(Cell) -> Option<u64>,
) -> Option<()> {
    for cell in cells {
        *room.first_chunk_mut()? = word(cell.named(0))?.to_le_bytes();
        room = room.get_mut(width..)?;
    }
    Some(())
}

impl Writer<'_, '_, '_, '_> {
    /// Writes the items of a list as numbers.
    #[inline(never)]
    pub(super) fn numbers(&mut self, number: &Number, list: Cell) -> Step {
        let (Self { m, out, state, .. }, width, count) =
            (self, usize::from(number.width), list.a as usize);
        m.tick_by(count)?;
        let items = m.tape(list).get(list.b as usize..list.b as usize + count);
        let has_room = out.reserve(count * width + 8).is_ok();
        let (memory, len) = out.parts();
        let written = items.filter(|_| has_room).and_then(|cells| {
            let (room, Number { bits, range, .. }, given) =
                (memory.get_mut(*len..)?, *number, list.flags & GIVEN);
            match (number.meaning, bits.big) {
                (Meaning::Int, false) => write_all(cells, room, width, |cell| range.allows(cell)),
                (Meaning::Int, true) => {
                    write_all(cells, room, width, |cell| Some(bits.write(range.allows(cell)?)))
                }
                _ => write_all(cells, room, width, |cell| {
                    Some(bits.write(number.stored(m, &mut state.rounding, cell.with(given)).ok()?))
                }),
            }
        });
        if written.is_some() {
            (*len, m.at.pos) = (*len + count * width, m.at.pos + count);
            return Ok(());
        }
        let mut cursor = Cursor::new(list);
        while let Some(item) = cursor.next(m) {
            let word = number.bits.write(number.stored(m, &mut state.rounding, item)?);
            out.extend(&word.to_le_bytes()[..width]).map_err(|_| Stop::GiveUp)?;
            m.at.pos += 1;
        }
        Ok(())
    }
}
