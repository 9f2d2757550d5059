//! Whether a format can be read and written an item at a time.
//!
//! It can if it ends in a free list, and nothing outside the list needs all of it. In
//! `{ size: u32 = sizeof(xs), xs: many(x) }` the size does. With `~=` it is a placeholder instead.

use super::fixpoint;
use super::walk::Part;
use crate::compile::{Map, Set};
use crate::program::{Collect, Count, Expr, Item, Leaf, Node, NodeId, Repeat, Role, Rows, Shape};
use crate::program::{SlotId, Streaming, Tables, Window};
use crate::stack::deeper;
use alloc::{vec, vec::Vec};

const NO_LIST: &str = "it does not end in `many(…)`";
const ENCLOSED: &str =
    "its last list lies in a window, a choice or a condition, which needs all of it";
const DERIVED: &str = "a field outside its last list depends on that list";
const OFFSET: &str = "its items use the offset of a field before them";
const UNEVEN: &str = "only some arms of its `match` have fields before the list";

type Found = Result<Streaming, &'static str>;

pub(super) fn streaming(tables: &Tables<'_>) -> Streaming {
    let mut entry = tables.entry;
    while let Node::Window { window: Window::TextFile { .. }, inner } = *tables.node(entry) {
        entry = inner;
    }
    Spine { tables, frame: Frame::default(), bodies: Map::default() }
        .follow(entry)
        .unwrap_or_else(Streaming::refused)
}

/// The way from the entry to the list.
struct Spine<'a> {
    tables: &'a Tables<'a>,
    frame: Frame,
    /// What was found in the bodies of calls.
    bodies: Map<NodeId, Found>,
}

#[derive(Default)]
struct Frame {
    /// The slots that are mentioned before the list.
    header: Set<Part>,
    /// The slots of the fields that hold it, which a stream does not keep.
    unkept: Set<SlotId>,
}

impl Spine<'_> {
    fn follow(&mut self, id: NodeId) -> Found {
        let tables = self.tables;
        deeper(|| match *tables.node(id) {
            Node::Repeat(repeat) => self.list(id, &tables.repeats[repeat.index()]),
            Node::Deeper(inner) => self.follow(inner),
            Node::Call { body, recursive: false, .. } => self.call(body),
            Node::Match { .. } => {
                let arms = tables
                    .branches(id)
                    .filter(|&arm| !matches!(tables.node(arm), Node::Leaf(Leaf::Fail(_))));
                let mut arms: Vec<_> = arms.collect();
                arms.dedup();
                arms.into_iter()
                    .map(|arm| self.follow(arm))
                    .reduce(|a, b| both(a?, b?))
                    .unwrap_or(Err(NO_LIST))
            }
            Node::Block { items, shape: Shape::Return | Shape::Record(_) } => self.block(items),
            Node::Window { inner, .. } | Node::Where { inner, .. } | Node::Map { inner, .. } => {
                self.follow(inner).and(Err(ENCLOSED))
            }
            Node::Choice { .. } if tables.branches(id).any(|one| self.follow(one).is_ok()) => {
                Err(ENCLOSED)
            }
            Node::Leaf(_) | Node::Bool(_) | Node::Block { .. } | Node::Choice { .. } => {
                Err(NO_LIST)
            }
            Node::Call { .. } | Node::Const { .. } | Node::Enum { .. } | Node::Flags { .. } => {
                Err(NO_LIST)
            }
            Node::Anchor(_)
            | Node::Scaled { .. }
            | Node::Range { .. }
            | Node::Skip { .. }
            | Node::Peek { .. }
            | Node::OrEnd(_) => Err(NO_LIST),
        })
    }

    fn call(&mut self, body: NodeId) -> Found {
        if !self.bodies.contains_key(&body) {
            let outer = core::mem::take(&mut self.frame);
            let found = self.follow(body);
            self.frame = outer;
            self.bodies.insert(body, found);
        }
        self.bodies[&body]
    }

    /// Whether a part is the offset of a field before the list.
    fn places_header(&self, part: &Part) -> bool {
        let Part::Expr(id) = *part else { return false };
        matches!(*self.tables.expr(id), Expr::Offset(slot) if self.frame.header.contains(&Part::Slot(slot)))
    }

    fn list(&self, id: NodeId, repeat: &Repeat) -> Found {
        let (Count::Free { .. }, Collect::List | Collect::Dict) = (repeat.count, repeat.collect)
        else {
            return Err(NO_LIST);
        };
        if self
            .tables
            .parts_within([Part::Node(id)], false)
            .iter()
            .any(|part| self.places_header(part))
        {
            return Err(OFFSET);
        }
        Ok(Streaming {
            boundary: boundary(self.tables, repeat.item),
            idle: repeat.idle,
            ..Streaming::default()
        })
    }

    fn block(&mut self, items: Rows<Item>) -> Found {
        let tables = self.tables;
        let (before, list, after) = tables.split_at_last_field(items).ok_or(NO_LIST)?;
        let within = |rows: Rows<Item>| {
            tables.parts_within(rows.of(tables.items).iter().flat_map(Item::parts), false)
        };
        let header = within(before);
        let is_misplaced = header.iter().any(|part| self.places_header(part));
        self.frame.header.extend(header.into_iter().filter(|part| matches!(part, Part::Slot(_))));
        let mut found = self.follow(list.node)?;
        self.frame.unkept.extend(list.slot);
        found.header |= before.of(tables.items).iter().any(Item::is_field);
        let settled = after
            .of(tables.items)
            .iter()
            .chain([list])
            .flat_map(|item| item.settles.of(tables.settled));
        for waiting in settled.filter(|waiting| !after.indices().contains(&waiting.index())) {
            match tables.items[waiting.index()] {
                // It is an argument, so what uses it decides.
                Item { role: Role::Let(_), name: 0, .. } => {}
                Item { role: Role::Lenient(_), captures, .. } if captures.is_empty() => {
                    found.placeholder = true
                }
                _ => return Err(DERIVED),
            }
        }
        let trailer = after.of(tables.items);
        let is_trailer = |slot| trailer.iter().any(|item| item.slot == Some(slot));
        let looks_back = |part: &Part| match *part {
            Part::Slot(slot) => self.frame.unkept.contains(&slot),
            Part::Expr(id) => match *tables.expr(id) {
                Expr::Size(first, last) | Expr::Bytes(first, last) => {
                    first != last
                        && self.frame.header.contains(&Part::Slot(first))
                        && !is_trailer(first)
                }
                _ => self.places_header(part),
            },
            Part::Node(_) => false,
        };
        match (within(after).iter().any(looks_back), is_misplaced) {
            (true, _) => Err(DERIVED),
            (_, true) => Err(OFFSET),
            _ => Ok(found),
        }
    }
}

