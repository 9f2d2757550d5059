//! Compiling nodes to the parser's flat code.

mod block;
mod choice;
mod repeat;

use super::optimise::{ByteTables, ascii};
use super::runs;
use super::starts::{Bytes, Start};
use super::template::Templates;
use super::walk::Part;
use crate::program::Tables;
use crate::program::expr::Expr;
use crate::program::fused::{Address, Lane, Op, Register, Run, Source};
use crate::program::node::{ExprId, NONE, Node, NodeId, Rows, SlotId, Window};
use crate::program::template::Template;
use crate::spec::Format;
use crate::stack::deeper;
use crate::value::cell::{Kind, Name};
use crate::wire::{digits::Digits, text::Encoding};
use alloc::{collections::BTreeMap, collections::BTreeSet, vec::Vec};

/// The most instructions of a rule that is copied into its callers.
const MAX_INLINED: usize = 12;

/// What compiling adds to a program.
#[derive(Default)]
struct Code {
    ops: Vec<Op>,
    lanes: Vec<Lane>,
    links: Vec<u16>,
    /// Where the slow way enters each node that has code.
    entries: Vec<(NodeId, Address)>,
    /// For each frame's body, its address and its size with registers.
    frames: BTreeMap<NodeId, (Address, usize)>,
}

struct Compiler<'a> {
    p: &'a Tables<'a>,
    starts: &'a [Start],
    tables: &'a mut ByteTables,
    templates: &'a Templates,
    /// For each choice of scalars, its table and its lanes.
    scalars: Vec<(u16, Rows)>,
    code: Code,
    /// The frame's slots that parsing reads.
    read: BTreeSet<SlotId>,
    /// The derived fields that parsing must check.
    checked: BTreeSet<usize>,
    /// The first free register, and the most that were ever taken.
    free: usize,
    size: usize,
    /// Parts of slow nodes, which get code of their own, with the first register that they may use.
    pending: Vec<(NodeId, usize)>,
    /// The frame's nodes that can be entered: their address, and the list that they are items of.
    entered: Vec<(NodeId, Address, Register)>,
    /// The rules whose code needs no frame and is short.
    inlinable: BTreeSet<NodeId>,
    inlining: bool,
}

pub(super) fn compile(
    format: &mut Format,
    starts: &[Start],
    frames: &[(NodeId, u16)],
    tables: &mut ByteTables,
    templates: &Templates,
) {
    let p = format.view();
    let mut code = Code::default();
    let scalars = templates
        .scalars
        .iter()
        .map(|choice| (tables.add(choice.table), runs::add(&mut code.lanes, &choice.lanes).lanes))
        .collect();
    let mut compiler = Compiler {
        p: &p,
        starts,
        tables,
        templates,
        scalars,
        code,
        read: BTreeSet::new(),
        checked: BTreeSet::new(),
        free: 0,
        size: 0,
        pending: Vec::new(),
        entered: Vec::new(),
        inlinable: BTreeSet::new(),
        inlining: false,
    };
    let mut frames = frames.to_vec();
    frames.sort_unstable();
    frames.into_iter().for_each(|(body, slots)| compiler.frame(body, slots));
    let Code { mut ops, lanes, links, entries, frames } = compiler.code;
    let sizes = [ops.len(), lanes.len(), format.links.len() + links.len(), tables.tables.len()];
    if sizes
        .into_iter()
        .chain(frames.values().map(|frame| frame.1))
        .any(|size| size >= usize::from(NONE))
    {
        return;
    }
    for at in 0..ops.len() {
        ops[at] = match ops[at] {
            Op::Call { to: body, args, recurses, name, .. } => Op::Call {
                to: frames[&body].0,
                slots: frames[&body].1 as u16,
                args,
                recurses,
                name,
            },
            // A jump to an instruction that jumps is that instruction.
            Op::Jump(to)
                if matches!(
                    ops[usize::from(to)],
                    Op::Return | Op::Next { .. } | Op::Again { .. } | Op::Jump(_)
                ) =>
            {
                ops[usize::from(to)]
            }
            other => other,
        };
    }
    entries.into_iter().for_each(|(node, address)| format.facts[usize::from(node)].code = address);
    format.links.extend(links);
    (format.ops, format.lanes) = (ops, lanes);
}

