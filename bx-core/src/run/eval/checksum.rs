//! Checksums over fields' bytes and over values.

use crate::program::expr::Expr;
use crate::program::node::{ExprId, Node, Rows};
use crate::program::uses::{BITS, FUNCTIONS, SUMS};
use crate::run::machine::{Machine, Outcome};
use crate::value::cell::{Cell, Kind};
use crate::value::store::Values;
use crate::wire::{checksum::Checksum, int};

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
    pub(super) fn checksum(&mut self, checksum: Checksum, parts: Rows) -> Outcome<Cell> {
        let mut known = Ok(true);
        let pieces = &mut |feed: &mut dyn FnMut(&[u8])| {
            for &part in parts.of(self.p.links) {
                if known == Ok(true) {
                    known = self.feed_part(part, feed);
                }
            }
        };
        let sum = match checksum {
            Checksum::Crc(crc) => crc.of_pieces(pieces),
            _ if Self::uses(SUMS) => checksum.of_pieces(pieces),
            _ => 0,
        };
        Ok(if known? { Cell::word(sum, false) } else { Cell::UNKNOWN })
    }

    /// The bytes of fields, in the output when writing and else in the input.
    fn field_bytes(&self, start: usize, end: usize) -> &[u8] {
        if self.writing { self.out.range(start, end) } else { self.source(start, end) }
    }

    /// Feeds one part, if it is known.
    fn feed_part(&mut self, part: ExprId, feed: &mut dyn FnMut(&[u8])) -> Outcome<bool> {
        let (codec, operand) = match *self.p.expr(part) {
            Expr::Bytes(first, last) => {
                self.feed_fields(self.slot(first).start, self.slot(last).end, feed);
                return Ok(true);
            }
            _ if !Self::uses(FUNCTIONS) => return Ok(false),
            Expr::Encode(codec, operand) => (codec, operand),
            _ => (int::Int { width: 1, signed: false, big: true }, part),
        };
        let value = self.eval(operand)?;
        let (lo, hi) = int::bounds(codec.bits(), codec.signed);
        let mut feed_scalar = |cell: Cell| {
            if cell.as_int().is_some_and(|int| lo <= int && int <= hi) {
                feed(&codec.encode(cell.bits())[..codec.width.into()]);
                return true;
            }
            cell.is_string().then(|| feed(self.bytes(cell))).is_some()
        };
        let fed = match value.kind {
            Kind::Unknown => return Ok(false),
            Kind::List => self.children(value).all(feed_scalar),
            _ => feed_scalar(value),
        };
        if fed {
            Ok(true)
        } else {
            self.undefined(
                part,
                "does not fit: a checksum takes bytes, text, or numbers as `u16be(n)`",
            )
        }
    }

    /// Feeds the bytes `start..end`, with zeros for those of the field being derived.
    fn feed_fields(&self, start: usize, end: usize, feed: &mut dyn FnMut(&[u8])) {
        let (from, to) = self.hole;
        if from < start || to > end || from == to {
            return feed(self.field_bytes(start, end));
        }
        feed(self.field_bytes(start, from));
        let mut node = self
            .p
            .items
            .get(usize::from(self.hole_item))
            .map(|item| item.node)
            .filter(|_| Self::uses(BITS));
        while let Some(inner) = node.and_then(|node| self.p.carrier(node)) {
            node = Some(inner);
        }
        if let Some(&Node::Bits { container, shift, count, .. }) =
            node.map(|node| self.p.node(node))
        {
            let others = container.read(self.field_bytes(from, to))
                & !(int::extend(u64::MAX, count.into(), false) << shift);
            feed(&container.encode(others)[..container.width.into()]);
        } else {
            (from..to).for_each(|_| feed(&[0]));
        }
        feed(self.field_bytes(to, end));
    }
}
