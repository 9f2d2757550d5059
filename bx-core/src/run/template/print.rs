//! Printing records whose cells lie in the order of a template's pieces.

use super::fit::all_allow;
use crate::program::fused::{MAX_RUN, RunBytes};
use crate::program::linear::Measures;
use crate::program::template::{Case, Content, Form, Formula, Piece, Stretch, Tail, Template};
use crate::run::print::lanes::{write_array, write_over};
use crate::value::cell::{Cell, GIVEN, Kind, LINK};
use crate::value::store::{Store, Values};
use crate::{Buffer, Encoding};

/// Prints up to `most` records from the cell `at` on, and gives their number and the cell after.
/// The store's pool must be the program's.
#[inline(never)]
pub(super) fn print_records(
    template: &Template,
    store: &Store<'_>,
    mut at: usize,
    most: usize,
    out: &mut Buffer<'_>,
) -> (usize, usize) {
    let mut measures = Measures::default();
    'records: for count in 0..most {
        let cells = store.cells.get(at..).unwrap_or_default();
        for case in template.cases_of(store, cells) {
            if let Some(used) = case.print(store, cells, &mut measures, out) {
                at += used;
                continue 'records;
            }
        }
        return (count, at);
    }
    (most, at)
}

impl Template {
    #[inline(always)]
    fn cases_of(&self, store: &Store<'_>, cells: &[Cell]) -> &[Case] {
        let Some((index, shift, piece)) = &self.key_piece else { return &self.cases };
        let key = cells.get(*index).and_then(|cell| match piece.form {
            _ if !cell.is_string() => Some(cell.a as u8),
            Form::String { .. } => store.string(*cell).first().copied(),
            _ => piece.enum_number(store, cell).map(|number| number as u8),
        });
        key.map_or(&[], |key| self.cases_for(key.wrapping_shl((*shift).into())))
    }
}

impl Case {
    /// Appends the record at the front of `cells`, and gives how many it took.
    #[inline(always)]
    fn print(
        &self,
        store: &Store<'_>,
        cells: &[Cell],
        measures: &mut Measures,
        out: &mut Buffer<'_>,
    ) -> Option<usize> {
        let (printing, start) = (self.printing.as_ref()?, out.len());
        let (mut stretch, mut used, mut len) = (&self.stretch, 0, start);
        loop {
            let room = out.room(len, size_of::<RunBytes>())?.first_chunk_mut()?;
            stretch.print(store, cells.get(used..)?, room)?;
            (used, len) = (used + stretch.pieces.len(), len + usize::from(stretch.width));
            if self.flat {
                break;
            }
            for (measure, lane) in &stretch.measures {
                if lane.source == crate::program::fused::Source::Field {
                    measures.set(*measure, lane.number_in(room) as u32);
                }
            }
            if let Some(tail) = &stretch.tail {
                let (count, items) = tail.print(store, cells.get(used..)?, out, len)?;
                measures.set(tail.measure, count);
                (used, len) = (used + 1 + items, len + count as usize * usize::from(tail.unit));
            }
            if let Some(next) = &stretch.next {
                stretch = next;
                continue;
            }
            let record = out.memory_mut().get_mut(start..len)?;
            for field in &printing.derived {
                let number = field.wanted(record, measures)?;
                write_over(&field.lane, number, record.get_mut(field.at.of(measures) as usize..)?)?;
                if let Formula::Quotient(_, Some(measure)) = field.formula {
                    measures.set(measure, number as u32);
                }
            }
            printing.zeros.iter().all(|zero| zero.of(measures) == 0).then_some(())?;
            break;
        }
        out.truncate(len);
        Some(used)
    }
}

