//! Telling a visitor of records, with no cells in between.

use super::read::{Sink, read_records};
use crate::program::fused::RunBytes;
use crate::program::linear::Measures;
use crate::program::template::{Content, Form, Piece, Stretch, Tail, Template};
use crate::run::parse::lanes::each_number;
use crate::value::cell::{Cell, Kind};
use crate::value::store::Store;
use crate::value::visitor::{Container, Visitor, tell_scalar};
use crate::wire::float;

/// Tells of up to `most` records in a span of the input, and gives their number and where they end.
#[inline(never)]
pub(super) fn tell_records(
    template: &Template,
    store: &Store<'_>,
    span: (usize, usize),
    most: usize,
    visitor: &mut impl Visitor,
) -> (usize, usize) {
    read_records::<true>(template, store.input, span, most, &mut Teller { store, visitor })
}

struct Teller<'a, V> {
    store: &'a Store<'a>,
    visitor: &'a mut V,
}

impl<V: Visitor> Sink for Teller<'_, V> {
    #[inline(always)]
    fn begin(&mut self, _: usize) -> bool {
        true
    }

    #[inline(always)]
    fn stretch(&mut self, stretch: &Stretch, bytes: &RunBytes, pos: usize) {
        let Self { store, visitor } = self;
        for piece @ Piece { lane, name, .. } in &stretch.pieces {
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
                tell_scalar(store, name, piece.read(bytes, pos), *visitor);
            }
            (0..piece.closes).for_each(|_| visitor.close());
        }
    }

    #[inline(always)]
    fn tail(&mut self, tail: &Tail, measures: &Measures, pos: usize, text: &str) {
        let (Self { store, visitor }, Piece { lane, name, closes, .. }) = (self, &tail.piece);
        let (rest, count) =
            (store.input.get(pos..).unwrap_or_default(), measures.get(tail.measure));
        match tail.content {
            Content::List { .. } => {
                visitor.open(name, Container::List);
                if lane.cell.kind == Kind::Int {
                    each_number(lane, rest, 0..count, |_, number| {
                        visitor.int("", lane.exact(number))
                    });
                } else {
                    each_number(lane, rest, 0..count, |_, number| {
                        tell_scalar(store, "", lane.cell(number), *visitor)
                    });
                }
                visitor.close();
            }
            Content::Text(_) if (text.as_ptr(), text.len()) == (rest.as_ptr(), count as usize) => {
                visitor.text(name, text)
            }
            _ => tell_scalar(store, name, Cell { a: pos as u32, b: count, ..lane.cell }, *visitor),
        }
        (0..*closes).for_each(|_| visitor.close());
    }
}
