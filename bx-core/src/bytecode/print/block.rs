//! Printing blocks: finding their fields, which may be given as a dict or in another order, and
//! computing what is derived.

use super::compile::{Compiler, Sequence};
use super::lanes::{Input, NOTHING};
use super::run::Run;
use super::{Code, Task, Writer, code, quick_or};
use crate::bytecode::expr::Expression;
use crate::bytecode::fixed::Number;
use crate::bytecode::memory::Machine;
use crate::bytecode::text::{Known, Text};
use crate::bytecode::word::Word;
use crate::bytecode::{Memory, Step, Stop, require};
use crate::program::{Expr, Item, ItemId, NodeId, Role, Rows, Shape, SlotId, Timing};
use crate::value::cell::{Cell, GIVEN, KEY, Kind, LINK, Name, SCRATCH};
use crate::value::store::Store;
use alloc::{boxed::Box, vec::Vec};

/// The name of a field, as a record has it and as a dict does.
#[derive(Clone, Debug)]
pub(super) struct Key {
    pub name: Name,
    pub text: Known,
}

impl Key {
    /// Whether it is plainly the key of an entry that starts with these cells of `store`.
    #[inline(always)]
    pub fn starts(&self, store: &Store<'_>, pair: &Cell, key: &Cell) -> bool {
        const IN_INPUT: u32 = Cell::new(Kind::Text, 0, 0, 0).named(KEY).head();
        const IN_SCRATCH: u32 = IN_INPUT | SCRATCH as u32;
        let source = match key.head() {
            IN_SCRATCH => store.scratch,
            IN_INPUT => store.input,
            _ => return false,
        };
        pair.flags == 0 && self.text.is(Text::at(source, key.a as usize, key.b as usize))
    }
}

/// The field `key` of `parent`. It is usually the child at `index`, which moves on by one.
#[inline(always)]
pub(super) fn next_field(
    m: &Memory<'_, '_>,
    parent: Cell,
    index: &mut usize,
    key: &Key,
) -> Option<Word> {
    let tape = m.tape(parent);
    let at = match tape.get(*index..)? {
        [cell, ..] if cell.name == key.name && m.knows_name(parent, key.name) => *index,
        [pair, name, _, ..]
            if parent.kind == Kind::Dict
                && parent.has(GIVEN)
                && key.starts(m.given, pair, name) =>
        {
            *index + 2
        }
        [cell, ..] => {
            *index = cell.lift(*index).1;
            return find_field(m, Word::of(parent), key.name);
        }
        [] => return None,
    };
    let field;
    (field, *index) = tape.get(at)?.named(0).lift(at);
    Some(Word::of(field.with(parent.flags & GIVEN)))
}

#[inline(never)]
fn find_field(m: &Memory<'_, '_>, parent: Word, name: Name) -> Option<Word> {
    m.field(parent.cell(), name)
}

/// A stretch of a block.
pub(super) enum Part {
    /// It takes the next fields of the record, or else the value, or nothing.
    Run(Box<Run>),
    /// It takes the next field, which may go into a slot.
    Field(Key, Option<SlotId>, Code),
    Other(Code),
}

impl Part {
    pub fn into_code(self) -> Code {
        match self {
            Self::Run(run) => run.into_code(),
            Self::Field(.., code) | Self::Other(code) => code,
        }
    }
}

pub(in crate::bytecode) struct Record {
    /// Its kinds and its number of fields.
    kinds: [Kind; 2],
    fields: u32,
    last_name: Name,
    /// The fields that an earlier item needs.
    ahead: Vec<(Name, SlotId)>,
    parts: Vec<Part>,
}

impl Record {
    #[inline(always)]
    pub(super) fn print(&self, w: &mut Writer<'_, '_, '_, '_>, record: Cell) -> Step {
        require(record.a == self.fields)?;
        if record.kind == self.kinds[0] && record.has(GIVEN) && self.last_name <= w.m.shared_names {
            return self.print_given(w, record.b);
        }
        require(record.kind == self.kinds[0] || record.kind == self.kinds[1])?;
        self.print_any(w, Word::of(record))
    }

