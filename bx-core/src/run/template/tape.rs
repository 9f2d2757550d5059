//! Putting records on the tape.

use super::read::{Sink, read_records};
use crate::program::fused::RunBytes;
use crate::program::linear::Measures;
use crate::program::template::{Content, Form, Stretch, Tail, Template};
use crate::run::parse::lanes::read_array;
use crate::value::cell::{Cell, Kind};
use crate::workspace::Entry;
use crate::{Buffer, Workspace};

/// Parses up to `most` records in a span of the input, and gives their number and where they end.
#[inline(never)]
pub(super) fn parse_records(
    template: &Template,
    input: &[u8],
    span: (usize, usize),
    most: usize,
    tape: &mut Buffer<'_, Cell>,
) -> (usize, usize) {
    read_records::<false>(
        template,
        input,
        span,
        most,
        &mut Filler { input, start: 0, next: 0, tape },
    )
}

/// Likewise, with an entry like `model` in the trace for each.
#[inline(never)]
pub(super) fn trace_records(
    template: &Template,
    input: &[u8],
    span: (usize, usize),
    most: usize,
    workspace: &mut Workspace<'_>,
    model: Entry,
) -> (usize, usize) {
    let filler = Filler { input, start: 0, next: 0, tape: &mut workspace.cells };
    read_records::<false>(
        template,
        input,
        span,
        most,
        &mut Tracer { filler, trace: &mut workspace.trace, model },
    )
}

struct Tracer<'a, 'm> {
    filler: Filler<'a, 'm>,
    trace: &'a mut Buffer<'m, Entry>,
    model: Entry,
}

impl Sink for Tracer<'_, '_> {
    #[inline(always)]
    fn begin(&mut self, cells: usize) -> bool {
        self.trace.reserve(1).is_ok() && self.filler.begin(cells)
    }

    #[inline(always)]
    fn stretch(&mut self, stretch: &Stretch, bytes: &RunBytes, pos: usize) {
        self.filler.stretch(stretch, bytes, pos);
    }

    #[inline(always)]
    fn tail(&mut self, tail: &Tail, measures: &Measures, pos: usize, text: &str) {
        self.filler.tail(tail, measures, pos, text);
    }

    #[inline(always)]
    fn end(&mut self, start: usize, end: usize) {
        let (Filler { tape, start: first, .. }, next) = (&self.filler, self.trace.len() as u32 + 1);
        let cell = tape.at(*first).lift(*first).0;
        // There is room, which `begin` made.
        let _ = self.trace.push(Entry {
            cell,
            start: start as u32,
            end: end as u32,
            next,
            ..self.model
        });
    }
}

struct Filler<'a, 'm> {
    input: &'a [u8],
    tape: &'a mut Buffer<'m, Cell>,
    /// The indices of the record's first cell, and of the one to fill next.
    start: usize,
    next: usize,
}

impl Sink for Filler<'_, '_> {
    #[inline(always)]
    fn begin(&mut self, cells: usize) -> bool {
        (self.start, self.next) = (self.tape.len(), self.tape.len());
        self.tape.reserve(cells).map(|()| self.tape.truncate(self.start + cells)).is_ok()
    }

    #[inline(always)]
    fn stretch(&mut self, stretch: &Stretch, bytes: &RunBytes, pos: usize) {
        let Some(cells) =
            self.tape.memory_mut().get_mut(self.next..self.next + stretch.pieces.len())
        else {
            return;
        };
        self.next += cells.len();
        for (piece, cell) in stretch.pieces.iter().zip(cells) {
            let integer = |number| Cell { kind: Kind::Int, ..piece.lane.integer(number) };
            if piece.is_little {
                *cell = integer(piece.little(bytes));
            } else if piece.opens {
                *cell = piece.lane.cell;
            } else if let Form::Big = piece.form {
                *cell = integer(piece.big(bytes));
            } else {
                *cell = piece.read(bytes, pos);
            }
        }
    }

    #[inline(always)]
    fn tail(&mut self, tail: &Tail, measures: &Measures, pos: usize, _: &str) {
        let (lane, count, cells) =
            (&tail.piece.lane, measures.get(tail.measure), self.tape.memory_mut());
        let Some([cell, rest @ ..]) = cells.get_mut(self.next..) else { return };
        self.next += 1;
        let Content::List { .. } = tail.content else {
            return *cell = Cell { a: pos as u32, b: count, ..lane.cell };
        };
        *cell = Cell::new(Kind::List, 0, count as usize, count as usize).named(lane.cell.name);
        let items = rest.get_mut(..count as usize).unwrap_or_default();
        read_array(lane, self.input.get(pos..).unwrap_or_default(), items);
        self.next += items.len();
        for header in &tail.around {
            cells
                .get_mut(self.start + header.of(measures) as usize)
                .into_iter()
                .for_each(|cell| cell.b += count);
        }
    }
}
