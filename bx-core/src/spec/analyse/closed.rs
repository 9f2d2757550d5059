//! Which nodes are closed: their bytes mean the same wherever they are, so an edit can copy them.

use super::fixpoint;
use super::walk::Part;
use crate::program::Tables;
use crate::program::expr::Expr;
use crate::program::node::{Node, NodeId};
use crate::spec::Format;
use crate::stack::deeper;
use alloc::{vec, vec::Vec};

/// What around a node its bytes depend on, apart from variables.
const POSITION: u8 = 1;
const CONTAINER: u8 = 2;

fn uses_position(tables: &Tables<'_>) -> Vec<bool> {
    let mut uses = vec![false; tables.exprs.len()];
    for id in 0..uses.len() {
        let mut any = matches!(tables.exprs[id], Expr::Offset(_));
        tables.for_each_part(Part::Expr(id as u16), &mut |part| {
            any |= matches!(part, Part::Expr(part) if uses[usize::from(part)])
        });
        uses[id] = any;
    }
    uses
}

fn surroundings(format: &Format) -> Vec<u8> {
    let tables = format.view();
    let exprs = uses_position(&tables);
    fixpoint(format, 0, |id, known| {
        let node = tables.node(id);
        let mut needs = match *node {
            Node::Pad { align: true, .. } => POSITION,
            Node::Bits { .. } => CONTAINER,
            Node::Call { body, .. } => known[usize::from(body)],
            _ => 0,
        };
        tables.for_each_part(Part::Node(id), &mut |part| match (part, node) {
            (Part::Node(part), Node::Window { inner, .. }) if part == *inner => {}
            (Part::Node(part), _) => needs |= known[usize::from(part)],
            (Part::Expr(part), _) => needs |= POSITION * u8::from(exprs[usize::from(part)]),
            _ => {}
        });
        let has_container = matches!(node, Node::Block { items, .. } if items.of(tables.items).first().is_none_or(|first| first.container == 0));
        if has_container { needs & !CONTAINER } else { needs }
    })
}

/// A walk through one frame, whose clock ticks at each mention of a slot.
struct Walk<'a> {
    tables: &'a Tables<'a>,
    clock: u32,
    /// When each slot is first and last mentioned.
    slots: Vec<(u32, u32)>,
    /// The walk in which each expression was last visited, since operands may be shared.
    seen: &'a mut [u32],
    number: u32,
    closed: &'a mut [bool],
}

impl Walk<'_> {
    /// The first and last mention, anywhere, of the slots within `whole`.
    fn visit(&mut self, whole: Part) -> (u32, u32) {
        let (start, mut reach) = (self.clock + 1, (u32::MAX, 0));
        match whole {
            Part::Slot(slot) => {
                self.clock += 1;
                self.slots.resize(self.slots.len().max(usize::from(slot) + 1), (u32::MAX, 0));
                let (first, last) = &mut self.slots[usize::from(slot)];
                (*first, *last) = (self.clock.min(*first), self.clock.max(*last));
                return (*first, *last);
            }
            Part::Expr(id)
                if core::mem::replace(&mut self.seen[usize::from(id)], self.number)
                    == self.number =>
            {
                return reach;
            }
            _ => {}
        }
        self.tables.for_each_part(whole, &mut |part| {
            let (first, last) = deeper(|| self.visit(part));
            reach = (reach.0.min(first), reach.1.max(last));
        });
        if let Part::Node(id) = whole {
            self.closed[usize::from(id)] = start <= reach.0 && reach.1 <= self.clock;
        }
        reach
    }
}

pub(super) fn mark(format: &mut Format, roots: &[(NodeId, u16)]) {
    let (tables, surroundings) = (format.view(), surroundings(format));
    let (mut closed, mut seen, mut number) =
        (vec![false; format.nodes.len()], vec![0; format.exprs.len()], 0);
    for &(root, params) in roots {
        let mut walk = Walk {
            tables: &tables,
            clock: 0,
            slots: vec![(0, 0); params.into()],
            seen: &mut seen,
            number,
            closed: &mut closed,
        };
        // The first walk finds the last mentions, which the second needs.
        for _ in 0..2 {
            number += 1;
            (walk.clock, walk.number) = (0, number);
            walk.visit(Part::Node(root));
        }
    }
    for (id, facts) in format.facts.iter_mut().enumerate() {
        facts.closed = closed[id]
            && surroundings[id] == 0
            && !matches!(format.nodes[id], Node::Skip { named: true, .. });
    }
}
