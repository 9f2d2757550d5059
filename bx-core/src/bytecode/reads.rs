//! Which slots need to be filled, and which checks hold by themselves.
//!
//! In `{ n: u8 = sizeof(body), body: sized(n, x) }` the walker notes the value and the bytes of
//! both fields, and then compares `n` with the size. But a parse that gets that far has taken `n`
//! bytes. So the bytecode leaves the check out, and then only the value of `n` is ever read.

use crate::bytecode::Part;
use crate::program::{Collect, Count, Expr, ExprId, Item, ItemId, Leaf, Node, NodeId};
use crate::program::{Repeat, Role, SlotId, Tables, Unary, Window};
use alloc::{vec, vec::Vec};

/// What is read of an item's slot.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Reads {
    pub value: bool,
    pub span: bool,
}

impl Reads {
    pub const ALL: Self = Self { value: true, span: true };

    pub const fn any(self) -> bool {
        self.value || self.span
    }

    const fn add(&mut self, other: Self) {
        (self.value, self.span) = (self.value | other.value, self.span | other.span);
    }
}

/// For each item, what expressions read of it. Those of the items that are `skipped` do not count.
pub(super) fn find(p: &Tables<'_>, skipped: impl Fn(ItemId) -> bool) -> Vec<Reads> {
    let mut reads = vec![Reads::default(); p.items.len()];
    // The last frame in which each was met.
    let (mut nodes, mut exprs) = (vec![None; p.nodes.len()], vec![None; p.exprs.len()]);
    let bodies = p.nodes.iter().filter_map(|node| match *node {
        Node::Call { body, .. } => Some(body),
        _ => None,
    });
    let mut frames: Vec<_> = bodies.chain([p.entry]).collect();
    frames.sort();
    frames.dedup();
    for frame in frames {
        let (mut waiting, mut slots, mut items) = (vec![Part::Node(frame)], Vec::new(), Vec::new());
        let mut note = |slot: SlotId, read: Reads| {
            slots.resize(slots.len().max(slot.index() + 1), Reads::default());
            slots[slot.index()].add(read);
        };
        while let Some(part) = waiting.pop() {
            let (node, expr) = match part {
                Part::Node(id) if nodes[id.index()].replace(frame) != Some(frame) => {
                    (Some(p.node(id)), None)
                }
                Part::Expr(id) if exprs[id.index()].replace(frame) != Some(frame) => {
                    (None, Some(p.expr(id)))
                }
                _ => continue,
            };
            if let Some(&Node::Block { items: rows, .. }) = node {
                for (id, item) in p.block(rows) {
                    items.extend(item.slot.map(|slot| (id, slot)));
                    waiting.push(Part::Node(item.node));
                    waiting.extend(item.expr().filter(|_| !skipped(id)).map(Part::Expr));
                }
                continue;
            }
            let read = match expr {
                Some(Expr::Slot(_)) => Reads { value: true, span: false },
                Some(Expr::Size(..) | Expr::Bytes(..)) => Reads { value: false, span: true },
                _ => Reads::ALL,
            };
            p.for_each_part(part, &mut |part| match part {
                Part::Slot(slot) => note(slot, read),
                _ => waiting.push(part),
            });
        }
        for (id, slot) in items {
            reads[id.index()].add(slots.get(slot.index()).copied().unwrap_or_default());
        }
    }
    reads
}

/// For each item, whether it is a derived field that parsing need not check once it is settled.
pub(super) fn unchecked(p: &Tables<'_>) -> Vec<bool> {
    let mut unchecked = vec![false; p.items.len()];
    for node in p.nodes {
        let Node::Block { items, .. } = *node else { continue };
        // The last item of a block with each slot, among those that may be measured.
        let mut later = alloc::collections::BTreeMap::new();
        for (index, item) in items.indices().zip(items.of(p.items)).rev() {
            let subject = |slot| later.get(&slot).copied();
            unchecked[index] = item.captures.is_empty()
                && match item.role {
                    Role::Lenient(_) => true,
                    // A constant is checked in its place.
                    Role::Derived(expr) if p.constant(expr).is_some() => true,
                    Role::Derived(expr) => gave_the_measure(p, item, expr, subject).is_some(),
                    _ => false,
                };
            if let Some(slot) = item.slot.filter(|_| item.is_field() && item.container == 0) {
                later.insert(slot, item.node);
            }
        }
    }
    unchecked
}

/// Some if `item` is the size or count of a field that was read with just that size or count.
fn gave_the_measure(
    p: &Tables<'_>,
    item: &Item,
    expr: ExprId,
    subject: impl Fn(SlotId) -> Option<NodeId>,
) -> Option<()> {
    let measure = match *p.expr(expr) {
        Expr::Size(first, last) if first == last => match *p.node(subject(first)?) {
            Node::Window { window: Window::Sized(size), .. } => size,
            _ => return None,
        },
        Expr::Unary(Unary::Len, operand) => {
            let Expr::Slot(slot) = *p.expr(operand) else { return None };
            match *p.node(subject(slot)?) {
                Node::Window { window: Window::Sized(size), inner } => {
                    let is_counted = matches!(
                        p.node(inner),
                        Node::Leaf(Leaf::Bytes | Leaf::Text(crate::Encoding::Ascii))
                    );
                    is_counted.then_some(size)?
                }
                Node::Repeat(repeat) => match *p.repeat(repeat)? {
                    Repeat {
                        count: Count::Exactly(count),
                        collect: Collect::List | Collect::Dict,
                        until: None,
                        ..
                    } => count,
                    _ => return None,
                },
                _ => return None,
            }
        }
        _ => return None,
    };
    (*p.expr(measure) == Expr::Slot(item.slot?)).then_some(())
}
