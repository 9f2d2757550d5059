//! Telling a visitor of records, with no cells in between.

use super::fit::Reader;
use crate::program::template::{Case, Content, Form, Piece, Template};
use crate::run::parse::lanes::{array, run_bytes};
use crate::value::cell::{Cell, Kind};
use crate::value::store::Store;
use crate::value::visitor::{Container, Visitor, tell_scalar};

/// Tells of up to `most` records from `pos` on, and gives their number and where they end.
#[inline(never)]
pub(super) fn tell_records(
    template: &Template,
    store: &Store<'_>,
    (mut pos, end): (usize, usize),
    most: usize,
    visitor: &mut impl Visitor,
) -> (usize, usize) {
    let mut reader = Reader::new(store.input, end);
    for count in 0..most {
        let Some((case, _)) = reader.fit(template, pos) else { return (count, pos) };
        pos = reader.tell(case, store, pos, visitor);
    }
    (most, pos)
}

impl Piece {
    #[inline(always)]
    fn tell_ends(&self, visitor: &mut impl Visitor) {
        (0..self.closes).for_each(|_| visitor.close());
    }
}

impl Reader<'_> {
    /// Tells of the record at `pos`, and gives where it ends.
    #[inline(always)]
    fn tell(
        &mut self,
        case: &Case,
        store: &Store<'_>,
        mut pos: usize,
        visitor: &mut impl Visitor,
    ) -> usize {
        let mut stretch = &case.stretch;
        loop {
            let bytes = run_bytes(self.input, pos, &mut self.spare);
            for piece in &stretch.pieces {
                let Piece { lane, name, .. } = piece;
                if let Form::Int = piece.form {
                    visitor.int(name, lane.exact(lane.number_in(bytes)));
                } else if let Form::Open(_) = piece.form {
                    let is_list = lane.cell.kind == Kind::List;
                    visitor.open(name, if is_list { Container::List } else { Container::Record });
                } else {
                    tell_scalar(store, name, piece.read(bytes, pos), visitor);
                }
                piece.tell_ends(visitor);
            }
            pos += usize::from(stretch.width);
            if let Some(tail) = &stretch.tail {
                let (Piece { lane, name, .. }, count) =
                    (&tail.piece, self.measures.get(tail.measure));
                if let Content::List { .. } = tail.content {
                    visitor.open(name, Container::List);
                    for number in
                        array(lane, self.input.get(pos..).unwrap_or_default(), count as usize)
                    {
                        if lane.cell.kind == Kind::Int {
                            visitor.int("", lane.exact(number));
                        } else {
                            tell_scalar(store, "", lane.cell(number), visitor);
                        }
                    }
                    visitor.close();
                } else {
                    tell_scalar(
                        store,
                        name,
                        Cell { a: pos as u32, b: count, ..lane.cell },
                        visitor,
                    );
                }
                tail.piece.tell_ends(visitor);
                pos += count as usize * usize::from(tail.unit);
            }
            let Some(next) = &stretch.next else { return pos };
            stretch = next;
        }
    }
}
