//! From nodes to the instructions for printing.

use super::choice::{Choice, Suiting};
use super::op::{Count, Ending, Op, Prefix};
use super::run::{Opening, Run};
use crate::bytecode::assemble::{Address, Assembler, Code, Fallback, inlined};
use crate::bytecode::fixed::{Meaning, Number, constant_range, constant_size};
use crate::bytecode::lookup::{Enums, Lookup};
use crate::bytecode::quick::Operand;
use crate::bytecode::reads::{self, Reads};
use crate::bytecode::text::{Class, Content};
use crate::program::{self, Arm, Collect, ExprId, Item, ItemId, Leaf, Node, NodeId, Repeat, Role};
use crate::program::{Rows, Shape, SlotId, Tables, Timing, Window};
use crate::value::cell::{Cell, Name};
use crate::wire::{digits::Digits, int::Int, varint::Varint};
use alloc::{collections::BTreeMap, vec::Vec};

/// Where a node's value comes from. A run reads it there, and all else has it loaded first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Input {
    Value,
    /// The next of the current record.
    Field(Name),
    Const(Cell),
}

const NOTHING: Input = Input::Const(Cell::NULL);

pub(super) struct Compiler<'t> {
    pub p: &'t Tables<'t>,
    pub enums: &'t Enums,
    pub reads: Vec<Reads>,
    suiting: Suiting,
    doubtful: &'t [bool],
    code: Assembler<'t, Op>,
    /// The fields that wait to be written together.
    pub run: Run,
}

pub(in crate::bytecode) fn compile(p: &Tables<'_>, enums: &Enums, doubtful: &[bool]) -> Code<Op> {
    let (reads, suiting) = (reads::find(p, |_| false), Suiting::new(p));
    let mut compiler = Compiler {
        p,
        enums,
        reads,
        suiting,
        doubtful,
        code: Assembler::new(p),
        run: Run::default(),
    };
    while let Some(id) = compiler.code.next_routine() {
        compiler.node(id, Input::Value);
        compiler.emit(Op::Return);
    }
    compiler.code.finish()
}

