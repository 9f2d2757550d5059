//! Checksums over fields' bytes and over values.

use super::Evaluator;
use crate::context::{Outcome, Source, Span};
use crate::program::uses::{BITS, FUNCTIONS, LISTS, SUMS, has};
use crate::program::{Expr, ExprId, Leaf, Measure, Node, Rows, SlotId};
use crate::value::cell::{Cell, Kind};
use crate::value::store::Values;
use crate::wire::{checksum::Checksum, int};

/// How many bytes of fields are copied at a time.
const STRIDE: usize = 64;

impl<const USES: u64> Evaluator<'_, '_, '_, USES> {
    pub(super) fn checksum(&mut self, checksum: Checksum, parts: Rows<ExprId>) -> Outcome<Cell> {
        let mut known = Ok(true);
        let pieces = &mut |feed: &mut dyn FnMut(&[u8])| {
            for &part in parts.of(self.cx.p.operands) {
                if known == Ok(true) {
                    known = self.feed_part(part, feed);
                }
            }
        };
        let sum = match checksum {
            Checksum::Crc(crc) => crc.of_pieces(pieces),
            _ if has(USES, SUMS) => checksum.of_pieces(pieces),
            _ => 0,
        };
        Ok(if known? { Cell::word(sum, false) } else { Cell::UNKNOWN })
    }

    /// The bytes of the fields `first..=last`, as a checksum would see them.
    pub(super) fn bytes_of(&mut self, first: SlotId, last: SlotId) -> Outcome<Cell> {
        let span = Span { end: self.cx.slot(last).span.end, ..self.cx.slot(first).span };
        if span.source == Source::Input && self.deriving.is_none() && span.start <= span.end {
            return Ok(span.cell(Kind::Bytes));
        }
        let start = self.cx.ws.scratch.len();
        self.cx.charge(span.len() / 16)?;
        self.cx.ws.scratch.grow(span.len())?;
        // The bytes may lie in the scratch buffer too, so they are copied by way of the stack.
        for from in (0..span.len()).step_by(STRIDE) {
            let (mut chunk, mut len, mut at) = ([0; STRIDE], 0, 0);
            self.feed_fields(span, &mut |piece| {
                let wanted = piece.get((from + len).saturating_sub(at)..).unwrap_or_default();
                let count = wanted.len().min(STRIDE - len);
                chunk[len..][..count].copy_from_slice(&wanted[..count]);
                (len, at) = (len + count, at + piece.len());
            });
            self.cx.ws.scratch.since(start + from)[..len].copy_from_slice(&chunk[..len]);
        }
        Ok(self.cx.kept_since(Kind::Bytes, start))
    }

    fn field_bytes(&self, span: Span) -> &[u8] {
        match span.source {
            Source::Output => self.output.get(span.start()..span.end()).unwrap_or_default(),
            _ => self.cx.read(span),
        }
    }

    /// Feeds one part, if it is known.
    fn feed_part(&mut self, part: ExprId, feed: &mut dyn FnMut(&[u8])) -> Outcome<bool> {
        let (codec, operand) = match *self.cx.p.expr(part) {
            Expr::Bytes(first, last) => {
                self.feed_fields(
                    Span { end: self.cx.slot(last).span.end, ..self.cx.slot(first).span },
                    feed,
                );
                return Ok(true);
            }
            Expr::Item { spans, index, measure: Measure::Bytes } if has(USES, LISTS) => {
                return Ok(self
                    .item_span(spans, index)?
                    .map(|span| self.feed_fields(span, feed))
                    .is_some());
            }
            _ if !has(USES, FUNCTIONS) => return Ok(false),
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
            cell.is_string().then(|| feed(self.cx.bytes(cell))).is_some()
        };
        let fed = match value.kind {
            Kind::Unknown => return Ok(false),
            Kind::List => self.cx.children(value).all(feed_scalar),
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

    /// Feeds the bytes of `span`, with zeros for those of the field being derived.
    fn feed_fields(&self, span: Span, feed: &mut dyn FnMut(&[u8])) {
        let own = self.deriving.map(|item| (item.node, self.cx.slot(item.slot).span));
        let is_inside =
            |own: Span| own.source == span.source && span.start <= own.start && own.end <= span.end;
        let Some((node, own)) = own.filter(|own| is_inside(own.1)) else {
            return feed(self.field_bytes(span));
        };
        feed(self.field_bytes(Span { end: own.start, ..span }));
        if has(USES, BITS)
            && let Some(&Node::Leaf(Leaf::Bits { container, shift, count, .. })) =
                self.cx.p.carriers(node).last()
        {
            let mask = int::extend(u64::MAX, count.into(), false) << shift;
            let others = container.read(self.field_bytes(own)) & !mask;
            feed(&container.encode(others)[..container.width.into()]);
        } else {
            (0..own.len()).for_each(|_| feed(&[0]));
        }
        feed(self.field_bytes(Span { start: own.end, ..span }));
    }
}
