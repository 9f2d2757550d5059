//! Checksums over fields' bytes and over values.

use super::compile::Compiler;
use super::{Code, Operand};
use crate::bytecode::Memory;
use crate::bytecode::word::Word;
use crate::context::{Source, Span};
use crate::program::{Expr, ExprId, Rows, SlotId};
use crate::value::cell::{Cell, Kind};
use crate::value::store::Values;
use crate::wire::checksum::Checksum;
use crate::wire::int::{Int, bounds};
use alloc::{boxed::Box, vec::Vec};

enum Part {
    Fields(SlotId, SlotId),
    Value(Int, Operand),
}

/// The bytes of the fields `first..=last`, unless those of the field `own` are among them.
#[inline(always)]
fn bytes_of<'a>(
    m: &'a Memory<'_, '_>,
    out: &'a [u8],
    (first, last): (SlotId, SlotId),
    own: Option<SlotId>,
) -> Option<&'a [u8]> {
    let span = Span { end: m.slot(last)?.span.end, ..m.slot(first)?.span };
    let own = own.and_then(|own| m.slot(own));
    if own.is_some_and(|own| span.start <= own.span.start && own.span.end <= span.end) {
        return None;
    }
    let source = match span.source {
        Source::Input => m.input,
        Source::Scratch => m.scratch.memory(),
        Source::Output => out,
        Source::Aside => return None,
    };
    source.get(span.start()..span.end())
}

/// Feeds text, bytes, or integers in the encoding `int`.
fn feed_value(
    m: &Memory<'_, '_>,
    value: Cell,
    int: Int,
    feed: &mut dyn FnMut(&[u8]),
) -> Option<()> {
    if value.is_string() {
        feed(m.bytes(value));
        return Some(());
    }
    let (lo, hi) = bounds(int.bits(), int.signed);
    let mut bytes = arrayvec::ArrayVec::<u8, 32>::new();
    let mut add = |cell: Cell| {
        cell.as_int().filter(|int| (lo..=hi).contains(int))?;
        bytes.try_extend_from_slice(int.encode(cell.bits()).get(..int.width.into())?).ok()
    };
    if value.kind == Kind::List { m.children(value).try_for_each(add) } else { add(value) }?;
    feed(&bytes);
    Some(())
}

impl Compiler<'_> {
    pub fn checksum(&mut self, checksum: Checksum, parts: Rows<ExprId>) -> Code<Word> {
        let (p, own) = (self.p, self.own);
        let part = |&id: &ExprId| match *p.expr(id) {
            Expr::Bytes(first, last) => Part::Fields(first, last),
            Expr::Encode(int, operand) => Part::Value(int, self.operand(operand)),
            _ => Part::Value(Int { width: 1, signed: false, big: true }, self.operand(id)),
        };
        let parts: Vec<_> = parts.of(p.operands).iter().map(part).collect();
        if let [Part::Fields(first, last)] = parts[..] {
            return Box::new(move |m, out| {
                Some(Word::of(Cell::word(
                    checksum.of(bytes_of(m, out, (first, last), own)?),
                    false,
                )))
            });
        }
        Box::new(move |m, out| {
            let mut fed = None;
            let sum = checksum.of_pieces(&mut |feed| {
                fed = parts.iter().try_for_each(|part| match *part {
                    Part::Fields(first, last) => {
                        bytes_of(m, out, (first, last), own).map(&mut *feed)
                    }
                    Part::Value(int, ref value) => {
                        feed_value(m, value.get(m, out)?.cell(), int, feed)
                    }
                })
            });
            fed.map(|()| Word::of(Cell::word(sum, false)))
        })
    }
}
