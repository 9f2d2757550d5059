//! Reading a run of fields of a fixed width: what it holds, and how it is put together.

use super::compile::{Compiler, Target};
use crate::bytecode::assemble::{Address, inlined};
use crate::bytecode::fixed::{Bits, Block, MAX_RUN, Meaning, Number, constant_size, word_at};
use crate::bytecode::{lookup::Enums, text::Content};
use crate::context::{Source, Span};
use crate::program::{Collect, Count, Item, ItemId, Leaf, Node, NodeId, Repeat};
use crate::program::{Role, Rows, Shape, SlotId, Window};
use crate::value::cell::{Cell, Kind, Name};
use crate::wire::{float, int::Int};
use crate::workspace::Slot;
use alloc::vec::Vec;

/// How deeply records and lists nest within a run, and the most items of such a list.
const MAX_DEPTH: usize = 6;
const MAX_ITEMS: usize = 8;

/// What gives one cell.
#[derive(Clone, Copy, Debug)]
pub(in crate::bytecode) struct Lane {
    bits: Bits,
    offset: u8,
    name: Name,
    form: Form,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(u8)]
enum Form {
    Int,
    Other(Meaning),
    Const(Cell),
    /// It may be `padded` with NULs.
    String {
        len: u8,
        content: Content,
        padded: bool,
    },
}

/// The bits must be at least `least`, and at most `more` above that.
#[derive(Clone, Copy, Debug)]
struct Check {
    bits: Bits,
    offset: u8,
    least: u64,
    more: u64,
}

/// What fills a slot.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bind {
    slot: SlotId,
    /// The value is in that lane's cell, or else is the integer in `bits`.
    lane: Option<u16>,
    bits: Bits,
    offset: u8,
    span: Option<(u8, u8)>,
}

#[derive(Clone, Debug, Default)]
pub(in crate::bytecode) struct Run {
    pub width: usize,
    /// It is all of a window, whose size is in this slot.
    pub size: Option<SlotId>,
    /// The cell that goes before the lanes', and whether it is of a record that goes on after them.
    pub header: Option<(Cell, bool)>,
    pub lanes: Vec<Lane>,
    /// How many cells those two give.
    pub cells: usize,
    /// The lanes that are not plain integers.
    others: Vec<u16>,
    checks: Vec<Check>,
    binds: Vec<Bind>,
    /// The same, in its place, if each wants only an integer.
    pub(super) integers: Vec<Bind>,
    pub next: Address,
}

impl Lane {
    pub fn new(number: &Number, offset: u8, name: Name) -> Self {
        let form =
            if number.meaning == Meaning::Int { Form::Int } else { Form::Other(number.meaning) };
        Self { bits: number.bits, offset, name, form }
    }

    fn constant(cell: Cell, name: Name) -> Self {
        Self { bits: Bits::default(), offset: 0, name, form: Form::Const(cell) }
    }

    /// The cell of a number that starts the eight bytes `word`.
    #[inline(always)]
    fn number(&self, word: u64, enums: &Enums) -> Option<Cell> {
        let bits = self.bits.read(word);
        let int = Cell::word(bits, self.bits.signed);
        match self.form {
            Form::Other(Meaning::Bool) => Some(Cell::bool(bits != 0)),
            Form::Other(Meaning::Float(width)) => {
                Some(Cell::float(float::widen(bits, width), width))
            }
            Form::Other(Meaning::Enum(index)) => enums.get(index)?.value(int),
            _ => Some(int),
        }
    }

    /// Fills `cells` with the numbers of `width` bytes at the front of `bytes`.
    #[inline(never)]
    pub fn read_all(&self, bytes: &[u8], width: usize, cells: &mut [Cell], enums: &Enums) {
        match (self.form, width) {
            (Form::Int, 1) => return self.read_integers::<1>(bytes, cells),
            (Form::Int, 2) => return self.read_integers::<2>(bytes, cells),
            (Form::Int, 4) => return self.read_integers::<4>(bytes, cells),
            _ => {}
        }
        let word = |index: usize| {
            let rest = bytes.get(index * width..).unwrap_or_default();
            let last = || rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
            rest.first_chunk().map_or_else(last, |&bytes| u64::from_le_bytes(bytes))
        };
        let (cells, bits) = (cells.iter_mut().enumerate(), self.bits);
        if self.form == Form::Int {
            cells.for_each(|(index, cell)| *cell = Cell::word(bits.read(word(index)), bits.signed));
        } else {
            cells.for_each(|(index, cell)| {
                *cell = self.number(word(index), enums).unwrap_or_default()
            });
        }
    }