    /// A record of the given value that has the program's names, and whose fields start at `first`.
    #[inline(never)]
    fn print_given(&self, w: &mut Writer<'_, '_, '_, '_>, first: u32) -> Step {
        let record =
            || Cell::new(self.kinds[0], GIVEN | LINK, self.fields as usize, first as usize);
        let mut index = first as usize;
        if !self.ahead.is_empty() {
            self.bind_ahead(w, Word::of(record()))?;
        }
        for part in &self.parts {
            match part {
                Part::Run(run) => index = run.print_fields(w, record(), index)?,
                Part::Field(key, slot, code) => {
                    let (at, cell) = (index, w.m.given.cells.get(index).ok_or(Stop::Failed)?);
                    let mut field;
                    (field, index) = cell.named(0).with(GIVEN).lift(at);
                    if cell.name != key.name {
                        field = find_field(&w.m, Word::of(record()), key.name)
                            .ok_or(Stop::Failed)?
                            .cell();
                    }
                    slot.iter().for_each(|&slot| w.m.bind(slot, field));
                    code.run(w, field)?
                }
                Part::Other(code) => code.run(w, Cell::NULL)?,
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn print_any(&self, w: &mut Writer<'_, '_, '_, '_>, whole: Word) -> Step {
        let (record, mut index) = (whole.cell(), whole.cell().b as usize);
        if !self.ahead.is_empty() {
            self.bind_ahead(w, whole)?;
        }
        for part in &self.parts {
            match part {
                Part::Run(run) => index = run.print_fields(w, record, index)?,
                Part::Field(key, slot, code) => {
                    let field =
                        next_field(&w.m, record, &mut index, key).ok_or(Stop::Failed)?.cell();
                    slot.iter().for_each(|&slot| w.m.bind(slot, field));
                    code.run(w, field)?
                }
                Part::Other(code) => code.run(w, Cell::NULL)?,
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn bind_ahead(&self, w: &mut Writer<'_, '_, '_, '_>, record: Word) -> Step {
        for &(name, slot) in &self.ahead {
            w.m.bind(slot, w.m.field(record.cell(), name).ok_or(Stop::Failed)?.cell());
        }
        Ok(())
    }

    /// Its only part, if that is a run.
    pub(super) fn as_run(&self) -> Option<(&Run, u32)> {
        let [Part::Run(run)] = &self.parts[..] else { return None };
        (self.kinds[0] == Kind::Record && self.ahead.is_empty()).then_some((run, self.fields))
    }
}

impl Compiler<'_> {
    pub fn key(&self, name: Name) -> Key {
        Key { name, text: Known::new(self.p.name(name)) }
    }

    /// The part that gives `step` its input.
    pub fn part(&self, step: Code, input: Input) -> Part {
        match input {
            Input::Field(name) => Part::Field(self.key(name), None, step),
            Input::Value => Part::Other(step),
            Input::Const(cell) => Part::Other(code(move |w, _| step.run(w, cell))),
        }
    }

    pub fn record(&mut self, items: Rows<Item>, shape: Shape) -> Record {
        let (mut sequence, header) = (Sequence::default(), shape.header().unwrap_or_default());
        for (id, item) in self.p.block(items) {
            self.item(
                &mut sequence,
                id,
                item,
                if item.is_field() { Input::Field(item.name) } else { NOTHING },
            );
        }
        sequence.flush();
        let ahead = items.of(self.p.items).iter().filter(|item| item.wanted_ahead);
        Record {
            kinds: if shape == Shape::Tag { [Kind::Tag; 2] } else { [Kind::Record, Kind::Dict] },
            fields: header.a,
            last_name: items
                .of(self.p.items)
                .iter()
                .filter(|it| it.is_field())
                .map(|it| it.name)
                .max()
                .unwrap_or(0),
            ahead: ahead.filter_map(|item| Some((item.name, item.slot?))).collect(),
            parts: sequence.parts,
        }
    }

    /// Whether the items of a block that is no record can stand among those around it.
    pub fn spreads(&self, id: NodeId, items: Rows<Item>, input: Input) -> bool {
        let is_return =
            matches!(self.p.node(id), crate::program::Node::Block { shape: Shape::Return, .. });
        let is_plain = |item: &Item| !item.wanted_ahead && (is_return || !item.is_field());
        items.of(self.p.items).iter().all(is_plain)
            && (is_return || !matches!(input, Input::Field(_)))
            && self.as_pointer(items).is_none()
    }

    pub fn append_items(&mut self, to: &mut Sequence, items: Rows<Item>, input: Input) {
        for (id, item) in self.p.block(items) {
            self.item(to, id, item, if item.is_field() { input } else { NOTHING });
        }
    }

    pub fn block(&mut self, id: NodeId, items: Rows<Item>, shape: Shape) -> Code {
        if shape.header().is_some() {
            let record = self.record(items, shape);
            return code(move |w, value| record.print(w, value));
        }
        if let Some(pointer) = self.as_pointer(items) {
            return self.pointer(id, pointer);
        }
        let (mut sequence, all) = (Sequence::default(), items.of(self.p.items));
        if shape == Shape::Unit && all.iter().any(Item::is_field) {
            self.agenda.enter_parts(self.p, id);
            return code(move |w, value| w.walk(id, value));
        }
        for slot in all.iter().filter(|item| item.wanted_ahead).filter_map(|item| item.slot) {
            sequence.push(Part::Other(code(move |w, value| {
                w.m.bind(slot, value);
                Ok(())
            })));
        }
        self.append_items(&mut sequence, items, Input::Value);
        sequence.into_code()
    }

    fn item(&mut self, to: &mut Sequence, id: ItemId, item: &Item, input: Input) {
        if !self.extend(to, |this, lanes| this.add_item(lanes, id, item, input, 0)) {
            self.single_item(to, id, item, input);
        }
        self.settle(to, item);
    }

    fn single_item(&mut self, to: &mut Sequence, id: ItemId, item: &Item, input: Input) {
        let (reads, is_plain) =
            (self.uses.printing[id.index()], item.captures.is_empty() && !item.is_list);
        let slot = item.slot.filter(|_| reads.any());
        let step = match (item.role, item.timing) {
            (Role::Unit | Role::Field, _) if is_plain && slot.is_none() => {
                return self.append(to, item.node, input);
            }
            (Role::Field, _)
                if let (Input::Field(name), true) = (input, is_plain && !reads.span) =>
            {
                let step = self.code(item.node);
                return to.push(Part::Field(self.key(name), slot, step));
            }
            (Role::Unit | Role::Field, _) if is_plain => binding(self.code(item.node), slot, item),
            (
                Role::Derived(expr) | Role::Lenient(expr) | Role::Let(expr),
                Timing::Early | Timing::Ahead,
            ) if is_plain => {
                let (expr, is_derived) = (Expression::new(self.p, expr), item.is_derived());
                let inner = binding(self.code(item.node), slot, item);
                return to.push(Part::Other(code(move |w, _| match w.value(&expr)?.cell() {
                    value if is_derived && (value.is_unknown() || value.is_packed()) => {
                        w.lend(Task::Item(id, Cell::NULL)).map(drop)
                    }
                    value => inner.run(w, value),
                })));
            }
            _ => {
                self.agenda.routine(item.node);
                code(move |w, value| w.lend(Task::Item(id, value)).map(drop))
            }
        };
        to.push(self.part(step, input));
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
    fn settle(&self, to: &mut Sequence, item: &Item) {
        let patch = |(row, late): (usize, &Item)| {
            let number = Number::integer(self.p, self.enums, late.node);
            let number = number.filter(|_| late.is_derived() && late.captures.is_empty())?;
            let (slot, expr) = (late.slot?, Expression::new(self.p, late.expr()?));
            let general = code(move |w, _| {
                match expr
                    .get(&w.m, w.out.memory())
                    .and_then(|it| w.patch(slot, it.cell(), &number))
                {
                    Some(()) => Ok(()),
                    None => w.lend(Task::Settle(Rows::new(row, 1))).map(drop),
                }
            });
            let Expr::Size(first, last) = *self.p.expr(late.expr()?) else { return Some(general) };
            let quick = move |w: &mut Writer<'_, '_, '_, '_>, _| {
                let size = w.m.slot(last)?.span.end().saturating_sub(w.m.slot(first)?.span.start());
                w.patch(slot, Cell::count(size), &number)
            };
            Some(quick_or(quick, general))
        };
        let (patches, all): (Option<Vec<_>>, _) =
            (self.waiting(item).map(patch).collect(), item.settles);
        let steps = patches
            .unwrap_or_else(|| [code(move |w, _| w.lend(Task::Settle(all)).map(drop))].into());
        steps.into_iter().for_each(|step| to.push(Part::Other(step)));
    }
}

/// Prints an item, and fills its slot if it has one.
fn binding(inner: Code, slot: Option<SlotId>, item: &Item) -> Code {
    let (Some(slot), container) = (slot, usize::from(item.container)) else { return inner };
    code(move |w, value| {
        let start = w.out.len().saturating_sub(container);
        inner.run(w, value)?;
        let span = w.written(start);
        w.m.slots.update(w.m.frame + slot.index(), |slot| (slot.cell, slot.span) = (value, span));
        Ok(())
    })
}

impl Writer<'_, '_, '_, '_> {
    /// Fills in a derived field that was left blank.
    #[inline(always)]
    fn patch(&mut self, slot: SlotId, value: Cell, number: &Number) -> Option<()> {
        self.fill_in(self.m.slot(slot)?.span.start(), number, value)?;
        self.m.bind(slot, value);
        Some(())
    }
}
