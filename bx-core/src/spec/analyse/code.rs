//! Compiling nodes to the parser's flat code.

use super::optimise::{ByteTables, ascii};
use super::runs;
use super::starts::{Bytes, Empty, Start};
use super::walk::Part;
use crate::program::Tables;
use crate::program::expr::{Expr, Unary};
use crate::program::fused::{Address, Lane, Op, Register, Run, Source};
use crate::program::node::{
    Collect, Count, ExprId, Item, NONE, Node, NodeId, Repeat, Role, Rows, Shape, SlotId, Window,
};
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
    runs: Vec<(usize, Run)>,
    /// Lists of one lane.
    arrays: Vec<(NodeId, u16)>,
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
) {
    let p = format.view();
    let mut compiler = Compiler {
        p: &p,
        starts,
        tables,
        code: Code::default(),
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
    let Code { mut ops, lanes, runs, arrays, links, entries, frames } = compiler.code;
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
    for (item, run) in runs.into_iter().filter(|(_, run)| run.printable) {
        format.items[item].run = format.runs.len() as u16;
        format.runs.push(run);
    }
    for (node, lane) in arrays {
        if let Node::Repeat(repeat) = format.nodes[usize::from(node)] {
            format.repeats[usize::from(repeat)].lane = lane;
        }
    }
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

    fn find_reads(&mut self, whole: Part, seen: &mut BTreeSet<ExprId>) {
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
        let rows = Rows { start: self.code.lanes.len() as u16, len: lanes.len() as u16 };
        self.code.lanes.extend(lanes);
        Run {
            lanes: rows,
            items: lanes.len() as u8,
            width: lanes.last().map_or(0, |last| last.offset + last.width),
            fields: lanes.iter().filter(|lane| lane.source == Source::Field).count() as u8,
            plain: lanes.iter().all(Lane::is_plain),
            settles: lanes.iter().any(|lane| {
                self.p.items.get(usize::from(lane.item)).is_some_and(|item| item.settles.len > 0)
            }),
            printable: lanes.iter().all(|lane| {
                self.p
                    .items
                    .get(usize::from(lane.item))
                    .is_some_and(|item| runs::is_printable(item, lane))
            }),
        }
    }

    fn node(&mut self, id: NodeId, name: Name) {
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
            _ => Op::Run(
                self.run(&[Lane { name, ..runs::of_node(p, id).filter(|lane| !lane.packed)? }]),
            ),
        };
        self.emit(op);
        Some(())
    }

    /// A node whose value, if it has one, is dropped.
    fn bound_spare(&mut self, node: NodeId) {
        let spare = self.registers(1);
        self.bound(node, spare, 0, true, 0);
    }

    fn not(&mut self, inner: NodeId) {
        let (table, register) =
            (self.tables.of_set(self.starts[usize::from(inner)].viable()), self.registers(2));
        let guard = self.emit(Op::Fail);
        self.emit(Op::Fail);
        self.node(inner, 0);
        let commit = self.emit(Op::Fail);
        self.code.ops[commit] = Op::Commit { register, to: self.here() };
        self.emit(Op::Fail);
        self.code.ops[guard] = Op::Guard { table, otherwise: self.here() };
        self.code.ops[guard + 1] = Op::Try { register, otherwise: self.here() };
    }

    fn block(&mut self, rows: Rows, shape: Shape, name: Name) {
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
                (lane.name, lane.read_slot) = (
                    name_of(item),
                    if self.read.contains(&item.slot) && !self.inlining { item.slot } else { NONE },
                );
            }
            let is_worth_it = lanes.len() > 1
                || lanes
                    .first()
                    .is_some_and(|only| only.source != Source::Fixed || item.slot != NONE);
            let run = is_worth_it.then(|| self.run(&lanes));
            self.code.runs.extend(
                run.filter(|_| !self.inlining).map(|run| (usize::from(rows.start) + at, run)),
            );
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
            let count = run.map_or(1, |run| run.items.into());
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

    /// Compiles each arm, and gives where in `links` their addresses are, with one more that fails.
    fn arms(&mut self, arms: Rows, name: Name, mut needs_try: impl FnMut(usize) -> bool) -> u16 {
        let (arms, targets, mut exits) = (arms.of(self.p.arms), self.code.links.len(), Vec::new());
        self.code.links.resize(targets + arms.len() + 1, NONE);
        let register = self.registers(2);
        for (index, arm) in arms.iter().enumerate() {
            if index > 0 && arms[index - 1].node == arm.node {
                self.code.links[targets + index] = self.code.links[targets + index - 1];
                continue;
            }
            self.code.links[targets + index] = self.here();
            let attempt = needs_try(index).then(|| self.emit(Op::Fail));
            self.node(arm.node, name);
            exits.push((self.emit(Op::Fail), attempt.is_some()));
            if let Some(attempt) = attempt {
                self.code.ops[attempt] = Op::Try { register, otherwise: self.here() };
            }
        }
        for (exit, commits) in exits {
            self.code.ops[exit] = if commits {
                Op::Commit { register, to: self.here() }
            } else {
                Op::Jump(self.here())
            };
        }
        (self.p.links.len() + targets) as u16
    }

    fn choice(&mut self, id: NodeId, arms: Rows, table: u16, name: Name) {
        let viable: Vec<Bytes> = arms
            .of(self.p.arms)
            .iter()
            .map(|arm| self.starts[usize::from(arm.node)].viable())
            .collect();
        let overlaps = |index: usize| {
            viable[index + 1..].iter().any(|&later| later.and(viable[index]) != Bytes::NONE)
        };
        let first_overlap =
            (0..viable.len()).find(|&index| overlaps(index)).unwrap_or(viable.len());
        // With no next byte the table says nothing, and any arm may match.
        let dispatch = self.emit(Op::Fail);
        self.emit(Op::Slow { node: id, name });
        let skip = self.emit(Op::Fail);
        let targets =
            self.arms(arms, name, |index| index >= first_overlap && index + 1 < viable.len());
        self.code.ops[dispatch] = Op::Dispatch { table, targets, at_end: dispatch as Address + 1 };
        self.code.ops[skip] = Op::Jump(self.here());
    }

    fn switch(&mut self, id: NodeId, on: ExprId, arms: Rows, table: u16, name: Name) {
        let subject = self.slot_of(on);
        let switch = self.emit(Op::Fail);
        self.code.ops[switch] =
            Op::Switch { subject, table, targets: self.arms(arms, name, |_| false), node: id };
    }

    /// A `concat` whose first piece is usually all of it.
    fn pieces(&mut self, id: NodeId, repeat: &Repeat, name: Name) -> Option<()> {
        let first = match *self.p.node(repeat.item) {
            Node::Choice { arms, .. } => arms.of(self.p.arms).first()?.node,
            _ => repeat.item,
        };
        let (
            Node::Chars { class, min: 1, max: u32::MAX },
            Count::Free { min: min @ ..=1, max: u32::MAX },
            NONE,
        ) = (*self.p.node(first), repeat.count, repeat.separator)
        else {
            return None;
        };
        let (table, more) = (
            self.class_tables(class).0,
            self.tables.of_set(self.starts[usize::from(repeat.item)].viable()),
        );
        self.emit(Op::Scan { table, more, min: min as u8, node: id, name });
        self.defer_parts(id);
        Some(())
    }

    fn repeat(&mut self, id: NodeId, repeat: &Repeat, name: Name) -> Option<()> {
        let start = |id: NodeId| self.starts.get(usize::from(id)).copied();
        let (item_start, separator_start) = (start(repeat.item)?, start(repeat.separator));
        let takes_bytes =
            item_start.empty == Empty::Never && self.p.facts(repeat.item).min_size > 0;
        match (repeat.collect, repeat.count) {
            _ if repeat.it != NONE => return None,
            (Collect::Text, _) => return self.pieces(id, repeat, name),
            (
                Collect::List | Collect::Dict,
                Count::Free { max: u32::MAX, .. } | Count::Exactly(_) | Count::Prefixed(_),
            ) if takes_bytes => {}
            _ => return None,
        }
        let count = match repeat.count {
            Count::Free { .. } => NONE,
            Count::Exactly(count) => self.slot_of(count),
            Count::Prefixed(count) => self.prefix(count),
        };
        if let Some(lane) = runs::of_node(self.p, repeat.item).filter(|_| repeat.separator == NONE)
        {
            let lane = self.run(&[lane]).lanes.start;
            self.code.arrays.push((id, lane));
            if count != NONE {
                self.emit(Op::Array { lane, count, name });
                return Some(());
            }
        }
        let register = self.registers(3);
        self.emit(Op::Open { kind: repeat.collect.kind(), name, children: 0, register });
        let (first, top) = (self.emit(Op::Fail), self.here());
        if repeat.separator != NONE {
            self.node(repeat.separator, 0);
        }
        let item = self.here();
        self.node(repeat.item, 0);
        let exit = self.here() + 1;
        let (begin, again, min) = match repeat.count {
            Count::Free { min, .. } => {
                let next =
                    separator_start.map_or(item_start, |separator| separator.then(item_start));
                let [table, next] =
                    [item_start, next].map(|start| self.tables.of_set(start.viable()));
                (
                    Op::First { register, table, item, exit },
                    Op::Next { register, table: next, top, exit },
                    min,
                )
            }
            _ => (Op::Count { register, count, item, exit }, Op::Again { register, top, exit }, 0),
        };
        self.code.ops[first] = begin;
        self.emit(again);
        self.entered.extend((!self.inlining).then_some((repeat.item, item, register)));
        self.emit(Op::End { register, min });
        Some(())
    }
}