    /// Likewise integers of a usual width, with no check for each.
    #[inline(never)]
    fn read_integers<const WIDTH: usize>(&self, bytes: &[u8], cells: &mut [Cell]) {
        let bits = self.bits;
        for (cell, bytes) in cells.iter_mut().zip(bytes.as_chunks::<WIDTH>().0) {
            let mut word = [0; 8];
            word[..WIDTH].copy_from_slice(bytes);
            *cell = Cell::word(bits.read(u64::from_le_bytes(word)), bits.signed);
        }
    }

    /// Gives `cell` its value, where that is not an integer.
    #[inline(never)]
    fn read(
        &self,
        cell: &mut Cell,
        block: &Block,
        (source, pos): (Source, usize),
        enums: &Enums,
    ) -> Option<()> {
        match self.form {
            Form::Const(constant) => *cell = constant.named(self.name),
            Form::String { len, content, padded } => {
                let mut bytes = block.get(self.offset.into()..)?.get(..len.into())?;
                if padded {
                    bytes = bytes.split(|&byte| byte == 0).next()?;
                }
                content.borrows(bytes).then_some(())?;
                let start = pos + usize::from(self.offset);
                *cell = Span::new(source, start, start + bytes.len())
                    .cell(content.kind())
                    .named(self.name);
            }
            _ => *cell = self.number(word_at(block, self.offset), enums)?.named(self.name),
        }
        Some(())
    }
}

impl Run {
    /// Whether `block` has its literals, and its numbers lie in their ranges.
    #[inline(always)]
    pub fn holds(&self, block: &Block) -> bool {
        self.checks.iter().all(|check| {
            check.bits.read(word_at(block, check.offset)).wrapping_sub(check.least) <= check.more
        })
    }

    /// Reads each lane into its cell as if it were an integer, which needs no branch.
    #[inline(always)]
    pub fn read_integers(&self, block: &Block, cells: &mut [Cell]) {
        for (cell, lane) in cells.iter_mut().zip(&self.lanes) {
            let bits = lane.bits.read(word_at(block, lane.offset));
            *cell = Cell::word(bits, lane.bits.signed).named(lane.name);
        }
    }

    /// Fills the slots that want only an integer.
    #[inline(always)]
    pub fn bind_integers(&self, block: &Block, slots: &mut [Slot]) -> Option<()> {
        for Bind { slot, bits, offset, .. } in &self.integers {
            slots.get_mut(slot.index())?.cell =
                Cell::word(bits.read(word_at(block, *offset)), bits.signed);
        }
        Some(())
    }

    /// Whether that is all.
    #[inline(always)]
    pub const fn is_plain(&self) -> bool {
        self.others.is_empty() && self.binds.is_empty()
    }

    /// Reads the other lanes of `block`, which lies `at` a position of a source.
    #[inline(always)]
    pub fn read_others(
        &self,
        block: &Block,
        at: (Source, usize),
        cells: &mut [Cell],
        enums: &Enums,
    ) -> Option<()> {
        self.others
            .iter()
            .map(|&lane| usize::from(lane))
            .try_for_each(|lane| self.lanes.get(lane)?.read(cells.get_mut(lane)?, block, at, enums))
    }

    /// Fills slots. The lanes' cells start at `index` of the tape.
    #[inline(always)]
    pub fn bind(
        &self,
        block: &Block,
        (source, pos): (Source, usize),
        (cells, index): (&[Cell], usize),
        slots: &mut [Slot],
    ) -> Option<()> {
        for bind in &self.binds {
            let slot = slots.get_mut(bind.slot.index())?;
            slot.cell = match bind.lane.map(usize::from) {
                Some(lane) => cells.get(lane)?.lift(index + lane).0.named(0),
                None => Cell::word(bind.bits.read(word_at(block, bind.offset)), bind.bits.signed),
            };
            if let Some((start, end)) = bind.span {
                slot.span = Span::new(source, pos + usize::from(start), pos + usize::from(end));
            }
        }
        Some(())
    }

    pub const fn is_empty(&self) -> bool {
        self.width == 0 && self.header.is_none() && self.lanes.is_empty() && self.binds.is_empty()
    }

