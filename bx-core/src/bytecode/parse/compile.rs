//! From nodes to the instructions for parsing.

mod repeat;

use super::op::Op;
use super::run::Run;
use crate::bytecode::ByteSet;
use crate::bytecode::assemble::{Address, Assembler, Code, Fallback, inlined};
use crate::bytecode::fixed::constant_range;
use crate::bytecode::lookup::{Enums, Lookup};
use crate::bytecode::quick::Operand;
use crate::bytecode::reads::{self, Reads};
use crate::bytecode::text::{Class, Content};
use crate::program::{Arm, ExprId, Item, ItemId, Leaf, Node, NodeId};
use crate::program::{Role, Rows, Shape, SlotId, Tables, Window};
use crate::value::cell::Name;
use crate::wire::digits::Digits;
use alloc::{boxed::Box, collections::BTreeMap, vec::Vec};

/// The name that a node's value is to have; none if it is to leave no cell.
pub(super) type Target = Option<Name>;

/// That of an item, in a block whose own is `block`.
pub(super) const fn target_of(item: &Item, shape: Shape, block: Target) -> Target {
    match (item.role, shape) {
        (Role::Field, Shape::Return) => block,
        (Role::Field, Shape::Record(_) | Shape::Pair | Shape::Tag) => Some(item.name),
        _ => None,
    }
}

pub(super) struct Compiler<'t> {
    pub p: &'t Tables<'t>,
    pub enums: &'t Enums,
    starts: &'t [ByteSet],
    unchecked: Vec<bool>,
    reads: Vec<Reads>,
    code: Assembler<'t, Op>,
    /// The fields that wait to be read together.
    pub run: Run,
}

pub(in crate::bytecode) fn compile(p: &Tables<'_>, enums: &Enums, starts: &[ByteSet]) -> Code<Op> {
    let unchecked = reads::unchecked(p);
    let reads = reads::find(p, |item| unchecked[item.index()]);
    let (code, run) = (Assembler::new(p), Run::default());
    let mut compiler = Compiler { p, enums, starts, unchecked, reads, code, run };
    while let Some(id) = compiler.code.next_routine() {
        compiler.node(id, Some(0));
        compiler.emit(Op::Return);
    }
    compiler.code.finish()
}

impl<'t> Compiler<'t> {
    pub fn flush(&mut self) {
        if !self.run.is_empty() {
            let (mut run, next) = (core::mem::take(&mut self.run), self.code.label());
            run.next = next;
            self.code.push(run.into_op(), None);
            self.code.place(next);
        }
    }

    fn emit(&mut self, op: Op) {
        self.flush();
        self.code.push(op, None);
    }

    fn place(&mut self, label: Address) {
        self.flush();
        self.code.place(label);
    }

    /// Emits an instruction that may leave the node `id` to the walker, and gives the label at
    /// which to go on then.
    fn emit_or_walk(&mut self, op: Op, node: NodeId, name: Target) -> Address {
        let after = self.code.label();
        self.flush();
        self.code.push(op, Some(Fallback { node, name, after }));
        after
    }

    /// Likewise for one that does all of the node.
    fn emit_whole(&mut self, op: Op, id: NodeId, target: Target) {
        let after = self.emit_or_walk(op, id, target);
        self.place(after);
    }

    fn starts(&self, id: NodeId) -> ByteSet {
        self.starts.get(id.index()).copied().unwrap_or(ByteSet::ALL)
    }

    /// What must be put in an item's slot.
    pub fn reads(&self, id: ItemId, item: &Item) -> Reads {
        let reads = self.reads[id.index()];
        match item.role {
            _ if !item.captures.is_empty() => Reads::ALL,
            Role::Derived(_) if !self.unchecked[id.index()] => Reads::ALL,
            _ => reads,
        }
    }

    /// The derived fields to check after an item, with their rows in `settled`.
    pub fn checks_after(&self, item: &Item) -> impl Iterator<Item = (usize, &'t Item)> {
        let rows = item.settles.indices().zip(item.settles.of(self.p.settled));
        rows.filter(|(_, id)| !self.unchecked[id.index()])
            .filter_map(|(row, &id)| Some((row, self.p.item(id)?)))
            .filter(|(_, item)| item.is_derived() || !item.captures.is_empty())
    }

