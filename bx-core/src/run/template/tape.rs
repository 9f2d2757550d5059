//! Putting records on the tape.

use super::fit::Reader;
use crate::Buffer;
use crate::program::fused::RunBytes;
use crate::program::template::{Case, Content, Form, Piece, Stretch, Template};
use crate::run::parse::lanes::{read_array, run_bytes};
use crate::value::cell::{Cell, Kind};

/// Parses up to `most` records from `pos` on, and gives their number and where they end.
#[inline(never)]
pub(super) fn parse_records(
    template: &Template,
    input: &[u8],
    (mut pos, end): (usize, usize),
    most: usize,
    tape: &mut Buffer<'_, Cell>,
) -> (usize, usize) {
    let mut reader = Reader::new(input, end);
    for count in 0..most {
        let Some((case, items)) = reader.fit(template, pos) else { return (count, pos) };
        let Ok(cells) = tape.grow(case.cells + items) else { return (count, pos) };
        if case.flat {
            case.stretch.fill(run_bytes(input, pos, &mut reader.spare), pos, cells);
            pos += usize::from(case.stretch.width);
        } else {
            pos = reader.fill(case, pos, cells);
        }
    }
    (most, pos)
}

impl Stretch {
    #[inline(always)]
    fn fill(&self, bytes: &RunBytes, pos: usize, cells: &mut [Cell]) {
        for (piece, cell) in self.pieces.iter().zip(cells) {
            let integer = |number| Cell { kind: Kind::Int, ..piece.lane.integer(number) };
            if piece.is_little {
                *cell = integer(piece.little(bytes));
            } else if piece.opens {
                *cell = piece.lane.cell;
            } else if let Form::Big = piece.form {
                *cell = integer(piece.big(bytes));
            } else {
                piece.put(bytes, pos, cell);
            }
        }
    }
}

impl Piece {
    #[inline(never)]
    fn put(&self, bytes: &RunBytes, pos: usize, cell: &mut Cell) {
        *cell = self.read(bytes, pos);
    }
}

impl Reader<'_, false> {
    /// Fills `cells` from the record at `pos`, and gives where that ends.
    #[inline(never)]
    fn fill(&mut self, case: &Case, mut pos: usize, cells: &mut [Cell]) -> usize {
        let (mut stretch, mut len) = (&case.stretch, 0);
        loop {
            let bytes = run_bytes(self.input, pos, &mut self.spare);
            stretch.fill(bytes, pos, cells.get_mut(len..).unwrap_or_default());
            (len, pos) = (len + stretch.pieces.len(), pos + usize::from(stretch.width));
            if let Some(tail) = &stretch.tail
                && let Some([cell, items @ ..]) = cells.get_mut(len..)
            {
                let (lane, count) = (&tail.piece.lane, self.measures.get(tail.measure) as usize);
                len += 1;
                if let Content::List { .. } = tail.content {
                    *cell = Cell::new(Kind::List, 0, count, count).named(lane.cell.name);
                    let items = items.get_mut(..count).unwrap_or_default();
                    read_array(lane, self.input.get(pos..).unwrap_or_default(), items);
                    for header in &tail.around {
                        let header = cells.get_mut(header.of(&self.measures) as usize);
                        header.into_iter().for_each(|cell| cell.b += count as u32);
                    }
                    len += count;
                } else {
                    *cell = Cell { a: pos as u32, b: count as u32, ..lane.cell };
                }
                pos += count * usize::from(tail.unit);
            }
            let Some(next) = &stretch.next else { return pos };
            stretch = next;
        }
    }
}