    /// The instruction that does the same, which may be a simpler one.
    pub fn into_op(mut self) -> super::Op {
        let is_bare = self.size.is_none() && self.header.is_none() && self.binds.is_empty();
        match (&self.lanes[..], &self.checks[..], self.width) {
            ([], [Check { bits, least, more: 0, .. }], 1) if is_bare && bits.write(!0) == 0xff => {
                return super::Op::Byte(*least as u8);
            }
            (&[Lane { form: Form::Const(cell), name, .. }], [], 0) if is_bare => {
                return super::Op::Push(cell.named(name));
            }
            (&[Lane { form: Form::Const(cell), name, .. }, ..], ..)
                if self.header.is_none() && self.binds.iter().all(|bind| bind.lane != Some(0)) =>
            {
                self.header = Some((cell.named(name), false));
                self.lanes.remove(0);
                self.binds.iter_mut().flat_map(|bind| &mut bind.lane).for_each(|lane| *lane -= 1);
            }
            _ => {}
        }
        let others = (0..).zip(&self.lanes).filter(|(_, lane)| lane.form != Form::Int);
        self.others = others.map(|(index, _)| index).collect();
        // Blocks may share a slot, so all are filled in their order by one loop or the other.
        if self.binds.iter().all(|bind| bind.lane.is_none() && bind.span.is_none()) {
            self.integers = core::mem::take(&mut self.binds);
        }
        self.cells = self.lanes.len() + usize::from(self.header.is_some());
        super::Op::Run(self.into())
    }

    /// Passes `count` bytes, and gives their offset.
    fn pass(&mut self, count: usize) -> Option<u8> {
        let offset = self.width as u8;
        self.width = self.width.checked_add(count).filter(|&width| width <= MAX_RUN)?;
        Some(offset)
    }

    fn add_number(&mut self, number: &Number, target: Target) -> Option<u8> {
        let offset;
        (offset, self.width) = number.place(self.width).filter(|_| number.lo <= number.hi)?;
        if number.narrowed {
            let (least, more) = (number.lo as u64, (number.hi - number.lo) as u64);
            self.checks.push(Check { bits: number.bits, offset, least, more });
        }
        match target {
            Some(name) => self.lanes.push(Lane::new(number, offset, name)),
            None if matches!(number.meaning, Meaning::Enum(_)) => return None,
            None => {}
        }
        Some(offset)
    }

    fn add_literal(&mut self, literal: &[u8]) -> Option<()> {
        literal.chunks(8).try_for_each(|chunk| {
            let int = Int { width: chunk.len() as u8, signed: false, big: false };
            let only = int.read(chunk).into();
            self.add_number(&Number::whole(int).within((only, only)), None).map(drop)
        })
    }

    /// Ends the container whose lane is at `header`.
    fn close(&mut self, header: usize, cell: Cell, name: Name) {
        let beneath = (self.lanes.len() - header - 1) as u32;
        self.lanes[header] = Lane::constant(Cell { b: beneath, ..cell }, name);
    }
}

