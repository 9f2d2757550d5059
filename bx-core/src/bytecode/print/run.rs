//! Writing a run of fields of a fixed width: what it holds, and how it is put together.
//!
//! Each number is written as eight bytes from its offset, together with the constants and the
//! earlier bit fields that lie in those. So the later of two overwrites nothing that the earlier
//! wrote, but the last may write past the run's end.

use super::compile::{Compiler, Input};
use super::fields::{Fields, Stores};
use crate::bytecode::assemble::{Address, inlined};
use crate::bytecode::fixed::{Block, MAX_RUN, Meaning, Number, constant_size, set_word};
use crate::bytecode::lookup::Enums;
use crate::context::{Source, Span};
use crate::program::{Item, ItemId, Leaf, Node, NodeId, Role, Shape, SlotId, Timing};
use crate::value::cell::{Cell, Kind, NEGATIVE, Name};
use crate::value::store::{Store, Values};
use crate::wire::float;
use crate::workspace::Slot;
use alloc::vec::Vec;

const MAX_DEPTH: usize = 6;

/// A number from the value.
#[derive(Clone, Copy, Debug)]
struct Lane {
    number: Number,
    offset: u8,
    /// The field that it is; none for the value itself.
    name: Option<Name>,
    /// The head of its cell if that is an integer, a field in its place, and not negative.
    head: u32,
    slot: Option<SlotId>,
    /// The constant bytes from its offset on.
    constants: u64,
    /// All ones if the lane before has the same container.
    shares: u64,
}

/// What fills a slot, apart from a lane's value.
#[derive(Clone, Copy, Debug)]
struct Bind {
    slot: SlotId,
    cell: Option<Cell>,
    span: (u8, u8),
}

/// The start of a record.
#[derive(Clone, Copy, Debug)]
pub(super) struct Opening {
    pub is_tag: bool,
    pub fields: u32,
    /// All of its fields are in the run.
    pub closes: bool,
}

#[derive(Clone, Debug, Default)]
pub(in crate::bytecode) struct Run {
    pub(super) opening: Option<Opening>,
    /// The bytes, with zeros for the lanes.
    bytes: Vec<u8>,
    /// Words of them that no lane writes.
    words: Vec<(u8, u64)>,
    lanes: Vec<Lane>,
    binds: Vec<Bind>,
    /// Each lane is a field that is an integer or a float.
    pub is_plain: bool,
    /// Its only lane is the value itself, an integer or a float, and it opens no record.
    pub is_number: bool,
    pub next: Address,
}

/// How often a number was rounded or turned into a float, and whether that is forbidden.
#[derive(Clone, Copy)]
pub(crate) struct Rounding {
    pub exact: bool,
    pub inexact: u32,
}

/// The bits that a number stores for `value`.
#[inline(always)]
pub(super) fn stored(
    number: &Number,
    value: Cell,
    (values, enums): (&impl Values, &Enums),
    rounding: &mut Rounding,
) -> Option<u64> {
    match (number.meaning, value.kind) {
        (Meaning::Int, _) => number.allowed(value),
        (Meaning::Bool, Kind::Bool) => number.allowed(Cell::count(value.a as usize)),
        (Meaning::Bool, _) => None,
        (Meaning::Enum(index), _) => {
            number.allowed(enums.get(index)?.stored(values, value.named(0))?)
        }
        (Meaning::Float(width), kind) => {
            let exactly = (kind == Kind::Float).then(|| float::narrow_exactly(value.bits(), width));
            exactly.flatten().or_else(|| rounded(value.named(0), width, rounding))
        }
    }
}

/// A float is rounded, and an integer must be a float exactly.
#[inline(never)]
fn rounded(value: Cell, width: u8, rounding: &mut Rounding) -> Option<u64> {
    let bits = value.narrow(width)?;
    (value.kind == Kind::Float || float::widen(bits, width) == value.as_float()?.to_bits())
        .then_some(())?;
    rounding.inexact = rounding.inexact.saturating_add(1);
    (!rounding.exact).then_some(bits)
}

