//! Gathering fields of a fixed width into a run.

use super::block::{Key, Part};
use super::compile::{Compiler, Sequence};
use super::run::{Bind, Form, Lane, Layout, MAX_LANES, Run};
use crate::bytecode::fixed::{
    MAX_DEPTH, MAX_ITEMS, MAX_RUN, Meaning, Number, Range, constant_size,
};
use crate::bytecode::routines::inlined;
use crate::bytecode::text::Content;
use crate::program::{Collect, Count, ExprId, Item, ItemId, Leaf, Node, NodeId, Repeat};
use crate::program::{Role, Rows, Shape, Timing, Window};
use crate::value::cell::{Cell, Kind, Name, VALUE};
use crate::value::store::Store;
use alloc::vec::Vec;

/// Where a node's value comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Input {
    Value,
    /// The next of the record, or with no name of the list.
    Field(Name),
    Const(Cell),
}

pub(super) const NOTHING: Input = Input::Const(Cell::NULL);

/// A cell of a run that is being put together.
struct Field {
    key: Option<Key>,
    form: Form,
    offset: u8,
    /// The number of the first field that is not within it.
    next: usize,
}

/// A run that is being put together.
#[derive(Default)]
pub(super) struct Lanes {
    /// The bytes, with zeros for the fields.
    bytes: Vec<u8>,
    fields: Vec<Field>,
    binds: Vec<Bind>,
    /// Whether its numbers of several bytes are big-endian, once it has one.
    big: Option<bool>,
}

impl Lanes {
    pub const fn is_empty(&self) -> bool {
        self.bytes.is_empty() && self.fields.is_empty() && self.binds.is_empty()
    }

    pub fn into_part(mut self) -> Part {
        // One number is written more quickly by a closure of its own.
        if let [Field { key: key @ Some(_), form: Form::Number(_) | Form::Constant(_), .. }] =
            &mut self.fields[..]
            && let [] | [Bind { lane: Some(0), span: (0, 0), .. }] = self.binds[..]
            && self.bytes.len() <= 16
            && let Some(key) = key.take()
        {
            let slot = self.binds.pop().map(|bind| bind.slot);
            return Part::Field(key, slot, alloc::boxed::Box::new(self.into_run()).into_code());
        }
        let takes_fields = self.fields.iter().any(|field| field.key.is_some())
            || self.fields.is_empty() && !self.binds.is_empty();
        let run = alloc::boxed::Box::new(self.into_run());
        if takes_fields { Part::Run(run) } else { Part::Other(run.into_code()) }
    }

    fn word(&self, offset: usize) -> u64 {
        self.bytes
            .iter()
            .skip(offset)
            .take(8)
            .rev()
            .fold(0, |word, &byte| word << 8 | u64::from(byte))
    }

    fn into_run(self) -> Run {
        let (records, mut words, mut written) = (self.layout(false), Vec::new(), 0);
        for end in
            records.lanes.iter().map(|lane| usize::from(lane.offset)).chain([self.bytes.len()])
        {
            words.extend((written..end).step_by(8).map(|offset| (offset as u8, self.word(offset))));
            written = end + 8;
        }
        let name = |field: &Field| field.key.as_ref().map_or(0, |key| key.name);
        let has_names = self.fields.iter().any(|field| field.key.is_some());
        Run {
            width: self.bytes.len(),
            big: self.big == Some(true),
            front: (u128::from(self.word(8)) << 64 | u128::from(self.word(0))).to_le_bytes(),
            is_plain: self.fields.iter().all(|it| {
                !matches!(plain_cells(&it.form, false, 0).0, Kind::Unknown | Kind::Float)
            }),
            words,
            forms: self.fields.iter().map(|field| (name(field), field.form)).collect(),
            layouts: [records, if has_names { self.layout(true) } else { Layout::default() }],
            last_name: self.fields.iter().map(name).max().unwrap_or(0),
            strings: (0..self.fields.len())
                .filter(|&it| matches!(self.fields[it].form, Form::String { .. }))
                .collect(),
            binds: self.binds,
        }
    }

