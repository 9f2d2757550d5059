//! Which nodes are closed: their bytes mean the same wherever they are, so an edit can copy them.
//!
//! In `{ n: u8, a: bytes(n), b: { m: u8, c: bytes(m) } }`, `b` is closed: every mention of the slots
//! that it mentions lies within it. `a` is not. Nor is anything that is aligned, or lies in `bits`.

use super::fixpoint;
use super::walk::Part;
use crate::program::{
    Expr, ExprId, Leaf, Measure, Node, NodeId, Purpose, Role, Tables, Unary, Window,
};
use crate::stack::deeper;
use alloc::{vec, vec::Vec};

/// What ties a node to its surroundings, apart from variables.
const POSITION: u8 = 1;
const CONTAINER: u8 = 2;
/// It is a named `skip`, whose item needs the value that it leaves.
const NAME: u8 = 4;
/// It has a target or an anchor in it.
const REGION: u8 = 8;

fn ties_of_exprs(tables: &Tables<'_>) -> Vec<u8> {
    let mut all = vec![0; tables.exprs.len()];
    for id in 0..all.len() {
        let mut ties = match tables.exprs[id] {
            Expr::Offset(_)
            | Expr::Here
            | Expr::Window
            | Expr::Item { measure: Measure::Offset, .. } => POSITION,
            Expr::Unary(Unary::Earlier, _) => REGION,
            _ => 0,
        };
        tables.for_each_part(Part::Expr(ExprId::new(id)), &mut |part| {
            ties |= if let Part::Expr(part) = part { all[part.index()] } else { 0 }
        });
        all[id] = ties;
    }
    all
}

fn ties(tables: &Tables<'_>) -> Vec<u8> {
    let exprs = ties_of_exprs(tables);
    fixpoint(tables, 0, |id, known| {
        let node = tables.node(id);
        let mut ties = match *node {
            Node::Leaf(Leaf::Pad { align: true, .. }) => POSITION,
            Node::Leaf(Leaf::Bits { .. }) => CONTAINER,
            Node::Skip { named: true, .. } => NAME,
            Node::Call { body, .. } => known[body.index()],
            Node::Window { window: Window::At(at), .. } if at.purpose == Purpose::Computed => 0,
            Node::Anchor(_) | Node::Window { window: Window::At(_), .. } => REGION,
            Node::Window { window: Window::Region { .. }, .. } => 0,
            Node::Window { inner, .. } => known[inner.index()] & REGION,
            _ => 0,
        };
        tables.for_each_part(Part::Node(id), &mut |part| match (part, node) {
            (Part::Node(part), Node::Window { inner, .. }) if part == *inner => {}
            (Part::Node(part), _) => ties |= known[part.index()],
            (Part::Expr(part), _) => ties |= exprs[part.index()],
            (Part::Slot(_), _) => {}
        });
        if let Node::Block { items, .. } = node {
            let items = items.of(tables.items);
            ties &= !(CONTAINER * u8::from(items.first().is_none_or(|first| first.container == 0)));
            ties &= !(NAME * u8::from(items.iter().any(|item| item.role == Role::Layout)));
        }
        ties
    })
}

/// A walk through one frame, whose clock ticks at each mention of a slot.
struct Walk<'a> {
    tables: &'a Tables<'a>,
    clock: u32,
    /// When each slot is first and last mentioned.
    slots: Vec<(u32, u32)>,
    /// The walk in which each expression was last visited, and what that found. Operands may be shared.
    seen: Vec<(u32, (u32, u32))>,
    number: u32,
    closed: Vec<bool>,
}

impl Walk<'_> {
    /// The first and last mention, anywhere, of the slots within `whole`.
    fn visit(&mut self, whole: Part) -> (u32, u32) {
        let (start, mut reach) = (self.clock + 1, (u32::MAX, 0));
        match whole {
            Part::Slot(slot) => {
                self.clock += 1;
                self.slots.resize(self.slots.len().max(slot.index() + 1), (u32::MAX, 0));
                let (first, last) = &mut self.slots[slot.index()];
                (*first, *last) = (self.clock.min(*first), self.clock.max(*last));
                return (*first, *last);
            }
            Part::Expr(id) if self.seen[id.index()].0 == self.number => {
                return self.seen[id.index()].1;
            }
            Part::Expr(_) | Part::Node(_) => {}
        }
        self.tables.for_each_part(whole, &mut |part| {
            let (first, last) = deeper(|| self.visit(part));
            reach = (reach.0.min(first), reach.1.max(last));
        });
        match whole {
            Part::Node(id) => self.closed[id.index()] = start <= reach.0 && reach.1 <= self.clock,
            Part::Expr(id) => self.seen[id.index()] = (self.number, reach),
            Part::Slot(_) => {}
        }
        reach
    }
}

pub(super) fn closed(tables: &Tables<'_>, roots: &[(NodeId, usize)]) -> Vec<bool> {
    let (seen, closed) = (vec![(0, (0, 0)); tables.exprs.len()], vec![false; tables.nodes.len()]);
    let mut walk = Walk { tables, clock: 0, slots: Vec::new(), seen, number: 0, closed };
    for &(root, params) in roots {
        walk.slots = vec![(0, 0); params];
        // The first walk finds the last mentions, which the second needs.
        for _ in 0..2 {
            (walk.clock, walk.number) = (0, walk.number + 1);
            walk.visit(Part::Node(root));
        }
    }
    walk.closed.into_iter().zip(ties(tables)).map(|(closed, ties)| closed && ties == 0).collect()
}