/// What a run reads, and the slots of the frame.
pub(super) struct Sources<'s, 'a> {
    pub value: &'s Cell,
    pub fields: &'s mut Fields<'a>,
    pub slots: &'s mut [Slot],
    pub rounding: &'s mut Rounding,
    pub stores: &'s Stores<'a>,
    pub enums: &'s Enums,
}

impl Lane {
    /// Its bits, if `cell` is its field and a number that it holds exactly.
    #[inline(always)]
    fn exactly(&self, cell: &Cell) -> Option<u64> {
        let (bits, Number { lo, hi, .. }) = (cell.bits(), self.number);
        // With the right sign, an integer is told by its low 64 bits.
        if cell.head() == Cell::word(bits, self.number.bits.signed).head() | self.head {
            return (bits.wrapping_sub(lo as u64) <= (hi - lo) as u64).then_some(bits);
        }
        match self.number.meaning {
            Meaning::Float(width)
                if cell.kind == Kind::Float && cell.name == self.name.unwrap_or(0) =>
            {
                float::narrow_exactly(bits, width)
            }
            _ => None,
        }
    }

    /// Its bits, whatever it is and wherever its value lies.
    #[inline(never)]
    fn stored(&self, from: &mut Sources<'_, '_>) -> Option<u64> {
        let cell = match self.name {
            Some(name) => from.fields.next(name, from.stores)?.named(0),
            None => from.value.named(0),
        };
        if let Some(slot) = self.slot {
            from.slots.get_mut(slot.index())?.cell = cell;
        }
        stored(&self.number, cell, (from.stores, from.enums), from.rounding)
    }
}

impl Run {
    #[inline(always)]
    pub const fn width(&self) -> usize {
        self.bytes.len()
    }

    /// As `write`, near the end of a fixed buffer.
    #[cold]
    pub(super) fn write_exactly(
        &self,
        rest: &mut [u8],
        start: usize,
        from: &mut Sources<'_, '_>,
    ) -> Option<()> {
        let mut block = [0; _];
        self.write(&mut block, start, from)?;
        rest.get_mut(..self.width())?.copy_from_slice(block.get(..self.width())?);
        Some(())
    }

    /// Writes `block`, which starts at `start` of the output.
    #[inline(always)]
    pub(super) fn write(
        &self,
        block: &mut Block,
        start: usize,
        from: &mut Sources<'_, '_>,
    ) -> Option<()> {
        self.words.iter().for_each(|&(offset, word)| set_word(block, offset, word));
        let (mut word, mut index, named) = (0, from.fields.index, from.fields.named);
        for lane in &self.lanes {
            let bits = match named.get(index) {
                Some(cell)
                    if cell.head() & !u32::from(NEGATIVE) == lane.head && lane.name.is_some() =>
                {
                    let cell = Cell { kind: Kind::Int, name: 0, ..*cell };
                    if let Some(slot) = lane.slot {
                        from.slots.get_mut(slot.index())?.cell = cell;
                    }
                    index += 1;
                    lane.number.allowed(cell)?
                }
                _ => {
                    from.fields.index = index;
                    let bits = lane.stored(from)?;
                    index = from.fields.index;
                    bits
                }
            };
            word = word & lane.shares | lane.number.bits.write(bits);
            set_word(block, lane.offset, word | lane.constants);
        }
        from.fields.index = index;
        self.bind(start, from.slots)
    }

    /// As `write`, if the first of `cells` are just what the lanes store. It gives their number.
    #[inline(always)]
    pub(super) fn write_plain(
        &self,
        block: &mut Block,
        start: usize,
        cells: &[Cell],
        slots: &mut [Slot],
    ) -> Option<usize> {
        let cells = cells.get(..self.lanes.len())?;
        for &(offset, word) in &self.words {
            set_word(block, offset, word);
        }
        let mut word = 0;
        for (lane, cell) in self.lanes.iter().zip(cells) {
            let bits = lane.exactly(cell)?;
            if let Some(slot) = lane.slot {
                slots.get_mut(slot.index())?.cell = cell.named(0);
            }
            word = word & lane.shares | lane.number.bits.write(bits);
            set_word(block, lane.offset, word | lane.constants);
        }
        self.bind(start, slots).map(|()| cells.len())
    }