impl Compiler<'_> {
    /// Adds to the pending run, or else to a new one, all that `add` does or nothing.
    pub(super) fn extend_run(&mut self, add: impl Fn(&Self, &mut Run) -> Option<()>) -> bool {
        let mut run = core::mem::take(&mut self.run);
        let before = (run.width, run.lanes.len(), run.checks.len(), run.binds.len());
        let added = add(self, &mut run).is_some();
        if !added {
            run.width = before.0;
            run.lanes.truncate(before.1);
            run.checks.truncate(before.2);
            run.binds.truncate(before.3);
        }
        self.run = run;
        let mut fresh = Run::default();
        if !added && before.0 > 0 && add(self, &mut fresh).is_some() {
            self.flush();
            self.run = fresh;
            return true;
        }
        added
    }

    /// Adds a node to a run, if it has a fixed width and needs no expression.
    pub(super) fn add_node(
        &self,
        run: &mut Run,
        id: NodeId,
        target: Target,
        depth: usize,
    ) -> Option<()> {
        let (p, id) = (self.p, inlined(self.p, id));
        (depth < MAX_DEPTH && run.lanes.len() < 2 * MAX_RUN && p.facts(id).fixed).then_some(())?;
        if let Some(number) = Number::of(p, self.enums, id) {
            return run.add_number(&number, target).map(drop);
        }
        match *p.node(id) {
            Node::Leaf(Leaf::Empty) => Some(()),
            Node::Leaf(Leaf::Literal(text)) => run.add_literal(text.of(p.pool)),
            Node::Leaf(Leaf::Container(int)) => run.pass(int.width.into()).map(drop),
            Node::Leaf(Leaf::Pad { size, align: false, .. }) => {
                run.pass(constant_size(p, size)?).map(drop)
            }
            Node::Skip { inner, named: false, .. } => self.add_node(run, inner, None, depth + 1),
            Node::Const { inner, value } => {
                let cell = p.constant(value)?;
                self.add_node(run, inner, None, depth + 1)?;
                run.lanes.extend(target.map(|name| Lane::constant(cell, name)));
                Some(())
            }
            Node::Window {
                window: window @ (Window::Sized(size) | Window::Padded { size, unit: 1 }),
                inner,
            } => {
                let content = Content::of(p, inner).filter(|content| content.only_borrows())?;
                let len = constant_size(p, size).filter(|&len| len > 0)?;
                let (offset, padded) = (run.pass(len)?, !matches!(window, Window::Sized(_)));
                let form = Form::String { len: len as u8, content, padded };
                run.lanes.push(Lane { bits: Bits::default(), offset, name: target?, form });
                Some(())
            }
            Node::Repeat(repeat) => self.add_list(run, p.repeat(repeat)?, target?, depth + 1),
            Node::Block { items, shape } => self.add_block(run, items, shape, target, depth + 1),
            _ => None,
        }
    }

    fn add_list(&self, run: &mut Run, repeat: &Repeat, name: Name, depth: usize) -> Option<()> {
        let (Count::Exactly(count), true) = (repeat.count, super::lists::is_bare(repeat)) else {
            return None;
        };
        let count = constant_size(self.p, count).filter(|&count| count <= MAX_ITEMS)?;
        let (header, cell) = (run.lanes.len(), Cell::new(Kind::List, 0, count, 0));
        run.lanes.push(Lane::constant(cell, name));
        (0..count).try_for_each(|_| self.add_node(run, repeat.item, Some(0), depth))?;
        run.close(header, cell, name);
        // Items of no bytes are charged for.
        (repeat.collect == Collect::List && self.p.facts(repeat.item).min_size > 0).then_some(())
    }

    fn add_block(
        &self,
        run: &mut Run,
        items: Rows<Item>,
        shape: Shape,
        target: Target,
        depth: usize,
    ) -> Option<()> {
        let header = run.lanes.len();
        if let Some(cell) = shape.header() {
            run.lanes.push(Lane::constant(cell, target?));
        }
        for (id, item) in self.p.block(items) {
            self.checks_after(item).next().is_none().then_some(())?;
            self.add_item(run, id, item, super::compile::target_of(item, shape, target), depth)?;
        }
        if let Some(cell) = shape.header() {
            run.close(header, cell, target?);
        }
        Some(())
    }

    /// Adds an item, with its slot and the check of a constant.
    pub(super) fn add_item(
        &self,
        run: &mut Run,
        id: ItemId,
        item: &Item,
        target: Target,
        depth: usize,
    ) -> Option<()> {
        let (reads, start, lane) = (self.reads(id, item), run.width, run.lanes.len() as u16);
        let mut int =
            Number::of(self.p, self.enums, item.node).filter(|it| it.meaning == Meaning::Int);
        match item.role {
            _ if !item.captures.is_empty() => return None,
            Role::Derived(expr) => {
                if let Some(constant) = self.p.constant(expr) {
                    int = Some(int?.within((constant.as_int()?, constant.as_int()?)));
                }
            }
            Role::Unit | Role::Field | Role::Lenient(_) => {}
            _ => return None,
        }
        let offset = match &int {
            Some(int) => run.add_number(int, target)?,
            None => self.add_node(run, item.node, target, depth).map(|()| 0)?,
        };
        if let Some(slot) = item.slot.filter(|_| reads.any()) {
            let lane = (reads.value && int.is_none()).then_some(lane);
            lane.is_none_or(|lane| usize::from(lane) < run.lanes.len()).then_some(())?;
            let start = if item.container == 0 {
                start
            } else {
                start.checked_sub(item.container.into())?
            };
            let span = reads.span.then_some((start as u8, run.width as u8));
            run.binds.push(Bind {
                slot,
                lane,
                bits: int.map(|it| it.bits).unwrap_or_default(),
                offset,
                span,
            });
        }
        Some(())
    }
}
