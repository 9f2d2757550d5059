//! Which slots need to be filled, and which checks hold by themselves.
//!
//! In `{ n: u8 = sizeof(body), body: sized(n, x) }` the walker notes the value and the bytes of
//! both fields, and then compares `n` with the size. But a parse that gets that far has taken `n`
//! bytes. So the check is left out, and then only the value of `n` is ever read.

use crate::compile::facts::walk::Part;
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

/// What each direction needs of each item.
pub(super) struct Uses {
    /// It is a derived field that parsing need not check once it is settled.
    pub unchecked: Vec<bool>,
    pub parsing: Vec<Reads>,
    pub printing: Vec<Reads>,
}

impl Uses {
    pub fn new(p: &Tables<'_>) -> Self {
        let blank = vec![Reads::default(); p.items.len()];
        let mut this = Self { unchecked: unchecked(p), parsing: blank.clone(), printing: blank };
        let bodies = p.nodes.iter().filter_map(|node| match *node {
            Node::Call { body, .. } => Some(body),
            _ => None,
        });
        let mut frames: Vec<_> = bodies.chain([p.entry]).collect();
        frames.sort();
        frames.dedup();
        let met = (vec![None; p.nodes.len()], vec![None; p.exprs.len()]);
        let mut search =
            Search { p, met, slots: Vec::new(), items: Vec::new(), waiting: Vec::new() };
        for frame in frames {
            search.slots.clear();
            search.items.clear();
            search.go(frame, Part::Node(frame), &this.unchecked);
            search.note(&mut this.parsing);
            for index in 0..search.items.len() {
                let expr = p.item(search.items[index].0).and_then(Item::expr);
                expr.into_iter().for_each(|it| search.go(frame, Part::Expr(it), &this.unchecked));
            }
            search.note(&mut this.printing);
        }
        this
    }
}

/// Finds what the expressions of a frame read of its slots.
struct Search<'t> {
    p: &'t Tables<'t>,
    /// The last frame in which each node and each expression was met.
    met: (Vec<Option<NodeId>>, Vec<Option<NodeId>>),
    slots: Vec<Reads>,
    items: Vec<(ItemId, SlotId)>,
    waiting: Vec<Part>,
}

impl Search<'_> {
    /// Goes through all that lies within `root`, but for the expressions of `unchecked` items.
    fn go(&mut self, frame: NodeId, root: Part, unchecked: &[bool]) {
        let Self { p, met, slots, items, waiting } = self;
        waiting.push(root);
        while let Some(part) = waiting.pop() {
            let read = match part {
                Part::Node(id) if met.0[id.index()].replace(frame) != Some(frame) => {
                    let Node::Block { items: rows, .. } = *p.node(id) else {
                        note_parts(p, part, Reads::ALL, slots, waiting);
                        continue;
                    };
                    for (id, item) in p.block(rows) {
                        items.extend(item.slot.map(|slot| (id, slot)));
                        waiting.push(Part::Node(item.node));
                        waiting
                            .extend(item.expr().filter(|_| !unchecked[id.index()]).map(Part::Expr));
                    }
                    continue;
                }
                Part::Expr(id) if met.1[id.index()].replace(frame) != Some(frame) => {
                    match p.expr(id) {
                        Expr::Slot(_) => Reads { value: true, span: false },
                        Expr::Size(..) | Expr::Bytes(..) => Reads { value: false, span: true },
                        _ => Reads::ALL,
                    }
                }
                _ => continue,
            };
            note_parts(p, part, read, slots, waiting);
        }
    }

    fn note(&self, reads: &mut [Reads]) {
        for (id, slot) in &self.items {
            reads[id.index()].add(self.slots.get(slot.index()).copied().unwrap_or_default());
        }
    }
}

fn note_parts(
    p: &Tables<'_>,
    whole: Part,
    read: Reads,
    slots: &mut Vec<Reads>,
    waiting: &mut Vec<Part>,
) {
    p.for_each_part(whole, &mut |part| match part {
        Part::Slot(slot) => {
            slots.resize(slots.len().max(slot.index() + 1), Reads::default());
            slots[slot.index()].add(read);
        }
        _ => waiting.push(part),
    });
}

fn unchecked(p: &Tables<'_>) -> Vec<bool> {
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