impl Stretch {
    #[inline(always)]
    fn print(&self, store: &Store<'_>, cells: &[Cell], room: &mut RunBytes) -> Option<()> {
        const SHORT: usize = 32;
        room[..SHORT].copy_from_slice(&self.background[..SHORT]);
        if usize::from(self.width) > SHORT {
            *room = self.background;
        }
        let mut word = 0;
        for (piece, cell) in self.pieces.iter().zip(cells.get(..self.pieces.len())?) {
            let (lane, own) = (&piece.lane, &piece.lane.cell);
            let number = if let Form::Int = piece.form {
                lane.integer_for(cell)?
            } else if let Form::Open(_) = piece.form {
                let is_named = own.name == 0 || own.name == cell.name;
                ((cell.kind, cell.flags, cell.a) == (own.kind, 0, own.a) && is_named)
                    .then_some(())?;
                continue;
            } else {
                let Some(number) = piece.print(store, cell, room)? else { continue };
                number
            };
            word = word & piece.shared | piece.background | lane.place(number);
            room[usize::from(lane.offset) & MAX_RUN..][..8].copy_from_slice(&lane.bytes(word));
        }
        all_allow(&self.guards, room).then_some(())
    }
}

/// Whether a cell has a piece's name, and its text or children lie in its own store.
#[inline(always)]
const fn stands_for(cell: &Cell, piece: &Piece) -> bool {
    cell.name == piece.lane.cell.name && !cell.has(GIVEN | LINK)
}

impl Piece {
    /// The number to write for a rarer form, unless it has none or has written its bytes itself.
    #[inline(always)]
    fn print(&self, store: &Store<'_>, cell: &Cell, room: &mut RunBytes) -> Option<Option<u64>> {
        let lane = &self.lane;
        stands_for(cell, self).then_some(())?;
        match self.form {
            Form::Constant => store.equal_scalars(lane.cell, *cell).then_some(None),
            Form::String { padded } => {
                let (bytes, width) = (store.string(*cell), usize::from(lane.width));
                let fits = if padded {
                    bytes.len() <= width && !bytes.contains(&0)
                } else {
                    bytes.len() == width
                };
                (fits && cell.kind == lane.cell.kind).then_some(())?;
                room.get_mut(lane.offset.into()..)?.get_mut(..bytes.len())?.copy_from_slice(bytes);
                Some(None)
            }
            Form::Enum { .. } => {
                self.enum_number(store, cell).filter(|&number| lane.allows(number)).map(Some)
            }
            _ => lane.number_for(cell).map(Some),
        }
    }

    fn enum_number(&self, store: &Store<'_>, cell: &Cell) -> Option<u64> {
        let Form::Enum { names, open } = &self.form else { return None };
        if cell.kind == Kind::Int {
            let is_free = |number: &u64| *open && names.iter().all(|name| name.0 != *number);
            return self.lane.number_for(cell).filter(is_free);
        }
        let is_it = |name: &&(u64, Cell)| name.1.b == cell.b && store.equal_scalars(name.1, *cell);
        names.iter().find(is_it).map(|name| name.0)
    }
}

impl Tail {
    /// Writes the first of `cells` at `len`, and gives its count and how many items follow it.
    #[inline(always)]
    fn print(
        &self,
        store: &Store<'_>,
        cells: &[Cell],
        out: &mut Buffer<'_>,
        len: usize,
    ) -> Option<(u32, usize)> {
        let (cell, items) =
            cells.split_first().filter(|(cell, _)| stands_for(cell, &self.piece))?;
        if let Content::List { min, max } = self.content {
            (cell.kind == Kind::List && (min..=max).contains(&cell.a)).then_some(())?;
            let items = items.get(..cell.a as usize)?;
            let room = out.room(len, items.len() * usize::from(self.unit) + 8)?;
            return write_array(&self.piece.lane, items, room).map(|()| (cell.a, items.len()));
        }
        let bytes = store.string(*cell);
        let is_encoded = matches!(self.content, Content::Bytes | Content::Text(Encoding::Utf8));
        (cell.kind == self.piece.lane.cell.kind && (is_encoded || bytes.is_ascii()))
            .then_some(())?;
        out.room(len, bytes.len())?.copy_from_slice(bytes);
        Some((bytes.len() as u32, 0))
    }
}
