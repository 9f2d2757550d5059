//! The parts of nodes and expressions.

use crate::compile::Set;
use crate::program::{At, Purpose, Role, Rows};
use crate::program::{
    Count, Expr, ExprId, Gives, Item, Leaf, Node, NodeId, Over, Repeat, SlotId, Tables, Window,
};
use alloc::vec::Vec;

/// Something that a node or expression refers to directly.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Part {
    Node(NodeId),
    Expr(ExprId),
    Slot(SlotId),
}

use Part::{Expr as E, Node as N, Slot as S};

impl Item {
    pub(crate) fn parts(&self) -> impl Iterator<Item = Part> + use<> {
        [Some(N(self.node)), self.slot.map(S), self.expr().map(E)].into_iter().flatten()
    }
}

impl Repeat {
    fn parts(&self) -> impl Iterator<Item = Part> {
        let count = match self.count {
            Count::Free { .. } => None,
            Count::Exactly(count) => Some(E(count)),
            Count::Prefixed(count) => Some(N(count)),
        };
        let state = self.state.map(|state| [E(state.first), S(state.slot), E(state.next)]);
        let [first, slot, next] = state.map_or([None; 3], |state| state.map(Some));
        let (item, separator) = (Some(N(self.item)), self.separator.map(N));
        [
            count,
            first,
            slot,
            self.index.map(S),
            item,
            separator,
            self.it.map(S),
            self.until.map(E),
            next,
            self.target.map(S),
            self.spans.map(S),
        ]
        .into_iter()
        .flatten()
    }
}