impl Compiler<'_> {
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

    /// Emits an instruction that may leave the node `id` to the walker, and then the `rest` of the node.
    fn emit_or_walk(&mut self, op: Op, node: NodeId, rest: impl FnOnce(&mut Self)) {
        let after = self.code.label();
        self.flush();
        self.code.push(op, Some(Fallback { node, name: None, after }));
        rest(self);
        self.place(after);
    }

    fn load(&mut self, input: Input) {
        match input {
            Input::Value => {}
            Input::Field(name) => self.emit(Op::Field(name)),
            Input::Const(cell) => self.emit(Op::Load(cell)),
        }
    }

    /// Whether a node's code leaves the value alone.
    fn is_constant(&self, id: NodeId) -> bool {
        let mut run = Run::default();
        self.add_node(&mut run, id, NOTHING, 0).is_some() && run.is_constant()
    }

    fn node(&mut self, id: NodeId, input: Input) {
        let id = inlined(self.p, id);
        if self.extend_run(|this, run| this.add_node(run, id, input, 0)) {
            return;
        }
        if !self.code.descend() {
            self.load(input);
            return self.walk(id);
        }
        let known = match *self.p.node(id) {
            Node::Block { items, shape: Shape::Return } => self.returning(items, input),
            _ => {
                self.load(input);
                self.form(id)
            }
        };
        self.code.ascend();
        if known.is_none() {
            self.walk(id);
        }
    }

    fn walk(&mut self, id: NodeId) {
        self.emit_or_walk(Op::Walk, id, |_| {});
        self.code.enter_parts(id);
    }

    /// A node for which the walker can come in. The next instruction must pop the stack.
    fn entered_node(&mut self, id: NodeId) {
        self.flush();
        self.code.enter_here(id);
        self.node(id, Input::Value);
    }

    /// This and the like give none before they emit anything.
    fn form(&mut self, id: NodeId) -> Option<()> {
        let p = self.p;
        let (op, inner) = match *p.node(id) {
            Node::Leaf(Leaf::Fail(_)) => (Op::Fail, None),
            Node::Leaf(Leaf::Varint(varint)) => (Op::Varint(varint), None),
            Node::Leaf(Leaf::Digits(Digits::DECIMAL)) => (Op::Decimal { fractions: false }, None),
            Node::Leaf(Leaf::FloatText { integers: true }) => {
                (Op::Decimal { fractions: true }, None)
            }
            Node::Leaf(Leaf::Chars { class, min: min @ ..=1, max: u32::MAX }) => {
                (Op::Chars { class: Class::new(p, class), min: min as u8 }, None)
            }
            Node::Leaf(_) => {
                (Op::Write { content: Content::of(p, id)?, ending: Ending::Nothing }, None)
            }
            Node::Call { body, args, slots, recursive } => {
                (Op::Call { to: self.code.routine(body), body, args, slots, recursive }, None)
            }
            Node::Const { inner, value } => {
                (Op::Is(p.constant(value).filter(|it| !it.is_unknown())?), Some((inner, NOTHING)))
            }
            Node::Range { inner, lo, hi } => {
                (Op::Within(constant_range(p, lo, hi)?.into()), Some((inner, Input::Value)))
            }
            Node::Enum { inner, labels, open } => {
                (Op::Enum(self.enums.index(labels, open)?), Some((inner, Input::Value)))
            }
            Node::Flags { inner, flags } => {
                let distinct = |all: u64, flag: &program::Flag| {
                    (flag.mask != 0 && all & flag.mask == 0).then_some(all | flag.mask)
                };
                flags.of(p.flags).iter().try_fold(0, distinct)?;
                (Op::Flags(flags), Some((inner, Input::Value)))
            }
            Node::Map { inner, it, forward, backward } => {
                (Op::Map { it, forward, backward }, Some((inner, Input::Value)))
            }
            _ => return self.structure(id),
        };
        self.emit_or_walk(op, id, |this| {
            inner.into_iter().for_each(|(id, input)| this.node(id, input))
        });
        Some(())
    }

    fn structure(&mut self, id: NodeId) -> Option<()> {
        match *self.p.node(id) {
            Node::Block { items, shape } => return self.block(items, shape),
            Node::Window { window, inner } => return self.window(id, window, inner),
            Node::Repeat(repeat) => return self.repeat(id, self.p.repeat(repeat)?),
            Node::Choice { .. } => self.choice(id),
            Node::Match { on, arms } => self.switch(id, on, arms),
            Node::Where { inner, it, condition } => {
                self.emit(Op::Hold);
                self.node(inner, Input::Value);
                [Op::Restore, Op::Set(it), Op::Assert(condition)]
                    .into_iter()
                    .for_each(|op| self.emit(op));
            }
            _ => return None,
        }
        Some(())
    }

    fn operand(&mut self, expr: ExprId) -> Operand {
        Operand::of(self.p, expr).unwrap_or_else(|| {
            self.emit(Op::Eval(expr));
            Operand::Result
        })
    }

    fn choice(&mut self, id: NodeId) {
        let (p, none, after) = (self.p, self.code.label(), self.code.label());
        let alternatives: Vec<_> =
            p.branches(id).map(|branch| (self.suiting.of(p, branch), self.code.label())).collect();
        let choice = Choice::new(&alternatives);
        let only = choice.only(none);
        self.emit(only.map_or_else(|| Op::Choose(choice.into()), |table| Op::Branch(table.into())));
        for (branch, (_, label)) in p.branches(id).zip(alternatives) {
            self.place(label);
            self.node(branch, Input::Value);
            if self.doubtful.get(branch.index()) == Some(&true) {
                self.emit(Op::Doubt);
            }
            self.emit(if only.is_some() { Op::Jump(after) } else { Op::Commit(after) });
        }
        self.place(none);
        self.emit(Op::Fail);
        self.place(after);
    }

    fn switch(&mut self, id: NodeId, on: ExprId, arms: Rows<Arm>) {
        let (arms, subject) = (arms.of(self.p.arms), self.operand(on));
        let (none, after, mut labels) = (self.code.label(), self.code.label(), BTreeMap::new());
        let patterns = Lookup::new(self.p, arms.iter().map(|arm| arm.pattern)).into();
        let label = |arm: &Arm| *labels.entry(arm.node).or_insert_with(|| self.code.label());
        let arms = arms.iter().map(label).chain([none]).collect();
        self.emit_or_walk(Op::Switch { subject, patterns, arms }, id, |this| {
            for (node, label) in labels {
                this.place(label);
                this.node(node, Input::Value);
                this.emit(Op::Jump(after));
            }
            this.place(none);
            this.emit(Op::Fail);
            this.place(after);
        });
    }

    fn window(&mut self, id: NodeId, window: Window, inner: NodeId) -> Option<()> {
        let (p, content) = (self.p, Content::of(self.p, inner));
        (!p.is_region(id)).then_some(())?;
        let Some(content) = content else { return self.enclose(window, inner, None) };
        let ending = match window {
            Window::Sized(size) => Ending::Size(self.operand(size)),
            Window::Padded { size, unit: 1 } => {
                Ending::Padded(constant_size(p, size).filter(|&it| it < 4096)? as u32)
            }
            Window::Until { terminator, unit: 1 } if terminator.len() == 1 => {
                Ending::Terminator(*terminator.of(p.pool).first()?)
            }
            Window::Prefixed(size) => {
                self.emit_or_walk(
                    Op::Measure { kind: content.kind(), content: Some(content) },
                    id,
                    |this| {
                        this.node(size, Input::Value);
                        this.emit(Op::Restore);
                        this.node(inner, Input::Value);
                    },
                );
                return Some(());
            }
            _ => return None,
        };
        self.emit_or_walk(Op::Write { content, ending }, id, |_| {});
        Some(())
    }

    /// A window around more than text. With a slot, it puts its bytes there.
    fn enclose(&mut self, window: Window, inner: NodeId, span: Option<SlotId>) -> Option<()> {
        let (size, blank, prefix) = match window {
            Window::Sized(size) => (Some(self.operand(size)), 0, None),
            Window::Prefixed(node) => {
                let facts = self.p.facts(node);
                let blank = facts.min_size.max((!facts.fixed).into()).try_into().ok()?;
                let number = match self.p.node(node) {
                    Node::Leaf(Leaf::Varint(Varint::Leb128 | Varint::Vlq)) => Some(
                        Number::whole(Int { width: 1, signed: false, big: false }).within((0, 127)),
                    ),
                    _ => self.integer(node).filter(|number| !number.behind),
                };
                (None, blank, Some(Prefix { node, number }.into()))
            }
            _ => return None,
        };
        self.emit(Op::Enter { size, blank });
        self.entered_node(inner);
        self.emit(Op::Leave { prefix, span });
        Some(())
    }

    fn integer(&self, id: NodeId) -> Option<Number> {
        Number::of(self.p, self.enums, id).filter(|number| number.meaning == Meaning::Int)
    }

    fn repeat(&mut self, id: NodeId, repeat: &Repeat) -> Option<()> {
        if let Some(class) = Class::of_pieces(self.p, repeat) {
            let min = u8::from(!matches!(repeat.count, program::Count::Free { min: 0, .. }));
            self.emit_or_walk(Op::Chars { class, min }, id, |_| {});
            self.code.enter_parts(id);
            return Some(());
        }
        // Naming each field makes the compiler point here when there is a new one.
        let Repeat {
            item,
            separator,
            count,
            collect: collect @ (Collect::List | Collect::Dict),
            it: None,
            until: None,
            state: None,
            index: None,
            spans: None,
            target: None,
            idle: _,
            sorted: _,
        } = *repeat
        else {
            return None;
        };
        let (kind, mut after) = (collect.kind(), None);
        let count = match count {
            program::Count::Free { min, max } => Count::Within(min, max),
            program::Count::Exactly(count) => Count::Exactly(self.operand(count)),
            program::Count::Prefixed(count) => {
                let after = *after.insert(self.code.label());
                self.flush();
                self.code.push(
                    Op::Measure { kind, content: None },
                    Some(Fallback { node: id, name: None, after }),
                );
                self.node(count, Input::Value);
                self.emit(Op::Restore);
                Count::Within(0, u32::MAX)
            }
        };
        let number = Number::of(self.p, self.enums, item).filter(|number| !number.behind);
        match number.filter(|_| separator.is_none() && collect == Collect::List) {
            Some(number) => self.emit(Op::Numbers { number: number.into(), count }),
            None => {
                let [first, later, end] = [(); 3].map(|()| self.code.label());
                self.emit_or_walk(Op::List { kind, count, item: first, end }, id, |this| {
                    this.place(later);
                    this.separator(separator);
                    this.place(first);
                    this.entered_node(item);
                    this.emit(Op::Next(later));
                    this.place(end);
                });
            }
        }
        after.into_iter().for_each(|after| self.place(after));
        Some(())
    }

    fn separator(&mut self, separator: Option<NodeId>) {
        match separator {
            Some(separator) if self.is_constant(separator) => self.node(separator, NOTHING),
            Some(separator) => {
                self.emit(Op::Hold);
                self.node(separator, NOTHING);
                self.emit(Op::Restore);
            }
            None => {}
        }
    }

    /// `{ …, return field }`
    fn returning(&mut self, items: Rows<Item>, mut input: Input) -> Option<()> {
        let p = self.p;
        if let Some(field) = items.of(p.items).iter().find(|item| item.wanted_ahead) {
            self.load(core::mem::replace(&mut input, Input::Value));
            field.slot.into_iter().for_each(|slot| self.emit(Op::Set(slot)));
        }
        let mut is_held = input != Input::Value;
        let mut is_past = false;
        for (id, item) in p.block(items) {
            if item.is_field() {
                if is_held && input == Input::Value {
                    self.emit(Op::Restore);
                }
                self.item(id, item, input);
                is_past = true;
            } else if !self.extend_run(|this, run| this.add_item(run, id, item, NOTHING, 0)) {
                if !is_past && !core::mem::replace(&mut is_held, true) {
                    self.emit(Op::Hold);
                }
                self.item(id, item, NOTHING);
            }
            self.settle(item);
        }
        Some(())
    }

    fn block(&mut self, items: Rows<Item>, shape: Shape) -> Option<()> {
        let p = self.p;
        let mut fields = items.of(p.items).iter().filter(|item| item.is_field());
        match shape.header() {
            Some(header) => {
                self.flush();
                let is_tag = shape == Shape::Tag;
                self.run.opening = Some(Opening { is_tag, fields: header.a, closes: false });
            }
            None => fields.next().is_none().then_some(())?,
        }
        for item in fields.filter(|item| item.wanted_ahead) {
            item.slot.into_iter().for_each(|slot| self.emit(Op::Ahead { name: item.name, slot }));
        }
        for (id, item) in p.block(items) {
            self.item(id, item, if item.is_field() { Input::Field(item.name) } else { NOTHING });
            self.settle(item);
        }
        match &mut self.run.opening {
            _ if shape.header().is_none() => {}
            Some(Opening { closes: closes @ false, .. }) => {
                *closes = true;
                self.flush();
            }
            _ => self.emit(Op::Close),
        }
        Some(())
    }

    fn item(&mut self, id: ItemId, item: &Item, mut input: Input) {
        if self.extend_run(|this, run| this.add_item(run, id, item, input, 0)) {
            return;
        }
        let reads = self.reads[id.index()];
        match (item.role, item.timing) {
            (Role::Unit | Role::Field, _) if item.captures.is_empty() => {}
            (
                Role::Derived(expr) | Role::Lenient(expr) | Role::Let(expr),
                Timing::Early | Timing::Ahead,
            ) if item.captures.is_empty() && !item.is_list => {
                self.emit(Op::Compute { expr, must_be_known: item.is_derived() });
                input = Input::Value;
            }
            _ => {
                self.load(input);
                return self.emit(Op::WalkItem(id));
            }
        }
        if let Some(slot) = item.slot.filter(|_| reads.value) {
            self.load(core::mem::replace(&mut input, Input::Value));
            self.emit(Op::Set(slot));
        }
        let Some(slot) = item.slot.filter(|_| reads.span) else {
            return self.node(item.node, input);
        };
        if let Node::Window { window: window @ Window::Sized(_), inner } = *self.p.node(item.node)
            && Content::of(self.p, inner).is_none()
            && !self.p.is_region(item.node)
            && self.code.descend()
        {
            self.load(input);
            self.enclose(window, inner, Some(slot));
            return self.code.ascend();
        }
        self.emit(Op::Mark);
        self.node(item.node, input);
        self.emit(Op::Span { slot, container: item.container });
    }

    /// The fields that wait until an item is written, with their rows in `settled`.
    fn waiting(&self, item: &Item) -> impl Iterator<Item = (usize, &Item)> {
        let rows = item.settles.indices().zip(item.settles.of(self.p.settled));
        rows.filter_map(|(row, &id)| Some((row, self.p.item(id)?)))
            .filter(|(_, item)| item.timing == Timing::Late || !item.captures.is_empty())
    }

    pub fn settles_nothing(&self, item: &Item) -> bool {
        self.waiting(item).next().is_none()
    }

    /// Fields of a fixed width are filled in one by one. Others may move each other.
    fn settle(&mut self, item: &Item) {
        let patch = |(row, late): (usize, &Item)| {
            let number = self
                .integer(late.node)
                .filter(|_| late.is_derived() && late.captures.is_empty())?;
            Some(Op::Patch {
                slot: late.slot?,
                expr: late.expr()?,
                number: number.into(),
                settled: row as u32,
            })
        };
        let patches: Option<Vec<_>> = self.waiting(item).map(patch).collect();
        patches
            .unwrap_or_else(|| [Op::Settle(item.settles)].into())
            .into_iter()
            .for_each(|op| self.emit(op));
    }
}
