//! Gathering fields of a fixed width into a run.

use super::block::target_of;
use super::compile::{Compiler, Sequence, Target};
use super::run::{Bind, CHECKS_AND_BINDS, CONVERSIONS, Check, Conversion, Lane, NOTHING_MORE, Run};
use super::{Code, code};
use crate::bytecode::fixed::{Bits, MAX_DEPTH, MAX_ITEMS, MAX_RUN, Meaning, Number, constant_size};
use crate::bytecode::routines::inlined;
use crate::bytecode::{require, text::Content};
use crate::program::{Collect, Count, Expr, ExprId, Item, ItemId, Leaf, Node, NodeId, Repeat};
use crate::program::{Role, Rows, Shape, SlotId, Window};
use crate::value::cell::{Cell, Kind, Name};
use crate::wire::int::Int;

/// A run that is being put together.
#[derive(Default)]
pub(super) struct Lanes {
    run: Run,
    /// Whether its numbers of several bytes are big-endian, once it has one.
    big: Option<bool>,
    /// The lanes that are single bytes, which suit either order.
    bytes: alloc::vec::Vec<usize>,
}

impl Lanes {
    pub const fn is_empty(&self) -> bool {
        self.run.width == 0
            && self.run.lanes.is_empty()
            && self.run.binds.is_empty()
            && self.run.checks.is_empty()
    }

    fn finish(mut self) -> Run {
        self.run.big = self.big == Some(true);
        if self.run.big {
            self.bytes.iter().for_each(|&lane| self.run.lanes[lane].low += 56);
        }
        self.run
    }

    /// The run as the item of a list, if it is one that can be read in batches.
    pub fn into_item(self) -> Option<Run> {
        Some(self.finish())
            .filter(|run| run.width > 0 && !run.lanes.is_empty() && run.binds.is_empty())
    }

    pub fn into_code(self) -> Code {
        let run = self.finish();
        let has_more = !run.conversions.is_empty() || !run.binds.is_empty();
        match (&run.lanes[..], &run.checks[..], run.width) {
            ([], &[Check { bits: Bits { ones: 0xff, .. }, range, .. }], 1)
                if !has_more && range.more == 0 =>
            {
                code(move |r| {
                    require(r.next_byte()? == Some(range.least as u8)).map(|()| r.m.at.pos += 1)
                })
            }
            (&[Lane { cell, flip, .. }], [], 0) if !has_more => {
                let cell = Cell { a: flip as u32, b: (flip >> 32) as u32, ..cell };
                code(move |r| r.m.push(cell))
            }
            (&[lane], checks @ ([] | [_]), width @ 1..=8)
                if !has_more && lane.offset < 8 && checks.iter().all(|it| it.offset < 8) =>
            {
                single(lane, checks.first().copied(), width, run)
            }
            _ if !run.conversions.is_empty() => code(move |r| run.read::<CONVERSIONS>(r)),
            _ if has_more || !run.checks.is_empty() => {
                code(move |r| run.read::<CHECKS_AND_BINDS>(r))
            }
            _ => code(move |r| run.read::<NOTHING_MORE>(r)),
        }
    }

    /// Passes `count` bytes, and gives their offset.
    fn pass(&mut self, count: usize) -> Option<u8> {
        let offset = self.run.width as u8;
        self.run.width = self.run.width.checked_add(count).filter(|&width| width <= MAX_RUN)?;
        Some(offset)
    }

    pub fn add_constant(&mut self, cell: Cell) {
        self.run.lanes.push(Lane { cell, offset: 0, low: 0, ones: 0, flip: cell.bits(), less: 0 });
    }

    fn add_number(&mut self, number: &Number, target: Target) -> Option<u8> {
        let offset;
        (offset, self.run.width) = number.place(self.run.width)?;
        if number.narrowed {
            self.run.checks.push(Check { bits: number.bits, offset, range: number.range });
        }
        match target {
            Some(name) => self.add_lane(number, offset, name)?,
            None if matches!(number.meaning, Meaning::Enum(_)) => return None,
            None => {}
        }
        Some(offset)
    }

    fn add_lane(&mut self, number: &Number, offset: u8, name: Name) -> Option<()> {
        let (Bits { ones, sign, low, big }, index) = (number.bits, self.run.lanes.len());
        if number.width == 1 {
            self.bytes.push(index);
        } else if *self.big.get_or_insert(big) != big {
            return None;
        }
        let cell = match number.meaning {
            Meaning::Int => Cell::count(0),
            Meaning::Bool if ones == 1 && sign == 0 => Cell::bool(false),
            Meaning::Float(8) => Cell::float(0, 8),
            other => {
                self.run.conversions.push((index, Conversion::Number(other)));
                Cell::count(0)
            }
        };
        self.run.lanes.push(Lane {
            cell: cell.named(name),
            offset,
            low,
            ones,
            flip: sign,
            less: sign,
        });
        Some(())
    }