impl Compiler<'_> {
    fn here(&self) -> Address {
        self.code.ops.len() as Address
    }

    fn emit(&mut self, op: Op) -> usize {
        self.code.ops.push(op);
        self.code.ops.len() - 1
    }

    /// Takes registers until the node being compiled ends.
    fn registers(&mut self, count: usize) -> Register {
        self.free += count;
        self.size = self.size.max(self.free);
        (self.free - count) as Register
    }

    fn frame(&mut self, body: NodeId, slots: u16) {
        (self.free, self.size, self.pending) =
            (slots.into(), slots.into(), alloc::vec![(body, slots.into())]);
        self.read.clear();
        self.find_reads(Part::Node(body), &mut BTreeSet::new());
        let address = self.here();
        while let Some((node, free)) = self.pending.pop() {
            let start = self.here();
            self.free = free;
            self.node(node, 0);
            self.emit(Op::Return);
            // Code that only goes the slow way is not worth entering.
            if !matches!(self.code.ops[usize::from(start)..], [Op::Slow { .. }, _]) {
                self.entered.push((node, start, NONE));
            }
        }
        let code = &self.code.ops[usize::from(address)..];
        // A part's own code would take the caller's registers for its own.
        let has_no_parts = self.entered.iter().all(|entry| entry.0 == body);
        if slots == 0
            && has_no_parts
            && code.len() <= MAX_INLINED
            && !code.iter().any(|op| matches!(op, Op::Call { .. }))
        {
            self.inlinable.insert(body);
        }
        let slots = (self.size + 1) as u16;
        for (node, to, list) in core::mem::take(&mut self.entered) {
            let start = self.emit(Op::Start { to, list, slots });
            self.code.entries.push((node, start as Address));
        }
        self.code.frames.insert(body, (address, self.size + 1));
    }

    /// The slot that holds the value of `expr`.
    fn slot_of(&mut self, expr: ExprId) -> SlotId {
        if let Expr::Slot(slot) = *self.p.expr(expr) {
            return slot;
        }
        let slot = self.registers(1);
        self.emit(
            self.p.constant_size(expr).map_or(Op::Eval { expr, slot }, |to| Op::Set { slot, to }),
        );
        slot
    }

    /// The slot that holds a size or count which is written in the bytes.
    fn prefix(&mut self, node: NodeId) -> SlotId {
        let slot = self.registers(1);
        match runs::of_node(self.p, node) {
            Some(lane) => {
                let run = self.run(&[Lane { read_slot: slot, source: Source::Blank, ..lane }]);
                self.emit(Op::Run(run));
            }
            None => self.bound(node, slot, 0, true, 0),
        }
        slot
    }

    fn bound(&mut self, node: NodeId, slot: SlotId, name: Name, hidden: bool, container: u8) {
        self.emit(Op::Mark(slot));
        self.node(node, name);
        self.emit(Op::Bind { slot, hidden, container });
    }

    fn run(&mut self, lanes: &[Lane]) -> Run {
        runs::add(&mut self.code.lanes, lanes)
    }

    fn node(&mut self, id: NodeId, name: Name) {
        self.with_shortcuts(id, name, |template, after| Op::Record { template, name, after });
    }

    /// A node's instructions, after those that may jump over them.
    fn with_shortcuts(
        &mut self,
        id: NodeId,
        name: Name,
        by_template: impl FnOnce(u16, Address) -> Op,
    ) {
        let Templates { all, of_node, scalars_of_node, .. } = self.templates;
        let template = of_node[usize::from(id)];
        let scalars = self.scalars.get(usize::from(scalars_of_node[usize::from(id)])).copied();
        let scalar = scalars.map(|scalars| (self.emit(Op::Fail), scalars));
        // Ordinary code reads a lone cell in less time than it takes to enter a template.
        let has_parts = |template: &Template| template.cases.iter().any(|case| case.cells > 1);
        let record =
            all.get(usize::from(template)).is_some_and(has_parts).then(|| self.emit(Op::Fail));
        self.without_shortcuts(id, name);
        let after = self.here();
        if let Some(at) = record {
            self.code.ops[at] = by_template(template, after);
        }
        if let Some((at, (table, lanes))) = scalar {
            self.code.ops[at] = Op::Scalar { table, lanes, name, after };
        }
    }

    fn without_shortcuts(&mut self, id: NodeId, name: Name) {
        let free = self.free;
        if deeper(|| self.instructions(id, name)).is_none() {
            self.emit(Op::Slow { node: id, name });
            self.defer_parts(id);
        }
        self.free = free;
    }

    /// Gives code of their own to the parts of a node that goes the slow way.
    fn defer_parts(&mut self, id: NodeId) {
        self.p.for_each_part(Part::Node(id), &mut |part| match part {
            Part::Node(part) if !self.inlining && self.p.node(part).nests() => {
                self.pending.push((part, self.free))
            }
            _ => {}
        });
    }

    /// The table of the ASCII characters of a class, and that of the bytes which may start others.
    fn class_tables(&mut self, class: u16) -> (u16, Bytes) {
        let ranges = self.p.class(class);
        let beyond = if ranges.iter().any(|range| range.1 >= 0x80) {
            Bytes::range(0x80, 0xff)
        } else {
            Bytes::NONE
        };
        (self.tables.of_set(ascii(ranges)), beyond)
    }

    /// Emits a node's instructions; or nothing, if it has none.
    fn instructions(&mut self, id: NodeId, name: Name) -> Option<()> {
        let p = self.p;
        let string = |id| match *p.node(id) {
            Node::Bytes => Some(Kind::Bytes),
            Node::Text(Encoding::Utf8) => Some(Kind::Text),
            _ => None,
        };
        let op = match *p.node(id) {
            Node::Empty => return Some(()),
            Node::Deeper(inner) => {
                self.node(inner, name);
                return Some(());
            }
            Node::Literal(text) => {
                if let [byte] = *text.of(p.pool) {
                    Op::Byte(byte)
                } else {
                    Op::Literal(text)
                }
            }
            Node::Bytes | Node::Text(_) => Op::Rest { kind: string(id)?, size: NONE, name },
            Node::Digits(Digits::DECIMAL) => Op::Number { node: id, fractions: false, name },
            Node::FloatText { integers: true } => Op::Number { node: id, fractions: true, name },
            Node::Chars { class, min: min @ ..=255, max: u32::MAX } => {
                let (table, beyond) = self.class_tables(class);
                Op::Scan { table, more: self.tables.of_set(beyond), min: min as u8, node: id, name }
            }
            Node::Skip { inner, named: false, .. } => match *p.node(inner) {
                Node::Chars { class, min: 0, max: u32::MAX }
                    if self.class_tables(class).1 == Bytes::NONE =>
                {
                    Op::Skip { table: self.class_tables(class).0 }
                }
                _ => {
                    self.bound_spare(inner);
                    return Some(());
                }
            },
            Node::Const { inner, value } => {
                p.constant(value)?;
                self.node(inner, 0);
                Op::Push { constant: value, name }
            }
            Node::Window { window: window @ (Window::Sized(_) | Window::Prefixed(_)), inner } => {
                let size = match window {
                    Window::Prefixed(length) => self.prefix(length),
                    Window::Sized(size) => self.slot_of(size),
                    _ => NONE,
                };
                if let Some(kind) = string(inner) {
                    Op::Rest { kind, size, name }
                } else {
                    let register = self.registers(1);
                    self.emit(Op::Enter { size, register });
                    self.node(inner, name);
                    Op::Leave(register)
                }
            }
            Node::Peek { inner, not: true, .. } => {
                self.not(inner);
                return Some(());
            }
            Node::Block { items, shape } => {
                self.block(items, shape, name);
                return Some(());
            }
            Node::Repeat(index) => return self.repeat(id, &p.repeats[usize::from(index)], name),
            Node::Choice { arms, table, .. } if table != NONE => {
                self.choice(id, arms, table, name);
                return Some(());
            }
            Node::Match { on, arms, table } => {
                self.switch(id, on, arms, table, name);
                return Some(());
            }
            Node::Call { body, cycle: NONE, .. } if self.inlinable.contains(&body) => {
                let outer = core::mem::replace(&mut self.inlining, true);
                self.node(body, name);
                self.inlining = outer;
                return Some(());
            }
            Node::Call { body, args, cycle, .. } => {
                Op::Call { to: body, args, slots: 0, recurses: cycle != NONE, name }
            }
            _ => {
                let lane = runs::of_node(p, id).filter(|lane| !lane.packed)?;
                Op::Run(self.run(&[Lane { cell: lane.cell.named(name), ..lane }]))
            }
        };
        self.emit(op);
        Some(())
    }

    /// A node whose value, if it has one, is dropped.
    fn bound_spare(&mut self, node: NodeId) {
        let spare = self.registers(1);
        self.bound(node, spare, 0, true, 0);
    }
}