    fn layout(&self, dicts: bool) -> Layout {
        let (mut layout, big) = (Layout::default(), self.big == Some(true));
        let cells = |field: &Field| if dicts && field.key.is_some() { 3 } else { 1 };
        for (number, field) in self.fields.iter().enumerate() {
            let key = field.key.as_ref();
            layout.keys.extend(key.filter(|_| dicts).map(|key| (layout.cells, key.clone())));
            layout.cells += cells(field);
            let beneath = self.fields[number + 1..field.next].iter().map(cells).sum();
            let (kind, Range { least, more, negative }) = plain_cells(&field.form, dicts, beneath);
            let name = key.map_or(0, |key| if dicts { VALUE } else { key.name });
            // A cell that has no bits writes the word of the lane before once more.
            let before = layout.lanes.last().map(|lane| lane.offset);
            let (offset, ones, low) = match field.form {
                Form::Number(it) => (
                    field.offset,
                    it.bits.ones,
                    it.bits.low + if big && it.width == 1 { 56 } else { 0 },
                ),
                _ => (before.unwrap_or(0), 0, 0),
            };
            let constants = self.word(offset.into());
            layout.lanes.push(Lane {
                head: Cell::new(kind, negative, 0, 0).named(name).head(),
                least,
                more,
                ones,
                shares: if before == Some(offset) { u64::MAX } else { 0 },
                constants: if big { constants.swap_bytes() } else { constants },
                index: layout.cells as u16 - 1,
                number: number as u8,
                offset,
                low,
            });
        }
        layout
    }

    fn add_bytes(&mut self, bytes: impl ExactSizeIterator<Item = u8>) -> Option<()> {
        (bytes.len() <= MAX_RUN - self.bytes.len()).then(|| self.bytes.extend(bytes))
    }

    /// Leaves room for a number, and gives its offset.
    fn add_blank(&mut self, number: &Number) -> Option<u8> {
        let (offset, width) = number.place(self.bytes.len())?;
        self.bytes.resize(width, 0);
        Some(offset)
    }
}

/// The kind and the range of the cells that need no conversion. No value is unknown.
fn plain_cells(form: &Form, dicts: bool, beneath: usize) -> (Kind, Range) {
    match *form {
        Form::Number(Number { meaning: Meaning::Int, range, .. }) => (Kind::Int, range),
        Form::Number(Number { meaning: Meaning::Float(8), range, .. }) => (Kind::Float, range),
        Form::Number(Number { meaning: Meaning::Bool, range, .. }) if range.least == 0 => {
            (Kind::Bool, range)
        }
        Form::Container(kind, count) => {
            let least = Cell::new(kind, 0, count as usize, beneath).bits();
            (
                if dicts && kind == Kind::Record { Kind::Dict } else { kind },
                Range { least, more: 0, negative: 0 },
            )
        }
        _ => (Kind::Unknown, Range { negative: u8::MAX, ..Range::default() }),
    }
}

