//! Putting records on the tape.

use super::fit::Reader;
use crate::Buffer;
use crate::program::template::{Case, Content, Form, MAX_NESTING, Template};
use crate::run::parse::lanes::{array, run_bytes};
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
        pos = reader.fill(case, pos, cells);
    }
    (most, pos)
}

impl Reader<'_> {
    /// Fills `cells` from the record at `pos`, and gives where that ends.
    #[inline(always)]
    fn fill(&mut self, case: &Case, mut pos: usize, cells: &mut [Cell]) -> usize {
        let (mut stretch, mut len, mut open) = (&case.stretch, 0, [0; MAX_NESTING]);
        loop {
            let bytes = run_bytes(self.input, pos, &mut self.spare);
            for (piece, cell) in stretch.pieces.iter().zip(cells.get_mut(len..).unwrap_or_default())
            {
                if let Form::Int = piece.form {
                    *cell = piece.lane.integer(piece.lane.number_in(bytes));
                } else if let Form::Open(nesting) = piece.form {
                    (*cell, open[usize::from(nesting) % MAX_NESTING]) = (piece.lane.cell, len);
                } else {
                    *cell = piece.read(bytes, pos);
                }
                len += 1;
            }
            pos += usize::from(stretch.width);
            if let Some(tail) = &stretch.tail
                && let Some([cell, items @ ..]) = cells.get_mut(len..)
            {
                let (lane, count) = (&tail.piece.lane, self.measures.get(tail.measure) as usize);
                len += 1;
                if let Content::List { .. } = tail.content {
                    *cell = Cell::new(Kind::List, 0, count, count).named(lane.cell.name);
                    let numbers = array(lane, self.input.get(pos..).unwrap_or_default(), count);
                    numbers
                        .zip(items)
                        .for_each(|(number, item)| *item = lane.cell(number).named(0));
                    for &header in open.iter().take(tail.nesting.into()) {
                        cells.get_mut(header).into_iter().for_each(|cell| cell.b += count as u32);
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
