//! Whether a format can be read and written an item at a time.

use super::walk::Part;
use crate::program::expr::Expr;
use crate::program::node::{Collect, Count, NONE, Node, NodeId, Role, Shape, SlotId, Window};
use crate::program::{Streaming, Tables};
use crate::stack::deeper;
use alloc::{vec, vec::Vec};

const NO_LIST: &str = "it does not end in `many(…)`";
const ENCLOSED: &str =
    "its last list lies in a window, a choice or a condition, which needs all of it";
const DERIVED: &str = "a field outside its last list depends on that list";
const OFFSET: &str = "its items use the offset of a field before them";
const UNEVEN: &str = "only some arms of its `match` have fields before the list";

impl Tables<'_> {
    /// All that lies within `roots`, with or without the bodies of the rules that they call.
    pub(crate) fn parts_within(
        &self,
        roots: impl IntoIterator<Item = Part>,
        calls: bool,
    ) -> Vec<Part> {
        let (mut nodes, mut exprs) = (vec![false; self.nodes.len()], vec![false; self.exprs.len()]);
        let (mut waiting, mut found): (Vec<_>, _) = (roots.into_iter().collect(), Vec::new());
        while let Some(part) = waiting.pop() {
            let seen = match part {
                Part::Node(id) => nodes.get_mut(usize::from(id)),
                Part::Expr(id) => exprs.get_mut(usize::from(id)),
                Part::Slot(_) => Some(&mut false),
            };
            if seen.is_some_and(|seen| !core::mem::replace(seen, true)) {
                found.push(part);
                self.for_each_part(part, &mut |part| waiting.push(part));
                if let (true, Part::Node(id)) = (calls, part)
                    && let Node::Call { body, .. } = *self.node(id)
                {
                    waiting.push(Part::Node(body));
                }
            }
        }
        found
    }
}

pub(in crate::spec) fn streaming(tables: &Tables<'_>) -> Streaming {
    let mut entry = tables.entry;
    while let Node::Window { window: Window::TextFile { .. }, inner } = *tables.node(entry) {
        entry = inner;
    }
    follow(tables, entry, &mut Vec::new())
        .unwrap_or_else(|refusal| Streaming { refusal, ..Streaming::default() })
}

/// Follows the way to the list. `unkept` gathers the slots of the fields that hold it.
fn follow(
    tables: &Tables<'_>,
    id: NodeId,
    unkept: &mut Vec<SlotId>,
) -> Result<Streaming, &'static str> {
    deeper(|| match *tables.node(id) {
        Node::Repeat(index) => {
            let repeat = &tables.repeats[usize::from(index)];
            match (repeat.count, repeat.collect) {
                (Count::Free { .. }, Collect::List | Collect::Dict) => Ok(Streaming {
                    boundary: boundary(tables, repeat.item),
                    ..Streaming::default()
                }),
                _ => Err(NO_LIST),
            }
        }
        Node::Deeper(inner) => follow(tables, inner, unkept),
        Node::Call { body, cycle: NONE, .. } => follow(tables, body, &mut Vec::new()),
        Node::Match { arms, .. } => {
            let arms = arms
                .of(tables.arms)
                .iter()
                .filter(|arm| !matches!(tables.node(arm.node), Node::Fail(_)));
            let arms = arms.map(|arm| follow(tables, arm.node, unkept));
            let both = |a: Streaming, b: Streaming| {
                let (placeholder, boundary) = (
                    a.placeholder || b.placeholder,
                    a.boundary.filter(|_| a.boundary == b.boundary),
                );
                if a.header == b.header {
                    Ok(Streaming { placeholder, boundary, ..a })
                } else {
                    Err(UNEVEN)
                }
            };
            arms.reduce(|a, b| both(a?, b?)).unwrap_or(Err(NO_LIST))
        }
        Node::Block { items, shape: Shape::Return | Shape::Record(_) } => {
            let (before, list, after) = tables.split_at_last_field(items).ok_or(NO_LIST)?;
            let mut found = follow(tables, list.node, unkept)?;
            unkept.extend(Some(list.slot).filter(|&slot| slot != NONE));
            found.header |= before.of(tables.items).iter().any(|item| item.role == Role::Field);
            let settled = after
                .of(tables.items)
                .iter()
                .chain([list])
                .flat_map(|item| item.settles.of(tables.links));
            for &waiting in settled.filter(|&&waiting| !after.indices().contains(&waiting.into())) {
                found.placeholder = true;
                if tables.items[usize::from(waiting)].role != Role::Lenient {
                    return Err(DERIVED);
                }
            }
            let within = |rows: crate::program::node::Rows| {
                let parts = rows.of(tables.items).iter().map(|item| {
                    [Part::Node(item.node), Part::Expr(item.expr), Part::Slot(item.slot)]
                });
                tables.parts_within(parts.flatten(), false)
            };
            let (header, trailer) = (within(before), within(after));
            let looks_back = |part: &Part| match *part {
                Part::Slot(slot) => unkept.contains(&slot),
                Part::Expr(id) => match *tables.expr(id) {
                    Expr::Size(first, last) | Expr::Bytes(first, last) => {
                        first != last && header.contains(&Part::Slot(first))
                    }
                    Expr::Offset(slot) => header.contains(&Part::Slot(slot)),
                    _ => false,
                },
                Part::Node(_) => false,
            };
            if trailer.iter().any(looks_back) {
                return Err(DERIVED);
            }
            let places_header = |part: &Part| matches!(*part, Part::Expr(id) if matches!(*tables.expr(id), Expr::Offset(slot) if header.contains(&Part::Slot(slot))));
            if tables.parts_within([Part::Node(list.node)], false).iter().any(places_header) {
                Err(OFFSET)
            } else {
                Ok(found)
            }
        }
        Node::Window { inner, .. } | Node::Where { inner, .. } | Node::Map { inner, .. } => {
            follow(tables, inner, unkept).and(Err(ENCLOSED))
        }
        Node::Choice { arms, .. } => {
            let any =
                arms.of(tables.arms).iter().any(|arm| follow(tables, arm.node, unkept).is_ok());
            Err(if any { ENCLOSED } else { NO_LIST })
        }
        _ => Err(NO_LIST),
    })
}

/// The delimiter of frames whose tail could pass for a frame: they have no checksum or fixed size.
fn boundary(tables: &Tables<'_>, item: NodeId) -> Option<u8> {
    let mut carriers = core::iter::successors(Some(item), |&id| tables.carrier(id));
    let (framing, inner) = carriers.find_map(|id| match *tables.node(id) {
        Node::Window { window: Window::Framed(framing), inner } => Some((framing, inner)),
        _ => None,
    })?;
    let is_checksum = |part: &Part| matches!(*part, Part::Expr(id) if matches!(tables.expr(id), Expr::Checksum(..)));
    let is_checked = tables.facts(inner).fixed
        || tables.parts_within([Part::Node(item)], true).iter().any(is_checksum);
    (!is_checked).then_some(framing.delimiter())
}
