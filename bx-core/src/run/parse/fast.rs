//! The parser's fast path: a loop over flat code, with its state in machine registers.
//!
//! It only says whether the input parses, so it runs while no failure needs explaining and nothing
//! is traced. Calls and points to backtrack to live in slots, not on the native stack. Whatever has
//! no instruction goes the slow way, which comes back here for its parts.

use super::lanes;
use super::scans::{scan, short_integer};
use crate::program::fused::{MAX_RUN, Op};
use crate::program::node::{NONE, Node, NodeId};
use crate::run::machine::{Machine, Outcome};
use crate::value::cell::{Cell, Kind, NEGATIVE};
use crate::workspace::Slot;
use crate::{Encoding, ErrorKind, Limit, Space};

/// The size or count that a slot holds; the largest if it holds none.
#[inline(always)]
fn size_of(cell: Cell) -> usize {
    if cell.kind == Kind::Int && !cell.has(NEGATIVE) {
        cell.bits().try_into().unwrap_or(usize::MAX)
    } else {
        usize::MAX
    }
}

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
    #[inline]
    pub(super) fn parse_fast(&mut self, id: NodeId) -> Outcome {
        let code = self.p.facts(id).code;
        if code == NONE || self.end > self.input.len() {
            return self.parse_node(id);
        }
        let (mark, window) = (self.mark(), (self.origin, self.end, self.open));
        let frames = (self.frame, self.ws.slots.len(), self.depth_left);
        let outcome = crate::stack::deeper(|| self.execute(code.into()));
        (self.origin, self.end, self.open, self.frame, self.depth_left) =
            (window.0, window.1, window.2, frames.0, frames.2);
        self.ws.slots.truncate(frames.1);
        if !matches!(outcome, Err(ErrorKind::Full(Space::Input | Space::Slots))) {
            return outcome;
        }
        // The slow way knows what an unfinished stream waits for, and needs no registers.
        self.release(mark);
        (self.pos, self.fast) = (mark.pos, false);
        let outcome = self.parse_node(id);
        self.fast = true;
        outcome
    }

    /// On return, only the position and the tape are as they should be.
    #[inline(never)]
    fn execute(&mut self, mut pc: usize) -> Outcome {
        let (p, input) = (self.p, self.input);
        let (mut pos, mut end, mut len) = (self.pos, self.end, self.ws.cells.len());
        let (base, mut frame, mut ceiling) = (self.frame, self.frame, self.ws.slots.len());
        // The innermost point to backtrack to, as its slot's index plus one.
        let (mut handler, mut stop) = (0, NONE);
        let mut spare = [0; MAX_RUN + 9];
        let workspace = &mut *self.ws;
        let (mut cells, mut slots) = (workspace.cells.memory_mut(), workspace.slots.memory_mut());

        // Runs code that needs the whole machine.
        macro_rules! slowly {
            ($work:expr) => {{
                (self.pos, self.end, self.frame) = (pos, end, frame);
                self.ws.cells.truncate(len);
                self.ws.slots.truncate(ceiling);
                let result = $work;
                (pos, len) = (self.pos, self.ws.cells.len());
                let workspace = &mut *self.ws;
                (cells, slots) = (workspace.cells.memory_mut(), workspace.slots.memory_mut());
                result
            }};
        }
        macro_rules! slot {
            ($slot:expr) => {
                match slots.get_mut(frame + usize::from($slot)) {
                    Some(slot) => slot,
                    None => return Err(ErrorKind::Full(Space::Slots)),
                }
            };
        }
        // The next cells of the tape, which grows if it must.
        macro_rules! room {
            ($count:expr) => {{
                let count: usize = $count;
                if cells.len().wrapping_sub(len) < count {
                    slowly!(self.ws.cells.reserve(count))?;
                }
                len += count;
                cells.get_mut(len - count..len).unwrap_or_default()
            }};
        }
        macro_rules! push {
            ($cell:expr) => {{
                let cell = $cell;
                if let [place] = room!(1) {
                    *place = cell;
                }
            }};
        }
        macro_rules! table {
            ($table:expr) => {
                p.tables.get(usize::from($table)).unwrap_or(&[0; 256])
            };
        }
        macro_rules! target {
            ($targets:expr, $arm:expr) => {
                p.links
                    .get(usize::from($targets) + usize::from($arm))
                    .map_or(usize::MAX, |&to| to.into())
            };
        }
        // The window's end is in the way, which settles nothing if more input may come.
        macro_rules! at_end {
            () => {
                if self.open {
                    return Err(ErrorKind::Full(Space::Input));
                }
            };
        }
        // Whether the next byte is in a table.
        macro_rules! next_in {
            ($table:expr) => {
                match input.get(pos).filter(|_| pos < end) {
                    Some(&byte) => table!($table)[usize::from(byte)] != 0,
                    None => {
                        at_end!();
                        false
                    }
                }
            };
        }
        macro_rules! attempt {
            ($register:expr, $otherwise:expr) => {{
                let point = Cell::new(Kind::Null, self.open.into(), len, handler);
                *slot!($register) = Slot { cell: point, entry: $otherwise.into(), start: pos, end };
                let around = Cell::new(Kind::Null, 0, self.depth_left as usize, ceiling);
                *slot!($register + 1) =
                    Slot { cell: around, entry: 0, start: self.origin, end: frame };
                handler = frame + usize::from($register) + 1;
            }};
        }
        macro_rules! close {
            ($header:expr, $children:expr) => {{
                let (header, children): (usize, Option<usize>) = ($header, $children);
                if let Some(cell) = cells.get_mut(header) {
                    (cell.a, cell.b) = (
                        children.map_or(cell.a, |children| children as u32),
                        (len - header - 1) as u32,
                    );
                }
            }};
        }

        loop {
            let kind = 'failed: loop {
                macro_rules! fail {
                    () => {
                        break 'failed ErrorKind::Mismatch
                    };
                }
                macro_rules! check {
                    ($outcome:expr) => {
                        match $outcome {
                            Ok(result) => result,
                            Err(kind) => break 'failed kind,
                        }
                    };
                }
                macro_rules! need {
                    ($bytes:expr) => {
                        if $bytes > end - pos {
                            at_end!();
                            fail!();
                        }
                    };
                }
                macro_rules! slow {
                    ($node:expr, $name:expr) => {{
                        let index = len;
                        check!(slowly!(self.parse_node($node)));
                        if let Some(cell) = cells.get_mut(index).filter(|_| index < len) {
                            cell.name = $name;
                        }
                    }};
                }
                macro_rules! run {
                    ($run:expr, $room:expr) => {{
                        let (run, room) = ($run, $room);
                        let (bytes, numbers) =
                            (lanes::run_bytes(input, pos, &mut spare), run.lanes.of(p.lanes));
                        if run.plain {
                            lanes::read_plain(numbers, bytes, room);
                        } else if !lanes::read(
                            numbers,
                            bytes,
                            pos,
                            room,
                            slots.get_mut(frame..).unwrap_or_default(),
                        ) {
                            fail!();
                        }
                        pos += usize::from(run.width);
                    }};
                }
                macro_rules! done {
                    () => {{
                        self.pos = pos;
                        self.ws.cells.truncate(len);
                        return Ok(());
                    }};
                }

                let Some(op) = p.ops.get(pc) else { fail!() };
                pc += 1;
                match *op {
                    Op::Start { to, list, slots: size } => {
                        let missing = (frame + usize::from(size)).saturating_sub(ceiling);
                        if slots.len() < ceiling + missing {
                            slowly!(self.ws.slots.reserve(missing))?;
                        }
                        (pc, stop, ceiling) = (to.into(), list, ceiling + missing);
                    }
                    Op::Record { template, name, after } => {
                        let index = len;
                        if slowly!(self.parse_records(template, 1)) == 1 {
                            cells.get_mut(index).into_iter().for_each(|cell| cell.name = name);
                            pc = after.into();
                        }
                    }
                    Op::Records { template, register, counted, after } => {
                        let most = match slot!(register).end {
                            _ if register == stop && frame == base => 1,
                            left if counted => left,
                            _ => usize::MAX,
                        };
                        // The instruction at `after` counts the last.
                        if let Some(others) =
                            slowly!(self.parse_records(template, most)).checked_sub(1)
                        {
                            let list = slot!(register);
                            if counted {
                                list.end -= others
                            } else {
                                list.start += others
                            }
                            pc = after.into();
                        }
                    }
                    Op::Scalar { table, lanes, name, after } => {
                        let lanes = lanes.of(p.lanes);
                        if self.depth_left > 0
                            && let Some((cell, next)) =
                                lanes::scalar(table!(table), lanes, input, pos, end)
                        {
                            (pos, pc) = (next, after.into());
                            push!(cell.named(name));
                        }
                    }
                    Op::Open { kind, name, children, register } => {
                        slot!(register).entry = len as u32;
                        push!(Cell::new(kind, 0, children.into(), 0).named(name));
                    }
                    Op::Close(register) => close!(slot!(register).entry as usize, None),
                    Op::Run(ref run) => {
                        need!(usize::from(run.width));
                        run!(run, room!(run.fields.into()));
                    }
                    Op::OpenRun { ref run, name, children, register } => {
                        need!(usize::from(run.width));
                        slot!(register).entry = len as u32;
                        let [header, fields @ ..] = room!(usize::from(run.fields) + 1) else {
                            fail!()
                        };
                        *header = Cell::new(Kind::Record, 0, children.into(), run.fields.into())
                            .named(name);
                        run!(run, fields);
                    }
                    Op::Array { lane, count, name } => {
                        let (Some(lane), count) =
                            (p.lanes.get(usize::from(lane)), size_of(slot!(count).cell))
                        else {
                            fail!()
                        };
                        let width = count.saturating_mul(lane.width.into());
                        need!(width);
                        let [header, items @ ..] = room!(count + 1) else { fail!() };
                        *header = Cell::new(Kind::List, 0, count, count).named(name);
                        if !lanes::read_array(lane, input.get(pos..).unwrap_or_default(), items) {
                            fail!();
                        }
                        pos += width;
                    }
                    Op::Byte(byte) => {
                        need!(1);
                        if input.get(pos) != Some(&byte) {
                            fail!();
                        }
                        pos += 1;
                    }
                    Op::Literal(text) => {
                        need!(usize::from(text.len));
                        if !input
                            .get(pos..)
                            .unwrap_or_default()
                            .iter()
                            .zip(text.of(p.pool))
                            .all(|(a, b)| a == b)
                        {
                            fail!();
                        }
                        pos += usize::from(text.len);
                    }
                    Op::Push { constant, name } => {
                        push!(p.constant(constant).unwrap_or_default().named(name))
                    }
                    Op::Rest { kind, size, name } => {
                        let size = if size == NONE {
                            at_end!();
                            end - pos
                        } else {
                            size_of(slot!(size).cell)
                        };
                        need!(size);
                        if kind == Kind::Text
                            && !Encoding::Utf8
                                .borrows(input.get(pos..pos + size).unwrap_or_default())
                        {
                            fail!();
                        }
                        push!(Cell::new(kind, 0, pos, size).named(name));
                        pos += size;
                    }
                    Op::Skip { table } => {
                        pos += scan(table!(table), input.get(pos..end).unwrap_or_default());
                        if pos == end {
                            at_end!();
                        }
                    }
                    Op::Scan { table, more, min, node, name } => {
                        let start = pos;
                        pos += scan(table!(table), input.get(pos..end).unwrap_or_default());
                        if next_in!(more) || pos - start < min.into() {
                            pos = start;
                            slow!(node, name);
                        } else {
                            push!(Cell::new(Kind::Text, 0, start, pos - start).named(name));
                        }
                    }
                    Op::Number { node, fractions, name } => {
                        match short_integer(input.get(pos..end).unwrap_or_default(), fractions) {
                            Some((integer, width)) => {
                                push!(integer.named(name));
                                pos += width;
                            }
                            None => slow!(node, name),
                        }
                    }
                    Op::Mark(slot) => {
                        let slot = slot!(slot);
                        (slot.start, slot.entry) = (pos, len as u32);
                    }
                    Op::Bind { slot, hidden, container } => {
                        let slot = slot!(slot);
                        let index = slot.entry as usize;
                        (slot.cell, slot.end) = (
                            cells.get(index).map_or(Cell::NULL, |cell| cell.lift(index).0.named(0)),
                            pos,
                        );
                        slot.start -= usize::from(container);
                        len = if hidden { index } else { len };
                    }
                    Op::Eval { expr, slot } => {
                        let value = check!(slowly!(self.eval(expr)));
                        slot!(slot).cell = value;
                    }
                    Op::Set { slot, to } => slot!(slot).cell = Cell::count(to as usize),
                    Op::Check(settles) => check!(slowly!(self.check_derived(settles))),
                    Op::Enter { size, register } => {
                        let size = size_of(slot!(size).cell);
                        need!(size);
                        let outer = slot!(register);
                        (outer.start, outer.end, outer.entry) =
                            (self.origin, end, self.open.into());
                        (self.origin, end, self.open) = (pos, pos + size, false);
                    }
                    Op::Leave(register) => {
                        if pos != end {
                            fail!();
                        }
                        let outer = slot!(register);
                        (self.origin, end, self.open, self.missing) =
                            (outer.start, outer.end, outer.entry != 0, NONE);
                    }
                    Op::Switch { subject, table, targets, node } => {
                        let (subject, &Node::Match { arms, .. }) =
                            (slot!(subject).cell, p.node(node))
                        else {
                            fail!()
                        };
                        let arm = match p
                            .tables
                            .get(usize::from(table))
                            .zip(u8::try_from(size_of(subject)).ok())
                        {
                            Some((table, small)) => table[usize::from(small)].into(),
                            None => slowly!(
                                arms.of(p.arms).iter().position(|arm| self.takes(arm, subject))
                            )
                            .unwrap_or(arms.len.into()),
                        };
                        pc = target!(targets, arm);
                    }
                    Op::Dispatch { table, targets, at_end } => {
                        pc = input.get(pos).filter(|_| pos < end).map_or(at_end.into(), |&byte| {
                            target!(targets, table!(table)[usize::from(byte)])
                        });
                    }
                    Op::Guard { table, otherwise } => {
                        if pos < end && !next_in!(table) {
                            pc = otherwise.into();
                        }
                    }
                    Op::Try { register, otherwise } => attempt!(register, otherwise),
                    Op::Commit { register, to } => {
                        (handler, pc) = (slot!(register).cell.b as usize, to.into())
                    }
                    Op::Jump(to) => pc = to.into(),
                    Op::Fail => fail!(),
                    Op::First { register, table, item, exit } => {
                        slot!(register).start = 0;
                        pc = exit.into();
                        if next_in!(table) {
                            attempt!(register + 1, exit);
                            pc = item.into();
                        }
                    }
                    Op::Next { register, .. } | Op::Again { register, .. }
                        if register == stop && frame == base =>
                    {
                        done!()
                    }
                    Op::Next { register, table, top, exit } => {
                        self.pulse.beat()?;
                        slot!(register).start += 1;
                        let (goes_on, point) = (next_in!(table), slot!(register + 1));
                        (point.start, point.cell.a) = (pos, len as u32);
                        (handler, pc) = if goes_on {
                            (handler, top.into())
                        } else {
                            (point.cell.b as usize, exit.into())
                        };
                    }
                    Op::End { register, min } => {
                        let Slot { entry: header, start: count, .. } = *slot!(register);
                        if count < min as usize {
                            fail!();
                        }
                        close!(header as usize, Some(count));
                    }
                    Op::Count { register, count, item, exit } => {
                        let count = size_of(slot!(count).cell);
                        need!(count);
                        let list = slot!(register);
                        (list.start, list.end, pc) =
                            (count, count, if count == 0 { exit } else { item }.into());
                    }
                    Op::Again { register, top, exit } => {
                        self.pulse.beat()?;
                        let list = slot!(register);
                        list.end -= 1;
                        pc = if list.end == 0 { exit } else { top }.into();
                    }
                    Op::Call { to, args, slots: size, recurses, name } => {
                        let (inner, size) = (ceiling, usize::from(size));
                        if slots.len() < inner + size {
                            slowly!(self.ws.slots.reserve(size))?;
                        }
                        ceiling = inner + size;
                        for (index, &arg) in args.of(p.links).iter().enumerate() {
                            let value = check!(slowly!(self.eval(arg)));
                            slot!(inner - frame + index).cell = value;
                        }
                        self.depth_left = check!(
                            self.depth_left
                                .checked_sub(recurses.into())
                                .ok_or(ErrorKind::Limit(Limit::Depth))
                        );
                        let back = Cell { name, ..Cell::new(Kind::Null, recurses.into(), len, pc) };
                        *slot!(inner - frame + size - 1) =
                            Slot { cell: back, entry: 0, start: pos, end: frame };
                        (frame, pc) = (inner, to.into());
                    }
                    Op::Return if frame == base => done!(),
                    Op::Return => {
                        let Slot { cell: back, start, end: outer, .. } =
                            *slot!(ceiling - frame - 1);
                        if let Some(cell) =
                            cells.get_mut(back.a as usize).filter(|_| back.name != 0)
                        {
                            cell.name = back.name;
                        }
                        self.depth_left += u32::from(back.flags);
                        (ceiling, frame, pc) = (frame, outer, back.b as usize);
                        if pos == start {
                            slowly!(self.charge_empty_call(back.a as usize))?;
                        }
                    }
                    Op::Slow { node, name } => slow!(node, name),
                }
            };
            let point = slots
                .get(handler.wrapping_sub(1)..)
                .and_then(<[Slot]>::first_chunk)
                .filter(|_| !kind.is_fatal());
            let Some(&[point, around]) = point else {
                self.pos = pos;
                return Err(kind);
            };
            let lost = pos.saturating_sub(point.start) as u64 + 1;
            self.steps_left =
                self.steps_left.checked_sub(lost).ok_or(ErrorKind::Limit(Limit::Steps))?;
            self.pulse.beat()?;
            (pos, end, len, handler) =
                (point.start, point.end, point.cell.a as usize, point.cell.b as usize);
            (self.origin, self.open, frame, pc) =
                (around.start, point.cell.flags != 0, around.end, point.entry as usize);
            (self.depth_left, ceiling) = (around.cell.a, around.cell.b as usize);
        }
    }
}
