//! Following numbers, enums, flags and strings.

use super::draft::{Number, form_of};
use super::follow::Follower;
use super::symbol::Symbol;
use crate::program::fused::Lane;
use crate::program::linear::{Linear, Quotient};
use crate::program::node::{Node, NodeId, Rows};
use crate::program::template::{Content, Form};
use crate::spec::analyse::runs::{self, raw_lane};
use crate::value::cell::{Cell, Kind, Name};
use crate::wire::text::Encoding;
use alloc::vec::Vec;

/// The longest text that lies in a stretch.
const MAX_STRING: i32 = 64;

impl Follower<'_> {
    pub fn number(&mut self, lane: Lane, name: Name) -> Option<Symbol> {
        // A number's own lane is an integer's, whatever its piece makes of it.
        let number =
            self.draft.number(Lane { cell: Cell { kind: Kind::Int, ..lane.cell }, ..lane })?;
        self.draft.push(
            Lane { cell: lane.cell.named(name), ..lane },
            form_of(&lane),
            Some(number),
        )?;
        Some(match lane.cell.kind {
            Kind::Int => Symbol::Int(number),
            Kind::Bool => Symbol::Bool(number),
            _ => Symbol::Other,
        })
    }

    pub fn enumeration(
        &mut self,
        inner: NodeId,
        rows: Rows,
        open: bool,
        name: Name,
    ) -> Option<Symbol> {
        let (Symbol::Int(number), arms) = (self.node(inner, name)?, rows.of(self.p.arms)) else {
            return None;
        };
        self.spend(arms.len())?;
        let mut values = arms.iter().map(|arm| arm.lo.as_int()).collect::<Option<Vec<_>>>()?;
        let (least, most) = self.draft.numbers[number].lane.bounds();
        values.sort_unstable();
        // A number with two names would print by either.
        (values.is_sorted_by(|a, b| a < b) && least <= *values.first()? && *values.last()? <= most)
            .then_some(())?;
        if !open {
            self.draft.restrict(number, (values[0], values[values.len() - 1]), true)?;
        }
        let names = arms.iter().map(|arm| (arm.lo.bits(), arm.hi)).collect();
        self.draft.entries.last_mut().filter(|entry| entry.number == Some(number))?.piece.form =
            Form::Enum { names, open };
        Some(Symbol::Enum(number, rows))
    }

    /// Flags of one bit each, with none of the other bits set.
    pub fn flags(&mut self, inner: NodeId, names: Rows, name: Name) -> Option<()> {
        let whole =
            runs::of_node(self.p, inner).filter(|lane| lane.is_plain() && lane.sign == 0)?;
        self.draft.open(Cell::new(Kind::Record, 0, names.len.into(), 0).named(name))?;
        let (number, mut others) = (self.draft.number(whole)?, whole.mask);
        for flag in names.of(self.p.arms) {
            let bit =
                Some(flag.lo.bits()).filter(|&bit| bit.is_power_of_two() && others & bit != 0)?;
            let (shift, cell) =
                (whole.shift + bit.ilog2() as u8, Cell::bool(false).named(flag.node));
            let lane = Lane { mask: 1, span: 1, shift, cell, ..self.draft.numbers[number].lane };
            self.draft.push(lane, Form::Number, None)?;
            others &= !bit;
        }
        self.draft.numbers[number].lane =
            Lane { mask: others, span: 0, ..self.draft.numbers[number].lane };
        self.draft.close()
    }

    /// The text or bytes `id`, in `size` bytes.
    pub fn string(&mut self, id: NodeId, size: Linear, padded: bool, name: Name) -> Option<Symbol> {
        let (kind, content) = match *self.p.node(id) {
            Node::Bytes => (Kind::Bytes, Content::Bytes),
            Node::Text(encoding) if encoding.unit() == 1 => (Kind::Text, Content::Text(encoding)),
            _ => return None,
        };
        let cell = Cell::new(kind, 0, 0, 0).named(name);
        let Some(width @ 1..=MAX_STRING) = size.as_constant() else {
            let tail = (!padded)
                .then(|| self.draft.tail(Lane { cell, ..raw_lane(1) }, content, Quotient(size, 1)));
            return tail?.map(|(stretch, count)| Symbol::Tail(stretch, count));
        };
        let (width, at) = (width as usize, self.draft.position);
        let (stretch, offset) = self.draft.take(width)?;
        let mut view = |start: usize, lane: Lane| {
            let lane = Lane { offset: offset + start as u8, ..lane };
            self.draft.numbers.push(Number {
                lane,
                stretch,
                at,
                measure: None,
                is_view: true,
                is_settled: true,
            });
            self.draft.numbers.len() - 1
        };
        for start in (0..width).step_by(8).filter(|_| kind == Kind::Text) {
            // Only ASCII, which is the same in each of the encodings.
            let bytes = raw_lane(8.min(width - start));
            view(start, Lane { mask: bytes.mask & 0x8080_8080_8080_8080, span: 0, ..bytes });
        }
        let word = (width <= 8 && !padded).then(|| view(0, raw_lane(width)));
        self.draft.push(
            Lane { cell, offset, width: width as u8, ..raw_lane(1) },
            Form::String { padded },
            word,
        )?;
        Some(if padded { Symbol::Other } else { Symbol::String(kind, width, word) })
    }

    /// The length of text, bytes or a list. Text must then be ASCII, a byte to a character.
    pub fn length(&mut self, symbol: Symbol) -> Option<Linear> {
        match symbol {
            Symbol::List(count) => Some(count),
            Symbol::String(_, width, _) => Linear::constant(width),
            Symbol::Tail(stretch, count) => {
                if let Content::Text(encoding) =
                    &mut self.draft.stretches[stretch].1.as_mut()?.0.content
                {
                    *encoding = Encoding::Ascii;
                }
                Some(count)
            }
            _ => None,
        }
    }
}