    #[inline(always)]
    fn bind(&self, start: usize, slots: &mut [Slot]) -> Option<()> {
        for &Bind { slot, cell, span } in &self.binds {
            let slot = slots.get_mut(slot.index())?;
            if let Some(cell) = cell {
                slot.cell = cell;
            }
            slot.span =
                Span::new(Source::Output, start + usize::from(span.0), start + usize::from(span.1));
        }
        Some(())
    }

    pub const fn is_empty(&self) -> bool {
        self.bytes.is_empty() && self.opening.is_none() && self.binds.is_empty()
    }

    /// Whether it reads nothing of the value.
    pub const fn is_constant(&self) -> bool {
        self.lanes.is_empty()
    }

    /// The instruction that does the same, which may be a simpler one.
    pub fn into_op(mut self) -> super::Op {
        if let (&[byte], None, [], []) =
            (&self.bytes[..], self.opening, &self.lanes[..], &self.binds[..])
        {
            return super::Op::Byte(byte);
        }
        let word = |offset: usize| {
            self.bytes
                .iter()
                .skip(offset)
                .take(8)
                .rev()
                .fold(0, |word, &byte| word << 8 | u64::from(byte))
        };
        let (mut written, mut before) = (0, None);
        let ends = self.lanes.iter().map(|lane| usize::from(lane.offset)).chain([self.bytes.len()]);
        for end in ends {
            self.words.extend((written..end).step_by(8).map(|offset| (offset as u8, word(offset))));
            written = end + 8;
        }
        for lane in &mut self.lanes {
            lane.constants = word(lane.offset.into());
            lane.shares =
                if before.replace(lane.offset) == Some(lane.offset) { u64::MAX } else { 0 };
        }
        let are_numbers = self.lanes.iter().all(|Lane { number, slot, .. }| match number.meaning {
            Meaning::Int => number.lo <= number.hi,
            Meaning::Float(_) => slot.is_none(),
            _ => false,
        });
        self.is_plain = are_numbers && self.lanes.iter().all(|lane| lane.name.is_some());
        self.is_number = are_numbers
            && self.opening.is_none()
            && matches!(self.lanes[..], [Lane { name: None, .. }]);
        super::Op::Run(self.into())
    }

    fn add_bytes(&mut self, bytes: impl ExactSizeIterator<Item = u8>) -> Option<()> {
        (bytes.len() <= MAX_RUN - self.width()).then(|| self.bytes.extend(bytes))
    }

    /// Leaves room for a number, and gives its offset.
    fn add_blank(&mut self, number: &Number) -> Option<u8> {
        let (offset, width) = number.place(self.width())?;
        self.bytes.resize(width, 0);
        Some(offset)
    }
}

