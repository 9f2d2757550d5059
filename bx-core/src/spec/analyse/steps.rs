//! Compiling records and lists to the printer's flat steps.

use super::runs;
use crate::program::Tables;
use crate::program::expr::Expr;
use crate::program::fused::{Address, Lane, MAX_STEP_NESTING, Step};
use crate::program::node::{ExprId, Item, NONE, Node, NodeId, Role, Rows, Shape, Timing, Window};
use crate::spec::Format;
use alloc::{vec, vec::Vec};

/// How many matches may lie within each other in one stretch of steps.
const MAX_DEPTH: usize = 2 * MAX_STEP_NESTING;

struct Compiler<'a> {
    p: &'a Tables<'a>,
    steps: Vec<Step>,
    /// These continue the program's.
    lanes: Vec<Lane>,
    links: Vec<u16>,
    /// For each node, its first step.
    entries: Vec<Address>,
    depth: usize,
}

pub(super) fn compile(format: &mut Format) {
    let p = format.view();
    let mut compiler = Compiler {
        p: &p,
        steps: Vec::new(),
        lanes: format.lanes.clone(),
        links: format.links.clone(),
        entries: vec![NONE; p.nodes.len()],
        depth: 0,
    };
    // A node comes after its parts, so each record and list is met before those within it.
    for id in (0..p.nodes.len()).rev() {
        if compiler.entries[id] == NONE {
            compiler.container(id as NodeId, 0);
        }
    }
    let Compiler { steps, lanes, links, entries, .. } = compiler;
    if [steps.len(), lanes.len(), links.len()].iter().all(|&len| len < usize::from(NONE)) {
        format.facts.iter_mut().zip(entries).for_each(|(facts, entry)| facts.steps = entry);
        (format.steps, format.lanes, format.links) = (steps, lanes, links);
    }
}

