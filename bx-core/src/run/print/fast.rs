//! The printer's fast paths, taken while no failure needs explaining and there is no original.
//! Each gives way to the slow one at anything unusual.

use crate::program::expr::Expr;
use crate::program::fused::{Lane, MAX_RUN, Run, RunBytes, Source};
use crate::program::node::{
    Collect, Item, NONE, Node, NodeId, Repeat, Role, Rows, Shape, Timing, Window,
};
use crate::run::edit::Like;
use crate::run::machine::Outcome;
use crate::value::cell::{Cell, GIVEN, Kind, NEGATIVE};
use crate::value::store::{Cursor, Values};
use crate::wire::float;
use crate::{Encoding, ErrorKind};

impl Lane {
    /// The number that stands for `value` exactly, if there is one.
    #[inline(always)]
    fn number_for(&self, value: Cell) -> Option<u64> {
        let bits = value.bits();
        match self.kind {
            _ if value.kind != self.kind => None,
            Kind::Float => float::narrow(bits, self.width)
                .filter(|&narrow| float::widen(narrow, self.width) == bits),
            _ => (self.allows(bits) && value.has(NEGATIVE) == (self.signed && (bits as i64) < 0))
                .then_some(bits),
        }
    }

    /// The number in its place among the lane's eight bytes, which are `others` apart from it.
    #[inline(always)]
    fn place(&self, number: u64, others: u64) -> (u64, [u8; 8]) {
        let word = number.wrapping_shl(self.right.into()).wrapping_shr(self.left.into()) | others;
        (word, if self.big { word.to_be_bytes() } else { word.to_le_bytes() })
    }
}