impl Compiler<'_> {
    /// Adds to the pending run, or else to a new one, all that `add` does or nothing.
    pub(super) fn extend_run(&mut self, add: impl Fn(&Self, &mut Run) -> Option<()>) -> bool {
        let mut run = core::mem::take(&mut self.run);
        let (bytes, lanes, binds) = (run.bytes.clone(), run.lanes.len(), run.binds.len());
        let added = add(self, &mut run).is_some();
        if !added {
            run.bytes = bytes;
            run.lanes.truncate(lanes);
            run.binds.truncate(binds);
        }
        self.run = run;
        let mut fresh = Run::default();
        if !added && self.run.width() > MAX_RUN / 2 && add(self, &mut fresh).is_some() {
            self.flush();
            self.run = fresh;
            return true;
        }
        added
    }

    /// Adds a node to a run, if it prints as a fixed number of bytes and needs no expression.
    pub(super) fn add_node(
        &self,
        run: &mut Run,
        id: NodeId,
        input: Input,
        depth: usize,
    ) -> Option<()> {
        let (p, id) = (self.p, inlined(self.p, id));
        (depth < MAX_DEPTH).then_some(())?;
        if let Some(number) = Number::of(p, self.enums, id) {
            return self.add_number(run, number, input);
        }
        let nothing = Input::Const(Cell::NULL);
        match *p.node(id) {
            Node::Block { items, shape: Shape::Return } => {
                p.block(items).try_for_each(|(id, item)| {
                    self.settles_nothing(item).then_some(())?;
                    self.add_item(
                        run,
                        id,
                        item,
                        if item.is_field() { input } else { nothing },
                        depth + 1,
                    )
                })
            }
            // The rest take no value, so a field would not be passed.
            _ if matches!(input, Input::Field(_)) => None,
            Node::Block { items, shape: Shape::Unit } => {
                p.block(items).try_for_each(|(id, item)| {
                    (self.settles_nothing(item) && !item.is_field()).then_some(())?;
                    self.add_item(run, id, item, nothing, depth + 1)
                })
            }
            Node::Leaf(Leaf::Empty | Leaf::End) | Node::Peek { .. } => Some(()),
            Node::Leaf(Leaf::Literal(text)) => run.add_bytes(text.of(p.pool).iter().copied()),
            Node::Leaf(Leaf::Newline { crlf }) => {
                run.add_bytes(b"\r\n"[usize::from(!crlf)..].iter().copied())
            }
            Node::Leaf(Leaf::Container(int)) => run.add_blank(&Number::whole(int)).map(drop),
            Node::Leaf(Leaf::Pad { size, align: false, fill }) => {
                run.add_bytes(core::iter::repeat_n(fill, constant_size(p, size)?))
            }
            Node::OrEnd(inner) => self.add_node(run, inner, nothing, depth + 1),
            Node::Skip { inner, default, named: false } => match p.constant(default)? {
                text if text.is_string() && !matches!(p.node(inner), Node::Peek { .. }) => run
                    .add_bytes(
                        Store { pool: p.pool, ..Store::default() }.string(text).iter().copied(),
                    ),
                default => self.add_node(run, inner, Input::Const(default), depth + 1),
            },
            _ => None,
        }
    }

    fn add_number(&self, run: &mut Run, number: Number, input: Input) -> Option<()> {
        let offset = run.add_blank(&number)?;
        let name = match input {
            Input::Value => None,
            Input::Field(name) => Some(name),
            Input::Const(cell) => {
                let bits = number.allowed(cell).filter(|_| number.meaning == Meaning::Int)?;
                let bytes = run.bytes[offset.into()..]
                    .iter_mut()
                    .zip(number.bits.write(bits).to_le_bytes());
                bytes.for_each(|(byte, bits)| *byte |= bits);
                return Some(());
            }
        };
        let head = (number.meaning == Meaning::Int).then(|| name.unwrap_or(0));
        let head = head.map_or(u32::MAX, |name| Cell::count(0).named(name).head());
        run.lanes.push(Lane { number, offset, name, head, slot: None, constants: 0, shares: 0 });
        Some(())
    }

    /// Adds an item with its slot. One that is derived later is left blank.
    pub(super) fn add_item(
        &self,
        run: &mut Run,
        id: ItemId,
        item: &Item,
        input: Input,
        depth: usize,
    ) -> Option<()> {
        let (reads, start) = (self.reads[id.index()], run.width());
        let number = Number::of(self.p, self.enums, item.node);
        let cell = match (item.role, item.timing) {
            _ if !item.captures.is_empty() || item.wanted_ahead && depth > 0 => return None,
            (Role::Derived(_) | Role::Lenient(_), Timing::Late) => {
                run.add_blank(&number?)?;
                Some(Cell::UNKNOWN)
            }
            (Role::Derived(expr) | Role::Lenient(expr), _) => {
                let constant = self.p.constant(expr)?;
                self.add_node(run, item.node, Input::Const(constant), depth)?;
                reads.value.then_some(constant)
            }
            (Role::Field, _) if reads.value && !matches!(input, Input::Const(_)) => {
                self.add_number(run, number?, input)?;
                run.lanes.last_mut()?.slot = item.slot;
                None
            }
            (Role::Field | Role::Unit, _) if !reads.value => {
                self.add_node(run, item.node, input, depth).map(|()| None)?
            }
            _ => return None,
        };
        if let Some(slot) = item.slot.filter(|_| reads.span || cell.is_some()) {
            let span = (start.checked_sub(item.container.into())? as u8, run.width() as u8);
            run.binds.push(Bind { slot, cell, span });
        }
        Some(())
    }
}
