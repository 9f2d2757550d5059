//! The loop that prints.
//!
//! It borrows the output and the value's cells as plain slices. Whatever needs more than that
//! stops it, and `mod.rs` takes over for one step.

use super::fields::{Fields, Stores};
use super::op::{Ending, Op, Prefix};
use super::{Attempt, Call, Machine, Saved};
use crate::Buffer;
use crate::bytecode::assemble::Address;
use crate::bytecode::quick::{Operand, Scope, size_of};
use crate::bytecode::text::Content;
use crate::bytecode::{Bytecode, STACK_FOR_CALL, Step, Stop, require};
use crate::context::{Context, Fuel, Source, Span};
use crate::program::{Expr, ExprId, NodeId, Rows, SlotId, Tables};
use crate::value::cell::{Cell, Kind};
use crate::value::store::{Store, Values};
use crate::wire::int::bounds;
use crate::workspace::Slot;
use core::convert::Infallible;

pub(super) struct Writer<'r, 's> {
    pub m: &'r mut Machine<'s>,
    pub p: &'r Tables<'r>,
    pub bytecode: &'r Bytecode,
    pub pc: usize,
    /// All of the output's memory, and how much is in use.
    pub out: &'r mut [u8],
    pub len: usize,
    pub grows: bool,
    pub value: Cell,
    pub fields: Fields<'r>,
    pub stores: &'r Stores<'r>,
    pub slots: &'r mut [Slot],
    pub top: &'r mut usize,
    pub frame: &'r mut usize,
    pub depth_left: &'r mut u32,
    pub fuel: &'r mut Fuel,
}

/// Runs instructions until one stops.
#[inline(always)]
pub(super) fn run<const USES: u64>(
    m: &mut Machine<'_>,
    cx: &mut Context<'_, '_, USES>,
    out: &mut Buffer<'_>,
    bytecode: &Bytecode,
) -> Stop {
    m.mark = cx.mark(0, 0);
    let Context { p, ws, input, given, frame, depth_left, fuel, .. } = cx;
    let own = Store { cells: ws.cells.memory(), input, scratch: ws.scratch.memory(), pool: p.pool };
    let stores = &Stores::new(p, &bytecode.names, own, **given);
    let (grows, (out, len), (slots, top)) = (out.grows(), out.parts(), ws.slots.parts());
    let (pc, value, fields) = (m.pc, m.value, Fields::at(m.parent, m.index, stores));
    let mut writer = Writer {
        m,
        p,
        bytecode,
        pc,
        out,
        len: *len,
        grows,
        value,
        fields,
        stores,
        slots,
        top,
        frame,
        depth_left,
        fuel,
    };
    let Err(stop) = writer.steps();
    let Writer { m, pc, value, fields, .. } = writer;
    (m.pc, m.value, m.parent, m.index, *len) = (pc, value, fields.parent, fields.index, writer.len);
    stop
}

