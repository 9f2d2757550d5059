//! The parts of nodes and expressions.

use crate::program::Tables;
use crate::program::expr::Expr;
use crate::program::node::{Count, ExprId, NONE, Node, NodeId, SlotId, Window};

/// Something that a node or expression refers to directly.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Part {
    Node(NodeId),
    Expr(ExprId),
    Slot(SlotId),
}

impl Tables<'_> {
    pub(crate) fn constant_size(&self, id: ExprId) -> Option<u32> {
        self.constant(id)?.as_int()?.try_into().ok()
    }

    /// Visits the parts of a node or expression, in the order of their bytes. A call's body lies
    /// in another frame, and is left out.
    pub(crate) fn for_each_part(&self, whole: Part, visit: &mut dyn FnMut(Part)) {
        let mut parts = |parts: &[Part]| {
            parts
                .iter()
                .filter(|part| {
                    !matches!(part, Part::Node(NONE) | Part::Expr(NONE) | Part::Slot(NONE))
                })
                .for_each(|part| visit(*part));
        };
        match whole {
            Part::Node(id) => self.node_parts(id, &mut parts),
            Part::Expr(id) => self.expr_parts(id, &mut parts),
            Part::Slot(_) => {}
        }
    }

    fn node_parts(&self, id: NodeId, parts: &mut impl FnMut(&[Part])) {
        use Part::{Expr as E, Node as N, Slot as S};
        match *self.node(id) {
            Node::Bool(inner) | Node::Deeper(inner) | Node::OrEnd(inner) => parts(&[N(inner)]),
            Node::Enum { inner, .. } | Node::Flags { inner, .. } | Node::Peek { inner, .. } => {
                parts(&[N(inner)])
            }
            Node::Echo(expr) | Node::Pad { size: expr, .. } => parts(&[E(expr)]),
            Node::Window { window: Window::Sized(size) | Window::Padded { size, .. }, inner } => {
                parts(&[E(size), N(inner)])
            }
            Node::Window { window: Window::Prefixed(length), inner } => {
                parts(&[N(length), N(inner)])
            }
            Node::Window { inner, .. } => parts(&[N(inner)]),
            Node::Block { items, .. } => items
                .of(self.items)
                .iter()
                .for_each(|item| parts(&[N(item.node), S(item.slot), E(item.expr)])),
            Node::Repeat(index) => {
                let repeat = &self.repeats[usize::from(index)];
                let count = match repeat.count {
                    Count::Free { .. } => N(NONE),
                    Count::Exactly(count) => E(count),
                    Count::Prefixed(count) => N(count),
                };
                parts(&[
                    count,
                    E(repeat.first),
                    S(repeat.state),
                    N(repeat.item),
                    N(repeat.separator),
                    S(repeat.it),
                    E(repeat.until),
                    E(repeat.next),
                ]);
            }
            Node::Choice { arms, .. } | Node::Match { arms, .. } => {
                if let Node::Match { on, .. } = *self.node(id) {
                    parts(&[E(on)]);
                }
                arms.of(self.arms)
                    .chunk_by(|a, b| a.node == b.node)
                    .for_each(|shared| parts(&[N(shared[0].node)]));
            }
            Node::Call { args, .. } => args.of(self.links).iter().for_each(|&arg| parts(&[E(arg)])),
            Node::Const { inner, value } | Node::Skip { inner, default: value, .. } => {
                parts(&[N(inner), E(value)])
            }
            Node::Range { inner, lo, hi } => parts(&[N(inner), E(lo), E(hi)]),
            Node::Where { inner, it, condition } => parts(&[N(inner), S(it), E(condition)]),
            Node::Map { inner, it, forward, backward } => {
                parts(&[N(inner), S(it), E(forward), E(backward)])
            }
            _ => {}
        }
    }

    fn expr_parts(&self, id: ExprId, parts: &mut impl FnMut(&[Part])) {
        use Part::{Expr as E, Slot as S};
        match *self.expr(id) {
            Expr::Const(_) | Expr::Remaining => {}
            Expr::Slot(slot) | Expr::Offset(slot) => parts(&[S(slot)]),
            Expr::Size(first, last) | Expr::Bytes(first, last) => parts(&[S(first), S(last)]),
            Expr::Member(operand, _) | Expr::Unary(_, operand) | Expr::Encode(_, operand) => {
                parts(&[E(operand)])
            }
            Expr::Binary(_, left, right) => parts(&[E(left), E(right)]),
            Expr::If(condition, yes, no) => parts(&[E(condition), E(yes), E(no)]),
            Expr::Count { list, it, condition } => parts(&[E(list), S(it), E(condition)]),
            Expr::Checksum(_, rows) => {
                rows.of(self.links).iter().for_each(|&part| parts(&[E(part)]))
            }
            Expr::Build(_, rows) => {
                rows.of(self.links).iter().skip(1).step_by(2).for_each(|&part| parts(&[E(part)]))
            }
        }
    }
}

/// Whether a format is text: it says so, or has nothing binary in it.
pub(super) fn is_textual(tables: &Tables<'_>) -> bool {
    let is_binary = |node: &Node| match *node {
        Node::Int(_)
        | Node::Container(_)
        | Node::Float(_)
        | Node::Varint(_)
        | Node::Bytes
        | Node::Pad { .. } => true,
        Node::Window { window: Window::Framed(_) | Window::Padded { fill: 0, .. }, .. } => true,
        Node::Text(encoding) => encoding.unit() == 2,
        Node::Literal(text)
        | Node::Window { window: Window::Until { terminator: text, .. }, .. } => {
            core::str::from_utf8(text.of(tables.pool))
                .map_or(true, |text| text.chars().any(|c| c.is_control() && !c.is_whitespace()))
        }
        _ => false,
    };
    matches!(tables.node(tables.entry), Node::Window { window: Window::TextFile { .. }, .. })
        || !tables.nodes.iter().any(is_binary)
}