    fn node(&mut self, id: NodeId, target: Target) {
        let id = inlined(self.p, id);
        if self.extend_run(|this, run| this.add_node(run, id, target, 0)) {
            return;
        }
        let mut known = None;
        if self.code.descend() {
            known = self.without_value(id, target).or_else(|| self.with_value(id, target));
            self.code.ascend();
        }
        if known.is_none() {
            self.emit_whole(Op::Walk, id, target);
            self.code.enter_parts(id);
        }
    }

    /// Likewise, and lets the walker come in for it. The next instruction must pop the stack.
    fn entered_node(&mut self, id: NodeId, target: Target) {
        self.flush();
        if target.is_some() {
            self.code.enter_here(id);
        }
        self.node(id, target);
    }

    /// The forms that can leave no cell. This and the like give none before they emit anything.
    fn without_value(&mut self, id: NodeId, target: Target) -> Option<()> {
        match *self.p.node(id) {
            Node::Leaf(Leaf::Fail(_)) => self.emit(Op::Fail),
            Node::Leaf(Leaf::End) => self.emit(Op::AtEnd { wanted: true }),
            Node::Leaf(Leaf::Chars { class, min: min @ ..=1, max: u32::MAX }) => {
                let class = Class::new(self.p, class);
                self.emit(Op::Chars { class, min: min as u8, name: target });
            }
            Node::Leaf(Leaf::Chars { class, min: 1, max: 1 }) => self.emit_whole(
                Op::Char { class: Class::new(self.p, class), name: target },
                id,
                target,
            ),
            Node::OrEnd(inner) => {
                let after = self.emit_or_walk(Op::AtEnd { wanted: false }, id, target);
                self.node(inner, target);
                self.place(after);
            }
            Node::Skip { inner, named: false, .. } => self.skip(inner),
            Node::Peek { inner, not, keep: false } => self.peek(inner, not),
            Node::Choice { .. } => self.choice(id, target),
            Node::Match { on, arms } => self.switch(on, arms, |this, arm| this.node(arm, target)),
            Node::Block { items, shape } => return self.block(items, shape, target),
            Node::Repeat(repeat) => return self.repeat(self.p.repeat(repeat)?, target),
            _ => return None,
        }
        Some(())
    }

    /// The forms that leave their value, which is then dropped if it is not wanted.
    fn with_value(&mut self, id: NodeId, target: Target) -> Option<()> {
        let Some(name) = target else {
            let is_worth_it = matches!(
                self.p.node(id),
                Node::Call { .. }
                    | Node::Block { .. }
                    | Node::Repeat(_)
                    | Node::Where { .. }
                    | Node::Range { .. }
            );
            return is_worth_it.then(|| {
                self.emit(Op::Mark);
                self.node(id, Some(0));
                self.emit(Op::Drop);
            });
        };
        match *self.p.node(id) {
            Node::Leaf(leaf) => {
                let op = match leaf {
                    Leaf::Varint(varint) => Op::Varint { varint, name },
                    Leaf::Digits(Digits::DECIMAL) => Op::Decimal { fractions: false, name },
                    Leaf::FloatText { integers: true } => Op::Decimal { fractions: true, name },
                    _ => Op::Take { size: None, content: Content::of(self.p, id)?, name },
                };
                self.emit_whole(op, id, target);
            }
            Node::Window { window, inner } => return self.window(id, window, inner, name),
            Node::Call { body, args, slots, recursive } => {
                let to = self.code.routine(body);
                self.emit_whole(Op::Call { to, args, slots, recursive, name }, id, target);
            }
            Node::Const { inner, value } => {
                self.node(inner, None);
                let build = Op::Build { expr: value, name };
                self.emit(self.p.constant(value).map_or(build, |it| Op::Push(it.named(name))));
            }
            Node::Range { inner, lo, hi } => {
                return self.of_int(
                    inner,
                    name,
                    Op::Within(constant_range(self.p, lo, hi)?.into()),
                );
            }
            Node::Enum { inner, labels, open } => {
                return self.of_int(inner, name, Op::Enum(self.enums.index(labels, open)?));
            }
            Node::Flags { inner, flags } => return self.of_int(inner, name, Op::Flags(flags)),
            Node::Where { inner, it, condition } => {
                self.emit(Op::Mark);
                self.node(inner, target);
                self.emit(Op::Bind { slot: it, container: 0, stay: true });
                self.emit(Op::Assert(condition));
            }
            Node::Map { inner, it, forward, .. } => {
                self.emit(Op::Mark);
                self.node(inner, Some(0));
                self.emit(Op::Map { it, forward, name });
            }
            _ => return None,
        }
        Some(())
    }