impl<'r> Writer<'r, '_> {
    /// Dropping the name has it read field by field, as it was written. A wider read would stall.
    #[inline(always)]
    pub const fn value(&self) -> Cell {
        self.value.named(0)
    }

    /// An instruction that asks for room, or for the walker, has changed nothing yet.
    ///
    /// `pc` stays in a register, and is read back only after a function that may `jump`.
    #[inline(never)]
    fn steps(&mut self) -> Step<Infallible> {
        let (ops, mut pc) = (&self.bytecode.print.ops[..], self.pc);
        loop {
            let op = ops.get(pc).ok_or(Stop::GiveUp)?;
            pc += 1;
            self.pc = pc;
            match *op {
                Op::Walk | Op::WalkItem(_) | Op::Settle(_) => return Err(Stop::Slow),
                Op::Jump(to) => pc = to as usize,
                Op::Fail => return Err(Stop::Failed),
                Op::Doubt => self.m.state.doubted = true,
                Op::Load(cell) => self.value = cell,
                Op::Field(name) => {
                    self.value = self.fields.next(name, self.stores).ok_or(Stop::Failed)?.named(0)
                }
                Op::Ahead { name, slot } => {
                    let field = self.stores.member_named(self.fields.parent, name);
                    self.slot(slot)?.cell = field.ok_or(Stop::Failed)?.named(0);
                }
                Op::Compute { expr, .. } => {
                    self.value = self.scope().value(expr).ok_or(Stop::Slow)?
                }
                Op::Hold => self.save(Saved::Value(self.value()))?,
                Op::Restore => {
                    let Some(&Saved::Value(held)) = self.m.stack.last() else {
                        return Err(Stop::GiveUp);
                    };
                    self.m.stack.pop();
                    self.value = held.named(0);
                }
                Op::Measure { kind, content } => {
                    let count = match content {
                        Some(content) => self.string(content)?.len(),
                        None => (self.value().kind == kind)
                            .then_some(self.value().a as usize)
                            .ok_or(Stop::Slow)?,
                    };
                    self.save(Saved::Value(self.value()))?;
                    self.value = Cell::count(count);
                }
                Op::Run(ref run) => {
                    let is_written = run.is_plain && self.write_plain_run(run).is_some()
                        || run.is_number && self.write_number(run).is_some();
                    if !is_written {
                        self.write_run(run)?;
                    }
                    pc = run.next as usize;
                }
                Op::Byte(byte) => self.write(&[byte])?,
                Op::Close => {
                    let Some(&Saved::Parent(parent, index)) = self.m.stack.last() else {
                        return Err(Stop::GiveUp);
                    };
                    self.m.stack.pop();
                    self.fields = Fields::at(parent.named(0), index, self.stores);
                }
                Op::Varint(varint) => {
                    let (lo, hi) = bounds(64, varint.is_signed());
                    require(self.value().as_int().is_some_and(|int| lo <= int && int <= hi))?;
                    let (bytes, width) = varint.encode(self.value().bits(), 0);
                    self.write_front(&bytes, width)?;
                }
                Op::Decimal { fractions } => self.decimal(fractions)?,
                Op::Chars { ref class, min } => {
                    let text = self.string(Content::Text(crate::Encoding::Utf8))?;
                    let is_whole =
                        text.len() >= min.into() && class.scan(self.p, text) == text.len();
                    self.write(is_whole.then_some(text).ok_or(Stop::Slow)?)?;
                }
                Op::Write { content, ending: Ending::Nothing } => {
                    self.write(self.string(content)?)?
                }
                Op::Write { content, ending } => self.write_string(content, ending)?,
                Op::Is(constant) => require(self.stores.equal_scalars(constant, self.value()))?,
                Op::Within(ref range) => require(
                    (range.0..=range.1).contains(&self.value().as_int().ok_or(Stop::Slow)?),
                )?,
                Op::Enum(index) => {
                    let names = self.bytecode.enums.get(index);
                    self.value = names
                        .and_then(|it| it.stored(self.stores, self.value()))
                        .ok_or(Stop::Failed)?;
                }
                Op::Flags(flags) => {
                    self.value = self.flags(flags.of(self.p.flags)).ok_or(Stop::Slow)?
                }
                Op::Map { it, forward, backward } => self.map(it, forward, backward)?,
                Op::Eval(expr) => self.m.result = self.scope().value(expr).ok_or(Stop::Slow)?,
                Op::Set(slot) => self.slot(slot)?.cell = self.value(),
                Op::Assert(expr) => require(self.scope().holds(expr).ok_or(Stop::Slow)?)?,
                Op::Mark => self.save(Saved::Mark(self.len))?,
                Op::Span { slot, container } => {
                    let Some(&Saved::Mark(start)) = self.m.stack.last() else {
                        return Err(Stop::GiveUp);
                    };
                    self.m.stack.pop();
                    self.slot(slot)?.span =
                        Span::new(Source::Output, start.saturating_sub(container.into()), self.len);
                }
                Op::Patch { slot, expr, ref number, .. } => match *self.p.expr(expr) {
                    Expr::Size(first, last) => self.patch_size(slot, (first, last), number)?,
                    _ => self.patch(slot, expr, number)?,
                },
                Op::Enter { size, blank } => self.enter(size, blank.into())?,
                Op::Leave { ref prefix, span } => self.leave(prefix.as_deref(), span)?,
                Op::Switch { subject, ref patterns, ref arms } => {
                    let subject = self.operand(subject)?;
                    let arm = match patterns.of_small(subject) {
                        Some(arm) => arm,
                        None if subject.is_unknown() => return Err(Stop::Slow),
                        None => patterns.of(self.stores, subject.named(0)),
                    };
                    pc = *arms.get(arm as usize).ok_or(Stop::GiveUp)? as usize;
                }
                Op::Branch(ref table) => pc = table[self.value().kind as usize] as usize,
                Op::Choose(ref choice) => {
                    let (code, next) = choice.next(self.value(), 0).ok_or(Stop::Failed)?;
                    self.choose(next)?;
                    pc = code as usize;
                }
                Op::Commit(to) => {
                    let Some(Saved::Choice(attempt)) = self.m.stack.last() else {
                        return Err(Stop::GiveUp);
                    };
                    // What an alternative that failed would have rounded does not count.
                    if self.m.state.rounding.exact {
                        self.m.state.rounding = attempt.rounding;
                    }
                    self.m.stack.pop();
                    pc = to as usize;
                    // Most choices are all of a rule. This branch is better predicted than the `match`.
                    if let Some(Op::Return) = ops.get(pc) {
                        self.leave_call()?;
                        pc = self.pc;
                    }
                }
                Op::List { kind, count, item, end } => {
                    (self.value().kind == kind).then_some(()).ok_or(Stop::Slow)?;
                    self.check_count(count)?;
                    self.start_list(item, end)?;
                    pc = self.pc;
                }
                Op::Next(separator) => {
                    self.next_item(separator)?;
                    pc = self.pc;
                }
                Op::Numbers { ref number, count } => self.numbers(number, count)?,
                Op::Call { to, body, args, slots, recursive } => {
                    self.call(body, args, slots, recursive)?;
                    pc = to as usize;
                }
                Op::Return => {
                    self.leave_call()?;
                    pc = self.pc;
                }
            }
        }
    }

    #[inline(always)]
    pub const fn jump(&mut self, to: Address) {
        self.pc = to as usize;
    }

    #[inline(always)]
    pub fn slot(&mut self, slot: SlotId) -> Step<&mut Slot> {
        self.slots.get_mut(*self.frame + slot.index()).ok_or(Stop::GiveUp)
    }

    #[inline(always)]
    pub fn save(&mut self, saved: Saved) -> Step {
        if self.m.stack.is_full() {
            return Err(Stop::GiveUp);
        }
        self.m.stack.push(saved);
        Ok(())
    }

    #[inline(always)]
    pub fn scope(&self) -> Scope<'_> {
        let ([own, given], slots) =
            (&self.stores.both, self.slots.get(*self.frame..).unwrap_or_default());
        Scope {
            p: self.p,
            slots,
            own: *own,
            given,
            output: self.out,
            remaining: None,
            checked: None,
        }
    }

    #[inline(always)]
    fn operand(&mut self, operand: Operand) -> Step<Cell> {
        Ok(match operand {
            Operand::Slot(slot) => self.slot(slot)?.cell.named(0),
            Operand::Const(count) => Cell::count(count as usize),
            Operand::Result | Operand::Popped => self.m.result.named(0),
        })
    }

    /// A size or count; none while it is unknown.
    #[inline(always)]
    pub fn size(&mut self, operand: Operand) -> Step<Option<usize>> {
        match self.operand(operand)? {
            cell if cell.is_unknown() => Ok(None),
            cell => size_of(cell).map(Some).ok_or(Stop::Failed),
        }
    }

    /// Appends `count` bytes, which hold anything.
    #[inline(always)]
    pub fn grow(&mut self, count: usize) -> Step<&mut [u8]> {
        let room = self.out.get_mut(self.len..self.len + count).ok_or(Stop::room(count))?;
        self.len += count;
        Ok(room)
    }

    #[inline(always)]
    pub fn write(&mut self, bytes: &[u8]) -> Step {
        self.grow(bytes.len()).map(|room| room.copy_from_slice(bytes))
    }

    /// Appends the first `len` of `bytes`. Copying them all is quicker, where there is room.
    #[inline(always)]
    fn write_front<const N: usize>(&mut self, bytes: &[u8; N], len: usize) -> Step {
        match self.out.get_mut(self.len..).and_then(<[u8]>::first_chunk_mut) {
            Some(room) => (*room, self.len) = (*bytes, self.len + len),
            None => self.write(bytes.get(..len).unwrap_or_default())?,
        }
        Ok(())
    }

    #[inline(never)]
    fn map(&mut self, it: SlotId, forward: ExprId, backward: ExprId) -> Step {
        let is_scalar = |cell: &Cell| !cell.is_container();
        self.slot(it)?.cell = self.value;
        let mapped = self.scope().value(backward).filter(is_scalar).ok_or(Stop::Slow)?;
        self.slot(it)?.cell = mapped;
        let back = self.scope().value(forward).filter(is_scalar);
        back.filter(|&back| self.stores.equal_scalars(back, self.value)).ok_or(Stop::Slow)?;
        self.value = mapped;
        Ok(())
    }

    #[inline(always)]
    fn enter(&mut self, size: Option<Operand>, blank: usize) -> Step {
        let (start, size) = (self.len, size.map_or(Ok(None), |size| self.size(size))?);
        if blank > 8 {
            self.grow(blank)?.fill(0);
        } else if blank > 0 {
            self.write_front(&[0; 8], blank)?;
        }
        let outer = core::mem::replace(&mut self.m.state.origin, self.len);
        self.save(Saved::Window { start, size, outer })
    }

    #[inline(always)]
    fn leave(&mut self, prefix: Option<&Prefix>, span: Option<SlotId>) -> Step {
        let Some(&Saved::Window { start, size, outer }) = self.m.stack.last() else {
            return Err(Stop::Done);
        };
        let found = self.len - self.m.state.origin;
        require(size.is_none_or(|size| size == found))?;
        if let Some(prefix) = prefix {
            let number = prefix.number.as_ref().ok_or(Stop::Slow)?;
            self.fill_in(start, number, Cell::count(found)).ok_or(Stop::Slow)?;
        }
        self.m.stack.pop();
        self.m.state.origin = outer;
        if let Some(slot) = span {
            self.slot(slot)?.span = Span::new(Source::Output, start, self.len);
        }
        Ok(())
    }

    /// Sets a point to backtrack to, from which the candidates from `next` on are tried.
    #[inline(never)]
    fn choose(&mut self, next: u32) -> Step {
        let (mut mark, rounding) = (self.m.mark, self.m.state.rounding);
        (mark.pos, mark.out) = (self.m.state.printed, self.len);
        let (value, Fields { parent, index, .. }, op) =
            (self.value(), self.fields, self.pc as Address - 1);
        self.m.state.rounding.exact = true;
        self.save(Saved::Choice(Attempt {
            mark,
            value,
            parent: parent.named(0),
            index: index as u32,
            rounding,
            op,
            next,
        }))
    }

    /// A recursive rule that is given the value of the one around it is the walker's, which knows
    /// whether that goes round in a circle.
    #[inline(never)]
    fn call(&mut self, body: NodeId, args: Rows<ExprId>, slots: u32, recursive: bool) -> Step {
        let (frame, top, value) = (*self.top, *self.top + slots as usize, self.value());
        let (is_guarded, outer) = (recursive && args.is_empty(), &self.m.state.recursion);
        let may_circle =
            is_guarded && (outer.value == value || outer.dead_end == Some((body, value)));
        if self.m.stack.remaining_capacity() < STACK_FOR_CALL || *self.depth_left == 0 || may_circle
        {
            return Err(Stop::Slow);
        }
        if top > self.slots.len() {
            return Err(Stop::Slots(slots));
        }
        for (at, arg) in (frame..).zip(args.indices()) {
            let value = self.p.operands.get(arg).and_then(|&arg| self.scope().value(arg));
            self.slots.get_mut(at).ok_or(Stop::GiveUp)?.cell = value.ok_or(Stop::Slow)?;
        }
        self.save(Saved::Call(Call {
            back: self.pc as Address,
            frame: *self.frame as u32,
            start: if value.kind == Kind::Null { u32::MAX } else { self.len as u32 },
            inexact: self.m.state.rounding.inexact,
            outer: (outer.value.named(0), outer.rule, outer.earlier),
            recursive,
            is_guarded,
        }))?;
        if is_guarded {
            let recursion = &mut self.m.state.recursion;
            (recursion.value, recursion.rule, recursion.earlier) = (value, Some(body), 0);
        }
        (*self.frame, *self.top) = (frame, top);
        *self.depth_left -= u32::from(recursive);
        Ok(())
    }

    #[inline(always)]
    fn leave_call(&mut self) -> Step {
        let Some(&Saved::Call(call)) = self.m.stack.last() else { return Err(Stop::Done) };
        self.m.stack.pop();
        (*self.top, *self.frame) = (*self.frame, call.frame as usize);
        *self.depth_left += u32::from(call.recursive);
        call.restore(&mut self.m.state.recursion);
        self.jump(call.back);
        // Neither the bytes nor the value bound the number of calls that write nothing, or null.
        if self.len as u32 <= call.start {
            self.fuel.charge(1).map_err(|_| Stop::Steps)?;
        }
        Ok(())
    }
}