    fn add_literal(&mut self, literal: &[u8]) -> Option<()> {
        literal.chunks(8).try_for_each(|chunk| {
            let int = Int { width: chunk.len() as u8, signed: false, big: false };
            let only = int.read(chunk).into();
            self.add_number(&Number::whole(int).within((only, only))?, None).map(drop)
        })
    }

    /// Adds a container, whose children `add` adds.
    fn add_container(
        &mut self,
        cell: Cell,
        add: impl FnOnce(&mut Self) -> Option<()>,
    ) -> Option<()> {
        let header = self.run.lanes.len();
        self.add_constant(cell);
        add(self)?;
        self.run.lanes[header].flip =
            Cell { b: (self.run.lanes.len() - header - 1) as u32, ..cell }.bits();
        Some(())
    }
}

/// The closure of a run that has one lane and at most one check, within one word.
fn single(mut lane: Lane, check: Option<Check>, width: usize, run: Run) -> Code {
    let moved = |low: u8, offset: u8, big: bool| {
        if big { low.wrapping_sub(offset * 8) } else { low + offset * 8 }
    };
    let (big, Check { mut bits, offset, range }) = (run.big, check.unwrap_or_default());
    (lane.low, bits.low) = (moved(lane.low, lane.offset, big), moved(bits.low, offset, bits.big));
    code(move |r| {
        let (word, fits, (cells, len)) = (r.word(), width <= r.left(), r.m.cells.parts());
        let Some((word, cell)) = word.filter(|_| fits).zip(cells.get_mut(*len)) else {
            return run.read_anywhere(r);
        };
        require(check.is_none() || range.has_bits(bits.read(word)))?;
        lane.fill(cell, if big { word.swap_bytes() } else { word });
        (*len, r.m.at.pos) = (*len + 1, r.m.at.pos + width);
        Ok(())
    })
}