    /// Whether a node's value is one cell with an integer.
    fn is_int(&self, id: NodeId) -> bool {
        let last = self.p.carriers(id).last();
        matches!(last, Some(Node::Leaf(Leaf::Int(_) | Leaf::Bits { .. } | Leaf::Varint(_))))
    }

    /// Parses such a node, and has `op` work on its cell.
    fn of_int(&mut self, inner: NodeId, name: Name, op: Op) -> Option<()> {
        self.is_int(inner).then(|| {
            self.node(inner, Some(name));
            self.emit(op);
        })
    }

    fn operand(&mut self, expr: ExprId) -> Operand {
        Operand::of(self.p, expr).unwrap_or_else(|| {
            self.emit(Op::Eval(expr));
            Operand::Result
        })
    }

    /// A size or count that is written in the bytes.
    fn length(&mut self, id: NodeId) -> Operand {
        self.node(id, Some(0));
        Operand::Popped
    }

    fn skip(&mut self, inner: NodeId) {
        if let Node::Leaf(Leaf::Chars { .. }) = self.p.node(inlined(self.p, inner)) {
            return self.node(inner, None);
        }
        self.emit(Op::Mark);
        self.node(inner, None);
        self.emit(Op::Forget);
    }

    fn peek(&mut self, inner: NodeId, not: bool) {
        let (fails, holds) = (self.code.label(), self.code.label());
        let (matched, unmatched) = if not { (fails, holds) } else { (holds, fails) };
        self.emit(Op::Guard { starts: self.starts(inner).into(), otherwise: unmatched });
        self.emit(Op::Try(unmatched));
        self.node(inner, None);
        self.emit(Op::Rewind(matched));
        self.place(fails);
        self.emit(Op::Fail);
        self.place(holds);
    }

    /// An alternative sets a point to backtrack to only if a later one can start as it does.
    fn choice(&mut self, id: NodeId, target: Target) {
        let branches: Vec<_> = self.p.branches(id).map(|it| (it, self.code.label())).collect();
        let none = self.code.label();
        let (mut table, mut later, mut overlaps) =
            (Box::new([none; 256]), ByteSet::NONE, Vec::new());
        for &(branch, label) in branches.iter().rev() {
            let starts = self.starts(branch);
            starts.for_each(|byte| table[usize::from(byte)] = label);
            overlaps.push(starts.and(later) != ByteSet::NONE);
            later = later.or(starts);
        }
        let (after, mut retry) = (self.emit_or_walk(Op::Dispatch(table), id, target), None);
        for ((branch, label), overlaps) in branches.into_iter().zip(overlaps.into_iter().rev()) {
            // After a failure, the alternatives that are left are asked in turn.
            let next = (overlaps || retry.is_some()).then(|| self.code.label());
            if let Some((retry, otherwise)) = retry.zip(next) {
                self.place(retry);
                self.emit(Op::Guard { starts: self.starts(branch).into(), otherwise });
            }
            self.place(label);
            let point = next.filter(|_| overlaps);
            point.into_iter().for_each(|next| self.emit(Op::Try(next)));
            self.node(branch, target);
            self.emit(if overlaps { Op::Commit(after) } else { Op::Jump(after) });
            retry = next;
        }
        retry.into_iter().chain([none]).for_each(|label| self.place(label));
        self.emit(Op::Fail);
        self.place(after);
    }

    fn switch(&mut self, on: ExprId, arms: Rows<Arm>, mut arm: impl FnMut(&mut Self, NodeId)) {
        let (arms, subject) = (arms.of(self.p.arms), self.operand(on));
        let (none, after, mut labels) = (self.code.label(), self.code.label(), BTreeMap::new());
        let patterns = Lookup::new(self.p, arms.iter().map(|arm| arm.pattern)).into();
        let label = |arm: &Arm| *labels.entry(arm.node).or_insert_with(|| self.code.label());
        let arms = arms.iter().map(label).chain([none]).collect();
        self.emit(Op::Switch { subject, patterns, arms });
        for (node, label) in labels {
            self.place(label);
            arm(self, node);
            self.emit(Op::Jump(after));
        }
        self.place(none);
        self.emit(Op::Fail);
        self.place(after);
    }

