//! Telling a visitor of records, with no cells in between.

use super::fit::Reader;
use crate::program::fused::RunBytes;
use crate::program::template::{Case, Content, Form, Piece, Stretch, Template};
use crate::run::parse::lanes::{each_number, run_bytes};
use crate::value::cell::{Cell, Kind};
use crate::value::store::Store;
use crate::value::visitor::{Container, Visitor, tell_scalar};
use crate::wire::float;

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
        if case.flat {
            case.stretch.tell(store, run_bytes(store.input, pos, &mut reader.spare), pos, visitor);
            pos += usize::from(case.stretch.width);
        } else {
            pos = reader.tell(case, store, pos, visitor);
        }
    }
    (most, pos)
}

impl Piece {
    #[inline(always)]
    fn tell_ends(&self, visitor: &mut impl Visitor) {
        (0..self.closes).for_each(|_| visitor.close());
    }
}

impl Stretch {
    #[inline(always)]
    fn tell(&self, store: &Store<'_>, bytes: &RunBytes, pos: usize, visitor: &mut impl Visitor) {
        for piece in &self.pieces {
            let Piece { lane, name, .. } = piece;
            if piece.is_little {
                visitor.int(name, lane.exact(piece.little(bytes)));
            } else if piece.opens {
                let is_list = lane.cell.kind == Kind::List;
                visitor.open(name, if is_list { Container::List } else { Container::Record });
            } else if let Form::Big = piece.form {
                visitor.int(name, lane.exact(piece.big(bytes)));
            } else if let Form::Single = piece.form {
                visitor.float(name, f64::from_bits(float::widen(lane.number_in(bytes), 4)));
            } else {
                tell_scalar(store, name, piece.read(bytes, pos), visitor);
            }
            piece.tell_ends(visitor);
        }
    }
}

impl Reader<'_, true> {
    /// Tells of the record at `pos`, and gives where it ends.
    #[inline(never)]
    fn tell(
        &mut self,
        case: &Case,
        store: &Store<'_>,
        mut pos: usize,
        visitor: &mut impl Visitor,
    ) -> usize {
        let mut stretch = &case.stretch;
        loop {
            stretch.tell(store, run_bytes(self.input, pos, &mut self.spare), pos, visitor);
            pos += usize::from(stretch.width);
            if let Some(tail) = &stretch.tail {
                let (Piece { lane, name, .. }, count) =
                    (&tail.piece, self.measures.get(tail.measure));
                let rest = self.input.get(pos..).unwrap_or_default();
                if let Content::List { .. } = tail.content {
                    visitor.open(name, Container::List);
                    if lane.cell.kind == Kind::Int {
                        each_number(lane, rest, 0..count, |_, number| {
                            visitor.int("", lane.exact(number))
                        });
                    } else {
                        each_number(lane, rest, 0..count, |_, number| {
                            tell_scalar(store, "", lane.cell(number), visitor)
                        });
                    }
                    visitor.close();
                } else if lane.cell.kind == Kind::Text
                    && (self.text.as_ptr(), self.text.len()) == (rest.as_ptr(), count as usize)
                {
                    visitor.text(name, self.text);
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