impl Tables<'_> {
    /// The number, the place and the target of a block that a `pointer(…)` stands for.
    pub(crate) fn as_pointer(&self, items: Rows<Item>) -> Option<(&Item, At, NodeId)> {
        let [number, target] = items.of(self.items) else { return None };
        let Node::Window { window: Window::At(at), inner } = *self.node(target.node) else {
            return None;
        };
        let Role::Derived(place) = number.role else { return None };
        let reads = |id, slot: Option<SlotId>| slot.map(Expr::Slot).as_ref() == Some(self.expr(id));
        let is_own = (number.name, target.name) == (0, 0)
            && reads(place, at.place)
            && reads(at.offset, number.slot);
        (is_own && !at.last && at.purpose == Purpose::Value).then_some((number, at, inner))
    }

    pub(crate) fn constant_size(&self, id: ExprId) -> Option<u32> {
        self.constant(id)?.as_int()?.try_into().ok()
    }

    /// Visits the parts of a node or expression, in the order of their bytes. A call's body lies
    /// in another frame, and is left out.
    pub(crate) fn for_each_part(&self, whole: Part, visit: &mut dyn FnMut(Part)) {
        match whole {
            N(id) => self.node_parts(id, &mut |parts| parts.iter().copied().for_each(&mut *visit)),
            E(id) => self.expr_parts(id, &mut |parts| parts.iter().copied().for_each(&mut *visit)),
            S(_) => {}
        }
    }

    /// Visits the nodes directly within one, and the body of a call.
    pub(crate) fn for_each_node(&self, id: NodeId, visit: &mut dyn FnMut(NodeId)) {
        if let Node::Call { body, .. } = *self.node(id) {
            visit(body);
        }
        self.for_each_part(N(id), &mut |part| {
            if let N(part) = part {
                visit(part);
            }
        });
    }

    /// All that lies within `roots`, with or without the bodies of the rules that they call.
    pub(crate) fn parts_within(
        &self,
        roots: impl IntoIterator<Item = Part>,
        calls: bool,
    ) -> Set<Part> {
        let (mut waiting, mut found) = (Vec::from_iter(roots), Set::default());
        while let Some(part) = waiting.pop() {
            if found.insert(part) {
                self.for_each_part(part, &mut |part| waiting.push(part));
                if let (true, N(id)) = (calls, part)
                    && let Node::Call { body, .. } = *self.node(id)
                {
                    waiting.push(N(body));
                }
            }
        }
        found
    }

    fn node_parts(&self, id: NodeId, parts: &mut dyn FnMut(&[Part])) {
        match *self.node(id) {
            Node::Leaf(leaf) => match leaf {
                Leaf::Echo(expr)
                | Leaf::Pad { size: expr, .. }
                | Leaf::BitRun { width: expr, .. } => parts(&[E(expr)]),
                Leaf::Page(_)
                | Leaf::BitCode(_)
                | Leaf::Bcd(_)
                | Leaf::Base64(_)
                | Leaf::Deflate { .. }
                | Leaf::Caseless(_) => {}
                Leaf::Empty | Leaf::End | Leaf::Fail(_) | Leaf::Warn(_) | Leaf::Literal(_) => {}
                Leaf::Int(_) | Leaf::Container(_) | Leaf::Bits { .. } | Leaf::Float(_) => {}
                Leaf::Varint(_) | Leaf::Digits(_) | Leaf::FloatText { .. } => {}
                Leaf::Newline { .. } | Leaf::Bytes | Leaf::Text(_) | Leaf::Chars { .. } => {}
            },
            Node::Bool(inner) | Node::Deeper(inner) | Node::Anchor(inner) | Node::OrEnd(inner) => {
                parts(&[N(inner)])
            }
            Node::Enum { inner, .. } | Node::Flags { inner, .. } | Node::Peek { inner, .. } => {
                parts(&[N(inner)])
            }
            Node::Window { window, inner } => match window {
                Window::Sized(size) | Window::Padded { size, .. } | Window::Filled { size, .. } => {
                    parts(&[E(size), N(inner)])
                }
                Window::Prefixed(length) => parts(&[N(length), N(inner)]),
                Window::Until { .. } | Window::Within(_) => parts(&[N(inner)]),
                Window::Framed(_) | Window::TextFile { .. } | Window::Bitstream { .. } => {
                    parts(&[N(inner)])
                }
                Window::Region { .. } => parts(&[N(inner)]),
                Window::At(at) => {
                    parts(&[E(at.offset), N(inner)]);
                    at.within.into_iter().for_each(|bytes| parts(&[E(bytes)]));
                    at.place.into_iter().for_each(|slot| parts(&[S(slot)]));
                }
                Window::Via(via) => {
                    parts(&[N(via.source), N(inner)]);
                    via.decoded.into_iter().for_each(|slot| parts(&[S(slot)]));
                }
            },
            Node::Block { items, .. } => {
                items.of(self.items).iter().flat_map(Item::parts).for_each(|part| parts(&[part]))
            }
            Node::Repeat(id) => self.repeats[id.index()].parts().for_each(|part| parts(&[part])),
            Node::Choice { .. } => self.branches(id).for_each(|branch| parts(&[N(branch)])),
            Node::Match { on, arms } => {
                parts(&[E(on)]);
                arms.of(self.arms)
                    .chunk_by(|a, b| a.node == b.node)
                    .for_each(|arm| parts(&[N(arm[0].node)]));
            }
            Node::Call { args, .. } => {
                args.of(self.operands).iter().for_each(|&arg| parts(&[E(arg)]))
            }
            Node::Const { inner, value } | Node::Skip { inner, default: value, .. } => {
                parts(&[N(inner), E(value)])
            }
            Node::Range { inner, lo, hi } => {
                parts(&[N(inner)]);
                lo.into_iter().chain(hi).for_each(|bound| parts(&[E(bound)]));
            }
            Node::Scaled { inner, step, offset, .. } => parts(&[N(inner), E(step), E(offset)]),
            Node::Where { inner, it, condition } => parts(&[N(inner), S(it), E(condition)]),
            Node::Map { inner, it, forward, backward } => {
                parts(&[N(inner), S(it), E(forward), E(backward)])
            }
        }
    }

    fn expr_parts(&self, id: ExprId, parts: &mut dyn FnMut(&[Part])) {
        match *self.expr(id) {
            Expr::Const(_) | Expr::Remaining | Expr::Here | Expr::Window => {}
            Expr::Slot(slot) | Expr::Offset(slot) => parts(&[S(slot)]),
            Expr::Size(first, last) | Expr::Bytes(first, last) => parts(&[S(first), S(last)]),
            Expr::Member(operand, _)
            | Expr::Unary(_, operand)
            | Expr::Encode(_, operand)
            | Expr::Stored(operand, _) => parts(&[E(operand)]),
            Expr::Binary(_, left, right) => parts(&[E(left), E(right)]),
            Expr::If(condition, yes, no) => parts(&[E(condition), E(yes), E(no)]),
            Expr::Over(Over { gives, list, it, index, body }) => {
                parts(&[E(list), S(it), S(index.unwrap_or(it))]);
                if let Gives::Fold { state, start } = gives {
                    parts(&[E(start), S(state)]);
                }
                parts(&[E(body)]);
            }
            Expr::Slice { whole, lo, hi, .. } => {
                [Some(whole), lo, hi].into_iter().flatten().for_each(|part| parts(&[E(part)]))
            }
            Expr::Item { spans, index, .. } => parts(&[S(spans), E(index)]),
            Expr::Checksum(_, rows) | Expr::Extern(_, rows) => {
                rows.of(self.operands).iter().for_each(|&part| parts(&[E(part)]))
            }
            Expr::Build(_, rows) => {
                rows.of(self.members).iter().for_each(|&(_, part)| parts(&[E(part)]))
            }
        }
    }
}