    fn window(&mut self, id: NodeId, window: Window, inner: NodeId, name: Name) -> Option<()> {
        let (p, content) = (self.p, Content::of(self.p, inner));
        let size = match window {
            Window::Until { terminator, unit: 1 } => {
                let &[terminator] = terminator.of(p.pool) else { return None };
                self.emit_whole(Op::Until { terminator, content: content?, name }, id, Some(name));
                return Some(());
            }
            Window::Sized(size) => self.operand(size),
            Window::Prefixed(length) if self.is_int(length) => self.length(length),
            _ => return None,
        };
        match (content.filter(|content| content.only_borrows()), size, *p.node(inlined(p, inner))) {
            (Some(content), ..) => self.emit(Op::Take { size: Some(size), content, name }),
            // With the window within the arms, those of a fixed width need none.
            (_, Operand::Slot(slot), Node::Match { on, arms }) if Operand::of(p, on).is_some() => {
                self.switch(on, arms, |this, arm| this.sized_arm(slot, arm, name))
            }
            _ => self.enclose(size, inner, name),
        }
        Some(())
    }

    fn enclose(&mut self, size: Operand, inner: NodeId, name: Name) {
        self.emit(Op::Enter(size));
        self.entered_node(inner, Some(name));
        self.emit(Op::Leave);
    }

    fn sized_arm(&mut self, slot: SlotId, arm: NodeId, name: Name) {
        let mut run = Run::default();
        if self.add_node(&mut run, arm, Some(name), 0).is_none() || run.width == 0 {
            return self.enclose(Operand::Slot(slot), arm, name);
        }
        self.flush();
        run.size = Some(slot);
        self.run = run;
        self.flush();
    }

    fn block(&mut self, items: Rows<Item>, shape: Shape, target: Target) -> Option<()> {
        let is_known = |(id, item): (ItemId, &Item)| match item.role {
            // Its value would have to stay on the tape for its slot.
            Role::Field if target_of(item, shape, target).is_none() => !self.reads(id, item).value,
            Role::Let(_) => !self.reads[id.index()].span,
            _ if item.is_list => false,
            role => matches!(
                role,
                Role::Unit | Role::Field | Role::Layout | Role::Derived(_) | Role::Lenient(_)
            ),
        };
        self.p.block(items).all(is_known).then_some(())?;
        if let Some(header) = shape.header() {
            let header = header.named(target?);
            self.flush();
            self.run.header = Some((header, true));
        }
        for (id, item) in self.p.block(items) {
            self.item(id, item, target_of(item, shape, target));
            self.check_after(item);
        }
        if shape.header().is_some() {
            self.emit(Op::Close);
        }
        Some(())
    }

    fn item(&mut self, id: ItemId, item: &Item, target: Target) {
        if self.extend_run(|this, run| this.add_item(run, id, item, target, 0)) {
            return;
        }
        let constant = match item.role {
            Role::Derived(expr) => self.p.constant(expr).map(|_| expr),
            _ => None,
        };
        match (item.slot, item.role) {
            (Some(slot), Role::Let(expr)) => {
                self.emit(Op::Eval(expr));
                self.emit(Op::Set(slot));
            }
            (Some(slot), role) if self.reads(id, item).any() || constant.is_some() => {
                self.emit(Op::Mark);
                self.node(item.node, target.or((role != Role::Unit).then_some(0)));
                self.emit(Op::Bind { slot, container: item.container, stay: target.is_some() });
                if let Some(expr) = constant {
                    self.emit(Op::Check { slot, expr, settled: u32::MAX });
                }
            }
            _ => self.node(item.node, target),
        }
        if !item.captures.is_empty() {
            self.emit(Op::Defer(id));
        }
    }

    fn check_after(&mut self, item: &Item) {
        for (row, derived) in self.checks_after(item).collect::<Vec<_>>() {
            self.emit(match (derived.role, derived.slot) {
                (Role::Derived(expr), Some(slot)) if derived.captures.is_empty() => {
                    Op::Check { slot, expr, settled: row as u32 }
                }
                _ => Op::Settle(Rows::new(row, 1)),
            });
        }
    }
}