impl Compiler<'_> {
    /// Adds to the pending run, or else to a new one, all that `add` does or nothing.
    pub fn extend(&self, to: &mut Sequence, add: impl Fn(&Self, &mut Lanes) -> Option<()>) -> bool {
        let Lanes { bytes, fields, binds, big } = &to.lanes;
        // Constant bit fields go into the bytes of their container.
        let last = bytes.len().saturating_sub(8);
        let before = (bytes.len(), to.lanes.word(last), fields.len(), binds.len(), *big);
        if add(self, &mut to.lanes).is_some() {
            return true;
        }
        let Lanes { bytes, fields, binds, big } = &mut to.lanes;
        bytes.truncate(before.0);
        bytes[last..].copy_from_slice(&before.1.to_le_bytes()[..before.0 - last]);
        fields.truncate(before.2);
        binds.truncate(before.3);
        *big = before.4;
        let mut fresh = Lanes::default();
        let may_be_full = before.0 > MAX_RUN / 2 || before.2 > MAX_LANES / 2 || before.4.is_some();
        let is_added = may_be_full && add(self, &mut fresh).is_some();
        if is_added {
            to.flush();
            to.lanes = fresh;
        }
        is_added
    }

    fn add_field(&self, to: &mut Lanes, input: Input, form: Form, offset: u8) -> Option<()> {
        let key = match input {
            Input::Field(name) => (name != 0).then(|| self.key(name)),
            Input::Value => None,
            Input::Const(_) => return None,
        };
        let next = to.fields.len() + 1;
        (next <= MAX_LANES).then(|| to.fields.push(Field { key, form, offset, next }))
    }

    /// Adds a node to a run, if it prints as a fixed number of bytes and needs no expression.
    pub fn add_node(&self, to: &mut Lanes, id: NodeId, input: Input, depth: usize) -> Option<()> {
        (depth < MAX_DEPTH).then_some(())?;
        let (p, id, depth) = (self.p, inlined(self.p, id), depth + 1);
        if let Some(number) = Number::of(p, self.enums, id) {
            return self.add_number(to, number, input);
        }
        match (*p.node(id), input) {
            (Node::Block { items, shape: Shape::Return }, _) => {
                self.add_items(to, items, depth, |_| input)
            }
            (Node::Const { inner, value }, _) => {
                self.add_field(
                    to,
                    input,
                    Form::Constant(p.constant(value).filter(|it| !it.is_unknown())?),
                    0,
                )?;
                self.add_node(to, inner, NOTHING, depth)
            }
            (Node::Window { window: Window::Sized(size), inner }, _) => {
                self.add_string(to, (size, false), inner, input)
            }
            (Node::Window { window: Window::Padded { size, unit: 1 }, inner }, _) => {
                self.add_string(to, (size, true), inner, input)
            }
            (Node::Block { items, shape: Shape::Record(count) }, Input::Field(_)) => self
                .add_container(to, input, Form::Container(Kind::Record, count.into()), |to| {
                    self.add_items(to, items, depth, |item| Input::Field(item.name))
                }),
            (Node::Map { .. }, Input::Field(_)) => {
                let (container, parts) = super::parts::bit_fields(p, self.enums, id)?;
                to.add_blank(&container)?;
                self.add_container(
                    to,
                    input,
                    Form::Container(Kind::Record, parts.len() as u32),
                    |to| {
                        parts.iter().try_for_each(|&(name, part)| {
                            self.add_number(to, part, Input::Field(name))
                        })
                    },
                )
            }
            (Node::Repeat(repeat), Input::Field(_)) => {
                self.add_list(to, p.repeat(repeat)?, input, depth)
            }
            // The rest take no value, so a field would not be passed.
            (_, Input::Field(_)) => None,
            _ => self.add_layout(to, id, depth),
        }
    }

    fn add_layout(&self, to: &mut Lanes, id: NodeId, depth: usize) -> Option<()> {
        let p = self.p;
        match *p.node(id) {
            Node::Block { items, shape: Shape::Unit }
                if !items.of(p.items).iter().any(Item::is_field) =>
            {
                self.add_items(to, items, depth, |_| NOTHING)
            }
            Node::Leaf(Leaf::Empty | Leaf::End) | Node::Peek { .. } => Some(()),
            Node::Leaf(Leaf::Literal(text) | Leaf::Caseless(text)) => {
                to.add_bytes(text.of(p.pool).iter().copied())
            }
            Node::Leaf(Leaf::Newline { crlf }) => {
                to.add_bytes(b"\r\n"[usize::from(!crlf)..].iter().copied())
            }
            Node::Leaf(Leaf::Container(int)) => to.add_blank(&Number::whole(int)).map(drop),
            Node::Leaf(Leaf::Pad { size, align: false, fill }) => {
                to.add_bytes(core::iter::repeat_n(fill, constant_size(p, size)?))
            }
            Node::OrEnd(inner) => self.add_node(to, inner, NOTHING, depth),
            Node::Skip { inner, default, named: false } => match p.constant(default)? {
                text if text.is_string() && !matches!(p.node(inner), Node::Peek { .. }) => to
                    .add_bytes(
                        Store { pool: p.pool, ..Store::default() }.string(text).iter().copied(),
                    ),
                default => self.add_node(to, inner, Input::Const(default), depth),
            },
            _ => None,
        }
    }

    fn add_items(
        &self,
        to: &mut Lanes,
        items: Rows<Item>,
        depth: usize,
        input: impl Fn(&Item) -> Input,
    ) -> Option<()> {
        self.p.block(items).try_for_each(|(id, item)| {
            self.settles_nothing(item).then_some(())?;
            self.add_item(to, id, item, if item.is_field() { input(item) } else { NOTHING }, depth)
        })
    }

    fn add_container(
        &self,
        to: &mut Lanes,
        input: Input,
        form: Form,
        add: impl FnOnce(&mut Lanes) -> Option<()>,
    ) -> Option<()> {
        let number = to.fields.len();
        self.add_field(to, input, form, 0)?;
        add(to).map(|()| to.fields[number].next = to.fields.len())
    }

    fn add_list(&self, to: &mut Lanes, repeat: &Repeat, input: Input, depth: usize) -> Option<()> {
        let Count::Exactly(count) = repeat.count else { return None };
        let count = constant_size(self.p, count).filter(|&count| count <= MAX_ITEMS)?;
        (repeat.is_bare() && repeat.collect == Collect::List).then_some(())?;
        self.add_container(to, input, Form::Container(Kind::List, count as u32), |to| {
            (0..count).try_for_each(|_| self.add_node(to, repeat.item, Input::Field(0), depth))
        })
    }

    fn add_string(
        &self,
        to: &mut Lanes,
        (size, padded): (ExprId, bool),
        inner: NodeId,
        input: Input,
    ) -> Option<()> {
        let content = Content::of(self.p, inner)
            .filter(|&it| it != Content::Other && input != Input::Value)?;
        let (offset, len) = (to.bytes.len() as u8, constant_size(self.p, size)?);
        to.add_bytes(core::iter::repeat_n(0, len))?;
        self.add_field(to, input, Form::String { offset, len: len as u8, content, padded }, offset)
    }

    fn add_number(&self, to: &mut Lanes, number: Number, input: Input) -> Option<()> {
        let offset = to.add_blank(&number)?;
        if let Input::Const(cell) = input {
            let bits = number.range.allows(cell).filter(|_| number.meaning == Meaning::Int)?;
            let bytes =
                to.bytes[offset.into()..].iter_mut().zip(number.bits.write(bits).to_le_bytes());
            bytes.for_each(|(byte, bits)| *byte |= bits);
            return Some(());
        }
        (number.width == 1 || *to.big.get_or_insert(number.bits.big) == number.bits.big)
            .then_some(())?;
        self.add_field(to, input, Form::Number(number), offset)
    }

    /// Adds an item with its slot. One that is derived later is left blank.
    pub fn add_item(
        &self,
        to: &mut Lanes,
        id: ItemId,
        item: &Item,
        input: Input,
        depth: usize,
    ) -> Option<()> {
        let (reads, start, lane) =
            (self.uses.printing[id.index()], to.bytes.len(), to.fields.len());
        let (lane, cell) = match (item.role, item.timing) {
            _ if !item.captures.is_empty() || item.wanted_ahead && depth > 0 => return None,
            (Role::Derived(_) | Role::Lenient(_), Timing::Late) => {
                to.add_blank(&Number::of(self.p, self.enums, item.node)?)?;
                (None, Some(Cell::UNKNOWN))
            }
            (Role::Derived(expr) | Role::Lenient(expr), _) => {
                let constant = self.p.constant(expr)?;
                self.add_node(to, item.node, Input::Const(constant), depth)?;
                (None, reads.value.then_some(constant))
            }
            (Role::Field, _) if reads.value => {
                self.add_node(to, item.node, input, depth)
                    .filter(|()| !reads.span || to.bytes.len() > start || item.container > 0)?;
                to.fields.get(lane).filter(|field| !matches!(field.form, Form::Container(..)))?;
                (Some(lane as u16), Some(Cell::NULL))
            }
            (Role::Field | Role::Unit, _) if !reads.value => {
                self.add_node(to, item.node, input, depth).map(|()| (None, None))?
            }
            _ => return None,
        };
        if let Some(slot) = item.slot.filter(|_| reads.span || cell.is_some()) {
            let span = (start.checked_sub(item.container.into())? as u8, to.bytes.len() as u8);
            let span = if reads.span || lane.is_none() { span } else { (0, 0) };
            to.binds.push(Bind { slot, lane, cell: cell.unwrap_or(Cell::NULL), span });
        }
        Some(())
    }
}