machine_impl! {
    #[inline]
    pub(super) fn print_fast(&mut self, mut id: NodeId, value: Cell) -> Outcome {
        loop {
            return match *self.p.node(id) {
                Node::Block { items, shape } => self.print_block_fast(id, items, shape, value),
                Node::Match { on, arms, table } => {
                    let (subject, table) = (self.eval(on)?, self.p.tables.get(usize::from(table)));
                    let small = subject.as_int().and_then(|int| u8::try_from(int).ok());
                    match table.zip(small).and_then(|(table, small)| arms.of(self.p.arms).get(usize::from(table[usize::from(small)]))) {
                        Some(arm) => {
                            id = arm.node;
                            continue;
                        }
                        None => self.print_node(id, value, Like::NONE),
                    }
                }
                Node::Bytes if value.kind == Kind::Bytes => self.write(value),
                Node::Text(Encoding::Utf8) if value.kind == Kind::Text => self.write(value),
                Node::Literal(text) => self.out.extend(text.of(self.p.pool)),
                Node::Window { window: Window::Sized(size), inner } if !EDIT => self.print_sized(size, inner, value),
                Node::Repeat(repeat) => match self.p.repeats.get(usize::from(repeat)) {
                    Some(repeat @ Repeat { collect: Collect::List, separator: NONE, it: NONE, .. }) if value.kind == Kind::List => {
                        self.print_list(repeat, value)
                    }
                    _ => self.print_node(id, value, Like::NONE),
                },
                _ => self.print_node(id, value, Like::NONE),
            };
        }
    }

    #[inline(always)]
    fn print_sized(&mut self, size: u16, inner: NodeId, value: Cell) -> Outcome {
        let (size, start) = (self.eval_size(size)?, self.out.len());
        let outer = core::mem::replace(&mut self.origin, start);
        let outcome = self.print_fast(inner, value);
        self.origin = outer;
        if size.is_none_or(|size| size == self.out.len() - start) { outcome } else { outcome.and(Err(ErrorKind::Length)) }
    }

    #[inline(never)]
    fn print_list(&mut self, repeat: &Repeat, list: Cell) -> Outcome {
        self.print_count(repeat.count, list.a as usize, "item", Like::NONE)?;
        let mut cursor = Cursor::new(list);
        if let Some(lane) = self.p.lanes.get(usize::from(repeat.lane)) {
            self.print_array(lane, &mut cursor)?;
        }
        let mark = self.mark();
        while let Some(item) = cursor.next(self) {
            self.pulse.beat()?;
            self.print_fast(repeat.item, item)?;
            self.release(mark);
        }
        Ok(())
    }

    /// Prints the items from `cursor` on for as long as they suit a lane.
    #[inline(always)]
    fn print_array(&mut self, lane: &Lane, cursor: &mut Cursor) -> Outcome {
        let (start, width) = (self.out.len(), usize::from(lane.width));
        let Some(room) = self.out.spare(cursor.left as usize * width + 8) else { return Ok(()) };
        let cells = if cursor.is_given() { self.given.cells } else { self.ws.cells.memory() };
        let numbers = cells.iter().skip(cursor.index as usize).take(cursor.left as usize).map_while(|&cell| lane.number_for(cell));
        let mut count = 0;
        for number in numbers {
            if let Some(place) = room.get_mut(count * width..).and_then(<[u8]>::first_chunk_mut) {
                *place = lane.place(number, 0).1;
            }
            count += 1;
        }
        cursor.skip_scalars(count);
        self.out.truncate(start + count * width);
        Ok(())
    }

    #[inline(never)]
    fn print_block_fast(&mut self, id: NodeId, rows: Rows, shape: Shape, value: Cell) -> Outcome {
        let (p, mut cursor) = (self.p, Cursor::new(value));
        let is_own_record = core::ptr::eq(self.store(value.has(GIVEN)).pool, p.pool) && shape.header().is_some_and(|header| (header.kind, header.a) == (value.kind, value.a));
        if !is_own_record {
            return self.print_block(id, rows, shape, value, Like::NONE);
        }
        let (items, mut at, start) = (rows.of(p.items), 0, self.out.len());
        while let Some(item) = items.get(at) {
            match p.runs.get(usize::from(item.run)) {
                Some(run) if self.print_run(run, &mut cursor) => {
                    at += usize::from(run.items);
                    for item in items.get(at - usize::from(run.items)..at).filter(|_| run.settles).unwrap_or_default() {
                        self.settle_fast(item.settles)?;
                    }
                }
                _ => {
                    self.print_item_fast(rows, at, item, value, &mut cursor)?;
                    at += 1;
                }
            }
        }
        if core::mem::take(&mut self.printing.misaligned) {
            self.out.truncate(start);
            return self.print_block(id, rows, shape, value, Like::NONE);
        }
        Ok(())
    }

    #[inline(always)]
    fn print_item_fast(&mut self, rows: Rows, at: usize, item: &Item, record: Cell, cursor: &mut Cursor) -> Outcome {
        if item.role == Role::Field {
            let (start, field) = (self.out.len(), match cursor.next(self) {
                Some(field) if field.name == item.name => field,
                _ => self.member(record, self.p.name(item.name)).ok_or(ErrorKind::MissingField)?,
            });
            self.print_fast(item.node, field)?;
            self.place(item.slot, field, start - usize::from(item.container), self.out.len());
        } else {
            if item.timing == Timing::Ahead {
                self.bind_ahead(rows, Shape::Pair, record)?;
            }
            self.print_item(usize::from(rows.start) + at, item, Cell::NULL, Like::NONE)?;
        }
        if item.settles.len == 0 { Ok(()) } else { self.settle_fast(item.settles) }
    }

    /// Writes a run whose fields come next at `cursor`, if they all suit it and there is room.
    #[inline(always)]
    fn print_run(&mut self, run: &Run, cursor: &mut Cursor) -> bool {
        let (start, frame, workspace) = (self.out.len(), self.frame, &mut *self.ws);
        let cells = if cursor.is_given() { self.given.cells } else { workspace.cells.memory() };
        let first = cursor.index as usize;
        let room = self.out.spare(size_of::<RunBytes>()).and_then(<[u8]>::first_chunk_mut::<{ size_of::<RunBytes>() }>);
        let (Some(room), Some(fields)) = (room, cells.get(first..first + usize::from(run.fields))) else { return false };
        let (mut fields, mut word) = (fields.iter(), 0);
        for lane in run.lanes.of(self.p.lanes) {
            let (value, number) = match lane.source {
                Source::Field => match fields.next().filter(|field| field.name == lane.name).and_then(|&field| Some((field, lane.number_for(field)?))) {
                    Some(suited) => suited,
                    None => return false,
                },
                Source::Fixed => (lane.cell(lane.lo), lane.lo),
                Source::Blank => (Cell::UNKNOWN, 0),
            };
            let (offset, bytes);
            (offset, (word, bytes)) = (usize::from(lane.offset) & MAX_RUN, lane.place(number, if lane.packed { word } else { 0 }));
            room[offset..offset + 8].copy_from_slice(&bytes);
            if lane.slot != NONE {
                workspace.slots.update(frame + usize::from(lane.slot), |slot| {
                    *slot = crate::workspace::Slot { cell: value, entry: Like::NONE.pack(), start: start + offset, end: start + offset + usize::from(lane.width) };
                });
            }
        }
        cursor.skip_scalars(run.fields.into());
        self.out.truncate(start + usize::from(run.width));
        true
    }

    /// Fills in a size that is a plain number directly, and anything else the slow way.
    #[inline(always)]
    fn settle_fast(&mut self, settles: Rows) -> Outcome {
        if let [id] = *settles.of(self.p.links)
            && let Some(item @ Item { timing: Timing::Late, role: Role::Derived, .. }) = self.p.items.get(usize::from(id))
            && let (&Expr::Size(first, last), &Node::Int(codec @ crate::wire::int::Int { signed: false, .. })) = (self.p.expr(item.expr), self.p.node(item.node))
            && let size = self.slot(last).end.saturating_sub(self.slot(first).start)
            && size as u64 <= u64::MAX >> (64 - codec.bits())
        {
            let start = self.slot(item.slot).start;
            self.out.since(start).iter_mut().zip(codec.encode(size as u64)).take(codec.width.into()).for_each(|(place, byte)| *place = byte);
            self.bind(item.slot, Cell::count(size));
            return Ok(());
        }
        self.settle(settles, false)
    }
}
