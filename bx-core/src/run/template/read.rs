//! Reading records into a sink: the tape, or a visitor.

use super::fit::Checker;
use crate::program::fused::RunBytes;
use crate::program::linear::Measures;
use crate::program::template::{Form, Piece, Stretch, Tail, Template};
use crate::run::parse::lanes::run_bytes;
use crate::run::parse::window::before_nul;
use crate::value::cell::Cell;

/// Takes the parts of records that have been checked. `pos` is where a part starts in the input.
pub(super) trait Sink {
    /// Starts a record of so many cells, if there is room for it.
    fn begin(&mut self, cells: usize) -> bool;
    fn stretch(&mut self, stretch: &Stretch, bytes: &RunBytes, pos: usize);
    /// `text` is some of the input, perhaps this tail.
    fn tail(&mut self, tail: &Tail, measures: &Measures, pos: usize, text: &str);
    /// Ends the record that lies between two positions.
    fn end(&mut self, _start: usize, _end: usize) {}
}

/// Reads up to `most` records from `pos` on, and gives their number and where they end.
/// `TEXT` says that the sink has a use for text.
#[inline(always)]
pub(super) fn read_records<const TEXT: bool>(
    template: &Template,
    input: &[u8],
    (mut pos, end): (usize, usize),
    most: usize,
    sink: &mut impl Sink,
) -> (usize, usize) {
    let (mut checker, mut spare) = (Checker::<TEXT>::new(input, end), [0; _]);
    for count in 0..most {
        let mut bytes = run_bytes(input, pos, &mut spare);
        let found = checker.fit(template, bytes, pos);
        let Some((case, _)) = found.filter(|(case, items)| sink.begin(case.cells + items)) else {
            return (count, pos);
        };
        let (mut stretch, start) = (&case.stretch, pos);
        loop {
            sink.stretch(stretch, bytes, pos);
            pos += usize::from(stretch.width);
            if case.flat {
                break;
            }
            if let Some(tail) = &stretch.tail {
                sink.tail(tail, &checker.measures, pos, checker.text);
                pos += checker.measures.get(tail.measure) as usize * usize::from(tail.unit);
            }
            let Some(next) = &stretch.next else { break };
            (stretch, bytes) = (next, run_bytes(input, pos, &mut spare));
        }
        sink.end(start, pos);
    }
    (most, pos)
}

impl Piece {
    #[inline(always)]
    pub(super) fn little(&self, bytes: &RunBytes) -> u64 {
        self.lane.extend(u64::from_le_bytes(self.lane.bytes_in(bytes)))
    }

    #[inline(always)]
    pub(super) fn big(&self, bytes: &RunBytes) -> u64 {
        let word = u64::from_be_bytes(self.lane.bytes_in(bytes));
        self.lane.extend(word.wrapping_shr(self.lane.shift.into()))
    }

    /// Its cell, in the stretch at `pos`. This is kept out of the sinks' loops, which take the
    /// commonest forms themselves.
    #[inline(never)]
    pub(super) fn read(&self, bytes: &RunBytes, pos: usize) -> Cell {
        let lane = &self.lane;
        match &self.form {
            Form::Little | Form::Big | Form::Single | Form::Number => {
                lane.cell(lane.number_in(bytes))
            }
            Form::Open | Form::Constant => lane.cell,
            Form::String { padded } => {
                let (offset, width) = (usize::from(lane.offset), usize::from(lane.width));
                let own = bytes.get(offset..offset + width).unwrap_or_default();
                let len = if *padded { before_nul(own, 1) } else { width };
                Cell { a: (pos + offset) as u32, b: len as u32, ..lane.cell }
            }
            Form::Enum { names, .. } => {
                let number = lane.number_in(bytes);
                let name = names.iter().find(|name| name.0 == number);
                name.map_or_else(|| lane.integer(number), |name| name.1.named(lane.cell.name))
            }
        }
    }
}
