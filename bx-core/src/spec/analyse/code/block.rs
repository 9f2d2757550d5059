//! Code for blocks, which fills only the slots that parsing reads.

use super::Compiler;
use crate::program::expr::{Expr, Unary};
use crate::program::fused::{Op, Source};
use crate::program::node::{
    Collect, Count, ExprId, Item, NONE, Node, NodeId, Repeat, Role, Rows, Shape, Window,
};
use crate::spec::analyse::{runs, walk::Part};
use crate::stack::deeper;
use crate::value::cell::{Kind, Name};
use alloc::collections::BTreeSet;

impl Compiler<'_> {
    /// Whether parsing a block's later item makes the derived `item` right, so that it needs no check.
    fn is_implied(&self, item: &Item, block: &[Item]) -> bool {
        let (subject, counts_items) = match *self.p.expr(item.expr) {
            Expr::Size(first, last) if first == last => (first, false),
            Expr::Unary(Unary::Len, list) => {
                if let Expr::Slot(list) = *self.p.expr(list) {
                    (list, true)
                } else {
                    return false;
                }
            }
            _ => return false,
        };
        let size = match block
            .iter()
            .find(|other| other.slot == subject)
            .map(|other| *self.p.node(other.node))
        {
            Some(Node::Window { window: Window::Sized(size), inner })
                if !counts_items || *self.p.node(inner) == Node::Bytes =>
            {
                size
            }
            Some(Node::Repeat(index)) if counts_items => match self.p.repeats[usize::from(index)] {
                Repeat {
                    count: Count::Exactly(count),
                    collect: Collect::List | Collect::Dict,
                    ..
                } => count,
                _ => NONE,
            },
            _ => NONE,
        };
        *self.p.expr(size) == Expr::Slot(item.slot)
    }

    pub(super) fn find_reads(&mut self, whole: Part, seen: &mut BTreeSet<ExprId>) {
        let p = self.p;
        let Some(&Node::Block { items, .. }) =
            (if let Part::Node(id) = whole { Some(p.node(id)) } else { None })
        else {
            return p.for_each_part(whole, &mut |part| match (whole, part) {
                (Part::Expr(_), Part::Slot(slot)) => _ = self.read.insert(slot),
                (_, Part::Expr(expr)) if !seen.insert(expr) => {}
                _ => deeper(|| self.find_reads(part, seen)),
            });
        };
        for (row, item) in items.indices().zip(items.of(p.items)) {
            deeper(|| self.find_reads(Part::Node(item.node), seen));
            let is_checked =
                item.role == Role::Derived && !self.is_implied(item, items.of(p.items));
            if is_checked {
                self.checked.insert(row);
                self.read.extend(Some(item.slot).filter(|_| {
                    runs::of_item(p, item).is_none_or(|lane| lane.source != Source::Fixed)
                }));
            }
            if is_checked || item.role == Role::Let {
                self.find_reads(Part::Expr(item.expr), seen);
            }
        }
    }

    pub(super) fn block(&mut self, rows: Rows, shape: Shape, name: Name) {
        let (items, register) = (rows.of(self.p.items), self.registers(1));
        let drops_values = shape == Shape::Unit
            && !items.iter().all(|item| item.role == Role::Unit && self.gives_nothing(item.node));
        let (mut header, mut at, first_op) = (shape.header(), 0, self.code.ops.len());
        if drops_values {
            self.emit(Op::Mark(register));
        }
        while let Some(item) = items.get(at) {
            let name_of = |item: &Item| if shape == Shape::Return { name } else { item.name };
            let mut lanes = runs::longest(self.p, usize::from(rows.start) + at, &items[at..]);
            for (lane, item) in lanes.iter_mut().zip(&items[at..]) {
                (lane.cell.name, lane.read_slot) = (
                    name_of(item),
                    if self.read.contains(&item.slot) && !self.inlining { item.slot } else { NONE },
                );
            }
            let is_worth_it = lanes.len() > 1
                || lanes
                    .first()
                    .is_some_and(|only| only.source != Source::Fixed || item.slot != NONE);
            let run = is_worth_it.then(|| self.run(&lanes));
            match (header.take(), run) {
                (Some(cell), Some(run)) if cell.kind == Kind::Record => {
                    _ = self.emit(Op::OpenRun { run, name, children: cell.a as u16, register })
                }
                (cell, run) => {
                    self.code.ops.extend(cell.map(|cell| Op::Open {
                        kind: cell.kind,
                        name,
                        children: cell.a as u16,
                        register,
                    }));
                    run.map_or_else(|| self.item(item, name_of(item)), |_| ());
                    self.code.ops.extend(run.map(Op::Run));
                }
            }
            let count = run.map_or(1, |run| run.lanes.len.into());
            for item in &items[at..at + count] {
                for (link, &id) in item.settles.indices().zip(item.settles.of(self.p.links)) {
                    let is_in_lane = lanes
                        .iter()
                        .any(|lane| is_worth_it && lane.item == id && lane.source == Source::Fixed);
                    if self.checked.contains(&usize::from(id)) && !is_in_lane {
                        self.emit(Op::Check(Rows { start: link as u16, len: 1 }));
                    }
                }
            }
            at += count;
        }
        match (header, shape.header(), &self.code.ops[first_op..]) {
            (Some(cell), ..) => {
                _ = self.emit(Op::Open { kind: cell.kind, name, children: 0, register })
            }
            (_, Some(_), [Op::OpenRun { .. }]) => {}
            (_, Some(_), _) => _ = self.emit(Op::Close(register)),
            _ => self.code.ops.extend(drops_values.then_some(Op::Bind {
                slot: register,
                hidden: true,
                container: 0,
            })),
        }
    }

    /// Whether a node surely leaves nothing on the tape.
    fn gives_nothing(&self, id: NodeId) -> bool {
        match *self.p.node(id) {
            Node::Call { body: inner, cycle: NONE, .. } => deeper(|| self.gives_nothing(inner)),
            Node::Skip { named, .. } => !named,
            ref node => matches!(
                node,
                Node::Empty
                    | Node::Literal(_)
                    | Node::Block { shape: Shape::Unit, .. }
                    | Node::Pad { .. }
                    | Node::Peek { .. }
                    | Node::OrEnd(_)
            ),
        }
    }

    fn item(&mut self, item: &Item, name: Name) {
        let free = self.free;
        match item.role {
            Role::Let => _ = self.emit(Op::Eval { expr: item.expr, slot: item.slot }),
            Role::Field | Role::Unit if item.slot == NONE || !self.read.contains(&item.slot) => {
                self.node(item.node, if item.role == Role::Field { name } else { 0 })
            }
            _ if item.slot == NONE => self.bound_spare(item.node),
            role => self.bound(
                item.node,
                item.slot,
                if role == Role::Field { name } else { 0 },
                role != Role::Field,
                item.container,
            ),
        }
        self.free = free;
    }
}
