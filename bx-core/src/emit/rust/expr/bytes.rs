//! Expressions on where fields lie, and on their bytes.

use super::super::generator::Generator;
use super::super::operand::{Int, Miss, Operand, Ty};
use super::super::uses::Need;
use crate::emit::model::Sets;
use crate::program::*;
use crate::wire::checksum::Checksum;
use alloc::{format, string::String};

impl Generator<'_> {
    /// The variable of a slot's span, or of its items' spans.
    pub(super) fn span(&mut self, slot: SlotId, need: Need) -> String {
        let missing =
            if need == Need::Items { "[rt::Span::default(); 0]" } else { "rt::Span::default()" };
        self.scope.slots.get(&(slot, need)).map_or(missing.into(), |span| span.code.clone())
    }

    pub(super) fn fields(&mut self, first: SlotId, last: SlotId) -> String {
        let (from, to) = (self.span(first, Need::Span), self.span(last, Need::Span));
        if first == last { from } else { format!("{from}.to({to})") }
    }

    /// The same, whose bytes are wanted.
    pub(super) fn field_bytes(&mut self, first: SlotId, last: SlotId) -> String {
        let (tree, node) = (self.tree(), self.node());
        let source = |slot| self.uses.filler(tree, slot, node).map(|filler| tree.source_of(filler));
        if [first, last]
            .into_iter()
            .any(|slot| source(slot).is_some_and(|it| it != tree.source_of(node)))
        {
            let help = "compute it within the same frame, `via` or bit stream as its fields";
            self.reject(
                node,
                "generated code cannot reach bytes on the other side of a decoded window",
                help,
            );
        }
        self.fields(first, last)
    }

    /// The field being derived, if it may lie among the bytes of a checksum.
    pub(super) fn own(&mut self) -> Option<String> {
        let item = self.expressions.deriving?;
        let span = self.scope.slots.get(&(item.slot?, Need::Span))?.code.clone();
        Some(match self.tables.carriers(item.node).last() {
            Some(&Node::Leaf(Leaf::Bits { container, shift, count, .. })) => {
                let mask = crate::wire::int::extend(u64::MAX, count.into(), false) << shift;
                format!("rt::Own::Bits({span}, rt::{container:?}, {mask:#x})")
            }
            _ => format!("rt::Own::Field({span})"),
        })
    }

    /// The span of a list's item; none while its index is unknown.
    pub(super) fn item_span(&mut self, spans: SlotId, index: ExprId) -> Option<String> {
        let (spans, index) = (self.span(spans, Need::Items), self.operand(index));
        let never = self.refuse("i128", "Expression", "");
        let at = self.integer(&index, Miss::Undefined).map_or(never, |it| it.cast("i128"));
        (index.ty != Ty::Unknown).then(|| format!("(*{}.at(&{spans}[..], {at})?)", self.scope.io))
    }

    pub(super) fn checksum(&mut self, checksum: Checksum, parts: &[ExprId]) -> Operand {
        let (io, own, int) = (
            self.scope.io,
            self.own(),
            Int { range: (0, Sets::most_of(checksum).into()), ..Int::WORD },
        );
        let algorithm = format!("rt::Checksum::{checksum:?}").replace('&', "&rt::");
        if let [only] = *parts
            && let Expr::Bytes(first, last) = *self.tables.expr(only)
        {
            let span = self.field_bytes(first, last);
            let whole = format!("{algorithm}.of({io}.bytes_of({span}))");
            return Operand::new(
                own.map_or(whole, |own| {
                    format!("{io}.checksum_around({algorithm}, {span}, {own})")
                }),
                Ty::Int(int),
            );
        }
        let (mut codes, mut is_unsure) = (String::new(), false);
        for &part in parts {
            let (codec, value) = match *self.tables.expr(part) {
                Expr::Bytes(first, last) => {
                    codes += &format!("rt::Part::Fields({}),", self.field_bytes(first, last));
                    continue;
                }
                Expr::Item { spans, index, measure: Measure::Bytes } => {
                    self.field_bytes(spans, spans);
                    let Some(span) = self.item_span(spans, index) else {
                        return Operand::unknown();
                    };
                    codes += &format!("rt::Part::Fields({span}),");
                    continue;
                }
                Expr::Encode(codec, value) => (codec, self.operand(value)),
                _ => (
                    crate::wire::int::Int { width: 1, signed: false, big: true },
                    self.operand(part),
                ),
            };
            if value.ty == Ty::Unknown {
                return value;
            }
            is_unsure |= value.ty == Ty::Maybe;
            codes += &format!("rt::Part::Value(rt::{codec:?}, {}),", self.val(&value));
        }
        let sum = format!(
            "{io}.checksum({algorithm}, &[{codes}], {})?",
            own.as_deref().unwrap_or("rt::Own::None")
        );
        if is_unsure {
            Operand::new(sum, Ty::Maybe)
        } else {
            Operand::new(
                format!("({}  as u64)", self.unwrapped(&format!("{sum}.int()"), Miss::Undefined)),
                Ty::Int(int),
            )
        }
    }
}