impl Compiler<'_> {
    /// Adds to the pending run, or else to a new one, all that `add` does or nothing.
    pub fn extend(&self, to: &mut Sequence, add: impl Fn(&Self, &mut Lanes) -> Option<()>) -> bool {
        let Lanes { run, big, bytes } = &to.lanes;
        let lens = [
            run.lanes.len(),
            run.conversions.len(),
            run.checks.len(),
            run.binds.len(),
            bytes.len(),
        ];
        let before = (run.width, *big);
        if add(self, &mut to.lanes).is_some() {
            return true;
        }
        let Lanes { run, big, bytes } = &mut to.lanes;
        run.lanes.truncate(lens[0]);
        run.conversions.truncate(lens[1]);
        run.checks.truncate(lens[2]);
        run.binds.truncate(lens[3]);
        bytes.truncate(lens[4]);
        (run.width, *big) = before;
        let mut fresh = Lanes::default();
        let is_added = before.0 > 0 && add(self, &mut fresh).is_some();
        if is_added {
            to.flush();
            to.lanes = fresh;
        }
        is_added
    }

    /// Adds a node to a run, if it has a fixed width and needs no expression.
    pub fn add_node(&self, to: &mut Lanes, id: NodeId, target: Target, depth: usize) -> Option<()> {
        (self.p.facts(id).fixed && depth < MAX_DEPTH && to.run.lanes.len() < 2 * MAX_RUN)
            .then_some(())?;
        let (p, id, depth) = (self.p, inlined(self.p, id), depth + 1);
        if let Some(number) = Number::of(p, self.enums, id) {
            return to.add_number(&number, target).map(drop);
        }
        match *p.node(id) {
            Node::Leaf(Leaf::Empty) => Some(()),
            Node::Leaf(Leaf::Literal(text)) => to.add_literal(text.of(p.pool)),
            Node::Leaf(Leaf::Container(int)) => to.pass(int.width.into()).map(drop),
            Node::Leaf(Leaf::Pad { size, align: false, .. }) => {
                to.pass(constant_size(p, size)?).map(drop)
            }
            Node::Skip { inner, named: false, .. } => self.add_node(to, inner, None, depth),
            Node::Const { inner, value } => {
                let cell = p.constant(value)?;
                self.add_node(to, inner, None, depth)?;
                target.into_iter().for_each(|name| to.add_constant(cell.named(name)));
                Some(())
            }
            Node::Window {
                window: window @ (Window::Sized(size) | Window::Padded { size, unit: 1 }),
                inner,
            } => {
                let content = Content::of(p, inner).filter(|&content| content != Content::Other)?;
                let len = constant_size(p, size).filter(|&len| len > 0)?;
                let (offset, padded) = (to.pass(len)?, !matches!(window, Window::Sized(_)));
                to.run
                    .conversions
                    .push((to.run.lanes.len(), Conversion::String { content, padded }));
                to.add_constant(Cell::new(content.kind(), 0, offset.into(), len).named(target?));
                Some(())
            }
            Node::Map { inner, it, forward, .. } => self.add_parts(to, inner, it, forward, target?),
            Node::Repeat(repeat) => self.add_list(to, p.repeat(repeat)?, target?, depth),
            Node::Block { items, shape } => self.add_block(to, items, shape, target, depth),
            _ => None,
        }
    }

    /// A `map` from a number to a list or record of terms in it.
    fn add_parts(
        &self,
        to: &mut Lanes,
        inner: NodeId,
        it: SlotId,
        forward: ExprId,
        name: Name,
    ) -> Option<()> {
        let Expr::Build(kind, members) = *self.p.expr(forward) else { return None };
        let number = Number::integer(self.p, self.enums, inner)?;
        let offset = to.add_number(&number, None)?;
        to.add_container(Cell::new(kind, 0, members.len(), 0).named(name), |to| {
            members.of(self.p.members).iter().try_for_each(|&(name, member)| {
                let term = number.term(self.p, member, it)?;
                to.add_lane(&number.meaning(Meaning::Mapped(term, term)), offset, name)
            })
        })
    }

    fn add_list(&self, to: &mut Lanes, repeat: &Repeat, name: Name, depth: usize) -> Option<()> {
        let Count::Exactly(count) = repeat.count else { return None };
        let count = constant_size(self.p, count).filter(|&count| count <= MAX_ITEMS)?;
        // Items of no bytes are charged for.
        let takes_bytes = self.p.facts(repeat.item).min_size > 0;
        (repeat.is_bare() && repeat.collect == Collect::List && takes_bytes).then_some(())?;
        to.add_container(Cell::new(Kind::List, 0, count, 0).named(name), |to| {
            (0..count).try_for_each(|_| self.add_node(to, repeat.item, Some(0), depth))
        })
    }

    fn add_block(
        &self,
        to: &mut Lanes,
        items: Rows<Item>,
        shape: Shape,
        target: Target,
        depth: usize,
    ) -> Option<()> {
        let target = target.filter(|_| shape != Shape::Unit);
        let add_items = |to: &mut Lanes| {
            self.p.block(items).try_for_each(|(id, item)| {
                self.checks_after(item).next().is_none().then_some(())?;
                self.add_item(to, id, item, target_of(item, shape, target), depth)
            })
        };
        match shape.header().zip(target) {
            Some((header, name)) => to.add_container(header.named(name), add_items),
            None => add_items(to),
        }
    }

    /// Adds an item, with its slot and the check of a constant.
    pub fn add_item(
        &self,
        to: &mut Lanes,
        id: ItemId,
        item: &Item,
        target: Target,
        depth: usize,
    ) -> Option<()> {
        (item.captures.is_empty() && self.p.facts(item.node).fixed).then_some(())?;
        let (reads, start, lane) = (self.reads(id, item), to.run.width, to.run.lanes.len() as u16);
        let mut int = Number::integer(self.p, self.enums, item.node);
        match item.role {
            Role::Derived(expr) => {
                if let Some(constant) = self.p.constant(expr) {
                    int = Some(int?.within((constant.as_int()?, constant.as_int()?))?);
                }
            }
            Role::Unit | Role::Field | Role::Lenient(_) => {}
            _ => return None,
        }
        let offset = match &int {
            Some(int) => to.add_number(int, target)?,
            None => self.add_node(to, item.node, target, depth).map(|()| 0)?,
        };
        let Some(slot) = item.slot.filter(|_| reads.any()) else { return Some(()) };
        let lane = (reads.value && int.is_none()).then_some(lane);
        lane.is_none_or(|lane| usize::from(lane) < to.run.lanes.len()).then_some(())?;
        let start = start.checked_sub(item.container.into())?;
        let span = reads.span.then_some((start as u8, to.run.width as u8));
        let bits = int.map(|it| it.bits).unwrap_or_default();
        to.run.binds.push(Bind { slot, lane, bits, offset, span });
        Some(())
    }
}