/// How a stream goes that may take either of two arms.
fn both(a: Streaming, b: Streaming) -> Found {
    let shared = |a: Option<u8>, b| a.filter(|_| a == b);
    let (boundary, idle) = (shared(a.boundary, b.boundary), shared(a.idle, b.idle));
    let placeholder = a.placeholder || b.placeholder;
    if a.header == b.header {
        Ok(Streaming { placeholder, boundary, idle, ..a })
    } else {
        Err(UNEVEN)
    }
}

/// The delimiter of frames whose tail could pass for a frame: they have no checksum or fixed size.
fn boundary(tables: &Tables<'_>, item: NodeId) -> Option<u8> {
    let (framing, inner) = tables.carriers(item).find_map(|node| match *node {
        Node::Window { window: Window::Framed(framing), inner } => Some((framing, inner)),
        _ => None,
    })?;
    let is_checksum = |part: &Part| matches!(*part, Part::Expr(id) if matches!(tables.expr(id), Expr::Checksum(..)));
    let is_checked = tables.facts(inner).fixed
        || tables.parts_within([Part::Node(item)], true).iter().any(is_checksum);
    (!is_checked).then_some(framing.delimiter())
}

/// For each node that always ends with a frame, that frame's delimiter.
pub(super) fn delimiters(tables: &Tables<'_>) -> Vec<Option<u8>> {
    if !tables
        .nodes
        .iter()
        .any(|node| matches!(node, Node::Window { window: Window::Framed(_), .. }))
    {
        return vec![None; tables.nodes.len()];
    }
    let is_blank = |id: NodeId| tables.facts(id).fixed && tables.facts(id).min_size == 0;
    fixpoint(tables, None, |id, known| match *tables.node(id) {
        Node::Window { window: Window::Framed(framing), .. } => Some(framing.delimiter()),
        Node::Block { items, .. } => {
            known[items.of(tables.items).iter().rfind(|item| !is_blank(item.node))?.node.index()]
        }
        Node::Choice { .. } | Node::Match { .. } => {
            let branches = tables
                .branches(id)
                .filter(|&one| !matches!(tables.node(one), Node::Leaf(Leaf::Fail(_))));
            branches.map(|one| known[one.index()]).reduce(|a, b| a.filter(|_| a == b))?
        }
        Node::Call { body: inner, .. } | Node::Bool(inner) | Node::Deeper(inner) => {
            known[inner.index()]
        }
        Node::Const { inner, .. } | Node::Enum { inner, .. } | Node::Flags { inner, .. } => {
            known[inner.index()]
        }
        Node::Range { inner, .. }
        | Node::Where { inner, .. }
        | Node::Map { inner, .. }
        | Node::Scaled { inner, .. } => known[inner.index()],
        Node::Leaf(_) | Node::Window { .. } | Node::Repeat(_) | Node::Anchor(_) => None,
        Node::Skip { .. } | Node::Peek { .. } | Node::OrEnd(_) => None,
    })
}