impl Compiler<'_> {
    fn here(&self) -> Address {
        self.steps.len() as Address
    }

    fn lane(&mut self, lane: Lane) -> u16 {
        runs::add(&mut self.lanes, &[lane]).lanes.start
    }

    /// A node's template, if that can print.
    fn template(&self, id: NodeId) -> Option<u16> {
        let index = self.p.template_of_node[usize::from(id)];
        let cases = &self.p.templates.get(usize::from(index))?.cases;
        cases.iter().any(|case| case.printing.is_some()).then_some(index)
    }

    /// Compiles a record or list, and says whether the node is one.
    fn container(&mut self, id: NodeId, register: u8) -> bool {
        let (first, node) = (self.steps.len(), id);
        match *self.p.node(id) {
            Node::Block { items, shape: Shape::Record(fields) } => {
                let template = self.template(id);
                self.steps.extend(template.map(|_| Step::Jump(NONE)));
                let own = self.steps.len();
                self.steps.push(Step::Jump(NONE));
                self.items(items, register);
                let after = self.here();
                self.steps[own] = Step::Record { fields, register, node, after };
                if let Some(template) = template {
                    self.steps[first] = Step::Template { template, after };
                }
            }
            Node::Repeat(index) => {
                let repeat = self.p.repeats[usize::from(index)];
                if !repeat.is_plain_list() {
                    return false;
                }
                self.steps.push(Step::Jump(NONE));
                let lane = runs::of_node(self.p, repeat.item).map_or(NONE, |lane| self.lane(lane));
                if lane == NONE {
                    let template = self.template(repeat.item);
                    self.steps.extend(template.map(|_| Step::Jump(NONE)));
                    self.value(repeat.item, register + 1);
                    if let Some(template) = template {
                        self.steps[first + 1] =
                            Step::Items { template, register, after: self.here() };
                    }
                    self.steps.push(Step::Again { register, top: first as Address + 1 });
                }
                self.steps[first] =
                    Step::List { count: repeat.count, lane, register, node, after: self.here() };
            }
            _ => return false,
        }
        self.entries[usize::from(id)] = first as Address;
        true
    }

    /// Compiles a node that carries a value.
    fn value(&mut self, id: NodeId, register: u8) {
        self.depth += 1;
        match *self.p.node(id) {
            _ if usize::from(register) >= MAX_STEP_NESTING || self.depth > MAX_DEPTH => {
                self.steps.push(Step::Slow(id))
            }
            Node::Window { window: Window::Sized(size), inner } => {
                self.sized(size, inner, register)
            }
            Node::Match { on, arms, table }
                if table != NONE && matches!(self.p.expr(on), Expr::Slot(_)) =>
            {
                self.switch(id, on, arms, table, register)
            }
            _ if self.container(id, register) => {}
            _ => self.steps.push(Step::Slow(id)),
        }
        self.depth -= 1;
    }

    fn sized(&mut self, size: ExprId, inner: NodeId, register: u8) {
        self.steps.push(Step::Enter(register));
        self.value(inner, register + 1);
        self.steps.push(Step::Leave { size, register });
    }

    fn switch(&mut self, node: NodeId, on: ExprId, arms: Rows, table: u16, register: u8) {
        let (Expr::Slot(subject), arms, targets) =
            (*self.p.expr(on), arms.of(self.p.arms), self.links.len())
        else {
            return;
        };
        self.links.resize(targets + arms.len() + 1, NONE);
        // After the switch has gone the slow way, it leaves by the first jump.
        self.steps.extend([
            Step::Switch { subject, table, targets: targets as u16, node },
            Step::Jump(NONE),
        ]);
        let mut exits = vec![self.steps.len() - 1];
        for (index, arm) in arms.iter().enumerate() {
            if index > 0 && arms[index - 1].node == arm.node {
                self.links[targets + index] = self.links[targets + index - 1];
                continue;
            }
            self.links[targets + index] = self.here();
            self.value(arm.node, register);
            exits.push(self.steps.len());
            self.steps.push(Step::Jump(NONE));
        }
        let after = self.here();
        exits.into_iter().for_each(|exit| self.steps[exit] = Step::Jump(after));
    }

    fn items(&mut self, rows: Rows, register: u8) {
        let (items, mut at) = (rows.of(self.p.items), 0);
        if items.iter().any(|item| item.wanted_ahead) {
            self.steps.push(Step::Ahead { items: rows, register });
        }
        while let Some(item) = items.get(at) {
            let mut lanes = runs::longest(self.p, usize::from(rows.start) + at, &items[at..]);
            lanes.truncate(
                lanes
                    .iter()
                    .zip(&items[at..])
                    .take_while(|(lane, item)| runs::is_printable(item, lane))
                    .count(),
            );
            for (lane, item) in lanes.iter_mut().zip(&items[at..]) {
                (lane.cell.name, lane.read_slot) = (item.name, item.slot);
            }
            if !lanes.is_empty() {
                self.steps.push(Step::Run(runs::add(&mut self.lanes, &lanes)));
            } else if item.role == Role::Field {
                self.field(item, items, register);
            } else {
                self.steps.push(Step::Item(rows.start + at as u16));
            }
            let count = lanes.len().max(1);
            items[at..at + count].iter().for_each(|item| self.settle(item.settles));
            at += count;
        }
    }

    fn field(&mut self, item: &Item, block: &[Item], register: u8) {
        self.steps.push(Step::Field { name: item.name, slot: item.slot });
        self.value(item.node, register + 1);
        // A size that is filled in from this very field needs no check.
        if let (Node::Window { .. }, Some(Step::Leave { size, .. })) =
            (self.p.node(item.node), self.steps.last_mut())
            && block.iter().any(|other| {
                other.timing == Timing::Late
                    && *self.p.expr(*size) == Expr::Slot(other.slot)
                    && *self.p.expr(other.expr) == Expr::Size(item.slot, item.slot)
            })
        {
            *size = NONE;
        }
        if item.slot != NONE {
            self.steps.push(Step::End { slot: item.slot, container: item.container });
        }
    }

    fn settle(&mut self, settles: Rows) {
        for (link, &id) in settles.indices().zip(settles.of(self.p.links)) {
            let item = &self.p.items[usize::from(id)];
            let step =
                match (item.timing, *self.p.expr(item.expr), runs::of_node(self.p, item.node)) {
                    (Timing::Late, Expr::Size(first, last), Some(lane)) => {
                        Step::Size { first, last, field: item.slot, lane: self.lane(lane) }
                    }
                    (Timing::Late, ..) => Step::Settle(Rows { start: link as u16, len: 1 }),
                    _ => continue,
                };
            self.steps.push(step);
        }
    }
}
